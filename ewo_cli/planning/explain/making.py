"""How much more of an SKU each factory could make in each week, what limits that, and what it would cost."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.report import Report, Usage
from ewo_cli.planning.columns import Flags, Floats, Ints, figures
from ewo_cli.planning.instance.schema import Rate, Sku
from ewo_cli.planning.solution import Plan

# A cause in a word or two, and a sentence in the user's names.
Cause = tuple[str, str]


@dataclass(frozen=True)
class Line:
    """One SKU's packing or mixing hours. Each array is [factory, week - 1]."""

    rate: Floats
    setup_hours: Floats
    left: Floats  # with overtime
    left_without_overtime: Floats
    overtime_cost: Floats

    @property
    def fits(self) -> Floats:
        return np.maximum(self.left - self.setup_hours, 0) * self.rate

    def cost_of(self, quantity: Floats) -> Floats:
        hours = np.minimum(self.setup_hours + quantity / self.rate, self.left)
        return np.maximum(hours - self.left_without_overtime, 0) * self.overtime_cost


@dataclass(frozen=True)
class Lots:
    """Extra lots of one SKU. Each array but `factories` is [factory, week - 1]."""

    factories: Ints
    is_made: Flags  # so that more needs no set-up
    unit_cost: Floats
    setup_cost: Floats
    least: Floats
    leftover_cost: Floats  # of a unit that is made only to reach the minimum lot
    lines: list[Line]
    fits: Floats
    tightest: Ints  # into `limits`
    limits: list[Cause]  # each sentence lacks the factory and week

    def overhead(self, quantity: Floats) -> Floats:
        """The set-up, overtime, and the part of a minimum lot that nobody wants."""
        made = np.maximum(quantity, self.least)
        overtime = sum(line.cost_of(made) for line in self.lines)
        return self.setup_cost + overtime + (made - quantity) * self.leftover_cost


class Making:
    def __init__(self, report: Report, plan: Plan) -> None:
        self.facts = facts = report.facts
        chain, production, self._ages = facts.chain, plan.production, plan.shelf_life != "none"
        self._usage = {(usage.limit, usage.site, usage.name): usage for usage in report.usage}
        self._is_made = np.zeros((len(facts.skus), len(facts.holders), facts.weeks), dtype=bool)
        self._is_made[production.sku, facts.holder[production.factory], production.week - 1] = True
        self._is_fixed = np.zeros_like(self._is_made)
        for row in chain.fixed_production:
            if 1 <= row.week <= facts.weeks:
                self._is_fixed[facts.item[row.sku], facts.holder[facts.site[row.factory]], row.week - 1] = True
        self._families = {family.family: family for family in chain.families}
        family_of = np.array(chain.skus.column("family"), dtype=object)
        self._family_is_made = {name: self._is_made[family_of == name].any(axis=0) for name in self._families}
        self._rates: dict[str, list[Rate]] = defaultdict(list)
        for rate in chain.rates:
            self._rates[rate.sku].append(rate)
        self._recipes: dict[str, dict[str, float]] = defaultdict(dict)
        for recipe in chain.recipes:
            if recipe.amount:
                self._recipes[recipe.sku][recipe.ingredient] = recipe.amount
        self._ingredients = {name: _ingredient(report, name) for name in chain.ingredient_names}
        self._least_freight = np.full(len(facts.sites), figures(chain.lanes, "cost").max(initial=0))
        np.minimum.at(self._least_freight, facts.sites_of(chain.lanes, "origin"), figures(chain.lanes, "cost"))
        self._room_to_the_horizon = _least_from_then_on(report.storage_room[facts.is_store].sum(axis=0))

    def lots(self, number: int, wanted: float) -> Lots | None:
        """None if no factory can make it. `wanted` is all that is missed of it."""
        sku = self.facts.chain.skus[number]
        if not (rates := self._rates[sku.sku]):
            return None
        factories = np.array([self.facts.site[rate.factory] for rate in rates])
        at = self.facts.holder[factories]

        def column(name: str) -> Floats:
            return np.array([[getattr(rate, name)] for rate in rates], dtype=float)

        new = ~self._is_made[number, at]
        setup_hours, setup_cost, least = new * sku.setup_hours, new * sku.setup_cost, new * column("min_lot")
        if family := self._families.get(sku.family or ""):
            unpaid = ~self._family_is_made[family.family][at]
            setup_hours, setup_cost = setup_hours + unpaid * family.setup_hours, setup_cost + unpaid * family.setup_cost
        lines = [Line(column("pack_rate"), setup_hours, *self._hours("pack", str(sku.packing_family), factories))]
        fits = {
            ("fixed production", "production is fixed"): np.where(self._is_fixed[number, at], 0.0, np.inf),
            ("packing hours", f"{sku.packing_family} has too few hours left"): lines[0].fits,
        }
        if sku.mixing_family:
            lines.append(Line(column("mix_rate"), 0 * setup_hours, *self._hours("mix", sku.mixing_family, factories)))
            fits["mixing hours", f"{sku.mixing_family} has too few hours left"] = lines[1].fits
        unit_cost = column("cost") + np.zeros(new.shape)
        for name, amount in self._recipes[sku.sku].items():
            more, price = self._ingredients[name]
            fits["supply", f"too little {name} can be had"] = more[at] / amount
            unit_cost += price[at] * amount
        if not self._ages:  # nothing is disposed of
            stranded = (least - wanted) * sku.space > self._room_to_the_horizon
            fits["storage", "the stores cannot keep the rest of a minimum lot made"] = np.where(stranded, 0.0, np.inf)
        each = np.array(list(fits.values()))
        most = np.where(each.min(axis=0) < least, 0.0, each.min(axis=0))
        leftover = unit_cost + self._least_freight[factories, None] * sku.weight + self._riddance(sku)
        costs = unit_cost, setup_cost, least, leftover
        return Lots(factories, ~new, *costs, lines, most, each.argmin(axis=0), list(fits))

    def _riddance(self, sku: Sku) -> Floats:
        """By week made: to keep a unit to the horizon, or to dispose of it where that is cheaper or cannot wait."""
        facts, weeks_left = self.facts, np.arange(self.facts.weeks, 0, -1, dtype=np.float64)
        costs = facts.storage_costs[facts.item[sku.sku], facts.is_store[facts.holders]]
        kept: Floats = float(min(costs, default=0.0)) * weeks_left
        if not self._ages:
            return kept
        return np.minimum(np.where(weeks_left < (sku.shelf_life_weeks or np.inf), kept, np.inf), sku.disposal_cost)

    def _hours(self, stage: str, family: str, factories: Ints) -> Floats:
        """The last three fields of a `Line`."""
        hours = np.zeros((3, len(factories), self.facts.weeks))
        for at, factory in enumerate(factories.tolist()):
            if usage := self._usage.get((stage, factory, family)):
                hours[:, at] = usage.room, np.maximum(usage.available - usage.used, 0), usage.cost
        return hours


def _least_from_then_on(weekly: Floats) -> Floats:
    return np.minimum.accumulate(weekly[..., ::-1], axis=-1)[..., ::-1]


def _ingredient(report: Report, name: str) -> tuple[Floats, Floats]:
    """[holder, week - 1]: how much more can be had, and the least price of that, or of what is sold out."""
    facts, item = report.facts, report.facts.item[name]
    more = np.zeros((len(facts.holders), facts.weeks))
    (price, list_price), room = np.full((2, *more.shape), np.inf), report.storage_room[facts.holders]
    for usage in report.usage:
        if usage.limit == "supply" and usage.name == name:
            for holder, weeks, offered, cost in _deliveries(report, usage):
                more[holder, weeks] += offered
                price[holder, weeks] = np.minimum(price[holder, weeks], np.where(offered > 0, cost, np.inf))
                list_price[holder, weeks] = np.minimum(list_price[holder, weeks], cost)
    for week in range(1, facts.weeks):
        kept = np.minimum(more[:, week - 1], room[:, week - 1])
        more[:, week] += kept
        later = np.where(kept > 0, price[:, week - 1] + facts.storage_costs[item], np.inf)
        price[:, week] = np.minimum(price[:, week], later)
    never_used = _least_from_then_on(report.stock[item])
    return more + never_used, np.nan_to_num(np.where(np.isfinite(price), price, list_price), posinf=0.0)


def _deliveries(report: Report, offer: Usage) -> list[tuple[int, slice, Floats, Floats]]:
    """For each factory that the supplier serves: the weeks of arrival, and what is left for them at which price."""
    facts, lanes = report.facts, report.facts.chain.lanes
    factories = np.flatnonzero(facts.is_factory)
    deliveries = []
    for factory, lane in zip(factories, facts.lane_of(np.full(len(factories), offer.site), factories), strict=True):
        if lane >= 0 and (lead := lanes[lane].lead_weeks) < facts.weeks:
            sent, arrive = slice(facts.weeks - lead), slice(lead, None)
            deliveries.append((facts.holder[factory], arrive, offer.room[sent], offer.cost[sent] + lanes[lane].cost))
    return deliveries
