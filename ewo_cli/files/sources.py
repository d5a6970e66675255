"""One table, from wherever the instance says it is: rows in place, a data frame, a CSV file, or a sheet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ewo_cli.files.columns import ColumnSpec
from ewo_cli.files.csv_file import read_csv
from ewo_cli.files.dates import Horizon
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.long_form import FileSource, LongForm, file_source, parse_long_form
from ewo_cli.files.problems import InputError, Place, Problems
from ewo_cli.files.records import grid_in_place, is_columns
from ewo_cli.files.references import defined_names
from ewo_cli.files.steps import table_from
from ewo_cli.files.steps.reading import Reading
from ewo_cli.files.summary import is_written_instance
from ewo_cli.files.table import R, Table
from ewo_cli.files.workbook import Workbook, is_workbook


class TableReader:
    """Reads the tables of one instance or result, opening each workbook once."""

    def __init__(self, problems: Problems, is_result: bool = False) -> None:
        self.problems, self.is_result = problems, is_result
        self.calendar = Horizon()
        self.usual: dict[str, str | None] = {}  # keys of the long form, for tables that do not say
        self.tables: dict[str, Table[Any]] = {}  # those read so far, which define names
        self.names_elsewhere: Callable[[ColumnSpec], set[str]] = lambda column: defined_names(column, self.tables)
        self._workbooks: dict[Path, Workbook] = {}

    def workbook(self, path: Path) -> Workbook:
        if path not in self._workbooks:
            self._workbooks[path] = Workbook(path)
        return self._workbooks[path]

    def read(self, given: Any, row_type: type[R], folder: Path, place: Place) -> Table[R] | None:
        """None if nothing could be read. A table with bad cells is still given, for the checks that it allows."""
        try:
            form = LongForm()
            if isinstance(given, Mapping) and not is_columns(given):
                given, form = parse_long_form(given, row_type, folder, place)
            elif isinstance(given, str | Path):
                given = file_source(str(given), folder)
            is_file = isinstance(given, FileSource)
            is_stored = is_written_instance(given.path.parent if is_file else folder)
            is_numbered = is_stored or isinstance(given, Table)
            usual: dict[str, Any] = self.usual | ({"week_numbers": "horizon"} if is_numbered else {})
            form = replace(form, **{key: getattr(form, key) or word for key, word in usual.items()})
            source: Any = "result" if self.is_result else "export" if is_file else "in place"
            reading = Reading(row_type, form, self.calendar, self.tables, self.problems, self.names_elsewhere, source)
            grid = self._grid(given, reading, place)
            grid.is_typed |= is_stored
            return table_from(grid, reading)
        except InputError as error:
            self.problems.include(error)
        except MemoryError:
            self.problems.error(place, "this table is too large for the memory that is available.")
        return None

    def _grid(self, source: Any, reading: Reading, place: Place) -> CellGrid:
        if not isinstance(source, FileSource):
            return grid_in_place(source, reading.row_type, place, self.problems)
        known = reading.known_headers()
        if is_workbook(source.path):
            return self.workbook(source.path).grid(source.sheet, known, self.problems)
        return read_csv(source.path, known, self.problems, source.delimiter, source.encoding, source.room)
