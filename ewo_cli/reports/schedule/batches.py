"""A schedule's batches, what goes into each and where it goes, and what is left at the horizon."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ewo_cli.files.wording import listed
from ewo_cli.reports.page import Column, Finding, Grid, Section, filled_grid
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.deliveries import Delivery
from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, share

# Of what is made of a base.
_MUCH_WASTE = 0.005
_MOST_NAMED = 6


def batch_findings(timeline: Timeline) -> Iterator[Finding]:
    batches, waste = timeline.batches, timeline.report.waste
    if waste and (part := waste / sum(batch.quantity for batch in batches)) > _MUCH_WASTE:
        worst = max(batches, key=lambda batch: batch.waste)
        detail = f"The most is {amount(worst.waste)} of batch {worst.name}, {worst.item}."
        yield Finding("warn", f"{amount(waste)} of base is wasted, {share(part)} of all.", detail, "batches")
    if lacking := sorted(timeline.report.shortfall.items(), key=lambda each: -each[1]):
        names = listed(f"{base} by {amount(short)}" for base, short in lacking)
        yield Finding("warn", "The closing stock is short.", f"{names}.", "batches")


def _batches(timeline: Timeline, orders: list[Delivery], reached: dict[Task, set[int]]) -> Grid:
    batches, tanks = timeline.batches, timeline.tanks
    names = [row.order.order or row.order.product for row in orders]

    def elsewhere(batch: Task) -> str | None:
        return None if batch.place in tanks else "in its line" if batch.place else "free"

    def named(texts: Iterator[str]) -> str | None:
        return listed(texts, _MOST_NAMED) or None

    columns: dict[Column, list[Any]] = {
        Column("Batch"): [batch.name for batch in batches],
        Column("Base" if len(timeline.plant.bases) else "Product"): [batch.item for batch in batches],
        Column("Quantity", "amount"): [batch.quantity for batch in batches],
        Column("Waste", "amount"): [batch.waste or None for batch in batches],
        Column("Kept", "amount"): [batch.kept or None for batch in batches],
        Column("Tank"): [batch.place if batch.place in tanks else None for batch in batches],
        Column("Fill", "share"): [b.quantity / tanks[b.place].capacity if b.place in tanks else None for b in batches],
        Column("Stored"): list(map(elsewhere, batches)),
        Column("Made on"): [batch.line or "opening stock" for batch in batches],
        **times(timeline, "Made from", (None if batch.opening else batch.start for batch in batches)),
        **times(timeline, "Drawn from", (min((d.start for d in b.outputs), default=None) for b in batches)),
        **times(timeline, "Empty", (None if batch.kept else batch.emptied for batch in batches)),
        Column("Drawn by"): [batch.drawers or None for batch in batches],
        Column("Of batches"): [named(draw.source.name for draw in batch.inputs) for batch in batches],
        Column("Into batches"): [named(d.by.name for d in batch.outputs if not d.by.is_pack) for batch in batches],
        Column("For orders"): [named(names[at] for at in sorted(reached[batch])) for batch in batches],
    }
    note = "Kept is what counts as closing stock at the horizon." if any(batch.kept for batch in batches) else ""
    return filled_grid("Batches", columns, note)


def batches_section(timeline: Timeline, orders: list[Delivery], reached: dict[Task, set[int]]) -> Section:
    columns = [Column("Base"), *(Column(title, "amount") for title in ("Wanted", "Kept", "Short"))]
    note = "In batches at the horizon, aged or not, and within their holding limit."
    short, wanted = timeline.report.shortfall, [(b.base, b.closing_stock) for b in timeline.plant.bases]
    rows = [(base, each, each - short.get(base, 0.0), short.get(base)) for base, each in wanted if each]
    closing = Grid("Closing stock", columns, rows, note)
    return Section("batches", "Batches", [_batches(timeline, orders, reached), closing])
