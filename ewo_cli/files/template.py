"""An instance as one workbook to fill in: a sheet for the settings and one for each table, with every column."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import xlsxwriter

from ewo_cli.files.columns import ColumnSpec, columns_of, tables_of
from ewo_cli.files.document import SETTINGS_HEADER, SETTINGS_SHEET
from ewo_cli.files.schema import Instance, Kind
from ewo_cli.files.weekdays import stated_tables
from ewo_cli.files.writer import plain_value


def _cell(value: Any, column: ColumnSpec) -> Any:
    plain = value.isoformat() if value and column.kind is Kind.DATE else plain_value(value, column)
    return ";".join(plain) if isinstance(plain, list) else plain


def write_template(instance: Instance, path: Path) -> None:
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    content = io.BytesIO()  # XlsxWriter would turn a full disk into an error of its own
    with xlsxwriter.Workbook(content, options) as book:
        required = book.add_format({"bold": True, "bg_color": "#cfe2f3", "bottom": 1})
        optional = book.add_format({"bg_color": "#eeeeee", "bottom": 1})
        # As text, 007 keeps its zeros and 1-2 does not become a date.
        text = book.add_format({"num_format": "@"})

        sheet = book.add_worksheet(SETTINGS_SHEET)
        sheet.write_row(0, 0, [*SETTINGS_HEADER, "meaning"], required)
        sheet.set_column(0, 1, 24)
        sheet.set_column(2, 2, 110)
        for row, column in enumerate(columns_of(type(instance)).values(), 1):
            value = _cell(getattr(instance, column.field), column)
            sheet.write_row(row, 0, [column.header, value, column.declared.description])

        for name, table in stated_tables(instance).items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(columns_of(tables_of(type(instance))[name]).values()):
                names = column.kind in (Kind.NAME, Kind.NAMES, Kind.DAYS)
                sheet.set_column(at, at, max(22 if names else 12, len(column.header) + 3), text if names else None)
                sheet.write(0, at, column.header, required if column.required else optional)
                if column.declared.description:
                    sheet.write_comment(0, at, column.declared.description, {"x_scale": 2})
                if column.kind is Kind.KEYWORD:
                    sheet.data_validation(1, at, 100_000, at, {"validate": "list", "source": list(column.keywords)})
                if column.required or table.has(column.field):
                    sheet.write_column(1, at, [_cell(value, column) for value in table.column(column.field)])
    path.write_bytes(content.getvalue())
