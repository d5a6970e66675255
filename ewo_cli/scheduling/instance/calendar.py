"""When each line and tank is closed, time counted in open hours, and each resource's capacity over time."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from ewo_cli.files.table import Table
from ewo_cli.scheduling.instance.schema import ANY, Downtime, PlantTables, Resource, Shift
from ewo_cli.scheduling.instance.shifts import shift_spans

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


def repeats(row: Downtime | Resource, until: float, since: float = 0.0) -> range:
    """Which repetitions of a row's span can touch these hours."""
    if row.start is None or row.end is None:
        return range(0)
    if row.repeat_hours is None:
        return range(1 if row.start < until else 0)
    first, last = (since - row.end) / row.repeat_hours, (until - row.start) / row.repeat_hours
    return range(max(0, math.floor(first)), math.ceil(last))


def _spans(row: Downtime | Resource, until: float, since: float = 0.0) -> list[Span]:
    shifts = (k * (row.repeat_hours or 0.0) for k in repeats(row, until, since))
    return [((row.start or 0.0) + shift, (row.end or 0.0) + shift) for shift in shifts]


def named_in(plant: PlantTables, table: Table[Downtime] | Table[Shift], every: Sequence[str]) -> list[Sequence[str]]:
    """The names in each row, with `*` standing for `every`. A name that itself holds `;` means that one alone."""
    known = plant.lines.column("line") + plant.tanks.column("tank") + plant.needs.column("resource")
    known += filter(None, plant.bases.column("ageing_calendar"))
    whole = {tuple(filter(None, map(str.strip, name.split(";")))): name for name in known}
    return [
        [whole[names]] if names in whole else [each for name in names for each in (every if name == ANY else [name])]
        for names in table.column("resource")
    ]


def closed_by(plant: PlantTables) -> list[Sequence[str]]:
    """The lines, tanks and ageing calendars of each downtime row."""
    return named_in(plant, plant.downtime, plant.lines.column("line"))


def calendars(plant: PlantTables, until: float | None = None) -> dict[str, Calendar]:
    """The calendar of every line and tank, up to the horizon unless told otherwise."""
    closed = closed_spans(plant, 0.0, until or plant.horizon_hours)
    return {name: Calendar.of(closed[name]) for name in plant.lines.column("line") + plant.tanks.column("tank")}


def closed_spans(plant: PlantTables, since: float, until: float) -> dict[str, list[Span]]:
    """For each name in `downtime` and `shifts`. They may overlap, and reach beyond these hours."""
    closed: dict[str, list[Span]] = defaultdict(list)
    for row, names in zip(plant.downtime, closed_by(plant), strict=True):
        own = _spans(row, until, since)
        for name in names:
            closed[name] += own
    for name, busy_until in plant.busy:
        closed[name].append((0.0, busy_until))
    for name, shifts in _shifts(plant, since, until, plant.lines.column("line")).items():
        free_from = since
        for start, end, _ in sorted(shifts):
            closed[name] += [(free_from, start)] if start > free_from else []
            free_from = max(free_from, end)
        closed[name] += [(free_from, until)] if free_from < until else []
    return closed


def _shifts(
    plant: PlantTables, since: float, until: float, every: Sequence[str]
) -> dict[str, list[tuple[float, float, float]]]:
    """For each name in `shifts`: when each of its shifts starts and ends, and its capacity."""
    found: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for row, names in zip(plant.shifts, named_in(plant, plant.shifts, every), strict=True):
        capacity = 1.0 if row.capacity is None else row.capacity
        own = [(*span, capacity) for span in shift_spans(plant, row, since, until)]
        for name in dict.fromkeys(names):
            found[name] += own
    return found


def capacities(plant: PlantTables, until: float | None = None) -> dict[str, list[tuple[float, float]]]:
    """Each resource's capacity as steps: from when, and how many.

    Where rows with times overlap, one that does not repeat beats one that does, and among equals the least holds.
    At other times a resource with shifts has what those under way add up to.
    """
    usual = dict.fromkeys(plant.resources.column("resource") + plant.needs.column("resource"), 0.0)
    shifts = _shifts(plant, 0.0, until or plant.horizon_hours, every=())
    events = {name: defaultdict(Counter, {0.0: Counter[tuple[bool, float]]()}) for name in usual}
    for row in plant.resources:
        if row.start is None:
            usual[row.resource] = row.capacity
        for span in _spans(row, until or plant.horizon_hours):
            for time, change in zip(span, (1, -1), strict=True):
                events[row.resource][max(0.0, round(time, 9))][bool(row.repeat_hours), row.capacity] += change
    steps: dict[str, list[tuple[float, float]]] = {name: [] for name in usual}
    for name, own in steps.items():
        holding, arriving = Counter[tuple[bool, float]](), defaultdict[float, float](float)
        at_work = 0.0 if name in shifts else usual[name]
        for start, end, count in shifts.get(name, ()):
            arriving[max(0.0, round(start, 9))] += count
            arriving[round(end, 9)] -= count
        for time in sorted({*events[name], *arriving}):
            holding += events[name][time]
            at_work = round(at_work + arriving[time], 9)
            _, capacity = min(holding, default=(False, at_work))
            if not own or capacity != own[-1][1]:
                own.append((time, capacity))
    return steps
