"""Figures as a planner would write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from ewo_cli.files.writer import time_text
from ewo_cli.reports.page import Grid, Style

MOST_DECIMALS = 6
_DATED = re.compile(r"[A-Z][a-z]{2} \d{4}-\d\d-\d\d")


def decimals(largest: float) -> int:
    """Enough for three digits of the largest value."""
    return min(MOST_DECIMALS, max(0, 2 - math.floor(math.log10(largest)))) if 0 < largest < math.inf else 0


def amount(value: float) -> str:
    text = f"{value:z,.{decimals(abs(value))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def hours(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") + " h"


def share(value: float, places: int = 1) -> str:
    """Never 0% or 100% unless it is."""
    step = 10.0 ** -(places + 2)
    if 1e-7 < value < step / 2:
        return f"<{step:.{places}%}"
    if 1 - step / 2 < value < 1 - 1e-7:
        return f">{1 - step:.{places}%}"
    return f"{value:.0%}" if abs(value - round(value)) <= 1e-7 else f"{value:z.{places}%}"


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


@lru_cache(maxsize=1024)
def _day(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def day_of(name: str) -> date | None:
    """Gives the date of a period that is named like `Mon 2027-04-12`."""
    with suppress(ValueError):
        return date.fromisoformat(name[4:]) if _DATED.fullmatch(name) else None
    return None


def clock(moment: datetime) -> str:
    return f"{_day(moment.date())} {time_text(moment)}"


def _largest(cells: Iterable[Any]) -> float:
    return max((abs(cell) for cell in cells if isinstance(cell, int | float)), default=0.0)


def places_in(grid: Grid) -> list[list[int]]:
    """[row][column]: the decimals of each cell, totals included. Figures that are read against each other match."""
    rows, styles = [*grid.rows, *grid.totals], [column.style for column in grid.columns]

    def needed(cells: Sequence[Any], least: int = 0) -> int:
        if all(abs(cell - round(cell)) < 1e-9 for cell in cells if isinstance(cell, float)):
            return 0
        return max(least, decimals(largest)) if (largest := _largest(cells)) < 1000 else 0

    fixed = {"count": 0, "hours": 2, "share": 1, "share_change": 2}
    if grid.mixed:
        own = ([cell for cell, style in zip(row, styles, strict=True) if style not in fixed] for row in rows)
        return [[fixed.get(style, count) for style in styles] for count in (needed(cells, least=2) for cells in own)]
    return [
        [fixed[style] if style in fixed else needed([row[at] for row in rows]) for at, style in enumerate(styles)]
    ] * len(rows)


def _cell_text(value: Any, style: Style, places: int) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, datetime):
        return clock(value)
    if style == "share":
        return share(value, places)
    if style in ("change", "share_change"):
        return f"{value:+z,.{places}{'f' if style == 'change' else '%'}}" if value else "same"
    if style == "amount" and 0 < value < 0.5 * 10**-places:
        return amount(value)
    return f"{value:z,.{places}f}"


def grid_texts(grid: Grid) -> list[list[str]]:
    """The rows, and then the totals."""
    return [
        [_cell_text(cell, column.style, count) for cell, column, count in zip(row, grid.columns, counts, strict=True)]
        for row, counts in zip([*grid.rows, *grid.totals], places_in(grid), strict=True)
    ]
