"""What a shelf life means for customers: which of their receipts they can sell, and which stock is too old for all."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from ewo_cli.planning.columns import Floats, Ints, distinct, figures, from_rows, indexes, numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.demand import Orders

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Spoiled:
    """Receipts that expire at a retailer, whatever the plan."""

    sku: Ints
    site: Ints
    week: Ints
    made: Ints
    quantity: Floats


def after_receipts(chain: Chain, orders: Orders, ages: bool) -> tuple[Floats, Spoiled]:
    """What is left to deliver of each order, and the waste. A receipt meets demand from its arrival to its expiry."""
    skus, sites, lives = numbered(chain.skus.column("sku")), numbered(chain.sites.column("site")), chain.shelf_lives
    kinds, left, spoiled = chain.sites.column("kind"), orders.demand.copy(), []
    lots: dict[tuple[float, int, int, int, int], float] = defaultdict(float)
    for row in chain.receipts:
        if row.item in skus and kinds[sites[row.site]] == "retailer" and 1 <= row.week <= chain.weeks:
            made = row.week - 1 if row.made is None else row.made
            last = made + lives.get(row.item, math.inf) - 1 if ages else math.inf
            lots[last, row.week, skus[row.item], sites[row.site], made] += row.quantity
    # Taking the lots in the order in which they expire wastes the least.
    for (last, week, sku, site, made), quantity in sorted(lots.items()):
        first = (sku * len(sites) + site) * chain.weeks
        own = np.arange(*np.searchsorted(orders.key, [first + week - 1, first + chain.weeks]))
        is_fit = (orders.week[own] <= last) & (week + orders.freshness[own] <= last)
        own = own[is_fit & ((orders.min_age[own] == 0) | (orders.week[own] - made >= orders.min_age[own]))]
        rest, unmet = quantity - left[own].sum(), np.cumsum(left[own]) - quantity
        left[own] = np.minimum(np.where(unmet > _ROUNDING * quantity, unmet, 0.0), left[own])
        if last <= chain.weeks and rest > _ROUNDING * quantity:
            spoiled.append((sku, site, max(week, last), made, rest))
    return left, from_rows(Spoiled, spoiled)


def weeks_needed(chain: Chain, orders: Orders, stores: Sequence[int]) -> Ints:
    """[sku, position in `stores`]: the least life that goods must have left after the week in which they leave.

    That is the lead time to a customer plus the freshness that it asks, for the customer with the least of both.
    Stock with less counts as neither safety stock nor closing stock. A component, or an SKU with an outlet, has
    another use, and so needs none.
    """
    expires = np.isfinite(figures(chain.skus, "shelf_life_weeks", math.inf))
    others = {*chain.recipes.column("ingredient"), *chain.outlets.column("item")}
    expires &= [name not in others for name in chain.skus.column("sku")]
    if chain.old_stock_counts or not expires.any():
        return np.zeros((len(expires), len(stores)), dtype=np.int64)
    sites, wanted = numbered(chain.sites.column("site")), orders.demand > 0
    pairs, pair = distinct(orders.key[wanted] // chain.weeks)
    (sku, retailer), freshness = np.divmod(pairs, len(sites)), np.full(len(pairs), np.iinfo(np.int64).max)
    np.minimum.at(freshness, pair, orders.freshness[wanted])
    ends = tuple(indexes(chain.lanes.column(end), sites).astype(np.int32) for end in ("origin", "destination"))
    lanes = csr_array((figures(chain.lanes, "lead_weeks"), ends), (len(sites), len(sites)))
    least = np.full((len(stores), len(expires)), math.inf)
    for at, lead in enumerate(shortest_path(lanes, method="D", indices=list(stores))):
        np.minimum.at(least[at], sku, lead[retailer] + freshness)
    # Where no customer can be reached, the SKU's own rule is all that is known.
    least = np.where(np.isinf(least), figures(chain.skus, "min_remaining_weeks"), least)
    return np.ascontiguousarray((least * expires).T, dtype=np.int64)
