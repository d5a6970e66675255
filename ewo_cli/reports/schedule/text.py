"""A schedule as plain text: a Gantt chart that fits 80 columns, and a few lines of figures."""

from __future__ import annotations

import math
import string
import textwrap
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle

from ewo_cli.files.wording import counted
from ewo_cli.reports.terminal import WIDTH, fitted, width_of
from ewo_cli.scheduling.check import Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Span, calendars, clock_time
from ewo_cli.scheduling.instance.quantities import amount, more
from ewo_cli.scheduling.solution import Schedule

LABEL_WIDTH = 12
IDLE, CHANGEOVER, CLEANING, CLOSED, HOLDING = " ", "/", "#", ".", "-"
_SYMBOLS = string.ascii_uppercase + string.ascii_lowercase + string.digits
# The chart is cut into panels of time, up to so many, so that a batch gets a column or two.
_MOST_PANELS = 4
_MOST_ROWS = 100
_COLUMN_MINUTES = (1, 2, 3, 5, 6, 10, 15, 20, 30, 40, 45, 60, 90, 120, 180, 240, 360, 480, 720, 1440)

Bars = list[tuple[Span, str]]


@dataclass(frozen=True)
class _Axis:
    hours: float  # of one column
    columns: int  # of one panel
    panels: int


def _bars(plant: Plant, schedule: Schedule, report: Report, symbols: dict[str, str]) -> list[list[tuple[str, Bars]]]:
    """The rows of mixers, tanks and packers."""
    closed = calendars(plant)
    lines: dict[str, Bars] = defaultdict(list)
    tanks: dict[str, Bars] = defaultdict(list)
    cleaning = {tank.tank: tank.clean_minutes / 60 for tank in plant.tanks}
    for batch in schedule.batches:
        symbol = symbols[batch.product]
        packing = [
            (span, symbol) for span in closed[batch.packs[0].packer].open_parts(batch.pack_start, batch.pack_end)
        ]
        lines[batch.packs[0].packer] += packing
        tanks[batch.tank] += [((max(0.0, batch.mix_end), batch.pack_start), HOLDING)]
        tanks[batch.tank] += [((batch.pack_start, batch.pack_end), symbol)]
        tanks[batch.tank] += [((batch.pack_end, batch.pack_end + cleaning[batch.tank]), CLEANING)]
        if batch.mixer is not None:
            lines[batch.mixer].append(((batch.tank_start, batch.mix_end), symbol))
            tanks[batch.tank].append(((batch.tank_start, batch.mix_end), symbol))
    for change in report.changeovers:
        lines[change.line] += [(span, CHANGEOVER) for span in closed[change.line].open_parts(change.start, change.end)]
    for done in schedule.cleanings:
        lines[done.line].append(((done.start, done.end), CLEANING))
    mixers, packers = ([line.line for line in plant.lines if line.stage == stage] for stage in ("mix", "pack"))
    return [
        [(name, [*bars[name], *((span, CLOSED) for span in closed[name].closed)]) for name in names]
        for names, bars in ((mixers, lines), (plant.tanks.column("tank"), tanks), (packers, lines))
    ]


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
        if symbol != CLOSED and symbol not in near and (spare or symbol == CLEANING):
            cells[column] = symbol
    return "".join(cells)


def _axis(schedule: Schedule, rows: int, room: int) -> _Axis:
    span = schedule.makespan or 1.0
    lengths = sorted(run.end - run.start for runs in schedule.by_line().values() for run in runs)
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
        lines = [labelled("", (f"{m:%a %d}" for m in moments)), labelled("", (f"{m:%H:%M}" for m in moments)), *lines]
    return [*lines, labelled("", "|" * len(ticks))]


def _wrapped(entries: Iterable[str]) -> list[str]:
    lines = [""]
    for entry in entries:
        if lines[-1] and width_of(lines[-1]) + 3 + width_of(entry) > WIDTH:
            lines.append("")
        lines[-1] += ("   " if lines[-1] else "") + entry
    return lines


def gantt(plant: Plant, schedule: Schedule, report: Report) -> str:
    made = [result.product for result in report.products if result.batches]
    symbols = dict(zip(made, cycle(_SYMBOLS), strict=False))
    sections = _bars(plant, schedule, report, symbols)
    names = [name for section in sections for name, _ in section]
    label = min(LABEL_WIDTH, max([4, *map(width_of, names)]))
    axis = _axis(schedule, len(names), WIDTH - label - 1)
    rows = [[(name, _row(bars, axis, k == 1)) for name, bars in section] for k, section in enumerate(sections)]
    lines = []
    for panel in range(axis.panels):
        lines += _ruler(plant, axis, panel, label + 1)
        shown = slice(panel * axis.columns, (panel + 1) * axis.columns)
        lines += [f"{fitted(name, label)} {cells[shown]}" for section in rows for name, cells in section]
        lines.append("")
    lines += _wrapped(f"{symbol} {fitted(name, 40).rstrip()}" for name, symbol in symbols.items())
    column = f"{axis.hours:g} h" if axis.hours >= 1 else f"{axis.hours * 60:.0f} min"
    keys = [f"{CHANGEOVER} changeover", f"{CLEANING} cleaning", f"{HOLDING} ageing or waiting"]
    lines += _wrapped([*keys, *([f"{CLOSED} closed"] if len(plant.downtime) else []), f"1 column = {column}"])
    if len(made) > len(_SYMBOLS):
        lines.append("Products share symbols: batches.csv has the names.")
    return "".join(f"{line.rstrip()}\n" for line in lines)


def overview(plant: Plant, schedule: Schedule, report: Report) -> str:
    clock = f" ({clock_time(plant.start, report.makespan):%a %d %b %H:%M})" if plant.start else ""
    sentences = [
        f"{counted(len(schedule.batches), 'batch', 'batches')}, {amount(round(report.output, 3))} in all, "
        f"packed by hour {report.makespan:.2f}{clock}. "
        f"{counted(len(report.changeovers), 'changeover')} "
        f"({report.changeover_hours:.1f} h), {counted(len(schedule.cleanings), 'cleaning')}, "
        f"{report.waiting_hours:.1f} h of waiting in tanks."
    ]
    if late := [f"{p.product} by {p.late_hours:.2f} h" for p in report.products if p.late_hours]:
        sentences.append(f"Late: {', '.join(late)}.")
    if short := [
        f"{amount(round(p.demand - p.made, 3))} of {p.product}" for p in report.products if more(p.demand, p.made)
    ]:
        sentences.append(f"Not made: {', '.join(short)}.")
    return "".join(f"{textwrap.fill(sentence, WIDTH)}\n" for sentence in sentences)
