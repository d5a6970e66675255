"""Which of a time's two columns counts: the hours, or the clock time beside them.

It is the one that was edited. To tell which, a result keeps the hours that it was written with.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from ewo_cli.files import dates
from ewo_cli.files.migration import stored_path
from ewo_cli.files.problems import InputError, Problems, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.summary import INPUT_FOLDER
from ewo_cli.files.table import Table
from ewo_cli.files.writer import Sheet, clock_text
from ewo_cli.files.yaml_file import read_yaml
from ewo_cli.scheduling.check import ChangeoverDone
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.tables.rows import CLOCK, SolvedRow
from ewo_cli.scheduling.wording import clock_time

SOLVED = "solved_times"
_HALF_MINUTE = 0.5 / 60 + 1e-7
_DIGITS_LOST = 0.0051  # a spreadsheet saves a number as it shows it, perhaps with two decimals
# A spreadsheet's date without its format: days since then.
_SERIAL, _SERIAL_ZERO = re.compile(r"\d{5}(?:[.,]\d+)?"), datetime(1899, 12, 30)
_OFFSET = re.compile(r":\d\d.*(Z|UTC|[-+]\d\d(:?\d\d)?)$", re.IGNORECASE)
_COLUMNS = ["task", "line", "batch", "product", "start", "end"]

Key = tuple[str, str | None, str | None]  # a task, its batch or else its line, and its product


class Cell(NamedTuple):
    hours: float
    edited: bool = False
    by_clock: bool = False
    unedited: float | None = None  # where the clock time counts: the hours beside it


def solved_sheet(schedule: Schedule, changeovers: Iterable[ChangeoverDone] = ()) -> Sheet:
    """`changeovers` are given only where they may be edited."""
    rows: list[tuple[Any, ...]] = [
        ("mix", b.mixer, b.name, b.product, b.tank_start, b.mix_end) for b in schedule.batches
    ]
    rows += [("pack", p.packer, p.batch or None, p.product, p.start, p.end) for p in schedule.packs]
    rows += [("changeover", c.line, None, None, c.start, c.end) for c in changeovers]
    return Sheet(_COLUMNS, [*rows, *(("clean", c.line, None, None, c.start, c.end) for c in schedule.cleanings)])


def _solved_rows(folder: Path) -> list[SolvedRow]:
    with suppress(InputError):
        return list(read_table(stored_path(folder, f"{SOLVED}.csv"), SolvedRow))
    return []


def start_of(folder: Path, plant: Plant) -> datetime | None:
    """The hour 0 that a result was made with, which need not be the plant's."""
    with suppress(InputError, ValueError, KeyError):
        stored = datetime.fromisoformat(str(read_yaml(folder / INPUT_FOLDER / "instance.yaml", Problems())["start"]))
        if plant.start is None:
            return stored
        first, second = (stored.replace(tzinfo=plant.start.tzinfo, fold=fold) for fold in (0, 1))
        return second if second.utcoffset() == stored.utcoffset() != first.utcoffset() else first
    return plant.start


class Times:
    def __init__(self, folder: Path, start: datetime | None, problems: Problems) -> None:
        """Without a `start`, clock times are not read."""
        self._folder, self._start, self._problems = folder, start, problems

    @cached_property
    def _solved(self) -> dict[tuple[Key, str], list[float]]:
        solved = defaultdict(list)
        for row in _solved_rows(self._folder):
            key = (
                row.task,
                row.line if row.task in ("clean", "changeover") else row.batch,
                row.product if row.task == "pack" else None,
            )
            solved[key, "start"].append(row.start)
            solved[key, "end"].append(row.end)
        return dict(solved)

    def cell(self, table: Table[Any], index: int, column: str, key: Key) -> Cell | None:
        """None if both columns are empty."""
        hours, text = getattr(table[index], column), getattr(table[index], CLOCK.format(column))
        solved = self._solved.get((key, column.rpartition("_")[2]), [])
        clock = self._clock(table, index, column, text, hours) if text and self._start else None
        if hours is None:
            return None if clock is None else Cell(clock, edited=True, by_clock=True)
        hours_edited = bool(solved) and all(abs(hours - time) > 1e-6 for time in solved)
        if clock is None or abs(clock - hours) <= _HALF_MINUTE:
            return Cell(hours, hours_edited)
        if not solved:
            self._problems.warn(table.place(index, CLOCK.format(column)), f"disagrees with {column}, which counts.")
            return Cell(hours, edited=True)
        clock_edited = all(abs(clock - time) > _HALF_MINUTE for time in solved)
        if hours_edited and not clock_edited:
            return Cell(hours, edited=True)
        if all(abs(hours - time) > _DIGITS_LOST for time in solved):
            self._problems.error(
                table.place(index, CLOCK.format(column)),
                f"{quoted(text)} is hour {clock:.6g}, but {column} was changed to {hours:.6g}. Empty one of the two.",
            )
        return Cell(clock, edited=True, by_clock=True, unedited=hours)

    def _clock(self, table: Table[Any], index: int, column: str, text: str, hours: float | None) -> float | None:
        assert self._start
        try:
            return _hours_of(text, self._start, hours)
        except (ValueError, OverflowError) as error:
            fault = str(error) if isinstance(error, ValueError) else f"{column} lies beyond the calendar."
            self._problems.error(table.place(index, CLOCK.format(column)), fault)
            return None


def _hours_of(text: str, start: datetime, hours: float | None) -> float:
    """Where a text has several readings, the one nearest to the hours beside it is meant."""
    beside, calendar = clock_time(start, hours or 0.0), dates.Horizon(start)
    if hours is not None and text == clock_text(beside):
        return hours
    moments = _readings(text, beside, calendar)
    if hours is not None and dates.is_date(text) and not dates.has_clock(text):  # saved without its time
        moments += [beside for moment in moments if moment.date() == beside.date()]
    if not _OFFSET.search(text):  # When the clocks go back, an hour comes twice, and only an offset tells which.
        moments = [moment.replace(tzinfo=calendar.zone, fold=fold) for moment in moments for fold in (0, 1)]
    readings = map(calendar.hours, moments)
    return min(readings, key=lambda reading: (reading < min(0.0, hours or 0.0) - 1, abs(reading - (hours or 0.0))))


def _readings(text: str, beside: datetime, calendar: dates.Horizon) -> list[datetime]:
    if _SERIAL.fullmatch(text):
        return [_SERIAL_ZERO + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))]
    if found := dates.time_of_day(text):
        weekday, time = found
        days = [beside.replace(hour=0, minute=0) + timedelta(days=shift) for shift in range(-7, 8)]
        meant = [days[7]] if weekday is None else [day for day in days if day.weekday() == weekday]
        return [day + timedelta(hours=time) for day in meant]
    moments: list[datetime] = []
    fault = f"{quoted(text)} is not a date and time. Write it like 2026-10-16 08:00."
    for first in ("day", "month"):
        try:
            moments += filter(None, [dates.parse_moment(text, first, calendar.zone)])
        except ValueError as error:
            fault = str(error)
    if not moments:
        raise ValueError(fault)
    return moments
