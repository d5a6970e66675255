"""Builds the annealer's arrays for a problem."""

from __future__ import annotations

import statistics

import numpy as np

from ewo_cli.scheduling.anneal import state as kinds
from ewo_cli.scheduling.anneal.state import ALARMS, FAR, LAYERS, SCRATCH_ROWS, Array, Catalogue, State
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.problem import Given, Problem
from ewo_cli.scheduling.splits import most_batches, splits

_GOALS = {"makespan": kinds.MAKESPAN, "output": kinds.OUTPUT, "lateness": kinds.LATENESS}
# Where `min_fill` is 0, a batch still holds this share of its tank.
_LEAST_SHARE = 1e-3
_SPARE_JOBS = 2


def _fill(record: Array, **fields: float) -> None:
    for name, value in fields.items():
        record[name] = max(-FAR, min(FAR, value))


class Workspace:
    """Lines and items are numbered afresh here: mixers come first, and only active products count."""

    def __init__(self, problem: Problem, bounds: RootBounds, seed: int) -> None:
        self.problem, self.bounds = problem, bounds
        self.units = sorted(range(len(problem.units)), key=lambda line: not problem.units[line].mixes)
        self.line_of = {unit: line for line, unit in enumerate(self.units)}
        self.splits = [splits(problem, item) or [()] for item in problem.active]
        self.given: dict[int, Given] = {}
        self._calendars = {Calendar(): 0}
        self.catalogue = self._book()
        jobs, lines, (pace, changeover) = self._jobs(), self._lines(), self._line_tables()
        closed = np.full((len(self._calendars), 1 + max(len(c.closed) for c in self._calendars), 2), FAR)
        for calendar, index in self._calendars.items():
            closed[index, : len(calendar.closed)] = np.minimum(np.reshape(calendar.closed, (-1, 2)), 1e6)
        rows = np.zeros((LAYERS * len(lines) + SCRATCH_ROWS, len(jobs) + 1), dtype=np.int64)
        control = self._control(len(jobs), seed)
        self.state = State(control, np.tile(jobs, LAYERS), np.tile(lines, LAYERS), rows, pace, changeover, closed)
        self.control = control[0]
        self.forget_best()

    def forget_best(self) -> None:
        for name in ("best_objective", "best_makespan", "best_change"):
            self.control[name] = np.inf

    def _calendar(self, calendar: Calendar) -> int:
        return self._calendars.setdefault(calendar, len(self._calendars))

    def _book(self) -> Catalogue:
        problem = self.problem
        items, groups = np.zeros(len(problem.active), kinds.ITEM), np.zeros(len(problem.groups), kinds.GROUP)
        least = np.full((len(items), len(groups)), np.inf)
        jobs = known = tanks = 0
        for index, (item, own) in enumerate(zip(problem.active, self.splits, strict=True)):
            count = len(item.base.given) + int(min(most_batches(problem, item), max(map(len, own)) + _SPARE_JOBS))
            _fill(
                items[index],
                ageing=item.base.ageing,
                max_hold=item.base.max_hold,
                release=item.base.release,
                due=item.due,
            )
            _fill(items[index], ready=self.bounds.ready[item.index], first_job=jobs, jobs=count)
            _fill(items[index], first_split=known, splits=len(own))
            items[index]["to_mix"], items[index]["late_cost"] = item.base.to_mix, item.late_cost
            items[index]["mixing"] = 1 / max(item.base.mixers.values(), default=1.0)
            jobs, known = jobs + count, known + len(own)
            for group, size in item.base.least.items():
                least[index, group] = max(size, _LEAST_SHARE * min(item.base.to_mix, problem.groups[group].capacity))
        for record, alike in zip(groups, problem.groups, strict=True):
            _fill(record, clean_hours=alike.clean_hours, first_tank=tanks, tanks=len(alike.tanks))
            record["capacity"], record["calendar"] = alike.capacity, self._calendar(alike.calendar)
            tanks += len(alike.tanks)
        every = [split for own in self.splits for split in own]
        parts = np.array([(quantity, group) for split in every for group, quantity in split], kinds.PART)
        starts = np.cumsum([0, *map(len, every)])
        return Catalogue(items, groups, least, starts, parts, np.zeros(tanks), np.arange(jobs, dtype=np.int64))

    def _jobs(self) -> Array:
        jobs = np.zeros(len(self.catalogue.by_deadline), kinds.JOB)
        jobs["item"] = np.repeat(np.arange(len(self.catalogue.items)), self.catalogue.items["jobs"])
        jobs["pinned"] = jobs["packer"] = jobs["mixer"] = jobs["tank"] = -1
        tanks = {tank: k for k, tank in enumerate(tank for group in self.problem.groups for tank in group.tanks)}
        for item, first in zip(self.problem.active, self.catalogue.items["first_job"].tolist(), strict=True):
            by_age = sorted(item.base.given, key=lambda g: (0, g.frozen.pack_start) if g.frozen else (1, g.mix_end))
            for number, given in enumerate(by_age, first):
                self.given[number] = given
                _fill(jobs[number], group=given.group, tank=tanks[given.tank], mix_end=given.mix_end)
                jobs[number]["quantity"] = given.quantity
                if given.frozen:
                    packer = self.problem.units[self.problem.unit_index[given.frozen.packs[0].packer]]
                    jobs[number]["pinned"] = max(0.0, packer.calendar.open_by(given.frozen.pack_start))
        return jobs

    def _lines(self) -> Array:
        lines = np.zeros(len(self.units), kinds.LINE)
        tables: dict[tuple[int, int | None], int] = {}
        for record, unit in zip(lines, (self.problem.units[line] for line in self.units), strict=True):
            _fill(record, free_at=unit.free_at, ready_at=unit.ready_at, cleaned_at=unit.cleaned_at)
            _fill(record, clean_every=unit.clean_every, clean_hours=unit.clean_hours if unit.clean_every < FAR else FAR)
            record["calendar"] = self._calendar(unit.calendar)
            record["table"] = tables.setdefault((id(unit.changeover), unit.last), len(tables))
            record["last"] = -1 if unit.last is None else len(self.problem.active)
            record["alarms"] = [FAR] * ALARMS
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
        _fill(
            control[0], horizon=problem.horizon, pace_hours=(packing + 2 * mixing) / 4, goal=_GOALS[problem.objective]
        )
        _fill(control[0], jobs=jobs, lines=len(self.units), mixers=sum(unit.mixes for unit in problem.units))
        _fill(control[0], single=problem.single_campaign, full=problem.full_tanks, varies=varies)
        control["output_hours"] = packing / statistics.fmean(q for _, q in batches)
        control["lateness_hours"] = 1 / statistics.fmean(costs or [1.0])
        control["random"] = np.random.default_rng(seed).integers(2**63)
        return control
