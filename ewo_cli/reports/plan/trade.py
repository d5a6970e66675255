"""What a plan buys and sells: its purchase orders, its contracts and its outlets."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.check.report import FULL_SHARE, ContractUse
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.columns import totals as added_up
from ewo_cli.reports.page import Column, Columns, Finding, Grid, Section, filled_grid
from ewo_cli.reports.plan.lists import goods_to_buy, goods_to_sell, offers_taken, section_of
from ewo_cli.reports.plan.totals import Totals
from ewo_cli.reports.wording import amount, ratio

ORDER_RULES = ("min_order", "order_multiple", "order_cost")
# A plan that stops at a limit may differ from it by this share.
_NOISE = 1e-6


def _orders(totals: Totals) -> Grid:
    facts, orders = totals.facts, totals.report.orders
    offers = offers_taken(facts, orders)
    price, least = (offers.cells(column)[offers.taken, orders.week - 1] for column in ("price", "min_order"))
    each: tuple[Floats, ...] = (
        np.ones(len(price)),
        orders.quantity,
        orders.quantity * price,
        totals.report.order_costs,
    )
    count, quantity, goods, fees = (added_up(offers.taken, values, len(offers.item)) for values in each)
    smallest = added_up(offers.taken, np.where(orders.quantity <= least * (1 + _NOISE), 1.0, 0.0), len(offers.item))
    has_minimum = added_up(offers.taken, least, len(offers.item)) > 0
    at = [offer for offer in np.argsort(-goods - fees, kind="stable") if count[offer]]
    columns: Columns = {
        Column("Ingredient"): [facts.items[item] for item in offers.item[at]],
        Column("Supplier"): [facts.sites[site] for site in offers.site[at]],
        Column("Orders", "count"): count[at],
        Column("At the minimum", "count"): np.where(has_minimum, smallest, np.nan)[at],
        Column("Mean order", "amount"): quantity[at] / count[at],
        Column("Quantity", "amount"): quantity[at],
        Column("Cost of goods", "amount", bar=True): goods[at],
        Column("Cost of ordering", "amount"): np.where(fees > 0, fees, np.nan)[at],
    }
    note = "An order is one ingredient from one supplier to one factory in one week. The dearest first."
    return filled_grid("Purchase orders", columns, note, two_keys=True)


def is_short(use: ContractUse) -> bool:
    return use.shortfall > _NOISE * (use.contract.minimum or 0.0)


def _standing(use: ContractUse, weeks: int) -> str:
    least, most = use.contract.minimum or 0.0, use.contract.maximum
    if is_short(use):
        return "short of its minimum"
    if most is not None and use.bought >= most * (1 - _NOISE):
        return "at its maximum"
    if use.bought < least and not use.contract.least(weeks):
        return f"{amount(least - use.bought)} still to buy after the plan"
    return "at its minimum" if least and use.bought <= least * (1 + _NOISE) else "within its limits"


def _contracts(totals: Totals) -> Grid:
    uses, weeks = [use for use in totals.report.contracts if use.weeks], totals.facts.weeks
    columns: Columns = {
        Column("Ingredient"): [use.contract.ingredient for use in uses],
        Column("Supplier"): [use.contract.supplier for use in uses],
        Column("From"): [totals.week_name(use.weeks[0]) for use in uses],
        Column("To"): [totals.week_name(use.contract.last or weeks) for use in uses],
        Column("Minimum", "amount"): [use.contract.minimum for use in uses],
        Column("Bought", "amount"): [use.bought for use in uses],
        Column("Maximum", "amount"): [use.contract.maximum for use in uses],
        Column("Paid for the shortfall", "amount"): [use.cost if is_short(use) else None for use in uses],
        Column("Standing"): [_standing(use, weeks) for use in uses],
    }
    return filled_grid("Contracts", columns, two_keys=True)


def _outlets(totals: Totals) -> Grid:
    outlets = sorted(totals.report.outlets, key=lambda outlet: -outlet.used @ outlet.cost)
    sold = [outlet.used.sum() for outlet in outlets]
    limits = [outlet.available.sum() if np.isfinite(outlet.available).all() else 0.0 for outlet in outlets]
    full = [(outlet.used > 0) & (outlet.used >= FULL_SHARE * outlet.available) for outlet in outlets]
    columns: Columns = {
        Column("Item"): [outlet.name for outlet in outlets],
        Column("Site"): [totals.facts.sites[outlet.site] for outlet in outlets],
        Column("Sold", "amount"): sold,
        Column("Income", "amount", bar=True): [outlet.used @ outlet.cost for outlet in outlets],
        Column("Of its limit", "share"): [ratio(o.used.sum(), most) for o, most in zip(outlets, limits, strict=True)],
        Column("Weeks full", "count"): [int(weeks.sum()) for weeks in full],
    }
    return filled_grid("Outlets", columns, "The greatest income first.", two_keys=True)


def trade_findings(totals: Totals) -> list[Finding]:
    report, findings = totals.report, []
    if short := sorted(filter(is_short, report.contracts), key=lambda use: -use.cost):
        headline = f"The plan buys less than the minimum of {counted(len(short), 'contract')}."
        parts = (f"{amount(use.shortfall)} of {use.contract.ingredient} from {use.contract.supplier}" for use in short)
        detail = f"It leaves {listed(parts, 2)}, and pays {amount(report.costs['contract_shortfall'])} for that."
        findings.append(Finding("warn", headline, detail, "buy"))
    if sold := sorted((outlet for outlet in report.outlets if outlet.used.any()), key=lambda o: -o.used @ o.cost):
        detail = f"They take {listed((outlet.name for outlet in sold), 2)}."
        findings.append(Finding("note", f"Outlets bring in {amount(-report.costs['sales'])}.", detail, "sell"))
    return findings


def buy_sections(totals: Totals) -> list[Section]:
    chain = totals.facts.chain
    orders = [_orders(totals)] if any(map(chain.supply.has, ORDER_RULES)) else []
    return [section_of("buy", goods_to_buy(totals), *orders, _contracts(totals))] if chain.ingredient_names else []


def sell_sections(totals: Totals) -> list[Section]:
    return [section_of("sell", goods_to_sell(totals), _outlets(totals))] if totals.report.outlets else []
