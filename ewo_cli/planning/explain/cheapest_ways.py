"""The cheapest way to have a unit of an SKU at any place and time, if no store were ever full."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Floats, Ints, ranges_of, totals
from ewo_cli.planning.network.arrays import NEVER, Draws, Network


@dataclass(frozen=True)
class Goods:
    """Classes of goods: equally many for each SKU of a sorted batch. Ages are [position in the batch, class]."""

    network: Network
    facts: Facts
    batch: Ints
    # A class is as fresh as its freshest goods, and as ripe as its oldest.
    first_made: Ints
    last_made: Ints
    last: Ints
    cost: Floats  # [week, holder, position in the batch, class]: of being there; at first only where they enter

    @classmethod
    def new(cls, network: Network, facts: Facts, batch: Ints, unit_costs: Floats, ages: bool) -> Self:
        """`unit_costs` is [position in the batch, holder, week]. With `ages`, each week's goods are a class."""
        costs, weeks = unit_costs.transpose(2, 1, 0), np.arange(network.weeks)
        if not ages:
            never = np.full((len(batch), 1), NEVER)
            return cls(network, facts, batch, -never, never, never, costs[..., None].copy())
        cost, made = np.full((*costs.shape, len(weeks)), np.inf), np.tile(weeks, (len(batch), 1))
        cost[weeks, :, :, weeks] = costs
        return cls(network, facts, batch, made, made, made + network.skus.life[batch, None] - 1, cost)

    @classmethod
    def opening(cls, network: Network, facts: Facts, batch: Ints) -> tuple[Self, Floats]:
        """Each SKU's initial stock and receipts as one class, and its quantity."""
        sources = network.sources
        own, at = rows_of(sources.sku, batch)
        is_lot = sources.is_stock[at] & (sources.last[at] >= sources.week[at])
        own, at = own[is_lot], at[is_lot]
        first_made, last_made, last = np.full((3, len(batch), 1), -NEVER)
        for ages, of_lots in ((first_made, -sources.made), (last_made, sources.made), (last, sources.last)):
            np.maximum.at(ages[:, 0], own, of_lots[at])
        cost = np.full((network.weeks, len(facts.holders), len(batch), 1), np.inf)
        cost[sources.week[at], facts.holder[sources.site[at]], own] = 0.0
        return cls(network, facts, batch, -first_made, last_made, last, cost), totals(own, sources.most[at], len(batch))

    def __post_init__(self) -> None:
        """Completes `cost` week by week, by Bellman and Ford's method."""
        lanes, holder, cost, holding = self.network.lanes, self.facts.holder, self.cost, self._holding()
        inner = np.flatnonzero(holder[lanes.destination] >= 0)
        inner = inner[np.argsort(lanes.destination[inner], kind="stable")]
        origin, end, lead = holder[lanes.origin[inner]], holder[lanes.destination[inner]], lanes.lead[inner]
        freight = lanes.cost[inner, None, None] * self.network.skus.weight[self.batch, None]
        freight[np.isinf(holding[end])] = np.inf
        ends, firsts = np.unique(end, return_index=True)
        for week in range(self.network.weeks):
            if week:
                np.minimum(cost[week], cost[week - 1] + holding, out=cost[week])
            while len(inner):
                offers = cost[np.maximum(week - lead, 0), origin] + freight
                offers[lead > week] = np.inf
                best = np.minimum.reduceat(offers, firsts)
                if not (best < cost[week, ends]).any():
                    break
                cost[week, ends] = np.minimum(cost[week, ends], best)

    def _holding(self) -> Floats:
        """[holder, position in the batch, 1]: the storage costs, or inf where it may not be held."""
        skus, stores = self.network.skus, self.network.sites.stores
        holding = np.full((len(self.facts.holders), len(self.batch), 1), np.inf)
        costs = np.where(skus.holds[self.batch], skus.storage_cost[self.batch][:, stores], np.inf)
        holding[self.facts.holder[stores], :, 0] = costs.T
        return holding

    def kept(self) -> Floats:
        """For each SKU: a unit of closing stock."""
        cost = (self.cost[-1] + self._holding()).min(axis=0, initial=np.inf)
        return np.where(self.last >= self.network.weeks, cost, np.inf).min(axis=1)

    def drawn(self, draws: Draws) -> Floats:
        """For each of these draws on the batch: a unit."""
        sku, week = np.searchsorted(self.batch, draws.sku), draws.week[:, None]
        can = (self.last[sku] >= week) & (week - self.first_made[sku] >= draws.min_age[:, None])
        can &= week - self.last_made[sku] <= draws.max_age[:, None]
        return np.where(can, self.cost[draws.week, self.facts.holder[draws.site], sku], np.inf).min(axis=1)

    def delivered(self, rows: Ints) -> Floats:
        """For each of these demands on the batch: a unit, with any lateness."""
        network, lanes, demands = self.network, self.network.lanes, self.network.demands
        by_end = np.argsort(lanes.destination, kind="stable")
        ends = np.searchsorted(lanes.destination[by_end], np.arange(len(network.sites.name) + 1))
        _, holders, skus, classes = self.cost.shape
        # For each lane: how far from a delivery's own week its origin's costs stand.
        cost, offset = self.cost.reshape(-1, classes), (self.facts.holder[lanes.origin] - lanes.lead * holders) * skus
        best = np.full(len(rows), np.inf)
        for late in range(demands.late_weeks[rows].max(initial=0) + 1):
            may = (demands.late_weeks[rows] >= late) & (demands.week[rows] + late <= self.last.max())
            at = rows[may]
            sku, arrives, site = np.searchsorted(self.batch, demands.sku[at]), demands.week[at] + late, demands.site[at]
            cell, weight = arrives * holders * skus + sku, network.skus.weight[demands.sku[at]]
            cheapest = np.full((len(at), classes), np.inf)
            # Each round tries one more lane into every retailer. One that has fewer tries its last again.
            for number in range(np.diff(ends)[site].max(initial=0)):
                lane = by_end[np.minimum(ends[:-1] + number, ends[1:] - 1)][site]
                freight = np.where(arrives >= lanes.lead[lane], weight * lanes.cost[lane], np.inf)
                there = cost.take(cell + offset[lane], axis=0, mode="clip") + freight[:, None]
                np.minimum(cheapest, there, out=cheapest)
            can = (self.last[sku] >= (arrives + demands.freshness[at])[:, None]) & (np.diff(ends)[site, None] > 0)
            can &= self.first_made[sku] <= (arrives - demands.min_age[at])[:, None]
            there = np.where(can, cheapest, np.inf).min(axis=1) + late * demands.backorder_cost[at]
            best[may] = np.minimum(best[may], there)
        return best


def rows_of(sorted_keys: Ints, keys: Ints) -> tuple[Ints, Ints]:
    """The rows of a table that have these keys, each after its key's position among them."""
    return ranges_of(np.searchsorted(sorted_keys, keys), np.searchsorted(sorted_keys, keys, side="right"))
