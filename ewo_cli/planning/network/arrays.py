"""A supply chain as arrays: what every planning method reads. `compile.py` makes one from an instance.

Weeks count from 0 here. SKUs, sites and ingredients are indexes into the network's lists of names.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.columns import Flags, Floats, Ints
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.recipes import ANY_AGE

NEVER = ANY_AGE  # the last week of goods that do not expire


class LimitKind(IntEnum):
    PACKING = 0
    MIXING = 1
    STORAGE = 2  # of SKUs at a store, and at a factory of ingredients too
    SUPPLY = 3
    BALANCE = 4  # of one ingredient at a factory: used + kept - arrived - kept from last week = 0
    UNDER_WAY = 5  # an ingredient's initial stock, receipt or co-product, which must all be taken
    COHORT = 6  # what arrives of a perishable ingredient in one week: drawn - arrived = 0
    FIXED_TOTAL = 7  # fixed production that several lines may share, or that the plan may add to
    SHARED = 8  # the hours of a resource that several lines need
    COMPONENT = 9  # of one component at a factory, within one range of ages: used - drawn = 0
    CONTRACT = 10  # the total bought from `week` to the contract's end
    OUTLET = 11  # what is sold of an ingredient
    RESERVE = 12  # an ingredient's safety stock


INGREDIENT_LIMITS = (
    LimitKind.SUPPLY,
    LimitKind.BALANCE,
    LimitKind.UNDER_WAY,
    LimitKind.COHORT,
    LimitKind.CONTRACT,
    LimitKind.OUTLET,
    LimitKind.RESERVE,
)


class SupplyKind(IntEnum):
    PURCHASE = 0
    STOCK = 1  # initial stock, a receipt or a week's co-product
    KEEP = 2  # in stock at the end of weeks `week` to `arrives - 1`; a cohort drawn in its own week is in none
    DISPOSAL = 3  # in stock likewise, and then disposed of in week `arrives`
    SALE = 4  # to an outlet, from the balance of `week`
    SHORTFALL = 5  # of a reserve or a contract, whose row is the only one that it uses


@dataclass(frozen=True)
class Sites:
    name: list[str]
    kind: list[str]
    stores: Ints  # warehouses, dcs, then the factories that hold components; lanes may join any two, either way

    @property
    def factories(self) -> Ints:
        return np.flatnonzero(np.array(self.kind) == "factory")

    def position(self, among: Ints) -> Ints:
        """For each site: where it stands among those, or -1."""
        position = np.full(len(self.name), -1)
        position[among] = np.arange(len(among))
        return position


@dataclass(frozen=True)
class Skus:
    name: list[str]
    life: Ints  # NEVER if unlimited, or if shelf life is ignored
    is_aged: Flags  # its goods carry the week in which they were made, since it expires or has other limits on age
    level: Ints  # the longest chain of SKUs that it goes into; 0 unless it is a component
    holds: Flags  # [sku, position in Sites.stores]: a factory holds only its components, and lanes bring it no others
    disposal_cost: Floats
    write_off_cost: Floats  # on top of that, before the last week of its life or if it has none
    closing_stock: Floats  # wanted in all stores together, at the end of the last week
    closing_cost: Floats  # per unit short of that
    space: Floats
    weight: Floats
    storage_cost: Floats  # [sku, site]
    safety_stock: Floats  # [sku, position in Sites.stores, week]
    # [sku, position in Sites.stores]: stock counts as safety or closing stock only while week + this < its last week
    weeks_needed: Ints
    spoiled: Floats  # of its receipts at retailers, whatever the plan


@dataclass(frozen=True)
class Lanes:
    """The lanes that carry SKUs. Cost and impact are per unit of weight."""

    origin: Ints
    destination: Ints
    lead: Ints
    cost: Floats
    impact: Floats


@dataclass(frozen=True)
class SharedLimits:
    """Where SKUs meet: least <= load <= most + overtime, one row for each limit and week."""

    kind: Ints
    site: Ints
    name: list[str]  # the line, mixing family, ingredient or SKU; empty for storage
    week: Ints
    least: Floats  # -inf if there is none
    most: Floats  # inf only where there is a least; for a line with shifts, under its longest pattern
    overtime: Floats  # inf for a site that may overflow
    overtime_cost: Floats
    storage_row: Ints  # [site, week]; -1 where storage is unlimited

    def __len__(self) -> int:
        return len(self.kind)

    @property
    def of_ingredient(self) -> Flags:
        return np.isin(self.kind, INGREDIENT_LIMITS)


@dataclass(frozen=True)
class FamilySetups:
    """One for each family, line and week in which one of its SKUs can be made."""

    name: list[str]
    row: Ints  # the packing hours that it takes from
    hours: Floats
    cost: Floats


@dataclass(frozen=True)
class Sources:
    """Where goods enter: a possible set-up, or a lot of initial stock or receipts. Sorted by SKU, then week.

    What a factory makes joins its stock if it holds that SKU, and otherwise leaves or is sold in the same week. A firm
    order that breaks a line's lot sizes is a second source on that line, which shuts the first out by a shared limit.
    """

    sku: Ints
    site: Ints  # a factory, or the store of a lot
    line: Ints  # in `Network.lines`; -1 for a lot
    week: Ints  # made, or arrives
    made: Ints
    last: Ints  # the last week of its life, or NEVER; a lot may be past it on arrival
    is_stock: Flags
    forced: Flags  # a lot, or fixed production: always open, and least == most
    least: Floats  # when open
    most: Floats  # finite: what the hours allow if it has the lines to itself
    multiple: Floats  # 0 for any quantity; otherwise `least` and `most` are multiples of it too
    unit_cost: Floats
    unit_impact: Floats
    uses: csr_array  # [source, shared limit], per unit made: hours, what goes in, co-products and fixed totals
    packing_row: Ints  # -1 for a lot
    setup_hours: Floats
    setup_cost: Floats
    setup_impact: Floats
    family_setup: Ints  # -1 if none

    def __len__(self) -> int:
        return len(self.sku)


@dataclass(frozen=True)
class Demands:
    """Each above 0, after the retailer's receipts. Sorted by SKU, week and retailer."""

    sku: Ints
    site: Ints
    week: Ints
    quantity: Floats
    missed_cost: Floats
    freshness: Ints  # a source can serve it if the week of delivery + freshness <= last
    min_age: Ints  # and if the week of delivery - made is at least this
    late_weeks: Ints  # week + late_weeks is within the horizon
    backorder_cost: Floats  # per unit and week late

    def __len__(self) -> int:
        return len(self.sku)


@dataclass(frozen=True)
class Draws:
    """Where SKUs may be taken on the spot: as components, or by an outlet. Sorted by SKU, week and site."""

    sku: Ints
    site: Ints
    week: Ints
    min_age: Ints  # of week - made; goods must be within their life too
    max_age: Ints  # NEVER if there is none
    row: Ints  # a component's limit, from whose load each unit drawn takes 1; -1 for an outlet
    most: Floats  # finite: what an outlet takes, or what the lines could use or make at the most
    price: Floats  # what an outlet pays

    def __len__(self) -> int:
        return len(self.sku)


@dataclass(frozen=True)
class Patterns:
    """The shift patterns on offer. Exactly one is chosen for each block, which is some weeks of one line."""

    block: Ints  # sorted, and numbered without gaps
    pattern: Ints  # its row in the instance's `shifts`
    first_week: Ints
    end_week: Ints
    cost: Floats  # for all those weeks
    uses: csr_array  # [pattern, shared limit]: the hours by which it falls short of the line's `most`

    def __len__(self) -> int:
        return len(self.block)


@dataclass(frozen=True)
class Supplies:
    """What can be done with ingredients: buy one, take in a lot, keep one, sell it or dispose of it.

    Sorted so that whatever feeds a row comes before whatever draws on it.
    """

    kind: Ints
    ingredient: Ints
    supplier: Ints  # -1 unless it is a purchase
    factory: Ints
    week: Ints
    arrives: Ints  # the week of the balance that it feeds; `weeks` for what is kept at the horizon or arrives later
    feeds: Ints  # that balance's or cohort's row, or -1
    surplus: Floats  # where `feeds` is -1: were orders of any size, some best plan would have no more of it than this
    cost: Floats
    impact: Floats
    # A purchase is 0, or an order: at least `least`, and a whole number of `multiple` unless that is 0.
    least: Floats
    multiple: Floats
    order_cost: Floats
    uses: csr_array  # [supply, shared limit], with -1 in the row that it feeds

    def __len__(self) -> int:
        return len(self.ingredient)

    @property
    def is_lumpy(self) -> Flags:
        """The purchases that need a choice of whether to order, or of how many multiples."""
        return (self.least > 0) | (self.order_cost > 0)

    @property
    def is_delivered(self) -> Flags:
        """The purchases that arrive within the horizon. Any other only meets a contract."""
        return (self.kind == SupplyKind.PURCHASE) & (self.feeds >= 0)


@dataclass(frozen=True)
class Network:
    chain: Chain  # for the check alone: a method reads the arrays
    weeks: int
    ages: bool  # upper limits on age are respected, and stock may be disposed of
    safety_stock_penalty: float
    ingredients: list[str]
    lines: list[str]
    sites: Sites
    skus: Skus
    lanes: Lanes
    limits: SharedLimits
    family_setups: FamilySetups
    sources: Sources
    demands: Demands
    draws: Draws
    supplies: Supplies
    patterns: Patterns

    @property
    def component_lots(self) -> Ints:
        """The sources that are a component's initial stock or receipts."""
        return np.flatnonzero(self.sources.is_stock & (self.skus.level[self.sources.sku] > 0))

    @property
    def sunk_cost(self) -> float:
        """What every plan pays to dispose of the receipts that expire at retailers."""
        return float(self.skus.spoiled @ self.skus.disposal_cost)


@dataclass(frozen=True)
class Limits:
    """What to minimise, and the totals that a plan may not exceed: one step of the cost-impact front."""

    minimise: Literal["cost", "impact"] = "cost"
    cost: float = math.inf
    impact: float = math.inf
    missed_sales: float = math.inf  # with what the closing stock lacks
    shortfall: float = math.inf  # below safety stock, over all weeks


def ranges_by_sku(sku: Ints, count: int) -> Ints:
    """SKU k's rows in a table sorted by SKU are `start[k]` to `start[k + 1]`."""
    return np.searchsorted(sku, np.arange(count + 1)).astype(np.int64)
