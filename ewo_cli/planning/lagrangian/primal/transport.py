"""One SKU's flows for fixed quantities: a transportation problem, by augmenting paths and cycle cancelling.

The nodes are the open sources and a root, which stands for missed sales and for not making. On an arc, one node hands
a unit of some demand over to another. So whole quantities give whole flows.
"""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.parameters import ROOM, LotParameters
from ewo_cli.planning.lagrangian.paths import Sweep, reach_of
from ewo_cli.planning.lagrangian.primal.flows import path_cost, survey
from ewo_cli.planning.lagrangian.primal.shifts import (
    cost_at,
    direction,
    find_path,
    force_shift,
    push,
    tidy_amount,
)
from ewo_cli.planning.lagrangian.primal.workspace import State, Workspace
from ewo_cli.planning.lagrangian.records import NONE, Indexes, Path, ProblemData, Sku, demand_count
from ewo_cli.planning.lagrangian.simd import WIDTH, aligned, if_below, lesser, load, spread, store
from ewo_cli.solvers.jit import inline, step
from ewo_cli.solvers.records import Int32, Record, Rows, blank

_ROUNDING = 1e-11


class Node(Record):
    distance: float
    excess: float  # What it gives beyond its quantity.
    capacity: float
    unit: float  # The cost of a unit at its source.
    parent: Int32
    child: Int32
    changed: Int32
    first_head: Int32  # Its arcs lead to nodes in this range, and to the root.
    end_head: Int32


class Graph(NamedTuple):
    """A node is a slot of the sweep; the root is the first after them."""

    nodes: Rows[Node]
    cost: Floats  # [tail, head]: of the cheapest arc
    path: Floats  # likewise: the path that gives the unit up
    giving: Indexes  # the paths that an augmentation takes flow from
    links: Indexes  # [source of the SKU + 1]: the paths that give and take, on the way to it round a sliver's cycle
    spare: Floats  # [slot]: what is left of the lots that were added for other draws


def new_graph(data: ProblemData) -> Graph:
    sources = int((data.skus["end_source"] - data.skus["first_source"]).max(initial=0))
    nodes, links = min(ROOM.graph_nodes, sources) + 1, np.empty((sources + 1, 2), np.int32)
    arcs, paths = nodes * (nodes + WIDTH), int((data.skus["end_path"] - data.skus["first_path"]).max(initial=0))
    return Graph(blank(Node, nodes), aligned(arcs), aligned(arcs), np.empty(paths, np.int32), links, np.zeros(sources))


@inline
def _stride(root: int) -> int:
    return (root // WIDTH + 1) * WIDTH


@inline
def _tail(work: Workspace, sku: Sku, path: Path, root: int) -> int:
    return root if path.source == NONE else int(work.slot_of[np.uint64(path.source - sku.first_source)])


@inline
def _add_arcs(
    work: Workspace, sweep: Sweep, graph: Graph, root: int, tail: int, at: int, paid: float, sold: bool
) -> None:
    index, node = work.paths[at].demand, graph.nodes[tail]
    for number in range((root + WIDTH - 1) // WIDTH):
        block, arcs = sweep.blocks[number], tail * _stride(root) + number * WIDTH
        if sold and not block.first_demand <= index < block.end_demand:
            continue
        reach = load(sweep.reach, block.reaches + index * WIDTH) if sold else load(sweep.unsold, number * WIDTH)
        cost, known = reach + load(sweep.unit, number * WIDTH) - spread(paid), load(graph.cost, arcs)
        store(graph.path, arcs, if_below(cost, known, spread(float(at)), load(graph.path, arcs)))
        store(graph.cost, arcs, lesser(cost, known))
        node.first_head, node.end_head = min(node.first_head, number * WIDTH), max(node.end_head, (number + 1) * WIDTH)


@step
def _build(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, graph: Graph, number: int, barred: int
) -> int:
    """At the present marginal costs, without the arcs of the demand `barred`. Gives the root, or NONE if too large."""
    sku, root = data.skus[number], survey(data, state, work, sweep, number, 0, data.weeks, False)
    if root >= len(graph.nodes):
        return NONE
    for at in range(0, (root + 1) * _stride(root), WIDTH):
        store(graph.cost, at, spread(inf))
    for slot in range(root + 1):
        node = graph.nodes[slot]
        node.first_head, node.end_head, node.unit = root, 0, sweep.unit[slot] if slot < root else sku.cost
        node.excess = -state.quantity[sweep.source[slot]] if slot < root else 0.0
    for at in range(work.used[0].paths):
        path = work.paths[at]
        if path.flow <= 0:
            continue
        tail = _tail(work, sku, path, root)
        graph.nodes[tail].excess += path.flow if tail < root else 0.0
        if path.demand != barred:
            paid, arc = path_cost(data, work, sweep, sku, path), tail * _stride(root) + root
            _add_arcs(work, sweep, graph, root, tail, at, paid, path.demand < demand_count(sku))
            dropped = path_cost(data, work, sweep, sku, work.paths[path.demand]) - paid
            if dropped < graph.cost[arc]:
                graph.cost[arc], graph.path[arc] = dropped, at
    return root


@inline
def _leads_to(graph: Graph, ancestor: int, node: int) -> bool:
    while node != NONE and node != ancestor:
        node = graph.nodes[node].parent
    return node == ancestor


@step
def _label(graph: Graph, root: int, start: int, toll: float) -> tuple[int, int]:
    """Bellman and Ford's method on simple paths, with a `toll` on each arc.

    Without a `start`, it gives the last arc of a negative cycle, or NONE. With one, it labels the nodes from there.
    Gains then count as 0: they would lead it through every node, and split a flow at each.
    """
    for at in range(root + 1):
        node = graph.nodes[at]
        node.changed = start < 0 or start == at
        node.distance, node.parent = 0.0 if node.changed else inf, NONE
    for sweep in range(root + 2):
        busy = False
        for at in range(root + 1):
            tail = root - at if sweep % 2 else at
            node = graph.nodes[tail]
            if not node.changed:
                continue
            node.changed, busy, end = False, True, max(node.first_head, min(node.end_head, root))
            for each in range(node.first_head, end + 1):
                head = each if each < end else root
                cost = graph.cost[np.uint64(tail * _stride(root) + head)]
                if start != NONE:
                    cost = max(0.0, cost + node.unit - graph.nodes[np.uint64(head)].unit)
                distance = node.distance + cost + toll
                if distance < graph.nodes[np.uint64(head)].distance and head != tail:
                    if not _leads_to(graph, head, tail):
                        found = graph.nodes[np.uint64(head)]
                        found.distance, found.parent, found.changed = distance, tail, True
                    elif start == NONE:
                        return tail, head
        if not busy:
            break
    return NONE, NONE


@step
def _follow(
    data: ProblemData,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    number: int,
    root: int,
    start: int,
    tail: int,
    head: int,
) -> tuple[int, float, bool]:
    """Notes the pairs of paths from `start` to the arc that is given, inclusive.

    Gives their count (0 if there is no room for a path), the most that they can shift, and whether any path is new.
    """
    pairs, most, is_new = 0, inf, False
    while True:
        old = int(graph.path[tail * _stride(root) + head])
        index = work.paths[old].demand
        new = index if head == root else find_path(data, work, sweep, number, head, index)
        if new == NONE:
            return 0, 0.0, False
        work.pairs[2 * pairs], work.pairs[2 * pairs + 1] = old, new
        pairs, most, is_new = pairs + 1, min(most, work.paths[old].flow), is_new or work.paths[new].flow == 0
        if tail == start:
            return pairs, most, is_new
        tail, head = graph.nodes[tail].parent, tail


@inline
def _imbalance(state: State, sweep: Sweep, graph: Graph, sku: Sku, root: int) -> tuple[int, int]:
    """The first node that gives too much, and the nearest in time that gives too little; the root for none."""
    giver = taker = root
    for slot in range(root - 1, -1, -1):
        if abs(graph.nodes[slot].excess) <= _ROUNDING * (state.quantity[sweep.source[slot]] + sku.sliver):
            graph.nodes[slot].excess = 0.0
        giver = slot if graph.nodes[slot].excess > 0 else giver
    for slot in range(root):
        if graph.nodes[slot].excess < 0 and (taker == root or abs(slot - giver) < abs(taker - giver)):
            taker = slot
    return giver, taker


@inline
def _arc_cost(data: ProblemData, work: Workspace, sweep: Sweep, sku: Sku, path: Path, head: int, root: int) -> float:
    if head == root:
        offer = path_cost(data, work, sweep, sku, work.paths[path.demand])
    else:
        reach = reach_of(sweep, head, path.demand) if path.demand < demand_count(sku) else sweep.unsold[head]
        offer = reach + sweep.unit[head]
    return offer - path_cost(data, work, sweep, sku, path) if offer < inf else inf


@step
def _augment(
    data: ProblemData,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    number: int,
    root: int,
    taker: int,
    amount: float,
    barred: int,
    tolerance: float,
) -> tuple[float, float]:
    """Along the labelled way to `taker`, on all arcs within `tolerance` of the cheapest. Gives the amount and cost."""
    sku, count, cost = data.skus[number], 0, 0.0
    for at in range(root + 1):
        graph.nodes[at].child, graph.nodes[at].capacity = NONE, 0.0
    while graph.nodes[taker].parent != NONE:
        graph.nodes[graph.nodes[taker].parent].child = taker
        taker = graph.nodes[taker].parent
    for at in range(work.used[0].paths):
        path = work.paths[at]
        if path.flow > 0 and path.demand != barred:
            tail = _tail(work, sku, path, root)
            head = graph.nodes[tail].child
            if head != NONE:
                dearest = graph.cost[tail * _stride(root) + head] + tolerance
                if at == graph.path[tail * _stride(root) + head] or (
                    _arc_cost(data, work, sweep, sku, path, head, root) <= dearest
                ):
                    graph.nodes[tail].capacity += path.flow
                    graph.giving[count], count = at, count + 1
    for at in range(root + 1):
        amount = min(amount, graph.nodes[at].capacity) if graph.nodes[at].child != NONE else amount
    for at in range(root + 1):
        graph.nodes[at].capacity = amount
    for each in range(count):
        old = graph.giving[each]
        path = work.paths[old]
        node = graph.nodes[_tail(work, sku, path, root)]
        if node.capacity > _ROUNDING * amount:
            new = path.demand if node.child == root else find_path(data, work, sweep, number, node.child, path.demand)
            if new == NONE:
                return 0.0, inf
            moved = path.flow if path.flow <= node.capacity * (1 + _ROUNDING) else node.capacity
            node.capacity -= moved
            cost += force_shift(data, work, sku, old, new, moved)
    return amount, cost


@step
def balance(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    number: int,
    barred: int,
    rules: LotParameters,
) -> float:
    """Augments until each open source gives its quantity. Gives the cost, or inf if that fails."""
    sku, total, stalls = data.skus[number], 0.0, 0
    for _ in range(int(rules.augmentations) * (sku.end_source - sku.first_source + 1)):
        root = _build(data, state, work, sweep, graph, number, barred)
        if root == NONE:
            break
        giver, taker = _imbalance(state, sweep, graph, sku, root)
        if giver == taker:
            return total
        # Small flows could hold it up for ever. Each time that they do, shorter ways and dearer arcs may help.
        impatience = sku.scale * rules.stall_factor**stalls
        _label(graph, root, giver, rules.toll * impatience)
        if graph.nodes[taker].parent == NONE and giver != root:
            taker = root
        if graph.nodes[taker].parent == NONE or stalls > rules.most_stalls:
            break
        wanted = min(
            graph.nodes[giver].excess if giver < root else inf, -graph.nodes[taker].excess if taker < root else inf
        )
        amount, cost = _augment(data, work, sweep, graph, number, root, taker, wanted, barred, rules.tie * impatience)
        if cost == inf:
            break
        total, stalls = total + cost, 0 if amount == wanted else stalls + (amount < rules.stall * wanted)
    return inf


@step
def cancel_cycles(
    data: ProblemData,
    state: State,
    work: Workspace,
    sweep: Sweep,
    graph: Graph,
    number: int,
    tolerance: float,
    rules: LotParameters,
) -> float:
    """Those of one graph that save more than `tolerance`. Gives the saving."""
    sku, saving = data.skus[number], 0.0
    root = _build(data, state, work, sweep, graph, number, NONE)
    for _ in range(root + 1):
        tail, head = _label(graph, root, NONE, rules.cycle_toll * sku.scale)
        if tail == NONE:
            break
        pairs, most, is_new = _follow(data, work, sweep, graph, number, root, head, tail, head)
        graph.cost[tail * _stride(root) + head] = inf
        if pairs and 0 < most < inf:
            count, cost = direction(data, work, sku, pairs)
            smallest = rules.slivers * sku.sliver
            amount = tidy_amount(work, count, cost, most, smallest * is_new, smallest, sku.grain)
            if cost_at(work, count, cost, amount) < -tolerance:
                saving -= push(work, pairs, count, cost, amount)
    return saving


@step
def reroute(
    data: ProblemData, state: State, work: Workspace, sweep: Sweep, number: int, tolerance: float, rules: LotParameters
) -> float:
    """Flows take their own source's cheapest path, where that saves more than `tolerance`. Gives the saving."""
    sku, saving, smallest = data.skus[number], 0.0, rules.slivers * data.skus[number].sliver
    survey(data, state, work, sweep, number, 0, data.weeks, False)
    for at in range(demand_count(sku) + 1, work.used[0].paths):
        path = work.paths[at]
        slot = work.slot_of[path.source - sku.first_source]
        if path.flow > 0 and path.flow * _arc_cost(data, work, sweep, sku, path, slot, NONE) < -tolerance:
            work.pairs[0], work.pairs[1] = at, find_path(data, work, sweep, number, slot, path.demand)
            if work.pairs[1] != NONE and work.pairs[1] != at:
                count, cost = direction(data, work, sku, 1)
                least = smallest * (work.paths[work.pairs[1]].flow == 0)
                amount = tidy_amount(work, count, cost, path.flow, least, smallest, sku.grain)
                if cost_at(work, count, cost, amount) < -tolerance:
                    saving -= push(work, 1, count, cost, amount)
    return saving
