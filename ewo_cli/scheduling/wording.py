"""Times and quantities in messages about a schedule."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta, timezone
from typing import Protocol

from ewo_cli.files.dates import moment_after
from ewo_cli.files.writer import time_text

NAMES_SHOWN = 5


class Dated(Protocol):
    """A plant or a problem."""

    @property
    def start(self) -> datetime | None: ...


def clock_time(start: datetime, hours: float) -> datetime:
    """Gives what the plant's clock shows, to the nearest minute. Only a time that occurs twice keeps its offset."""
    time = moment_after(start, timedelta(minutes=round(hours * 60)))
    offset = time.utcoffset()
    if offset is None or offset == time.replace(fold=1 - time.fold).utcoffset():
        return time.replace(tzinfo=None)
    # Python takes the two for equal if they are in one zone, but not if each has its own fixed offset.
    return time.replace(tzinfo=timezone(offset))


def amount(quantity: float) -> str:
    return f"{quantity:,.10g}"


def duration(hours: float, beside: float | None = None) -> str:
    """Exact enough to show any fault that the check can find, or else to tell it from the figure `beside` it."""
    places = 5 if beside is None or abs(hours - beside) < 0.02 else 2
    return f"{round(hours, places):z.10g} h"


def moment(plant: Dated, hours: float) -> str:
    """By the clock, if the plant has a `start`."""
    if plant.start is not None:
        with suppress(OverflowError, ValueError):
            time = clock_time(plant.start, hours)
            return f"{time:%a} {time.day} {time:%b} {time_text(time)}"
    return duration(hours)


def in_hours(hours: float) -> str:
    return f"{hours:,.2f}".rstrip("0").rstrip(".") + " h" if abs(hours) >= 0.1 else f"{hours:.2g} h"


def when(plant: Dated, hours: float) -> str:
    """As `moment`, but in a running sentence: "until hour 12"."""
    return f"hour {round(hours, 2):z.10g}" if plant.start is None else moment(plant, hours)
