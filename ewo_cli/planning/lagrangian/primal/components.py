"""Where parents and components meet in a draft.

Parents are visited first, and pay a price for each component. What they then use is what the component must deliver.
A component that is short raises its price, and what is still short at the end is settled by `quantities.py`.
"""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.parameters import COMPONENTS
from ewo_cli.planning.lagrangian.primal.workspace import State
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NO_ROW, ProblemData

_ROUNDING = 1e-11


class Components:
    def __init__(self, problem: Problem, data: ProblemData) -> None:
        """`data` is the search's own copy."""
        self._demands, self._at = data.demands, np.flatnonzero(data.demands["use_row"] != NO_ROW)
        self.rows, self.skus = data.demands["use_row"][self._at], problem.demand_sku[self._at]
        self._level, self._count = data.skus["level"][self.skus], len(data.skus)
        self._worth = data.demands["missed_cost"][self._at]
        self._sku_data = data.skus

    def __len__(self) -> int:
        return len(self._at)

    def order(self, level: int, load: Floats, urgency: float) -> Flags:
        """Sets the draws of that level to the load of their parents. Gives the SKUs for which that is a change."""
        at = self._level == level
        use, before = load[self.rows[at]], self._demands["quantity"][self._at[at]]
        self._demands["quantity"][self._at[at]] = use
        self._demands["missed_cost"][self._at] = self._worth * urgency
        return np.bincount(self.skus[at], np.abs(use - before) > _ROUNDING * before, self._count) > 0

    def note_shortages(self, state: State) -> None:
        state.load[self.rows] = state.missed[self._at]

    def use(self) -> Floats:
        return self._demands["quantity"][self._at]

    def reprice(self, state: State, is_fixed: Flags) -> None:
        """Moves the parents' multipliers towards the quotes in short steps, and up where a draw is short.

        A component with fixed quantities gives no quotes.
        """
        prices, most = state.multiplier[self.rows], COMPONENTS.largest_step * self._sku_data["scale"][self.skus]
        step = COMPONENTS.price_rate * (state.quote[self._at].clip(max=self._worth) - prices) * ~is_fixed[self.skus]
        state.multiplier[self.rows] += np.where(
            state.missed[self._at] > 0, COMPONENTS.shortage_steps * most, step.clip(-most, most)
        )
