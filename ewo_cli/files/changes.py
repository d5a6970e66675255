"""A table that is another's, with rows taken out or added."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Any

from pydantic import Field, create_model

from ewo_cli.files.columns import columns_of, keys_of, period_header
from ewo_cli.files.problems import Problems
from ewo_cli.files.references import name_columns, respelt
from ewo_cli.files.schema import Key, Kind, Row, Table, Trait
from ewo_cli.files.table import R
from ewo_cli.files.wording import listed


@cache
def pattern_of(row_type: type[Row]) -> type[Row]:
    """The rows of `remove`. They may leave out any column, and nothing in them adds up or is overdue."""
    fields: dict[str, Any] = {}
    for column in columns_of(row_type).values():
        marks = [mark for mark in column.declared.metadata if mark not in (Key(), Trait.OVERDUE, Trait.PER_WEEK)]
        marks += [Trait.LEVEL] * (column.field == "quantity")
        cell: Any = column.declared.annotation
        fields[column.field] = Annotated[(cell | None, None, *marks)], Field(None, alias=column.declared.alias)
    return create_model(row_type.__name__, __base__=row_type, **fields)


def _spelt_like(base: Table[Any], table: Table[R], problems: Problems) -> Table[R]:
    """For the columns in which the base itself defines the names, such as an order's number."""
    for column in name_columns(base.row_type):
        if not column.homes and column.kind is Kind.NAME:
            table = respelt(table, column, set(base.column(column.field)) - {None}, problems)
    return table


def without_rows(base: Table[R], patterns: Table[Any], problems: Problems) -> Table[R]:
    """A pattern takes out the row whose key it is, or else all that agree with the cells that it fills."""
    patterns, keys = _spelt_like(base, patterns, problems), [column.field for column in keys_of(base.row_type)]
    rows_by, removed, unit = cache(base.rows_by), set(), period_header(base.row_type) or "week"
    for index, pattern in enumerate(patterns):
        cells = {name: value for name, value in pattern if value is not None}
        # A day or a month takes out its own rows, and not the others of its week.
        named = {name: patterns.periods(name)[index] for name in cells if name in base.origin.periods}
        dated = {name: period for name, period in named.items() if period and period.unit != unit}
        choices = (dict.fromkeys(keys) | cells | dated, cells | dated)
        found = (rows_by(tuple(choice), tuple(dated)).get(tuple(choice.values())) for choice in choices)
        if rows := next(filter(None, found), None):
            removed.update(rows)
        else:
            problems.error(patterns.place(index), f"{base.place().file} has no such row to remove. Mend or delete it.")
    return base.keeping([row for row in range(len(base)) if row not in removed])


def with_added_rows(base: Table[R], added: Table[R], problems: Problems) -> Table[R]:
    """Added rows take the place of the base's rows with the same key."""
    if not len(base):
        return added
    added, amended_by = _spelt_like(base, added, problems), base.row_type.amended_by
    fields = amended_by or [column.field for column in keys_of(base.row_type)]
    old, places = base.rows_by(fields), dict(enumerate(range(len(base) + len(added))))
    for key, rows in added.rows_by(fields).items():
        if key in old and not (amended_by and None in key):
            for row in old[key]:
                del places[row]
            places |= {len(base) + row: old[key][0] for row in rows}
            lost = [
                column.header
                for column in columns_of(base.row_type).values()
                if added.column(column.field)[rows[0]] == column.default != base.column(column.field)[old[key][0]]
            ]
            if lost:
                text = f"replaces {base.place(old[key][0])}, and so resets its {listed(lost, 8)}."
                problems.warn(added.place(rows[0]), f"{text} Repeat what is to stay.", quantities=True)
    return base.followed_by(added).keeping(sorted(places, key=places.__getitem__))
