"""Columns that are not read, and whether that changes what the rows mean."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.columns import keys_of
from ewo_cli.files.problems import quoted
from ewo_cli.files.schema import Table, Trait
from ewo_cli.files.steps.quantities import identity_of
from ewo_cli.files.steps.reading import Layout, Reading
from ewo_cli.files.wording import listed

_UNIT_HEADER = re.compile(r"(.*_)?(b?uom|bun|units?|unit_of_measure|meins|einheit|eenheid)")
_FILTER_HEADER = re.compile(r"(.*_)?(status|state|key_?figure|version|scenario|measure|kennzahl)")
_CLOSED = re.compile(r"cancell?ed|closed|deleted|rejected|blocked|delivered|completed?|storniert", re.I)


def _doubt(
    header: str, cells: list[Cell], identity: list[tuple[Any, ...]], groups: int, is_silenced: bool
) -> str | None:
    """What to say of a column that is not read, if it may change what the rows mean."""
    is_unit, is_filter = (pattern.fullmatch(folded(header)) for pattern in (_UNIT_HEADER, _FILTER_HEADER))
    if is_silenced and not is_unit and not is_filter:
        return None
    values = [text for text in map(cell_text, dict.fromkeys(cells)) if text]
    names = listed(map(quoted, values), 8)
    remedy = f"To keep only some, give the table as {{file: ..., where: {{{header}: [...]}}}}."
    if is_unit:
        remedy = f"To convert them, give the table as {{file: ..., units: {{column: {header}, factors: {{...}}}}}}."
    elif not is_filter:
        remedy += " If they are units, use `units`; if adding is right, `ignore`."
    if values and groups < len(identity) and groups < len(set(zip(identity, cells, strict=True))):
        return f"is not read, but tells apart rows that are added up: {names}. {remedy}"
    if not is_silenced and (((is_unit or is_filter) and len(values) > 1) or any(map(_CLOSED.fullmatch, values))):
        return f"is not read, so rows with {names} all count alike. {remedy}"
    return None


def _unmarked_subtotal(cells: list[Cell], identity: list[tuple[Any, ...]], amounts: list[float]) -> int | None:
    """A row that is empty in this column, and holds the sum of the rows that the column tells apart."""
    empty = {cell for cell in set(cells) if not cell_text(cell)}
    parts: dict[tuple[Any, ...], list[float]] = defaultdict(list)
    for cell, key, amount in zip(cells, identity, amounts, strict=True) if empty else ():
        parts[key] += [amount] * (cell not in empty)
    rows = (row for row, cell in enumerate(cells if empty else ()) if cell in empty and len(parts[identity[row]]) > 1)
    return next((row for row in rows if amounts[row] and math.isclose(amounts[row], sum(parts[identity[row]]))), None)


def warn_of_unread_columns(table: Table[Any], layout: Layout, reading: Reading) -> None:
    expected = {folded(header) for header in reading.row_type.ignored_columns}
    silenced = {folded(header) for header in reading.form.ignore}
    unread = {header: cells for header, cells in layout.unread.items() if folded(header) not in expected}
    has_numbers = any(column.is_number for column in reading.declared.values())
    adds = reading.column(Trait.ADDS)
    is_added = reading.column(Trait.PART) or (adds and not keys_of(reading.row_type))
    identity = identity_of(table, reading) if unread and is_added else []
    groups = len(set(identity))
    for header, cells in unread.items():
        place, is_silenced = layout.origin.place.at(column=header), folded(header) in silenced
        if (
            adds
            and groups < len(identity)
            and (row := _unmarked_subtotal(cells, identity, table.column(adds.field))) is not None
        ):
            text = (
                "is empty, and the row is the sum of others like it, but counts. If it is a subtotal, write Total here."
            )
            reading.problems.warn(place.at(table.place(row).row), text, quantities=True)
        if has_numbers and (doubt := _doubt(header, cells, identity, groups, is_silenced)):
            reading.problems.warn(place, doubt, quantities=True)
        elif not is_silenced:
            reading.problems.warn(place, "is not a known column, and is ignored.")
