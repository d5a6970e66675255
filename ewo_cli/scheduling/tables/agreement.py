"""Where draws.csv and changeovers.csv say something else than follows from the tasks.

A schedule holds only which batches a task draws on and when a changeover starts, so the check never sees the rest.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from ewo_cli.scheduling.check import DrawDone, Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import PIN_TOLERANCE
from ewo_cli.scheduling.tables.entries import Durations, Entries, TaskEntry
from ewo_cli.scheduling.wording import amount, duration, moment


def disagreements(plant: Plant, entries: Entries, schedule: Schedule, report: Report) -> list[str]:
    """For a schedule that breaks no rule."""
    return [*_of_draws(plant, entries, schedule, report), *_of_changeovers(plant, entries, report)]


def _of_draws(plant: Plant, entries: Entries, schedule: Schedule, report: Report) -> Iterator[str]:
    numbers = dict(zip(((p.packer, p.start) for p in schedule.packs), schedule.pack_numbers, strict=True))
    due: dict[tuple[str, str], list[DrawDone]] = defaultdict(list)
    for draw in report.draws:
        due[draw.by, draw.number].append(draw)
    for task in (task for task in (*entries.mixings, *entries.packs) if task.draws is not None):
        key = ("batch", task.name) if task.task == "mix" else ("pack", numbers[task.line or "", task.start])
        listed = defaultdict(list)
        for row in task.draws or ():
            listed[row.ingredient, row.batch].append(row)
        for draw in due[key]:
            if not (rows := listed.pop((draw.ingredient, draw.batch), [])):
                what = f"{amount(draw.quantity)} of {draw.ingredient}"
                yield f"{task.place}: {_name(task)} takes {what}, but draws.csv has no row for that."
            elif more(total := math.fsum(row.quantity for row in rows), draw.quantity) or more(draw.quantity, total):
                needs = f"{_name(task)} needs {amount(draw.quantity)}"
                yield f"{rows[0].place}: this draws {amount(total)} of {draw.ingredient}, but {needs}."
            # Whoever moves a task need not move its draws too.
            for row in rows if not task.edited else ():
                if _differs(row.start, draw.start) or _differs(row.end, draw.end):
                    when = f"from {moment(plant, draw.start)} to {moment(plant, draw.end)}"
                    when = when if draw.end > draw.start else f"at its start, {moment(plant, draw.start)}"
                    yield f"{row.place}: {_name(task)} draws {draw.ingredient} {when}. To move a draw, move its task."
        for row, *_ in listed.values():
            source = f"from batch {row.batch}" if row.batch else "as a material"
            yield f"{row.place}: {_name(task)} takes no {row.ingredient} {source}."


def _of_changeovers(plant: Plant, entries: Entries, report: Report) -> Iterator[str]:
    durations, done = Durations(plant), defaultdict(list)
    for change in report.changeovers:
        done[change.line].append(change)
    for row in (row for row in entries.changeovers if row.end is not None and row.line in done):
        worked = durations.calendars[row.line].open_between
        own = (c for c in done[row.line] if abs(worked(row.start, c.start)) <= PIN_TOLERANCE / 60)
        if (found := max(own, key=lambda c: c.hours, default=None)) is None:
            continue
        if _differs(hours := worked(row.start, row.end or 0.0), found.hours):
            needs = f"that from {found.before} to {found.after} takes {duration(found.hours, hours)}"
            yield f"{row.place}: this changeover lasts {duration(hours, found.hours)} of open time, but {needs}."


def _name(task: TaskEntry) -> str:
    return f"batch {task.name} ({task.product})" if task.task == "mix" else f"pack {task.number} ({task.product})"


def _differs(given: float | None, hours: float) -> bool:
    return given is not None and abs(given - hours) > PIN_TOLERANCE
