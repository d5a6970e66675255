"""The rules for what follows what on a line: changeovers and cleanings."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later, same_time
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import duration


def one_task_on_a_line(case: Case) -> Iterator[str]:
    for line in case.facts.lines:
        tasks = case.on_line.get(line, [])
        if line in case.cleanings_of:
            tasks = sorted([*tasks, *case.cleanings_of[line]], key=lambda task: task.start + task.end)
        first: LineTask | None = None
        freed = -math.inf
        for second in tasks:
            overlaps = first is not None and later(freed, second.start) and later(second.freed, first.start)
            if first and overlaps and not (second.past and _is_given(first)):
                yield _overlap(case, first, second)
            if second.freed >= freed:
                first, freed = second, second.freed


def _is_given(task: LineTask) -> bool:
    """Whether history alone keeps its line busy for so long."""
    if task.made and task.made.storage == "line":
        return task.past and not task.made.batch.kept and all(draw.task.past for draw in task.made.draws)
    return task.past


def _overlap(case: Case, first: LineTask, second: LineTask) -> str:
    if first.made and not later(first.end, second.start):
        until = "to the end, as closing stock" if first.made.batch.kept else f"until {case.facts.at(first.freed)}"
        return f"{case.name(second)} is on {first.line} while {case.name(first)} stays in that line, {until}."
    if (first.kind == "clean") == (second.kind == "clean"):
        return f"{case.name(first)} and {case.name(second)} overlap on {first.line}."
    cleaning, other = (first, second) if first.kind == "clean" else (second, first)
    return f"{case.name(cleaning)} overlaps {case.name(other)}."


def changeover_time(case: Case) -> Iterator[str]:
    for last, free, start, task, needed, listed in case.transitions:
        if task.past or not needed.hours:
            continue
        if needed.hours == math.inf:
            yield f"{case.name(task)} follows {last} on {task.line}, which is forbidden."
        elif later(needed.hours, gap := max(0.0, case.facts.open[task.line].between(start, task.start))):
            changeover = f"a changeover of {duration(needed.hours, gap)} from {last}"
            if listed == start and later(start, free):
                changeover += f", which starts at {case.facts.at(start)}"
            yield f"{case.name(task)} has {duration(gap, needed.hours)} on {task.line} for {changeover}."


def changeover_place(case: Case) -> Iterator[str]:
    """A start that is listed where no changeover is needed does no harm, unless it may be meant for another."""
    if not case.facts.times_changeovers:
        return
    at, timed = case.facts.at, [change for change in case.transitions if change.needed.hours]
    used = {(change.task.line, change.listed) for change in case.transitions if change.needed.hours or change.listed}
    for line, starts in case.listed_changeovers.items():
        tasks = case.on_line.get(line, [])
        for start in (start for start in starts if (line, start) not in used and not later(case.now, start)):
            place = bisect_left(tasks, start - TIME_TOLERANCE, key=lambda task: task.start)
            if place and later(tasks[place - 1].freed, start):
                yield f"The changeover on {line} at {at(start)} starts while {case.name(tasks[place - 1])} is there."
            elif (line, None) in used:
                yield f"The changeover on {line} at {at(start)} does not lie between two tasks that need one."
    for change in (change for change in timed if change.listed is not None and not change.task.past):
        listed, line = change.listed or 0.0, change.task.line
        begun = case.start.changeover_start(line, change.free, change.task.material) if case.start else listed
        if later(case.now, listed) and later(abs(case.facts.open[line].between(begun, listed)), 0.0):
            yield f"The changeover on {line} at {at(listed)} is new, but starts before --now, {at(case.now)}."


def changeover_cleaning(case: Case) -> Iterator[str]:
    for last, free, _, task, needed, _ in case.transitions:
        if needed.clean and not task.past and case.facts.lines[task.line].clean_hours:
            cleanings = case.cleanings_of.get(task.line, [])
            first = bisect_left(cleanings, free - TIME_TOLERANCE, key=lambda cleaning: cleaning.start)
            if first == len(cleanings) or later(cleanings[first].end, task.start):
                yield f"{case.name(task)} follows {last} on {task.line} without the cleaning that this needs."


def cleaning_time(case: Case) -> Iterator[str]:
    for cleaning in (cleaning for cleaning in case.cleanings if not cleaning.past):
        if (needed := case.facts.lines[cleaning.line].clean_hours) is None:
            yield f"The cleaning at {case.facts.at(cleaning.start)} is on {cleaning.line}, which has no cleanings."
        elif not same_time(taken := cleaning.end - cleaning.start, needed):
            yield f"{case.name(cleaning)} lasts {duration(taken)}, but needs {duration(needed)}."
        if later(0, cleaning.start) or later(cleaning.end, case.plant.horizon_hours):
            yield f"{case.name(cleaning)} lies outside the horizon."


def cleaning_interval(case: Case) -> Iterator[str]:
    opening = set(case.opening_tasks)
    for name, line in case.facts.lines.items():
        if (limit := line.clean_every_hours) is None:
            continue
        ends = list(accumulate([-line.hours_since_clean, *(c.end for c in case.cleanings_of.get(name, ()))], max))
        for task in case.on_line.get(name, ()):
            since = task.end - ends[max(0, bisect_right(ends, task.start + TIME_TOLERANCE) - 1)]
            if later(since, limit) and task not in opening and case.is_in_sequence(task):
                rule = f"after {name} was cleaned, but the limit is {duration(limit)}"
                fault = f"{case.name(task)} ends {duration(since, limit)} {rule}."
                if not task.past:
                    yield fault
                elif later(task.end, case.now):
                    case.warnings.append(fault)
