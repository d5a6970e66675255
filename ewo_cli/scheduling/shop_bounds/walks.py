"""The changeovers of each line, as a walk through its items in each period.

A node is an item in a period. The walk changes over within a period, and keeps its item from one period to the next.
It may pass through any item, and any number of times, so a detour is never dearer here than it is in the plant.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.scheduling.bounds.workload import Vector
from ewo_cli.scheduling.shop_bounds.changeovers import changeover_costs
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.flows import Flows
from ewo_cli.scheduling.shop_bounds.pegging import Lot
from ewo_cli.scheduling.shop_bounds.program import Cut, Weights

# A maximum flow takes whole numbers, so an arc that is walked once has this capacity.
UNIT = 10_000
LEAST_VIOLATION = 0.01

Indices = NDArray[np.int64]
Nodes = NDArray[np.bool_]  # whether each is in a set


def lines_alike(earliest: Earliest) -> list[list[int]]:
    """The lines that have changeovers, in groups that have the same ones."""
    groups: dict[object, list[int]] = defaultdict(list)
    has_any = {each: each.hours.any() or each.cost.any() for each in {line.transitions for line in earliest.shop.lines}}
    for k, (line, kinds) in enumerate(zip(earliest.shop.lines, earliest.lines.kinds, strict=True)):
        if kinds and has_any[line.transitions]:
            groups[line.transitions, tuple(kinds), k if line.changeover_needs else None].append(k)
    return list(groups.values())


class Walk:
    """Of some lines that are alike, which all leave from the last node.

    A changeover belongs to the period in which the next task starts.
    """

    def __init__(self, flows: Flows, lines: Sequence[int]) -> None:
        self.flows, self.lines, self.periods, program = flows, lines, len(flows.periods), flows.program
        kinds, lasts = flows.earliest.lines.kinds[lines[0]], [flows.earliest.lines.states[k][1] for k in lines]
        known = dict.fromkeys([*kinds, *(last for last in lasts if last is not None)])
        self._place, self.start = {kind: k for k, kind in enumerate(known)}, len(known) * self.periods
        # No more leaves a node than enters it.
        self._rows = [program.row(0.0) for _ in range(self.start)] + [program.row(len(lines))]
        self._arcs: list[tuple[int, int, int]] = []
        for last, count in Counter(lasts).items():
            leaving = [(program.row(count), 1.0)]
            for kind in kinds if last is None else [last]:
                self._arc(self.start, self.node(kind, 0), 0.0, count, leaving)
        for period, kind in product(range(1, self.periods), known):
            self._arc(self.node(kind, period - 1), self.node(kind, period), 0.0, len(lines), [])
        self._changeovers(kinds)
        self.tails, self.heads, self.columns = np.array(self._arcs).T

    def node(self, kind: int, period: int) -> int:
        return period * len(self._place) + self._place[kind]

    def _arc(self, tail: int, head: int, cost: float, most: float, weights: Weights) -> None:
        weights = [(self._rows[tail], 1.0), (self._rows[head], -1.0), *weights]
        self._arcs.append((tail, head, self.flows.program.amount(cost, most, weights)))

    def _changeovers(self, kinds: list[int]) -> None:
        flows, line, cells = self.flows, self.flows.shop.lines[self.lines[0]], np.ix_(list(self._place), kinds)
        costs, hours = changeover_costs(flows.shop, line, cells).tolist(), line.transitions.hours[cells].tolist()
        # By resource, and under None for the lines themselves: the rows of the hours, and the most that one takes.
        rows: dict[int | None, list[int]] = {None: self._hours()}
        longest: dict[int | None, float] = {}
        # A walk that is rid of its useless loops takes an arc at most once for each node that it reaches.
        most = len(self._place) * len(self.lines)
        for (a, before), (b, after) in product(enumerate(self._place), enumerate(kinds)):
            if before == after or costs[a][b] == np.inf:
                continue
            taken: dict[int | None, float] = {None: hours[a][b]}
            for resource, need in line.changeover_needs.get((before, after), {}).items():
                taken[resource], rows[resource] = need * hours[a][b], flows.crew(resource)
            longest |= {key: each for key, each in taken.items() if each > longest.get(key, 0.0)}
            for k in range(self.periods):
                weights = [(rows[key][k], each) for key, each in taken.items() if each]
                self._arc(self.node(before, k), self.node(after, k), costs[a][b], most, weights)
        # One changeover on each line may have begun before its period, or before now.
        for (key, each), k in product(longest.items(), range(self.periods)):
            before_it = [(rows[key][k - 1], 1.0)] if k else []
            flows.program.column(0.0, each * len(self.lines), [(rows[key][k], -1.0), *before_it])

    def _hours(self) -> list[int]:
        """The rows of the hours that the lines spare for changeovers."""
        rows = [self.flows.program.row(0.0) for _ in range(self.periods)]
        for line, (k, (start, end)) in product(self.lines, enumerate(self.flows.periods)):
            self.flows.program.column(0.0, end - start, [(rows[k], -1.0), (self.flows.line(line).open[k], 1.0)])
        return rows


class _Visit(NamedTuple):
    """The nodes at which a walk works on a lot, and the columns of the lot's shares there."""

    walk: Walk
    nodes: Indices
    columns: Indices

    def cut(self, inside: Nodes) -> Cut:
        walk, shares = self.walk, self.columns[inside[self.nodes]]
        entering = walk.columns[inside[walk.heads] & ~inside[walk.tails]]
        return Cut(np.concatenate([shares, entering]), np.repeat([1.0, -1.0], [len(shares), len(entering)]))

    def throughout(self, inside: Nodes) -> Nodes:
        """The nodes of the same items in all the lot's periods."""
        items = np.asarray(inside[:-1].reshape(self.walk.periods, -1).any(axis=0))
        periods, own = np.arange(self.walk.periods), self.nodes // len(items)
        return np.append(np.outer((own.min() <= periods) & (periods <= own.max()), items), False)


class Walks:
    """A walk enters any set of nodes at least as often as the share of an order that is made inside that set."""

    def __init__(self, flows: Flows, groups: Sequence[Sequence[int]], lots: Sequence[Lot]) -> None:
        walks, self._visits = [Walk(flows, lines) for lines in groups], list[_Visit]()
        for lot, walk in product(lots, walks):
            kind = flows.shop.items[lot.item].kind
            if shares := [(walk.node(kind, k), column) for line, k, column in lot.shares if line in walk.lines]:
                self._visits.append(_Visit(walk, *np.array(shares).T))

    def violated(self, values: Vector) -> list[Cut]:
        """For each set of nodes, the cut that is violated the most."""
        visits = [visit for visit in self._visits if values[visit.columns].sum() > LEAST_VIOLATION]
        worst: dict[tuple[Walk, bytes], tuple[float, Cut]] = {}
        for visit, narrowest in self._narrowest(visits, values) if visits else ():
            # A cut of one period alone would only move the loop to another, so a wider one is tried first.
            for inside in (visit.throughout(narrowest), narrowest):
                cut, key = visit.cut(inside), (visit.walk, inside.tobytes())
                if (violation := float(values[cut.columns] @ cut.weights)) > LEAST_VIOLATION:
                    if key not in worst or violation > worst[key][0]:
                        worst[key] = violation, cut
                    break
        return [cut for _, cut in worst.values()]

    def _narrowest(self, visits: Sequence[_Visit], values: Vector) -> Iterator[tuple[_Visit, Nodes]]:
        """The nodes behind each visit's minimum cut. One maximum flow runs through a copy of the walk for each."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        sizes = np.rint(values.clip(0.0, 2.0) * UNIT).astype(np.int32)
        walked = {walk: np.flatnonzero(sizes[walk.columns] > 0) for walk in {visit.walk for visit in visits}}
        *firsts, source = np.cumsum([0, *(visit.walk.start + 1 for visit in visits)]).tolist()
        sink, tails, heads, capacities = source + 1, [], [], []
        for (walk, nodes, columns), first in zip(visits, firsts, strict=True):
            arcs = walked[walk]
            tails += [walk.tails[arcs] + first, nodes + first, [source]]
            heads += [walk.heads[arcs] + first, np.full(len(nodes), sink), [walk.start + first]]
            capacities += [sizes[walk.columns[arcs]], sizes[columns], [2 * UNIT]]
        cells = np.concatenate(tails).astype(np.int32), np.concatenate(heads).astype(np.int32)
        graph = csr_matrix((np.concatenate(capacities).astype(np.int32), cells), shape=(sink + 1,) * 2)
        spare = (graph - maximum_flow(graph, source, sink).flow) > 0
        behind = np.zeros(sink + 1, bool)
        behind[breadth_first_order(spare.T, sink, return_predecessors=False)] = True
        for visit, first in zip(visits, firsts, strict=True):
            if (inside := behind[first : first + visit.walk.start + 1]).any() and not inside[-1]:
                yield visit, inside
