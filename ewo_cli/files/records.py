"""Tables that are no files, as grids: rows in YAML, and records, columns or data frames from Python."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ewo_cli.files import time_units
from ewo_cli.files.cells import Cell, Converted, as_cell, folded
from ewo_cli.files.columns import ColumnSpec, columns_of, headers_by_field
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.header import is_filled
from ewo_cli.files.hints import hint_for
from ewo_cli.files.problems import InputError, Place, Problems
from ewo_cli.files.schema import Kind, Row, Table
from ewo_cli.files.yaml_file import Null, YamlMapping

_MIDNIGHT = re.compile(r"\d{4}-\d\d-\d\d 00:00:00")


def yaml_cell(value: object, column: ColumnSpec) -> Cell:
    if isinstance(value, Mapping) or (isinstance(value, list) and any(isinstance(v, Mapping | list) for v in value)):
        raise ValueError("is nested. Give one value; put text that holds a colon or brackets in quotes.")
    if isinstance(value, Null) and not (column.required and column.kind is Kind.NAME):
        return ""
    return as_cell(value)


def _typed_cell(key: str, value: object, row_type: type[Row]) -> tuple[str, Cell]:
    declared = columns_of(row_type)
    name = row_type.other_headers.get(folded(key), folded(key))
    if column := declared.get(name) or declared.get(headers_by_field(row_type).get(name, "")):
        return column.header, yaml_cell(value, column)
    if name == "week" and "day" in declared:
        return "day", Converted(yaml_cell(value, declared["day"]), "weeks")
    for header, column in declared.items():
        if time_units.names_in_another_unit(key, header):
            return header, Converted(yaml_cell(value, column), time_units.stated_unit(key, header) or "")
    comma = " Put a value that holds a comma in quotes." if value == "" else ""
    hint = hint_for(key, declared) or comma or f" Known: {', '.join(declared)}."
    raise ValueError(f"is not a known column.{hint}")


def _typed_rows(rows: Sequence[Any], row_type: type[Row], place: Place, problems: Problems) -> CellGrid:
    """In YAML an unknown key is an error, since it was typed and not exported."""
    declared = columns_of(row_type)
    records, numbers = [], []
    for count, row in enumerate(rows, 1):
        number = row.line if isinstance(row, YamlMapping) else place.row or count
        if not isinstance(row, Mapping | Row):
            problems.error(place.at(number), f"each row must read like {{{next(iter(declared))}: ..., ...}}.")
            continue
        record: dict[str, Cell] = {}
        for key, value in dict(row).items():
            try:
                header, cell = _typed_cell(str(key), value, row_type)
                if header in record:
                    raise ValueError("is given twice. Keep one.")
                record[header] = cell
            except ValueError as error:
                problems.error(place.at(number, str(key)), str(error))
        records.append(record)
        numbers.append(number)
    used = [name for name, column in declared.items() if column.required or any(name in row for row in records)]
    return CellGrid(
        place, used, [[record.get(name, "") for record in records] for name in used], numbers, is_typed=True
    )


def _python_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if type(value).__name__ in ("NAType", "NaTType"):
        return ""
    value = (
        value.tolist()
        if hasattr(value, "tolist") and not str(getattr(value, "dtype", "")).startswith(("date", "time"))
        else value
    )
    return "" if isinstance(value, float) and value != value else as_cell(value)


def _python_column(values: Sequence[Any]) -> list[Cell]:
    cells = list(map(_python_cell, values))
    # A data frame holds bare dates as midnights.
    if any(type(value).__name__ == "Timestamp" for value in values[:100]) and all(
        not cell or _MIDNIGHT.fullmatch(str(cell)) for cell in set(cells)
    ):
        return [str(cell)[:10] for cell in cells]
    return cells


def _python_columns(named: Sequence[tuple[Any, Sequence[Any]]], row_type: type[Row], place: Place) -> CellGrid:
    if len({len(values) for _, values in named}) > 1:
        raise InputError(f"{place}: its columns are not equally long.")
    headers = headers_by_field(row_type)
    header = [str(_python_cell(name[-1] if isinstance(name, tuple) else name)).strip() for name, _ in named]
    columns = [_python_column(list(values)) for _, values in named]
    grid = CellGrid(place, [headers.get(name, name) for name in header], columns, range(1, len(named[0][1]) + 1))
    if not any(all(map(is_filled, grid.distinct(index))) for index in range(len(columns))):
        grid.drop({row for row, cells in enumerate(zip(*columns, strict=True)) if not any(map(is_filled, cells))})
    return grid


def _frame_columns(frame: Any) -> list[tuple[Any, Sequence[Any]]]:
    """By what pandas and Polars offer, so that neither is imported."""
    if hasattr(frame, "get_columns"):
        return [(series.name, series.to_list()) for series in frame.get_columns()]
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    levels = [(name, frame.index.get_level_values(name).to_list()) for name in index]
    return [*levels, *((name, series.to_list()) for name, series in frame.items())]


def is_frame(value: object) -> bool:
    return hasattr(type(value), "get_columns") or (hasattr(type(value), "iterrows") and hasattr(value, "columns"))


def is_columns(value: object) -> bool:
    """A mapping of equally long lists, as `Result.tables` gives them."""
    if not isinstance(value, Mapping) or isinstance(value, YamlMapping) or not value or "rows" in value:
        return False
    return all(isinstance(cells, list | tuple) or getattr(cells, "ndim", 0) == 1 for cells in value.values())


def grid_in_place(given: Any, row_type: type[Row], place: Place, problems: Problems) -> CellGrid:
    if isinstance(given, Table):
        declared = columns_of(row_type)
        columns = [list(map(as_cell, given.column(column.field))) for column in declared.values()]
        return CellGrid(place, list(declared), columns, range(1, len(given) + 1), is_typed=True)
    if is_frame(given):
        named = _frame_columns(given)
    elif is_columns(given):
        named = list(given.items())
    elif not isinstance(given, Sequence) or isinstance(given, str):
        raise InputError(f"{place}: give a list of rows, a file's path, or {{file: ...}}.")
    elif all(isinstance(row, Mapping) and not isinstance(row, YamlMapping) for row in given):
        keys = dict.fromkeys(key for row in given for key in row)
        named = [(key, [row.get(key) for row in given]) for key in keys]
    else:
        return _typed_rows(given, row_type, place, problems)
    return _python_columns(named, row_type, place) if named else _typed_rows([], row_type, place, problems)
