"""Exact times for a schedule whose sequences are chosen: a linear program.

It takes the rounding out of CP-SAT's times, sizes partial batches, and leaves nothing waiting in a tank that need not.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from ortools.linear_solver import pywraplp

from ewo_cli.scheduling.cleanings import cleaned_before
from ewo_cli.scheduling.instance.calendar import SLIVER, Calendar
from ewo_cli.scheduling.placements import Placement, in_tanks, on_lines
from ewo_cli.scheduling.problem import Problem
from ewo_cli.solvers.deadline import Deadline

# How far the times that come in may be from any that work.
SLACK = 8e-6
# Among equally short waits, the earlier schedule wins.
EARLINESS = 0.001
# Where `min_fill` is 0, a batch still holds this share of its tank.
LEAST_SHARE = 1e-4

Terms = list[tuple[float, Any]]


@dataclass(frozen=True)
class _Moment:
    """A time that stays within one open window of its line, so that open hours are linear in it."""

    at: Any
    lost: float


def retime(problem: Problem, placements: Sequence[Placement], deadline: Deadline) -> list[Placement] | None:
    """None if no times fit these sequences, or the deadline comes first."""
    placements = _mixed_late(problem, placements)
    program = _Program(problem, placements)
    for rule in (program.batches, program.lines, program.tanks, program.demand):
        if deadline.expired:
            return None
        rule()
    best = None
    for goal in program.goals():
        if not program.minimise(goal, deadline):
            break
        best = program.lots_found()
        program.keep(goal)
    return best


def _mixed_late(problem: Problem, placements: Sequence[Placement]) -> list[Placement]:
    """Moves mixing to the last open window that serves, which the linear program cannot do."""
    late = list(placements)
    for line, positions in on_lines(placements).items():
        unit = problem.units[line]
        if not unit.mixes or not unit.calendar.closed:
            continue
        cleaned = cleaned_before(unit, [(placements[p].mix_start, placements[p].mix_end) for p in positions], SLACK)
        following: Placement | None = None
        for rank, position in reversed(list(enumerate(positions))):
            batch = placements[position]
            since = max([unit.cleaned_at, *(placements[positions[k]].mix_start for k in cleaned if k <= rank)])
            latest = min(batch.pack_start - problem.items[batch.item].base.ageing, since + unit.clean_every)
            if following:
                changing = unit.calendar.open_by(following.mix_start) - unit.hours(batch.item, following.item)
                cleaning = unit.clean_hours if rank + 1 in cleaned else 0.0
                latest = min(latest, unit.calendar.end_at(changing), following.mix_start - cleaning)
            hours = batch.mix_end - batch.mix_start
            for opens, closes in reversed(unit.calendar.windows):
                if (end := min(latest, closes)) - hours >= max(opens, batch.mix_start):
                    late[position] = replace(batch, mix_start=end - hours, mix_end=end)
                    break
            following = late[position]
    return late


class _Program:
    def __init__(self, problem: Problem, placements: Sequence[Placement]) -> None:
        self.problem, self.placements = problem, placements
        self.solver = pywraplp.Solver.CreateSolver("GLOP")
        self.makespan = self.solver.NumVar(0, problem.horizon, "")
        self.late = {item.index: self.solver.NumVar(0, math.inf, "") for item in problem.active if item.due < math.inf}
        # Each batch's quantity as a share of its tank, then the start and end of its mixing and of its packing.
        self.share: list[Any] = []
        self.mixing: list[tuple[_Moment, _Moment]] = []
        self.packing: list[tuple[_Moment, _Moment]] = []

    def _row(self, least: float, terms: Terms, most: float = math.inf) -> None:
        row = self.solver.Constraint(least, most)
        for weight, variable in terms:
            row.SetCoefficient(variable, weight)

    def _apart(self, first: _Moment, second: _Moment, least: float, most: float = math.inf) -> None:
        self._row(least, [(1, second.at), (-1, first.at)], most)

    def _moment(self, calendar: Calendar, near: float) -> _Moment:
        window = calendar.window_at(near - SLACK)
        return _Moment(self.solver.NumVar(*calendar.windows[window], ""), calendar.lost[window])

    def _work(self, line: int, rate: float, batch: Placement, start: float, end: float) -> tuple[_Moment, _Moment]:
        unit = self.problem.units[line]
        first, last = self._moment(unit.calendar, end if unit.mixes else start), self._moment(unit.calendar, end)
        hours = self.problem.groups[batch.group].capacity / rate
        self._row(
            last.lost - first.lost, [(1, last.at), (-1, first.at), (-hours, self.share[-1])], last.lost - first.lost
        )
        return first, last

    def batches(self) -> None:
        for batch in self.placements:
            item, group = self.problem.items[batch.item], self.problem.groups[batch.group]
            if batch.mixer is None:
                self.share.append(
                    self.solver.NumVar(batch.quantity / group.capacity, batch.quantity / group.capacity, "")
                )
                mix_start = mix_end = _Moment(self.solver.NumVar(batch.mix_end, batch.mix_end, ""), 0.0)
            else:
                least = max(
                    item.base.least[batch.group] / group.capacity, min(LEAST_SHARE, batch.quantity / group.capacity)
                )
                self.share.append(self.solver.NumVar(least, 1, ""))
                mix_start, mix_end = self._work(
                    batch.mixer, item.base.mixers[batch.mixer], batch, batch.mix_start, batch.mix_end
                )
            start, end = self._work(batch.packer, item.packers[batch.packer], batch, batch.pack_start, batch.pack_end)
            self.mixing.append((mix_start, mix_end))
            self.packing.append((start, end))
            self._row(0, [(1, self.makespan), (-1, end.at)])
            if self.problem.objective == "lateness" and item.index in self.late:
                self._row(-item.due, [(1, self.late[item.index]), (-1, end.at)])
            if batch.given and batch.given.frozen:
                pinned = batch.given.frozen.pack_start
                self._row(pinned - SLIVER, [(1, start.at)], pinned + SLIVER)
                continue
            self._apart(mix_end, start, item.base.ageing)
            if item.base.max_hold < math.inf:
                self._apart(mix_end, end, 0, item.base.max_hold)
            opens, closes = group.calendar.windows[group.calendar.window_at(batch.pack_end - SLACK)]
            self._row(0, [(1, end.at)], min(closes, self.problem.finish_by(item)))
            if batch.mixer is not None:
                self._row(max(opens, item.base.release, self.problem.units[batch.mixer].ready_at), [(1, mix_start.at)])

    def lines(self) -> None:
        for line, positions in on_lines(self.placements).items():
            unit = self.problem.units[line]
            work = self.mixing if unit.mixes else self.packing
            first = work[positions[0]][0]
            opening = unit.calendar.open_by(unit.free_at) + unit.hours(unit.last, self.placements[positions[0]].item)
            self._row(min(opening, self.problem.horizon) + first.lost, [(1, first.at)])
            for a, b in pairwise(positions):
                (_, end), (start, _) = work[a], work[b]
                before, after = self.placements[a].item, self.placements[b].item
                gap = min(unit.hours(before, after), self.problem.horizon) + start.lost - end.lost
                unbroken = self.problem.single_campaign and not unit.mixes and before == after
                self._apart(end, start, gap, gap if unbroken else math.inf)
            if unit.clean_every < math.inf:
                self._cleanings(line, positions)

    def _cleanings(self, line: int, positions: list[int]) -> None:
        unit, work = self.problem.units[line], [self.mixing[position] for position in positions]
        cleaned = cleaned_before(
            unit, [(self.placements[p].mix_start, self.placements[p].mix_end) for p in positions], SLACK
        )
        if before_first := (cleaned[0] if cleaned else len(work)):
            self._row(0, [(1, work[before_first - 1][1].at)], unit.cleaned_at + unit.clean_every)
        for first, following in pairwise([*cleaned, len(work)]):
            if first:
                self._apart(work[first - 1][1], work[first][0], unit.clean_hours)
            else:
                self._row(unit.ready_at + unit.clean_hours, [(1, work[0][0].at)])
            self._apart(work[first][0], work[following - 1][1], 0, unit.clean_every)

    def tanks(self) -> None:
        for positions in in_tanks(self.problem, self.placements).values():
            for a, b in pairwise(positions):
                if (batch := self.placements[b]).given is None:
                    self._apart(self.packing[a][1], self.mixing[b][0], self.problem.groups[batch.group].clean_hours)

    def _made(self, positions: Sequence[int], unit: float) -> Terms:
        return [(self.problem.groups[self.placements[p].group].capacity / unit, self.share[p]) for p in positions]

    def demand(self) -> None:
        if self.problem.full_tanks:
            return
        mixed = defaultdict(list)
        for position, batch in enumerate(self.placements):
            if batch.given is None:
                mixed[batch.item].append(position)
        for item, positions in mixed.items():
            least = 0 if self.problem.objective == "output" else 1
            self._row(least, self._made(positions, self.problem.items[item].base.to_mix), 1)

    def goals(self) -> list[Terms]:
        """In order of importance."""
        goals: list[Terms] = []
        if self.problem.objective == "lateness":
            dearest = max((self.problem.items[item].late_cost for item in self.late), default=0.0) or 1.0
            goals.append([(self.problem.items[item].late_cost / dearest, late) for item, late in self.late.items()])
        elif self.problem.objective == "output" and not self.problem.full_tanks and self.placements:
            goals.append(self._made(range(len(self.placements)), -max(group.capacity for group in self.problem.groups)))
        waiting = [(1 + EARLINESS, start.at) for start, _ in self.packing] + [(-1.0, end.at) for _, end in self.mixing]
        return [*goals, [(1, self.makespan)], waiting]

    def minimise(self, goal: Terms, deadline: Deadline) -> bool:
        objective = self.solver.Objective()
        objective.Clear()
        for weight, variable in goal:
            objective.SetCoefficient(variable, weight)
        self.solver.SetTimeLimit(int(min(deadline.remaining, 3600) * 1000) + 1)
        return not deadline.expired and self.solver.Solve() == pywraplp.Solver.OPTIMAL

    def keep(self, goal: Terms) -> None:
        self._row(-math.inf, goal, self.solver.Objective().Value())

    def lots_found(self) -> list[Placement]:
        found = []
        for batch, share, mixing, packing in zip(self.placements, self.share, self.mixing, self.packing, strict=True):
            a, b, c, d = (round(moment.at.solution_value(), 11) + 0.0 for moment in (*mixing, *packing))
            fixed = self.problem.full_tanks or batch.given
            quantity = batch.quantity if fixed else share.solution_value() * self.problem.groups[batch.group].capacity
            found.append(replace(batch, quantity=quantity, mix_start=a, mix_end=b, pack_start=c, pack_end=d))
        return found
