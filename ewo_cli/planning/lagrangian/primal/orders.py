"""Turns the cheapest purchases of any size into orders that the suppliers accept.

Each store is first sized alone, at the prices of the limits. An ingredient gets a MILP of its own where that breaks a
limit or lets too much expire, or where its whole orders cost much more.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from ewo_cli.planning.columns import Flags, Floats, Ints, distinct, indexes, numbered, totals
from ewo_cli.planning.lagrangian.order_sizes import Offers, rounded_up, size_orders
from ewo_cli.planning.lagrangian.parameters import ORDERS
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.network.arrays import LimitKind, SupplyKind
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import best_until
from ewo_cli.solvers.matrix import Matrix

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Purchase:
    amounts: Floats  # [supply]
    # Unless no ingredient is unbalanced and there is no excess, these amounts come closest.
    unbalanced: Ints
    excess_impact: float
    is_whole: bool = False  # its orders keep their sizes

    @property
    def balanced(self) -> bool:
        return not len(self.unbalanced)


Buy = Callable[[Floats], Purchase | None]


class Orders:
    def __init__(self, problem: Problem) -> None:
        self._problem, network = problem, problem.network
        supplies, limits = self._supplies, self._limits = network.supplies, network.limits
        self._is_ordered = np.isin(supplies.ingredient, supplies.ingredient[supplies.is_lumpy])
        uses = supplies.uses.tocoo()
        on_offers = np.isin(limits.kind[uses.col], (LimitKind.SUPPLY, LimitKind.CONTRACT))
        self._most = np.full(len(supplies), np.inf)
        np.minimum.at(self._most, uses.row[on_offers], limits.most[uses.col[on_offers]])
        self._offer_rows = np.isin(limits.kind, (LimitKind.SUPPLY, LimitKind.CONTRACT))
        lives = network.chain.shelf_lives
        self._life = np.array([lives.get(name, network.weeks) for name in network.ingredients], dtype=np.int64)[
            supplies.ingredient
        ]

    def whole(
        self, use: Floats, loose: Floats, prices: Floats, impact_price: float, buy: Buy, deadline: Deadline
    ) -> Purchase | None:
        """`loose` and the prices are those of the LP, and `buy` solves it again with the orders in these amounts.

        An ingredient sees a factory's room through its price alone. If that is not enough, all are solved together.
        """
        supplies, limits, count = self._supplies, self._limits, len(self._problem.network.ingredients)
        cost = self._problem.supplies["cost"] + impact_price * self._problem.supplies["impact"]
        is_room = limits.kind == LimitKind.STORAGE
        alone = cost + supplies.uses @ (prices * is_room)
        amounts, premium = self._sized(loose, alone + supplies.uses @ (prices * self._offer_rows))
        load = supplies.uses.T @ amounts
        is_broken = self._offer_rows & (
            (load > limits.most * (1 + _ROUNDING)) | (load < limits.least * (1 - _ROUNDING))
        )
        premium[supplies.ingredient[self._is_ordered & (supplies.uses @ is_broken.astype(float) > 0)]] = np.inf
        dearest = np.argsort(-premium, kind="stable")[: np.isinf(premium).sum() + ORDERS.polished]
        waiting, solved = (
            dearest[premium[dearest] > ORDERS.worth_polishing * np.abs(cost) @ loose],
            np.zeros(0, dtype=np.int64),
        )
        while True:
            for done, ingredient in enumerate(waiting.tolist()):
                own, soon = supplies.ingredient == ingredient, deadline.share(0.5 / (len(waiting) - done))
                if (found := self._solved(own, ~is_room, use, alone, amounts, soon.within(ORDERS.seconds))) is not None:
                    amounts[own] = found
            if (purchase := buy(amounts)) is None:
                break
            solved = np.union1d(solved, waiting)
            if not len(waiting := np.setdiff1d(purchase.unbalanced, solved)):
                return purchase
        everything = np.ones(len(supplies), dtype=bool), np.ones(len(limits), dtype=bool)
        found = self._solved(*everything, use, cost, None, deadline.share(0.5).within(count * ORDERS.seconds))
        return None if found is None else buy(found)

    def _sized(self, loose: Floats, cost: Floats) -> tuple[Floats, Floats]:
        """Orders that arrive no later than the loose purchases, and how much dearer they are for each ingredient."""
        supplies, weeks, sites = self._supplies, self._problem.network.weeks, len(self._problem.network.sites.name)
        at, place = (
            np.flatnonzero(self._is_ordered & supplies.is_delivered),
            supplies.ingredient * sites + supplies.factory,
        )
        places, store = distinct(place[at])
        needs, holding = np.zeros((2, len(places), weeks))
        np.add.at(needs, (store, supplies.arrives[at]), loose[at])
        kept = np.flatnonzero(
            (supplies.kind == SupplyKind.KEEP) & (supplies.arrives == supplies.week + 1) & np.isin(place, places)
        )
        holding[np.searchsorted(places, place[kept]), supplies.week[kept]] = cost[kept]
        order_cost = self._problem.goal.cost_weight * supplies.order_cost
        terms = supplies.arrives + self._life - 1, cost, order_cost, supplies.least, supplies.multiple, self._most
        amounts = np.where(loose > 0, rounded_up(loose, supplies.least, supplies.multiple), 0.0)
        amounts[at], paid = size_orders(
            Offers(store, supplies.arrives[at], *(each[at] for each in terms)), needs, holding
        )
        premium = paid - totals(store, (loose * cost)[at], len(places))
        return amounts, totals(places // sites, premium, len(self._problem.network.ingredients))

    def _solved(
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
            np.minimum(supplies.arrives + self._life, network.weeks),
        )
        resold = totals(supplies.ingredient, supplies.surplus * (supplies.cost < 0), len(number))[supplies.ingredient]
        return onward[(*place, supplies.arrives)] - onward[(*place, expired)] + supplies.surplus + resold
