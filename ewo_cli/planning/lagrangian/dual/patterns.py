"""The choice of shift patterns at the lines' multipliers."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.dual.multipliers import Step
from ewo_cli.planning.lagrangian.parameters import ASCENT
from ewo_cli.planning.lagrangian.problem import Problem


class PatternChoice:
    def __init__(self, problem: Problem) -> None:
        patterns, self._uses = problem.network.patterns, problem.pattern_uses
        self._loads, self._block = self._uses.T.tocsr(), patterns.block
        self._cost = problem.goal.cost_weight * patterns.cost
        self._firsts = np.flatnonzero(np.diff(patterns.block, prepend=-1))
        self._lacking = patterns.uses.sum(axis=1)  # hours, against the block's longest pattern
        limits, first_rows = problem.network.limits, patterns.uses.indices[patterns.uses.indptr[self._firsts]]
        lines = [f"{limits.site[row]} {limits.name[row]}" for row in first_rows]
        self._line = np.unique(lines, return_inverse=True)[1]  # [block]
        hours_worth = self._uses @ problem.data.rows["scale"][: problem.data.shared_rows]
        self._scale = np.maximum(self._cost - self._least(self._cost), hours_worth)
        self._scale = np.maximum(-self._least(-self._scale), np.finfo(float).tiny)
        self.allowed = np.ones(len(patterns), dtype=bool)
        self.shares = np.zeros(len(patterns))  # how far each has been chosen of late

    def __len__(self) -> int:
        return len(self._block)

    def _least(self, values: Floats) -> Floats:
        """For each pattern: the least of its block."""
        return np.minimum.reduceat(values, self._firsts)[self._block]

    def solve(self, multipliers: Floats, load: Floats, step: Step) -> float:
        """Gives its part of the bound, and adds to the load. Patterns near a tie share their block."""
        value = np.where(self.allowed, self._cost + self._uses @ multipliers[: len(load)], np.inf)
        least = self._least(value)
        share = np.clip(1 - (value - least) / (step.smoothing * step.supply_smoothing * self._scale), 0.0, 1.0)
        share /= np.bincount(self._block, share)[self._block]
        load += self._loads @ share
        self.shares += (share - self.shares) * ASCENT.pattern_weight
        return float(least[self._firsts].sum())

    def settle(self, share: float, rounding_up: float) -> None:
        """Fixes this share of each line's open blocks, the clearest first, each with the error of those before it.

        A pattern is taken unless it lacks more hours than `rounding_up` times those that the next one has too many.
        """
        weights = np.bincount(self._block, self.shares * self.allowed)
        wanted = np.bincount(self._block, self.shares * self.allowed * self._lacking) / np.maximum(weights, 1e-12)
        doubt = self._least(np.abs(self._lacking - wanted[self._block]))[self._firsts]
        is_open = np.bincount(self._block, self.allowed) > 1
        for line in np.unique(self._line[is_open]):
            blocks, error = np.flatnonzero(is_open & (self._line == line)), 0.0
            clearest = blocks[np.argsort(doubt[blocks], kind="stable")][: int(np.ceil(share * len(blocks)))]
            for block in np.sort(clearest):
                own = np.flatnonzero(self._block == block)
                lack = self._lacking[own] - wanted[block] + error
                best = np.lexsort((self._cost[own], np.maximum(lack, -rounding_up * lack)))[0]
                self.allowed[own], error = own == own[best], lack[best]

    @property
    def is_settled(self) -> bool:
        return int(self.allowed.sum()) == len(self._firsts)
