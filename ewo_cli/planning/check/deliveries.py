"""The rules of delivery: how much, how late and how old."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import compared
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report, exceeds, lacking
from ewo_cli.planning.check.rows import Deliveries, Rows
from ewo_cli.planning.columns import distinct, find, totals


def _delivery(facts: Facts, rows: Deliveries, at: int) -> str:
    late = f" for week {facts.week_name(rows.for_week[at])}" if rows.for_week[at] != rows.arrives[at] else ""
    week = facts.week_name(rows.arrives[at])
    return f"{facts.skus[rows.sku[at]]} reaches {facts.sites[rows.retailer[at]]} in week {week}{late}"


def deliveries_are_within_demand(report: Report, rows: Rows) -> None:
    """Rule 8. The rest is missed."""
    facts, orders, sent = report.facts, report.facts.orders, rows.deliveries
    keys, group = distinct(facts.key(sent.sku, sent.retailer, sent.for_week))
    delivered, order = totals(group, sent.quantity, len(keys)), find(orders.key, keys)
    wanted, demand = np.append(report.wanted, 0.0)[order], np.append(orders.demand, 0.0)[order]

    def say(at: int) -> str:
        delivery = _delivery(facts, sent, int(np.argmax(group == at)))
        receipts = " after its receipts" if wanted[at] < demand[at] else ""
        return compared(delivered[at], f"of {delivery}, but the demand is", wanted[at]) + receipts

    report.flag("rule 8", exceeds(delivered, wanted, facts.unit), say)
    report.missed = lacking(report.wanted, totals(order[order >= 0], delivered[order >= 0], len(orders.key)))
    report.costs["missed_sales"] = float(report.missed @ orders.missed_sale_cost)


def deliveries_are_in_time(report: Report, rows: Rows) -> None:
    facts, orders, sent = report.facts, report.facts.orders, rows.deliveries
    weeks_late, allowed = sent.arrives - sent.for_week, np.append(orders.late_weeks, facts.weeks)[sent.order]
    report.flag("late delivery", weeks_late < 0, lambda at: f"{_delivery(facts, sent, at)}, but none may be early")
    report.flag(
        "late delivery",
        weeks_late > allowed,
        lambda at: f"{_delivery(facts, sent, at)}, but its max_late_weeks is {allowed[at]}",
    )
    late = (weeks_late > 0) & (sent.order >= 0)
    report.late = totals(sent.order[late], sent.quantity[late], len(orders.key))
    report.costs["backorders"] = float((sent.quantity * weeks_late)[late] @ orders.backorder_cost[sent.order[late]])


def deliveries_are_fresh(report: Report, rows: Rows) -> None:
    facts, sent = report.facts, rows.deliveries
    left, needed = sent.made + rows.life[sent.sku] - 1 - sent.arrives, np.append(facts.orders.freshness, 0)[sent.order]
    report.flag(
        "freshness",
        (left >= 0) & (left < needed),
        lambda at: f"{_delivery(facts, sent, at)} with {left[at]:.0f} weeks left, but needs {needed[at]}",
    )


def deliveries_are_ripe(report: Report, rows: Rows) -> None:
    facts, sent = report.facts, rows.deliveries
    if facts.orders.min_age.any():
        age, needed = sent.arrives - sent.made, np.append(facts.orders.min_age, 0)[sent.order]
        report.flag(
            "minimum age",
            (needed > 0) & (age < needed),
            lambda at: f"{_delivery(facts, sent, at)} at an age of {age[at]} weeks, but must be {needed[at]} weeks old",
        )
