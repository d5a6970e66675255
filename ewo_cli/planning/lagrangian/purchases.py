"""The cheapest purchases for a given production: a small LP, solved exactly and kept warm."""

from __future__ import annotations

from dataclasses import dataclass

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.network.arrays import Floats, LimitKind

# In units of the dearest supply. Bending a limit must cost more than any way of keeping it, and impact bends first.
_BENT_BALANCE, _BENT_IMPACT = 1e5, 1e3
_LARGEST_QUANTITY = 1e3
_NOISE = 1e-9


@dataclass(frozen=True)
class Purchase:
    amounts: Floats  # [supply]
    # Unless it is balanced and without excess, these amounts come closest.
    balanced: bool
    excess_impact: float


class Buyer:
    def __init__(self, problem: Problem) -> None:
        supplies, limits = problem.network.supplies, problem.network.limits
        self.count = len(supplies)
        self.rows = np.union1d(supplies.uses.indices, np.flatnonzero(limits.kind >= LimitKind.SUPPLY))
        self.least, self.most = limits.least[self.rows], limits.most[self.rows]
        self.is_balance = limits.kind[self.rows] == LimitKind.BALANCE
        sizes = problem.layout.rows["size"][np.flatnonzero(np.isin(problem.limit_of, self.rows))]
        # HiGHS's tolerances are absolute.
        self.unit = float(sizes.max(initial=0.0)) / _LARGEST_QUANTITY or 1.0
        self.impact_unit = float(supplies.impact.max(initial=0.0)) or 1.0
        impact = csr_array(problem.supplies["impact"][None] / self.impact_unit)
        bends = eye_array(len(self.rows) + 1, format="csc")
        balances = bends[:, np.flatnonzero(self.is_balance)]
        matrix = hstack(
            [vstack([supplies.uses[:, self.rows].T, impact]), -balances, -balances, balances, -bends[:, [-1]]]
        ).tocsc()
        cost = problem.supplies["cost"] / (problem.supplies["cost"].max(initial=0.0) or 1.0)
        cost = np.r_[
            cost, np.repeat([_BENT_BALANCE, 10 * _BENT_BALANCE, _BENT_BALANCE], balances.shape[1]), _BENT_IMPACT
        ]
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("primal_feasibility_tolerance", _NOISE)
        self.highs.setOptionValue("dual_feasibility_tolerance", 1e-8)
        free = np.full(matrix.shape[0], np.inf)
        self.highs.addRows(len(free), -free, free, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        zero = np.zeros(len(cost))
        self.highs.addCols(len(cost), cost, zero, zero + np.inf, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def buy(self, use: Floats, firm: Floats, impact_left: float) -> Purchase | None:
        """`use` is production's load on each of the network's limits, and `firm` the part that cannot shrink.

        None if a contract can go nowhere.
        """
        loose = np.maximum(use - firm, 0.0)[self.rows[self.is_balance]] / self.unit
        self.highs.changeColsBounds(len(loose), self.count + np.arange(len(loose), dtype=np.int32), 0 * loose, loose)
        use = np.where(self.is_balance, use[self.rows], 0.0)
        least = np.r_[self.least - use, -np.inf] / self.unit
        most = np.r_[self.most - use, impact_left / self.impact_unit] / self.unit
        self.highs.changeRowsBounds(len(least), np.arange(len(least), dtype=np.int32), least, most)  # type: ignore[attr-defined]
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:  # a warm start can lose its way
            self.highs.clearSolver()
            self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        values = np.array(self.highs.getSolution().col_value)
        values[values < _NOISE * 1e-2] = 0.0
        excess = values[-1] * self.unit * self.impact_unit if values[-1] > _NOISE else 0.0
        return Purchase(values[: self.count] * self.unit, bool((values[self.count : -1] <= _NOISE).all()), excess)
