"""What each line and tank does at every moment of a schedule, and how its time adds up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal

from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.wording import clock, hours
from ewo_cli.scheduling.instance.calendar import Calendar, calendars, clock_time
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch

Activity = Literal["mixing", "packing", "filling", "ageing", "waiting", "emptying", "changeover", "cleaning", "closed"]


@dataclass(frozen=True)
class Span:
    activity: Activity
    start: float
    end: float
    batch: Batch | None = None
    note: str = ""
    level: tuple[float, float] = (1.0, 1.0)  # of a tank, at the start and the end


@dataclass(frozen=True)
class Load:
    """A resource's hours from hour 0 to the makespan. No hour is counted twice."""

    work: float  # a tank's: filling, ageing and emptying
    changeovers: float
    cleaning: float
    waiting: float
    closed: float
    idle: float

    @property
    def needed(self) -> float:
        return self.work + self.changeovers + self.cleaning

    @property
    def busy(self) -> float:
        """Waiting does not count: a batch that waits in its tank is held up by something else."""
        open_hours = self.needed + self.waiting + self.idle
        return self.needed / open_hours if open_hours > TIME_TOLERANCE else 0.0


class Timeline:
    def __init__(self, result: ScheduleResult) -> None:
        self.plant, self.schedule, self.report = result.instance, result.schedule, result.report
        self.calendars = calendars(self.plant)
        self.products = {row.product: row for row in self.plant.products}
        self.mixers = [row.line for row in self.plant.lines if row.stage == "mix"]
        self.packers = [row.line for row in self.plant.lines if row.stage == "pack"]
        self.tanks = {row.tank: row for row in self.plant.tanks}
        self.resources = [*self.mixers, *self.tanks, *self.packers]
        self.spans: dict[str, list[Span]] = defaultdict(list)
        for resource, span in self._spans():
            if span.end > span.start + TIME_TOLERANCE:
                self.spans[resource].append(span)

    def moment(self, time: float) -> datetime | None:
        return clock_time(self.plant.start, time) if self.plant.start else None

    def when(self, time: float) -> str:
        moment = self.moment(time)
        return clock(moment) if moment else f"hour {hours(time).removesuffix(' h')}"

    def _spans(self) -> Iterator[tuple[str, Span]]:
        for name, calendar in self.calendars.items():
            for start, end in calendar.closed:
                yield name, Span("closed", start, min(end, self.plant.horizon_hours))
        for change in self.report.changeovers:
            for start, end in self.calendars[change.line].open_parts(change.start, change.end):
                yield change.line, Span("changeover", start, end, note=f"{change.before} to {change.after}")
        for cleaning in self.schedule.cleanings:
            yield cleaning.line, Span("cleaning", cleaning.start, cleaning.end)
        for batch in self.schedule.batches:
            parts = self.calendars[batch.packs[0].packer].open_parts(batch.pack_start, batch.pack_end)
            if batch.mixer is not None:
                yield batch.mixer, Span("mixing", batch.tank_start, batch.mix_end, batch)
            yield from ((batch.packs[0].packer, Span("packing", start, end, batch)) for start, end in parts)
            yield from ((batch.tank, span) for span in self._in_tank(batch, parts))

    def _in_tank(self, batch: Batch, packing: list[tuple[float, float]]) -> Iterator[Span]:
        tank = self.tanks[batch.tank]
        level = full = batch.quantity / tank.capacity
        ready = max(0.0, batch.mix_end + self.products[batch.product].ageing_hours)
        yield Span("filling", batch.tank_start, batch.mix_end, batch, level=(0.0, full))
        yield Span("ageing", max(0.0, batch.mix_end), ready, batch, level=(full, full))
        packing_hours = sum(end - start for start, end in packing)
        for start, end in packing:
            yield Span("waiting", ready, start, batch, level=(level, level))
            left = max(0.0, level - full * (end - start) / packing_hours)
            yield Span("emptying", start, end, batch, level=(level, left))
            ready, level = end, left
        yield Span("cleaning", batch.pack_end, batch.pack_end + tank.clean_minutes / 60)

    @cached_property
    def loads(self) -> dict[str, Load]:
        return {name: self._load(self.spans[name]) for name in self.resources}

    def _load(self, spans: list[Span]) -> Load:
        end = self.report.makespan
        counted: list[tuple[float, float]] = []
        parts: list[float] = []
        work = ("mixing", "packing", "filling", "ageing", "emptying")
        # Where two overlap, the hours go to the earlier of these.
        for activities in (("closed",), work, ("cleaning",), ("changeover",), ("waiting",)):
            counted += [(span.start, min(span.end, end)) for span in spans if span.activity in activities]
            parts.append(Calendar.of(counted).lost[-1] - sum(parts))
        closed, worked, cleaning, changeovers, waiting = (max(0.0, part) for part in parts)
        return Load(worked, changeovers, cleaning, waiting, closed, max(0.0, end - sum(parts)))
