"""Keys that must be unique, and names that must be defined."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from ewo_cli.files.columns import ColumnSpec, columns_of, keys_of, totalled_in
from ewo_cli.files.problems import SHOWN_PER_COLUMN, Problems, did_you_mean, quoted
from ewo_cli.files.schema import Kind, Row, Table

Tables = Mapping[str, Table[Any]]

_CODE_WITH_DECIMALS = re.compile(r"(\d+)[.,]0+")
_CODE = re.compile(r"0*(\d+)(?:[.,]0+)?")


def has_unique_keys(table: Table[Any]) -> bool:
    """By their hashes first, which spares a large table a set of all its keys."""
    keys = [table.column(column.field) for column in keys_of(table.row_type)]
    rows = len(table) if keys else 0
    return len(set(map(hash, zip(*keys, strict=True)))) == rows or len(set(zip(*keys, strict=True))) == rows


def check_keys(table: Table[Any], skipped: Collection[int], problems: Problems) -> None:
    if has_unique_keys(table):
        return
    keys = keys_of(table.row_type)
    values = [table.column(column.field) for column in keys]
    remedy = ", with their sum if both count" if totalled_in(table.row_type) else " of the two"
    first: dict[tuple[Any, ...], int] = {}
    for index, key in enumerate(zip(*values, strict=True)):
        if index not in skipped and first.setdefault(key, index) != index:
            named = ", ".join(f"{c.header} {quoted(v)}" for c, v in zip(keys, key, strict=True) if v is not None)
            other = table.place(first[key])
            problems.error(table.place(index), f"{named} is also in {other.row_word} {other.row}. Keep one{remedy}.")


def name_columns(row_type: type[Row]) -> Iterator[ColumnSpec]:
    return (column for column in columns_of(row_type).values() if column.kind in (Kind.NAME, Kind.NAMES))


def names_in(table: Table[Any], column: ColumnSpec) -> set[str]:
    distinct = set(table.column(column.field)) - {None}
    return {name for names in distinct for name in names} if column.kind is Kind.NAMES else distinct


def _renamed(table: Table[Any], column: ColumnSpec, names: Mapping[str, str], problems: Problems) -> Table[Any]:
    old = table.column(column.field)
    if column.kind is Kind.NAMES:
        new: list[Any] = [cell and tuple(names.get(item, item) for item in cell) for cell in old]
    else:
        new = [names.get(cell, cell) for cell in old]
    table = table.replacing(**{column.field: new})
    if column.key and not problems.error_count:
        check_keys(table, (), problems)
    return table


def defined_names(column: ColumnSpec, tables: Tables) -> set[str]:
    """The names that a column may hold, as far as these tables define them."""
    return {name for table, field in column.homes if table in tables for name in tables[table].column(field)} - {None}


def loosely(name: str) -> str:
    """Neither capitals count, nor the zeros and decimals that a spreadsheet gives to a code."""
    return found[1] if (found := _CODE.fullmatch(name)) else name.casefold()


def respelt(table: Table[Any], column: ColumnSpec, known: set[str], problems: Problems) -> Table[Any]:
    """With `vanilla` as `Vanilla` and `4711` as `004711`, where just one known name fits. `All` may mean `*`."""
    spellings: dict[str, list[str]] = defaultdict(list)
    unknown = names_in(table, column) - known
    for name in known if unknown else ():
        spellings[loosely(name)].append(name)
    if column.takes_wildcard:
        spellings = {"all": ["*"], "(all)": ["*"]} | spellings
    meant = {name: fits[0] for name in unknown if len(fits := spellings.get(loosely(name), [])) == 1}
    return _renamed(table, column, meant, problems) if meant else table


def mend_names(tables: Tables, problems: Problems, settled: Tables | None = None) -> dict[str, Table[Any]]:
    """Spells each name as it is defined. `settled` tables define names, and stay as they are."""
    mended = _mend_decimals(tables, problems, settled)
    for name, table in tables.items():
        for column in (column for column in name_columns(table.row_type) if column.homes):
            known = defined_names(column, {**(settled or {}), **mended})
            mended[name] = respelt(mended[name], column, known, problems)
    return mended


def _mend_decimals(tables: Tables, problems: Problems, settled: Tables | None) -> dict[str, Table[Any]]:
    """Reads `2030.0` as `2030` where that name is used too, unless a table defines both, or `settled` has the first."""
    used = [(name, c, names_in(table, c)) for name, table in tables.items() for c in name_columns(table.row_type)]
    codes = {name: found[1] for *_, names in used for name in names if (found := _CODE_WITH_DECIMALS.fullmatch(name))}
    mended = dict(tables)
    if not codes:
        return mended
    fixed = {
        name for table in (settled or {}).values() for c in name_columns(table.row_type) for name in names_in(table, c)
    }
    everywhere = fixed.union(*(names for *_, names in used))
    defining = [names for name, column, names in used if keys_of(tables[name].row_type) == [column]]
    codes = {
        long: short
        for long, short in codes.items()
        if short in everywhere and long not in fixed and not any({long, short} <= names for names in defining)
    }
    for name, column, names in used:
        if not names.isdisjoint(codes):
            mended[name] = _renamed(mended[name], column, codes, problems)
    return mended


def check_references(table: Table[Any], defining: Tables, problems: Problems) -> None:
    """A reference into a table whose names could not all be read is left unjudged."""
    for column in name_columns(table.row_type):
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
        unknown = names_in(table, column).difference(known, ["*"] if refers.wildcard else [])
        hints: dict[str, str] = {}
        for index, cell in enumerate(table.column(column.field) if unknown else ()):
            for name in cell if isinstance(cell, tuple) else (cell,):
                if name in unknown:
                    if name not in hints and len(hints) < SHOWN_PER_COLUMN:
                        hints[name] = did_you_mean(name, known) or " Add it there, or mend the name."
                    message = f"{quoted(name)} is not in {where}.{hints.get(name, '')}"
                    problems.error(table.place(index, column.field), message)
