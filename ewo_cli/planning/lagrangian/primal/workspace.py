"""The state of the search, and one thread's working copy of it for one SKU.

Limits are penalised as in an augmented Lagrangian. A row's multiplier estimate is its multiplier plus its penalty
weight times its excess load. Its marginal cost is that estimate, clipped to the row's range.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.records import (
    IMPACT_ROW,
    NO_ROW,
    NONE,
    Indexes,
    Leg,
    Path,
    ProblemData,
    Sku,
    Source,
    clip,
    demand_count,
)
from ewo_cli.solvers.jit import inline, kernel, step
from ewo_cli.solvers.records import Record, Rows, blank

_CROWDED = 0.7  # of the room for paths


class Penalty(Record):
    """A row's weight, and the range of its marginal cost."""

    weight: float
    low: float
    high: float
    half_inverse: float  # It is 1 / (2 weight).


class Counters(Record):
    """How much of an SKU's room is in use, now and when the trial in hand began."""

    paths: int
    legs: int
    trial: int
    old_paths: int
    old_legs: int
    old_estimates: int  # The lengths of the two logs.
    old_flows: int
    family_blur: float  # These two are as in `Effort`.
    most_loss: float


class Log(Record):
    """Entry n serves two ends, so that one array will do."""

    changed: int  # The nth row or path that the trial has changed,
    value: float  # and what that was.
    trial: int  # The last trial that changed row or path n.


class State(NamedTuple):
    """A plan in the making, which all threads share. Each changes its own SKUs' parts only."""

    is_open: Flags  # [source]
    quantity: Floats  # [source]: what it must give, where its SKU's quantities are fixed
    end_week: Indexes  # [source]: paths are sought up to here
    loss: Floats  # [source]: what the bound says that it loses if open, in usual set-ups
    # An SKU's paths begin with each demand's missed sale, and one that stands for not making goods that nobody wants.
    # Each of those heads the list of its demand. `next` and the legs count from the SKU's first.
    paths: Rows[Path]
    legs: Rows[Leg]
    used: Rows[Counters]  # [sku]
    missed_cost: Floats  # [sku]: when its set-ups were last tried
    quote: Floats  # [demand], of a component: what one more unit would cost
    missed: Floats  # [demand]: what is not served
    load: Floats  # [row]
    multiplier: Floats  # [row]
    weight: Floats  # [row]
    target: Floats  # [row]: less any margin of safety
    low: Floats  # [row]
    high: Floats  # [row]
    sharers: Floats  # [shared row]: the threads that may load it at once; each then counts its own change that often
    family_count: Indexes  # [family set-up]: its open sources


class Workspace(NamedTuple):
    """Rows here are the shared ones, followed by the SKU's own."""

    estimate: Floats
    old_estimates: Rows[Log]
    old_flows: Rows[Log]
    penalties: Rows[Penalty]
    stock_row: Indexes  # [cell]: the safety stock's row, or NO_ROW
    family_count: Indexes
    paths: Rows[Path]
    legs: Rows[Leg]
    used: Rows[Counters]  # It has one row.
    slot_of: Indexes  # [source of the SKU]: in the last sweep
    stay: Floats  # [store, week]: the marginal cost of the limits on a stay until then, from some first week
    rewards: Floats  # likewise: the part of that which safety stock has taken off
    # A change of flows: pairs of paths, from and to, and then the rows that it changes and by how much for each unit.
    pairs: Indexes
    cell_change: Floats
    rows: Indexes
    amounts: Floats
    position: Indexes  # [row]: where it stands in `rows`, if it does
    load: Floats  # what this thread's SKUs put on each row
    random: Indexes


def new_workspace(data: ProblemData, seed: int) -> Workspace:
    def most(name: str) -> int:
        return int((data.skus[f"end_{name}"] - data.skus[f"first_{name}"]).max(initial=0))

    rows, cells = data.shared_rows + most("row"), data.stores * data.weeks
    return Workspace(
        estimate=np.zeros(rows),
        old_estimates=blank(Log, rows),
        old_flows=blank(Log, most("path")),
        penalties=blank(Penalty, rows),
        stock_row=np.zeros(cells, np.int32),
        family_count=np.zeros(len(data.families), np.int32),
        paths=blank(Path, most("path")),
        legs=blank(Leg, most("leg")),
        used=blank(Counters, 1),
        slot_of=np.zeros(most("source"), np.int32),
        stay=np.zeros((data.stores, data.weeks + 1)),
        rewards=np.zeros((data.stores, data.weeks + 1)),
        pairs=np.zeros(2 * most("source") + 4, np.int32),
        cell_change=np.zeros(cells),
        rows=np.zeros(rows + 1, np.uint32),
        amounts=np.zeros(rows + 1),
        position=np.zeros(rows, np.uint32),
        load=np.zeros(rows),
        random=np.array([seed], np.uint64),
    )


@inline
def uniform(work: Workspace) -> float:
    """A random number in 0 to 1, by Knuth's 64-bit congruential generator."""
    work.random[0] = work.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(work.random[0] >> np.uint64(11)) + 0.5) / 2.0**53


@inline
def local_row(data: ProblemData, sku: Sku, row: int) -> int:
    return row - sku.first_row + data.shared_rows


@inline
def marginal_cost(work: Workspace, row: int) -> float:
    at = np.uint64(row)
    return clip(work.estimate[at], work.penalties[at].low, work.penalties[at].high)


@inline
def cost_of_adding(work: Workspace, row: int, amount: float) -> float:
    penalty, before = work.penalties[np.uint64(row)], work.estimate[np.uint64(row)]
    after = before + penalty.weight * amount
    first, last = clip(before, penalty.low, penalty.high), clip(after, penalty.low, penalty.high)
    return last * amount - (last - first) * (last + first - 2 * before) * penalty.half_inverse


@inline
def _log(log: Rows[Log], count: int, trial: int, at: int, value: float) -> int:
    if log[np.uint64(at)].trial == trial:
        return count
    log[np.uint64(at)].trial, log[np.uint64(count)].changed, log[np.uint64(count)].value = trial, at, value
    return count + 1


@inline
def add_load(work: Workspace, row: int, amount: float) -> float:
    """Gives what it costs."""
    cost, used, at = cost_of_adding(work, row, amount), work.used[0], np.uint64(row)
    used.old_estimates = _log(work.old_estimates, used.old_estimates, used.trial, row, work.estimate[at])
    work.estimate[at] += work.penalties[at].weight * amount
    return cost


@inline
def add_flow(work: Workspace, at: int, amount: float) -> None:
    used, path = work.used[0], work.paths[np.uint64(at)]
    used.old_flows = _log(work.old_flows, used.old_flows, used.trial, at, path.flow)
    path.flow += amount


@inline
def _load_row(state: State, work: Workspace, row: int, at: int, sharers: float) -> None:
    penalty = work.penalties[at]
    penalty.weight, penalty.low, penalty.high = state.weight[row] * sharers, state.low[row], state.high[row]
    penalty.half_inverse = 0.5 / penalty.weight
    work.estimate[at] = state.multiplier[row] + state.weight[row] * (state.load[row] - state.target[row])
    work.load[at] = 0.0


@kernel
def load_shared(state: State, work: Workspace) -> None:
    for row in range(len(state.sharers)):
        _load_row(state, work, row, row, state.sharers[row])
    for family in range(len(state.family_count)):
        work.family_count[family] = state.family_count[family]


@step
def load_paths(state: State, work: Workspace, sku: Sku, number: int) -> None:
    used = work.used[0]
    used.paths, used.legs = state.used[number].paths, state.used[number].legs
    for at in range(np.uint64(used.paths)):
        work.paths[at] = state.paths[np.uint64(sku.first_path) + at]
    for at in range(np.uint64(used.legs)):
        work.legs[at] = state.legs[np.uint64(sku.first_leg) + at]


@step
def save_paths(state: State, work: Workspace, sku: Sku, number: int) -> None:
    """Without the empty ones, which leave the workspace too."""
    paths, legs = demand_count(sku) + 1, 0
    for index in range(demand_count(sku) + 1):
        state.paths[sku.first_path + index] = work.paths[index]
        tail, at = state.paths[sku.first_path + index], work.paths[index].next
        while at != NONE:
            path = work.paths[np.uint64(at)]
            if path.flow > 0:
                state.paths[np.uint64(sku.first_path + paths)] = path
                tail.next = paths
                tail = state.paths[np.uint64(sku.first_path + paths)]
                paths, tail.first_leg = paths + 1, legs
                for leg in range(np.uint64(path.first_leg), np.uint64(path.end_leg)):
                    state.legs[np.uint64(sku.first_leg + legs)] = work.legs[leg]
                    legs += 1
                tail.end_leg = legs
            at = path.next
        tail.next = NONE
    state.used[number].paths, state.used[number].legs = paths, legs
    load_paths(state, work, sku, number)


@step
def load_sku(data: ProblemData, state: State, work: Workspace, number: int) -> None:
    sku = data.skus[number]
    for cell in range(len(work.stock_row)):
        work.stock_row[cell] = NO_ROW
    for row in range(sku.first_row, sku.end_row):
        _load_row(state, work, row, local_row(data, sku, row), 1.0)
        if row < sku.end_stock_row:
            work.stock_row[data.rows[row].cell] = local_row(data, sku, row)
    load_paths(state, work, sku, number)


@inline
def missed_cost(work: Workspace, sku: Sku) -> float:
    cost = 0.0
    for index in range(np.uint64(demand_count(sku))):
        cost += work.paths[index].flow * work.paths[index].cost
    return cost


@inline
def is_crowded(work: Workspace, sku: Sku) -> bool:
    """Whether it is time to save, which drops the empty paths."""
    used, paths, legs = work.used[0], sku.end_path - sku.first_path, sku.end_leg - sku.first_leg
    return used.paths > _CROWDED * paths or used.legs > _CROWDED * legs


@inline
def begin_trial(work: Workspace) -> None:
    """What changes from here on can be undone, in time that does not grow with the horizon."""
    used = work.used[0]
    used.trial, used.old_estimates, used.old_flows = used.trial + 1, 0, 0
    used.old_paths, used.old_legs = used.paths, used.legs


@step
def undo_trial(work: Workspace) -> None:
    used = work.used[0]
    for at in range(np.uint64(used.old_estimates)):
        work.estimate[work.old_estimates[at].changed] = work.old_estimates[at].value
    for at in range(np.uint64(used.old_flows)):
        work.paths[work.old_flows[at].changed].flow = work.old_flows[at].value
    for at in range(used.paths - 1, used.old_paths - 1, -1):  # each became the first in its demand's list
        work.paths[work.paths[at].demand].next = work.paths[at].next
    used.paths, used.legs = used.old_paths, used.old_legs


@step
def count_loads(data: ProblemData, state: State, work: Workspace, number: int) -> None:
    """Afresh from the SKU's paths, so that no rounding builds up. Notes what each source gives."""
    sku, stock = data.skus[number], work.cell_change
    for at in range(sku.first_source, sku.end_source):
        state.quantity[at] = 0.0
    for index in range(demand_count(sku)):
        work.load[data.demands[sku.first_demand + index].total_row] += work.paths[index].flow
        state.missed[sku.first_demand + index] = work.paths[index].flow
    for at in range(demand_count(sku) + 1, work.used[0].paths):
        path = work.paths[at]
        state.quantity[path.source] += path.flow
        work.load[IMPACT_ROW] += path.flow * path.impact
        for each in range(path.first_leg, path.end_leg):
            leg = work.legs[each]
            for cell in range(leg.store * data.weeks + leg.arrives, leg.store * data.weeks + leg.too_old):
                stock[np.uint64(cell)] += path.flow
            for cell in range(leg.store * data.weeks + leg.too_old, leg.store * data.weeks + leg.leaves):
                work.load[data.storage_row[cell]] += sku.space * path.flow
    for row in range(sku.first_row, sku.end_stock_row):
        state.load[row] = stock[data.rows[row].cell]
    for cell in range(len(stock)):
        work.load[data.storage_row[cell]] += sku.space * stock[cell]
        stock[cell] = 0.0
    for at in range(sku.first_source, sku.end_source):
        source, row = data.sources[at], data.sources[at].least_row
        if state.is_open[at]:
            for use in range(source.first_use, source.end_use):
                work.load[data.uses[use].row] += state.quantity[at] * data.uses[use].amount
            work.load[source.row] += source.setup_hours
            work.load[source.overtime_row] += source.setup_hours
            work.load[IMPACT_ROW] += source.setup_impact
            if row != NONE:
                state.load[row] = state.quantity[at]
        elif row != NONE:  # a closed source meets its minimum lot
            state.load[row], state.multiplier[row] = state.target[row], 0.0


@inline
def setup_change(data: ProblemData, work: Workspace, source: Source, sign: float) -> tuple[float, float]:
    """The cost and hours of opening (+1) or closing (-1) the source, with its family's if it is the only one.

    A family's n sources bear n / (n + blur) of its cost, so that it pays them to leave one by one.
    """
    cost = source.setup_cost + source.change_cost
    if source.family == NONE:
        return sign * cost, sign * source.setup_hours
    family, others = data.families[source.family], work.family_count[source.family] - (sign < 0)
    blur = work.used[0].family_blur
    share = (others + 1) / (others + 1 + blur) - (others / (others + blur) if others else 0.0)
    return sign * (cost + share * family.cost), sign * (source.setup_hours + (others == 0) * family.hours)


@step
def switch(data: ProblemData, state: State, work: Workspace, sku: Sku, at: int) -> float:
    """Opens a closed source or closes an open one. Gives the cost."""
    source, sign = data.sources[at], -1.0 if state.is_open[at] else 1.0
    cost, hours = setup_change(data, work, source, sign)
    state.is_open[at] = sign > 0
    if source.family != NONE:
        work.family_count[source.family] += int(sign)
    cost += add_load(work, source.row, hours) + add_load(work, source.overtime_row, hours)
    if source.least_row != NONE:
        cost += add_load(work, local_row(data, sku, source.least_row), -sign * state.target[source.least_row])
    return cost + add_load(work, IMPACT_ROW, sign * source.setup_impact)
