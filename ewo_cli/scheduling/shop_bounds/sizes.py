"""What the tasks of an item can add up to."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable
from functools import lru_cache

from ewo_cli.scheduling.instance.quantities import Size, reachable
from ewo_cli.scheduling.shop import Mode

# A quantity within this share of another is taken to equal it. The check allows a tenth as much.
ROUNDING = 1e-6
# Beyond so many steps in a mode, or ways to add tasks up, any quantity in between is taken to be possible.
MOST_STEPS = 60
MOST_TOTALS = 500


def count_of(quantity: float, size: float) -> int:
    """The fewest tasks of at most that size which make a quantity."""
    return max(1, math.ceil(quantity / size * (1 - ROUNDING))) if quantity > 0 else 0


def sizes_of(modes: Iterable[Mode]) -> frozenset[Size]:
    """Sizes that add up to the same totals as the tasks of these modes."""
    sizes: set[Size] = set()
    for mode in modes:
        # Steps of up to twice the least size add up to every larger one.
        width = min(mode.most, 2 * mode.least) - mode.least
        if mode.step and width <= MOST_STEPS * mode.step:
            sizes |= {(mode.least + k * mode.step,) * 2 for k in range(round(width / mode.step) + 1)}
        else:
            sizes.add((mode.least, mode.most))
    return frozenset(sizes)


@lru_cache(maxsize=20_000)
def totals_around(sizes: frozenset[Size], quantity: float) -> tuple[float, float]:
    """The most that tasks of these sizes can add up to below a quantity, and the least that reaches it."""
    smallest = min((least for least, _ in sizes), default=0.0)
    if quantity <= smallest:
        return 0.0, smallest if quantity > 0 else 0.0
    if smallest <= 0 or any(least <= quantity * (1 - ROUNDING) and quantity <= most for least, most in sizes):
        return quantity, quantity
    limit = quantity + smallest
    ranges = reachable(((least, min(most, max(least, limit))) for least, most in sizes), limit, MOST_TOTALS)
    if ranges is None:
        return quantity, quantity
    near = quantity * (1 - ROUNDING)
    if (place := bisect_left(ranges[:, 1].tolist(), near)) == len(ranges) or ranges[place, 0] < near:
        return quantity, quantity
    return float(ranges[place - 1, 1]), float(ranges[place, 0])
