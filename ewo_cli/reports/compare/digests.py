"""Each kind of result reduced to what a comparison sets side by side."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from ewo_cli.files.dates import Horizon, hours_between
from ewo_cli.files.day_wording import with_weekday
from ewo_cli.files.schema import Instance
from ewo_cli.files.wording import counted
from ewo_cli.planning.columns import Floats
from ewo_cli.reports import charts
from ewo_cli.reports.front.curve import Curve
from ewo_cli.reports.results import AnyResult, FrontResult, PlanResult, ScheduleResult
from ewo_cli.reports.standing import Summary
from ewo_cli.reports.wording import clock
from ewo_cli.scheduling.wording import clock_time

FINISHES = "Finishing time by product"
# Of the whole that a figure is part of.
_NOISE = 1e-4
_OBJECTIVES = {"makespan": "Makespan, h", "output": "Output", "lateness": "Cost of lateness", "cost": "Cost"}


@dataclass(frozen=True)
class Digest:
    summary: Summary
    instance: Instance
    noun: str
    objective: str  # the name of one of `figures`
    figures: dict[str, float]
    parts: dict[str, float] = field(default_factory=dict)  # which add up to the objective
    breakdowns: dict[str, dict[str, float]] = field(default_factory=dict)  # by title, then by name
    # By title: a change of less than this is noise.
    noise: dict[str, float] = field(default_factory=dict)
    period: str = ""  # what it covers, in words; only those of one period have like objectives
    origin: datetime | None = None  # the time from which a schedule's finishing hours count
    of_whole_period: tuple[str, ...] = ()  # the figures that are not cut to the weeks which all results cover
    first_week: int = 0  # of `weekly`, counted from the earliest of all the plans
    weekly: dict[str, Sequence[float]] = field(default_factory=dict)
    front: charts.Trace | None = None
    maximise: bool = False

    @property
    def value(self) -> float:
        return self.figures[self.objective]


def _named(names: Sequence[str], values: Iterable[float]) -> dict[str, float]:
    return {name: float(value) for name, value in zip(names, values, strict=True) if value}


def _plan(result: PlanResult, first_week: int, common: slice) -> Digest:
    """Costs are for its whole horizon, and quantities for the `common` weeks."""
    from ewo_cli.planning.check.report import PENALTIES
    from ewo_cli.reports.plan.totals import Totals, part_name

    totals, report, bought, made = Totals(result), result.report, result.plan.purchases, result.plan.production
    facts, ingredients, orders = totals.facts, result.instance.ingredient_names, result.report.facts.orders
    skus, sites, finished = facts.skus, facts.sites, totals.is_finished

    def each(weekly: Floats) -> Floats:
        return weekly[:, common].sum(axis=1)

    demand, missed, at = float(each(totals.demand).sum()), float(each(totals.missed).sum()), totals.missed_at
    penalties, weeks = sum(report.costs[part] for part in PENALTIES), len(range(facts.weeks)[common])
    sold, placed = report.sales, report.orders
    sales = each(totals.by_week(sold.item, len(facts.items), sold.week, sold.quantity))
    orders_placed = each(totals.by_week(placed.ingredient, len(ingredients), placed.week, np.sign(placed.quantity)))
    shifts = (result.instance.shifts[row] for chosen in report.patterns.values() for row in chosen[common])
    patterns = Counter(f"{shift.factory} · {shift.line} · {shift.pattern}" for shift in shifts)
    figures = {
        "Total cost": report.objective,
        "Cash": report.objective - penalties,
        "Penalties": penalties,
        "Impact": report.impact,
        "Demand": demand,
        "Missed sales": missed,
        "Fill rate, %": 100 * (1 - missed / demand) if demand else 100.0,
        "Delivered late": float(each(totals.late).sum()),
        "Waste": float(each(totals.waste).sum()),
        "Safety stock shortfall": float(each(totals.shortfall).sum()),
        "Mean stock": float(each(totals.stock[finished]).sum()) / max(weeks, 1),
        "Mean stock of components": float(each(totals.stock[~finished]).sum()) / max(weeks, 1),
        "Set-ups": float(each(totals.by_week(made.sku, len(skus), made.week, np.sign(made.quantity))).sum()),
        "Sold to outlets": float(sales.sum()),
        "Purchase orders": float(orders_placed.sum()),
    }
    missed_by_customer = totals.by_week(orders.retailer[at], len(sites), orders.week[at], totals.missed_quantity)
    breakdowns = {
        "Production by factory": _named(sites, each(totals.made_by_site_and_week)),
        "Production by SKU": _named(skus, each(totals.made)),
        "Missed sales by SKU": _named(skus, each(totals.missed)),
        "Missed sales by customer": _named(sites, each(missed_by_customer)),
        "Purchases by supplier": _named(
            sites, each(totals.by_week(bought.supplier, len(sites), bought.week, bought.quantity))
        ),
        "Purchases by ingredient": _named(
            ingredients, each(totals.by_week(bought.ingredient, len(ingredients), bought.week, bought.quantity))
        ),
        "Waste by SKU": _named(skus, each(totals.waste)),
        "Orders by ingredient": _named(ingredients, orders_placed),
        "Use by component": _named(skus, each(totals.used)),
        "Outlet sales by item": _named(facts.items, sales),
        "Weeks by shift pattern": _named(list(patterns), patterns.values()),
    }
    weekly_demand = demand / max(weeks, 1)
    noise = dict.fromkeys(["Missed sales", "Delivered late", "Waste", "Safety stock shortfall"], _NOISE * weekly_demand)
    noise |= {title: _NOISE * weekly_demand for title in breakdowns if title.startswith(("Missed", "Waste"))}
    return Digest(
        result.summary,
        result.instance,
        "plan",
        "Total cost",
        figures,
        {part_name(part): cost for part, cost in report.costs.items()},
        breakdowns,
        noise,
        of_whole_period=("Total cost", "Cash", "Penalties", "Impact"),
        first_week=first_week,
        weekly={
            "Production": totals.made[finished].sum(axis=0).tolist(),
            "Stock": totals.stock[finished].sum(axis=0).tolist(),
        },
    )


def _schedule(result: ScheduleResult, origin: datetime | None) -> Digest:
    from ewo_cli.reports.plan.totals import part_name
    from ewo_cli.reports.schedule.timeline import Timeline

    timeline, report, objective = Timeline(result), result.report, result.instance.objective
    start = result.instance.start
    later = hours_between(origin, start) if origin and start else 0.0
    lines = {name: timeline.loads[name] for name in timeline.lines}
    figures = {
        _OBJECTIVES["makespan"]: report.makespan,
        _OBJECTIVES["output"]: report.output,
        _OBJECTIVES["lateness"]: report.lateness,
        _OBJECTIVES[objective]: report.objective,
        "Batches": len(result.schedule.batches),
        "Changeovers": len(report.changeovers),
        "Changeover time, h": report.changeover_hours,
        "Line cleanings": len(result.schedule.cleanings),
        "Waiting in tanks, h": timeline.waiting_in_tanks,
        "Waste": report.waste,
    }
    waste: dict[str, float] = defaultdict(float)
    kept, used = waste.copy(), waste.copy()
    for task in timeline.tasks:
        waste[task.item] += task.waste
        kept[task.item] += task.kept
        for material, quantity in task.materials.items():
            used[material] += quantity
    in_hours = {
        "Hours late by product": {row.product: row.late_hours for row in report.products},
        FINISHES: {row.product: later + row.finish for row in report.products if row.finish is not None},
        "Working hours by line": {name: load.work + load.fixed for name, load in lines.items()},
        "Changeover hours by line": {name: load.changeovers for name, load in lines.items()},
        "Blocked hours by line": {name: load.holding + load.blocked for name, load in lines.items()},
    }
    breakdowns = {
        "Quantity by product": {row.product: row.made for row in report.products},
        **in_hours,
        "Waste by base": waste,
        "Closing stock by base": kept,
        "Use by material": used,
    }
    return Digest(
        result.summary,
        result.instance,
        "schedule",
        _OBJECTIVES[objective],
        figures,
        {part_name(part): cost for part, cost in report.costs.items()} if objective == "cost" else {},
        breakdowns,
        noise=dict.fromkeys(in_hours, 1 / 60),
        period=f"from {clock(clock_time(start, 0))} {start.year}" if origin and start else "",
        origin=origin,
        maximise=objective == "output",
    )


def _front(result: FrontResult) -> Digest:
    front = Curve(result.folder)
    figures = {
        "Cheapest plan's cost": front.costs[0],
        "Cheapest plan's impact": front.impacts[0],
        "Greenest plan's cost": front.costs[-1],
        "Greenest plan's impact": front.impacts[-1],
        "Points": len(front.points),
    }
    return Digest(result.summary, result.instance, "front", next(iter(figures)), figures, front=front.trace("", ""))


def _earliest_calendar(instances: Iterable[Instance]) -> Horizon:
    """It has no dates unless all have; their weeks 1 are then taken as one."""
    calendars = [instance.calendar for instance in instances]
    if all(calendar.first_week for calendar in calendars):
        return min(calendars, key=lambda calendar: calendar.first_day_of(1))
    return replace(calendars[0], first_week=None)


def week_names(digests: Sequence[Digest]) -> list[str]:
    """Of all the weeks that any of these plans covers."""
    count = max(each.first_week + len(each.weekly["Stock"]) for each in digests)
    calendar = _earliest_calendar(each.instance for each in digests)
    return [with_weekday(calendar.name(week)) for week in range(1, count + 1)]


def digests_of(results: Sequence[AnyResult]) -> list[Digest]:
    """Of results of one kind, lined up by the calendar."""
    if schedules := [result for result in results if isinstance(result, ScheduleResult)]:
        starts = [result.instance.start for result in schedules]
        return [_schedule(result, starts[0] if all(starts) else None) for result in schedules]
    chains = [result for result in results if isinstance(result, PlanResult | FrontResult)]
    calendar, digests = _earliest_calendar(result.instance for result in chains), []
    firsts = [
        calendar.week(each.instance.calendar.first_day_of(1)) - 1 if calendar.first_week else 0 for each in chains
    ]
    end = min(first + result.instance.weeks for first, result in zip(firsts, chains, strict=True))
    for first, result in zip(firsts, chains, strict=True):
        weeks, common = result.instance.weeks, slice(max(firsts) - first, max(end - first, 0))
        period = (
            f"{calendar.name(first + 1)} to {calendar.name(first + weeks)}"
            if calendar.first_week
            else counted(weeks, "week")
        )
        digest = _plan(result, first, common) if isinstance(result, PlanResult) else _front(result)
        digests.append(replace(digest, period=period))
    return digests


def noun_of(result: AnyResult) -> str:
    return {"pareto": "front", "simulate": "simulation"}.get(command := str(result.summary["command"]), command)
