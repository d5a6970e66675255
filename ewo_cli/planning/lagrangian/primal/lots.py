"""Visits to SKUs whose quantities are fixed: rounding to whole lots, and moving lots about."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.lagrangian.parameters import LotParameters
from ewo_cli.planning.lagrangian.paths import Sweep, reach_of
from ewo_cli.planning.lagrangian.primal.draws import follow_use
from ewo_cli.planning.lagrangian.primal.flows import Effort, path_cost, survey, unit_cost
from ewo_cli.planning.lagrangian.primal.shifts import force_shift, strand
from ewo_cli.planning.lagrangian.primal.slivers import largest_path, remove_slivers
from ewo_cli.planning.lagrangian.primal.transport import Graph, balance, cancel_cycles, reroute
from ewo_cli.planning.lagrangian.primal.workspace import (
    State,
    Workspace,
    begin_trial,
    cost_of_adding,
    count_loads,
    load_sku,
    marginal_cost,
    missed_cost,
    save_paths,
    setup_change,
    switch,
    undo_trial,
    uniform,
)
from ewo_cli.planning.lagrangian.records import NO_ROW, NONE, Indexes, ProblemData, Sku, Source, clip, demand_count
from ewo_cli.solvers.jit import inline, kernel, step

_ROUNDING = 1e-7


@inline
def _lot_size(sku: Sku, source: Source) -> float:
    return source.multiple if source.multiple > 0 else sku.grain


@step
def _admissible(sku: Sku, source: Source, quantity: float, upward: bool) -> float:
    """The next quantity that the source can make, or 0."""
    lot, least, most = _lot_size(sku, source), max(source.least, sku.sliver), source.most
    if lot > 0:
        least, most = np.ceil(least / lot - _ROUNDING) * lot, np.floor(most / lot + _ROUNDING) * lot
        quantity = lot * (np.ceil(quantity / lot - _ROUNDING) if upward else np.floor(quantity / lot + _ROUNDING))
    if quantity <= 0 or (quantity < least and not upward) or least > most:
        return 0.0
    return clip(quantity, least, most)


@step
def _cost_beyond_margin(data: ProblemData, work: Workspace, source: Source, before: float, after: float) -> float:
    """Of a change in its quantity, set-up included, less that change at the marginal unit cost."""
    cost, hours = 0.0, 0.0
    if (before > 0) != (after > 0):
        cost, hours = setup_change(data, work, source, 1.0 if after > 0 else -1.0)
    for use in range(source.first_use, source.end_use):
        row, amount = data.uses[use].row, (after - before) * data.uses[use].amount
        setup = hours if row == source.row or row == source.overtime_row else 0.0
        cost += cost_of_adding(work, row, amount + setup) - amount * marginal_cost(work, row)
    return cost


@step
def _round_flows(data: ProblemData, work: Workspace, sku: Sku) -> None:
    """To whole numbers. The largest path of each demand takes up the difference."""
    for index in range(demand_count(sku) + 1):
        largest, at = largest_path(work, index, NONE), index
        while at != NONE:
            if at != largest:
                whole = np.floor(work.paths[at].flow + 0.5)
                whole = min(whole, np.floor(work.paths[at].flow + work.paths[largest].flow))
                if whole != work.paths[at].flow:
                    force_shift(data, work, sku, at, largest, work.paths[at].flow - whole)
                work.paths[at].flow = whole
            at = work.paths[at].next
        work.paths[largest].flow = np.floor(work.paths[largest].flow + 0.5)


@step
def _round_quantities(data: ProblemData, state: State, work: Workspace, sku: Sku, rules: LotParameters) -> None:
    """By error diffusion: each is rounded with the error of those before it, and down where its line is full."""
    ahead, shortage_weight = 0.0, rules.component_shortage_weight if sku.level > 0 else rules.shortage_weight
    for at in range(sku.first_source, sku.end_source):
        source, made = data.sources[at], state.quantity[at]
        if source.forced:
            state.quantity[at] = source.least
        elif state.is_open[at]:
            best, wanted = inf, max(made - ahead, min(made, source.least))
            for upward in (False, True):
                quantity = _admissible(sku, source, wanted, upward)
                error = quantity - wanted
                cost = _cost_beyond_margin(data, work, source, made, max(quantity, _ROUNDING * made))
                cost += sku.scale * max(error, -shortage_weight * error)
                if cost < best:
                    best, state.quantity[at] = cost, quantity
            ahead += state.quantity[at] - made


@inline
def _is_overloaded(data: ProblemData, state: State, work: Workspace, source: Source) -> bool:
    for use in range(source.first_use, source.end_use):
        row = data.uses[use].row
        if state.high[row] == inf and state.low[row] == 0 and work.estimate[row] > state.multiplier[row]:
            return True
    return False


@inline
def _pick_giver(data: ProblemData, state: State, work: Workspace, sku: Sku, rules: LotParameters) -> int:
    """An open source, rather one on an overloaded line; by reservoir sampling."""
    found, total = NONE, 0.0
    for at in range(sku.first_source, sku.end_source):
        if state.is_open[at] and not data.sources[at].forced:
            weight = rules.overload_weight if _is_overloaded(data, state, work, data.sources[at]) else 1.0
            total += weight
            found = at if uniform(work) * total < weight else found
    return found


@inline
def _pick_taker(data: ProblemData, state: State, work: Workspace, sku: Sku, giver: int, rules: LotParameters) -> int:
    """A source near the giver, or NONE."""
    sources, wants_open = sku.end_source - sku.first_source, uniform(work) < rules.to_open
    at = sku.first_source + int(uniform(work) * sources)
    if giver != NONE:
        distance = (rules.near_weeks + rules.far_weeks * uniform(work) ** 3) * max(1.0, sources / data.weeks)
        at = int(np.floor(giver + (2 * uniform(work) - 1) * distance + 0.5))
    onward = 1 if at > giver else -1
    while sku.first_source <= at < sku.end_source:
        if at != giver and not data.sources[at].forced and (state.is_open[at] or not wants_open):
            return at
        at += onward
    return NONE


@step
def _propose(
    data: ProblemData, state: State, work: Workspace, sku: Sku, rules: LotParameters
) -> tuple[int, float, int, float]:
    """A source that makes less and one that makes more, either of which may be NONE, with their new quantities."""
    kind = uniform(work)
    giver = NONE if kind < rules.add else _pick_giver(data, state, work, sku, rules)
    taker = NONE if kind > 1 - rules.remove else _pick_taker(data, state, work, sku, giver, rules)
    if giver == NONE and taker == NONE:
        return NONE, 0.0, NONE, 0.0
    source = data.sources[giver if giver != NONE else taker]
    lot = max(_lot_size(sku, source), sku.sliver)
    most = max(lot, state.quantity[giver] if giver != NONE else sku.setup / sku.scale)
    amount = most if uniform(work) < rules.whole else lot * np.floor((most / lot + 1) ** (uniform(work) ** 2))
    less = more = 0.0
    if taker != NONE and not state.is_open[taker]:
        amount = max(amount, data.sources[taker].least)
    if giver != NONE:
        less = _admissible(sku, source, state.quantity[giver] - amount, False)
        amount = state.quantity[giver] - less
    if taker != NONE:
        more = _admissible(sku, data.sources[taker], state.quantity[taker] + amount, uniform(work) < 0.5)
    return giver, less, taker if taker != NONE and more > state.quantity[taker] else NONE, more


@inline
def _estimate(
    data: ProblemData, state: State, work: Workspace, sku: Sku, giver: int, less: float, taker: int, more: float
) -> tuple[float, float]:
    """What a transfer costs at the sources, and how many units it moves by how many weeks."""
    cost, amount, weeks = 0.0, 0.0, float(data.weeks)
    for at, quantity in ((giver, less), (taker, more)):
        if at != NONE:
            cost += _cost_beyond_margin(data, work, data.sources[at], state.quantity[at], quantity)
            amount = max(amount, abs(quantity - state.quantity[at]))
    if giver != NONE and taker != NONE:
        one, other = data.sources[giver], data.sources[taker]
        moved = min(state.quantity[giver] - less, more - state.quantity[taker])
        cost += moved * (unit_cost(data, work, sku, other) - unit_cost(data, work, sku, one))
        weeks = abs(one.week - other.week) + (one.factory != other.factory) + (amount - moved) / amount
    return cost, amount * weeks


@step
def _set_quantity(data: ProblemData, state: State, work: Workspace, sku: Sku, at: int, quantity: float) -> float:
    if at == NONE:
        return 0.0
    state.quantity[at] = quantity
    return switch(data, state, work, sku, at) if state.is_open[at] != (quantity > 0) else 0.0


@step
def _search(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    number: int,
    effort: Effort,
    rules: LotParameters,
) -> None:
    sku, trials = data.skus[number], 0
    missed = missed_cost(work, sku)
    for _ in range(int(effort.proposals)):
        giver, less, taker, more = _propose(data, state, work, sku, rules)
        if giver == NONE and taker == NONE:
            continue
        threshold = -sku.setup * (effort.temperature * np.log(uniform(work)) + effort.tolerance)
        cost, unit_weeks = _estimate(data, state, work, sku, giver, less, taker, more)
        if cost - uniform(work) * (rules.hope * sku.scale * unit_weeks + missed * (taker != NONE)) > threshold:
            continue
        before = state.quantity[giver], state.quantity[taker]
        begin_trial(work)
        cost = _set_quantity(data, state, work, sku, giver, less) + _set_quantity(data, state, work, sku, taker, more)
        cost += strand(data, state, work, sku)[0]
        cost += balance(data, state, work, sweep, graph, number, NONE, rules)
        if threshold <= cost < inf:
            cost -= cancel_cycles(data, state, work, sweep, graph, number, effort.tolerance * sku.setup, rules)
        if cost < threshold:
            save_paths(state, work, sku, number)
        else:
            _set_quantity(data, state, work, sku, giver, before[0])
            _set_quantity(data, state, work, sku, taker, before[1])
            undo_trial(work)
        trials += 1
        if trials >= effort.trials:
            break


@step
def _give_way(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, graph: Graph, sku: Sku, make_less: bool
) -> None:
    """Where goods have no way to go: seeks paths up to the horizon, or else makes only what has one."""
    for at in range(sku.first_source, sku.end_source):
        source, slot = data.sources[at], work.slot_of[at - sku.first_source]
        state.end_week[at] = max(source.week + 1, min(data.weeks, source.last + 1))
        is_stuck = make_less and state.is_open[at] and slot < len(graph.nodes) and sweep.unsold[slot] == inf
        if is_stuck and graph.nodes[slot].excess < 0 and not source.forced:
            state.quantity[at] = _admissible(sku, source, state.quantity[at] + graph.nodes[slot].excess, False)


@inline
def _trim(data: ProblemData, state: State, work: Workspace, sweep: Sweep, sku: Sku) -> bool:
    """Drops the lots that nobody takes. Says whether there were any."""
    has_changed, at = False, work.paths[demand_count(sku)].next
    while at != NONE:
        path = work.paths[at]
        source, made = data.sources[path.source], state.quantity[path.source]
        if path.flow > 0 and not source.forced and path_cost(data, work, sweep, sku, path) > 0:
            less = _admissible(sku, source, made - path.flow, True) if path.flow < made * (1 - _ROUNDING) else 0.0
            state.quantity[path.source], has_changed = min(made, less), has_changed or less < made
        at = path.next
    return has_changed


@inline
def _top_up(data: ProblemData, state: State, work: Workspace, sweep: Sweep, graph: Graph, sku: Sku, slots: int) -> bool:
    """Gives each draw that is short its cheapest further lots, if they pay. Says whether any did."""
    has_changed, spare = False, graph.spare
    for slot in range(slots):
        spare[slot] = 0.0
    for index in range(demand_count(sku)):
        demand, short = data.demands[sku.first_demand + index], work.paths[index].flow
        if demand.use_row == NO_ROW or short <= 0:
            continue
        for slot in range(slots):
            taken = min(short, spare[slot]) if reach_of(sweep, slot, index) < inf else 0.0
            short, spare[slot] = short - taken, spare[slot] - taken
        chosen, best, quantity = NONE, 0.0, 0.0
        for slot in range(slots if short > 0 else 0):
            source, made = data.sources[sweep.source[slot]], state.quantity[sweep.source[slot]]
            if source.forced or reach_of(sweep, slot, index) == inf:
                continue
            more = _admissible(sku, source, made + max(short, 2 * _ROUNDING * _lot_size(sku, source)), True)
            served = min(short, more - made)
            cost = _cost_beyond_margin(data, work, source, made, more) + served * (
                reach_of(sweep, slot, index) - demand.missed_cost
            )
            cost += (more - made) * sweep.unit[slot] + (more - made - served) * min(sweep.unsold[slot], sku.scale)
            if served > 0 and cost < best:
                chosen, best, quantity = slot, cost, more
        if chosen != NONE:
            spare[chosen] += max(0.0, quantity - state.quantity[sweep.source[chosen]] - short)
            state.quantity[sweep.source[chosen]], has_changed = quantity, True
    return has_changed


@step
def _fit_lots_to_draws(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, graph: Graph, number: int
) -> bool:
    """A component's lots follow its parents at once, which random trials would take many rounds for."""
    sku, slots = data.skus[number], survey(data, state, work, sweep, number, 0, data.weeks, True)
    return _trim(data, state, work, sweep, sku) | _top_up(data, state, work, sweep, graph, sku, slots)


@kernel
def visit_fixed(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    numbers: Indexes,
    rounding: bool,
    effort: Effort,
    rules: LotParameters,
) -> None:
    """Gives each source its `state.quantity`, rounded if asked. Adds the loads on the shared rows to `work.load`."""
    work.used[0].family_blur = effort.family_blur
    for number in numbers:
        sku, tolerance = data.skus[number], rules.least_saving * data.skus[number].setup
        load_sku(data, state, work, number)
        follow_use(data, work, sku)
        if rounding:
            _round_quantities(data, state, work, sku, rules)
            if sku.grain > 0:
                _round_flows(data, work, sku)
        for attempt in range(int(rules.passes)):
            for at in range(sku.first_source, sku.end_source):
                _set_quantity(data, state, work, sku, at, state.quantity[at])
            strand(data, state, work, sku)
            saving = inf
            if balance(data, state, work, sweep, graph, number, NONE, rules) < inf:
                saving = reroute(data, state, work, sweep, number, tolerance, rules)
                saving += cancel_cycles(data, state, work, sweep, graph, number, tolerance, rules)
                if (
                    sku.level > 0
                    and effort.follows_draws
                    and attempt < rules.passes - 1
                    and _fit_lots_to_draws(data, state, work, sweep, graph, number)
                ):
                    saving = inf
            elif attempt < rules.passes - 1:
                _give_way(data, state, work, sweep, graph, sku, attempt > 0)
            save_paths(state, work, sku, number)
            if saving <= rules.settled * sku.setup:
                break
        if sku.end_source > sku.first_source:
            _search(data, state, work, sweep, graph, number, effort, rules)
        if effort.thorough:
            remove_slivers(data, state, work, sweep, graph, number, rules)
        count_loads(data, state, work, number)
