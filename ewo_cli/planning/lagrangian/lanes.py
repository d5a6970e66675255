"""The lanes in the order in which a sweep reads them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.planning.columns import Floats, Ints
from ewo_cli.planning.lagrangian.records import NONE, Lane
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.planning.network.arrays import Network
from ewo_cli.solvers.records import table


def lane_tables(network: Network, cost: Floats) -> dict[str, Any]:
    """The fields of `ProblemData` that describe lanes.

    A factory's stock is a store apart from its lines, and each site has a counter at which draws are served. So
    beside the network's lanes there are some within a site, and one from a factory that holds stock stands twice.

    Those from stores come first, by destination; then those from factories to stores, by factory; then the rest.
    Of each kind, the cheapest come first.
    """
    sites, draws = network.sites, network.draws
    count, stores, factories = 2 * len(sites.name), len(sites.stores), len(sites.factories)
    store_of, factory_of = sites.position(sites.stores), sites.position(sites.factories)
    counters, holders = np.unique(draws.site), np.intersect1d(sites.stores, sites.factories)
    within = np.r_[counters, holders]
    start, end = (
        np.r_[network.lanes.origin, within],
        np.r_[network.lanes.destination, counters + len(sites.name), holders],
    )
    is_sold_there = (end < len(sites.name)) | np.isin(start, draws.site[draws.row < 0])
    from_stores = np.flatnonzero((store_of[start] >= 0) & (start != end))
    at = np.r_[from_stores, np.flatnonzero((factory_of[start] >= 0) & is_sold_there)]
    costs, impact, lead = (
        np.pad(each, (0, len(within)))[at] for each in (cost, network.lanes.impact, network.lanes.lead)
    )
    start, end, factory = start[at], end[at], factory_of[start[at]]
    origin = np.where(np.arange(len(at)) < len(from_stores), store_of[start], NONE)
    destination = np.r_[store_of, np.full(len(sites.name), NONE)][end]
    key = np.where(origin >= 0, end, count + np.where(destination >= 0, factory, factories))
    order = np.lexsort((costs, key))
    lanes = table(
        Lane,
        len(order),
        cost=costs,
        impact=impact,
        origin=origin,
        destination=destination,
        lead=lead,
        back=(origin - lead * stores) * WIDTH,
        origin_site=start,
        destination_site=end % len(sites.name),
    ).take(order)
    edges = np.searchsorted(key[order], np.arange(count + factories + 1)).astype(np.int32)
    direct, direct_lane = np.arange(edges[-1], len(lanes)), np.full((factories, count), NONE, np.int32)
    direct_lane[factory[order][direct], end[order][direct]] = direct
    same_week = (origin >= 0) & (destination >= 0) & (lead == 0)
    store_order, has_cycles = _topological_order(stores, origin[same_week], destination[same_week])
    return {
        "longest_lead": int(lead.max(initial=0)),
        "has_cycles": has_cycles,
        "has_direct_lanes": len(direct) > 0,
        "lanes": lanes,
        "lanes_into": edges[: count + 1].copy(),
        "lanes_from": edges[count:].copy(),
        "direct_lane": direct_lane,
        "store_order": np.array(store_order, np.int32),
    }


def _topological_order(count: int, origin: Ints, destination: Ints) -> tuple[list[int], bool]:
    """Kahn's method, which breaks a cycle at the first store that is left. Also says whether it had to."""
    order: list[int] = []
    left, has_cycles = np.ones(count, dtype=bool), False
    while left.any():
        ready = np.flatnonzero(left & (np.bincount(destination[left[origin]], minlength=count) == 0))
        if not len(ready):
            ready, has_cycles = np.flatnonzero(left)[:1], True
        order += ready.tolist()
        left[ready] = False
    return order, has_cycles
