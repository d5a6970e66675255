"""What a workbook's XML says beyond its values: formats, formulas, errors, and where the table ends."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from posixpath import normpath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ewo_cli.files import limits

Address = tuple[int, int]  # row and column, from 0

_BUILT_IN_FORMATS = {"9": "0%", "10": "0%", "17": "mmm-yy", "22": "m/d/yy h:mm"} | dict.fromkeys(
    ("18", "19", "20", "21", "45", "46", "47"), "h:mm"
)
_LITERALS = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|am/pm|general|;.*')
_TRUE = ("1", "true")
# A few cells beyond so many empty rows or columns are not the table's. Excel's Solver keeps its own in the last column.
_STRAY_ROWS, _STRAY_COLUMNS, _MOST_STRAY_CELLS = 100_000, 100, 500
_FIRST_ROWS = 100


@dataclass
class SheetFacts:
    awaits_calculation: bool
    is_manual: bool
    height: int = 0
    width: int = 0
    is_cropped: bool = False
    styled: dict[Address, tuple[float, str]] = field(default_factory=dict)
    errors: dict[Address, str] = field(default_factory=dict)
    formulas_without_value: list[Address] = field(default_factory=list)
    formulas_of_zero: list[Address] = field(default_factory=list)
    has_calculated_formula: bool = False


def _style(code: str) -> str | None:
    """What a number format makes of a number, where that matters: `0000` stands for itself."""
    signs = _LITERALS.sub("", code.lower())
    if "h" in signs or "s" in signs:
        return "moment" if "d" in signs or "y" in signs else "duration"
    if "m" in signs and "d" not in signs:
        return "month"
    return "percentage" if "%" in signs else signs if re.fullmatch("00+", signs) else None


@cache
def _column_index(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1


def _address(reference: str) -> Address:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_index(letters)


def _columns(row: Element) -> Sequence[int]:
    """Of each of its cells. One that does not state its place follows the one before."""
    if not len(row) or ((last := row[-1].get("r")) and _address(last)[1] == len(row) - 1):
        return range(len(row))
    columns = [-1]
    for cell in row:
        columns.append(_address(reference)[1] if (reference := cell.get("r")) else columns[-1] + 1)
    return columns[1:]


def _extent(counts: Counter[int], gap: int) -> int:
    """The number of rows or columns up to the last one that is not stray."""
    indices, beyond = sorted(counts), 0
    extent = indices[-1] + 1 if indices else 0
    for index, before in zip(indices[:0:-1], indices[-2::-1], strict=True):
        if (beyond := beyond + counts[index]) > _MOST_STRAY_CELLS:
            break
        if index - before > gap:
            extent = before + 1
    return extent


class Package:
    """The parts of an .xlsx file."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    @cached_property
    def _book(self) -> Element:
        return ElementTree.fromstring(self._archive.read("xl/workbook.xml"))

    @cached_property
    def _styles(self) -> dict[str | None, str]:
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        root = ElementTree.fromstring(self._archive.read("xl/styles.xml"))
        own = {entry.get("numFmtId"): entry.get("formatCode", "") for entry in root.iterfind("{*}numFmts/{*}numFmt")}
        ids = (entry.get("numFmtId", "") for entry in root.iterfind("{*}cellXfs/{*}xf"))
        styles = (_style(own.get(id_) or _BUILT_IN_FORMATS.get(id_, "")) for id_ in ids)
        return {str(index): style for index, style in enumerate(styles) if style}

    def _part(self, sheet: str) -> str:
        entry = next(entry for entry in self._book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
        return target[1:] if target.startswith("/") else normpath(f"xl/{target}")

    def _rows(self, sheet: str) -> Iterator[tuple[int, Element]]:
        index = -1
        for _, element in ElementTree.iterparse(self._archive.open(self._part(sheet))):
            if element.tag.endswith("row"):
                index = int(element.get("r", index + 2)) - 1
                yield index, element
                element.clear()

    def _filled_rows(self, sheet: str) -> int:
        """A lower bound, counted in the raw bytes, which is many times as fast as parsing them."""
        with self._archive.open(self._part(sheet)) as part:
            blocks = iter(lambda: part.read(4 * limits.MB), b"")
            return sum(b"c>" in row for block in blocks for row in block.split(b"row>")[:-1]) - _MOST_STRAY_CELLS

    def facts(self, sheet: str) -> SheetFacts:
        """Of a sheet whose first rows show it to be too large, only a size that it has at least."""
        calculation = next(self._book.iterfind("{*}calcPr"), Element("")).attrib
        facts = SheetFacts(
            calculation.get("fullCalcOnLoad") in _TRUE or calculation.get("calcCompleted", "1") not in _TRUE,
            calculation.get("calcMode") == "manual" and calculation.get("calcOnSave", "1") not in _TRUE,
        )
        rows: Counter[int] = Counter()
        filled: list[int] = []
        notable, styles = [], self._styles
        for index, row in self._rows(sheet):
            before = len(filled)
            for column, cell in zip(_columns(row), row, strict=True):
                if parts := len(cell):
                    filled.append(column)
                    if parts > 1 or cell.get("s") in styles or cell.get("t") == "e" or cell[0].tag[-1] == "f":
                        notable.append(((index, column), cell))
            if len(filled) > before:
                rows[index] += len(filled) - before
                if len(rows) == _FIRST_ROWS:
                    facts.height, facts.width = self._filled_rows(sheet), _extent(Counter(filled), _STRAY_COLUMNS)
                    if facts.height * facts.width > limits.SHEET_CELLS:
                        return facts
        columns = Counter(filled)
        facts.height, facts.width = _extent(rows, _STRAY_ROWS), _extent(columns, _STRAY_COLUMNS)
        facts.is_cropped = facts.height <= max(rows, default=-1) or facts.width <= max(columns, default=-1)
        for at, cell in notable:
            if at[0] < facts.height and at[1] < facts.width:
                self._note(at, cell, facts)
        return facts

    def _note(self, at: Address, cell: Element, facts: SheetFacts) -> None:
        parts = {part.tag.rpartition("}")[2]: (part.text or "").strip() for part in cell}
        kind, value = cell.get("t", "n"), parts.get("v")
        if kind == "e":
            facts.errors[at] = value or ""
        elif "f" in parts and "is" not in parts:
            # A text formula may truly give nothing.
            if value is None or (not value and (kind != "str" or facts.awaits_calculation)):
                facts.formulas_without_value.append(at)
            elif value in ("0", "0.0"):
                facts.formulas_of_zero.append(at)
            else:
                facts.has_calculated_formula = True
        if kind == "n" and value and (style := self._styles.get(cell.get("s"))):
            facts.styled[at] = float(value), style

    def cropped(self, sheet: str, facts: SheetFacts) -> io.BytesIO:
        """A copy of the file in which the sheet's stray cells and errors are empty."""
        part = self._part(sheet)
        root, index = ElementTree.fromstring(self._archive.read(part)), -1
        for row in root.iterfind("{*}sheetData/{*}row"):
            index = int(row.get("r", index + 2)) - 1
            for column, cell in zip(_columns(row), row, strict=True):
                if index >= facts.height or column >= facts.width or (index, column) in facts.errors:
                    del cell[:]
                    cell.attrib.pop("t", None)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as archive:
            for name in dict.fromkeys(self._archive.namelist()):
                archive.writestr(name, ElementTree.tostring(root) if name == part else self._archive.read(name))
        copy.seek(0)
        return copy
