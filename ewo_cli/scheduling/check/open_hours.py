"""When lines, tanks and ageing calendars are open, from the rows of `downtime` and `shifts`."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from ewo_cli.files import dates
from ewo_cli.scheduling.instance.schema import ANY, Downtime, PlantTables, Resource
from ewo_cli.scheduling.instance.shifts import weekdays

Span = tuple[float, float]

_ROUNDING = 1e-7


def occurrences(row: Downtime | Resource, horizon: float, since: float = 0.0) -> Iterator[Span]:
    """A row's span and its repetitions, between `since` and the horizon."""
    if row.start is None or row.end is None:
        return
    step = row.repeat_hours or 0.0
    count = max(0, math.floor((since - row.end) / step)) if step else 0
    while (start := row.start + count * step) < horizon:
        if (end := row.end + count * step) > max(since, start):
            yield max(since, start), end
        if not step:
            return
        count += 1


class OpenHours:
    def __init__(self, stops: Iterable[Span]) -> None:
        self.opens, self.closes = [-math.inf], [math.inf]  # of each open window
        self.closed_before = [0.0]
        for start, end in sorted(stops):
            if start > self.opens[-1] + _ROUNDING:
                self.closes[-1] = start
                self.opens.append(start)
                self.closes.append(math.inf)
                self.closed_before.append(self.closed_before[-1])
            if end > self.opens[-1]:
                self.closed_before[-1] += end - self.opens[-1]
                self.opens[-1] = end

    def between(self, start: float, end: float) -> float:
        return end - start if len(self.opens) == 1 else self._until(end) - self._until(start)

    def _until(self, hour: float) -> float:
        window = bisect_right(self.opens, hour) - 1
        return min(hour, self.closes[window]) - self.closed_before[window]

    def parts(self, start: float, end: float) -> Iterator[Span]:
        """The open stretches between two times."""
        for window in range(bisect_right(self.opens, start) - 1, len(self.opens)):
            if self.opens[window] >= end:
                return
            first, last = max(start, self.opens[window]), min(end, self.closes[window])
            if last > first + _ROUNDING:
                yield first, last

    def work(self, earliest: float, hours: float) -> Span:
        """The start and end of so many open hours, begun as soon as possible."""
        start = None
        for first, last in self.parts(earliest, math.inf):
            start = first if start is None else start
            if first + hours <= last + _ROUNDING:
                return start, first + hours
            hours -= last - first
        return math.inf, math.inf


class Worked(NamedTuple):
    """One shift on one day."""

    start: float
    end: float
    capacity: float


class AgeingCalendar(NamedTuple):
    name: str
    hours: OpenHours


Shifts = Mapping[str, Sequence[Worked]]


def _named(plant: PlantTables, cells: Iterable[Sequence[str]]) -> Iterator[set[str]]:
    """Gives the names that each cell stands for. A name may itself hold the separator of a list, or be `*`."""
    lines = plant.lines.column("line")
    everything = lines + plant.tanks.column("tank")
    whole = {tuple(part.strip() for part in name.split(";") if part.strip()): name for name in everything}
    for names in map(tuple, cells):
        yield {whole[names]} if names in whole else {*names, *(lines if ANY in names else ())} - {ANY}


def shifts_of(plant: PlantTables, since: float) -> Shifts:
    """Gives the shifts of each name in order, from before `since` until after the horizon."""
    found: dict[str, list[Worked]] = defaultdict(list)
    if not len(plant.shifts) or (zero := plant.start) is None:
        return {}
    first = datetime.combine(zero.date(), time(), zero.tzinfo)
    midnights = [first + timedelta(days=k) for k in range(int(since // 24) - 2, int(plant.horizon_hours // 24) + 3)]
    for row, names in zip(plant.shifts, _named(plant, plant.shifts.column("resource")), strict=True):
        weekly = weekdays(row.days)
        once = {moment.date() for moment in map(dates.parse_moment, row.days) if moment}
        opens, closes = (clock[1] for clock in map(dates.time_of_day, (row.start, row.end)) if clock)
        clocks = (timedelta(hours=opens), timedelta(hours=closes, days=closes <= opens))
        own = []
        for midnight in (each for each in midnights if each.weekday() in weekly or each.date() in once):
            start, end = (dates.hours_between(zero, midnight + clock) for clock in clocks)
            own.append(Worked(start, end, 1.0 if row.capacity is None else row.capacity))
        for name in names:
            found[name] += own
    return {name: sorted(own) for name, own in found.items()}


def _hours_of(plant: PlantTables, shifts: Shifts, names: Iterable[str], since: float) -> dict[str, OpenHours]:
    stops: dict[str, list[Span]] = {name: [] for name in names}
    for row, closed in zip(plant.downtime, _named(plant, plant.downtime.column("resource")), strict=True):
        spans = list(occurrences(row, plant.horizon_hours, since))
        for name in closed & stops.keys():
            stops[name] += spans
    for name, until in plant.busy:
        stops.get(name, []).append((0.0, until))
    for name in stops.keys() & shifts.keys():
        left = since
        for start, end, _ in (*shifts[name], Worked(math.inf, math.inf, 0.0)):
            if left < (closed_until := min(start, plant.horizon_hours)):
                stops[name].append((left, closed_until))
            left = max(left, end)
    return {name: OpenHours(own) for name, own in stops.items()}


def open_hours(plant: PlantTables, shifts: Shifts) -> dict[str, OpenHours]:
    """For each line and tank."""
    return _hours_of(plant, shifts, plant.lines.column("line") + plant.tanks.column("tank"), 0.0)


def ageing_hours(plant: PlantTables, shifts: Shifts) -> dict[str, AgeingCalendar]:
    """For each base that has a calendar. It reaches back to the oldest opening stock."""
    names = {row.base: row.ageing_calendar for row in plant.bases if row.ageing_calendar}
    hours = _hours_of(plant, shifts, names.values(), min([0.0, *(row.mixed_at for row in plant.stock)]))
    return {base: AgeingCalendar(name, hours[name]) for base, name in names.items()}
