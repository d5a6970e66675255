"""Tables of a schedule, built column by column."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ewo_cli.reports.page import Column, Grid
from ewo_cli.reports.schedule.timeline import Timeline


def times(timeline: Timeline, title: str, hours: Iterable[float | None]) -> dict[Column, list[Any]]:
    """By the clock, if the plant has a `start`."""
    if timeline.plant.start:
        return {Column(title, "clock"): list(map(timeline.moment, hours))}
    return {Column(f"{title}, h", "hours"): list(hours)}


def grid_of(title: str, columns: Mapping[Column, list[Any]], note: str = "", handout: bool = False) -> Grid:
    """Columns with nothing in them are left out."""
    used = {column: cells for column, cells in columns.items() if any(cell is not None for cell in cells)}
    return Grid(title, list(used), list(zip(*used.values(), strict=True)), note, handout=handout)
