"""An instance's declaration, told to editors (JSON Schema) and to people (Markdown)."""

from __future__ import annotations

import inspect
from typing import Any

from ewo_cli.files.cells import as_cell, cell_text
from ewo_cli.files.columns import ColumnSpec, columns_of, tables_of
from ewo_cli.files.long_form import LONG_FORM_KEYS
from ewo_cli.files.schema import FORMAT, Instance, Kind, Row

# An editor's YAML parser takes 007 for a number and NO for false. To the reader both are names.
_ANY_SCALAR = ["string", "number", "boolean"]
_JSON_TYPES = {
    Kind.NAME: _ANY_SCALAR,
    Kind.NAMES: ["array", *_ANY_SCALAR],
    Kind.NUMBER: ["number"],
    Kind.WHOLE: ["integer"],
    Kind.WEEK: ["integer", "string"],
    Kind.TIME: ["number", "string"],
    Kind.DAYS: ["array", "string"],
    Kind.CLOCK: ["number", "string"],
    Kind.FLAG: ["boolean"],
    Kind.MOMENT: ["string"],
    Kind.ISO_WEEK: ["string"],
    Kind.DATE: ["string"],
    Kind.ZONE: ["string"],
}
_RANGE_KEYS = ("minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum")


def _range(column: ColumnSpec) -> dict[str, Any]:
    cell = column.validator.json_schema()["items"]
    return {key: part[key] for part in (*cell.get("anyOf", ()), cell) for key in _RANGE_KEYS if key in part}


def _cell_schema(column: ColumnSpec) -> dict[str, Any]:
    choices: list[dict[str, Any]] = [{"enum": list(column.keywords)}] if column.keywords else []
    if column.kind in _JSON_TYPES:
        choices.append({"type": _JSON_TYPES[column.kind], **_range(column)})
    if column.or_percentage:
        choices.append({"type": "string", "pattern": "%$"})
    if not column.required:
        choices.append({"type": "null"})
    return {"description": column.declared.description or "", "anyOf": choices}


def _table_description(kind: type[Instance], name: str) -> str:
    return kind.model_fields[name].description or inspect.cleandoc(tables_of(kind)[name].__doc__ or "")


def _table_schema(row_types: list[type[Row]], description: str) -> dict[str, Any]:
    """A row may have the columns of any of these types, and must have those that all of them require."""
    columns = {header: column for row_type in reversed(row_types) for header, column in columns_of(row_type).items()}
    shared = [header for header in columns if all(header in columns_of(row_type) for row_type in row_types)]
    row: dict[str, Any] = {
        "type": "object",
        "properties": {header: _cell_schema(column) for header, column in columns.items()},
        "required": [header for header in shared if columns[header].required],
        "additionalProperties": False,
    }
    for other, header in row_types[-1].other_headers.items():
        row["properties"][other] = row["properties"][header]
        row["required"] = [name for name in row["required"] if name != header]
    long_form = {
        "type": "object",
        "properties": {key: {} for key in LONG_FORM_KEYS} | {"columns": {"propertyNames": {"enum": list(columns)}}},
        "oneOf": [{"required": [key]} for key in ("file", "rows")],
        "additionalProperties": False,
    }
    forms = [{"type": "array", "items": row}, {"type": "string"}, long_form]
    changes = {"add": {"anyOf": forms}, "remove": {}}
    changed = {"type": "object", "properties": changes, "minProperties": 1, "additionalProperties": False}
    return {"description": description, "anyOf": [*forms, changed]}


def json_schema(kind: type[Instance]) -> dict[str, Any]:
    properties: dict[str, Any] = {
        "format": {"const": FORMAT, "description": "The version of the file format."},
        "extends": {"type": "string", "description": "Another instance, whose settings and tables this one replaces."},
    }
    kinds = [each for each in (kind, kind.daily_kind()) if each]
    for header, column in (item for each in kinds for item in columns_of(each).items()):
        cell = _cell_schema(column)
        choices = properties.setdefault(header, cell)["anyOf"]
        choices += [choice for choice in cell["anyOf"] if choice not in choices]
    for name in tables_of(kind):
        properties[name] = _table_schema([tables_of(each)[name] for each in kinds], _table_description(kind, name))
    required = [[own.alias or name for name, own in each.model_fields.items() if own.is_required()] for each in kinds]
    return {
        "type": "object",
        "properties": properties,
        "additionalProperties": False,
        "anyOf": [{"required": names} for names in (*required, ["extends"])],
    }


def _holds(column: ColumnSpec) -> str:
    words = [f"`{keyword}`" for keyword in column.keywords]
    if column.refers:
        also = f" or `{column.refers.also[0]}`" if column.refers.also else ""
        return f"{column.kind.value} in `{column.refers.table}`{also}" + (", or `*`" if column.refers.wildcard else "")
    if column.kind is Kind.KEYWORD:
        return ", ".join(words)
    limits = _range(column)
    text = column.kind.value + (" > 0" if limits.get("exclusiveMinimum") == 0 else "")
    if limits.get("maximum", 1e9) < 1e9:
        text += f", at most {limits['maximum']:g}"
    return ", or ".join([text, *words, *["a percentage"] * column.or_percentage])


def _markdown_table(title: str, columns: dict[str, ColumnSpec]) -> list[str]:
    lines = [f"| {title} | holds | default | meaning |", "|---|---|---|---|"]
    for header, column in columns.items():
        name = (f"**`{header}`**" if column.required else f"`{header}`") + (" *key*" if column.key else "")
        default = "" if header == "name" else cell_text(as_cell(column.default)).lower()
        meaning = (column.declared.description or "").replace("|", "\\|")
        lines.append(f"| {name} | {_holds(column)} | {default} | {meaning} |")
    return [*lines, ""]


def markdown(kind: type[Instance]) -> str:
    lines = _markdown_table("setting", columns_of(kind))
    for name, row_type in tables_of(kind).items():
        lines += [f"### `{name}`" + ("" if kind.model_fields[name].is_required() else " (optional)"), ""]
        if description := _table_description(kind, name):
            lines += [description, ""]
        lines += _markdown_table("column", columns_of(row_type))
    return "\n".join(lines)
