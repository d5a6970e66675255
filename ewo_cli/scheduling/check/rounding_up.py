"""The least total that batches of given sizes can have, where they cannot add up to a demand."""

from __future__ import annotations

import heapq
import math
from fractions import Fraction
from functools import lru_cache

Size = tuple[float, float]  # the least and the most of a batch


@lru_cache(maxsize=8192)
def least_total(wanted: float, sizes: frozenset[Size]) -> float:
    """Tries the sums of all sizes but the smallest in rising order, and tops each up with the smallest."""
    if wanted <= 0 or not sizes:
        return max(0.0, wanted)
    typed = {figure: Fraction(f"{figure:.12g}") for size in sizes for figure in (*size, wanted)}
    scale = math.lcm(*(figure.denominator for figure in typed.values()))
    (small_least, small_most), *others = sorted((int(typed[a] * scale), int(typed[b] * scale)) for a, b in sizes)
    goal, best = int(typed[wanted] * scale), math.inf
    if small_least == small_most and all(low == high for low, high in others):
        goal += -goal % math.gcd(small_most, *(high for _, high in others))  # no sum lies in between
    sums, reached, remainders = [(0, 0)], -1, set()
    while sums and best > goal and sums[0][0] < best:
        least, most = heapq.heappop(sums)
        # A sum adds nothing if it lies within an earlier one, or differs from one by whole small tanks.
        remainder = (least % small_most, most - least)
        if most <= reached or (small_least == small_most and remainder in remainders):
            continue
        reached = most
        remainders.add(remainder)
        small = max(0, -((most - goal) // small_most))
        best = min(best, max(goal, least + small * small_least))
        for low, high in others:
            heapq.heappush(sums, (least + low, most + high))
    return best / scale
