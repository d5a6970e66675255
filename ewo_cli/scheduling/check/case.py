"""A schedule laid out for the rules: as tasks on lines, the batches that they make, and their draws."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from ewo_cli.scheduling.check.changeovers import Transition
from ewo_cli.scheduling.check.facts import Facts, Mode
from ewo_cli.scheduling.check.tolerance import later, same_quantity, same_time
from ewo_cli.scheduling.instance.schema import InitialTank
from ewo_cli.scheduling.instance.schema import Task as Kind
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Schedule, Source
from ewo_cli.scheduling.start import Start

_BY_TIME = attrgetter("start", "end", "line")


def batch_name(batch: Batch) -> str:
    return f"batch {batch.name} ({batch.product})" if batch.name else f"a batch of {batch.product}"


@dataclass(slots=True, eq=False)
class LineTask:
    """A line's time on one batch (`mix`, on a line of either stage), pack or cleaning. Opening stock has no line."""

    kind: Kind
    line: str
    start: float
    end: float
    material: str = ""
    quantity: float = 0.0
    mode: Mode | None = None  # None where the line cannot do it
    made: Filling | None = None
    draws: list[Draw] = field(default_factory=list)
    past: bool = False  # it began before `--now`, and so is not held to the rules
    done_before: float = 0.0  # the quantity that it had made by `--now`, which is a task of its own here

    @property
    def pauses(self) -> bool:
        return self.mode.pauses if self.mode else self.kind == "pack"

    @property
    def yields_from(self) -> float:
        return min(self.start + self.mode.fixed, self.end) if self.mode and self.mode.fixed else self.start

    @property
    def drawn_until(self) -> float:
        return self.start if self.mode and self.mode.fixed is not None else self.end

    @property
    def freed(self) -> float:
        """When its line can do something else."""
        return max(self.end, self.made.emptied) if self.made and self.made.storage == "line" else self.end


class Draw(NamedTuple):
    source: Filling
    task: LineTask
    quantity: float


@dataclass(slots=True, eq=False)
class Filling:
    """A batch, from when it enters its tank or other storage until that is emptied."""

    batch: Batch
    making: LineTask
    storage: str
    enters: float
    emptied: float
    draws: list[Draw] = field(default_factory=list)
    row: InitialTank | None = None  # that it is the opening stock of

    @property
    def drawn(self) -> float:
        return math.fsum([draw.quantity for draw in self.draws])


class Change(NamedTuple):
    """A task that needs a changeover."""

    last: str  # what its line ran before
    free: float  # when the line was rid of that
    start: float  # from when the changeover is worked on
    task: LineTask
    needed: Transition
    listed: float | None  # the start that the schedule gives it


class Case:
    """Sequences are known only for the batches that start before `whole_until`, if it is a part of a schedule."""

    def __init__(
        self, facts: Facts, schedule: Schedule, start: Start | None = None, whole_until: float | None = None
    ) -> None:
        self.facts, self.plant, self.schedule, self.start = facts, facts.plant, schedule, start
        self.now = 0.0 if start is None or start.now is None else max(0.0, start.now)
        self.whole_until, self.warnings = whole_until, list[str]()
        self.fillings = [self._filling(batch) for batch in schedule.batches]
        self.makings = [filling.making for filling in self.fillings]
        self.packs = sorted(self._packs_and_draws(), key=_BY_TIME)
        self.cleanings = sorted((LineTask("clean", c.line, c.start, c.end) for c in schedule.cleanings), key=_BY_TIME)
        self.unlisted_stock = self._claim_stock()

    def _task(self, kind: Kind, line: str, start: float, end: float, material: str, quantity: float) -> LineTask:
        return LineTask(kind, line, start, end, material, quantity, self.facts.modes.get((line, material)))

    def _filling(self, b: Batch) -> Filling:
        making = self._task("mix", b.mixer or "", b.tank_start, b.mix_end, b.product, b.quantity)
        emptied = max(self.plant.horizon_hours if b.kept else 0.0, b.mix_end)
        making.made = Filling(b, making, self.facts.storage.get(b.product, "tank"), making.yields_from, emptied)
        return making.made

    def _packs_and_draws(self) -> Iterator[LineTask]:
        """Gives the packs, and links every task to the batches that it draws on."""
        named, recipes = {filling.batch.name: filling for filling in self.fillings}, self.facts.recipes.drawn

        def link(task: LineTask, sources: Iterable[Source]) -> LineTask:
            for source in sources:
                if source.batch in named:
                    _draw(named[source.batch], task, source.quantity)
            return task

        for p in self.schedule.direct_packs:
            yield link(self._task("pack", p.packer, p.start, p.end, p.product, p.quantity), p.sources)
        for filling in self.fillings:
            batch = filling.batch
            link(filling.making, batch.sources)
            for p in batch.packs if batch.draws is None else batch.draws:
                pack = self._task("pack", p.packer, p.start, p.end, p.product, p.quantity)
                _draw(filling, pack, p.quantity * recipes.get(p.product, {}).get(batch.product, 1.0))
                yield pack

    def _claim_stock(self) -> list[InitialTank]:
        """Gives each batch without a mixer its row of `initial_tanks`, and returns the rows that are left."""
        rows = defaultdict(list)
        for row in self.facts.stock:
            rows[row.product].append(row)
        opening = [filling for filling in self.fillings if not filling.making.line]
        # Outside tanks, only its quantity and its age tell one batch from another.
        for exactly in (True, False):
            for filling in (filling for filling in opening if filling.row is None):
                batch, own = filling.batch, rows[filling.batch.product]
                for place, row in enumerate(own):
                    is_there = row.tank == batch.tank or (filling.storage != "tank" and not batch.tank)
                    is_alike = same_quantity(row.quantity, batch.quantity) and same_time(row.mixed_at, batch.mix_end)
                    if is_there and (is_alike or not exactly):
                        filling.row = own.pop(place)
                        break
        return [row for own in rows.values() for row in own]

    def name(self, task: LineTask) -> str:
        if task.kind == "clean":
            return f"the cleaning of {task.line} at {self.facts.at(task.start)}"
        if task.made:
            return batch_name(task.made.batch)
        batch = task.draws[0].source.batch if len(task.draws) == 1 else None
        if batch and task.material == batch.product:
            return batch_name(batch)
        source = f" from batch {batch.name}" if batch and batch.name else ""
        return f"the pack of {task.material}{source} at {self.facts.at(task.start)}"

    def thrown_away(self, filling: Filling) -> float:
        """Of the batches of products without a base, only history can be, and only as far as the start says."""
        is_begun = filling.making.past and filling.batch.product in self.facts.products
        return self.start.waste_of(filling.batch) if self.start and is_begun else 0.0

    def split(self, task: LineTask, made: float, stop: float, restart: float) -> None:
        """Makes two of a task that runs on past `--now`: what is history, and what is held to the rules."""
        done, draws = replace(task, end=stop, quantity=made, past=True, made=None, draws=[]), task.draws
        share, task.draws = made / task.quantity if task.quantity else 0.0, []
        for draw in draws:
            draw.source.draws.remove(draw)
            _draw(draw.source, task, draw.quantity * (1 - share))
            if made:
                _draw(draw.source, done, draw.quantity * share)
        task.start, task.quantity, task.done_before = restart, task.quantity - made, made
        if made:
            (self.packs if task.kind == "pack" else self.makings).append(done)
        self.packs.sort(key=_BY_TIME)

    @property
    def tasks(self) -> list[LineTask]:
        return [*self.makings, *self.packs, *self.cleanings]

    @cached_property
    def work(self) -> list[LineTask]:
        """The tasks that make something on a line."""
        return [*(task for task in self.makings if task.line), *self.packs]

    @cached_property
    def new_work(self) -> list[LineTask]:
        return [task for task in self.work if not task.past]

    @cached_property
    def new_fillings(self) -> list[Filling]:
        return [task.made for task in self.new_work if task.made]

    @cached_property
    def new_draws(self) -> list[Draw]:
        return [draw for task in self.new_work for draw in task.draws]

    @cached_property
    def opening_tasks(self) -> list[LineTask]:
        """The time that a line spends on opening stock which it is still making, or which stays in it."""
        return [
            LineTask("mix", line, 0.0, max(0.0, f.making.end), f.batch.product, made=f, past=True)
            for f in sorted(self.fillings, key=lambda filling: filling.making.end)
            if f.row and (line := f.row.mixer or (f.row.tank if f.storage == "line" else None))
        ]

    @cached_property
    def on_line(self) -> dict[str, list[LineTask]]:
        """Batches and packs, in order."""
        return _grouped([*self.opening_tasks, *sorted(self.work, key=_BY_TIME)], "line")

    @cached_property
    def cleanings_of(self) -> dict[str, list[LineTask]]:
        return _grouped(self.cleanings, "line")

    @cached_property
    def packs_of(self) -> dict[str, list[LineTask]]:
        return _grouped(self.packs, "material")

    def is_in_sequence(self, task: LineTask) -> bool:
        """Whether all that comes before a task on its line is known."""
        return self.whole_until is None or (task.kind == "mix" and task.start < self.whole_until)

    @cached_property
    def listed_changeovers(self) -> dict[str, list[float]]:
        return self.schedule.changeover_starts()

    @cached_property
    def transitions(self) -> list[Change]:
        return list(self._transitions())

    def _transitions(self) -> Iterator[Change]:
        between, opening = self.facts.changeovers.between, set(self.opening_tasks)
        for name, line in self.facts.lines.items():
            last, free = line.last_product, 0.0
            for task in self.on_line.get(name, ()):
                needs_one = last is not None and any(needed := between(name, last, task.material))
                if last and needs_one and task not in opening and self.is_in_sequence(task):
                    yield self._change(last, free, task, needed)
                last, free = task.material, task.freed

    def _change(self, last: str, free: float, task: LineTask, needed: Transition) -> Change:
        start = self.start.changeover_start(task.line, free, task.material) if self.start else free
        if task.past:
            return Change(last, free, free if start > task.start else start, task, needed, start)
        starts = self.listed_changeovers.get(task.line, ())
        place = bisect_left(starts, free - TIME_TOLERANCE)
        if place == len(starts) or later(starts[place], task.start):
            return Change(last, free, start, task, needed, None)
        listed = starts[place]
        # Where no changeover holds anything, its time is only a wish.
        left = math.inf if self.facts.times_changeovers else self.facts.open[task.line].between(listed, task.start)
        return Change(last, free, start if later(needed.hours, left) else max(start, listed), task, needed, listed)


def _draw(source: Filling, task: LineTask, quantity: float) -> None:
    draw = Draw(source, task, quantity)
    source.draws.append(draw)
    task.draws.append(draw)
    source.emptied = max(source.emptied, task.drawn_until)


def _grouped(tasks: list[LineTask], field: str) -> dict[str, list[LineTask]]:
    groups, key = defaultdict(list), attrgetter(field)
    for task in tasks:
        groups[key(task)].append(task)
    return dict(groups)
