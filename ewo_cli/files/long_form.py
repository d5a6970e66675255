"""The long form of a table: where it is, and what the user says about how to read it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ewo_cli.files.cells import Cell, as_cell, cell_text, folded
from ewo_cli.files.columns import column_with, columns_of, keys_of, period_header, totalled_in
from ewo_cli.files.hints import hint_for
from ewo_cli.files.problems import InputError, Place, did_you_mean, quoted
from ewo_cli.files.schema import Kind, Row, Trait
from ewo_cli.files.spelling import Spelling
from ewo_cli.files.workbook import is_workbook

_TEXTS = ("file", "sheet", "values", "across", "delimiter", "decimal", "encoding")
_MAPPINGS = {
    "columns": "{sku: Material}",
    "constants": "{retailer: North}",
    "where": "{Status: [Open, Released]}",
    "replace": "{kind: {Manufacturer: factory}}",
    "units": "{column: UoM, factors: {KG: 1, TO: 1000}}",
}
_CHOICES = {
    "dates": ("day-first", "month-first"),
    "period": ("month", "week", "day"),
    "week_starts": ("monday", "sunday", "saturday"),
    "week_numbers": ("calendar", "horizon"),
    "past": ("first-week", "first-day", "drop"),
    "negative": ("net",),
    "subtotals": ("drop", "keep"),
    "per": ("day", "week", "month"),
}
LONG_FORM_KEYS = (*_TEXTS, "rows", "ignore", *_MAPPINGS, *_CHOICES)
_WORDS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "point": "."}
_SHEET = re.compile(r"(.*\.(?:xls[xmb]?|ods))#(.*)", re.I | re.S)


@dataclass(frozen=True)
class FileSource:
    path: Path
    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    room: int = 1  # times the limits on size


@dataclass(frozen=True)
class LongForm:
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # ours -> the file's: one, or two to join
    ignore: tuple[str, ...] = ()
    constants: Mapping[str, Cell] = field(default_factory=dict)
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    replace: Mapping[str, Mapping[str, Cell]] = field(default_factory=dict)
    unit_column: str | None = None
    factors: Mapping[str, float] = field(default_factory=dict)
    values: str | None = None
    across: str | None = None
    decimal: str | None = None
    dates: str | None = None
    period: str | None = None
    week_starts: str | None = None
    week_numbers: str | None = None
    past: str | None = None
    negative: str | None = None
    subtotals: str | None = None
    per: str | None = None


def file_source(text: str, folder: Path) -> FileSource:
    found = _SHEET.fullmatch(text.strip())
    name, sheet = found.groups() if found else (text.strip(), None)
    # A path typed on Windows works everywhere.
    return FileSource(folder / name.replace("\\", "/"), sheet)


def _texts(value: object) -> tuple[str, ...]:
    cell = as_cell(value)
    return cell if isinstance(cell, tuple) else (cell_text(cell),)


def _choice(given: Mapping[str, Any], key: str) -> str | None:
    return next((word for word in _CHOICES[key] if folded(word) == folded(str(given.get(key, "")))), None)


def _factor(value: object) -> float:
    try:
        return Spelling().number(as_cell(value))
    except ValueError:
        return -1.0


def _faults_of_shape(given: Mapping[str, Any]) -> Iterator[str]:
    for key, value in given.items():
        if key not in LONG_FORM_KEYS:
            yield f"{quoted(key)} is not one of {', '.join(LONG_FORM_KEYS)}.{did_you_mean(str(key), LONG_FORM_KEYS)}"
        elif key in _TEXTS and isinstance(value, list | dict):
            yield f"{key} must be plain text."
        elif key in _CHOICES and not _choice(given, key):
            yield f"{key} must be {' or '.join(_CHOICES[key])}."
        elif key in _MAPPINGS and value and not _is_shaped(key, value):
            yield f"{key} must be a mapping, such as {_MAPPINGS[key]}."


def _is_shaped(key: str, value: object) -> bool:
    if not isinstance(value, Mapping):
        return False
    if key == "units":
        return value.keys() == {"column", "factors"} and isinstance(value["factors"], Mapping)
    return all(isinstance(item, Mapping) == (key == "replace") for item in value.values())


def _form(given: Mapping[str, Any], row_type: type[Row]) -> LongForm:
    def ours(name: object) -> str:
        return row_type.other_headers.get(folded(str(name)), folded(str(name)))

    maps = {key: given.get(key) or {} for key in _MAPPINGS}
    decimal = str(given["decimal"]) if "decimal" in given else None
    return LongForm(
        columns={ours(name): _texts(theirs) for name, theirs in maps["columns"].items()},
        ignore=_texts(given.get("ignore", ())),
        constants={ours(name): as_cell(value) for name, value in maps["constants"].items()},
        where={str(header): _texts(values) for header, values in maps["where"].items()},
        replace={
            ours(name): {cell_text(as_cell(old)): as_cell(new) for old, new in words.items()}
            for name, words in maps["replace"].items()
        },
        unit_column=str(maps["units"]["column"]) if maps["units"] else None,
        factors={cell_text(as_cell(unit)): _factor(value) for unit, value in maps["units"].get("factors", {}).items()},
        values=ours(given.get("values", "")) or None,
        across=ours(given.get("across", "")) or None,
        decimal=decimal and _WORDS.get(decimal.lower(), decimal),
        **{key: _choice(given, key) for key in _CHOICES},
    )


def _faults_of_meaning(form: LongForm, row_type: type[Row]) -> Iterator[str]:
    declared = columns_of(row_type)
    for name in (*form.columns, *form.constants, *form.replace, *filter(None, [form.values, form.across])):
        if name not in declared:
            hint = hint_for(name, declared)
            yield f"{quoted(name)} is not one of this table's columns: {', '.join(declared)}.{hint}"
    if form.across == "from":
        yield "a matrix's rows are `from`, whatever its corner says. Remove `across`, and `to` from `columns`."
    # One column of dates may be both ends of a span.
    once = [
        theirs for name, theirs in form.columns.items() if name in declared and declared[name].kind is not Kind.TIME
    ]
    if len({tuple(map(folded, theirs)) for theirs in once}) < len(once):
        yield "columns names one header twice."
    if any(len(theirs) not in (1, 2) for theirs in form.columns.values()):
        yield "columns takes one header for each of ours, or two to join, such as [Date, Time]."
    if form.decimal not in (None, ".", ","):
        yield 'decimal must be "." or ",", in quotes.'
    yield from (f"the factor of {quoted(unit)} must be a number above 0." for unit, f in form.factors.items() if f <= 0)
    if period_header(row_type) == "week" and form.per == "day":
        yield "per: day is for a chain in days. To have the days of a week added up, give period: day."
    has_weeks = any(column.kind is Kind.WEEK for column in declared.values())
    applies = {
        "period": period_header(row_type),
        "week_starts": has_weeks,
        "week_numbers": has_weeks,
        "past": column_with(Trait.OVERDUE, row_type),
        "negative": column_with(Trait.ADDS, row_type) and not keys_of(row_type),
        "subtotals": totalled_in(row_type),
        "per": column_with(Trait.PER_WEEK, row_type),
    }
    yield from (
        f"{key} does not apply to this table. Remove it." for key in applies if getattr(form, key) and not applies[key]
    )


def _faults_of_file(given: Mapping[str, Any], source: FileSource | None) -> Iterator[str]:
    if source and source.delimiter is not None and (len(source.delimiter) != 1 or source.delimiter in '"\r\n\0 '):
        yield 'delimiter must be one character in quotes, such as ";", or tab.'
    fit = () if source is None else ("sheet",) if is_workbook(source.path) else ("delimiter", "encoding")
    for key in ("sheet", "delimiter", "encoding"):
        if key in given and key not in fit:
            yield f"{key} does not apply to {source.path.name if source else 'rows in place'}. Remove it."


def _file(given: Mapping[str, Any], folder: Path) -> FileSource:
    text = {key: str(given[key]) for key in _TEXTS if key in given}
    source = file_source(text["file"], folder)
    delimiter = _WORDS.get(text.get("delimiter", "").lower(), text.get("delimiter"))
    return FileSource(source.path, text.get("sheet", source.sheet), delimiter, text.get("encoding"))


def parse_long_form(given: Mapping[str, Any], row_type: type[Row], folder: Path, place: Place) -> tuple[Any, LongForm]:
    """The file or the rows, and how to read them."""
    if ("file" in given) == ("rows" in given):
        raise InputError(f"{place}: give a list of rows (each starting with -), a file's path, or {{file: ...}}.")
    if not (faults := list(_faults_of_shape(given))):
        source, form = _file(given, folder) if "file" in given else None, _form(given, row_type)
        if not (faults := [*_faults_of_meaning(form, row_type), *_faults_of_file(given, source)]):
            return source or given["rows"], form
    raise InputError([f"{place}: {fault}" for fault in faults])
