"""Cheapest paths for one SKU at given prices: one sweep over the weeks, eight sources at a time."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.records import NO_SOURCE, Layout, Record, Records
from ewo_cli.planning.lagrangian.simd import WIDTH, if_below, lesser, load, spread, store
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import inline, step


class Sweep(NamedTuple):
    """The sources being swept lie in slots, in order of week. A block is eight slots."""

    source: Records  # [slot]
    last: Floats  # [slot]: the last week of its life
    span: Records  # [block]: first week, end week, first demand, end demand
    hold: Floats  # [cell]: the price of staying to the end of that week
    move: Floats  # [lane]
    cost: Floats  # [block, week, store, slot in block]: of the cheapest way to be there
    reach: Floats  # [block, demand, slot in block]: of the cheapest way to serve it
    unsold: Floats  # [slot]: of the cheapest way to be disposed of, or kept to the horizon


def new_sweep(net: Layout) -> Sweep:
    blocks = int((net.skus["end_source"] - net.skus["first_source"]).max(initial=0)) // WIDTH + 1
    demands = int((net.skus["end_demand"] - net.skus["first_demand"]).max(initial=0))
    return Sweep(
        np.zeros(blocks * WIDTH, np.int32),
        np.zeros(blocks * WIDTH),
        np.zeros((blocks, 4), np.int32),
        np.zeros(net.stores * net.weeks),
        np.zeros(len(net.lanes)),
        np.empty(blocks * (net.weeks + net.longest_lead + 1) * net.stores * WIDTH),
        np.empty((blocks, demands, WIDTH)),
        np.zeros(blocks * WIDTH),
    )


@inline
def _week_at(net: Layout, block: int, week: int) -> int:
    """Each block starts with unreachable weeks, so that looking back needs no test."""
    before = net.longest_lead + 1
    return (block * (net.weeks + before) + before + week) * net.stores * WIDTH


@inline
def first_demand_from(net: Layout, sku: Record, week: int) -> int:
    low, high = 0, sku.end_demand - sku.first_demand
    while low < high:
        middle = (low + high) // 2
        if net.demands[sku.first_demand + middle].week < week:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _start_block(net: Layout, sweep: Sweep, sku: Record, block: int, slots: int) -> None:
    first, end = net.sources[sweep.source[block * WIDTH]].week, 0
    for slot in range(block * WIDTH, (block + 1) * WIDTH):
        sweep.last[slot] = -1.0
        if slot < slots:
            source = net.sources[sweep.source[slot]]
            sweep.last[slot] = source.last
            end = max(end, min(net.weeks, max(source.last, source.week) + 1))
    span = sweep.span[block]
    span[0], span[1], span[2], span[3] = (
        first,
        end,
        first_demand_from(net, sku, first),
        first_demand_from(net, sku, end),
    )
    for at in range(_week_at(net, block, first - net.longest_lead - 1), _week_at(net, block, end), WIDTH):
        store(sweep.cost, at, spread(inf))
    for slot in range(block * WIDTH, min(slots, (block + 1) * WIDTH)):
        source = net.sources[sweep.source[slot]]
        if source.store >= 0:
            sweep.cost[_week_at(net, block, source.week) + source.store * WIDTH + slot % WIDTH] = 0.0
            continue
        for place in range(net.stores):
            lane = net.link[source.site, place]
            if lane >= 0 and source.week + net.lanes[lane].lead < end:
                at = _week_at(net, block, source.week + net.lanes[lane].lead)
                sweep.cost[at + place * WIDTH + slot % WIDTH] = sweep.move[lane]


@inline
def _cheapest_arrival(net: Layout, sweep: Sweep, at: int, site: int, best: Record) -> Record:
    for lane in range(np.uint64(net.lanes_into[site]), np.uint64(net.lanes_into[site + 1])):
        best = lesser(best, load(sweep.cost, at + net.lanes[lane].back) + spread(sweep.move[lane]))
    return best


@step
def run_sweep(net: Layout, sweep: Sweep, sku: Record, slots: int, impact_price: float) -> None:
    """From `source` and `hold`, works out the rest. A source's own cost is left out."""
    for lane in range(len(net.lanes)):
        sweep.move[lane] = sku.weight * (net.lanes[lane].cost + impact_price * net.lanes[lane].impact)
    for block in range((slots + WIDTH - 1) // WIDTH):
        _start_block(net, sweep, sku, block, slots)
        span, last = sweep.span[block], load(sweep.last, block * WIDTH)
        unsold = spread(inf)
        for week in range(span[0], span[1]):
            at, anywhere = _week_at(net, block, week), spread(inf)
            for place in range(net.stores):
                best = load(sweep.cost, at + place * WIDTH)
                if week > 0:
                    kept = load(sweep.cost, at + (place - net.stores) * WIDTH)
                    best = lesser(best, kept + spread(sweep.hold[place * net.weeks + week - 1]))
                best = _cheapest_arrival(net, sweep, at, net.store_site[place], best)
                store(sweep.cost, at + place * WIDTH, best)
                anywhere = lesser(anywhere, best)
                if week == net.weeks - 1:
                    kept = best + spread(sweep.hold[place * net.weeks + week])
                    unsold = if_below(spread(week), last, lesser(unsold, kept), unsold)
            if net.can_dispose:
                unsold = if_below(last, spread(week), unsold, lesser(unsold, anywhere + spread(sku.disposal)))
        store(sweep.unsold, block * WIDTH, unsold)
        for slot in range(block * WIDTH, min(slots, (block + 1) * WIDTH)):
            if sweep.last[slot] < net.sources[sweep.source[slot]].week:  # a lot that has expired on arrival
                sweep.unsold[slot] = sku.disposal
        for index in range(span[2], span[3]):
            demand = net.demands[sku.first_demand + index]
            best = _cheapest_arrival(net, sweep, _week_at(net, block, demand.week), demand.site, spread(inf))
            at = (block * sweep.reach.shape[1] + index) * WIDTH
            store(sweep.reach, at, if_below(last, spread(demand.usable), spread(inf), best))


@inline
def _best_lane(net: Layout, sweep: Sweep, at: int, site: int) -> Record:
    best, found = inf, np.uint64(0)
    for lane in range(np.uint64(net.lanes_into[site]), np.uint64(net.lanes_into[site + 1])):
        cost = sweep.cost[np.uint64(at + net.lanes[lane].back)] + sweep.move[lane]
        if cost < best:
            best, found = cost, np.uint64(lane)
    return net.lanes[found]


@inline
def _arrival_week(net: Layout, sweep: Sweep, slot: int, place: int, week: int) -> int:
    at, stride = _week_at(net, slot // WIDTH, week) + place * WIDTH + slot % WIDTH, net.stores * WIDTH
    while week > 0 and sweep.cost[at - stride] + sweep.hold[place * net.weeks + week - 1] <= sweep.cost[at]:
        week, at = week - 1, at - stride
    return week


@inline
def _unsold_end(net: Layout, sweep: Sweep, sku: Record, slot: int) -> tuple[int, int]:
    """The store and week in which the slot's cheapest unsold path ends."""
    source = net.sources[sweep.source[slot]]
    best, end = inf, (int(source.store), int(source.week))
    for week in range(source.week, min(net.weeks, source.last + 1)):
        for place in range(net.stores):
            cost = sweep.cost[_week_at(net, slot // WIDTH, week) + place * WIDTH + slot % WIDTH]
            if net.can_dispose and cost + sku.disposal < best:
                best, end = cost + sku.disposal, (place, week)
            if week == net.weeks - 1 < source.last and cost + sweep.hold[place * net.weeks + week] < best:
                best, end = cost + sweep.hold[place * net.weeks + week], (place, net.weeks)
    return end


@inline
def trace(net: Layout, sweep: Sweep, sku: Record, slot: int, index: int, path: Record) -> None:
    """Fills in the stores and weeks of the slot's cheapest path to a demand, which must be within reach."""
    block, source = slot // WIDTH, net.sources[sweep.source[slot]]
    if index < sku.end_demand - sku.first_demand:
        demand = net.demands[sku.first_demand + index]
        lane = _best_lane(net, sweep, _week_at(net, block, demand.week) + slot % WIDTH, demand.site)
        place, out = lane.origin, demand.week - lane.lead
    else:
        place, out = _unsold_end(net, sweep, sku, slot)
    week = _arrival_week(net, sweep, slot, place, min(out, net.weeks - 1))
    path.source, path.demand = sweep.source[slot], index
    path.second, path.second_in, path.second_out = -1, 0, 0
    at = _week_at(net, block, week) + slot % WIDTH
    entry = net.link[source.site, place]
    if source.store >= 0:
        direct = source.store == place
    else:
        direct = entry >= 0 and source.week + net.lanes[entry].lead == week
        direct = direct and sweep.move[entry] <= sweep.cost[at + place * WIDTH]
    if not direct:
        path.second, path.second_in, path.second_out = place, week, out
        lane = _best_lane(net, sweep, at, net.store_site[place])
        place, out = lane.origin, week - lane.lead
        week = source.week
        if source.store < 0:
            week += net.lanes[net.link[source.site, place]].lead
    path.first, path.first_in, path.first_out = place, week, out


@inline
def miss(path: Record) -> None:
    """Turns a path into a missed sale; or, if it was never to be sold, into nothing."""
    path.source, path.first, path.second = NO_SOURCE, -1, -1
    path.first_in = path.first_out = path.second_in = path.second_out = 0


@inline
def set_costs(net: Layout, number: int, path: Record) -> None:
    """Fills in the cost and impact of one unit on the path, without any prices."""
    sku = net.skus[number]
    sold = path.demand < sku.end_demand - sku.first_demand
    if path.source == NO_SOURCE:
        path.cost, path.impact = net.demands[sku.first_demand + path.demand].missed_cost if sold else 0.0, 0.0
        return
    source = net.sources[path.source]
    cost = source.cost + net.storage_cost[number, path.first] * (path.first_out - path.first_in)
    impact, place, out, between, onward = source.impact, path.first, path.first_out, np.int32(-1), np.int32(-1)
    if path.second >= 0:
        cost += net.storage_cost[number, path.second] * (path.second_out - path.second_in)
        place, out, between = path.second, path.second_out, net.link[net.store_site[path.first], path.second]
    if sold:
        onward = net.link[net.demands[sku.first_demand + path.demand].site, place]
    elif out < net.weeks:
        cost += sku.disposal
    for lane in (net.link[source.site, path.first] if source.store < 0 else np.int32(-1), between, onward):
        if lane >= 0:
            cost += sku.weight * net.lanes[lane].cost
            impact += sku.weight * net.lanes[lane].impact
    path.cost, path.impact = cost, impact
