"""When lines and tanks are open, from the rows of `downtime`."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator

from ewo_cli.scheduling.instance.schema import ANY, Downtime, PlantTables, Resource

Span = tuple[float, float]

_ROUNDING = 1e-7


def occurrences(row: Downtime | Resource, horizon: float) -> Iterator[Span]:
    """A row's span and its repetitions, between hour 0 and the horizon."""
    if row.start is None or row.end is None:
        return
    step = row.repeat_hours or 0.0
    count = max(0, math.floor(-row.end / step)) if step else 0
    while (start := row.start + count * step) < horizon:
        if (end := row.end + count * step) > max(0.0, start):
            yield max(0.0, start), end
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

    def _until(self, time: float) -> float:
        window = bisect_right(self.opens, time) - 1
        return min(time, self.closes[window]) - self.closed_before[window]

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


def open_hours(plant: PlantTables) -> dict[str, OpenHours]:
    """For each line and tank."""
    lines = plant.lines.column("line")
    everything = lines + plant.tanks.column("tank")
    # A name may itself hold the separator of a list, or be `*`.
    whole = {tuple(part.strip() for part in name.split(";") if part.strip()): name for name in everything}
    stops: dict[str, list[Span]] = defaultdict(list)
    for row in plant.downtime:
        spans, names = list(occurrences(row, plant.horizon_hours)), tuple(row.resource)
        for name in [whole[names]] if names in whole else {*names, *(lines if ANY in names else ())} - {ANY}:
            stops[name] += spans
    return {name: OpenHours(stops[name]) for name in everything}
