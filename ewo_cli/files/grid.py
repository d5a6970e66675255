"""The cells under a header, by column, whatever kind of file they came from."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from ewo_cli.files import limits
from ewo_cli.files.cells import Cell, cell_text
from ewo_cli.files.header import HEADER_WITHIN_ROWS, find_header, is_filled
from ewo_cli.files.problems import InputError, Place, Problems, quoted

_CHUNK_CELLS = 4_000
_MOST_SHARED_TEXTS = 20_000

Block = Sequence[Sequence[Cell]]  # some rows, by column


@dataclass(frozen=True)
class Merged:
    """Merged cells of a sheet: their row numbers, and the indices of their columns."""

    rows: range
    columns: range


@dataclass
class CellGrid:
    place: Place
    header: list[str]
    columns: list[list[Cell]]
    rows: Sequence[int]
    point_is_usual: bool = True
    merged: Sequence[Merged] = ()
    # Rows typed into YAML, or written by ewo, are never a report with subtotals.
    is_typed: bool = False
    subtotals: Sequence[Place] = ()  # the rows that were left out as such
    _distinct: dict[int, Collection[Cell]] = field(default_factory=dict)

    def distinct(self, index: int) -> Collection[Cell]:
        """A column's distinct cells, by which a large table is screened without a walk over its rows."""
        if index not in self._distinct:
            self._distinct[index] = set(self.columns[index])
        return self._distinct[index]

    def texts(self, index: int) -> list[str]:
        return list(map({cell: cell_text(cell) for cell in self.distinct(index)}.__getitem__, self.columns[index]))

    def put(self, index: int, cells: list[Cell]) -> None:
        self.columns[index] = cells
        self._distinct.pop(index, None)

    def append(self, header: str, cells: list[Cell]) -> int:
        self.header.append(header)
        self.columns.append(cells)
        return len(self.header) - 1

    def drop(self, dropped: Collection[int]) -> None:
        if dropped:
            kept = [row for row in range(len(self.rows)) if row not in dropped]
            self.columns = [[cells[row] for row in kept] for cells in self.columns]
            self.rows = [self.rows[row] for row in kept]
            self._distinct.clear()

    def place_of(self, row: int | None, index: int) -> Place:
        return self.place.at(None if row is None else self.rows[row], self.header[index] or str(index + 1))


def _evened(row: Sequence[Cell], width: int, place: Place, number: int, problems: Problems) -> list[Cell]:
    if extra := [cell for cell in row[width:] if is_filled(cell)]:
        problems.error(
            place.at(number),
            f"{quoted(extra[0])} stands to the right of the last column. Give it a header, or, "
            "if a name or number holds the separator, put that in quotes.",
        )
        return [""] * width
    return [*row[:width], *[""] * (width - len(row))]


def _blocks_of_rows(
    rows: Iterator[Sequence[Cell]], done: int, width: int, place: Place, problems: Problems
) -> Iterator[Block]:
    while chunk := list(islice(rows, _CHUNK_CELLS // width)):
        if set(map(len, chunk)) != {width}:
            chunk = [_evened(row, width, place, number, problems) for number, row in enumerate(chunk, done + 1)]
        done += len(chunk)
        yield list(zip(*chunk, strict=True))


def grid_from_rows(
    rows: Iterable[Sequence[Cell]],
    known: Collection[str],
    place: Place,
    problems: Problems,
    height: int,
    room: int = 1,
    shortcut: Callable[[int, int], Iterable[Block] | None] = lambda skipped, width: None,
) -> CellGrid:
    """Skips a title and empty rows. Equal texts share one object, which keeps millions of rows small.

    `shortcut` may give the same rows more quickly, from how many rows to skip and how many cells each must have.
    """
    rows = iter(rows)
    top = list(islice(rows, HEADER_WITHIN_ROWS))
    done, header = find_header(top, known, place, problems)
    width = len(header)
    if width * height > room * limits.TABLE_CELLS:
        raise InputError(f"{place}: has more than the limit of {room * limits.TABLE_CELLS:,} cells.")
    columns: list[list[Cell]] = [[] for _ in header]
    shared: list[dict[Cell, Cell]] = [{} for _ in header]
    numbers = array("l")
    for parts in shortcut(done, width) or _blocks_of_rows(chain(top[done:], rows), done, width, place, problems):
        span: Sequence[int] = range(done + 1, done + 1 + len(parts[0]))
        done += len(span)
        if not any(all(map(is_filled, set(part))) for part in parts):
            kept = [index for index, row in enumerate(zip(*parts, strict=True)) if any(map(is_filled, row))]
            parts = [[part[index] for index in kept] for part in parts]
            span = [span[index] for index in kept]
        numbers.extend(span)
        for column, texts, part in zip(columns, shared, parts, strict=True):
            column.extend(map(texts.setdefault, part, part) if len(texts) < _MOST_SHARED_TEXTS else part)
    distinct: dict[int, Collection[Cell]] = {
        index: texts for index, texts in enumerate(shared) if len(texts) < _MOST_SHARED_TEXTS
    }
    return CellGrid(place, header, columns, numbers, _distinct=distinct)
