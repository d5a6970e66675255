"""The model's variables: one slot for each batch, and so each pack, that a product may have."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from ewo_cli.scheduling.cp.grid import grid_for
from ewo_cli.scheduling.instance.quantities import exact, more
from ewo_cli.scheduling.problem import Given, Item, Problem
from ewo_cli.solvers.cpsat import MAX_REACH

Var = Any  # a variable, literal or linear expression of CP-SAT


@dataclass(frozen=True, eq=False)
class Activity:
    """Time on one of several lines, by the clock and in that line's open hours."""

    lines: dict[int, Var]
    start: Var
    end: Var
    open_start: Var
    open_end: Var
    size: Var
    longest: int


@dataclass(eq=False)
class BatchSlot:
    item: Item
    present: Var
    groups: dict[int, Var]
    parts: Var | None  # its quantity, where the tank does not decide that
    mix: Activity | None
    pack: Activity
    given: Given | None = None
    # Slots of one chain end mixing in the order of their ranks.
    chain: object = field(default_factory=object)
    rank: int = 0


def to_make(problem: Problem, item: Item) -> float:
    """Beyond its given batches."""
    return item.total if problem.only_packs else item.base.to_mix


class Slots:
    """A CP-SAT model with the variables of a problem, and the rules that concern one batch alone."""

    def __init__(self, problem: Problem, counts: Mapping[int, int]) -> None:
        self.problem, self.counts = problem, counts
        self.cp = cp_model.CpModel()
        self.has_parts = any(map(self._has_parts, problem.active))
        part_orders = any(more(item.total, order.through) for item in problem.active for order in item.orders)
        self.grid = grid_for(problem, self._durations(), self.has_parts or part_orders)
        self.horizon = self.grid.down(problem.horizon)
        self.always = self.cp.new_bool_var("")
        self.cp.add(self.always == 1)
        self.of: dict[int, list[BatchSlot]] = {}
        # With single campaigns: whether each product is packed on each line.
        self.campaign_lines: dict[int, dict[int, Var]] = {}
        for item in problem.active:
            needed = problem.fewest_batches(item) + problem.only_packs if item.shortage_cost is None else 0
            present = [self.always if k < needed else self.flag() for k in range(counts[item.index])]
            if problem.single_campaign:
                used = self.always if item.base.given or not present else present[0]
                self.campaign_lines[item.index] = self.one_of(item.packers, used)
            self.of[item.index] = [self._given(item, given) for given in item.base.given]
            self.of[item.index] += [self._new(item, there) for there in present]
        self.all = [slot for slots in self.of.values() for slot in slots]

    def _has_parts(self, item: Item) -> bool:
        if self.problem.only_packs:
            return self.counts[item.index] > 1 or item.shortage_cost is not None
        return not self.problem.full_tanks

    def _largest(self, item: Item) -> float:
        capacities = (self.problem.groups[group].capacity for group in item.base.least)
        rates = (max(rates.values()) for rates in (item.base.mixers, item.packers) if rates and self._has_parts(item))
        in_time = (rate * self.problem.horizon for rate in rates)
        return min(to_make(self.problem, item), max(capacities, default=math.inf), *in_time)

    def _durations(self) -> float:
        """The most hours that a sum over one product's slots, or over one line's cleanings, can hold."""
        problem, sums = self.problem, [0.0]
        for item in problem.active:
            sizes = [self._largest(item)] * self.counts[item.index] + [given.quantity for given in item.base.given]
            hours = sum(min(problem.horizon, size / self._slowest(item)) for size in sizes)
            sums.append(hours * max(1, len(item.base.least), len(item.packers)))
        most = 2 + sum(self.counts.values())
        sums += [min(unit.clean_hours, problem.horizon) * most + problem.horizon for unit in problem.units]
        return max(sums) + max([0.0, *(min(group.clean_hours, problem.horizon) for group in problem.groups)])

    def _slowest(self, item: Item) -> float:
        """No batch that fits the horizon takes longer than at this rate."""
        rates = [*item.base.mixers.values(), *item.packers.values()]
        return max(min(rates, default=1.0), self._largest(item) / self.problem.horizon)

    def part(self, item: Item) -> Fraction:
        """The unit of `Slot.parts`: what the product's slowest line makes in a tick."""
        return exact(self._slowest(item)) / self.grid.per_hour

    def most_parts(self, item: Item) -> int:
        return math.ceil(self._largest(item) / self.part(item))

    def continues_run(self, line: int) -> bool:
        """Whether the line's last product, if there is more of it, must come first."""
        unit = self.problem.units[line]
        return self.problem.single_campaign and not unit.mixes and unit.free_at > 0 and self.problem.now is None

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

    def _activity(self, lines: dict[int, Var], present: Var, hours: float) -> Activity:
        """It lasts at most so many hours."""
        start, end = self.time(), self.time()
        longest = min(self.horizon, self.grid.up(hours) + 2 * self.has_parts)
        size = self.cp.new_int_var(0, longest, "")
        alike = defaultdict(list)
        for line, used in lines.items():
            alike[self.problem.units[line].calendar].append(used)
        pauses = any(calendar.closed for calendar in alike)
        opened = (self.time(), self.time()) if pauses else (start, end)
        activity = Activity(lines, start, end, *opened, size, longest)
        self.cp.add(activity.open_end == activity.open_start + size)
        self.require(size == 0, ~present)
        if not pauses:
            return activity
        self.cp.add(end >= start + size)
        times = [(start, activity.open_start), (end, activity.open_end)]
        mixes = self.problem.units[next(iter(lines))].mixes
        for calendar, on_lines in alike.items():
            # Mixing cannot pause, so it starts and ends in one window.
            for together in [times] if mixes else [times[:1], times[1:]]:
                windows = [self.flag() for _ in range(calendar.window_at(self.problem.horizon) + 1)]
                self.cp.add(sum(windows) == sum(on_lines))
                for inside, (opens, closes), lost in zip(windows, calendar.windows, calendar.lost, strict=False):
                    for clock, worked in together:
                        self.require(clock >= self.grid.down(opens), inside)
                        self.require(clock <= self.grid.down(closes), inside)
                        self.between(clock - worked, lost, inside)
        return activity

    def _given(self, item: Item, given: Given) -> BatchSlot:
        lines = self._packers(item, self.always)
        pack = self._activity(lines, self.always, given.quantity / min(item.packers.values()))
        for line, used in lines.items():
            self.between(pack.size, given.quantity / item.packers[line], used)
        slot = BatchSlot(item, self.always, {given.group: self.always}, None, None, pack, given)
        if given.frozen:
            self.cp.add(lines[self.problem.unit_index[given.frozen.packs[0].packer]] == 1)
            self.between(pack.start, given.frozen.pack_start)
        else:
            self.cp.add(pack.start >= self.grid.down(given.mix_end + item.base.ageing))
            self.cp.add(pack.end <= self.grid.up(given.mix_end + item.base.max_hold))
            self._ready_and_piped(slot, pack, item.pack_release)
        return slot

    def _new(self, item: Item, present: Var) -> BatchSlot:
        base, largest = item.base, self._largest(item)
        groups, mix = {}, None
        if not self.problem.only_packs:
            groups = self.one_of(base.least, present)
            mix = self._activity(self.one_of(base.mixers, present), present, largest / min(base.mixers.values()))
        pack = self._activity(self._packers(item, present), present, largest / min(item.packers.values()))
        parts = self._parts(item, present, groups) if self._has_parts(item) else None
        slot = BatchSlot(item, present, groups, parts, mix, pack)
        if mix:
            self._lasts(slot, mix, base.mixers)
            self._ready_and_piped(slot, mix, base.release)
            self.require(pack.start >= mix.end + self.grid.down(base.ageing), present)
            if base.max_hold < math.inf:
                self.require(pack.end <= mix.end + self.grid.up(base.max_hold), present)
        self._lasts(slot, pack, item.packers)
        self._ready_and_piped(slot, pack, item.pack_release)
        return slot

    def _ready_and_piped(self, slot: BatchSlot, activity: Activity, release: float) -> None:
        for line, used in activity.lines.items():
            if ready := self.grid.down(max(release, self.problem.units[line].ready_at)):
                self.require(activity.start >= ready, used)
            for group, inside in slot.groups.items():
                if line not in self.problem.groups[group].piped:
                    self.cp.add_bool_or(~used, ~inside)

    def _parts(self, item: Item, present: Var, groups: dict[int, Var]) -> Var:
        """Rounding a product's running total down leaves each slot, and their sum, less than one part out."""
        part, largest = self.part(item), self.most_parts(item)
        parts = self.cp.new_int_var(0, largest, "")
        self.require(parts == 0, ~present)
        if groups:
            most = {group: min(largest, math.ceil(self.problem.groups[group].capacity / part)) for group in groups}
            least = {group: min(largest + 1, math.floor(item.base.least[group] / part)) for group in groups}
            self.cp.add(parts >= sum(least[group] * inside for group, inside in groups.items()))
            self.cp.add(parts <= sum(most[group] * inside for group, inside in groups.items()))
        return parts

    def _lasts(self, slot: BatchSlot, activity: Activity, rates: dict[int, float]) -> None:
        item, largest = slot.item, self._largest(slot.item)
        sizes = [(min(largest, self.problem.groups[group].capacity), inside) for group, inside in slot.groups.items()]
        for rate in set(rates.values()):
            lines = [used for line, used in activity.lines.items() if rates[line] == rate]
            for used in [slot.present] if len(lines) == len(rates) else lines:
                if slot.parts is not None:
                    self._in_proportion(activity, slot, self.part(item) * self.grid.per_hour / exact(rate), used)
                for size, inside in (sizes or [(largest, self.always)]) if slot.parts is None else ():
                    self.between(activity.size, size / rate, used, inside)
        self.require(activity.size >= self.grid.down(least_of(slot) / max(rates.values())), slot.present)

    def _in_proportion(self, activity: Activity, slot: BatchSlot, ticks_per_part: Fraction, used: Var) -> None:
        """By the nearest ratio whose terms keep the sum in range. Rates are mostly round, and then it is exact."""
        most, parts = self.most_parts(slot.item), slot.parts
        assert parts is not None
        if ticks_per_part * most > MAX_REACH // 2:
            # So slow a line could run only a sliver, and the relaxation need not say how long that takes.
            self.require(parts <= math.ceil((self.horizon + 1) / ticks_per_part) + 1, used)
            return
        room = MAX_REACH // (2 + activity.longest + math.ceil(ticks_per_part * most) + most)
        ratio = ticks_per_part.limit_denominator(max(1, room))
        p, q = ratio.numerator, ratio.denominator
        slack = math.ceil(q * (1 + ticks_per_part + abs(ratio - ticks_per_part) * most))
        self.cp.add_linear_constraint(q * activity.size - p * parts, -slack, slack).only_enforce_if(used)


def least_of(slot: BatchSlot) -> float:
    """Its least quantity, if it is present."""
    if slot.given:
        return slot.given.quantity
    return min(slot.item.base.least.values(), default=slot.item.total if slot.parts is None else 0.0)
