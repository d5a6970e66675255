"""How two results' inputs and options differ."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from operator import eq
from typing import Any

from ewo_cli.files.columns import ColumnSpec, columns_of, tables_of
from ewo_cli.files.schema import Instance, Kind, Table
from ewo_cli.files.wording import counted
from ewo_cli.files.writer import plain_value, time_text
from ewo_cli.reports.standing import Summary, limits_of_run
from ewo_cli.scheduling.wording import clock_time

_MOST_ROWS = 4
_MOST_COMPARED = 20  # of the rows with one key, for the one that is most like a new row
_LATEST = 100_000  # weeks or hours; anything later stands for never


def _text(value: Any, column: ColumnSpec) -> str:
    plain = plain_value(value, column)
    if isinstance(plain, list):
        return ";".join(plain) or "empty"
    return "empty" if plain is None else f"{plain:.10g}" if isinstance(plain, float) else str(plain)


def _dated(moment: datetime) -> str:
    return f"{moment:%a %Y-%m-%d} {time_text(moment)}"


def _by_the_calendar(instance: Instance, name: str) -> Table[Any]:
    """The table with ISO weeks and clock times, so that one moment has one name in both inputs."""
    table, settings = getattr(instance, name), dict(instance)
    monday: Any = settings.get("first_week")
    start: Any = settings.get("start")
    for column in columns_of(table.row_type).values():
        values = table.column(column.field)
        if (column.kind is Kind.WEEK and monday) or (column.kind is Kind.TIME and start):
            names = {
                value: instance.calendar.name(int(value)) if monday else _dated(clock_time(start, value))
                for value in set(values)
                if isinstance(value, int | float) and abs(value) < _LATEST
            }
            table = table.replacing(**{column.field: [names.get(value, value) for value in values]})
    return table


def _table_changes(old: Table[Any], new: Table[Any]) -> Iterator[str]:
    row_type: type = old.row_type
    columns = [column for column in columns_of(row_type).values() if old.has(column.field) or new.has(column.field)]
    before, after = (Counter(zip(*(table.column(c.field) for c in columns), strict=True)) for table in (old, new))
    gone, come = list((before - after).elements()), list((after - before).elements())
    # In a table with no key, such as demand or shifts, the names and the week or days tell which row is which.
    keys = [at for at, column in enumerate(columns) if column.key]
    keys = keys or [
        at for at, column in enumerate(columns) if column.kind in (Kind.NAME, Kind.NAMES, Kind.WEEK, Kind.DAYS)
    ]

    def named(row: tuple[Any, ...], places: list[int]) -> str:
        return ", ".join(f"{columns[at].header} {_text(row[at], columns[at])}" for at in places if row[at] is not None)

    partners: dict[tuple[Any, ...], list[tuple[Any, ...]]] = {}
    for row in gone:
        partners.setdefault(tuple(row[at] for at in keys), []).append(row)
    changed, added = [], []
    for row in come:
        if earlier := partners.get(tuple(row[at] for at in keys)):
            alike = max(earlier[-_MOST_COMPARED:], key=lambda other: sum(map(eq, other, row)))
            changed.append((earlier.pop(earlier.index(alike, -_MOST_COMPARED)), row))
        else:
            added.append(row)
    removed = [row for rows in partners.values() for row in rows]
    if len(changed) + len(added) + len(removed) > _MOST_ROWS:
        counts = {"changed": changed, "added": added, "removed": removed}
        fields = [column.header for at, column in enumerate(columns) if any(a[at] != b[at] for a, b in changed)]
        told = ", ".join(f"{counted(len(rows), 'row')} {verb}" for verb, rows in counts.items() if rows)
        yield told + (f" (in {', '.join(fields)})" if fields else "")
        return
    for first, second in changed:
        cells = zip(columns, first, second, strict=True)
        told = ", ".join(f"{c.header} from {_text(a, c)} to {_text(b, c)}" for c, a, b in cells if a != b)
        # Of several deliveries of one material, the time tells which is meant.
        is_shared = sum(all(row[at] == first[at] for at in keys) for row in before) > 1
        times = [at for at, c in enumerate(columns) if is_shared and c.kind is Kind.TIME and first[at] == second[at]]
        yield f"{named(first, keys + times)}: {told}"
    for verb, rows in (("added", added), ("removed", removed)):
        yield from (f"{verb}: {named(row, list(range(len(columns))))}" for row in rows)


def input_changes(old: Instance, new: Instance) -> list[tuple[str, str]]:
    """The setting or table, and what happened to it. Neither the name nor the order of rows counts."""
    changes = [
        (header, f"from {_text(before, column)} to {_text(after, column)}")
        for header, column in columns_of(type(old)).items()
        if header != "name" and (before := getattr(old, column.field)) != (after := getattr(new, column.field))
    ]
    dated = all(getattr(each, "first_week", None) or getattr(each, "start", None) for each in (old, new))
    for name in tables_of(type(old)):
        tables = [_by_the_calendar(each, name) if dated else getattr(each, name) for each in (old, new)]
        if tables[0] != tables[1]:
            changes += [(name, change) for change in _table_changes(*tables)]
    return changes


def option_changes(old: Summary, new: Summary) -> list[tuple[str, str]]:
    before, after = (
        {"shelf life": "ignored" if summary.get("shelf_life") == "none" else "respected"}
        | {
            flag: f"{value:.10g}" if isinstance(value, float) else value
            for flag, value in limits_of_run(summary).items()
        }
        for summary in (old, new)
    )
    return [
        (name, f"from {before.get(name, 'none')} to {after.get(name, 'none')}")
        for name in before | after
        if before.get(name) != after.get(name)
    ]
