"""What each source of one SKU would earn at given prices, and the flows that earn it: the SKU's part of the bound."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.records import (
    IMPACT_ROW,
    MISSED_ROW,
    PATH,
    SHORTFALL_ROW,
    Layout,
    Record,
    Records,
    clip,
    record,
)
from ewo_cli.planning.lagrangian.routes import Sweep, run_sweep, set_costs, trace
from ewo_cli.planning.lagrangian.simd import WIDTH, if_below, load, spread, store
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import inline, kernel, pasted, step

# A price being searched for: its running mean, its speed, the mean square of its excess, and its value one step ago.
PRICE = record("value mean drift spread before")
# `profit` is net of the source's own set-up, and `margin` that of its last unit. `share` is how far it is open, and
# `mean` the running mean of that. `hours` are those that it would take if its family were open.
BID = record("profit share mean margin hours")
# `step` is in usual prices. The others are in usual set-up costs: within `softness` of breaking even a source is partly
# open, and one that lost more than `cutoff` the last time is left out. A price keeps `momentum` of its drift, up to
# `speed` steps, and gets a `kick` beside it that damps swings. `weight` is the newest excess's in `spread`.
PACE = record("step shared_step softness cutoff momentum speed kick weight")

# Steps are damped only for an excess that swings by several times the usual load: any damping also biases the search.
_USUAL_SWING = 10.0
MEAN_WEIGHT = 0.05


class Market(NamedTuple):
    rows: Records  # PRICE [row]
    demands: Records  # PRICE [demand]
    bids: Records  # BID [source]
    families: Records  # BID [family set-up], for its sources together
    # PRICE [family set-up]: even a partly open family must fit its line when it is open. The last is for no family.
    family_hours: Records
    pace: Records  # one PACE


class Tally(NamedTuple):
    """One thread's totals and scratch space."""

    load: Floats  # [shared row]
    served: Floats  # [demand of the SKU]
    stock: Floats  # [cell]
    margins: Floats  # [2, demand of the SKU]: margins and quantities
    figures: Floats  # [3, slot in block]: unit price, earnings, volume
    path: Records


def new_tally(net: Layout, sweep: Sweep) -> Tally:
    demands = sweep.reach.shape[1]
    arrays = net.shared_rows, demands, len(sweep.hold), (2, demands), (3, WIDTH)
    return Tally(*map(np.zeros, arrays), np.zeros(1, PATH))  # type: ignore[call-arg]


@inline
def nudge(price: Record, excess: float, size: float, stride: float, low: float, high: float, pace: Record) -> None:
    """Moves a price along its excess, with momentum."""
    price.spread += (excess * excess - price.spread) * pace.weight
    push = stride * excess / np.sqrt(_USUAL_SWING * size * size + price.spread)
    price.drift = clip(price.drift * pace.momentum + push, -pace.speed * stride, pace.speed * stride)
    wanted = price.value + price.drift + pace.kick * push
    price.value = clip(wanted, low, high)
    if price.value != wanted:
        price.drift = 0.0
    price.mean += (price.value - price.mean) * MEAN_WEIGHT


@step
def _marginal(margins: Floats, count: int, amount: float, floor: float) -> float:
    """The margin of the last unit when the best `amount` is taken, or `floor` if there is not that much."""
    low, high = 0, count
    while low < high:
        pivot, above, level, cut, at, end = margins[0, (low + high) // 2], 0.0, 0.0, low, low, high
        while at < end:
            margin, quantity, to = margins[0, at], margins[1, at], at
            if margin > pivot:
                above, to, cut = above + quantity, cut, cut + 1
            elif margin < pivot:
                end -= 1
                to = end
            else:
                level += quantity
            margins[0, at], margins[1, at] = margins[0, to], margins[1, to]
            margins[0, to], margins[1, to] = margin, quantity
            at += margin >= pivot
        if above >= amount:
            high = cut
        elif above + level >= amount:
            return pivot
        else:
            amount, low = amount - above - level, end
    return floor


@inline
def _fill(
    net: Layout, sweep: Sweep, market: Market, tally: Tally, sku: Record, slot: int
) -> tuple[float, float, float]:
    """The source's best use between its least and most: earnings, the last unit's margin, and the quantity."""
    source, block, lane = net.sources[sweep.source[slot]], slot // WIDTH, slot % WIDTH
    unit, earnings, volume = tally.figures[0, lane], tally.figures[1, lane], tally.figures[2, lane]
    unsold = -sweep.unsold[slot] - unit
    if unsold <= 0 and source.least <= volume <= source.most:
        return earnings, 0.0, volume
    amount = source.most if unsold > 0 or volume > source.most else source.least
    floor, count = max(unsold, 0.0) if volume > source.most else unsold, 0
    for index in range(sweep.span[block, 2], sweep.span[block, 3]):
        margin = market.demands[sku.first_demand + index].value - sweep.reach[block, index, lane] - unit
        tally.margins[0, count], tally.margins[1, count] = margin, net.demands[sku.first_demand + index].quantity
        count += margin > floor
    last = _marginal(tally.margins, count, amount, floor)
    if last == -inf:
        return -inf, 0.0, 0.0
    earnings = last * amount
    for at in range(count):
        earnings += tally.margins[1, at] * max(0.0, tally.margins[0, at] - last)
    return earnings, last, amount


@inline
def _earn(net: Layout, sweep: Sweep, market: Market, tally: Tally, sku: Record, block: int, slots: int) -> None:
    """Each slot's earnings and volume, were it free of its least and most."""
    for slot in range(block * WIDTH, min(slots, (block + 1) * WIDTH)):
        source = net.sources[sweep.source[slot]]
        unit = source.cost + source.impact * market.rows[IMPACT_ROW].value
        unit += source.hours * market.family_hours[source.family].value
        for use in range(source.first_use, source.end_use):
            unit += net.uses[use].amount * market.rows[net.uses[use].row].value
        tally.figures[0, slot % WIDTH] = unit
    units, zero = load(tally.figures, 0), spread(0.0)
    earnings = volume = zero
    for index in range(sweep.span[block, 2], sweep.span[block, 3]):
        reach = load(sweep.reach, (block * sweep.reach.shape[1] + index) * WIDTH)
        margin = spread(market.demands[sku.first_demand + index].value) - reach - units
        quantity = spread(net.demands[sku.first_demand + index].quantity)
        earnings = earnings + if_below(zero, margin, margin * quantity, zero)
        volume = volume + if_below(zero, margin, quantity, zero)
    store(tally.figures, WIDTH, earnings)
    store(tally.figures, 2 * WIDTH, volume)


@pasted
def _ship(
    net: Layout, sweep: Sweep, market: Market, tally: Tally, number: int, slot: int, amount: float, bid: Record
) -> None:
    """Adds the flows of a source that makes `amount` when fully open."""
    sku, source, block, path = net.skus[number], net.sources[sweep.source[slot]], slot // WIDTH, tally.path[0]
    unit, lane, end = tally.figures[0, slot % WIDTH], slot % WIDTH, sweep.span[block, 3]
    left, at_margin = amount, 0.0
    if bid.margin != 0:
        for index in range(sweep.span[block, 2], end):
            margin = market.demands[sku.first_demand + index].value - sweep.reach[block, index, lane] - unit
            left -= net.demands[sku.first_demand + index].quantity * (margin > bid.margin)
            at_margin += net.demands[sku.first_demand + index].quantity * (margin == bid.margin)
    part = clip(left / at_margin, 0.0, 1.0) if at_margin > 0 else 0.0
    for at in range(sweep.span[block, 2], end + 1):
        if at < end:
            index, margin = at, market.demands[sku.first_demand + at].value - sweep.reach[block, at, lane] - unit
            if margin < bid.margin:
                continue
            flow = bid.share * net.demands[sku.first_demand + at].quantity * (part if margin == bid.margin else 1.0)
            tally.served[at] += flow
        elif bid.margin != 0 and left - at_margin > 1e-9 * amount and sweep.unsold[slot] < inf:
            index, flow = sku.end_demand - sku.first_demand, bid.share * (left - at_margin)
        else:
            break
        trace(net, sweep, sku, slot, index, path)
        for week in range(path.first_in, path.first_out):
            tally.stock[path.first * net.weeks + week] += flow
        for week in range(path.second_in, path.second_out):
            tally.stock[path.second * net.weeks + week] += flow
        if net.rows[IMPACT_ROW].high > 0:
            set_costs(net, number, path)
            tally.load[IMPACT_ROW] += flow * path.impact
    for use in range(source.first_use, source.end_use):
        tally.load[net.uses[use].row] += bid.share * amount * net.uses[use].amount
    tally.load[source.row] += bid.share * source.setup_hours
    tally.load[source.overtime_row] += bid.share * source.setup_hours
    tally.load[IMPACT_ROW] += bid.share * source.setup_impact


@inline
def _ramp(profit: float, band: float) -> float:
    return clip(0.5 + profit / (2 * band), 0.0, 1.0)


@pasted
def _bid(net: Layout, sweep: Sweep, market: Market, tally: Tally, number: int, slot: int) -> None:
    sku, pace = net.skus[number], market.pace[0]
    source, bid = net.sources[sweep.source[slot]], market.bids[sweep.source[slot]]
    hour = market.rows[source.row].value + market.rows[source.overtime_row].value
    hour += market.family_hours[source.family].value
    setup = source.setup_cost + source.setup_impact * market.rows[IMPACT_ROW].value + source.setup_hours * hour
    before, band = max(0.0, bid.profit), pace.softness * sku.setup
    bid.profit, bid.share, bid.hours = tally.figures[1, slot % WIDTH] - setup, 0.0, 0.0
    if bid.profit > -band or source.forced or sweep.unsold[slot] + tally.figures[0, slot % WIDTH] < 0:
        earnings, bid.margin, amount = _fill(net, sweep, market, tally, sku, slot)
        bid.profit = earnings - setup
        bid.share = (1.0 if source.forced else _ramp(bid.profit, band)) * (amount > 0)
        bid.hours = bid.share * (source.setup_hours + amount * source.hours)
        if source.family >= 0 and not net.families[source.family].forced:
            family = market.families[source.family]
            band += pace.softness * 0.3 * family.hours * net.rows[source.row].scale
            bid.share *= _ramp(family.profit - before + max(0.0, bid.profit), band)
        if bid.share > 0:
            _ship(net, sweep, market, tally, number, slot, amount, bid)


@inline
def _follow_totals(net: Layout, market: Market, sku: Record) -> None:
    """A demand priced as missed, or a stock priced as short, stays so when the price of that total moves.

    Other demands move with the price of impact, which all their paths pay; otherwise the two would chase each other.
    """
    impact, missed, short = market.rows[IMPACT_ROW], market.rows[MISSED_ROW], market.rows[SHORTFALL_ROW]
    for at in range(sku.first_demand, sku.end_demand):
        if market.demands[at].value >= net.demands[at].missed_cost + min(missed.before, missed.value):
            market.demands[at].value = net.demands[at].missed_cost + missed.value
        else:
            risen = market.demands[at].value + sku.impact * (impact.value - impact.before)
            market.demands[at].value = min(risen, net.demands[at].missed_cost + missed.value)
    for row in range(sku.first_row, sku.end_stock_row):
        if market.rows[row].value <= net.rows[row].low - min(short.before, short.value):
            market.rows[row].value = net.rows[row].low - short.value


@inline
def _price_stocks(net: Layout, market: Market, tally: Tally, sku: Record) -> float:
    pace, total = market.pace[0], 0.0
    for row in range(sku.first_row, sku.end_stock_row):
        limit, price = net.rows[row], market.rows[row]
        floor, excess = limit.low - market.rows[SHORTFALL_ROW].value, tally.stock[limit.cell] - limit.target
        total -= price.value * limit.target
        if price.value == floor and (floor < 0 or excess < 0):
            tally.load[SHORTFALL_ROW] -= excess
        nudge(price, excess, limit.size, pace.step * min(-floor, limit.scale), floor, 0.0, pace)
    return total


@inline
def _price_demands(net: Layout, market: Market, tally: Tally, sku: Record) -> float:
    pace, total = market.pace[0], 0.0
    for at in range(sku.first_demand, sku.end_demand):
        demand, price = net.demands[at], market.demands[at]
        ceiling = demand.missed_cost + market.rows[MISSED_ROW].value
        short = demand.quantity - tally.served[at - sku.first_demand]
        total += price.value * demand.quantity
        if price.value == ceiling:
            tally.load[MISSED_ROW] += short
        else:
            tally.load[IMPACT_ROW] += short * sku.impact
        nudge(price, short, demand.quantity, pace.step * sku.scale, -inf, ceiling, pace)
    return total


@kernel
def collect_bids(net: Layout, sweep: Sweep, market: Market, tally: Tally, numbers: Records) -> float:
    """Prices the sources of these SKUs, then moves their own prices. Gives their part of the bound, profits aside."""
    pace, total = market.pace[0], 0.0
    for row in range(net.shared_rows):
        tally.load[row] = 0.0
    for number in numbers:
        sku = net.skus[number]
        for place in range(net.stores):
            for cell in range(place * net.weeks, (place + 1) * net.weeks):
                sweep.hold[cell] = (
                    net.storage_cost[number, place] + sku.space * market.rows[net.storage_row[cell]].value
                )
                tally.stock[cell] = 0.0
        _follow_totals(net, market, sku)
        for row in range(sku.first_row, sku.end_stock_row):
            sweep.hold[net.rows[row].cell] += market.rows[row].value
        for at in range(sku.first_demand, sku.end_demand):
            tally.served[at - sku.first_demand] = 0.0
        slots = 0
        for at in range(sku.first_source, sku.end_source):
            sweep.source[slots] = at
            slots += net.sources[at].forced or not market.bids[at].profit < -pace.cutoff * sku.setup
        run_sweep(net, sweep, sku, slots, market.rows[IMPACT_ROW].value)
        for slot in range(slots):
            if slot % WIDTH == 0:
                _earn(net, sweep, market, tally, sku, slot // WIDTH, slots)
            _bid(net, sweep, market, tally, number, slot)

        for cell in range(len(tally.stock)):
            tally.load[net.storage_row[cell]] += sku.space * tally.stock[cell]
        total += _price_stocks(net, market, tally, sku) + _price_demands(net, market, tally, sku)
    return total
