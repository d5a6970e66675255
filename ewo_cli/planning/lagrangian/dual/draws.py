"""Components in the bound. Like an ingredient, a draw costs what its cheapest way there does.

A source asks its unit cost and a markup, and earns the markup on whatever it offers. That is the multiplier which keeps
the draws within the source's most, or makes them use up a lot. What the parents use is passed back to the sources, and
those near a tie share it.
"""

from __future__ import annotations

from math import exp, inf

import numpy as np

from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step, take_step
from ewo_cli.planning.lagrangian.dual.tally import Tally
from ewo_cli.planning.lagrangian.paths import Sweep
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW, ProblemData, Sku
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.solvers.jit import inline, step

_FAR = 6.0  # bands above the cheapest, beyond which a source gets nothing
BARELY_OPEN = 1e-6


@inline
def _cost(sweep: Sweep, duals: Multipliers, slot: int, index: int) -> float:
    reach = sweep.reach[np.uint64(sweep.blocks[0].reaches + index * WIDTH + slot)]
    return sweep.unit[slot] + duals.markups[sweep.source[slot]].value + reach


@step
def note_cheapest(data: ProblemData, sweep: Sweep, duals: Multipliers, sku: Sku, slots: int, step: Step) -> None:
    """Adds a swept block's sources to each draw's price and weight."""
    band = step.smoothing * step.draw_smoothing * sku.scale
    for index in range(sweep.blocks[0].first_demand, sweep.blocks[0].end_demand):
        draw = duals.draws[sku.first_demand + index]
        for slot in range(slots if data.demands[sku.first_demand + index].use_row != NO_ROW else 0):
            cost = _cost(sweep, duals, slot, index)
            if cost < draw.cheapest:
                draw.cheapest, draw.weight = cost, 1.0 + draw.weight * exp((cost - draw.cheapest) / band)
            elif cost < draw.cheapest + _FAR * band:
                draw.weight += exp((draw.cheapest - cost) / band)


@inline
def offer_to_draws(sweep: Sweep, duals: Multipliers, tally: Tally, slots: int) -> None:
    """The markup is one more way for a unit to stay unsold."""
    for slot in range(slots):
        cost = -sweep.unit[slot] - duals.markups[sweep.source[slot]].value
        tally.drawn[slot], tally.spare[slot] = 0.0, 0.0 if cost <= sweep.unsold[slot] else -1.0
        sweep.unsold[slot] = min(sweep.unsold[slot], cost)


@step
def share_draw(sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slots: int, index: int, step: Step) -> None:
    """Puts what each source gives the draw in `scratch`, as if the source were fully open."""
    draw, band = duals.draws[sku.first_demand + index], step.smoothing * step.draw_smoothing * sku.scale
    for slot in range(WIDTH):
        tally.scratch[slot] = 0.0
        cost = _cost(sweep, duals, slot, index) if slot < slots else inf
        if cost < draw.cheapest + _FAR * band:
            flow = draw.use * exp((draw.cheapest - cost) / band) / draw.weight
            tally.drawn[slot] += flow
            tally.scratch[slot] = flow / tally.shares[slot]


@step
def step_markups(
    data: ProblemData, sweep: Sweep, duals: Multipliers, tally: Tally, sku: Sku, slots: int, step: Step
) -> None:
    """The draws pay for the limits on what they take, and the source for none on what it only offers."""
    for slot in range(slots):
        at = sweep.source[slot]
        source, answer, markup = data.sources[at], duals.sources[at], duals.markups[at]
        excess = tally.drawn[slot] - answer.share * max(0.0, tally.spare[slot])
        answer.amount = answer.share * tally.amounts[slot] + excess
        answer.hours = answer.share * source.setup_hours + answer.amount * source.hours
        answer.lot_hours = min(answer.hours / tally.shares[slot], source.setup_hours + source.most * source.hours)
        for use in range(source.first_use, source.end_use):
            tally.load[data.uses[use].row] += excess * data.uses[use].amount
        tally.load[IMPACT_ROW] += excess * source.impact
        if source.forced:
            scale = max(sku.scale, step.growth * abs(markup.value + sweep.unit[slot] - sku.cost))
        else:
            scale = max(markup.value, -answer.profit / source.most)
        take_step(markup, excess, source.most, step.length * scale, -inf if source.forced else 0.0, inf, step)
