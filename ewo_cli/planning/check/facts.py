"""An instance's figures as arrays, worked out apart from the network so that the check is a second opinion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import Floats, Ints, figures, find, indexes, numbered, totals
from ewo_cli.planning.instance.schema import STORES, Chain


@dataclass(frozen=True)
class Orders:
    """Demand, added up by SKU, retailer and week, and sorted so."""

    key: Ints
    sku: Ints
    retailer: Ints
    week: Ints
    quantity: Floats
    missed_sale_cost: Floats
    freshness: Floats


class Facts:
    """Items are the SKUs followed by the ingredients. Holders are the sites that can hold stock."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.weeks = chain, chain.weeks
        self.skus: list[str] = chain.skus.column("sku")
        self.sites: list[str] = chain.sites.column("site")
        self.items = self.skus + chain.ingredient_names
        self.item, self.site = numbered(self.items), numbered(self.sites)
        self.kind = np.array(chain.sites.column("kind"), dtype=str)
        self.is_factory, self.is_store = self.kind == "factory", np.isin(self.kind, STORES)
        self.holders = np.flatnonzero(self.is_factory | self.is_store)
        self.holder = np.full(len(self.sites), -1)
        self.holder[self.holders] = np.arange(len(self.holders))

    def items_of(self, table: Table[Any], column: str) -> Ints:
        return indexes(table.column(column), self.item)

    def sites_of(self, table: Table[Any], column: str) -> Ints:
        return indexes(table.column(column), self.site)

    def per_item(self, column: str, empty: float = 0.0) -> Floats:
        """A column of the SKUs, with `empty` for the ingredients too."""
        ingredients = np.full(len(self.items) - len(self.skus), empty)
        return np.concatenate([figures(self.chain.skus, column, empty), ingredients])

    def lives(self, respected: bool) -> Floats:
        """Each item's shelf life, or inf."""
        return self.per_item("shelf_life_weeks", np.inf) if respected else np.full(len(self.items), np.inf)

    def key(self, item: Ints, site: Ints, week: Ints) -> Ints:
        return (item * len(self.sites) + site) * self.weeks + week - 1

    def unkey(self, key: Ints) -> tuple[Ints, Ints, Ints]:
        rest, week = np.divmod(key, self.weeks)
        return (*np.divmod(rest, len(self.sites)), week + 1)

    def row_of(self, table: Table[Any], columns: tuple[str, str], first: Ints, site: Ints) -> Ints:
        """The table's row for each pair of an item or site and a site, or -1."""
        numbers = self.site if columns[0] == "origin" else self.item
        keys = indexes(table.column(columns[0]), numbers) * len(self.sites) + self.sites_of(table, columns[1])
        order = np.argsort(keys)
        return np.append(order, -1)[find(keys[order], first * len(self.sites) + site)]

    def lane_of(self, origin: Ints, destination: Ints) -> Ints:
        return self.row_of(self.chain.lanes, ("origin", "destination"), origin, destination)

    def weekly(self, table: Table[Any], group: Ints, groups: int, column: str, empty: float = 0.0) -> Floats:
        """[group, week - 1]: the general row's cell, overridden by that week's."""
        week = figures(table, "week").astype(np.int64)
        values = figures(table, column, math.nan)
        result = np.full((groups, self.weeks), empty)
        general, dated = ~np.isnan(values) & (week == 0), ~np.isnan(values) & (week >= 1) & (week <= self.weeks)
        result[group[general]] = values[general, None]
        result[group[dated], week[dated] - 1] = values[dated]
        return result

    @cached_property
    def orders(self) -> Orders:
        table = self.chain.demand
        week = np.array(table.column("week"), dtype=np.int64)
        inside = (week >= 1) & (week <= self.weeks)
        keys = self.key(self.items_of(table, "sku"), self.sites_of(table, "retailer"), week)[inside]
        key, group = np.unique(keys, return_inverse=True)
        sku, retailer, week = self.unkey(key)

        def own_or_the_skus(column: str) -> Floats:
            values, own = self.per_item(column)[sku], figures(table, column, math.nan)[inside]
            values[group[~np.isnan(own)]] = own[~np.isnan(own)]
            return values

        quantity = totals(group, figures(table, "quantity")[inside], len(key))
        costs, freshness = own_or_the_skus("missed_sale_cost"), own_or_the_skus("min_remaining_weeks")
        return Orders(key, sku, retailer, week, quantity, costs, freshness)

    @cached_property
    def safety_stock(self) -> Floats:
        """[item, holder, week - 1]"""
        table, holders = self.chain.safety_stock, len(self.holders)
        group = self.items_of(table, "sku") * holders + self.holder[self.sites_of(table, "site")]
        wanted = self.weekly(table, group, len(self.items) * holders, "quantity")
        return wanted.reshape(len(self.items), holders, self.weeks)

    @cached_property
    def storage_costs(self) -> Floats:
        """[item, holder]"""
        costs = np.tile(figures(self.chain.sites, "storage_cost"), (len(self.items), 1))
        table = self.chain.storage_costs
        costs[self.items_of(table, "item"), self.sites_of(table, "site")] = figures(table, "cost")
        return costs[:, self.holders]
