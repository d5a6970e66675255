"""The least changeovers on a set of lines, as a spanning arborescence.

An item's first task either comes first on its line, or follows an item whose first task came sooner. So the first tasks
form a tree with one root on each line, however often an item runs and whatever comes in between.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ewo_cli.scheduling.bounds.capacity import Machine, time_for
from ewo_cli.scheduling.bounds.workload import Vector, linked
from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.shop import Line, Shop
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.pools import Load
from ewo_cli.scheduling.shop_bounds.work import Work

MOST_ITEMS = 1_500
# The limit on the number of roots is priced, at so many prices.
PRICES = 10


def arborescence(roots: Vector, arcs: Matrix) -> float:
    """The cost of the cheapest one, by Edmonds's method. `arcs` go from a row to a column."""
    size = len(roots)
    into = np.column_stack([arcs.T, roots])
    np.fill_diagonal(into, np.inf)
    group, rooted, total = np.arange(size + 1), np.arange(size + 1) == size, 0.0
    for node in range(size):
        path = [] if rooted[node] else [node]
        while path:
            row = into[path[-1]]
            row[group == path[-1]] = np.inf
            source = int(row.argmin())
            total += (cost := row[source])
            row -= cost
            if rooted[source]:
                rooted |= np.isin(group, path)
                break
            if group[source] in path:
                cycle = path[path.index(group[source]) :]
                into[cycle[0]] = into[cycle].min(axis=0)
                group[np.isin(group, cycle)] = cycle[0]
                del path[len(path) - len(cycle) + 1 :]
            else:
                path.append(int(group[source]))
    return float(total)


def changeover_costs(shop: Shop, line: Line, cells: Any) -> Matrix:
    """They are infinite where the changeover is forbidden."""
    hours, cost = line.transitions.hours[cells], line.transitions.cost[cells]
    return np.where(hours < np.inf, np.minimum(hours, 1e9) * shop.costs.changeover_hour + cost, np.inf)


class Trees:
    """The items of each set of lines that share some, and the cheapest way from one to another on any of them."""

    def __init__(self, earliest: Earliest) -> None:
        self.earliest, self.shop = earliest, earliest.shop
        self.on_line: dict[int, list[int]] = defaultdict(list)
        for index, modes in enumerate(earliest.modes):
            for mode in modes:
                self.on_line[mode.line].append(index)
        self.pools = linked([frozenset(mode.line for mode in modes) for modes in earliest.modes if modes])

    def least(
        self, pool: frozenset[int], price: Callable[[Line, Any], Matrix], absent: Mapping[int, float], opening: bool
    ) -> float:
        """`absent` is what it costs to leave an item out. The changeovers from the `opening` state may count too."""
        items = sorted({index for line in pool for index in self.on_line[line]})
        if len(items) > MOST_ITEMS:
            return 0.0
        arcs, first, roots = np.full((len(items),) * 2, np.inf), np.full(len(items), np.inf), 0
        for line in pool:
            places = np.searchsorted(items, self.on_line[line])
            kinds, own = [self.shop.items[index].kind for index in self.on_line[line]], np.ix_(places, places)
            arcs[own] = np.minimum(arcs[own], price(self.shop.lines[line], np.ix_(kinds, kinds)))
            for last in (self.earliest.lines.states[line][1], *self.earliest.past.frozen_kinds(line)):
                cost = price(self.shop.lines[line], (last, kinds)) if opening and last is not None else 0.0
                first[places], roots = np.minimum(first[places], cost), roots + 1
        costs = np.unique(np.r_[0.0, arcs[arcs < np.inf], first[first < np.inf]])
        if not costs[-1]:
            return 0.0
        left_out, first = np.array([absent.get(index, 0.0) for index in items]), np.minimum(first, costs[-1])
        prices = np.unique(np.r_[costs[:: math.ceil(len(costs) / PRICES)], costs[-1], 2 * costs[-1]])
        return max(arborescence(np.minimum(left_out, first + each), arcs) - roots * each for each in prices.tolist())

    def cost(self, absent: Mapping[int, float]) -> float:
        return sum(self.least(pool, partial(changeover_costs, self.shop), absent, opening=True) for pool in self.pools)

    def dearest_way_in(self) -> dict[int, float]:
        """By item: the most that its first task can add to `cost`."""
        dearest: dict[int, float] = defaultdict(float)
        for line, items in self.on_line.items():
            kinds, last = [self.shop.items[index].kind for index in items], self.earliest.lines.states[line][1]
            costs = changeover_costs(
                self.shop, self.shop.lines[line], np.ix_(kinds if last is None else [*kinds, last], kinds)
            )
            for index, cost in zip(items, np.where(costs < np.inf, costs, 0.0).max(axis=0).tolist(), strict=True):
                dearest[index] = max(dearest[index], cost)
        return dearest

    def makespans(self, loads: list[Load]) -> Iterator[float]:
        """Of each set of lines, with its work and the hours of these changeovers."""
        for pool in self.pools:
            inside = [load for load in loads if load.starts.keys() <= pool]
            if inside and any(self.earliest.lines.has_changeovers[line] for line in pool):
                needed = dict.fromkeys((load.item for load in inside), math.inf)
                hours = self.least(pool, lambda line, cells: line.transitions.hours[cells], needed, opening=False)
                head, tail = min(load.head for load in inside), min(load.tail for load in inside)
                machines = [Machine(self.earliest.past.calendars[line], head) for line in pool]
                yield time_for(machines, hours + sum(load.hours for load in inside)) + tail


def cost_of_absence(
    trees: Trees, work: Mapping[int, Work], left: Mapping[int, float]
) -> tuple[dict[int, float], dict[int, float]]:
    """By item: what leaving it out costs. And by product that may be short: the shortage cost left per unit.

    Such a product lends part of its shortage cost to itself and to the bases that it cannot do without. `left` is what
    each has still to pack.
    """
    earliest, dearest = trees.earliest, trees.dearest_way_in()
    absent, per_unit = dict.fromkeys(work, math.inf), {}
    for product, quantity in left.items():
        worth, waiting = (earliest.shop.items[product].shortage_cost or 0.0) * quantity, [product]
        spare = worth / 10  # Little is lent, so that the bound on the shortage itself loses little.
        while waiting:
            if (index := waiting.pop()) not in absent and not earliest.past.given[index]:
                absent[index] = lent = min(spare, dearest[index])
                worth, spare = worth - lent, spare - lent
                waiting += earliest.shop.items[index].bases
        per_unit[product] = worth / quantity
    return absent, per_unit
