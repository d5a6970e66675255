"""Rule 5: one line's batches in some order, each a changeover after the one before."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ewo_cli.scheduling.cp.slots import Slots, Var
from ewo_cli.scheduling.problem import Unit


@dataclass(frozen=True, eq=False)
class Task:
    """A batch or a whole campaign that the line may run, in the line's open hours."""

    item: int
    used: Var
    start: Var
    size: Var
    end: Var
    shortest: float  # hours
    chain: object  # tasks of one chain run in the order of their ranks
    rank: int


def _cannot_follow(before: Task, after: Task) -> bool:
    return before.chain == after.chain and after.rank < before.rank


def sequence(model: Slots, unit: Unit, tasks: Sequence[Task], counted: bool) -> Var | None:
    """Gives the line's ticks of changeover if they are `counted`, and wherever else they come for free."""
    cp = model.cp
    cp.add_no_overlap(cp.new_optional_interval_var(t.start, t.size, t.end, t.used, "") for t in tasks)
    shortest = {task.item: min(t.shortest for t in tasks if t.item == task.item) for task in tasks}
    items = list(shortest)
    hours = np.vstack([unit.changeover[np.ix_(items, items)], [unit.hours(unit.last, item) for item in items]])
    if not hours.any():
        return None
    bridged = (hours[:, via, None] + shortest[item] + hours[via] for via, item in enumerate(items))
    if counted or np.isinf(hours).any() or any((detour < hours - 1e-9).any() for detour in bridged):
        return _in_a_circuit(model, unit, tasks)
    _in_pairs(model, unit, tasks)
    return None


def _opening(model: Slots, unit: Unit, task: Task) -> int:
    return model.grid.down(unit.calendar.open_by(unit.free_at) + unit.hours(unit.last, task.item))


def _in_a_circuit(model: Slots, unit: Unit, tasks: Sequence[Task]) -> Var:
    depot, idle = len(tasks), model.flag()
    arcs, ticks = [(depot, depot, idle)], []
    for b, after in enumerate(tasks):
        arcs += [(b, depot, model.flag()), (b, b, ~after.used)]
        model.cp.add_implication(after.used, ~idle)
        if (hours := unit.hours(unit.last, after.item)) < math.inf:
            arcs.append((depot, b, first := model.flag()))
            model.require(after.start >= _opening(model, unit, after), first)
            ticks.append(model.grid.down(hours) * first)
        for a, before in enumerate(tasks):
            if (
                a != b
                and (hours := unit.hours(before.item, after.item)) < math.inf
                and not _cannot_follow(before, after)
            ):
                arcs.append((a, b, follows := model.flag()))
                model.require(after.start >= before.end + model.grid.down(hours), follows)
                ticks.append(model.grid.down(hours) * follows)
    model.cp.add_circuit(arcs)
    return sum(ticks)


def _in_pairs(model: Slots, unit: Unit, tasks: Sequence[Task]) -> None:
    """Enough where no batch in between can shorten a changeover, and much faster to search."""

    def precedes(before: Task, after: Task, *conditions: Var) -> None:
        gap = model.grid.down(unit.hours(before.item, after.item))
        model.require(after.start >= before.end + gap, before.used, after.used, *conditions)

    order: dict[tuple[Task, Task], Var] = {}
    for task in tasks:
        model.require(task.start >= _opening(model, unit, task), task.used)
    for a, b in combinations(tasks, 2):
        if a.chain == b.chain:
            precedes(*((a, b) if a.rank < b.rank else (b, a)))
        else:
            order[a, b] = model.flag()
            order[b, a] = ~order[a, b]
            precedes(a, b, order[a, b])
            precedes(b, a, order[b, a])
    sure = {(task.chain, task.rank): task for task in tasks if task.used is model.always}
    for (a, b), first in order.items():
        if a.used is model.always and b.used is model.always and (later := sure.get((b.chain, b.rank + 1))):
            model.cp.add_implication(first, order[a, later])
