"""From a grid of cells to a table of values, in steps. Each leaves alone a table that does not need it."""

from __future__ import annotations

from typing import Any

from ewo_cli.files.grid import CellGrid
from ewo_cli.files.steps import (
    layout,
    matching,
    parsing,
    quantities,
    repeats,
    rows,
    spans,
    subtotals,
    unread,
    week_headers,
    weeks,
)
from ewo_cli.files.steps.reading import Reading
from ewo_cli.files.table import Table


def table_from(grid: CellGrid, reading: Reading) -> Table[Any] | None:
    """None if the columns cannot be told; the problems say why."""
    errors = reading.problems.error_count

    # Which rows and columns of the file are data?
    rows.drop_page_furniture(grid)
    match = matching.match_columns(grid, reading)
    if match is None:
        return None
    rows.unmerge(grid, match, reading)
    rows.fill_down(grid, match, reading)
    unwanted = rows.left_out_by_where(grid, match, reading)
    grid.drop(unwanted | subtotals.find_subtotals(grid, match, reading, unwanted))
    week_headers.date_the_headers(grid, match, reading)

    # What does each cell say?
    cells = layout.lay_out(grid, match, reading)
    layout.replace_words(cells, reading)
    layout.note_time_units(cells, reading)
    layout.refuse_day_numbers(cells, reading)
    spelling = parsing.spelling_of(cells, reading)
    spellings = weeks.settle_weeks(cells, spelling, reading)
    spans.settle_spans(cells, spelling, reading)
    table, faulty = parsing.parse_cells(cells, spelling, spellings, reading)

    # What do the rows come to?
    if reading.problems.error_count == errors:
        unread.judge_unread_columns(table, cells, reading)
        table = quantities.scale_units(table, cells, reading)
        table = quantities.split_weekdays(quantities.spread_months(table, reading), reading)
        table = quantities.settle_past(table, reading)
        table = quantities.net_returns(table, reading)
        parsing.run_validators(table, reading)
    return repeats.merge_repeats(table, faulty, reading)
