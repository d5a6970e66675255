"""The cells under a header, by column, whatever kind of file they came from."""

from __future__ import annotations

from array import array
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from ewo_cli.files import limits
from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.problems import InputError, Place, Problems, quoted

HEADER_WITHIN_ROWS = 50
_CHUNK_CELLS = 4_000
_MOST_SHARED_TEXTS = 20_000


@dataclass
class Grid:
    place: Place
    header: list[str]
    columns: list[list[Cell]]
    rows: Sequence[int]
    point_is_usual: bool = True


def _is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(cell.strip())


def _width(row: Sequence[Cell]) -> int:
    return next((count for count in range(len(row), 0, -1) if _is_filled(row[count - 1])), 0)


def header_score(row: Sequence[Cell], known: Collection[str]) -> tuple[int, int]:
    """The header is the row that names the most known columns. One that names none (a matrix) is the widest."""
    names = {folded(cell) for cell in row[: limits.TABLE_COLUMNS] if isinstance(cell, str) and cell}
    count, width = len(names.intersection(known)), _width(row)
    if width == 1:  # a title may be a column's name
        return 0, 1 + count
    return count, 0 if count else 2 * width


def _split_at_header(
    rows: Iterator[Sequence[Cell]], known: Collection[str], place: Place, problems: Problems
) -> tuple[int, list[str], Iterator[Sequence[Cell]]]:
    top = list(islice(rows, HEADER_WITHIN_ROWS))
    if not any(map(_width, top)):
        raise InputError(f"{place}: has no header in its first {HEADER_WITHIN_ROWS} rows. Add a row of column names.")
    scores = [header_score(row, known) for row in top]
    at = scores.index(max(scores))
    header = [cell_text(cell) for cell in top[at][: _width(top[at])]]
    if len(header) > limits.TABLE_COLUMNS:
        raise InputError(f"{place}: has more than the limit of {limits.TABLE_COLUMNS:,} columns.")
    for number, row in enumerate(top[:at], 1):
        if sum(map(_is_filled, row)) >= max(2, scores[at][0]):
            problems.warn(place.at(number), f"is left out, since it stands above the header in row {at + 1}.")
    return at + 1, header, chain(top[at + 1 :], rows)


def _evened(row: Sequence[Cell], width: int, place: Place, number: int, problems: Problems) -> list[Cell]:
    if extra := [cell for cell in row[width:] if _is_filled(cell)]:
        problems.error(
            place.at(number),
            f"{quoted(extra[0])} stands to the right of the last column. Give it a header, or, "
            "if a name or number holds the separator, put that in quotes.",
        )
        return [""] * width
    return [*row[:width], *[""] * (width - len(row))]


def grid_from_rows(
    rows: Iterable[Sequence[Cell]], known: Collection[str], place: Place, problems: Problems, height: int, room: int = 1
) -> Grid:
    """Skips a title and empty rows. Equal texts share one object, which keeps millions of rows small."""
    done, header, body = _split_at_header(iter(rows), known, place, problems)
    width = len(header)
    if width * height > room * limits.TABLE_CELLS:
        raise InputError(f"{place}: has more than the limit of {room * limits.TABLE_CELLS:,} cells.")
    columns: list[list[Cell]] = [[] for _ in header]
    shared: list[dict[Cell, Cell]] = [{} for _ in header]
    numbers = array("l")
    while chunk := list(islice(body, _CHUNK_CELLS // width)):
        span: Sequence[int] = range(done + 1, done + 1 + len(chunk))
        done += len(chunk)
        if set(map(len, chunk)) != {width}:
            chunk = [_evened(row, width, place, number, problems) for number, row in zip(span, chunk, strict=True)]
        parts = list(zip(*chunk, strict=True))
        if not any(all(map(_is_filled, set(part))) for part in parts):
            kept = [index for index, row in enumerate(chunk) if any(map(_is_filled, row))]
            parts = [tuple(part[index] for index in kept) for part in parts]
            span = [span[index] for index in kept]
        numbers.extend(span)
        for column, texts, part in zip(columns, shared, parts, strict=True):
            column.extend(map(texts.setdefault, part, part) if len(texts) < _MOST_SHARED_TEXTS else part)
    return Grid(place, header, columns, numbers)
