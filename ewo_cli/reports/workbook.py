"""A page and its result's tables as one formatted workbook."""

from __future__ import annotations

import io
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import xlsxwriter

from ewo_cli.files.writer import Sheet, clock_text
from ewo_cli.reports.page import Grid, Listing, Page, Style
from ewo_cli.reports.wording import decimals, grid_texts, places_in

# Beyond this, a table takes minutes to write and to open, and is better left to its CSV file.
MOST_ROWS = 200_000

_NAME_LENGTH = 31
_MEASURED_ROWS = 200
_HEADER = {"bold": True, "bg_color": "#1c2733", "font_color": "#ffffff", "text_wrap": True, "valign": "top"}
_CLOCK = "ddd d mmm yyyy hh:mm"
_TONES = {"good": "#d9f0e8", "note": "#e3eff7", "warn": "#fdf0d0", "bad": "#f8d9c4"}


def _number_format(style: Style, places: int) -> str:
    if style in ("text", "clock"):
        return _CLOCK if style == "clock" else "General"
    digits = "#,##0" + ("." + "0" * places if places else "") + ("%" if style.startswith("share") else "")
    return f"+{digits};-{digits};0" if style.endswith("change") else digits


def _cut(name: str, length: int) -> str:
    """Excel counts in UTF-16 units, of which an emoji takes two. Half of one is dropped."""
    return name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", errors="ignore")


class _Book:
    def __init__(self, book: xlsxwriter.Workbook) -> None:
        self.book, self.names = book, {"history"}  # which Excel keeps for itself
        self.look = cache(lambda **properties: book.add_format(properties))

    def sheet(self, title: str) -> Any:
        name = stem = _cut(re.sub(r"[\[\]:*?/\\'\s]+", " ", title), _NAME_LENGTH).strip() or "Sheet"
        copy = 1
        while name.lower() in self.names:
            copy += 1
            name = f"{_cut(stem, _NAME_LENGTH - 5)} {copy}"
        self.names.add(name.lower())
        sheet = self.book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, look: Any = None) -> None:
        """By type, so that text never becomes a formula, a link or a number."""
        if isinstance(value, str):
            if value.startswith("<r>") and value.endswith("</r>"):  # which XlsxWriter would pass on as markup
                sheet.write_rich_string(row, column, value[0], value[1], value[2:], *([look] if look else []))
            else:
                sheet.write_string(row, column, value, look)
        elif isinstance(value, datetime) and value.tzinfo:  # Excel's dates cannot hold an offset.
            sheet.write_string(row, column, clock_text(value))
        elif isinstance(value, datetime):
            sheet.write_datetime(row, column, value, self.look(num_format=_CLOCK, align="left"))
        elif value is not None:
            sheet.write_number(row, column, value, look)

    def table(self, sheet: Any, top: int, titles: Sequence[str], texts: Sequence[Sequence[Any]], rows: int) -> None:
        """The header, and widths that suit the texts."""
        for at, title in enumerate(titles):
            width = max([len(title) + 2, *(len(row[at]) for row in texts[:_MEASURED_ROWS])])
            sheet.set_column(at, at, min(70, width + 4))
            self.put(sheet, top, at, title, self.look(**_HEADER))
        sheet.freeze_panes(top + 1, 0)
        sheet.repeat_rows(top)
        sheet.autofilter(top, 0, top + rows, len(titles) - 1)

    def grid(self, grid: Grid) -> None:
        sheet, top = self.sheet(grid.title), 3
        self.put(sheet, 0, 0, grid.title, self.look(bold=True, font_size=14))
        self.put(sheet, 1, 0, grid.note, self.look(font_color="#566472"))
        self.table(sheet, top, [column.title for column in grid.columns], grid_texts(grid), len(grid.rows))
        for number, (row, places) in enumerate(zip([*grid.rows, *grid.totals], places_in(grid), strict=True)):
            total = number >= len(grid.rows)  # set a row apart, so that sorting leaves it alone
            for at, (value, column) in enumerate(zip(row, grid.columns, strict=True)):
                look = self.look(num_format=_number_format(column.style, places[at]), bold=total)
                self.put(sheet, top + 1 + number + total, at, value, look)
        for at, column in enumerate(grid.columns):
            if column.bar:
                bar = {"type": "data_bar", "bar_color": "#9ccbe8", "bar_solid": True, "min_type": "num", "min_value": 0}
                sheet.conditional_format(top + 1, at, top + len(grid.rows), at, bar)

    def listing(self, listing: Listing) -> None:
        sheet, top = self.sheet(listing.title), 3
        self.put(sheet, 0, 0, listing.title, self.look(bold=True, font_size=14))
        self.put(sheet, 1, 0, f"{listing.note} {listing.cut}".strip(), self.look(font_color="#566472"))
        rows = list(zip(*(field.cells for field in listing.fields), strict=True))
        texts = [list(map(str, row)) for row in rows[:_MEASURED_ROWS]]
        self.table(sheet, top, [field.title for field in listing.fields], texts, len(rows))
        for number, row in enumerate(rows, top + 1):
            for at, value in enumerate(row):
                places = decimals(value) if isinstance(value, float) else 0
                look = None if isinstance(value, str) else self.look(num_format=_number_format("amount", places))
                self.put(sheet, number, at, value, look)

    def data(self, name: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
        sheet, fraction = self.sheet(f"{name}.csv"), self.look(num_format="#,##0.00##")
        sheet.set_tab_color("#8794a1")
        texts = [
            [f"{cell:,.4f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows[:_MEASURED_ROWS]
        ]
        self.table(sheet, 0, columns, texts, len(rows))
        for number, row in enumerate(rows, 1):
            for at, value in enumerate(row):
                self.put(sheet, number, at, value, fraction if isinstance(value, float) else None)

    def overview(self, sheet: Any, page: Page, left_out: Sequence[str]) -> None:
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 48)
        sheet.set_column(1, 1, 100)
        self.put(sheet, 0, 0, f"{page.kind}: {page.name}", self.look(bold=True, font_size=16))
        self.put(sheet, 1, 0, page.subtitle, self.look(font_color="#566472"))
        lines: list[tuple[str, str, str | None]] = [(page.verdict.headline, page.verdict.detail, page.verdict.tone)]
        lines += [("", "", None)]
        lines += [
            (tile.label, f"{tile.value}  ({tile.note})" if tile.note else tile.value, None) for tile in page.tiles
        ]
        lines += [("", "", None), (page.findings_title, "", None)]
        lines += [(finding.headline, finding.detail, finding.tone) for finding in page.ranked_findings]
        lines += [(f"{name}.csv is left out", f"It has over {MOST_ROWS:,} rows.", "note") for name in left_out]
        for row, (head, text, tone) in enumerate(lines, 3):
            look = {"text_wrap": True, "valign": "top"} | ({"bg_color": _TONES[tone]} if tone else {})
            sheet.set_row(row, 3 + 15 * max(len(head) // 46 + 1, len(text) // 100 + 1))
            self.put(sheet, row, 0, head, self.look(bold=True, **look))
            self.put(sheet, row, 1, text, self.look(**look))


def write_workbook(page: Page, tables: Mapping[str, Sheet], path: Path) -> list[str]:
    """The overview, the page's tables, and then `tables`. Gives the names of those too long to be included."""
    left_out, content = [], io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = _Book(workbook)
        overview = book.sheet("Overview")
        for block in page.blocks:
            if isinstance(block, Grid):
                book.grid(block)
            elif isinstance(block, Listing):
                book.listing(block)
        for name, table in tables.items():
            if len(rows := list(islice(table.rows, MOST_ROWS + 1))) > MOST_ROWS:
                left_out.append(name)
            else:
                book.data(name, table.columns, rows)
        book.overview(overview, page, left_out)
    path.write_bytes(content.getvalue())
    return left_out
