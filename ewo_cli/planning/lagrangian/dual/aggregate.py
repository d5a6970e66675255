"""A small LP of a chain without components: like SKUs as one, all stores as one, and set-ups spread over lots.

Its duals show at once what takes a subgradient method many steps: a peak that must be made ahead, stores that cannot
hold it, a shortage, or a contract for more than is needed.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron

from ewo_cli.planning.columns import Floats, Ints, distinct, totals
from ewo_cli.planning.lagrangian.parameters import AGGREGATE
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NONE
from ewo_cli.planning.lagrangian.scales import delivery_costs, weekly_demand
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import central_duals
from ewo_cli.solvers.matrix import Matrix

_HOURS = (LimitKind.PACKING, LimitKind.MIXING, LimitKind.SHARED)
_NEGLIGIBLE = 1e-100


class Aggregate:
    """A cell is an SKU, or a group of them, in one week."""

    def __init__(self, problem: Problem) -> None:
        network, data, sources = problem.network, problem.data, problem.network.sources
        self._problem, self._is_hours = problem, np.isin(network.limits.kind, _HOURS)
        skus, made = data.skus.take(sources.sku), np.flatnonzero(~sources.is_stock)
        lot = np.clip(skus["setup"] / skus["scale"], sources.least, sources.most)
        setups = csr_array(((sources.setup_hours / lot)[made], (made, sources.packing_row[made])), sources.uses.shape)
        # These are for a unit from each source, with its share of a set-up.
        self.uses, self.unit_cost = sources.uses + setups, data.sources["cost"] + data.sources["setup_cost"] / lot
        self.holding = np.median(data.storage_cost, axis=1) if data.stores else np.zeros(len(data.skus))
        self._volume = weekly_demand(network).sum(axis=1)
        self._group = self._groups()

    def prices(self, deadline: Deadline) -> tuple[Floats, Floats] | None:
        """Gives the price of each limit, and that of room in each week. None if the LP is not solved in time."""
        network, pooling = self._problem.network, self._pooling()
        if (duals := central_duals(self._model(pooling), deadline)) is None:
            return None
        prices, room = -pooling.T @ duals[: pooling.shape[0]], -duals[pooling.shape[0] :][: network.weeks]
        stores = network.limits.storage_row[network.sites.stores]
        prices[stores[stores >= 0]] = np.broadcast_to(room, stores.shape)[stores >= 0]
        return prices, room

    def _groups(self) -> Ints:
        """SKUs on the same lines are merged, in as many classes of their hours for a unit of space as fit the LP."""
        network, count = self._problem.network, len(self._volume)
        of_skus = _merging(network.sources.sku, count)
        hours, sources = of_skus @ self.uses[:, self._is_hours], of_skus.sum(axis=1)
        sizes = np.bincount(kind := _alike(hours > 0))
        classes = max(1, int(AGGREGATE.sources // max(1.0, (sources / sizes[kind]).sum())))
        order = np.lexsort((hours.sum(axis=1) / (sources * network.skus.space).clip(_NEGLIGIBLE), kind))
        rank = np.empty(count, dtype=np.int64)
        rank[order] = np.arange(count) - np.searchsorted(kind[order], kind[order])
        return distinct(kind * classes + rank * classes // sizes[kind])[1]

    def _pooling(self) -> csr_array:
        """Gives the limits that each row adds up. An ingredient's limits at all factories are one."""
        network, limits = self._problem.network, self._problem.network.limits
        is_pooled = limits.of_ingredient & np.isin(limits.site, network.sites.factories)
        names = np.unique(np.array(limits.name, dtype=str), return_inverse=True)[1]
        keys = (names * len(LimitKind) + limits.kind) * (network.weeks + 1) + limits.week
        pooling = _merging(distinct(np.where(is_pooled, -1 - keys, np.arange(len(limits))))[1])
        return pooling[pooling @ (self._is_hours | limits.of_ingredient) > 0]

    def _model(self, pooling: csr_array) -> Matrix:
        """Rows: limits, room and stocks. Columns: sources, supplies, overtime, stock, missed sales and disposal."""
        problem, network, data, goal = self._problem, self._problem.network, self._problem.data, self._problem.goal
        sources, limits, weeks = network.sources, network.limits, data.weeks
        of_skus = _merging(self._group)
        by_group, cells = _means(of_skus, self._volume), of_skus.shape[0] * weeks
        cell = self._group[sources.sku] * weeks + sources.week
        of_sources = _merging(distinct((cell * (len(limits) + 1) + sources.packing_row + 1) * 2 + sources.forced)[1])
        by_source = _means(of_sources, np.where(sources.forced, sources.least, self._volume[sources.sku]))
        supplies = network.supplies.uses @ pooling.T
        by_supply = _means(_merging(_alike(supplies)), np.ones(len(network.supplies)))
        soft = np.flatnonzero((limits.overtime > 0) & self._is_hours)
        missed, missed_cost, most_missed = self._missed_sales(cells)
        on_limits = [pooling @ (by_source @ self.uses).T, (by_supply @ supplies).T, -pooling[:, soft]]
        space = kron(csr_array((by_group @ data.skus["space"])[None]), eye_array(weeks))
        carried = kron(eye_array(of_skus.shape[0]), eye_array(weeks, k=-1) - eye_array(weeks))
        on_stocks = [_merging(cell, cells) @ by_source.T, None, None, carried, missed, -eye_array(cells)]
        matrix = block_array([[*on_limits, None, None, None], [None, None, None, space, None, None], on_stocks])

        delivery = delivery_costs(network, goal.cost_weight, goal.impact_weight)[sources.sku]
        waste = data.skus["disposal"] + self.holding * np.minimum(data.skus["life"], weeks)
        costs_and_limits = [
            (by_source @ (self.unit_cost + delivery), of_sources @ np.where(sources.forced, sources.most, np.inf)),
            (by_supply @ problem.supplies["cost"], np.inf),
            (goal.cost_weight * limits.overtime_cost[soft], limits.overtime[soft]),
            ((by_group @ self.holding).repeat(weeks), (of_skus @ self._most_stock()).ravel()),
            (missed_cost, most_missed),
            ((by_group @ waste).repeat(weeks), np.inf),
        ]
        cost = np.concatenate([each for each, _ in costs_and_limits])
        upper = np.concatenate([np.broadcast_to(most, len(each)) for each, most in costs_and_limits])
        lower = np.r_[of_sources @ (sources.least * sources.forced), np.zeros(len(cost) - of_sources.shape[0])]
        room = np.append(limits.most + limits.overtime, np.inf)[limits.storage_row[network.sites.stores]].sum(axis=0)
        wanted = missed @ most_missed
        least, most = np.r_[pooling @ limits.least, np.full(weeks, -np.inf)], np.r_[pooling @ limits.most, room]
        return Matrix.of(matrix, np.r_[least, wanted], np.r_[most, wanted], cost, lower, upper)

    def _missed_sales(self, cells: int) -> tuple[csr_array, Floats, Floats]:
        """Gives the columns, costs and limits of the groups' missed sales, in classes of like cost."""
        problem, at = self._problem, self._problem.data.demands["quantity"] > 0
        quantity, cost, week = (problem.data.demands[name][at] for name in ("quantity", "missed_cost", "week"))
        classes = distinct((np.log(cost.clip(_NEGLIGIBLE)) // np.log(AGGREGATE.like_costs)).astype(np.int64))[1]
        keys, column = distinct(classes * cells + self._group[problem.demand_sku[at]] * problem.data.weeks + week)
        most = totals(column, quantity, len(keys))
        return _merging(keys % cells, cells), totals(column, quantity * cost, len(keys)) / most, most

    def _most_stock(self) -> Floats:
        """Gives, by SKU and week, the demand that its freshest goods can meet. It is unlimited past the horizon."""
        problem, data, weeks = self._problem, self._problem.data, self._problem.data.weeks
        freshness, sold = np.zeros(len(data.skus), dtype=np.int64), data.demands["site"] != NONE
        np.maximum.at(freshness, problem.demand_sku[sold], data.demands["freshness"][sold])
        week, life = np.arange(weeks)[None], data.skus["life"][:, None]
        wanted = totals(problem.demand_sku * weeks + data.demands["week"], data.demands["quantity"], life.size * weeks)
        so_far = wanted.reshape(-1, weeks).cumsum(axis=1)
        last = np.clip(week + life - 1 - freshness[:, None], week, weeks - 1)
        return np.where(week + life > weeks, np.inf, np.take_along_axis(so_far, last, axis=1) - so_far)


def _alike(rows: csr_array) -> Ints:
    """Numbers the rows, such that equal ones share a number. Their products with a random vector tell them apart."""
    return np.unique(rows @ np.random.default_rng(0).random(rows.shape[1]), return_inverse=True)[1]


def _merging(group: Ints, count: int | None = None) -> csr_array:
    """Gives the matrix that adds entries up by their groups."""
    shape = group.max(initial=-1) + 1 if count is None else count, len(group)
    return csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape)


def _means(merging: csr_array, weights: Floats) -> csr_array:
    """Gives the matrix that takes each group's weighted mean."""
    weights = weights.clip(_NEGLIGIBLE)
    return csr_array(diags_array(1 / (merging @ weights)) @ merging @ diags_array(weights))
