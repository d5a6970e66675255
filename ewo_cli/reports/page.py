"""What a report says, apart from how it is shown: the page, the workbook and the terminal all draw this."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from ewo_cli.files.writer import Sheet

Tone = Literal["bad", "warn", "note", "good"]
# `share` is a fraction shown in per cent. `change` and `share_change` always show their sign.
Style = Literal["text", "amount", "count", "hours", "share", "change", "share_change", "clock"]


@dataclass(frozen=True)
class Column:
    title: str
    style: Style = "text"
    bar: bool = False  # draws each value as a bar as well


Columns = Mapping[Column, Iterable[Any]]


@dataclass(frozen=True)
class Grid:
    """A table. An empty cell is None."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    note: str = ""
    totals: Sequence[Sequence[Any]] = ()
    half: bool = False  # shares its row of the page with another block
    handout: bool = False  # can be printed by itself
    # Its rows have different units, so each is rounded by itself.
    mixed: bool = False
    two_keys: bool = False  # it takes the first two columns to tell what a row is about


def filled_grid(title: str, columns: Columns, note: str = "", **layout: Any) -> Grid:
    """Builds a table column by column. NaN is an empty cell, and a column with nothing in it is left out."""
    cells = {
        column: [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in own]
        for column, own in columns.items()
    }
    used = {column: own for column, own in cells.items() if any(cell is not None for cell in own)}
    return Grid(title, list(used), list(zip(*used.values(), strict=True)), note, **layout)


@dataclass(frozen=True)
class Field:
    """A column of a listing: figures that are rounded already, or places in `names`. A `choice` gets a menu."""

    title: str
    values: Sequence[Any]
    names: Sequence[str] = ()
    kind: Literal["figure", "name", "choice", "week"] = "figure"

    @property
    def cells(self) -> Sequence[Any]:
        return self.values if self.kind == "figure" else [self.names[at] for at in self.values]


@dataclass(frozen=True)
class Listing:
    """A long table, held by column. The reader chooses weeks of its first `week` field, and sees only those."""

    title: str
    fields: Sequence[Field]
    note: str = ""
    cut: str = ""  # says what is left out, and where it is

    @property
    def size(self) -> int:
        return len(self.fields[0].values)


@dataclass(frozen=True)
class Chart:
    """`script` names the file in assets/ that draws `data`; `plot` takes a Plotly figure."""

    title: str
    data: Mapping[str, Any]
    note: str = ""
    height: int = 300
    half: bool = False
    script: str = "plot"


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    blocks: Sequence[Grid | Chart | Listing]
    lead: str = ""

    @property
    def shown(self) -> list[Grid | Chart | Listing]:
        return [
            block
            for block in self.blocks
            if isinstance(block, Chart) or (block.size if isinstance(block, Listing) else block.rows)
        ]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Finding:
    tone: Tone
    headline: str
    detail: str = ""
    section: str = ""  # the key of the section that tells more


@dataclass(frozen=True)
class Page:
    kind: str
    name: str
    verdict: Finding
    tiles: Sequence[Tile]
    findings: Sequence[Finding]
    sections: Sequence[Section]
    findings_title: str = "What needs your attention"
    subtitle: str = ""
    sheets: Mapping[str, Sheet] = field(default_factory=dict)  # CSV files that come with the page

    @property
    def blocks(self) -> list[Grid | Chart | Listing]:
        return [block for section in self.sections for block in section.shown]

    @property
    def ranked_findings(self) -> list[Finding]:
        return sorted(self.findings, key=lambda finding: ("bad", "warn", "note", "good").index(finding.tone))
