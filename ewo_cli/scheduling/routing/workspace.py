"""Builds the annealer's arrays for a problem."""

from __future__ import annotations

import statistics

import numpy as np

from ewo_cli.scheduling.annealing.clock import ClosedSpans
from ewo_cli.scheduling.annealing.records import FAR, Array, fill
from ewo_cli.scheduling.annealing.rng import first_state
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.problem import Given, Problem
from ewo_cli.scheduling.problem.splits import most_batches, smallest_batch, splits
from ewo_cli.scheduling.routing import state as kinds
from ewo_cli.scheduling.routing.parameters import ROUNDS
from ewo_cli.scheduling.routing.state import CLEANING_DEADLINES, LAYERS, SCRATCH_ROWS, PlanData, RoutingState

_GOALS = {"makespan": kinds.MAKESPAN, "output": kinds.OUTPUT, "lateness": kinds.LATENESS}
# So that a time after any stop is still well short of FAR.
_LATEST_OPENING = 1e6


class RoutingWorkspace:
    """Lines and items are numbered afresh here: mixers come first, and only active products count."""

    def __init__(self, problem: Problem, bounds: RootBounds, seed: int) -> None:
        self.problem, self.bounds = problem, bounds
        self.units = sorted(range(len(problem.units)), key=lambda line: not problem.units[line].mixes)
        self.line_of = {unit: line for line, unit in enumerate(self.units)}
        self.splits = [splits(problem, item) or [()] for item in problem.active]
        self.given: dict[int, Given] = {}
        self._closed = ClosedSpans()
        self.data = self._problem_data()
        jobs, lines, (pace, changeover) = self._jobs(), self._lines(), self._line_tables()
        closed = self._closed.as_array()
        rows = np.zeros((LAYERS * len(lines) + SCRATCH_ROWS, len(jobs) + 1), dtype=np.int64)
        control = self._control(len(jobs), seed)
        self.state = RoutingState(
            control, np.tile(jobs, LAYERS), np.tile(lines, LAYERS), rows, pace, changeover, closed
        )
        self.control = control[0]
        self.forget_best()

    def forget_best(self) -> None:
        for name in ("best_objective", "best_makespan", "best_change"):
            self.control[name] = np.inf

    def _set_calendar(self, record: Array, calendar: Calendar) -> None:
        self._closed.assign(record, Calendar.of((start, min(end, _LATEST_OPENING)) for start, end in calendar.closed))

    def _problem_data(self) -> PlanData:
        problem = self.problem
        items, groups = np.zeros(len(problem.active), kinds.ITEM), np.zeros(len(problem.groups), kinds.GROUP)
        least = np.full((len(items), len(groups)), np.inf)
        jobs = known = tanks = 0
        for index, (item, own) in enumerate(zip(problem.active, self.splits, strict=True)):
            count = len(item.base.given) + int(min(most_batches(problem, item), max(map(len, own)) + ROUNDS.spare_jobs))
            fill(
                items[index],
                ageing=item.base.ageing,
                max_hold=item.base.max_hold,
                release=item.base.release,
                due=item.due,
            )
            fill(items[index], ready=self.bounds.ready[item.index], first_job=jobs, jobs=count)
            fill(items[index], first_split=known, splits=len(own), demand=item.demand)
            items[index]["to_mix"], items[index]["late_cost"] = item.base.to_mix, item.late_cost
            items[index]["mixing"] = 1 / max(item.base.mixers.values(), default=1.0)
            jobs, known = jobs + count, known + len(own)
            for group in item.base.least:
                least[index, group] = smallest_batch(problem, item.base, group)
        for record, alike in zip(groups, problem.groups, strict=True):
            fill(record, clean_hours=alike.clean_hours, first_tank=tanks, tanks=len(alike.tanks))
            record["capacity"] = alike.capacity
            self._set_calendar(record, alike.calendar)
            tanks += len(alike.tanks)
        every = [split for own in self.splits for split in own]
        parts = np.array([(quantity, group) for split in every for group, quantity in split], kinds.PART)
        starts = np.cumsum([0, *map(len, every)])
        return PlanData(items, groups, least, starts, parts, np.zeros(tanks), np.arange(jobs, dtype=np.int64))

    def _jobs(self) -> Array:
        jobs = np.zeros(len(self.data.by_deadline), kinds.JOB)
        jobs["item"] = np.repeat(np.arange(len(self.data.items)), self.data.items["jobs"])
        jobs["pinned"] = jobs["packer"] = jobs["mixer"] = jobs["tank"] = -1
        tanks = {tank: k for k, tank in enumerate(tank for group in self.problem.groups for tank in group.tanks)}
        for item, first in zip(self.problem.active, self.data.items["first_job"].tolist(), strict=True):
            by_age = sorted(item.base.given, key=lambda g: (0, g.frozen.pack_start) if g.frozen else (1, g.mix_end))
            for number, given in enumerate(by_age, first):
                self.given[number] = given
                fill(jobs[number], group=given.group, tank=tanks[given.tank], mix_end=given.mix_end)
                jobs[number]["quantity"] = given.quantity
                if given.frozen:
                    packer = self.problem.units[self.problem.unit_index[given.frozen.packs[0].packer]]
                    jobs[number]["pinned"] = max(0.0, packer.calendar.open_by(given.frozen.pack_start))
        return jobs

    def _lines(self) -> Array:
        lines = np.zeros(len(self.units), kinds.LINE)
        tables: dict[tuple[int, int | None], int] = {}
        for record, unit in zip(lines, (self.problem.units[line] for line in self.units), strict=True):
            fill(record, free_at=unit.free_at, ready_at=unit.ready_at, cleaned_at=unit.cleaned_at)
            fill(record, clean_every=unit.clean_every, clean_hours=unit.clean_hours if unit.clean_every < FAR else FAR)
            self._set_calendar(record, unit.calendar)
            record["table"] = tables.setdefault((id(unit.changeover), unit.last), len(tables))
            record["last"] = -1 if unit.last is None else len(self.problem.active)
            record["cleaning_deadlines"] = [FAR] * CLEANING_DEADLINES
        return lines

    def _line_tables(self) -> tuple[Array, Array]:
        """Each changeover table has one more row, for the line's last product."""
        problem, active = self.problem, [item.index for item in self.problem.active]
        pace = np.zeros((len(self.units), len(active)))
        for index, item in enumerate(problem.active):
            for unit, rate in (item.base.mixers | item.packers).items():
                pace[self.line_of[unit], index] = 1 / rate
        distinct = {(id(problem.units[u].changeover), problem.units[u].last): problem.units[u] for u in self.units}
        tables = [unit.changeover[np.ix_([*active, unit.last or 0], active)] for unit in distinct.values()]
        return pace, np.ascontiguousarray(np.minimum(np.stack(tables), FAR))

    def _control(self, jobs: int, seed: int) -> Array:
        problem = self.problem
        control = np.zeros(1, kinds.CONTROL)
        batches = [(item, q) for item, own in zip(problem.active, self.splits, strict=True) for _, q in own[0]]
        batches = batches or [(item, item.total) for item in problem.active]
        packing = statistics.fmean(q / max(item.packers.values()) for item, q in batches)
        mixing = statistics.fmean(q / max((item.base.mixers or item.packers).values()) for item, q in batches)
        costs = [item.late_cost for item in problem.active if item.due < problem.horizon and item.late_cost]
        varies = problem.objective == "output" or not problem.full_tanks
        varies = varies or any(len(item.base.least) > 1 or item.base.given for item in problem.active)
        fill(
            control[0],
            horizon=problem.horizon,
            typical_hours=(packing + 2 * mixing) / 4,
            goal=_GOALS[problem.objective],
        )
        fill(control[0], jobs=jobs, lines=len(self.units), mixers=sum(unit.mixes for unit in problem.units))
        fill(control[0], single=problem.single_campaign, full=problem.full_tanks, varies=varies)
        control["output_hours"] = packing / statistics.fmean(q for _, q in batches)
        control["lateness_hours"] = 1 / statistics.fmean(costs or [1.0])
        control["random"] = first_state(seed)
        return control
