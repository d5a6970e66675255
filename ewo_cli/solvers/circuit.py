"""The order of a line's jobs as a circuit in CP-SAT."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ortools.sat.python import cp_model

Arc = tuple[int, int]


def add_circuit(model: cp_model.CpModel, arcs: Iterable[Sequence[int]], visited: Sequence[Any]) -> dict[Arc, Any]:
    """Gives a literal for each arc. The circuit passes the depot, node `len(visited)`, and each node that is visited.

    Each of `visited` is a literal, or True.
    """
    depot = len(visited)
    literals = {(a, b): model.new_bool_var("") for a, b in arcs}
    idle = model.new_bool_var("")
    loops: list[tuple[int, int, Any]] = [(depot, depot, idle)]
    for node, literal in enumerate(visited):
        model.add_implication(idle, False if literal is True else ~literal)
        # Even a node that must be visited has its loop, or one without any arcs would not be part of the circuit.
        loops.append((node, node, False if literal is True else ~literal))
    model.add_circuit([*((a, b, literal) for (a, b), literal in literals.items()), *loops])
    return literals
