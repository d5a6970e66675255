"""When each line and tank is closed, time counted in open hours, and each resource's capacity over time."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from ewo_cli.scheduling.instance.schema import ANY, Downtime, PlantTables, Resource

Span = tuple[float, float]

# Work that overruns an open window by less than this is taken to fit it.
SLIVER = 1e-7


@dataclass(frozen=True)
class Calendar:
    """One resource's closed spans from hour 0 on: in order, and apart from one another."""

    closed: tuple[Span, ...] = ()

    @staticmethod
    def of(spans: Iterable[Span]) -> Calendar:
        merged: list[Span] = []
        for start, end in sorted((max(0.0, start), end) for start, end in spans if end > max(0.0, start)):
            if merged and start <= merged[-1][1] + SLIVER:
                merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
            else:
                merged.append((start, end))
        return Calendar(tuple(merged))

    @cached_property
    def lost(self) -> list[float]:
        """The closed hours before each open window. Window k ends where closed span k starts."""
        return [0.0, *accumulate(end - start for start, end in self.closed)]

    @cached_property
    def windows(self) -> list[Span]:
        """The open spans. The first is empty if hour 0 is closed, and the last never ends."""
        starts, ends = [0.0, *(end for _, end in self.closed)], [*(start for start, _ in self.closed), math.inf]
        return list(zip(starts, ends, strict=True))

    @cached_property
    def _open_at_closing(self) -> list[float]:
        return [start - lost for (start, _), lost in zip(self.closed, self.lost, strict=False)]

    def window_at(self, time: float) -> int:
        """The window that holds this time, or else the next one."""
        return bisect_left(self.closed, (time,))

    def open_by(self, time: float) -> float:
        """The open hours from hour 0 until then."""
        window = self.window_at(time)
        return max(time, self.windows[window][0] if window else time) - self.lost[window]

    def open_between(self, start: float, end: float) -> float:
        return self.open_by(end) - self.open_by(start)

    def start_at(self, open_hours: float) -> float:
        """When work starts that follows so many open hours: after a closed span rather than before it."""
        return open_hours + self.lost[bisect_right(self._open_at_closing, open_hours + SLIVER)]

    def end_at(self, open_hours: float) -> float:
        """When work ends that brings the open hours to so many: before a closed span rather than after it."""
        return open_hours + self.lost[bisect_left(self._open_at_closing, open_hours - SLIVER)]

    def fit(self, earliest: float, hours: float) -> float:
        """The first start from `earliest` on for work that cannot pause."""
        for opens, closes in self.windows[self.window_at(earliest) :]:
            if max(earliest, opens) + hours <= closes + SLIVER:
                return max(earliest, opens)
        return math.inf

    def open_parts(self, start: float, end: float) -> list[Span]:
        parts = ((max(start, opens), min(end, closes)) for opens, closes in self.windows)
        return [(first, last) for first, last in parts if last > first + SLIVER]


def repeats(row: Downtime | Resource, until: float) -> range:
    """Which repetitions of a row's span can touch the time from hour 0 until then."""
    if row.start is None or row.end is None:
        return range(0)
    if row.repeat_hours is None:
        return range(1 if row.start < until else 0)
    return range(max(0, math.floor(-row.end / row.repeat_hours)), math.ceil((until - row.start) / row.repeat_hours))


def _spans(row: Downtime | Resource, until: float) -> list[Span]:
    shifts = (k * (row.repeat_hours or 0.0) for k in repeats(row, until))
    return [((row.start or 0.0) + shift, (row.end or 0.0) + shift) for shift in shifts]


def closed_by(plant: PlantTables) -> list[Sequence[str]]:
    """The lines and tanks of each downtime row. A name that itself holds `;` or is `*` means that one alone."""
    lines = plant.lines.column("line")
    whole = {tuple(filter(None, map(str.strip, name.split(";")))): name for name in lines + plant.tanks.column("tank")}
    return [
        [whole[names]] if names in whole else [each for name in names for each in (lines if name == ANY else [name])]
        for names in plant.downtime.column("resource")
    ]


def calendars(plant: PlantTables, until: float | None = None) -> dict[str, Calendar]:
    """The calendar of every line and tank, up to the horizon unless told otherwise."""
    spans: dict[str, list[Span]] = defaultdict(list)
    for row, names in zip(plant.downtime, closed_by(plant), strict=True):
        own = _spans(row, until or plant.horizon_hours)
        for name in names:
            spans[name] += own
    return {name: Calendar.of(spans[name]) for name in plant.lines.column("line") + plant.tanks.column("tank")}


def capacities(plant: PlantTables, until: float | None = None) -> dict[str, list[tuple[float, float]]]:
    """Each resource's capacity as steps: from when, and how many.

    Where rows with times overlap, one that does not repeat beats one that does, and among equals the least holds.
    """
    usual = dict.fromkeys(plant.resources.column("resource"), 0.0)
    events = {name: defaultdict(Counter, {0.0: Counter[tuple[bool, float]]()}) for name in usual}
    for row in plant.resources:
        if row.start is None:
            usual[row.resource] = row.capacity
        for span in _spans(row, until or plant.horizon_hours):
            for time, change in zip(span, (1, -1), strict=True):
                events[row.resource][max(0.0, round(time, 9))][bool(row.repeat_hours), row.capacity] += change
    steps: dict[str, list[tuple[float, float]]] = {name: [] for name in usual}
    for name, own in steps.items():
        holding = Counter[tuple[bool, float]]()
        for time, changes in sorted(events[name].items()):
            holding += changes
            _, capacity = min(holding, default=(False, usual[name]))
            if not own or capacity != own[-1][1]:
                own.append((time, capacity))
    return steps
