"""A problem's fixed data, laid out for the search. Packers come first, then the jobs that are left out, then mixers."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.clock import ClosedSpans
from ewo_cli.scheduling.annealing.records import FAR, NONE, Array, fill
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar, calendars, capacities
from ewo_cli.scheduling.instance.quantities import Size, exact, is_whole, reachable, whole_tanks
from ewo_cli.scheduling.problem import Item, Problem
from ewo_cli.scheduling.problem.splits import smallest_batch
from ewo_cli.scheduling.search import state as kinds
from ewo_cli.scheduling.search.parameters import DECODING, EXCHANGES
from ewo_cli.scheduling.search.state import PREDECESSORS, SUCCESSORS

_MOST_RANGES = 20_000
# Calendars reach so many times beyond the horizon or the packers' work, for schedules that overrun.
_REACH = 4.0
_MOST_REACH = 50.0


class Arrays:
    def __init__(self, plant: Plant, problem: Problem, seed: int = 0) -> None:
        self.problem, self.materials = problem, plant.materials
        packers = [k for k, unit in enumerate(problem.units) if not unit.mixes]
        self.packers = len(packers)
        self.units = [*packers, NONE, *(k for k, unit in enumerate(problem.units) if unit.mixes)]
        self.line_of = {unit: line for line, unit in enumerate(self.units)}
        self.tank_names = [tank for group in problem.groups for tank in group.tanks]
        work = sum(item.total / max(item.packers.values()) for item in problem.active if item.packers)
        self.reach = min(_REACH * max(problem.horizon, work / 2) + 24, _MOST_REACH * problem.horizon + 1000)
        self._calendars, self._closed = calendars(plant, self.reach), ClosedSpans()
        self._choices: list[int] = []
        self.profiles = list(capacities(plant, self.reach).values())
        self.pace = np.zeros((len(self.units), len(self.materials)))
        self.least = np.zeros((len(self.materials), len(problem.groups)))
        self.lines, self.needs, self.changeover, self.charges = self._lines()
        self.groups, self.piped = self._groups()
        self.bases = self._bases()
        self.items, self.orders = self._items()
        self.sums, self.ranges = self._sums()
        self.neighbours = self._neighbours(np.random.default_rng(seed))
        self.closed = self._closed.as_array()
        self.choices = np.array([*self._choices, 0], np.int64)
        self.typical_hours = statistics.fmean([self._pack_hours(i) for i in problem.active if i.packers] or [1.0])

    def calendar(self, line: int) -> Calendar:
        return self._calendars[self.problem.units[self.units[line]].name]

    def can_make(self, item: Item, packer: int, quantity: float) -> bool:
        first, count = self.sums[packer, item.index]
        ranges = self.ranges[first : first + count]
        return bool(((ranges[:, 0] <= quantity * (1 + 1e-8)) & (ranges[:, 1] >= quantity * (1 - 1e-8))).any())

    def _pack_hours(self, item: Item) -> float:
        return min(item.total, self.bases[item.index]["largest"]) / max(item.packers.values())

    def _list(self, values: Iterable[int]) -> int:
        first = len(self._choices)
        self._choices += values
        return first

    def _lines(self) -> tuple[Array, Array, Array, Array]:
        lines, needs = np.zeros(len(self.units), kinds.LINE), list[tuple[float, int]]()
        tables = list({id(unit.transitions): unit.transitions for unit in self.problem.units}.values())
        charged = [each for each in tables if each.cost.any() or each.clean.any()]
        fill(lines[self.packers], last=NONE, charges=NONE, clean_every=FAR)
        for line, unit in ((line, self.problem.units[k]) for line, k in enumerate(self.units) if k != NONE):
            record = lines[line]
            work, cleaning = ([(n, resource) for resource, n in own.items() if n] for own in unit.needs.values())
            fill(record, ready_at=unit.ready_at, free_at=unit.free_at, last=NONE if unit.last is None else unit.last)
            fill(record, clean_every=unit.clean_every, clean_hours=unit.clean_hours)
            fill(record, first_need=len(needs), work_needs=len(work), clean_needs=len(cleaning))
            record["table"] = tables.index(unit.transitions)
            record["charges"] = charged.index(unit.transitions) if unit.transitions in charged else NONE
            self._closed.assign(record, self._calendars[unit.name])
            needs += work + cleaning
        changeover = np.stack([each.hours for each in tables])
        charges = np.zeros((len(charged), *changeover.shape[1:], 2))
        for table, each in zip(charges, charged, strict=True):
            table[..., kinds.CHARGE], table[..., kinds.NEEDS_CLEANING] = each.cost, each.clean
        return lines, np.array(needs, kinds.NEED), np.minimum(changeover, FAR, out=changeover), charges

    def _groups(self) -> tuple[Array, Array]:
        groups = np.zeros(len(self.problem.groups), kinds.GROUP)
        piped, tanks = np.zeros((len(self.units), len(groups)), bool), 0
        for index, group in enumerate(self.problem.groups):
            fill(groups[index], capacity=group.capacity, clean_hours=group.clean_hours)
            fill(groups[index], first_tank=tanks, tanks=len(group.tanks))
            self._closed.assign(groups[index], self._calendars[group.tanks[0]])
            piped[[self.line_of[unit] for unit in group.piped], index] = True
            tanks += len(group.tanks)
        return groups, piped

    def _bases(self) -> Array:
        bases = np.zeros(len(self.materials), kinds.BASE)
        for base in (item.base for item in self.problem.items):
            record, largest = bases[base.index], 0.0
            mixers = sorted(base.mixers, key=lambda unit: -base.mixers[unit])
            groups = sorted(base.least, key=self._by_size)
            for unit, rate in base.mixers.items():
                line = self.line_of[unit]
                self.pace[line, base.index] = 1 / rate
                windows = self.calendar(line).windows
                longest = max((b - a for a, b in windows if a < self.problem.horizon), default=math.inf)
                largest = max(largest, rate * min(longest, self.lines[line]["clean_every"]))
            for group in base.least:
                self.least[base.index, group] = smallest_batch(self.problem, base, group)
            largest = min(
                largest or math.inf, max((self.problem.groups[g].capacity for g in groups), default=FAR * FAR)
            )
            fill(record, ageing=base.ageing, max_hold=base.max_hold, release=base.release, largest=largest)
            fill(record, first_mixer=self._list(self.line_of[unit] for unit in mixers), mixers=len(mixers))
            fill(record, first_group=self._list(groups), groups=len(groups))
        return bases

    def _by_size(self, group: int) -> float:
        return -self.problem.groups[group].capacity

    def _items(self) -> tuple[Array, Array]:
        problem, orders = self.problem, list[tuple[float, float, float]]()
        items = np.zeros(len(problem.items), kinds.ITEM)
        for item in problem.items:
            record, packers = items[item.index], [self.line_of[unit] for unit in item.packers]
            # Under hard due times, lateness is counted in hours.
            own = [(o.through, min(o.due, FAR), o.late_cost if problem.soft_due else 1.0) for o in item.orders]
            if not own or own[-1][0] < item.total * (1 - 1e-9):
                own.append((item.total, FAR, 0.0))
            fill(record, total=max(0.0, item.total), demand=item.demand, last_pack=NONE)
            fill(
                record, first_order=len(orders), orders=len(own), first_packer=self._list(packers), packers=len(packers)
            )
            record["shortage_cost"] = -1.0 if item.shortage_cost is None else item.shortage_cost
            is_round = problem.only_packs and is_whole(item.total)
            record["whole_from"] = DECODING.whole_units_from if is_round else FAR * FAR
            self.pace[packers, item.index] = [1 / rate for rate in item.packers.values()]
            orders += own
        return items, np.array(orders, kinds.ORDER)

    def _sizes(self, item: Item, packer: int) -> list[Size]:
        """Of a product's batches, for this packer."""
        base, record, sizes = item.base, self.bases[item.index], []
        hours = min(base.max_hold - base.ageing, self.lines[packer]["clean_every"])
        for group in (group for group in base.least if self.piped[packer, group]):
            least = float(self.least[base.index, group])
            most = min(self.problem.groups[group].capacity, record["largest"], hours / self.pace[packer, item.index])
            if most >= least * (1 - 1e-9):
                sizes.append((least, max(least, most)))
        return sizes

    def _sums(self) -> tuple[Array, Array]:
        problem = self.problem
        sums, ranges = np.zeros((self.packers, len(problem.items), 2), np.int64), [np.array([[0.0, FAR * FAR]])]
        sums[..., 1] = 1
        known: dict[tuple[Any, ...], tuple[int, int]] = {}
        count = 1
        for item in () if problem.only_packs else problem.active:
            for packer in (self.line_of[unit] for unit in item.packers):
                key = (item.base.to_mix, tuple(self._sizes(item, packer)))
                if key not in known:
                    ranges.append(_totals(key[1], item.base.to_mix))
                    known[key], count = (count, len(ranges[-1])), count + len(ranges[-1])
                sums[packer, item.index] = known[key]
        return sums, np.concatenate(ranges)

    def _neighbours(self, random: np.random.Generator) -> Array:
        active, near = self.problem.active, np.zeros((self.packers, len(self.items), 2, EXCHANGES.neighbours), np.int32)
        for packer in range(self.packers):
            own = np.array([item.index for item in active if self.pace[packer, item.index]], np.int64)
            if len(own):
                near[packer] = own[0]
                hours = self.changeover[self.lines[packer]["table"]][np.ix_(own, own)]
                # A product that this packer is slow at is a poor neighbour too.
                work = self.pace[: self.packers, own] * [self.items[index]["total"] for index in own.tolist()]
                slower = work[packer] - np.where(work > 0, work, np.inf).min(axis=0)
                hours = hours + random.random(hours.shape) * 1e-6 + np.diag(np.full(len(own), 2 * FAR))
                ranks = np.arange(EXCHANGES.neighbours) % max(1, len(own) - 1)
                for direction, distances in ((SUCCESSORS, hours), (PREDECESSORS, hours.T)):
                    near[packer, own, direction] = own[np.argsort(distances + slower, axis=1)[:, ranks]]
        return near


def _totals(sizes: Sequence[Size], wanted: float) -> Array:
    """Where whole tanks add up in too many ways, only those of one way to make the total."""
    ranges = reachable(sizes, max(0.0, wanted), _MOST_RANGES)
    if ranges is None:
        tanks = whole_tanks(exact(wanted), [most for _, most in sizes])
        sums = np.cumsum([0.0, *(size for size, count in tanks.items() for _ in range(count))])
        ranges = np.column_stack([sums, sums])
    return ranges
