"""Improves one SKU's flows under its open set-ups, as in traffic assignment: from dearer paths to the cheapest."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.paths import Sweep, first_demand_from, price_lanes, sweep_block
from ewo_cli.planning.lagrangian.primal.shifts import find_path, shift
from ewo_cli.planning.lagrangian.primal.workspace import State, Workspace, local_row, marginal_cost
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NONE, Path, ProblemData, Sku, Source, demand_count
from ewo_cli.planning.lagrangian.simd import WIDTH, any_below, load, spread
from ewo_cli.solvers.jit import inline, step

_TARGETS_PER_DEMAND = 3
# Of the storage cost: the most that an estimate credits for safety stock. The true reward ends once that is covered.
_STOCK_REWARD = 0.4
_MOSTLY = 0.8  # of the saving that a demand promised
NO_QUOTES = -1.0


class Effort(NamedTuple):
    """What a visit does. `tolerance`, `temperature` and `caution` are in usual set-up costs."""

    tolerance: float  # the least gain that is worth a shift
    smallest: float  # the share of its demand below which no path is left
    thorough: bool  # no broken limit is too small to mend
    trials: float = 0.0  # of moves, for each segment of the horizon
    proposals: float = 0.0  # the most that are estimated for those
    temperature: float = 0.0  # the usual loss that is accepted
    caution: float = 0.0  # how much better than needed an estimate must be
    family_blur: float = 0.0
    most_loss: float = inf  # a source that loses more in the bound is not tried
    new_missed: float = -inf  # an SKU gets trials only if its missed sales have grown by this much since its last
    follows_draws: bool = True  # a component's fixed lots are added and dropped as its parents need them
    setup_share: float = NO_QUOTES  # of its set-up, which an open source of a component puts in its price


@inline
def unit_cost(data: ProblemData, work: Workspace, sku: Sku, source: Source) -> float:
    cost = source.cost + source.impact * marginal_cost(work, IMPACT_ROW)
    for use in range(np.uint64(source.first_use), np.uint64(source.end_use)):
        cost += data.uses[use].amount * marginal_cost(work, data.uses[use].row)
    return cost + (marginal_cost(work, local_row(data, sku, source.least_row)) if source.least_row != NONE else 0.0)


@inline
def _first_source(state: State, work: Workspace, sku: Sku, first: int, first_demand: int, end_demand: int) -> int:
    """That can reach week `first`, or serves one of these demands."""
    lowest = sku.first_source
    while lowest < sku.end_source and state.end_week[lowest] <= first:
        lowest += 1
    for index in range(first_demand, end_demand if lowest > sku.first_source else 0):
        at = work.paths[index].next
        while at != NONE:
            lowest, at = min(lowest, work.paths[np.uint64(at)].source), work.paths[np.uint64(at)].next
    return lowest


@step
def survey(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, number: int, first: int, end: int, closed: bool
) -> int:
    """Sweeps the open sources that bear on the demands of weeks `first` to `end - 1`. Gives the number of slots.

    With `closed`, so are the closed sources of those weeks.
    """
    sku, slots = data.skus[number], 0
    demands = first_demand_from(data, sku, first), first_demand_from(data, sku, end)
    end = min(data.weeks, end + sku.late_weeks)
    for at in range(_first_source(state, work, sku, first, demands[0], demands[1]), sku.end_source):
        if state.is_open[at] or (closed and state.loss[at] < work.used[0].most_loss):
            if data.sources[at].week >= end:
                break
            if state.is_open[at] or data.sources[at].week >= first:
                sweep.source[slots], work.slot_of[at - sku.first_source] = at, slots
                sweep.unit[slots] = unit_cost(data, work, sku, data.sources[at])
                slots += 1
    for place in range(data.stores if slots else 0):
        stay, rewards, start = 0.0, 0.0, data.sources[sweep.source[0]].week
        work.stay[place, start] = work.rewards[place, start] = 0.0
        sweep.weeks_needed[place] = data.weeks_needed[number, place]
        for week in range(start, end):
            cell = np.uint64(place * data.weeks + week)
            cost = marginal_cost(work, work.stock_row[cell])
            if closed:
                cost = max(cost, -_STOCK_REWARD * data.storage_cost[number, place])
            rewards -= cost
            sweep.reward[cell], work.rewards[place, week + 1] = -cost, rewards
            cost += sku.space * marginal_cost(work, data.storage_row[cell])
            stay += cost
            sweep.hold[cell], work.stay[place, week + 1] = cost + data.storage_cost[number, place], stay
    price_lanes(data, sweep, number, marginal_cost(work, IMPACT_ROW))
    for block in range((slots + WIDTH - 1) // WIDTH):
        reached = 0
        for slot in range(block * WIDTH, min(slots, (block + 1) * WIDTH)):
            reached = max(reached, state.end_week[sweep.source[slot]])
        sweep_block(data, sweep, sku, block, slots, min(end, reached), data.weeks, 0.0)
    return slots


@inline
def path_cost(data: ProblemData, work: Workspace, sweep: Sweep, sku: Sku, path: Path) -> float:
    """The marginal cost, with storage as in the last survey."""
    if path.source == NONE:
        sold = path.demand < demand_count(sku)
        return path.cost + marginal_cost(work, data.demands[sku.first_demand + path.demand].total_row) if sold else 0.0
    source = data.sources[np.uint64(path.source)]
    cost = path.cost - source.cost + (path.impact - source.impact) * marginal_cost(work, IMPACT_ROW)
    cost += sweep.unit[np.uint64(work.slot_of[np.uint64(path.source - sku.first_source)])]
    for at in range(np.uint64(path.first_leg), np.uint64(path.end_leg)):
        leg = work.legs[at]
        store = np.uint64(leg.store)
        cost += work.stay[store, np.uint64(leg.leaves)] - work.stay[store, np.uint64(leg.arrives)]
        if leg.too_old < leg.leaves:
            cost += work.rewards[store, np.uint64(leg.leaves)] - work.rewards[store, np.uint64(leg.too_old)]
    return cost


@inline
def _cheapest_slot(sweep: Sweep, slots: int, index: int, cost: float) -> tuple[int, float]:
    found = NONE
    for number in range(np.uint64((slots + WIDTH - 1) // WIDTH)):
        block, first = sweep.blocks[number], np.int64(number) * WIDTH
        if index < block.first_demand:
            break
        at = block.reaches + index * WIDTH
        if index < block.end_demand and any_below(load(sweep.reach, at) + load(sweep.unit, first), spread(cost)):
            for lane in range(WIDTH):
                offer = sweep.reach[np.uint64(at + lane)] + sweep.unit[np.uint64(first + lane)]
                if offer < cost:
                    found, cost = first + lane, offer  # type: ignore[assignment]
    return found, cost


@inline
def _reprice(data: ProblemData, work: Workspace, sweep: Sweep, sku: Sku, source: int) -> None:
    if source != NONE:
        sweep.unit[work.slot_of[source - sku.first_source]] = unit_cost(data, work, sku, data.sources[source])


@step
def _gather(data: ProblemData, work: Workspace, sweep: Sweep, sku: Sku, target: int, smallest: float) -> float:
    """Shifts the other flows of a demand towards one path. Gives the saving."""
    saving, at = 0.0, work.paths[target].demand
    while at != NONE:
        if at != target and work.paths[at].flow > 0:
            gain = shift(data, work, sku, at, target, smallest, 0.0)
            if gain != 0:
                saving += gain
                _reprice(data, work, sweep, sku, work.paths[at].source)
                _reprice(data, work, sweep, sku, work.paths[target].source)
        at = work.paths[at].next
    return saving


@inline
def _improve_demand(
    data: ProblemData, work: Workspace, sweep: Sweep, number: int, slots: int, index: int, effort: Effort
) -> float:
    sku, saving = data.skus[number], 0.0
    tolerance, missed = effort.tolerance * sku.setup, path_cost(data, work, sweep, sku, work.paths[index])
    size = min(data.demands[np.uint64(sku.first_demand + index)].quantity, sku.setup / sku.scale)
    for _ in range(_TARGETS_PER_DEMAND):
        slot, cost = _cheapest_slot(sweep, slots, index, missed)
        hope, smallest, at, in_use, lowest, count = 0.0, max(effort.smallest * size, sku.sliver), index, NONE, inf, 0
        while at != NONE:
            path = work.paths[np.uint64(at)]
            if path.flow > 0:
                paid = path_cost(data, work, sweep, sku, path)
                hope, count = hope + path.flow * (paid - cost), count + 1
                if paid < lowest:
                    in_use, lowest = at, paid
                if paid >= missed:  # a missed sale or a broken limit, of which no amount is too small to mend
                    smallest, hope = sku.sliver, hope + 2 * tolerance * (paid > cost and effort.thorough)
            at = path.next
        if hope <= tolerance:
            break
        target = index if slot == NONE else find_path(data, work, sweep, number, slot, index)
        gain = 0.0 if target == NONE else _gather(data, work, sweep, sku, target, smallest)
        if gain == 0 and count > 1 and target != in_use:  # too little to start a path for
            gain = _gather(data, work, sweep, sku, in_use, smallest)
        saving += gain
        if gain <= tolerance or gain > _MOSTLY * hope:
            break
    return saving


@inline
def _improve_unsold(data: ProblemData, work: Workspace, sweep: Sweep, number: int, slots: int) -> float:
    """Goods that are never sold trade with the path that stands for not making them."""
    sku, saving = data.skus[number], 0.0
    nothing = demand_count(sku)
    for slot in range(slots):
        source, target = sweep.source[slot], NONE
        if sweep.unsold[slot] + sweep.unit[slot] < 0:
            target = find_path(data, work, sweep, number, slot, nothing)
        at = work.paths[nothing].next
        while at != NONE:
            if work.paths[at].source == source and work.paths[at].flow > 0:
                saving += shift(data, work, sku, at, nothing, sku.sliver, 0.0)
                if work.paths[at].flow > 0 and target == NONE and sweep.unsold[slot] < inf:
                    target = find_path(data, work, sweep, number, slot, nothing)
                if work.paths[at].flow > 0 and target != NONE and target != at:
                    saving += shift(data, work, sku, at, target, sku.sliver, 0.0)
            at = work.paths[at].next
        if target != NONE:
            saving += shift(data, work, sku, nothing, target, sku.sliver, 0.0)
    return saving


@step
def rebalance(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, number: int, first: int, end: int, effort: Effort
) -> float:
    """One pass over the demands of weeks `first` to `end - 1`. Gives the saving."""
    sku, saving = data.skus[number], 0.0
    slots = survey(data, state, work, sweep, number, first, end, False)
    for index in range(first_demand_from(data, sku, first), first_demand_from(data, sku, end)):
        saving += _improve_demand(data, work, sweep, number, slots, index, effort)
    return saving + _improve_unsold(data, work, sweep, number, slots)
