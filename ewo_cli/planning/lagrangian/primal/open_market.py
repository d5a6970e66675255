"""The balances of ingredients that can be bought in any amount. The LP of the nearest quantities leaves them out.

Where each SKU has its own packaging they are most of its rows, and each of its many solves would pay for them.
"""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.network.arrays import LimitKind, SupplyKind


def market_prices(problem: Problem, is_held: Flags) -> Floats:
    """Gives for each limit the price at which any amount can be had, or infinity. Held orders cannot change."""
    supplies, limits = problem.network.supplies, problem.network.limits
    is_contract = np.isin(limits.kind, (LimitKind.SUPPLY, LimitKind.CONTRACT)) & (limits.least > 0)
    is_bound = np.isin(supplies.ingredient, supplies.ingredient[supplies.uses @ is_contract.astype(float) > 0])
    has_walls = np.isin(supplies.factory, limits.site[(limits.kind == LimitKind.STORAGE) & (limits.overtime < np.inf)])
    is_offer = (supplies.kind == SupplyKind.PURCHASE) & (supplies.feeds >= 0) & (np.diff(supplies.uses.indptr) == 1)
    at = np.flatnonzero(is_offer & ~(is_held | is_bound | has_walls))
    prices = np.full(len(limits), np.inf)
    np.minimum.at(prices, supplies.feeds[at], problem.supplies["cost"][at])
    # What arrives in any case must find a use or a place.
    prices[supplies.feeds[(supplies.feeds >= 0) & (is_held | (supplies.kind == SupplyKind.STOCK))]] = np.inf
    return np.where(limits.kind == LimitKind.BALANCE, prices, np.inf)
