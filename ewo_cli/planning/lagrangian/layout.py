"""Lays a network out for the kernels, with every limit as a row that has a price."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.lagrangian import records
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW, Layout, Records
from ewo_cli.planning.lagrangian.scales import ingredient_means, row_scales, sku_scales, unit_figures
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.planning.network.arrays import Flags, Floats, Ints, LimitKind, Limits, Network, ranges_by_sku

_SPECIAL_ROWS = NO_ROW + 1
_MANY_PATHS = 1_000_000


@dataclass(frozen=True)
class Goal:
    """Minimise cost_weight * cost + impact_weight * impact, within the totals of `limits`."""

    limits: Limits = Limits()  # noqa: RUF009 (frozen)
    cost_weight: float = 1.0
    impact_weight: float = 0.0

    @property
    def is_green(self) -> bool:
        return self.limits.minimise == "impact" and self.limits.cost == math.inf

    def weigh(self, cost: Any, impact: Any) -> Any:
        return self.cost_weight * cost + self.impact_weight * impact


@dataclass(frozen=True)
class Problem:
    """A network and a goal, laid out."""

    network: Network
    goal: Goal
    layout: Layout
    supplies: Records
    supply_uses: Records
    limit_of: Ints  # [shared row]: the network's limit that it stands for, or -1
    stake: float  # about how much of the objective the choice of set-ups and paths decides
    is_bought: Flags  # [shared row]: purchases can put it right, so it need not be kept exactly before they are made

    @property
    def stock_penalty(self) -> float:
        return self.goal.cost_weight * self.network.safety_stock_penalty


def _table(dtype: np.dtype[Any], count: int, **columns: Any) -> Records:
    table = np.zeros(count, dtype)
    for name, column in columns.items():
        table[name] = column
    return table


def _pick(values: Ints, at: Ints, absent: int) -> Ints:
    """values[at], and `absent` where `at` is -1."""
    return np.append(values, absent)[at]


class _SharedRows:
    """A row for each limit, and a second for one with two sides: hours with overtime, or an offer with a contract."""

    def __init__(self, network: Network, goal: Goal) -> None:
        limits = network.limits
        exact = limits.least == limits.most
        overtime, contract = limits.overtime > 0, np.isfinite(limits.least) & ~exact
        twins = np.flatnonzero(overtime | contract)
        self.limit_of = np.concatenate([np.full(_SPECIAL_ROWS, -1), np.arange(len(limits)), twins])
        self.first = np.arange(len(limits)) + _SPECIAL_ROWS
        self.second = np.full(len(limits), NO_ROW)
        self.second[twins] = len(limits) + _SPECIAL_ROWS + np.arange(len(twins))
        self.rows = rows = np.zeros(len(self.limit_of), records.ROW)
        rows["cell"] = -1
        rows["target"][:_SPECIAL_ROWS] = goal.limits.impact, goal.limits.missed_sales, goal.limits.shortfall, math.inf
        rows["target"][self.first] = limits.most
        rows["high"] = math.inf
        rows["high"][self.first[overtime]] = goal.cost_weight * limits.overtime_cost[overtime]
        rows["low"][self.first[exact]] = -math.inf
        rows["target"][self.second[overtime]] = (limits.most + limits.overtime)[overtime]
        at = self.second[contract]
        rows["target"][at], rows["low"][at], rows["high"][at] = limits.least[contract], -math.inf, 0.0
        unlimited = np.isinf(rows["target"])
        rows["target"][unlimited] = rows["high"][unlimited] = 0.0
        places = self.limit_of[_SPECIAL_ROWS:], np.arange(_SPECIAL_ROWS, len(rows))
        self.copies = csr_array((np.ones(len(places[0])), places), shape=(len(limits), len(rows)))

    def uses(self, matrix: csr_array) -> tuple[Records, Ints]:
        spread = csr_array(matrix @ self.copies)
        return _table(records.USE, spread.nnz, amount=spread.data, row=spread.indices), spread.indptr


def lay_out(network: Network, goal: Goal) -> Problem:
    shared = _SharedRows(network, goal)
    stores, count = network.sites.stores, len(network.skus.name)
    store_of = np.full(len(network.sites.name), -1)
    store_of[stores] = np.arange(len(stores))
    sources, uses = _sources(network, goal, shared, store_of)
    wanted = network.demands
    demands = _table(
        records.DEMAND,
        len(wanted),
        quantity=wanted.quantity,
        missed_cost=goal.cost_weight * wanted.missed_cost,
        site=wanted.site,
        week=wanted.week,
        usable=wanted.week + wanted.freshness,
    )
    scale, setup = sku_scales(network, goal.cost_weight, goal.impact_weight)
    row_scale, row_size = row_scales(network, scale, setup, goal.cost_weight, goal.impact_weight)
    at = shared.limit_of[_SPECIAL_ROWS:]
    shared.rows["scale"], shared.rows["size"] = (np.r_[each[-3:], 1.0, each[at]] for each in (row_scale, row_size))

    skus = _table(records.SKU, count, space=network.skus.space, weight=network.skus.weight, scale=scale, setup=setup)
    skus["impact"] = unit_figures(network, 0.0, 1.0)
    skus["disposal"] = goal.cost_weight * network.skus.disposal_cost
    source_range, demand_range = ranges_by_sku(network.sources.sku, count), ranges_by_sku(wanted.sku, count)
    # The fewer the SKUs, the more of a line each takes, and the more its flows must split.
    paths_each = int(np.clip(_MANY_PATHS / max(1, len(wanted)), 6, 24))
    path_range = paths_each * demand_range + 4 * source_range + 32 * np.arange(count + 1)
    for name, edges in (("source", source_range), ("demand", demand_range), ("path", path_range)):
        skus[f"first_{name}"], skus[f"end_{name}"] = edges[:-1], edges[1:]
    own_rows = _own_rows(network, goal, skus, sources, len(shared.rows))

    families = network.family_setups
    forced = np.zeros(len(families.row) + 1, dtype=bool)
    forced[network.sources.family_setup[network.sources.forced]] = True
    lanes, lanes_into, link = _lanes(network, goal, store_of)
    layout = Layout(
        network.weeks,
        len(stores),
        int(lanes["lead"].max(initial=0)),
        len(shared.rows),
        network.ages,
        np.concatenate([shared.rows, own_rows], dtype=records.ROW),
        skus,
        sources,
        uses,
        _table(
            records.FAMILY,
            len(families.row),
            cost=goal.cost_weight * families.cost,
            hours=families.hours,
            room=(network.limits.most + network.limits.overtime)[families.row] - families.hours,
            row=shared.first[families.row],
            overtime_row=shared.second[families.row],
            forced=forced[:-1],
        ),
        demands,
        lanes,
        lanes_into,
        link,
        stores.astype(np.int32),
        np.ascontiguousarray(goal.cost_weight * network.skus.storage_cost[:, stores]),
        _pick(shared.first, network.limits.storage_row[stores].ravel(), NO_ROW).astype(np.int32),
    )
    supplies, supply_uses = _supplies(network, goal, shared)
    is_bought = np.zeros(len(shared.rows), dtype=bool)
    is_bought[supply_uses["row"]] = is_bought[IMPACT_ROW] = True
    is_bought[_SPECIAL_ROWS:] |= network.limits.kind[at] >= LimitKind.SUPPLY
    stake = float(wanted.quantity @ scale[wanted.sku] + setup.sum()) or 1.0
    return Problem(network, goal, layout, supplies, supply_uses, shared.limit_of, stake, is_bought)


def _impact_on_use(network: Network) -> Floats:
    """For each balance: an ingredient's mean impact is counted where it is used, and only the rest where it is bought.

    The total is the same. But while balances are soft, buying too little no longer passes for being green.
    """
    return ingredient_means(network, network.supplies.impact) * (network.limits.kind == LimitKind.BALANCE)


def _sources(network: Network, goal: Goal, shared: _SharedRows, store_of: Ints) -> tuple[Records, Records]:
    given = network.sources
    as_given = "least", "most", "setup_hours", "setup_impact", "site", "week", "last", "forced"
    uses, edges = shared.uses(given.uses)
    sources = _table(
        records.SOURCE,
        len(given),
        **{name: getattr(given, name) for name in as_given},
        cost=goal.weigh(given.unit_cost, given.unit_impact),
        impact=given.unit_impact + given.uses @ _impact_on_use(network),
        hours=given.uses @ (network.limits.kind == LimitKind.PACKING).astype(float),
        setup_cost=goal.weigh(given.setup_cost, given.setup_impact),
        store=store_of[given.site],
        first_use=edges[:-1],
        end_use=edges[1:],
        row=_pick(shared.first, given.packing_row, NO_ROW),
        overtime_row=_pick(shared.second, given.packing_row, NO_ROW),
        family=given.family_setup,
        least_row=-1,
    )
    return sources, uses


def _own_rows(network: Network, goal: Goal, skus: Records, sources: Records, first: int) -> Records:
    """The rows that concern one SKU alone. Notes their places in `skus` and `sources`."""
    wanted = network.skus.safety_stock.reshape(len(skus), len(network.sites.stores) * network.weeks)
    stock_sku, cell = np.nonzero(wanted)
    quantity: Floats = wanted[stock_sku, cell]
    penalty = goal.cost_weight * network.safety_stock_penalty
    stocks = _table(records.ROW, len(cell), target=quantity, size=quantity, low=-penalty, cell=cell)
    stocks["scale"] = skus["scale"][stock_sku]
    held = np.flatnonzero(sources["least"] > 0)
    least, least_sku = sources["least"][held], network.sources.sku[held]
    leasts = _table(records.ROW, len(held), target=least, size=least, low=-math.inf, cell=-1)
    leasts["high"], leasts["scale"] = np.where(sources["forced"][held], math.inf, 0.0), skus["scale"][least_sku]
    owner = np.concatenate([stock_sku, least_sku])
    order = np.argsort(owner, kind="stable")
    edges = ranges_by_sku(owner[order], len(skus)) + first
    skus["first_row"], skus["end_row"] = edges[:-1], edges[1:]
    skus["end_stock_row"] = edges[:-1] + np.bincount(stock_sku, minlength=len(skus))
    sources["least_row"][held] = np.flatnonzero(order >= len(cell)) + first
    return np.concatenate([stocks, leasts], dtype=records.ROW).take(order)


def _lanes(network: Network, goal: Goal, store_of: Ints) -> tuple[Records, Records, Records]:
    given, sites, stores = network.lanes, len(store_of), len(network.sites.stores)
    # Lanes out of factories come last: the sweep never walks them.
    key = np.where(store_of[given.origin] >= 0, given.destination, sites)
    order = np.argsort(key, kind="stable")
    origin, destination, lead = given.origin[order], given.destination[order], given.lead[order]
    lanes = _table(
        records.LANE,
        len(order),
        cost=goal.weigh(given.cost, given.impact)[order],
        impact=given.impact[order],
        origin=store_of[origin],
        lead=lead,
        back=(store_of[origin] - lead * stores) * WIDTH,
    )
    link = np.full((sites, stores), -1, dtype=np.int32)
    inward = store_of[destination] >= 0
    link[origin[inward], store_of[destination[inward]]] = np.flatnonzero(inward)
    link[destination[~inward], store_of[origin[~inward]]] = np.flatnonzero(~inward)
    return lanes, np.searchsorted(key[order], np.arange(sites + 1)).astype(np.int32), link


def _supplies(network: Network, goal: Goal, shared: _SharedRows) -> tuple[Records, Records]:
    given, limits = network.supplies, network.limits
    uses, edges = shared.uses(given.uses)
    # Nobody buys more than they must just to have it left at the horizon.
    must_take = dict.fromkeys(network.ingredients, 0.0)
    for row in np.flatnonzero(limits.least > 0):
        must_take[limits.name[row]] += limits.least[row]
    supplies = _table(
        records.SUPPLY,
        len(given),
        cost=goal.weigh(given.cost, given.impact),
        impact=given.impact + given.uses @ _impact_on_use(network),
        leftover=np.array(list(must_take.values()))[given.ingredient],
        feeds=_pick(shared.first, given.feeds, -1),
        first_use=edges[:-1],
        end_use=edges[1:],
    )
    return supplies, uses
