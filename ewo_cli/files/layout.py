"""Which cells of a grid belong to which declared column: by header, or unfolded from a wide layout."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress

from ewo_cli.files import dates
from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.columns import Column, columns_of
from ewo_cli.files.grid import Grid
from ewo_cli.files.numbers import readings
from ewo_cli.files.problems import Problems, nearest, quoted
from ewo_cli.files.schema import Kind, Row
from ewo_cli.files.table import Origin

_TOTAL = re.compile(r"(grand_|row_|year_)?(totals?|sum|summe|gesamt|totaal|totale)(_\d+)?")
_SUBTOTAL = re.compile(r"[qh]\d|(sub_?)?total|sum|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec")
_MATRIX_CORNER = re.compile(r"|from[\W_]*(to)?[\W_]*")
_WEEK_DIGITS = re.compile(r"\d{1,6}(\.0+)?")
_LOOKS_MISSPELT = 0.75


@dataclass(frozen=True)
class Hints:
    """What the long form says about a file's columns."""

    columns: Mapping[str, str] = field(default_factory=dict)  # ours -> the file's
    ignore: tuple[str, ...] = ()
    values: str | None = None
    constants: Mapping[str, Cell] = field(default_factory=dict)

    def headers(self, row_type: type[Row]) -> dict[str, str]:
        """Our column for each header that the file may have."""
        own = {folded(header): header for header in columns_of(row_type) if header not in self.columns}
        return own | {folded(theirs): ours for ours, theirs in self.columns.items()}


@dataclass
class Layout:
    cells: dict[str, list[Cell]]
    origin: Origin
    length: int


def misspelt(header: str, absent: Sequence[str]) -> str | None:
    """The absent name that a header was probably meant to be: `rtae`, `rate (kg/h)`, or `ageing` without `_hours`."""
    bare = folded(re.sub(r"\s*[(\[].*", "", header[:200]))
    partial = (name for name in absent if name.startswith(f"{bare}_") or bare.startswith(f"{name}_"))
    return nearest(bare, absent, _LOOKS_MISSPELT) or next(partial, None)


def _week_number(header: str) -> int | None:
    return int(float(header)) if _WEEK_DIGITS.fullmatch(header) else dates.parse_week_number(header)


def _is_week(header: str) -> bool:
    try:
        return _week_number(header) is not None or dates.parse_monday(header) is not None
    except ValueError:
        return True  # shaped like one; the fault is told when the cell is read


class _Matcher:
    def __init__(self, grid: Grid, row_type: type[Row], hints: Hints, problems: Problems) -> None:
        self.grid, self.hints, self.problems = grid, hints, problems
        self.declared = columns_of(row_type)
        self.found: dict[str, int] = {}
        self.others: list[int] = []
        headers = hints.headers(row_type)
        stated = {headers.get(folded(header)) for header in grid.header} | {*hints.constants, *hints.columns}
        headers = {other: ours for other, ours in row_type.other_headers.items() if ours not in stated} | headers
        self.wide_column = row_type.wide_column
        self.ignored = {folded(header) for header in (*hints.ignore, *row_type.ignored_columns)}
        for index, header in enumerate(grid.header):
            ours = headers.get(folded(header))
            if ours in self.found:
                problems.error(grid.place, f"has two columns {quoted(header)}. Keep one.")
            elif ours:
                self.found[ours] = index
            elif folded(header) not in self.ignored and (header or any(map(cell_text, set(grid.columns[index])))):
                self.others.append(index)

    def absent(self) -> list[Column]:
        taken = {*self.found, *self.hints.constants}
        return [column for header, column in self.declared.items() if header not in taken]

    def across(self) -> tuple[str, list[int]] | None:
        """In a wide layout: the column whose values stand across the top, and the grid's columns under them."""
        absent = {column.header: column for column in self.absent()}
        header = self.grid.header
        if "week" in absent and absent["week"].kind is Kind.WEEK:
            weeks = [index for index in self.others if _is_week(header[index])]
            return ("week", weeks) if weeks else None
        has_numbers = any(self.declared[name].kind is Kind.NUMBER for name in self.found)
        if "to" not in absent or "from" not in self.declared or (has_numbers and not self.hints.values):
            return None
        if "from" in absent:
            corner = next((index for index in self.others if _MATRIX_CORNER.fullmatch(folded(header[index]))), None)
            if corner is None:
                return None
            self.found["from"] = corner
            self.others.remove(corner)
        targets = [index for index in self.others if index > self.found.get("from", -1) and header[index]]
        return ("to", targets) if targets else None

    def value_choices(self) -> list[str]:
        """The columns that the cells of a wide layout could be."""
        if self.hints.values:
            return [self.hints.values]
        if self.wide_column and self.declared[self.wide_column] in self.absent():
            return [self.wide_column]
        numbers = [column for column in self.declared.values() if column.kind is Kind.NUMBER and not column.key]
        absent = [column for column in numbers if column in self.absent()]
        if any(column.required for column in numbers):
            absent = [column for column in absent if column.required]
        return [column.header for column in absent]

    def judge_others(self, present: Sequence[str]) -> None:
        absent = [column.header for column in self.absent() if column.header not in present]
        place = self.grid.place
        for index in self.others:
            header = self.grid.header[index]
            meant = misspelt(header, absent)
            if meant and meant not in self.hints.columns:
                absent.remove(meant)
                self.problems.error(
                    place.at(column=header),
                    f"is not a known column. Did you mean {quoted(meant)}? Rename it, or give the table as "
                    f"{{file: ..., columns: {{{meant}: {header}}}}}, or with ignore: [{header}].",
                )
            elif header:
                self.problems.warn(place.at(column=header), "is not a known column, and is ignored.")
            else:
                self.problems.warn(place.at(column=str(index + 1)), "has no header, and is ignored.")
        for header in absent:
            if header in self.hints.columns or self.declared[header].required:
                self.problems.error(
                    place,
                    f"has no column {quoted(self.hints.columns.get(header, header))}. Its header reads "
                    f"{quoted(', '.join(self.grid.header))}. Add the column, or give the table as "
                    f"{{file: ..., columns: {{{header}: YOUR_HEADER}}}}"
                    + (f", or with constants: {{{header}: ONE_FOR_ALL_ROWS}}." if present else "."),
                )


def _unfold(matcher: _Matcher, across: str, indices: list[int], value: str) -> Layout:
    """One row for each filled cell under the headers across the top."""
    grid = matcher.grid
    origins = grid.columns[matcher.found["from"]] if across == "to" and "from" in matcher.found else None
    rows: list[int] = []
    tops: list[str] = []
    values: list[Cell] = []
    for row in range(len(grid.rows)):
        for index in indices:
            cell, top = grid.columns[index][row], grid.header[index]
            text = cell_text(cell)
            if text and not (origins and text.lower() in ("-", "x") and cell_text(origins[row]) == top):
                rows.append(row)
                tops.append(top)
                values.append(cell)
    cells = {ours: [grid.columns[index][row] for row in rows] for ours, index in matcher.found.items()}
    headers: dict[str, str | Sequence[str]] = {ours: grid.header[at] or ours for ours, at in matcher.found.items()}
    origin = Origin(grid.place, [grid.rows[row] for row in rows], headers | {across: tops, value: tops})
    return Layout(cells | {across: list(tops), value: values}, origin, len(rows))


def _wide(matcher: _Matcher, across: str, indices: list[int]) -> Layout | None:
    grid, problems = matcher.grid, matcher.problems
    choices = matcher.value_choices()
    if len(choices) != 1:
        what = (
            f"could be any of {', '.join(choices)}. Say which: {{file: ..., values: {choices[0]}}}." if choices else ""
        )
        problems.error(
            grid.place,
            f"has a column for each {'week' if across == 'week' else 'destination'}, whose cells "
            + (what or "have no meaning here, since every number has a column of its own. Keep one layout."),
        )
        return None
    names = {cell_text(cell) for cell in grid.columns[matcher.found["from"]]} if "from" in matcher.found else set()
    totals = [i for i in matcher.others if _TOTAL.fullmatch(folded(grid.header[i])) and grid.header[i] not in names]
    indices = [index for index in indices if index not in totals]
    matcher.others = [index for index in matcher.others if index not in {*indices, *totals}]
    tops = [grid.header[index] for index in indices]
    seen = set()
    for top in tops:
        meaning = _week_number(top) if across == "week" else None
        if (meaning or top) in seen:
            problems.error(grid.place, f"has two columns {quoted(top)}. Keep one.")
        seen.add(meaning or top)
    for index in matcher.others:
        if indices and indices[0] < index < indices[-1] and not _SUBTOTAL.match(folded(grid.header[index])):
            place = grid.place.at(column=grid.header[index] or str(index + 1))
            problems.error(place, f"stands among the columns for each {across}, but names none. Mend its header.")
    matcher.judge_others([across, choices[0]])
    return _unfold(matcher, across, indices, choices[0])


def _sums_up(cells: Sequence[Cell]) -> bool:
    """Whether the last cell is the sum of the others, under either decimal mark."""
    values = [{".": cell, ",": cell} if isinstance(cell, float) else readings(cell_text(cell)) for cell in cells]
    return any(
        math.isclose(total, sum(value.get(mark, 0) for value in values[:-1]), rel_tol=1e-3)
        for mark, total in values[-1].items()
    )


def _drop_total_row(grid: Grid) -> None:
    """A last row that is called Total, names nothing else, and does add up."""
    last = [cell_text(cells[-1]) for cells in grid.columns] if len(grid.rows) > 1 else []
    words = [index for index, text in enumerate(last) if text and not readings(text)]
    if len(words) != 1 or not _TOTAL.fullmatch(folded(last[words[0]].rstrip(":"))):
        return
    labels = grid.columns[words[0]]
    if labels.count(labels[-1]) == 1 and any(_sums_up(cells) for cells in compress(grid.columns, last)):
        grid.columns, grid.rows = [cells[:-1] for cells in grid.columns], grid.rows[:-1]


def lay_out(grid: Grid, row_type: type[Row], hints: Hints, problems: Problems) -> Layout | None:
    """None if the columns cannot be told; the problems say why."""
    _drop_total_row(grid)
    matcher = _Matcher(grid, row_type, hints, problems)
    layout: Layout | None
    if wide := matcher.across():
        layout = _wide(matcher, *wide)
    else:
        if hints.values:
            problems.error(grid.place, "`values` is given, but no weeks or destinations stand across the top.")
        matcher.judge_others([])
        cells = {ours: grid.columns[index] for ours, index in matcher.found.items()}
        headers = {ours: grid.header[index] or ours for ours, index in matcher.found.items()}
        layout = Layout(cells, Origin(grid.place, grid.rows, headers), len(grid.rows))
    if layout is None:
        return None
    for header, cell in hints.constants.items():
        if header in layout.cells:
            problems.error(grid.place, f"has a column {header}, which `constants` gives too. Keep one.")
        layout.cells[header] = [cell] * layout.length
    return layout
