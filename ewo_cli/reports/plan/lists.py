"""The plan itself, for those who carry it out: what to make, buy, ship and sell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.planning.check.facts import Facts, Moves
from ewo_cli.planning.check.report import exceeds
from ewo_cli.planning.check.terms import Terms
from ewo_cli.planning.columns import Floats, Ints, distinct, figures, keeping, sort_order, tidied
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Consumption, Production, Purchases, Sales, Shipments
from ewo_cli.reports.charts import rounded
from ewo_cli.reports.page import Field, Grid, Listing, Section
from ewo_cli.reports.plan.totals import Totals

# Of each list. At about 20 bytes a row, this keeps the page small enough to send.
_MOST_ROWS = 100_000

_Table = TypeVar("_Table", Production, Purchases, Shipments, Consumption, Sales)


def _listed(facts: Facts, table: _Table, file: str) -> tuple[_Table, str]:
    """By week, sites and item, without a solver's noise. If whole weeks are left off, a sentence says so."""
    table = tidied(table)
    item, *sites = list(vars(table).values())[:3]
    largest = np.zeros(len(facts.items))
    np.maximum.at(largest, item, table.quantity)
    order = sort_order([table.week, *sites, item])
    order = order[exceeds(largest[item], largest[item] - table.quantity, facts.unit)[order]]
    if len(order) <= _MOST_ROWS:
        return keeping(table, order), ""
    weeks = table.week[order]
    kept = int(np.searchsorted(weeks, weeks[_MOST_ROWS]))
    end = f"after week {facts.week_name(weeks[kept - 1])}" if kept else f"within week {facts.week_name(weeks[0])}"
    kept = kept or _MOST_ROWS
    cut = f"This list ends {end}, at {kept:,} of {len(order):,} rows. {file} in the result's folder has them all."
    return keeping(table, order[:kept]), cut


def _weeks(facts: Facts, title: str, weeks: Ints) -> Field:
    named, at = distinct(weeks)
    return Field(
        title, at.tolist(), ["" if week == NO_AGE else with_weekday(facts.week_name(week)) for week in named], "week"
    )


def _item(title: str, names: Sequence[str], at: Ints) -> Field:
    return Field(title, at.tolist(), names, "name")


def _place(title: str, names: Sequence[str], at: Ints) -> Field:
    return Field(title, at.tolist(), names, "choice")


def _figure(title: str, values: Floats) -> Field:
    return Field(title, rounded(values))


def _arrivals(facts: Facts, origin: Ints, destination: Ints, week: Ints) -> list[Field]:
    arrives = facts.arrival(facts.lane_of(origin, destination), week)
    return [_weeks(facts, "Arrives", arrives)] if (arrives != week).any() else []


def _ages(facts: Facts, made: Ints) -> list[Field]:
    return [_weeks(facts, "Made on" if facts.chain.in_days else "Made in", made)] if (made != NO_AGE).any() else []


def goods_to_make(totals: Totals) -> Listing:
    facts = totals.facts
    made, cut = _listed(facts, totals.plan.production, "production.csv")
    rate = facts.rate_of(made.sku, made.factory, made.line)
    size = figures(facts.chain.rates, "lot_multiple", np.nan)[rate]
    has_size = not np.isnan(size).all()
    fields = [
        _item("SKU", facts.skus, made.sku),
        _weeks(facts, "Week", made.week),
        _figure("Units", made.quantity),
        *([_figure("Lots", np.nan_to_num(made.quantity / size, nan=1)), _figure("Lot size", size)] if has_size else []),
        _place("Factory", facts.sites, made.factory),
        _place("Line", facts.lines, made.line),
        _figure("Packing hours", made.quantity / figures(facts.chain.rates, "pack_rate")[rate]),
    ]
    note = "Each row is one set-up." if has_size else "Each row is one lot, with its own set-up."
    return Listing("What to make", fields, f"{note} Its hours are without the set-up.", cut)


def offers_taken(facts: Facts, bought: Purchases) -> Terms:
    moves = Moves(len(facts.skus) + bought.ingredient, bought.supplier, bought.week, bought.week, bought.quantity)
    return Terms(facts, facts.chain.supply, "ingredient", "supplier", moves)


def _order_lots(facts: Facts, bought: Purchases) -> list[Field]:
    if not facts.chain.supply.has("order_multiple"):
        return []
    offers = offers_taken(facts, bought)
    size = offers.cells("order_multiple", np.nan)[offers.taken, bought.week - 1]
    return [_figure("Lots", bought.quantity / size), _figure("Lot size", size)]


def goods_to_buy(totals: Totals) -> Listing:
    facts = totals.facts
    bought, cut = _listed(facts, totals.plan.purchases, "purchases.csv")
    fields = [
        _item("Ingredient", facts.chain.ingredient_names, bought.ingredient),
        _weeks(facts, "Week", bought.week),
        _figure("Quantity", bought.quantity),
        _place("Supplier", facts.sites, bought.supplier),
        _place("Factory", facts.sites, bought.factory),
        *_arrivals(facts, bought.supplier, bought.factory, bought.week),
        *_order_lots(facts, bought),
    ]
    return Listing("What to buy", fields, "Each row is one order, by the week in which it leaves the supplier.", cut)


def goods_to_ship(totals: Totals) -> Listing:
    facts = totals.facts
    sent, cut = _listed(facts, totals.plan.shipments, "shipments.csv")
    arrives = facts.arrival(facts.lane_of(sent.origin, sent.destination), sent.week)
    late_for = np.where((sent.for_week == ON_TIME) | (sent.for_week == arrives), NO_AGE, sent.for_week)
    fields = [
        _item("SKU", facts.skus, sent.sku),
        _weeks(facts, "Week", sent.week),
        _figure("Units", sent.quantity),
        _place("To", facts.sites, sent.destination),
        _place("From", facts.sites, sent.origin),
        *_arrivals(facts, sent.origin, sent.destination, sent.week),
        *_ages(facts, sent.made),
        *([_weeks(facts, "Late for", late_for)] if (late_for != NO_AGE).any() else []),
    ]
    return Listing("What to ship", fields, "By the week in which it leaves.", cut)


def goods_to_sell(totals: Totals) -> Listing:
    facts = totals.facts
    sold, cut = _listed(facts, totals.report.sales, "sales.csv")
    outlets = Terms(facts, facts.chain.outlets, "item", "site", Moves(**vars(sold)))
    fields = [
        _item("Item", facts.items, sold.item),
        _weeks(facts, "Week", sold.week),
        _figure("Units", sold.quantity),
        _place("Site", facts.sites, sold.site),
        *_ages(facts, sold.made),
        _figure("Income", sold.quantity * outlets.cells("price")[outlets.taken, sold.week - 1]),
    ]
    return Listing("What to sell", fields, "To outlets, beside the demand.", cut)


def components_to_take(totals: Totals) -> Listing:
    facts = totals.facts
    used, cut = _listed(facts, totals.report.consumption, "consumption.csv")
    fields = [
        _item("Component", facts.skus, used.sku),
        _weeks(facts, "Week", used.week),
        _figure("Units", used.quantity),
        _item("Into", facts.skus, used.into),
        *_ages(facts, used.made),
        _place("Factory", facts.sites, used.factory),
        _place("Line", facts.lines, used.line),
    ]
    return Listing("What each set-up takes", fields, "Its components, by the week in which they are used.", cut)


def section_of(key: str, listing: Listing, *more: Grid) -> Section:
    return Section(key, listing.title, [listing, *more], "" if listing.size else "Nothing.")
