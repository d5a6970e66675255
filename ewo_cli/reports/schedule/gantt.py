"""The data of the Gantt chart, which assets/gantt.js draws."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart
from ewo_cli.reports.schedule.orders import Delivery, lateness
from ewo_cli.reports.schedule.resources import Use
from ewo_cli.reports.schedule.timeline import Span, Timeline
from ewo_cli.reports.wording import amount
from ewo_cli.scheduling.solution import Batch

_ROW_PIXELS = 28
_SMALL_ROW_PIXELS = 18
_MANY_ROWS = 30


def _materials(timeline: Timeline) -> list[dict[str, Any]]:
    """A product takes its base's colour, so that a base can be followed from its mixer to its packers."""
    schedule, plant = timeline.schedule, timeline.plant
    made = {batch.product for batch in schedule.batches} | {pack.product for pack in schedule.packs}
    own = [name for name, row in timeline.products.items() if not row.base]
    bases = {name: at for at, name in enumerate(name for name in (*plant.bases.column("base"), *own) if name in made)}
    materials = [{"name": name, "colour": charts.colour(at), "base": at} for name, at in bases.items()]
    for name, row in timeline.products.items():
        if row.base and name in made:
            base = bases.get(row.base)
            materials.append(
                {"name": name, "colour": charts.colour(len(materials) if base is None else base), "base": base}
            )
    return materials


def _batch(timeline: Timeline, batch: Batch, material: int) -> dict[str, Any]:
    packers, waste = ", ".join(dict.fromkeys(pack.packer for pack in batch.packs)), timeline.waste(batch)
    return {
        "name": batch.name,
        "material": material,
        "quantity": amount(batch.quantity) + (f", of which {amount(waste)} is waste" if waste else ""),
        "route": [batch.mixer or "opening stock", batch.tank, *([packers] if packers else [])],
    }


def _note(timeline: Timeline, span: Span) -> str:
    if span.pack:
        return "" if span.batch and span.batch.draws is None else f"{amount(span.pack.quantity)} of {span.pack.product}"
    if span.activity == "emptying" and span.batch:
        before, after = (amount(round(level * timeline.tanks[span.batch.tank].capacity, 6)) for level in span.level)
        return f"{span.note}, from {before} to {after}"
    return span.note


def _resource_spans(row: int, steps: list[Use]) -> Iterator[tuple[Any, ...]]:
    most = max((max(step.used, step.capacity) for step in steps), default=0.0) or 1.0
    for step in steps:
        times, note = (round(step.start, 4), round(step.end, 4)), f"{amount(step.used)} of {amount(step.capacity)}"
        note += f", by {', '.join(step.lines)}" if step.lines else ""
        for activity, level in (("available", step.capacity / most), ("in use", step.used / most)):
            if level:
                yield row, activity, *times, round(level, 3), round(level, 3), None, None, note


def gantt(timeline: Timeline, orders: list[Delivery], use: dict[str, list[Use]]) -> Chart:
    plant, batches, equipment = timeline.plant, timeline.schedule.batches, timeline.equipment
    materials, rows = _materials(timeline), [*equipment, *use]
    material = {each["name"]: at for at, each in enumerate(materials)}
    number = {id(batch): at for at, batch in enumerate(batches)}
    packer_rows = {name: row for row, name in enumerate(equipment)}
    spans = [
        (
            *(row, span.activity, *(round(value, 4) for value in (span.start, span.end, *span.level))),
            *(number.get(id(span.batch)), material.get(span.material), _note(timeline, span)),
        )
        for row, name in enumerate(equipment)
        for span in timeline.spans[name]
    ]
    spans += [span for row, steps in enumerate(use.values(), len(equipment)) for span in _resource_spans(row, steps)]
    firsts = {len(timeline.mixers), len(equipment) - len(timeline.packers), len(equipment)}
    data = {
        "axis": charts.row_axis(rows),
        "rows": rows,
        "groups": sorted(firsts - {0, len(rows)}),
        "start": plant.start and plant.start.isoformat(timespec="seconds"),
        "zone": plant.time_zone,
        "end": max([timeline.report.makespan or plant.horizon_hours, *(c.end for c in timeline.schedule.cleanings)]),
        "horizon": plant.horizon_hours,
        "now": timeline.now,
        "materials": materials,
        "batches": [_batch(timeline, batch, material[batch.product]) for batch in batches],
        "spans": spans,
        "late": [
            (
                packer_rows[row.packer],
                round(row.order.done or 0, 4),
                f"{row.name} is {lateness(row.order.late_hours)} late",
            )
            for row in orders
            if row.order.late_hours and row.packer
        ],
    }
    note = "Drag with the mouse to zoom, and double-click to go back. Click a bar or a name to pick it out."
    note += " A tank's row shows its level." * bool(batches) + " Products take their base's colour." * bool(
        len(plant.bases)
    )
    height = 60 + len(rows) * (_ROW_PIXELS if len(rows) <= _MANY_ROWS else _SMALL_ROW_PIXELS)
    return Chart("Gantt chart", data, note, height, script="gantt")
