"""A linear program in which some variables may be asked to be whole numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ewo_cli.scheduling.bounds.lp import MOST_SECONDS, LinearProgram
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix

MOST_NODES = 200
# HiGHS's bound rests on its tolerances, so this share of the sums in it is taken off.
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

    def relaxed_bound(self, deadline: Deadline) -> float:
        dual = self.solve(deadline)
        return self.constant + dual.bound if dual else -math.inf

    def whole_bound(self, deadline: Deadline) -> float:
        """After a counted number of nodes. A claim that there is no solution is not taken for a proof."""
        from scipy.sparse import csr_array

        if deadline.expired or not self._whole:
            return self.relaxed_bound(deadline) if self._entries else self.constant
        rows, columns, weights = zip(*self._entries, strict=True)
        entries = csr_array((weights, (rows, columns)), shape=(len(self._limits), len(self._costs)))
        is_whole = np.isin(np.arange(len(self._costs)), self._whole)
        try:
            highs = Matrix.of(entries, -np.inf, self._limits, self._costs, 0.0, self._highs, is_whole).in_highs()
        except ValueError:
            return -math.inf
        for option, value in (("mip_max_nodes", MOST_NODES), ("mip_rel_gap", 0.0), ("mip_heuristic_effort", 0.0)):
            highs.setOptionValue(option, value)
        run_until(highs, deadline.within(MOST_SECONDS))
        status, bound = highs.getModelStatus().name, highs.getInfo().mip_dual_bound
        if status not in ("kOptimal", "kSolutionLimit", "kTimeLimit") or not math.isfinite(bound):
            return -math.inf
        return self.constant + bound - _MARGIN * (abs(self.constant) + abs(bound))
