"""The rule for crews and other resources that lines share."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.check.case import Case, LineTask
from ewo_cli.scheduling.check.open_hours import occurrences
from ewo_cli.scheduling.check.tolerance import more
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount


class _Hold(NamedTuple):
    start: float
    end: float
    amount: float
    task: LineTask


class _Capacity(NamedTuple):
    """Of those in force at one time, the least holds. So a row for one date beats one that repeats."""

    repeats: bool
    amount: float


def resource_capacity(case: Case) -> Iterator[str]:
    for resource, holds in _holds(case).items():
        reported: set[LineTask] = set()
        for time, capacity, active in _moments(case, resource, holds):
            used = sum(hold.amount for hold in active)
            if more(used, capacity) and (new := {h.task for h in active if not h.task.past}) - reported:
                reported |= new
                users, when = listed(sorted(hold.task.line for hold in active), 6), case.facts.at(round(time, 4))
                yield f"At {when}, {users} would hold {amount(used)} of {resource}, which has {amount(capacity)}."


def _holds(case: Case) -> dict[str, list[_Hold]]:
    """Each is cut short by the tolerance, so that tasks may touch."""
    holds = defaultdict(list)
    for task in case.tasks if case.facts.needs else ():
        if needs := case.facts.needs.get((task.line, task.kind)):
            hours = case.facts.open[task.line]
            for start, end in hours.parts(task.start, task.end) if task.kind == "pack" else [(task.start, task.end)]:
                for resource, count in needs.items():
                    if count and end - start > 2 * TIME_TOLERANCE:
                        holds[resource].append(_Hold(start + TIME_TOLERANCE, end - TIME_TOLERANCE, count, task))
    return holds


def _moments(case: Case, resource: str, holds: list[_Hold]) -> Iterator[tuple[float, float, set[_Hold]]]:
    """Each time at which anything changes, with the capacity and the holds from then on."""
    rows = [row for row in case.plant.resources if row.resource == resource]
    usual = next((row.capacity for row in rows if row.start is None), 0.0)
    spans: list[tuple[float, float, _Hold | _Capacity]] = [(hold.start, hold.end, hold) for hold in holds]
    for row in rows:
        capacity = _Capacity(bool(row.repeat_hours), row.capacity)
        spans += [(*span, capacity) for span in occurrences(row, case.plant.horizon_hours)]
    events: list[tuple[float, int, _Hold | _Capacity]] = []
    for start, end, what in spans:
        # Rounded, so that two shifts that meet leave no gap.
        events += [(round(start, 9), 1, what), (round(end, 9), -1, what)]
    active, in_force = set[_Hold](), Counter[_Capacity]()
    for time, changes in groupby(sorted(events, key=itemgetter(0)), itemgetter(0)):
        for _, sign, what in changes:
            if isinstance(what, _Hold):
                (active.add if sign > 0 else active.discard)(what)
            else:
                in_force += Counter({what: sign})
        yield time, min(in_force).amount if in_force else usual, active
