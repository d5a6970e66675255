"""How much lines can work by a given time, beside their downtime, their cleanings and the waits for a batch."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from ewo_cli.scheduling.instance.calendar import SLIVER, Calendar, Span

# A line that is cleaned more often than this is taken to need no cleanings.
MOST_CLEANINGS = 2_000


class Cleaned(Protocol):
    """A line of either model."""

    @property
    def clean_every(self) -> float: ...

    @property
    def clean_hours(self) -> float: ...


class Machine(NamedTuple):
    """A line that works from `start` on, whenever its calendar is open."""

    calendar: Calendar
    start: float
    rate: float = 1.0

    def done_by(self, time: float) -> float:
        return self.rate * max(0.0, self.calendar.open_between(self.start, time)) if time > self.start else 0.0

    def time_for(self, work: float) -> float:
        return max(self.start, self.calendar.end_at(self.calendar.open_by(self.start) + work / self.rate))

    def windows(self) -> Iterator[Span]:
        for opens, closes in self.calendar.windows[self.calendar.window_at(self.start) :]:
            if closes > max(opens, self.start):
                yield max(opens, self.start), closes

    def rate_changes(self) -> Iterator[tuple[float, float]]:
        for opens, closes in self.windows():
            yield from ((opens, self.rate), (closes, -self.rate))


def time_for(machines: Iterable[Machine], work: float) -> float:
    """When they have done so much between them."""
    time = rate = 0.0
    for then, change in heapq.merge(*(machine.rate_changes() for machine in machines)):
        if rate > 0 and work <= rate * (then - time + SLIVER):
            return time + work / rate
        if then == math.inf:
            break
        time, work, rate = then, work - rate * (then - time), rate + change
    return math.inf


def with_cleanings(unit: Cleaned, machine: Machine, horizon: float, overlap: float = 0.0) -> Machine:
    """Closed for a cleaning as late as each is due. Every open window is taken to start clean.

    Where changeovers count as work, each cleaning can hide one of them, of at most `overlap` hours.
    """
    stretch, pause = unit.clean_every + overlap, unit.clean_hours - overlap
    if pause <= 0 or not horizon / MOST_CLEANINGS < stretch < horizon:
        return machine
    cleanings = []
    for opens, closes in machine.windows():
        due, closes = opens + stretch, min(closes, horizon)
        while due < closes:
            cleanings.append((due, min(due + pause, closes)))
            due += pause + stretch
    return machine._replace(calendar=Calendar.of([*machine.calendar.closed, *cleanings]))


def gaps(spans: Iterable[Span], horizon: float) -> list[Span]:
    """The times up to the horizon that lie in none of the spans."""
    return [(opens, min(closes, horizon)) for opens, closes in Calendar.of(spans).windows if opens < horizon]


def in_whole_packs(machine: Machine, breaks: Sequence[Span], shortest: float, longest: float) -> Machine:
    """Closed too for what is left before each break, once no further pack fits. No pack can last across a break."""
    idle, since = [], machine.start
    for closes, opens in breaks:
        done, hours = machine.calendar.open_by(since), machine.calendar.open_between(since, closes)
        usable = math.floor(hours / shortest + 1e-4) * longest
        if usable < hours:
            idle.append((max(since, machine.calendar.end_at(done + usable)), closes))
        since = max(since, opens)
    return machine._replace(calendar=Calendar.of([*machine.calendar.closed, *idle]))
