"""What each line does, and what each tank is rid of, in order: the lists for the factory floor."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ewo_cli.files.writer import Sheet, time_text
from ewo_cli.reports.page import Column, Grid
from ewo_cli.reports.schedule.columns import grid_of, times
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.wording import amount, hours
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Pack

# After a longer wait, a run goes on in a row of its own.
_LONGEST_WAIT_HOURS = 0.5


@dataclass(frozen=True)
class DispatchStep:
    start: float
    end: float
    task: str
    product: str | None = None
    quantity: float | None = None
    batch: Batch | None = None
    note: str | None = None


def _pause(timeline: Timeline, line: str, start: float, end: float) -> list[str]:
    closed = end - start - timeline.calendars[line].open_between(start, end)
    return [f"pauses for {hours(closed)} of downtime"] if closed > TIME_TOLERANCE else []


def _packing(timeline: Timeline, pack: Pack, batch: Batch | None) -> DispatchStep:
    notes = ["opening stock"] if batch and batch.mixer is None else []
    notes += _pause(timeline, pack.packer, pack.start, pack.end)
    return DispatchStep(pack.start, pack.end, "pack", pack.product, pack.quantity, batch, "; ".join(notes) or None)


def _mixing(timeline: Timeline, batch: Batch) -> DispatchStep:
    packers, waste = ", ".join(dict.fromkeys(pack.packer for pack in batch.packs)), timeline.waste(batch)
    notes = filter(None, [packers and f"for {packers}", f"{amount(waste)} is waste" if waste else ""])
    return DispatchStep(batch.tank_start, batch.mix_end, "mix", batch.product, batch.quantity, batch, "; ".join(notes))


def steps_by_line(timeline: Timeline) -> dict[str, list[DispatchStep]]:
    steps: dict[str, list[DispatchStep]] = defaultdict(list)
    for change in timeline.report.changeovers:
        notes = [f"{change.hours * 60:g} min, from {change.before}"]
        notes += _pause(timeline, change.line, change.start, change.end)
        steps[change.line].append(
            DispatchStep(change.start, change.end, "changeover", change.after, note="; ".join(notes))
        )
    for cleaning in timeline.schedule.cleanings:
        steps[cleaning.line].append(DispatchStep(cleaning.start, cleaning.end, "clean"))
    for pack in timeline.schedule.direct_packs:
        steps[pack.packer].append(_packing(timeline, pack, None))
    for batch in timeline.schedule.batches:
        if batch.mixer is not None:
            steps[batch.mixer].append(_mixing(timeline, batch))
        for pack in batch.packs:
            steps[pack.packer].append(_packing(timeline, pack, batch))
        if waste := timeline.waste(batch):
            time = timeline.emptied(batch)
            steps[batch.tank].append(DispatchStep(time, time, "waste", batch.product, waste, batch, "throw it away"))
    lines = (line for line in (*timeline.mixers, *timeline.packers, *timeline.tanks) if line in steps)
    return {line: sorted(steps[line], key=lambda step: (round(step.start, 6), step.end)) for line in lines}


def dispatch_sheet(timeline: Timeline, steps: dict[str, list[DispatchStep]]) -> Sheet:
    columns = ["line", "step", "start", "end", "task", "product", "batch", "quantity", "tank", "note"]
    columns += ["start_time", "end_time"] if timeline.plant.start else []
    rows = [
        (
            *(line, number, step.start, step.end, step.task, step.product, step.batch and step.batch.name),
            *(step.quantity, step.batch and step.batch.tank, step.note),
            *(timeline.moment(step.start), timeline.moment(step.end)),
        )
        for line, own in steps.items()
        for number, step in enumerate(own, 1)
    ]
    return Sheet(columns, [row[: len(columns)] for row in rows])


def _by_run(timeline: Timeline, line: str, steps: list[DispatchStep]) -> list[list[DispatchStep]]:
    """Packs of one product that follow one another share a row."""
    rows: list[list[DispatchStep]] = []
    for step in steps:
        last = rows[-1][-1] if rows else None
        goes_on = last is not None and last.task == step.task == "pack" and last.product == step.product
        if last and goes_on and timeline.calendars[line].open_between(last.end, step.start) <= _LONGEST_WAIT_HOURS:
            rows[-1].append(step)
        else:
            rows.append([step])
    return rows


def _tanks(timeline: Timeline, run: list[DispatchStep]) -> str | None:
    """A line for each step, so that an operator sees when to switch."""

    def briefly(time: float) -> str:
        return f"{moment:%a} {time_text(moment)}" if (moment := timeline.moment(time)) else timeline.when(time)

    lines = [
        f"{step.batch.tank}, batch {step.batch.name}"
        + (f": {amount(step.quantity or 0)} from {briefly(step.start)}" if run[1:] else "")
        for step in run
        if step.batch
    ]
    return "\n".join(lines) or None


def _note(timeline: Timeline, line: str, run: list[DispatchStep]) -> str | None:
    return "; ".join(_pause(timeline, line, run[0].start, run[-1].end)) or None if run[1:] else run[0].note


def dispatch_list(timeline: Timeline, line: str, steps: list[DispatchStep]) -> Grid:
    runs, numbers, done = _by_run(timeline, line, steps), [], 0
    for run in runs:
        numbers.append(f"{done + 1}-{done + len(run)}" if run[1:] else str(done + 1))
        done += len(run)
    columns: dict[Column, list[Any]] = {
        Column("Step"): numbers,
        Column("Task"): [run[0].task for run in runs],
        Column("Product"): [run[0].product for run in runs],
        **times(timeline, "Start", (run[0].start for run in runs)),
        **times(timeline, "End", (run[-1].end for run in runs)),
        Column("Quantity", "amount"): [sum(step.quantity or 0 for step in run) or None for run in runs],
        Column("Tank"): [_tanks(timeline, run) for run in runs],
        Column("Note"): [_note(timeline, line, run) for run in runs],
    }
    return grid_of(line, columns, handout=True)
