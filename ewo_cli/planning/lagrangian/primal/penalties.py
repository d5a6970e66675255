"""The method of multipliers: each limit's penalty weight at a level, and the step of its multiplier after a round."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.parameters import COMPONENTS, SEARCH, SERVICE
from ewo_cli.planning.lagrangian.primal.workspace import State
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import LARGEST_MULTIPLIER, MISSED_ROW, NO_ROW, NONE, SHORTFALL_ROW, ProblemData
from ewo_cli.planning.network.arrays import LimitKind


def _under_contract(problem: Problem) -> Flags:
    """The shared rows that an ingredient with a contract loads."""
    limits, supplies = problem.network.limits, problem.network.supplies
    contracts = (limits.kind == LimitKind.SUPPLY) & (limits.least > 0)
    bound = np.isin(supplies.ingredient, supplies.ingredient[supplies.uses @ contracts.astype(float) > 0])
    return np.append(abs(supplies.uses).T @ bound.astype(float) > 0, False)[problem.limit_of]


class RowPenalties:
    def __init__(self, problem: Problem, data: ProblemData, state: State) -> None:
        """`data` is the search's own copy."""
        self.problem, self.data, self.state, rows = problem, data, state, data.rows
        self._drawn = data.demands["use_row"][data.demands["use_row"] != NO_ROW]
        has_least = data.sources["least_row"] != NONE
        self.least_rows, self.least_skus = (
            data.sources["least_row"][has_least],
            problem.network.sources.sku[has_least],
        )
        data.sources["least"][has_least] = rows["target"][self.least_rows]
        self._stock_rows = np.flatnonzero(rows["cell"] != NONE)
        self._stock_skus = np.searchsorted(data.skus["end_row"], self._stock_rows, side="right")
        self._stock_targets = rows["target"][self._stock_rows]

        limit, (most, of_usual, of_limit) = rows["target"][MISSED_ROW], SERVICE.missed_margin
        margin = min(most * limit, of_usual * rows["size"][MISSED_ROW] + of_limit * limit)
        self.state.target[MISSED_ROW] -= margin
        self.state.target[SHORTFALL_ROW] *= 1 - SERVICE.shortfall_margin
        self.urgency = np.ones(len(rows))  # a further factor on each row's penalty weight
        self._under_contract = _under_contract(problem)
        self._unit_weight = rows["scale"] / rows["size"]

    def price_total(self, row: int, multiplier: float) -> None:
        """For a total whose multiplier no visit changes."""
        self.state.multiplier[row] = self.state.low[row] = self.state.high[row] = multiplier

    def update_multipliers(self, level: float, pace: float = 1.0) -> None:
        state, is_firm = self.state, level > SEARCH.firm_level
        rate = SEARCH.top_rate if is_firm else min(SEARCH.top_rate, SEARCH.rate / level**SEARCH.rate_power)
        estimate = np.clip(state.multiplier + state.weight * (state.load - state.target), state.low, state.high)
        change = pace * rate * (estimate - state.multiplier)
        change[: self.data.shared_rows][self._under_contract] *= SEARCH.contract_rate
        change[self._drawn] = 0.0  # The draws' prices follow their quotes.
        state.multiplier[:] = np.clip(state.multiplier + change, -LARGEST_MULTIPLIER, LARGEST_MULTIPLIER)
        if self.problem.goal.limits.shortfall < np.inf:
            self.price_total(SHORTFALL_ROW, self._shortfall_multiplier(is_firm))

    def shortfall(self) -> float:
        """Of safety stock and closing stock."""
        short = np.maximum(self._stock_targets - self.state.load[self._stock_rows], 0.0)
        return float(short.sum() + self.state.load[SHORTFALL_ROW])

    def _shortfall_multiplier(self, is_firm: bool) -> float:
        """It adds to every stock's penalty, so no visit feels it rise: it moves by small factors only."""
        target, now = self.state.target[SHORTFALL_ROW], self.state.multiplier[SHORTFALL_ROW]
        excess = np.clip(
            (self.shortfall() - target) / (target or 1e-12), -SERVICE.shortfall_step, SERVICE.shortfall_step
        )
        least = SERVICE.least_shortfall_price * self.data.rows["scale"][SHORTFALL_ROW]
        size = max(least, self.problem.stock_penalty + now)
        return float(max(0.0, now + excess * SERVICE.shortfall_rate[int(is_firm)] * size))

    def set_weights(self, level: float, is_fixed: Flags) -> None:
        state, rows, shared, scale = self.state, self.data.rows, self.data.shared_rows, self.data.skus["scale"]
        if level <= SEARCH.firm_level:
            found = SEARCH.multiplier_scale * np.abs(state.multiplier[:shared])
            self._unit_weight[:shared] = np.maximum(rows["scale"][:shared], found) / rows["size"][:shared]
        power = COMPONENTS.bought_power if len(self._drawn) else SEARCH.bought_power
        bought = SEARCH.bought_factor * min(max(level, 1.0), SEARCH.firm_level) ** power
        bought *= max(1.0, min(level, SEARCH.bought_top_level) / SEARCH.firm_level) ** SEARCH.bought_repair_power
        state.weight[:shared] = self._unit_weight[:shared] * np.where(self.problem.is_bought, bought, level)
        state.weight[:shared] *= self.urgency[:shared] * np.where(self._under_contract, SEARCH.contract_weight, 1.0)
        softness = SEARCH.bought_factor * min(max(level, 1.0), SEARCH.firm_level) ** SEARCH.bought_power
        state.weight[self._drawn] = (
            COMPONENTS.weight * softness * rows["scale"][self._drawn] / rows["size"][self._drawn]
        )

        at = self.least_rows
        weight = scale[self.least_skus] / state.target[at] * max(level, SEARCH.least_lot_level) * self.urgency[at]
        # Fixed quantities keep to their minimum lots by themselves.
        free = ~is_fixed[self.least_skus]
        state.weight[at] = weight
        state.low[at], state.high[at] = (np.where(free, rows[side][at], 0.0) for side in ("low", "high"))

        penalty, scales = self.problem.stock_penalty + state.multiplier[SHORTFALL_ROW], scale[self._stock_skus]
        # A safety stock is worth no more than goods that are made for it alone.
        dearest = scales + np.abs(self.data.skus["cost"][self._stock_skus])
        worth = np.clip(penalty, 1e-9 * scales, np.inf if self.problem.goal.limits.shortfall < np.inf else dearest)
        worth *= np.where(is_fixed[self._stock_skus], SEARCH.fixed_stock_factor, 1.0)
        stock_level = SEARCH.stock_level * max(1.0, level / SEARCH.stock_from_level) ** SEARCH.stock_power
        state.low[self._stock_rows], state.weight[self._stock_rows] = (
            -penalty,
            stock_level * worth / self._stock_targets,
        )

    @contextmanager
    def on_trial(self) -> Iterator[Floats]:
        """Yields the multipliers as they are, and restores them and the limits. Paths and set-ups stay as they end."""
        state = self.state
        kept = state.multiplier, state.target, state.low, state.high, self.urgency
        copies = [array.copy() for array in kept]
        try:
            yield copies[0]
        finally:
            for array, copy in zip(kept, copies, strict=True):
                array[:] = copy
