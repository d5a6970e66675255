"""Turns the cheapest purchases of any size into orders that the suppliers accept.

What the LP takes from an offer that is sold out is rounded down. The rest is sized store by store, at the prices of the
limits. An ingredient gets a MILP of its own where that breaks a contract, leaves it short or costs much more.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, distinct, totals
from ewo_cli.planning.lagrangian.order_sizes import Offers, rounded_up, size_orders
from ewo_cli.planning.lagrangian.parameters import ORDERS
from ewo_cli.planning.lagrangian.primal.order_model import OrderModel
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem
from ewo_cli.planning.network.arrays import LimitKind, SupplyKind
from ewo_cli.solvers.deadline import Deadline

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Purchase:
    amounts: Floats  # [supply]
    # Unless no ingredient is unbalanced and there is no excess, these amounts come closest.
    unbalanced: Ints
    lack: Floats  # [limit]: what the balances are short of
    has_surplus: bool  # Some of what must be taken has nowhere to go.
    excess_impact: float
    is_whole: bool = False  # its orders keep their sizes

    @property
    def balanced(self) -> bool:
        return not len(self.unbalanced)


Buy = Callable[[Floats], Purchase | None]


class Orders:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._model, network = problem, OrderModel(problem), problem.network
        supplies, limits = self._supplies, self._limits = network.supplies, network.limits
        self._is_ordered = np.isin(supplies.ingredient, supplies.ingredient[supplies.is_lumpy])
        self._is_room = limits.kind == LimitKind.STORAGE
        self._bought = np.flatnonzero(self._is_ordered & supplies.is_delivered)
        place = supplies.ingredient * len(network.sites.name) + supplies.factory
        places, self._store = distinct(place[self._bought])
        self._ingredient, self._factory = np.divmod(places, len(network.sites.name))
        is_kept = (supplies.kind == SupplyKind.KEEP) & (supplies.arrives == supplies.week + 1)
        self._kept = np.flatnonzero(is_kept & np.isin(place, places))
        self._kept_cells = np.searchsorted(places, place[self._kept]), supplies.week[self._kept]

    def whole(
        self, use: Floats, loose: Floats, prices: Floats, impact_price: float, buy: Buy, deadline: Deadline
    ) -> Purchase | None:
        """`loose` and the prices are those of the LP, and `buy` solves it again with the orders in these amounts.

        An ingredient sees a factory's room through its price alone. If that is not enough, all are solved together.
        """
        supplies, limits, model, count = (
            self._supplies,
            self._limits,
            self._model,
            len(self._problem.network.ingredients),
        )
        cost = self._problem.supplies["cost"] + impact_price * self._problem.supplies["impact"]
        amounts, alone = self._sized_to_fit(use, loose, cost, prices)
        load = supplies.uses.T @ amounts
        is_broken = model.is_offer & ((load > limits.most * (1 + _ROUNDING)) | (load < limits.least * (1 - _ROUNDING)))
        broken = np.unique(supplies.ingredient[self._is_ordered & (supplies.uses @ is_broken.astype(float) > 0)])
        is_small = np.bincount(supplies.ingredient[supplies.is_lumpy], minlength=count) <= ORDERS.most_orders
        waiting, solved, purchase = broken, np.zeros(count, dtype=bool), None
        while purchase is None or len(waiting):
            for done, ingredient in enumerate(waiting.tolist()):
                own, soon = supplies.ingredient == ingredient, deadline.share(0.5 / (len(waiting) - done))
                found = model.solve(own, ~self._is_room, use, alone, amounts, soon.within(ORDERS.seconds))
                if found is not None:
                    amounts[own] = found
            solved[waiting] = True
            if (bought := buy(amounts)) is None:
                break
            purchase, premium = bought, totals(supplies.ingredient, self._premium(bought.amounts, loose, cost), count)
            premium[purchase.unbalanced] = np.inf
            waiting = np.flatnonzero(is_small & ~solved & (premium > ORDERS.worth_polishing * np.abs(cost) @ loose))
            waiting = waiting[np.argsort(-premium[waiting], kind="stable")][: max(0, ORDERS.polished - solved.sum())]
        if purchase or deadline.expired or supplies.is_lumpy.sum() > ORDERS.most_orders * ORDERS.polished:
            return purchase
        everything = np.ones(len(supplies), dtype=bool), np.ones(len(limits), dtype=bool)
        found = model.solve(*everything, use, cost, None, deadline.share(0.5).within(count * ORDERS.seconds))
        return None if found is None else buy(found)

    def _premium(self, whole: Floats, loose: Floats, cost: Floats) -> Floats:
        order_cost = self._problem.goal.cost_weight * self._supplies.order_cost
        return ((whole - loose) * cost + (whole > 0) * order_cost) * self._is_ordered

    def _sized_to_fit(self, use: Floats, loose: Floats, cost: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The price of a factory's room rises until the orders fit. Also gives the costs with that price in them."""
        supplies, limits, weeks = self._supplies, self._limits, self._problem.network.weeks
        room_price, rows = prices * self._is_room, limits.storage_row
        left = np.append(limits.most + limits.overtime - use - supplies.uses.T @ loose, np.inf)[rows]
        usual = np.append(self._problem.data.rows["scale"][FIRST_LIMIT_ROW:][: len(limits)], 0.0)[rows]
        for _ in range(ORDERS.room_rounds):
            alone = cost + supplies.uses @ room_price
            amounts = self._sized(loose, alone + supplies.uses @ (prices * self._model.is_offer))
            cells = (supplies.factory * weeks + supplies.arrives)[self._bought]
            extra = totals(cells, (amounts - loose)[self._bought], rows.size).reshape(rows.shape).cumsum(axis=1)
            if not (is_full := extra > left).any():
                break
            room_price[rows[is_full]] = ORDERS.room_factor * (room_price[rows[is_full]] + usual[is_full])
        return amounts, alone

    def _sized(self, loose: Floats, cost: Floats) -> Floats:
        """Orders that arrive no later than the loose purchases, as far as the offers allow. Factories take turns."""
        supplies, limits, model, at = self._supplies, self._limits, self._model, self._bought
        is_tight = model.most_within(limits.most - supplies.uses.T @ loose) < supplies.least + _ROUNDING * loose
        is_tight |= supplies.surplus > 0  # It is bought under a contract.
        whole = rounded_up(loose, supplies.least, supplies.multiple)
        amounts = np.where(whole <= loose * (1 + _ROUNDING), whole, whole - supplies.multiple)
        amounts *= (amounts >= supplies.least) & (amounts <= loose * (1 + _ROUNDING)) & is_tight
        needs, holding = np.zeros((2, len(self._factory), self._problem.network.weeks))
        np.add.at(needs, (self._store, supplies.arrives[at]), (loose - amounts)[at].clip(0.0))
        holding[self._kept_cells] = cost[self._kept]
        order_cost = self._problem.goal.cost_weight * supplies.order_cost * (amounts == 0)
        least, last = np.where(amounts > 0, supplies.multiple, supplies.least), supplies.arrives + model.life - 1
        for factory in np.unique(self._factory):
            stores, own = np.flatnonzero(self._factory == factory), at[supplies.factory[at] == factory]
            most = model.most_within(limits.most - supplies.uses.T @ amounts)
            terms = supplies.arrives, last, cost, order_cost, least, supplies.multiple, most
            offers = Offers(
                np.searchsorted(self._ingredient[stores], supplies.ingredient[own]), *(each[own] for each in terms)
            )
            amounts[own] += size_orders(offers, needs[stores], holding[stores])
        return np.where(
            supplies.is_lumpy & (amounts > 0),
            rounded_up(amounts * (1 - _ROUNDING * (supplies.multiple > 0)), supplies.least, supplies.multiple),
            amounts,
        )
