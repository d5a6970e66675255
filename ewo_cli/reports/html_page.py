"""A page as one HTML file that needs no network."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from jinja2 import Environment, Template

from ewo_cli.reports.page import Chart, Grid, Page
from ewo_cli.reports.wording import grid_texts

_SIGNATURE = b'<meta name="generator" content="ewo">'
_ASSETS = Path(__file__).parent / "assets"
_MOST_ROWS = 2000


@dataclass(frozen=True)
class _Cell:
    text: str
    order: float | None  # what a number or a clock time sorts by
    bar: float | None  # in per cent of the longest


def _cells(grid: Grid) -> list[list[_Cell]]:
    grid = grid if grid.handout else replace(grid, rows=grid.rows[:_MOST_ROWS])
    scales = {
        at: max((abs(row[at] or 0) for row in grid.rows), default=0) or 1.0
        for at, column in enumerate(grid.columns)
        if column.bar
    }

    def cell(value: Any, text: str, at: int) -> _Cell:
        if isinstance(value, datetime):
            return _Cell(text, int(f"{value:%Y%m%d%H%M}"), None)
        if not isinstance(value, int | float):
            return _Cell(text, None, None)
        return _Cell(
            text, float(f"{value:.7g}"), min(100, round(100 * value / scales[at], 1)) if at in scales else None
        )

    return [
        [cell(value, text, at) for at, (value, text) in enumerate(zip(row, texts, strict=True))]
        for row, texts in zip([*grid.rows, *grid.totals], grid_texts(grid), strict=True)
    ]


@cache
def _template() -> Template:
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals["cells"] = _cells
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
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


def write_html(page: Page, path: Path) -> None:
    charts = [block for block in page.blocks if isinstance(block, Chart)]
    text = _template().render(page=page, css=(_ASSETS / "page.css").read_text(encoding="utf-8"))
    # With no "<" in it, no name can end the script element.
    data = json.dumps([chart.data for chart in charts], separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    names = ["page", *sorted({chart.script for chart in charts} - {"plot"})]
    scripts = [(_ASSETS / f"{name}.js").read_bytes() for name in names]
    with path.open("wb") as file:
        file.write(text.encode(errors="replace"))
        file.write(f'\n<script type="application/json" id="chart-data">{data}</script>\n'.encode())
        # The scripts come last, so that the words are there to read while they load.
        for script in [_plotly(), *scripts] if charts else scripts:
            file.writelines([b"<script>", script, b"</script>\n"])
        file.write(b"</body>\n</html>\n")
