"""One table, from wherever the instance says it is: rows in place, a CSV file, a sheet, or the long form."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ewo_cli.files import dates, workbook
from ewo_cli.files.cells import Cell, Spelling, as_cell, folded, out_of_range, parse_column
from ewo_cli.files.columns import Column, columns_of
from ewo_cli.files.csv_file import read_csv
from ewo_cli.files.grid import Grid
from ewo_cli.files.layout import Hints, Layout, lay_out
from ewo_cli.files.numbers import decimal_marks
from ewo_cli.files.problems import InputError, Place, Problems, did_you_mean, quoted
from ewo_cli.files.references import check_keys
from ewo_cli.files.schema import Kind, Row
from ewo_cli.files.table import Origin, R, Table
from ewo_cli.files.yaml_file import Null

LONG_FORM_KEYS = (
    "file",
    "sheet",
    "columns",
    "ignore",
    "constants",
    "values",
    "delimiter",
    "decimal",
    "encoding",
    "dates",
)
_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "point": "."}
_DATE_ORDERS = {"day_first": "day", "month_first": "month"}
_SHEET = re.compile(r"(.*\.(?:xls[xmb]?|ods))#(.*)", re.I | re.S)


@dataclass(frozen=True)
class FileSource:
    path: Path
    sheet: str | None = None
    hints: Hints = field(default_factory=Hints)
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_first: str | None = None
    room: int = 1  # times the limits on size


def file_source(text: str, folder: Path) -> FileSource:
    found = _SHEET.fullmatch(text.strip())
    name, sheet = found.groups() if found else (text.strip(), None)
    # A path typed on Windows works everywhere.
    return FileSource(folder / name.replace("\\", "/"), sheet)


def _long_form(form: Mapping[str, Any], row_type: type[Row], folder: Path, place: Place) -> FileSource:
    faults = [
        f"{quoted(key)} is not one of {', '.join(LONG_FORM_KEYS)}.{did_you_mean(str(key), LONG_FORM_KEYS)}"
        for key in form
        if key not in LONG_FORM_KEYS
    ]
    if "file" not in form:
        raise InputError(f"{place}: give a list of rows (each starting with -), a file's path, or {{file: ...}}.")
    maps = {key: form.get(key) or {} for key in ("columns", "constants")}
    faults += [f"{key} must be a mapping, such as {{sku: ...}}." for key in maps if not isinstance(maps[key], Mapping)]
    text = {key: str(value) for key, value in form.items() if key not in (*maps, "ignore")}
    faults += [f"{key} must be plain text." for key in text if isinstance(form[key], list | dict)]
    if faults:
        raise InputError([f"{place}: {fault}" for fault in faults])
    declared = columns_of(row_type)
    renamed = {folded(str(ours)): str(theirs) for ours, theirs in maps["columns"].items()}
    constants = {folded(str(ours)): as_cell(value) for ours, value in maps["constants"].items()}
    values = folded(text.get("values", "")) or None
    faults += [
        f"{quoted(name)} is not one of this table's columns: {', '.join(declared)}.{did_you_mean(name, declared)}"
        for name in (*renamed, *constants, *filter(None, [values]))
        if name not in declared
    ]
    if len({folded(theirs) for theirs in renamed.values()}) < len(renamed):
        faults.append("columns names one header twice.")
    delimiter, decimal = (_WORDS.get(text.get(key, "").lower(), text.get(key)) for key in ("delimiter", "decimal"))
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0 '):
        faults.append('delimiter must be one character in quotes, such as ";", or tab.')
    if decimal not in (None, ".", ","):
        faults.append('decimal must be "." or ",", in quotes.')
    date_first = _DATE_ORDERS.get(folded(text.get("dates", "")))
    if "dates" in text and not date_first:
        faults.append("dates must be day-first or month-first.")
    source = file_source(text["file"], folder)
    unfit = ("delimiter", "encoding") if is_workbook(source.path) else ("sheet",)
    faults += [f"{key} does not apply to {source.path.name}. Remove it." for key in unfit if key in text]
    if faults:
        raise InputError([f"{place}: {fault}" for fault in faults])
    ignore = as_cell(form.get("ignore", ()))
    hints = Hints(renamed, ignore if isinstance(ignore, tuple) else (str(ignore),), values, constants)
    sheet = text.get("sheet", source.sheet)
    return FileSource(source.path, sheet, hints, delimiter, decimal, text.get("encoding"), date_first)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (*workbook.SUFFIXES, *workbook.OTHER_SUFFIXES)


def yaml_cell(value: object, column: Column) -> Cell:
    if isinstance(value, Mapping) or (isinstance(value, list) and any(isinstance(v, Mapping | list) for v in value)):
        raise ValueError("is nested. Give one value; put text that holds a colon or brackets in quotes.")
    if isinstance(value, Null) and not (column.required and column.kind is Kind.NAME):
        return ""
    return as_cell(value)


def _only(choices: set[str]) -> str | None:
    return choices.pop() if len(choices) == 1 else None


class TableReader:
    """Reads the tables of one instance or result, opening each workbook once."""

    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.calendar = dates.Calendar()
        self._workbooks: dict[Path, workbook.Workbook] = {}

    def workbook(self, path: Path) -> workbook.Workbook:
        if path not in self._workbooks:
            self._workbooks[path] = workbook.Workbook(path)
        return self._workbooks[path]

    def read(self, given: Any, row_type: type[R], folder: Path, place: Place) -> Table[R] | None:
        """None if nothing could be read. A table with bad cells is still given, for the checks that it allows."""
        try:
            if isinstance(given, Table):
                cells = {c.header: list(map(as_cell, given.column(c.field))) for c in columns_of(row_type).values()}
                return self._parse(Layout(cells, Origin(place), len(given)), row_type, Spelling(self.calendar))
            if isinstance(given, Mapping):
                given = _long_form(given, row_type, folder, place)
            elif isinstance(given, str | Path):
                given = file_source(str(given), folder)
            if isinstance(given, FileSource):
                return self._from_file(given, row_type)
            if not isinstance(given, Sequence):
                raise InputError(f"{place}: give a list of rows, a file's path, or {{file: ...}}.")
            return self._parse(self._in_place(given, row_type, place), row_type, Spelling(self.calendar))
        except InputError as error:
            self.problems.include(error)
        except MemoryError:
            self.problems.error(place, "this table is too large for the memory that is available.")
        return None

    def _in_place(self, rows: Sequence[Any], row_type: type[Row], place: Place) -> Layout:
        declared = columns_of(row_type)
        spellings = {column.field: column for column in declared.values()} | declared
        spellings |= {other: declared[header] for other, header in row_type.other_headers.items()}
        cells: dict[str, list[Cell]] = {header: [] for header in declared}
        numbers = []
        for count, row in enumerate(rows, 1):
            number = getattr(row, "line", place.row or count) if place.row and not isinstance(row, Row) else count
            if not isinstance(row, Mapping | Row):
                self.problems.error(place.at(number), f"each row must read like {{{next(iter(declared))}: ..., ...}}.")
                continue
            given: dict[str, Cell] = {}
            for key, value in dict(row).items():
                column = spellings.get(key) or spellings.get(folded(str(key)))
                try:
                    if column is None:
                        comma = " Put a value that holds a comma in quotes." if value == "" else ""
                        hint = did_you_mean(str(key), declared) or comma or f" Known: {', '.join(declared)}."
                        raise ValueError(f"is not a known column.{hint}")
                    if column.header in given:
                        raise ValueError("is given twice. Keep one.")
                    given[column.header] = yaml_cell(value, column)
                except ValueError as error:
                    self.problems.error(place.at(number, str(key)), str(error))
            numbers.append(number)
            for header, values in cells.items():
                values.append(given.get(header, ""))
        return Layout(cells, Origin(place, numbers), len(numbers))

    def _from_file(self, source: FileSource, row_type: type[R]) -> Table[R] | None:
        known = source.hints.headers(row_type)
        grid: Grid
        if is_workbook(source.path):
            grid = self.workbook(source.path).grid(source.sheet, known, self.problems)
        else:
            grid = read_csv(source.path, known, self.problems, source.delimiter, source.encoding, source.room)
        layout = lay_out(grid, row_type, source.hints, self.problems)
        if layout is None:
            return None
        grid.columns.clear()
        spelling = Spelling(self.calendar, source.decimal, bool(source.decimal), grid.point_is_usual, source.date_first)
        return self._parse(layout, row_type, spelling)

    def _parse(self, layout: Layout, row_type: type[R], spelling: Spelling) -> Table[R] | None:
        declared = columns_of(row_type)
        spelling = _completed(spelling, layout, declared)
        faulty: set[int] = set()

        def complain(column: Column, index: int, text: str) -> None:
            if column.key:
                faulty.add(index)
            self.problems.error(layout.origin.of(index, column.header), text)

        errors = self.problems.error_count
        columns = {
            column.field: parse_column(layout.cells.pop(header), column, spelling, partial(complain, column))
            for header, column in declared.items()
            if header in layout.cells
        }
        if any(column.required and column.field not in columns for column in declared.values()):
            return None
        table = Table(row_type, columns, layout.origin)
        if self.problems.error_count == errors:
            self._run_validators(table)
        check_keys(table, faulty, self.problems)
        return table

    def _run_validators(self, table: Table[Any]) -> None:
        """Row by row, which is slow, and so only for a row type that declares any."""
        decorators = table.row_type.__pydantic_decorators__
        for index, row in enumerate(table if decorators.model_validators or decorators.field_validators else ()):
            try:
                table.row_type.model_validate(dict(row))
            except ValidationError as invalid:
                for detail in invalid.errors():
                    self.problems.error(table.place(index, *map(str, detail["loc"][:1])), out_of_range(detail))


def _completed(spelling: Spelling, layout: Layout, declared: Mapping[str, Column]) -> Spelling:
    """Adds what the table's unambiguous cells show about the others."""

    def columns(*kinds: Kind) -> list[list[Cell]]:
        return [cells for header, cells in layout.cells.items() if declared[header].kind in kinds]

    if spelling.decimal is None:
        numbers = columns(Kind.NUMBER, Kind.WHOLE, Kind.TIME)
        # Without a comma anywhere, a usual point leaves nothing to decide, and millions of cells need no look.
        if not spelling.point_is_usual or any("," in "".join(map(str, cells)) for cells in numbers):
            spelling = replace(spelling, decimal=_only(set().union(*(decimal_marks(set(cells)) for cells in numbers))))
    if spelling.date_first is None:
        orders = set().union(*(dates.day_orders(set(cells)) for cells in columns(Kind.WEEK, Kind.TIME)))
        spelling = replace(spelling, date_first=_only(orders))
    return spelling
