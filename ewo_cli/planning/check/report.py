"""What the check finds: the broken rules, and every figure that is derived from a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.columns import Flags, Floats, Ints, from_rows
from ewo_cli.planning.instance.schema import Contract
from ewo_cli.planning.solution import Consumption, Purchases, Sales, Waste

if TYPE_CHECKING:
    from ewo_cli.planning.network.arrays import Network

# Room for a solver's noise.
RELATIVE_TOLERANCE = 9e-7
ABSOLUTE_TOLERANCE = 9e-6
# What twelve written digits leave of a quantity that is met in full.
_ROUNDING = 1e-10
SHOWN_PER_RULE = 20
# A search that stops within a gap leaves a little of even the dearest limit.
FULL_SHARE = 0.995

CASH_COSTS = (
    "purchases",
    "orders",
    "contract_shortfall",
    "production",
    "shifts",
    "overtime",
    "transport",
    "storage",
    "overflow",
    "sku_setups",
    "family_setups",
    "disposal",
    "ingredient_disposal",  # below 0 for a resale
    "sales",  # to outlets, and so below 0
)
PENALTIES = ("missed_sales", "safety_stock", "write_off", "backorders", "closing_stock")
IMPACTS = ("purchases", "production", "sku_setups", "transport")


def exceeds(amount: Floats, limit: Floats, unit: float = 1.0) -> Flags:
    """For quantities, `unit` is that of `Facts`."""
    return amount > limit + RELATIVE_TOLERANCE * np.abs(limit) + ABSOLUTE_TOLERANCE * unit


def differs(a: Floats, b: Floats, unit: float = 1.0) -> Flags:
    return exceeds(a, b, unit) | exceeds(b, a, unit)


def lacking(wanted: Floats, had: Floats) -> Floats:
    short = wanted - had
    short[short <= _ROUNDING * wanted] = 0.0
    return short


@dataclass(frozen=True)
class Usage:
    """One shared limit, week by week."""

    limit: str  # pack, mix, shared, storage, supply or outlet
    site: int
    name: str  # the line, family, resource or item; empty for storage
    used: Floats
    available: Floats  # inf where unlimited; for a line with shifts, under the chosen pattern
    overtime: Floats  # available on top of that; inf for a store that may overflow
    cost: Floats  # of an hour of overtime, a unit of overflow, or a unit bought or sold
    minimum: Floats | float = 0.0  # of a contract

    @cached_property
    def room(self) -> Floats:
        """What is left, overtime included, or 0 where the limit is as good as full."""
        most = self.available + self.overtime
        return np.where(self.used >= FULL_SHARE * most, 0.0, most - self.used)


@dataclass(frozen=True)
class ContractUse:
    contract: Contract
    weeks: range  # those of the horizon that it covers
    bought: float
    shortfall: float  # what is paid for and not bought
    cost: float  # of that shortfall


@dataclass
class Report:
    facts: Facts
    broken: list[str] = field(default_factory=list)
    costs: dict[str, float] = field(default_factory=lambda: dict.fromkeys(CASH_COSTS + PENALTIES, 0.0))
    impacts: dict[str, float] = field(default_factory=lambda: dict.fromkeys(IMPACTS, 0.0))
    impact_by_factory: dict[str, float] = field(default_factory=dict)
    impact_by_offer: dict[tuple[str, str], float] = field(default_factory=dict)  # by ingredient and supplier
    usage: list[Usage] = field(default_factory=list)
    outlets: list[Usage] = field(default_factory=list)
    contracts: list[ContractUse] = field(default_factory=list)
    # By factory and line, for each week: the row in `shifts` of the chosen pattern, or -1 in a broken plan.
    patterns: dict[tuple[int, str], Ints] = field(default_factory=dict)
    orders: Purchases = field(default_factory=lambda: from_rows(Purchases, []))  # one row for each
    order_costs: Floats = field(default_factory=lambda: np.zeros(0))  # for each of those
    consumption: Consumption = field(default_factory=lambda: from_rows(Consumption, []))
    sales: Sales = field(default_factory=lambda: from_rows(Sales, []))
    # [item, holder, week - 1], at the end of the week
    stock: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    sellable: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))  # the part that some customer could take
    # For each of `facts.orders`
    wanted: Floats = field(default_factory=lambda: np.zeros(0))  # after the retailer's receipts
    missed: Floats = field(default_factory=lambda: np.zeros(0))
    late: Floats = field(default_factory=lambda: np.zeros(0))
    # For each SKU
    written_off: Floats = field(default_factory=lambda: np.zeros(0))
    closing_shortfall: Floats = field(default_factory=lambda: np.zeros(0))
    shortfall: float = 0.0  # of the SKUs' safety stock, over all weeks
    ingredient_shortfall: float = 0.0  # likewise of the ingredients'
    ingredient_waste: float = 0.0
    waste: float = 0.0
    spoiled: Waste = field(default_factory=lambda: from_rows(Waste, []))  # the part of it that expires at retailers
    setups: int = 0
    # Of the missed sales, once they have been asked for: both the tables and the page show them.
    causes: list[tuple[str, str]] | None = None
    # For causes and prices, where a job has compiled it already. The check never reads it.
    network: Network | None = None

    @property
    def objective(self) -> float:
        return math.fsum(self.costs.values())

    @property
    def impact(self) -> float:
        return math.fsum(self.impacts.values())

    @property
    def missed_sales(self) -> float:
        return float(self.missed.sum())

    @property
    def demand(self) -> float:
        return float(self.facts.orders.demand.sum())

    @property
    def unmet(self) -> float:
        """Missed sales and short closing stock, which a front limits together: making less must not pass for green."""
        return self.missed_sales + float(self.closing_shortfall.sum())

    @cached_property
    def storage_room(self) -> Floats:
        """[site, week - 1]"""
        room = np.full((len(self.facts.sites), self.facts.weeks), np.inf)
        for usage in self.usage:
            if usage.limit == "storage":
                room[usage.site] = usage.room
        return room

    def flag(self, rule: str, wrong: Flags, say: Callable[..., str]) -> None:
        """Record a broken rule wherever `wrong` holds; `say` gets the index and gives the sentence."""
        if not wrong.any():
            return
        places = np.argwhere(wrong)
        self.broken += [f"{rule}: {say(*place)}." for place in places[:SHOWN_PER_RULE].tolist()]
        if len(places) > SHOWN_PER_RULE:
            self.broken.append(f"{rule}: and {len(places) - SHOWN_PER_RULE:,} more like these.")
