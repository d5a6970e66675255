"""One line's jobs in some order, each a changeover after the one before."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ewo_cli.scheduling.cp.slots import Activity, Slots, Var
from ewo_cli.scheduling.problem import Unit
from ewo_cli.solvers.circuit import add_circuit


@dataclass(frozen=True, eq=False)
class Node:
    """A batch, a pack or a whole campaign that the line may run, in the line's open hours."""

    item: int
    used: Var
    start: Var
    size: Var
    end: Var
    shortest: float  # hours
    chain: object  # nodes of one chain run in the order of their ranks
    rank: int
    activity: Activity | None = None  # None for a campaign


@dataclass(frozen=True, eq=False)
class Succession:
    """One node may directly follow another, or be the line's first."""

    before: Node | None
    after: Node
    happens: Var
    materials: tuple[int, int] | None  # None if the line has run nothing yet


def _cannot_follow(before: Node, after: Node) -> bool:
    return before is after or (before.chain == after.chain and after.rank < before.rank)


def sequence(model: Slots, unit: Unit, nodes: Sequence[Node], explicit: bool, counted: bool) -> list[Succession]:
    """Gives the successions if they must be `explicit`, if they take time that is `counted`, or if it needs them."""
    cp = model.cp
    cp.add_no_overlap(cp.new_optional_interval_var(n.start, n.size, n.end, n.used, "") for n in nodes)
    shortest = {node.item: min(n.shortest for n in nodes if n.item == node.item) for node in nodes}
    items = list(shortest)
    hours = np.vstack([unit.changeover[np.ix_(items, items)], [unit.hours(unit.last, item) for item in items]])
    if not (explicit or hours.any()):
        return []
    bridged = (hours[:, via, None] + shortest[item] + hours[via] for via, item in enumerate(items))
    if explicit or counted or np.isinf(hours).any() or any((detour < hours - 1e-9).any() for detour in bridged):
        return _in_a_circuit(model, unit, nodes)
    _in_pairs(model, unit, nodes)
    return []


def _opening(model: Slots, unit: Unit, node: Node) -> int:
    return model.grid.down(unit.calendar.open_by(unit.free_at) + unit.hours(unit.last, node.item))


def _in_a_circuit(model: Slots, unit: Unit, nodes: Sequence[Node]) -> list[Succession]:
    depot, arcs = len(nodes), []
    for b, after in enumerate(nodes):
        arcs += [(b, depot)] + [(depot, b)] * (unit.hours(unit.last, after.item) < math.inf)
        possible = (a for a, before in enumerate(nodes) if not _cannot_follow(before, after))
        arcs += [(a, b) for a in possible if unit.hours(nodes[a].item, after.item) < math.inf]
    successions = []
    for (a, b), happens in add_circuit(model.cp, arcs, [node.used for node in nodes]).items():
        if a == depot:
            model.require(nodes[b].start >= _opening(model, unit, nodes[b]), happens)
            materials = None if unit.last is None else (unit.last, nodes[b].item)
            successions.append(Succession(None, nodes[b], happens, materials))
        elif b != depot:
            before, after = nodes[a], nodes[b]
            model.require(after.start >= before.end + model.grid.down(unit.hours(before.item, after.item)), happens)
            successions.append(Succession(before, after, happens, (before.item, after.item)))
    return successions


def _in_pairs(model: Slots, unit: Unit, nodes: Sequence[Node]) -> None:
    """Enough where no batch in between can shorten a changeover, and much faster to search."""

    def precedes(before: Node, after: Node, *conditions: Var) -> None:
        gap = model.grid.down(unit.hours(before.item, after.item))
        model.require(after.start >= before.end + gap, before.used, after.used, *conditions)

    order: dict[tuple[Node, Node], Var] = {}
    for node in nodes:
        model.require(node.start >= _opening(model, unit, node), node.used)
    for a, b in combinations(nodes, 2):
        if a.chain == b.chain:
            precedes(*((a, b) if a.rank < b.rank else (b, a)))
        else:
            order[a, b] = model.flag()
            order[b, a] = ~order[a, b]
            precedes(a, b, order[a, b])
            precedes(b, a, order[b, a])
    sure = {(node.chain, node.rank): node for node in nodes if node.used is model.always}
    for (a, b), first in order.items():
        if a.used is model.always and b.used is model.always and (later := sure.get((b.chain, b.rank + 1))):
            model.cp.add_implication(first, order[a, later])
