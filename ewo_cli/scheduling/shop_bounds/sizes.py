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


def totals_around(sizes: frozenset[Size], quantity: float) -> tuple[float, float]:
    """The most that tasks of these sizes can add up to below a quantity, and the least that reaches it."""
    smallest, near = min((least for least, _ in sizes), default=0.0), quantity * (1 - ROUNDING)
    if quantity <= smallest:
        return 0.0, smallest if quantity > 0 else 0.0
    if any(count_of(quantity, most) * least < near for least, most in sizes) or not sizes:
        return quantity, quantity
    if len(sizes) == 1:
        ((least, most),) = sizes
        return (count_of(quantity, most) - 1) * most if most < math.inf else 0.0, count_of(quantity, most) * least
    # Quantities of a like size share one table.
    starts, ends = _totals(sizes, 2.0 ** math.ceil(math.log2(quantity + smallest)))
    if (place := bisect_left(ends, near)) == len(ends) or starts[place] < near:
        return quantity, quantity
    return ends[place - 1], starts[place]


@lru_cache(maxsize=1_000)
def _totals(sizes: frozenset[Size], limit: float) -> tuple[list[float], list[float]]:
    """Where each range of totals starts and ends. There are none if they would be too many."""
    ranges = reachable(((least, min(most, max(least, limit))) for least, most in sizes), limit, MOST_TOTALS)
    return ([], []) if ranges is None else (ranges[:, 0].tolist(), ranges[:, 1].tolist())
