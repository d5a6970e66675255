"""A linear program whose goals are minimised one after another, by HiGHS in this process."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix

_FEASIBLE = 2e-8
_NO_DUAL = 1e-9
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Value(NamedTuple):
    """`shift + scale * column`, or a constant if the column is negative."""

    column: int
    scale: float
    shift: float

    def plus(self, amount: float) -> Value:
        return Value(self.column, self.scale, self.shift + amount)


Terms = list[tuple[float, Value]]
Face = tuple[np.ndarray, np.ndarray, dict[int, float]]


def constant(number: float) -> Value:
    return Value(-1, 0.0, number)


class Program:
    """Collects columns and rows. A row without columns is left out, as what is past is not held to the rules."""

    def __init__(self) -> None:
        self.low: list[float] = []
        self.high: list[float] = []
        self._row_low: list[float] = []
        self._row_high: list[float] = []
        self._starts = [0]
        self._columns: list[int] = []
        self._weights: list[float] = []

    def variable(self, low: float = 0.0, high: float = math.inf, scale: float = 1.0) -> Value:
        """`scale` is its usual size, which keeps the solver's tolerances relative."""
        self.low.append(low / scale)
        self.high.append(high / scale)
        return Value(len(self.low) - 1, scale, 0.0)

    def within(self, value: Value, low: float = -math.inf, high: float = math.inf) -> None:
        column, scale, shift = value
        if column >= 0:
            self.low[column] = max(self.low[column], (low - shift) / scale)
            self.high[column] = min(self.high[column], (high - shift) / scale)

    def apart(self, first: Value, second: Value, low: float = 0.0, high: float = math.inf) -> None:
        """Limits the hours from one time to another."""
        if first.column < 0:
            self.within(second, first.shift + low, first.shift + high)
        elif second.column < 0:
            self.within(first, second.shift - high, second.shift - low)
        elif first.column != second.column:
            shift = second.shift - first.shift
            self._add((first.column, second.column), (-1.0, 1.0), low - shift, high - shift)

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        weights: dict[int, float] = {}
        shift = 0.0
        for weight, value in terms:
            shift += weight * value.shift
            if value.column >= 0:
                weights[value.column] = weights.get(value.column, 0.0) + weight * value.scale
        if largest := max(map(abs, weights.values()), default=0.0):
            self._add(
                weights, (w / largest for w in weights.values()), (low - shift) / largest, (high - shift) / largest
            )

    def distance(self, value: Value, target: float) -> Terms:
        """To be minimised."""
        if value.column < 0:
            return [(1.0, constant(abs(value.shift - target)))]
        over, under = self.variable(scale=value.scale), self.variable(scale=value.scale)
        self.row([(1.0, value), (-1.0, over), (1.0, under)], target, target)
        return [(1.0, over), (1.0, under)]

    def _add(self, columns: Iterable[int], weights: Iterable[float], low: float, high: float) -> None:
        self._columns += columns
        self._weights += weights
        self._starts.append(len(self._columns))
        self._row_low.append(low)
        self._row_high.append(high)

    def solver(self) -> Solver | None:
        """None if the bounds alone conflict, or a figure is too large for the solver."""
        low, high = np.array(self.low), np.array(self.high)
        if (low > high + 10 * _FEASIBLE).any() or np.isposinf(low).any():
            return None
        limits = low, np.maximum(low, high), np.zeros(len(low), bool), np.array(self._row_low), np.array(self._row_high)
        rows = np.array(self._starts, np.int32), np.array(self._columns, np.int32), np.array(self._weights)
        try:
            return Solver(Matrix(np.zeros(len(low)), 0.0, *limits, *rows))
        except ValueError:
            return None


class Solver:
    """Each solve starts from the basis of the one before."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix, self._highs = matrix, matrix.in_highs()
        self._highs.setOptionValue("primal_feasibility_tolerance", _FEASIBLE)
        self._highs.setOptionValue("dual_feasibility_tolerance", _NO_DUAL)
        self._all = np.arange(len(matrix.low), dtype=np.int32)
        self._low, self._high = matrix.low.copy(), matrix.high.copy()
        self._tight: dict[int, float] = {}
        self._values: list[float] = []

    def __getitem__(self, value: Value) -> float:
        """In the latest solution."""
        return value.shift + (value.scale * self._values[value.column] if value.column >= 0 else 0.0)

    def minimise(self, goal: Terms, deadline: Deadline) -> float | None:
        """Gives the minimum, and from then on allows only solutions that reach it."""
        cost = np.zeros(len(self._all) + 1)
        for weight, value in goal:
            cost[value.column] += weight * value.scale
        largest = np.abs(cost[:-1]).max()
        if largest or not self._values:
            self._highs.changeColsCost(len(self._all), self._all, cost[:-1] / (largest or 1.0))
            if not self._run(_PRIMAL_SIMPLEX if self._values else _DUAL_SIMPLEX, deadline):
                return None
            self._keep_optimal_face()
        return sum(weight * self[value] for weight, value in goal)

    def _keep_optimal_face(self) -> None:
        """By complementary slackness. Unlike a row that limits the goal, this needs no tolerance and stays sparse."""
        solution, matrix = self._highs.getSolution(), self._matrix
        reduced, duals = np.array(solution.col_dual), np.array(solution.row_dual)
        at_low, at_high = reduced > 10 * _NO_DUAL, reduced < -10 * _NO_DUAL
        self._high[at_low], self._low[at_high] = self._low[at_low], self._high[at_high]
        self._pass_bounds()
        for row in np.flatnonzero((np.abs(duals) > 10 * _NO_DUAL) & (matrix.row_low < matrix.row_high)).tolist():
            if row not in self._tight:
                self._tight[row] = limit = (matrix.row_low if duals[row] > 0 else matrix.row_high)[row]
                self._highs.changeRowBounds(row, limit, limit)

    @property
    def face(self) -> Face:
        """What is allowed now."""
        return self._low.copy(), self._high.copy(), dict(self._tight)

    def restore(self, face: Face) -> None:
        """Goes back to an earlier, wider face."""
        for row in self._tight.keys() - face[2].keys():
            self._highs.changeRowBounds(row, self._matrix.row_low[row], self._matrix.row_high[row])
        self._low, self._high, self._tight = face[0].copy(), face[1].copy(), dict(face[2])
        self._pass_bounds()

    def narrow(self, limits: Iterable[tuple[Value, float, float]], deadline: Deadline) -> bool:
        """Keeps each value between two limits, if there is a solution with all of them."""
        before, moves = (self._low.copy(), self._high.copy()), False
        for (column, scale, shift), least, most in limits:
            low = max(self._low[column], (least - shift) / scale)
            high = min(self._high[column], (most - shift) / scale)
            if low > high + _FEASIBLE:
                self._low, self._high = before
                return False
            self._low[column], self._high[column] = min(low, high), high
            moves = moves or not low - _FEASIBLE / 10 <= self._values[column] <= high + _FEASIBLE / 10
        self._pass_bounds()
        if not moves or self._run(_DUAL_SIMPLEX, deadline):
            return True
        self._low, self._high = before
        self._pass_bounds()
        return False

    def _pass_bounds(self) -> None:
        self._highs.changeColsBounds(len(self._all), self._all, self._low, self._high)

    def _run(self, strategy: int, deadline: Deadline) -> bool:
        if deadline.expired:
            return False
        self._highs.setOptionValue("simplex_strategy", strategy)
        if not run_until(self._highs, deadline):
            return False
        self._values = np.clip(self._highs.getSolution().col_value, self._low, self._high).tolist()
        return True
