"""The cheapest purchases for a given production: a small LP, solved exactly and kept warm."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack, vstack

from ewo_cli.planning.columns import Floats, indexes, numbered
from ewo_cli.planning.lagrangian.primal.orders import Orders, Purchase
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem
from ewo_cli.planning.network.arrays import LimitKind, Network
from ewo_cli.planning.solution import Purchases
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.scaling import Scaling

# In units of the dearest supply. Breaking a limit must cost more than any way of keeping it, and impact gives first.
_BROKEN_BALANCE, _BROKEN_IMPACT = 1e4, 1e2
_NOISE = 1e-8  # in the scaled model


def purchased_impact(network: Network, bought: Purchases) -> float:
    supplies, at = network.supplies, np.flatnonzero(network.supplies.supplier >= 0)
    shape = len(network.ingredients) + 1, len(network.sites.name), len(network.sites.name), network.weeks
    known = supplies.ingredient[at], supplies.supplier[at], supplies.factory[at], supplies.week[at]
    keys = np.ravel_multi_index(known, shape)
    order, wanted = np.argsort(keys), (bought.ingredient, bought.supplier, bought.factory, bought.week - 1)
    found = order[np.searchsorted(keys[order], np.ravel_multi_index(wanted, shape))]
    return float(bought.quantity @ supplies.impact[at[found]])


class Purchasing:
    """The columns are the supplies, overflow, each balance's lack and surplus, and the excess of impact."""

    def __init__(self, problem: Problem) -> None:
        supplies, limits = problem.network.supplies, problem.network.limits
        self._count, self._lumpy = len(supplies), np.flatnonzero(supplies.is_lumpy).astype(np.int32)
        self._orders = Orders(problem) if len(self._lumpy) else None
        self._room = problem.room_for_orders
        self._rows = rows = np.union1d(supplies.uses.indices, np.flatnonzero(limits.of_ingredient))
        self._lower, self._upper = limits.least[rows], limits.most[rows]
        self._is_balance = limits.kind[rows] == LimitKind.BALANCE
        names = [limits.name[row] for row in rows[self._is_balance]]
        self._slack_ingredients = np.tile(indexes(names, numbered(problem.network.ingredients)), 2)
        slack, soft = eye_array(len(rows) + 1, format="csc"), np.flatnonzero(limits.overtime[rows] > 0)
        balances, impact = slack[:, np.flatnonzero(self._is_balance)], problem.supplies["impact"]
        uses = vstack([supplies.uses[:, rows].T, csr_array(impact[None])])
        matrix = hstack([uses, -slack[:, soft], -balances, balances, -slack[:, [-1]]])
        cost = np.r_[problem.supplies["cost"], problem.goal.cost_weight * limits.overtime_cost[rows][soft]]
        self._first_slack, dearest = len(cost), np.abs(cost).max(initial=0.0) or 1.0
        excess = _BROKEN_IMPACT * dearest / (supplies.impact.max(initial=0.0) or 1.0)
        cost = np.r_[cost, np.full(2 * balances.shape[1], _BROKEN_BALANCE * dearest), excess]
        usual = problem.data.rows["size"][rows + FIRST_LIMIT_ROW] * self._is_balance
        model = Matrix.of(matrix, np.r_[self._lower - usual, -np.inf], np.r_[self._upper - usual, np.inf], cost)
        self._scaling = Scaling.of(model)
        self._highs = self._scaling.apply(model).in_highs()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("primal_feasibility_tolerance", _NOISE)

    def buy(self, use: Floats, impact_left: float, deadline: Deadline) -> Purchase | None:
        """`use` is production's load on each of the network's limits. Orders may have any size.

        None if time ends or no purchases fit.
        """
        lack, use, rows = np.zeros(len(use)), use[self._rows], self._scaling.rows
        lower, upper = np.r_[self._lower - use, -np.inf] * rows, np.r_[self._upper - use, impact_left] * rows
        self._highs.changeRowsBounds(len(rows), np.arange(len(rows), dtype=np.int32), lower, upper)  # type: ignore[attr-defined]
        if not run_until(self._highs, deadline):  # a warm start can lose its way
            self._highs.clearSolver()
            if not run_until(self._highs, deadline):
                return None
        values = np.array(self._highs.getSolution().col_value)
        is_used = values[self._first_slack : -1] > 100 * _NOISE
        unbalanced, has_surplus = np.unique(self._slack_ingredients[is_used]), bool(is_used[len(is_used) // 2 :].any())
        values = np.where(values > _NOISE, values, 0.0) * self._scaling.columns
        lack[self._rows[self._is_balance]] = (values[self._first_slack : -1] * is_used)[: len(is_used) // 2]
        return Purchase(values[: self._count], unbalanced, lack, has_surplus, float(values[-1]))

    def order(self, use: Floats, impact_left: float, deadline: Deadline) -> Purchase | None:
        """Like `buy`, in orders that the suppliers accept."""
        purchase = self.buy(use + self._room, impact_left, deadline)
        if self._room.any() and not (purchase and purchase.balanced):
            purchase = self.buy(use, impact_left, deadline)
        if not (self._orders and purchase and purchase.balanced):
            return purchase
        duals = -np.array(self._highs.getSolution().row_dual) * self._scaling.rows / self._scaling.cost
        prices = np.zeros(len(use))
        prices[self._rows] = duals[:-1]
        buy = partial(self.buy_with, use, impact_left, deadline)
        return self._orders.whole(use, purchase.amounts, prices, float(duals[-1]), buy, deadline)

    def buy_with(self, use: Floats, impact_left: float, deadline: Deadline, amounts: Floats) -> Purchase | None:
        at, orders = self._lumpy, amounts[self._lumpy]
        scaled = orders / self._scaling.columns[at]
        self._highs.changeColsBounds(len(at), at, scaled, scaled)
        purchase = self.buy(use, impact_left, deadline)
        self._highs.changeColsBounds(len(at), at, np.zeros(len(at)), np.full(len(at), np.inf))
        if purchase is None or purchase.has_surplus:
            return None
        purchase.amounts[at] = orders
        return replace(purchase, is_whole=True)
