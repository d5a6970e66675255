"""The tasks in a result's tables, each with its place there, and the schedule that they make."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from ewo_cli.files.problems import Place
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Cleaning, Pack, Schedule


@dataclass(eq=False)
class TaskEntry:
    task: Task
    line: str | None  # None for the mixing of opening stock
    start: float
    end: float
    place: Place
    product: str = ""
    quantity: float = 0.0
    name: str = ""  # of its batch
    tank: str = ""
    source: TaskEntry | None = None  # a pack's batch
    pinned: bool = False
    start_edited: bool = False
    end_edited: bool = False
    rough: bool = False  # its end is a clock time, and so only right to the minute

    @property
    def edited(self) -> bool:
        return self.start_edited or self.end_edited

    def begun_by(self, now: float | None) -> bool:
        return now is not None and (self.line is None or self.start < now - TIME_TOLERANCE / 10)

    def as_pack(self) -> Pack:
        return Pack(self.product, self.quantity, self.line or "", self.start, self.end, self.name)

    def as_batch(self, packs: list[Pack]) -> Batch:
        start = None if self.line is None else self.start
        batch = Batch(self.product, self.quantity, self.line, start, self.end, self.tank, None, 0, 0, self.name)
        return batch.drawn_by(packs)


@dataclass
class Entries:
    mixings: list[TaskEntry] = field(default_factory=list)
    packs: list[TaskEntry] = field(default_factory=list)
    cleanings: list[TaskEntry] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def all(self) -> list[TaskEntry]:
        return [*self.mixings, *self.packs, *self.cleanings]

    def schedule(self) -> Schedule:
        drawing: dict[TaskEntry | None, list[Pack]] = defaultdict(list)
        for entry in self.packs:
            drawing[entry.source].append(entry.as_pack())
        return Schedule(
            tuple(entry.as_batch(drawing[entry]) for entry in self.mixings),
            tuple(Cleaning(entry.line or "", entry.start, entry.end) for entry in self.cleanings),
            tuple(drawing[None]),
        )


class Durations:
    """One end of a task from its other, in today's plant. None where the plant cannot do the task."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    @cached_property
    def _rates(self) -> dict[tuple[str | None, str], float]:
        return {(row.line, row.product): row.rate for row in self._plant.rates}

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        return calendars(self._plant)

    def hours(self, entry: TaskEntry) -> float | None:
        if entry.task == "clean":
            return next((line.clean_hours for line in self._plant.lines if line.line == entry.line), None)
        rate = self._rates.get((entry.line, entry.product))
        return None if rate is None else entry.quantity / rate

    def end(self, entry: TaskEntry) -> float | None:
        hours, calendar = self.hours(entry), self._pauses(entry)
        return None if hours is None else calendar.end_at(calendar.open_by(entry.start) + hours)

    def start(self, entry: TaskEntry) -> float | None:
        hours, calendar = self.hours(entry), self._pauses(entry)
        return None if hours is None else calendar.start_at(calendar.open_by(entry.end) - hours)

    def _pauses(self, entry: TaskEntry) -> Calendar:
        return self.calendars.get(entry.line or "", Calendar()) if entry.task == "pack" else Calendar()
