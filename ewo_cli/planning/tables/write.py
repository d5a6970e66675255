"""A plan as the tables of a result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ewo_cli.files.array_sheet import ArrayColumn, Coded, array_sheet, whole_numbers
from ewo_cli.files.writer import Sheet
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import PENALTIES, Report
from ewo_cli.planning.columns import Floats, Ints, joined, tidied
from ewo_cli.planning.explain.causes import causes_of_missed_sales, missed_rows
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.solution import NO_AGE, ON_TIME, Plan, Shipments

TABLES = (
    "production",
    "purchases",
    "shipments",
    "waste",
    "ingredient_waste",
    "consumption",
    "sales",
    "shifts",
    "stock",
    "missed_sales",
    "utilisation",
    "costs",
)

# A running sum that should be 0 is left with about this share of its largest term.
_ROUNDING = 1e-9


def _weeks_made(made: Ints) -> Coded:
    return whole_numbers(made, empty=made == NO_AGE)


def _sheet(chain: Chain, **columns: ArrayColumn | Ints | None) -> Sheet:
    """A trailing underscore is dropped from a name, a column of None is left out, and `week` gains its ISO week."""
    arrays: dict[str, Any] = {}
    for name, column in columns.items():
        if column is not None:
            is_whole = isinstance(column, np.ndarray) and column.dtype.kind == "i"
            arrays[name.removesuffix("_")] = whole_numbers(np.asarray(column)) if is_whole else column
        if name == "week" and chain.first_week:
            iso_weeks = [chain.week_name(week) for week in range(chain.weeks + 1)]
            arrays["iso_week"] = Coded(iso_weeks, np.asarray(column))
    return array_sheet(arrays)


def sheets(plan: Plan, report: Report) -> dict[str, Sheet]:
    facts, chain = report.facts, report.facts.chain
    skus, sites = facts.skus, facts.sites
    made, bought, sent = tidied(plan.production), tidied(plan.purchases), tidied(plan.shipments)
    waste, discarded = tidied(joined([plan.waste, report.spoiled])), tidied(plan.ingredient_waste)
    used, sold = tidied(plan.consumption), tidied(plan.sales)

    def arrives(origin: Ints, destination: Ints, week: Ints) -> Ints | None:
        if not chain.lanes.has("lead_weeks"):
            return None
        return facts.arrival(facts.lane_of(origin, destination), week)

    return {
        "production": _sheet(
            chain,
            sku=Coded(skus, made.sku),
            factory=Coded(sites, made.factory),
            line=Coded(facts.lines, made.line),
            week=made.week,
            quantity=made.quantity,
        ),
        "purchases": _sheet(
            chain,
            ingredient=Coded(chain.ingredient_names, bought.ingredient),
            supplier=Coded(sites, bought.supplier),
            factory=Coded(sites, bought.factory),
            week=bought.week,
            arrives=arrives(bought.supplier, bought.factory, bought.week),
            quantity=bought.quantity,
        ),
        "shipments": _sheet(
            chain,
            sku=Coded(skus, sent.sku),
            from_=Coded(sites, sent.origin),
            to=Coded(sites, sent.destination),
            week=sent.week,
            arrives=arrives(sent.origin, sent.destination, sent.week),
            made=_weeks_made(sent.made),
            for_week=_for_weeks(facts, sent),
            quantity=sent.quantity,
        ),
        "waste": _sheet(
            chain,
            sku=Coded(skus, waste.sku),
            site=Coded(sites, waste.site),
            week=waste.week,
            made=_weeks_made(waste.made),
            quantity=waste.quantity,
        ),
        "ingredient_waste": _sheet(
            chain,
            ingredient=Coded(chain.ingredient_names, discarded.ingredient),
            factory=Coded(sites, discarded.factory),
            week=discarded.week,
            quantity=discarded.quantity,
        ),
        "consumption": _sheet(
            chain,
            sku=Coded(skus, used.sku),
            into=Coded(skus, used.into),
            factory=Coded(sites, used.factory),
            line=Coded(facts.lines, used.line),
            week=used.week,
            made=_weeks_made(used.made),
            quantity=used.quantity,
        ),
        "sales": _sheet(
            chain,
            item=Coded(facts.items, sold.item),
            site=Coded(sites, sold.site),
            week=sold.week,
            made=_weeks_made(sold.made),
            quantity=sold.quantity,
        ),
        "shifts": _shifts(report),
        "stock": _stock(report),
        "missed_sales": _missed_sales(plan, report),
        "utilisation": _utilisation(plan, report),
        "costs": Sheet(
            ["part", "kind", "cost"],
            [(part, "penalty" if part in PENALTIES else "cash", cost) for part, cost in report.costs.items() if cost],
        ),
    }


def changes_sheet(chain: Chain, changes: Sequence[tuple[tuple[Any, ...], float, float]]) -> Sheet:
    sku, factory, line = (Coded.of([key[at] for key, _, _ in changes]) for at in range(3))
    before, now = (np.array([row[at] for row in changes], dtype=float) for at in (1, 2))
    return _sheet(
        chain,
        sku=sku,
        factory=factory,
        line=line,
        week=np.array([key[3] for key, _, _ in changes], dtype=np.int64),
        change=Coded(["dropped", "added"], (now > 0).astype(np.int64)),
        earlier_quantity=before,
        quantity=now,
    )


def _for_weeks(facts: Facts, sent: Shipments) -> Coded | None:
    """Where demand may be late, each delivery names the week that it is for."""
    if not (facts.chain.skus.has("max_late_weeks") or facts.chain.demand.has("max_late_weeks")):
        return None
    arrives = facts.arrival(facts.lane_of(sent.origin, sent.destination), sent.week)
    return whole_numbers(
        np.where(sent.for_week == ON_TIME, arrives, sent.for_week), ~facts.is_retailer[sent.destination]
    )


def _shifts(report: Report) -> Sheet:
    chain, pattern = report.facts.chain, np.array([*report.patterns.values()], dtype=np.int64).ravel()
    factory, line, name = (Coded(chain.shifts.column(column), pattern) for column in ("factory", "line", "pattern"))
    return _sheet(chain, factory=factory, line=line, week=np.arange(len(pattern)) % chain.weeks + 1, pattern=name)


def _without_rounding(values: Floats, scale: Floats) -> Floats:
    return np.where(values > _ROUNDING * np.maximum(scale, 1.0), values, 0.0)


def _stock(report: Report) -> Sheet:
    facts = report.facts
    stock = _without_rounding(report.stock, report.stock.max(axis=2, keepdims=True))
    at = item, holder, week = np.nonzero((stock > 0) | (facts.safety_stock > 0))
    wanted, too_old = facts.safety_stock[at], _without_rounding(stock[at] - report.sellable[at], stock[at])
    return _sheet(
        facts.chain,
        item=Coded(facts.items, item),
        site=Coded(facts.sites, facts.holders[holder]),
        week=week + 1,
        quantity=stock[at],
        too_old=too_old if too_old.any() else None,
        safety_stock=wanted,
        shortfall=_without_rounding(wanted - stock[at] + too_old, wanted),
    )


def _missed_sales(plan: Plan, report: Report) -> Sheet:
    facts, orders, at = report.facts, report.facts.orders, missed_rows(report)
    cause, detail = (Coded.of([each[at] for each in causes_of_missed_sales(report, plan)]) for at in range(2))
    return _sheet(
        facts.chain,
        sku=Coded(facts.skus, orders.sku[at]),
        retailer=Coded(facts.sites, orders.retailer[at]),
        week=orders.week[at],
        quantity=report.missed[at],
        demand=orders.demand[at],
        cost=report.missed[at] * orders.missed_sale_cost[at],
        cause=cause,
        detail=Coded(list(map(facts.chain.worded, detail.cells)), detail.at),
    )


def _utilisation(plan: Plan, report: Report) -> Sheet:
    facts = report.facts
    usage = sorted(report.usage, key=lambda each: (each.limit, each.site, each.name))
    at, week = np.divmod(np.arange(len(usage) * facts.weeks), facts.weeks)
    used, available, overtime = (
        np.array([getattr(each, name) for each in usage], dtype=float).ravel()
        for name in ("used", "available", "overtime")
    )
    overtime = np.where(np.isinf(overtime), 0.0, overtime)  # overflow is no overtime
    weeks = range(1, facts.weeks + 1)
    prices = [plan.prices.get((each.limit, each.site, each.name, week), 0.0) for each in usage for week in weeks]
    return _sheet(
        facts.chain,
        limit=Coded([each.limit for each in usage], at),
        site=Coded([facts.sites[each.site] for each in usage], at),
        name=Coded([each.name or None for each in usage], at),
        week=week + 1,
        used=_without_rounding(used, np.zeros(len(used))),
        available=np.where(np.isinf(available), np.nan, available),
        overtime_available=overtime if overtime.any() else None,
        price=np.array(prices, dtype=float),
    )
