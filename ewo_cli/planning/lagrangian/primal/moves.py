"""Proposes changes to one SKU's set-ups, and estimates what each would cost without making it."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.parameters import MoveParameters
from ewo_cli.planning.lagrangian.paths import Sweep, first_demand_from, new_sweep, reach_of
from ewo_cli.planning.lagrangian.primal.flows import path_cost, survey
from ewo_cli.planning.lagrangian.primal.workspace import (
    State,
    Workspace,
    cost_of_adding,
    local_row,
    marginal_cost,
    setup_change,
    uniform,
)
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, NONE, Indexes, ProblemData, Sku, Source, demand_count
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.solvers.jit import inline, step
from ewo_cli.solvers.records import Int32, Record, Rows, blank

_RANKS = 3  # a move closes at most two sources
_SMALLEST_PART = 0.01


class Segment(Record):
    """The weeks whose set-ups may change, their slots, and the demands in their reach."""

    first_week: Int32
    end_week: Int32
    first_slot: Int32
    end_slot: Int32
    movable: Int32  # So many of the slots are open and may close.
    first_demand: Int32
    end_demand: Int32


class Evaluator(NamedTuple):
    """The sources of one SKU in a segment of the horizon, open or not, at the marginal costs of one moment."""

    sweep: Sweep
    segment: Rows[Segment]  # It has one row.
    volume: Floats  # [slot]
    movable: Indexes  # slots
    best_slot: Indexes  # [demand, rank]: its cheapest open sources ...
    best_cost: Floats  # ... and their costs, at most that of a missed sale
    move: Indexes  # two slots to close, then two to open; NONE for fewer


def new_evaluator(data: ProblemData) -> Evaluator:
    sweep = new_sweep(data)
    slots, best = len(sweep.source), (int((data.skus["end_demand"] - data.skus["first_demand"]).max(initial=0)), _RANKS)
    arrays = np.zeros(slots), np.zeros(slots, np.int32), np.zeros(best, np.int32), np.zeros(best)
    return Evaluator(sweep, blank(Segment, 1), *arrays, np.zeros(4, np.int64))


@inline
def _rank(evaluator: Evaluator, index: int, slot: int, cost: float) -> None:
    rank, at = _RANKS, np.uint64(index)
    while rank > 0 and cost < evaluator.best_cost[at, rank - 1]:
        rank -= 1
        if rank < _RANKS - 1:
            evaluator.best_cost[at, rank + 1] = evaluator.best_cost[at, rank]
            evaluator.best_slot[at, rank + 1] = evaluator.best_slot[at, rank]
        evaluator.best_cost[at, rank], evaluator.best_slot[at, rank] = cost, slot


@step
def refresh(data: ProblemData, state: State, work: Workspace, evaluator: Evaluator, number: int) -> None:
    sku, sweep, segment = data.skus[number], evaluator.sweep, evaluator.segment[0]
    first, end = max(0, segment.first_week - sku.late_weeks), segment.end_week
    for at in range(sku.first_source, sku.end_source):
        if segment.first_week <= data.sources[at].week < segment.end_week:
            end = max(end, state.end_week[at])
    slots = survey(data, state, work, sweep, number, first, end, True)
    segment.first_demand, segment.end_demand = first_demand_from(data, sku, first), first_demand_from(data, sku, end)
    segment.first_slot = segment.end_slot = segment.movable = 0
    for index in range(segment.first_demand, segment.end_demand):
        for rank in range(_RANKS):
            evaluator.best_slot[index, rank] = NONE
            evaluator.best_cost[index, rank] = path_cost(data, work, sweep, sku, work.paths[index])
    for slot in range(slots):
        source, block = data.sources[sweep.source[slot]], sweep.blocks[slot // WIDTH]
        segment.first_slot += source.week < segment.first_week
        segment.end_slot += source.week < segment.end_week
        evaluator.volume[slot] = 0.0
        if state.is_open[sweep.source[slot]]:
            evaluator.movable[segment.movable] = slot
            segment.movable += segment.first_week <= source.week < segment.end_week and not source.forced
            for index in range(
                max(block.first_demand, segment.first_demand), min(block.end_demand, segment.end_demand)
            ):
                _rank(evaluator, index, slot, reach_of(sweep, slot, index) + sweep.unit[slot])
    for at in range(demand_count(sku) + 1, work.used[0].paths):
        path = work.paths[at]
        if segment.first_week <= data.sources[path.source].week < segment.end_week:
            evaluator.volume[work.slot_of[path.source - sku.first_source]] += path.flow


@inline
def propose(state: State, work: Workspace, evaluator: Evaluator, mix: MoveParameters) -> bool:
    """Fills in `move`: a set-up added, dropped or moved, one split in two, or two merged or moved."""
    segment, move, kind = evaluator.segment[0], evaluator.move, uniform(work)
    slots = segment.end_slot - segment.first_slot
    move[0] = move[1] = move[2] = move[3] = NONE
    if kind < mix.add or segment.movable == 0:
        move[2] = segment.first_slot + int(uniform(work) * slots)
        return not state.is_open[evaluator.sweep.source[move[2]]]
    at, kind = int(uniform(work) * segment.movable), kind - mix.add
    centre = move[0] = evaluator.movable[at]
    if kind < mix.drop:
        return True
    kind -= mix.drop
    if kind < mix.merge + mix.move_two:
        at += 1 + int(uniform(work) ** 2 * mix.partners)
        if at >= segment.movable:
            return False
        move[1] = evaluator.movable[at]
        centre = move[0] + int(uniform(work) * (move[1] - move[0]))
    per_week = max(1.0, slots / (segment.end_week - segment.first_week))
    for place in range(2, 4 if mix.merge < kind < mix.merge + mix.move_two + mix.split else 3):
        distance = (mix.near_weeks + mix.far_weeks * uniform(work) ** 3) * per_week
        slot = int(np.floor(centre + (2 * uniform(work) - 1) * distance + 0.5))
        if not segment.first_slot <= slot < segment.end_slot:
            return False
        if state.is_open[evaluator.sweep.source[slot]] or slot == move[2]:
            return False
        move[place] = slot
    return True


@step
def _fixed_cost(data: ProblemData, work: Workspace, sku: Sku, source: Source, sign: float, volume: float) -> float:
    """What it costs to open or close the source with this volume, beyond that volume at the marginal costs."""
    cost, hours = setup_change(data, work, source, sign)
    cost += sign * source.setup_impact * marginal_cost(work, IMPACT_ROW)
    if source.least_row != NONE and sign < 0:  # its unit cost was lowered to fill its minimum lot
        cost += volume * marginal_cost(work, local_row(data, sku, source.least_row))
    elif volume < source.least:
        cost, volume = cost + (source.least - volume) * sku.scale, source.least
    for use in range(source.first_use, source.end_use):
        row, amount = data.uses[use].row, sign * volume * data.uses[use].amount
        setup = hours if row == source.row or row == source.overtime_row else 0.0
        cost += cost_of_adding(work, row, amount + setup) - amount * marginal_cost(work, row)
    return cost


@inline
def _fallback(evaluator: Evaluator, index: int) -> float:
    """A demand's cost once the move's sources are closed."""
    at = np.uint64(index)
    for rank in range(_RANKS - 1):
        slot = evaluator.best_slot[at, rank]
        if slot == NONE or (slot != evaluator.move[0] and slot != evaluator.move[1]):
            return evaluator.best_cost[at, rank]
    return evaluator.best_cost[at, _RANKS - 1]


@inline
def _offer(sweep: Sweep, slot: int, index: int) -> float:
    return inf if slot == NONE else reach_of(sweep, slot, index) + sweep.unit[np.uint64(slot)]


@step
def estimate(
    data: ProblemData, work: Workspace, evaluator: Evaluator, sku: Sku, threshold: float, mix: MoveParameters
) -> float:
    """Mostly too low, since it keeps other sources' costs as they are. Stops early once above `threshold`."""
    move, sweep, segment = evaluator.move, evaluator.sweep, evaluator.segment[0]
    first, end, cost, fixed = segment.end_demand, 0, 0.0, 0.0
    for place in range(4):
        if move[place] != NONE:
            block, source = sweep.blocks[move[place] // WIDTH], data.sources[sweep.source[move[place]]]
            first, end = min(first, block.first_demand), max(end, block.end_demand)
            if place < 2:
                cost += _fixed_cost(data, work, sku, source, -1.0, evaluator.volume[move[place]])
            elif sweep.unsold[move[place]] + sweep.unit[move[place]] < 0:  # worth making even for nobody
                return -inf
            else:
                fixed += source.setup_cost + source.change_cost
    saving_a = volume_a = saving_b = volume_b = 0.0
    for index in range(max(first, segment.first_demand), min(end, segment.end_demand)):
        quantity, paid = data.demands[np.uint64(sku.first_demand + index)].quantity, _fallback(evaluator, index)
        cost += quantity * (paid - evaluator.best_cost[np.uint64(index), 0])
        offer_a, offer_b = _offer(sweep, move[2], index), _offer(sweep, move[3], index)
        if offer_b < min(offer_a, paid):
            saving_b, volume_b = saving_b + quantity * (paid - offer_b), volume_b + quantity
        elif offer_a < paid:
            saving_a, volume_a = saving_a + quantity * (paid - offer_a), volume_a + quantity
    if cost + fixed - saving_a - saving_b > threshold:
        return inf
    for place in range(2, 4):
        if move[place] == NONE:
            continue
        saving, volume = (saving_a, volume_a) if place == 2 else (saving_b, volume_b)
        source, best, part = data.sources[sweep.source[move[place]]], inf, 1.0
        # A crowded line takes the best part of the volume only; margins are taken to be spread evenly.
        while part > _SMALLEST_PART:
            tried = _fixed_cost(data, work, sku, source, 1.0, part * volume) - saving * part * (2 - part)
            if tried >= best:
                break
            best, part = tried, part * mix.part_factor
        cost += best
    return cost
