"""Whether each order is made in time, and with how much to spare."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports.page import Column, Finding, Grid, Section
from ewo_cli.reports.schedule.columns import grid_of, times
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, hours, ratio
from ewo_cli.scheduling.check import OrderResult
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE


@dataclass(frozen=True)
class Delivery:
    order: OrderResult
    packer: str | None  # that finishes it
    slack: float | None  # that packer's open hours from then until it is due, within the horizon

    @property
    def short(self) -> float:
        return self.order.quantity - self.order.made if more(self.order.quantity, self.order.made) else 0.0

    @property
    def name(self) -> str:
        return f"{self.order.product} for order {self.order.order}" if self.order.order else self.order.product


def deliveries(timeline: Timeline) -> list[Delivery]:
    packs = defaultdict(list)
    for pack in timeline.schedule.packs:
        packs[pack.product].append(pack)
    found = []
    for order in (order for order in timeline.report.orders if order.quantity or order.late_hours):
        packer = slack = None
        if (done := order.done) is not None:
            own = packs[order.product]
            packer = next((p for p in own if p.start < done <= p.end + TIME_TOLERANCE), own[-1]).packer
            if order.due is not None and not order.late_hours:
                until = min(order.due, timeline.plant.horizon_hours)
                slack = max(0.0, timeline.calendars[packer].open_between(done, until))
        found.append(Delivery(order, packer, slack))
    return found


def delivery_findings(timeline: Timeline, orders: list[Delivery]) -> Iterator[Finding]:
    results = timeline.report.products
    short = sorted((row for row in results if more(row.demand, row.made)), key=lambda row: row.made - row.demand)
    late = sorted((row for row in orders if row.order.late_hours), key=lambda row: -row.order.late_hours)
    if short:
        lacking = sum(row.demand - row.made for row in short)
        names = listed([f"{row.product} by {amount(row.demand - row.made)}" for row in short])
        yield Finding("bad", f"{amount(lacking)} of the demand is not made.", f"Short: {names}.", "orders")
    if late:
        noun = "order" if len(timeline.plant.orders) else "product"
        names = listed([f"{row.name} by {lateness(row.order.late_hours)}" for row in late])
        yield Finding("bad", f"{counted(len(late), f'{noun} is', f'{noun}s are')} late.", f"{names}.", "orders")
    if not short and not late:
        on_time = ", and on time" if any(row.order.due is not None for row in orders) else ""
        yield Finding("good", f"All demand is made{on_time}.")


def lateness(late: float) -> str:
    return hours(late) if late >= 1 else f"{late * 60:.0f} min" if late >= 1 / 60 else "under a minute"


def _orders(timeline: Timeline, orders: list[Delivery]) -> Grid:
    def urgency(row: Delivery) -> tuple[float, float, bool, float]:
        return -row.order.late_hours, -row.short, row.slack is None, row.slack or 0.0

    rows = sorted(orders, key=urgency) if any(row.order.due is not None for row in orders) else []
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.order.product for row in rows],
        Column("Order"): [row.order.order for row in rows],
        Column("Quantity", "amount"): [row.order.quantity for row in rows],
        Column("Short", "amount"): [row.short or None for row in rows],
        **times(timeline, "Due", (row.order.due for row in rows)),
        **times(timeline, "Done", (row.order.done for row in rows)),
        Column("Hours late", "hours"): [row.order.late_hours or None for row in rows],
        Column("Slack, h", "hours"): [row.slack for row in rows],
        Column("Packer"): [row.packer for row in rows],
    }
    note = "The late ones first, then the tightest. Slack is the packer's open hours between done and due."
    return grid_of("Orders", columns, note)


def _products(timeline: Timeline) -> Grid:
    holds, results = defaultdict(list), timeline.report.products
    for batch in timeline.schedule.batches:
        for pack in batch.packs:
            holds[pack.product].append(pack.end - batch.mix_end)
    bases = [timeline.products[row.product].base for row in results]
    limits = [timeline.bases[base or row.product].max_hold_hours for base, row in zip(bases, results, strict=True)]
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.product for row in results],
        Column("Base"): bases,
        Column("Demand", "amount"): [row.demand for row in results],
        Column("Made", "amount"): [row.made for row in results],
        Column("Of demand", "share"): [ratio(row.made, row.demand) for row in results],
        Column("Batches", "count"): [None if timeline.plant.only_packs else row.batches for row in results],
        **times(timeline, "Packed by", (row.finish for row in results)),
        Column("Hours late", "hours"): [row.late_hours or None for row in results],
        Column("Longest hold, h", "hours"): [max(holds[row.product], default=None) for row in results],
        Column("Hold allowed, h", "hours"): limits,
    }
    note = "A batch is held from the end of its mixing to the end of its packing." if timeline.schedule.batches else ""
    return grid_of("Products", columns, note)


def orders_section(timeline: Timeline, orders: list[Delivery]) -> Section:
    grid = _orders(timeline, orders)
    return Section("orders", "Orders" if grid.rows else "Products", [grid, _products(timeline)])
