"""From the packers' plan to packing times, mixing windows and the plan's own cost."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, TINY
from ewo_cli.scheduling.routing.parameters import PENALTIES
from ewo_cli.scheduling.routing.rows import changeover
from ewo_cli.scheduling.routing.state import LATENESS, MAKESPAN, OUTPUT, PlanData, RoutingState
from ewo_cli.solvers.jit import step


@step
def _time_packer(s: RoutingState, data: PlanData, line: int) -> None:
    c, packer = s.control[0], s.lines[line]
    worked, last, time_warp, change = 0.0, packer.last, 0.0, 0.0
    packer.end = 0.0
    for position in range(packer.count):
        job = s.jobs[s.rows[line, position]]
        item = data.items[job.item]
        if not (c.single and position and last == job.item):
            changing = changeover(s, line, last, job.item)
            if changing >= FAR:
                changing, time_warp = 0.0, time_warp + PENALTIES.forbidden_changeover * c.typical_hours
            ready = item.ready if job.tank < 0 else job.mix_end + item.ageing
            if job.tank < 0 and item.ready >= item.release:
                ready = max(ready, item.release + job.quantity * item.mixing + item.ageing)
            wanted = job.pinned if job.pinned >= 0 else max(job.begin, open_by(s.closed, packer, ready))
            worked, change = max(worked + changing, wanted), change + changing
        job.packer, job.begin, job.pack_start, last = line, worked, worked, job.item
        worked += job.quantity * s.pace[line, job.item]
        job.pack_end = worked
        if packer.spans:
            job.pack_start = start_at(s.closed, packer, job.begin)
            job.pack_end = end_at(s.closed, packer, worked)
        packer.end, item.finish = job.pack_end, max(item.finish, job.pack_end)
        job.earliest, job.fresh, job.latest = item.release, job.pack_end - item.max_hold, job.pack_start - item.ageing
        if job.pinned >= 0:
            time_warp += abs(job.begin - job.pinned)
            continue
        if job.tank >= 0:
            time_warp += max(0.0, job.mix_end - job.latest) + max(0.0, job.fresh - job.mix_end)
        span = data.groups[job.group].first_span
        while s.closed[span].start < min(job.pack_end - TINY, FAR):
            closes, opens = s.closed[span].start, s.closed[span].end
            if job.tank >= 0 or job.pack_end - closes < opens - job.latest + job.quantity * item.mixing:
                time_warp += job.pack_end - closes
                break
            job.earliest, span = max(job.earliest, opens), span + 1
    packer.time_warp, packer.change = time_warp + max(0.0, packer.end - c.horizon), change


@step
def share_tanks(s: RoutingState, data: PlanData) -> None:
    """In order of urgency, each batch takes the tank of its group that comes free first."""
    order, free = data.by_deadline, data.tank_free
    for index in range(1, len(order)):
        number = order[index]
        while index and s.jobs[order[index - 1]].latest > s.jobs[number].latest:
            order[index], index = order[index - 1], index - 1
        order[index] = number
    for tank in range(len(free)):
        free[tank] = 0.0
    for number in range(len(order)):
        job = s.jobs[number]
        if job.tank >= 0:
            free[job.tank] = max(free[job.tank], job.pack_end + data.groups[job.group].clean_hours)
    # Each group's times are kept sorted, in a ring that starts at `next_tank`.
    for index in range(len(data.groups)):
        group = data.groups[index]
        group.next_tank = 0
        for tank in range(group.first_tank + 1, group.first_tank + group.tanks):
            while tank > group.first_tank and free[tank - 1] > free[tank]:
                free[tank - 1], free[tank], tank = free[tank], free[tank - 1], tank - 1
    for index in range(len(order)):
        job = s.jobs[order[index]]
        if job.packer < 0 or job.tank >= 0:
            continue
        group = data.groups[job.group]
        place, emptied = group.next_tank, job.pack_end + group.clean_hours
        job.earliest = max(job.earliest, free[group.first_tank + place])
        group.next_tank = place + 1 if place + 1 < group.tanks else 0
        while place != group.next_tank:
            before = (place or group.tanks) - 1
            if free[group.first_tank + before] <= emptied:
                break
            free[group.first_tank + place], place = free[group.first_tank + before], before
        free[group.first_tank + place] = emptied


@step
def lay_out(s: RoutingState, data: PlanData) -> None:
    """All but the tanks, which are not worth sharing out for a plan that costs too much already."""
    c = s.control[0]
    for index in range(len(data.items)):
        data.items[index].finish = -FAR
    makespan = beyond = time_warp = change = lateness = output = 0.0
    for line in range(c.mixers, c.lines):
        _time_packer(s, data, line)
        packer = s.lines[line]
        # Each hour past the target costs more than the one before, up to a point, which evens out the packers.
        excess = max(0.0, packer.end - c.target)
        ramp = PENALTIES.rising_hours * c.typical_hours
        rising = min(excess, ramp)
        beyond += PENALTIES.excess * excess + PENALTIES.rising_excess * rising * (excess - 0.5 * rising) / ramp
        makespan = max(makespan, packer.end)
        time_warp, change = time_warp + packer.time_warp, change + packer.change
    for index in range(len(data.items)):
        item = data.items[index]
        if c.goal == LATENESS:
            lateness += item.late_cost * max(0.0, item.finish - item.due)
        else:
            time_warp += max(0.0, item.finish - item.due)
    c.plan_warp, c.makespan = time_warp, makespan
    # Every packer that passes the target counts, or only moves on the last one could gain.
    cost = beyond + max(0.0, makespan - c.target)
    if c.goal == MAKESPAN:
        c.objective = makespan
    elif c.goal == OUTPUT:
        for index in range(len(data.items)):
            item, made = data.items[index], 0.0
            for number in range(item.first_job, item.first_job + item.jobs):
                made += s.jobs[number].quantity if s.jobs[number].packer >= 0 else 0.0
            output += min(made, item.demand)
        c.objective, cost = -output, PENALTIES.makespan_as_tie * cost - output * c.output_hours
    else:
        c.objective, cost = lateness, PENALTIES.makespan_as_tie * cost + lateness * c.lateness_hours
    c.plan_cost = cost + c.change_weight * change + c.warp_weight * time_warp
