"""The rules for what follows what on a line: changeovers and cleanings."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate

from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.tolerance import later, same_time
from ewo_cli.scheduling.instance.schema import Stage
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import duration


def one_task_on_a_line(case: Case) -> Iterator[str]:
    for line in case.facts.lines:
        tasks = case.on_line.get(line, [])
        if line in case.cleanings_of:
            tasks = sorted([*tasks, *case.cleanings_of[line]], key=lambda task: task.start + task.end)
        first: LineTask | None = None
        for second in tasks:
            overlap = first is not None and later(first.end, second.start) and later(second.end, first.start)
            if first and overlap and not (first.past and second.past):
                if first.kind == second.kind:
                    yield f"{case.name(first)} and {case.name(second)} overlap on {line}."
                else:
                    cleaning, other = (first, second) if first.kind == "clean" else (second, first)
                    yield f"{case.name(cleaning)} overlaps {case.name(other)}."
            first = second if first is None or second.end >= first.end else first


def changeover_time(case: Case, stage: Stage) -> Iterator[str]:
    for last, _, start, task, needed in case.transitions:
        if task.past or task.kind != stage or not needed.hours:
            continue
        if needed.hours == math.inf:
            yield f"{case.name(task)} follows {last} on {task.line}, which is forbidden."
        elif later(needed.hours, gap := max(0.0, case.facts.open[task.line].between(start, task.start))):
            changeover = f"a changeover of {duration(needed.hours, gap)} from {last}"
            yield f"{case.name(task)} has {duration(gap, needed.hours)} on {task.line} for {changeover}."


def changeover_cleaning(case: Case, stage: Stage) -> Iterator[str]:
    for last, free, _, task, needed in case.transitions:
        if needed.clean and task.kind == stage and not task.past and case.facts.lines[task.line].clean_hours:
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


def cleaning_interval(case: Case, stage: Stage) -> Iterator[str]:
    for name, line in case.facts.lines.items():
        if line.stage != stage or (limit := line.clean_every_hours) is None:
            continue
        ends = list(accumulate([-line.hours_since_clean, *(c.end for c in case.cleanings_of.get(name, ()))], max))
        for task in case.on_line.get(name, ()):
            since = task.end - ends[max(0, bisect_right(ends, task.start + TIME_TOLERANCE) - 1)]
            if later(since, limit):
                rule = f"after {name} was cleaned, but the limit is {duration(limit)}"
                fault = f"{case.name(task)} ends {duration(since, limit)} {rule}."
                if not task.past:
                    yield fault
                elif later(task.end, case.now):
                    case.warnings.append(fault)
