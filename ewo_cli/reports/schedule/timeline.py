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
from ewo_cli.reports.schedule.batch_changes import batch_changes
from ewo_cli.reports.schedule.stages import families_of, stages_of
from ewo_cli.reports.schedule.tasks import Task, tasks_of
from ewo_cli.reports.wording import clock, hours
from ewo_cli.scheduling.check import ChangeoverDone
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.instance.schema import BaseRow, Product
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import clock_time

Work = Literal["mixing", "packing", "fixed time", "discharging"]
Storing = Literal["filling", "ageing", "waiting", "emptying", "closing stock"]
Activity = Work | Storing | Literal["changeover", "cleaning", "closed"]


class Span(NamedTuple):
    activity: Activity
    start: float
    end: float
    task: Task | None = None  # that is worked on, or whose batch is stored
    note: str = ""
    level: tuple[float, float] = (1.0, 1.0)  # of a tank or vessel, at the start and the end
    changeover: ChangeoverDone | None = None


@dataclass(frozen=True)
class Load:
    """A line's or tank's hours from hour 0 until the last task ends. No hour is counted twice."""

    work: float = 0.0  # a tank's: filling, ageing and emptying
    fixed: float = 0.0  # a vessel's fixed time, which is not in `work`
    holding: float = 0.0  # a line is blocked by a batch that ages in it, or is drawn
    changeovers: float = 0.0
    cleaning: float = 0.0
    waiting: float = 0.0  # a batch stands in a tank
    blocked: float = 0.0  # a batch stands in a line
    closed: float = 0.0
    idle: float = 0.0

    @property
    def needed(self) -> float:
        return self.work + self.fixed + self.holding + self.changeovers + self.cleaning

    @property
    def busy(self) -> float:
        """A batch that only stands there does not count, since it is held up by something else."""
        open_hours = self.needed + self.waiting + self.blocked + self.idle
        return self.needed / open_hours if open_hours > TIME_TOLERANCE else 0.0


# The activities in each part of a load. Where two overlap, the hours go to the earlier of these.
_LINE_PARTS = {
    "closed": ("closed",),
    "work": ("mixing", "packing", "discharging"),
    "fixed": ("fixed time",),
    "holding": ("ageing", "emptying"),
    "cleaning": ("cleaning",),
    "changeovers": ("changeover",),
    "blocked": ("waiting", "closing stock"),
}
_TANK_PARTS = {
    "closed": ("closed",),
    "work": ("filling", "ageing", "emptying"),
    "cleaning": ("cleaning",),
    "waiting": ("waiting", "closing stock"),
}


class Timeline:
    def __init__(self, result: ScheduleResult) -> None:
        self.plant, self.schedule, self.report = result.instance, result.schedule, result.report
        self.now, self.changes = result.start.now if result.start else None, result.changes
        self.batch_changes = (
            batch_changes(result.start.schedule, self.schedule) if result.start and self.changes else []
        )
        self.moment = cache(self._moment)
        self.calendars = calendars(self.plant)
        self.products = {row.product: row for row in self.plant.products}
        # Whatever a batch can be of.
        self.bases: dict[str, BaseRow | Product] = {**self.products, **{row.base: row for row in self.plant.bases}}
        self.tanks = {row.tank: row for row in self.plant.tanks}
        self.stage = {row.line: row.stage for row in self.plant.lines}
        self.batches, self.packs = tasks_of(result)
        self.tasks = [*self.batches, *self.packs]
        self.finish = max((task.end for task in self.tasks if task.line), default=0.0)
        filled_by: dict[str, set[str]] = defaultdict(set)
        for batch in self.batches:
            filled_by[batch.place].update(filter(None, [batch.line]))
        self.stages = stages_of(self.plant, filled_by)
        self.equipment = [name for stage in self.stages for name in stage]
        self.lines = [name for name in self.equipment if name in self.stage]
        self.families = families_of(self.plant, (task.item for task in self.tasks))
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

    @cached_property
    def end(self) -> float:
        """Of all that there is to show. Closing stock stands until the horizon."""
        ends = [*(cleaning.end for cleaning in self.schedule.cleanings), *(batch.emptied for batch in self.batches)]
        return max([self.finish, *ends])

    @property
    def waiting_in_tanks(self) -> float:
        """Between the batches' ageing and their first draws."""
        drawn = (batch for batch in self.batches if batch.outputs and batch.place in self.tanks)
        return sum(max(0.0, batch.outputs[0].start - max(0.0, batch.ready)) for batch in drawn)

    def pauses(self, task: Task) -> bool:
        return self.stage.get(task.line) == "pack" and task.fixed is None

    def working(self, task: Task) -> list[tuple[float, float]]:
        """When it yields. History may lie wholly in downtime that was entered since."""
        parts = self.calendars[task.line].open_parts(task.start, task.end) if self.pauses(task) else []
        return parts or [(task.yields_from, task.end)]

    def capacity(self, batch: Task) -> float:
        """What fills the row of the place that holds it."""
        return self.tanks[batch.place].capacity if batch.place in self.tanks else batch.quantity or 1.0

    def _spans(self) -> Iterator[tuple[str, Span]]:
        for name, calendar in self.calendars.items():
            for start, end in calendar.closed:
                yield name, Span("closed", start, min(end, self.plant.horizon_hours))
        for change in self.report.changeovers:
            note = f"{change.before} to {change.after}"
            for start, end in self.calendars[change.line].open_parts(change.start, change.end):
                yield change.line, Span("changeover", start, end, note=note, changeover=change)
        for cleaning in self.schedule.cleanings:
            yield cleaning.line, Span("cleaning", cleaning.start, cleaning.end)
        for task in self.tasks:
            if task.line:
                yield from ((task.line, span) for span in self._work(task))
            if task.place:
                yield from ((task.place, span) for span in self._stored(task))

    def _work(self, task: Task) -> list[Span]:
        work: Work = "mixing" if self.stage[task.line] == "mix" else "packing"
        if task.fixed is None:
            return [Span(work, *part, task) for part in self.working(task)]
        rest = Span(work, task.yields_from, task.end, task)
        if task.place != task.line:
            rest = rest._replace(activity="discharging", level=(1.0, 0.0))
        return [Span("fixed time", task.start, task.yields_from, task), rest]

    def _stored(self, batch: Task) -> Iterator[Span]:
        """A batch in its tank, or in the line that it blocks."""
        capacity, tank = self.capacity(batch), self.tanks.get(batch.place)
        level, made = batch.quantity / capacity, max(0.0, batch.end)
        if tank:
            yield from self._filling(batch, level)
        ready = max(made, min(batch.ready, batch.emptied, *(draw.start for draw in batch.outputs)))
        yield Span("ageing", made, ready, batch, level=(level, level))
        flows, drops = [], defaultdict[float, float](float)
        for draw in batch.outputs:
            parts = self.working(draw.by) if draw.by.fixed is None else []
            if length := sum(end - start for start, end in parts):
                flows += [(*part, draw.quantity / capacity / length, draw.by.line) for part in parts]
            else:
                drops[draw.start] += draw.quantity / capacity
        times = sorted({ready, batch.emptied, *drops, *(time for flow in flows for time in flow[:2])})
        last_draw = max((draw.end for draw in batch.outputs), default=ready)
        for start, end in pairwise(times):
            level = max(0.0, level - drops[start])
            running = [flow for flow in flows if flow[0] <= start < flow[1]]
            left = max(0.0, level - (end - start) * sum(flow[2] for flow in running))
            stands: Storing = "closing stock" if batch.kept and end > last_draw + TIME_TOLERANCE else "waiting"
            note = f"to {' and '.join(flow[3] for flow in running)}" if running else ""
            yield Span("emptying" if running else stands, start, end, batch, note, (level, left))
            level = left
        if tank and not batch.kept:
            yield Span("cleaning", batch.emptied, batch.emptied + tank.clean_minutes / 60)

    def _filling(self, batch: Task, full: float) -> Iterator[Span]:
        """The level stands still while the line that fills the tank pauses."""
        parts, level = self.working(batch), 0.0
        length = sum(end - start for start, end in parts)
        for (start, end), (resumes, _) in pairwise([*parts, (batch.end, batch.end)]) if length > 0 else ():
            reached = level + full * (end - start) / length
            yield Span("filling", start, end, batch, level=(level, reached))
            yield Span("waiting", end, resumes, batch, level=(reached, reached))
            level = reached

    @cached_property
    def loads(self) -> dict[str, Load]:
        return {name: self._load(name) for name in self.equipment}

    def _load(self, name: str) -> Load:
        counted: list[tuple[float, float]] = []
        parts: dict[str, float] = {}
        for part, activities in (_TANK_PARTS if name in self.tanks else _LINE_PARTS).items():
            own = (span for span in self.spans[name] if span.activity in activities)
            counted += [(span.start, min(span.end, self.finish)) for span in own]
            parts[part] = max(0.0, round(Calendar.of(counted).lost[-1] - sum(parts.values()), 9))
        return Load(**parts, idle=max(0.0, self.finish - sum(parts.values())))
