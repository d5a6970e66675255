"""Whole lots for the LP of the nearest quantities, by diving: a few are rounded at a time, and the rest make up."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.planning.columns import Floats, Ints
from ewo_cli.planning.lagrangian.parameters import REPAIR
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import best_until, run_until
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.scaling import Scaling

_NOISE = 1e-8
_WEIGHING_SHARE = 0.6  # After this share of its time, the dive rounds down whatever that costs.


def in_whole_lots(model: Matrix, worth: Floats, small: Ints, enough: float, deadline: Deadline) -> Floats | None:
    """The best values that the dive finds, or None.

    The first columns are the sources' changes, in lots of this worth. Next come how far the `small` ones stay below
    their least, and a source that does is closed.

    A rounding that costs less than `enough` is not weighed against the other. Where forced quantities leave the dive no
    way, a MILP decides.
    """
    dive = _Dive(model, len(worth), small, enough, deadline)
    if not dive.solve():
        return None
    while dive.close_unfilled():
        if not len(split := dive.split()):
            return dive.values * dive.scaling.columns
        # Cuts come first. The LP then makes up for whole lots, and so mostly in whole lots.
        split = cuts if len(cuts := split[dive.values[split] < 0]) else split
        if not dive.round(split[np.argsort(-worth[split], kind="stable")]):
            break
    return best_until(model.fixing(dive.unfilled, np.zeros(len(small))), deadline, REPAIR.lots_gap)


class _Dive:
    def __init__(self, model: Matrix, sources: int, small: Ints, enough: float, deadline: Deadline) -> None:
        self.scaling, self._deadline, self._weighing = Scaling.of(model), deadline, deadline.share(_WEIGHING_SHARE)
        self._model, self._enough = self.scaling.apply(model), enough * self.scaling.cost
        self._highs = self._model.relaxed().in_highs()
        self._highs.setOptionValue("primal_feasibility_tolerance", _NOISE / 10)
        self._small, self.unfilled = small, sources + np.arange(len(small))
        self._low, self._high = self._model.low.copy(), self._model.high.copy()
        self.values, self._cost = np.zeros(0), math.inf

    def _bound(self, at: Ints, low: Floats, high: Floats) -> None:
        self._low[at], self._high[at] = low, high
        self._highs.changeColsBounds(len(at), at.astype(np.int32), self._low[at], self._high[at])

    def _try(self) -> float:
        return self._highs.getObjectiveValue() if run_until(self._highs, self._deadline) else math.inf

    def solve(self) -> bool:
        if (cost := self._try()) < math.inf:
            self.values, self._cost = np.array(self._highs.getSolution().col_value), cost
        return cost < math.inf

    def split(self) -> Ints:
        return np.flatnonzero(self._model.integer & (np.abs(self.values - self.values.round()) > _NOISE))

    def close_unfilled(self) -> bool:
        while (closing := (self.values[self.unfilled] > _NOISE) & (self._low[self.unfilled] == 0)).any():
            closed = np.r_[self._model.low[self._small[closing]], self._high[self.unfilled[closing]]]
            self._bound(np.r_[self._small[closing], self.unfilled[closing]], closed, closed)
            if not (self.solve() or self._loosen()):
                return False
        return True

    def round(self, at: Ints) -> bool:
        """Down, all at once if that is cheap. Otherwise only the first half is, or one to its better side.

        Rounding up only hands the fraction to another lot, so it must look cheaper by more each time.
        """
        while not self._deadline.expired:
            low, high, below = self._low[at], self._high[at], np.floor(self.values[at])
            self._bound(at, low, below)
            cost, is_hurried = self._try(), self._weighing.expired
            if cost <= self._cost + self._enough * np.sqrt(len(at)) or (is_hurried and cost < math.inf):
                return self.solve()
            if len(at) == 1:
                self._bound(at, below + 1, high)
                if self._try() + self._enough < cost:
                    self._enough *= REPAIR.impatience
                else:
                    self._bound(at, low, below)
                return self.solve() or self._loosen()
            self._bound(at, low, high)
            at = at[: len(at) // 2]
        return False

    def _loosen(self) -> bool:
        """Lots that were rounded up may become fewer after all, but not more, so the dive still ends."""
        at = np.flatnonzero(self._model.integer)
        self._bound(
            at, self._model.low[at], np.where(self._low[at] > self._model.low[at], self._low[at], self._high[at])
        )
        return self.solve()
