"""The data of the Gantt chart and of the chart of materials, which assets/gantt.js draws."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart
from ewo_cli.reports.schedule.deliveries import Delivery
from ewo_cli.reports.schedule.materials import UNLIMITED, Stock
from ewo_cli.reports.schedule.orders import lateness
from ewo_cli.reports.schedule.resources import Use
from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Span, Timeline
from ewo_cli.reports.schedule.waits import Wait
from ewo_cli.reports.wording import amount
from ewo_cli.scheduling.solution import TIME_TOLERANCE

_ROW_PIXELS = 28
_SMALL_ROW_PIXELS = 18
_MANY_ROWS = 30
_QUARANTINE = "Quarantine"

# A span's row, activity, start, end, levels at both, task and note. A mark has a kind, row, hour, text and task.
Entry = tuple[Any, ...]


def _items(timeline: Timeline) -> list[dict[str, Any]]:
    """A family shares a colour, so that it can be followed from its first line to its packers."""
    families = timeline.families
    colours = {head: charts.colour(at) for at, head in enumerate(dict.fromkeys(families.values()))}
    return [{"name": name, "colour": colours[head], "head": name == head} for name, head in families.items()]


def _task(task: Task, item: int, number: dict[Task, int]) -> dict[str, Any]:
    parts = [(task.waste, "waste"), (task.kept, "closing stock")]
    rest = " and ".join(f"{amount(quantity)} is {what}" for quantity, what in parts if quantity)
    route = (task.line or "opening stock", task.place if task.place != task.line else "", task.drawers)
    return {
        "name": f"{'pack' if task.is_pack else 'batch'} {task.name}",
        "item": item,
        "quantity": amount(task.quantity) + (f", of which {rest}" if rest else ""),
        "route": "" if task.is_pack else " → ".join(filter(None, route)),
        "draws": [(number[draw.source], amount(draw.quantity), round(draw.start, 4)) for draw in task.inputs],
        "materials": ", ".join(f"{amount(quantity)} of {name}" for name, quantity in task.materials.items()),
    }


def _order(timeline: Timeline, row: Delivery, wait: Wait | None, number: dict[Task, int]) -> dict[str, Any]:
    order = row.order
    facts = [
        amount(order.quantity),
        row.from_stock and f"{amount(row.from_stock)} from finished stock",
        row.short and f"{amount(row.short)} short",
        order.due is not None and f"due {timeline.when(order.due)}",
        row.packed is not None and f"done {timeline.when(order.done or 0.0)}",
        order.late_hours and f"{lateness(order.late_hours)} late",
    ]
    text = ", ".join(fact for fact in facts if fact) + (f". {wait.story}" if wait else "")
    return {"name": row.name, "text": text, "packs": [number[pack] for pack in row.fills]}


def _note(timeline: Timeline, span: Span) -> str:
    if span.activity == "emptying" and span.task:
        before, after = (amount(round(level * timeline.capacity(span.task), 6)) for level in span.level)
        return f"{span.note}, from {before} to {after}"
    return span.note


def _level(row: int, activity: str, start: float, end: float, level: float, note: str) -> Entry:
    return row, activity, round(start, 4), round(end, 4), round(level, 3), round(level, 3), None, note


def _resource_spans(row: int, steps: list[Use]) -> Iterator[Entry]:
    most = max((max(step.used, step.capacity) for step in steps), default=0.0) or 1.0
    for step in steps:
        note = f"{amount(step.used)} of {amount(step.capacity)}" + (f", by {step.lines}" if step.held else "")
        for activity, level in (("available", step.capacity / most), ("in use", step.used / most)):
            if level:
                yield _level(row, activity, step.start, step.end, level, note)


def _quarantine_spans(row: int, orders: list[Delivery]) -> Iterator[Entry]:
    changes = Counter[float]()
    for each in orders:
        if each.packed is not None and each.quarantine:
            changes.update({each.packed: 1, each.packed + each.quarantine: -1})
    moments = sorted(changes)
    counts = list(accumulate(changes[time] for time in moments))
    most = max(counts, default=1)
    for (start, end), count in zip(pairwise(moments), counts, strict=False):
        if count:
            yield _level(row, "orders in quarantine", start, end, count / most, f"({count:,})")


def _marks(
    timeline: Timeline, orders: list[Delivery], rows: dict[str, int], number: dict[Task, int]
) -> Iterator[Entry]:
    for batch in timeline.batches:
        line = batch.outputs[-1].by.line if batch.outputs else batch.line
        row, end = rows.get(batch.place or line), round(batch.emptied, 4)
        for kind, quantity in (("waste", batch.waste), ("kept at the horizon", batch.kept)):
            if quantity and row is not None:
                yield kind, row, end, f"{amount(quantity)} of {batch.title} is {kind}", number[batch]
    for at, each in enumerate(orders):
        if each.order.late_hours and each.last:
            text = f"{each.name} is {lateness(each.order.late_hours)} late" + ", after quarantine" * bool(
                each.quarantine
            )
            yield "late order", rows[each.last.line], round(each.packed or 0.0, 4), text, at


def _chart(timeline: Timeline, title: str, note: str, groups: Sequence[Sequence[str]], **data: Any) -> Chart:
    plant, rows = timeline.plant, [name for group in groups for name in group]
    frame = {
        "axis": charts.row_axis(rows),
        "rows": rows,
        "groups": sorted(set(accumulate(map(len, groups))) - {0, len(rows)}),
        "start": plant.start and plant.start.isoformat(timespec="seconds"),
        "zone": plant.time_zone,
        "end": timeline.end or plant.horizon_hours,
        "horizon": plant.horizon_hours,
        "now": timeline.now,
    }
    height = 60 + len(rows) * (_ROW_PIXELS if len(rows) <= _MANY_ROWS else _SMALL_ROW_PIXELS)
    return Chart(title, frame | data, note, height, script="gantt")


def gantt(timeline: Timeline, orders: list[Delivery], use: dict[str, list[Use]], waits: dict[Delivery, Wait]) -> Chart:
    item = {name: at for at, name in enumerate(timeline.families)}
    number = {task: at for at, task in enumerate(timeline.tasks)}
    rows = {name: row for row, name in enumerate(timeline.equipment)}
    spans: list[Entry] = [
        (rows[batch.place], "blocked", round(max(0.0, batch.end), 4), round(batch.emptied, 4), 1, 1, number[batch], "")
        for batch in timeline.batches
        if batch.place in timeline.stage and batch.emptied > max(0.0, batch.end) + TIME_TOLERANCE
    ]
    spans += [
        (
            *(row, span.activity, *(round(value, 4) for value in (span.start, span.end, *span.level))),
            *(span.task and number[span.task], _note(timeline, span)),
        )
        for name, row in rows.items()
        for span in timeline.spans[name]
    ]
    held = list(_quarantine_spans(len(rows), orders))
    first = len(rows) + bool(held)
    spans += [*held, *(span for row, steps in enumerate(use.values(), first) for span in _resource_spans(row, steps))]
    note = "Drag with the mouse to zoom, and double-click to go back. Click a bar to follow it along its route."
    note += " A tank's row shows its level." * bool(timeline.tanks)
    note += " What is packed takes its base's colour." * bool(len(timeline.plant.bases))
    return _chart(
        timeline,
        "Gantt chart",
        note,
        [*timeline.stages, [_QUARANTINE] * bool(held), list(use)],
        spans=spans,
        marks=list(_marks(timeline, orders, rows, number)),
        items=_items(timeline),
        tasks=[_task(task, item[task.item], number) for task in timeline.tasks],
        orders=[_order(timeline, row, waits.get(row), number) for row in orders],
    )


def stock_chart(timeline: Timeline, stocks: dict[str, Stock]) -> Chart:
    spans, marks = [], []
    for row, (name, stock) in enumerate(stocks.items()):
        peak = stock.peak
        for start, end, level in stock.steps(timeline.plant.horizon_hours):
            if level == math.inf:
                spans.append(_level(row, UNLIMITED, start, end, 1, ""))
            else:
                spans.append(_level(row, "in stock", start, end, level / (peak or 1.0), amount(level)))
        for move in (move for move in stock.moves if not move.task and move.time > 0):
            size = amount(move.change) if move.change < math.inf else "An unlimited supply"
            marks.append(("delivery", row, round(move.time, 4), f"{size} of {name} arrives", None))
    note = "Each row is full at that material's highest stock."
    return _chart(timeline, "Stock over time", note, [list(stocks)], spans=spans, marks=marks)
