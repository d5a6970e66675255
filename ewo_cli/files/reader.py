"""The one reader: an instance or a result's table, or else an InputError that lists all that is wrong."""

from __future__ import annotations

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from ewo_cli.files import dates, limits, migration
from ewo_cli.files.cells import as_cell, cell_text, out_of_range
from ewo_cli.files.changes import pattern_of, with_added_rows, without_rows
from ewo_cli.files.columns import ColumnSpec, column_with, columns_of, tables_of
from ewo_cli.files.document import Document, DocumentEntry, document_from, read_document
from ewo_cli.files.hints import hint_for, resembles
from ewo_cli.files.long_form import FileSource
from ewo_cli.files.problems import Place, Problems, quoted
from ewo_cli.files.records import yaml_cell
from ewo_cli.files.references import check_references, defined_names, mend_names, name_columns, names_in
from ewo_cli.files.schema import Instance, Trait
from ewo_cli.files.sources import TableReader
from ewo_cli.files.spelling import Spelling, parse_column
from ewo_cli.files.table import Origin, R, Table
from ewo_cli.files.yaml_file import Null

I = TypeVar("I", bound=Instance)  # noqa: E741

# In the order in which they depend on one another. Other settings may be dates, and come after them.
_CALENDAR = ("time_zone", "start", "first_week")
_ANY_DAY = datetime(2024, 1, 1)


def read_instance(path: str | Path | None, kind: type[I], settings: Mapping[str, Any] | None = None) -> I:
    """From a YAML file, a workbook, or a folder that holds one. `settings` replace the file's."""
    document = read_document(path)
    document.replace(settings or {})
    return understand(document, kind)


def instance_from(data: Mapping[str, Any], kind: type[I], folder: str | Path = ".") -> I:
    """From what a YAML file would hold. A table may also be a `Table`; paths are relative to `folder`."""
    return understand(document_from(data, Path(folder)), kind)


def read_table(path: str | Path, row_type: type[R], instance: Instance | None = None) -> Table[R]:
    """A result's table. With its instance, dates are understood and names are looked up."""
    reader = TableReader(Problems(), is_result=True)
    defining = {name: getattr(instance, name) for name in tables_of(type(instance))} if instance else {}
    reader.calendar, reader.usual = calendar_of(dict(instance or ())), {"week_numbers": "horizon", "subtotals": "keep"}
    reader.tables = dict(defining)
    with _no_garbage_collection():
        table = reader.read(FileSource(Path(path), room=limits.RESULT_ROOM), row_type, Path(), Place(str(path)))
    if table is not None and defining:
        table = mend_names({"": table}, reader.problems, defining)[""]
        check_references(table, defining, reader.problems)
    reader.problems.raise_errors()
    assert table is not None
    table.warnings = tuple(reader.problems.warnings)
    return table


def calendar_of(settings: Mapping[str, Any]) -> dates.Horizon:
    start, first_week = settings.get("start"), settings.get("first_week")
    monday = date.fromordinal(first_week.toordinal()) if first_week else None
    zone = ZoneInfo(settings["time_zone"]) if settings.get("time_zone") else None
    weeks = settings.get("weeks") or dates.Horizon.weeks
    return dates.Horizon(start if isinstance(start, datetime) else None, monday, weeks, zone)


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
    for name in known:
        if (
            name in kind.model_fields
            and kind.model_fields[name].is_required()
            and _is_blank(document.entries.get(name))
        ):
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
    if not _is_blank(document.entries.get("start")) and _is_blank(document.entries.get("time_zone")):
        values["time_zone"] = migration.stored_zone(document.result) or dates.machine_zone()
        document.reader.calendar = calendar_of(values)
        if not values["time_zone"]:
            text = "this machine's time zone has no name. Add the setting time_zone, such as Europe/Amsterdam."
            document.problems.error(document.entries["start"].place, text)
    for header, column in sorted(columns_of(kind).items(), key=lambda item: (*_CALENDAR, item[0]).index(item[0])):
        entry = document.entries.get(header)
        if entry and not _is_blank(entry) and (column.required or cell_text(as_cell(entry.value))):
            values[column.field] = _setting(entry, column, document.problems, document.reader.calendar)
            if values[column.field] is None and header in _CALENDAR[1:]:
                values[column.field] = _ANY_DAY  # so that one bad setting is not told again for every date
            document.reader.calendar = calendar_of(values)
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


def understand(document: Document, kind: type[I]) -> I:
    problems = document.problems
    _check_entries(document, kind)
    with _no_garbage_collection():
        values = _settings(document, kind) | _tables(document, kind)
    problems.raise_errors()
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
    instance = instance.prepare(problems)
    instance.validate_tables(problems)
    problems.raise_errors()
    instance = instance.resolve(problems)
    problems.raise_errors()
    instance._warnings = tuple(problems.warnings)
    return instance
