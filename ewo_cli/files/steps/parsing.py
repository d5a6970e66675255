"""From the cells of a layout to a table of values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ewo_cli.files import dates, time_units
from ewo_cli.files.cells import Cell, cell_text, out_of_range
from ewo_cli.files.columns import ColumnSpec, keys_of
from ewo_cli.files.numbers import DASHES, decimal_marks
from ewo_cli.files.schema import Kind, Table, Trait
from ewo_cli.files.spelling import Spelling, dash_is_empty, parse_column
from ewo_cli.files.steps.reading import Layout, Reading

_NETTING = " If these are returns, give the table as {file: ..., negative: net}."


def _only(choices: set[str]) -> str | None:
    return choices.pop() if len(choices) == 1 else None


def _may_hold(sign: str, cells: list[Any]) -> bool:
    try:
        return sign in "".join(cells)
    except TypeError:
        return any(sign in str(cell) for cell in set(cells))


def spelling_of(layout: Layout, reading: Reading) -> Spelling:
    """What the long form says, and what the table's unambiguous cells show about the others."""

    def columns(*kinds: Kind) -> list[list[Cell]]:
        return [cells for header, cells in layout.cells.items() if reading.declared[header].kind in kinds]

    form = reading.form
    decimal, numbers = form.decimal, columns(Kind.NUMBER, Kind.WHOLE, Kind.TIME)
    # Without a comma anywhere, a usual point leaves nothing to decide, and millions of cells need no look.
    if decimal is None and (not layout.point_is_usual or any(_may_hold(",", cells) for cells in numbers)):
        decimal = _only(decimal_marks(getattr(cell, "cell", cell) for cells in numbers for cell in set(cells)))
    days: list[Cell] = [
        day for cells in columns(Kind.DAYS) for cell in set(cells) for day in cell_text(cell).split(";")
    ]
    orders = set().union(*(dates.day_orders(set(cells)) for cells in (days, *columns(Kind.WEEK, Kind.TIME))))
    return Spelling(
        reading.calendar,
        decimal,
        bool(form.decimal),
        layout.point_is_usual,
        form.dates.removesuffix("-first") if form.dates else _only(orders),
        days_before_monday=-dates.WEEKDAYS.index(form.week_starts or "monday") % 7,
        week_numbers=form.week_numbers,
        clocks_are_hours=any(
            time_units.is_beyond_a_day(cell_text(cell)) for cells in columns(Kind.TIME) for cell in set(cells)
        ),
    )


def _refuse_dashes(cells: list[Cell], column: ColumnSpec, complain: Callable[[int, str], None]) -> None:
    """Where 0 is one of two things that a dash may mean: no time or no way, no cost or no offer."""
    is_zero = column.required or column.default == 0 or column.traits & {Trait.LEVEL, Trait.PER_WEEK}
    if column.is_number and not dash_is_empty(column) and (column.keywords or not is_zero):
        dashes = {cell for cell in set(cells) if not isinstance(cell, float) and cell_text(cell) in DASHES}
        other = next(iter(column.keywords), "nothing")
        for row in (row for row, cell in enumerate(cells if dashes else ()) if cell in dashes):
            complain(row, f"a dash could be 0 or {other}. Write 0 or {other}, or have `replace` do so.")


def parse_cells(
    layout: Layout, usual: Spelling, spellings: Mapping[str, Spelling], reading: Reading
) -> tuple[Table[Any], set[int]]:
    """Also gives the rows that hold a bad cell. `spellings` are those of single columns."""
    faulty: set[int] = set()

    def complain(column: ColumnSpec, index: int, text: str) -> None:
        faulty.add(index)
        is_return = Trait.ADDS in column.traits and not keys_of(reading.row_type) and "but is -" in text
        reading.problems.error(layout.origin.of(index, column.header), text + _NETTING * is_return)

    columns = {}
    for header, column in reading.declared.items():
        if header in layout.cells:
            if Trait.ADDS in column.traits and reading.form.negative:
                column = replace(column, declared=FieldInfo.from_annotation(float))
            cells, spelling = layout.cells.pop(header), spellings.get(header, usual)
            columns[column.field] = parse_column(cells, column, spelling, partial(complain, column))
            _refuse_dashes(cells, column, partial(complain, column))
    return Table(reading.row_type, columns, layout.origin), faulty


def run_validators(table: Table[Any], reading: Reading) -> None:
    """Row by row, which is slow, and so only for a row type that declares any."""
    decorators = table.row_type.__pydantic_decorators__
    for index, row in enumerate(table if decorators.model_validators or decorators.field_validators else ()):
        try:
            table.row_type.model_validate(dict(row))
        except ValidationError as invalid:
            for detail in invalid.errors():
                reading.problems.error(table.place(index, *map(str, detail["loc"][:1])), out_of_range(detail))
