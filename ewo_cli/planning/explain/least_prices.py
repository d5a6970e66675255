"""The least that ingredients can cost, for the unavoidable cost.

Goods whose quantity is given, such as stock, are charged at a price like any purchase, and their whole value at that
price is credited. The result is a bound at any price. It is highest at the one where just that quantity is wanted.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.network.arrays import LimitKind, Network, SupplyKind


def clearing_prices(item: Ints, quantity: Floats, worth: Floats, given: Floats) -> Floats:
    """For each item: what the use is worth at which its given quantity runs out, the best uses first, or else 0."""
    order = np.lexsort((-worth, item))
    item, worth, prices = item[order], worth[order], np.zeros(len(given))
    quantity = np.minimum(quantity[order], given[item] + 1)
    before = np.cumsum(quantity) - quantity
    is_short = before - before[np.searchsorted(item, item)] + quantity > given[item]
    np.maximum.at(prices, item[is_short], worth[is_short])
    return prices


@dataclass(frozen=True)
class IngredientPrices:
    """Each array is [ingredient, holder, week]."""

    used: Floats  # what a recipe pays, or inf
    given: Floats  # what a co-product earns
    credit: float  # the value of all stock, and the most that buying to sell could earn


def ingredient_prices(network: Network, facts: Facts, need: Floats, co_produced: Floats) -> IngredientPrices:
    """`need` and `co_produced` are estimates for each ingredient. Poor ones only lower the bound."""
    supplies, count = network.supplies, len(network.ingredients)
    bought, held, sold = supplies.is_delivered, supplies.kind == SupplyKind.STOCK, supplies.kind == SupplyKind.SALE
    row, most = _tightest_limits(network)
    shape = count, len(facts.holders), network.weeks

    def cells(among: Flags) -> tuple[Ints, Ints, Ints]:
        return supplies.ingredient[among], facts.holder[supplies.factory[among]], supplies.arrives[among]

    # Nothing is worth less than what it can be sold for without limit, then or later.
    floor = np.zeros(shape) + np.maximum(-facts.per_ingredient("disposal_cost"), 0)[:, None, None]
    if (unlimited := sold & np.isinf(most)).any():
        np.maximum.at(floor, cells(unlimited), -supplies.cost[unlimited])
        floor = -_after_keeping(facts, -floor[..., ::-1])[..., ::-1]
    cost, arriving = np.maximum(supplies.cost[bought], floor[cells(bought)]), np.full(shape, np.inf)
    np.minimum.at(arriving, cells(bought), cost)
    # An instance in which an unlimited offer has a margin is refused.
    margins, has_limit = np.zeros(len(network.limits)), row[bought] >= 0
    np.maximum.at(margins, row[bought][has_limit], (cost - supplies.cost[bought])[has_limit])
    credit = margins[margins > 0] @ network.limits.most[margins > 0]

    cheapest, best_sale = arriving.min(axis=(1, 2), initial=np.inf), np.zeros(count)
    np.maximum.at(best_sale, supplies.ingredient[sold], -supplies.cost[sold])
    value = clearing_prices(
        np.r_[np.arange(count), supplies.ingredient[sold]],
        np.r_[need, most[sold]],
        np.r_[np.where(np.isfinite(cheapest), cheapest, best_sale), -supplies.cost[sold]],
        totals(supplies.ingredient[held], most[held], count) + co_produced,
    )
    # The limit of a co-product's lot is 0 without its parent, so only real stock is credited.
    given = np.maximum(np.minimum(value, cheapest)[:, None, None], floor)
    np.minimum.at(arriving, cells(held), given[cells(held)])
    used, limited = _after_keeping(facts, arriving), sold & ~unlimited
    credit += given[cells(held)] @ most[held]
    credit += np.maximum(-supplies.cost[limited] - used[cells(limited)], 0) @ most[limited]
    return IngredientPrices(used, given, float(credit))


def _tightest_limits(network: Network) -> tuple[Ints, Floats]:
    """For each supply: the offer, contract, outlet or lot that allows the least of it, or -1, and how much that is."""
    limits, uses = network.limits, network.supplies.uses.tocoo()
    kinds = LimitKind.SUPPLY, LimitKind.CONTRACT, LimitKind.OUTLET, LimitKind.UNDER_WAY
    at = np.flatnonzero((np.isin(limits.kind, kinds) & np.isfinite(limits.most))[uses.col])
    at = at[np.argsort(-limits.most[uses.col[at]], kind="stable")]
    row = np.full(len(network.supplies), -1)
    row[uses.row[at]] = uses.col[at]
    return row, np.append(limits.most, np.inf)[row]


def _after_keeping(facts: Facts, arriving: Floats) -> Floats:
    """[ingredient, holder, week]: the least cost of that week's arrivals, or of earlier ones with their storage."""
    life, storage = (
        facts.per_ingredient("shelf_life_weeks", facts.weeks),
        facts.storage_costs[len(facts.skus) :, :, None],
    )
    costs = arriving.copy()
    for kept in range(1, int(min(life.max(initial=0), facts.weeks))):
        later = np.where((life > kept)[:, None, None], arriving[..., :-kept] + kept * storage, np.inf)
        costs[..., kept:] = np.minimum(costs[..., kept:], later)
    return costs
