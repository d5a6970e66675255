"""The MILP of some ingredients' orders for a finished production plan."""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from ewo_cli.planning.columns import Flags, Floats, indexes, numbered, totals
from ewo_cli.planning.lagrangian.order_sizes import rounded_up
from ewo_cli.planning.lagrangian.parameters import ORDERS
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import best_until
from ewo_cli.solvers.matrix import Matrix

_ROUNDING = 1e-9


class OrderModel:
    def __init__(self, problem: Problem) -> None:
        self._problem, network = problem, problem.network
        supplies, limits = self._supplies, self._limits = network.supplies, network.limits
        self.is_offer = np.isin(limits.kind, (LimitKind.SUPPLY, LimitKind.CONTRACT))
        self._most = self.most_within(limits.most)
        lives = network.chain.shelf_lives
        self.life = np.array([lives.get(name, network.weeks) for name in network.ingredients], int)[supplies.ingredient]

    def most_within(self, left: Floats) -> Floats:
        """For each supply: the least that is left of its offer and its contracts."""
        uses, most = self._supplies.uses.tocoo(), np.full(len(self._supplies), np.inf)
        np.minimum.at(most, uses.row[self.is_offer[uses.col]], left[uses.col[self.is_offer[uses.col]]])
        return most

    def solve(
        self, own: Flags, among: Flags, use: Floats, cost: Floats, start: Floats | None, deadline: Deadline
    ) -> Floats | None:
        """The best amounts of these supplies under these limits. Production may go short, at all that it could lose."""
        supplies, limits, weight = self._supplies, self._limits, self._problem.goal.cost_weight
        at = np.flatnonzero(own)
        rows = np.unique(supplies.uses[at].indices)
        rows, lumpy = rows[among[rows]], np.flatnonzero(supplies.is_lumpy[at])
        least, multiple = supplies.least[at[lumpy]], supplies.multiple[at[lumpy]]
        most = np.minimum(self._most[at[lumpy]], rounded_up(self._useful(use)[at[lumpy]], least, multiple))
        is_balance = limits.kind[rows] == LimitKind.BALANCE
        slack = np.where(is_balance, np.maximum(use[rows], 0.0), limits.overtime[rows])
        slack_cost = np.where(is_balance, self._problem.worth[rows], weight * limits.overtime_cost[rows])
        pick, in_lots = eye_array(len(at), format="csr")[lumpy], np.flatnonzero(multiple > 0)
        # The columns are the supplies, the slacks, whether each order is placed, and the numbers of multiples.
        matrix = block_array(
            [
                [supplies.uses[at][:, rows].T, -eye_array(len(rows)), None, None],
                [pick, None, -diags_array(most), None],
                [-pick, None, diags_array(least), None],
                [pick[in_lots], None, None, -diags_array(multiple[in_lots])],
            ]
        )
        links, free = 2 * len(lumpy), len(at) + len(rows)
        model = Matrix.of(
            matrix,
            np.r_[(limits.least - use)[rows], np.full(links, -np.inf), np.zeros(len(in_lots))],
            np.r_[(limits.most - use)[rows], np.zeros(links + len(in_lots))],
            np.r_[cost[at], slack_cost, weight * supplies.order_cost[at[lumpy]], np.zeros(len(in_lots))],
            high=np.r_[
                np.full(len(at), np.inf),
                slack,
                np.ones(len(lumpy)),
                np.floor(most[in_lots] / multiple[in_lots] + _ROUNDING),
            ],
            integer=np.arange(matrix.shape[1]) >= free,
        )
        first = (
            None
            if start is None
            else np.r_[start[at[lumpy]] > 0, start[at[lumpy[in_lots]]] / multiple[in_lots]].round()
        )
        if (values := best_until(model, deadline, ORDERS.gap, ORDERS.nodes, first)) is None:
            return None
        amounts, is_placed = values[: len(at)], values[free : free + len(lumpy)] > 0.5
        amounts[lumpy] = np.maximum(amounts[lumpy], least) * is_placed
        amounts[lumpy[in_lots]] = values[free + len(lumpy) :].round() * multiple[in_lots] * is_placed[in_lots]
        return amounts

    def _useful(self, use: Floats) -> Floats:
        """For each purchase: what its ingredient is used, sold or wanted in reserve from then on, or forced."""
        supplies, limits, network = self._supplies, self._limits, self._problem.network
        number, drawn = (
            numbered(network.ingredients),
            np.zeros((len(network.ingredients), len(network.sites.name), network.weeks + 1)),
        )
        at = np.flatnonzero(np.isin(limits.kind, (LimitKind.BALANCE, LimitKind.RESERVE, LimitKind.OUTLET)))
        kind = limits.kind[at]
        wanted = np.select(
            [kind == LimitKind.RESERVE, kind == LimitKind.OUTLET], [limits.least[at], limits.most[at]], use[at]
        )
        np.add.at(drawn, (indexes([limits.name[row] for row in at], number), limits.site[at], limits.week[at]), wanted)
        onward = drawn[..., ::-1].cumsum(axis=2)[..., ::-1]
        place, expired = (
            (supplies.ingredient, supplies.factory),
            np.minimum(supplies.arrives + self.life, network.weeks),
        )
        resold = totals(supplies.ingredient, supplies.surplus * (supplies.cost < 0), len(number))[supplies.ingredient]
        return onward[(*place, supplies.arrives)] - onward[(*place, expired)] + supplies.surplus + resold
