"""What a chain asks for, as arrays: its orders, safety stock and closing stock. Weeks count from 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, distinct, figures, indexes, numbered, totals
from ewo_cli.planning.instance.tables import ChainTables


@dataclass(frozen=True)
class Orders:
    """Demand within the horizon, added up by SKU, retailer and week, and sorted so."""

    key: Ints  # (sku * sites + retailer) * weeks + week - 1
    sku: Ints
    retailer: Ints
    week: Ints
    demand: Floats
    missed_sale_cost: Floats
    freshness: Ints  # as stated, also for an SKU that does not expire
    min_age: Ints  # on arrival
    late_weeks: Ints  # cut off at the horizon
    backorder_cost: Floats


def quantity_unit(chain: ChainTables) -> float:
    """What a tolerance on quantities is multiplied by: 1, or less where all demand is counted in fractions."""
    largest = max(chain.demand.column("quantity"), default=0.0)
    per_unit = max([1.0, *chain.skus.column("space"), *chain.recipes.column("amount")])
    return min(1.0, largest * per_unit) or 1.0


def orders_of(chain: ChainTables) -> Orders:
    table, skus, sites = chain.demand, numbered(chain.skus.column("sku")), numbered(chain.sites.column("site"))
    week = np.fromiter(table.column("week"), np.int64, len(table))
    inside = (week >= 1) & (week <= chain.weeks)
    pair = indexes(table.column("sku"), skus) * len(sites) + indexes(table.column("retailer"), sites)
    key, group = distinct((pair * chain.weeks + week - 1)[inside])
    (sku, retailer), week = np.divmod(key // chain.weeks, len(sites)), key % chain.weeks + 1

    def own_or_the_skus(column: str) -> Floats:
        values = figures(chain.skus, column)[sku]
        if table.has(column):
            own = figures(table, column, math.nan)[inside]
            values[group[~np.isnan(own)]] = own[~np.isnan(own)]
        return values

    return Orders(
        key,
        sku,
        retailer,
        week,
        totals(group, figures(table, "quantity")[inside], len(key)),
        own_or_the_skus("missed_sale_cost"),
        own_or_the_skus("min_remaining_weeks").astype(np.int64),
        own_or_the_skus("min_age_weeks").astype(np.int64),
        np.minimum(own_or_the_skus("max_late_weeks").astype(np.int64), chain.weeks - week),
        own_or_the_skus("backorder_cost"),
    )


def safety_stock_of(chain: ChainTables, sites: Sequence[int], items: Sequence[str] | None = None) -> Floats:
    """[item, position in `sites`, week - 1]. `sites` are row numbers, and the items are the SKUs unless given."""
    table, names = chain.safety_stock, chain.sites.column("site")
    items = chain.skus.column("sku") if items is None else items
    item = indexes(table.column("sku"), numbered(items))
    site = indexes(table.column("site"), numbered([names[site] for site in sites]))
    week, quantity, is_asked = figures(table, "week", math.inf), figures(table, "quantity"), (item >= 0) & (site >= 0)
    general, dated = is_asked & np.isinf(week), is_asked & (week >= 1) & (week <= chain.weeks)
    wanted = np.zeros((len(items), len(sites), chain.weeks))
    covered = is_asked & ~np.isnan(figures(table, "cover_weeks", math.nan))
    cover = _Cover(chain) if covered.any() else None
    usual = {(row.sku, row.site): row.retailers for row in table if row.week is None} if cover else {}

    def with_cover(at: int) -> Floats:
        assert cover
        row = table[at]
        retailers = row.retailers or usual.get((row.sku, row.site), ())
        return np.maximum(quantity[at], cover.of(row.sku, row.cover_weeks or 0.0, retailers))

    wanted[item[general], site[general]] = quantity[general, None]
    for at in np.flatnonzero(general & covered).tolist():
        wanted[item[at], site[at]] = with_cover(at)
    wanted[item[dated], site[dated], week[dated].astype(np.int64) - 1] = quantity[dated]
    for at in np.flatnonzero(dated & covered).tolist():
        wanted[item[at], site[at], int(week[at]) - 1] = with_cover(at)[int(week[at]) - 1]
    return wanted


class _Cover:
    """Stock that is given as weeks of the demand to come."""

    def __init__(self, chain: ChainTables) -> None:
        self.weeks, demand = chain.weeks, chain.demand
        self.skus, self.sites = numbered(chain.skus.column("sku")), numbered(chain.sites.column("site"))
        week, quantity = np.array(demand.column("week"), dtype=np.int64), figures(demand, "quantity")
        sku = indexes(demand.column("sku"), self.skus)
        rows = np.flatnonzero(week >= 1)
        rows = rows[np.argsort(sku[rows], kind="stable")]
        self.starts = np.searchsorted(sku[rows], np.arange(len(self.skus) + 1))
        self.retailer = indexes(demand.column("retailer"), self.sites)[rows]
        self.week, self.quantity = week[rows], quantity[rows]
        self.last = int(self.week.max(initial=1))

    def of(self, sku: str, weeks: float, retailers: Sequence[str] = ()) -> Floats:
        """The demand of so many weeks after each week. The table's last week repeats for ever, even if it is 0."""
        own = np.arange(*self.starts[self.skus[sku] : self.skus[sku] + 2])
        if retailers:
            own = own[np.isin(self.retailer[own], indexes(retailers, self.sites))]
        weekly = totals(self.week[own], self.quantity[own], self.last + 1)
        so_far = np.cumsum(weekly)

        def demand_until(week: Floats) -> Floats:
            return np.interp(week, np.arange(self.last + 1), so_far) + np.maximum(week - self.last, 0) * weekly[-1]

        now = np.arange(1.0, self.weeks + 1)
        return demand_until(now + weeks) - demand_until(now)


def closing_stock_of(chain: ChainTables) -> tuple[Floats, Floats]:
    """For each SKU: the quantity wanted, and the cost of each unit short."""
    table = chain.closing_stock
    sku = indexes(table.column("sku"), numbered(chain.skus.column("sku")))
    cost, own = figures(chain.skus, "missed_sale_cost"), figures(table, "shortfall_cost", math.nan)
    cost[sku] = np.where(np.isnan(own), cost[sku], own)
    wanted = totals(sku, figures(table, "quantity"), len(cost))
    if table.has("cover_weeks"):
        cover = _Cover(chain)
        for at, row in zip(sku, table, strict=True):
            wanted[at] = max(wanted[at], cover.of(row.sku, row.cover_weeks or 0.0)[-1])
    return wanted, cost
