"""How well a plan serves: fill rates, missed sales and their causes, waste and safety stock."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE
from ewo_cli.planning.columns import Floats, keeping
from ewo_cli.planning.columns import totals as added_up
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Columns, Finding, Grid, Section, Tone, filled_grid
from ewo_cli.reports.plan.totals import Totals, ranked
from ewo_cli.reports.wording import amount, share

_MOST_ORDERS = 300
# Above this share of demand, missed sales are a failure rather than a trade-off.
_MANY_MISSED = 0.01
_MUCH_WASTE = 0.005
_CAUSES = {"component": "too little of a component"}  # Other causes read well by their names.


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
                f"The reason for {share(quantity / missed, 0)} of it: {_CAUSES.get(cause, cause)}. "
                f"{_most(totals, totals.missed)} "
                f"{totals.facts.sites[int(fill.argmin())]} is served worst, at {share(fill.min())}.",
                "service",
            )
        )
    elif not totals.late.any():
        findings.append(Finding("good", "All demand is delivered, in the week in which it is wanted."))
    if late := totals.late.sum():
        headline = f"{share(late / totals.demand.sum(), 2)} of demand is delivered late: {amount(late)} units."
        detail = f"{_most(totals, totals.late)} The penalty is {amount(report.costs['backorders'])}."
        findings.append(Finding("warn", headline, detail, "service"))
    if waste := totals.waste.sum():
        tone: Tone = "warn" if waste > _MUCH_WASTE * totals.demand.sum() else "note"
        findings.append(Finding(tone, f"{amount(waste)} units are disposed of.", _most(totals, totals.waste), "stock"))
    if (early := report.written_off * totals.waste.any(axis=1)).any() and report.costs["write_off"]:
        skus = listed([totals.facts.skus[sku] for sku in ranked(early)], 2)
        detail = f"It affects {skus}. They are disposed of before the last week of their life."
        findings.append(Finding("warn", f"{amount(early.sum())} units of good stock are written off.", detail, "stock"))
    if totals.closing_shortfall.any():
        short = totals.closing_shortfall.sum() / totals.facts.closing_stock[0].sum()
        skus = listed([totals.facts.skus[sku] for sku in ranked(totals.closing_shortfall)], 2)
        detail = f"It affects {skus}. The penalty is {amount(report.costs['closing_stock'])}."
        findings.append(Finding("warn", f"The closing stock is {share(short)} short of its target.", detail, "stock"))
    if rows := _ingredient_waste(totals).rows:
        cost = report.costs["ingredient_disposal"]
        detail = f"Most is {rows[0][0]} at {rows[0][1]}: {amount(rows[0][2])}. "
        detail += f"Resale earns {amount(-cost)}." if cost < 0 else f"Disposal costs {amount(cost)}."
        findings.append(Finding("note", "Ingredients are left over, and resold or disposed of.", detail, "stock"))
    penalty, skus_end = totals.facts.chain.safety_stock_penalty or 0.0, len(totals.facts.skus)
    if (lacks := totals.weeks_short[skus_end:].sum(axis=1)).any():
        names = listed([totals.facts.items[skus_end + item] for item in ranked(lacks)], 2)
        detail = f"It affects {names}. The penalty is {amount(report.ingredient_shortfall * penalty)}."
        findings.append(Finding("warn", "Ingredients fall below their safety stock.", detail, "stock"))
    if totals.shortfall.any():
        short = totals.shortfall.sum() / totals.safety_stock.sum()
        detail = f"{_most(totals, totals.shortfall)} The penalty is {amount(report.shortfall * penalty)}."
        if (totals.too_old[totals.shortfall > 0] > ABSOLUTE_TOLERANCE * totals.facts.unit).any():
            detail += " Some stock is too old for every customer, and does not count."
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
    dearest = np.lexsort((-totals.missed_quantity, -totals.missed_cost))[:_MOST_ORDERS]
    rows = [
        (
            facts.skus[orders.sku[order]],
            facts.sites[orders.retailer[order]],
            totals.weeks[orders.week[order] - 1],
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
    return Grid(
        "Missed orders",
        columns,
        rows,
        cut if len(rows) < len(totals.missed_at) else "The dearest first.",
        two_keys=True,
    )


def _late_deliveries(totals: Totals) -> list[Grid | Chart]:
    if not totals.late.any():
        return []
    demand, late = totals.demand_by_site, totals.late_by_site
    rows = [(totals.facts.sites[at], late[at], late[at] / demand[at]) for at in ranked(late)]
    columns = [Column("Customer"), Column("Late", "amount", True), Column("Of its demand", "share")]
    bars = [charts.bars("Delivered late", totals.late.sum(axis=0), charts.ORANGE)]
    figure = charts.by_week(totals.weeks, bars, "units", showlegend=False)
    return [
        Grid("Late deliveries by customer", columns, rows, half=True),
        Chart("Late deliveries by week", figure, "By the week in which they were wanted.", half=True),
    ]


def service_section(totals: Totals) -> Section:
    if not len(totals.missed_at):
        return Section("service", "Service", [*_late_deliveries(totals), _customers(totals)], "No sale is missed.")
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
    return Section(
        "service",
        "Service",
        [_customers(totals), chart, *_late_deliveries(totals), causes, _missed_orders(totals)],
        lead,
    )


def stock_section(totals: Totals) -> Section:
    weeks, facts, waste = totals.weeks, totals.facts, totals.waste_rows
    cover = charts.line(
        "Weeks of cover", totals.weeks_of_cover(), charts.BLUE, mode="lines+markers", marker={"size": 4}
    )
    blocks: list[Grid | Chart] = [
        Chart(
            "Weeks of cover",
            charts.by_week(weeks, [cover], "weeks", showlegend=False),
            "How many of the following weeks' demand the sellable stock equals, over all finished goods. "
            "Blank where it outlasts the plan.",
            half=True,
        )
    ]
    for title, note, values, shade in (
        (
            "Safety stock shortfall",
            "Sellable units below target, over all sites.",
            totals.shortfall,
            charts.ORANGE,
        ),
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
    blocks.append(Grid("Waste", columns, rows, half=True, two_keys=True))
    blocks += [discarded := _ingredient_waste(totals), _closing_stock(totals), _at_factories(totals)]
    return Section("stock", "Stock and waste", blocks, "" if rows or discarded.rows else "Nothing is disposed of.")


def _ingredient_waste(totals: Totals) -> Grid:
    facts, waste, sites = totals.facts, totals.plan.ingredient_waste, len(totals.facts.sites)
    names, costs = facts.items[len(facts.skus) :], facts.per_ingredient("disposal_cost")
    key = waste.ingredient * sites + waste.factory
    wasted, weeks = (added_up(key, each, len(names) * sites) for each in (waste.quantity, np.sign(waste.quantity)))
    rows = [
        (names[at // sites], facts.sites[at % sites], wasted[at], int(weeks[at]), wasted[at] * costs[at // sites])
        for at in ranked(wasted)
    ]
    columns = [Column("Ingredient"), Column("Factory"), Column("Quantity", "amount"), Column("Weeks", "count")]
    return Grid("Ingredients left over", [*columns, Column("Cost", "amount")], rows, "Below 0, a resale.", half=True)


def _at_factories(totals: Totals) -> Grid:
    facts, stock = totals.facts, totals.report.stock
    is_held = (stock.max(axis=2) > ABSOLUTE_TOLERANCE * facts.unit) | facts.safety_stock.any(axis=2)
    at = item, holder = np.nonzero(is_held & facts.is_factory[facts.holders])
    held, wanted = (
        np.where(stock[at] > ABSOLUTE_TOLERANCE * facts.unit, stock[at], 0.0),
        facts.safety_stock[at].max(axis=1),
    )
    columns: Columns = {
        Column("Item"): [facts.items[each] for each in item],
        Column("Factory"): [facts.sites[site] for site in facts.holders[holder]],
        Column("Mean", "amount"): held.mean(axis=1),
        Column("Highest", "amount"): held.max(axis=1),
        Column("At the end", "amount"): held[:, -1],
        Column("Safety stock, up to", "amount"): np.where(wanted > 0, wanted, np.nan),
        Column("Weeks short", "count"): np.where(wanted > 0, totals.weeks_short[at], np.nan),
        Column("Storage cost", "amount", bar=True): held.sum(axis=1) * facts.storage_costs[at],
    }
    return filled_grid(
        "Stock at factories", columns, "Components and ingredients, at the end of each week.", two_keys=True
    )


def _closing_stock(totals: Totals) -> Grid:
    wanted, short = totals.facts.closing_stock[0], totals.closing_shortfall
    rows = [(totals.facts.skus[sku], wanted[sku], wanted[sku] - short[sku], short[sku]) for sku in ranked(short)]
    columns = [Column("SKU"), Column("Wanted", "amount"), Column("Held", "amount"), Column("Short", "amount", True)]
    return Grid("Closing stock that falls short", columns, rows, half=True)
