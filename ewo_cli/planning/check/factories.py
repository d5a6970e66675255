"""The rules of buying and making: supply, hours, set-ups, lots and fixed production."""

from __future__ import annotations

from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.check.report import Report, Usage, differs, exceeds
from ewo_cli.planning.check.stock import Moves
from ewo_cli.planning.columns import Floats, Ints, figures, find, indexes, numbered, totals
from ewo_cli.planning.solution import NO_AGE, Production, Purchases


def check_supply(report: Report, bought: Purchases) -> None:
    """Rule 1, and contracts."""
    facts, table = report.facts, report.facts.chain.supply
    sites = len(facts.sites)
    offered = facts.items_of(table, "ingredient") * sites + facts.sites_of(table, "supplier")
    taken = (bought.ingredient + len(facts.skus)) * sites + bought.supplier
    offers, group = np.unique(np.concatenate([offered, taken]), return_inverse=True)
    item, supplier = np.divmod(offers, sites)
    used = np.zeros((len(offers), facts.weeks))
    np.add.at(used, (group[len(table) :], bought.week - 1), bought.quantity)

    def cells(rows: Table[Any], column: str, empty: float = 0.0) -> Floats:
        return facts.weekly(rows, group[: len(table)], len(offers), column, empty)

    on_sale = cells(table.replacing(price=[1.0] * len(table)), "price") > 0  # any row at all holds that week
    available, minimum = np.where(on_sale, cells(table, "available", np.inf), 0.0), cells(table, "minimum")

    def purchase(at: int, week: int) -> str:
        offer = f"{facts.items[item[at]]} is bought from {facts.sites[supplier[at]]}"
        return f"{used[at, week]:.9g} of {offer} in week {week + 1}"

    report.flag(
        "rule 1", exceeds(used, available), lambda *at: f"{purchase(*at)}, but {available[at]:.9g} is available"
    )
    report.flag(
        "contract", exceeds(minimum, used), lambda *at: f"{purchase(*at)}, but the minimum is {minimum[at]:.9g}"
    )
    price, none = cells(table, "price"), np.zeros(facts.weeks)
    report.costs["purchases"] = float((used * price).sum())
    report.impacts["purchases"] = float((used * cells(table, "impact")).sum())
    report.usage += [
        Usage("supply", int(supplier[at]), facts.items[item[at]], used[at], available[at], none, price[at])
        for at in range(len(offers))
    ]


def check_production(report: Report, made: Production, rate: Ints) -> Moves:
    """`made` has one row for each set-up, in key order, and `rate` its row in the rates. Gives the ingredients used."""
    facts, chain = report.facts, report.facts.chain
    report.setups = len(made.sku)
    report.costs["production"] = float(made.quantity @ figures(chain.rates, "cost")[rate])
    report.costs["sku_setups"] = float(facts.per_item("setup_cost")[made.sku].sum())
    report.impacts["production"] = float(made.quantity @ figures(chain.sites, "impact")[made.factory])
    report.impacts["sku_setups"] = float(facts.per_item("setup_impact")[made.sku].sum())
    packing = made.quantity / figures(chain.rates, "pack_rate")[rate] + facts.per_item("setup_hours")[made.sku]
    _check_hours(report, made, "mix", "mixing_family", made.quantity / figures(chain.rates, "mix_rate", np.inf)[rate])
    _check_hours(report, made, "pack", "packing_family", packing + _family_setups(report, made))
    _check_lot_sizes(report, made, figures(chain.rates, "min_lot")[rate])
    return _ingredients_used(report, made)


def _family_setups(report: Report, made: Production) -> Floats:
    """Charges them, and gives their hours, each on the first of the set-ups that share it."""
    families = report.facts.chain.families
    family = indexes(report.facts.chain.skus.column("family"), numbered(families.column("family")))[made.sku]
    _, first = np.unique(report.facts.key(family, made.factory, made.week), return_index=True)
    first = first[family[first] >= 0]
    report.costs["family_setups"] = float(figures(families, "setup_cost")[family[first]].sum())
    hours = np.zeros(len(family))
    hours[first] = figures(families, "setup_hours")[family[first]]
    return hours


def _check_hours(report: Report, made: Production, stage: str, column: str, hours: Floats) -> None:
    """Rules 3 and 4, and overtime."""
    facts, chain = report.facts, report.facts.chain
    table = chain.hours.keeping([row for row, each in enumerate(chain.hours.column("stage")) if each == stage])
    families = list(dict.fromkeys(filter(None, table.column("family") + chain.skus.column(column))))
    family = indexes(chain.skus.column(column), numbered(families))[made.sku]
    given = facts.sites_of(table, "factory") * len(families) + indexes(table.column("family"), numbered(families))
    needs = family >= 0
    lines, group = np.unique(
        np.concatenate([given, (made.factory * len(families) + family)[needs]]), return_inverse=True
    )
    used = np.zeros((len(lines), facts.weeks))
    np.add.at(used, (group[len(table) :], made.week[needs] - 1), hours[needs])
    available, overtime, overtime_cost = (
        facts.weekly(table, group[: len(table)], len(lines), name)
        for name in ("hours", "overtime_hours", "overtime_cost")
    )
    names = [(line // len(families), families[line % len(families)]) for line in lines.tolist()]
    report.flag(
        "rule 3" if stage == "mix" else "rule 4",
        exceeds(used, available + overtime),
        lambda at, week: (
            f"{names[at][1]} at {facts.sites[names[at][0]]} needs {used[at, week]:.9g} {stage}ing hours in week "
            f"{week + 1}, but has {available[at, week] + overtime[at, week]:.9g}"
        ),
    )
    report.costs["overtime"] += float((np.clip(used - available, 0, overtime) * overtime_cost).sum())
    report.usage += [
        Usage(stage, *name, used[at], available[at], overtime[at], overtime_cost[at]) for at, name in enumerate(names)
    ]


def _check_lot_sizes(report: Report, made: Production, min_lot: Floats) -> None:
    facts, table = report.facts, report.facts.chain.fixed_production
    week = np.array(table.column("week"), dtype=np.int64)
    sku, factory = facts.items_of(table, "sku"), facts.sites_of(table, "factory")
    at = find(facts.key(made.sku, made.factory, made.week), facts.key(sku, factory, week))
    inside = (week >= 1) & (week <= facts.weeks)
    decided, actual = figures(table, "quantity"), np.append(made.quantity, 0.0)[at]

    def lot(quantity: Any, sku: Any, factory: Any, week: Any) -> str:
        return f"{facts.sites[factory]} makes {quantity:.9g} of {facts.skus[sku]} in week {week}"

    report.flag(
        "fixed production",
        inside & differs(actual, decided),
        lambda row: f"{lot(actual[row], sku[row], factory[row], week[row])}, but {decided[row]:.9g} is fixed",
    )
    too_small = exceeds(min_lot, made.quantity)
    too_small[at[inside & (at >= 0)]] = False  # what is decided already stands
    report.flag(
        "minimum lot",
        too_small,
        lambda row: (
            f"{lot(made.quantity[row], made.sku[row], made.factory[row], made.week[row])}, "
            f"but the minimum lot is {min_lot[row]:.9g}"
        ),
    )


def _ingredients_used(report: Report, made: Production) -> Moves:
    facts, recipes = report.facts, report.facts.chain.recipes
    sku, item = facts.items_of(recipes, "sku"), facts.items_of(recipes, "ingredient")
    firsts, ends = np.searchsorted(made.sku, sku), np.searchsorted(made.sku, sku, side="right")
    line = np.repeat(np.arange(len(sku)), ends - firsts)
    setup = np.arange(len(line)) + np.repeat(ends - np.cumsum(ends - firsts), ends - firsts)
    keys, group = np.unique(facts.key(item[line], made.factory[setup], made.week[setup]), return_inverse=True)
    used = totals(group, figures(recipes, "amount")[line] * made.quantity[setup], len(keys))
    return Moves(*facts.unkey(keys), np.full(len(keys), NO_AGE), -used)
