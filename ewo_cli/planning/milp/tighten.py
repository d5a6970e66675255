"""The largest lots and orders that a best plan needs, so that a fractional set-up buys less. They change no optimum.

Among the best plans, take the one that makes and buys the least. If one of its lots had goods that nobody wants, the
lot could shrink, and so could the lots and purchases that went into it. That holds unless one of those cannot shrink,
or has served a purpose on the way. An SKU of which that may be so is called pushed, and has no such bound.
"""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.milp.bills import Bill
from ewo_cli.planning.network.arrays import LimitKind, Network, SupplyKind


def useful_amounts(network: Network, bill: Bill) -> tuple[Floats, Floats]:
    """The most that is needed of each source, and of each supply that is an order."""
    lots, to_come = _useful_lots(network, bill)
    return lots, _useful_orders(network, lots, to_come)


def _by_week(network: Network, sku: Ints, week: Ints, quantity: Floats) -> Floats:
    """[SKU, week]: the total from that week on. A last column of 0 stands for the weeks after the horizon."""
    shape = len(network.skus.name), network.weeks + 1
    return _from_then_on(totals(sku * shape[1] + week, quantity, shape[0] * shape[1]).reshape(shape))


def _from_then_on(weekly: Floats) -> Floats:
    return weekly[:, ::-1].cumsum(axis=1)[:, ::-1]


def _rounded_up(amounts: Floats, step: Floats) -> Floats:
    return np.where(step > 0, np.ceil(amounts / np.where(step > 0, step, 1)) * step, amounts)


def _pushed(network: Network, bill: Bill) -> Flags:
    """The SKUs that may be made for a co-product, for a fixed total, or to use up what goes into them."""
    sources, supplies, limits, skus = network.sources, network.supplies, network.limits, network.skus
    # Lots, co-products, orders, contracts and reserves can all leave an ingredient over.
    is_left = (supplies.kind == SupplyKind.STOCK) | supplies.is_lumpy | (supplies.uses @ (limits.least > 0) > 0)
    pushes = (limits.kind == LimitKind.UNDER_WAY) | (limits.kind == LimitKind.FIXED_TOTAL)
    pushes[supplies.feeds[np.isin(supplies.ingredient, supplies.ingredient[is_left]) & (supplies.feeds >= 0)]] = True
    pushed = totals(sources.sku, abs(sources.uses) @ pushes, len(skus.name)) > 0
    may_be_left = (totals(sources.sku, sources.least, len(pushed)) > 0) | skus.safety_stock.any(axis=(1, 2))
    for _ in range(skus.level.max(initial=0)):
        pushed[bill.parent[(pushed | may_be_left)[bill.component]]] = True
    return pushed


def _useful_lots(network: Network, bill: Bill) -> tuple[Floats, Floats]:
    """For each source: no more than it can sell, or put towards wanted stock or its parents.

    Also gives the most that is made of each SKU from each week on.
    """
    sources, demands, draws, skus = network.sources, network.demands, network.draws, network.skus
    stock = np.pad(skus.safety_stock.sum(axis=1), ((0, 0), (0, 1)))
    stock[:, -2] += skus.closing_stock
    wanted = _from_then_on(stock) + _by_week(network, demands.sku, demands.week, demands.quantity)
    wanted += _by_week(network, draws.sku, draws.week, draws.most * (draws.row < 0))
    late = np.zeros(len(skus.name), dtype=np.int64)
    if demands.late_weeks.any():
        np.maximum.at(late, demands.sku, demands.late_weeks)
    open_then = np.take_along_axis(wanted, np.maximum(np.arange(network.weeks + 1) - late[:, None], 0), axis=1)
    drawable = _by_week(network, draws.sku, draws.week, draws.most * (draws.row >= 0))
    # A lot that cannot shrink has less left over than its least size.
    least, most = (
        _by_week(network, sources.sku, sources.week, size * ~sources.is_stock) for size in (sources.least, sources.most)
    )
    pushed, used, to_come = _pushed(network, bill), np.zeros_like(wanted), most
    for level in range(skus.level.max(initial=0) + 1):
        at = np.flatnonzero(skus.level[bill.component] == level)
        np.add.at(used, bill.component[at], bill.most[at, None] * to_come[bill.parent[at]])
        to_come = np.where(pushed[:, None], most, np.minimum(most, open_then + np.minimum(used, drawable) + least))
    first, end = (sources.sku, sources.week), (sources.sku, np.clip(sources.last + 1, 0, network.weeks))
    useful = open_then[first] - wanted[end] + np.minimum(used[first], drawable[first] - drawable[end])
    useful = np.clip(_rounded_up(useful, sources.multiple), sources.least, sources.most)
    return np.where(pushed[sources.sku], sources.most, useful), to_come


def _useful_orders(network: Network, lots: Floats, to_come: Floats) -> Floats:
    """What the lots could use, outlets take, and a reserve or a contract ask. One that pays to resell has no bound."""
    supplies, sources, limits = network.supplies, network.sources, network.limits
    useful, is_order = np.zeros(len(supplies)), supplies.is_lumpy
    if not is_order.any():
        return useful
    uses, most, asked = supplies.uses.tocoo(), np.full(len(supplies), np.inf), np.zeros(len(supplies))
    bounds = np.isin(limits.kind[uses.col], (LimitKind.SUPPLY, LimitKind.CONTRACT, LimitKind.OUTLET, LimitKind.RESERVE))
    np.minimum.at(most, uses.row[bounds], limits.most[uses.col[bounds]])
    np.maximum.at(asked, uses.row[bounds], limits.least[uses.col[bounds]])
    needs, place = sources.uses.tocsc(), supplies.ingredient * len(network.sites.name) + supplies.factory
    for each in np.unique(place[is_order]):
        own = np.flatnonzero(place == each)
        kind, rows = supplies.kind[own], np.unique(supplies.feeds[own])
        users = needs[:, rows[rows >= 0]].tocoo()
        sku, hungriest = sources.sku[users.row], np.zeros(len(to_come))
        np.maximum.at(hungriest, sku, users.data)
        by_lots = _by_week(network, sku, sources.week[users.row], users.data * lots[users.row])
        wanted = np.minimum(by_lots, hungriest[:, None] * to_come).sum(axis=0)
        is_limited_sale = (kind == SupplyKind.SALE) & np.isfinite(most[own])
        sales = own[is_limited_sale]
        wanted += _from_then_on(totals(supplies.week[sales], most[sales], len(wanted))[None])[0]
        wanted += asked[own[kind != SupplyKind.PURCHASE]].max(initial=0)
        resale = -supplies.cost[own[~is_limited_sale]].min(initial=0)
        at = own[is_order[own]]
        enough = _rounded_up(np.maximum(wanted[supplies.arrives[at]], asked[at]), supplies.multiple[at])
        is_resold = (resale > supplies.cost[at]) & np.isfinite(most[at])
        useful[at] = np.where(is_resold, most[at], np.minimum(np.maximum(enough, supplies.least[at]), most[at]))
    return useful
