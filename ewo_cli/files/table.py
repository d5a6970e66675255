"""A validated table, stored by column so that millions of rows stay cheap."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar, get_args

from pydantic import BaseModel, ConfigDict
from pydantic_core import core_schema

from ewo_cli.files.periods import Period
from ewo_cli.files.problems import Place


class Row(BaseModel):
    """Declares a table's columns, one field each."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True)

    # Columns that are expected but not read, such as those that a result only derives.
    ignored_columns: ClassVar[tuple[str, ...]] = ()
    # Optional columns whose lack lifts a limit, so that an unknown header must not stand in their place.
    limiting_columns: ClassVar[tuple[str, ...]] = ()
    # A second header for a column, which counts where its own is absent.
    other_headers: ClassVar[dict[str, str]] = {}
    # What the cells of a wide layout are, where no required column says so.
    wide_column: ClassVar[str | None] = None
    # In a table without keys, the fields by which an added row amends others, if it fills them all.
    amended_by: ClassVar[tuple[str, ...]] = ()
    # The fields of which a dated row that fills one inherits none from its weekday's row.
    overridden_together: ClassVar[tuple[str, ...]] = ()


R = TypeVar("R", bound=Row)


@dataclass(frozen=True)
class Origin:
    """Where a table's cells stood in the user's file."""

    place: Place
    rows: Sequence[int] | None = None
    # The user's own header for a field; in a wide layout, one for each row.
    headers: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    # For a field of weeks that was given by the calendar: the day, week or month that each row named.
    periods: Mapping[str, Sequence[Period | None]] = field(default_factory=dict)
    # Each row's file, where rows were added to another table's.
    files: Sequence[Place] | None = None
    subtotals: Sequence[Place] = ()  # the rows that were left out as such

    def of(self, index: int | None, column: str | None = None) -> Place:
        header = self.headers.get(column or "", column)
        if index is None:
            return self.place.at(column=header if isinstance(header, str) else column)
        if header is not None and not isinstance(header, str):
            header = header[index]
        place = self.place if self.files is None else self.files[index]
        return place.at(index + 1 if self.rows is None else self.rows[index], header)

    def keeping(self, indices: Sequence[int]) -> Origin:
        def kept(values: Sequence[Any]) -> list[Any]:
            return [values[index] for index in indices]

        return Origin(
            self.place,
            [index + 1 for index in indices] if self.rows is None else kept(self.rows),
            {name: header if isinstance(header, str) else kept(header) for name, header in self.headers.items()},
            {name: kept(periods) for name, periods in self.periods.items()},
            self.files and kept(self.files),
            self.subtotals,
        )


class Table(Generic[R]):
    def __init__(self, row_type: type[R], columns: Mapping[str, list[Any]], origin: Origin | None = None) -> None:
        """Takes values as they are, by field name. A column that is left out holds its default."""
        self.row_type = row_type
        self.origin = origin or Origin(Place(row_type.__name__))
        self.warnings: tuple[str, ...] = ()
        self._columns = dict(columns)
        self._length = len(next(iter(columns.values()), ()))

    @staticmethod
    def empty(row_type: type[R]) -> Table[R]:
        return Table(row_type, {})

    @staticmethod
    def of(row_type: type[R], rows: Iterable[R | Mapping[str, Any]]) -> Table[R]:
        valid = [row_type.model_validate(row) for row in rows]
        return Table(row_type, {name: [getattr(row, name) for row in valid] for name in row_type.model_fields})

    def column(self, name: str) -> list[Any]:
        """The table's own list: read it, never change it."""
        if name in self._columns:
            return self._columns[name]
        return [self.row_type.model_fields[name].get_default(call_default_factory=True)] * self._length

    def has(self, name: str) -> bool:
        """Whether any row holds something other than the column's default."""
        default = self.row_type.model_fields[name].get_default(call_default_factory=True)
        values = self._columns.get(name) or [default]
        return values[0] != default or values.count(default) < len(values)

    def replacing(self, **columns: list[Any]) -> Table[R]:
        return Table(self.row_type, {**self._columns, **columns}, self.origin)

    def declared_as(self, row_type: type[R]) -> Table[R]:
        """Gives the same cells under a row type with the same fields. Messages keep the headers that they had."""
        if row_type is self.row_type:
            return self
        ours = {name: declared.alias or name for name, declared in self.row_type.model_fields.items()}
        headers = {
            declared.alias or name: self.origin.headers.get(ours[name], ours[name])
            for name, declared in row_type.model_fields.items()
        }
        return Table(row_type, self._columns, replace(self.origin, headers=headers))

    def keeping(self, indices: Sequence[int]) -> Table[R]:
        columns = {name: [values[i] for i in indices] for name, values in self._columns.items()}
        return Table(self.row_type, columns, self.origin.keeping(indices))

    def followed_by(self, other: Table[R]) -> Table[R]:
        parts = (self, other)
        names = [name for name in self.row_type.model_fields if any(name in part._columns for part in parts)]
        places = [part.origin.of(index) for part in parts for index in range(len(part))]
        headers = {
            name: [part.origin.of(index, name).column or name for part in parts for index in range(len(part))]
            for name in {*self.origin.headers, *other.origin.headers}
        }
        dated = {*self.origin.periods, *other.origin.periods}
        periods = {name: [*self.periods(name), *other.periods(name)] for name in dated}
        origin = Origin(self.origin.place, [place.row or 0 for place in places], headers, periods, places)
        origin = replace(origin, subtotals=[*self.origin.subtotals, *other.origin.subtotals])
        return Table(self.row_type, {name: self.column(name) + other.column(name) for name in names}, origin)

    def periods(self, name: str) -> Sequence[Period | None]:
        """What each row of a column of weeks said by the calendar, if anything."""
        return self.origin.periods.get(name) or [None] * self._length

    def rows_by(self, names: Sequence[str], dated: Sequence[str] = ()) -> dict[tuple[Any, ...], list[int]]:
        """The rows that share their values in these columns; in the `dated` ones, their periods."""
        rows = defaultdict(list)
        columns = [self.periods(name) if name in dated else self.column(name) for name in names]
        for row, key in enumerate(zip(*columns, strict=True)):
            rows[key].append(row)
        return rows

    def place(self, index: int | None = None, column: str | None = None) -> Place:
        """The file, row and column of a cell, for a message."""
        declared = self.row_type.model_fields.get(column or "")
        return self.origin.of(index, declared.alias if declared and declared.alias else column)

    @cached_property
    def _rows(self) -> list[R]:
        names = list(self.row_type.model_fields)
        rows, given = [], set(names)
        for values in zip(*map(self.column, names), strict=True):
            # As pickle would: model_construct is several times slower.
            row = self.row_type.__new__(self.row_type)
            row.__setstate__(
                {
                    "__dict__": dict(zip(names, values, strict=True)),
                    "__pydantic_fields_set__": given,
                    "__pydantic_extra__": None,
                    "__pydantic_private__": None,
                }
            )
            rows.append(row)
        return rows

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[R]:
        return iter(self._rows)

    def __getitem__(self, index: int) -> R:
        return self._rows[index]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table) or other.row_type is not self.row_type:
            return False
        return all(self.column(name) == other.column(name) for name in self.row_type.model_fields)

    def __hash__(self) -> int:
        return hash((self.row_type, self._length))

    def __repr__(self) -> str:
        return f"<Table of {self._length:,} {self.row_type.__name__} rows>"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        (row_type,) = get_args(source)
        return core_schema.no_info_plain_validator_function(
            lambda value: value if isinstance(value, Table) else Table.of(row_type, value)
        )
