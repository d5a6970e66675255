"""Compiles an instance into a network. A new input column is handled here or in `compiling/`, for every method."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.planning.check.facts import figures, indexes, numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.network.arrays import NEVER, Demands, Floats, Lanes, Network, Sites, Skus
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns
from ewo_cli.planning.network.sources import compile_sources
from ewo_cli.planning.network.supplies import compile_supplies


def compile_network(chain: Chain, ages: bool) -> Network:
    """With `ages`, shelf life is respected."""
    names = Names(chain, ages)
    limits = LimitRows(names)
    supplies = compile_supplies(names, limits)
    sources, family_setups = compile_sources(names, limits, supplies)
    supplies.uses.resize((len(supplies), len(limits)))
    return Network(
        chain.weeks,
        ages,
        chain.safety_stock_penalty or 0.0,
        list(names.ingredient),
        Sites(list(names.site), names.kinds, np.array(names.stores, dtype=np.int64)),
        _skus(names),
        _lanes(names),
        limits.limits(),
        family_setups,
        sources,
        _demands(names),
        supplies,
    )


def _skus(names: Names) -> Skus:
    table = names.chain.skus
    disposal, space, weight = (figures(table, column) for column in ("disposal_cost", "space", "weight"))
    costs = names.storage_costs(names.sku)
    return Skus(list(names.sku), names.life, disposal, space, weight, costs, _safety_stock(names))


def _safety_stock(names: Names) -> Floats:
    table, sites = names.chain.safety_stock, list(names.site)
    sku = indexes(table.column("sku"), names.sku)
    store = indexes(table.column("site"), numbered([sites[site] for site in names.stores]))
    week, quantity = figures(table, "week", math.inf), figures(table, "quantity")
    wanted = np.zeros((len(names.sku), len(names.stores), names.weeks))
    general, dated = np.isinf(week), (week >= 1) & (week <= names.weeks)
    wanted[sku[general], store[general]] = quantity[general, None]
    wanted[sku[dated], store[dated], week[dated].astype(np.int64) - 1] = quantity[dated]
    return wanted


def _lanes(names: Names) -> Lanes:
    per_km = names.chain.transport_impact or 0.0
    rows = [
        (names.site[lane.origin], names.site[lane.destination], lane.lead_weeks, lane.cost, lane.km * per_km)
        for lane in names.chain.lanes
        if names.kinds[names.site[lane.origin]] != "supplier" and lane.lead_weeks < names.weeks
    ]
    return Lanes(*as_columns(rows, "qqqdd"))


def _demands(names: Names) -> Demands:
    table, skus = names.chain.demand, names.chain.skus
    sku, site = indexes(table.column("sku"), names.sku), indexes(table.column("retailer"), names.site)
    week = np.array(table.column("week"), dtype=np.int64) - 1
    inside = (week >= 0) & (week < names.weeks)
    keys = ((sku * names.weeks + week) * len(names.site) + site)[inside]
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    quantity = np.bincount(group, figures(table, "quantity")[inside], len(first))
    sku, site, week = sku[inside][first], site[inside][first], week[inside][first]

    def own_or_skus(column: str) -> Floats:
        values, own = figures(skus, column)[sku], figures(table, column, math.nan)[inside]
        values[group[~np.isnan(own)]] = own[~np.isnan(own)]
        return values

    freshness = own_or_skus("min_remaining_weeks").astype(np.int64) * (names.life[sku] != NEVER)
    columns = sku, site, week, quantity, own_or_skus("missed_sale_cost"), freshness
    return Demands(*(column[quantity > 0] for column in columns))  # type: ignore[arg-type]
