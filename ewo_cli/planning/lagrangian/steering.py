"""Sets the price of impact in a draft. Soft balances hide its true impact, so exact purchases are the gauge."""

from __future__ import annotations

import math

from ewo_cli.planning.lagrangian.purchases import Buyer
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW
from ewo_cli.planning.lagrangian.search import Search

# Shares of the limit: the room that is kept for the last changes of flow, and the excess that gets the full response.
_MARGIN, _LARGE_EXCESS = 0.0005, 0.004
_FASTEST_RISE, _FALL = 0.4, 0.96


class Steering:
    """Without a limit on impact it does nothing."""

    def __init__(self, search: Search, buyer: Buyer) -> None:
        self._search, self._buyer = search, buyer
        self._limit = search.problem.goal.limits.impact
        self._usual = float(search.problem.layout.rows["scale"][IMPACT_ROW])
        self._floor = 0.0

    def begin(self, bound_price: float) -> None:
        """Whole set-ups need at least about the price at which the bound's fractional ones keep the limit."""
        self._floor = 0.9 * bound_price

    def steer(self) -> None:
        if self._limit == math.inf:
            return
        load = self._search.production_load()
        use = load[NO_ROW + 1 :][: len(self._search.problem.network.limits)]
        purchase = self._buyer.buy(use, 0 * use, self._limit * (1 - _MARGIN) - load[IMPACT_ROW])
        if purchase and purchase.excess_impact:
            self.raise_price(
                _FASTEST_RISE * min(1.0, 0.1 + purchase.excess_impact / (_LARGE_EXCESS * self._limit or 1))
            )
        else:
            self._search.price_impact(max(self._floor, _FALL * self._search.draft.price[IMPACT_ROW]))

    def raise_price(self, share: float) -> None:
        price = self._search.draft.price[IMPACT_ROW]
        self._search.price_impact(min(price + share * (price + 0.2 * self._usual), 1e4 * self._usual))
