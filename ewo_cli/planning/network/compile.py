"""Compiles an instance into a network. A new input column is handled in this package, for every method."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats, figures, keeping, totals
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.customers import Spoiled, after_receipts, weeks_needed
from ewo_cli.planning.instance.demand import Orders, closing_stock_of, orders_of, safety_stock_of
from ewo_cli.planning.network.arrays import NEVER, Demands, Lanes, Network, Sites, Skus
from ewo_cli.planning.network.draws import compile_draws, levels_of
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns
from ewo_cli.planning.network.patterns import compile_patterns
from ewo_cli.planning.network.sources import compile_sources
from ewo_cli.planning.network.supplies import compile_supplies


def compile_network(chain: Chain, ages: bool) -> Network:
    """With `ages`, SKUs' upper limits on age are respected. Their least ages, and ingredients' lives, always are."""
    names = Names(chain, ages)
    limits = LimitRows(names)
    patterns = compile_patterns(names, limits)
    sources, family_setups, components = compile_sources(names, limits)
    supplies = compile_supplies(names, limits, sources)
    for table in (patterns, sources):
        table.uses.resize((len(table), len(limits)))
    orders = orders_of(chain)
    wanted, spoiled = after_receipts(chain, orders, ages)
    return Network(
        chain,
        chain.weeks,
        ages,
        chain.safety_stock_penalty or 0.0,
        list(names.ingredient),
        list(names.line),
        Sites(list(names.site), names.kinds, np.array(names.stores, dtype=np.int64)),
        _skus(names, orders, spoiled),
        _lanes(names),
        limits.limits(),
        family_setups,
        sources,
        _demands(names, orders, wanted),
        compile_draws(names, limits, components, sources),
        supplies,
        patterns,
    )


def _skus(names: Names, orders: Orders, spoiled: Spoiled) -> Skus:
    table = names.chain.skus
    disposal, write_off, space, weight = (
        figures(table, column) for column in ("disposal_cost", "write_off_cost", "space", "weight")
    )
    closing_stock, closing_cost = closing_stock_of(names.chain)
    safety_stock = safety_stock_of(names.chain, names.stores)
    matters = (names.life != NEVER)[:, None] & (safety_stock.any(axis=2) | (closing_stock > 0)[:, None])
    needed = weeks_needed(names.chain, orders, names.stores) * matters
    stocks = names.storage_costs(names.sku), safety_stock, needed, totals(spoiled.sku, spoiled.quantity, len(table))
    kinds = names.life, names.is_aged, levels_of(names), names.holds[:, names.stores]
    return Skus(list(names.sku), *kinds, disposal, write_off, closing_stock, closing_cost, space, weight, *stocks)


def _lanes(names: Names) -> Lanes:
    per_km = names.chain.transport_impact or 0.0
    rows = [
        (names.site[lane.origin], names.site[lane.destination], lane.lead_weeks, lane.cost, lane.km * per_km)
        for lane in names.chain.lanes
        if names.kinds[names.site[lane.origin]] != "supplier" and lane.lead_weeks < names.weeks
        if names.kinds[names.site[lane.destination]] != "factory" or names.site[lane.destination] in names.stores
    ]
    return Lanes(*as_columns(rows, "qqqdd"))


def _demands(names: Names, orders: Orders, wanted: Floats) -> Demands:
    demands = Demands(
        orders.sku,
        orders.retailer,
        orders.week - 1,
        wanted,
        orders.missed_sale_cost,
        orders.freshness * (names.life[orders.sku] != NEVER),
        orders.min_age,
        orders.late_weeks,
        orders.backorder_cost,
    )
    order = np.argsort(orders.sku * names.weeks + orders.week, kind="stable")
    return keeping(demands, order[wanted[order] > 0])
