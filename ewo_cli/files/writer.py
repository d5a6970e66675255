"""The one writer: clean CSV tables, and an instance as it was understood."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import islice
from operator import eq
from pathlib import Path
from typing import Any

import yaml

from ewo_cli.files.cells import is_formula
from ewo_cli.files.columns import ColumnSpec, columns_of, tables_of
from ewo_cli.files.dates import iso_week
from ewo_cli.files.schema import FORMAT, Instance, Kind, Row, Table
from ewo_cli.files.weekdays import stated_tables

# Enough to check a result from its files, and few enough to hide the noise of floating point.
RESULT_DIGITS = 12
RESULT_NUMBER = f"%.{RESULT_DIGITS}g"
EXACT_NUMBER = "%r"
_CHUNK_ROWS = 20_000


@dataclass(frozen=True)
class Sheet:
    """A table to write. A cell is text, a number, a date and time, or None for an empty one."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]
    lines: Iterable[bytes] | None = None  # the same rows as CSV, where there is a quicker way to it


def clock_text(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def time_text(moment: datetime) -> str:
    """Gives the time of day, with its offset if it has one, such as 02:30+01:00."""
    return moment.timetz().isoformat("minutes")


def csv_cell(value: Any, number: str) -> str:
    if isinstance(value, float):
        return (number % (float(value) + 0.0)).removesuffix(".0")
    if isinstance(value, tuple):
        value = ";".join(value)
    if isinstance(value, str):
        text = f"'{value}" if is_formula(value) else value
        return '"{}"'.format(text.replace('"', '""')) if any(sign in text for sign in ',"\r\n') else text
    if isinstance(value, datetime):
        return clock_text(value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _csv_column(values: Sequence[Any], number: str) -> Iterable[str]:
    distinct = set(values)
    if set(map(type, distinct)) == {float}:
        spelt = (f"{number}," * len(distinct) % tuple(distinct)).replace(".0,", ",").split(",")
        return map((dict(zip(distinct, spelt, strict=False)) | {0.0: "0"}).__getitem__, values)
    texts = {value: csv_cell(value, number) for value in distinct}
    return values if all(map(eq, texts, texts.values())) else map(texts.__getitem__, values)


def _csv_lines(columns: Sequence[Sequence[Any]], number: str) -> bytes:
    width = 2 * len(columns)
    parts = [*[","] * (width - 1), "\n"] * len(columns[0])
    for at, values in enumerate(columns):
        parts[2 * at :: width] = _csv_column(values, number)
    return "".join(parts).encode()


def _result_lines(rows: Iterator[Sequence[Any]]) -> Iterator[bytes]:
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        yield _csv_lines(list(zip(*chunk, strict=True)), RESULT_NUMBER)


def named_sheets(sheets: Mapping[str, Sheet], instance: Instance) -> dict[str, Sheet]:
    """Gives the sheets with their headers in the instance's own unit of time."""
    return {stem: replace(sheet, columns=list(map(instance.named, sheet.columns))) for stem, sheet in sheets.items()}


def write_sheet(sheet: Sheet, path: Path) -> None:
    with path.open("wb") as file:
        file.write(_csv_lines([[name] for name in sheet.columns], RESULT_NUMBER))
        file.writelines(sheet.lines or _result_lines(iter(sheet.rows)))


def write_sheets(sheets: Mapping[str, Sheet], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for stem, sheet in sheets.items():
        write_sheet(sheet, folder / f"{stem}.csv")


def plain_value(value: Any, column: ColumnSpec) -> Any:
    """A value as YAML or a workbook holds it."""
    if isinstance(value, datetime):
        return clock_text(value)
    if column.kind is Kind.ISO_WEEK and value is not None:
        return iso_week(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return list(value) if isinstance(value, tuple) else value


def _used_columns(table: Table[Row]) -> list[ColumnSpec]:
    return [column for column in columns_of(table.row_type).values() if column.required or table.has(column.field)]


def _table_chunks(table: Table[Any]) -> Iterator[bytes]:
    used = _used_columns(table)
    columns = [table.column(column.field) for column in used]
    yield _csv_lines([[column.header] for column in used], EXACT_NUMBER)
    for start in range(0, len(table), _CHUNK_ROWS):
        yield _csv_lines([values[start : start + _CHUNK_ROWS] for values in columns], EXACT_NUMBER)


def _rows_in_place(table: Table[Any]) -> list[dict[str, Any]] | None:
    """For the one table that CSV cannot hold: a list of names of which one holds the list's separator."""
    used = _used_columns(table)
    lists = [table.column(column.field) for column in used if column.kind is Kind.NAMES]
    if not any(";" in name for cells in lists for names in cells for name in names or ()):
        return None
    return [{column.header: plain_value(getattr(row, column.field), column) for column in used} for row in table]


def _instance_files(instance: Instance) -> Iterator[tuple[str, Iterable[bytes]]]:
    entries: dict[str, Any] = {"format": FORMAT}
    for header, column in columns_of(type(instance)).items():
        if (value := getattr(instance, column.field)) is not None:
            entries[header] = plain_value(value, column)
    for name, table in stated_tables(instance).items():
        if rows := _rows_in_place(table):
            entries[name] = rows
        elif len(table) or type(instance).model_fields[name].is_required():
            entries[name] = f"{name}.csv"
            yield entries[name], _table_chunks(table)
    yield "instance.yaml", [yaml.safe_dump(entries, sort_keys=False, allow_unicode=True).encode()]


def write_instance(instance: Instance, folder: str | Path) -> str:
    """Writes instance.yaml and its tables. Gives their SHA-256, which no spelling or layout of the input changes."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    digest = hashlib.sha256()
    for name, chunks in _instance_files(instance):
        with (folder / name).open("wb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
    return digest.hexdigest()


def instance_sha256(instance: Instance) -> str:
    """What `write_instance` gives, without writing."""
    digest = hashlib.sha256()
    for _, chunks in _instance_files(instance):
        for chunk in chunks:
            digest.update(chunk)
    return digest.hexdigest()


def stored_sha256(folder: Path, kind: type[Instance]) -> str:
    """Of the files that `write_instance` left."""
    paths = (folder / name for name in (*(f"{table}.csv" for table in tables_of(kind)), "instance.yaml"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).hexdigest()
