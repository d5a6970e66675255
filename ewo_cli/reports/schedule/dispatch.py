"""What each line does, and what each tank is rid of, in order: the lists for the factory floor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ewo_cli.files.writer import Sheet, time_text
from ewo_cli.reports.page import Column, Grid, filled_grid
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.tasks import Task
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.reports.schedule.washes import Washes
from ewo_cli.reports.wording import amount, hours
from ewo_cli.scheduling.solution import TIME_TOLERANCE

# After a longer wait, a run goes on in a row of its own.
_LONGEST_WAIT_HOURS = 0.5
# The list of what is thrown away or kept of the batches that are in no tank or line.
FREE_STORAGE = "Free storage"


@dataclass(frozen=True)
class DispatchStep:
    start: float
    end: float
    task: str
    product: str | None = None
    quantity: float | None = None
    batch: Task | None = None  # that is made, held or thrown away; for a pack, the one that it draws on
    notes: Sequence[str] = ()
    work: Task | None = None

    @property
    def takes(self) -> list[tuple[str, float]]:
        """What it draws, beside `batch`."""
        if self.work is None:
            return []
        draws = (draw for draw in self.work.inputs if draw.source is not self.batch)
        return [*((f"{d.source.item} ({d.source.address})", d.quantity) for d in draws), *self.work.materials.items()]


def _pause(timeline: Timeline, line: str, start: float, end: float) -> list[str]:
    closed = end - start - timeline.calendars[line].open_between(start, end)
    return [f"pauses for {hours(closed)} of downtime"] if closed > TIME_TOLERANCE else []


def _work(timeline: Timeline, task: Task) -> DispatchStep:
    batch = task if not task.is_pack else task.inputs[0].source if len(task.inputs) == 1 else None
    notes = [
        task.opening and "under way at hour 0",
        task.is_pack and batch and batch.opening and "opening stock",
        task.fixed and f"{task.fixed * 60:g} min fixed",
        task.outputs and f"for {task.drawers}",
        task.waste and f"{amount(task.waste)} is waste",
        task.kept and f"{amount(task.kept)} is closing stock",
        *(_pause(timeline, task.line, task.start, task.end) if timeline.pauses(task) else ()),
    ]
    told = [note for note in notes if note and isinstance(note, str)]
    return DispatchStep(task.start, task.end, timeline.stage[task.line], task.item, task.quantity, batch, told, task)


def _afterwards(timeline: Timeline, batch: Task) -> Iterator[DispatchStep]:
    """What becomes of a batch in the place that holds it."""
    made, end = max(0.0, batch.end), batch.emptied
    if batch.place in timeline.stage and end > made + TIME_TOLERANCE:
        note = "blocks the line" + (f" until drawn by {batch.drawers}" if batch.outputs and not batch.kept else "")
        yield DispatchStep(made, end, "hold", batch.item, batch.quantity, batch, [note])
    if batch.waste:
        yield DispatchStep(end, end, "waste", batch.item, batch.waste, batch, ["throw it away"])
    if batch.kept:
        yield DispatchStep(end, end, "keep", batch.item, batch.kept, batch, ["closing stock"])


def steps_by_line(timeline: Timeline) -> dict[str, list[DispatchStep]]:
    steps: dict[str, list[DispatchStep]] = defaultdict(list)
    for task in timeline.tasks:
        if task.line:
            steps[task.line].append(_work(timeline, task))
        steps[task.place or FREE_STORAGE] += _afterwards(timeline, task)
    washes = Washes(timeline)
    for change in timeline.report.changeovers:
        notes = [f"{change.hours * 60:g} min, from {change.before}", *washes.of_changeover(change)]
        notes += _pause(timeline, change.line, change.start, change.end)
        steps[change.line].append(DispatchStep(change.start, change.end, "changeover", change.after, notes=notes))
    for cleaning in timeline.schedule.cleanings:
        notes = washes.of_cleaning(cleaning)
        steps[cleaning.line].append(DispatchStep(cleaning.start, cleaning.end, "clean", notes=notes))
    lines = (line for line in (*timeline.lines, *timeline.tanks, FREE_STORAGE) if steps[line])
    return {line: sorted(steps[line], key=lambda step: (round(step.start, 6), round(step.end, 6))) for line in lines}


def dispatch_sheet(timeline: Timeline, steps: dict[str, list[DispatchStep]]) -> Sheet:
    def tank(step: DispatchStep) -> str | None:
        return step.batch.place if step.batch and step.batch.place in timeline.tanks else None

    def note(step: DispatchStep) -> str | None:
        return "; ".join([*(f"takes {amount(size)} of {name}" for name, size in step.takes), *step.notes]) or None

    columns = ["line", "step", "start", "end", "task", "product", "batch", "quantity", "tank", "note"]
    columns += ["start_time", "end_time"] if timeline.plant.start else []
    rows = [
        (
            *(line, number, step.start, step.end, step.task, step.product, step.batch and step.batch.name),
            *(step.quantity, tank(step), note(step), timeline.moment(step.start), timeline.moment(step.end)),
        )
        for line, own in steps.items()
        for number, step in enumerate(own, 1)
    ]
    return Sheet(columns, [row[: len(columns)] for row in rows])


def _by_run(timeline: Timeline, line: str, steps: list[DispatchStep]) -> list[list[DispatchStep]]:
    """Packs of one product that flow on share a row. Each batch, and each load of a vessel, has its own."""

    def flows(step: DispatchStep) -> bool:
        return bool(step.work and step.work.is_pack and step.work.fixed is None and len(step.work.inputs) <= 1)

    rows: list[list[DispatchStep]] = []
    for step in steps:
        last = rows[-1][-1] if rows else None
        goes_on = last is not None and flows(last) and flows(step) and last.product == step.product
        if last and goes_on and timeline.calendars[line].open_between(last.end, step.start) <= _LONGEST_WAIT_HOURS:
            rows[-1].append(step)
        else:
            rows.append([step])
    return rows


def _batches(timeline: Timeline, run: list[DispatchStep]) -> str | None:
    """A line for each step, so that an operator sees when to switch."""

    def briefly(time: float) -> str:
        return f"{moment:%a} {time_text(moment)}" if (moment := timeline.moment(time)) else timeline.when(time)

    lines = [
        step.batch.address + (f": {amount(step.quantity or 0)} from {briefly(step.start)}" if run[1:] else "")
        for step in run
        if step.batch
    ]
    return "\n".join(lines) or None


def _takes(run: list[DispatchStep]) -> str | None:
    totals: dict[str, float] = defaultdict(float)
    for name, quantity in (each for step in run for each in step.takes):
        totals[name] += quantity
    return "\n".join(f"{amount(quantity)} of {name}" for name, quantity in totals.items()) or None


def _note(timeline: Timeline, line: str, run: list[DispatchStep]) -> str | None:
    return "; ".join(_pause(timeline, line, run[0].start, run[-1].end) if run[1:] else run[0].notes) or None


def _status(timeline: Timeline, run: list[DispatchStep]) -> str | None:
    """Tells how far a row has come by the time of `--now`."""
    if timeline.now is None or run[0].start >= timeline.now - TIME_TOLERANCE:
        return None
    return "done" if run[-1].end <= timeline.now + TIME_TOLERANCE else "under way"


def dispatch_list(timeline: Timeline, line: str, steps: list[DispatchStep]) -> Grid:
    runs, numbers, done = _by_run(timeline, line, steps), [], 0
    for run in runs:
        numbers.append(f"{done + 1}-{done + len(run)}" if run[1:] else str(done + 1))
        done += len(run)
    in_tanks = all(step.batch.place in timeline.tanks for step in steps if step.batch)
    columns: dict[Column, list[Any]] = {
        Column("Step"): numbers,
        Column("Status"): [_status(timeline, run) for run in runs],
        Column("Task"): [run[0].task for run in runs],
        Column("Product"): [run[0].product for run in runs],
        **times(timeline, "Start", (run[0].start for run in runs)),
        **times(timeline, "End", (run[-1].end for run in runs)),
        Column("Quantity", "amount"): [sum(step.quantity or 0 for step in run) or None for run in runs],
        Column("Tank" if in_tanks else "Batch"): [_batches(timeline, run) for run in runs],
        Column("Takes"): list(map(_takes, runs)),
        Column("Note"): [_note(timeline, line, run) for run in runs],
    }
    return filled_grid(line, columns, handout=True)
