"""Variable upper bounds on safety stock: a source that is a third open covers at most a third of it.

Otherwise the large stock of one partly open source would make up for another that has run out. So of the reward r for
covering a safety stock s, a source earns a unit reward u <= r on all that it holds there, and the lump sum (r - u) s.
Any u gives a valid bound. The best is the one at which the source would hold just s.
"""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step
from ewo_cli.planning.lagrangian.dual.tally import Tally
from ewo_cli.planning.lagrangian.paths import Sweep, if_sellable, week_at
from ewo_cli.planning.lagrangian.records import ProblemData, Sku
from ewo_cli.planning.lagrangian.simd import WIDTH, Vector, greater, if_below, lesser, load, spread, store, total
from ewo_cli.solvers.jit import inline


@inline
def note_safety_stocks(data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku) -> None:
    stores = 0
    for cell in range(len(tally.wanted)):
        tally.wanted[cell] = sweep.reward[cell] = tally.covered[cell] = 0.0
    for at in range(sku.charged_weeks * data.stores * WIDTH):
        sweep.surcharge[at] = 0.0
    for row in range(sku.first_row, sku.end_stock_row):
        cell = data.rows[row].cell
        tally.wanted[cell], sweep.reward[cell] = data.rows[row].target, -duals.rows[row].value
        sweep.hold[cell] += duals.rows[row].value
        if stores == 0 or cell >= (tally.stock_stores[stores - 1] + 1) * data.weeks:
            tally.stock_stores[stores], stores = cell // data.weeks, stores + 1


@inline
def _first_reward(sku: Sku, number: int, age: int) -> int:
    return sku.first_reward + (number * sku.charged_weeks + age) * sku.stock_stores * WIDTH


@inline
def set_surcharges(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, number: int, first_week: int
) -> None:
    """Takes r - u back from the whole reward, which `hold` gives. `number` is the block's among the SKU's."""
    sweep.blocks[0].charged_weeks = min(sku.charged_weeks, data.weeks - 1 - first_week)
    for age in range(sweep.blocks[0].charged_weeks):
        for at in range(sku.stock_stores):
            place, unit = tally.stock_stores[at], load(duals.unit_rewards, _first_reward(sku, number, age) + at * WIDTH)
            reward = spread(sweep.reward[np.uint64(place * data.weeks + first_week + age)])
            store(sweep.surcharge, (age * data.stores + place) * WIDTH, greater(reward - unit, spread(0.0)))


@inline
def _can_hold(data: ProblemData, sweep: Sweep, week: int, place: int, amount: Vector) -> Vector:
    """`amount`, for the sources whose goods can count as that store's safety stock at the end of that week."""
    cost, zero = load(sweep.cost, week_at(data, sweep.blocks[0], week) + place * WIDTH), spread(0.0)
    return if_sellable(sweep, 0, place, week, if_below(cost, spread(inf), amount, zero), zero)


@inline
def _swept_weeks(sweep: Sweep) -> int:
    return min(sweep.blocks[0].charged_weeks, sweep.blocks[0].end_week - sweep.blocks[0].first_week - 1)


@inline
def add_lump_sums(data: ProblemData, sweep: Sweep, tally: Tally, sku: Sku) -> None:
    sums = spread(0.0)
    for age in range(_swept_weeks(sweep)):
        for at in range(sku.stock_stores):
            place, week = tally.stock_stores[at], sweep.blocks[0].first_week + age
            wanted = _can_hold(data, sweep, week, place, spread(tally.wanted[np.uint64(place * data.weeks + week)]))
            sums = sums + wanted * load(sweep.surcharge, (age * data.stores + place) * WIDTH)
    store(tally.lump_sums, 0, sums)


@inline
def step_unit_rewards(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, number: int, step: Step
) -> None:
    """A subgradient step for each, from the stocks in `held`. Adds what the sources cover."""
    zero, one = spread(0.0), spread(1.0)
    is_loaded = if_below(load(tally.last_margins, 0), spread(inf), one, zero)
    for age in range(_swept_weeks(sweep)):
        for at in range(sku.stock_stores):
            place, week = tally.stock_stores[at], sweep.blocks[0].first_week + age
            cell, node = np.uint64(place * data.weeks + week), (age * data.stores + place) * WIDTH
            if tally.wanted[cell] == 0:
                continue
            wanted, reward, held = spread(tally.wanted[cell]), spread(sweep.reward[cell]), load(tally.held, node)
            store(tally.held, node, zero)
            covered = if_below(zero, load(sweep.surcharge, node), wanted, lesser(held, wanted))
            tally.covered[cell] += total(_can_hold(data, sweep, week, place, covered) * load(tally.shares, 0))
            first = _first_reward(sku, number, age) + at * WIDTH
            length = step.reward_length * max(step.reward_floor * sku.scale, sweep.reward[cell])
            excess = lesser(held * spread(1 / tally.wanted[cell]) - one, spread(step.reward_excess))
            # Where the source holds little, u stays ahead of r, so that a rising r brings no lump sum.
            unit = lesser(load(duals.unit_rewards, first), if_below(zero, excess, reward, spread(inf)))
            unit = lesser(unit - spread(length) * excess * is_loaded, reward + spread(step.reward_lead * length))
            store(duals.unit_rewards, first, greater(unit, zero))
