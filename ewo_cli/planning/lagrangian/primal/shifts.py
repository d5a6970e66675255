"""Shifts flow between paths, by a line search on the penalised cost."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.lagrangian.paths import Sweep, set_costs, trace
from ewo_cli.planning.lagrangian.primal.workspace import State, Workspace, add_flow, add_load, cost_of_adding, local_row
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NO_ROW, NONE, Path, ProblemData, Sku, clip, demand_count
from ewo_cli.solvers.jit import inline, step

_NEWTON_STEPS, _SECANT_STEPS = 24, 3
_FLAT = 0.02  # of the first slope: near enough to the minimum


@inline
def _note(work: Workspace, count: int, row: int, amount: float) -> int:
    if row == NO_ROW:
        return count
    at = work.position[np.uint64(row)]
    if at < count and work.rows[at] == row:
        work.amounts[at] += amount
        return count
    work.rows[np.uint64(count)], work.amounts[np.uint64(count)], work.position[np.uint64(row)] = row, amount, count
    return count + 1


@inline
def _note_source(data: ProblemData, work: Workspace, sku: Sku, count: int, path: Path, sign: float) -> int:
    if path.source == NONE:
        sold = path.demand < demand_count(sku)
        return _note(work, count, data.demands[sku.first_demand + path.demand].total_row, sign) if sold else count
    source = data.sources[np.uint64(path.source)]
    for use in range(np.uint64(source.first_use), np.uint64(source.end_use)):
        count = _note(work, count, data.uses[use].row, sign * data.uses[use].amount)
    return _note(work, count, local_row(data, sku, source.least_row) if source.least_row != NONE else NO_ROW, sign)


@step
def direction(data: ProblemData, work: Workspace, sku: Sku, pairs: int) -> tuple[int, float]:
    """Notes what one unit shifted along the first `pairs` does to each row. Gives the count of rows, and the cost."""
    count, cost, impact = 0, 0.0, 0.0
    for at in range(np.uint64(2 * pairs)):
        path, sign = work.paths[np.uint64(work.pairs[at])], 1.0 if at & np.uint64(1) else -1.0
        cost, impact = cost + sign * path.cost, impact + sign * path.impact
        if path.source != work.paths[np.uint64(work.pairs[at ^ np.uint64(1)])].source:
            count = _note_source(data, work, sku, count, path, sign)
        for each in range(np.uint64(path.first_leg), np.uint64(path.end_leg)):
            leg = work.legs[each]
            for cell in range(leg.store * data.weeks + leg.arrives, leg.store * data.weeks + leg.leaves):
                work.cell_change[np.uint64(cell)] += sign
            # The loop below counts all stock as safety stock, so what is too old is taken off here.
            for cell in range(leg.store * data.weeks + leg.too_old, leg.store * data.weeks + leg.leaves):
                count = _note(work, count, work.stock_row[np.uint64(cell)], -sign)
    for at in range(np.uint64(2 * pairs)):
        path = work.paths[np.uint64(work.pairs[at])]
        for each in range(np.uint64(path.first_leg), np.uint64(path.end_leg)):
            leg = work.legs[each]
            for cell in range(leg.store * data.weeks + leg.arrives, leg.store * data.weeks + leg.leaves):
                change = work.cell_change[np.uint64(cell)]
                if change != 0:
                    work.cell_change[np.uint64(cell)] = 0.0
                    count = _note(work, count, data.storage_row[np.uint64(cell)], change * sku.space)
                    count = _note(work, count, work.stock_row[np.uint64(cell)], change)
    return _note(work, count, IMPACT_ROW, impact), cost


@inline
def _slope_at(work: Workspace, count: int, cost: float, amount: float) -> tuple[float, float]:
    """And the curvature."""
    slope, curvature = cost, 0.0
    for each in range(np.uint64(count)):
        penalty, use = work.penalties[work.rows[each]], work.amounts[each]
        estimate = work.estimate[work.rows[each]] + penalty.weight * use * amount
        marginal = clip(estimate, penalty.low, penalty.high)
        slope += use * marginal
        curvature += use * use * penalty.weight * (marginal == estimate)
    return slope, curvature


@step
def _line_search(work: Workspace, count: int, cost: float, most: float) -> float:
    """How far to shift: to where the slope turns upward. That is piecewise linear, so Newton's steps find it."""
    amount, below, above, slope_below, slope_above, enough = 0.0, 0.0, most, 0.0, inf, 0.0
    for attempt in range(_NEWTON_STEPS):
        slope, curvature = _slope_at(work, count, cost, amount)
        if attempt == 0:
            enough = -_FLAT * slope
            if slope >= 0:
                return 0.0
        if abs(slope) <= enough or (slope < 0 and amount == most):
            return amount
        if slope < 0:
            below, slope_below = amount, slope
        else:
            above, slope_above = amount, slope
        amount = amount - slope / curvature if curvature > 0 else inf
        if not below < amount < above:
            amount = most if slope_above == inf else below + (above - below) * slope_below / (slope_below - slope_above)
            amount = amount if attempt < _SECANT_STEPS or slope_above == inf else (below + above) / 2
    return below


@inline
def cost_at(work: Workspace, count: int, cost: float, amount: float) -> float:
    cost *= amount
    for each in range(np.uint64(count)):
        cost += cost_of_adding(work, work.rows[each], work.amounts[each] * amount)
    return cost


@inline
def tidy_amount(
    work: Workspace, count: int, cost: float, most: float, least: float, rest: float, grain: float
) -> float:
    """The best amount that is 0, `most`, or a multiple of `grain` from `least` up to `most - rest`."""
    amount = _line_search(work, count, cost, most)
    if amount <= 0 or amount == most:
        return amount
    lower, upper = min(amount, most - rest), max(amount, least)
    if grain > 0:
        lower, upper = np.floor(lower / grain) * grain, np.ceil(upper / grain) * grain
    if lower == upper:
        return amount
    lower, upper = lower if lower >= least else 0.0, upper if upper <= most - rest else most
    at_lower = cost_at(work, count, cost, lower) if lower > 0 else 0.0
    return upper if cost_at(work, count, cost, upper) < at_lower else lower


@inline
def push(work: Workspace, pairs: int, count: int, cost: float, amount: float) -> float:
    """Gives what it costs."""
    cost *= amount
    for each in range(np.uint64(count)):
        cost += add_load(work, work.rows[each], work.amounts[each] * amount)
    for pair in range(pairs):
        add_flow(work, work.pairs[2 * pair], -amount)
        add_flow(work, work.pairs[2 * pair + 1], amount)
    return cost


@step
def force_shift(data: ProblemData, work: Workspace, sku: Sku, old: int, new: int, amount: float) -> float:
    """Gives the cost."""
    work.pairs[0], work.pairs[1] = old, new
    count, cost = direction(data, work, sku, 1)
    return push(work, 1, count, cost, amount)


@step
def shift(data: ProblemData, work: Workspace, sku: Sku, old: int, new: int, smallest: float, grain: float) -> float:
    """As much as pays, leaving no path with less than `smallest`. Gives the saving."""
    work.pairs[0], work.pairs[1] = old, new
    count, cost = direction(data, work, sku, 1)
    most = work.paths[old].flow
    if most == inf:  # making more for nobody
        most = data.sources[work.paths[new].source].most
    amount = tidy_amount(work, count, cost, most, smallest * (work.paths[new].flow == 0), smallest, grain)
    return -push(work, 1, count, cost, amount) if amount > 0 else 0.0


@inline
def _same(work: Workspace, one: Path, other: Path) -> bool:
    legs = one.end_leg - one.first_leg
    if one.source != other.source or one.lane != other.lane or one.week != other.week:
        return False
    if legs != other.end_leg - other.first_leg:
        return False
    for at in range(legs):
        leg, twin = work.legs[np.uint64(one.first_leg + at)], work.legs[np.uint64(other.first_leg + at)]
        if leg.lane != twin.lane or leg.arrives != twin.arrives:
            return False
    return True


@step
def find_path(data: ProblemData, work: Workspace, sweep: Sweep, number: int, slot: int, index: int) -> int:
    """The slot's cheapest path to a demand, added empty if it is new. NONE if there is no room for it."""
    sku, used = data.skus[number], work.used[0]
    if used.paths >= sku.end_path - sku.first_path:
        return NONE
    new = work.paths[used.paths]
    new.first_leg = used.legs
    if not trace(data, sweep, sku, slot, index, new, work.legs) or new.end_leg > sku.end_leg - sku.first_leg:
        return NONE
    at = work.paths[index].next
    while at != NONE:
        if _same(work, work.paths[np.uint64(at)], new):
            return at
        at = work.paths[np.uint64(at)].next
    set_costs(data, number, new, work.legs)
    new.flow, new.next = 0.0, work.paths[index].next
    work.paths[index].next = used.paths
    used.paths, used.legs = used.paths + 1, new.end_leg
    return used.paths - 1


@step
def strand(data: ProblemData, state: State, work: Workspace, sku: Sku) -> tuple[float, int]:
    """What came from closed sources becomes missed sales. Gives the cost, and the week before which they all are."""
    cost, end = 0.0, 0
    for at in range(demand_count(sku) + 1, work.used[0].paths):
        path = work.paths[at]
        if path.flow > 0 and not state.is_open[path.source]:
            cost, end = cost + force_shift(data, work, sku, at, path.demand, path.flow), max(end, path.week + 1)
    return cost, min(end, data.weeks)
