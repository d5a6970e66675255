"""The least cost of lateness: of each order alone, and of a few at a time in their best sequence."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ewo_cli.scheduling.bounds.workload import linked
from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.pools import latest
from ewo_cli.scheduling.shop_bounds.work import left_to_pack, work_for

GROUP_ORDERS = 7
MOST_SUBSETS = 300


class OpenOrder(NamedTuple):
    due: float
    product: int
    left: float  # to pack until it is done
    late_cost: float
    alone: float  # when it can be done with the plant to itself

    def cost(self, done: float = 0.0) -> float:
        return self.late_cost * max(0.0, max(done, self.alone) - self.due)


def past_lateness(earliest: Earliest) -> float:
    """Of the orders that the fixed packs cover."""
    return sum(
        order.late_cost * max(0.0, earliest.past.done_at(index, order.through) - order.due)
        for index in earliest.past.packed
        for order in earliest.shop.items[index].orders
        if order.due < earliest.past.now and not left_to_pack(earliest, index, order.through)
    )


def open_orders(earliest: Earliest) -> list[OpenOrder]:
    """Those that can be late, of the products that may not be short."""
    return [
        OpenOrder(order.due, index, left, order.late_cost, earliest.made(index, left, item.done_with_surplus).time)
        for index, item in enumerate(earliest.shop.items)
        for order in (item.orders if item.shortage_cost is None else ())
        if order.late_cost and order.due < earliest.shop.horizon
        if (left := left_to_pack(earliest, index, order.through))
    ]


def sequenced_lateness(earliest: Earliest, orders: Sequence[OpenOrder], over: Callable[[], bool]) -> float:
    """The groups that are due first are sequenced, for as long as the work allows."""
    total, sequencer = sum(order.cost() for order in orders), _Sequencer(earliest)
    for group in sorted(_groups(earliest, orders)):
        if len(sequencer.done) > MOST_SUBSETS or over():
            break
        total += sequencer.least_cost(tuple(group)) - sum(order.cost() for order in group)
    return total


def _groups(earliest: Earliest, orders: Sequence[OpenOrder]) -> Iterator[list[OpenOrder]]:
    """Of orders that are due one after another, and share their packers if there are many."""
    packers = [frozenset(mode.line for mode in earliest.modes[order.product]) for order in orders]
    for pool in linked(packers) if len(orders) > GROUP_ORDERS else [frozenset[int]().union(*packers)]:
        own = sorted(order for order, lines in zip(orders, packers, strict=True) if lines <= pool)
        yield from (own[first : first + GROUP_ORDERS] for first in range(0, len(own), GROUP_ORDERS))


class _Sequencer:
    """The last order of any subset is done no sooner than the work of them all can be."""

    def __init__(self, earliest: Earliest) -> None:
        self.earliest, self.done = earliest, dict[tuple[OpenOrder, ...], float]()
        self._least: dict[tuple[OpenOrder, ...], float] = {(): 0.0}

    def least_cost(self, orders: tuple[OpenOrder, ...]) -> float:
        if orders not in self._least:
            done, least, alone = self._done(orders), math.inf, sum(order.cost() for order in orders)
            for k in sorted(range(len(orders)), key=lambda k: orders[k].cost(done) - orders[k].cost()):
                if alone + orders[k].cost(done) - orders[k].cost() < least * (1 - 1e-9):
                    least = min(least, orders[k].cost(done) + self.least_cost(orders[:k] + orders[k + 1 :]))
            self._least[orders] = least
        return self._least[orders]

    def _done(self, orders: tuple[OpenOrder, ...]) -> float:
        wanted: dict[int, float] = defaultdict(float)
        for order in orders:
            wanted[order.product] = max(wanted[order.product], order.left)
        self.done[orders] = latest(self.earliest, work_for(self.earliest, wanted, whole=False))
        return self.done[orders]
