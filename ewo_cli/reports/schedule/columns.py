"""Tables of a schedule, built column by column."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ewo_cli.reports.page import Column
from ewo_cli.reports.schedule.timeline import Timeline


def times(timeline: Timeline, title: str, hours: Iterable[float | None]) -> dict[Column, list[Any]]:
    """By the clock, if the plant has a `start`."""
    if timeline.plant.start:
        return {Column(title, "clock"): list(map(timeline.moment, hours))}
    return {Column(f"{title}, h", "hours"): list(hours)}
