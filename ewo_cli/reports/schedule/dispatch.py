"""What each line does, in order: the lists for the factory floor."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from ewo_cli.files.writer import Sheet
from ewo_cli.reports.page import Column, Grid
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import hours
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch


@dataclass(frozen=True)
class Step:
    start: float
    end: float
    task: str
    product: str | None = None
    batch: Batch | None = None
    note: str | None = None


def _pause(timeline: Timeline, line: str, start: float, end: float) -> list[str]:
    closed = end - start - timeline.calendars[line].open_between(start, end)
    return [f"pauses for {hours(closed)} of downtime"] if closed > TIME_TOLERANCE else []


def steps_by_line(timeline: Timeline) -> dict[str, list[Step]]:
    steps: dict[str, list[Step]] = defaultdict(list)
    for change in timeline.report.changeovers:
        notes = [
            f"{change.hours * 60:g} min, from {change.before}",
            *_pause(timeline, change.line, change.start, change.end),
        ]
        steps[change.line].append(Step(change.start, change.end, "changeover", change.after, note="; ".join(notes)))
    for cleaning in timeline.schedule.cleanings:
        steps[cleaning.line].append(Step(cleaning.start, cleaning.end, "clean"))
    for batch in timeline.schedule.batches:
        notes = _pause(timeline, batch.packs[0].packer, batch.pack_start, batch.pack_end)
        if batch.mixer is None:
            notes.insert(0, "opening stock")
        else:
            steps[batch.mixer].append(
                Step(batch.tank_start, batch.mix_end, "mix", batch.product, batch, f"for {batch.packer}")
            )
        steps[batch.packs[0].packer].append(
            Step(batch.pack_start, batch.pack_end, "pack", batch.product, batch, "; ".join(notes) or None)
        )
    lines = (line for line in (*timeline.mixers, *timeline.packers) if line in steps)
    return {line: sorted(steps[line], key=lambda step: (step.start, step.end)) for line in lines}


def _what(step: Step) -> tuple[object, ...]:
    batch = step.batch
    return (step.task, step.product, *((batch.name, batch.quantity, batch.tank) if batch else (None,) * 3), step.note)


def dispatch_sheet(timeline: Timeline, steps: dict[str, list[Step]]) -> Sheet:
    columns = ["line", "step", "start", "end", "task", "product", "batch", "quantity", "tank", "note"]
    columns += ["start_time", "end_time"] if timeline.plant.start else []
    rows = [
        (line, number, step.start, step.end, *_what(step), timeline.moment(step.start), timeline.moment(step.end))
        for line, own in steps.items()
        for number, step in enumerate(own, 1)
    ]
    return Sheet(columns, [row[: len(columns)] for row in rows])


def dispatch_list(timeline: Timeline, line: str, steps: list[Step]) -> Grid:
    columns = [Column("Start", "clock"), Column("End", "clock")] if timeline.plant.start else []
    columns += [Column("From hour", "hours"), Column("To hour", "hours"), Column("Task"), Column("Product")]
    columns += [Column("Batch"), Column("Quantity", "amount"), Column("Tank"), Column("Note")]
    rows = [
        (timeline.moment(step.start), timeline.moment(step.end), step.start, step.end, *_what(step)) for step in steps
    ]
    return Grid(line, columns, [row[-len(columns) :] for row in rows], handout=True)
