"""A plan's page: its first screen, its cost, and its year."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.wording import counted
from ewo_cli.planning.check.report import PENALTIES
from ewo_cli.planning.explain.unavoidable import gap_figures
from ewo_cli.reports import charts, standing
from ewo_cli.reports.page import Chart, Column, Finding, Grid, Page, Section, Tile
from ewo_cli.reports.plan.changes import changes_of
from ewo_cli.reports.plan.components import component_sections
from ewo_cli.reports.plan.fit import fit_findings, fit_sections
from ewo_cli.reports.plan.limits import contract_findings, limit_finding, limits_of, limits_section
from ewo_cli.reports.plan.lists import goods_to_make, goods_to_ship, section_of
from ewo_cli.reports.plan.service import service_findings, service_section, stock_section
from ewo_cli.reports.plan.shifts import shift_findings, shift_sections
from ewo_cli.reports.plan.skus import sku_section
from ewo_cli.reports.plan.totals import Totals, part_name, ranked
from ewo_cli.reports.plan.trade import buy_sections, sell_sections, trade_findings
from ewo_cli.reports.results import PlanResult
from ewo_cli.reports.wording import amount, ratio, share

_MOST_FACTORIES = 6


def _parts(parts: dict[str, float]) -> list[tuple[str, float, float | None]]:
    whole, size = sum(parts.values()), sum(map(abs, parts.values()))
    rows = [(part_name(part), value, ratio(value, whole)) for part, value in parts.items() if abs(value) > 1e-8 * size]
    return sorted(rows, key=lambda row: -row[1])


def _cost_section(totals: Totals, penalties: float) -> Section:
    report = totals.report
    cost, delivered = report.objective, totals.demand.sum() - totals.missed.sum()
    sums = [("Cash", cost - penalties), ("Penalties", penalties)] if penalties > 1e-10 * abs(cost) else []
    costs = Grid(
        "Cost in parts",
        [Column("Part"), Column("Cost", "amount"), Column("Share", "share", bar=True)],
        _parts(report.costs),
        "An income counts below 0." if min(report.costs.values()) < 0 else "",
        totals=[(name, value, ratio(value, cost)) for name, value in [*sums, ("Total", cost)]],
        half=True,
    )
    impacts = Grid(
        "Environmental impact in parts",
        [Column("Part"), Column("Impact", "amount"), Column("Share", "share", bar=True)],
        _parts(report.impacts),
        totals=[("Total", report.impact, 1.0)],
        half=True,
    )
    lead = f"Each unit delivered costs {amount((cost - penalties) / delivered)} in cash. " if delivered > 0 else ""
    lead += f"The plan has {counted(report.setups, 'set-up')}. "
    if sums:
        lead += "Penalties are not paid out: they are the prices that the input puts on poor service."
    return Section("cost", "Cost", [costs, impacts], lead.strip())


def _weeks_section(totals: Totals) -> Section:
    finished, lots = totals.is_finished, totals.plan.production
    made = totals.by_week(lots.factory, len(totals.facts.sites), lots.week, lots.quantity * finished[lots.sku])
    factories = ranked(made.sum(axis=1))
    shown = sorted(factories if len(factories) <= _MOST_FACTORIES else factories[: _MOST_FACTORIES - 1])
    bars = [charts.bars(totals.facts.sites[site], made[site], charts.colour(at)) for at, site in enumerate(shown)]
    if others := [site for site in factories if site not in shown]:
        bars.append(charts.bars(f"{len(others)} other factories", made[others].sum(axis=0), charts.GREY))
    demand = charts.line("Demand", totals.demand.sum(axis=0), charts.INK)
    stock = [charts.bars("Stock", totals.stock[finished].sum(axis=0), charts.SKY)]
    if totals.safety_stock[finished].any():
        stock.append(charts.line("Safety stock target", totals.safety_stock[finished].sum(axis=0), charts.INK, "dot"))
    blocks = [
        Chart("Production by factory, and demand", charts.by_week(totals.weeks, [*bars, demand], "units"), half=True),
        Chart("Stock of finished goods", charts.by_week(totals.weeks, stock, "units"), half=True),
    ]
    peaks = [
        f"{name} peaks in week {totals.weeks[int(np.argmax(weekly))]}, at {amount(weekly.max())}."
        for name, values in (("Demand", totals.demand), ("Production", made), ("Stock", totals.stock[finished]))
        if (weekly := values.sum(axis=0)).any()
    ]
    peaks += [] if finished.all() else ["Components without a demand of their own are left out here."]
    return Section("weeks", "Week by week", blocks, " ".join(peaks))


def _other_findings(result: PlanResult) -> list[Finding]:
    findings = []
    if result.plan.shelf_life == "none" and result.instance.has_shelf_life:
        detail = "Goods may be planned for delivery after they expire. ewo check --shelf-life direct shows the cost."
        findings.append(Finding("bad", "Shelf life was ignored.", detail))
    noise = 1e-9 * abs(result.report.objective)
    if (overflow := result.report.costs["overflow"]) > noise:
        stores = (usage for usage in result.report.usage if usage.limit == "storage")
        most = max(stores, key=lambda usage: (usage.used - usage.available).max())
        detail = (
            f"{result.report.facts.sites[most.site]} needs up to {amount((most.used - most.available).max())} more."
        )
        findings.append(
            Finding("note", "Stock overflows the capacity.", f"{detail} It costs {amount(overflow)}.", "limits")
        )
    if (overtime := result.report.costs["overtime"]) > noise:
        findings.append(Finding("note", "The plan needs overtime.", f"It costs {amount(overtime)}.", "limits"))
    return findings


def _avoidable_gap_tile(result: PlanResult) -> list[Tile]:
    cost, bound, unavoidable = (
        result.report.objective,
        result.summary.get("bound"),
        result.summary.get("unavoidable_cost"),
    )
    if bound is None or not isinstance(unavoidable, int | float):
        return []
    gap = gap_figures(cost, bound, unavoidable)["avoidable_gap"]
    return [Tile("Avoidable gap", share(gap, 2), f"of {amount(max(0, cost - unavoidable))} that a plan decides")]


def plan_page(result: PlanResult) -> Page:
    totals, report, summary = Totals(result), result.report, result.summary
    limits, penalties = limits_of(totals), sum(report.costs[part] for part in PENALTIES)
    demand, cover = totals.demand.sum(), ratio(totals.stock[totals.is_finished].sum(), totals.demand.sum())
    split = (
        f"{share(penalties / report.objective) if report.objective > 0 else amount(penalties)} of it penalties"
        if penalties > 1e-10 * abs(report.objective)
        else "all of it cash"
    )
    tiles = [
        Tile("Total cost", amount(report.objective), split),
        standing.gap_tile(summary),
        *_avoidable_gap_tile(result),
        Tile("Fill rate", share(totals.fill_rate, 2), f"of {amount(demand)} units wanted"),
        Tile("Waste", amount(totals.waste.sum()), "units disposed of"),
        Tile("Mean cover", "none" if cover is None else f"{cover:.1f} weeks", "of demand, in stock"),
        *([Tile("Impact", amount(report.impact), "in the input's unit")] if report.impact else []),
    ]
    span = (
        f"{totals.weeks[0]} to {totals.weeks[-1]}" if result.instance.first_week else counted(len(totals.weeks), "week")
    )
    changes, changed = changes_of(result)
    findings = [
        *fit_findings(summary, result.instance),
        *changes,
        *_other_findings(result),
        *service_findings(totals),
        limit_finding(limits, totals),
        *contract_findings(totals),
        *shift_findings(totals),
        *trade_findings(totals),
    ]
    return Page(
        "Supply plan",
        result.instance.name,
        standing.verdict(summary, findings, "plan", "cost less than", amount),
        tiles,
        [*findings, *standing.run_findings(summary)],
        [
            *fit_sections(summary, result.instance),
            *changed,
            _cost_section(totals, penalties),
            _weeks_section(totals),
            section_of("make", goods_to_make(totals)),
            *component_sections(totals),
            *buy_sections(totals),
            section_of("ship", goods_to_ship(totals)),
            *sell_sections(totals),
            *shift_sections(totals),
            limits_section(limits, totals),
            service_section(totals),
            stock_section(totals),
            sku_section(totals),
            standing.run_section(summary),
        ],
        subtitle=" · ".join(filter(None, [counted(len(totals.facts.skus), "SKU"), span, standing.made_on(summary)])),
    )
