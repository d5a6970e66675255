"""Sheets of a workbook, as grids."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from posixpath import normpath
from xml.etree import ElementTree

from ewo_cli.files import limits
from ewo_cli.files.cells import NOT_CALCULATED, Cell, as_cell, folded
from ewo_cli.files.grid import Grid, grid_from_rows
from ewo_cli.files.problems import InputError, Place, Problems, did_you_mean, quoted
from ewo_cli.files.text import read_bytes

SUFFIXES = (".xlsx", ".xlsm")
OTHER_SUFFIXES = (".xls", ".xlsb", ".ods")

_CELL = rb'<(?:\w+:)?c (?=[^>]*\br="([A-Z]+)(\d+)")'
_FILLED = re.compile(_CELL + rb"[^>]*[^/>]>(?!</)")
_FAILED = re.compile(_CELL + rb'(?=[^>]*\bt="e")[^>]*[^/>]>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_NEVER_CALCULATED = re.compile(
    _CELL + rb'(?![^>]*\bt="str")[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        if path.suffix.lower() in OTHER_SUFFIXES:
            raise InputError(f"{path}: this kind of workbook is not read. Save it as .xlsx.")
        data = read_bytes(path, limits.WORKBOOK_BYTES)
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if sum(part.file_size for part in self._archive.infolist()) > limits.WORKBOOK_BYTES:
                limit = limits.WORKBOOK_BYTES // limits.MB
                raise InputError(f"{path}: unpacks to more than the limit of {limit} MB. Use CSV for large tables.")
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

    def _xml(self, sheet: str) -> bytes:
        sheets = ElementTree.fromstring(self._archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        entry = next(entry for entry in sheets if entry.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        return self._archive.read(target[1:] if target.startswith("/") else normpath(f"xl/{target}"))

    def _rows(self, sheet: str, place: Place) -> list[list[Cell]]:
        """The XML is consulted for what the compiled reader would hide, or choke on."""
        xml = self._xml(sheet)
        last_row = 0
        letters = set()
        for found in _FILLED.finditer(xml):
            letters.add(found[1])
            last_row = max(last_row, int(found[2]))
        last_column = max(map(_column_index, letters), default=0) + 1
        if last_row * last_column > limits.SHEET_CELLS:
            raise InputError(
                f"{place}: spans {last_row:,} rows and {last_column:,} columns, over the limit of "
                f"{limits.SHEET_CELLS:,} cells. Delete stray cells far from the table."
            )
        loaded = self._book.get_sheet_by_name(sheet)
        rows: list[list[Cell]] = [
            [cell if isinstance(cell, str | float) else as_cell(cell) for cell in row]
            for row in loaded.to_python(skip_empty_area=False)
        ]
        # Both would read as empty, and so as the column's default.
        unusable = [(*found[:2], found[2].decode()) for found in _FAILED.findall(xml)] if b't="e"' in xml else []
        unusable += [(*found, NOT_CALCULATED) for found in _NEVER_CALCULATED.findall(xml)] if b"<f" in xml else []
        rows += [[] for _ in range(last_row - len(rows))]
        for column, row, text in unusable:
            cells, index = rows[int(row) - 1], _column_index(column)
            cells += [""] * (index + 1 - len(cells))
            cells[index] = text
        # A cell merged down several rows holds for each of them.
        for (top, left), (bottom, _) in loaded.merged_cell_ranges or ():
            if any(folded(str(cell)) for row in rows[top : top + 1] for cell in row[left : left + 1]):
                for cells in rows[top + 1 : bottom + 1]:
                    if left < len(cells) and any(cell != "" for cell in cells):
                        cells[left] = rows[top][left]
        return rows

    def grid(self, sheet: str | None, known: Collection[str], problems: Problems) -> Grid:
        name = self._sheet_name(sheet)
        place = Place(f"{self.path}#{name}")
        with self._reading():
            rows = self._rows(name, place)
        # A number stored as text was not understood by the spreadsheet either, so its point proves nothing.
        return replace(grid_from_rows(rows, known, place, problems, len(rows)), point_is_usual=False)
