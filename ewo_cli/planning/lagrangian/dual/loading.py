"""Network loading: sends what a block's sources give back along their shortest paths, to find the stocks on the way."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.lagrangian.dual.draws import share_draw
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step
from ewo_cli.planning.lagrangian.dual.tally import Tally
from ewo_cli.planning.lagrangian.paths import HELD, Sweep, if_acceptable, if_sellable, unsold_end, week_at
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW, NONE, Demand, ProblemData, Sku
from ewo_cli.planning.lagrangian.simd import (
    WIDTH,
    Vector,
    add_to,
    any_below,
    greater,
    if_below,
    if_equal,
    lesser,
    load,
    spread,
    store,
    total,
)
from ewo_cli.solvers.jit import inline, step

_ROUNDING = 1e-9


@inline
def margins_of(sweep: Sweep, duals: Multipliers, sku: Sku, index: int) -> Vector:
    """What a unit for this demand earns, from each of the block's sources."""
    value = spread(duals.demands[np.uint64(sku.first_demand + index)].value)
    return value - load(sweep.reach, sweep.blocks[0].reaches + index * WIDTH) - load(sweep.unit, 0)


@step
def _leave_in_store(data: ProblemData, sweep: Sweep, tally: Tally, sku: Sku, may_dispose: bool) -> None:
    """The amounts in `scratch`, which no retailer gets."""
    for slot in range(WIDTH):
        if tally.scratch[slot] > 0:
            place, week = unsold_end(data, sweep, sku, slot, may_dispose)
            if place == NONE:
                continue
            node = week_at(data, sweep.blocks[0], min(week, data.weeks - 1)) + place * WIDTH
            tally.flow[node + slot] += tally.scratch[slot]
            if week == data.weeks:
                tally.stock[place * data.weeks + week - 1] += tally.scratch[slot] * tally.shares[slot]
                if week + sweep.weeks_needed[place] <= sweep.last[slot]:
                    tally.covered[place * data.weeks + week - 1] += tally.scratch[slot] * tally.shares[slot]


@inline
def _deliver(data: ProblemData, sweep: Sweep, tally: Tally, demand: Demand, index: int, flow: Vector) -> float:
    """Passes the flows to the stores that they leave from. Gives the impact of those lanes, for a unit of weight."""
    block, site, zero = sweep.blocks[0], np.uint64(demand.site), spread(0.0)
    reach, impact = load(sweep.reach, block.reaches + index * WIDTH), zero
    for week in range(max(demand.week, block.first_week), min(demand.week + demand.late_weeks + 1, block.end_week)):
        at, late = week_at(data, block, week), spread(demand.backorder_cost * (week - demand.week))
        refused = if_acceptable(sweep, 0, demand, week, zero, flow)
        flow = flow - refused
        for lane in range(np.uint64(data.lanes_into[site]), np.uint64(data.lanes_into[site + np.uint64(1)])):
            node = at + data.lanes[lane].back
            taken = if_below(reach, load(sweep.cost, node) + spread(sweep.move[lane]) + late, zero, flow)
            add_to(tally.flow, node, taken)
            flow, impact = flow - taken, impact + taken * spread(data.lanes[lane].impact)
            if not any_below(zero, flow):
                break
        flow = flow + refused
    if data.rows[IMPACT_ROW].high == 0:
        return 0.0
    direct = 0.0
    if any_below(zero, flow):  # the rest comes straight from its factory
        store(tally.scratch, 0, flow * load(tally.shares, 0))
        for slot in range(WIDTH):
            if tally.scratch[slot] > 0:
                lane = data.direct_lane[data.sources[sweep.source[slot]].factory, demand.site]
                direct += tally.scratch[slot] * data.lanes[lane].impact
    return direct + total(impact * load(tally.shares, 0))


@inline
def _serve_demands(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slots: int, step: Step
) -> float:
    """Each source serves those above its last margin, a part of those at it, and leaves the rest unsold."""
    block, zero, last = sweep.blocks[0], spread(0.0), load(tally.last_margins, 0)
    left, tied, impact = load(tally.amounts, 0), zero, 0.0
    for index in range(block.first_demand, block.end_demand):
        margin = margins_of(sweep, duals, sku, index)
        quantity = spread(data.demands[np.uint64(sku.first_demand + index)].quantity)
        left, tied = left - if_below(last, margin, quantity, zero), tied + if_equal(last, margin, quantity, zero)
    part = if_below(zero, tied, lesser(greater(left / tied, zero), spread(1.0)), zero)
    store(tally.scratch, 0, if_below(spread(_ROUNDING) * load(tally.amounts, 0), left - tied, left - tied, zero))
    for slot in range(slots if sku.level > 0 else 0):
        if tally.spare[slot] == 0:
            tally.spare[slot], tally.scratch[slot] = tally.scratch[slot], 0.0
    _leave_in_store(data, sweep, tally, sku, data.can_dispose)
    for index in range(block.first_demand, block.end_demand):
        demand, margin = data.demands[np.uint64(sku.first_demand + index)], margins_of(sweep, duals, sku, index)
        flow = spread(demand.quantity) * if_below(last, margin, spread(1.0), if_equal(last, margin, part, zero))
        if demand.use_row != NO_ROW and duals.draws[np.uint64(sku.first_demand + index)].use > 0:
            share_draw(sweep, duals, tally, sku, slots, index, step)
            flow = load(tally.scratch, 0)
        if any_below(zero, flow):
            tally.served[np.uint64(index)] += total(flow * load(tally.shares, 0))
            if demand.site != NONE:
                impact += _deliver(data, sweep, tally, demand, index, flow)
            else:
                store(tally.scratch, 0, flow)
                _leave_in_store(data, sweep, tally, sku, False)
    return impact


@inline
def _pass_back(data: ProblemData, sweep: Sweep, tally: Tally, week: int, place: int) -> float:
    """A node's flows, to the week before or to the stores that send them. Gives the impact as `_deliver` does."""
    block, zero, shares = sweep.blocks[0], spread(0.0), load(tally.shares, 0)
    at, site, impact = week_at(data, block, week), np.uint64(data.store_site[np.uint64(place)]), 0.0
    node = at + place * WIDTH
    flow, via = load(tally.flow, node), load(sweep.via, node)
    store(tally.flow, node, zero)
    if week > block.first_week:
        held, cell = if_equal(via, spread(HELD), flow, zero), np.uint64(place * data.weeks + week - 1)
        add_to(tally.flow, node - data.stores * WIDTH, held)
        stock, age = total(held * shares), week - 1 - block.first_week
        tally.stock[cell] += stock
        if sweep.weeks_needed[np.uint64(place)] > 0:
            held = if_sellable(sweep, 0, place, week - 1, held, zero)
            stock = total(held * shares)
        if age >= block.charged_weeks:
            tally.covered[cell] += stock
        elif tally.wanted[cell] > 0:
            add_to(tally.held, (age * data.stores + place) * WIDTH, held)
    if any_below(zero, if_below(via, zero, zero, flow)):
        for lane in range(np.uint64(data.lanes_into[site]), np.uint64(data.lanes_into[site + np.uint64(1)])):
            add_to(tally.flow, at + data.lanes[lane].back, if_equal(via, spread(float(lane)), flow, zero))
    if data.rows[IMPACT_ROW].high > 0:
        store(tally.scratch, 0, if_below(via, zero, zero, flow * shares))
        for slot in range(WIDTH):
            if tally.scratch[slot] > 0:
                impact += tally.scratch[slot] * data.lanes[int(sweep.via[node + slot])].impact
    return impact


@step
def load_network(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slots: int, step: Step
) -> None:
    """From the block's `amounts`, `last_margins` and `shares`, adds to what is served, in stock and covered."""
    block, impact = sweep.blocks[0], _serve_demands(data, sweep, duals, tally, sku, slots, step)
    for week in range(block.end_week - 1, block.first_week - 1, -1):
        at, passed = week_at(data, block, week), True
        while passed:
            passed = False
            for position in range(data.stores - 1, -1, -1):
                place = data.store_order[np.uint64(position)]
                if any_below(spread(0.0), load(tally.flow, at + place * WIDTH)):
                    impact += _pass_back(data, sweep, tally, week, place)
                    passed = data.has_cycles
    tally.load[IMPACT_ROW] += sku.weight * impact
