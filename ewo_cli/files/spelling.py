"""From the text of cells to values, a whole column at a time."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

from pydantic import ValidationError

from ewo_cli.files import dates, periods, rosters, time_units
from ewo_cli.files.cells import (
    NEVER,
    Cell,
    Converted,
    ShownAsMonth,
    cell_text,
    folded,
    is_formula,
    out_of_range,
    sheet_error,
)
from ewo_cli.files.columns import ColumnSpec
from ewo_cli.files.limits import LARGEST_NUMBER
from ewo_cli.files.numbers import DASHES, parse_number, readings
from ewo_cli.files.periods import Period
from ewo_cli.files.problems import did_you_mean, quoted
from ewo_cli.files.schema import Kind, Trait

_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(("false", "no", "n", "off", "0"), False)
_NOT_PLAIN = re.compile(r"[^-+0-9.eE]")
_DATE_SERIALS = 30_000  # a date in a cell of the wrong format shows as days since 1900
_NO_DATES = ("00.00.0000", "0000-00-00", "00000000", "00/00/0000")  # SAP's empty date


def _name(text: str) -> str:
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") and c not in "\t\r\n" for c in text):
        raise ValueError(f"{text[:80]!a} holds a control character. Remove it.")
    return text[1:] if text.startswith("'") and is_formula(text) else text


@dataclass(frozen=True)
class Spelling:
    """How one file spells its numbers and dates, as far as is known."""

    calendar: dates.Horizon = field(default_factory=dates.Horizon)
    decimal: str | None = None
    decimal_stated: bool = False
    point_is_usual: bool = True
    date_first: str | None = None
    year_part: str | None = None  # whether the 02 of 02.2027 is a "week" or a "month"
    dates_are: str = "day"  # or "week", or "month"
    days_before_monday: int = 0  # on which the file's weeks start
    week_numbers: str | None = None  # "calendar" or "horizon"
    clocks_are_hours: bool = False  # whether 8:00 is hour 8, as a 30:00 beside it shows

    def number(self, cell: Cell) -> float:
        if isinstance(cell, float):
            value = cell
        else:
            value = parse_number(
                cell_text(cell).removeprefix("'"), self.decimal, self.decimal_stated, self.point_is_usual
            )
        if not abs(value) <= LARGEST_NUMBER:
            raise ValueError(f"{quoted(cell)} is not a finite number of at most {LARGEST_NUMBER:g}.")
        return value + 0.0  # never a negative zero

    def whole(self, cell: Cell) -> int:
        value = self.number(cell)
        if not value.is_integer():
            raise ValueError(f"{quoted(cell)} is not a whole number.")
        return int(value)

    def percentage(self, cell: Cell) -> str:
        value = 100 * cell if isinstance(cell, float) else self.number(cell_text(cell).removesuffix("%"))
        if not 0 <= value <= 100:
            raise ValueError(f"{quoted(cell)} is not a share from 0% to 100%.")
        return f"{value:.10g}%"

    def period(self, cell: Cell) -> Period | int:
        """A stretch of the calendar, or the number of a week of the horizon."""
        if isinstance(cell, Period):
            return cell
        text, in_days = cell_text(cell), self.calendar.in_days
        if period := periods.parse_period(text, self.calendar, self.date_first, self.year_part):
            if in_days and period.unit == "day" and self.counts_weeks(cell):
                return self._seven_days(period.first, (period.first.weekday() + self.days_before_monday) % 7)
            return period.widened(self.dates_are)
        if in_days and (day := periods.day_number(text)) is not None:
            return day
        if periods.is_past(text):
            return 0
        if month := dates.month_number(text):
            return periods.nearest_to_horizon("month", month, self.calendar)
        if (number := periods.week_number(text)) is None:
            if not readings(text):
                forms = "a number or a date" if in_days else "a number, W7, an ISO week (2026-W42) or a date"
                raise ValueError(f"{quoted(text)} is not a {self.calendar.unit}. Give {forms}.")
            number = self.whole(cell)
        if abs(number) >= _DATE_SERIALS:
            raise ValueError(
                f"{quoted(text)} looks like a date or a year and week. Write it as 2026-10-12 or 2026-W42."
            )
        if self.dates_are == "month":
            raise ValueError(f"{quoted(text)} is not a month with its year. Write it like 2027-02.")
        if not self.counts_weeks(cell):
            return number
        if self.week_numbers == "calendar":
            return periods.nearest_to_horizon("week", number, self.calendar)
        first = self.calendar.first_week
        if not self.week_numbers and first and first.isocalendar().week != 1 and text.lower().startswith(("cw", "kw")):
            raise ValueError(
                f"{quoted(text)} is a calendar week without its year. Write it like 2026-W42, "
                "or give the table as {file: ..., week_numbers: calendar}."
            )
        return self._seven_days(self.calendar.first_day_of(7 * number - 6)) if in_days else number

    def counts_weeks(self, cell: Cell) -> bool:
        """Whether a number or a date stands for a week. Among days, its cell, header or long form must say so."""
        if not self.calendar.in_days or isinstance(cell, Converted) or self.dates_are == "week":
            return True
        text = cell_text(cell)
        return bool(dates.WEEK_OF.match(text)) or (text[:1].isalpha() and periods.week_number(text) is not None)

    @staticmethod
    def _seven_days(day: date, before: int = 0) -> Period:
        return Period(day - timedelta(before), day + timedelta(6 - before), "week")

    def week(self, cell: Cell, at_end: bool = False) -> int:
        period = self.period(cell)
        if isinstance(period, int):
            return period
        if period.first.year == dates.NEVER_YEAR:
            return NEVER
        is_date = period.unit != "month" and period.first == period.last and not self.calendar.in_days
        day = period.last if at_end else period.first
        return self.calendar.week(day + timedelta(self.days_before_monday * is_date))

    def time(self, cell: Cell, at_end: bool = False) -> float:
        text = cell_text(cell)
        if moment := dates.parse_moment(text, self.date_first, self.calendar.zone):
            whole_day = at_end and not dates.has_clock(text) and moment.year < dates.NEVER_YEAR
            return self.calendar.hours(moment + timedelta(days=whole_day))
        start, clock = self.calendar.start, dates.time_of_day(text)
        is_doubtful = start and (start.hour or start.minute) and not self.clocks_are_hours
        if clock and (clock[0] is not None or is_doubtful):
            raise ValueError(f"{quoted(text)} has no date. Add its date, or give hours since the start as a number.")
        if (hours := clock[1] if clock else self.duration(cell, "hours")) is not None:
            return hours
        if not readings(text.removeprefix("'")):
            raise ValueError(f"{quoted(text)} is not a time. Give hours, or a date and time such as 2026-10-12 06:30.")
        hours = self.number(cell)
        if start and hours >= _DATE_SERIALS:
            raise ValueError(f"{quoted(text)} looks like a spreadsheet's day number. Format the cell as a date.")
        return hours

    def duration(self, cell: Cell, unit: str) -> float | None:
        """In that unit. None for a cell that states no unit, neither itself nor by its header."""
        if (hours := time_units.clock_hours(cell_text(cell), unit)) is not None:
            return time_units.convert(hours, "hours", unit)
        if stated := time_units.with_unit(cell_text(cell)):
            return time_units.convert(self.number(stated[0]), stated[1], unit)
        return time_units.convert(self.number(cell.cell), cell.unit, unit) if isinstance(cell, Converted) else None

    def amount(self, cell: Cell, column: ColumnSpec) -> float | int:
        text = cell_text(cell)
        if text.endswith("%") and column.kind is Kind.NUMBER and Trait.ADDS not in column.traits:
            return Spelling(decimal=self.decimal).number(text[:-1]) / 100
        unit = time_units.unit_of(column.header)
        if unit is None or (value := self.duration(cell, unit)) is None:
            return self.whole(cell) if column.kind is Kind.WHOLE else self.number(cell)
        if column.kind is Kind.WHOLE:
            if Trait.ROUND_NEAREST in column.traits:
                return math.floor(value + 0.5)
            return (math.floor if Trait.ROUND_DOWN in column.traits else math.ceil)(round(value, 6))
        return value

    def moment(self, text: str) -> datetime:
        if moment := dates.parse_moment(text, self.date_first, self.calendar.zone):
            return moment
        raise ValueError(f"{quoted(text)} is not a date and time, such as 2026-10-12 06:00.")

    def monday(self, text: str) -> date:
        if monday := periods.parse_monday(text, self.calendar.zone):
            return monday
        raise ValueError(f"{quoted(text)} is neither an ISO week, such as 2026-W42, nor a date.")

    def day(self, text: str) -> date:
        period = periods.parse_period(text, self.calendar, self.date_first, "month")
        if period is None or period.unit == "month":
            raise ValueError(f"{quoted(text)} is not a date, such as 2026-10-12.")
        return period.first

    def weekdays(self, text: str, column: ColumnSpec) -> str | None:
        """Gives the weekdays that a cell names, joined by semicolons."""
        if not (self.calendar.in_days and (days := rosters.weekdays_in(text))):
            return None
        if not column.or_weekday:
            raise ValueError(f"{quoted(text)} names no one day, as this column must. Give a date or a day's number.")
        self.calendar.first_day_of(1)  # This refuses a horizon without a calendar.
        return ";".join(days)

    def value(self, cell: Cell, column: ColumnSpec) -> Any:
        """The value of a cell that is not empty. A ValueError says why it has none."""
        if isinstance(cell, ShownAsMonth) and column.field != "week":
            cell = str(cell.day)
        text = cell_text(cell)
        if fault := sheet_error(text):
            raise ValueError(fault)
        if column.kind is Kind.NAMES:
            names = map(cell_text, cell if isinstance(cell, tuple) else text.split(";"))
            return tuple(dict.fromkeys(_name(name) for name in names if name))
        if column.kind is Kind.DAYS:
            return rosters.parse_days(map(cell_text, text.split(";")), self.date_first)
        if column.kind is Kind.WEEK and (weekdays := self.weekdays(text, column)):
            return weekdays
        if isinstance(cell, tuple):
            raise ValueError("is a list. Give one value.")
        for keyword in column.keywords:
            if folded(keyword) == folded(text):
                return keyword
        # A workbook holds a cell that shows 60% as 0.6.
        if column.or_percentage and (text.endswith("%") or (isinstance(cell, float) and 0 < cell < 1)):
            return self.percentage(cell)
        match column.kind:
            case Kind.NUMBER | Kind.WHOLE:
                return 0 if text in DASHES else self.amount(cell, column)
            case Kind.WEEK:
                return self.week(cell, Trait.DAY_END in column.traits)
            case Kind.TIME:
                return self.time(cell, Trait.DAY_END in column.traits)
            case Kind.CLOCK:
                return rosters.parse_clock(text)
            case Kind.ZONE:
                return dates.parse_zone(text).key
            case Kind.MOMENT:
                return self.moment(text)
            case Kind.ISO_WEEK:
                return self.monday(text)
            case Kind.DATE:
                return self.day(text)
            case Kind.FLAG:
                if text.lower() not in _FLAGS:
                    raise ValueError(f"{quoted(text)} is neither true nor false.")
                return _FLAGS[text.lower()]
            case Kind.KEYWORD:
                choices = ", ".join(column.keywords)
                raise ValueError(f"{quoted(text)} is not one of {choices}.{did_you_mean(text, column.keywords)}")
        return _name(text)


def dash_is_empty(column: ColumnSpec) -> bool:
    """A dash is 0, but not for a rate, nor for a count such as a shelf life whose absence means none."""
    return not column.takes_zero or (column.kind is Kind.WHOLE and column.default is None)


def _says_nothing(text: str, column: ColumnSpec) -> bool:
    """Whether a cell is empty, or an export's way to leave this column empty."""
    if not text or column.required:
        return not text
    if column.kind is Kind.TIME and Trait.DAY_END in column.traits and "9999" in text and dates.is_date(text):
        return True
    if column.kind in (Kind.WEEK, Kind.TIME):
        return text in DASHES or text in _NO_DATES
    return text in DASHES and column.is_number and dash_is_empty(column)


def _plain_numbers(cells: Sequence[Any], column: ColumnSpec, spelling: Spelling) -> list[Any] | None:
    """The fast way for a column that holds nothing but valid numbers in their plainest form."""
    if column.kind is not Kind.NUMBER or spelling.decimal == ",":
        return None
    try:
        text = "".join(cells)
        if _NOT_PLAIN.search(text) or ("." in text and not (spelling.point_is_usual or spelling.decimal)):
            return None
        values = list(map(float, cells))
        return column.validator.validate_python(values) if max(map(abs, values)) <= LARGEST_NUMBER else None
    except (TypeError, ValueError):
        return None


def parse_column(
    cells: Sequence[Cell], column: ColumnSpec, spelling: Spelling, complain: Callable[[int, str], None]
) -> list[Any]:
    """Each distinct text is parsed once. A bad cell is complained of by its index, and gives None."""
    if (plain := _plain_numbers(cells, column, spelling)) is not None:
        return plain
    values: dict[Cell, Any] = dict.fromkeys(cells)
    faults: dict[Cell, str] = {}
    filled = []
    default = column.default
    for cell in values:
        if isinstance(cell, float) or not _says_nothing(cell_text(cell), column):
            try:
                values[cell] = spelling.value(cell, column)
                filled.append(cell)
            except ValueError as error:
                faults[cell] = str(error)
            except OverflowError:
                faults[cell] = f"{quoted(cell)} lies beyond the calendar."
        elif column.required:
            faults[cell] = "is empty, but needs a value." + " For all, write *." * column.takes_wildcard
        else:
            values[cell] = default
    try:
        values.update(zip(filled, column.validator.validate_python([values[cell] for cell in filled]), strict=True))
    except ValidationError as invalid:
        for detail in invalid.errors(include_url=False):
            cell = filled[int(detail["loc"][0])]
            faults.setdefault(cell, out_of_range(detail))
            values[cell] = None
    if faults:
        for index, cell in enumerate(cells):
            if cell in faults:
                complain(index, faults[cell])
    return list(map(values.__getitem__, cells))
