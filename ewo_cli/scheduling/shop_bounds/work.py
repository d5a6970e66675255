"""The work on every stage that some quantities of products need, and what must still follow each part of it."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.shop import Item, Mode
from ewo_cli.scheduling.shop_bounds.earliest import Earliest, top_rate
from ewo_cli.scheduling.shop_bounds.sizes import ROUNDING, count_of, totals_around


@dataclass
class Work:
    """The first tasks of an item, in the order of their ends, that add up to what is needed."""

    item: int
    needed: float
    quantity: float  # rounded up to what tasks can add up to, if they must be whole
    whole: bool
    count: int  # the fewest tasks
    tail: float = 0.0  # from the end of the last one until the products are packed
    drawing: float = 0.0  # the hours for which its batches are drawn on, in all
    after_drawing: float = 0.0  # from the end of the last draw until the products are packed

    def hours(self, modes: tuple[Mode, ...]) -> float:
        """The least in any mix of these modes."""
        by_count = self.count * min(m.fixed or 0.0 for m in modes) + self.quantity * min(m.pace for m in modes)
        return max(by_count, self.quantity / max(map(top_rate, modes)))


def required(earliest: Earliest) -> dict[int, float]:
    """What is left to pack of each product that may not be short."""
    products = ((k, item) for k, item in enumerate(earliest.shop.items) if item.is_product)
    left = {k: left_to_pack(earliest, k, item.demand) for k, item in products if item.shortage_cost is None}
    for index, item in enumerate(earliest.shop.items):
        if item.private and earliest.past.is_empty and earliest.past.given[index]:
            owner = earliest.users[index][0][0]  # Its opening batches are packed whole, even beyond its demand.
            if owner in left:
                left[owner] = max(left[owner], sum(batch.left for batch in earliest.past.given[index]))
    return {index: quantity for index, quantity in left.items() if quantity}


def left_to_pack(earliest: Earliest, product: int, through: float) -> float:
    packed = earliest.past.packed.get(product, 0.0)
    return through - packed if more(through * (1 - ROUNDING), packed) else 0.0


def hard_closing_stock(item: Item) -> float:
    return item.closing_stock if item.shortfall_cost is None else 0.0


def work_for(
    earliest: Earliest, wanted: Mapping[int, float], whole: bool = True, closing: bool = False
) -> dict[int, Work]:
    """By item, each before its ingredients. With the `closing` stock, the tails are not to be used."""
    shop, found = earliest.shop, dict[int, Work]()
    asked = defaultdict(float, wanted)
    for index in (k for k, item in enumerate(shop.items) if hard_closing_stock(item)) if closing else ():
        asked[index] += shop.items[index].closing_stock
    waiting = [(-earliest.rank[index], index) for index in asked]
    heapq.heapify(waiting)
    while waiting:
        index = heapq.heappop(waiting)[1]
        item = shop.items[index]
        if not (needed := _to_make(earliest, index, asked[index], closing)):
            continue
        is_whole = whole or not item.is_product or item.done_with_surplus
        needed = _with_surplus(earliest, item, needed) if is_whole else needed
        before, total = totals_around(earliest.sizes[index], needed)
        quantity = total if is_whole else needed
        found[index] = work = Work(index, needed, quantity, is_whole, count_of(quantity, earliest.largest[index]))
        if not item.is_product:
            _add_tails(earliest, work, needed - before, found)
        for base, share in item.bases.items():
            if base not in asked:
                heapq.heappush(waiting, (-earliest.rank[base], base))
            asked[base] += quantity * share
    return found


def _to_make(earliest: Earliest, index: int, asked: float, closing: bool) -> float:
    item, given = earliest.shop.items[index], earliest.past.given[index]
    short = [(asked, sum(batch.left for batch in given))]
    if closing and hard_closing_stock(item):
        short.append((item.closing_stock, fresh_at_the_horizon(earliest, index)))
    return max(wanted - held if wanted * (1 - ROUNDING) > held else 0.0 for wanted, held in short)


def fresh_at_the_horizon(earliest: Earliest, index: int) -> float:
    """Of the given batches."""
    return sum(batch.left for batch in earliest.past.fresh_at(index, earliest.shop.horizon))


def room_for(earliest: Earliest, index: int) -> dict[int, float]:
    """The most of a base that each of its tanks, or else each of its lines, can hold. Tanks follow the lines."""
    shop, item = earliest.shop, earliest.shop.items[index]
    given = max((batch.left for batch in earliest.past.given[index]), default=0.0)
    if item.storage == "line":
        lines = {mode.line for mode in item.modes} | {
            b.line for b in shop.opening if b.item == index and b.line is not None
        }
        return {line: max([given, *(m.most for m in earliest.modes[index] if m.line == line)]) for line in lines}
    room: dict[int, float] = defaultdict(float)
    for k in item.tanks:
        sizes = (mode.most for mode in earliest.modes[index] if mode.line in shop.tanks[k].lines)
        room[len(shop.lines) + k] = min(shop.tanks[k].capacity, max(sizes, default=0.0))
    for batch in (batch for batch in earliest.past.given[index] if batch.tank is not None):
        place = len(shop.lines) + (batch.tank or 0)
        room[place] = max(room[place], batch.left)
    return dict(room)


def _with_surplus(earliest: Earliest, item: Item, needed: float) -> float:
    """A product that is its own base is packed in whole batches."""
    for base in (base for base in item.bases if earliest.shop.items[base].private and earliest.past.is_empty):
        held = sum(batch.left for batch in earliest.past.given[base])
        if more(needed * (1 - ROUNDING), held):
            return held + totals_around(earliest.sizes[base], needed - held)[1]
    return needed


def _add_tails(earliest: Earliest, work: Work, rest: float, found: Mapping[int, Work]) -> None:
    """At least the `rest` is drawn from its last batch or a later one."""
    drawn: dict[int, float] = defaultdict(float)  # by line: the most that it uses up in an hour
    users, at_once = [], False
    for user, share in earliest.users[work.item]:
        if user in found and (modes := earliest.modes[user]):
            shortest = min(mode.hours(mode.least * found[user].whole) for mode in modes)
            is_vessel = [mode.fixed is not None for mode in modes]
            users.append((shortest, found[user].tail, shortest * all(is_vessel)))
            at_once = at_once or any(is_vessel)
            for mode in modes:
                drawn[mode.line] = max(drawn[mode.line], share * top_rate(mode))
    if users:
        rate, ageing = math.fsum(drawn.values()), earliest.shop.items[work.item].ageing
        last = min(shortest + tail for shortest, tail, _ in users)
        work.tail = ageing + max(last, rest / rate + min(tail for _, tail, _ in users))
        work.drawing = 0.0 if at_once else work.needed / rate
        work.after_drawing = min(tail + loaded for _, tail, loaded in users)
