"""The rule for crews and other resources that lines share."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.open_hours import Span, occurrences
from ewo_cli.scheduling.check.tolerance import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount


class _Hold(NamedTuple):
    start: float
    end: float
    amount: float
    task: LineTask
    is_changeover: bool  # to that task


class _Capacity(NamedTuple):
    """Of those in force at one time, the least holds. So a row for one date beats one that repeats."""

    repeats: bool
    amount: float


def resource_capacity(case: Case) -> Iterator[str]:
    for resource, holds in _holds(case).items():
        reported: set[tuple[LineTask, bool]] = set()
        for time, capacity, active in _moments(case, resource, holds):
            used = sum(hold.amount for hold in active)
            if more(used, capacity) and (new := {h[3:] for h in active if not h.task.past}) - reported:
                reported |= new
                users = sorted(f"the changeover of {h.task.line}" if h.is_changeover else h.task.line for h in active)
                who, when = listed(users, 6), case.facts.at(round(time, 4))
                yield f"At {when}, {who} would hold {amount(used)} of {resource}, which has {amount(capacity)}."


def _holds(case: Case) -> dict[str, list[_Hold]]:
    """Each is cut short by the tolerance, so that tasks may touch. What was held before `--now` does not count."""
    facts, holds = case.facts, defaultdict(list)

    def hold(needs: dict[str, float], spans: Iterable[Span], task: LineTask, is_changeover: bool = False) -> None:
        for start, end in spans:
            first, last = max(start, case.now) + TIME_TOLERANCE, end - TIME_TOLERANCE
            for resource, count in needs.items():
                if count and last > first:
                    holds[resource].append(_Hold(first, last, count, task, is_changeover))

    for task in (*case.work, *case.cleanings) if len(case.plant.needs) else ():
        doing = "clean" if task.kind == "clean" else facts.lines[task.line].stage
        if needs := facts.needs(task.line, doing, task.material):
            span = (task.start, task.end)
            hold(needs, facts.open[task.line].parts(*span) if task.pauses else [span], task)
    for last, _, start, task, needed, _ in case.transitions if facts.times_changeovers else ():
        if 0 < needed.hours < math.inf and (needs := facts.needs(task.line, "changeover", task.material, last)):
            hours = facts.open[task.line]
            hold(needs, hours.parts(start, min(task.start, hours.work(start, needed.hours)[1])), task, True)
    return holds


def _moments(case: Case, resource: str, holds: list[_Hold]) -> Iterator[tuple[float, float, set[_Hold]]]:
    """Each time at which anything changes, with the capacity and the holds from then on."""
    rows, shifts = [row for row in case.plant.resources if row.resource == resource], case.facts.shifts.get(resource)
    usual = next((row.capacity for row in rows if row.start is None), 0.0) if shifts is None else 0.0
    spans: list[tuple[float, float, _Hold | _Capacity | float]] = [(hold.start, hold.end, hold) for hold in holds]
    spans += shifts or ()
    for row in rows:
        capacity = _Capacity(bool(row.repeat_hours), row.capacity)
        spans += [(*span, capacity) for span in occurrences(row, case.plant.horizon_hours)]
    events: list[tuple[float, int, _Hold | _Capacity | float]] = []
    for start, end, what in spans:
        # Rounded, so that two shifts that meet leave no gap.
        events += [(round(start, 9), 1, what), (round(end, 9), -1, what)]
    active, in_force = set[_Hold](), Counter[_Capacity]()
    for time, changes in groupby(sorted(events, key=itemgetter(0)), itemgetter(0)):
        for _, sign, what in changes:
            if isinstance(what, _Hold):
                (active.add if sign > 0 else active.discard)(what)
            elif isinstance(what, _Capacity):
                in_force += Counter({what: sign})
            else:
                usual = round(usual + sign * what, 9)
        yield time, min(in_force).amount if in_force else usual, active
