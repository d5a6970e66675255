"""What a product that may be short must lose, even with the plant to itself."""

from __future__ import annotations

import heapq
import math
from functools import cache

from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.pools import latest
from ewo_cli.scheduling.shop_bounds.work import left_to_pack, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE

# In a plant of up to so many items, a product's time also counts the lines, tanks and crews that its stages share.
MOST_POOLED_ITEMS = 40
HALVINGS = 24


def _done_at(earliest: Earliest, product: int, quantity: float, whole: bool) -> float:
    whole = whole or earliest.shop.items[product].done_with_surplus
    if len(earliest.shop.items) <= MOST_POOLED_ITEMS:
        return latest(earliest, work_for(earliest, {product: quantity}, whole))
    return earliest.made(product, quantity, whole).time


def most_packed(earliest: Earliest, product: int, wanted: float) -> float:
    """Of what is wanted. An order that cannot be filled by its hard due time is the last that gets anything."""
    shop, before = earliest.shop, 0.0
    wanted = _most_by(earliest, product, wanted, shop.horizon, whole=True)
    for order in () if shop.soft_due else shop.items[product].orders:
        left = left_to_pack(earliest, product, order.through)
        if before < left and before < wanted and order.due < shop.horizon:
            in_time = _most_by(earliest, product, min(wanted, left), order.due, whole=False)
            # The orders before it may be due later, if they have priority.
            wanted = max(before, in_time) if in_time < min(wanted, left) else wanted
        before = left
    return wanted


def _most_by(earliest: Earliest, product: int, wanted: float, time: float, whole: bool) -> float:
    def fits(quantity: float) -> bool:
        return _done_at(earliest, product, quantity, whole) <= time + 2 * TIME_TOLERANCE

    low, high = 0.0, wanted
    for _ in range(0 if fits(wanted) else HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    return high


def short_or_late(earliest: Earliest, product: int, wanted: float, most: float, shortage_cost: float) -> float:
    """The least cost of both together. A range of quantities is as short as its top, and as late as its bottom."""
    orders = earliest.shop.items[product].orders
    lefts = [0.0, *(left_to_pack(earliest, product, order.through) for order in orders)]

    @cache
    def lateness(quantity: float) -> float:
        return sum(
            order.late_cost * max(0.0, _done_at(earliest, product, min(quantity, left), False) - order.due)
            for order, before, left in zip(orders, lefts, lefts[1:], strict=False)
            if before < min(quantity, left) and order.late_cost and order.due < math.inf
        )

    ranges = [(shortage_cost * (wanted - most), 0.0, most)]
    for _ in range(2 * HALVINGS if lateness(most) else 0):
        _, low, high = heapq.heappop(ranges)
        for bottom, top in ((low, (low + high) / 2), ((low + high) / 2, high)):
            heapq.heappush(ranges, (lateness(bottom) + shortage_cost * (wanted - top), bottom, top))
    return ranges[0][0]
