"""The cost that no plan can avoid: no set-ups, shared limits or safety stock, and each demand met most cheaply."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Floats, Ints, figures, totals
from ewo_cli.planning.network.arrays import NEVER, Network, SupplyKind, ranges_by_sku

# Above this many steps along lanes, new goods count as never too old. The bound is then a little lower.
_MOST_STEPS_WITH_AGES = 40_000_000
_CELLS_AT_ONCE = 3_000_000
_ROUNDING = 1e-9


def unavoidable_cost(network: Network, facts: Facts) -> float:
    ingredient_costs, credit = _ingredient_costs(network, facts)
    unit_costs = _unit_costs(facts, ingredient_costs)
    weeks, skus, stores = network.weeks, len(network.skus.name), len(network.sites.stores)
    transfers = np.isin(network.lanes.destination, network.sites.stores).sum()
    deliveries = np.bincount(network.lanes.destination, minlength=len(network.sites.name))[network.demands.site].sum()
    ages = network.ages and weeks * (skus * weeks * (transfers + stores) + deliveries) <= _MOST_STEPS_WITH_AGES
    cells = (weeks if ages else 2) * (weeks * (len(facts.holders) + transfers) + len(network.demands) / skus)
    at_once = max(1, int(_CELLS_AT_ONCE // max(cells, 1)))
    batches = (range(first, min(first + at_once, skus)) for first in range(0, skus, at_once))
    cost = sum(_cost_of_demand(network, facts, unit_costs, batch, ages) for batch in batches)
    cost += network.sunk_cost - credit
    return float(cost if (network.supplies.cost < 0).any() else max(cost, 0.0))


def gap_figures(objective: float, bound: float | None, unavoidable: float) -> dict[str, Any]:
    """For a summary: the gap as a share of what a plan can decide. That cost is a bound too, so it is at most 1."""
    unavoidable = min(unavoidable, objective)
    gap = None if bound is None else objective - max(bound, unavoidable)
    if gap is not None:
        gap = gap / (objective - unavoidable) if gap > _ROUNDING * abs(objective) else 0.0
    return {"unavoidable_cost": unavoidable, "avoidable_gap": gap}


def _ingredient_costs(network: Network, facts: Facts) -> tuple[Floats, float]:
    """[ingredient, holder, week] at its cheapest, and what is credited for stock and resale so that it stays a bound.

    Stock is limited, so it is charged like a purchase and its whole value is credited.
    """
    supplies, limits, recipes = network.supplies, network.limits, facts.chain.recipes
    count = len(network.ingredients)
    life, resale = facts.per_ingredient("shelf_life_weeks", network.weeks), -facts.per_ingredient("disposal_cost")
    resale = np.maximum(resale, 0)
    at = supplies.ingredient, facts.holder[supplies.factory], np.minimum(supplies.arrives, network.weeks - 1)
    bought, held = supplies.is_delivered, supplies.kind == SupplyKind.STOCK
    cost = np.maximum(supplies.cost, resale[supplies.ingredient])
    arriving = np.full((count, len(facts.holders), network.weeks), np.inf)
    np.minimum.at(arriving, tuple(each[bought] for each in at), cost[bought])

    wanted = totals(network.demands.sku, network.demands.quantity, len(facts.skus)) + network.skus.closing_stock
    amounts = figures(recipes, "amount") * wanted[facts.items_of(recipes, "sku")]
    need = totals(facts.items_of(recipes, "ingredient") - len(facts.skus), amounts, count)
    stock = totals(supplies.ingredient[held], supplies.surplus[held], count)
    cheapest = arriving.min(axis=(1, 2), initial=np.inf)
    value = np.where(np.isfinite(cheapest) & (stock < need), cheapest, resale)
    np.minimum.at(arriving, tuple(each[held] for each in at), value[supplies.ingredient[held]])

    profit, offers = np.zeros(len(limits)), supplies.uses[bought & (cost > supplies.cost)].tocoo()
    np.maximum.at(
        profit,
        offers.col[offers.data > 0],
        (cost - supplies.cost)[bought & (cost > supplies.cost)][offers.row[offers.data > 0]],
    )
    costs, storage = arriving.copy(), facts.storage_costs[len(facts.skus) :, :, None]
    for kept in range(1, int(min(life.max(initial=0), network.weeks))):
        later = np.where((life > kept)[:, None, None], arriving[..., :-kept] + kept * storage, np.inf)
        costs[..., kept:] = np.minimum(costs[..., kept:], later)
    return costs, float(value @ stock + profit[profit > 0] @ limits.most[profit > 0])


def _unit_costs(facts: Facts, ingredient_costs: Floats) -> Floats:
    """[sku, holder, week]: of making a unit on its cheapest line, or inf."""
    rates, recipes = facts.chain.rates, facts.chain.recipes
    costs = np.full((len(facts.skus), len(facts.holders)), np.inf)
    np.minimum.at(
        costs, (facts.items_of(rates, "sku"), facts.holder[facts.sites_of(rates, "factory")]), figures(rates, "cost")
    )
    weekly = np.repeat(costs[..., None], facts.weeks, axis=2)
    factories = facts.holder[facts.is_factory]
    for sku, item, amount in zip(
        facts.items_of(recipes, "sku"), facts.items_of(recipes, "ingredient"), figures(recipes, "amount"), strict=True
    ):
        if amount:
            weekly[sku, factories] += amount * ingredient_costs[item - len(facts.skus), factories]
    return weekly


@dataclass(frozen=True)
class _Goods:
    """Classes of goods, sorted by SKU. Those of a class have one last week of life."""

    sku: Ints
    last: Ints
    cost: Floats  # [week, holder, class]: of being there; at first only where they enter


def _new_goods(network: Network, unit_costs: Floats, batch: range, ages: bool) -> _Goods:
    sku, costs = np.array(batch), unit_costs[batch.start : batch.stop].transpose(2, 1, 0)
    if not ages:
        return _Goods(sku, np.full(len(sku), NEVER), costs.copy())
    sku, made = np.repeat(sku, network.weeks), np.tile(np.arange(network.weeks), len(sku))
    cost = np.full((*costs.shape[:2], len(sku)), np.inf)
    cost[made, :, np.arange(len(sku))] = costs[made, :, sku - batch.start]
    return _Goods(sku, made + network.skus.life[sku] - 1, cost)


def _opening_goods(network: Network, facts: Facts, batch: range) -> tuple[_Goods, Floats]:
    """Each SKU's initial stock and receipts as one class, as fresh as the freshest, and its quantity."""
    sources = network.sources
    at = np.arange(*np.searchsorted(sources.sku, [batch.start, batch.stop]))
    at = at[sources.is_stock[at] & (sources.last[at] >= sources.week[at])]
    own, last = sources.sku[at] - batch.start, np.full(len(batch), -1)
    np.maximum.at(last, own, sources.last[at])
    cost = np.full((network.weeks, len(facts.holders), len(batch)), np.inf)
    cost[sources.week[at], facts.holder[sources.site[at]], own] = 0.0
    return _Goods(np.array(batch), last, cost), totals(own, sources.most[at], len(batch))


def _cost_of_demand(network: Network, facts: Facts, unit_costs: Floats, batch: range, ages: bool) -> float:
    demands, skus, own = network.demands, network.skus, slice(batch.start, batch.stop)
    starts = ranges_by_sku(demands.sku, len(skus.name))
    rows = np.arange(starts[batch.start], starts[batch.stop])
    sku = np.r_[demands.sku[rows], batch] - batch.start
    quantity = np.r_[demands.quantity[rows], skus.closing_stock[own]]
    new = _cheapest_ways(network, facts, _new_goods(network, unit_costs, batch, ages), rows, batch)
    cost = np.minimum(new, np.r_[demands.missed_cost[rows], skus.closing_cost[own]])
    opening, stock = _opening_goods(network, facts, batch)
    saving = np.maximum(cost - _cheapest_ways(network, facts, opening, rows, batch), 0)
    # The stock goes where it saves the most.
    order = np.lexsort((-saving, sku))
    before = np.cumsum(quantity[order]) - quantity[order]
    before -= before[np.searchsorted(sku[order], sku[order])]
    return float(quantity @ cost - np.clip(stock[sku[order]] - before, 0, quantity[order]) @ saving[order])


def _cheapest_ways(network: Network, facts: Facts, goods: _Goods, rows: Ints, batch: range) -> Floats:
    """Per unit: for each of those demands, and then for each SKU's closing stock."""
    lanes, demands, weeks = network.lanes, network.demands, network.weeks
    holding = _spread(network, facts, goods)
    kept = np.where(goods.last >= weeks, (goods.cost[-1] + holding).min(axis=0, initial=np.inf), np.inf)
    by_end = np.argsort(lanes.destination, kind="stable")
    ends = np.searchsorted(lanes.destination[by_end], np.arange(len(network.sites.name) + 1))
    # The classes of an SKU lie side by side.
    classes, holders = len(goods.sku) // len(batch), len(facts.holders)
    cost, last = goods.cost.reshape(-1, classes), goods.last.reshape(-1, classes)
    # For each lane: how far from a delivery's own week its origin's costs stand.
    offset = (facts.holder[lanes.origin] - lanes.lead * holders) * len(batch)
    best = np.full(len(rows), np.inf)
    for late in range(demands.late_weeks[rows].max(initial=0) + 1):
        at = rows[(demands.late_weeks[rows] >= late) & (demands.week[rows] + late <= goods.last.max())]
        sku, arrives, site = demands.sku[at] - batch.start, demands.week[at] + late, demands.site[at]
        cell, weight = arrives * holders * len(batch) + sku, network.skus.weight[demands.sku[at]]
        cheapest = np.full((len(at), classes), np.inf)
        # Each round tries one more lane into every retailer. One that has fewer tries its last again.
        for number in range(np.diff(ends)[site].max(initial=0)):
            lane = by_end[np.minimum(ends[:-1] + number, ends[1:] - 1)][site]
            freight = np.where(arrives >= lanes.lead[lane], weight * lanes.cost[lane], np.inf)
            np.minimum(cheapest, cost.take(cell + offset[lane], axis=0, mode="clip") + freight[:, None], out=cheapest)
        can = (last[sku] >= (arrives + demands.freshness[at])[:, None]) & (np.diff(ends)[site, None] > 0)
        there = np.where(can, cheapest, np.inf).min(axis=1) + late * demands.backorder_cost[at]
        best[at - rows[:1]] = np.minimum(best[at - rows[:1]], there)
    return np.r_[best, kept.reshape(-1, classes).min(axis=1)]


def _spread(network: Network, facts: Facts, goods: _Goods) -> Floats:
    """Completes `goods.cost` week by week, by Bellman and Ford's method. Gives the storage costs, [holder, class]."""
    lanes, cost, weight = network.lanes, goods.cost, network.skus.weight[goods.sku]
    holding = np.where(
        facts.is_store[facts.holders, None], network.skus.storage_cost[goods.sku][:, facts.holders].T, np.inf
    )
    inner = np.flatnonzero(facts.is_store[lanes.destination])
    inner = inner[np.argsort(lanes.destination[inner], kind="stable")]
    origin, lead, freight = facts.holder[lanes.origin[inner]], lanes.lead[inner], lanes.cost[inner, None] * weight
    ends, firsts = np.unique(facts.holder[lanes.destination[inner]], return_index=True)
    for week in range(network.weeks):
        if week:
            np.minimum(cost[week], cost[week - 1] + holding, out=cost[week])
        while len(inner):
            offers = np.where(lead[:, None] <= week, cost[np.maximum(week - lead, 0), origin] + freight, np.inf)
            best = np.minimum.reduceat(offers, firsts)
            if not (best < cost[week, ends]).any():
                break
            cost[week, ends] = np.minimum(cost[week, ends], best)
    return holding
