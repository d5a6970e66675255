"""A supply chain as arrays: what every planning method reads. `compile.py` makes one from an instance.

Weeks count from 0 here. SKUs, sites and ingredients are indexes into the network's lists of names.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

NEVER = 1_000_000  # the last week of goods that do not expire


class LimitKind(IntEnum):
    PACKING = 0
    MIXING = 1
    STORAGE = 2  # of SKUs at a warehouse or dc, of ingredients at a factory
    SUPPLY = 3
    BALANCE = 4  # of one ingredient at a factory: used + kept - arrived - kept from last week = 0
    UNDER_WAY = 5  # an ingredient's initial stock or receipt, which must all be taken


@dataclass(frozen=True)
class Sites:
    name: list[str]
    kind: list[str]
    stores: Ints  # warehouses, then dcs: goods only move forward in this order


@dataclass(frozen=True)
class Skus:
    name: list[str]
    life: Ints  # NEVER if unlimited, or if shelf life is ignored
    disposal_cost: Floats
    space: Floats
    weight: Floats
    storage_cost: Floats  # [sku, site]
    safety_stock: Floats  # [sku, position in Sites.stores, week]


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
    name: list[str]  # the family or ingredient; empty for storage
    week: Ints
    least: Floats  # -inf if there is none
    most: Floats  # inf only for an offer with a contract
    overtime: Floats
    overtime_cost: Floats
    storage_row: Ints  # [site, week]; -1 where storage is unlimited

    def __len__(self) -> int:
        return len(self.kind)


@dataclass(frozen=True)
class FamilySetups:
    """One for each family, factory and week in which one of its SKUs can be made."""

    name: list[str]
    row: Ints  # the packing hours that it takes from
    hours: Floats
    cost: Floats


@dataclass(frozen=True)
class Sources:
    """Where goods enter: a possible set-up, or a lot of initial stock or receipts. Sorted by SKU, then week."""

    sku: Ints
    site: Ints  # a factory, or the store of a lot
    week: Ints  # made, or arrives
    made: Ints
    last: Ints  # the last week of its life, or NEVER; a lot may be past it on arrival
    is_lot: Flags
    forced: Flags  # a lot, or fixed production: always open, and least == most
    least: Floats  # when open
    most: Floats  # finite: what the hours allow if it has the lines to itself
    unit_cost: Floats
    unit_impact: Floats
    uses: csr_array  # [source, shared limit], per unit made: hours and ingredients
    packing_row: Ints  # -1 for a lot
    setup_hours: Floats
    setup_cost: Floats
    setup_impact: Floats
    family_setup: Ints  # -1 if none

    def __len__(self) -> int:
        return len(self.sku)


@dataclass(frozen=True)
class Demands:
    """Each above 0. Sorted by SKU, week and retailer."""

    sku: Ints
    site: Ints
    week: Ints
    quantity: Floats
    missed_cost: Floats
    freshness: Ints  # a source can serve it if week + freshness <= last

    def __len__(self) -> int:
        return len(self.sku)


@dataclass(frozen=True)
class Supplies:
    """What can be done with ingredients: buy one, take in a lot, or keep one for a week. Sorted by `arrives`."""

    ingredient: Ints
    supplier: Ints  # -1 unless it is a purchase
    factory: Ints
    week: Ints
    arrives: Ints  # the week of the balance that it feeds; `weeks` for what is kept at the horizon
    feeds: Ints  # that balance's row, or -1
    cost: Floats
    impact: Floats
    uses: csr_array  # [supply, shared limit], with -1 in the row that it feeds

    def __len__(self) -> int:
        return len(self.ingredient)


@dataclass(frozen=True)
class Network:
    weeks: int
    ages: bool  # shelf life is respected, and stock may be disposed of
    safety_stock_penalty: float
    ingredients: list[str]
    sites: Sites
    skus: Skus
    lanes: Lanes
    limits: SharedLimits
    family_setups: FamilySetups
    sources: Sources
    demands: Demands
    supplies: Supplies


@dataclass(frozen=True)
class Limits:
    """What to minimise, and the totals that a plan may not exceed: one step of the cost-impact front."""

    minimise: Literal["cost", "impact"] = "cost"
    cost: float = math.inf
    impact: float = math.inf
    missed_sales: float = math.inf
    shortfall: float = math.inf  # below safety stock, over all weeks


def ranges_by_sku(sku: Ints, count: int) -> Ints:
    """SKU k's rows in a table sorted by SKU are `start[k]` to `start[k + 1]`."""
    return np.searchsorted(sku, np.arange(count + 1)).astype(np.int64)
