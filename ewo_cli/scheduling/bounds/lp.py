"""A small linear program, whose bound is worked out from its multipliers and so owes nothing to tolerances."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.scheduling.bounds.workload import Vector
from ewo_cli.solvers.deadline import Deadline

MOST_ITERATIONS = 20_000
MOST_SECONDS = 5.0  # it cannot be interrupted


@dataclass(frozen=True)
class Dual:
    bound: float
    multipliers: Vector  # by row, and never negative


class LinearProgram:
    """Minimises over variables from 0 to a finite limit, under rows that each stay at or below a limit."""

    def __init__(self) -> None:
        self._costs: list[float] = []
        self._highs: list[float] = []
        self._limits: list[float] = []
        self._entries: list[tuple[int, int, float]] = []

    def row(self, limit: float) -> int:
        self._limits.append(limit)
        return len(self._limits) - 1

    def column(self, cost: float, high: float, weights: Iterable[tuple[int, float]]) -> None:
        self._entries += [(row, len(self._costs), weight) for row, weight in weights]
        self._costs.append(cost)
        self._highs.append(high)

    def solve(self, deadline: Deadline) -> Dual | None:
        from ortools.linear_solver.python import model_builder_helper as glop

        if deadline.expired or not self._entries:
            return None
        costs, highs, limits = np.array(self._costs), np.array(self._highs), np.array(self._limits)
        matrix = self._matrix()
        model: Any = glop.ModelBuilderHelper()
        solver: Any = glop.ModelSolverHelper("glop")
        model.fill_model_from_sparse_data(0 * highs, highs, costs, np.full(len(limits), -np.inf), limits, matrix)
        solver.set_solver_specific_parameters(f"max_number_of_iterations: {MOST_ITERATIONS} use_dual_simplex: true")
        solver.set_time_limit_in_seconds(min(MOST_SECONDS, deadline.remaining + 1e-3))
        solver.solve(model)
        if not solver.has_solution():
            return None
        return self._dual(matrix, solver.dual_values())

    def _matrix(self) -> Any:
        from scipy.sparse import csr_matrix

        rows, columns, weights = zip(*self._entries, strict=True)
        return csr_matrix((weights, (rows, columns)), shape=(len(self._limits), len(self._costs)))

    def _dual(self, matrix: Any, dual_values: Vector) -> Dual:
        multipliers = np.maximum(0.0, -dual_values)
        reduced = np.array(self._costs) + matrix.T @ multipliers
        return Dual(float(np.minimum(0.0, reduced) @ self._highs - multipliers @ self._limits), multipliers)
