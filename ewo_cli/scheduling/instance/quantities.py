"""How large a batch may be, and what a product's batches must add up to."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.recipes import bases_in, just_packed
from ewo_cli.scheduling.instance.schema import PlantTables, Tank

MAX_SUMS = 200_000
_TOO_MANY_SUMS = "tanks: the capacities add up in too many different ways. Round them to fewer digits."

# The least and the most that a batch can be.
Size = tuple[float, float]


@lru_cache(maxsize=4096)
def exact(quantity: float) -> Fraction:
    """The decimal that the user typed, so that three tanks of 0.1 make 0.3."""
    return Fraction(f"{quantity:.12g}")


def more(quantity: float, limit: float) -> bool:
    """Whether a quantity passes a limit by more than rounding."""
    return quantity > limit + 1e-7 * abs(limit) + 1e-12


def is_whole(quantity: float) -> bool:
    return abs(quantity - round(quantity)) <= 1e-6


def least_batch(plant: PlantTables, tank: Tank, demand: float = math.inf) -> float:
    """A product that is its own base may have its whole `demand` in one smaller batch."""
    share = plant.min_fill if tank.min_fill is None else tank.min_fill
    return tank.capacity if plant.full_tanks else min(share * tank.capacity, demand)


def reachable(sizes: Iterable[Size], limit: float, most_ranges: int = MAX_SUMS) -> NDArray[np.float64] | None:
    """The totals from 0 to `limit` that batches of these sizes add up to, as ranges in order. None if too many."""
    ranges = np.zeros((1, 2))
    for least, most in sorted(set(sizes)):
        # Adding 1, 2, 4 … batches of a size covers any number of them.
        count = 1
        while count * least <= limit * (1 + 1e-9) and count * most <= 2 * limit + most:
            ranges = np.concatenate([ranges, ranges + np.array([least, most]) * count])
            ranges = ranges[np.argsort(ranges[:, 0], kind="stable")]
            ranges = ranges[ranges[:, 0] <= limit * (1 + 1e-9)]
            ends = np.maximum.accumulate(ranges[:, 1])
            firsts = np.flatnonzero(np.r_[True, ranges[1:, 0] > ends[:-1] * (1 + 1e-11)])
            ranges = np.column_stack([ranges[firsts, 0], ends[np.r_[firsts[1:], len(ends)] - 1]])
            if len(ranges) > most_ranges:
                return None
            count *= 2
    return ranges


@lru_cache(maxsize=4096)
def _least_total(wanted: Fraction, sizes: frozenset[Size]) -> Fraction:
    if all(least == most for least, most in sizes):
        return sum_of(whole_tanks(wanted, (most for _, most in sizes)))
    ranges = reachable(sizes, float(wanted) + max(least for least, _ in sizes))
    if ranges is None:
        raise InputError(_TOO_MANY_SUMS)
    least = next(least for least, most in ranges if not more(float(wanted), most))
    return exact(least) if more(least, float(wanted)) else wanted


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
            raise InputError(_TOO_MANY_SUMS)
        small = max(0, -((total - goal) // smallest))
        if total + small * smallest < best:
            best, counts = total + small * smallest, (small, *used)
        for k, size in enumerate(larger):
            heapq.heappush(sums, (total + size, (*used[:k], used[k] + 1, *used[k + 1 :])))
    return dict(zip(sizes, counts, strict=True))


def sum_of(tanks: dict[float, int]) -> Fraction:
    return sum((exact(size) * count for size, count in tanks.items()), Fraction(0))


def lines_of(plant: PlantTables) -> dict[tuple[str, str], dict[str, float]]:
    """For a material and a stage: the lines that can run it, and their rates. An empty rate is infinite."""
    stage = dict(zip(plant.lines.column("line"), plant.lines.column("stage"), strict=True))
    rates: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
    for line, material, rate in zip(*map(plant.rates.column, ("line", "product", "rate")), strict=True):
        rates[material, stage[line]][line] = rate or math.inf
    return rates


def tanks_between(plant: PlantTables, routes: Iterable[tuple[str, str]]) -> dict[tuple[str, str], list[Tank]]:
    """For a base and what draws on it: the tanks that take the base, and that piping does not cut off from the two."""
    lines, own = lines_of(plant), plant.own_bases
    elsewhere = {row.base for row in plant.bases if row.storage != "tank"}

    def running(name: str, stage: str) -> set[str]:
        return {line for each in ([stage] if name in own else ["mix", "pack"]) for line in lines[name, each]}

    found = {}
    for base, user in routes:
        fillers, drawers = running(base, "mix"), running(user, "pack")
        found[base, user] = [
            tank
            for tank in (() if base in elsewhere else plant.tanks)
            if tank.takes(base)
            and (not tank.mixers or not fillers.isdisjoint(tank.mixers))
            and (not tank.packers or not drawers.isdisjoint(tank.packers))
        ]
    return found


def usable_tanks(plant: PlantTables) -> dict[str, list[Tank]]:
    """For each product: the tanks from which it can draw itself or one of its bases."""
    direct, own = bases_in(plant), plant.own_bases
    routes = [
        (base, name) for name in plant.products.column("product") for base in ([name] if name in own else direct[name])
    ]
    usable: dict[str, dict[str, Tank]] = {name: {} for name in plant.products.column("product")}
    for (_, name), tanks in tanks_between(plant, routes).items():
        usable[name] |= {tank.tank: tank for tank in tanks}
    return {name: list(tanks.values()) for name, tanks in usable.items()}


def totals(plant: PlantTables, begun: Iterable[tuple[str, float]] = ()) -> dict[str, float]:
    """What each product's packs add up to; where less may be made, at most.

    A product that is its own base has no waste, so its stock and the least sizes of its batches can give a surplus.
    Batches that have `begun`, each a base and a quantity, count like stock.
    Stock that is thrown away is among them, with a negative quantity.
    """
    stock: dict[str, Fraction] = defaultdict(Fraction)
    for base, quantity in (*((row.product, row.quantity) for row in plant.stock), *begun):
        stock[base] += exact(quantity)
    result, tanks = demands(plant), usable_tanks(plant)
    for row in (row for row in plant.products if row.stock):
        wanted = result[row.product]
        result[row.product] = float(exact(wanted) - exact(row.stock)) if more(wanted, row.stock) else 0.0
    for name in plant.own_bases | (stock.keys() & just_packed(plant)):
        rest = max(Fraction(0), exact(result[name]) - stock[name])
        rest = rest if more(result[name], float(stock[name])) else Fraction(0)
        if rest and tanks[name]:
            rest = _least_total(rest, frozenset((least_batch(plant, t, result[name]), t.capacity) for t in tanks[name]))
        result[name] = float(stock[name] + rest)
    return result


def common_step(quantities: Iterable[float]) -> Fraction:
    """The largest quantity of which all of these are whole multiples."""
    fractions = [exact(quantity) for quantity in quantities]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return Fraction(math.gcd(*(int(fraction * denominator) for fraction in fractions)), denominator)
