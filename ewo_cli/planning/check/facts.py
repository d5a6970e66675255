"""An instance's figures as arrays, worked out apart from the network so that the check is a second opinion."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import Flags, Floats, Ints, figures, from_rows, indexes, numbered, ranges_of, row_of
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.customers import after_receipts, weeks_needed
from ewo_cli.planning.instance.decided import decided_of, firm_orders_of
from ewo_cli.planning.instance.demand import Orders, closing_stock_of, orders_of, quantity_unit, safety_stock_of
from ewo_cli.planning.instance.recipes import (
    Needs,
    aged_skus,
    component_needs_of,
    components_held,
    needs_of,
    shared_uses_of,
)
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.solution import Production, Waste


@dataclass(frozen=True)
class Moves:
    """Goods that enter a site's stock (above 0) or leave it (below 0)."""

    item: Ints
    site: Ints
    week: Ints
    made: Ints
    quantity: Floats


class Facts:
    """Items are the SKUs followed by the ingredients. Holders are the sites that can hold stock."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.weeks, self.week_name = chain, chain.weeks, chain.week_name
        self.skus: list[str] = chain.skus.column("sku")
        self.sites: list[str] = chain.sites.column("site")
        self.unit = quantity_unit(chain)
        self.lines = chain.line_names
        self.items = self.skus + chain.ingredient_names
        self.item, self.site = numbered(self.items), numbered(self.sites)
        self.kind = np.array(chain.sites.column("kind"), dtype=str)
        self.is_factory, self.is_store = self.kind == "factory", np.isin(self.kind, STORES)
        self.is_retailer = self.kind == "retailer"
        self.holders = np.flatnonzero(self.is_factory | self.is_store)
        self.holder = np.full(len(self.sites), -1)
        self.holder[self.holders] = np.arange(len(self.holders))
        self._after_receipts: dict[bool, tuple[Floats, Waste]] = {}
        self._aged: dict[bool, Flags] = {}

    def items_of(self, table: Table[Any], column: str) -> Ints:
        return indexes(table.column(column), self.item)

    def sites_of(self, table: Table[Any], column: str) -> Ints:
        return indexes(table.column(column), self.site)

    def per_item(self, column: str, empty: float = 0.0) -> Floats:
        """A column of the SKUs, with `empty` for the ingredients too."""
        ingredients = np.full(len(self.items) - len(self.skus), empty)
        return np.concatenate([figures(self.chain.skus, column, empty), ingredients])

    def lives(self, respected: bool) -> Floats:
        """Each SKU's shelf life or inf, and inf for the ingredients, which carry no ages."""
        return self.per_item("shelf_life_weeks", np.inf) if respected else np.full(len(self.items), np.inf)

    def aged(self, upper_limits: bool) -> Flags:
        """The items whose goods carry the week in which they were made."""
        if upper_limits not in self._aged:
            ingredients = len(self.items) - len(self.skus)
            self._aged[upper_limits] = np.pad(aged_skus(self.chain, upper_limits), (0, ingredients))
        return self._aged[upper_limits]

    @cached_property
    def holds(self) -> Flags:
        """[item, site]: stores hold SKUs, and a factory holds ingredients and its components."""
        skus = components_held(self.chain, component_needs_of(self.chain)) | self.is_store
        return np.vstack([skus, np.tile(self.is_factory, (len(self.items) - len(self.skus), 1))])

    @cached_property
    def _recipes(self) -> tuple[Needs, Ints]:
        """The needs, and where those of each rate and week start. Recipes that never change are held for one week."""
        weeks = self.weeks if self.chain.recipes.has("week") else 1
        needs = needs_of(self.chain.model_copy(update={"weeks": weeks}))
        cells = np.arange(len(self.chain.rates))[:, None] * weeks + np.arange(weeks + 1)
        return needs, np.searchsorted(needs.rate * weeks + needs.week - 1, cells)

    def needs(self, rate: Ints, week: Ints, quantity: Floats) -> Needs:
        """What it takes to make these quantities, each by a row of the rates in a week."""
        needs, starts = self._recipes
        column = np.minimum(week, starts.shape[1] - 1)
        lot, at = ranges_of(starts[rate, column - 1], starts[rate, column])
        amount = needs.amount[at] * quantity[lot]
        return Needs(rate[lot], week[lot], needs.item[at], needs.min_age[at], needs.max_age[at], amount)

    @cached_property
    def shared_uses(self) -> tuple[Ints, list[str], Floats]:
        """Rows of the rates in order, each with a shared resource and the hours of it that a unit takes."""
        uses = shared_uses_of(self.chain) if len(self.chain.uses) else []
        rate, resource, hours = ([use[at] for use in uses] for at in range(3))
        return np.array(rate, dtype=np.int64), list(map(str, resource)), np.array(hours, dtype=float)

    def key(self, item: Ints, site: Ints, week: Ints) -> Ints:
        return (item * len(self.sites) + site) * self.weeks + week - 1

    def unkey(self, key: Ints) -> tuple[Ints, Ints, Ints]:
        rest, week = np.divmod(key, self.weeks)
        return (*np.divmod(rest, len(self.sites)), week + 1)

    def per_ingredient(self, column: str, empty: float = 0.0) -> Floats:
        table, values = self.chain.ingredients, np.full(len(self.items) - len(self.skus), empty)
        at = self.items_of(table, "ingredient") - len(self.skus)
        values[at[at >= 0]] = figures(table, column, empty)[at >= 0]
        return values

    def per_rate(self, column: str) -> Floats:
        """A column of the rates that replaces the SKU's."""
        own = figures(self.chain.rates, column, math.nan)
        return np.where(np.isnan(own), self.per_item(column)[self.items_of(self.chain.rates, "sku")], own)

    def rate_of(self, sku: Ints, factory: Ints, line: Ints) -> Ints:
        """The row in the rates, or -1."""
        return row_of(self._rate_keys, self._rate_key(sku, factory, line))

    def _rate_key(self, sku: Ints, factory: Ints, line: Ints) -> Ints:
        return (sku * len(self.sites) + factory) * (len(self.lines) + 1) + line + 1

    @cached_property
    def _rate_keys(self) -> Ints:
        line = indexes(self.chain.rate_lines, numbered(self.lines))
        return self._rate_key(self.items_of(self.chain.rates, "sku"), self.rate_factory, line)

    @cached_property
    def rate_factory(self) -> Ints:
        return self.sites_of(self.chain.rates, "factory")

    def lane_of(self, origin: Ints, destination: Ints) -> Ints:
        """The row in the lanes, or -1."""
        return row_of(self._lane_keys, origin * len(self.sites) + destination)

    @cached_property
    def _lane_keys(self) -> Ints:
        lanes = self.chain.lanes
        return self.sites_of(lanes, "origin") * len(self.sites) + self.sites_of(lanes, "destination")

    def arrival(self, lane: Ints, week: Ints) -> Ints:
        return week + np.append(figures(self.chain.lanes, "lead_weeks"), 0).astype(np.int64)[lane]

    def family_setups(self, made: Production, column: str) -> Floats:
        """The family's figure on the first of the set-ups that share it on a line in a week, and 0 on the others."""
        families = self.chain.families
        family = indexes(self.chain.skus.column("family"), numbered(families.column("family")))[made.sku]
        _, first = np.unique(self.key(family, made.factory, made.week) * len(self.lines) + made.line, return_index=True)
        first = first[family[first] >= 0]
        values = np.zeros(len(family))
        values[first] = figures(families, column)[family[first]]
        return values

    def weekly(self, table: Table[Any], group: Ints, groups: int, column: str, empty: float = 0.0) -> Floats:
        """[group, week - 1]: the general row's cell, overridden by that week's."""
        values, result = figures(table, column, math.nan), np.full((groups, self.weeks), empty)
        if np.isnan(values).all():
            return result
        week = figures(table, "week", math.inf)
        general, dated = ~np.isnan(values) & np.isinf(week), ~np.isnan(values) & (week >= 1) & (week <= self.weeks)
        result[group[general]] = values[general, None]
        result[group[dated], week[dated].astype(np.int64) - 1] = values[dated]
        return result

    @cached_property
    def orders(self) -> Orders:
        return orders_of(self.chain)

    def after_receipts(self, ages: bool) -> tuple[Floats, Waste]:
        """What is left to deliver of each order, and the receipts that expire at retailers."""
        if ages not in self._after_receipts:
            wanted, spoiled = after_receipts(self.chain, self.orders, ages)
            self._after_receipts[ages] = wanted, Waste(**vars(spoiled))
        return self._after_receipts[ages]

    @cached_property
    def weeks_needed(self) -> Ints:
        """[item, holder]: the life that stock must have left after the next week, to be of use to any customer."""
        needed = weeks_needed(self.chain, self.orders, self.holders.tolist())
        return np.pad(needed, ((0, len(self.items) - len(self.skus)), (0, 0)))

    @cached_property
    def opening(self) -> Moves:
        """Initial stock and receipts at factories and stores. `made` is the week from which their life counts."""
        chain, lives = self.chain, self.chain.shelf_lives
        rows = [(row.item, row.site, 1, row.made(lives.get(row.item)), row.quantity) for row in chain.initial_stock]
        for row in chain.receipts:
            if 1 <= row.week <= self.weeks and self.holder[self.site[row.site]] >= 0:
                is_sku = self.item[row.item] < len(self.skus)
                made = row.made or 0 if is_sku else row.ingredient_made(lives.get(row.item))
                rows.append((row.item, row.site, row.week, made, row.quantity))
        return from_rows(Moves, [(self.item[item], self.site[site], *rest) for item, site, *rest in rows])

    @cached_property
    def safety_stock(self) -> Floats:
        """[item, holder, week - 1]"""
        return safety_stock_of(self.chain, self.holders.tolist(), self.items)

    @cached_property
    def closing_stock(self) -> tuple[Floats, Floats]:
        return closing_stock_of(self.chain)

    @cached_property
    def stands_as_fixed(self) -> Flags:
        """[row of the rates, week - 1]: where fixed production sets the rules of lots aside."""
        stands = np.zeros((len(self.chain.rates), self.weeks), dtype=bool)
        for decided in decided_of(self.chain):
            stands[decided.rates, decided.week - 1] = not decided.whole_lots
        return stands

    @cached_property
    def firm_orders(self) -> tuple[Ints, Ints, Ints, Floats]:
        """For each row of the rates in each firm order: the order's number, that row, the week and the quantity."""
        rows = [(at, rate, order) for at, order in enumerate(firm_orders_of(self.chain)) for rate in order.rates]
        at, rate, week = np.array([(*row, order.week) for *row, order in rows], dtype=np.int64).reshape(-1, 3).T
        return at, rate, week, np.array([order.quantity for *_, order in rows], dtype=float)

    @cached_property
    def storage_costs(self) -> Floats:
        """[item, holder]"""
        costs = np.tile(figures(self.chain.sites, "storage_cost"), (len(self.items), 1))
        table = self.chain.storage_costs
        costs[self.items_of(table, "item"), self.sites_of(table, "site")] = figures(table, "cost")
        return costs[:, self.holders]


# By the chain's identity, which cannot be reused while its facts hold it.
_IN_USE: WeakValueDictionary[int, Facts] = WeakValueDictionary()


def facts_of(chain: Chain) -> Facts:
    """Those that another part of the run holds already, if any does."""
    return _IN_USE.get(id(chain)) or _IN_USE.setdefault(id(chain), Facts(chain))
