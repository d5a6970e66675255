"""An instance's top-level entries, before they are understood: from YAML or a workbook, with `extends` and `--set`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ewo_cli.files import limits
from ewo_cli.files.cells import as_cell, cell_text, folded
from ewo_cli.files.long_form import FileSource, file_source
from ewo_cli.files.problems import InputError, Place, Problems, quoted
from ewo_cli.files.schema import FORMAT
from ewo_cli.files.sources import TableReader
from ewo_cli.files.summary import is_stored_input
from ewo_cli.files.workbook import is_workbook
from ewo_cli.files.yaml_file import read_yaml

INSTANCE_FILES = ("instance.yaml", "instance.yml", "instance.xlsx")
SETTINGS_SHEET = "settings"
SETTINGS_HEADER = ("setting", "value")


@dataclass(frozen=True)
class DocumentEntry:
    value: Any
    place: Place
    folder: Path  # paths in the value are relative to it
    base: DocumentEntry | None = None  # the table whose rows this one changes

    @property
    def changes_rows(self) -> bool:
        return isinstance(self.value, Mapping) and set() < self.value.keys() <= {"add", "remove"}

    def over(self, base: DocumentEntry | None) -> DocumentEntry:
        return replace(self, base=base) if self.changes_rows else self


@dataclass
class Document:
    path: Path | None
    entries: dict[str, DocumentEntry] = field(default_factory=dict)
    reader: TableReader = field(default_factory=lambda: TableReader(Problems()))
    result: Path | None = None  # whose input this is or extends, or which it is to judge

    @property
    def problems(self) -> Problems:
        return self.reader.problems

    def replace(self, settings: Mapping[str, Any]) -> None:
        """A file is looked for in the current folder, and then beside the instance."""
        for key, value in settings.items():
            here = not isinstance(value, str | Path) or os.path.exists(file_source(str(value), Path()).path)
            folder = Path() if here or self.path is None else self.path.parent
            self.entries[folded(key)] = DocumentEntry(value, Place(f"--set {key}"), folder).over(
                self.entries.get(folded(key))
            )


def instance_file(path: str | Path | None) -> Path:
    path = Path(path or ".")
    try:
        if not path.is_dir():
            return path
        for name in INSTANCE_FILES:
            if (path / name).exists():
                return path / name
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    where = "the current folder" if path == Path() else path
    raise InputError(f"There is no instance.yaml in {where}. Name an instance, or start one with `ewo init`.")


def _add(entries: dict[str, DocumentEntry], key: str, entry: DocumentEntry, problems: Problems) -> None:
    if folded(key) in entries:
        problems.error(entry.place, f"{quoted(key)} is also at {entries[folded(key)].place}. Keep one.")
    entries[folded(key)] = entry


def _workbook_entries(path: Path, reader: TableReader) -> dict[str, DocumentEntry]:
    book = reader.workbook(path)
    entries: dict[str, DocumentEntry] = {}
    for sheet in book.sheets:
        if folded(sheet) != SETTINGS_SHEET:
            _add(
                entries,
                sheet,
                DocumentEntry(FileSource(path, sheet), Place(f"{path}#{sheet}"), path.parent),
                reader.problems,
            )
            continue
        grid = book.grid(sheet, SETTINGS_HEADER, reader.problems)
        header = [folded(name) for name in grid.header]
        if not set(SETTINGS_HEADER) <= set(header):
            raise InputError(f"{grid.place}: needs the header `setting, value`, with a row for each setting.")
        keys, values = (grid.columns[header.index(name)] for name in SETTINGS_HEADER)
        for row, key, value in zip(grid.rows, keys, values, strict=True):
            if cell_text(value):
                _add(entries, cell_text(key), DocumentEntry(value, grid.place.at(row), path.parent), reader.problems)
    return entries


def _own_entries(path: Path, reader: TableReader) -> dict[str, DocumentEntry]:
    if is_workbook(path):
        return _workbook_entries(path, reader)
    mapping = read_yaml(path, reader.problems)
    entries: dict[str, DocumentEntry] = {}
    for key, value in mapping.items():
        place = Place(str(path), mapping.lines.get(key, mapping.line), row_word="line")
        _add(entries, key, DocumentEntry(value, place, path.parent), reader.problems)
    return entries


def _with_base(
    entries: dict[str, DocumentEntry], document: Document, extended: tuple[Path, ...]
) -> dict[str, DocumentEntry]:
    reader = document.reader
    if extended and is_stored_input(extended[-1].parent):
        document.result = extended[-1].parents[1]
    if stated := entries.pop("format", None):
        text = cell_text(as_cell(stated.value))
        if text.isascii() and text.isdigit() and len(text) < 9 and int(text) > FORMAT:
            raise InputError(f"{stated.place}: format {text} is newer than this ewo reads ({FORMAT}). Upgrade ewo.")
        if text not in map(str, range(1, FORMAT + 1)):
            reader.problems.error(stated.place, f"format must be {FORMAT}.")
    extends = entries.pop("extends", None)
    if extends is None:
        return entries
    if not isinstance(extends.value, str | Path) or not str(extends.value).strip() or "\0" in str(extends.value):
        raise InputError(f"{extends.place}: extends must be the path of one instance.")
    path = instance_file(extends.folder / str(extends.value).strip().replace("\\", "/"))
    if path.resolve() in extended:
        raise InputError(f"{extends.place}: extends leads back to {path}. Break the circle.")
    if len(extended) > limits.EXTENDS_DEPTH:
        raise InputError(f"{extends.place}: extends goes through more than the limit of {limits.EXTENDS_DEPTH} files.")
    base = _with_base(_own_entries(path, reader), document, (*extended, path.resolve()))
    # With the base's name, a what-if would overwrite the base's results.
    base.pop("name", None)
    return base | {key: entry.over(base.get(key)) for key, entry in entries.items()}


def read_document(path: str | Path | None) -> Document:
    file = instance_file(path)
    document = Document(file)
    document.entries = _with_base(_own_entries(file, document.reader), document, (file.resolve(),))
    return document


def document_from(data: Mapping[str, Any], folder: Path) -> Document:
    document = Document(None)
    entries = {folded(key): DocumentEntry(value, Place(key), folder) for key, value in data.items()}
    document.entries = _with_base(entries, document, ())
    return document
