"""What the check says of a plan: of one that was just found, or of a result's tables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ewo_cli.files.problems import InputError
from ewo_cli.files.wording import compared
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.pareto.archive import at_most
from ewo_cli.planning.check import check
from ewo_cli.planning.check.cautions import cautions
from ewo_cli.planning.check.facts import Facts, facts_of
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, Report
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.replay import replay
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.solution import Plan
from ewo_cli.planning.tables.read import read_plan
from ewo_cli.planning.tables.write import sheets
from ewo_cli.reports.plan.text import gantt, overview


def assess(plan: Plan, report: Report) -> Assessment:
    chain = report.facts.chain
    figures = {
        "impact": report.impact,
        "shelf_life": plan.shelf_life,
        "weeks": chain.weeks,
        "first_week": chain.week_name(1) if chain.first_week else None,
        "demand": report.demand,
        "missed_sales": report.missed_sales,
        "safety_stock_shortfall": report.shortfall,
        "closing_stock_shortfall": float(report.closing_shortfall.sum()),
        "delivered_late": float(report.late.sum()),
        "waste": report.waste,
        "written_off": float(report.written_off.sum()),
        "ingredient_waste": report.ingredient_waste,
        "ingredient_shortfall": report.ingredient_shortfall,
        "sold_to_outlets": float(report.sales.quantity.sum()),
        "contract_shortfall": math.fsum(each.shortfall for each in report.contracts),
        "orders": len(report.orders.week),
        "setups": report.setups,
        "costs": report.costs,
        "impacts": report.impacts,
    }
    if report.broken:
        return Assessment(report.objective, report.broken, figures=figures)
    return Assessment(
        report.objective,
        figures=figures,
        cautions=cautions(report),
        sheets=lambda: sheets(plan, report),
        texts={"gantt.txt": gantt(plan, report)},
        text=overview(plan, report),
        findings=report,
    )


def recheck(
    chain: Chain | Facts, folder: Path, summary: Mapping[str, Any], shelf_life: str | None = None
) -> Assessment:
    """Checks a result's tables. With `shelf_life`, a plan that ignored it is also played out with exact ages."""
    facts, claimed = chain if isinstance(chain, Facts) else facts_of(chain), summary.get("shelf_life")
    plan, warnings = read_plan(facts, folder, str(claimed) if claimed else shelf_life)
    if shelf_life == "none" and plan.shelf_life != "none":
        raise InputError(f"--shelf-life none: the plan in {folder} respects shelf life, and is checked with it.")
    report = check(facts, plan)
    assessment = replace(held_to(summary, assess(plan, report)), warnings=warnings)
    if shelf_life in (None, "none") or plan.shelf_life != "none" or report.broken:
        return assessment
    aged = replay(Draft.of(compile_network(facts.chain, ages=True), plan))[0].plan("direct")
    if len(plan.consumption.week):  # What loses its components is not made.
        plan = replace(plan, production=aged.production, consumption=aged.consumption)
    replayed = check(
        facts, replace(plan, shipments=aged.shipments, waste=aged.waste, sales=aged.sales, shelf_life="direct")
    )
    outcome = {
        "objective": replayed.objective,
        "extra_cost": replayed.objective - report.objective,
        "expired": replayed.waste,
        "extra_missed_sales": replayed.missed_sales - report.missed_sales,
    }
    return replace(assessment, figures={**assessment.figures, "with_shelf_life": outcome})


def held_to(summary: Mapping[str, Any], assessment: Assessment) -> Assessment:
    """With the limits of a point of the front, where the summary names any."""
    figures, broken = dict(assessment.figures), list(assessment.broken)
    for total in ("impact", "missed_sales", "safety_stock_shortfall"):
        value = figures[total] + (figures["closing_stock_shortfall"] if total == "missed_sales" else 0.0)
        if isinstance(limit := summary.get(f"max_{total}"), int | float):
            figures[f"max_{total}"] = limit
            if not at_most(value, limit, ABSOLUTE_TOLERANCE):
                broken.append(f"max_{total}: the plan has {compared(value, ', but the limit is', limit)}.")
    return replace(assessment, figures=figures, broken=broken)
