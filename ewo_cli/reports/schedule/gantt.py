"""The data of the Gantt chart, which assets/gantt.js draws."""

from __future__ import annotations

from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount

_ROW_PIXELS = 28
_SMALL_ROW_PIXELS = 18
_MANY_ROWS = 30


def gantt(timeline: Timeline) -> Chart:
    plant, batches, rows = timeline.plant, timeline.schedule.batches, timeline.resources
    made = {batch.product for batch in batches}
    products = {name: at for at, name in enumerate(name for name in timeline.products if name in made)}
    number = {id(batch): at for at, batch in enumerate(batches)}
    data = {
        "axis": charts.row_axis(rows),
        "rows": rows,
        "firstTank": len(timeline.mixers),
        "firstPacker": len(rows) - len(timeline.packers),
        "start": plant.start and plant.start.isoformat(timespec="seconds"),
        "zone": plant.time_zone,
        "end": max(
            [
                timeline.report.makespan or plant.horizon_hours,
                *(cleaning.end for cleaning in timeline.schedule.cleanings),
            ]
        ),
        "horizon": plant.horizon_hours,
        "products": [{"name": name, "colour": charts.colour(at)} for name, at in products.items()],
        "batches": [
            {
                "name": batch.name,
                "product": products[batch.product],
                "quantity": amount(batch.quantity),
                "route": [batch.mixer or "opening stock", batch.tank, batch.packer],
            }
            for batch in batches
        ],
        "spans": [
            (
                row,
                span.activity,
                *(round(value, 4) for value in (span.start, span.end, *span.level)),
                number.get(id(span.batch)),
                span.note,
            )
            for row, name in enumerate(rows)
            for span in timeline.spans[name]
        ],
    }
    note = (
        "Drag across the chart to zoom, and double-click to go back. Click a batch to follow it, or a product to "
        "pick it out. A tank's row shows its level."
    )
    height = 60 + len(rows) * (_ROW_PIXELS if len(rows) <= _MANY_ROWS else _SMALL_ROW_PIXELS)
    return Chart("Gantt chart", data, note, height, script="gantt")
