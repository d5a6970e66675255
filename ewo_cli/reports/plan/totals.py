"""A plan added up in the ways that its page and a comparison need."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.planning.columns import Floats, Ints, joined, totals
from ewo_cli.planning.explain.causes import causes_of_missed_sales, missed_rows
from ewo_cli.reports.results import PlanResult

COST_NAMES = {
    "purchases": "Ingredients",
    "orders": "Placing orders",
    "contract_shortfall": "Contracts not taken up",
    "sales": "Sales to outlets",
    "sku_setups": "SKU set-ups",
    "family_setups": "Family set-ups",
    "missed_sales": "Missed sales (penalty)",
    "safety_stock": "Short safety stock (penalty)",
    "write_off": "Good stock written off (penalty)",
    "backorders": "Late deliveries (penalty)",
    "closing_stock": "Short closing stock (penalty)",
    "overflow": "Storage above capacity",
    "ingredient_disposal": "Ingredient disposal, resale",
}
_NOISE = 1e-7
# Waste below this share of an SKU's demand is a solver's rounding, and no news.
_LEAST_WASTE = 1e-5


def part_name(part: str) -> str:
    return COST_NAMES.get(part, part.replace("_", " ").capitalize())


def ranked(values: Floats) -> list[int]:
    """The places of those above 0, largest first."""
    return np.argsort(-values, kind="stable")[: np.count_nonzero(values > 0)].tolist()


class Totals:
    """Arrays are [SKU, week - 1] unless their name says otherwise."""

    def __init__(self, result: PlanResult) -> None:
        self.plan, self.report = plan, report = result.plan, result.report
        self.facts = facts = report.facts
        chain, orders, made, skus = facts.chain, facts.orders, plan.production, len(facts.skus)
        self.weeks = [self.week_name(week) for week in range(1, chain.weeks + 1)]
        self.missed_at = at = missed_rows(report)
        self.missed_quantity = report.missed[at]
        self.missed_cost = self.missed_quantity * orders.missed_sale_cost[at]
        self.demand = self.by_week(orders.sku, skus, orders.week, orders.demand)
        self.missed = self.by_week(orders.sku[at], skus, orders.week[at], self.missed_quantity)
        late = np.where(report.late > _NOISE * orders.demand, report.late, 0.0)
        self.late = self.by_week(orders.sku, skus, orders.week, late)
        wanted = facts.closing_stock[0]
        self.closing_shortfall = np.where(report.closing_shortfall > _NOISE * wanted, report.closing_shortfall, 0.0)
        self.made = self.by_week(made.sku, skus, made.week, made.quantity)
        used, sold = report.consumption, report.sales
        self.used = self.by_week(used.sku, skus, used.week, used.quantity)
        self.sold = self.by_week(sold.item, len(facts.items), sold.week, sold.quantity)[:skus]
        self.is_component = (facts.holds[:skus] & facts.is_factory).any(axis=1)
        # A component without demand is in a unit of its own, and would count twice beside what is made of it.
        self.is_finished = ~self.is_component | self.demand.any(axis=1)
        self.waste_rows = wasted = joined([plan.waste, report.spoiled])
        waste = self.by_week(wasted.sku, skus, wasted.week, wasted.quantity)
        self.waste = np.where(
            (waste.sum(axis=1) > _LEAST_WASTE * (self.demand + self.used).sum(axis=1))[:, None], waste, 0.0
        )
        wanted = facts.safety_stock[:skus]
        self.stock, self.safety_stock = report.stock[:skus].sum(axis=1), wanted.sum(axis=1)
        self.too_old = self.stock - report.sellable[:skus].sum(axis=1)
        self.stock[self.stock <= _NOISE * self.made.max(axis=1, keepdims=True)] = 0
        short = facts.safety_stock - report.sellable
        short[short <= _NOISE * np.maximum(facts.safety_stock, 1)] = 0
        self.shortfall = short[:skus].sum(axis=1)
        self.weeks_short = np.count_nonzero(short, axis=2)  # [item, holder]
        sites = len(facts.sites)
        self.made_by_site_and_week = self.by_week(made.factory, sites, made.week, made.quantity)
        self.made_by_sku_and_site = totals(made.sku * sites + made.factory, made.quantity, skus * sites).reshape(
            skus, sites
        )
        self.lots_by_sku = np.bincount(made.sku[made.quantity > 0], minlength=skus)
        self.demand_by_site = totals(orders.retailer, orders.demand, sites)
        self.late_by_site = totals(orders.retailer, late, sites)
        self.missed_by_site = totals(orders.retailer[at], self.missed_quantity, sites)

    def week_name(self, week: int) -> str:
        return with_weekday(self.facts.week_name(week))

    def by_week(self, group: Ints, groups: int, week: Ints, quantity: Floats) -> Floats:
        weeks = self.facts.weeks
        return totals(group * weeks + week - 1, quantity, groups * weeks).reshape(groups, weeks)

    @property
    def fill_rate(self) -> float:
        return float(1 - self.missed.sum() / self.demand.sum()) if self.demand.any() else 1.0

    @cached_property
    def causes(self) -> list[tuple[str, str]]:
        """For each missed order: the cause, and a sentence."""
        return causes_of_missed_sales(self.report, self.plan)

    @cached_property
    def missed_by_cause(self) -> list[tuple[str, int, float, float]]:
        """Orders, quantity and cost, for the largest quantity first."""
        names, cause = np.unique([cause for cause, _ in self.causes], return_inverse=True)
        quantity, cost = (totals(cause, values, len(names)) for values in (self.missed_quantity, self.missed_cost))
        return [(str(names[at]), int((cause == at).sum()), quantity[at], cost[at]) for at in ranked(quantity)]

    def weeks_of_cover(self) -> Floats:
        """For each week: how long its sellable stock lasts against the next weeks' demand. NaN if past the horizon."""
        due, weeks = np.cumsum(self.demand.sum(axis=0)), np.arange(self.facts.weeks)
        reach = due + np.maximum(self.stock - self.too_old, 0)[self.is_finished].sum(axis=0)
        out = np.searchsorted(due, reach, side="right")
        inside = out < len(due)
        out = np.minimum(out, len(due) - 1)
        part = (reach - due[out - 1]) / np.where(inside, due[out] - due[out - 1], 1)
        return np.where(inside, np.where(reach > due, out - 1 - weeks + part, 0), np.nan)
