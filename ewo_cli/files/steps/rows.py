"""Rows as a report prints them, made into rows that each stand alone."""

from __future__ import annotations

import re
from bisect import bisect_left
from itertools import pairwise
from operator import gt

from ewo_cli.files.cells import cell_text, folded, sheet_error
from ewo_cli.files.columns import keys_of
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.header import RULE, is_filled
from ewo_cli.files.problems import nearest, quoted
from ewo_cli.files.references import loosely
from ewo_cli.files.schema import Kind, Trait
from ewo_cli.files.steps.reading import Match, Reading
from ewo_cli.files.wording import listed

_LABELS = (Kind.NAME, Kind.KEYWORD, Kind.WEEK)
_TOTAL = (
    r"(?:(?:grand|sub|overall|sous|eind|gesamt|zwischen|teil)[ -]?)?"
    r"(?:totals?|totaal|totale|sum|summe|gesamt|result|ergebnis)(?: général)?"
)
MARK = re.compile(
    rf"(?:\*+ ?)?{_TOTAL}:?|\*+|\(?all\)?|(?P<before>.+?)[ :-]+{_TOTAL}:?|{_TOTAL}(?: for| of)?[ :-]+(?P<after>.+)",
    re.I,
)
_PROSE = re.compile(r".*[^\W\d_].* .*")


def drop_page_furniture(grid: CellGrid) -> None:
    """Dashed rules, and the title and header that a printed list repeats on each page."""
    if grid.is_typed:
        return

    def is_furniture(texts: list[str]) -> bool:
        is_title = len(texts) > 2 and not grid.header[0] and _PROSE.fullmatch(texts[0]) and not any(texts[1:])
        is_header = texts == grid.header and len(texts) > 1
        return bool(is_header or is_title or all(RULE.fullmatch(text) for text in texts if text))

    dropped = set()
    for index, header in enumerate(grid.header[:2]):
        texts = {cell: cell.strip() for cell in grid.distinct(index) if isinstance(cell, str)}
        suspects = {
            cell for cell, text in texts.items() if text and (not header or text == header or text[0] in "-=_+|:")
        }
        for row, cell in enumerate(grid.columns[index] if suspects else ()):
            if cell in suspects and is_furniture([cell_text(cells[row]) for cells in grid.columns]):
                dropped.add(row)
    grid.drop(dropped)


def unmerge(grid: CellGrid, match: Match, reading: Reading) -> None:
    """A merged name or level holds for all that it covers. A merged quantity counts once."""
    adds = reading.column(Trait.ADDS)
    own = match.found.get(adds.header) if adds else None
    once = match.wide if adds and adds.header == match.value else [own]
    dropped: set[int] = set()
    for merged in grid.merged:
        rows = range(bisect_left(grid.rows, merged.rows.start), bisect_left(grid.rows, merged.rows.stop))
        left = merged.columns.start
        if not rows or grid.rows[rows[0]] != merged.rows.start or left >= len(grid.columns):
            continue
        cell = grid.columns[left][rows[0]]
        columns = [index for index in merged.columns if index in match.wide] if left in match.wide else [left]
        if not is_filled(cell) or len(rows) * len(columns) == 1:
            continue
        if left in once:
            text = f"{cell_text(cell)} is merged over several cells, and counts once, here. To share it, unmerge it."
            reading.problems.warn(grid.place_of(rows[0], left), text, quantities=True)
        if left == own and len(keys_of(reading.row_type)) != 1:
            dropped.update(rows[1:])
        for index in columns:
            rest = cell if left not in once else 0.0 if left == own else ""
            grid.columns[index][rows.start : rows.stop] = [cell if index == left else rest, *[rest] * (len(rows) - 1)]
            grid.put(index, grid.columns[index])
    grid.drop(dropped)


def label_columns(match: Match, reading: Reading) -> list[int]:
    """From left to right, those that say what a row is about, and that no row can do without."""
    columns = ((reading.declared[header], index) for header, index in match.found.items())
    return sorted({index for column, index in columns if column.required and column.kind in (*_LABELS, Kind.NAMES)})


def fill_down(grid: CellGrid, match: Match, reading: Reading) -> None:
    """In a pivot table or a recipe, a parent's name is left out beside all but its first child."""
    labels = label_columns(match, reading)
    numbers = {*match.wide, *(index for header, index in match.found.items() if reading.declared[header].is_number)}
    if grid.is_typed or not numbers or not labels or all(map(is_filled, grid.distinct(labels[0]))):
        return
    others = {i: grid.texts(i) for i in range(len(grid.columns)) if i in labels or i < min(numbers)}
    is_marked = [any(MARK.fullmatch(text[:200]) for text in texts) for texts in zip(*others.values(), strict=True)]

    def is_outline(texts: list[str]) -> bool:
        """A column that repeats a name, other than on a subtotal, has its gaps by mistake."""
        repeats = (above == text != "" for above, text in pairwise(texts))
        return bool(texts[0]) and not any(map(gt, repeats, is_marked[1:]))

    # Where `*` is allowed, a gap may as well mean that. A table of names has no parents.
    found = {index: reading.declared[header] for header, index in match.found.items()}
    fixed = {i for i, c in found.items() if (c.takes_wildcard and not match.wide) or keys_of(reading.row_type) == [c]}
    if labels[0] in fixed or not is_outline(others[labels[0]]):
        return
    parents = [i for i in others if i not in fixed and (i in labels or (i not in found and is_outline(others[i])))]
    above = dict.fromkeys(parents, "")
    headings = set()
    for row in range(len(grid.rows)):
        named = [index for index, texts in others.items() if texts[row]]
        # The names of ours stop at the first one that is given; so does a column to their left, such as a position.
        child = next((index for index in labels if index in named), max(named, default=-1))
        for index in parents:
            if index < child and not others[index][row] and not others[labels[0]][row]:
                grid.columns[index][row] = above[index]
            elif named:
                above[index] = others[index][row]
        is_incomplete = not all(is_filled(grid.columns[index][row]) for index in labels)
        has_child = row + 1 < len(grid.rows) and not others[labels[0]][row + 1]
        if is_incomplete and has_child and not any(is_filled(grid.columns[index][row]) for index in numbers):
            headings.add(row)
    for index in parents:
        grid.put(index, grid.columns[index])
    grid.drop(headings)


def _comparable(text: str) -> str:
    return loosely(folded(text))


def left_out_by_where(grid: CellGrid, match: Match, reading: Reading) -> set[int]:
    dropped: set[int] = set()
    for header, index in match.where.items():
        wanted, texts = reading.form.where[header], grid.texts(index)
        found = {text: _comparable(text) for text in dict.fromkeys(texts)}
        kept = set(map(_comparable, wanted))
        left_out = dict.fromkeys(text for text, comparable in found.items() if comparable not in kept)
        dropped.update(row for row, text in enumerate(texts) if text in left_out)
        for text in left_out:
            if fault := sheet_error(text):
                reading.problems.error(grid.place_of(texts.index(text), index), fault)
        for word in wanted:
            if _comparable(word) not in found.values() and (
                len(left_out) == len(found) > 0 or nearest(word, left_out, 0.75)
            ):
                text = f"no row has {quoted(word)}, which `where` names. It holds {listed(map(quoted, found), 8)}."
                reading.problems.warn(grid.place_of(None, index), text, quantities=True)
    return dropped
