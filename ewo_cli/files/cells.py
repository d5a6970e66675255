"""Cells before they are understood: their kinds, and their text."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from pydantic_core import ErrorDetails

from ewo_cli.files.periods import Period
from ewo_cli.files.problems import quoted


@dataclass(frozen=True)
class Converted:
    """A cell under a header in another unit of time than its column's."""

    cell: Cell
    unit: str

    def __str__(self) -> str:
        return cell_text(self.cell)


class ShownAsMonth(str):
    """A workbook's date in a month's format. It stands for the month only in a column `week`."""

    day: date

    @staticmethod
    def of(day: date) -> ShownAsMonth:
        shown = ShownAsMonth(f"{day.year}-M{day.month:02}")
        shown.day = day
        return shown


# Text, a number that a workbook or a program gave as such, a list in YAML, or what a header has shown a cell to be.
Cell = str | float | tuple[str, ...] | Converted | Period

FORMULA_STARTS = ("=", "+", "-", "@")
# Differences that nobody can see: marks of no width, and spaces that do not break.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060")
NOT_CALCULATED = "#NOT_CALCULATED"  # stands for a formula that was saved without its value
_SHEET_ERROR = re.compile(r"#(?:[^\W\d_][\w/]{2,14}[!?]|N/[ABD]|NV|GETTING_DATA|NOT_CALCULATED|##+)|Err:5\d\d")
NEVER = 10**9  # the week of 31.12.9999


def as_cell(value: object) -> Cell:
    """A Python value, as if it had been typed into a cell."""
    if isinstance(value, list | tuple | set | frozenset):
        return tuple(cell_text(as_cell(item)) for item in value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return f"{value / timedelta(seconds=1):.0f} seconds"
    return "" if value is None else value if isinstance(value, ShownAsMonth) else str(value)


def cell_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
    return ";".join(cell) if isinstance(cell, tuple) else str(cell).removesuffix(".0")


def sheet_error(text: str) -> str | None:
    """What to say of a cell that holds a spreadsheet's error, or None for any other."""
    if text == NOT_CALCULATED:
        return (
            f"{quoted(text)}: this formula has no saved value that was calculated. Recalculate and save the workbook."
        )
    if text.startswith(("#", "Err:")) and _SHEET_ERROR.fullmatch(text):
        return f"{quoted(text)} is a spreadsheet's error. Mend the formula, recalculate and save."
    return None


def folded(text: str) -> str:
    """A header or keyword, without the differences that do not count: capitals, and spaces for underscores."""
    return re.sub(r"[\s_-]+", "_", cell_text(text).casefold())


def is_formula(name: str) -> bool:
    """Apostrophes are looked through, so that a name which already starts with one survives being written and read."""
    return name.lstrip("'").startswith(FORMULA_STARTS)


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
