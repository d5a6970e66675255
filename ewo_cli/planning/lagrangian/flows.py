"""Improves one SKU's flows under its open set-ups: each demand's flow shifts from dearer paths to the cheapest."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.lagrangian.desk import (
    Desk,
    Draft,
    add_load,
    copy_paths,
    note,
    note_source,
    note_stays,
    on_desk,
    price_of,
)
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NO_SOURCE, Layout, Record, clip
from ewo_cli.planning.lagrangian.routes import Sweep, miss, run_sweep, set_costs, trace
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.solvers.jit import inline, step


@inline
def unit_price(net: Layout, desk: Desk, sku: Record, source: Record) -> float:
    price = source.cost + source.impact * price_of(desk, IMPACT_ROW)
    for use in range(np.uint64(source.first_use), np.uint64(source.end_use)):
        price += net.uses[use].amount * price_of(desk, net.uses[use].row)
    return price + (price_of(desk, on_desk(net, sku, source.least_row)) if source.least_row >= 0 else 0.0)


@step
def survey(net: Layout, draft: Draft, desk: Desk, sweep: Sweep, number: int, closed_too: bool) -> int:
    """Sweeps the SKU's open sources at the present prices. Gives the number of slots."""
    sku, slots = net.skus[number], 0
    for place in range(net.stores):
        stay = 0.0
        for week in range(net.weeks):
            cell = np.uint64(place * net.weeks + week)
            price = sku.space * price_of(desk, net.storage_row[cell]) + price_of(desk, desk.stock_row[cell])
            stay += price
            sweep.hold[cell], desk.stay[place, week + 1] = price + net.storage_cost[number, place], stay
    for at in range(sku.first_source, sku.end_source):
        if closed_too or draft.is_open[at]:
            sweep.source[slots], desk.slot_of[at - sku.first_source] = at, slots
            desk.unit[slots] = unit_price(net, desk, sku, net.sources[at])
            slots += 1
    run_sweep(net, sweep, sku, slots, price_of(desk, IMPACT_ROW))
    return slots


@inline
def _best_amount(desk: Desk, count: int, cost: float, most: float) -> float:
    """How far to shift: to where the total price turns upward. It is piecewise linear, so Newton's steps find it."""
    amount, below, above, slope_below, slope_above, enough = 0.0, 0.0, most, 0.0, inf, 0.0
    for attempt in range(24):
        slope, bend = cost, 0.0
        for each in range(np.uint64(count)):
            spring, use = desk.springs[desk.rows[each]], desk.amounts[each]
            pressure = desk.pressure[desk.rows[each]] + spring.stiffness * use * amount
            price = clip(pressure, spring.low, spring.high)
            slope += use * price
            bend += use * use * spring.stiffness * (price == pressure)
        if attempt == 0:
            enough = -0.02 * slope
            if slope >= 0:
                return 0.0
        if abs(slope) <= enough or (slope < 0 and amount == most):
            return amount
        if slope < 0:
            below, slope_below = amount, slope
        else:
            above, slope_above = amount, slope
        amount = amount - slope / bend if bend > 0 else inf
        if not below < amount < above:
            amount = most if slope_above == inf else below + (above - below) * slope_below / (slope_below - slope_above)
            amount = amount if attempt < 3 or slope_above == inf else (below + above) / 2
    return below


@inline
def shift(net: Layout, desk: Desk, sku: Record, old: Record, new: Record, crumb: float, seed: float) -> float:
    """Moves flow between two paths: as much as pays, and gives the saving.

    It leaves no `crumb` behind, and starts no path with less than `seed`: a plan is better for having few shipments.
    """
    count = note(desk, 0, IMPACT_ROW, new.impact - old.impact)
    for side in range(2):
        path, other, sign = (new, old, 1.0) if side else (old, new, -1.0)
        if old.source != new.source:
            count = note_source(net, desk, sku, count, path, sign)
        count = note_stays(net, desk, sku, count, path, other, sign)
    amount = old.flow if crumb == inf else _best_amount(desk, count, new.cost - old.cost, old.flow)
    if amount > 0 and old.flow - amount < crumb and (new.flow > 0 or seed < inf):
        amount = old.flow
    elif amount <= 0 or (new.flow == 0 and amount < seed):
        return 0.0
    cost = (new.cost - old.cost) * amount
    for each in range(np.uint64(count)):
        cost += add_load(desk, desk.rows[each], desk.amounts[each] * amount)
    old.flow, new.flow = old.flow - amount, new.flow + amount
    return -cost


@inline
def _path_price(net: Layout, desk: Desk, sku: Record, path: Record) -> float:
    """At the storage prices of the last survey."""
    if path.source == NO_SOURCE:
        return path.cost + price_of(desk, MISSED_ROW) * (path.demand < sku.end_demand - sku.first_demand)
    source = net.sources[path.source]
    price = path.cost - source.cost + (path.impact - source.impact) * price_of(desk, IMPACT_ROW)
    price += desk.unit[desk.slot_of[path.source - sku.first_source]]
    price += desk.stay[path.first, path.first_out] - desk.stay[path.first, path.first_in]
    if path.second >= 0:
        price += desk.stay[path.second, path.second_out] - desk.stay[path.second, path.second_in]
    return price


@inline
def _same(one: Record, other: Record) -> bool:
    return (
        one.source == other.source
        and one.first == other.first
        and one.first_out == other.first_out
        and one.second == other.second
        and one.second_out == other.second_out
    )


@inline
def _cheapest_slot(desk: Desk, sweep: Sweep, slots: int, index: int, price: float) -> tuple[int, float]:
    found = -1
    for block in range((slots + WIDTH - 1) // WIDTH):
        if sweep.span[block, 2] <= index < sweep.span[block, 3]:
            for slot in range(block * WIDTH, min(slots, (block + 1) * WIDTH)):
                offer = sweep.reach[block, np.uint64(index), np.uint64(slot % WIDTH)] + desk.unit[np.uint64(slot)]
                if offer < price:
                    found, price = slot, offer
    return found, price


@inline
def _place_path(net: Layout, desk: Desk, sweep: Sweep, number: int, slot: int, index: int, first: int, end: int) -> int:
    """Finds the slot's cheapest path (no slot: a missed sale) in `spare[first:end]`, or puts it at `end`, empty."""
    new = desk.spare[end]
    new.flow, new.demand = 0.0, index
    if slot < 0:
        miss(new)
    else:
        trace(net, sweep, net.skus[number], slot, index, new)
    for at in range(first, end):
        if _same(desk.spare[at], new):
            return at
    set_costs(net, number, new)
    return end


@inline
def _gather(
    net: Layout, desk: Desk, sku: Record, target: int, first: int, end: int, crumb: float, seed: float
) -> float:
    """Shifts the flows of `spare[first:end]` towards one path. Gives the saving."""
    saving, new = 0.0, desk.spare[target]
    for at in range(first, end):
        old = desk.spare[at]
        if at == target or old.flow <= 0:
            continue
        gain = shift(net, desk, sku, old, new, crumb, seed)
        if gain != 0:
            saving += gain
            for source in (old.source, new.source):
                if source != NO_SOURCE:
                    price = unit_price(net, desk, sku, net.sources[source])
                    desk.unit[desk.slot_of[source - sku.first_source]] = price
    return saving


@inline
def _drop_empty(desk: Desk, first: int, end: int) -> int:
    for at in range(first, end):
        if desk.spare[at].flow > 0:
            desk.spare[first] = desk.spare[at]
            first += 1
    return first


@step
def _improve_paths(
    net: Layout,
    desk: Desk,
    sweep: Sweep,
    number: int,
    slot: int,
    index: int,
    first: int,
    end: int,
    crumb: float,
    seed: float,
) -> tuple[int, float]:
    """Towards the slot's cheapest path; or, if that takes too little to start it, the cheapest path in use."""
    sku, target = net.skus[number], _place_path(net, desk, sweep, number, slot, index, first, end)
    saving = 0.0
    while True:
        saving += _gather(net, desk, sku, target, first, end, crumb, seed)
        if target < end or desk.spare[end].flow > 0 or end <= first + 1:
            return end + (target == end and desk.spare[end].flow > 0), saving
        target, least = first, inf
        for at in range(first, end):
            price = _path_price(net, desk, sku, desk.spare[at])
            if price < least:
                target, least = at, price


@step
def rebalance(
    net: Layout, draft: Draft, desk: Desk, sweep: Sweep, number: int, count: int, effort: Record
) -> tuple[int, float]:
    """One pass over the `count` paths on the desk. Gives their new count and the saving."""
    sku = net.skus[number]
    slots, demands = survey(net, draft, desk, sweep, number, False), sku.end_demand - sku.first_demand
    room, trifle = sku.end_path - sku.first_path - 2, effort.trifle * sku.setup
    read, end, saving = 0, 0, 0.0
    for index in range(demands):
        demand, first = net.demands[sku.first_demand + index], end
        missed, size = demand.missed_cost + price_of(desk, MISSED_ROW), min(demand.quantity, sku.setup / sku.scale)
        while read < count and desk.paths[read].demand == index:
            desk.spare[end] = desk.paths[read]
            read, end = read + 1, end + 1
        for _ in range(3):
            slot, price = _cheapest_slot(desk, sweep, slots, index, missed)
            hope, seed, free = 0.0, effort.seed * size, room - end - (count - read)
            for at in range(first, end):
                paid = _path_price(net, desk, sku, desk.spare[at])
                hope += desk.spare[at].flow * (paid - price)
                if paid >= missed:  # a missed sale or a broken limit, of which no amount is too small to mend
                    seed, hope = 0.0, hope + 2 * trifle * (paid > price and effort.thorough > 0)
            if hope <= trifle:
                break
            if free < demands:  # the last of the room is kept for missed sales
                slot, seed = (-1, 0.0) if seed == 0 and free > 0 else (slot, inf)
            end, gain = _improve_paths(net, desk, sweep, number, slot, index, first, end, effort.crumb * size, seed)
            end, saving = _drop_empty(desk, first, end), saving + gain
            if gain <= trifle or gain > 0.8 * hope:
                break

    # Goods that are never sold trade with an empty path that stands for not making them.
    unsold = count - read
    for slot in range(slots):
        source, first = sweep.source[slot], end
        for at in range(read, count):
            if desk.paths[at].source == source:
                desk.spare[end] = desk.paths[at]
                end, unsold = end + 1, unsold - 1
        price = sweep.unsold[slot] + desk.unit[slot]
        if end > first or price < 0:
            nothing = desk.spare[end]
            miss(nothing)
            nothing.demand, nothing.flow, nothing.cost, nothing.impact = demands, net.sources[source].most, 0.0, 0.0
            end, seed = end + 1, 0.0 if end + unsold < room else inf
            for towards in (slot if price < inf else -1, -1):
                end, gain = _improve_paths(net, desk, sweep, number, towards, demands, first, end, 0.0, seed)
                saving += gain
            nothing.flow = 0.0
            end = _drop_empty(desk, first, end)
    copy_paths(desk.spare, 0, end, desk.paths, 0)
    return end, saving
