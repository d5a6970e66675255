"""Stops and shifts against the clock: those that cannot be meant, and those that follow a clock change."""

from __future__ import annotations

import math
from datetime import datetime, timedelta
from typing import Any

from ewo_cli.files.dates import hours_between, moment_after
from ewo_cli.files.problems import Problems
from ewo_cli.files.schema import Table
from ewo_cli.scheduling.instance.calendar import repeats
from ewo_cli.scheduling.instance.schema import PlantTables

# A wrong year, or a day taken for a month, moves a date at least this far.
_FAR_HOURS = 21 * 24
_LONGEST_HOURS = 200_000
# A single span of a repeating row of `resources` must still count as repeating, so that a dated row beats it.
_NEVER_AGAIN = 10_000_000.0
_TABLES = ("downtime", "resources")


def warn_of_idle_spans(plant: PlantTables, problems: Problems) -> None:
    for table in (getattr(plant, name) for name in _TABLES):
        for index, row in enumerate(table):
            if row.start is None or row.end is None:
                continue
            early = -row.end if row.repeat_hours is None else 0.0
            if row.start == row.end:
                text = "ends as it starts, and so has no effect. For a whole day, give dates without times."
                problems.warn(table.place(index, "end"), text, quantities=True)
            elif (hours := max(early, row.start - plant.horizon_hours)) > _FAR_HOURS:
                text = f"lies {hours / 24:,.0f} days outside the horizon, and so has no effect. Is its date right?"
                problems.warn(table.place(index, "start"), text, quantities=True)


def _on_the_clock(
    row: Any, zero: datetime, until: float, once: float | None
) -> list[tuple[float, float, float | None]]:
    """A row that repeats in whole days, as single spans up to its last clock change and a repeating one after it."""
    is_daily = (
        row.repeat_hours and not row.repeat_hours % 24 and max(-row.start, row.end, row.repeat_hours) < _LONGEST_HOURS
    )
    if not is_daily or not (counts := repeats(row, until + 1)):
        return [(row.start, row.end, row.repeat_hours)]
    start, end = (moment_after(zero, timedelta(hours=hours)) for hours in (row.start, row.end))
    # Adding to a time in a zone keeps its time of day.
    shifts = [timedelta(hours=count * row.repeat_hours) for count in range(counts.start, counts.stop + 1)]
    spans = [(hours_between(zero, start + shift), hours_between(zero, end + shift)) for shift in shifts]
    if all(
        math.isclose(b - a, row.end - row.start)
        and math.isclose(a - row.start, shift / timedelta(hours=1), abs_tol=1e-6)
        for (a, b), shift in zip(spans[:-1], shifts, strict=False)
    ):
        return [(row.start, row.end, row.repeat_hours)]
    return [*((*span, once) for span in spans[:-1]), (*spans[-1], row.repeat_hours)]


def following_the_clock(plant: PlantTables) -> dict[str, Table[Any]]:
    """The tables in which a night from 22:00 to 06:00 stays that when the clocks change."""
    if plant.start is None or plant.start.tzinfo is None:
        return {}
    tables = {}
    for name in _TABLES:
        table = getattr(plant, name)
        spans = [
            (index, *span)
            for index, row in enumerate(table)
            for span in _on_the_clock(
                row, plant.start, plant.horizon_hours, _NEVER_AGAIN if name == "resources" else None
            )
        ]
        if len(spans) > len(table):
            rows, starts, ends, every = map(list, zip(*spans, strict=True))
            tables[name] = table.keeping(rows).replacing(start=starts, end=ends, repeat_hours=every)
    return tables
