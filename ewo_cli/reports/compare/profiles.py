"""Each kind of result reduced to what a comparison sets side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ewo_cli.files.schema import Instance
from ewo_cli.reports import charts
from ewo_cli.reports.front.curve import Curve
from ewo_cli.reports.results import AnyResult, FrontResult, PlanResult, ScheduleResult
from ewo_cli.reports.standing import Summary

_OBJECTIVES = {"makespan": "Makespan, h", "output": "Output", "lateness": "Cost of lateness", "cost": "Cost"}


@dataclass(frozen=True)
class Profile:
    summary: Summary
    instance: Instance
    noun: str
    objective: str  # the name of one of `figures`
    figures: dict[str, float]
    parts: dict[str, float] = field(default_factory=dict)  # which add up to the objective
    breakdowns: dict[str, dict[str, float]] = field(default_factory=dict)  # by title, then by name
    weeks: Sequence[str] = ()
    weekly: dict[str, Sequence[float]] = field(default_factory=dict)
    front: charts.Trace | None = None
    maximise: bool = False

    @property
    def value(self) -> float:
        return self.figures[self.objective]


def _named(names: Sequence[str], values: Iterable[float]) -> dict[str, float]:
    return {name: float(value) for name, value in zip(names, values, strict=True) if value}


def _plan(result: PlanResult) -> Profile:
    from ewo_cli.reports.plan.totals import Totals, part_name

    totals, report, bought = Totals(result), result.report, result.plan.purchases
    skus, sites, ingredients = totals.facts.skus, totals.facts.sites, result.instance.ingredient_names
    figures = {
        "Total cost": report.objective,
        "Impact": report.impact,
        "Demand": report.demand,
        "Missed sales": float(totals.missed.sum()),
        "Fill rate, %": 100 * totals.fill_rate,
        "Waste": float(totals.waste.sum()),
        "Safety stock shortfall": float(totals.shortfall.sum()),
        "Mean stock": float(totals.stock.sum()) / len(totals.weeks),
        "Set-ups": report.setups,
    }
    breakdowns = {
        "Production by factory": _named(sites, totals.made_by_site_and_week.sum(axis=1)),
        "Production by SKU": _named(skus, totals.made.sum(axis=1)),
        "Missed sales by SKU": _named(skus, totals.missed.sum(axis=1)),
        "Missed sales by customer": _named(sites, totals.missed_by_site),
        "Purchases by supplier": _named(sites, np.bincount(bought.supplier, bought.quantity, len(sites))),
        "Purchases by ingredient": _named(
            ingredients, np.bincount(bought.ingredient, bought.quantity, len(ingredients))
        ),
        "Waste by SKU": _named(skus, totals.waste.sum(axis=1)),
    }
    return Profile(
        result.summary,
        result.instance,
        "plan",
        "Total cost",
        figures,
        {part_name(part): cost for part, cost in report.costs.items()},
        breakdowns,
        totals.weeks,
        {"Production": totals.made.sum(axis=0).tolist(), "Stock": totals.stock.sum(axis=0).tolist()},
    )


def _schedule(result: ScheduleResult) -> Profile:
    from ewo_cli.reports.schedule.timeline import Timeline

    timeline, report, objective = Timeline(result), result.report, result.instance.objective
    lines = {name: timeline.loads[name] for name in (*timeline.mixers, *timeline.packers)}
    figures = {
        _OBJECTIVES["makespan"]: report.makespan,
        _OBJECTIVES["output"]: report.output,
        _OBJECTIVES["lateness"]: report.lateness,
        _OBJECTIVES[objective]: report.objective,
        "Batches": len(result.schedule.batches),
        "Changeovers": len(report.changeovers),
        "Changeover time, h": report.changeover_hours,
        "Line cleanings": len(result.schedule.cleanings),
        "Waiting in tanks, h": report.waiting_hours,
    }
    breakdowns = {
        "Quantity by product": {row.product: row.made for row in report.products},
        "Hours late by product": {row.product: row.late_hours for row in report.products},
        "Finishing hour by product": {row.product: row.finish for row in report.products if row.finish is not None},
        "Working hours by line": {name: load.work for name, load in lines.items()},
        "Changeover hours by line": {name: load.changeovers for name, load in lines.items()},
    }
    return Profile(
        result.summary,
        result.instance,
        "schedule",
        _OBJECTIVES[objective],
        figures,
        breakdowns=breakdowns,
        maximise=objective == "output",
    )


def _front(result: FrontResult) -> Profile:
    front = Curve(result.folder)
    figures = {
        "Cheapest plan's cost": front.costs[0],
        "Cheapest plan's impact": front.impacts[0],
        "Greenest plan's cost": front.costs[-1],
        "Greenest plan's impact": front.impacts[-1],
        "Points": len(front.points),
    }
    return Profile(result.summary, result.instance, "front", next(iter(figures)), figures, front=front.trace("", ""))


def profile_of(result: AnyResult) -> Profile:
    if isinstance(result, PlanResult):
        return _plan(result)
    return _schedule(result) if isinstance(result, ScheduleResult) else _front(result)
