"""A schedule as tasks that draw on one another, which is all that its reports know of routes."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from ewo_cli.reports.results import ScheduleResult


@dataclass(eq=False, repr=False)
class Task:
    """Work on one line that makes one batch or one pack. A batch from `initial_tanks` counts as one too."""

    name: str  # the batch's, or the pack's number
    item: str
    quantity: float
    line: str  # empty for a batch that was made before hour 0
    start: float
    end: float
    fixed: float | None  # the hours of a batch vessel; None where work flows
    is_pack: bool = False
    inputs: list[Draw] = field(default_factory=list)
    materials: dict[str, float] = field(default_factory=dict)
    # Of a batch:
    outputs: list[Draw] = field(default_factory=list)
    opening: bool = False
    place: str = ""  # its tank, or the line that it stays in; empty if it is stored free
    ready: float = 0.0  # when it has aged
    emptied: float = 0.0
    waste: float = 0.0
    kept: float = 0.0  # as closing stock

    @property
    def yields_from(self) -> float:
        return min(self.end, self.start + (self.fixed or 0.0))

    @property
    def title(self) -> str:
        return f"{'pack' if self.is_pack else 'batch'} {self.name} of {self.item}"

    @property
    def address(self) -> str:
        """Where an operator finds the batch."""
        return f"{self.place}, batch {self.name}" if self.place else f"batch {self.name}"

    @property
    def drawers(self) -> str:
        return ", ".join(dict.fromkeys(draw.by.line for draw in self.outputs))


class Draw(NamedTuple):
    source: Task
    by: Task
    quantity: float
    start: float
    end: float


def tasks_of(result: ScheduleResult) -> tuple[list[Task], list[Task]]:
    """The batches as the schedule lists them, and the packs in order of their starts."""
    plant, schedule, report = result.instance, result.schedule, result.report
    vessels = (row for row in plant.rates if row.batch_minutes is not None) if plant.rates.has("batch_minutes") else ()
    fixed = {(row.line, row.product): (row.batch_minutes or 0.0) / 60 for row in vessels}
    batches = []
    for batch, found in zip(schedule.batches, report.batches, strict=True):
        batches.append(
            Task(
                *(batch.name, batch.product, batch.quantity, found.line, batch.tank_start, batch.mix_end),
                fixed.get((batch.mixer or "", batch.product)),
                opening=batch.mixer is None,
                place=found.place,
                ready=found.aged,
                emptied=found.emptied,
                waste=found.waste,
                kept=found.kept,
            )
        )
    packs = [
        Task(name, p.product, p.quantity, p.packer, p.start, p.end, fixed.get((p.packer, p.product)), is_pack=True)
        for name, p in zip(schedule.pack_numbers, schedule.packs, strict=True)
    ]
    named = {"batch": {task.name: task for task in batches}, "pack": {task.name: task for task in packs}}
    # An edited table may give two batches one name, where each has its pack in its own row.
    holder = {(p.packer, p.start): task for b, task in zip(schedule.batches, batches, strict=True) for p in b.packs}
    materials = set(plant.deliveries.column("material"))
    for each in report.draws:
        task = named[each.by][each.number]
        if each.ingredient in materials:
            task.materials[each.ingredient] = each.quantity
            continue
        source = (task.is_pack and holder.get((task.line, task.start))) or named["batch"][each.batch]
        task.inputs.append(draw := Draw(source, task, each.quantity, each.start, each.end))
        source.outputs.append(draw)
    for task in batches:
        task.outputs.sort(key=attrgetter("start", "end"))
    return batches, packs
