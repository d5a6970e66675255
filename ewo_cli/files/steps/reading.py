"""What the steps know besides the cells, and what they hand to one another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from ewo_cli.files.cells import Cell, folded
from ewo_cli.files.columns import ColumnSpec, column_with, columns_of, keys_of
from ewo_cli.files.dates import Horizon
from ewo_cli.files.long_form import LongForm
from ewo_cli.files.problems import Problems
from ewo_cli.files.schema import Row, Table, Trait
from ewo_cli.files.table import Origin


@dataclass(frozen=True)
class Reading:
    row_type: type[Row]
    form: LongForm
    calendar: Horizon
    tables: Mapping[str, Table[Any]]  # those read before, which define names
    problems: Problems
    # The names that other tables use for what a column holds. It may have to read them.
    names_elsewhere: Callable[[ColumnSpec], set[str]]
    source: Literal["export", "in place", "result"]  # the last can have no long form

    @property
    def declared(self) -> dict[str, ColumnSpec]:
        return columns_of(self.row_type)

    @property
    def when(self) -> str:
        """The header of the column that says which period a row is for: `week` or `day`."""
        return self.calendar.unit

    @property
    def adds_like_rows(self) -> bool:
        """Whether rows that differ only in columns which are not read all count."""
        return bool(self.column(Trait.PART) or (self.column(Trait.ADDS) and not keys_of(self.row_type)))

    def column(self, trait: Trait) -> ColumnSpec | None:
        return column_with(trait, self.row_type)

    def known_headers(self) -> set[str]:
        """By which the header is told from the rows around it."""
        theirs = {folded(header) for headers in self.form.columns.values() for header in headers}
        return theirs.union(self.declared.keys() - self.form.columns.keys(), self.row_type.other_headers)


@dataclass
class Match:
    """What each column of a grid is, by its index."""

    found: dict[str, int] = field(default_factory=dict)  # by our header
    unread: list[int] = field(default_factory=list)
    # In a wide layout: the column whose values stand across the top, the one that the cells hold, and where they are.
    across: str | None = None
    value: str | None = None
    wide: list[int] = field(default_factory=list)
    tops: dict[int, Cell] = field(default_factory=dict)  # what a header means, where its text does not say it all
    where: dict[str, int] = field(default_factory=dict)  # by the long form's spelling
    units: int | None = None
    years: int | None = None


@dataclass
class Layout:
    """The cells of each row that the table will have."""

    cells: dict[str, list[Cell]]  # by our header
    origin: Origin
    length: int
    unread: dict[str, list[Cell]]  # by the file's header
    units: list[Cell] | None
    years: list[Cell] | None
    across: str | None
    point_is_usual: bool
