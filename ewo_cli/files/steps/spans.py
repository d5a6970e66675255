"""A start and an end, read together: whole days, and times of day that repeat."""

from __future__ import annotations

import math
from contextlib import suppress
from datetime import datetime, timedelta

from ewo_cli.files import dates
from ewo_cli.files.cells import Cell, cell_text
from ewo_cli.files.schema import Trait
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.steps.reading import Layout, Reading

_ANY_MONDAY = datetime(2024, 1, 1)  # hour 0 of a plant without `start`
Clock = tuple[int | None, float]  # a weekday, if any, and the hours since midnight


def _next(clock: Clock, after: datetime) -> datetime:
    weekday, hours = clock
    moment = after.replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(hours=hours)
    if weekday is not None:
        moment += timedelta((weekday - after.weekday()) % 7)
    return moment if moment > after else moment + timedelta(1 if weekday is None else 7)


def _repeating(opens: Clock, closes: Clock, every: float, zero: datetime) -> tuple[float, float]:
    """The first repetition that is not over by hour 0."""
    start = _next(opens, zero.replace(hour=0, minute=0, second=0) - timedelta(seconds=1))
    end = _next(closes, start)
    back = timedelta(hours=every * (math.ceil((end - zero) / timedelta(hours=every)) - 1))
    return dates.hours_between(zero, start - back), dates.hours_between(zero, end - back)


def _span(start: Cell, end: Cell, every: float | None, spelling: Spelling) -> tuple[Cell, Cell]:
    """The two cells, made to say alone what they say together."""
    calendar, first, last = spelling.calendar, cell_text(start), cell_text(end)
    opens, closes = dates.time_of_day(first), dates.time_of_day(last)
    if opens and closes and every and (calendar.start or opens[0] is closes[0] is None):
        return _repeating(opens, closes, every, calendar.start or _ANY_MONDAY)
    begins = dates.parse_moment(first, spelling.date_first, calendar.zone)
    if begins and closes:
        return start, calendar.hours(_next(closes, begins))
    day = last or ("" if dates.has_clock(first) else first)
    return start, spelling.time(day, at_end=True) if dates.is_date(day) else end


def settle_spans(layout: Layout, spelling: Spelling, reading: Reading) -> None:
    opening, closing = reading.column(Trait.SPAN_START), reading.column(Trait.SPAN_END)
    if not opening or not closing or opening.header not in layout.cells or closing.header not in layout.cells:
        return
    starts, ends = list(layout.cells[opening.header]), list(layout.cells[closing.header])
    repeats = layout.cells.get("repeat_hours", [""] * layout.length)
    for row, repeat in enumerate(repeats):
        with suppress(ValueError, OverflowError):  # told when the cells are parsed
            every = spelling.amount(repeat, reading.declared["repeat_hours"]) if cell_text(repeat).strip("-") else None
            every = every if every and every > 1e-3 else None
            starts[row], ends[row] = _span(starts[row], ends[row], every, spelling)
    layout.cells |= {opening.header: starts, closing.header: ends}
