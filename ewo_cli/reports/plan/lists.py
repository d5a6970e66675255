"""The plan itself, for those who carry it out: what to make, buy and ship."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import exceeds
from ewo_cli.planning.columns import Floats, Ints, distinct, figures, keeping, sort_order, tidied
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Production, Purchases, Shipments
from ewo_cli.reports.charts import rounded
from ewo_cli.reports.page import Field, Listing, Section
from ewo_cli.reports.plan.totals import Totals

# Of each list. At about 20 bytes a row, this keeps the page small enough to send.
_MOST_ROWS = 100_000

_Table = TypeVar("_Table", Production, Purchases, Shipments)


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


def _make(facts: Facts, production: Production) -> Listing:
    made, cut = _listed(facts, production, "production.csv")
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


def _buy(facts: Facts, purchases: Purchases) -> Listing:
    bought, cut = _listed(facts, purchases, "purchases.csv")
    fields = [
        _item("Ingredient", facts.chain.ingredient_names, bought.ingredient),
        _weeks(facts, "Week", bought.week),
        _figure("Quantity", bought.quantity),
        _place("Supplier", facts.sites, bought.supplier),
        _place("Factory", facts.sites, bought.factory),
        *_arrivals(facts, bought.supplier, bought.factory, bought.week),
    ]
    return Listing("What to buy", fields, "By the week in which it leaves the supplier.", cut)


def _ship(facts: Facts, shipments: Shipments) -> Listing:
    sent, cut = _listed(facts, shipments, "shipments.csv")
    arrives = facts.arrival(facts.lane_of(sent.origin, sent.destination), sent.week)
    late_for = np.where((sent.for_week == ON_TIME) | (sent.for_week == arrives), NO_AGE, sent.for_week)
    optional = {"Made in": sent.made, "Late for": late_for}
    fields = [
        _item("SKU", facts.skus, sent.sku),
        _weeks(facts, "Week", sent.week),
        _figure("Units", sent.quantity),
        _place("To", facts.sites, sent.destination),
        _place("From", facts.sites, sent.origin),
        *_arrivals(facts, sent.origin, sent.destination, sent.week),
        *(_weeks(facts, title, weeks) for title, weeks in optional.items() if (weeks != NO_AGE).any()),
    ]
    return Listing("What to ship", fields, "By the week in which it leaves.", cut)


def list_sections(totals: Totals) -> list[Section]:
    facts, plan = totals.facts, totals.plan
    lists = {"make": _make(facts, plan.production), "buy": _buy(facts, plan.purchases)}
    lists["ship"] = _ship(facts, plan.shipments)
    return [
        Section(key, listing.title, [listing], "" if listing.size else "Nothing.")
        for key, listing in lists.items()
        if key != "buy" or facts.chain.ingredient_names
    ]
