"""A supply plan: the four primary tables, by column. Every planning method returns one.

SKUs and sites are row numbers in the instance's tables, and ingredients index `Chain.ingredients`. Weeks count
from 1, as in the files.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ewo_cli.planning.lagrangian.price_list import PriceList
from ewo_cli.planning.network.arrays import Floats, Ints, LimitKind, Network

NO_AGE = np.iinfo(np.int32).min  # `made`, where shelf life is unlimited or ignored

# A shared limit: "pack", "mix", "storage" or "supply"; its site; its family or ingredient, or ""; its week.
LimitKey = tuple[str, int, str, int]
_LIMIT_WORDS = {
    LimitKind.PACKING: "pack",
    LimitKind.MIXING: "mix",
    LimitKind.STORAGE: "storage",
    LimitKind.SUPPLY: "supply",
}


@dataclass(frozen=True)
class Production:
    sku: Ints
    factory: Ints
    week: Ints
    quantity: Floats


@dataclass(frozen=True)
class Purchases:
    ingredient: Ints
    supplier: Ints
    factory: Ints
    week: Ints  # of departure
    quantity: Floats


@dataclass(frozen=True)
class Shipments:
    sku: Ints
    origin: Ints
    destination: Ints
    week: Ints  # of departure
    made: Ints
    quantity: Floats


@dataclass(frozen=True)
class Waste:
    sku: Ints
    site: Ints
    week: Ints
    made: Ints
    quantity: Floats


@dataclass(frozen=True)
class Plan:
    production: Production
    purchases: Purchases
    shipments: Shipments
    waste: Waste
    shelf_life: str  # the method's name, or "none"
    # About what one more unit of a shared limit would save; 0 where absent.
    prices: dict[LimitKey, float] = field(default_factory=dict)
    # The outcome's bound on the cost holds under any other impact limit, less this for each unit more that it allows.
    impact_price: float | None = None
    # All the prices of the method `prices`, for a later plan of a changed chain to start from.
    price_list: PriceList | None = field(default=None, repr=False, compare=False)
    # What the method that made it knew at the end, to start a like problem on the same network. Never written.
    memory: object = field(default=None, repr=False, compare=False)


def purchases_of(network: Network, amounts: Floats) -> Purchases:
    """The purchases among the amounts of `network.supplies`."""
    supplies = network.supplies
    at = np.flatnonzero((supplies.supplier >= 0) & (amounts > 0))
    return Purchases(
        supplies.ingredient[at], supplies.supplier[at], supplies.factory[at], supplies.week[at] + 1, amounts[at]
    )


def limit_keys(network: Network) -> dict[LimitKey, int]:
    """The row in `network.limits` of each limit that a planner knows by name."""
    limits = network.limits
    rows = zip(limits.kind.tolist(), limits.site.tolist(), limits.name, limits.week.tolist(), strict=True)
    return {
        (_LIMIT_WORDS[kind], site, name, week + 1): row
        for row, (kind, site, name, week) in enumerate(rows)
        if kind in _LIMIT_WORDS
    }


def named_prices(network: Network, prices: Floats) -> dict[LimitKey, float]:
    """`Plan.prices`, from a price for each row of `network.limits`."""
    return {key: float(prices[row]) for key, row in limit_keys(network).items() if prices[row]}
