"""A schedule as plain text: a Gantt chart that fits 80 columns, and a few lines of figures."""

from __future__ import annotations

import math
import string
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle
from typing import get_args

from ewo_cli.files.wording import counted, listed
from ewo_cli.files.writer import time_text
from ewo_cli.reports.schedule.changes import changes_sentence
from ewo_cli.reports.schedule.deliveries import deliveries
from ewo_cli.reports.schedule.materials import Stock, limited, stocks_of
from ewo_cli.reports.schedule.orders import lateness, shortages
from ewo_cli.reports.schedule.resources import Use, resource_use
from ewo_cli.reports.schedule.timeline import Span, Storing, Timeline
from ewo_cli.reports.schedule.waits import waits_of
from ewo_cli.reports.terminal import WIDTH, fitted, width_of
from ewo_cli.reports.wording import amount
from ewo_cli.scheduling.changes import packers_of
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.wording import clock_time

LABEL_WIDTH = 12
IDLE, CHANGEOVER, CLEANING, CLOSED, HOLDING, BLOCKED, DISCHARGING, KEPT = " /#.-=>~"
_MARKS = {"changeover": CHANGEOVER, "cleaning": CLEANING, "closed": CLOSED, "discharging": DISCHARGING}
_TANK_MARKS = _MARKS | {"ageing": HOLDING, "waiting": HOLDING, "closing stock": KEPT}
_LINE_MARKS = _MARKS | dict.fromkeys(get_args(Storing), BLOCKED)
_MOST_NAMED = 8
_MOST_MATERIALS = 16
_SYMBOLS = string.ascii_uppercase + string.ascii_lowercase + string.digits
# The chart is cut into panels of time, up to so many, so that a batch gets a column or two.
_MOST_PANELS = 4
_MOST_ROWS = 100
_COLUMN_MINUTES = (1, 2, 3, 5, 6, 10, 15, 20, 30, 40, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)

Bars = list[tuple[tuple[float, float], str]]


@dataclass(frozen=True)
class _Axis:
    hours: float  # of one column
    columns: int  # of one panel
    panels: int


def _symbols(timeline: Timeline) -> dict[str, str]:
    """Bases first. On long routes, or where items are too many, a family has one symbol by which to follow it."""
    families, is_long = timeline.families, any(batch.inputs for batch in timeline.batches)
    names = dict.fromkeys(families.values()) if is_long or len(families) > len(_SYMBOLS) else families
    return dict(zip(names, cycle(_SYMBOLS), strict=False))


def _bars(timeline: Timeline, name: str, symbols: dict[str, str]) -> Bars:
    marks = _TANK_MARKS if name in timeline.tanks else _LINE_MARKS

    def symbol(span: Span) -> str:
        item = span.task.item if span.task else ""
        return marks.get(span.activity) or symbols.get(item) or symbols[timeline.families[item]]

    return [((span.start, span.end), symbol(span)) for span in timeline.spans[name]]


def _digit_row(steps: Iterable[tuple[float, float, float]], axis: _Axis) -> str:
    """The figure in the middle of each column, rounded up."""
    cells = [IDLE] * (axis.columns * axis.panels)
    for start, end, figure in steps:
        for column in range(round(start / axis.hours), min(len(cells), round(end / axis.hours))):
            cells[column] = str(math.ceil(figure)) if figure <= 9 else "+"
    return "".join(cells)


def _most_used(steps: list[Use]) -> float:
    return max((step.used for step in steps), default=0.0)


def _use_row(steps: list[Use], axis: _Axis) -> str:
    """In ninths of the most, where that takes two digits."""
    nine = max(9, _most_used(steps))
    return _digit_row(((step.start, step.end, round(9 * step.used / nine, 9)) for step in steps if step.used), axis)


def _stock_row(stock: Stock, until: float, axis: _Axis) -> str:
    """In ninths of its highest stock, so that only an empty store shows 0."""
    peak = stock.peak or 1.0
    return _digit_row(((start, end, 9 * (level / peak)) for start, end, level in stock.steps(until)), axis)


def _scarcest(stocks: dict[str, Stock]) -> dict[str, Stock]:
    """Those that arrive late or run lowest, in their own order."""

    def lowest(name: str) -> float:
        stock = stocks[name]
        return min(level for *_, level in stock.steps(math.inf)) / (stock.peak or 1.0)

    shown = set(sorted(stocks, key=lowest)[:_MOST_MATERIALS])
    return {name: stock for name, stock in stocks.items() if name in shown}


def _row(bars: Bars, axis: _Axis, is_tank: bool) -> str:
    """Each column shows what fills most of it. Short things win against long ones, so that they are not lost."""
    count = axis.columns * axis.panels
    shares: list[dict[str, float]] = [defaultdict(float) for _ in range(count)]
    for (start, end), symbol in bars:
        first, last = start / axis.hours, min(end / axis.hours, count)
        for column in range(max(0, int(first)), math.ceil(last)):
            shares[column][symbol] += max(0.0, min(last, column + 1) - max(first, column))
    cells = []
    for share in shares:
        share[IDLE] = (1 - sum(share.values())) / 2
        cells.append(max(share, key=lambda symbol: share[symbol] * {CLEANING: 1.01, CLOSED: 0.9}.get(symbol, 1)))
    for (start, end), symbol in bars if not is_tank else ():
        column = min(count - 1, int((start + end) / 2 / axis.hours))
        near = cells[max(0, column - 1) : column + 2]
        # Never at the price of a batch's only column.
        spare = cells[column] in (IDLE, CLOSED) or near.count(cells[column]) > 1
        if symbol not in (CLOSED, BLOCKED, DISCHARGING) and symbol not in near and (spare or symbol == CLEANING):
            cells[column] = symbol
    return "".join(cells)


def _axis(timeline: Timeline, rows: int, room: int) -> _Axis:
    span = timeline.finish or 1.0
    lengths = sorted(task.end - task.start for task in timeline.tasks if task.line)
    wanted = span / (lengths[len(lengths) // 4] or span) if lengths else 1
    panels = max(1, min(_MOST_PANELS, _MOST_ROWS // (rows + 3), math.ceil(wanted / room)))
    least = span / (panels * room)
    scales = (minutes / 60 for minutes in _COLUMN_MINUTES)
    hours = next((hours for hours in scales if hours >= least), math.ceil(least / 24) * 24)
    needed = math.ceil(span / hours - 1e-9)
    step = _tick_columns(hours)
    columns = min(room, math.ceil(needed / panels / step) * step)
    return _Axis(hours, columns, math.ceil(needed / columns))


def _tick_columns(hours: float) -> int:
    """Ticks fall on round times, with room for a label between two."""
    rounds = (1 / 6, 0.25, 0.5, 1, 2, 3, 4, 6, 12, 24, 48, 72, 168)
    steps = (time / hours for time in rounds)
    return next((round(step) for step in steps if 7.5 < step < 20 and abs(step - round(step)) < 1e-6), 10)


def _ruler(plant: Plant, axis: _Axis, panel: int, margin: int) -> list[str]:
    step, first = _tick_columns(axis.hours), panel * axis.columns
    ticks = [column for column in range(axis.columns) if (first + column) % step == 0]

    def labelled(title: str, labels: Iterable[str]) -> str:
        text = title.ljust(margin)
        for column, label in zip(ticks, labels, strict=True):
            if len(text) < margin + column + (column == 0) and margin + column + len(label) <= WIDTH:
                text = text.ljust(margin + column) + label
        return text

    hours = [(first + column) * axis.hours for column in ticks]
    lines = [labelled("hour", (f"{time:.4g}" if time < 1000 else f"{time:.0f}" for time in hours))]
    if start := plant.start:
        moments = [clock_time(start, time) for time in hours]
        lines = [labelled("", (f"{m:%a %d}" for m in moments)), labelled("", map(time_text, moments)), *lines]
    return [*lines, labelled("", "|" * len(ticks))]


def _wrapped(entries: Iterable[str]) -> list[str]:
    lines = [""]
    for entry in entries:
        if lines[-1] and width_of(lines[-1]) + 3 + width_of(entry) > WIDTH:
            lines.append("")
        lines[-1] += ("   " if lines[-1] else "") + entry
    return lines


def gantt(timeline: Timeline) -> str:
    plant, symbols, use = timeline.plant, _symbols(timeline), resource_use(timeline)
    stocks, orders = stocks_of(timeline), timeline.report.orders
    scarce = _scarcest(limited(stocks))
    names = [*timeline.equipment, *use, *scarce]
    label = min(LABEL_WIDTH, max([4, *map(width_of, names)]))
    axis = _axis(timeline, len(names), WIDTH - label - 1)
    rows = [_row(_bars(timeline, name, symbols), axis, name in timeline.tanks) for name in timeline.equipment]
    rows += [_use_row(steps, axis) for steps in use.values()]
    rows += [_stock_row(stock, timeline.finish, axis) for stock in scarce.values()]
    drawn, lines = set("".join(rows)), []
    for panel in range(axis.panels):
        lines += _ruler(plant, axis, panel, label + 1)
        shown = slice(panel * axis.columns, (panel + 1) * axis.columns)
        lines += [f"{fitted(name, label)} {cells[shown]}" for name, cells in zip(names, rows, strict=True)]
        lines.append("")
    if len(symbols) <= len(_SYMBOLS):
        lines += _wrapped(f"{symbol} {fitted(name, 40).rstrip()}" for name, symbol in symbols.items())
    else:
        lines.append(f"The {len(symbols):,} products share symbols: dispatch.csv has their names.")
    if len(symbols) < len(timeline.families):
        lines.append("What is made along one route shares a symbol: dispatch.csv has each name.")
    if left_out := len(limited(stocks)) - len(scarce):
        lines.append(f"report.html has the stock of {counted(left_out, 'more material')}.")
    peaks = {name: _most_used(steps) for name, steps in use.items()}
    keys = {
        f"{CHANGEOVER} changeover": True,
        f"{CLEANING} cleaning": True,
        f"{HOLDING} ageing or waiting": timeline.tanks,
        f"{DISCHARGING} discharging, after a fixed time": DISCHARGING in drawn,
        f"{BLOCKED} blocked by its batch": BLOCKED in drawn,
        f"{KEPT} closing stock": KEPT in drawn,
        f"{CLOSED} closed": len(plant.downtime) or len(plant.shifts) or len(plant.busy),
        "1-9 in use, in a resource's row": use,
        **{f"9 = {amount(most)} of {fitted(name, 40).rstrip()}": most > 9 for name, most in peaks.items()},
        "0-9 ninths of its highest stock, in a material's row": scarce,
        "+ unlimited": "+" in drawn,
        f"1 column = {axis.hours:g} h" if axis.hours >= 1 else f"1 column = {axis.hours * 60:.0f} min": True,
    }
    lines += _wrapped(key for key, used in keys.items() if used)
    waits = waits_of(timeline, deliveries(timeline), use, stocks) if any(o.late_hours for o in orders) else {}
    lines += [""] * bool(waits)
    for row, wait in list(waits.items())[:_MOST_NAMED]:
        lines += textwrap.wrap(f"{row.name} waited for {wait.cause}.", WIDTH, subsequent_indent="  ")
    lines += [f"report.html tells this of all {len(waits):,} that are late."] * (len(waits) > _MOST_NAMED)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def overview(timeline: Timeline) -> str:
    plant, schedule, report = timeline.plant, timeline.schedule, timeline.report
    counts = [counted(len(schedule.batches), "batch", "batches")] if schedule.batches else []
    counts += [counted(sum(map(len, schedule.runs(packers_of(plant)).values())), "run")] if plant.lists_packs else []
    clock = f" ({timeline.when(report.makespan)})" if plant.start else ""
    losses = [f"{counted(len(report.changeovers), 'changeover')} ({report.changeover_hours:.1f} h)"]
    losses += [counted(len(schedule.cleanings), "cleaning")]
    losses += [f"{timeline.waiting_in_tanks:.1f} h of waiting in tanks"] if timeline.tanks else []
    is_blocked = any(batch.place in timeline.stage for batch in timeline.batches)
    blocked = sum(load.holding + load.blocked for load in timeline.loads.values()) if is_blocked else 0.0
    losses += [f"{blocked:.1f} h of blocked lines"] if blocked else []
    losses += [f"{amount(report.waste)} of waste"] if report.waste else []
    packed = sum(product.made for product in report.products)
    made = f"{amount(packed)} in all, packed by hour {report.makespan:.2f}{clock}"
    sentences = [f"{', '.join([*counts, made])}. {', '.join(losses)}."]
    if plant.objective == "cost" and report.objective:
        parts = (f"{part.replace('_', ' ')} {amount(cost)}" for part, cost in report.costs.items() if cost)
        sentences.append(f"Cost: {', '.join(parts)}.")
    orders = deliveries(timeline)
    if stock := sum(row.from_stock for row in orders):
        sentences.append(f"From finished stock: {amount(stock)}.")
    if wanted := sum(plant.bases.column("closing_stock")):
        sentences.append(f"Closing stock: {amount(sum(b.kept for b in timeline.batches))} of {amount(wanted)} wanted.")
    late = sorted((row for row in orders if row.order.late_hours), key=lambda row: -row.order.late_hours)
    if late:
        sentences.append(f"Late: {listed((f'{r.name} by {lateness(r.order.late_hours)}' for r in late), _MOST_NAMED)}.")
    if short := [f"{amount(quantity)} of {product}" for product, quantity in shortages(orders).items()]:
        sentences.append(f"Not made: {listed(short, _MOST_NAMED)}.")
    if timeline.changes:
        sentences.append(changes_sentence(timeline, timeline.changes))
    return "".join(f"{textwrap.fill(sentence, WIDTH)}\n" for sentence in sentences)
