"""Shortest paths for one SKU in the time-expanded network: one sweep over the weeks, eight sources at a time."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.records import NONE, Demand, Indexes, Leg, Path, ProblemData, Sku, Source, demand_count
from ewo_cli.planning.lagrangian.simd import WIDTH, Vector, aligned, any_below, if_below, lesser, load, spread, store
from ewo_cli.solvers.jit import inline, step
from ewo_cli.solvers.records import Int32, Record, Rows, blank

HELD = -2.0  # in `via`: it was at this store the week before


class Block(Record):
    """Eight slots of a sweep, and what they reach."""

    first_week: Int32
    end_week: Int32
    first_demand: Int32
    end_demand: Int32
    charged_weeks: Int32  # So many of its first weeks have a surcharge.
    nodes: int  # Where its week 0 would lie in `Sweep.cost`,
    reaches: int  # and its demand 0 in `Sweep.reach`.


class Sweep(NamedTuple):
    """The sources being swept lie in slots, in order of week. A node is a store in a week."""

    source: Indexes  # [slot]
    last: Floats  # [slot]: the last week of its life
    made: Floats  # [slot]
    unit: Floats  # [slot]: what a unit costs at the source; in none of the costs below
    blocks: Rows[Block]
    hold: Floats  # [cell]: the cost of staying to the end of that week
    reward: Floats  # [cell]: what `hold` gives for covering safety stock, and goods that are too old do not earn
    weeks_needed: Indexes  # [store]: goods are too old once week + this reaches the last week of their life
    surcharge: Floats  # [week of the block, store, slot]: on `hold`, never below 0
    move: Floats  # [lane]
    cost: Floats  # [block, week, store, slot in block]: of the cheapest way to be there
    via: Floats  # likewise: the lane by which that way arrives; NONE for a lot's own store, or HELD
    reach: Floats  # [block, demand, slot in block]: of the cheapest way to serve it
    unsold: Floats  # [slot]: of the cheapest way to be disposed of, or kept to the horizon
    potential: Floats  # [week, store]: the most that a unit there can still earn, for cutting a sweep short


def new_sweep(data: ProblemData, one_block: bool = False) -> Sweep:
    """Most of the room is never touched, and so takes no memory."""
    skus = data.skus
    blocks = 1 if one_block else int((skus["end_source"] - skus["first_source"]).max(initial=0)) // WIDTH + 1
    demands = int((skus["end_demand"] - skus["first_demand"]).max(initial=0))
    nodes = blocks * (data.weeks + data.longest_lead + 1) * data.stores * WIDTH
    slots, cells = blocks * WIDTH, data.stores * data.weeks
    return Sweep(
        source=np.zeros(slots, np.int32),
        last=np.zeros(slots),
        made=np.zeros(slots),
        unit=np.zeros(slots),
        blocks=blank(Block, blocks),
        hold=np.zeros(cells),
        reward=np.zeros(cells),
        weeks_needed=np.zeros(data.stores, np.int64),
        surcharge=aligned(cells * WIDTH),
        move=np.zeros(len(data.lanes)),
        cost=aligned(nodes),
        via=aligned(nodes),
        reach=aligned(blocks * demands * WIDTH),
        unsold=np.zeros(slots),
        potential=np.zeros(cells),
    )


@inline
def week_at(data: ProblemData, block: Block, week: int) -> int:
    return block.nodes + week * data.stores * WIDTH


@inline
def reach_of(sweep: Sweep, slot: int, demand: int) -> float:
    block = sweep.blocks[np.uint64(slot) // np.uint64(WIDTH)]
    if not block.first_demand <= demand < block.end_demand:
        return inf
    return sweep.reach[np.uint64(block.reaches + demand * WIDTH + (slot & (WIDTH - 1)))]


@inline
def first_demand_from(data: ProblemData, sku: Sku, week: int) -> int:
    low, high = 0, demand_count(sku)
    while low < high:
        middle = (low + high) // 2
        if data.demands[sku.first_demand + middle].week < week:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def if_sellable(sweep: Sweep, number: int, place: int, week: int, then: Vector, otherwise: Vector) -> Vector:
    """For each source of a block: whether its goods are of use to a customer after this week at that store."""
    needed = spread(float(week + sweep.weeks_needed[np.uint64(place)]))
    return if_below(needed, load(sweep.last, number * WIDTH), then, otherwise)


@inline
def if_acceptable(sweep: Sweep, number: int, demand: Demand, week: int, then: Vector, otherwise: Vector) -> Vector:
    """For each source of a block: whether the demand takes its goods at the age that they have in this week."""
    if demand.has_ages:
        made = load(sweep.made, number * WIDTH)
        then = if_below(spread(float(week - demand.min_age)), made, otherwise, then)
        then = if_below(made, spread(float(week - demand.max_age)), otherwise, then)
    return if_below(load(sweep.last, number * WIDTH), spread(float(week + demand.freshness)), otherwise, then)


@inline
def _acceptable_weeks(source: Source, demand: Demand) -> tuple[int, int]:
    """The first and last week in which the demand takes the source's goods."""
    first, last = int(demand.week), min(demand.week + demand.late_weeks, source.last - demand.freshness)
    if demand.has_ages:
        return max(first, source.made + demand.min_age), min(last, source.made + demand.max_age)
    return first, last


@inline
def price_lanes(data: ProblemData, sweep: Sweep, number: int, impact_price: float) -> None:
    weight = data.skus[number].weight
    for at in range(len(data.lanes)):
        lane = data.lanes[at]
        is_open = lane.destination == NONE or data.holds[number, lane.destination]
        sweep.move[at] = weight * (lane.cost + impact_price * lane.impact) if is_open else inf


@inline
def _start_block(data: ProblemData, sweep: Sweep, sku: Sku, number: int, slots: int, end: int) -> int:
    """Places it after the block before, and enters its sources. Gives the week before which all have entered."""
    block, first_slot, end_slot = sweep.blocks[number], number * WIDTH, min(slots, (number + 1) * WIDTH)
    first, expired = data.sources[sweep.source[first_slot]].week, 0
    store(sweep.last, first_slot, spread(-1.0))
    for slot in range(first_slot, end_slot):
        source = data.sources[sweep.source[slot]]
        sweep.made[slot], sweep.last[slot] = source.made, source.last
        expired = max(expired, max(source.last, source.week) + 1)
    latest = data.sources[sweep.source[end_slot - 1]].week
    block.first_week, block.end_week = first, min(max(end, latest + 1), expired, data.weeks)
    block.first_demand = first_demand_from(data, sku, first - sku.late_weeks)
    nodes = reaches = 0
    if number:
        before = sweep.blocks[number - 1]
        nodes, reaches = week_at(data, before, before.end_week), before.reaches + before.end_demand * WIDTH
    # It starts with unreachable weeks, so that looking back needs no test.
    block.nodes = nodes - (first - data.longest_lead - 1) * data.stores * WIDTH
    block.reaches = reaches - block.first_demand * WIDTH
    entered = min(block.end_week, latest + data.longest_lead + 1)
    for at in range(nodes, week_at(data, block, entered), WIDTH):
        store(sweep.cost, at, spread(inf))
    for slot in range(first_slot, end_slot):
        source = data.sources[sweep.source[slot]]
        if source.store != NONE:
            at = week_at(data, block, source.week) + source.store * WIDTH + slot % WIDTH
            sweep.cost[at], sweep.via[at] = 0.0, NONE
            continue
        for lane in range(data.lanes_from[source.factory], data.lanes_from[source.factory + 1]):
            if source.week + data.lanes[lane].lead < entered:
                at = week_at(data, block, source.week + data.lanes[lane].lead)
                at += data.lanes[lane].destination * WIDTH + slot % WIDTH
                sweep.cost[at], sweep.via[at] = sweep.move[lane], lane
    return entered


@inline
def _sweep_week(data: ProblemData, sweep: Sweep, number: int, week: int, has_entries: bool) -> None:
    """Bellman and Ford's method. Without cycles, one pass in the stores' order is enough."""
    block = sweep.blocks[number]
    at, age = week_at(data, block, week), week - 1 - block.first_week
    is_charged = 0 <= age < block.charged_weeks
    for place in range(data.stores):
        node, cell = at + place * WIDTH, np.uint64(place * data.weeks + max(week - 1, 0))
        held, via = load(sweep.cost, node - data.stores * WIDTH) + spread(sweep.hold[cell]), spread(HELD)
        best = held
        if is_charged:
            best = held + load(sweep.surcharge, (age * data.stores + place) * WIDTH)
        if sweep.weeks_needed[np.uint64(place)] > 0:
            best = if_sellable(sweep, number, place, week - 1, best, held + spread(sweep.reward[cell]))
        if has_entries:
            entry = load(sweep.cost, node)
            best, via = lesser(entry, best), if_below(entry, best, load(sweep.via, node), via)
        store(sweep.cost, node, best)
        store(sweep.via, node, via)
    changed = True
    while changed:
        changed = False
        for place in data.store_order:
            node, site = at + place * WIDTH, np.uint64(data.store_site[np.uint64(place)])
            best, via = load(sweep.cost, node), load(sweep.via, node)
            for lane in range(np.uint64(data.lanes_into[site]), np.uint64(data.lanes_into[site + np.uint64(1)])):
                cost = load(sweep.cost, at + data.lanes[lane].back) + spread(sweep.move[lane])
                best, via = lesser(cost, best), if_below(cost, best, spread(float(lane)), via)
            changed |= data.has_cycles and any_below(best, load(sweep.cost, node))
            store(sweep.cost, node, best)
            store(sweep.via, node, via)


@inline
def _reach_demands(data: ProblemData, sweep: Sweep, sku: Sku, number: int, closing: Vector) -> None:
    block = sweep.blocks[number]
    for index in range(block.first_demand, block.end_demand):
        demand, best = data.demands[np.uint64(sku.first_demand + index)], closing
        if demand.site != NONE:
            best, site = spread(inf), np.uint64(demand.site)
            latest = min(demand.week + demand.late_weeks, block.end_week - 1)
            for week in range(max(demand.week, block.first_week), latest + 1):
                at, cost = week_at(data, block, week), spread(inf)
                for lane in range(np.uint64(data.lanes_into[site]), np.uint64(data.lanes_into[site + np.uint64(1)])):
                    cost = lesser(cost, load(sweep.cost, at + data.lanes[lane].back) + spread(sweep.move[lane]))
                cost = cost + spread(demand.backorder_cost * (week - demand.week))
                best = if_acceptable(sweep, number, demand, week, lesser(best, cost), best)
        store(sweep.reach, block.reaches + index * WIDTH, best)


@inline
def _direct_delivery(data: ProblemData, sweep: Sweep, source: Source, demand: Demand) -> tuple[int, float]:
    """The lane from the source's factory to the retailer, and its cost: inf if it does not serve this demand."""
    if source.factory == NONE or demand.site == NONE or data.direct_lane[source.factory, demand.site] == NONE:
        return NONE, inf
    lane = int(data.direct_lane[source.factory, demand.site])
    week, (first, last) = source.week + data.lanes[lane].lead, _acceptable_weeks(source, demand)
    if not first <= week <= last:
        return NONE, inf
    return lane, sweep.move[lane] + demand.backorder_cost * (week - demand.week)


@inline
def _reach_directly(data: ProblemData, sweep: Sweep, sku: Sku, slot: int) -> None:
    block, source = sweep.blocks[slot // WIDTH], data.sources[sweep.source[slot]]
    for index in range(first_demand_from(data, sku, source.week - sku.late_weeks), block.end_demand):
        demand, at = data.demands[sku.first_demand + index], block.reaches + index * WIDTH + slot % WIDTH
        if demand.week > source.week + data.longest_lead:
            break
        sweep.reach[at] = min(sweep.reach[at], _direct_delivery(data, sweep, source, demand)[1])


@step
def sweep_block(
    data: ProblemData, sweep: Sweep, sku: Sku, number: int, slots: int, end: int, first_cut: int, loss: float
) -> None:
    """From `source`, `hold` and `move`, works out the rest for one block, up to week `end`.

    From week `first_cut` on, it stops once every way onward would lose more than `loss`. The least such loss then
    counts as a way to stay unsold, so that no cost is overstated.
    """
    entered = _start_block(data, sweep, sku, number, slots, end)
    block, last, unit = sweep.blocks[number], load(sweep.last, number * WIDTH), load(sweep.unit, number * WIDTH)
    unsold = kept = closing = onward = spread(inf)
    hopeless_weeks = 0
    for week in range(block.first_week, block.end_week):
        at, now = week_at(data, block, week), spread(float(week))
        _sweep_week(data, sweep, number, week, week < entered)
        if data.can_dispose:
            anywhere = spread(inf)
            for place in range(data.stores):
                anywhere = lesser(anywhere, load(sweep.cost, at + place * WIDTH))
            anywhere = anywhere + if_below(now, last, spread(sku.disposal + sku.write_off), spread(sku.disposal))
            unsold = if_below(last, now, unsold, lesser(unsold, anywhere))
        if week == data.weeks - 1:
            for place in range(data.stores):
                cell = place * data.weeks + week
                held = load(sweep.cost, at + place * WIDTH) + spread(sweep.hold[cell])
                closing = if_sellable(sweep, number, place, week, lesser(closing, held), closing)
                held = if_sellable(sweep, number, place, week, held, held + spread(sweep.reward[cell]))
                kept = if_below(now, last, lesser(kept, held), kept)
        elif week >= max(first_cut, entered - 1):
            net = spread(inf)
            for place in range(data.stores):
                earned = spread(sweep.potential[week * data.stores + place])
                net = if_below(last, now, net, lesser(net, load(sweep.cost, at + place * WIDTH) - earned))
            hopeful = any_below(net + unit, spread(loss))
            onward, hopeless_weeks = (spread(inf), 0) if hopeful else (lesser(onward, net), hopeless_weeks + 1)
            if hopeless_weeks > data.longest_lead:  # so nothing hopeful is on the road either
                block.end_week, unsold = week + 1, lesser(unsold, onward)
                break
    store(sweep.unsold, number * WIDTH, lesser(unsold, kept))
    block.end_demand = first_demand_from(data, sku, block.end_week)
    _reach_demands(data, sweep, sku, number, closing)
    for slot in range(number * WIDTH, min(slots, (number + 1) * WIDTH)):
        if sweep.last[slot] < data.sources[sweep.source[slot]].week:  # a lot that has expired on arrival
            sweep.unsold[slot] = sku.disposal
        if data.has_direct_lanes:
            _reach_directly(data, sweep, sku, slot)


@inline
def _delivery(data: ProblemData, sweep: Sweep, slot: int, demand: Demand) -> tuple[int, int]:
    """The last lane of the slot's cheapest path to a demand, and the week of delivery."""
    block, source = sweep.blocks[slot // WIDTH], data.sources[sweep.source[slot]]
    found, best, delivered, site = NONE, inf, 0, np.uint64(demand.site)
    if data.has_direct_lanes:
        found, best = _direct_delivery(data, sweep, source, demand)
        delivered = source.week + data.lanes[found].lead
    first, last = _acceptable_weeks(source, demand)
    for week in range(max(first, block.first_week), min(last + 1, block.end_week)):
        at, late = week_at(data, block, week) + slot % WIDTH, demand.backorder_cost * (week - demand.week)
        for lane in range(np.uint64(data.lanes_into[site]), np.uint64(data.lanes_into[site + np.uint64(1)])):
            cost = sweep.cost[np.uint64(at + data.lanes[lane].back)] + sweep.move[lane] + late
            if cost < best:
                found, best, delivered = np.int64(lane), cost, week  # type: ignore[assignment]
    return found, delivered


@step
def unsold_end(data: ProblemData, sweep: Sweep, sku: Sku, slot: int, may_dispose: bool) -> tuple[int, int]:
    """The store and week in which the slot's cheapest unsold path ends. The store is NONE if there is no such path.

    Goods that may not be disposed of are closing stock or have no age, so they must stay of use to a customer.
    """
    block, source = sweep.blocks[slot // WIDTH], data.sources[sweep.source[slot]]
    best, end = inf, (int(source.store) if source.last < source.week else NONE, int(source.week))
    for week in range(source.week if may_dispose else data.weeks - 1, min(block.end_week, source.last + 1)):
        disposal = sku.disposal + sku.write_off * (week < source.last)
        for place in range(data.stores):
            cost = sweep.cost[week_at(data, block, week) + place * WIDTH + slot % WIDTH]
            if may_dispose and cost + disposal < best:
                best, end = cost + disposal, (place, week)
            if week == data.weeks - 1 < source.last:
                cell, is_too_old = place * data.weeks + week, week + sweep.weeks_needed[place] >= source.last
                cost += sweep.hold[cell] + sweep.reward[cell] * is_too_old
                if cost <= best and cost < inf and (may_dispose or not is_too_old):
                    best, end = cost, (place, data.weeks)
    return end


@inline
def trace(data: ProblemData, sweep: Sweep, sku: Sku, slot: int, index: int, path: Path, legs: Rows[Leg]) -> bool:
    """Writes the slot's cheapest path to a demand, from `path.first_leg` on. False if there is none, or no room."""
    sold = index < demand_count(sku)
    path.source, path.demand, path.end_leg, path.lane = sweep.source[slot], index, path.first_leg, NONE
    if sold and data.demands[np.uint64(sku.first_demand + index)].site != NONE:
        lane, week = _delivery(data, sweep, slot, data.demands[np.uint64(sku.first_demand + index)])
        if lane == NONE:
            return False
        path.lane, path.week = lane, week
        place, leaves = int(data.lanes[lane].origin), week - data.lanes[lane].lead
    else:
        place, leaves = unsold_end(data, sweep, sku, slot, data.can_dispose and not sold)
        path.week = leaves
        if place == NONE:
            return False
    while place != NONE:
        if path.end_leg >= len(legs):
            return False
        week = min(leaves, data.weeks - 1)
        at = week_at(data, sweep.blocks[slot // WIDTH], week) + place * WIDTH + slot % WIDTH
        while sweep.via[np.uint64(at)] == HELD:
            week, at = week - 1, at - data.stores * WIDTH
        leg, lane = legs[np.uint64(path.end_leg)], int(sweep.via[np.uint64(at)])
        leg.lane, leg.store, leg.arrives, leg.leaves = lane, place, week, leaves
        leg.too_old = min(max(data.sources[path.source].last - sweep.weeks_needed[place], week), leaves)
        path.end_leg += 1
        if lane == NONE:
            break
        place, leaves = int(data.lanes[np.uint64(lane)].origin), week - data.lanes[np.uint64(lane)].lead
    return True


@inline
def set_costs(data: ProblemData, number: int, path: Path, legs: Rows[Leg]) -> None:
    """Fills in the cost and impact of one unit on a traced path, without any multipliers."""
    sku, source = data.skus[number], data.sources[path.source]
    cost, carriage, impact = source.cost, 0.0, 0.0
    if path.lane != NONE:
        demand = data.demands[sku.first_demand + path.demand]
        cost += demand.backorder_cost * (path.week - demand.week)
        carriage, impact = data.lanes[path.lane].cost, data.lanes[path.lane].impact
    elif path.week < data.weeks:
        cost += sku.disposal + sku.write_off * (path.week < source.last)
    for at in range(np.uint64(path.first_leg), np.uint64(path.end_leg)):
        leg = legs[at]
        cost += data.storage_cost[number, leg.store] * (leg.leaves - leg.arrives)
        if leg.lane != NONE:
            carriage, impact = carriage + data.lanes[leg.lane].cost, impact + data.lanes[leg.lane].impact
    path.cost, path.impact = cost + sku.weight * carriage, source.impact + sku.weight * impact
