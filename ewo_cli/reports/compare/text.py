"""A comparison for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest

from ewo_cli.reports.page import Grid, Page
from ewo_cli.reports.terminal import WIDTH, fitted, width_of
from ewo_cli.reports.wording import grid_texts

_LONGEST_NAME = 28
_MOST_CHANGES = 3


def _tables(grids: list[Grid]) -> Iterator[str]:
    """With the columns of all in line."""
    tables = [
        [
            [fitted(text, _LONGEST_NAME).rstrip() for text in row]
            for row in ([grid.title, *(c.title for c in grid.columns[1:])], *grid_texts(grid))
        ]
        for grid in grids
    ]
    columns = zip_longest(*(row for table in tables for row in table), fillvalue="")
    widths = [max(map(width_of, column)) for column in columns]
    for table in tables:
        for number, (name, *cells) in enumerate(table):
            figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
            label = fitted(name, widths[0] + 2) if number == 0 else "  " + fitted(name, widths[0])
            yield "  ".join([label, *figures]).rstrip()
        yield ""


def comparison_text(page: Page) -> str:
    grids = {section.key: [block for block in section.shown if isinstance(block, Grid)] for section in page.sections}
    changes = [replace(grid, rows=grid.rows[:_MOST_CHANGES]) for grid in grids.get("changes", ())]
    lines = list(_tables([*grids["figures"], *changes]))
    lines += [f"{note}\n" for note in dict.fromkeys(grid.note for grid in grids["figures"]) if note]
    for grid in grids.get("inputs", ()):
        lines += [
            grid.title,
            *(textwrap.fill(f"  {': '.join(row)}", WIDTH, subsequent_indent="    ") for row in grid.rows),
            "",
        ]
    lines += [f"{tile.label}: {tile.note.partition('; ')[2]}" for tile in page.tiles]
    return "\n".join([*lines, textwrap.fill(f"{page.verdict.headline} {page.verdict.detail}", WIDTH)])
