"""The state in which decided work leaves each line."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ewo_cli.scheduling.check import ChangeoverDone
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.schema import Line
from ewo_cli.scheduling.roll.cut import Cut, Task
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Cleaning


@dataclass(frozen=True)
class LineState:
    """Its times are those of the old schedule."""

    last_product: str | None
    cleaned: float
    busy_until: float  # with anything but a last batch that `initial_tanks` tells of
    cleanings: list[Cleaning]  # those that are decided
    changeovers: list[ChangeoverDone]


def line_states(cut: Cut) -> dict[str, LineState]:
    changeovers = Changeovers(cut.plant)
    return {line.line: _state(cut, line, changeovers) for line in cut.plant.lines}


def _state(cut: Cut, line: Line, changeovers: Changeovers) -> LineState:
    name, tasks = line.line, cut.on_line[line.line]
    decided = [task for task in tasks if task.decided]
    last, following = decided[-1].item if decided else line.last_product, tasks[len(decided) :]
    cleanings = sorted((each for each in cut.schedule.cleanings if each.line == name), key=lambda each: each.start)
    busy = max([cut.time, line.busy_until or 0.0, *_ends(cut, decided)])
    begun_by = max([cut.time, *(task.start for task in decided)]) - TIME_TOLERANCE
    own = [each for each in cut.report.changeovers if each.line == name]
    free = max([0.0, *(task.end for task in decided)])
    done = [each for each in own if decided and each.start <= decided[-1].start + TIME_TOLERANCE]
    done = [each for each in done if each.start < free - TIME_TOLERANCE]
    busy = max([busy, *(each.end for each in cleanings if each.start < begun_by)])
    if following and last is not None and not any(task.share_left for task in decided):
        task, kinds = following[0], cut.plant.materials
        needs, pair = changeovers.of[name], (kinds.index(last), kinds.index(task.item))
        change = next((each for each in own[len(done) :] if each.start <= task.start + TIME_TOLERANCE), None)
        between = [each for each in cleanings if free - TIME_TOLERANCE <= each.start <= task.start]
        washes = between if needs.clean[pair] and line.clean_hours else []
        is_washed = bool(washes) and washes[-1].start < begun_by
        if is_washed or (change and _has_begun(cut, change, task, busy)):
            busy = max([busy, *([change.end] if change and change.hours else []), *(w.end for w in washes[:1])])
            begun_by = max(begun_by, busy - TIME_TOLERANCE)
            busy = max([busy, *(each.end for each in between if each.start < begun_by)])
            done += [change] if change else []
            # A mixer that changes over even between two batches of one base must not do so once more.
            again = (pair[1], pair[1])
            last = None if needs.hours[again] or needs.cost[again] or needs.clean[again] else task.item
    cleanings = [each for each in cleanings if each.start < begun_by]
    cleaned = max([-line.hours_since_clean, *(each.end for each in cleanings)])
    return LineState(last, cleaned, busy, cleanings, done)


def _ends(cut: Cut, decided: list[Task]) -> Iterator[float]:
    for task in decided:
        if task.made is None:
            yield task.until
        elif not (task is decided[-1] and cut.is_carried(task.made)):
            yield task.made.stored.emptied if task.made.stored.storage == "line" else task.until


def _has_begun(cut: Cut, change: ChangeoverDone, task: Task, ready: float) -> bool:
    """A changeover without times of its own lies anywhere between its tasks, so it waits for as long as it can."""
    if "changeover" in cut.plant.needs.column("task"):
        return change.hours > 0 and change.start < ready - TIME_TOLERANCE
    left = cut.calendars[task.line].open_between(ready, task.start)
    return left < change.hours - TIME_TOLERANCE
