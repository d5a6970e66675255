"""A plan as the tables of a result, and a result's tables as a plan."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ewo_cli.files.dates import iso_week
from ewo_cli.files.problems import InputError, Problems, did_you_mean, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Refers, Row, Table, Week
from ewo_cli.files.writer import Sheet
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import PENALTIES, Report
from ewo_cli.planning.columns import Floats, Ints, figures, indexes, numbered, tidied
from ewo_cli.planning.explain.causes import causes_of_missed_sales, missed_rows
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.solution import NO_AGE, Plan, Production, Purchases, Shipments, Waste

TABLES = ("production", "purchases", "shipments", "waste", "stock", "missed_sales", "utilisation", "costs")

# A running sum that should be 0 is left with about this share of its largest term.
_ROUNDING = 1e-9
_CHUNK_ROWS = 50_000

_Sku = Annotated[Name, Refers("skus", "sku")]
_Site = Annotated[Name, Refers("sites", "site")]


class _Flow(Row):
    ignored_columns = ("iso_week", "arrives")

    week: Week
    quantity: Amount


class ProductionRow(_Flow):
    sku: _Sku
    factory: _Site


class PurchaseRow(_Flow):
    ingredient: Name
    supplier: _Site
    factory: _Site


class ShipmentRow(_Flow):
    sku: _Sku
    origin: _Site = Field(alias="from")
    destination: _Site = Field(alias="to")
    made: Week | None = None


class WasteRow(_Flow):
    sku: _Sku
    site: _Site
    made: Week | None = None


_PRIMARY_TABLES: dict[str, type[Row]] = {
    "production": ProductionRow,
    "purchases": PurchaseRow,
    "shipments": ShipmentRow,
    "waste": WasteRow,
}


def _named(names: Sequence[Any], numbers: Ints) -> Any:
    return np.array(names, dtype=object)[numbers]


def _or_empty(values: Any, empty: Any) -> Any:
    return np.where(empty, None, values)


def _sheet(chain: Chain, **columns: Any) -> Sheet:
    """A trailing underscore is dropped from a name, a column of None is left out, and `week` gains its ISO week."""
    arrays = {}
    for name, column in columns.items():
        if column is not None:
            arrays[name.removesuffix("_")] = column
        if name == "week" and chain.first_week:
            arrays["iso_week"] = _named([iso_week(chain.first_week, week) for week in range(chain.weeks + 1)], column)

    def rows() -> Iterator[tuple[Any, ...]]:
        for start in range(0, len(next(iter(arrays.values()))), _CHUNK_ROWS):
            yield from zip(*(column[start : start + _CHUNK_ROWS].tolist() for column in arrays.values()), strict=True)

    return Sheet(list(arrays), rows())


def sheets(plan: Plan, report: Report) -> dict[str, Sheet]:
    facts, chain = report.facts, report.facts.chain
    skus, sites = facts.skus, facts.sites
    made, bought, sent, waste = (
        tidied(plan.production),
        tidied(plan.purchases),
        tidied(plan.shipments),
        tidied(plan.waste),
    )

    def arrives(origin: Ints, destination: Ints, week: Ints) -> Ints | None:
        if not chain.lanes.has("lead_weeks"):
            return None
        return week + figures(chain.lanes, "lead_weeks").astype(np.int64)[facts.lane_of(origin, destination)]

    return {
        "production": _sheet(
            chain,
            sku=_named(skus, made.sku),
            factory=_named(sites, made.factory),
            week=made.week,
            quantity=made.quantity,
        ),
        "purchases": _sheet(
            chain,
            ingredient=_named(chain.ingredient_names, bought.ingredient),
            supplier=_named(sites, bought.supplier),
            factory=_named(sites, bought.factory),
            week=bought.week,
            arrives=arrives(bought.supplier, bought.factory, bought.week),
            quantity=bought.quantity,
        ),
        "shipments": _sheet(
            chain,
            sku=_named(skus, sent.sku),
            from_=_named(sites, sent.origin),
            to=_named(sites, sent.destination),
            week=sent.week,
            arrives=arrives(sent.origin, sent.destination, sent.week),
            made=_or_empty(sent.made, sent.made == NO_AGE),
            quantity=sent.quantity,
        ),
        "waste": _sheet(
            chain,
            sku=_named(skus, waste.sku),
            site=_named(sites, waste.site),
            week=waste.week,
            made=_or_empty(waste.made, waste.made == NO_AGE),
            quantity=waste.quantity,
        ),
        "stock": _stock(report),
        "missed_sales": _missed_sales(plan, report),
        "utilisation": _utilisation(plan, report),
        "costs": Sheet(
            ["part", "kind", "cost"],
            [(part, "penalty" if part in PENALTIES else "cash", cost) for part, cost in report.costs.items() if cost],
        ),
    }


def _without_rounding(values: Floats, scale: Floats) -> Floats:
    return np.where(values > _ROUNDING * np.maximum(scale, 1.0), values, 0.0)


def _stock(report: Report) -> Sheet:
    facts = report.facts
    stock = _without_rounding(report.stock, report.stock.max(axis=2, keepdims=True))
    at = item, holder, week = np.nonzero((stock > 0) | (facts.safety_stock > 0))
    wanted = facts.safety_stock[at]
    return _sheet(
        facts.chain,
        item=_named(facts.items, item),
        site=_named(facts.sites, facts.holders[holder]),
        week=week + 1,
        quantity=stock[at],
        safety_stock=wanted,
        shortfall=_without_rounding(wanted - stock[at], wanted),
    )


def _missed_sales(plan: Plan, report: Report) -> Sheet:
    facts, orders, at = report.facts, report.facts.orders, missed_rows(report)
    cause, detail = np.array(causes_of_missed_sales(report, plan), dtype=object).reshape(-1, 2).T
    return _sheet(
        facts.chain,
        sku=_named(facts.skus, orders.sku[at]),
        retailer=_named(facts.sites, orders.retailer[at]),
        week=orders.week[at],
        quantity=report.missed[at],
        demand=orders.quantity[at],
        cost=report.missed[at] * orders.missed_sale_cost[at],
        cause=cause,
        detail=detail,
    )


def _utilisation(plan: Plan, report: Report) -> Sheet:
    facts = report.facts
    usage = sorted(report.usage, key=lambda each: (each.limit, each.site, each.name))
    at, week = np.divmod(np.arange(len(usage) * facts.weeks), facts.weeks)
    used, available, overtime = (
        np.array([getattr(each, name) for each in usage], dtype=float).ravel()
        for name in ("used", "available", "overtime")
    )
    weeks = range(1, facts.weeks + 1)
    prices = [plan.prices.get((each.limit, each.site, each.name, week), 0.0) for each in usage for week in weeks]
    return _sheet(
        facts.chain,
        limit=_named([each.limit for each in usage], at),
        site=_named([facts.sites[each.site] for each in usage], at),
        name=_named([each.name or None for each in usage], at),
        week=week + 1,
        used=_without_rounding(used, np.zeros(len(used))),
        available=_or_empty(available, np.isinf(available)),
        overtime_available=overtime if overtime.any() else None,
        price=np.array(prices, dtype=float),
    )


def read_plan(facts: Facts, folder: Path, shelf_life: str | None) -> tuple[Plan, list[str]]:
    """From the four primary tables, and the warnings about them. `shelf_life` is the summary's, if there is one."""
    problems, chain = Problems(), facts.chain
    tables: dict[str, Table[Any]] = {}
    for name, row in _PRIMARY_TABLES.items():
        try:
            tables[name] = read_table(folder / f"{name}.csv", row, chain)
        except InputError as error:
            problems.include(error)
    problems.raise_errors()
    bought = tables["purchases"]
    ingredient = indexes(bought.column("ingredient"), numbered(chain.ingredient_names))
    for at in np.flatnonzero(ingredient < 0).tolist():
        name = bought.column("ingredient")[at]
        hint = did_you_mean(name, chain.ingredient_names)
        problems.error(bought.place(at, "ingredient"), f"{quoted(name)} is in neither recipes nor supply.{hint}")
    problems.raise_errors()

    def columns(table: Table[Any], *names: str) -> list[Any]:
        read = {
            "sku": lambda name: facts.items_of(table, name),
            "week": lambda name: figures(table, name).astype(np.int64),
            "made": lambda name: figures(table, name, NO_AGE).astype(np.int64),
        }
        keys = [read[name](name) if name in read else facts.sites_of(table, name) for name in names]
        return [*keys, figures(table, "quantity")]

    plan = Plan(
        Production(*columns(tables["production"], "sku", "factory", "week")),
        Purchases(ingredient, *columns(bought, "supplier", "factory", "week")),
        Shipments(*columns(tables["shipments"], "sku", "origin", "destination", "week", "made")),
        Waste(*columns(tables["waste"], "sku", "site", "week", "made")),
        shelf_life or ("direct" if chain.has_shelf_life or len(tables["waste"]) else "none"),
    )
    return plan, [warning for table in tables.values() for warning in table.warnings]
