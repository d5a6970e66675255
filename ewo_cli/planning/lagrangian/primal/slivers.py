"""Rids an SKU's flows of slivers, while each source goes on giving its fixed quantity."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.lagrangian.parameters import LotParameters
from ewo_cli.planning.lagrangian.paths import Sweep
from ewo_cli.planning.lagrangian.primal.shifts import cost_at, direction, force_shift, push
from ewo_cli.planning.lagrangian.primal.transport import Graph, balance
from ewo_cli.planning.lagrangian.primal.workspace import State, Workspace, begin_trial, save_paths, undo_trial
from ewo_cli.planning.lagrangian.records import NONE, ProblemData, Sku
from ewo_cli.solvers.jit import inline, step

_ROUNDING = 1e-7


@step
def largest_path(work: Workspace, index: int, but: int) -> int:
    best, at = NONE, index
    while at != NONE:
        if at != but and (best == NONE or work.paths[at].flow > work.paths[best].flow):
            best = at
        at = work.paths[at].next
    return best


@step
def _slivers(work: Workspace, sku: Sku, skipped: int) -> tuple[int, int]:
    """Their count, and the first after `skipped` of them. A whole demand is none, however small."""
    count, found = 0, NONE
    for at in range(work.used[0].paths):
        if 0 < work.paths[at].flow < sku.sliver * (1 - _ROUNDING):
            other = largest_path(work, work.paths[at].demand, at)
            if other != NONE and work.paths[other].flow > 0:
                found, count = at if count == skipped else found, count + 1
    return count, found


@inline
def _node(work: Workspace, sku: Sku, at: int) -> int:
    """0 stands for no source."""
    return 0 if work.paths[at].source == NONE else work.paths[at].source - sku.first_source + 1


@inline
def _find_cycle(work: Workspace, graph: Graph, sku: Sku, sliver: int) -> int:
    """Notes pairs of paths in use that empty the sliver and change no quantity. Gives their count, or 0."""
    amount, goal, links, grown = work.paths[sliver].flow, _node(work, sku, sliver), graph.links, True
    for node in range(sku.end_source - sku.first_source + 1):
        links[node, 0] = NONE
    while grown and links[goal, 0] == NONE:
        grown = False
        for giver in range(work.used[0].paths):
            if giver == sliver or (
                work.paths[giver].flow >= sku.sliver + amount and links[_node(work, sku, giver), 0] != NONE
            ):
                taker = work.paths[giver].demand
                while taker != NONE:
                    node = _node(work, sku, taker)
                    if work.paths[taker].flow > 0 and taker != sliver and links[node, 0] == NONE:
                        links[node, 0], links[node, 1], grown = giver, taker, True
                    taker = work.paths[taker].next
    pairs, node = 0, goal
    while links[goal, 0] != NONE and (pairs == 0 or work.pairs[2 * pairs - 2] != sliver):
        work.pairs[2 * pairs], work.pairs[2 * pairs + 1] = links[node, 0], links[node, 1]
        pairs, node = pairs + 1, _node(work, sku, links[node, 0])
    return pairs


@inline
def _empty(data: ProblemData, work: Workspace, graph: Graph, sku: Sku, at: int, most_cost: float) -> bool:
    pairs, amount = _find_cycle(work, graph, sku, at), work.paths[at].flow
    if pairs == 0:
        return False
    count, cost = direction(data, work, sku, pairs)
    if cost_at(work, count, cost, amount) >= most_cost:
        return False
    push(work, pairs, count, cost, amount)
    return True


@step
def remove_slivers(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, graph: Graph, number: int, rules: LotParameters
) -> None:
    """Each is emptied around a cycle of paths in use. Or else it is enlarged, and other demands make up for it."""
    sku, failures = data.skus[number], 0
    most_cost = rules.sliver_cost * sku.setup
    while failures < rules.sliver_failures:
        count, at = _slivers(work, sku, failures // int(rules.sliver_sizes))
        if at == NONE:
            break
        if failures % int(rules.sliver_sizes) == 0 and _empty(data, work, graph, sku, at, most_cost):
            continue
        index, amount = work.paths[at].demand, rules.slivers ** (1 + failures % int(rules.sliver_sizes)) * sku.sliver
        other = largest_path(work, index, at)
        amount = min(np.ceil(amount) if sku.grain > 0 else amount, work.paths[other].flow)
        begin_trial(work)
        cost = force_shift(data, work, sku, other, at, amount)
        cost += balance(data, state, work, sweep, graph, number, index, rules)
        if cost < most_cost and _slivers(work, sku, 0)[0] < count:
            save_paths(state, work, sku, number)
            failures -= failures % int(rules.sliver_sizes)
        else:
            undo_trial(work)
            failures += 1
    save_paths(state, work, sku, number)
