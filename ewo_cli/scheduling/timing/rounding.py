"""Packs in whole units, by diving: one quantity after another is fixed at a whole number next to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from ewo_cli.scheduling.instance.quantities import is_whole
from ewo_cli.scheduling.timing.linear import Face, Solver, Terms, Value
from ewo_cli.scheduling.timing.tasks import SLACK, Timetable
from ewo_cli.scheduling.timing.variables import Variables
from ewo_cli.solvers.deadline import Deadline

# A tank of a product without a base that holds fewer units than this is taken to hold tonnes.
_COUNTABLE_TANK = 50

Sizes = dict[Value, float]  # quantities, each with the given one


def with_whole_history(table: Timetable) -> Timetable:
    """A pack that is cut at `--now` within a unit either runs on at once, or loses that part of a unit."""
    problem, tasks = table.context.problem, list(table.tasks)
    for gap in (gap for gaps in table.gaps.values() for gap in gaps if gap.before is not None):
        cut = tasks[gap.before or 0]
        if (problem.units[cut.line].name, cut.start) not in problem.under_way or is_whole(cut.quantity):
            continue
        if not table.context.items[cut.material].in_whole_units:
            continue
        runs_on = table.is_in_run(gap) and not gap.cleanings and table.wait(gap) < SLACK
        if runs_on and gap.after is not None and tasks[gap.after].batch == cut.batch:
            tasks[gap.after] = tasks[gap.after]._replace(pinned=True)
        else:
            tasks[gap.before or 0] = cut._replace(quantity=math.floor(cut.quantity) or cut.quantity)
    return table.having(tasks)


def counted(v: Variables) -> Sizes:
    """The packs that must be whole. One that runs on past `--now` counts with its first part."""
    table, sizes = v.table, {}
    for gap in (gap for gaps in table.gaps.values() for gap in gaps):
        if gap.after is None or (task := table.tasks[gap.after]).kind != "pack" or task.past:
            continue
        if v.context.items[task.material].in_whole_units:
            runs_on = task.pinned and table.opens(gap) and table.is_in_run(gap)
            begun = table.tasks[gap.before or 0].quantity if runs_on else 0.0
            sizes[v.of[gap.after].quantity.plus(begun)] = task.quantity + begun
    return sizes


def countable(v: Variables) -> Sizes:
    """The packs of products without a base that look better whole, as their demand is."""
    return {
        size: v.table.tasks[k].quantity
        for item in v.problem.items
        if is_whole(item.total) and not item.base.shared
        for k in v.table.packs[item.index]
        if (size := v.of[k].quantity).column >= 0 and (v.problem.only_packs or size.scale >= _COUNTABLE_TANK)
    }


def are_whole(solver: Solver, sizes: Iterable[Value]) -> bool:
    return all(is_whole(solver[size]) for size in sizes)


def for_free(solver: Solver, sizes: Sizes, deadline: Deadline) -> None:
    """Rounds as many as the solver's present limits allow."""
    face = solver.face
    if not _dive(solver, sizes, deadline):
        solver.restore(face)
        if not _as_given(solver, sizes, deadline):
            _dive(solver, sizes, deadline)


def at_least_cost(solver: Solver, sizes: Sizes, objective: Terms, widest: Face, deadline: Deadline) -> float:
    """Gives up as little of the objective as it finds a way to, and gives what is reached."""

    def reached(way: Callable[[Solver, Sizes, Deadline], bool]) -> tuple[bool, float]:
        solver.restore(widest)
        solver.minimise(objective, deadline)
        solver.restore(widest)
        failed = not way(solver, sizes, deadline)
        least = solver.minimise(objective, deadline)
        return failed, math.inf if least is None else least

    given, dived = reached(_as_given), reached(_dive)
    return (reached(_as_given) if given < dived else dived)[1]


def _dive(solver: Solver, sizes: Sizes, deadline: Deadline) -> bool:
    """Says whether all have become whole."""
    limits = [(size, *_neighbours(solver[size])) for size in sizes]
    solver.narrow(limits, deadline)
    for size, down, up in limits:
        if down < up:
            nearest_first = (down, up) if solver[size] - down < 0.5 else (up, down)
            any(solver.narrow([(size, whole, whole)], deadline) for whole in nearest_first)
    return are_whole(solver, sizes)


def _as_given(solver: Solver, sizes: Sizes, deadline: Deadline) -> bool:
    """Says whether the given quantities are whole, and can be kept."""
    limits = [(size, given, given) for size, given in sizes.items()]
    return all(map(is_whole, sizes.values())) and solver.narrow(limits, deadline)


def _neighbours(quantity: float) -> tuple[int, int]:
    return (round(quantity),) * 2 if is_whole(quantity) else (math.floor(quantity), math.ceil(quantity))
