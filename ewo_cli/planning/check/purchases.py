"""The rules of buying: what suppliers offer, the orders that they accept, and contracts."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.files.wording import compared
from ewo_cli.planning.check.report import ContractUse, Report, Usage, differs, exceeds, lacking
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import Floats, figures


def purchases_are_within_offers(report: Report, rows: Rows) -> None:
    """Rule 1, and each week's minimum."""
    facts, offers = report.facts, rows.offers
    used, available, minimum = offers.used, offers.limit("available"), offers.cells("minimum")

    def purchase(at: int, week: int, rule: str, limit: Floats) -> str:
        offer = f"{facts.items[offers.item[at]]} is bought from {facts.sites[offers.site[at]]}"
        return compared(used[at, week], f"of {offer} in week {facts.week_name(week + 1)}, {rule}", limit[at, week])

    too_much, too_little = exceeds(used, available, facts.unit), exceeds(minimum, used, facts.unit)
    report.flag("rule 1", too_much, lambda at, week: purchase(at, week, "but", available) + " is available")
    report.flag("contract", too_little, lambda at, week: purchase(at, week, "but the minimum is", minimum))
    if (is_late := rows.purchase_arrives > facts.weeks).any():
        unforced = np.zeros(used.shape, dtype=bool)
        unforced[offers.taken[is_late], rows.bought.week[is_late] - 1] = True
        # An order's own rules can take it above the minimum that forces it.
        has_lots = offers.cells("min_order") + offers.cells("order_multiple") + offers.cells("order_cost") > 0
        unforced &= exceeds(used, minimum, facts.unit) & ~(has_lots & (minimum > 0))
        for contract in facts.chain.contracts:
            if contract.least(facts.weeks):
                offer = offers.of(contract.ingredient, contract.supplier)
                unforced[offer, np.array(contract.weeks(facts.weeks), dtype=np.int64) - 1] = False
        rule = "and some arrives after the last week, but the minimum is only"
        report.flag("horizon", unforced, lambda at, week: purchase(at, week, rule, minimum))
    price, none = offers.cells("price"), np.zeros(facts.weeks)
    report.costs["purchases"] = float((used * price).sum())
    impact = (used * offers.cells("impact")).sum(axis=1)
    report.impacts["purchases"] = float(impact.sum())
    for at, (item, site) in enumerate(zip(offers.item.tolist(), offers.site.tolist(), strict=True)):
        name = facts.items[item]
        report.usage.append(Usage("supply", site, name, used[at], available[at], none, price[at], minimum[at]))
        if impact[at]:
            report.impact_by_offer[name, facts.sites[site]] = float(impact[at])


def orders_are_accepted(report: Report, rows: Rows) -> None:
    """An order is one ingredient from one supplier to one factory, in the week in which it leaves."""
    facts, bought, offers = report.facts, rows.bought, rows.offers
    least, multiple, cost = (
        offers.cells(column, empty)[offers.taken, bought.week - 1]
        for column, empty in (("min_order", 0.0), ("order_multiple", math.nan), ("order_cost", 0.0))
    )
    nearest = np.round(bought.quantity / multiple) * multiple

    def order(at: int, rule: str, allowed: Floats) -> str:
        what = f"of {facts.items[len(facts.skus) + bought.ingredient[at]]} from {facts.sites[bought.supplier[at]]}"
        text = f"{what} in week {facts.week_name(bought.week[at])}, {rule}"
        return f"{facts.sites[bought.factory[at]]} orders {compared(bought.quantity[at], text, allowed[at])}"

    report.flag(
        "minimum order",
        exceeds(least, bought.quantity, facts.unit),
        lambda at: order(at, "but the minimum order is", least),
    )
    report.flag(
        "whole orders",
        differs(bought.quantity, nearest, facts.unit),
        lambda at: order(at, f"which is no multiple of {multiple[at]:,.12g}; the nearest is", nearest),
    )
    report.orders, report.order_costs, report.costs["orders"] = bought, cost, float(cost.sum())


def contracts_are_kept(report: Report, rows: Rows) -> None:
    facts, offers, table = report.facts, rows.offers, report.facts.chain.contracts
    weeks = [row.weeks(facts.weeks) for row in table]
    bought = np.array(
        [
            offers.used[offers.of(row.ingredient, row.supplier), own.start - 1 :][: len(own)].sum()
            for row, own in zip(table, weeks, strict=True)
        ]
    )
    least = np.array([row.least(facts.weeks) if own else 0.0 for row, own in zip(table, weeks, strict=True)])
    most, price = figures(table, "maximum", math.inf), figures(table, "shortfall_cost", math.nan)

    def total(at: int, rule: str, limit: Floats) -> str:
        when = f"in weeks {facts.week_name(weeks[at][0])} to {facts.week_name(weeks[at][-1])}"
        text = f"of {table[at].ingredient} is bought from {table[at].supplier} {when}, but the contract's {rule} is"
        return compared(bought[at], text, limit[at])

    report.flag("contract", exceeds(bought, most, facts.unit), lambda at: total(at, "maximum", most))
    report.flag(
        "contract", exceeds(least, bought, facts.unit) & np.isnan(price), lambda at: total(at, "minimum", least)
    )
    short = lacking(least, bought) * ~np.isnan(price)
    cost = short * np.nan_to_num(price)
    report.costs["contract_shortfall"] = float(cost.sum())
    report.contracts = [*map(ContractUse, table, weeks, bought.tolist(), short.tolist(), cost.tolist())]
