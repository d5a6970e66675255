"""Packs in whole units, by diving: one quantity after another is fixed at a whole number next to it."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ewo_cli.scheduling.instance.quantities import is_whole
from ewo_cli.scheduling.timing.linear import Solver, Value
from ewo_cli.scheduling.timing.variables import Variables
from ewo_cli.solvers.deadline import Deadline

# A tank that holds fewer units than this is taken to hold tonnes.
_COUNTABLE_TANK = 50

Sizes = dict[Value, float]  # quantities, each with the given one


def countable(v: Variables) -> Sizes:
    """The packs that look better whole, as their demand is."""
    return {
        size: v.table.tasks[k].quantity
        for item in v.problem.items
        if is_whole(item.total)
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
