"""What a declared row or instance says about its columns, in the form that reader, writer and manual need."""

from __future__ import annotations

import types
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, create_model
from pydantic.fields import FieldInfo

from ewo_cli.files.day_wording import DayWording, day_name
from ewo_cli.files.schema import Instance, Key, Kind, Like, Refers, Row, Table, Trait

_PLAIN_KINDS = {
    str: Kind.NAME,
    float: Kind.NUMBER,
    int: Kind.WHOLE,
    bool: Kind.FLAG,
    datetime: Kind.MOMENT,
    date: Kind.ISO_WEEK,
}


@dataclass(frozen=True)
class ColumnSpec:
    """A table's column, or an instance's setting."""

    field: str
    header: str
    kind: Kind
    keywords: tuple[str, ...]
    key: bool
    refers: Refers | None
    declared: FieldInfo
    or_percentage: bool = False
    or_weekday: bool = False
    traits: frozenset[Trait] = frozenset()
    # The tables and fields that define its names.
    homes: tuple[tuple[str, ...], ...] = ()
    takes_wildcard: bool = False

    @property
    def is_number(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.WHOLE)

    @cached_property
    def takes_zero(self) -> bool:
        try:
            return bool(self.validator.validate_python([0]))
        except ValidationError:
            return False

    @property
    def required(self) -> bool:
        return self.declared.is_required()

    @property
    def default(self) -> Any:
        return None if self.required else self.declared.get_default(call_default_factory=True)

    @cached_property
    def validator(self) -> TypeAdapter[list[Any]]:
        """Checks the ranges of a whole list of values in one call."""
        cell: Any = self.declared.annotation
        if self.declared.metadata:
            cell = Annotated[(cell, *self.declared.metadata)]
        return TypeAdapter(list[cell], config=ConfigDict(allow_inf_nan=False))


def _parts(annotation: Any) -> Iterator[Any]:
    """The marks and plain types in an annotation, through `Annotated` and `|`."""
    origin = get_origin(annotation)
    if origin is Annotated:
        inner, *marks = get_args(annotation)
        yield from reversed(marks)
        yield from _parts(inner)
    elif origin in (Union, types.UnionType):
        for choice in get_args(annotation):
            yield from _parts(choice)
    else:
        yield annotation


def _column(name: str, declared: FieldInfo) -> ColumnSpec:
    parts = [*reversed(declared.metadata), *_parts(declared.annotation)]
    keywords = tuple(str(word) for part in parts if get_origin(part) is Literal for word in get_args(part))
    kinds = [part for part in parts if isinstance(part, Kind)]
    kinds += [_PLAIN_KINDS[part] for part in parts if isinstance(part, type) and part in _PLAIN_KINDS]
    traits = {part for part in parts if isinstance(part, Trait)}
    if name == "quantity" and Trait.LEVEL not in traits:
        traits.add(Trait.ADDS)
    refers = next((part for part in parts if isinstance(part, Refers)), None)
    likes = [home for part in parts if isinstance(part, Like) for home in part.columns]
    return ColumnSpec(
        field=name,
        header=declared.alias or name,
        kind=kinds[0] if kinds else Kind.KEYWORD if keywords else Kind.NAME,
        keywords=keywords,
        key=any(isinstance(part, Key) for part in parts),
        refers=refers,
        declared=declared,
        or_percentage=Kind.PERCENTAGE in kinds,
        or_weekday=Kind.WEEKDAY in kinds,
        traits=frozenset(traits),
        takes_wildcard=any(isinstance(part, Refers | Like) and part.wildcard for part in parts),
        homes=((refers.table, refers.column), *filter(None, [refers.also])) if refers else tuple(likes),
    )


@cache
def columns_of(model: type[BaseModel]) -> dict[str, ColumnSpec]:
    """A row's columns, or an instance's settings, by header."""
    if not model.__pydantic_complete__:
        model.model_rebuild()
    fields = model.model_fields.items()
    columns = [_column(name, declared) for name, declared in fields if get_origin(declared.annotation) is not Table]
    return {column.header: column for column in columns}


def column_with(trait: Trait, row_type: type[Row]) -> ColumnSpec | None:
    return next((column for column in columns_of(row_type).values() if trait in column.traits), None)


def totalled_in(row_type: type[Row]) -> ColumnSpec | None:
    """The column of amounts, in a table whose rows add up."""
    traits = {Trait.ADDS, Trait.PART, Trait.LEVEL, Trait.PER_WEEK, Trait.TOTALLED}
    return next((column for column in columns_of(row_type).values() if column.traits & traits), None)


def keys_of(row_type: type[Row]) -> list[ColumnSpec]:
    return [column for column in columns_of(row_type).values() if column.key]


@cache
def headers_by_field(row_type: type[Row]) -> dict[str, str]:
    """Gives the fields that may stand for their headers. In days, `lead_weeks` is another unit and not a synonym."""
    return {c.field: header for header, c in columns_of(row_type).items() if day_name(c.field) == c.field}


def period_header(row_type: type[Row]) -> str | None:
    """Gives `week` or `day`, if a column says which period a row is for."""
    return next((header for header, column in columns_of(row_type).items() if column.field == "week"), None)


@cache
def by_day(row_type: type[Row]) -> type[Row]:
    """Gives the row with its columns named for days. A `day` that may be empty may also be a weekday."""
    fields: dict[str, Any] = {}
    for header, column in columns_of(row_type).items():
        declared = column.declared
        cell: Any = declared.annotation
        if header == "week" and not column.required:
            cell = cell | Annotated[str, Kind.WEEKDAY]
        described = DayWording()(declared.description or "")
        field = Field(declared.default, alias=day_name(header), description=described)
        fields[column.field] = Annotated[(cell, None, *declared.metadata)], field
    daily = create_model(row_type.__name__, __base__=row_type, __doc__=row_type.__doc__, **fields)
    daily.ignored_columns = tuple(map(day_name, row_type.ignored_columns))
    daily.other_headers = row_type.other_headers | ({"weekday": "day", "date": "day"} if "week" in fields else {})
    return daily


@cache
def tables_of(model: type[Instance]) -> dict[str, type[Row]]:
    if not model.__pydantic_complete__:
        model.model_rebuild()
    annotations = {name: declared.annotation for name, declared in model.model_fields.items()}
    rows = {name: get_args(each)[0] for name, each in annotations.items() if get_origin(each) is Table}
    return {name: by_day(row_type) for name, row_type in rows.items()} if model.in_days else rows
