"""What each line and tank does at every moment of a schedule, and how its time adds up."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.wording import clock, hours
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.instance.schema import BaseRow, Product
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack
from ewo_cli.scheduling.wording import clock_time

Activity = Literal["mixing", "packing", "filling", "ageing", "waiting", "emptying", "changeover", "cleaning", "closed"]


class Span(NamedTuple):
    activity: Activity
    start: float
    end: float
    batch: Batch | None = None
    note: str = ""
    level: tuple[float, float] = (1.0, 1.0)  # of a tank, at the start and the end
    pack: Pack | None = None

    @property
    def material(self) -> str | None:
        return self.pack.product if self.pack else self.batch.product if self.batch else None


@dataclass(frozen=True)
class Load:
    """A line's or tank's hours from hour 0 to the makespan. No hour is counted twice."""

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
        self.now, self.changes = result.start.now if result.start else None, result.changes
        self._start = result.start
        self.moment = cache(self._moment)
        self.calendars = calendars(self.plant)
        self.products = {row.product: row for row in self.plant.products}
        # Whatever a batch can be of.
        self.bases: dict[str, BaseRow | Product] = {**self.products, **{row.base: row for row in self.plant.bases}}
        self.mixers = [row.line for row in self.plant.lines if row.stage == "mix"]
        self.packers = [row.line for row in self.plant.lines if row.stage == "pack"]
        self.tanks = {row.tank: row for row in self.plant.tanks}
        self.equipment = [*self.mixers, *self.tanks, *self.packers]
        self.spans: dict[str, list[Span]] = defaultdict(list)
        for name, span in self._spans():
            if span.end > span.start + TIME_TOLERANCE:
                self.spans[name].append(span)

    def _moment(self, time: float | None) -> datetime | None:
        try:
            return clock_time(self.plant.start, time) if self.plant.start and time is not None else None
        except OverflowError:  # a due time that stands for never
            return None

    def when(self, time: float) -> str:
        moment = self.moment(time)
        return clock(moment) if moment else f"hour {hours(time).removesuffix(' h')}"

    def drawn(self, pack: Pack) -> float:
        """The base that it takes."""
        product = self.products[pack.product]
        return pack.quantity * (product.base_per_unit if product.base else 1.0)

    def waste(self, batch: Batch) -> float:
        drawn = sum(map(self.drawn, batch.packs))
        return batch.quantity - drawn if more(batch.quantity, drawn) else 0.0

    def emptied(self, batch: Batch) -> float:
        """What is left of a batch that was in use at `--now` is thrown away no sooner."""
        return (
            max(batch.pack_end, self.now or 0.0) if self._start and self._start.still_holds(batch) else batch.pack_end
        )

    def _working(self, pack: Pack) -> list[tuple[float, float]]:
        """History may lie wholly in downtime that was entered since."""
        return self.calendars[pack.packer].open_parts(pack.start, pack.end) or [(pack.start, pack.end)]

    def _spans(self) -> Iterator[tuple[str, Span]]:
        for name, calendar in self.calendars.items():
            for start, end in calendar.closed:
                yield name, Span("closed", start, min(end, self.plant.horizon_hours))
        for change in self.report.changeovers:
            for start, end in self.calendars[change.line].open_parts(change.start, change.end):
                yield change.line, Span("changeover", start, end, note=f"{change.before} to {change.after}")
        for cleaning in self.schedule.cleanings:
            yield cleaning.line, Span("cleaning", cleaning.start, cleaning.end)
        for pack in self.schedule.direct_packs:
            yield from ((pack.packer, Span("packing", *part, pack=pack)) for part in self._working(pack))
        for batch in self.schedule.batches:
            parts = [(pack, self._working(pack)) for pack in batch.packs]
            if batch.mixer is not None:
                yield batch.mixer, Span("mixing", batch.tank_start, batch.mix_end, batch)
            for pack, own in parts:
                yield from ((pack.packer, Span("packing", *part, batch, pack=pack)) for part in own)
            yield from ((batch.tank, span) for span in self._in_tank(batch, parts))

    def _in_tank(self, batch: Batch, parts: list[tuple[Pack, list[tuple[float, float]]]]) -> Iterator[Span]:
        tank = self.tanks[batch.tank]
        level = batch.quantity / tank.capacity
        ready = min(batch.pack_start, max(0.0, batch.mix_end + self.bases[batch.product].ageing_hours))
        yield Span("filling", batch.tank_start, batch.mix_end, batch, level=(0.0, level))
        yield Span("ageing", max(0.0, batch.mix_end), ready, batch, level=(level, level))
        flows = [
            (start, end, self.drawn(pack) / tank.capacity / (sum(b - a for a, b in own) or 1.0), pack.packer)
            for pack, own in parts
            for start, end in own
        ]
        for start, end in pairwise(sorted({ready, *(time for flow in flows for time in flow[:2])})):
            running = [flow for flow in flows if flow[0] <= start < flow[1]]
            left = max(0.0, level - (end - start) * sum(flow[2] for flow in running))
            note = f"to {' and '.join(flow[3] for flow in running)}" if running else ""
            yield Span("emptying" if running else "waiting", start, end, batch, note, (level, left))
            level = left
        yield Span("waiting", batch.pack_end, emptied := self.emptied(batch), batch, level=(level, level))
        yield Span("cleaning", emptied, emptied + tank.clean_minutes / 60)

    @cached_property
    def loads(self) -> dict[str, Load]:
        return {name: self._load(self.spans[name]) for name in self.equipment}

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
