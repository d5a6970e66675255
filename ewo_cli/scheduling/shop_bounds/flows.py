"""The relaxation in which each task is spread evenly over its time, and any line works on many items at once.

It counts batches, waste, shortage, shortfall and lateness together, within the hours of lines and crews, the deliveries
and the room for closing stock. Under `output`, its cost is the demand that is not met.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ewo_cli.scheduling.bounds.capacity import Machine, with_cleanings
from ewo_cli.scheduling.shop import Mode, Order
from ewo_cli.scheduling.shop_bounds.earliest import Earliest, top_rate
from ewo_cli.scheduling.shop_bounds.program import MixedProgram, Weights
from ewo_cli.scheduling.shop_bounds.work import fresh_at_the_horizon, left_to_pack, room_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE

MOST_PERIODS = 40
MOST_COLUMNS = 8_000


class MayBeShort(NamedTuple):
    wanted: float  # that is left to pack
    most: float  # of that
    shortage_cost: float


class Hours(NamedTuple):
    """The rows that limit the work of a line."""

    open: list[int]  # by period
    between_cleanings: list[int]  # by period, if it has any
    in_all: int


class Filling(NamedTuple):
    """How an order is filled."""

    product: int
    quantity: float
    columns: dict[int, int]  # by period: what is packed for it
    lateness: dict[int, float]  # by period: what it costs to pack all of it then


def period_edges(earliest: Earliest) -> list[float]:
    """They lie where orders are due or released and where materials come. There are none if the plant is too large."""
    shop, now = earliest.shop, earliest.past.now
    columns = sum(len(modes) + len(item.orders) + 1 for item, modes in zip(shop.items, earliest.modes, strict=True))
    if not (count := min(MOST_PERIODS, MOST_COLUMNS // columns)) or now >= shop.horizon:
        return []
    times = {time for item in shop.items for order in item.orders for time in (order.due, order.release)}
    times |= {time for material in shop.materials for time, _ in material.deliveries}
    events = sorted(time for time in times if now < time < shop.horizon)
    events = events[:: math.ceil(len(events) / count) or 1]
    even = np.linspace(now, shop.horizon, count - len(events) + 1).tolist() if events and shop.soft_due else []
    return sorted({now, *events, *(round(time, 2) for time in even[1:-1]), shop.horizon})


def has_limits(earliest: Earliest) -> bool:
    """Whether no base could be worth making in any quantity at all, only to be rid of dearer waste."""
    items = earliest.shop.items
    return not any(
        top_rate(mode) == math.inf and any(items[base].waste_cost for base in item.bases)
        for item, modes in zip(items, earliest.modes, strict=True)
        for mode in (() if item.is_product else modes)
    )


class Flows:
    """For some items, which must include all that draw on them and all that they draw on.

    Lateness is counted only where there are several periods.
    """

    def __init__(
        self, earliest: Earliest, items: Sequence[int], edges: Sequence[float], optional: Mapping[int, MayBeShort]
    ) -> None:
        self.earliest, self.shop, self.optional = earliest, earliest.shop, optional
        self.program, self.periods, self.ends = MixedProgram(), list(pairwise(edges)), edges[1:]
        self._lines: dict[int, Hours] = {}
        self._crews: dict[int, list[int]] = {}
        self._materials: dict[int, list[int]] = {}
        self._places: dict[int, int] = defaultdict(lambda: self.program.row(1.0))
        self._plenties: dict[int, float] = {}
        self._most = {k: sum(sum(self._rooms(k, mode)) for mode in earliest.modes[k]) for k in items}
        # By item. For a product the rows of `_stock` say what is packed in each period, and for a base what is aged.
        self._stock: dict[int, list[int]] = {}
        self._total: dict[int, int] = {}
        self._fresh: dict[int, int] = {}
        self._drawable: dict[int, int] = {}
        self.fillings: list[Filling] = []
        # By item and line: the column of its quantity in each period, and that of its number of tasks.
        self.made: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
        self.tasks: dict[tuple[int, int], int] = {}
        self._spent: dict[int, tuple[float, range]] = {}
        for index in sorted(items, key=earliest.rank.__getitem__):
            constant, first = self.program.constant, self.program.width
            (self._product if self.shop.items[index].is_product else self._base)(index)
            for mode in earliest.modes[index]:
                self._mode(index, mode)
            self._spent[index] = self.program.constant - constant, range(first, self.program.width)

    def cost_at_least(self, floors: Iterable[tuple[Sequence[int], float]]) -> None:
        """Takes in bounds on what sets of items cost beside their lateness. A set comes after those inside it."""
        late = {column for each in self.fillings for column in each.columns.values()}
        paid: dict[int, list[int]] = defaultdict(list)  # by a set's first item: what makes up for its floor
        for items, least in floors:
            columns = [c for index in items for c in (*self._spent[index][1], *paid[index]) if c not in late]
            paid[items[0]] += self.program.costs_at_least(least - sum(self._spent[k][0] for k in items), columns)

    def _carried(self, by_then: Sequence[float], most: float) -> list[int]:
        """A row for each period, for what is there by its end. What a period leaves carries over."""
        rows = [self.program.row(total - before) for before, total in pairwise([0.0, *by_then])]
        for this, following in pairwise(rows):
            self.program.column(0.0, most, ((this, 1.0), (following, -1.0)))
        return rows

    def _rooms(self, index: int, mode: Mode) -> list[float]:
        """The most that it can make in each period."""
        start, calendar = self.earliest.start(index, mode), self.earliest.lines.calendar(mode.line, mode.needs)
        if (rate := top_rate(mode)) == math.inf:
            return [self._plenty(index) * (end >= start - TIME_TOLERANCE) for end in self.ends]
        machine = Machine(calendar, start, rate)
        return [max(0.0, machine.done_by(end) - machine.done_by(first)) for first, end in self.periods]

    def _plenty(self, index: int) -> float:
        """More than is of any use, for a mode that has no top rate."""
        earliest, item = self.earliest, self.shop.items[index]
        if index not in self._plenties:
            made = (
                (share, self._rooms(user, mode))
                for user, share in earliest.users[index]
                for mode in earliest.modes[user]
            )
            wanted = item.most + item.closing_stock + sum(share * sum(rooms) for share, rooms in made)
            self._plenties[index] = wanted + max(mode.least + mode.step for mode in earliest.modes[index])
        return self._plenties[index]

    def _base(self, index: int) -> None:
        earliest, item, program = self.earliest, self.shop.items[index], self.program
        given, held = earliest.past.given[index], sum(batch.left for batch in earliest.past.given[index])
        aged = [(earliest.aged(index, batch.made_at) - TIME_TOLERANCE, batch.left) for batch in given]
        by_then = [sum(left for time, left in aged if time <= end) for end in self.ends]
        self._stock[index], self._total[index] = self._carried(by_then, held + self._most[index]), program.row(held)
        self._drawable[index] = program.row(held)
        program.constant += item.waste_cost * sum(batch.left for batch in earliest.past.leftovers.get(index, ()))
        if not item.closing_stock:
            return
        self._fresh[index] = program.row(fresh_at_the_horizon(earliest, index))
        kept = [(self._total[index], 1.0), (self._fresh[index], 1.0)]
        if item.shortfall_cost is None:
            kept.append((program.row(-item.closing_stock), -1.0))
        if item.storage != "free":
            kept.append((stored := program.row(0.0), 1.0))
            for place, room in room_for(earliest, index).items():
                program.count(0.0, 1.0, [(stored, -room), (self._places[place], 1.0)])
        program.constant += (item.shortfall_cost or 0.0) * item.closing_stock
        program.column(-item.waste_cost - (item.shortfall_cost or 0.0), item.closing_stock, kept)

    def _product(self, index: int) -> None:
        earliest, item, before = self.earliest, self.shop.items[index], 0.0
        self._stock[index] = [self.program.row(0.0) for _ in self.periods]
        is_own_base = any(self.shop.items[base].private for base in item.bases)  # Its batches decide its surplus.
        most = max(0.0, item.most - earliest.past.packed.get(index, 0.0))
        self._total[index] = self.program.row(self._most[index] if is_own_base else most)
        short = self.program.row(
            self.optional[index].most - self.optional[index].wanted if index in self.optional else 0.0
        )
        for order in item.orders:
            if (left := left_to_pack(earliest, index, order.through)) > before:
                self._order(index, order, left, left - before, short)
                before = left

    def _order(self, index: int, order: Order, left: float, quantity: float, short: int) -> None:
        """Each late unit pays its share of the order's cost, from the due time until half the order's work later.

        Where the order is late even with the plant to itself, each unit pays at least its share of that instead.
        """
        earliest, modes, covered = self.earliest, self.earliest.modes[index], self.program.row(-quantity)
        if index in self.optional:
            self.program.column(self.optional[index].shortage_cost, quantity, [(covered, -1.0), (short, -1.0)])
        # A vessel's work, and work beside a frozen pack, may count for an order before its release.
        is_frozen = earliest.past.packed_by_now(index) < earliest.past.packed.get(index, 0.0)
        release = 0.0 if is_frozen or any(mode.fixed for mode in modes) else order.release
        by = math.inf if self.shop.soft_due else order.due
        weight = order.late_cost / quantity * (self.shop.soft_due and len(self.periods) > 1)
        machines = [
            Machine(earliest.lines.calendar(m.line, m.needs), max(release, earliest.start(index, m)), top_rate(m))
            for m in modes
        ]
        machines = [machine for machine in machines if machine.start <= min(by, self.shop.horizon) + TIME_TOLERANCE]
        rate = sum(machine.rate for machine in machines)
        alone = 0.0
        if weight and order.due < self.shop.horizon and index not in self.optional:
            done = earliest.made(index, left, self.shop.items[index].done_with_surplus).time
            alone = max(0.0, min(done, self.shop.horizon) - order.due)
        self.fillings.append(filling := Filling(index, quantity, {}, {}))
        for k, (start, end) in enumerate(self.periods if machines else ()):
            first, room = max(start, min(machine.start for machine in machines)), quantity
            if rate < math.inf:
                room = sum(machine.done_by(min(end, by)) - machine.done_by(min(start, by)) for machine in machines)
                first = min(m.calendar.start_at(m.calendar.open_by(max(start, m.start))) for m in machines)
            if room > 0:
                late = first - order.due + quantity / rate / 2 if first >= order.due else 0.0
                late = max(alone, first - order.due) if alone else late
                weights = [(covered, -1.0), (self._stock[index][k], 1.0)]
                filling.columns[k] = self.program.amount(weight * late, min(quantity, room * (1 + 1e-9)), weights)
                filling.lateness[k] = weight * late * quantity

    def _mode(self, index: int, mode: Mode) -> None:
        item, program, rooms = self.shop.items[index], self.program, self._rooms(index, mode)
        if not any(rooms):
            return
        worked, cleaned, in_all = self.line(mode.line)
        weights = [(in_all, mode.pace), (self._total[index], 1.0 if item.is_product else -1.0)]
        weights += [(self._fresh[index], -1.0)] if item.closing_stock else []
        weights += self._tasks(index, mode, sum(rooms))
        weights += [(rows[b], share) for b, share in item.bases.items() for rows in (self._total, self._drawable)]
        cost = item.waste_cost - sum(self.shop.items[base].waste_cost * share for base, share in item.bases.items())
        hours, start = 1 / top_rate(mode), self.earliest.start(index, mode)
        for k, (room, (first, _)) in enumerate(zip(rooms, self.periods, strict=True)):
            if not room:
                continue
            own = [*weights, (worked[k], hours), *((self._stock[b][k], share) for b, share in item.bases.items())]
            own += [(row, hours) for row in cleaned[k : k + 1]]
            own += [(self.crew(resource)[k], need * hours) for resource, need in mode.needs.items()]
            own += [(self._material(material)[k], share) for material, share in item.materials.items()]
            usable = max(k, bisect_left(self.ends, self.earliest.aged(index, max(first, start)) - TIME_TOLERANCE))
            own += [(row, -1.0) for row in self._stock[index][usable : usable + 1]]
            self.made[index, mode.line][k] = program.amount(cost, room * (1 + 1e-9), own)

    def _tasks(self, index: int, mode: Mode, room: float) -> Weights:
        """Adds the number of its tasks, and gives what a unit of its quantity adds to the rows that tie the two."""
        item, program = self.shop.items[index], self.program
        cost = self.shop.costs.batch * self.shop.lines[mode.line].mixes
        drawable = [] if item.is_product else [(self._drawable[index], -1.0)]
        if not (cost or mode.fixed or mode.least):
            return drawable
        most, at_most, at_least = min(mode.most, max(room, mode.least)), program.row(0.0), program.row(0.0)
        weights = [(at_most, -most), (at_least, mode.least), (self.line(mode.line).in_all, mode.fixed or 0.0)]
        useful = min(most, self._drawn_while_fresh(index))
        enough = math.ceil(room / (mode.least or useful or most)) + 1
        self.tasks[index, mode.line] = program.count(cost, enough, [*weights, *((row, -useful) for row, _ in drawable)])
        tied = [(at_most, 1.0), (at_least, -1.0)]
        if mode.step and mode.least < mode.most:
            above, below = program.row(0.0), program.row(0.0)
            program.count(0.0, math.ceil(room / mode.step) + 1, [(above, -mode.step), (below, mode.step)])
            tied += [(above, 1.0), (below, -1.0)]
        return tied

    def _drawn_while_fresh(self, index: int) -> float:
        """The most that the lines can draw from one batch."""
        item, rates = self.shop.items[index], defaultdict[int, float](float)
        for user, share in self.earliest.users[index]:
            for mode in self.earliest.modes[user]:
                if mode.fixed is not None:
                    return math.inf
                rates[mode.line] = max(rates[mode.line], share / mode.pace)
        return sum(rates.values()) * (item.max_hold - item.ageing) if rates else math.inf

    def line(self, line: int) -> Hours:
        if line not in self._lines:
            past = self.earliest.past
            machine = Machine(past.calendars[line], max(past.now, self.earliest.lines.states[line][0]))
            rows = [self.program.row(machine.done_by(end) - machine.done_by(start)) for start, end in self.periods]
            cleaned = with_cleanings(self.shop.lines[line], machine, self.shop.horizon)
            by_then = [cleaned.done_by(end) for end in self.ends]
            between = self._carried(by_then, by_then[-1]) if cleaned is not machine and len(rows) > 1 else []
            self._lines[line] = Hours(rows, between, self.program.row(by_then[-1]))
        return self._lines[line]

    def crew(self, resource: int) -> list[int]:
        """The rows of its hours in each period."""
        if resource not in self._crews:
            steps = list(pairwise([*self.shop.resources[resource].steps, (math.inf, 0.0)]))
            self._crews[resource] = [
                self.program.row(sum(size * max(0.0, min(end, b) - max(start, a)) for (a, size), (b, _) in steps))
                for start, end in self.periods
            ]
        return self._crews[resource]

    def _material(self, material: int) -> list[int]:
        if material not in self._materials:
            most = sum(self.shop.items[k].materials.get(material, 0.0) * made for k, made in self._most.items())
            delivered = self.earliest.past.delivered[material]
            by_then = [
                min(most, max([0.0, *(total for time, total in delivered if time < end)]))
                for end in (*self.ends[:-1], self.ends[-1] + TIME_TOLERANCE)
            ]
            self._materials[material] = self._carried(by_then, most)
        return self._materials[material]
