"""A linear program in which some variables may be asked to be whole numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ewo_cli.scheduling.bounds.lp import MOST_ITERATIONS, MOST_SECONDS, LinearProgram
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix

_OPTIONS = {"simplex_iteration_limit": MOST_ITERATIONS, "mip_max_nodes": 200, "mip_rel_gap": 0.0}
# The bound of a search tree rests on the solver's tolerances, so this share of it is taken off.
_MARGIN = 1e-7


class MixedProgram(LinearProgram):
    def __init__(self) -> None:
        super().__init__()
        self.constant = 0.0
        self._whole: list[int] = []

    def count(self, cost: float, high: float, weights: Iterable[tuple[int, float]]) -> None:
        """Adds a column that is a whole number."""
        self._whole.append(len(self._costs))
        self.column(cost, high, weights)

    def bound(self, deadline: Deadline, whole: bool) -> float:
        """By HiGHS, after counted work. A claim that there is no solution is not taken for a proof."""
        if deadline.expired or not self._entries:
            return -math.inf if self._costs else self.constant
        rows, is_whole = self._matrix(), np.isin(np.arange(len(self._costs)), self._whole) & whole
        try:
            highs = Matrix.of(rows, -np.inf, self._limits, self._costs, 0.0, self._highs, is_whole).in_highs()
        except ValueError:
            return -math.inf
        for option, value in _OPTIONS.items():
            highs.setOptionValue(option, value)
        is_solved = run_until(highs, deadline.within(MOST_SECONDS))
        if not is_whole.any():
            return (
                self.constant + self._dual(rows, np.array(highs.getSolution().row_dual)).bound
                if is_solved
                else -math.inf
            )
        status, bound = highs.getModelStatus().name, highs.getInfo().mip_dual_bound
        if status not in ("kOptimal", "kSolutionLimit") or not math.isfinite(bound):
            return -math.inf
        return self.constant + bound - _MARGIN * (abs(self.constant) + abs(bound))
