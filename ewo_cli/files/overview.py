"""What was understood of each table, in figures that a planner can hold against the export."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ewo_cli.files.columns import columns_of, tables_of
from ewo_cli.files.dates import Horizon, moment_after
from ewo_cli.files.schema import Instance, Kind, Row, Table, Trait


def _when(value: float, kind: Kind, calendar: Horizon) -> str:
    try:
        if kind is Kind.WEEK:
            return calendar.name(int(value)) if calendar.first_week else f"{calendar.unit} {value}"
        if calendar.start:
            return f"{moment_after(calendar.start, timedelta(minutes=round(60 * value))):%Y-%m-%d %H:%M}"
    except OverflowError:
        return "never"
    return f"hour {value:g}"


def _figures(table: Table[Row], calendar: Horizon) -> dict[str, Any]:
    columns = columns_of(table.row_type)
    figures: dict[str, Any] = {"rows": len(table)}
    for column in columns.values():
        if column.traits & {Trait.ADDS, Trait.LEVEL}:
            figures["quantity"] = float(f"{sum(filter(None, table.column(column.field))):.12g}")
    dated = (
        [columns["week"]] if "week" in columns else [c for c in columns.values() if c.kind in (Kind.WEEK, Kind.TIME)]
    )
    if times := {value for column in dated for value in table.column(column.field)} - {None}:
        figures |= {
            "first": _when(min(times), dated[0].kind, calendar),
            "last": _when(max(times), dated[0].kind, calendar),
        }
    if table.origin.subtotals:
        figures["subtotals"] = list(map(str, table.origin.subtotals))
    return figures


def overview(instance: Instance) -> dict[str, dict[str, Any]]:
    """For each table: `rows`, and where it has them, `quantity`, `first`, `last` and the dropped `subtotals`."""
    tables, calendar = {name: getattr(instance, name) for name in tables_of(type(instance))}, instance.calendar
    return {name: _figures(table, calendar) for name, table in tables.items() if len(table) or table.origin.subtotals}
