"""The rows of a plan that can be played out, and the movements of goods that they make."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ewo_cli.files.wording import figure
from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import (
    Flags,
    Floats,
    Ints,
    distinct,
    figures,
    find,
    joined,
    keeping,
    ranges_of,
    tidied,
    totals,
)
from ewo_cli.planning.solution import NO_AGE, ON_TIME, IngredientWaste, Plan, Production, Purchases, Shipments, Waste


@dataclass(frozen=True)
class Deliveries:
    sku: Ints
    retailer: Ints
    arrives: Ints
    for_week: Ints
    made: Ints
    quantity: Floats
    order: Ints  # in `Facts.orders`, or -1


@dataclass(frozen=True)
class Rows:
    facts: Facts
    life: Floats  # of each item; inf for ingredients, and where it is not respected
    made: Production  # one row for each set-up, sorted
    bought: Purchases
    shipped: Shipments
    waste: Waste
    ingredient_waste: IngredientWaste

    @cached_property
    def rate(self) -> Ints:
        """Each set-up's row in the rates."""
        return self.facts.rate_of(self.made.sku, self.made.factory, self.made.line)

    @cached_property
    def purchase_lane(self) -> Ints:
        return self.facts.lane_of(self.bought.supplier, self.bought.factory)

    @cached_property
    def lane(self) -> Ints:
        return self.facts.lane_of(self.shipped.origin, self.shipped.destination)

    @cached_property
    def arrives(self) -> Ints:
        return self.facts.arrival(self.lane, self.shipped.week)

    @cached_property
    def deliveries(self) -> Deliveries:
        facts, at = self.facts, np.flatnonzero(~self.facts.is_store[self.shipped.destination])
        rows, arrives = keeping(self.shipped, at), self.arrives[at]
        for_week = np.where(rows.for_week == ON_TIME, arrives, rows.for_week)
        order = find(facts.orders.key, facts.key(rows.sku, rows.destination, for_week))
        return Deliveries(rows.sku, rows.destination, arrives, for_week, rows.made, rows.quantity, order)

    @cached_property
    def purchase_arrives(self) -> Ints:
        return self.facts.arrival(self.purchase_lane, self.bought.week)

    @cached_property
    def purchased(self) -> Moves:
        """What arrives within the horizon."""
        bought, arrives = self.bought, self.purchase_arrives
        moves = self._of_ingredients(bought.ingredient, bought.factory, arrives, bought.quantity)
        return keeping(moves, arrives <= self.facts.weeks)

    @cached_property
    def discarded(self) -> Moves:
        waste = self.ingredient_waste
        return self._of_ingredients(waste.ingredient, waste.factory, waste.week, -waste.quantity)

    @cached_property
    def used(self) -> Moves:
        """The ingredients that the recipes take."""
        facts, made, recipes = self.facts, self.made, self.facts.chain.recipes
        sku, item = facts.items_of(recipes, "sku"), facts.items_of(recipes, "ingredient")
        recipe, setup = ranges_of(np.searchsorted(made.sku, sku), np.searchsorted(made.sku, sku, side="right"))
        keys, group = distinct(facts.key(item[recipe], made.factory[setup], made.week[setup]))
        used = totals(group, figures(recipes, "amount")[recipe] * made.quantity[setup], len(keys))
        return Moves(*facts.unkey(keys), np.full(len(keys), NO_AGE), -used)

    @cached_property
    def moves(self) -> Moves:
        is_store, sent, waste = self.facts.is_store, self.shipped, self.waste
        opening = self.facts.opening
        made = np.where(np.isfinite(self.life[opening.item]), opening.made, NO_AGE)
        return joined(
            [
                Moves(opening.item, opening.site, opening.week, made, opening.quantity),
                self.purchased,
                self.used,
                self.discarded,
                keeping(Moves(sent.sku, sent.origin, sent.week, sent.made, -sent.quantity), is_store[sent.origin]),
                keeping(
                    Moves(sent.sku, sent.destination, self.arrives, sent.made, sent.quantity),
                    is_store[sent.destination],
                ),
                Moves(waste.sku, waste.site, waste.week, waste.made, -waste.quantity),
            ]
        )

    def _of_ingredients(self, ingredient: Ints, factory: Ints, week: Ints, quantity: Floats) -> Moves:
        return Moves(ingredient + len(self.facts.skus), factory, week, np.full(len(week), NO_AGE), quantity)


def sound_rows(report: Report, plan: Plan) -> Rows:
    """Each row that is left out is reported for its first fault."""
    ages = plan.shelf_life != "none"
    life = report.facts.lives(respected=ages)
    return Rows(
        report.facts,
        life,
        _production(report, plan.production),
        _purchases(report, plan.purchases),
        _shipments(report, plan.shipments, life),
        _waste(report, plan.waste, life, allowed=ages),
        _ingredient_waste(report, plan.ingredient_waste),
    )


def _sound(
    report: Report, quantity: Floats, week: Ints, row: Callable[[int], str], *faults: tuple[str, Flags, str]
) -> Flags:
    sound, name = quantity != 0, report.facts.week_name
    for rule, wrong, text in (
        ("quantities", ~(np.isfinite(quantity) & (quantity > 0)), "a quantity must be above 0"),
        ("horizon", (week < 1) | (week > report.facts.weeks), f"the weeks are {name(1)} to {name(report.facts.weeks)}"),
        *faults,
    ):
        report.flag(
            rule,
            sound & wrong,
            lambda at, text=text: f"{figure(quantity.item(at))} of {row(at)} in week {name(week[at])}: {text}",
        )
        sound &= ~wrong
    return sound


def _age_faults(made: Ints, life: Floats) -> list[tuple[str, Flags, str]]:
    return [
        ("rule 9", (made == NO_AGE) & np.isfinite(life), "`made` is needed, because its shelf life is respected"),
        ("rule 9", (made != NO_AGE) & np.isinf(life), "`made` must be empty, because no shelf life is respected"),
    ]


def _production(report: Report, rows: Production) -> Production:
    facts = report.facts

    def row(at: int) -> str:
        line = f" on {facts.lines[rows.line[at]]}" if rows.line[at] >= 0 else ""
        return f"{facts.skus[rows.sku[at]]} made at {facts.sites[rows.factory[at]]}{line}"

    has_no_rate = facts.rate_of(rows.sku, rows.factory, rows.line) < 0
    sound = _sound(report, rows.quantity, rows.week, row, ("rates", has_no_rate, "it cannot be made there"))
    return tidied(keeping(rows, sound))


def _purchases(report: Report, rows: Purchases) -> Purchases:
    facts = report.facts
    item, lane = rows.ingredient + len(facts.skus), facts.lane_of(rows.supplier, rows.factory)
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.items[item[at]]} from {facts.sites[rows.supplier[at]]} to {facts.sites[rows.factory[at]]}",
        ("lanes", (lane < 0) | ~facts.is_factory[rows.factory], "there is no such lane from a supplier to a factory"),
    )
    return keeping(rows, sound)


def _shipments(report: Report, rows: Shipments, life: Floats) -> Shipments:
    facts = report.facts
    lane, is_for_a_week = facts.lane_of(rows.origin, rows.destination), rows.for_week != ON_TIME

    def row(at: int) -> str:
        return f"{facts.skus[rows.sku[at]]} from {facts.sites[rows.origin[at]]} to {facts.sites[rows.destination[at]]}"

    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        row,
        ("lanes", (lane < 0) | facts.is_factory[rows.destination], "there is no such lane for SKUs"),
        ("horizon", facts.arrival(lane, rows.week) > facts.weeks, "it arrives after the last week"),
        ("horizon", (rows.for_week < 0) | (rows.for_week > facts.weeks), "`for_week` is outside the horizon"),
        ("rule 8", is_for_a_week & facts.is_store[rows.destination], "only a delivery to a retailer has a `for_week`"),
        *_age_faults(rows.made, life[rows.sku]),
    )
    return rows if sound.all() else keeping(rows, sound)


def _waste(report: Report, rows: Waste, life: Floats, allowed: bool) -> Waste:
    facts = report.facts
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.skus[rows.sku[at]]} disposed of at {facts.sites[rows.site[at]]}",
        ("rule 9", np.full(len(rows.sku), not allowed), "nothing is disposed of when shelf life is ignored"),
        ("rule 9", ~facts.is_store[rows.site], "only a warehouse or dc disposes of stock"),
        *_age_faults(rows.made, life[rows.sku]),
    )
    return keeping(rows, sound)


def _ingredient_waste(report: Report, rows: IngredientWaste) -> IngredientWaste:
    facts = report.facts
    item = rows.ingredient + len(facts.skus)
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.items[item[at]]} disposed of at {facts.sites[rows.factory[at]]}",
        ("ingredient disposal", ~facts.is_factory[rows.factory], "only a factory disposes of ingredients"),
    )
    return keeping(rows, sound)
