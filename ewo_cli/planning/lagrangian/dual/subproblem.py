"""One SKU's subproblem at given multipliers: what each source would earn, and the flows that earn it."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.lagrangian.dual.draws import BARELY_OPEN, note_cheapest, offer_to_draws, step_markups
from ewo_cli.planning.lagrangian.dual.knapsack import best_quantity
from ewo_cli.planning.lagrangian.dual.loading import load_network, margins_of
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step, take_step
from ewo_cli.planning.lagrangian.dual.safety_stock import (
    add_lump_sums,
    note_safety_stocks,
    set_surcharges,
    step_unit_rewards,
)
from ewo_cli.planning.lagrangian.dual.tally import Tally
from ewo_cli.planning.lagrangian.paths import Sweep, price_lanes, sweep_block
from ewo_cli.planning.lagrangian.records import (
    IMPACT_ROW,
    NO_ROW,
    NONE,
    SHORTFALL_ROW,
    Indexes,
    ProblemData,
    Sku,
    Source,
    clip,
    demand_count,
)
from ewo_cli.planning.lagrangian.simd import WIDTH, any_below, if_below, load, spread, store
from ewo_cli.planning.network.arrays import NEVER
from ewo_cli.solvers.jit import inline, kernel, step


@step
def _set_potentials(data: ProblemData, sweep: Sweep, duals: Multipliers, sku: Sku) -> None:
    """A backward sweep that ignores ages, and so overstates what a unit can earn."""
    best, stores, kept = sweep.potential, data.stores, 0.0
    disposal = sku.disposal + sku.write_off * (sku.life == NEVER)
    for node in range(len(best)):
        best[node] = -disposal if data.can_dispose else -inf
    for at in range(sku.first_demand, sku.end_demand):
        demand = data.demands[at]
        if demand.site == NONE:
            kept = max(kept, duals.demands[at].value)
            continue
        for late in range(demand.late_weeks + 1):
            value = duals.demands[at].value - late * demand.backorder_cost
            for lane in range(data.lanes_into[demand.site], data.lanes_into[demand.site + 1]):
                node = (demand.week + late - data.lanes[lane].lead) * stores + data.lanes[lane].origin
                if node >= 0:
                    best[node] = max(best[node], value - sweep.move[lane])
    for week in range(data.weeks - 1, -1, -1):
        for place in range(stores):
            node = week * stores + place
            later = best[node + stores] if week < data.weeks - 1 else kept
            best[node] = max(best[node], later - sweep.hold[place * data.weeks + week])
        changed = True
        while changed:
            changed = False
            for position in range(stores - 1, -1, -1):
                place = data.store_order[position]
                site = data.store_site[place]
                for lane in range(data.lanes_into[site], data.lanes_into[site + 1]):
                    node = (week - data.lanes[lane].lead) * stores + data.lanes[lane].origin
                    value = best[week * stores + place] - sweep.move[lane]
                    if node >= 0 and value > best[node]:
                        best[node], changed = value, data.has_cycles


@inline
def _unit_cost(data: ProblemData, duals: Multipliers, source: Source) -> float:
    unit = source.cost + source.impact * duals.rows[IMPACT_ROW].value
    for use in range(np.uint64(source.first_use), np.uint64(source.end_use)):
        unit += data.uses[use].amount * duals.rows[np.uint64(data.uses[use].row)].value
    return unit + source.hours * duals.family_hours[source.family].value


@inline
def _free_gains(data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku) -> None:
    block, zero = sweep.blocks[0], spread(0.0)
    gain = gain_above = volume = best = last_week = zero
    last = load(tally.last_margins, 0)
    for index in range(block.first_demand, block.end_demand):
        margin = margins_of(sweep, duals, sku, index)
        demand = data.demands[np.uint64(sku.first_demand + index)]
        quantity, last_week = spread(demand.quantity), if_below(zero, margin, spread(float(demand.week)), last_week)
        gain = gain + if_below(zero, margin, margin * quantity, zero)
        gain_above = gain_above + if_below(last, margin, (margin - last) * quantity, zero)
        volume = volume + if_below(zero, margin, quantity, zero)
        best = if_below(best, margin, margin, best)
    store(tally.gains, 0, gain)
    store(tally.volumes, 0, volume)
    store(tally.best_margins, 0, best)
    store(tally.last_weeks, 0, last_week)
    store(tally.gains_above, 0, gain_above)
    store(tally.amounts, 0, zero)
    store(tally.last_margins, 0, spread(inf))
    store(tally.shares, 0, zero)


@inline
def _margin(sweep: Sweep, duals: Multipliers, sku: Sku, slot: int, index: int) -> float:
    reach = sweep.reach[np.uint64(sweep.blocks[0].reaches + index * WIDTH + slot)]
    return duals.demands[np.uint64(sku.first_demand + index)].value - reach - sweep.unit[np.uint64(slot)]


@inline
def _overtime_cost(data: ProblemData, duals: Multipliers, source: Source) -> float:
    """Per unit. Overtime that a lot would need even alone is charged in full, not only at the line's multiplier."""
    if source.regular == inf:
        return 0.0
    return (data.rows[source.row].high - duals.rows[source.row].value) * source.hours


@inline
def _fill(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slot: int, step: Step
) -> tuple[float, float, float]:
    """The source's best use: its gain, the last unit's margin, and the quantity."""
    source, block, volume = data.sources[sweep.source[slot]], sweep.blocks[0], tally.volumes[slot]
    unsold, count = -sweep.unsold[slot] - sweep.unit[slot], 0
    is_fine = source.multiple <= step.fine_multiple * volume
    if unsold <= 0 and is_fine and source.least <= volume <= min(source.most, source.regular):
        return tally.gains[slot], 0.0, volume
    floor = max(unsold, 0.0) if source.multiple == 0 and volume >= source.least else unsold
    for index in range(block.first_demand, block.end_demand):
        margin = _margin(sweep, duals, sku, slot, index)
        tally.margins[np.uint64(count)] = margin
        tally.quantities[np.uint64(count)] = data.demands[np.uint64(sku.first_demand + index)].quantity
        count += margin > floor
    return best_quantity(source, tally.margins, tally.quantities, count, floor, _overtime_cost(data, duals, source))


@inline
def _add_loads(data: ProblemData, tally: Tally, source: Source, share: float, amount: float) -> None:
    for use in range(source.first_use, source.end_use):
        tally.load[data.uses[use].row] += share * amount * data.uses[use].amount
    tally.load[source.row] += share * (source.setup_hours - source.hours * max(0.0, amount - source.regular))
    tally.load[source.overtime_row] += share * source.setup_hours
    tally.load[IMPACT_ROW] += share * (source.setup_impact + amount * source.impact)


@inline
def _ramp(profit: float, band: float) -> float:
    return clip(0.5 + profit / (2 * band), 0.0, 1.0)


@step
def _solve_source(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slot: int, step: Step
) -> None:
    source, answer = data.sources[sweep.source[slot]], duals.sources[sweep.source[slot]]
    hour = duals.rows[source.row].value + duals.rows[source.overtime_row].value
    setup = source.setup_cost + source.setup_impact * duals.rows[IMPACT_ROW].value - tally.lump_sums[slot]
    setup += source.setup_hours * (hour + duals.family_hours[source.family].value)
    premium = sweep.unit[slot] - sku.cost - sku.impact * duals.rows[IMPACT_ROW].value
    answer.scale = sku.setup * max(1.0, step.growth * abs(premium) / sku.scale)
    before, band = max(0.0, answer.profit), step.smoothing * answer.scale
    # An upper bound on its profit spares most sources the knapsack.
    margin, overtime = tally.best_margins[slot], _overtime_cost(data, duals, source)
    at_most = margin * source.most - min(margin, overtime) * max(0.0, source.most - max(0.0, source.regular))
    if answer.margin >= -sweep.unsold[slot] - sweep.unit[slot]:
        amount = source.most if answer.margin > 0 else source.least
        at_most = min(at_most, tally.gains_above[slot] + answer.margin * amount)
    answer.profit, answer.share, answer.hours = min(tally.gains[slot], at_most) - setup, 0.0, 0.0
    wanted_until = max(int(tally.last_weeks[slot]) + 1 + sku.late_weeks, source.week + int(step.long_life))
    answer.end_week = min(sweep.blocks[0].end_week, max(wanted_until, source.cover_week))
    if (
        answer.profit > -band - step.loaded_loss * answer.scale * (sku.charged_weeks > 0)
        or source.forced
        or answer.needed > 0
        or sweep.unsold[slot] + sweep.unit[slot] < 0
    ):
        gain, answer.margin, amount = _fill(data, sweep, duals, tally, sku, slot, step)
        answer.profit = gain - setup
        answer.share = (1.0 if source.forced else _ramp(answer.profit, band)) * (amount > 0 or setup < 0)
        answer.share = max(answer.share, answer.needed)
        answer.lot_hours = source.setup_hours + amount * source.hours
        answer.hours = answer.share * answer.lot_hours
        if source.family != NONE and not data.families[source.family].forced:
            hours = data.families[source.family].hours
            band += step.smoothing * step.family_smoothing * hours * data.rows[source.row].scale
            answer.share *= _ramp(duals.families[source.family].profit - before + max(0.0, answer.profit), band)
        tally.amounts[slot], tally.last_margins[slot], tally.shares[slot] = amount, answer.margin, answer.share
        if answer.share > 0:
            _add_loads(data, tally, source, answer.share, amount)


@inline
def _follow_totals(data: ProblemData, duals: Multipliers, sku: Sku) -> None:
    """A demand priced as missed, or a stock priced as short, stays so when the multiplier of that total moves.

    Other demands move with that of impact, which all their paths pay; otherwise the two would chase each other.
    """
    impact, short = duals.rows[IMPACT_ROW], duals.rows[SHORTFALL_ROW]
    for at in range(sku.first_demand, sku.end_demand):
        demand, multiplier = data.demands[at], duals.demands[at]
        total = duals.rows[demand.total_row]
        if demand.use_row != NO_ROW:
            multiplier.value = 0.0
        elif multiplier.value >= demand.missed_cost + min(total.before, total.value):
            multiplier.value = demand.missed_cost + total.value
        else:
            risen = multiplier.value + sku.impact * (impact.value - impact.before)
            multiplier.value = min(risen, demand.missed_cost + total.value)
    for row in range(sku.first_row, sku.end_stock_row):
        if duals.rows[row].value <= data.rows[row].low - min(short.before, short.value):
            duals.rows[row].value = data.rows[row].low - short.value


@inline
def _step_stocks(data: ProblemData, duals: Multipliers, tally: Tally, sku: Sku, step: Step) -> float:
    total = 0.0
    for row in range(sku.first_row, sku.end_stock_row):
        limit, multiplier = data.rows[row], duals.rows[row]
        floor, excess = limit.low - duals.rows[SHORTFALL_ROW].value, tally.covered[limit.cell] - limit.target
        total -= multiplier.value * limit.target
        multiplier.short = -excess if multiplier.value == floor and (floor < 0 or excess < 0) else 0.0
        tally.load[SHORTFALL_ROW] += multiplier.short
        scale = min(-floor, max(limit.scale, -step.growth * multiplier.value))
        take_step(multiplier, excess, limit.size, step.length * scale, floor, 0.0, step)
    return total


@inline
def _step_demands(data: ProblemData, duals: Multipliers, tally: Tally, sku: Sku, step: Step) -> float:
    total, usual = 0.0, sku.cost + sku.impact * duals.rows[IMPACT_ROW].value
    for at in range(sku.first_demand, sku.end_demand):
        demand, multiplier = data.demands[at], duals.demands[at]
        if demand.use_row != NO_ROW:
            continue
        ceiling = demand.missed_cost + duals.rows[demand.total_row].value
        short = demand.quantity - tally.served[at - sku.first_demand]
        total += multiplier.value * demand.quantity
        multiplier.short = short if multiplier.value == ceiling else 0.0
        if multiplier.value == ceiling:
            tally.load[demand.total_row] += short
        else:
            tally.load[IMPACT_ROW] += short * sku.impact
        scale = max(sku.scale, step.growth * abs(multiplier.value - usual))
        take_step(multiplier, short, demand.quantity, step.length * scale, -inf, ceiling, step)
    return total


@step
def _price_network(data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, number: int) -> None:
    sku = data.skus[number]
    for place in range(data.stores):
        sweep.weeks_needed[place] = data.weeks_needed[number, place]
        for cell in range(np.uint64(place * data.weeks), np.uint64((place + 1) * data.weeks)):
            scarcity = duals.rows[np.uint64(data.storage_row[cell])].value
            sweep.hold[cell], tally.stock[cell] = data.storage_cost[number, place] + sku.space * scarcity, 0.0
    note_safety_stocks(data, sweep, duals, tally, sku)
    for index in range(demand_count(sku)):
        tally.served[index] = 0.0
    price_lanes(data, sweep, number, duals.rows[IMPACT_ROW].value)


@step
def _sweep_sources(
    data: ProblemData,
    sweep: Sweep,
    duals: Multipliers,
    tally: Tally,
    sku: Sku,
    first: int,
    slots: int,
    first_cut: int,
    step: Step,
) -> None:
    for slot in range(slots):
        sweep.source[slot], sweep.unit[slot] = first + slot, _unit_cost(data, duals, data.sources[first + slot])
        tally.last_margins[slot] = duals.sources[first + slot].margin
    set_surcharges(data, sweep, duals, tally, sku, (first - sku.first_source) // WIDTH, data.sources[first].week)
    sweep_block(data, sweep, sku, 0, slots, data.weeks, first_cut, step.hopeless_loss * sku.scale)


@step
def _price_draws(data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, step: Step) -> None:
    """Sets the multipliers of a component's rows."""
    for at in range(sku.first_demand, sku.end_demand):
        duals.draws[at].cheapest, duals.draws[at].weight = inf, 0.0
    for first in range(sku.first_source, sku.end_source, WIDTH):
        slots = min(WIDTH, sku.end_source - first)
        _sweep_sources(data, sweep, duals, tally, sku, first, slots, data.weeks, step)
        note_cheapest(data, sweep, duals, sku, slots, step)
    for at in range(sku.first_demand, sku.end_demand):
        demand, draw = data.demands[at], duals.draws[at]
        price = draw.cheapest if draw.weight > 0 else demand.missed_cost
        if demand.use_row != NO_ROW:
            duals.rows[demand.use_row].value = price


@step
def _solve_block(
    data: ProblemData,
    sweep: Sweep,
    duals: Multipliers,
    tally: Tally,
    sku: Sku,
    first: int,
    slots: int,
    first_cut: int,
    step: Step,
) -> None:
    _sweep_sources(data, sweep, duals, tally, sku, first, slots, first_cut, step)
    if sku.level > 0:
        offer_to_draws(sweep, duals, tally, slots)
    add_lump_sums(data, sweep, tally, sku)
    _free_gains(data, sweep, duals, tally, sku)
    for slot in range(slots):
        _solve_source(data, sweep, duals, tally, sku, slot, step)
        if sku.level > 0:
            tally.shares[slot] = max(tally.shares[slot], BARELY_OPEN)
    if sku.level > 0 or any_below(load(tally.last_margins, 0), spread(inf)):
        load_network(data, sweep, duals, tally, sku, slots, step)
        step_unit_rewards(data, sweep, duals, tally, sku, (first - sku.first_source) // WIDTH, step)
    if sku.level > 0:
        step_markups(data, sweep, duals, tally, sku, slots, step)


@kernel
def solve_skus(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, numbers: Indexes, step: Step, only_prices: bool
) -> float:
    """Solves these SKUs' subproblems and moves their multipliers. Gives their part of the bound, profits aside.

    It adds to the tally's load. Components must first have been through it for their prices only.
    """
    total = 0.0
    for number in numbers:
        sku = data.skus[number]
        if only_prices or sku.level == 0:
            _follow_totals(data, duals, sku)
        _price_network(data, sweep, duals, tally, number)
        if only_prices:
            _price_draws(data, sweep, duals, tally, sku, step)
            continue
        lives_long = sku.level == 0 and min(sku.life, data.weeks) > step.long_life
        if lives_long:
            _set_potentials(data, sweep, duals, sku)
        for first in range(sku.first_source, sku.end_source, WIDTH):
            slots, first_cut, hopeful = min(WIDTH, sku.end_source - first), 0, sku.level > 0
            for at in range(first, first + slots):
                source, answer = data.sources[at], duals.sources[at]
                hopeful |= source.forced or not answer.profit < -step.cutoff * answer.scale
                first_cut = max(first_cut, source.cover_week if lives_long else data.weeks)
            if hopeful:
                _solve_block(data, sweep, duals, tally, sku, first, slots, first_cut, step)
        for cell in range(len(tally.stock)):
            tally.load[np.uint64(data.storage_row[cell])] += sku.space * tally.stock[cell]
        total += _step_stocks(data, duals, tally, sku, step) + _step_demands(data, duals, tally, sku, step)
    return total
