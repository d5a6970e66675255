"""The rules of making: hours, lots and fixed production."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ewo_cli.files.wording import compared
from ewo_cli.planning.check.report import Report, Usage, differs, exceeds
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import (
    Flags,
    Floats,
    Ints,
    distinct,
    figures,
    indexes,
    keeping,
    numbered,
    ranges_of,
    totals,
)
from ewo_cli.planning.solution import Production

_RULES_AND_WORDS = {"mix": ("rule 3", "mixing"), "pack": ("rule 4", "packing"), "shared": ("shared hours", "shared")}


def mixing_fits_the_hours(report: Report, rows: Rows) -> None:
    """Rule 3."""
    chain = report.facts.chain
    family = dict(zip(chain.skus.column("sku"), chain.skus.column("mixing_family"), strict=True))
    hours = rows.made.quantity / figures(chain.rates, "mix_rate", np.inf)[rows.rate]
    _fits_the_hours(report, "mix", [family[sku] for sku in chain.rates.column("sku")], rows.rate, rows.made, hours)


def packing_fits_the_hours(report: Report, rows: Rows) -> None:
    """Rule 4."""
    facts = report.facts
    hours = rows.made.quantity / figures(facts.chain.rates, "pack_rate")[rows.rate]
    hours += facts.per_rate("setup_hours")[rows.rate] + facts.family_setups(rows.made, "setup_hours")
    _fits_the_hours(report, "pack", facts.chain.rate_lines, rows.rate, rows.made, hours)


def shared_resources_fit_the_hours(report: Report, rows: Rows) -> None:
    if "shared" in report.facts.chain.hours.column("stage"):
        rate, resources, hours = report.facts.shared_uses
        setup, use = ranges_of(np.searchsorted(rate, rows.rate), np.searchsorted(rate, rows.rate, side="right"))
        made = keeping(rows.made, setup)
        _fits_the_hours(report, "shared", resources, use, made, made.quantity * hours[use])


def _fits_the_hours(
    report: Report, stage: str, needs: Sequence[str | None], need: Ints, made: Production, hours: Floats
) -> None:
    """With overtime. Each row of `made` takes its `hours` of the line, family or resource that `needs[need]` names."""
    facts, chain, (rule, word) = report.facts, report.facts.chain, _RULES_AND_WORDS[stage]
    table = chain.hours.keeping([row for row, each in enumerate(chain.hours.column("stage")) if each == stage])
    families = list(dict.fromkeys(filter(None, table.column("family") + list(needs))))
    family = indexes(needs, numbered(families))[need]
    given = facts.sites_of(table, "factory") * len(families) + indexes(table.column("family"), numbered(families))
    busy = family >= 0
    lines, group = np.unique(
        np.concatenate([given, (made.factory * len(families) + family)[busy]]), return_inverse=True
    )
    used = np.zeros((len(lines), facts.weeks))
    np.add.at(used, (group[len(table) :], made.week[busy] - 1), hours[busy])
    available, overtime, overtime_cost = (
        facts.weekly(table, group[: len(table)], len(lines), name)
        for name in ("hours", "overtime_hours", "overtime_cost")
    )
    names = [(line // len(families), families[line % len(families)]) for line in lines.tolist()]
    for line, pattern in report.patterns.items() if stage == "pack" else ():
        at = names.index(line)
        available[at] = np.minimum(available[at], np.append(figures(chain.shifts, "hours"), np.inf)[pattern])
    most = available + overtime
    report.flag(
        rule,
        exceeds(used, most),
        lambda at, week: (
            f"{names[at][1]} at {facts.sites[names[at][0]]} needs "
            + compared(used[at, week], f"{word} hours in week {facts.week_name(week + 1)}, but has", most[at, week])
        ),
    )
    report.costs["overtime"] += float((np.clip(used - available, 0, overtime) * overtime_cost).sum())
    report.usage += [
        Usage(stage, *name, used[at], available[at], overtime[at], overtime_cost[at]) for at, name in enumerate(names)
    ]


def fixed_production_is_made(report: Report, rows: Rows) -> None:
    facts, table, made = report.facts, report.facts.chain.fixed_production, rows.made
    if not len(table):
        return
    # By SKU, factory, line and week; a line of None is the factory's total.
    actual: dict[tuple[str, str, str | None, int], float] = {}
    for sku, factory, line, week, quantity in zip(*(column.tolist() for column in vars(made).values()), strict=True):
        for name in (facts.lines[line], None):
            key = facts.skus[sku], facts.sites[factory], name, week
            actual[key] = actual.get(key, 0.0) + quantity
    keys = list(zip(*map(table.column, ("sku", "factory", "line", "week")), strict=True))
    amount, fixed = np.array([actual.get(key, 0.0) for key in keys]), figures(table, "quantity")
    most = np.where(is_firm := figures(table, "at_least") > 0, np.inf, fixed)

    def say(at: int) -> str:
        sku, factory, line, week = keys[at]
        where = f" on {line}" if line else ""
        when = f"in week {facts.week_name(week)}"
        but = "but at least" if is_firm[at] else "but"
        return f"{factory} makes {compared(amount[at], f'of {sku}{where} {when}, {but}', fixed[at])} is fixed"

    report.flag("fixed production", exceeds(fixed, amount, facts.unit) | exceeds(amount, most, facts.unit), say)


def _is_free(rows: Rows) -> Flags:
    """The set-ups to which the rules of lots apply: what is decided stands, as does a firm order made as it is."""
    facts, cells = rows.facts, (rows.rate, rows.made.week - 1)
    stands, (order, rate, week, quantity) = facts.stands_as_fixed, facts.firm_orders
    if len(order):
        stands, made = stands.copy(), np.zeros(stands.shape)
        made[cells] = rows.made.quantity
        own = made[rate, week - 1]
        is_exact = ~differs(own, quantity, facts.unit) & (totals(order, np.sign(own), len(order))[order] == 1)
        stands[rate[is_exact], week[is_exact] - 1] = True
    return ~stands[cells]


def _lot(rows: Rows, at: int, rule: str, allowed: Floats) -> str:
    facts, made = rows.facts, rows.made
    line = f" on {facts.lines[made.line[at]]}" if facts.chain.rates.has("line") else ""
    what = f"of {facts.skus[made.sku[at]]}{line} in week {facts.week_name(made.week[at])}"
    return f"{facts.sites[made.factory[at]]} makes {compared(made.quantity[at], f'{what}, {rule}', allowed[at])}"


def lots_reach_their_minimum(report: Report, rows: Rows) -> None:
    least = figures(report.facts.chain.rates, "min_lot")[rows.rate]
    report.flag(
        "minimum lot",
        exceeds(least, rows.made.quantity, report.facts.unit) & _is_free(rows),
        lambda at: _lot(rows, at, "but the minimum lot is", least),
    )


def lots_are_whole(report: Report, rows: Rows) -> None:
    multiple, quantity = figures(report.facts.chain.rates, "lot_multiple", np.nan)[rows.rate], rows.made.quantity
    nearest = np.round(quantity / multiple) * multiple
    report.flag(
        "whole lots",
        differs(quantity, nearest, report.facts.unit) & _is_free(rows),
        lambda at: _lot(rows, at, f"which is no multiple of {multiple[at]:,.12g}; the nearest is", nearest),
    )


def all_that_is_made_leaves(report: Report, rows: Rows) -> None:
    """Rule 5, for the SKUs that a factory does not hold."""
    facts, sent, sold = report.facts, keeping(rows.shipped, ~rows.leaves_stock), rows.sold
    made = keeping(rows.made, ~facts.holds[rows.made.sku, rows.made.factory])
    sold, setups = keeping(sold, ~facts.holds[sold.item, sold.site]), len(made.sku)
    places = (made.sku, made.factory, made.week), (sent.sku, sent.origin, sent.week), (sold.item, sold.site, sold.week)
    keys, group = distinct(np.concatenate([facts.key(*place) for place in places]))
    output = totals(group[:setups], made.quantity, len(keys))
    shipped = totals(group[setups:], np.concatenate([sent.quantity, sold.quantity]), len(keys))
    leaves = "ships and sells" if len(sold.item) else "ships"
    (sku, factory, week), name = facts.unkey(keys), facts.week_name
    report.flag(
        "rule 5",
        differs(output, shipped, report.facts.unit),
        lambda at: (
            f"{facts.sites[factory[at]]} makes "
            + compared(output[at], f"of {facts.skus[sku[at]]} in week {name(week[at])}, but {leaves}", shipped[at])
        ),
    )
