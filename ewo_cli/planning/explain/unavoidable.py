"""The cost that no plan can avoid: no set-ups, shared limits or safety stock, and each demand met most cheaply.

It is a Lagrangian bound. Every item has a price at each place and time, which its users pay and its givers earn.
Prices are settled from the ingredients up, through the levels of components.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Floats, Ints, figures, keeping, totals
from ewo_cli.planning.explain.cheapest_ways import Goods, rows_of
from ewo_cli.planning.explain.least_prices import clearing_prices, ingredient_prices
from ewo_cli.planning.instance.recipes import needs_of
from ewo_cli.planning.network.arrays import NEVER, Draws, Network
from ewo_cli.planning.network.distances import least_over_lanes

# Above this many steps along lanes, new goods count as never too old or too young. The bound is then a little lower.
_MOST_STEPS_WITH_AGES = 40_000_000
_CELLS_AT_ONCE = 3_000_000
_ROUNDING = 1e-9


def unavoidable_cost(network: Network, facts: Facts) -> float:
    weeks, skus, stores = network.weeks, len(network.skus.name), len(network.sites.stores)
    transfers = np.isin(network.lanes.destination, network.sites.stores).sum()
    deliveries = np.bincount(network.lanes.destination, minlength=len(network.sites.name))[network.demands.site].sum()
    steps = weeks * (skus * weeks * (transfers + stores) + deliveries)
    ages = bool(network.skus.is_aged.any() and steps <= _MOST_STEPS_WITH_AGES)
    cells = (weeks if ages else 2) * (weeks * (len(facts.holders) + transfers) + len(network.demands) / skus)
    at_once = max(1, int(_CELLS_AT_ONCE // max(cells, 1)))
    levels = _Levels(network, facts, ages)
    cost = network.sunk_cost + _cheapest_patterns(network) - levels.ingredients.credit
    for level in range(network.skus.level.max(), -1, -1):
        own = np.flatnonzero(network.skus.level == level)
        cost += sum(levels.settle(own[first : first + at_once]) for first in range(0, len(own), at_once))
    cost -= levels.profit_of_making()
    has_income = (network.supplies.cost < 0).any() or network.draws.price.any()
    return float(cost if has_income else max(cost, _cheapest_patterns(network)))


def gap_figures(objective: float, bound: float | None, unavoidable: float) -> dict[str, Any]:
    """For a summary: the gap as a share of what a plan can decide. That cost is a bound too, so it is at most 1."""
    unavoidable = min(unavoidable, objective)
    gap = None if bound is None else objective - max(bound, unavoidable)
    if gap is not None:
        gap = gap / (objective - unavoidable) if gap > _ROUNDING * abs(objective) else 0.0
    return {"unavoidable_cost": unavoidable, "avoidable_gap": gap}


def _cheapest_patterns(network: Network) -> float:
    patterns = network.patterns
    return float(np.minimum.reduceat(patterns.cost, np.unique(patterns.block, return_index=True)[1]).sum())


class _Levels:
    def __init__(self, network: Network, facts: Facts, ages: bool) -> None:
        self.network, self.facts, self.ages = network, facts, ages
        rates, gives, skus = facts.chain.rates, facts.chain.co_products, len(facts.skus)
        self.needs = needs = needs_of(facts.chain)
        self.sku, self.factory = facts.items_of(rates, "sku"), facts.sites_of(rates, "factory")
        giver, given = facts.items_of(gives, "sku"), facts.items_of(gives, "ingredient") - skus
        self.used, made = self._estimated_volumes()
        co_produced = totals(given, figures(gives, "amount") * made[giver], len(network.ingredients))
        self.ingredients = prices = ingredient_prices(network, facts, self.used[skus:], co_produced)
        # [row of the rates, week]: a unit, with those of its components that are settled.
        self.unit_cost = np.repeat(figures(rates, "cost")[:, None], facts.weeks, axis=1)
        holder, at = facts.holder[self.factory], np.flatnonzero(needs.item >= skus)
        self._charge(at, prices.used[needs.item[at] - skus, holder[needs.rate[at]], needs.week[at] - 1])
        for sku, ingredient, amount in zip(giver, given, figures(gives, "amount"), strict=True):
            self.unit_cost[self.sku == sku] -= amount * prices.given[ingredient, holder[self.sku == sku]]
        self.floor = self._prices_of_wide_outlets()
        self.parts = np.flatnonzero(needs.item < skus)
        self.parts = self.parts[np.argsort(needs.item[self.parts], kind="stable")]

    def _charge(self, needs: Ints, prices: Floats) -> None:
        np.add.at(
            self.unit_cost, (self.needs.rate[needs], self.needs.week[needs] - 1), self.needs.amount[needs] * prices
        )

    def _estimated_volumes(self) -> tuple[Floats, Floats]:
        """How much of each item goes into others, by the mean recipes, and how much of each SKU is made."""
        network, needs, skus, sources = self.network, self.needs, len(self.facts.skus), self.network.sources
        wanted = totals(network.demands.sku, network.demands.quantity, skus) + network.skus.closing_stock
        wanted -= totals(sources.sku, sources.most * sources.is_stock, skus)
        parent, used = self.sku[needs.rate], np.zeros(len(self.facts.items))
        share = needs.amount / np.bincount(self.sku)[parent] / network.weeks
        for _ in range(network.skus.level.max() + 1):
            made = np.maximum(wanted + used[:skus], 0)
            used = totals(needs.item, share * made[parent], len(used))
        return used, made

    def _prices_of_wide_outlets(self) -> Floats:
        """[row of the rates, week]: what a unit fetches at an outlet that could take the largest lot, or 0."""
        network, draws, sources = self.network, self.network.draws, self.network.sources
        floor, largest = np.zeros_like(self.unit_cost), np.zeros(len(self.facts.skus))
        np.maximum.at(largest, sources.sku, sources.most * ~sources.is_stock)
        wide = keeping(draws, (draws.price > 0) & (draws.most >= largest[draws.sku]))
        if len(wide):
            rate, at = rows_of(wide.sku, self.sku)
            freight = least_over_lanes(network, network.lanes.cost, self.facts.holders)
            freight = freight[self.facts.holder[self.factory[rate]], wide.site[at]]
            rate, at, freight = rate[reached := np.isfinite(freight)], at[reached], freight[reached]
            np.maximum.at(floor, (rate, wide.week[at]), wide.price[at] - freight * network.skus.weight[wide.sku[at]])
        return np.maximum.accumulate(floor[:, ::-1], axis=1)[:, ::-1]

    def profit_of_making(self) -> float:
        """Where a unit costs less than its floor, it is priced at that, and all its line's hours earn the margin."""
        network, sources, limits = self.network, self.network.sources, self.network.limits
        at = np.flatnonzero(~sources.is_stock)
        rate = self.facts.rate_of(sources.sku[at], sources.site[at], sources.line[at])
        margin, row = np.maximum(self.floor - self.unit_cost, 0)[rate, sources.week[at]], sources.packing_row[at]
        hourly = np.zeros(len(limits))
        np.maximum.at(hourly, row, margin * figures(network.chain.rates, "pack_rate")[rate])
        by_lots, earns = totals(row, margin * sources.most[at], len(limits)), hourly > 0
        return float(np.minimum(hourly[earns] * (limits.most + limits.overtime)[earns], by_lots[earns]).sum())

    def settle(self, batch: Ints) -> float:
        """Charges these SKUs to their parents, and gives the cost of their demands less what their outlets earn."""
        network, facts, demands, skus = self.network, self.facts, self.network.demands, self.network.skus
        (of_demand, rows), (of_draw, at) = rows_of(demands.sku, batch), rows_of(network.draws.sku, batch)
        of_outlet, outlets = of_draw[is_outlet := network.draws.row[at] < 0], keeping(network.draws, at[is_outlet])
        new = Goods.new(network, facts, batch, self._costs_of_new_goods(batch), self.ages)
        opening, stock = Goods.opening(network, facts, batch)
        sku = np.r_[of_demand, np.arange(len(batch)), of_outlet]
        quantity = np.r_[demands.quantity[rows], skus.closing_stock[batch], outlets.most]
        of_new, of_stock = (
            np.r_[goods.delivered(rows), goods.kept(), goods.drawn(outlets) - outlets.price] for goods in (new, opening)
        )
        cost = np.minimum(of_new, np.r_[demands.missed_cost[rows], skus.closing_cost[batch], np.zeros(len(outlets))])

        part, at = rows_of(self.needs.item[self.parts], batch)
        draws = self._draws_of(needs := self.parts[at])
        new_part, stock_part = new.drawn(draws), opening.drawn(draws)
        # Parents can be made early, so all their need bears on the weeks in which stock can serve them.
        is_new, is_held = np.isfinite(new_part), np.isfinite(stock_part)
        usual = totals(part[is_new], new_part[is_new], len(batch)) / np.maximum(
            totals(part, is_new * 1.0, len(batch)), 1
        )
        share = self.used[batch] / np.maximum(totals(part, is_held * 1.0, len(batch)), 1)
        worth = np.r_[cost - of_stock, np.where(is_new, new_part, usual[part]) - stock_part]
        price = clearing_prices(np.r_[sku, part], np.r_[quantity, share[part]], worth, stock)
        self._charge(needs, np.minimum(new_part, stock_part + price[part]))
        return float(quantity @ np.minimum(cost, of_stock + price[sku]) - price @ stock)

    def _costs_of_new_goods(self, batch: Ints) -> Floats:
        """[position in the batch, holder, week]: on the cheapest line, or inf."""
        rates = np.flatnonzero(np.isin(self.sku, batch))
        costs = np.full((len(batch), len(self.facts.holders), self.facts.weeks), np.inf)
        at = np.searchsorted(batch, self.sku[rates]), self.facts.holder[self.factory[rates]]
        np.minimum.at(costs, at, np.maximum(self.unit_cost[rates], self.floor[rates]))
        return costs

    def _draws_of(self, at: Ints) -> Draws:
        """Each of these needs for a component as a draw of its own."""
        needs = keeping(self.needs, at)
        oldest = np.where(self.network.ages, needs.max_age, NEVER)
        where = needs.item, self.factory[needs.rate], needs.week - 1
        return Draws(*where, needs.min_age, oldest, at, needs.amount, np.zeros(len(at)))
