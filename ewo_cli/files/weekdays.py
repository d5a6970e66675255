"""Rows for a weekday, such as `Sat`. The program sees a row for each such day, and a result stores the one row."""

from __future__ import annotations

from typing import Any

from ewo_cli.files.columns import keys_of, tables_of
from ewo_cli.files.dates import Horizon
from ewo_cli.files.rosters import DAY_NAMES
from ewo_cli.files.schema import Instance, Table
from ewo_cli.files.table import R


def weekday_rows(table: Table[R]) -> Table[R]:
    days = table.column("week") if "week" in table.row_type.model_fields else []
    return table.keeping([row for row, day in enumerate(days) if isinstance(day, str)])


def _on_their_days(weekdays: Table[R], calendar: Horizon) -> Table[R]:
    names = [DAY_NAMES[calendar.first_day_of(day).weekday()] for day in range(1, calendar.weeks + 1)]
    named = weekdays.column("week")
    rows = [(row, day) for row, name in enumerate(named) for day, own in enumerate(names, 1) if own == name]
    return weekdays.keeping([row for row, _ in rows]).replacing(week=[day for _, day in rows])


def _rows_by_key(table: Table[Any]) -> dict[tuple[Any, ...], list[int]]:
    return table.rows_by([column.field for column in keys_of(table.row_type)])


def _cells(table: Table[Any]) -> list[tuple[Any, ...]]:
    return list(zip(*map(table.column, table.row_type.model_fields), strict=True))


def _filled_from(given: Table[R], usual: Table[R]) -> Table[R]:
    """Gives each dated row, in its empty cells, what its weekday's row has there."""
    row_type, under = given.row_type, _rows_by_key(usual)
    pairs = [(row, under[key][0]) for key, rows in _rows_by_key(given).items() if key in under for row in rows]
    columns = {name: list(given.column(name)) for name in row_type.model_fields}
    for name, cells in columns.items():
        group = row_type.overridden_together if name in row_type.overridden_together else (name,)
        own, inherited = [given.column(each) for each in group], usual.column(name)
        for row, other in pairs:
            if all(values[row] in (None, ()) for values in own):
                cells[row] = inherited[other]
    return given.replacing(**columns)


def _without(table: Table[R], others: Table[R]) -> Table[R]:
    same = set(_cells(others))
    return table.keeping([row for row, cells in enumerate(_cells(table)) if cells not in same])


def with_weekdays_dated(table: Table[R], weekdays: Table[R], calendar: Horizon) -> Table[R]:
    """Replaces the table's `weekdays` by a row for each of their days that has none of its own."""
    usual = _on_their_days(weekdays, calendar)
    given = _without(_filled_from(_without(table, weekdays), usual), usual)
    taken = _rows_by_key(given)
    return given.followed_by(usual.keeping([rows[0] for key, rows in _rows_by_key(usual).items() if key not in taken]))


def stated_tables(instance: Instance) -> dict[str, Table[Any]]:
    """Gives the tables as a user would state them, so that weekdays hold in a longer horizon too."""
    tables = {}
    for name, row_type in tables_of(type(instance)).items():
        table = getattr(instance, name)
        if weekdays := instance.weekdays.get(name):
            usual = _on_their_days(weekdays, instance.calendar)
            if _rows_by_key(usual).keys() <= _rows_by_key(table).keys():
                table = _without(table, usual).followed_by(weekdays)
        tables[name] = table.declared_as(row_type)
    return tables
