"""The hours that the rows of `shifts` stand for."""

from __future__ import annotations

import math
from datetime import date, datetime, time, timedelta

from ewo_cli.files.dates import hours_between
from ewo_cli.files.rosters import DAY_NAMES
from ewo_cli.scheduling.instance.schema import PlantTables, Shift


def weekdays(days: tuple[str, ...]) -> set[int]:
    """Gives those that names and ranges such as `Fri-Mon` cover. Monday is 0."""
    found: set[int] = set()
    for text in (text for text in days if text[:3] in DAY_NAMES):
        first, last = DAY_NAMES.index(text[:3]), DAY_NAMES.index(text[-3:])
        found.update((first + k) % 7 for k in range((last - first) % 7 + 1))
    return found


def single_days(days: tuple[str, ...]) -> set[date]:
    return {date.fromisoformat(text) for text in days if text[:3] not in DAY_NAMES}


def _since_midnight(clock: str) -> timedelta:
    return timedelta(seconds=sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False)))


def shift_spans(plant: PlantTables, shift: Shift, since: float, until: float) -> list[tuple[float, float]]:
    """Each time that a shift is worked, if that touches these hours. It keeps its times of day when clocks change."""
    assert plant.start
    zero = plant.start
    opens, closes = _since_midnight(shift.start), _since_midnight(shift.end)
    if closes <= opens:
        closes += timedelta(days=1)
    # A shift can end two days after the start of its own, and must end within the calendar.
    first = max(zero.toordinal() + math.floor(since / 24) - 2, 1)
    near = range(first, min(zero.toordinal() + math.ceil(until / 24) + 2, date.max.toordinal() - 1))
    days = {day.toordinal() for day in single_days(shift.days) if day.toordinal() in near}
    for weekday in weekdays(shift.days):
        days.update(near[(weekday - date.fromordinal(first).weekday()) % 7 :: 7])
    midnights = (datetime.combine(date.fromordinal(day), time(), zero.tzinfo) for day in sorted(days))
    spans = ((hours_between(zero, midnight + opens), hours_between(zero, midnight + closes)) for midnight in midnights)
    return [(start, end) for start, end in spans if end > max(since, start) and start < until]
