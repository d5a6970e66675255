"""A schedule cut in two at a moment: the work that is decided by then, and the rest."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from ewo_cli.scheduling.check import BatchResult, Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.quantities import is_whole, more
from ewo_cli.scheduling.instance.recipes import bases_in, recipes_of
from ewo_cli.scheduling.problem.paces import Pace, paces_of
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Schedule


@dataclass(eq=False)
class Task:
    """A line's work on one batch or one pack. Opening stock is the work of no line, unless it still takes one up."""

    line: str
    item: str
    quantity: float
    start: float
    end: float
    made: Lot | None = None
    draws: list[tuple[Lot, float]] = field(default_factory=list)
    decided: float = 0.0  # the quantity that is made, or will be whatever the next schedule does
    until: float = 0.0  # when that part ends

    @property
    def share_left(self) -> float:
        return 1 - self.decided / self.quantity if more(self.quantity, self.decided) else 0.0


@dataclass(eq=False)
class Lot:
    """A batch, with the task that makes it and those that draw on it."""

    batch: Batch
    stored: BatchResult
    making: Task
    drawers: list[tuple[Task, float]] = field(default_factory=list)


class Cut:
    """All that began before `time` is decided, but for the rest of a pack that can stop.

    So is any later work that an opening state could not tell apart from that.
    """

    def __init__(self, plant: Plant, schedule: Schedule, report: Report, time: float) -> None:
        self.plant, self.schedule, self.report, self.time = plant, schedule, report, time
        self.calendars, self.paces, self.recipes = calendars(plant), paces_of(plant), recipes_of(plant)
        self.lots = [_lot(batch, stored) for batch, stored in zip(schedule.batches, report.batches, strict=True)]
        self.packs = list(self._packs())
        self.tasks = sorted([*(lot.making for lot in self.lots), *self.packs], key=lambda task: (task.start, task.end))
        self.on_line: dict[str, list[Task]] = defaultdict(list)
        self._counted = {name for name, bases in bases_in(plant).items() if bases}
        for task in self.tasks:
            self.on_line[task.line].append(task)
            if task.start < time - TIME_TOLERANCE:
                task.decided, task.until = self._first_stop(task)
        while bound_up := {task for task in (*self._in_the_way(), *self._ends_of_runs()) if task.share_left}:
            for task in bound_up:
                task.decided, task.until = task.quantity, task.end

    def _packs(self) -> Iterator[Task]:
        """Gives the packs, and links every task to the batches that it draws on."""
        named = {lot.batch.name: lot for lot in self.lots}
        for lot in self.lots:
            _link(lot.making, [(named[each.batch], each.quantity) for each in lot.batch.sources])
            for pack in lot.batch.packs:
                drawn = pack.quantity * self.recipes[pack.product].get(lot.batch.product, 1.0)
                yield _link(Task(pack.packer, pack.product, pack.quantity, pack.start, pack.end), [(lot, drawn)])
        for pack in self.schedule.direct_packs:
            draws = [(named[each.batch], each.quantity) for each in pack.sources]
            yield _link(Task(pack.packer, pack.product, pack.quantity, pack.start, pack.end), draws)

    def pace(self, task: Task) -> Pace | None:
        return self.paces.get((task.line, task.item)) if task.start > -math.inf else None

    def _first_stop(self, task: Task) -> tuple[float, float]:
        """A pack stops at the first quantity that leaves a rest which its line can make, in whole units if it was."""
        pace = self.pace(task)
        if task.made or task.end <= self.time + TIME_TOLERANCE or pace is None or not pace.pauses:
            return task.quantity, task.end
        calendar = self.calendars[task.line]
        rest = calendar.open_between(self.time, task.end) * pace.rate
        step = pace.step or float(task.item in self._counted and is_whole(task.quantity))
        # With few digits, the rest and the open demand still add up to whole tanks.
        digits = -math.floor(math.log10(pace.rate * TIME_TOLERANCE / 10))
        rest = min(task.quantity, math.floor(rest / step + 1e-6) * step if step else round(rest, digits))
        if rest <= TIME_TOLERANCE * pace.rate or not pace.allows(rest):
            return task.quantity, task.end
        goes_on = calendar.open_between(self.time, task.end) - pace.hours(rest)
        until = calendar.end_at(calendar.open_by(self.time) + goes_on) if goes_on > TIME_TOLERANCE / 10 else self.time
        return task.quantity - rest, until

    def _in_the_way(self) -> Iterator[Task]:
        """Gives what must come before decided work. A tank opens with one batch, even if a vessel holds its next."""
        for tasks in self.on_line.values():
            begun = [place for place, task in enumerate(tasks) if task.decided]
            yield from tasks[: max(begun, default=0)]
        yield from (lot.making for task in self.tasks if task.decided for lot, _ in task.draws)
        in_place = defaultdict(list)
        for lot in sorted(self.lots, key=lambda lot: (lot.batch.mixer is not None, lot.stored.enters)):
            in_place[lot.stored.storage, lot.stored.place].append(lot)
        for lots in (lots for (storage, _), lots in in_place.items() if storage == "tank"):
            begun = [place for place, lot in enumerate(lots) if lot.making.decided]
            for lot in lots[: max(begun, default=0)]:
                yield from (lot.making, *(task for task, _ in lot.drawers))
        for line, tasks in self.on_line.items():
            last = max((place for place, task in enumerate(tasks) if task.decided), default=0)
            held = (task.made for task in tasks[:last] if line and task.made and task.made.stored.storage == "line")
            yield from (task for lot in held for task, _ in lot.drawers)

    def _ends_of_runs(self) -> Iterator[Task]:
        """Gives the rest of each run that is under way, where that alone would be below `min_run_hours`."""
        runs = [
            (line, list(run))
            for line in self.plant.lines
            if line.stage == "pack"
            for _, run in groupby((t for t in self.on_line[line.line] if self.pace(t)), lambda task: task.item)
        ]
        left = Counter(run[0].item for _, run in runs if run[-1].share_left)
        for line, run in runs:
            if run[0].decided and left[run[0].item] > 1:
                hours = self.calendars[line.line].open_between
                rest = sum(hours(task.until if task.decided else task.start, task.end) for task in run)
                yield from run if rest < line.min_run_hours - TIME_TOLERANCE else ()

    def is_carried(self, lot: Lot) -> bool:
        """Whether a batch is part of the next opening state. One that nothing more draws on goes with its last draw."""
        if not lot.making.decided or not self.left_in(lot):
            return False
        is_wanted = lot.stored.kept > 0 or any(task.share_left for task, _ in lot.drawers)
        return is_wanted or (not lot.drawers and max(0.0, lot.making.end) >= self.time and self._is_last(lot))

    def _is_last(self, lot: Lot) -> bool:
        place = lot.stored.storage, lot.stored.place
        others = (each for each in self.lots if (each.stored.storage, each.stored.place) == place)
        return not place[1] or not any(each.making.decided and each.making.end > lot.making.end for each in others)

    def left_in(self, lot: Lot) -> float:
        """What a batch keeps beyond the closing stock is thrown away at the horizon."""
        if self.time >= self.plant.horizon_hours - TIME_TOLERANCE:
            return lot.stored.kept
        if lot.batch.product in self.plant.products.column("product"):
            return math.fsum(quantity * task.share_left for task, quantity in lot.drawers)
        taken = math.fsum(quantity * (1 - task.share_left) for task, quantity in lot.drawers)
        return lot.batch.quantity - taken if more(lot.batch.quantity, taken) else 0.0


def _lot(batch: Batch, stored: BatchResult) -> Lot:
    line = stored.line or (stored.place if stored.storage == "line" else "")
    start = -math.inf if batch.mix_start is None else batch.mix_start
    making = Task(line, batch.product, batch.quantity, start, batch.mix_end)
    making.made = Lot(batch, stored, making)
    return making.made


def _link(task: Task, draws: list[tuple[Lot, float]]) -> Task:
    task.draws = draws
    for lot, quantity in draws:
        lot.drawers.append((task, quantity))
    return task
