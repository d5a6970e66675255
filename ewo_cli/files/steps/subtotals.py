"""Rows that only add up other rows. Total is also a retailer and a yoghurt, so a mark alone never decides."""

from __future__ import annotations

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.columns import totalled_in
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.header import is_filled
from ewo_cli.files.numbers import readings
from ewo_cli.files.problems import quoted
from ewo_cli.files.references import defined_names, name_columns
from ewo_cli.files.steps.reading import Match, Reading
from ewo_cli.files.steps.rows import MARK, label_columns

_HINT = re.compile(r"tota|sum|gesamt|result|ergebnis|\*|all")
_REMEDY = "If it is a subtotal, give the table as {file: ..., subtotals: drop}; if it is data, with subtotals: keep."


class _Level(NamedTuple):
    """What rows that are like one another have in common."""

    mark: int | None  # the column that says Total
    blank: tuple[int, ...]  # the columns of names that are left empty
    could_be_data: bool


def _marks(grid: CellGrid, index: int, match: Match, reading: Reading, is_closed: bool) -> set[Cell]:
    """`Total`, or `A Total` for an A of the column. In a column that `is_closed` to new names, for any A."""
    texts = {cell: cell_text(cell) for cell in grid.distinct(index) if isinstance(cell, str)}
    if not _HINT.search("\n".join(texts.values()).lower()):
        return set()
    found = {cell: mark for cell, text in texts.items() if (mark := MARK.fullmatch(text[:200]))}
    subjects = {None, *texts.values()}
    marks = {cell for cell, mark in found.items() if is_closed or (mark["before"] or mark["after"]) in subjects}
    names = {word for header, at in match.where.items() if at == index for word in reading.form.where[header]}
    for column in name_columns(reading.row_type) if marks else ():
        if match.found.get(column.header) == index or index in match.unread:
            names |= reading.names_elsewhere(column)
    exempt = set(map(folded, names))
    return {cell for cell in marks if folded(texts[cell]) not in exempt}


def _levels(grid: CellGrid, match: Match, reading: Reading, measures: list[int]) -> dict[_Level, list[int]]:
    found = {at: reading.declared[header] for header, at in match.found.items()}
    names = list(name_columns(reading.row_type))
    closed = {at for at, column in found.items() if column not in names or defined_names(column, reading.tables)}
    # In an optional column of defined names, `All` is only an unknown one.
    idle = {at for at, column in found.items() if column.homes and not column.required}
    read = set(range(len(grid.columns)) if reading.adds_like_rows else found) - idle
    marks = {index: _marks(grid, index, match, reading, index in closed) for index in read - set(measures)}
    gaps = {i: {cell for cell in grid.distinct(i) if not is_filled(cell)} for i in label_columns(match, reading)}
    signs = [(index, cells) for index, cells in (*marks.items(), *gaps.items()) if cells]
    levels = defaultdict(list)
    for row in sorted({row for index, cells in signs for row, cell in enumerate(grid.columns[index]) if cell in cells}):
        mark = next((i for i in sorted(marks, key=lambda i: i not in closed) if grid.columns[i][row] in marks[i]), None)
        blank = tuple(index for index in gaps if grid.columns[index][row] in gaps[index])
        level = _Level(mark, blank, not blank and mark not in closed)
        if not (level.could_be_data and reading.form.subtotals == "keep"):
            levels[level].append(row)
    return levels


def _numbers(cell: Cell) -> dict[str, float]:
    return {".": cell, ",": cell} if isinstance(cell, float) else readings(cell_text(cell))


class _Sums:
    """Finds the rows that a subtotal adds up: those above it, those below it, or those with its names."""

    def __init__(self, grid: CellGrid, match: Match, reading: Reading, measures: list[int], suspects: set[int]) -> None:
        self.columns, self.measures, self.suspects = grid.columns, measures, sorted(suspects)
        self.needed = label_columns(match, reading)
        self.own = [at for header, at in match.found.items() if not reading.declared[header].is_number]
        self.others = [*match.unread, *match.where.values(), *([] if match.units is None else [match.units])]
        self.details = [row for row in range(len(grid.rows)) if row not in suspects]
        self.groups, self.numbers = cache(self._groups), cache(_numbers)
        # Many rows may try the same group, so its sums are kept.
        self.of_group = cache(lambda columns, names: self._sums(self.groups(columns).get(names, [])))

    def _groups(self, columns: tuple[int, ...]) -> dict[tuple[Cell, ...], list[int]]:
        groups = defaultdict(list)
        for row in self.details:
            groups[tuple(self.columns[index][row] for index in columns)].append(row)
        return groups

    def _values(self, row: int, mark: str) -> list[float]:
        return [self.numbers(self.columns[index][row]).get(mark, 0.0) for index in self.measures]

    def _sums(self, rows: list[int]) -> list[tuple[str, int, list[float]]]:
        """Under each decimal mark: how many of the rows hold something, and the sum of each column."""
        held = {mark: [values for row in rows if any(values := self._values(row, mark))] for mark in ".,"}
        return [(mark, len(parts), list(map(sum, zip(*parts, strict=True)))) for mark, parts in held.items() if parts]

    def _choices(self, row: int, level: _Level, peers: list[int]) -> Iterator[tuple[str, int, list[float]]]:
        for marks in (peers, self.suspects) if level.blank or level.mark in self.needed else ():
            at = bisect_left(marks, row)
            before, after = marks[at - 1] if at else -1, marks[at + 1] if at + 1 < len(marks) else math.inf
            for first, last in ((before, row), (row, after)):
                yield from self._sums(self.details[bisect_right(self.details, first) : bisect_left(self.details, last)])
        # Among the others is the key figure, of which each has its own subtotal.
        for columns in (self.own, self.own + self.others):
            named = tuple(index for index in columns if index != level.mark and is_filled(self.columns[index][row]))
            yield from self.of_group(named, tuple(self.columns[index][row] for index in named))

    def count(self, row: int, level: _Level, peers: list[int]) -> int:
        """How many rows this one adds up. One that holds nothing counts as adding up one."""
        most = int(not any(self._values(row, ".") + self._values(row, ",")))
        for mark, count, sums in self._choices(row, level, peers):
            # A report rounds each row, but adds up what it did not round.
            pairs = zip(self._values(row, mark), sums, strict=True)
            if all(math.isclose(a, b, rel_tol=1e-6, abs_tol=min(count / 2, abs(a) / 50)) for a, b in pairs):
                most = max(most, count)
            if most > 1:
                break
        return most


def _unmarked(grid: CellGrid, match: Match, reading: Reading, measures: list[int], gone: set[int]) -> set[int]:
    """A row that adds up those which a column tells apart, and is empty there, may be an order without a remark."""
    found = set()
    for index in match.unread if reading.adds_like_rows and reading.form.subtotals != "keep" else ():
        empty = {cell for cell in grid.distinct(index) if not is_filled(cell)}
        if 0 < len(empty) < len(grid.distinct(index)):
            rows = {row for row, cell in enumerate(grid.columns[index]) if cell in empty} - gone
            sums = _Sums(grid, match, reading, measures, gone | rows)
            found |= {row for row in rows if sums.count(row, _Level(index, (), True), []) > 1}
    return found


def find_subtotals(grid: CellGrid, match: Match, reading: Reading, unwanted: set[int]) -> set[int]:
    """The grid notes their places. Rows that are `unwanted` anyway need no decision."""
    column, stated, problems = totalled_in(reading.row_type), reading.form.subtotals, reading.problems
    measures = match.wide or [at for header, at in match.found.items() if column and header == column.header]
    if not column or not measures or (grid.is_typed and stated != "drop"):
        return set()
    levels = _levels(grid, match, reading, measures)
    suspects, dropped = {row for rows in levels.values() for row in rows}, set()
    sums = _Sums(grid, match, reading, measures, suspects) if levels else None
    counts = {level: [sums.count(row, level, rows) for row in rows] for level, rows in levels.items() if sums}
    is_report = any(max(counts[level]) > 1 for level in levels if not level.could_be_data)
    for level, rows in levels.items():
        is_proved = max(counts[level]) > 1 or (is_report and not level.could_be_data and all(counts[level]))
        for row, count in zip(rows, counts[level], strict=True):
            if row in unwanted or (level.mark is None and not (count and (is_proved or stated == "drop"))):
                continue
            place = grid.place_of(row, level.blank[0] if level.mark is None else level.mark)
            if is_proved and not count:
                text = "is left out as a subtotal, but is not the sum of its rows. Is the export complete?"
                problems.warn(place, text, quantities=True)
            elif not is_proved and stated == "keep":
                continue
            elif not is_proved and not stated and level.mark is not None:
                mark = quoted(cell_text(grid.columns[level.mark][row]))
                problems.error(place, f"{mark} is no known name, but its row adds up no two others. {_REMEDY}")
            dropped.add(row)
    for row in sorted(_unmarked(grid, match, reading, measures, suspects) - unwanted):
        if not stated:
            problems.error(grid.place.at(grid.rows[row]), f"is the sum of others like it, but not marked so. {_REMEDY}")
        dropped.add(row)
    grid.subtotals = [grid.place.at(grid.rows[row]) for row in sorted(dropped)]
    return dropped
