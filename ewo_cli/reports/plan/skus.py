"""A plan SKU by SKU: a table of all, and the weeks of any one."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ewo_cli.files.wording import counted, listed
from ewo_cli.planning.columns import distinct
from ewo_cli.planning.columns import totals as added_up
from ewo_cli.reports import charts
from ewo_cli.reports.page import Chart, Column, Grid, Section
from ewo_cli.reports.plan.totals import Totals, ranked
from ewo_cli.reports.wording import amount, ratio, share

# SKUs times weeks. This keeps the page small enough to send, however large the plan.
_MOST_DETAIL = 270_000


def _links(totals: Totals) -> dict[int, list[str]]:
    """Gives each SKU's sentences on its components and its parents, the largest first."""
    used, skus = totals.report.consumption, totals.facts.skus
    pairs, pair = distinct(used.sku * len(skus) + used.into)
    quantity, names = added_up(pair, used.quantity, len(pairs)), defaultdict(list)
    for at in ranked(quantity):
        component, parent = divmod(int(pairs[at]), len(skus))
        names["Made from", parent].append(f"{skus[component]} ({amount(quantity[at])})")
        names["Goes into", component].append(f"{skus[parent]} ({amount(quantity[at])})")
    sentences = defaultdict(list)
    for (words, sku), own in sorted(names.items(), reverse=True):
        sentences[sku].append(f"{words} {listed(own, 4)}.")
    return sentences


def _facts(totals: Totals, sku: int, links: list[str]) -> str:
    facts, made_at = totals.facts, totals.made_by_sku_and_site[sku]
    demand, missed, waste = totals.demand[sku].sum(), totals.missed[sku].sum(), totals.waste[sku].sum()
    life = facts.chain.skus.column("shelf_life_weeks")[sku]
    places = listed([f"{facts.sites[site]} ({amount(made_at[site])})" for site in ranked(made_at)], 4)
    sentences = [
        f"Demand {amount(demand)}, of which {share(1 - missed / demand)} is delivered." if demand else "No demand.",
        f"Made in {counted(int(totals.lots_by_sku[sku]), 'set-up')} at {places}." if places else "Not made.",
        *links,
        f"Sold to outlets: {amount(totals.sold[sku].sum())}." if totals.sold[sku].any() else "",
        f"Shelf life {counted(life, 'week')}." if life is not None else "",
        f"Waste {amount(waste)}." if waste else "",
    ]
    return " ".join(filter(None, sentences))


def _detail(totals: Totals, order: list[int]) -> Chart:
    shown = order[: max(1, _MOST_DETAIL // len(totals.weeks))]
    traces = [
        (charts.bars("Made", [], charts.SKY), totals.made),
        (charts.bars("Missed", [], charts.RED), totals.missed),
        (charts.bars("Waste", [], charts.PINK), totals.waste),
        (charts.bars("Sold to outlets", [], charts.ORANGE), totals.sold),
        (charts.line("Used as a component", [], charts.BLUE), totals.used),
        (charts.line("Demand", [], charts.INK), totals.demand),
        (charts.line("Stock", [], charts.GREEN, "dash"), totals.stock),
        (charts.line("Safety stock target", [], charts.GREY, "dot"), totals.safety_stock),
    ]
    weeks = zip(*(charts.series(values[shown], 4) for _, values in traces), strict=True)
    links = _links(totals)
    skus = [
        {
            "name": totals.facts.skus[sku],
            "facts": _facts(totals, sku, links.get(sku, [])),
            "weeks": [row if any(row) else [] for row in own],
        }
        for sku, own in zip(shown, weeks, strict=True)
    ]
    figure = charts.by_week(totals.weeks, [trace for trace, _ in traces], "units", barmode="group")
    note = f"For the first {len(shown):,} SKUs of the table below." if len(shown) < len(order) else ""
    return Chart("One SKU, week by week", {"skus": skus, "figure": figure}, note, 320, script="sku")


def sku_section(totals: Totals) -> Section:
    demand, missed, made, waste, stock, short = (
        values.sum(axis=1)
        for values in (totals.demand, totals.missed, totals.made, totals.waste, totals.stock, totals.shortfall)
    )
    used, has_uses = totals.used.sum(axis=1), bool(totals.used.any())
    order = np.lexsort((-demand, -waste, -missed)).tolist()
    columns = [
        Column("SKU"),
        Column("Demand", "amount"),
        Column("Fill rate", "share"),
        Column("Missed", "amount"),
        Column("Made", "amount"),
        *[Column("Used as a component", "amount")] * has_uses,
        Column("Set-ups", "count"),
        Column("Waste", "amount"),
        Column("Weeks of cover", "amount"),
        Column("Safety stock short", "share"),
    ]
    rows = [
        (
            totals.facts.skus[sku],
            demand[sku],
            ratio(demand[sku] - missed[sku], demand[sku]),
            missed[sku],
            made[sku],
            *[used[sku]] * has_uses,
            int(totals.lots_by_sku[sku]),
            waste[sku],
            ratio(stock[sku], demand[sku] + used[sku]),
            ratio(short[sku], totals.safety_stock[sku].sum()),
        )
        for sku in order
    ]
    note = "Those with the most missed sales first. Weeks of cover is mean stock over mean weekly demand"
    note += " and use." if has_uses else "."
    return Section("sku", "SKUs", [_detail(totals, order), Grid("All SKUs", columns, rows, note)] if order else [])
