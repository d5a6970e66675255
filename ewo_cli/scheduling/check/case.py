"""A schedule laid out for the rules: as tasks on lines and batches in tanks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

from ewo_cli.scheduling.check.changeovers import Transition
from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.instance.schema import Task as Kind
from ewo_cli.scheduling.solution import Batch, Pack, Schedule
from ewo_cli.scheduling.start import Start

_BY_TIME = attrgetter("start", "end")


def batch_name(batch: Batch) -> str:
    return f"batch {batch.name} ({batch.product})" if batch.name else f"a batch of {batch.product}"


@dataclass(slots=True, eq=False)
class LineTask:
    """A line's time on one mixing, pack or cleaning. The mixing of opening stock has no line."""

    kind: Kind
    line: str
    start: float
    end: float
    material: str = ""
    quantity: float = 0.0
    batch: Batch | None = None
    past: bool = False  # it began before `--now`, and so is not held to the rules


@dataclass(slots=True, eq=False)
class Filling:
    """A batch in its tank."""

    batch: Batch
    mixing: LineTask
    packs: list[LineTask]
    emptied: float


class Change(NamedTuple):
    """A task that needs a changeover."""

    last: str  # what its line ran before
    free: float  # when that ended
    start: float  # the earliest that the changeover can begin
    task: LineTask
    needed: Transition


def _packing(pack: Pack, batch: Batch | None) -> LineTask:
    return LineTask("pack", pack.packer, pack.start, pack.end, pack.product, pack.quantity, batch)


def _filling(b: Batch) -> Filling:
    mixing = LineTask("mix", b.mixer or "", b.tank_start, b.mix_end, b.product, b.quantity, b)
    if b.draws is None:
        packs = [LineTask("pack", b.packer or "", b.pack_start, b.pack_end, b.product, b.quantity, b)]
        return Filling(b, mixing, packs, b.pack_end)
    packs = [_packing(pack, b) for pack in b.draws]
    return Filling(b, mixing, packs, max([0.0, b.mix_end, *(pack.end for pack in packs)]))


class Case:
    def __init__(self, facts: Facts, schedule: Schedule, start: Start | None = None) -> None:
        self.facts, self.plant, self.schedule, self.start = facts, facts.plant, schedule, start
        self.now = 0.0 if start is None or start.now is None else max(0.0, start.now)
        self.fillings = [_filling(batch) for batch in schedule.batches]
        self.packs = [_packing(pack, None) for pack in schedule.direct_packs]
        self.packs += chain.from_iterable(filling.packs for filling in self.fillings)
        self.packs.sort(key=_BY_TIME)
        self.cleanings = sorted((LineTask("clean", c.line, c.start, c.end) for c in schedule.cleanings), key=_BY_TIME)
        self.warnings: list[str] = []

    def name(self, task: LineTask) -> str:
        if task.kind == "clean":
            return f"the cleaning of {task.line} at {self.facts.at(task.start)}"
        if task.batch and (task.kind == "mix" or task.material == task.batch.product):
            return batch_name(task.batch)
        source = f" from batch {task.batch.name}" if task.batch and task.batch.name else ""
        return f"the pack of {task.material}{source} at {self.facts.at(task.start)}"

    def thrown_away(self, filling: Filling) -> float:
        """Of the batches of products without a base, only history can be, and only as far as the start says."""
        is_begun = filling.batch.product in self.facts.products and filling.mixing.past
        return self.start.waste_of(filling.batch) if self.start and is_begun else 0.0

    def split(self, pack: LineTask, packed: float, stop: float, restart: float) -> None:
        """Makes two of a pack that runs on past `--now`: what is history, and what is held to the rules."""
        done = replace(pack, end=stop, quantity=packed, past=True)
        pack.start, pack.quantity = restart, pack.quantity - packed
        for packs in (self.packs, *(filling.packs for filling in self.fillings if pack in filling.packs)):
            packs[:] = sorted([*packs, done] if packed else packs, key=_BY_TIME)

    @property
    def tasks(self) -> list[LineTask]:
        return [*(filling.mixing for filling in self.fillings), *self.packs, *self.cleanings]

    @cached_property
    def new_mixings(self) -> list[Filling]:
        return [filling for filling in self.fillings if filling.mixing.line and not filling.mixing.past]

    @cached_property
    def new_packs(self) -> list[LineTask]:
        return [pack for pack in self.packs if not pack.past]

    @cached_property
    def on_line(self) -> dict[str, list[LineTask]]:
        """Mixings and packs, in order."""
        mixings = sorted((filling.mixing for filling in self.fillings if filling.mixing.line), key=_BY_TIME)
        return _grouped([*mixings, *self.packs], "line")

    @cached_property
    def cleanings_of(self) -> dict[str, list[LineTask]]:
        return _grouped(self.cleanings, "line")

    @cached_property
    def packs_of(self) -> dict[str, list[LineTask]]:
        return _grouped(self.packs, "material")

    @cached_property
    def transitions(self) -> list[Change]:
        return list(self._transitions())

    def _transitions(self) -> Iterator[Change]:
        between = self.facts.changeovers.between
        for name, line in self.facts.lines.items():
            last, free = line.last_product, 0.0
            for task in self.on_line.get(name, ()):
                if last is not None and any(needed := between(name, last, task.material)):
                    start = self.start.changeover_start(name, free, task.material) if self.start else free
                    yield Change(last, free, free if task.past and start > task.start else start, task, needed)
                last, free = task.material, task.end


def _grouped(tasks: list[LineTask], field: str) -> dict[str, list[LineTask]]:
    groups, key = defaultdict(list), attrgetter(field)
    for task in tasks:
        groups[key(task)].append(task)
    return dict(groups)
