"""The stock that no customer could take any more, and which so counts as neither safety stock nor closing stock."""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.planning.ages.routing import Routing, lanes_of
from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import NO_AGE


def sellable_stock(network: Network, skus: range, amounts: Floats, routing: Routing) -> Floats:
    """[SKU of these, position in `Sites.stores`, week]. The routing holds all their rows, and no others.

    `amounts` is what each source of the network gives.
    """
    sources, draws, sent, waste, drawn = network.sources, network.draws, routing.shipments, routing.waste, routing.drawn
    lots, at = np.arange(*np.searchsorted(sources.sku, [skus.start, skus.stop])), drawn.draw
    arrives = sent.week + network.lanes.lead[lanes_of(network, sent)]
    moves: tuple[tuple[Any, ...], ...] = (
        (sources.sku[lots], sources.site[lots], sources.week[lots] + 1, sources.made[lots] + 1, amounts[lots]),
        (sent.sku, sent.destination, arrives, sent.made, sent.quantity),
        (sent.sku, sent.origin, sent.week, sent.made, -sent.quantity),
        (waste.sku, waste.site, waste.week, waste.made, -waste.quantity),
        (draws.sku[at], draws.site[at], draws.week[at] + 1, drawn.made, -drawn.quantity),
    )
    # An approximate form leaves ages out, so nothing is known to be too old.
    has_ages = np.ones(len(network.skus.name), dtype=bool)
    has_ages[sent.sku[sent.made == NO_AGE]] = has_ages[waste.sku[waste.made == NO_AGE]] = False
    has_ages[draws.sku[at[drawn.made == NO_AGE]]] = False
    position, weeks = network.sites.position(network.sites.stores), network.weeks
    shape = len(skus), len(network.sites.stores), weeks + 1
    change = np.zeros(int(np.prod(shape)))
    for move in moves:
        sku, site, week, made, quantity = (column[position[move[1]] >= 0] for column in move)
        too_old = made + network.skus.life[sku] - 1 - network.skus.weeks_needed[sku, position[site]]
        first = ((sku - skus.start) * shape[1] + position[site]) * shape[2] - 1
        until = np.where(has_ages[sku], np.clip(too_old, week, weeks + 1), weeks + 1)
        change += totals(first + week, quantity, len(change)) - totals(first + until, quantity, len(change))
    return np.maximum(change.reshape(shape).cumsum(axis=2)[..., :-1], 0)


def stock_shortfalls(network: Network, skus: range, amounts: Floats, routing: Routing) -> tuple[Floats, Floats]:
    """For each of these SKUs: what it lacks of safety stock over all stores and weeks, and of closing stock."""
    stock, own = sellable_stock(network, skus, amounts, routing), slice(skus.start, skus.stop)
    return (
        np.maximum(network.skus.safety_stock[own] - stock, 0).sum(axis=(1, 2)),
        np.maximum(network.skus.closing_stock[own] - stock[..., -1].sum(axis=1), 0),
    )
