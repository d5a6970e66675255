"""Times and quantities in messages about a schedule."""

from __future__ import annotations

from contextlib import suppress

from ewo_cli.scheduling.instance.calendar import clock_time
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.problem import Problem


def amount(quantity: float) -> str:
    return f"{quantity:,.10g}"


def duration(hours: float) -> str:
    """Exact enough to show any fault that the check can find."""
    return f"{round(hours, 5):z.10g} h"


def moment(plant: PlantTables | Problem, hours: float) -> str:
    """By the clock, if the plant has a `start`."""
    if plant.start is not None:
        with suppress(OverflowError, ValueError):
            time = clock_time(plant.start, hours)
            return f"{time:%a} {time.day} {time:%b %H:%M}"
    return duration(hours)
