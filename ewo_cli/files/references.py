"""Keys that must be unique, and names that must be defined."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ewo_cli.files.columns import Column, columns_of
from ewo_cli.files.problems import SHOWN_PER_COLUMN, Problems, did_you_mean, quoted
from ewo_cli.files.schema import Kind, Row, Table

Tables = Mapping[str, Table[Any]]

_CODE_WITH_DECIMALS = re.compile(r"(\d+)[.,]0+")


def _keys(table: Table[Row]) -> list[Column]:
    return [column for column in columns_of(table.row_type).values() if column.key]


def check_keys(table: Table[Any], skipped: Collection[int], problems: Problems) -> None:
    keys = _keys(table)
    values = [table.column(column.field) for column in keys]
    if not keys or len(set(zip(*values, strict=True))) == len(table):
        return
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(zip(*values, strict=True)):
        if index not in skipped and first.setdefault(key, index) != index:
            named = ", ".join(f"{c.header} {quoted(v)}" for c, v in zip(keys, key, strict=True) if v is not None)
            other = table.place(first[key])
            problems.error(table.place(index), f"{named} is also in {other.row_word} {other.row}. Keep one of the two.")


def _name_columns(table: Table[Row]) -> Iterator[Column]:
    return (column for column in columns_of(table.row_type).values() if column.kind in (Kind.NAME, Kind.NAMES))


def _names(table: Table[Any], column: Column) -> set[str]:
    distinct = set(table.column(column.field)) - {None}
    return {name for names in distinct for name in names} if column.kind is Kind.NAMES else distinct


def mend_codes(tables: Tables, problems: Problems, settled: Tables | None = None) -> dict[str, Table[Any]]:
    """Reads `2030.0` as `2030` where that name is used too, unless a table defines both, or `settled` has the first."""
    used = [(name, c, _names(table, c)) for name, table in tables.items() for c in _name_columns(table)]
    codes = {name: found[1] for *_, names in used for name in names if (found := _CODE_WITH_DECIMALS.fullmatch(name))}
    mended = dict(tables)
    if not codes:
        return mended
    fixed = {name for table in (settled or {}).values() for c in _name_columns(table) for name in _names(table, c)}
    everywhere = fixed.union(*(names for *_, names in used))
    defining = [names for name, column, names in used if _keys(tables[name]) == [column]]
    codes = {
        long: short
        for long, short in codes.items()
        if short in everywhere and long not in fixed and not any({long, short} <= names for names in defining)
    }
    for name, column, names in used:
        if names.isdisjoint(codes):
            continue
        old = mended[name].column(column.field)
        if column.kind is Kind.NAMES:
            new: list[Any] = [cell and tuple(codes.get(item, item) for item in cell) for cell in old]
        else:
            new = [codes.get(cell, cell) for cell in old]
        mended[name] = mended[name].replacing(**{column.field: new})
        if column.key and not problems.error_count:
            check_keys(mended[name], (), problems)
    return mended


def check_references(table: Table[Any], defining: Tables, problems: Problems) -> None:
    """A reference into a table whose names could not all be read is left unjudged."""
    for column in _name_columns(table):
        refers = column.refers
        if refers is None or refers.table not in defining:
            continue
        known = dict.fromkeys(defining[refers.table].column(refers.column))
        if None in known and defining[refers.table].row_type.model_fields[refers.column].is_required():
            continue
        where = refers.table
        if refers.also and refers.also[0] not in defining:
            continue
        if refers.also and (others := defining[refers.also[0]].column(refers.also[1])):
            known, where = known | dict.fromkeys(others), f"{where} or {refers.also[0]}"
        known.pop(None, None)
        unknown = _names(table, column).difference(known, ["*"] if refers.wildcard else [])
        hints: dict[str, str] = {}
        for index, cell in enumerate(table.column(column.field) if unknown else ()):
            for name in cell if isinstance(cell, tuple) else (cell,):
                if name in unknown:
                    if name not in hints and len(hints) < SHOWN_PER_COLUMN:
                        hints[name] = did_you_mean(name, known) or " Add it there, or mend the name."
                    message = f"{quoted(name)} is not in {where}.{hints.get(name, '')}"
                    problems.error(table.place(index, column.field), message)
