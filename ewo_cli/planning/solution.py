"""A supply plan: its primary tables, by column. Every planning method returns one.

SKUs and sites are row numbers in the instance's tables, ingredients index `Chain.ingredient_names`, items
`Chain.item_names`, and lines `Chain.line_names`. Weeks count from 1, as in the files.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, from_rows, joined, keeping, ranges_of, tidied
from ewo_cli.planning.network.arrays import LimitKind, Network, Patterns, SupplyKind

if TYPE_CHECKING:
    from ewo_cli.planning.price_list import PriceList

NO_AGE = np.iinfo(np.int32).min  # `made`, where no limit on age applies
EXACT = "exact"  # `shelf_life`, where it is respected and no formulation of it was built
ON_TIME = 0  # `for_week`, where a shipment is for the week in which it arrives, or is no delivery
_ROUNDING = 1e-9
_WEEK_SPAN = 2**20
SAME_COST = 1e-9  # costs that differ by less than this share are one cost

# A shared limit: "pack", "mix", "shared", "storage" or "supply"; its site; its family or ingredient, or ""; its week.
LimitKey = tuple[str, int, str, int]
_LIMIT_WORDS = {
    LimitKind.PACKING: "pack",
    LimitKind.MIXING: "mix",
    LimitKind.SHARED: "shared",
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
class Consumption:
    """The components that go into what is made."""

    sku: Ints
    into: Ints
    factory: Ints
    line: Ints
    week: Ints
    made: Ints
    quantity: Floats


@dataclass(frozen=True)
class Sales:
    """What goes to outlets."""

    item: Ints
    site: Ints
    week: Ints
    made: Ints  # NO_AGE for an ingredient
    quantity: Floats


@dataclass(frozen=True)
class Shifts:
    """The pattern of each line that has a choice, in each week."""

    pattern: Ints  # a row number in the instance's `shifts`, which gives the factory and line too
    week: Ints


@dataclass(frozen=True)
class Plan:
    production: Production
    purchases: Purchases
    shipments: Shipments
    waste: Waste
    shelf_life: str  # a formulation's name, EXACT, or "none"
    ingredient_waste: IngredientWaste = field(default_factory=lambda: from_rows(IngredientWaste, []))
    consumption: Consumption = field(default_factory=lambda: from_rows(Consumption, []))
    sales: Sales = field(default_factory=lambda: from_rows(Sales, []))
    shifts: Shifts = field(default_factory=lambda: Shifts(*np.zeros((2, 0), dtype=np.int64)))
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
    is_plain = ~supplies.is_lumpy & (np.diff(supplies.uses.indptr) == 1)
    if (late := (supplies.supplier >= 0) & ~supplies.is_delivered & is_plain & (amounts > 0)).any():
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


@dataclass(frozen=True)
class Drawn:
    """What the draws of a network take."""

    draw: Ints
    made: Ints  # as in a plan
    quantity: Floats


def sales_of(network: Network, drawn: Drawn, amounts: Floats) -> Sales:
    """What outlets take of SKUs, and the sales among the amounts of `network.supplies`."""
    draws, supplies, sold = network.draws, network.supplies, network.draws.row[drawn.draw] < 0
    at = drawn.draw[sold]
    skus = Sales(draws.sku[at], draws.site[at], draws.week[at] + 1, drawn.made[sold], drawn.quantity[sold])
    at = np.flatnonzero((supplies.kind == SupplyKind.SALE) & (amounts > 0))
    item, ageless = supplies.ingredient[at] + len(network.skus.name), np.full(len(at), NO_AGE)
    return tidied(joined([skus, Sales(item, supplies.factory[at], supplies.week[at] + 1, ageless, amounts[at])]))


def consumption_of(network: Network, drawn: Drawn, made: Floats) -> Consumption:
    """Hands what each draw takes to the set-ups that need it, in turn. `made` is what each source gives."""
    draws, sources, drawn, rows = network.draws, network.sources, tidied(drawn), []
    components = np.flatnonzero(draws.row >= 0)
    needs = sources.uses[:, draws.row[components]].multiply(made[:, None]).tocsc()
    needs.eliminate_zeros()
    for at in np.flatnonzero(np.diff(needs.indptr)).tolist():
        draw, users = components[at], slice(*needs.indptr[at : at + 2])
        own = slice(*np.searchsorted(drawn.draw, [draw, draw + 1]))
        ages, left = drawn.made[own].tolist(), drawn.quantity[own].tolist()
        for source, need in zip(needs.indices[users].tolist(), needs.data[users].tolist(), strict=True):
            key = draws.sku[draw], sources.sku[source], draws.site[draw], sources.line[source], draws.week[draw] + 1
            noise = _ROUNDING * need
            while left and need > noise:
                taken = need if need < left[0] + noise else left[0]
                rows.append((*key, ages[0], taken))
                need, left[0] = need - taken, left[0] - taken
                if left[0] <= noise:
                    del ages[0], left[0]
    return tidied(from_rows(Consumption, rows))


def shifts_of(network: Network, chosen: Flags) -> Shifts:
    """From one of `network.patterns` for each block."""
    patterns = network.patterns
    at, week = ranges_of(patterns.first_week[chosen], patterns.end_week[chosen])
    return Shifts(patterns.pattern[chosen][at], week + 1)


def patterns_of(patterns: Patterns, shifts: Shifts) -> Flags:
    """Those that a plan has chosen."""
    return np.isin(patterns.pattern * _WEEK_SPAN + patterns.first_week + 1, shifts.pattern * _WEEK_SPAN + shifts.week)


def with_supplies(network: Network, plan: Plan, amounts: Floats) -> Plan:
    """The plan with these amounts of `network.supplies` in place of all that it does with ingredients."""
    of_skus = keeping(plan.sales, plan.sales.item < len(network.skus.name))
    sales = joined([of_skus, sales_of(network, from_rows(Drawn, []), amounts)])
    return replace(
        plan,
        purchases=purchases_of(network, amounts),
        ingredient_waste=ingredient_waste_of(network, amounts),
        sales=sales,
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
