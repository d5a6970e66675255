"""Which packs fill each order, and which orders each batch goes to in the end."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.scheduling.check import OrderResult
from ewo_cli.scheduling.instance.orders import orders_of
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE


@dataclass(eq=False)
class Delivery:
    order: OrderResult
    release: float
    from_stock: float
    fills: dict[Task, float] = field(default_factory=dict)  # its packs, and when each begins on it
    last: Task | None = None  # the pack that finishes it
    packed: float | None = None  # when that is, so before any quarantine
    slack: float | None = None  # its packer's open hours from then until it would be late, within the horizon

    @property
    def short(self) -> float:
        return self.order.quantity - self.order.made if more(self.order.quantity, self.order.made) else 0.0

    @property
    def name(self) -> str:
        return f"{self.order.product} for order {self.order.order}" if self.order.order else self.order.product

    @property
    def quarantine(self) -> float:
        return 0.0 if self.packed is None else (self.order.done or 0.0) - self.packed


class _Slice(NamedTuple):
    """A stretch of time in which the same packs yield at steady rates."""

    start: float
    end: float
    quantity: float
    packs: list[Task]


def _slices(timeline: Timeline, packs: list[Task]) -> Iterator[_Slice]:
    changes: dict[float, list[tuple[Task, float | None]]] = defaultdict(list)
    at_once: dict[float, list[Task]] = defaultdict(list)
    for pack in packs:
        parts = [(start, end) for start, end in timeline.working(pack) if end > start + TIME_TOLERANCE]
        length = sum(end - start for start, end in parts)
        for start, end in parts:
            changes[start].append((pack, pack.quantity / length))
            changes[end].append((pack, None))
        if not parts:
            at_once[pack.end].append(pack)
    rates: dict[Task, float] = {}
    for start, end in pairwise([*sorted({*changes, *at_once}), math.inf]):
        yield from (_Slice(start, start, pack.quantity, [pack]) for pack in at_once[start])
        for pack, rate in changes[start]:
            if rate is None:
                del rates[pack]
            else:
                rates[pack] = rate
        if rates:
            yield _Slice(start, end, sum(rates.values()) * (end - start), list(rates))


def _fill(rows: list[Delivery], slices: Iterator[_Slice]) -> None:
    """The orders of one product take what is packed, one after the other."""
    current, low, wanted = next(slices, None), 0.0, 0.0
    for row in rows:
        first, wanted = wanted, wanted + row.order.quantity - row.from_stock
        while current and more(wanted, max(first, low)):
            high = low + current.quantity
            if more(high, max(first, low)):
                begins = current.start + (current.end - current.start) * max(0.0, first - low) / current.quantity
                for pack in current.packs:
                    row.fills.setdefault(pack, begins)
            if more(high, wanted):
                break
            current, low = next(slices, None), high


def deliveries(timeline: Timeline) -> list[Delivery]:
    packs, results, found = defaultdict(list), defaultdict(list), []
    for pack in timeline.packs:
        packs[pack.item].append(pack)
    for result in timeline.report.orders:
        results[result.product].append(result)
    for name, orders in orders_of(timeline.plant).items():
        stock, rows = timeline.products[name].stock, []
        for order, result in zip(orders, results[name], strict=True):
            taken = stock if more(order.quantity, stock) else order.quantity
            rows.append(Delivery(result, order.release, taken))
            stock = max(0.0, stock - taken)
        _fill(rows, _slices(timeline, packs[name]))
        for row in rows:
            if row.order.done is not None and (row.fills or row.order.late_hours):
                _finish(timeline, row, packs[name])
        found += [row for row in rows if row.order.quantity or row.order.late_hours]
    return found


def _finish(timeline: Timeline, row: Delivery, packs: list[Task]) -> None:
    """A product without rows in `orders` is done with its surplus, so its last pack need not be one that fills it."""
    quarantine = timeline.products[row.order.product].quarantine_hours
    row.packed = packed = (row.order.done or 0.0) - quarantine
    candidates = [*reversed(row.fills), *packs]
    row.last = next((pack for pack in candidates if pack.start < packed <= pack.end + TIME_TOLERANCE), packs[-1])
    if row.order.due is not None and not row.order.late_hours:
        until = min(row.order.due - quarantine, timeline.plant.horizon_hours)
        row.slack = max(0.0, timeline.calendars[row.last.line].open_between(packed, until))


def orders_reached(timeline: Timeline, orders: list[Delivery]) -> dict[Task, set[int]]:
    """For each task, the places in `orders` of those that it fills, itself or through later stages."""
    reached: dict[Task, set[int]] = {task: set() for task in timeline.tasks}
    for place, row in enumerate(orders):
        upstream = list(row.fills)
        while upstream:
            if place not in reached[task := upstream.pop()]:
                reached[task].add(place)
                upstream += [draw.source for draw in task.inputs]
    return reached
