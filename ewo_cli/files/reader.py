"""The one reader: an instance or a result's table, or else an InputError that lists all that is wrong."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from ewo_cli.files import dates, limits, migration
from ewo_cli.files.cells import as_cell, cell_text, out_of_range
from ewo_cli.files.changes import pattern_of, with_added_rows, without_rows
from ewo_cli.files.columns import ColumnSpec, by_day, column_with, columns_of, tables_of
from ewo_cli.files.day_wording import DayWording
from ewo_cli.files.document import Document, DocumentEntry, document_from, read_document
from ewo_cli.files.hints import hint_for, resembles
from ewo_cli.files.long_form import FileSource
from ewo_cli.files.problems import Place, Problems, quoted
from ewo_cli.files.records import yaml_cell
from ewo_cli.files.references import check_references, defined_names, mend_names, name_columns, names_in
from ewo_cli.files.schema import Instance, Trait, calendar_of
from ewo_cli.files.sources import TableReader
from ewo_cli.files.spelling import Spelling, parse_column
from ewo_cli.files.table import Origin, R, Table
from ewo_cli.files.weekdays import weekday_rows, with_weekdays_dated
from ewo_cli.files.yaml_file import Null

I = TypeVar("I", bound=Instance)  # noqa: E741

# In the order in which they depend on one another. Other settings may be dates, and come after them.
_CALENDAR = ("time_zone", "start", "first_week", "first_day")
_ANY_DAY = datetime(2024, 1, 1)


def read_instance(path: str | Path | None, kind: type[I], settings: Mapping[str, Any] | None = None) -> I:
    """From a YAML file, a workbook, or a folder that holds one. `settings` replace the file's."""
    document = read_document(path)
    document.replace(settings or {})
    return understand(document, kind)


def instance_from(data: Mapping[str, Any], kind: type[I], folder: str | Path = ".") -> I:
    """From what a YAML file would hold. A table may also be a `Table`; paths are relative to `folder`."""
    return understand(document_from(data, Path(folder)), kind)


def read_table(
    path: str | Path, row_type: type[R], instance: Instance | None = None, in_days: bool = False
) -> Table[R]:
    """A result's table. With its instance, dates are understood, names are looked up, and `in_days` is known."""
    reader = TableReader(Problems(), is_result=True)
    defining = {name: getattr(instance, name) for name in tables_of(type(instance))} if instance else {}
    reader.calendar = instance.calendar if instance else dates.Horizon(in_days=in_days)
    reader.usual = {"week_numbers": "horizon", "subtotals": "keep"}
    declared: Any = by_day(row_type) if reader.calendar.in_days else row_type
    reader.tables = dict(defining)
    with _no_garbage_collection():
        table = reader.read(FileSource(Path(path), room=limits.RESULT_ROOM), declared, Path(), Place(str(path)))
    if table is not None and defining:
        table = mend_names({"": table}, reader.problems, defining)[""]
        check_references(table, defining, reader.problems)
    reader.problems.raise_errors()
    assert table is not None
    table = table.declared_as(row_type)
    table.warnings = tuple(reader.problems.warnings)
    return table


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The collector would walk the growing columns again and again, for half of the reading time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _is_blank(entry: DocumentEntry | None) -> bool:
    return (
        entry is None
        or entry.value is None
        or isinstance(entry.value, Null)
        or (isinstance(entry.value, str) and not entry.value)
    )


def _in_its_unit(document: Document, kind: type[I]) -> type[I]:
    """Gives the kind that is in days, if the settings are."""
    daily, entries = kind.daily_kind(), document.entries
    if daily is None or not (in_days := sorted(entries.keys() & columns_of(daily).keys() - columns_of(kind).keys())):
        return kind
    for key in sorted(entries.keys() & columns_of(kind).keys() - columns_of(daily).keys()):
        text = f"{key} counts in weeks, but {in_days[0]} ({entries[in_days[0]].place}) counts in days."
        remedy = "Give either weeks and first_week, or days and first_day, also in any file that this one extends."
        document.problems.error(entries[key].place, f"{text} {remedy}")
        document.problems.raise_errors()
    return daily


def _check_entries(document: Document, kind: type[Instance]) -> None:
    known = [*columns_of(kind), *tables_of(kind)]
    absent = [name for name in known if name not in document.entries]
    for key, entry in document.entries.items():
        if key in known:
            continue
        if not isinstance(entry.value, FileSource):
            hint = hint_for(key, [*known, "extends", "format"]) or f" Known: {', '.join(known)}."
            document.problems.error(entry.place, f"{quoted(key)} is not a known setting or table.{hint}")
        elif resembles(key, absent):
            hint = hint_for(key, absent) or " Give it a table's name, or one that resembles none."
            document.problems.error(entry.place, f"this sheet is not a known table.{hint}")
        else:
            document.problems.warn(entry.place, "this sheet is not a known table, and is ignored.")
    for name in (declared.alias or name for name, declared in kind.model_fields.items() if declared.is_required()):
        if _is_blank(document.entries.get(name)):
            what = "table" if name in tables_of(kind) else "setting"
            document.problems.error(str(document.path or "instance"), f"the {what} {name} is missing. Add it.")


def _setting(entry: DocumentEntry, column: ColumnSpec, problems: Problems, calendar: dates.Horizon) -> Any:
    def complain(_: int, text: str) -> None:
        problems.error(entry.place, f"{column.header} {text}" if text[0].islower() else f"{column.header}: {text}")

    try:
        if isinstance(entry.value, FileSource):
            raise ValueError("is a setting, not a table. Give it on the sheet `settings`.")
        return parse_column([yaml_cell(entry.value, column)], column, Spelling(calendar), complain)[0]
    except ValueError as error:
        complain(0, str(error))
        return None


def _settings(document: Document, kind: type[Instance]) -> dict[str, Any]:
    values: dict[str, Any] = {"name": document.path.stem} if document.path else {}
    document.reader.calendar = calendar_of(values, kind.in_days)
    if not _is_blank(document.entries.get("start")) and _is_blank(document.entries.get("time_zone")):
        values["time_zone"] = migration.stored_zone(document.result) or dates.machine_zone()
        document.reader.calendar = calendar_of(values, kind.in_days)
        if not values["time_zone"]:
            text = "this machine's time zone has no name. Add the setting time_zone, such as Europe/Amsterdam."
            document.problems.error(document.entries["start"].place, text)
    for header, column in sorted(columns_of(kind).items(), key=lambda item: (*_CALENDAR, item[0]).index(item[0])):
        entry = document.entries.get(header)
        if entry and not _is_blank(entry) and (column.required or cell_text(as_cell(entry.value))):
            values[column.field] = _setting(entry, column, document.problems, document.reader.calendar)
            if values[column.field] is None and header in _CALENDAR[1:]:
                values[column.field] = _ANY_DAY  # so that one bad setting is not told again for every date
            document.reader.calendar = calendar_of(values, kind.in_days)
    document.reader.usual["past"] = values.get("past")
    return values


def _table(entry: DocumentEntry, row_type: type[R], reader: TableReader) -> Table[R] | None:
    if not entry.changes_rows:
        return reader.read(entry.value, row_type, entry.folder, entry.place)
    base = _table(entry.base, row_type, reader) if entry.base and not _is_blank(entry.base) else Table.empty(row_type)
    for key, rows, change in (("remove", pattern_of(row_type), without_rows), ("add", row_type, with_added_rows)):
        if key in entry.value:
            given = reader.read(entry.value[key], rows, entry.folder, entry.place)
            if base is None or given is None:
                return None
            both = mend_names({"base": base, key: given}, reader.problems, reader.tables)
            base = change(both["base"], both[key], reader.problems)
    return base


def _names_elsewhere(document: Document, kind: type[Instance], own: str, column: ColumnSpec) -> set[str]:
    """Later tables are read ahead, unless they list quantities. Their faults are told when their turn comes."""
    ahead, homes = copy(document.reader), {(own, column.field), *column.homes}
    ahead.problems, ahead.names_elsewhere, names = Problems(), lambda _: set(), defined_names(column, ahead.tables)
    for name, row_type in tables_of(kind).items():
        alike = [c for c in name_columns(row_type) if name != own and homes & {(name, c.field), *c.homes}]
        table, entry = ahead.tables.get(name), document.entries.get(name)
        if alike and table is None and entry and not column_with(Trait.ADDS, row_type):
            table = _table(entry, row_type, ahead)
        names.update(*(names_in(table, other) - {"*"} for other in alike if table))
    return names


def _tables(document: Document, kind: type[Instance]) -> dict[str, Table[Any]]:
    tables = document.reader.tables
    for name, row_type in tables_of(kind).items():
        entry = document.entries.get(name)
        document.reader.names_elsewhere = partial(_names_elsewhere, document, kind, name)
        if entry and not _is_blank(entry):
            if (table := _table(entry, row_type, document.reader)) is not None:
                tables[name] = table
        elif not kind.model_fields[name].is_required():
            tables[name] = Table(row_type, {}, Origin(Place(name)))
    tables = mend_names(tables, document.problems)
    for table in tables.values():
        check_references(table, tables, document.problems)
    return tables


def _own_words(document: Document, tables: Mapping[str, Table[Any]]) -> Iterator[str]:
    yield from (str(entry.value) for key, entry in document.entries.items() if key == "name")
    for table in tables.values():
        yield table.place().file
        for column in name_columns(table.row_type):
            yield from names_in(table, column)


def _as_the_program_has_them(tables: Mapping[str, Table[Any]]) -> dict[str, Table[Any]]:
    """Gives tables that were read in days the row types from which theirs were derived."""
    return {name: table.declared_as(table.row_type.__bases__[0]) for name, table in tables.items()}


def understand(document: Document, kind: type[I]) -> I:
    problems, kind = document.problems, _in_its_unit(document, kind)
    _check_entries(document, kind)
    with _no_garbage_collection():
        settings, tables = _settings(document, kind), _tables(document, kind)
    problems.raise_errors()
    weekdays: dict[str, Table[Any]] = {}
    if kind.in_days:
        tables, calendar = _as_the_program_has_them(tables), document.reader.calendar
        weekdays = {name: rows for name, table in tables.items() if (rows := weekday_rows(table))}
        tables |= {name: with_weekdays_dated(tables[name], rows, calendar) for name, rows in weekdays.items()}
    values = settings | tables
    try:
        instance = kind.model_validate(migration.upgraded(values, document.result))
    except ValidationError as invalid:
        for detail in invalid.errors():
            problems.error(", ".join(map(str, [document.path or "instance", *detail["loc"]])), out_of_range(detail))
        problems.raise_errors()
        raise
    instance._source = document.path
    instance._places = {key: entry.place for key, entry in document.entries.items()}
    instance._folders = {key: entry.folder for key, entry in document.entries.items()}
    if kind.in_days:
        instance._weekdays, instance._wording = weekdays, DayWording(_own_words(document, tables))
        problems.worded = instance.worded
    instance = instance.prepare(problems)
    instance.validate_tables(problems)
    problems.raise_errors()
    instance = instance.resolve(problems)
    problems.raise_errors()
    instance._warnings = tuple(problems.warnings)
    return instance
