"""Columns that are not read, and whether that changes what the rows mean."""

from __future__ import annotations

import re
from typing import Any

from ewo_cli.files.cells import Cell, cell_text, folded
from ewo_cli.files.columns import keys_of
from ewo_cli.files.problems import quoted
from ewo_cli.files.schema import Table, Trait
from ewo_cli.files.steps.quantities import identity_of, scaled_column
from ewo_cli.files.steps.reading import Layout, Reading
from ewo_cli.files.wording import listed

_LABEL = r"(_(name|text|code|id|description))?"
_UNIT_HEADER = re.compile(rf"(.*_)?(b?uom|bun|units?|unit_of_measure|meins|einheit|eenheid){_LABEL}")
_FILTER_HEADER = re.compile(rf".*status{_LABEL}|(.*_)?(state|key_?figure|version|scenario|measure|kennzahl){_LABEL}")
_CLOSED = re.compile(r"cancell?ed|closed|deleted|rejected|blocked|delivered|completed?|storniert", re.I)
# These tell which order a row is, and not whether or how it counts.
_REMARK_HEADER = re.compile(
    r"(.*_)?(order|customer|client|store|ship_to|name|id|no|number|reference|batch|lot|comment|remark|note|text|"
    r"description|planner)s?"
)


def _doubt(header: str, cells: list[Cell], identity: list[tuple[Any, ...]], reading: Reading) -> str | None:
    """What to say of a column that is not read, if it may be a status, a unit or a key figure."""
    name, values = folded(header), list(dict.fromkeys(map(cell_text, dict.fromkeys(cells))))
    is_unit, is_filter = _UNIT_HEADER.fullmatch(name), _FILTER_HEADER.fullmatch(name)
    has_amounts = scaled_column(reading) is not None
    if is_unit:
        matters = has_amounts and len(set(map(folded, values)) - {""}) > 1
    elif (is_filter or reading.column(Trait.ADDS)) and has_amounts and any(map(_CLOSED.fullmatch, values)):
        matters = True
    elif is_filter:
        matters = len(set(map(folded, values))) > 1 and (has_amounts or len(keys_of(reading.row_type)) != 1)
    else:
        has_words = not _REMARK_HEADER.fullmatch(name) and any(text and not re.search(r"\d", text) for text in values)
        matters = has_words and len(set(identity)) < len(set(zip(identity, cells, strict=False)))
    if not matters:
        return None
    where = f"where: {{{header}: [...]}} to keep some"
    units = f"units: {{column: {header}, factors: {{...}}}} to convert them"
    keys = units if is_unit else where if is_filter else f"{where}, {units}"
    return (
        f"is not read, but says what rows are: {listed(map(quoted, values), 8)}. "
        f"Give the table {keys}, or ignore: [{header}] if all count alike."
    )


def judge_unread_columns(table: Table[Any], layout: Layout, reading: Reading) -> None:
    silenced = {folded(header) for header in (*reading.form.ignore, *reading.row_type.ignored_columns)}
    unread = {header: cells for header, cells in layout.unread.items() if folded(header) not in silenced}
    identity = identity_of(table, reading) if unread and reading.adds_like_rows else []
    lacking = [name for name in reading.row_type.limiting_columns if not table.has(name)]
    for header, cells in unread.items():
        place = layout.origin.place.at(column=header)
        if reading.source != "result" and (doubt := _doubt(header, cells, identity, reading)):
            reading.problems.error(place, doubt)
        elif lacking and any(re.search(r"\d", cell_text(cell)) for cell in cells):
            remedy = f"Give the table columns: {{{lacking[0]}: {header}}} if that is meant, or ignore: [{header}]."
            reading.problems.error(place, f"is not a known column, and the table has no {lacking[0]}. {remedy}")
        else:
            reading.problems.warn(place, "is not a known column, and is ignored.")
