"""What each item must have been made or bought by each week, exploded through the recipes from the demand."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.columns import Floats, Ints, distinct, indexes, numbered, totals
from ewo_cli.planning.lagrangian.parameters import ECHELONS
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import MISSED_ROW, NONE
from ewo_cli.planning.network.arrays import LimitKind, Network
from ewo_cli.planning.network.distances import least_over_lanes


class Requirements:
    """Every plan has made `required` by then, less what it is short. A cell is item * weeks + week.

    What an item is short is its own missed sales so far, that week's lack of safety stock, and what its parents are.
    """

    def __init__(self, problem: Problem) -> None:
        network, data, weeks = problem.network, problem.data, problem.data.weeks
        self._shape, self._depth = (problem.items, weeks), int(network.skus.level.max(initial=0)) + 1
        transit = _transit(network)
        # Stock counts from the moment that it could reach a store, and demand and use no sooner, lest a unit count
        # twice.
        to_stores = np.where(network.skus.holds, transit[:, network.sites.stores], weeks).min(axis=1, initial=weeks)
        has_stock = network.skus.safety_stock.any(axis=(1, 2)) | (network.skus.closing_stock > 0)
        lead = np.where(has_stock, to_stores, weeks)
        self._explosion = _explosion(network, transit, lead, problem.items)

        self.demands = np.flatnonzero(data.demands["total_row"] == MISSED_ROW)
        demands, sku = data.demands[self.demands], problem.demand_sku[self.demands]
        way = np.where(demands["site"] == NONE, weeks, np.maximum(transit[sku, demands["site"]], demands["min_age"]))
        week = demands["week"] + demands["late_weeks"] - np.minimum(way, lead[sku])
        self.demand_cells = sku * weeks + week.clip(0)

        stocks = np.flatnonzero(data.rows["cell"] != NONE)
        sku, (store, week) = (
            np.searchsorted(data.skus["end_row"], stocks, "right"),
            np.divmod(data.rows["cell"][stocks], weeks),
        )
        is_kept = problem.stock_penalty > ECHELONS.worth_keeping * data.storage_cost[sku, store]
        is_kept &= (week >= lead[sku]) & ((week < weeks - 1) | (network.skus.closing_stock[sku] == 0))
        is_kept &= week - lead[sku] < weeks - 1  # Being short at the very end is too dear for a mere penalty to pay.
        self.stocks, self.stock_cells = stocks[is_kept], (sku * weeks + week - lead[sku])[is_kept]

        own = self._own(demands["quantity"], data.rows["target"][self.stocks]) - lots_of(problem)[:, None]
        self.required = np.zeros(self._shape)
        for _ in range(self._depth + 1):
            wanted = own + (self._explosion @ self.required.ravel()).reshape(self._shape)
            self.required = np.minimum.accumulate(wanted.clip(0.0)[:, ::-1], axis=1)[:, ::-1]

    def _own(self, demands: Floats, stocks: Floats) -> Floats:
        cells = self._shape[0] * self._shape[1]
        weekly = totals(self.demand_cells, demands, cells).reshape(self._shape)
        return weekly.cumsum(axis=1) + totals(self.stock_cells, stocks, cells).reshape(self._shape)

    def short(self, missed: Floats, lacking: Floats) -> Floats:
        """[item, week], from what `demands` and `stocks` lack."""
        return self._through(self._explosion, self._own(missed, lacking))

    def shared_out(self, amounts: Floats) -> Floats:
        """For each item: its part of an amount for each of `demands`, which each SKU splits evenly with its inputs."""
        inputs = csr_array((self._explosion > 0).astype(float))
        items = self._through(inputs.T, np.ones(self._shape))
        own = self._own(amounts, np.zeros(len(self.stocks)))
        return self._through(inputs, own / items[:, -1:])[:, -1]

    def embodied(self, prices: Floats) -> Floats:
        """[item, week]: its own price of being short, and those of all that goes into it."""
        return self._through(self._explosion.T, prices)

    def _through(self, matrix: csr_array, own: Floats) -> Floats:
        total = own.ravel()
        for _ in range(self._depth):
            total = own.ravel() + matrix @ total
        return total.reshape(self._shape)


def items_of_limits(network: Network) -> Ints:
    """The item that each limit is about, or -1."""
    items = indexes(network.limits.name, numbered([*network.skus.name, *network.ingredients]))
    return np.where(network.limits.of_ingredient | (network.limits.kind == LimitKind.COMPONENT), items, -1)


def lots_of(problem: Problem) -> Floats:
    """For each item: all that it gets without a set-up or an order."""
    network, sources, limits = problem.network, problem.network.sources, problem.network.limits
    under_way = np.flatnonzero(limits.kind == LimitKind.UNDER_WAY)
    items = np.r_[sources.sku[sources.is_stock], items_of_limits(network)[under_way]]
    # A co-product's lot has no size of its own, and so could be any.
    quantity = np.r_[sources.most[sources.is_stock], np.where(limits.most > 0, limits.most, np.inf)[under_way]]
    return totals(items, quantity, problem.items)


def _transit(network: Network) -> Ints:
    """[sku, site]: the least weeks from a factory that makes it; the horizon if there is no way."""
    sources, factories = network.sources, network.sites.factories
    lead = least_over_lanes(network, network.lanes.lead, factories).clip(max=network.weeks).astype(np.int64)
    transit = np.full((len(network.skus.name), len(network.sites.name)), network.weeks)
    for factory, own in zip(factories, lead, strict=True):
        made = np.unique(sources.sku[(sources.site == factory) & ~sources.is_stock])
        transit[made] = np.minimum(transit[made], own)
    return transit


def _explosion(network: Network, transit: Ints, lead: Ints, items: int) -> csr_array:
    """[cell, parent's cell]: the least that a unit of the parent takes, as much earlier as it must be made."""
    sources, draws, weeks, uses = network.sources, network.draws, network.weeks, network.sources.uses.tocoo()
    item, lag = items_of_limits(network), np.zeros(len(network.limits) + 1, dtype=np.int64)
    lag[draws.row] = np.minimum(np.maximum(draws.min_age, transit[draws.sku, draws.site]), lead[draws.sku])
    at = (item[uses.col] >= 0) & (uses.data > 0)
    pairs, pair = distinct(item[uses.col[at]] * items + sources.sku[uses.row[at]])
    (child, parent), amount, earlier = np.divmod(pairs, items), np.full(len(pairs), np.inf), np.full(len(pairs), weeks)
    np.minimum.at(amount, pair, uses.data[at])
    np.minimum.at(earlier, pair, lag[uses.col[at]])
    amount *= (
        np.bincount(pair, minlength=len(pairs)) == np.bincount(sources.sku[~sources.is_stock], minlength=items)[parent]
    )
    pair, week = np.divmod(np.arange(len(pairs) * weeks), weeks)
    cells = child[pair] * weeks + week, parent[pair] * weeks + np.minimum(week + earlier[pair], weeks - 1)
    return csr_array((amount[pair], cells), (items * weeks, items * weeks))
