"""The annealing loop."""

from __future__ import annotations

from ewo_cli.scheduling.anneal.basics import allowance, below, copy_layer, scratch, uniform
from ewo_cli.scheduling.anneal.batch_moves import change_batches
from ewo_cli.scheduling.anneal.layout import lay_out, share_tanks
from ewo_cli.scheduling.anneal.plan_moves import rearrange, shift
from ewo_cli.scheduling.anneal.routes import insert, retime, route_move, trouble
from ewo_cli.scheduling.anneal.state import BEST, CURRENT, FAR, SAVED, TINY, Catalogue, State, empty
from ewo_cli.solvers.jit import kernel, step

# Route moves for each job that a change of plan has displaced, before that change is judged.
SETTLING_MOVES = 8


@step
def _totals(s: State) -> tuple[float, float]:
    """The cost, and the hours missed."""
    c = s.control[0]
    miss = change = 0.0
    for line in range(c.mixers):
        miss, change = miss + s.lines[line].miss, change + s.lines[line].change
    return c.plan_cost + c.miss_weight * miss + c.change_weight * change, c.plan_miss + miss


@step
def _keep_if_best(s: State) -> None:
    c = s.control[0]
    if c.plan_miss > TINY or c.objective > c.best_objective + TINY or _totals(s)[1] > TINY:
        return
    change = 0.0
    for line in range(c.lines):
        change += s.lines[line].change
    as_good = c.makespan < c.best_makespan + TINY and change < c.best_change - TINY
    if c.objective < c.best_objective - TINY or c.makespan < c.best_makespan - TINY or as_good:
        c.best_objective, c.best_makespan, c.best_change = c.objective, c.makespan, change
        copy_layer(s, CURRENT, BEST)


@step
def _reroute(s: State, catalogue: Catalogue, displacement: float) -> int:
    """Takes jobs whose window has moved out of the routes, and puts them back. Gives their number."""
    c, row, displaced = s.control[0], scratch(s, 2), 0
    share_tanks(s, catalogue)
    for line in range(c.mixers):
        kept = 0
        for position in range(s.lines[line].count):
            number = s.rows[line, position]
            job = s.jobs[number]
            if job.packer < 0 or abs(job.latest - s.jobs[SAVED * c.jobs + number].latest) > displacement:
                job.mixer = -1
            else:
                s.rows[line, kept], kept = number, kept + 1
        s.lines[line].count = kept
        retime(s, line, 0)
    for index in range(c.jobs):
        number = catalogue.by_deadline[index]
        job = s.jobs[number]
        if job.mixer < 0 and job.packer >= 0 and job.tank < 0:
            insert(s, number)
            s.rows[row, displaced], displaced = number, displaced + 1
    return displaced


@step
def _plan_move(s: State, catalogue: Catalogue) -> int:
    """Tries one change to the plan, with the repairs to the routes that it calls for. Gives the work done."""
    c, kind = s.control[0], uniform(s.control)
    number = trouble(s) if uniform(s.control) < 0.3 else -1
    if number < 0:
        number = below(s.control, c.jobs)
        # Rather on a packer that ends late.
        rival = below(s.control, c.jobs)
        if s.jobs[number].packer >= 0 and s.jobs[rival].packer >= 0 and uniform(s.control) < 0.5:
            number = rival if s.lines[s.jobs[rival].packer].end > s.lines[s.jobs[number].packer].end else number
    if s.jobs[number].packer < 0 and kind > 0.3 * c.varies:
        return 1
    before, limit = (c.plan_cost, c.plan_miss, c.objective, c.makespan), _totals(s)[0] + allowance(s.control)
    copy_layer(s, CURRENT, SAVED)
    work, moved, displacement = c.jobs // 8 + 3, True, 1.5 * c.pace_hours
    if kind <= 0.3 * c.varies:
        moved = change_batches(s, catalogue, number)
    elif kind < 0.7:
        shift(s, number)
    else:
        moved, displacement = rearrange(s, number), 0.5 * c.pace_hours
    if moved:
        lay_out(s, catalogue)
        # The routes can at best lose all their misses, and about keep their changeovers.
        routes_cost, miss = _totals(s)
        if routes_cost - c.miss_weight * (miss - c.plan_miss) < limit + c.change_weight * c.pace_hours:
            displaced = _reroute(s, catalogue, displacement)
            moves = SETTLING_MOVES * (displaced + 1)
            work += c.jobs // 4 + 4 * displaced
            for move in range(moves):
                cost = _totals(s)[0]
                if cost < limit:
                    return work
                if cost - limit > (moves - move) * 0.05 * c.miss_weight * c.pace_hours:
                    break
                number = trouble(s)
                if number < 0 or (displaced and uniform(s.control) < 0.3):
                    number = s.rows[scratch(s, 2), below(s.control, displaced)] if displaced else -1
                if number >= 0:
                    route_move(s, number)
                    work += 1
            if _totals(s)[0] < limit:
                return work
    copy_layer(s, SAVED, CURRENT)
    c.plan_cost, c.plan_miss, c.objective, c.makespan = before
    return work


@kernel
def anneal(s: State, catalogue: Catalogue, work: int) -> None:
    """Does about so many route moves' worth of work, at the temperature and weights in `s.control`."""
    c = s.control[0]
    lay_out(s, catalogue)
    _reroute(s, catalogue, FAR * FAR)
    credit = 0.0
    while work > 0:
        _keep_if_best(s)
        if credit > 0:
            done = _plan_move(s, catalogue)
            work, credit = work - done, credit - done * (1 - c.plan_share)
        else:
            number = trouble(s) if uniform(s.control) < 0.3 else -1
            route_move(s, number if number >= 0 else below(s.control, c.jobs))
            work, credit = work - 1, credit + c.plan_share
    _keep_if_best(s)


def exercise() -> None:
    """Compiles the kernel, or loads it from the cache."""
    anneal(*empty(), 0)
