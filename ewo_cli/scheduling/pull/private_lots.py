"""The batches of a product that is its own base. Each is one pack, so they must add up to the least that will do."""

from __future__ import annotations

import math

from ewo_cli.scheduling.instance.quantities import Size, more, reachable
from ewo_cli.scheduling.pull.routes import Routes

_MOST_STEPS = 50  # Of a mode with more sizes than this, only the largest are used.


def private_totals(routes: Routes, product: int, base: int) -> list[Size]:
    """Gives the ranges of what they can add up to, in order. There are none if they are too many."""
    sizes = _sizes(routes, product, base)
    totals = reachable(sizes, routes.shop.items[product].most) if sizes else None
    return [] if totals is None else totals.tolist()


def private_lots(routes: Routes, product: int, base: int, wanted: float) -> list[float]:
    """Gives them with the largest first, or none if no sizes are possible."""
    sizes = _sizes(routes, product, base)
    if not sizes or not more(wanted + routes.wanted[product], routes.wanted[product]):
        return []
    totals = reachable(sizes, wanted + max(most for _, most in sizes))
    if totals is None:
        return [largest := max(most for _, most in sizes)] * math.ceil(wanted / largest)
    rest, lots = max(wanted, next(least for least, most in totals.tolist() if not more(wanted, most))), []
    slack = 1e-9 * rest
    while rest > slack:
        # Each size, with each range of totals that it could leave, allows a stretch of lots.
        tops = (
            top
            for least, most in sizes
            for low, high in totals.tolist()
            if (top := min(most, rest - low)) >= max(least, rest - high, 2 * slack) - slack
        )
        lots.append(float(f"{max(tops, default=rest):.12g}"))
        rest -= lots[-1]
    return lots


def _sizes(routes: Routes, product: int, base: int) -> list[Size]:
    shop, found = routes.shop, set()
    for tank in (shop.tanks[index] for index in shop.items[base].tanks):
        # The whole demand may be one smaller batch, unless tanks must be full.
        fill = min(tank.least, routes.wanted[product]) if tank.least < tank.capacity else tank.least
        for mixing in (mode for mode in routes.ways[base] if mode.line in tank.lines):
            for packing in (mode for mode in routes.ways[product] if mode.line in tank.drawers):
                least = max(fill, mixing.least, packing.least, 1e-3 * min(tank.capacity, routes.wanted[product]))
                most = min(tank.capacity, mixing.most, packing.most)
                if step := max(mixing.step, packing.step):
                    counts = range(math.ceil(least / step - 1e-9), math.floor(most / step + 1e-9) + 1)
                    found |= {(count * step, count * step) for count in counts[-_MOST_STEPS:]}
                elif not more(least, most):
                    found.add((least, max(least, most)))
    return sorted(found)
