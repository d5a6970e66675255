"""The grid: the largest steps of time and quantity in which a plant's figures can be counted."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ewo_cli.scheduling.instance.quantities import is_whole
from ewo_cli.scheduling.shop import Item, Shop

_MOST_TICKS = 20_000  # in the horizon
_MOST_GRAINS = 10_000  # in all that may be made of a product
_MOST_BASE_GRAINS = 1_000_000  # A base has more, since the amounts of recipes are seldom round.


def common_grain(figures: Iterable[float], finest: float) -> float:
    """Gives their greatest common divisor. If that is too fine, it gives a fine divisor of as many as it can."""
    grain, is_exact = 0.0, True
    for figure in (abs(each) for each in figures if finest <= abs(each) < math.inf):
        grain = grain or figure
        ratio = Fraction(figure / grain).limit_denominator(max(1, int(grain / finest * (1 + 1e-9))))
        if math.isclose(ratio, figure / grain, rel_tol=1e-9):
            grain /= ratio.denominator
        else:
            is_exact = False
    return (grain if is_exact else grain / max(1, int(grain / finest))) or finest


class Grid:
    """`limits` gives the most that is worth making of each item. The grains are divided by `fineness`."""

    def __init__(self, shop: Shop, limits: list[float], fineness: int) -> None:
        self._shop, finest = shop, shop.horizon / _MOST_TICKS
        self._beat = common_grain(self._hours(), finest)
        self.grains = [0.0] * len(shop.items)
        for index in reversed(shop.upstream_first):
            item, limit = shop.items[index], limits[index] or 1.0
            if not item.is_product:
                drawn = (
                    grain * user.bases.get(index, 0.0) for user, grain in zip(shop.items, self.grains, strict=True)
                )
                grain = common_grain([*drawn, *self._sizes(index)], limit / _MOST_BASE_GRAINS)
            elif item.in_whole_units:
                sizes = [size / fineness for size in self._sizes(index) if size < math.inf]
                grain = math.gcd(*(round(size) if is_whole(size) else 1 for size in sizes)) or 1
            else:
                grain = common_grain(self._sizes(index), limit / _MOST_GRAINS) / fineness
            self.grains[index] = grain
        paces = (m.pace * grain for item, grain in zip(shop.items, self.grains, strict=True) for m in item.modes)
        self.tick = common_grain([self._beat / fineness, *(max(pace, finest) for pace in paces if pace)], finest)

    def _sizes(self, index: int) -> Iterator[float]:
        """Gives the quantities of an item at which something changes, for itself or for what goes into it."""
        shop, item = self._shop, self._shop.items[index]
        yield from (item.demand, *(order.through for order in item.orders), item.most, item.closing_stock)
        yield from (size for mode in item.modes for size in (mode.least, mode.most, mode.step))
        yield from (size for k in item.tanks for size in (shop.tanks[k].capacity, shop.tanks[k].least))
        yield from (batch.quantity for batch in shop.opening if batch.item == index)
        yield from (size / amount for base, amount in item.bases.items() for size in self._sizes(base))
        for material, amount in item.materials.items():
            yield from (quantity / amount for _, quantity in shop.materials[material].deliveries)
        yield from (self._beat / mode.pace for mode in item.modes if mode.pace)

    def _hours(self) -> Iterator[float]:
        shop = self._shop
        yield from (shop.horizon, shop.max_wait, *(batch.ready for batch in shop.opening))
        for line in shop.lines:
            yield from (line.clean_every, line.clean_hours, line.cleaned_at, line.min_run)
            yield from np.unique(line.transitions.hours).tolist()
        yield from (tank.clean_hours for tank in shop.tanks)
        calendars = [line.calendar for line in shop.lines] + [tank.calendar for tank in shop.tanks]
        yield from (time for calendar in calendars for span in calendar.closed for time in span)
        yield from (time for resource in shop.resources for time, _ in resource.steps)
        yield from (time for material in shop.materials for time, _ in material.deliveries)
        yield from (hours for item in shop.items for hours in _hours_of(item))


def _hours_of(item: Item) -> Iterator[float]:
    yield from (item.release, item.ageing, item.max_hold, *(mode.fixed or 0.0 for mode in item.modes))
    yield from (time for span in item.ageing_closed for time in span)
    yield from (time for order in item.orders for time in (order.due, order.release))
