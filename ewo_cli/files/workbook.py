"""Sheets of a workbook, as grids."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

from ewo_cli.files import limits
from ewo_cli.files.cells import NOT_CALCULATED, Cell, ShownAsMonth, as_cell, folded, sheet_error
from ewo_cli.files.grid import CellGrid, Merged, grid_from_rows
from ewo_cli.files.problems import InputError, Place, Problems, did_you_mean, quoted
from ewo_cli.files.sheet_xml import Address, Package, SheetFacts
from ewo_cli.files.text import read_bytes

_SUFFIXES = (".xlsx", ".xlsm")
_OTHER_SUFFIXES = (".xls", ".xlsb", ".ods")
_LONGEST_DURATION_DAYS = 3_650  # a larger number in a time's format is a date whose day is not shown


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in (*_SUFFIXES, *_OTHER_SUFFIXES)


def _as_shown(value: Any, number: float, style: str, months: bool) -> Cell:
    """A number whose format changes what it says."""
    if style == "duration" and not isinstance(value, int | float) and 0 <= number < _LONGEST_DURATION_DAYS:
        minutes, seconds = divmod(round(number * 86_400), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if style == "month" and months and isinstance(value, date):
        return ShownAsMonth.of(value)
    if style == "moment" and isinstance(value, date) and not isinstance(value, datetime):
        return f"{value} 00:00"
    if style == "percentage":
        return f"{100 * number:.12g}%"
    if style.startswith("0") and number.is_integer() and number >= 0:
        return f"{number:0{len(style)}.0f}"
    return as_cell(value)


def _untrusted(facts: SheetFacts, place: Place, problems: Problems) -> dict[Address, Cell]:
    """Errors and formulas without values, which would read as empty or as 0."""
    cells: dict[Address, Cell] = {at: text if sheet_error(text) else "#ERROR!" for at, text in facts.errors.items()}
    cells |= dict.fromkeys(facts.formulas_without_value, NOT_CALCULATED)
    # A program that cannot calculate saves 0 for every formula, and asks the spreadsheet to calculate on opening.
    if facts.awaits_calculation and not facts.has_calculated_formula:
        cells |= dict.fromkeys(facts.formulas_of_zero, NOT_CALCULATED)
    elif facts.awaits_calculation:
        for row, _ in facts.formulas_of_zero:
            text = "a formula here was saved as 0, and may never have been calculated. Recalculate and save."
            problems.warn(place.at(row + 1), text, quantities=True)
    if facts.is_manual and (facts.has_calculated_formula or facts.formulas_of_zero):
        text = (
            "was saved without calculating, so its formulas may be out of date. Set calculation to automatic, and save."
        )
        problems.warn(place, text, quantities=True)
    return cells


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        if path.suffix.lower() in _OTHER_SUFFIXES:
            raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx.")
        data = read_bytes(path, limits.WORKBOOK_BYTES)
        with self._reading():
            archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
                limit = limits.WORKBOOK_BYTES // limits.MB
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MB. Use CSV for large tables.")
            self._package = Package(archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.sheets: list[str] = self._book.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a damaged file fails in many ways, a panic of the compiled reader among them
            raise InputError(
                f"{self.path}: is not a readable .xlsx workbook ({error}). Save it again, without a password."
            ) from None

    def _sheet_name(self, wanted: str | None) -> str:
        if not wanted and len(self.sheets) == 1:
            return self.sheets[0]
        if wanted in self.sheets:
            return wanted
        for sheet in self.sheets:
            if wanted and folded(sheet) == folded(wanted):
                return sheet
        fault = (
            f"has no sheet {quoted(wanted)}.{did_you_mean(wanted, self.sheets)}" if wanted else "has several sheets."
        )
        raise InputError(f"{self.path}: {fault} Name one of {', '.join(self.sheets)} as {self.path.name}#SHEET.")

    def _sheet(self, name: str, facts: SheetFacts, place: Place) -> Any:
        if facts.height * facts.width > limits.SHEET_CELLS:
            raise InputError(
                f"{place}: spans at least {facts.height:,} rows and {facts.width:,} columns, over the limit of "
                f"{limits.SHEET_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
            )
        book = self._book
        if facts.is_cropped or facts.errors:  # calamine would lay out all the cells between, and fails on new errors
            book = type(book).from_filelike(self._package.cropped(name, facts))
        return book.get_sheet_by_name(name, load_merged_cells=True)

    def _rows(self, values: list[list[Any]], facts: SheetFacts, place: Place, problems: Problems) -> list[list[Cell]]:
        values = [row + [""] * (facts.width - len(row)) for row in [*values, *[[]] * (facts.height - len(values))]]
        rows = [[cell if isinstance(cell, str | float) else as_cell(cell) for cell in row] for row in values]
        days = {values[row][column] for (row, column), (_, style) in facts.styled.items() if style == "month"}
        # Weeks that are only shown as their month remain weeks.
        months = len({(day.year, day.month) for day in days if isinstance(day, date)}) == len(days)
        for (row, column), (number, style) in facts.styled.items():
            rows[row][column] = _as_shown(values[row][column], number, style, months)
        for (row, column), cell in _untrusted(facts, place, problems).items():
            rows[row][column] = cell
        return rows

    def grid(self, sheet: str | None, known: Collection[str], problems: Problems) -> CellGrid:
        name = self._sheet_name(sheet)
        place = Place(f"{self.path}#{name}")
        with self._reading():
            facts = self._package.facts(name)
            loaded = self._sheet(name, facts, place)
            rows = self._rows(loaded.to_python(skip_empty_area=False), facts, place, problems)
        merged = [Merged(range(a[0] + 1, z[0] + 2), range(a[1], z[1] + 1)) for a, z in loaded.merged_cell_ranges]
        grid = grid_from_rows(rows, known, place, problems, len(rows))
        # A number stored as text was not understood by the spreadsheet either, so its point proves nothing.
        return replace(grid, point_is_usual=False, merged=merged)
