"""The tasks in a result's tables, each with its place there, and the schedule that they make."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from ewo_cli.files.problems import Place
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.instance.schema import Task
from ewo_cli.scheduling.problem.paces import Paces, paces_of
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source, scaled


class DrawEntry(NamedTuple):
    ingredient: str
    batch: str  # empty for a material
    quantity: float
    start: float | None
    end: float | None
    place: Place


class ChangeoverEntry(NamedTuple):
    line: str
    start: float
    end: float | None  # only where it has to agree with the start
    place: Place


@dataclass(eq=False)
class TaskEntry:
    task: Task  # `mix` makes a batch, on a line of either stage
    line: str | None  # None for the mixing of opening stock
    start: float
    end: float
    place: Place
    product: str = ""
    quantity: float = 0.0
    name: str = ""  # of its batch
    tank: str = ""
    source: TaskEntry | None = None  # the batch of a pack that draws on just one
    sources: tuple[Source, ...] = ()  # the batches that any other task draws on
    draws: list[DrawEntry] | None = None  # its rows of draws.csv, where that counts
    number: str = ""  # of a pack
    kept: float = 0.0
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
        return Pack(
            self.product, self.quantity, self.line or "", self.start, self.end, self.name, self.sources, self.number
        )

    def resize(self, quantity: float) -> None:
        self.sources = scaled(self.sources, quantity / self.quantity)
        self.quantity = quantity

    def as_batch(self, packs: list[Pack]) -> Batch:
        start = None if self.line is None else self.start
        batch = Batch(self.product, self.quantity, self.line, start, self.end, self.tank, None, 0, 0, self.name)
        return replace(batch, sources=self.sources, kept=self.kept).drawn_by(packs)


@dataclass
class Entries:
    mixings: list[TaskEntry] = field(default_factory=list)
    packs: list[TaskEntry] = field(default_factory=list)
    cleanings: list[TaskEntry] = field(default_factory=list)
    changeovers: list[ChangeoverEntry] = field(default_factory=list)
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
            tuple(ChangeoverStart(entry.line, entry.start) for entry in self.changeovers),
        )


class Durations:
    """One end of a task from its other, in today's plant. None where the plant cannot do the task."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant

    @cached_property
    def _paces(self) -> Paces:
        return paces_of(self._plant)

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        return calendars(self._plant)

    def hours(self, entry: TaskEntry) -> float | None:
        if entry.task == "clean":
            return next((line.clean_hours for line in self._plant.lines if line.line == entry.line), None)
        pace = self._paces.get((entry.line, entry.product))
        return None if pace is None else pace.hours(entry.quantity)

    def pauses(self, entry: TaskEntry) -> bool:
        pace = self._paces.get((entry.line, entry.product))
        return pace.pauses if pace else entry.task == "pack"

    def end(self, entry: TaskEntry) -> float | None:
        hours, calendar = self.hours(entry), self._clock(entry)
        return None if hours is None else calendar.end_at(calendar.open_by(entry.start) + hours)

    def start(self, entry: TaskEntry) -> float | None:
        hours, calendar = self.hours(entry), self._clock(entry)
        return None if hours is None else calendar.start_at(calendar.open_by(entry.end) - hours)

    def _clock(self, entry: TaskEntry) -> Calendar:
        return self.calendars.get(entry.line or "", Calendar()) if self.pauses(entry) else Calendar()
