"""One source's subproblem: a continuous knapsack over the demands in its reach, between its least and its most."""

from __future__ import annotations

from math import inf

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.lagrangian.records import Source, clip
from ewo_cli.solvers.jit import inline, step


@inline
def _weighted_median(margins: Floats, quantities: Floats, count: int, amount: float, floor: float) -> float:
    """By quickselect: the margin of the last unit when the best `amount` is taken, or `floor` if there is less."""
    low, high = 0, count
    while low < high:
        pivot, above, level, cut, at, end = margins[(low + high) // 2], 0.0, 0.0, low, low, high
        while at < end:
            margin, quantity, to = margins[np.uint64(at)], quantities[np.uint64(at)], at
            if margin > pivot:
                above, to, cut = above + quantity, cut, cut + 1
            elif margin < pivot:
                end -= 1
                to = end
            else:
                level += quantity
            margins[np.uint64(at)], quantities[np.uint64(at)] = margins[np.uint64(to)], quantities[np.uint64(to)]
            margins[np.uint64(to)], quantities[np.uint64(to)] = margin, quantity
            at += margin >= pivot
        if above >= amount:
            high = cut
        elif above + level >= amount * (1 - 1e-12):
            return pivot
        else:
            amount, low = amount - above - level, end
    return floor


@step
def _gain(margins: Floats, quantities: Floats, count: int, amount: float, unsold: float) -> tuple[float, float]:
    """What the best `amount` earns, and its last unit's margin. Any number of units can earn `unsold`."""
    last = _weighted_median(margins, quantities, count, amount, unsold)
    if last == -inf:
        return -inf, 0.0
    gain = last * amount
    for at in range(count):
        gain += quantities[at] * max(0.0, margins[at] - last)
    return gain, last


@inline
def _volume_above(margins: Floats, quantities: Floats, count: int, margin: float, unsold: float) -> float:
    volume = inf if unsold > margin else 0.0
    for at in range(count):
        volume += quantities[at] * (margins[at] > margin)
    return volume


@inline
def best_quantity(
    source: Source, margins: Floats, quantities: Floats, count: int, unsold: float, overtime: float
) -> tuple[float, float, float]:
    """Gives its gain, the last unit's margin, and the quantity. Each unit above `source.regular` pays `overtime`."""
    amount = _volume_above(margins, quantities, count, 0.0, unsold)
    if amount > source.regular:
        amount = max(source.regular, _volume_above(margins, quantities, count, overtime, unsold))
    lower = upper = clip(amount, source.least, source.most)
    if source.multiple > 0:  # the gain is concave, so the best multiple is next to the best quantity
        lower = np.floor(lower / source.multiple + 1e-9) * source.multiple
        upper = lower + source.multiple * (upper > lower + 1e-9 * source.multiple)
    best = -inf, 0.0, 0.0
    for side in range(1 + (upper > lower)):
        amount = upper if side else lower
        gain, last = _gain(margins, quantities, count, amount, unsold) if amount > 0 else (0.0, 0.0)
        gain -= overtime * max(0.0, amount - source.regular)
        if gain > best[0]:
            best = gain, last, amount
    return best
