"""The model's variables: one slot for each batch that a product may have."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ortools.sat.python import cp_model

from ewo_cli.scheduling.cp.grid import grid_for
from ewo_cli.scheduling.problem import Given, Item, Problem

Var = Any  # a variable, literal or linear expression of CP-SAT

# A partial batch's quantity is counted in this many parts of what its product has to mix.
PARTS = 10**7
# Whole numbers stand for ticks per part, times this.
_RATIO = 10**7


@dataclass(frozen=True, eq=False)
class Work:
    """Time on one of several lines, by the clock and in that line's open hours."""

    lines: dict[int, Var]
    start: Var
    end: Var
    open_start: Var
    open_end: Var
    size: Var


@dataclass(eq=False)
class Slot:
    item: Item
    present: Var
    groups: dict[int, Var]
    parts: Var | None  # of a partial batch
    mix: Work | None
    pack: Work
    given: Given | None = None
    # Slots of one chain end mixing in the order of their ranks.
    chain: object = field(default_factory=object)
    rank: int = 0


class Slots:
    """A CP-SAT model with the variables of a problem, and the rules that concern one batch alone."""

    def __init__(self, problem: Problem, counts: Mapping[int, int]) -> None:
        self.problem = problem
        self.cp = cp_model.CpModel()
        self.grid = grid_for(
            problem, max((-g.mix_end for item in problem.active for g in item.base.given), default=0.0)
        )
        self.horizon = self.grid.down(problem.horizon)
        self.always = self.cp.new_bool_var("")
        self.cp.add(self.always == 1)
        self.of: dict[int, list[Slot]] = {}
        # With single campaigns: whether each product is packed on each line.
        self.campaign_lines: dict[int, dict[int, Var]] = {}
        for item in problem.active:
            needed = 0 if problem.objective == "output" else problem.fewest_batches(item)
            present = [self.always if k < needed else self.flag() for k in range(counts[item.index])]
            if problem.single_campaign:
                used = self.always if item.base.given or not present else present[0]
                self.campaign_lines[item.index] = self.one_of(item.packers, used)
            self.of[item.index] = [self._given(item, given) for given in item.base.given]
            self.of[item.index] += [self._new(item, there) for there in present]
        self.all = [slot for slots in self.of.values() for slot in slots]

    def flag(self) -> Var:
        return self.cp.new_bool_var("")

    def time(self) -> Var:
        return self.cp.new_int_var(0, self.horizon, "")

    def require(self, constraint: Var, *conditions: Var) -> None:
        self.cp.add(constraint).only_enforce_if([c for c in conditions if c is not self.always])

    def between(self, difference: Var, hours: float, *conditions: Var) -> None:
        """Two times lie exactly so many hours apart."""
        constraint = self.cp.add_linear_constraint(difference, self.grid.down(hours), self.grid.up(hours))
        constraint.only_enforce_if([c for c in conditions if c is not self.always])

    def one_of(self, keys: Iterable[int], when: Var) -> dict[int, Var]:
        keys = list(keys)
        if len(keys) == 1:
            return {keys[0]: when}
        choices = {key: self.flag() for key in keys}
        self.cp.add_exactly_one(~when, *choices.values())
        return choices

    def both(self, one: Var, other: Var) -> Var:
        if one is self.always or other is self.always or one is other:
            return other if one is self.always else one
        result = self.flag()
        self.cp.add_bool_and(one, other).only_enforce_if(result)
        self.cp.add_bool_or(result, ~one, ~other)
        return result

    def _packers(self, item: Item, present: Var) -> dict[int, Var]:
        if not self.problem.single_campaign or len(item.packers) == 1:
            return self.one_of(item.packers, present)
        return {line: self.both(present, used) for line, used in self.campaign_lines[item.index].items()}

    def _work(self, lines: dict[int, Var], present: Var, longest: float) -> Work:
        start, end = self.time(), self.time()
        size = self.cp.new_int_var(0, self.grid.up(longest) + (0 if self.problem.full_tanks else 2), "")
        alike = defaultdict(list)
        for line, used in lines.items():
            alike[self.problem.units[line].calendar].append(used)
        pauses = any(calendar.closed for calendar in alike)
        work = Work(lines, start, end, self.time() if pauses else start, self.time() if pauses else end, size)
        self.cp.add(work.open_end == work.open_start + size)
        self.require(size == 0, ~present)
        if not pauses:
            return work
        self.cp.add(end >= start + size)
        times = [(start, work.open_start), (end, work.open_end)]
        mixes = self.problem.units[next(iter(lines))].mixes
        for calendar, on_lines in alike.items():
            # Mixing cannot pause, so it starts and ends in one window.
            for together in [times] if mixes else [times[:1], times[1:]]:
                windows = [self.flag() for _ in calendar.windows]
                self.cp.add(sum(windows) == sum(on_lines))
                for inside, (opens, closes), lost in zip(windows, calendar.windows, calendar.lost, strict=True):
                    for clock, worked in together:
                        self.require(clock >= self.grid.down(opens), inside)
                        self.require(clock <= self.grid.down(closes), inside)
                        self.between(clock - worked, lost, inside)
        return work

    def _given(self, item: Item, given: Given) -> Slot:
        lines = self._packers(item, self.always)
        pack = self._work(lines, self.always, given.quantity / min(item.packers.values()))
        for line, used in lines.items():
            self.between(pack.size, given.quantity / item.packers[line], used)
        if given.frozen:
            self.cp.add(lines[self.problem.unit_index[given.frozen.packs[0].packer]] == 1)
            self.between(pack.start, given.frozen.pack_start)
        else:
            self.cp.add(pack.start >= self.grid.down(given.mix_end + item.base.ageing))
            self.cp.add(pack.end <= self.grid.up(given.mix_end + item.base.max_hold))
        return Slot(item, self.always, {given.group: self.always}, None, None, pack, given)

    def _new(self, item: Item, present: Var) -> Slot:
        groups = self.one_of(item.base.least, present)
        capacity = {group: min(item.base.to_mix, self.problem.groups[group].capacity) for group in groups}
        largest = max(capacity.values())
        mix = self._work(self.one_of(item.base.mixers, present), present, largest / min(item.base.mixers.values()))
        pack = self._work(self._packers(item, present), present, largest / min(item.packers.values()))
        parts = None if self.problem.full_tanks else self._parts(item, present, groups, capacity)
        for work, rates in ((mix, item.base.mixers), (pack, item.packers)):
            for rate in set(rates.values()):
                lines = [used for line, used in work.lines.items() if rates[line] == rate]
                for used in [present] if len(lines) == len(rates) else lines:
                    if parts is not None:
                        self._lasts(work, parts, item.base.to_mix / rate, used)
                    for group, inside in groups.items() if parts is None else ():
                        self.between(work.size, capacity[group] / rate, used, inside)
            self.require(work.size >= self.grid.down(min(item.base.least.values()) / max(rates.values())), present)
        self.require(mix.start >= self.grid.down(item.base.release), present)
        self.require(pack.start >= mix.end + self.grid.down(item.base.ageing), present)
        if item.base.max_hold < math.inf:
            self.require(pack.end <= mix.end + self.grid.up(item.base.max_hold), present)
        for line, used in mix.lines.items():
            if ready := self.grid.down(self.problem.units[line].ready_at):
                self.require(mix.start >= ready, used)
        return Slot(item, present, groups, parts, mix, pack)

    def _parts(self, item: Item, present: Var, groups: dict[int, Var], capacity: dict[int, float]) -> Var:
        """Rounding a product's running total leaves each batch less than one part out, and their sum exact."""
        parts = self.cp.new_int_var(0, PARTS, "")
        self.require(parts == 0, ~present)
        least = {group: math.floor(item.base.least[group] / item.base.to_mix * PARTS) for group in groups}
        most = {group: math.ceil(capacity[group] / item.base.to_mix * PARTS) for group in groups}
        self.cp.add(parts >= sum(least[group] * inside for group, inside in groups.items()))
        self.cp.add(parts <= sum(most[group] * inside for group, inside in groups.items()))
        return parts

    def _lasts(self, work: Work, parts: Var, hours_for_all: float, used: Var) -> None:
        ticks_per_part = min(hours_for_all, 1e3 * self.grid.longest) * self.grid.per_hour / PARTS
        ratio = max(1, min(_RATIO, 10**17 // (1 + self.horizon + math.ceil(ticks_per_part * PARTS))))
        slack = math.ceil((1 + ticks_per_part) * ratio)
        self.require(ratio * work.size >= math.floor(ticks_per_part * ratio) * parts - slack, used)
        self.require(ratio * work.size <= math.ceil(ticks_per_part * ratio) * parts + slack, used)
