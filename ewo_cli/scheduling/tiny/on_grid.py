"""A program in CP-SAT's whole numbers."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

from ortools.sat.python import cp_model

from ewo_cli.scheduling.tiny.grains import common_grain
from ewo_cli.scheduling.tiny.linear import Linear
from ewo_cli.scheduling.tiny.program import Hold, Program, Rule
from ewo_cli.solvers.cpsat import Value

_NOISE = 1e-6
# A rule's weights are rounded to this share of the smallest, but never to less than that share of the largest.
_OF_SMALLEST, _OF_LARGEST = 1e-4, 1e-9


class OnGrid:
    def __init__(self, program: Program) -> None:
        self._program, self.model = program, cp_model.CpModel()
        self._counts = [
            self.model.new_int_var(math.floor(low / grain + _NOISE), math.ceil(high / grain - _NOISE), "")
            for low, high, grain, _ in program.variables
        ]
        for rule in program.rules:
            self.add(rule)
        for held, holds in program.holds.items():
            self._share(held, holds)

    def values(self, value: Value) -> list[float]:
        """Gives a solution in the plant's own units."""
        return [value(count) * each.grain for count, each in zip(self._counts, self._program.variables, strict=True)]

    def minimise(self, goal: Linear) -> None:
        self.model.minimize(self._counted(goal)[0])

    def hint(self, values: list[float]) -> None:
        for count, each, figure in zip(self._counts, self._program.variables, values, strict=True):
            self.model.add_hint(count, round(figure / each.grain))

    def add(self, rule: Rule) -> None:
        counted, grain = self._counted(rule.excess)
        limit = -rule.excess.constant / grain
        most = math.floor(limit + _NOISE)
        least = cp_model.INT_MIN if rule.room is None else min(most, math.floor(limit - rule.room / grain + _NOISE) + 1)
        conditions = [self._literal(flag) for flag in rule.conditions]
        self.model.add_linear_constraint(counted, least, most).only_enforce_if(conditions)

    def _counted(self, linear: Linear) -> tuple[Any, float]:
        """Gives an expression without its constant, and the grain in which that is counted."""
        weights = [weight * self._program.variables[index].grain for index, weight in linear.weights.items()]
        sizes = sorted(map(abs, weights)) or [1.0]
        grain = common_grain(sizes, max(_OF_SMALLEST * sizes[0], _OF_LARGEST * sizes[-1]))
        counts = [self._counts[index] for index in linear.weights]
        return cp_model.LinearExpr.weighted_sum(counts, [round(weight / grain) for weight in weights]), grain

    def _literal(self, flag: Linear) -> Any:
        if not flag.weights:
            return bool(flag.constant)
        ((index, weight),) = flag.weights.items()
        return self._counts[index] if weight > 0 else ~self._counts[index]

    def _ticks(self, time: Linear) -> Any:
        return sum(self._counts[index] for index in time.weights) + round(time.constant / self._program.tick)

    def _share(self, held: Hashable, holds: list[Hold]) -> None:
        model, program = self.model, self._program
        longest = math.ceil((program.horizon + max(hold.end.constant for hold in holds)) / program.tick) + 1
        intervals = [
            model.new_optional_interval_var(
                self._ticks(start), model.new_int_var(0, longest, ""), self._ticks(end), self._literal(is_held), ""
            )
            for start, end, _, is_held in holds
        ]
        if (capacity := program.capacities.get(held)) is None:
            model.add_no_overlap(intervals)
            return
        amounts = [hold.amount for hold in holds]
        grain = common_grain([capacity, *amounts], _OF_SMALLEST * max(amounts))
        model.add_cumulative(intervals, [round(amount / grain) for amount in amounts], round(capacity / grain))
