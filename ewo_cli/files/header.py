"""Finding the header among a file's first rows, and making one row of a header that has several."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from ewo_cli.files import dates, limits, periods, time_units
from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.numbers import readings
from ewo_cli.files.problems import InputError, Place, Problems

HEADER_WITHIN_ROWS = 50
RULE = re.compile(r"[-=_+|: ]*(?:---|===|___)[-=_+|: ]*")
_UNIT = re.compile(r"[(\[].*[)\]]|(?:kg|t|l|pcs|units?|cases|eur|usd|gbp|[€$£%-])(?:/\w+)?", re.I)


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def width_of(row: Sequence[Cell]) -> int:
    return next((count for count in range(len(row), 0, -1) if is_filled(row[count - 1])), 0)


def header_score(row: Sequence[Cell], known: Collection[str]) -> tuple[int, int]:
    """The header is the row that names the most known columns. One that names none (a matrix) is the widest."""
    names = {folded(cell) for cell in row[: limits.TABLE_COLUMNS] if isinstance(cell, str) and cell}
    count, width = len(names.intersection(known)), width_of(row)
    if width == 1:  # a title may be a column's name
        return 0, 1 + count
    return count, 0 if count or RULE.fullmatch("".join(map(str, row))) else 2 * width


def _is_unit(text: str) -> bool:
    return time_units.is_unit(text) or _UNIT.fullmatch(text) is not None


def _lacks_year(text: str) -> bool:
    return 1 <= (periods.week_number(text) or 0) <= 53 or dates.month_number(text) is not None


def _with_years(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A year holds until the next one, or until the weeks or months start again."""
    named, year, before = [], 0, 0
    for above, text in zip(upper, lower, strict=True):
        if periods.is_year(above):
            year, before = int(above[:4]), 0
        if year and _lacks_year(text):
            week = periods.week_number(text)
            number = week or dates.month_number(text) or 0
            year, before = year + (number < before - 6), number
            text = f"{year}-W{week:02}" if week else f"{year}-M{number:02}"
        named.append(text)
    return named


def _joined(upper: Sequence[str], lower: Sequence[str], known: Collection[str]) -> list[str]:
    """A label above several columns stands in the first of them, merged or not."""
    header, group = [], ""
    for above, below in zip(upper, _with_years(upper, lower), strict=True):
        group = above or group
        if below and folded(f"{group} {below}") in known:
            header.append(f"{group} {below}".strip())
        elif not below or (periods.is_period(above) and (_lacks_year(below) or not periods.is_period(below))):
            header.append(below if below and dates.month_number(above) and periods.is_period(below) else above)
        elif above and _is_unit(below) and folded(below) not in known:
            header.append(above if folded(above) in known else f"{above} {below}")
        else:
            header.append(below)
    return header


def _continues_below(header: Sequence[str], row: Sequence[str], known: Collection[str]) -> bool:
    """A row of data has a name under a known column, or quantities under periods."""
    under_known = [(name, text) for name, text in zip(header, row, strict=True) if folded(name) in known]
    if not under_known or under_known[0][1] not in ("", under_known[0][0]) or not any(row):
        return False
    for name, text, following in zip(header, row, [*header[1:], None], strict=True):
        spans_periods = following == "" and periods.is_period(text)  # as `quantity` may, merged above its weeks
        if folded(name) in known and text not in ("", name) and not _is_unit(text) and not spans_periods:
            return False
    numbers = [(name, text) for name, text in zip(header, row, strict=True) if readings(text)]
    if any(periods.is_period(name) and not dates.month_number(name) for name, _ in numbers):
        return False
    return len(numbers) != 1 and all(periods.is_period(text) for _, text in numbers) and list(row) != list(header)


def _continues_above(row: Sequence[str], header: Sequence[str], known: Collection[str]) -> bool:
    """Unlike a title, it says what the header lacks: years, periods, or a part of a name."""
    pairs = list(zip(row, header, strict=True))
    if any(periods.is_year(above) and _lacks_year(below) for above, below in pairs):
        return True
    under_periods = [below for above, below in pairs if periods.is_period(above) and not readings(above)]
    if len(under_periods) > 1 and (len(set(under_periods)) == 1 or all(map(_lacks_year, under_periods))):
        return True
    return any(above and folded(f"{above} {below}".strip()) in known for above, below in pairs[1:])


def find_header(
    top: Sequence[Sequence[Cell]], known: Collection[str], place: Place, problems: Problems
) -> tuple[int, list[str]]:
    """The number of the header's last row, and its names."""
    if not any(map(width_of, top)):
        raise InputError(f"{place}: has no header in its first {HEADER_WITHIN_ROWS} rows. Add a row of column names.")
    scores = [header_score(row, known) for row in top]
    first = last = at = scores.index(max(scores))
    header = [cell_text(cell) for cell in top[at][: width_of(top[at])]]
    if len(header) > limits.TABLE_COLUMNS:
        raise InputError(f"{place}: has more than the limit of {limits.TABLE_COLUMNS:,} columns.")

    def beside(index: int) -> tuple[list[str], list[str]]:
        pairs = list(zip_longest(header, map(cell_text, top[index][: limits.TABLE_COLUMNS]), fillvalue=""))
        return [name for name, _ in pairs], [text for _, text in pairs]

    while last + 1 < len(top) and _continues_below(*beside(last + 1), known):
        last += 1
        header = _joined(*beside(last), known)
    # A row of months may lie between the years and the weeks.
    for index in range(at - 1, max(at - 3, -1), -1):
        names, above = beside(index)
        if _continues_above(above, names, known):
            first, header = index, _joined(above, names, known)
    for number, row in enumerate(top[:first], 1):
        filled = [text for text in map(cell_text, row) if text and not RULE.fullmatch(text)]
        if len(filled) >= max(2, scores[at][0]):
            problems.warn(place.at(number), f"is left out, since it stands above the header in row {at + 1}.", True)
    return last + 1, header[: width_of(header)]
