"""Times and quantities in messages about a schedule."""

from __future__ import annotations

from contextlib import suppress

from ewo_cli.scheduling.instance.calendar import clock_time
from ewo_cli.scheduling.instance.schema import PlantTables
from ewo_cli.scheduling.problem import Problem


def amount(quantity: float) -> str:
    return f"{quantity:,.10g}"


def duration(hours: float, beside: float | None = None) -> str:
    """Exact enough to show any fault that the check can find, or else to tell it from the figure `beside` it."""
    places = 5 if beside is None or abs(hours - beside) < 0.02 else 2
    return f"{round(hours, places):z.10g} h"


def moment(plant: PlantTables | Problem, hours: float) -> str:
    """By the clock, if the plant has a `start`."""
    if plant.start is not None:
        with suppress(OverflowError, ValueError):
            time = clock_time(plant.start, hours)
            return f"{time:%a} {time.day} {time:%b %H:%M}"
    return duration(hours)
