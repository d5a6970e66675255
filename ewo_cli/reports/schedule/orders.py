"""Whether each order is made in time, and with how much to spare."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports.page import Column, Finding, Grid, Section, filled_grid
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.deliveries import Delivery
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.schedule.waits import Wait
from ewo_cli.reports.wording import amount, hours, ratio
from ewo_cli.scheduling.instance.recipes import bases_in


def shortages(orders: list[Delivery]) -> dict[str, float]:
    """What is neither made nor in stock, by product."""
    short: dict[str, float] = defaultdict(float)
    for row in (row for row in orders if row.short):
        short[row.order.product] += row.short
    return short


def delivery_findings(timeline: Timeline, orders: list[Delivery]) -> Iterator[Finding]:
    short = sorted(shortages(orders).items(), key=lambda each: -each[1])
    late = sorted((row for row in orders if row.order.late_hours), key=lambda row: -row.order.late_hours)
    if short:
        lacking, names = sum(each for _, each in short), listed(f"{name} by {amount(each)}" for name, each in short)
        yield Finding("bad", f"{amount(lacking)} of the demand is not made.", f"Short: {names}.", "orders")
    if late:
        noun = "order" if len(timeline.plant.orders) else "product"
        names = listed([f"{row.name} by {lateness(row.order.late_hours)}" for row in late])
        yield Finding("bad", f"{counted(len(late), f'{noun} is', f'{noun}s are')} late.", f"{names}.", "orders")
    if not short and not late:
        on_time = ", and on time" if any(row.order.due is not None for row in orders) else ""
        in_stock = " or in stock" if any(row.from_stock for row in orders) else ""
        yield Finding("good", f"All demand is made{in_stock}{on_time}.")


def lateness(late: float) -> str:
    return hours(late) if late >= 1 else f"{late * 60:.0f} min" if late >= 1 / 60 else "under a minute"


def _orders(timeline: Timeline, orders: list[Delivery]) -> Grid:
    def urgency(row: Delivery) -> tuple[float, float, bool, float]:
        return -row.order.late_hours, -row.short, row.slack is None, row.slack or 0.0

    is_dated = any(row.order.due is not None for row in orders)
    rows = sorted(orders, key=urgency) if len(timeline.plant.orders) or is_dated else []
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.order.product for row in rows],
        Column("Order"): [row.order.order for row in rows],
        Column("Quantity", "amount"): [row.order.quantity for row in rows],
        Column("From stock", "amount"): [row.from_stock or None for row in rows],
        Column("Short", "amount"): [row.short or None for row in rows],
        **times(timeline, "Due", (row.order.due for row in rows)),
        **times(timeline, "In quarantine from", (row.packed if row.quarantine else None for row in rows)),
        **times(timeline, "Done", (None if row.packed is None else row.order.done for row in rows)),
        Column("Hours late", "hours"): [row.order.late_hours or None for row in rows],
        Column("Slack, h", "hours"): [row.slack for row in rows],
        Column("Packer"): [row.last and row.last.line for row in rows],
    }
    note = "The late ones first, then the tightest. Slack is the packer's open hours between done and due."
    note += " Quarantine is taken off first." * any(row.quarantine for row in rows)
    return filled_grid("Orders", columns, note)


def _waits(waits: dict[Delivery, Wait]) -> Grid:
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.order.product for row in waits],
        Column("Order"): [row.order.order for row in waits],
        Column("Hours late", "hours"): [row.order.late_hours for row in waits],
        Column("Waited for"): [wait.cause for wait in waits.values()],
        Column("What the schedule shows"): [wait.story for wait in waits.values()],
    }
    note = "From the pack that finishes each order back along its route: the last thing to come free before each start."
    return filled_grid("What late orders waited for", columns, note)


def _products(timeline: Timeline) -> Grid:
    results, direct = timeline.report.products, bases_in(timeline.plant)
    # Of a product's draws, that which comes nearest to its base's limit, or else the longest.
    holds: dict[str, list[tuple[float, float, float | None]]] = defaultdict(list)
    for draw in (draw for pack in timeline.packs for draw in pack.inputs):
        held, limit = draw.end - draw.source.end, timeline.bases[draw.source.item].max_hold_hours
        holds[draw.by.item].append((-math.inf if limit is None else held - limit, held, limit))
    tightest = [max(holds[row.product], key=lambda hold: hold[:2], default=(None, None, None)) for row in results]
    rows = [timeline.products[row.product] for row in results]
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.product for row in results],
        Column("Base"): [", ".join(direct[row.product]) or None for row in results],
        Column("Demand", "amount"): [row.demand for row in results],
        Column("In stock", "amount"): [row.stock or None for row in rows],
        Column("Made", "amount"): [row.made for row in results],
        Column("Of demand", "share"): [ratio(a.made + b.stock, a.demand) for a, b in zip(results, rows, strict=True)],
        Column("Batches", "count"): [row.batches if timeline.batches else None for row in results],
        **times(timeline, "Packed by", (row.finish for row in results)),
        Column("Quarantine, h", "hours"): [row.quarantine_hours or None for row in rows],
        Column("Hours late", "hours"): [row.late_hours or None for row in results],
        Column("Longest hold, h", "hours"): [held for _, held, _ in tightest],
        Column("Hold allowed, h", "hours"): [limit for *_, limit in tightest],
    }
    note = "A batch is held from the end of its making to the end of the draw on it." if timeline.batches else ""
    note += " The share of demand counts finished stock too." * any(row.stock for row in rows)
    return filled_grid("Products", columns, note.strip())


def orders_section(timeline: Timeline, orders: list[Delivery], waits: dict[Delivery, Wait]) -> Section:
    grid = _orders(timeline, orders)
    return Section("orders", "Orders" if grid.rows else "Products", [grid, _waits(waits), _products(timeline)])
