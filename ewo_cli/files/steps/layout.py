"""The cells of each declared column: as they stand, or unfolded from a wide layout."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ewo_cli.files import periods, time_units
from ewo_cli.files.cells import Cell, Converted, cell_text, folded
from ewo_cli.files.grid import CellGrid
from ewo_cli.files.numbers import DASHES, readings
from ewo_cli.files.problems import quoted
from ewo_cli.files.references import loosely
from ewo_cli.files.schema import Kind
from ewo_cli.files.spelling import dash_is_empty
from ewo_cli.files.steps.reading import Layout, Match, Reading
from ewo_cli.files.table import Origin

_WEEK_HEADER = re.compile(r"(calendar_|iso_)?(week|wk|cw|kw)(_.*)?")


def _refuse_repeated_tops(grid: CellGrid, match: Match, reading: Reading) -> None:
    seen = set()
    for index in match.wide:
        top = match.tops.get(index, grid.header[index])
        meaning = (periods.week_number(top) if match.across == "week" and isinstance(top, str) else None) or top
        if meaning in seen:
            reading.problems.error(grid.place, f"has two columns {quoted(grid.header[index])}. Keep one.")
        seen.add(meaning)


def _filled_cells(grid: CellGrid, match: Match, reading: Reading) -> list[tuple[int, int]]:
    """The row and column of each cell under the headers across the top that gives a row."""
    column = reading.declared[match.value or ""]
    # In a matrix of lanes or rates, a dash says that there is none.
    dash_is_none = not column.is_number or dash_is_empty(column) or (match.across == "to" and not column.required)

    def gives_row(text: str) -> bool:
        is_zero = column.is_number and not column.takes_zero and 0 in readings(text).values()
        return bool(text) and not is_zero and not (dash_is_none and text in DASHES)

    texts = {index: grid.texts(index) for index in match.wide}
    giving = set(filter(gives_row, set().union(*texts.values())))
    origins = grid.texts(match.found["from"]) if match.across == "to" and "from" in match.found else None
    return [
        (row, index)
        for row in range(len(grid.rows))
        for index in match.wide
        if texts[index][row] in giving
        and not (
            origins
            and loosely(origins[row]) == loosely(grid.header[index])
            and texts[index][row].lower() in (*DASHES, "x")
        )
    ]


def lay_out(grid: CellGrid, match: Match, reading: Reading) -> Layout:
    headers: dict[str, str | Sequence[str]] = {ours: grid.header[at] or ours for ours, at in match.found.items()}
    cells: dict[str, list[Cell]] = {}
    column: Callable[[int], list[Cell]] = grid.columns.__getitem__
    numbers = grid.rows
    if match.across and match.value:
        _refuse_repeated_tops(grid, match, reading)
        places = _filled_cells(grid, match, reading)
        rows, tops = [row for row, _ in places], [grid.header[index] for _, index in places]
        cells[match.across] = [match.tops.get(index) or grid.header[index] for _, index in places]
        cells[match.value] = [grid.columns[index][row] for row, index in places]
        headers |= {match.across: tops, match.value: tops}
        numbers = [grid.rows[row] for row in rows]
        column = lambda index: list(map(grid.columns[index].__getitem__, rows))  # noqa: E731
    cells |= {ours: column(index) for ours, index in match.found.items()}
    for header, cell in reading.form.constants.items():
        if header in cells:
            reading.problems.error(grid.place, f"has a column {header}, which `constants` gives too. Keep one.")
        cells[header] = [cell] * len(numbers)
    unread = {
        grid.header[index] or str(index + 1): column(index)
        for index in match.unread
        if grid.header[index] or any(map(cell_text, grid.distinct(index)))
    }
    units, years = (None if index is None else column(index) for index in (match.units, match.years))
    grid.columns = []  # so that each column's texts are freed once it is parsed
    origin = Origin(grid.place, numbers, headers, subtotals=grid.subtotals)
    return Layout(cells, origin, len(numbers), unread, units, years, match.across, grid.point_is_usual)


def replace_words(layout: Layout, reading: Reading) -> None:
    for header, words in reading.form.replace.items():
        if header not in layout.cells:
            reading.problems.error(layout.origin.place, f"has no column {header}, which `replace` names.")
            continue
        alike = {folded(old): new for old, new in words.items()}

        def replaced(text: str) -> Cell | None:
            return words.get(text, alike.get(folded(text)))  # noqa: B023

        new: dict[Cell, Cell] = {}
        for cell in set(layout.cells[header]):
            if (word := replaced(cell_text(cell))) is not None:
                new[cell] = word
            elif reading.declared[header].kind is Kind.NAMES:
                new[cell] = ";".join(cell_text(replaced(name.strip()) or name) for name in cell_text(cell).split(";"))
        layout.cells[header] = [new.get(cell, cell) for cell in layout.cells[header]]


def note_time_units(layout: Layout, reading: Reading) -> None:
    """Marks the cells under a header such as `shelf_life_days` with their unit."""
    for ours, theirs in layout.origin.headers.items():
        unit = time_units.stated_unit(theirs, ours) if isinstance(theirs, str) else None
        if ours == reading.when == "day" and isinstance(theirs, str) and _WEEK_HEADER.fullmatch(folded(theirs)):
            unit = "weeks"
        if unit is None or unit == time_units.unit_of(ours):
            continue
        if time_units.is_convertible(unit, ours):
            marked = {cell: Converted(cell, unit) for cell in set(layout.cells[ours])}
            layout.cells[ours] = [marked[cell] for cell in layout.cells[ours]]
        else:
            text = f"counts in {unit.removeprefix('per ')}, whose working hours ewo cannot know. Convert it to hours."
            reading.problems.error(layout.origin.of(None, ours), text)


def refuse_day_numbers(layout: Layout, reading: Reading) -> None:
    """The 3 under `day` is neither week 3 nor hour 3, and nothing says from which day it counts."""
    for ours, theirs in layout.origin.headers.items():
        kind, word = reading.declared[ours].kind, folded(theirs).rpartition("_")[2] if isinstance(theirs, str) else ""
        is_weeks = kind is Kind.WEEK and reading.form.period != "week"
        is_vague = is_weeks and word in ("date", "period") and ours not in reading.form.columns
        are_days = word in ("day", "days", "tag") and not reading.calendar.in_days
        if is_vague or (are_days and (is_weeks or kind is Kind.TIME)):
            cells = layout.cells[ours]
            numbers = {cell for cell in set(cells) if re.fullmatch(r"\d{1,3}([.,]0+)?", cell_text(cell))}
            for row in (row for row, cell in enumerate(cells if numbers else ()) if cell in numbers):
                remedy = (
                    f"Give dates; or, if these are {reading.when if is_weeks else 'hour'}s, call the column {ours}."
                )
                reading.problems.error(layout.origin.of(row, ours), f"{cell_text(cells[row])} is no date. {remedy}")
