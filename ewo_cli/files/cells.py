"""From the text of cells to values, a whole column at a time."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ewo_cli.files import dates
from ewo_cli.files.columns import Column
from ewo_cli.files.limits import LARGEST_NUMBER
from ewo_cli.files.numbers import parse_number, readings
from ewo_cli.files.problems import did_you_mean, quoted
from ewo_cli.files.schema import Kind

# Text, a number that a workbook or a program gave as such, or a list in YAML.
Cell = str | float | tuple[str, ...]

FORMULA_STARTS = ("=", "+", "-", "@")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1"), True) | dict.fromkeys(("false", "no", "n", "off", "0"), False)
_NOT_PLAIN = re.compile(r"[^-+0-9.eE]")
# Differences that nobody can see: marks of no width, and spaces that do not break.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060")
_DATE_SERIALS = 30_000  # a date in a cell of the wrong format shows as days since 1900
NOT_CALCULATED = "#NOT_CALCULATED"  # stands for a formula that was saved without its value
_SHEET_ERRORS = {NOT_CALCULATED, "#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"}


def as_cell(value: object) -> Cell:
    """A Python value, as if it had been typed into a cell."""
    if isinstance(value, list | tuple | set | frozenset):
        return tuple(cell_text(as_cell(item)) for item in value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    return "" if value is None else str(value)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    return ";".join(cell) if isinstance(cell, tuple) else repr(cell).removesuffix(".0")


def folded(text: str) -> str:
    """A header or keyword, without the differences that do not count: capitals, and spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", cell_text(text).casefold())


def is_formula(name: str) -> bool:
    """Apostrophes are looked through, so that a name which already starts with one survives being written and read."""
    return name.lstrip("'").startswith(FORMULA_STARTS)


def _name(text: str) -> str:
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") and c not in "\t\r\n" for c in text):
        raise ValueError(f"{text[:80]!a} holds a control character. Remove it.")
    return text[1:] if text.startswith("'") and is_formula(text) else text


@dataclass(frozen=True)
class Spelling:
    """How one file spells its numbers and dates, as far as is known."""

    calendar: dates.Calendar = field(default_factory=dates.Calendar)
    decimal: str | None = None
    decimal_stated: bool = False
    point_is_usual: bool = True
    date_first: str | None = None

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

    def week(self, cell: Cell) -> int:
        text = cell_text(cell)
        if monday := dates.parse_monday(text, self.date_first):
            return self.calendar.week(monday)
        if (week := dates.parse_week_number(text)) is not None:
            first = self.calendar.first_week
            if first and first.isocalendar().week != 1 and text.lower().startswith(("cw", "kw")):
                raise ValueError(f"{quoted(text)} is a calendar week without its year. Write it like 2026-W42.")
            return week
        if not readings(text):
            raise ValueError(f"{quoted(text)} is not a week. Give a number, W7, an ISO week (2026-W42) or a date.")
        week = self.whole(cell)
        if abs(week) >= _DATE_SERIALS:
            raise ValueError(
                f"{quoted(text)} looks like a date or a year and week. Write it as 2026-10-12 or 2026-W42."
            )
        return week

    def time(self, cell: Cell) -> float:
        text = cell_text(cell)
        if moment := dates.parse_moment(text, self.date_first):
            return self.calendar.hours(moment)
        if not readings(text.removeprefix("'")):
            raise ValueError(f"{quoted(text)} is not a time. Give hours, or a date and time such as 2026-10-12 06:30.")
        hours = self.number(cell)
        if self.calendar.start and hours >= _DATE_SERIALS:
            raise ValueError(f"{quoted(text)} looks like a spreadsheet's day number. Format the cell as a date.")
        return hours

    def moment(self, text: str) -> datetime:
        if moment := dates.parse_moment(text, self.date_first):
            return moment
        raise ValueError(f"{quoted(text)} is not a date and time, such as 2026-10-12 06:00.")

    def monday(self, text: str) -> date:
        if monday := dates.parse_monday(text, self.date_first):
            return monday
        raise ValueError(f"{quoted(text)} is neither an ISO week, such as 2026-W42, nor a date.")

    def value(self, cell: Cell, column: Column) -> Any:
        """The value of a cell that is not empty. A ValueError says why it has none."""
        text = cell_text(cell)
        if text in _SHEET_ERRORS:
            raise ValueError(f"{quoted(text)} is a spreadsheet's error. Mend the formula, recalculate and save.")
        if column.kind is Kind.NAMES:
            names = map(cell_text, cell if isinstance(cell, tuple) else text.split(";"))
            return tuple(dict.fromkeys(_name(name) for name in names if name))
        if isinstance(cell, tuple):
            raise ValueError("is a list. Give one value.")
        for keyword in column.keywords:
            if folded(keyword) == folded(text):
                return keyword
        # A workbook holds a cell that shows 60% as 0.6.
        if column.or_percentage and (text.endswith("%") or (isinstance(cell, float) and 0 < cell < 1)):
            return self.percentage(cell)
        match column.kind:
            case Kind.NUMBER:
                return self.number(cell)
            case Kind.WHOLE:
                return self.whole(cell)
            case Kind.WEEK:
                return self.week(cell)
            case Kind.TIME:
                return self.time(cell)
            case Kind.MOMENT:
                return self.moment(text)
            case Kind.ISO_WEEK:
                return self.monday(text)
            case Kind.FLAG:
                if text.lower() not in _FLAGS:
                    raise ValueError(f"{quoted(text)} is neither true nor false.")
                return _FLAGS[text.lower()]
            case Kind.KEYWORD:
                choices = ", ".join(column.keywords)
                raise ValueError(f"{quoted(text)} is not one of {choices}.{did_you_mean(text, column.keywords)}")
        return _name(text)


def out_of_range(error: ErrorDetails) -> str:
    """Pydantic's complaint, in the planner's words."""
    limit = next(iter(error.get("ctx", {}).values()), None)
    wanted = {
        "greater_than": "must be above {}",
        "greater_than_equal": "must not be negative" if limit == 0 else "must be at least {}",
        "less_than": "must be below {}",
        "less_than_equal": "must be at most {}",
    }.get(error["type"])
    if wanted is None:
        return error["msg"].removeprefix("Value error, ").replace("Input should", "must").rstrip(".") + "."
    shown = f"{limit:,g}" if isinstance(limit, float) else f"{limit:,}" if isinstance(limit, int) else limit
    return f"{wanted.format(shown)}, but is {cell_text(as_cell(error['input']))}."


def _plain_numbers(cells: Sequence[Any], column: Column, spelling: Spelling) -> list[Any] | None:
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
    cells: Sequence[Cell], column: Column, spelling: Spelling, complain: Callable[[int, str], None]
) -> list[Any]:
    """Each distinct text is parsed once. A bad cell is complained of by its index, and gives None."""
    if (plain := _plain_numbers(cells, column, spelling)) is not None:
        return plain
    values: dict[Cell, Any] = dict.fromkeys(cells)
    faults: dict[Cell, str] = {}
    filled = []
    default = column.default
    for cell in values:
        if isinstance(cell, float) or cell_text(cell):
            try:
                values[cell] = spelling.value(cell, column)
                filled.append(cell)
            except ValueError as error:
                faults[cell] = str(error)
        elif column.required:
            faults[cell] = "is empty, but needs a value."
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
