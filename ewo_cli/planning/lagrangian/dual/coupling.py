"""The part of the dual that SKUs share: ingredients, family set-ups, and the multipliers of the shared limits."""

from __future__ import annotations

from math import inf

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step, take_step
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW, NONE, ProblemData, Supply, Use, clip
from ewo_cli.solvers.jit import inline, kernel
from ewo_cli.solvers.records import Rows


@inline
def _reduced_cost(supply: Supply, uses: Rows[Use], duals: Multipliers) -> float:
    """Without the row that it feeds."""
    cost = supply.cost + supply.impact * duals.rows[IMPACT_ROW].value
    for use in range(supply.first_use, supply.end_use):
        if uses[use].row != supply.feeds:
            cost += uses[use].amount * duals.rows[uses[use].row].value
    return cost


@kernel
def price_ingredients(supplies: Rows[Supply], uses: Rows[Use], duals: Multipliers) -> None:
    """A balance's multiplier is the cost of the ingredient's cheapest way there."""
    for supply in supplies:
        if supply.feeds != NONE:
            duals.rows[supply.feeds].value = inf
    for supply in supplies:
        if supply.feeds != NONE:
            duals.rows[supply.feeds].value = min(duals.rows[supply.feeds].value, _reduced_cost(supply, uses, duals))


@inline
def _share(data: ProblemData, supply: Supply, uses: Rows[Use], duals: Multipliers, step: Step) -> float:
    """Smoothed, so that near ties share a load: 1 for the cheapest way to a balance, or for a clear gain at the end."""
    cost, row = _reduced_cost(supply, uses, duals), supply.feeds if supply.feeds != NONE else uses[supply.first_use].row
    band = step.smoothing * step.supply_smoothing * data.rows[row].scale
    if supply.feeds == NONE:
        return clip(0.5 - cost / (2 * band), 0.0, 1.0) ** step.surplus_power
    return clip(1 - (cost - duals.rows[row].value) / band, 0.0, 1.0)


@inline
def _buy(
    data: ProblemData,
    supplies: Rows[Supply],
    uses: Rows[Use],
    duals: Multipliers,
    shares: Floats,
    load: Floats,
    step: Step,
) -> float:
    """Passes the use of ingredients back to the offers. Gives the gain from those that pay to be left or resold."""
    gain = 0.0
    for supply in supplies:
        if supply.feeds != NONE:
            shares[supply.feeds] += _share(data, supply, uses, duals, step)
    for at in range(len(supplies) - 1, -1, -1):
        supply = supplies[at]
        amount = _share(data, supply, uses, duals, step)
        if supply.feeds == NONE:
            amount, gain = amount * supply.surplus, gain - min(0.0, _reduced_cost(supply, uses, duals)) * supply.surplus
        else:
            amount *= load[supply.feeds] / shares[supply.feeds]
        if amount > 0:
            load[IMPACT_ROW] += amount * supply.impact
            for use in range(supply.first_use, supply.end_use):
                load[uses[use].row] += amount * uses[use].amount * (uses[use].row != supply.feeds)
    return gain


@inline
def _open_families(data: ProblemData, duals: Multipliers, load: Floats, step: Step) -> float:
    """Gives the profit of all sources, net of the family set-ups."""
    profit = 0.0
    for at in range(len(data.families)):
        family, joint = data.families[at], duals.families[at]
        hour = duals.rows[family.row].value + duals.rows[family.overtime_row].value
        joint.profit = duals.family_hours[at].value * family.room - family.cost - family.hours * hour
        joint.share = joint.hours = 0.0
    for at in range(len(data.sources)):
        source, answer = data.sources[at], duals.sources[at]
        answer.mean += (answer.share - answer.mean) * step.mean_weight
        own = answer.profit if source.forced else max(0.0, answer.profit)
        if source.family == NONE:
            profit += own
        else:
            joint = duals.families[source.family]
            joint.profit, joint.hours = joint.profit + own, joint.hours + answer.hours
            joint.share = max(joint.share, answer.share)
    for at in range(len(data.families)):
        family, joint, multiplier = data.families[at], duals.families[at], duals.family_hours[at]
        profit += joint.profit if family.forced else max(0.0, joint.profit)
        load[family.row] += joint.share * family.hours
        load[family.overtime_row] += joint.share * family.hours
        line = data.rows[family.row]
        hour = duals.rows[family.row].mean + duals.rows[family.overtime_row].mean + multiplier.mean
        length = step.shared_length * max(line.scale, step.shared_growth * hour)
        take_step(multiplier, joint.hours - family.room, line.size, length, 0.0, inf, step)
    return profit


@kernel
def solve_coupling(
    data: ProblemData,
    supplies: Rows[Supply],
    uses: Rows[Use],
    duals: Multipliers,
    shares: Floats,
    load: Floats,
    step: Step,
) -> float:
    """Gives the shared part of the bound at the present multipliers, then moves those of the shared rows.

    `shares` is scratch space: a zero for each shared row.
    """
    total = -_open_families(data, duals, load, step) - _buy(data, supplies, uses, duals, shares, load, step)
    for row in range(data.shared_rows):
        limit, multiplier = data.rows[row], duals.rows[row]
        total -= multiplier.value * limit.target
        multiplier.before = multiplier.value
        if shares[row] == 0 and row != NO_ROW:
            length = step.shared_length * max(limit.scale, step.shared_growth * abs(multiplier.mean))
            take_step(multiplier, load[row] - limit.target, limit.size, length, limit.low, limit.high, step)
        else:
            multiplier.mean += (multiplier.value - multiplier.mean) * step.mean_weight
    return total
