"""A page as one HTML file that needs no network."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from datetime import datetime
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, Template

from ewo_cli.reports.page import Chart, Column, Grid, Listing, Page
from ewo_cli.reports.wording import day_of, grid_texts

_SIGNATURE = b'<meta name="generator" content="ewo">'
_ASSETS = Path(__file__).parent / "assets"
_MOST_ROWS = 2000
_ISO_WEEK = re.compile(r"\d{4}-W\d\d")
# A longer text keeps its column wide, so that a narrow screen scrolls sideways instead of making its row tall.
_PROSE_LETTERS = 50


def _cell(column: Column, value: Any, text: str) -> str:
    """Numbers and clock times carry what they sort by."""
    if isinstance(value, datetime):
        # An hour that comes twice sorts as two halves.
        minute = (value.minute + 60 * value.fold) / 2 if value.tzinfo else value.minute
        return f'<td class="t" data-order="{value.toordinal() * 1440 + value.hour * 60 + minute}">{text}</td>'
    if isinstance(value, int | float):
        return f'<td class="n" data-order="{value:.7g}">{escape(text)}</td>'
    if day := day_of(text):
        return f'<td class="t" data-order="{day.toordinal()}">{text}</td>'
    if _ISO_WEEK.fullmatch(text):
        return f'<td class="t">{text}</td>'
    if column.style not in ("text", "clock"):
        return f'<td class="n">{escape(text)}</td>'
    return f'<td class="prose">{escape(text)}</td>' if len(text) > _PROSE_LETTERS else f"<td>{escape(text)}</td>"


def _bar(value: Any, longest: float) -> str:
    share = min(100, max(0, round(100 * value / longest, 1))) if isinstance(value, int | float) else 0
    return f'<td class="track"><i style="width:{share}%"></i></td>' if share else '<td class="track"></td>'


def _rows(grid: Grid) -> list[str]:
    """The rows and then the totals, as HTML. The template would take several times as long over so many cells."""
    grid = grid if grid.handout else replace(grid, rows=grid.rows[:_MOST_ROWS])
    longest = {
        at: max((abs(row[at] or 0) for row in grid.rows), default=0) or 1.0
        for at, column in enumerate(grid.columns)
        if column.bar
    }
    rows = []
    for number, (row, texts) in enumerate(zip([*grid.rows, *grid.totals], grid_texts(grid), strict=True)):
        cells = list(map(_cell, grid.columns, row, texts))
        for at, scale in longest.items():
            cells[at] += _bar(row[at] if number < len(grid.rows) else None, scale)
        rows.append(f"<tr>{''.join(cells)}</tr>")
    return rows


@cache
def page_template() -> Template:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals["html_rows"] = _rows
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    environment.tests["listing"] = lambda block: isinstance(block, Listing)
    return environment.from_string((_ASSETS / "page.html").read_text(encoding="utf-8"))


def _plotly() -> bytes:
    """Found without importing the package, of which nothing else is needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The charts need the package plotly. Install ewo again.")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def is_own_page(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(500)


def _data(name: str, data: Any) -> bytes:
    # With no "<" in it, no name can end the script element.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return f'\n<script type="application/json" id="{name}">{text}</script>\n'.encode()


def write_html(page: Page, path: Path) -> None:
    charts = [block for block in page.blocks if isinstance(block, Chart)]
    text = page_template().render(page=page, css=(_ASSETS / "page.css").read_text(encoding="utf-8"))
    lists = [[vars(field) for field in block.fields] for block in page.blocks if isinstance(block, Listing)]
    names = ["page", *(["listing"] if lists else []), *sorted({chart.script for chart in charts} - {"plot"})]
    names += ["routes"] * ("gantt" in names)
    scripts = [(_ASSETS / f"{name}.js").read_bytes() for name in names]
    with path.open("wb") as file:
        file.write(text.encode(errors="replace"))
        file.writelines([_data("chart-data", [chart.data for chart in charts]), _data("list-data", lists)])
        # The scripts come last, so that the words are there to read while they load.
        for script in [_plotly(), *scripts] if charts else scripts:
            file.writelines([b"<script>", script, b"</script>\n"])
        file.write(b"</body>\n</html>\n")
