"""Rows with one key: the same row twice, parts of one amount, or a contradiction."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from ewo_cli.files.columns import ColumnSpec, keys_of
from ewo_cli.files.references import check_keys, has_unique_keys
from ewo_cli.files.schema import Table, Trait
from ewo_cli.files.steps.reading import Reading


def _agree(table: Table[Any], rows: list[int], columns: Collection[ColumnSpec]) -> bool:
    return all(len({values[row] for row in rows}) == 1 for values in (table.column(c.field) for c in columns))


def _add_up(table: Table[Any], rows: list[int], totals: list[ColumnSpec], reading: Reading) -> bool:
    """Whether the amounts of rows with one key are parts of a whole. The same amount twice may be one row, repeated."""
    first, periods = table.place(rows[0]), table.periods("week") if "week" in table.origin.periods else None
    # The days of one week, or the two months that share it.
    if periods and len({periods[row] for row in rows}) == len(rows):
        if reading.calendar.in_days:
            return all(Trait.ADDS in column.traits for column in totals)
        if reading.form.period != "day" and not all(Trait.ADDS in column.traits for column in totals):
            text = f"lies in the same week as {first.row_word} {first.row}. Keep one, or have the days added up"
            reading.problems.error(table.place(rows[1], "week"), f"{text} with {{file: ..., period: day}}.")
        return True
    amounts = {table.column(column.field)[row] for column in totals for row in rows}
    if not reading.column(Trait.PART) or len(amounts) < len(rows):
        return False
    for row in rows[1:]:
        text = f"repeats {first.row_word} {first.row}, and the amounts are added up."
        reading.problems.warn(table.place(row), text, quantities=True)
    return True


def merge_repeats(table: Table[Any], faulty: Collection[int], reading: Reading) -> Table[Any]:
    if has_unique_keys(table):
        return table
    fields, columns = [column.field for column in keys_of(table.row_type)], reading.declared.values()
    totals = [c for c in columns if c.traits & {Trait.ADDS, Trait.PER_WEEK, Trait.PART} and table.has(c.field)]
    others = [column for column in columns if column not in totals]
    sums = {column.field: list(table.column(column.field)) for column in totals}
    dropped: set[int] = set()
    for rows in table.rows_by(fields).values():
        if len(rows) == 1 or any(row in faulty for row in rows) or not _agree(table, rows, others):
            continue
        if any(values[row] for values in sums.values() for row in rows) and not _add_up(table, rows, totals, reading):
            continue
        for values in sums.values():
            given = [values[row] for row in rows if values[row] is not None]
            values[rows[0]] = float(f"{sum(given):.15g}") if given else None
        dropped.update(rows[1:])
    kept = [row for row in range(len(table)) if row not in dropped]
    # A key that could not be read is not the same as another.
    unread = {at for at, row in enumerate(kept) if row in faulty and any(table.column(f)[row] is None for f in fields)}
    table = table.replacing(**sums).keeping(kept)
    check_keys(table, unread, reading.problems)
    return table
