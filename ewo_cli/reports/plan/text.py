"""A plan as text: the summary for the terminal, and gantt.txt."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from ewo_cli.files.wording import counted
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, PENALTIES, Report
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.solution import Plan
from ewo_cli.reports.plan.shifts import shifts_in_words
from ewo_cli.reports.plan.trade import ORDER_RULES, is_short
from ewo_cli.reports.terminal import WIDTH, fitted
from ewo_cli.reports.wording import amount, share

_NAME_WIDTH = 24
_MOST_LINES = 12
_MOST_LIMITS = 3
_COST_NAMES = {
    "orders": "placing orders",
    "contract_shortfall": "contracts not taken up",
    "sales": "sales to outlets",
    "sku_setups": "SKU set-ups",
    "family_setups": "family set-ups",
    "safety_stock": "short safety stock",
    "closing_stock": "short closing stock",
    "write_off": "good stock written off",
    "backorders": "late deliveries",
}
_LIMIT_NAMES = {
    "pack": "packing hour",
    "mix": "mixing hour",
    "shared": "hour",
    "storage": "unit of storage",
    "supply": "unit",
}


def _label(name: str) -> str:
    return fitted(name, _NAME_WIDTH) + " "


def cost_name(part: str) -> str:
    return _COST_NAMES.get(part, part.replace("_", " "))


def _ruler(facts: Facts, step: int = 1) -> str:
    calendar = facts.chain.calendar
    width = 7 if calendar.in_days else 5
    weeks = range(1, facts.weeks + 1, width * step)
    if calendar.in_days and calendar.first_week:
        name, marks = f"{calendar.first_week:%A}s", [f"{calendar.first_day_of(day):%d%b}" for day in weeks]
    else:
        name, marks = calendar.unit, [facts.week_name(week).rpartition("-")[2] for week in weeks]
    return (_label(name) + "".join(mark.ljust(width) for mark in marks)).rstrip()


def _tenths(shares: Floats) -> str:
    return "".join(
        "." if part <= 1e-9 else "#" if part > 0.95 else str(max(1, int(part * 10 + 0.5))) for part in shares
    )


def gantt(plan: Plan, report: Report) -> str:
    """What each factory makes in each week; by line, where the rates name lines."""
    facts, made, first_week = report.facts, plan.production, report.facts.chain.first_week
    lines = ["Production by week: . is none, 1 to 9 are tenths of the row's largest lot, and # is all of it."]
    lines = list(map(facts.chain.worded, lines + [f"Week 1 is {facts.week_name(1)}."] * bool(first_week)))
    by_line = facts.chain.rates.has("line")
    places = [
        (f"{facts.sites[factory]}, {facts.lines[line]}", (made.factory == factory) & (made.line == line))
        if by_line and line >= 0
        else (facts.sites[factory], made.factory == factory)
        for factory in np.flatnonzero(facts.is_factory)
        for line in (by_line and np.unique(made.line[made.factory == factory]).tolist()) or [-1]
    ]
    for place, here in places:
        lots = np.zeros((len(facts.skus), facts.weeks))
        np.add.at(lots, (made.sku[here], made.week[here] - 1), made.quantity[here])
        lines += ["", place, _ruler(facts) if lots.any() else "makes nothing"]
        lines += [
            f"{_label(facts.skus[sku])}{_tenths(row / row.max())}  {amount(row.sum())}, largest {amount(row.max())}"
            for sku, row in enumerate(lots)
            if row.any()
        ]
    return "\n".join(lines) + "\n"


def _packing_chart(report: Report) -> list[str]:
    facts = report.facts
    lines = [usage for usage in report.usage if usage.limit in ("pack", "shared") and usage.used.any()]
    lines.sort(key=lambda usage: -usage.used.sum() / max(usage.available.sum(), 1e-9))
    step = math.ceil(facts.weeks / (WIDTH - _NAME_WIDTH - 3))
    columns = np.arange(0, facts.weeks, step)
    kinds = "Packing and shared" if any(usage.limit == "shared" for usage in lines) else "Packing"
    chart = [f"{kinds} hours used, in tenths (# is full)", _ruler(facts, step)]
    for usage in sorted(lines[:_MOST_LINES], key=lambda usage: (usage.site, usage.name)):
        used, available = np.add.reduceat(usage.used, columns), np.add.reduceat(usage.available, columns)
        chart.append(_label(f"{facts.sites[usage.site]} {usage.name}") + _tenths(used / np.maximum(available, 1e-9)))
    more = [f"and {len(lines) - _MOST_LINES} less busy: see utilisation.csv"] if lines[_MOST_LINES:] else []
    return [*chart, *more, ""] if lines else []


def _dearest_limits(plan: Plan, report: Report) -> list[str]:
    """Hours, places and tonnes have no common unit, so they are ranked by what 1% more would save."""
    available = {(usage.limit, usage.site, usage.name): usage.available for usage in report.usage}
    worth = {key: price * available[key[:3]][key[3] - 1] for key, price in plan.prices.items() if key[:3] in available}
    dearest = sorted(
        (key for key in worth if 1e-6 * abs(report.objective) < worth[key] < math.inf), key=lambda key: -worth[key]
    )
    return [
        f"One more {_LIMIT_NAMES[limit]}{f' of {name}' if name else ''} at {report.facts.sites[site]} "
        f"in week {report.facts.week_name(week)} would save about {amount(plan.prices[limit, site, name, week])}."
        for limit, site, name, week in dearest[:_MOST_LIMITS]
    ]


def _other_decisions(report: Report) -> list[str]:
    used, sold, chain = report.consumption, report.sales, report.facts.chain
    has_orders = any(map(chain.supply.has, ORDER_RULES))
    short = sum(map(is_short, report.contracts))
    lacks_ingredients = report.ingredient_shortfall > ABSOLUTE_TOLERANCE * report.facts.unit
    sentences = [
        f"Uses {counted(len(set(used.sku.tolist())), 'component')} in {counted(len(set(used.into.tolist())), 'SKU')}."
        * bool(len(used.sku)),
        f"Places {counted(len(report.orders.week), 'purchase order')}." * has_orders,
        f"Falls short of {counted(short, 'contract')}." * bool(short),
        f"Sells {amount(sold.quantity.sum())} units to outlets." * bool(len(sold.item)),
        "Ingredients fall below their safety stock." * lacks_ingredients,
    ]
    return [" ".join(filter(None, sentences)), f"Shifts: {shifts_in_words(report)}" * bool(report.patterns)]


def overview(plan: Plan, report: Report) -> str:
    lines = _packing_chart(report)
    for part, cost in report.costs.items():
        if abs(cost) > 1e-9 * abs(report.objective):
            name = cost_name(part)
            note = "  (a penalty, not cash)" if part in PENALTIES else ""
            part_of_all = f"{cost / report.objective:z.1%}" if report.objective > 0 else ""
            lines.append(f"{_label(name)}{amount(cost):>15}{part_of_all:>8}{note}".rstrip())
    served = 1 - report.missed_sales / report.demand if report.demand else 1.0
    figures = [
        f"{amount(report.missed_sales)} missed",
        *([f"{amount(report.late.sum())} late"] if report.late.any() else []),
        f"{amount(report.waste)} disposed of",
        f"{report.setups:,} set-ups",
    ]
    figures += [f"impact {amount(report.impact)}"] if report.impact else []
    lines += ["", f"Delivers {share(served, 2)} of a demand of {amount(report.demand)}.", f"{', '.join(figures)}."]
    lines += [
        line for text in _other_decisions(report) for line in textwrap.wrap(report.facts.chain.worded(text), WIDTH)
    ]
    if plan.shelf_life == "none" and report.facts.chain.has_shelf_life:
        lines.append("Shelf life is ignored. `ewo check --shelf-life direct` shows what that costs.")
    return "\n".join([*lines, *map(report.facts.chain.worded, _dearest_limits(plan, report))])


def avoidable_line(objective: float, figures: Mapping[str, Any]) -> str:
    unavoidable, gap = figures["unavoidable_cost"], figures["avoidable_gap"]
    rest = f" The gap is {share(gap, 2)} of the other {amount(objective - unavoidable)}." if gap else ""
    return f"No plan can avoid {amount(unavoidable)} of the cost.{rest}"


def changes_line(changed: int, before: int, weeks: int) -> str:
    if not changed:
        return f"Every set-up of the first {counted(weeks, 'week')} is as in the earlier plan."
    return (
        f"{counted(changed, 'set-up')} added or dropped in the first {counted(weeks, 'week')}, "
        f"where the earlier plan had {before:,}: see changes.csv."
    )
