"""What fitting adds to a plan's result: the schedules, `fit.csv`, the summary's keys and the closing lines."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ewo_cli.files.problems import quoted
from ewo_cli.files.wording import figure, listed
from ewo_cli.files.writer import Sheet
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.fit.corrections import packing_hours
from ewo_cli.jobs.fit.loop import Fitting, Round
from ewo_cli.jobs.fit.weeks import TOLERANCE, Week
from ewo_cli.jobs.in_memory import save
from ewo_cli.jobs.report import run_report
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import Runner, folder_name
from ewo_cli.jobs.schedule import assess
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.solution import Production
from ewo_cli.reports.plan.fit import fit_text
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule

SCHEDULES = "schedules"
FIT_COLUMNS = ("factory", "line", "week", "planned_hours", "scheduled_hours", "correction")
_HOUR_DIGITS = 4


def with_fit(assessment: Assessment, fitting: Fitting, last: Round) -> Assessment:
    facts, sheets = fitting.facts, assessment.sheets
    rows, schedules = list(_rows(facts, last)), dict(_schedules(fitting, last))
    unfit = [
        {"factory": week.factory.name, "week": week.number, "why": _why_not(week)}
        for week in last.weeks
        if not week.fits
    ]
    figures: dict[str, Any] = {
        "weeks_fitted": fitting.weeks - len({each["week"] for each in unfit}),
        "weeks_not_fitted": unfit,
        "cost_of_fitting": assessment.objective - fitting.first_cost,
        "plans_made": fitting.plans,
        "fit": [dict(zip(FIT_COLUMNS, row, strict=True)) for row in rows],
    }
    named = [f"{each['factory']} does not fit in week {facts.week_name(each['week'])}. {each['why']}" for each in unfit]
    return replace(
        assessment,
        figures={**assessment.figures, **figures},
        cautions=[*named, *fitting.warnings, *last.notes, *_materials(last), *_surpluses(last), *assessment.cautions],
        sheets=lambda: {**sheets(), "fit": Sheet(FIT_COLUMNS, rows)},
        text=f"{assessment.text}\n{fit_text(figures, facts.chain)}",
        schedules=schedules,
        write_schedules=partial(_write, schedules),
    )


def _write(schedules: Mapping[str, Result[Schedule]], folder: Path) -> None:
    for name, result in schedules.items():
        save(result, folder / SCHEDULES / name)
        run_report(folder / SCHEDULES / name)


def _why_not(week: Week) -> str:
    if week.outcome is None:
        return "It was not scheduled, as the time was spent or the week before it has no schedule."
    if week.schedule is None:
        return " ".join(["No schedule was found.", *week.outcome.reasons[:1]])
    unmade = {name: week.wanted[name] * (1 - share) for name, share in week.shares_made.items()}
    return f"Its schedule leaves {_largest(unmade)} unmade."


def _largest(amounts: Mapping[str, float]) -> str:
    return listed(f"{figure(amounts[name])} of {quoted(name)}" for name in sorted(amounts, key=lambda k: -amounts[k]))


def _materials(last: Round) -> Iterator[str]:
    for factory in dict.fromkeys(week.factory for week in last.weeks):
        weeks = [week.number for week in last.weeks if week.factory is factory and factory.buys_by_plan(week.number)]
        if weeks and factory.plant.deliveries.has("quantity"):
            yield (
                f"The deliveries of {factory.plant.name} do not reach week {last.chain.week_name(weeks[0])}, so from "
                "then on its materials count as unlimited."
            )


def _surpluses(last: Round) -> Iterator[str]:
    """The plan neither pays for these nor sells them."""
    over: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for week in (week for week in last.weeks if week.schedule is not None):
        for each in week.report.products:
            if each.made > (wanted := week.wanted.get(each.product, 0.0)) * (1 + TOLERANCE):
                over[week.factory.name][each.product] += each.made - wanted
    for factory, amounts in over.items():
        yield (
            f"The schedules of {factory} make more than the plan, for whole batches, opening tanks or orders: "
            f"{_largest(amounts)}."
        )


def _rows(facts: Facts, last: Round) -> Iterator[tuple[Any, ...]]:
    """Gives one for each week of each of the plan's lines that makes something which the plant knows."""
    planned = packing_hours(facts, last.plan.production)
    for week in last.weeks:
        factory, known = week.factory.name, set(week.factory.plant.materials)
        lines = {sku: own for (sku, site), own in facts.chain.lines_by_sku_and_factory.items() if site == factory}
        lines = {sku: own for sku, own in lines.items() if sku in known}
        worked = _hours_by_item(week)
        scheduled: dict[str, float] = defaultdict(float)
        for sku, own in lines.items():
            shares = _planned_by_line(facts, last.plan.production, sku, week) or {own[0]: 1.0}
            for line, quantity in shares.items():
                scheduled[line] += worked[sku] * quantity / sum(shares.values())
        for line in dict.fromkeys(line for own in lines.values() for line in own):
            key = factory, line, week.number
            hours = planned[key], None if week.schedule is None else scheduled[line], last.hours_taken_off.get(key, 0.0)
            yield *key, *(each and round(each, _HOUR_DIGITS) for each in hours)


def _planned_by_line(facts: Facts, made: Production, sku: str, week: Week) -> dict[str, float]:
    rows = (made.sku == facts.item[sku]) & (made.factory == facts.site[week.factory.name]) & (made.week == week.number)
    return {facts.lines[line]: float(q) for line, q in zip(made.line[rows], made.quantity[rows], strict=True) if q > 0}


def _hours_by_item(week: Week) -> dict[str, float]:
    """Gives the open hours that go into packing each product or making each base, and into changing over to it."""
    hours: dict[str, float] = defaultdict(float)
    if week.plant is None or week.schedule is None:
        return hours
    plant, open_hours = week.plant, calendars(week.plant)
    bases, packers = set(plant.bases.column("base")), {row.line for row in plant.lines if row.stage == "pack"}
    for line, tasks in week.schedule.by_line().items():
        for task in (task for task in tasks if line in packers or task.material in bases):
            hours[task.material] += open_hours[line].open_between(task.start, task.end)
    for change in (each for each in week.report.changeovers if each.line in packers or each.after in bases):
        hours[change.after] += change.hours
    return hours


def _schedules(fitting: Fitting, last: Round) -> Iterator[tuple[str, Result[Schedule]]]:
    """Gives each week's own result, by the name of its folder. Each passes the check on its way."""
    names = {factory: folder_name(factory.name) for factory in fitting.factories}
    if len({name.casefold() for name in names.values()}) < len(names):
        names = {factory: f"{name}-{number}" for number, (factory, name) in enumerate(names.items(), 1)}
    options = fitting.scheduler.options.model_dump(exclude_unset=True)
    for week in last.weeks:
        if week.plant and week.outcome and week.schedule is not None:
            began = time.monotonic() - week.seconds
            request = Request(week.plant, options, signals=lambda deadline: nullcontext(), started=began)
            with Runner("schedule", request, ScheduleOptions) as run:
                run.begin(week.plant)
                result = run.finish(week.outcome, partial(assess, week.plant))
            yield f"{names[week.factory]}-week-{week.number:02}", result
