"""One thread's working copy of the plan's loads, with one SKU laid out on it.

A limit is soft here: its price is `pressure` clipped to the row's range, and the pressure rises with the load at the
row's stiffness (an augmented Lagrangian). The cost of a load is the area under that price.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.planning.lagrangian.records import (
    IMPACT_ROW,
    MISSED_ROW,
    NO_ROW,
    PATH,
    Layout,
    Record,
    Records,
    clip,
    record,
)
from ewo_cli.planning.network.arrays import Floats
from ewo_cli.solvers.jit import inline, step

SPRING = record("stiffness low high give")  # give = 1 / (2 stiffness)


class Draft(NamedTuple):
    """A plan in the making, which all threads share. Each changes its own SKUs' parts only."""

    is_open: Records  # [source]
    paths: Records  # PATH: each SKU's are sorted by demand
    path_count: Records  # [sku]
    load: Floats  # [row]
    price: Floats  # [row]: the price at which a load on target is charged
    stiffness: Floats  # [row]
    aim: Floats  # [row]: its target, less any margin of safety
    low: Floats  # [row]
    high: Floats  # [row]
    sharers: Floats  # [shared row]: the threads that may load it at once; each then counts its own change that often
    family_count: Records  # [family set-up]: its open sources


class Desk(NamedTuple):
    """Rows here are the shared ones, followed by the SKU's own."""

    pressure: Floats
    saved_pressure: Floats
    springs: Records
    stock_row: Records  # [cell]: the safety stock's row, or NO_ROW
    family_count: Records
    # One number. A family's n sources bear n / (n + blur) of its cost, so that it pays them to leave one by one.
    blur: Floats
    paths: Records  # the SKU's, while a change is on trial
    spare: Records
    trial: Records  # two paths
    unit: Floats  # [slot of the sweep]: the price of one more unit from that source
    slot_of: Records  # [source of the SKU]
    stay: Floats  # [store, week]: the limits' price of a stay from week 0
    rows: Records  # that a shift of flow changes ...
    amounts: Floats  # ... and by how much for each unit
    load: Floats  # what this thread's SKUs put on each row


def new_desk(net: Layout) -> Desk:
    def most(name: str, table: Records = net.skus) -> int:
        return int((table[f"end_{name}"] - table[f"first_{name}"]).max(initial=0))

    rows, changed = net.shared_rows + most("row"), 2 * most("use", net.sources) + 4 * net.weeks + 16
    return Desk(
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows, SPRING),
        np.zeros(net.stores * net.weeks, np.int32),
        np.zeros(len(net.families), np.int32),
        np.zeros(1),
        np.zeros(most("path"), PATH),
        np.zeros(most("path"), PATH),
        np.zeros(2, PATH),
        np.zeros(most("source") + 8),
        np.zeros(most("source"), np.int32),
        np.zeros((net.stores, net.weeks + 1)),
        np.zeros(changed, np.uint32),
        np.zeros(changed),
        np.zeros(rows),
    )


@inline
def on_desk(net: Layout, sku: Record, row: int) -> int:
    return row - sku.first_row + net.shared_rows


@inline
def price_of(desk: Desk, row: int) -> float:
    at = np.uint64(row)
    return clip(desk.pressure[at], desk.springs[at].low, desk.springs[at].high)


@inline
def cost_of_adding(desk: Desk, row: int, amount: float) -> float:
    spring, before = desk.springs[np.uint64(row)], desk.pressure[np.uint64(row)]
    after = before + spring.stiffness * amount
    first, last = clip(before, spring.low, spring.high), clip(after, spring.low, spring.high)
    return last * amount - (last - first) * (last + first - 2 * before) * spring.give


@inline
def add_load(desk: Desk, row: int, amount: float) -> float:
    """Gives what it costs."""
    cost = cost_of_adding(desk, row, amount)
    desk.pressure[np.uint64(row)] += desk.springs[np.uint64(row)].stiffness * amount
    return cost


@inline
def _lay_row(draft: Draft, desk: Desk, row: int, at: int, sharers: float) -> None:
    spring = desk.springs[at]
    spring.stiffness, spring.low, spring.high = draft.stiffness[row] * sharers, draft.low[row], draft.high[row]
    spring.give = 0.5 / spring.stiffness
    desk.pressure[at] = draft.price[row] + draft.stiffness[row] * (draft.load[row] - draft.aim[row])
    desk.load[at] = 0.0


@step
def lay_shared(net: Layout, draft: Draft, desk: Desk) -> None:
    for row in range(net.shared_rows):
        _lay_row(draft, desk, row, row, draft.sharers[row])
    for family in range(len(net.families)):
        desk.family_count[family] = draft.family_count[family]


@step
def copy_paths(paths: Records, first: int, count: int, onto: Records, start: int) -> None:
    for at in range(count):
        onto[np.uint64(start + at)] = paths[np.uint64(first + at)]


@step
def take_up(net: Layout, draft: Draft, desk: Desk, number: int) -> None:
    sku = net.skus[number]
    for cell in range(len(desk.stock_row)):
        desk.stock_row[cell] = NO_ROW
    for row in range(sku.first_row, sku.end_row):
        _lay_row(draft, desk, row, on_desk(net, sku, row), 1.0)
        if row < sku.end_stock_row:
            desk.stock_row[net.rows[row].cell] = on_desk(net, sku, row)
    copy_paths(draft.paths, sku.first_path, draft.path_count[number], desk.paths, 0)


@inline
def note(desk: Desk, count: int, row: int, amount: float) -> int:
    desk.rows[np.uint64(count)], desk.amounts[np.uint64(count)] = row, amount
    return count + (row != NO_ROW)


@inline
def _note_stay(net: Layout, desk: Desk, sku: Record, count: int, place: int, first: int, end: int, sign: float) -> int:
    for cell in range(place * net.weeks + first, place * net.weeks + end):
        count = note(desk, count, net.storage_row[np.uint64(cell)], sign * sku.space)
        count = note(desk, count, desk.stock_row[np.uint64(cell)], sign)
    return count


@inline
def note_source(net: Layout, desk: Desk, sku: Record, count: int, path: Record, sign: float) -> int:
    if path.source < 0:
        return note(desk, count, MISSED_ROW, sign * (path.demand < sku.end_demand - sku.first_demand))
    source = net.sources[path.source]
    for use in range(np.uint64(source.first_use), np.uint64(source.end_use)):
        count = note(desk, count, net.uses[use].row, sign * net.uses[use].amount)
    return note(desk, count, on_desk(net, sku, source.least_row) if source.least_row >= 0 else NO_ROW, sign)


@inline
def note_stays(net: Layout, desk: Desk, sku: Record, count: int, path: Record, other: Record, sign: float) -> int:
    """Notes the rows of the path's stays, apart from the weeks in which the other path is at the same store."""
    for leg in range(2):
        place, first, end = path.first, path.first_in, path.first_out
        if leg:
            place, first, end = path.second, path.second_in, path.second_out
        shared_first = shared_end = end
        if place == other.first:
            shared_first, shared_end = other.first_in, other.first_out
        elif place == other.second:
            shared_first, shared_end = other.second_in, other.second_out
        count = _note_stay(net, desk, sku, count, place, first, min(end, shared_first), sign)
        count = _note_stay(net, desk, sku, count, place, max(first, shared_end), end, sign)
    return count


@step
def put_down(net: Layout, draft: Draft, desk: Desk, number: int) -> None:
    """Counts the SKU's loads afresh from its paths, so that no rounding builds up."""
    sku, nothing = net.skus[number], desk.trial[0]
    nothing.first = nothing.second = -2
    for at in range(sku.first_path, sku.first_path + draft.path_count[number]):
        path = draft.paths[at]
        count = note_stays(net, desk, sku, note_source(net, desk, sku, 0, path, path.flow), path, nothing, path.flow)
        for each in range(count):
            desk.load[desk.rows[each]] += desk.amounts[each]
        desk.load[IMPACT_ROW] += path.flow * path.impact
    for row in range(sku.first_row, sku.end_row):
        draft.load[row] = desk.load[on_desk(net, sku, row)]
    for at in range(sku.first_source, sku.end_source):
        if draft.is_open[at]:
            source = net.sources[at]
            desk.load[source.row] += source.setup_hours
            desk.load[source.overtime_row] += source.setup_hours
            desk.load[IMPACT_ROW] += source.setup_impact
        elif net.sources[at].least_row >= 0:  # a closed source meets its minimum lot
            row = net.sources[at].least_row
            draft.load[row], draft.price[row] = draft.aim[row], 0.0
