"""Exact times and quantities for the choices that were made on the grid, by a linear program."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import combinations

from ewo_cli.scheduling.timing import linear as lp
from ewo_cli.scheduling.tiny.linear import Linear
from ewo_cli.scheduling.tiny.program import Program, Rule
from ewo_cli.solvers.deadline import Deadline


def off_grid(program: Program, values: list[float], goals: Iterable[Linear], deadline: Deadline) -> list[float] | None:
    """The goals are minimised one after another. It gives None where only rounding made the choices fit."""
    exact = lp.Program()
    columns = [
        lp.constant(value) if is_discrete else exact.variable(low, high, (high - low) or 1.0)
        for value, (low, high, _, is_discrete) in zip(values, program.variables, strict=True)
    ]

    def terms(linear: Linear) -> lp.Terms:
        return [(1.0, lp.constant(linear.constant)), *((w, columns[k]) for k, w in linear.weights.items())]

    for rule in (*program.rules, *_hand_overs(program, values)):
        if all(each.value(values) for each in rule.conditions):
            exact.row(terms(rule.excess), -math.inf if rule.room is None else 0.0, 0.0)
    solver = exact.solver()
    if solver is None or any(solver.minimise(terms(goal), deadline) is None for goal in goals):
        return None
    return [solver[column] for column in columns]


def _hand_overs(program: Program, values: list[float]) -> Iterator[Rule]:
    """Holds that were apart stay in their order. Any that then meet at one moment did so before, and so they fit."""
    for holds in program.holds.values():
        timed = [
            (each.start.value(values), each.end.value(values), each) for each in holds if each.is_held.value(values)
        ]
        for (_, end, first), (start, _, second) in combinations(sorted(timed, key=lambda each: each[0] + each[1]), 2):
            if end <= start + program.tick / 2:
                yield Rule(first.end - second.start, None, ())
