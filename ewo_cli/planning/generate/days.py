"""`--days`: a fresh chain whose periods are days, from a Monday on."""

from __future__ import annotations

from numpy.random import Generator

from ewo_cli.planning.generate.draft import Draft

FIRST_DAY = "2026-10-12"
_DEMAND_BY_WEEKDAY = (0.95, 0.9, 0.95, 1.1, 1.35, 1.15, 0.6)
# A line's week of 120 hours becomes a day of 20, on which it makes as much.
_FASTER = 6
_HOURS = {
    "hours": ("hours", "overtime_hours"),
    "skus": ("setup_hours",),
    "families": ("setup_hours",),
    "rates": ("setup_hours",),
    "uses": ("hours",),
    "shifts": ("hours",),
}
_PER_HOUR = {"hours": ("overtime_cost",), "rates": ("pack_rate", "mix_rate")}


def days(draft: Draft, rng: Generator) -> None:
    """Demand peaks on Friday, lines work a part of Sunday, and a shift pattern holds for a week."""
    for columns, factor in ((_HOURS, 1 / _FASTER), (_PER_HOUR, _FASTER)):
        for name, table in draft.tables.items():
            for column in table.keys() & columns.get(name, ()):
                table[column] = [cell and round(cell * factor, 4) for cell in table[column]]
    demand = draft.tables["demand"]
    demand["quantity"] = [
        round(quantity * _DEMAND_BY_WEEKDAY[(day - 1) % 7], 4)
        for day, quantity in zip(demand["week"], demand["quantity"], strict=True)
    ]
    shortened = [(row, rng.uniform(0.4, 0.7)) for row in draft.rows("hours") if row["stage"] == "pack"]
    sundays = range(7, draft.weeks + 1, 7)
    draft.add(
        "hours",
        [row | {"week": day, "hours": round(row["hours"] * share)} for row, share in shortened for day in sundays],
    )
    draft.put("shifts", [row | {"block_weeks": 7} for row in draft.rows("shifts")])
