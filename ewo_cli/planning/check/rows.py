"""The rows of a plan that can be played out, and the movements of goods that they make."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ewo_cli.files.wording import figure
from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.check.terms import Terms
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
from ewo_cli.planning.instance.recipes import Needs
from ewo_cli.planning.solution import (
    NO_AGE,
    ON_TIME,
    Consumption,
    IngredientWaste,
    Plan,
    Production,
    Purchases,
    Sales,
    Shifts,
    Shipments,
    Waste,
)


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
    has_upper_limits: bool  # whether shelf lives and greatest ages are respected
    aged: Flags  # the items that have a `made`
    life: Floats  # of each item; inf for ingredients, and where it is not respected
    made: Production  # one row for each set-up, sorted
    bought: Purchases  # one row for each order
    shipped: Shipments
    waste: Waste
    ingredient_waste: IngredientWaste
    consumed: Consumption
    sold: Sales
    shifts: Shifts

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
        facts, at = self.facts, np.flatnonzero(self.facts.is_retailer[self.shipped.destination])
        rows, arrives = keeping(self.shipped, at), self.arrives[at]
        for_week = np.where(rows.for_week == ON_TIME, arrives, rows.for_week)
        order = find(facts.orders.key, facts.key(rows.sku, rows.destination, for_week))
        return Deliveries(rows.sku, rows.destination, arrives, for_week, rows.made, rows.quantity, order)

    @cached_property
    def purchase_arrives(self) -> Ints:
        return self.facts.arrival(self.purchase_lane, self.bought.week)

    @cached_property
    def offers(self) -> Terms:
        facts, bought = self.facts, self.bought
        trade = self._of_ingredients(bought.ingredient, bought.supplier, bought.week, bought.quantity)
        return Terms(facts, facts.chain.supply, "ingredient", "supplier", trade)

    @cached_property
    def leaves_stock(self) -> Flags:
        """The shipments that are taken from stock. The others leave a factory as they are made."""
        return self.facts.holds[self.shipped.sku, self.shipped.origin]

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
    def needs(self) -> Needs:
        """What each set-up takes in all."""
        return self.facts.needs(self.rate, self.made.week, self.made.quantity)

    @cached_property
    def used(self) -> Moves:
        """The ingredients that the recipes take."""
        facts, needs = self.facts, self.needs
        keys, group = distinct(facts.key(needs.item, facts.rate_factory[needs.rate], needs.week))
        used = Moves(*facts.unkey(keys), np.full(len(keys), NO_AGE), -totals(group, needs.amount, len(keys)))
        return keeping(used, used.item >= len(facts.skus))

    @cached_property
    def co_produced(self) -> Moves:
        facts, made, table = self.facts, self.made, self.facts.chain.co_products
        sku, ingredient = facts.items_of(table, "sku"), facts.items_of(table, "ingredient") - len(facts.skus)
        row, setup = ranges_of(np.searchsorted(made.sku, sku), np.searchsorted(made.sku, sku, side="right"))
        quantity = figures(table, "amount")[row] * made.quantity[setup]
        return self._of_ingredients(ingredient[row], made.factory[setup], made.week[setup], quantity)

    @cached_property
    def moves(self) -> Moves:
        facts, made, sent, waste, used, sold = self.facts, self.made, self.shipped, self.waste, self.consumed, self.sold

        def dated(moves: Moves) -> Moves:
            return replace(moves, made=np.where(self.aged[moves.item], moves.made, NO_AGE))

        def held(moves: Moves) -> Moves:
            return keeping(moves, facts.holds[moves.item, moves.site])

        return joined(
            [
                dated(facts.opening),
                self.purchased,
                self.co_produced,
                self.used,
                self.discarded,
                dated(held(Moves(made.sku, made.factory, made.week, made.week, made.quantity))),
                keeping(Moves(sent.sku, sent.origin, sent.week, sent.made, -sent.quantity), self.leaves_stock),
                keeping(
                    Moves(sent.sku, sent.destination, self.arrives, sent.made, sent.quantity),
                    ~facts.is_retailer[sent.destination],
                ),
                Moves(used.sku, used.factory, used.week, used.made, -used.quantity),
                held(Moves(sold.item, sold.site, sold.week, sold.made, -sold.quantity)),
                Moves(waste.sku, waste.site, waste.week, waste.made, -waste.quantity),
            ]
        )

    def _of_ingredients(self, ingredient: Ints, factory: Ints, week: Ints, quantity: Floats) -> Moves:
        return Moves(ingredient + len(self.facts.skus), factory, week, np.full(len(week), NO_AGE), quantity)


def sound_rows(report: Report, plan: Plan) -> Rows:
    """Each row that is left out is reported for its first fault."""
    ages = plan.shelf_life != "none"
    aged = report.facts.aged(upper_limits=ages)
    return Rows(
        report.facts,
        ages,
        aged,
        report.facts.lives(respected=ages),
        _production(report, plan.production),
        _purchases(report, plan.purchases),
        _shipments(report, plan.shipments, aged),
        _waste(report, plan.waste, aged, allowed=ages),
        _ingredient_waste(report, plan.ingredient_waste),
        _consumption(report, plan.consumption, aged),
        _sales(report, plan.sales, aged),
        _shifts(report, plan.shifts),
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


def _age_faults(made: Ints, aged: Flags) -> list[tuple[str, Flags, str]]:
    return [
        ("rule 9", (made == NO_AGE) & aged, "`made` is needed, because its age counts"),
        ("rule 9", (made != NO_AGE) & ~aged, "`made` must be empty, because no limit on its age is respected"),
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
        ("lanes", (lane < 0) | (facts.kind != "supplier")[rows.supplier], "there is no such lane from a supplier"),
    )
    return tidied(keeping(rows, sound))


def _shipments(report: Report, rows: Shipments, aged: Flags) -> Shipments:
    facts = report.facts
    lane, is_for_a_week = facts.lane_of(rows.origin, rows.destination), rows.for_week != ON_TIME
    is_unused = facts.is_factory[rows.destination]
    is_unused[is_unused] = ~facts.holds[rows.sku[is_unused], rows.destination[is_unused]]

    def row(at: int) -> str:
        return f"{facts.skus[rows.sku[at]]} from {facts.sites[rows.origin[at]]} to {facts.sites[rows.destination[at]]}"

    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        row,
        ("lanes", (lane < 0) | (facts.kind == "supplier")[rows.origin], "there is no such lane for SKUs"),
        ("lanes", is_unused, "a lane to a factory carries only its components"),
        ("horizon", facts.arrival(lane, rows.week) > facts.weeks, "it arrives after the last week"),
        ("horizon", (rows.for_week < 0) | (rows.for_week > facts.weeks), "`for_week` is outside the horizon"),
        (
            "rule 8",
            is_for_a_week & ~facts.is_retailer[rows.destination],
            "only a delivery to a retailer has a `for_week`",
        ),
        *_age_faults(rows.made, aged[rows.sku]),
    )
    return rows if sound.all() else keeping(rows, sound)


def _waste(report: Report, rows: Waste, aged: Flags, allowed: bool) -> Waste:
    facts = report.facts
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.skus[rows.sku[at]]} disposed of at {facts.sites[rows.site[at]]}",
        ("rule 9", np.full(len(rows.sku), not allowed), "nothing is disposed of when shelf life is ignored"),
        (
            "rule 9",
            ~facts.holds[rows.sku, rows.site],
            "only a warehouse or dc disposes of it, or a factory that uses it",
        ),
        *_age_faults(rows.made, aged[rows.sku]),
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


def _consumption(report: Report, rows: Consumption, aged: Flags) -> Consumption:
    facts = report.facts
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.skus[rows.sku[at]]} into {facts.skus[rows.into[at]]} at {facts.sites[rows.factory[at]]}",
        ("rates", facts.rate_of(rows.into, rows.factory, rows.line) < 0, "that SKU cannot be made there"),
        ("components", ~facts.holds[rows.sku, rows.factory], "it is no component at that factory"),
        *_age_faults(rows.made, aged[rows.sku]),
    )
    return keeping(rows, sound)


def _sales(report: Report, rows: Sales, aged: Flags) -> Sales:
    facts = report.facts
    can_be_there = facts.holds[rows.item, rows.site] | facts.is_factory[rows.site]
    sound = _sound(
        report,
        rows.quantity,
        rows.week,
        lambda at: f"{facts.items[rows.item[at]]} sold at {facts.sites[rows.site[at]]}",
        ("outlet", ~can_be_there, "there can be no outlet for it there"),
        *_age_faults(rows.made, aged[rows.item]),
    )
    return keeping(rows, sound)


def _shifts(report: Report, rows: Shifts) -> Shifts:
    facts, table, name = report.facts, report.facts.chain.shifts, report.facts.week_name
    outside = (rows.week < 1) | (rows.week > facts.weeks)

    def say(at: int) -> str:
        shift, horizon = table[rows.pattern[at]], f"the weeks are {name(1)} to {name(facts.weeks)}"
        return f"{shift.pattern} on {shift.line} at {shift.factory} in week {name(rows.week[at])}: {horizon}"

    report.flag("horizon", outside, say)
    return keeping(rows, ~outside)
