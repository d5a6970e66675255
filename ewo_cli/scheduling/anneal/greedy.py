"""A rough schedule at once, with no compiled code: whole runs are slotted in, each as early as it fits."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections import deque
from itertools import groupby

from ewo_cli.scheduling.anneal.transfer import load
from ewo_cli.scheduling.anneal.workspace import Workspace
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.placements import Placement
from ewo_cli.scheduling.problem import Given, Item, Problem, Unit
from ewo_cli.solvers.deadline import Deadline

# A batch to place: its tank group and quantity, and what is given of it.
Wanted = tuple[int, float, Given | None]
Booking = tuple[float, float, int]  # start, end, product


def greedy(problem: Problem, bounds: RootBounds, deadline: Deadline) -> list[Placement] | None:
    """None if some run finds no place within the horizon."""
    space = Workspace(problem, bounds, seed=0)
    load(space, ())
    queues: dict[int, deque[tuple[Item, list[Wanted]]]] = {}
    for packer in (line for line, unit in enumerate(problem.units) if not unit.mixes):
        line, jobs = space.line_of[packer], space.state.jobs
        row = space.state.rows[line, : space.state.lines[line]["count"]].tolist()
        runs = groupby(row, key=lambda n: (jobs[n]["item"], 0 if problem.single_campaign else n))
        queues[packer] = deque(
            (
                problem.active[item],
                [(int(jobs[n]["group"]), float(jobs[n]["quantity"]), space.given.get(n)) for n in run],
            )
            for (item, _), run in runs
        )
    floor = _Floor(problem)
    worked, last = dict.fromkeys(queues, 0.0), {packer: problem.units[packer].last for packer in queues}
    while waiting := [packer for packer, queue in queues.items() if queue]:
        packer = min(waiting, key=lambda line: problem.units[line].calendar.start_at(worked[line]))
        unit, (item, batches) = problem.units[packer], queues[packer].popleft()
        begin = max(
            worked[packer] + unit.hours(last[packer], item.index), unit.calendar.open_by(bounds.ready[item.index])
        )
        if begin == math.inf:
            return None
        while not floor.place(item, batches, packer, begin):
            begin += float(space.control["pace_hours"]) / 4
            if deadline.expired or unit.calendar.start_at(begin) > problem.horizon:
                return None
        worked[packer], last[packer] = unit.calendar.open_by(floor.placements[-1].pack_end), item.index
    return floor.placements


def _with_cleanings(unit: Unit, horizon: float, stagger: float) -> Calendar:
    """Time is set aside for cleanings, and not on all mixers at once."""
    spans, due = list(unit.calendar.closed), (unit.cleaned_at + unit.clean_every) * (1 - stagger / 2)
    while due < horizon and unit.clean_every:
        start = max(due, unit.ready_at)
        spans.append((start, start + max(unit.clean_hours, 1e-3)))
        due = start + unit.clean_hours + unit.clean_every
    return Calendar.of(spans)


class _Floor:
    """What is booked on the mixers and tanks so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.placements: list[Placement] = []
        mixers = [line for line, unit in enumerate(problem.units) if unit.mixes]
        self.booked: dict[int, list[Booking]] = {line: [] for line in mixers}
        self.open = {
            m: _with_cleanings(problem.units[m], problem.horizon, k / len(mixers)) for k, m in enumerate(mixers)
        }
        self.free = {tank: 0.0 for group in problem.groups for tank in group.tanks}
        self.free |= {given.tank: math.inf for item in problem.active for given in item.base.given}

    def place(self, item: Item, batches: list[Wanted], packer: int, begin: float) -> bool:
        """Books a run that starts after so many of the packer's open hours, whole or not at all."""
        calendar, placements, free = self.problem.units[packer].calendar, [], dict(self.free)
        for index, quantity, given in batches:
            group, hours = self.problem.groups[index], quantity / item.packers[packer]
            start, end, begin = calendar.start_at(begin), calendar.end_at(begin + hours), begin + hours
            opens = group.calendar.windows[group.calendar.window_at(end)][0]
            earliest = max(item.base.release, opens, min(free[tank] for tank in group.tanks))
            if len(item.packers) > 1:
                # No more than its packer's share of the tanks, as a run is booked ahead of those beside it.
                share = max(2, len(group.tanks) // len(item.packers))
                earliest = max(earliest, calendar.start_at(max(0.0, begin - share * hours)))
            if given and given.mix_end + item.base.ageing <= start:
                placements.append(
                    Placement(
                        item.index, quantity, index, None, given.mix_end, given.mix_end, packer, start, end, given
                    )
                )
                free[given.tank] = end + group.clean_hours
            elif not given and (
                slot := self._mix(item, quantity, earliest, end - item.base.max_hold, start - item.base.ageing)
            ):
                placements.append(Placement(item.index, quantity, index, *slot, packer, start, end))
                insort(self.booked[slot[0]], (slot[1], slot[2], item.index))
                tank = max((tank for tank in group.tanks if free[tank] <= slot[1]), key=free.__getitem__)
                free[tank] = end + group.clean_hours
            else:
                for batch in placements:
                    if batch.mixer is not None:
                        self.booked[batch.mixer].remove((batch.mix_start, batch.mix_end, batch.item))
                return False
        self.placements, self.free = self.placements + placements, free
        return True

    def _mix(
        self, item: Item, quantity: float, earliest: float, fresh: float, latest: float
    ) -> tuple[int, float, float] | None:
        """The mixer, start and end that leave the least idle time, changeover included, after the batch before."""
        slots = []
        for line, rate in item.base.mixers.items():
            unit, booked, hours = self.problem.units[line], self.booked[line], quantity / rate
            first = max(earliest, fresh - hours, unit.ready_at)
            for place in range(bisect_left(booked, (first,)), bisect_left(booked, (latest,)) + 1):
                _, free, before = booked[place - 1] if place else (0.0, unit.free_at, unit.last)
                changed = unit.calendar.start_at(unit.calendar.open_by(free) + unit.hours(before, item.index))
                start = self.open[line].fit(max(first, changed), hours)
                if start + hours > latest:
                    break
                if place < len(booked):
                    following, _, after = booked[place]
                    if unit.calendar.open_between(start + hours, following) < unit.hours(item.index, after):
                        continue
                    if start + hours > following:
                        continue
                slots.append((start - free, line, start, start + hours))
        return min(slots)[1:] if slots else None
