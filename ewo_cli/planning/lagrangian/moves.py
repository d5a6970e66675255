"""Proposes changes to one SKU's set-ups, and estimates what each would cost without making it."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.desk import Desk, Draft, cost_of_adding, on_desk, price_of
from ewo_cli.planning.lagrangian.flows import survey
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, Layout, Record, Records
from ewo_cli.planning.lagrangian.routes import Sweep, new_sweep
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import inline, step

NONE = -1


class Scout(NamedTuple):
    """All sources of one SKU, open or not, at the prices of one moment. A slot is the source's number in its SKU."""

    sweep: Sweep
    unit: Floats  # [slot]
    volume: Floats  # [slot]
    movable: Records  # the slots that are open and may close
    best_slot: Records  # [demand, 3]: its cheapest open sources ...
    best_price: Floats  # ... and their prices, at most that of a missed sale
    move: Records  # two slots to close, then two to open; NONE for fewer
    dice: Records


def new_scout(net: Layout) -> Scout:
    sweep = new_sweep(net)
    slots, best = len(sweep.source), (sweep.reach.shape[1], 3)
    arrays = np.zeros(slots), np.zeros(slots), np.zeros(slots, np.int32), np.zeros(best, np.int32), np.zeros(best)
    return Scout(sweep, *arrays, np.zeros(4, np.int64), np.ones(1, np.uint64))


@inline
def roll(scout: Scout) -> float:
    """A random number in 0 to 1 (Knuth's 64-bit congruential generator). Each thread's dice are its own."""
    scout.dice[0] = scout.dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(scout.dice[0] >> np.uint64(11)) + 0.5) / 2.0**53


@step
def look_around(net: Layout, draft: Draft, desk: Desk, scout: Scout, number: int, count: int) -> int:
    """Gives the number of movable slots."""
    sku, sweep, movable = net.skus[number], scout.sweep, 0
    slots = survey(net, draft, desk, sweep, number, True)
    for index in range(sku.end_demand - sku.first_demand):
        for rank in range(3):
            scout.best_slot[index, rank] = NONE
            scout.best_price[index, rank] = net.demands[sku.first_demand + index].missed_cost + price_of(
                desk, MISSED_ROW
            )
    for slot in range(slots):
        scout.unit[slot], scout.volume[slot] = desk.unit[slot], 0.0
        if not draft.is_open[sku.first_source + slot]:
            continue
        scout.movable[movable] = slot
        movable += not net.sources[sku.first_source + slot].forced
        for index in range(sweep.span[slot // WIDTH, 2], sweep.span[slot // WIDTH, 3]):
            price, rank = sweep.reach[slot // WIDTH, index, slot % WIDTH] + scout.unit[slot], 3
            while rank > 0 and price < scout.best_price[index, rank - 1]:
                rank -= 1
                if rank < 2:
                    scout.best_price[index, rank + 1] = scout.best_price[index, rank]
                    scout.best_slot[index, rank + 1] = scout.best_slot[index, rank]
                scout.best_price[index, rank], scout.best_slot[index, rank] = price, slot
    for at in range(count):
        if desk.paths[at].source >= 0:
            scout.volume[desk.paths[at].source - sku.first_source] += desk.paths[at].flow
    return movable


@step
def propose(net: Layout, draft: Draft, scout: Scout, number: int, movable: int) -> bool:
    """Fills in `move`: a set-up dropped, added or moved, two merged into one, or one split in two."""
    sku, move = net.skus[number], scout.move
    slots, kind = sku.end_source - sku.first_source, roll(scout)
    move[0] = move[1] = move[2] = move[3] = NONE
    if kind < 0.15 or movable == 0:
        move[2] = int(roll(scout) * slots)
        return not draft.is_open[sku.first_source + move[2]]
    at = int(roll(scout) * movable)
    centre = move[0] = scout.movable[at]
    if kind < 0.18:
        return True
    if kind > 0.8:
        at += 1 + int(roll(scout) ** 2 * 6)
        if at >= movable:
            return False
        move[1] = scout.movable[at]
        centre = move[0] + int(roll(scout) * (move[1] - move[0]))
    for place in range(2, 4 if 0.65 < kind < 0.9 else 3):
        reach = (1.5 + 7 * roll(scout) ** 3) * max(1.0, slots / net.weeks)
        slot = int(np.floor(centre + (2 * roll(scout) - 1) * reach + 0.5))
        if not 0 <= slot < slots or draft.is_open[sku.first_source + slot] or slot == move[2]:
            return False
        move[place] = slot
    return True


@inline
def with_family(net: Layout, desk: Desk, source: Record, sign: float) -> tuple[float, float]:
    """The cost and hours of opening (+1) or closing (-1) the source, with its family's if it is the only one."""
    if source.family < 0:
        return sign * source.setup_cost, sign * source.setup_hours
    family, others, blur = net.families[source.family], desk.family_count[source.family] - (sign < 0), desk.blur[0]
    share = (others + 1) / (others + 1 + blur) - (others / (others + blur) if others else 0.0)
    return sign * (source.setup_cost + share * family.cost), sign * (source.setup_hours + (others == 0) * family.hours)


@step
def _fixed_cost(net: Layout, desk: Desk, sku: Record, source: Record, sign: float, volume: float) -> float:
    """What it costs to open or close the source with this volume, beyond that volume at the present prices."""
    cost, hours = with_family(net, desk, source, sign)
    cost += sign * source.setup_impact * price_of(desk, IMPACT_ROW)
    if source.least_row >= 0 and sign < 0:  # its unit price was lowered to fill its minimum lot
        cost += volume * price_of(desk, on_desk(net, sku, source.least_row))
    elif volume < source.least:
        cost, volume = cost + (source.least - volume) * sku.scale, source.least
    for use in range(source.first_use, source.end_use):
        row, amount = net.uses[use].row, sign * volume * net.uses[use].amount
        setup = hours if row == source.row or row == source.overtime_row else 0.0
        cost += cost_of_adding(desk, row, amount + setup) - amount * price_of(desk, row)
    return cost


@inline
def _fallback(scout: Scout, index: int) -> float:
    """A demand's price once the move's sources are closed."""
    at = np.uint64(index)
    for rank in range(2):
        slot = scout.best_slot[at, rank]
        if slot == NONE or (slot != scout.move[0] and slot != scout.move[1]):  # noqa: PLR1714, RUF100
            return scout.best_price[at, rank]
    return scout.best_price[at, 2]


@inline
def _offer(scout: Scout, slot: int, index: int) -> float:
    if slot == NONE or not scout.sweep.span[slot // WIDTH, 2] <= index < scout.sweep.span[slot // WIDTH, 3]:
        return inf
    return scout.sweep.reach[slot // WIDTH, np.uint64(index), slot % WIDTH] + scout.unit[slot]


@step
def estimate(net: Layout, desk: Desk, scout: Scout, number: int, threshold: float) -> float:
    """Mostly too low, since it keeps other sources' prices as they are. Stops early once above `threshold`."""
    sku, move = net.skus[number], scout.move
    first, end, cost, fixed = 1 << 30, 0, 0.0, 0.0
    for place in range(4):
        if move[place] != NONE:
            span, source = scout.sweep.span[move[place] // WIDTH], net.sources[sku.first_source + move[place]]
            first, end = min(first, span[2]), max(end, span[3])
            if place < 2:
                cost += _fixed_cost(net, desk, sku, source, -1.0, scout.volume[move[place]])
            else:
                fixed += source.setup_cost
    saving_a = volume_a = saving_b = volume_b = 0.0
    for index in range(first, end):
        quantity, price = net.demands[np.uint64(sku.first_demand + index)].quantity, _fallback(scout, index)
        cost += quantity * (price - scout.best_price[np.uint64(index), 0])
        offer_a, offer_b = _offer(scout, move[2], index), _offer(scout, move[3], index)
        if offer_b < min(offer_a, price):
            saving_b, volume_b = saving_b + quantity * (price - offer_b), volume_b + quantity
        elif offer_a < price:
            saving_a, volume_a = saving_a + quantity * (price - offer_a), volume_a + quantity
    if cost + fixed - saving_a - saving_b > threshold:
        return inf
    for place in range(2, 4):
        if move[place] == NONE:
            continue
        saving, volume = (saving_a, volume_a) if place == 2 else (saving_b, volume_b)
        source, best, part = net.sources[sku.first_source + move[place]], inf, 1.0
        if scout.sweep.unsold[move[place]] + scout.unit[move[place]] < 0:  # worth making for its safety stock alone
            return -inf
        # A crowded line takes the best part of the volume only; margins are taken to be spread evenly.
        while part > 0.01:
            tried = _fixed_cost(net, desk, sku, source, 1.0, part * volume) - saving * part * (2 - part)
            if tried >= best:
                break
            best, part = tried, part * 0.7
        cost += best
    return cost
