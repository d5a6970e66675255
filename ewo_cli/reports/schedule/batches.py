"""A schedule's batches, and what is packed from each."""

from __future__ import annotations

from typing import Any

from ewo_cli.reports.page import Column, Section
from ewo_cli.reports.schedule.columns import grid_of, times
from ewo_cli.reports.schedule.timeline import Timeline


def batches_section(timeline: Timeline) -> Section:
    batches = timeline.schedule.batches
    columns: dict[Column, list[Any]] = {
        Column("Batch"): [batch.name for batch in batches],
        Column("Base" if len(timeline.plant.bases) else "Product"): [batch.product for batch in batches],
        Column("Quantity", "amount"): [batch.quantity for batch in batches],
        Column("Waste", "amount"): [timeline.waste(batch) or None for batch in batches],
        Column("Tank"): [batch.tank for batch in batches],
        Column("Fill", "share"): [batch.quantity / timeline.tanks[batch.tank].capacity for batch in batches],
        Column("Mixer"): [batch.mixer or "opening stock" for batch in batches],
        **times(timeline, "Mixed from", (batch.mix_start for batch in batches)),
        **times(timeline, "Packed from", (batch.pack_start if batch.packs else None for batch in batches)),
        **times(timeline, "Empty", (batch.pack_end for batch in batches)),
        Column("Packers"): [", ".join(dict.fromkeys(pack.packer for pack in b.packs)) or None for b in batches],
    }
    return Section("batches", "Batches", [grid_of("Batches", columns)])
