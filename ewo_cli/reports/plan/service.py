"""How well a plan serves: fill rates, missed sales and their causes, waste and safety stock."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.columns import Floats, keeping
from ewo_cli.planning.columns import totals as added_up
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Section, Tone
from ewo_cli.reports.plan.totals import Totals, ranked
from ewo_cli.reports.wording import amount, share

_MOST_ORDERS = 300
# Above this share of demand, missed sales are a failure rather than a trade-off.
_MANY_MISSED = 0.01
_MUCH_WASTE = 0.005


def _most(totals: Totals, values: Floats) -> str:
    """Names the SKUs and the week that have the most."""
    skus = [totals.facts.skus[sku] for sku in ranked(values.sum(axis=1))]
    week = totals.weeks[int(values.sum(axis=0).argmax())]
    return f"It affects {listed(skus, 2)}, most of all in week {week}."


def service_findings(totals: Totals) -> list[Finding]:
    report, findings = totals.report, []
    if missed := totals.missed.sum():
        cause, _, quantity, _ = totals.missed_by_cause[0]
        fill = 1 - totals.missed_by_site / np.where(totals.demand_by_site > 0, totals.demand_by_site, 1)
        findings.append(
            Finding(
                "bad" if 1 - totals.fill_rate > _MANY_MISSED else "warn",
                f"{share(1 - totals.fill_rate, 2)} of demand is missed: {amount(missed)} units.",
                f"The reason for {share(quantity / missed, 0)} of it: {cause}. {_most(totals, totals.missed)} "
                f"{totals.facts.sites[int(fill.argmin())]} is served worst, at {share(fill.min())}.",
                "service",
            )
        )
    else:
        findings.append(Finding("good", "All demand is delivered, in the week in which it is wanted."))
    if waste := totals.waste.sum():
        tone: Tone = "warn" if waste > _MUCH_WASTE * totals.demand.sum() else "note"
        findings.append(Finding(tone, f"{amount(waste)} units are disposed of.", _most(totals, totals.waste), "stock"))
    if totals.shortfall.any():
        short = totals.shortfall.sum() / totals.safety_stock.sum()
        detail = f"{_most(totals, totals.shortfall)} The penalty is {amount(report.costs['safety_stock'])}."
        findings.append(Finding("warn", f"Safety stock is {share(short)} short of its targets.", detail, "stock"))
    return findings


def _customers(totals: Totals) -> Grid:
    demand, missed = totals.demand_by_site, totals.missed_by_site
    rows = [(totals.facts.sites[at], demand[at], missed[at], 1 - missed[at] / demand[at]) for at in ranked(demand)]
    return Grid(
        "Fill rate by customer",
        [
            Column("Customer"),
            Column("Demand", "amount"),
            Column("Missed", "amount", True),
            Column("Fill rate", "share"),
        ],
        sorted(rows, key=lambda row: row[3]),
        "The share of each customer's demand that is delivered; the worst served first.",
        totals=[("All", demand.sum(), missed.sum(), totals.fill_rate)],
        half=True,
    )


def _missed_orders(totals: Totals) -> Grid:
    facts, orders = totals.facts, totals.facts.orders
    # The reasons name weeks by number.
    weeks = [f"{name} ({at})" for at, name in enumerate(totals.weeks, 1)] if facts.chain.first_week else totals.weeks
    dearest = np.lexsort((-totals.missed_quantity, -totals.missed_cost))[:_MOST_ORDERS]
    rows = [
        (
            facts.skus[orders.sku[order]],
            facts.sites[orders.retailer[order]],
            weeks[orders.week[order] - 1],
            totals.missed_quantity[at],
            orders.demand[order],
            totals.missed_cost[at],
            *totals.causes[at],
        )
        for at, order in zip(dearest, totals.missed_at[dearest], strict=True)
    ]
    names = ("SKU", "Customer", "Week", "Missed", "Ordered", "Penalty", "Cause", "Why")
    columns = [Column(name, "amount" if name in names[3:6] else "text") for name in names]
    cut = f"The {len(rows)} dearest of {len(totals.missed_at):,}; missed_sales.csv has them all."
    return Grid("Missed orders", columns, rows, cut if len(rows) < len(totals.missed_at) else "The dearest first.")


def service_section(totals: Totals) -> Section:
    if not len(totals.missed_at):
        return Section("service", "Service", [_customers(totals)], "No sale is missed.")
    causes = Grid(
        "Missed sales by cause",
        [Column("Cause"), Column("Orders", "count"), Column("Missed", "amount", True), Column("Penalty", "amount")],
        totals.missed_by_cause,
    )
    week, cause = totals.facts.orders.week[totals.missed_at], np.array([cause for cause, _ in totals.causes])
    bars = [
        charts.bars(
            name, added_up(week - 1, totals.missed_quantity * (cause == name), len(totals.weeks)), charts.colour(at)
        )
        for at, (name, *_) in enumerate(totals.missed_by_cause)
    ]
    chart = Chart("Missed sales by week", charts.by_week(totals.weeks, bars, "units"), height=340, half=True)
    lead = (
        f"{counted(len(totals.missed_at), 'order')} of {len(totals.facts.orders.week):,} will not be delivered in full."
    )
    return Section("service", "Service", [_customers(totals), chart, causes, _missed_orders(totals)], lead)


def stock_section(totals: Totals) -> Section:
    weeks, facts, waste = totals.weeks, totals.facts, totals.plan.waste
    cover = charts.line(
        "Weeks of cover", totals.weeks_of_cover(), charts.BLUE, mode="lines+markers", marker={"size": 4}
    )
    blocks: list[Grid | Chart] = [
        Chart(
            "Weeks of cover",
            charts.by_week(weeks, [cover], "weeks", showlegend=False),
            "How many of the following weeks' demand the closing stock equals, over all SKUs. "
            "Blank where it outlasts the plan.",
            half=True,
        )
    ]
    for title, note, values, shade in (
        ("Safety stock shortfall", "Units below target, over all sites.", totals.shortfall, charts.ORANGE),
        ("Waste by week", "Units that expire or are disposed of.", totals.waste, charts.RED),
    ):
        if values.any():
            figure = charts.by_week(weeks, [charts.bars(title, values.sum(axis=0), shade)], "units", showlegend=False)
            blocks.append(Chart(title, figure, note, half=True))
    sites = len(facts.sites)
    waste = keeping(waste, totals.waste.sum(axis=1)[waste.sku] > 0)
    wasted = added_up(waste.sku * sites + waste.site, waste.quantity, len(facts.skus) * sites)
    opening = added_up(waste.sku * sites + waste.site, waste.quantity * (waste.made < 1), len(wasted))
    columns = [Column("SKU"), Column("Site"), Column("Waste", "amount", True), Column("Of opening stock", "amount")]
    aged = np.isfinite(facts.per_item("shelf_life_weeks", np.inf))
    rows = [
        (facts.skus[at // sites], facts.sites[at % sites], wasted[at], opening[at] if aged[at // sites] else None)
        for at in ranked(wasted)
    ]
    blocks.append(Grid("Waste", columns, rows, half=True))
    return Section("stock", "Stock and waste", blocks, "" if rows else "Nothing is disposed of.")
