"""How large a batch may be, and what a product's batches must add up to."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.instance.limits import Limits, limits_of
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.recipes import bases_in, own_bases
from ewo_cli.scheduling.instance.schema import PlantTables, Tank

MAX_SUMS = 200_000
MAX_STEPS = 10_000_000
_TOO_MANY_STEPS = (
    f"batch_step: a product's demand is more than the limit of {MAX_STEPS:,} steps. Leave out so small a step."
)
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
def _least_total(wanted: Fraction, sizes: frozenset[Limits]) -> Fraction:
    """The smallest sum of batches of these sizes that is at least `wanted`."""
    if all(size.least == size.most for size in sizes):
        return sum_of(whole_tanks(wanted, (size.most for size in sizes)))
    goal, limit = float(wanted), float(wanted) + max(size.least for size in sizes)
    ranges = reachable(((size.least, size.most) for size in sizes if not size.step), limit)
    if ranges is None:
        raise InputError(_TOO_MANY_SUMS)
    # Each sum of the batches that come in steps is topped up from the first range that reaches far enough.
    sums = _stepped_sums([size for size in sizes if size.step], limit)
    first = np.searchsorted(ranges[:, 1], goal / (1 + 1e-7) - sums)
    least = float((sums + np.append(ranges[:, 0], math.inf)[first]).min())
    return exact(least) if more(least, goal) else wanted


def _stepped_sums(sizes: list[Limits], limit: float) -> NDArray[np.float64]:
    """All totals from 0 to `limit` of batches that are whole numbers of steps."""
    if not sizes:
        return np.zeros(1)
    unit = common_step(size.step for size in sizes)
    if (width := round(Fraction(limit) / unit) + 1) > MAX_STEPS:
        raise InputError(_TOO_MANY_STEPS)
    # Bit k says that k units can be reached.
    bits, within = 1, (1 << width) - 1
    for size in sizes:
        step = int(exact(size.step) / unit)
        fewest, most = (round(end / size.step) for end in (size.least, min(size.most, limit)))
        batches = 1
        while fewest <= most and batches * fewest * step < width:
            added, covered = (bits << batches * fewest * step) & within, 0
            while covered < min(batches * (most - fewest), width):
                further = min(covered + 1, batches * (most - fewest) - covered)
                added, covered = (added | added << further * step) & within, covered + further
            bits, batches = bits | added, 2 * batches
    flags = np.unpackbits(np.frombuffer(bits.to_bytes(width // 8 + 1, "little"), np.uint8), bitorder="little")
    return np.flatnonzero(flags).astype(np.float64) * float(unit)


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


class Routes:
    """Which lines make each product and base, which tanks lie between them, and the sizes that all these allow."""

    def __init__(self, plant: PlantTables) -> None:
        self.plant, self.own, self._limits = plant, own_bases(plant), limits_of(plant)
        # A product that is its own base draws on itself.
        self.bases = {name: [name] if name in self.own else bases for name, bases in bases_in(plant).items()}
        self.outside_tanks = {row.base for row in plant.bases if row.storage != "tank"}
        self.tanks = cache(self._tanks)

    def fillers(self, base: str) -> dict[str, Limits]:
        return self._limits[base, "mix"] | ({} if base in self.own else self._limits[base, "pack"])

    def drawers(self, user: str) -> dict[str, Limits]:
        return self._limits[user, "pack"] | ({} if user in self.own else self._limits[user, "mix"])

    def _tanks(self, base: str, user: str | None) -> list[Tank]:
        """The tanks that take a base, and that piping cuts off from neither its lines nor those of any user."""
        fillers, drawers = self.fillers(base).keys(), self.drawers(user or base).keys()
        return [
            tank
            for tank in (() if base in self.outside_tanks else self.plant.tanks)
            if tank.takes(base)
            and (not tank.mixers or not fillers.isdisjoint(tank.mixers))
            and (not tank.packers or user is None or not drawers.isdisjoint(tank.packers))
        ]

    def sizes(self, base: str, user: str, demand: float = math.inf) -> frozenset[Limits]:
        """What a batch in a tank may be. That of a product is one pack, and so meets its packer's limits too."""
        fillers, drawers = self.fillers(base), self.drawers(user) if base in self.own else {}
        alike = {(t.capacity, t.min_fill, t.mixers, t.packers): t for t in self.tanks(base, user)}
        found = set()
        for tank in alike.values():
            filling = {fillers[line] for line in tank.mixers or fillers if line in fillers}
            drawing = {drawers[line] for line in tank.packers or drawers if line in drawers}
            held = Limits(least_batch(self.plant, tank, demand), tank.capacity)
            found |= {_common(held, *pair) for pair in product(filling or [Limits()], drawing or [Limits()])}
        return frozenset(filter(None, found))


@lru_cache(maxsize=4096)
def _common(*limits: Limits) -> Limits | None:
    """The quantities that meet all of these."""
    steps = [each.step for each in limits if each.step]
    unit = common_step(steps) if steps else Fraction(0)
    step = float(unit * math.lcm(*(int(exact(step) / unit) for step in steps)))
    return Limits(max(each.least for each in limits), min(each.most for each in limits), step).tightened()


def usable_tanks(plant: PlantTables) -> dict[str, list[Tank]]:
    """For each product: the tanks from which it can draw itself or one of its bases."""
    routes = Routes(plant)
    return {
        name: list({tank.tank: tank for base in routes.bases[name] for tank in routes.tanks(base, name)}.values())
        for name in plant.products.column("product")
    }


def net_demands(plant: PlantTables) -> dict[str, float]:
    """Each product's demand beyond its finished stock."""
    demand = demands(plant)
    for name, stock in ((row.product, row.stock) for row in plant.products if row.stock):
        demand[name] = float(exact(demand[name]) - exact(stock)) if more(demand[name], stock) else 0.0
    return demand


def totals(plant: PlantTables, begun: Iterable[tuple[str, float]] = ()) -> dict[str, float]:
    """What each product's packs must add up to, before any `max_over`; where less may be made, at most.

    A product that is its own base has no waste, so its opening tanks and the sizes of its batches can give a surplus.
    Batches that have `begun`, each a base and a quantity, count like opening tanks.
    One that is thrown away is among them, with a negative quantity.
    """
    mixed: dict[str, Fraction] = defaultdict(Fraction)
    for base, quantity in (*((row.product, row.quantity) for row in plant.stock), *begun):
        mixed[base] += exact(quantity)
    result, routes = net_demands(plant), Routes(plant)
    for name in (name for name in result if name in routes.own or (name in mixed and not routes.bases[name])):
        rest = max(Fraction(0), exact(result[name]) - mixed[name])
        rest = rest if more(result[name], float(mixed[name])) else Fraction(0)
        if rest and (sizes := routes.sizes(name, name, result[name])):
            rest = _least_total(rest, sizes)
        result[name] = float(mixed[name] + rest)
    return result


def surpluses(plant: PlantTables) -> dict[str, float]:
    """What whole batches force beyond the demand, for each product whose `max_over` does not allow that much."""
    total, demand, net = totals(plant), demands(plant), net_demands(plant)
    allowed = {row.product: max(0.0, row.most(demand[row.product])) for row in plant.products}
    return {name: total[name] - net[name] for name in total if more(total[name], allowed[name])}


def common_step(quantities: Iterable[float]) -> Fraction:
    """The largest quantity of which all of these are whole multiples."""
    fractions = [exact(quantity) for quantity in quantities]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return Fraction(math.gcd(*(int(fraction * denominator) for fraction in fractions)), denominator)
