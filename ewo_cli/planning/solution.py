"""A supply plan: the five primary tables, by column. Every planning method returns one.

SKUs and sites are row numbers in the instance's tables, ingredients index `Chain.ingredient_names`, and lines
`Chain.line_names`. Weeks count from 1, as in the files.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, from_rows
from ewo_cli.planning.network.arrays import LimitKind, Network, SupplyKind

if TYPE_CHECKING:
    from ewo_cli.planning.price_list import PriceList

NO_AGE = np.iinfo(np.int32).min  # `made`, where shelf life is unlimited or ignored
EXACT = "exact"  # `shelf_life`, where it is respected and no formulation of it was built
ON_TIME = 0  # `for_week`, where a shipment is for the week in which it arrives, or is no delivery
SAME_COST = 1e-9  # costs that differ by less than this share are one cost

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
    line: Ints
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
    for_week: Ints  # of the demand that a late delivery meets; otherwise ON_TIME
    quantity: Floats


@dataclass(frozen=True)
class Waste:
    sku: Ints
    site: Ints
    week: Ints
    made: Ints
    quantity: Floats


@dataclass(frozen=True)
class IngredientWaste:
    ingredient: Ints
    factory: Ints
    week: Ints
    quantity: Floats


@dataclass(frozen=True)
class Plan:
    production: Production
    purchases: Purchases
    shipments: Shipments
    waste: Waste
    shelf_life: str  # a formulation's name, EXACT, or "none"
    ingredient_waste: IngredientWaste = field(default_factory=lambda: from_rows(IngredientWaste, []))
    # About what one more unit of a shared limit would save; 0 where absent, and below 0 for a contract's surplus.
    prices: dict[LimitKey, float] = field(default_factory=dict)
    # The outcome's bound on the cost holds under any other impact limit, less this for each unit more that it allows.
    impact_price: float | None = None
    # All the prices of the method `prices`, for a later plan of a changed chain to start from.
    price_list: PriceList | None = field(default=None, repr=False, compare=False)
    # An earlier plan that the check has passed for this chain, as against one of which only the production is known.
    is_checked: bool = field(default=False, repr=False, compare=False)
    # What the method that made it knew at the end, to start a like problem on the same network. Never written.
    memory: object = field(default=None, repr=False, compare=False)


def purchases_of(network: Network, amounts: Floats) -> Purchases:
    """The purchases among the amounts of `network.supplies`. No more arrives after the horizon than contracts force."""
    supplies = network.supplies
    if (late := (supplies.supplier >= 0) & ~supplies.is_delivered & (amounts > 0)).any():
        offer = supplies.uses[late].indices
        forced = network.limits.least[offer] - (supplies.uses.T @ (amounts * ~late))[offer]
        amounts = amounts.copy()
        amounts[late] *= np.clip(forced / (supplies.uses.T @ (amounts * late))[offer], 0, 1)
    at = np.flatnonzero((supplies.supplier >= 0) & (amounts > 0))
    return Purchases(
        supplies.ingredient[at], supplies.supplier[at], supplies.factory[at], supplies.week[at] + 1, amounts[at]
    )


def ingredient_waste_of(network: Network, amounts: Floats) -> IngredientWaste:
    """The disposals among the amounts of `network.supplies`."""
    supplies = network.supplies
    at = np.flatnonzero((supplies.kind == SupplyKind.DISPOSAL) & (amounts > 0))
    return IngredientWaste(supplies.ingredient[at], supplies.factory[at], supplies.arrives[at] + 1, amounts[at])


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
