"""Numbers as people type them: decimal points or commas, with or without thousands separators."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ewo_cli.files.problems import quoted

# Spaces of any width and apostrophes only ever separate thousands.
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u202f\u2009'\u2019_]\d{3})+(?:[.,]\d*)?")
_SPACES = re.compile(r"[ \u00a0\u202f\u2009'\u2019_]")
# As SAP and accountants write it: 20- and (20).
_NEGATIVE = re.compile(r"([\d.,].*?) ?-|\( ?([\d.,].*?) ?\)")
DASHES = ("-", "\u2013", "\u2014", "--")
_FORMS = {
    # The second kind of grouping is India's: 12,34,567.
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{group}\d{{3}})+|[1-9]\d?(?:\{group}\d\d)+\{group}\d{{3}})(?:\{decimal}\d*)?"
        rf"|\{decimal}\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark with which it is a number."""
    text = text.replace("\u2212", "-")
    if negative := _NEGATIVE.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    if _SPACED.fullmatch(text):
        text = _SPACES.sub("", text)
    return {
        decimal: float(text.replace(group, "").replace(decimal, "."))
        for decimal, group in (".,", ",.")
        if _FORMS[decimal].fullmatch(text)
    }


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove to be in use."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and len(found := readings(cell.strip())) == 1:
            marks.update(found)
    return marks


def parse_number(text: str, decimal: str | None = None, stated: bool = False, point_is_usual: bool = True) -> float:
    """`decimal` is the file's mark, which the user `stated` or its other cells show.

    Where a point is usual (YAML, comma-separated files), 1.234 needs no such proof.
    """
    values = readings(text)
    if not values:
        raise ValueError(f"{quoted(text)} is not a number. Give digits alone, with no unit or formula.")
    if decimal in values:
        if not stated and point_is_usual and decimal == "," and len(set(values.values())) > 1 and "." in text:
            raise ValueError(_ambiguous(text, values))
        return values[decimal]
    if stated:
        raise ValueError(f'{quoted(text)} is not a number with the decimal mark "{decimal}".')
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if point_is_usual and "." in text:
        return values["."]
    raise ValueError(_ambiguous(text, values))


def _ambiguous(text: str, values: dict[str, float]) -> str:
    small, large = sorted(values.values(), key=abs)
    return (
        f"{quoted(text)} could be {small:.3f}0 or {large:.0f}. Write one of these, "
        'or give the table as {file: ..., decimal: ","} (or ".").'
    )
