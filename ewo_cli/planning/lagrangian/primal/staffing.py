"""The shift patterns of a draft."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.parameters import SEARCH
from ewo_cli.planning.lagrangian.problem import Problem


class Staffing:
    def __init__(self, problem: Problem) -> None:
        patterns, self._uses, self._rows = problem.network.patterns, problem.pattern_uses, problem.data.rows
        self._block, self._cost = patterns.block, problem.goal.cost_weight * patterns.cost
        self._firsts, self._lacking = np.flatnonzero(np.diff(patterns.block, prepend=-1)), patterns.uses.sum(axis=1)
        self.chosen, self.load = np.zeros(len(patterns), dtype=bool), np.zeros(problem.data.shared_rows)

    def choose(self, chosen: Flags, load: Floats) -> None:
        """Keeps `load`, which is for each row, in step."""
        before, self.chosen, self.load = self.load, chosen, self._uses.T @ chosen.astype(float)
        load[: len(before)] += self.load - before

    def lengthen(self, multipliers: Floats, load: Floats) -> None:
        """Whole set-ups need more hours than the bound's. So the block whose hours have become dearest may get more.

        The multipliers overstate what many more hours are worth, and so count only in part.
        """
        if not len(self._block):
            return
        value = self._cost + SEARCH.pattern_gain * (self._uses @ multipliers[: len(self.load)])
        now = np.flatnonzero(self.chosen)[self._block]
        gain = np.where(self._lacking < self._lacking[now], value[now] - value, 0.0)
        best = self._best(-gain)
        best &= gain > SEARCH.pattern_rivals * gain.max()
        self.choose(best | (self.chosen & ~np.isin(self._block, self._block[best])), load)

    def longest(self) -> Flags:
        return self._best(self._lacking)

    def cheapest_for(self, load: Floats) -> Flags:
        """The patterns that suit a finished plan best, overtime included. `load` fits the chosen ones."""
        uses = self._uses.tocoo()
        limit = self._rows[uses.col]
        excess = np.maximum(0.0, (load - self.load)[uses.col] + uses.data - limit["target"])
        is_broken = (excess > 0) & np.isinf(limit["high"]) & ~self.chosen[uses.row]
        overtime = excess * np.where(np.isinf(limit["high"]), 0.0, limit["high"])
        return self._best(self._cost + np.bincount(uses.row, np.where(is_broken, np.inf, overtime), len(self._cost)))

    def _best(self, value: Floats) -> Flags:
        """In each block the pattern of least value, and of those the longest."""
        best = np.zeros(len(value), dtype=bool)
        best[np.lexsort((self._lacking, value, self._block))[self._firsts]] = True
        return best
