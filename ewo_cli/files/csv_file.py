"""Text tables, with whichever separator they were saved."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

from ewo_cli.files import limits
from ewo_cli.files.grid import Block, CellGrid, grid_from_rows
from ewo_cli.files.header import HEADER_WITHIN_ROWS, header_score
from ewo_cli.files.problems import InputError, Place, Problems
from ewo_cli.files.text import decode, read_bytes

_DELIMITERS = ",;\t|"
_BLOCK_BYTES = 60_000
_SEP_LINE = re.compile(r'"?sep=([^\r\n"])"?[,;\t ]*(?:\r\n|\r|\n)', re.I)


def _likeliest_delimiter(text: str, known: Collection[str]) -> str:
    def score(delimiter: str) -> tuple[int, int]:
        rows = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter, skipinitialspace=True)
        return max((header_score(row, known) for row in islice(rows, HEADER_WITHIN_ROWS)), default=(0, 0))

    return max(_DELIMITERS, key=score)


def _rows(data: bytes, delimiter: str, path: Path) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    # Strict, since a quote that is never closed would otherwise swallow the rows after it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: a quote here or above is not closed, or a cell is too long ({error}). "
            'Inside quotes, write a quote as "".'
        ) from None


def _plain_blocks(data: bytes, delimiter: str, skipped: int, width: int) -> Iterator[Block] | None:
    """Twice as fast as the csv module, for a file with no quotes, no padding and `width` cells in every row."""
    mark = delimiter.encode()
    data = data.replace(b"\r\n", b"\n").removesuffix(b"\n") + b"\n"
    outline = data.translate(None, bytes(set(range(256)) - set(mark + b'"\r\n')))
    if len(mark) > 1 or outline != (mark * (width - 1) + b"\n") * outline.count(b"\n"):
        return None
    if b" " in data and (mark + b" " in data or b"\n " in data):
        return None
    ends = [0]
    for _ in range(skipped):
        ends[0] = data.find(b"\n", ends[0]) + 1
    while ends[-1] < len(data):
        ends.append(data.rfind(b"\n", ends[-1], ends[-1] + _BLOCK_BYTES) + 1)
        if not ends[-1]:  # a line so long that the csv module must judge it
            return None
    blocks = (data[start : end - 1].replace(b"\n", mark).decode().split(delimiter) for start, end in pairwise(ends))
    return ([cells[index::width] for index in range(width)] for cells in blocks)


def _refuse_endless_line(text: str, path: Path) -> None:
    """As in JSON or XML given for a table. It would be split into millions of cells before any were counted."""
    start = 0
    while (end := start + limits.LINE_CHARACTERS + 1) <= len(text):
        last_break = max(text.rfind("\n", start, end), text.rfind("\r", start, end))
        if last_break < 0:
            raise InputError(
                f"{path}: has a line of more than the limit of {limits.LINE_CHARACTERS:,} characters. "
                "Save it as a table, with a line for each row."
            )
        start = last_break + 1


def read_csv(
    path: Path,
    known: Collection[str],
    problems: Problems,
    delimiter: str | None = None,
    encoding: str | None = None,
    room: int = 1,
) -> CellGrid:
    text = decode(read_bytes(path, room * limits.TABLE_BYTES), path, encoding)
    lines = max(text.count("\n"), text.count("\r"))
    if lines > room * limits.TABLE_ROWS:
        raise InputError(f"{path}: has more than the limit of {room * limits.TABLE_ROWS:,} rows.")
    _refuse_endless_line(text, path)
    if stated := _SEP_LINE.match(text):
        delimiter, text = delimiter or stated[1], text[stated.end() :]
    delimiter = delimiter or _likeliest_delimiter(text, known)
    if '" ' in text:
        text = re.sub(rf'("(?:[^"]|"")*+") *+(?=[{re.escape(delimiter)}\r\n]|\Z)|("(?:[^"]|"")*+")', r"\1\2", text)
    data = text.encode(errors="replace")
    del text
    rows, shortcut = _rows(data, delimiter, path), partial(_plain_blocks, data, delimiter)
    grid = grid_from_rows(rows, known, Place(str(path)), problems, lines, room, shortcut)
    grid.point_is_usual = delimiter == ","
    return grid
