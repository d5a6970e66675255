"""How much more of an SKU each line could make in each week, what limits that, and what it would cost."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Flags, Floats, Ints, figures, keeping
from ewo_cli.planning.explain.offers import Offers
from ewo_cli.planning.instance.decided import decided_of
from ewo_cli.planning.instance.schema import Sku
from ewo_cli.planning.solution import Plan

# A cause in a word or two, and a sentence in the user's names.
Cause = tuple[str, str]
NOT_WORTH_IT, ROOM_LEFT = "not worth its cost", "room left unused"

_ROUNDING = 1e-9


@dataclass(frozen=True)
class HoursLeft:
    """One SKU's packing or mixing hours. Each array is [line, week - 1]."""

    rate: Floats
    setup_hours: Floats
    left: Floats  # with overtime
    left_without_overtime: Floats
    overtime_cost: Floats

    @property
    def fits(self) -> Floats:
        return np.maximum(self.left - self.setup_hours, 0) * self.rate

    @property
    def fits_without_overtime(self) -> Floats:
        return np.maximum(self.left_without_overtime - self.setup_hours, 0) * self.rate

    def cost_of(self, quantity: Floats) -> Floats:
        hours = np.minimum(self.setup_hours + quantity / self.rate, self.left)
        return np.maximum(hours - self.left_without_overtime, 0) * self.overtime_cost


@dataclass(frozen=True)
class Lots:
    """Extra lots of one SKU. Each array but `factories` and `places` is [line, week - 1]."""

    factories: Ints
    places: list[str]
    is_made: Flags  # so that more needs no set-up
    unit_cost: Floats
    setup_cost: Floats
    least: Floats
    multiple: Floats  # NaN for any quantity
    leftover_cost: Floats  # of a unit that is made only to reach a minimum or whole lot
    hours: list[HoursLeft]
    fits: Floats
    fits_each: Floats  # [limit, line, week - 1]
    limits: list[Cause]  # each sentence lacks the factory and week

    def short_limits(self, lot: tuple[int, int], quantity: float) -> list[Cause]:
        """Those that leave too little for a lot of that size, the tightest first. Any one of them would prevent it."""
        fits = self.fits_each[:, *lot]
        needed = max(min(quantity, 2 * fits.min() + _ROUNDING * quantity), self.least[lot])
        return [
            self.limits[at] for at in np.argsort(fits, kind="stable") if fits[at] < needed or fits[at] == fits.min()
        ]

    def smaller_sizes(self, wanted: Floats) -> list[Floats]:
        """Sizes up to `wanted` above which a lot gets dearer: by overtime, or by a multiple that is partly unsold."""
        wanted = np.minimum(wanted, self.fits)
        sizes = [wanted, *(np.minimum(wanted, stage.fits_without_overtime) for stage in self.hours)]
        return [np.fmin(size, np.floor(size / self.multiple + _ROUNDING) * self.multiple) for size in sizes]

    def overhead(self, quantity: Floats) -> Floats:
        """The set-up, overtime, and the part of a minimum or whole lot that nobody wants."""
        made = np.maximum(quantity, self.least)
        made = np.fmax(made, np.ceil(made / self.multiple - _ROUNDING) * self.multiple)
        overtime = sum(stage.cost_of(made) for stage in self.hours)
        return self.setup_cost + overtime + (made - quantity) * self.leftover_cost


class Making:
    def __init__(self, report: Report, plan: Plan) -> None:
        self.facts = facts = report.facts
        chain, production, self._ages = facts.chain, plan.production, plan.shelf_life != "none"
        self._usage = {(usage.limit, usage.site, usage.name): usage for usage in report.usage}
        rate = facts.rate_of(production.sku, production.factory, production.line)
        self._is_made = np.zeros((len(chain.rates), facts.weeks), dtype=bool)
        self._is_made[rate, production.week - 1] = True
        self._is_fixed = np.zeros_like(self._is_made)
        for decided in decided_of(chain):
            self._is_fixed[decided.rates, decided.week - 1] = True
        self._families = {family.family: family for family in chain.families}
        self._lines = chain.rate_lines
        self._setups = {column: facts.per_rate(column) for column in ("setup_hours", "setup_cost")}
        self._rates: dict[str, list[int]] = defaultdict(list)
        self._family_is_made: dict[tuple[str | None, str, str], Flags] = defaultdict(
            lambda: np.zeros(facts.weeks, bool)
        )
        for at, each in enumerate(chain.rates):
            self._rates[each.sku].append(at)
            family = chain.skus[facts.item[each.sku]].family
            self._family_is_made[family, each.factory, self._lines[at]] |= self._is_made[at]
        self._recipes: dict[str, dict[str, float]] = defaultdict(dict)
        for recipe in chain.recipes:
            if recipe.amount:
                self._recipes[recipe.sku][recipe.ingredient] = recipe.amount
        offers = Offers(report, plan)
        self._ingredients = {name: _ingredient(report, plan, offers, name) for name in chain.ingredient_names}
        self._least_freight = np.full(len(facts.sites), figures(chain.lanes, "cost").max(initial=0))
        np.minimum.at(self._least_freight, facts.sites_of(chain.lanes, "origin"), figures(chain.lanes, "cost"))
        self._room_to_the_horizon = _least_from_then_on(report.storage_room[facts.is_store].sum(axis=0))

    def lots(self, number: int, wanted: float) -> Lots | None:
        """None if no factory can make it. `wanted` is all that is missed of it."""
        chain, sku = self.facts.chain, self.facts.chain.skus[number]
        if not (rows := self._rates[sku.sku]):
            return None
        rates, lines = [chain.rates[row] for row in rows], [self._lines[row] for row in rows]
        factories = np.array([self.facts.site[rate.factory] for rate in rates])
        at = self.facts.holder[factories]

        def column(name: str) -> Floats:
            return np.array([[getattr(rate, name)] for rate in rates], dtype=float)

        new, multiple = ~self._is_made[rows], column("lot_multiple")
        setup_hours, setup_cost = (new * self._setups[name][rows, None] for name in ("setup_hours", "setup_cost"))
        least = np.fmax(new * column("min_lot"), multiple)
        if family := self._families.get(sku.family or ""):
            keys = [(sku.family, rate.factory, line) for rate, line in zip(rates, lines, strict=True)]
            unpaid = ~np.array([self._family_is_made[key] for key in keys])
            setup_hours, setup_cost = setup_hours + unpaid * family.setup_hours, setup_cost + unpaid * family.setup_cost
        hours = [HoursLeft(column("pack_rate"), setup_hours, *self._hours("pack", lines, factories))]
        fits = {("fixed production", "production is fixed"): np.where(self._is_fixed[rows], 0.0, np.inf)}
        for name in dict.fromkeys(lines):
            own = np.array(lines)[:, None] == name
            fits["packing hours", f"{name} has too few hours left"] = np.where(own, hours[0].fits, np.inf)
        if mixer := sku.mixing_family:
            hours.append(
                HoursLeft(column("mix_rate"), 0 * setup_hours, *self._hours("mix", [mixer] * len(rows), factories))
            )
            fits["mixing hours", f"{mixer} has too few hours left"] = hours[1].fits
        unit_cost = column("cost") + np.zeros(new.shape)
        for name, amount in self._recipes[sku.sku].items():
            more, price = self._ingredients[name]
            fits["supply", f"too little {name} can be had"] = more[at] / amount
            unit_cost += price[at] * amount
        if not self._ages:  # nothing is disposed of
            stranded = (least - wanted) * sku.space > self._room_to_the_horizon
            fits["storage", "the stores cannot keep the rest of a minimum lot made"] = np.where(stranded, 0.0, np.inf)
        each = np.array(list(fits.values()))
        most = np.fmin(each.min(axis=0), np.floor(each.min(axis=0) / multiple + _ROUNDING) * multiple)
        leftover = unit_cost + self._least_freight[factories, None] * sku.weight + self._cost_of_leftovers(sku)
        costs = unit_cost, setup_cost, least, multiple, leftover
        places = [rate.factory + (f" on {rate.line}" if rate.line else "") for rate in rates]
        return Lots(factories, places, ~new, *costs, hours, np.where(most < least, 0.0, most), each, list(fits))

    def _cost_of_leftovers(self, sku: Sku) -> Floats:
        """By week made: to keep a unit to the horizon or the end of its life, or else to write it off."""
        facts, weeks_left = self.facts, np.arange(self.facts.weeks, 0, -1, dtype=np.float64)
        storage = float(min(facts.storage_costs[facts.item[sku.sku], facts.is_store[facts.holders]], default=0.0))
        if not self._ages:
            return storage * weeks_left
        life = sku.shelf_life_weeks or facts.weeks + 1
        kept = np.where(weeks_left < life, storage * weeks_left, storage * (life - 1) + sku.disposal_cost)
        return np.minimum(kept, sku.disposal_cost + (sku.write_off_cost or 0.0))

    def _hours(self, stage: str, names: list[str], factories: Ints) -> Floats:
        """The last three fields of `HoursLeft`."""
        hours = np.zeros((3, len(factories), self.facts.weeks))
        for at, key in enumerate(zip(factories.tolist(), names, strict=True)):
            if usage := self._usage.get((stage, *key)):
                hours[:, at] = usage.room, np.maximum(usage.available - usage.used, 0), usage.cost
        return hours


def _least_from_then_on(weekly: Floats) -> Floats:
    return np.minimum.accumulate(weekly[..., ::-1], axis=-1)[..., ::-1]


def _ingredient(report: Report, plan: Plan, offers: Offers, name: str) -> tuple[Floats, Floats]:
    """[holder, week - 1]: how much more can be had, and the least price of that, or of what is sold out."""
    facts, item = report.facts, report.facts.item[name]
    more = np.zeros((len(facts.holders), facts.weeks))
    (price, list_price), room = np.full((2, *more.shape), np.inf), report.storage_room[facts.holders]
    own = offers.arrival[0] == item - len(facts.skus)
    at, offered, cost = (
        (offers.arrival[1][own], offers.arrival[2][own]),
        offers.room[offers.offer][own],
        offers.cost[own],
    )
    np.add.at(more, at, offered)
    np.minimum.at(price, at, np.where(offered > 0, cost, np.inf))
    np.minimum.at(list_price, at, cost)
    disposed = keeping(plan.ingredient_waste, plan.ingredient_waste.ingredient == item - len(facts.skus))
    np.add.at(more, at := (facts.holder[disposed.factory], disposed.week - 1), disposed.quantity)
    price[at] = np.minimum(price[at], -facts.per_ingredient("disposal_cost")[disposed.ingredient])
    kept, later, carried = more.copy(), price.copy(), np.zeros_like(more)
    for weeks_kept in range(1, min(facts.chain.shelf_lives.get(name, facts.weeks), facts.weeks)):
        kept, later = (
            np.minimum(kept, room[:, weeks_kept - 1 :])[:, :-1],
            later[:, :-1] + facts.storage_costs[item, :, None],
        )
        carried[:, weeks_kept:] += kept
        price[:, weeks_kept:] = np.minimum(price[:, weeks_kept:], np.where(kept > 0, later, np.inf))
    more[:, 1:] += np.minimum(carried[:, 1:], room[:, :-1])
    never_used = _least_from_then_on(report.stock[item]) * (name not in facts.chain.shelf_lives)
    return more + never_used, np.nan_to_num(np.where(np.isfinite(price), price, list_price), posinf=0.0)
