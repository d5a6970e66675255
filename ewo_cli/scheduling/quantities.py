"""Rules 2 and 8: how large a batch may be, and what a product's batches must add up to."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.instance import Plant

MAX_SUMS = 200_000


@lru_cache(maxsize=4096)
def exact(quantity: float) -> Fraction:
    """The decimal that the user typed, so that three tanks of 0.1 make 0.3."""
    return Fraction(f"{quantity:.12g}")


def more(quantity: float, limit: float) -> bool:
    """Whether a quantity passes a limit by more than rounding."""
    return quantity > limit + 1e-7 * abs(limit) + 1e-12


def least_batch(plant: Plant, capacity: float, demand: float) -> float:
    return capacity if plant.full_tanks else min(plant.min_fill * capacity, demand)


def whole_tanks(wanted: Fraction, capacities: Iterable[float]) -> dict[float, int]:
    """How many tanks of each size give the smallest total that is at least `wanted`."""
    sizes = sorted(set(capacities))
    step = common_step(sizes)
    goal = math.ceil(wanted / step)
    smallest, *larger = (int(exact(size) / step) for size in sizes)
    # Sums of the larger tanks, in rising order. One that differs from an earlier sum by small tanks adds nothing.
    sums, remainders = [(0, (0,) * len(larger))], set()
    best = math.inf
    counts: tuple[int, ...] = ()
    while sums and best > goal:
        total, used = heapq.heappop(sums)
        if total % smallest in remainders or total >= best:
            continue
        remainders.add(total % smallest)
        if len(remainders) > MAX_SUMS:
            raise InputError("tanks: the capacities add up in too many different ways. Round them to fewer digits.")
        small = max(0, -((total - goal) // smallest))
        if total + small * smallest < best:
            best, counts = total + small * smallest, (small, *used)
        for k, size in enumerate(larger):
            heapq.heappush(sums, (total + size, (*used[:k], used[k] + 1, *used[k + 1 :])))
    return dict(zip(sizes, counts, strict=True))


def sum_of(tanks: dict[float, int]) -> Fraction:
    return sum((exact(size) * count for size, count in tanks.items()), Fraction(0))


def totals(plant: Plant) -> dict[str, float]:
    """What each product's batches, opening stock included, add up to; under `output`, at most."""
    stock: dict[str, Fraction] = defaultdict(Fraction)
    for row in plant.stock:
        stock[row.product] += exact(row.quantity)
    result = {}
    for product in plant.products:
        name = product.product
        capacities = {tank.capacity for tank in plant.tanks if tank.takes(name)}
        rest = max(Fraction(0), exact(product.demand) - stock[name])
        if rest and capacities and plant.objective != "output":
            if plant.full_tanks:
                rest = sum_of(whole_tanks(rest, capacities))
            elif stock[name]:
                rest = max(rest, exact(least_batch(plant, min(capacities), product.demand)))
        result[name] = float(stock[name] + rest)
    return result


def amount(quantity: float) -> str:
    """A quantity in a message."""
    return f"{quantity:,.10g}"


def common_step(quantities: Iterable[float]) -> Fraction:
    """The largest quantity of which all of these are whole multiples."""
    fractions = [exact(quantity) for quantity in quantities]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return Fraction(math.gcd(*(int(fraction * denominator) for fraction in fractions)), denominator)
