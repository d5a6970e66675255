"""When each line and tank is closed, and time counted in open hours."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import accumulate

from ewo_cli.scheduling.instance import Downtime, Plant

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


def repeats(row: Downtime, until: float) -> range:
    """Which repetitions of a downtime row can touch the time from hour 0 until then."""
    if row.repeat_hours is None:
        return range(1 if row.start < until else 0)
    return range(max(0, math.floor(-row.end / row.repeat_hours)), math.ceil((until - row.start) / row.repeat_hours))


def calendars(plant: Plant) -> dict[str, Calendar]:
    """The calendar of every line and tank, up to the horizon."""
    spans: dict[str, list[Span]] = defaultdict(list)
    for row in plant.downtime:
        shifts = (k * (row.repeat_hours or 0.0) for k in repeats(row, plant.horizon_hours))
        spans[row.resource] += [(row.start + shift, row.end + shift) for shift in shifts]
    return {name: Calendar.of(spans[name]) for name in plant.lines.column("line") + plant.tanks.column("tank")}


def clock_time(start: datetime, hours: float) -> datetime:
    """To the nearest minute. Clock changes are not counted."""
    return start + timedelta(minutes=round(hours * 60))
