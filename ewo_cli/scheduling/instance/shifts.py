"""The hours that the rows of `shifts` stand for."""

from __future__ import annotations

import math
from datetime import date, datetime, time, timedelta

from ewo_cli.files import dates
from ewo_cli.scheduling.instance.schema import PlantTables, Shift


def weekdays(days: tuple[str, ...]) -> set[int]:
    """Those that names and ranges such as `Fri-Mon` cover. Monday is 0."""
    found = set()
    for text in (text for text in days if not dates.is_date(text)):
        first, *_, last = [_weekday(name) for name in text.split("-")] * 2
        found |= {(first + k) % 7 for k in range((last - first) % 7 + 1)}
    return found


def _weekday(name: str) -> int:
    return next(day for day, full in enumerate(dates.WEEKDAYS) if full.startswith(name.strip().lower()))


def shift_spans(plant: PlantTables, shift: Shift, since: float, until: float) -> list[tuple[float, float]]:
    """Each time that a shift is worked, if that touches these hours. It keeps its times of day when clocks change."""
    assert plant.start
    zero, weekly = plant.start, weekdays(shift.days)
    single = {moment.date() for text in shift.days if dates.is_date(text) and (moment := dates.parse_moment(text))}
    opens, closes = ((dates.time_of_day(text) or (None, 0.0))[1] for text in (shift.start, shift.end))
    closes += 24 * (closes <= opens)

    def hours(day: date, time_of_day: float) -> float:
        return dates.hours_between(zero, datetime.combine(day, time(), zero.tzinfo) + timedelta(hours=time_of_day))

    days = (zero.date() + timedelta(days=k) for k in range(math.floor(since / 24) - 2, math.ceil(until / 24) + 2))
    spans = ((hours(day, opens), hours(day, closes)) for day in days if day.weekday() in weekly or day in single)
    return [(start, end) for start, end in spans if end > since and start < until]
