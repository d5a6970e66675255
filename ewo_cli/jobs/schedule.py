"""The job behind `ewo schedule`, and the scheduling half of `ewo check`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ewo_cli.files import dates
from ewo_cli.files.cells import Spelling, cell_text
from ewo_cli.files.problems import InputError, did_you_mean, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Week
from ewo_cli.files.summary import SUMMARY, read_summary
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import INPUT_FOLDER, Assessment, Run
from ewo_cli.reports.schedule.text import gantt, overview
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Objective, Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.quantities import amount, more, totals
from ewo_cli.scheduling.schedule import Schedule
from ewo_cli.scheduling.shop import Start
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.tables import TABLES, read_schedule, sheets
from ewo_cli.scheduling.validate import SURPLUS
from ewo_cli.solvers.outcome import Progress

SCHEDULE_FILES = (*(f"{name}.csv" for name in TABLES), "gantt.txt", "dispatch.csv")


def run_schedule(request: Request) -> Result[Schedule]:
    with Run("schedule", request, ScheduleOptions) as run:
        options = run.options
        settings = {"objective": options.objective} if options.objective else {}
        if options.plan:
            # Warnings about the instance's own demand are of no interest, as it is about to be replaced.
            plant = with_planned_demand(load(request.instance, Plant, {**request.settings, **settings}), options)
            run.warn(_planned_warnings(plant))
        else:
            plant = run.read(Plant, settings)
        start = _start(plant, options.earlier, options.freeze_until) if options.earlier else None
        deadline = run.begin(plant, SCHEDULE_FILES)
        outcome = solve(plant, options, deadline, request.on_progress, start)
        request.on_progress(Progress("checking and writing"))
        return run.finish(outcome, lambda schedule: assess(plant, schedule))


def assess(plant: Plant, schedule: Schedule) -> Assessment:
    report = check(plant, schedule)
    figures = {
        "objective_name": plant.objective,
        "makespan": report.makespan,
        "output": report.output,
        "lateness": report.lateness,
        "batches": len(schedule.batches),
        "changeovers": len(report.changeovers),
        "changeover_hours": report.changeover_hours,
        "cleanings": len(schedule.cleanings),
        "waiting_hours": report.waiting_hours,
    }
    assessment = Assessment(report.objective, report.broken, plant.objective == "output", figures)
    if report.broken:
        return assessment
    chart = gantt(plant, schedule, report)
    return replace(
        assessment,
        sheets=lambda: sheets(plant, schedule, report),
        texts={"gantt.txt": chart},
        text=f"{chart}\n{overview(plant, schedule, report)}",
    )


def recheck(plant: Plant, folder: Path, summary: Mapping[str, Any]) -> Assessment:
    """Checks a result's tables, under the objective and the planned demand with which it was made."""
    options = summary.get("options", {})
    if options.get("objective") in get_args(Objective):
        plant = plant.model_copy(update={"objective": options["objective"]})
    if options.get("plan") and (folder / INPUT_FOLDER).is_dir():
        solved = load(folder / INPUT_FOLDER, Plant)
        plant = _with_demand(plant, {row.product: row.demand for row in solved.products})
    return assess(plant, read_schedule(plant, folder))


def _start(plant: Plant, folder: Path, freeze_until: str | None) -> Start:
    """Its names are not looked up: a product that has gone since is simply no part of the start."""
    earlier = read_schedule(None, folder)
    try:
        until = None if freeze_until is None else Spelling(dates.Calendar(plant.start)).time(freeze_until)
    except ValueError as error:
        raise InputError(f"--freeze-until: {error}") from None
    if until is not None and plant.start and (folder / INPUT_FOLDER).is_dir():
        then = load(folder / INPUT_FOLDER, Plant).start
        if then not in (None, plant.start):
            raise InputError(
                f"--freeze-until: the schedule in {folder} starts at {then}, but the instance at {plant.start}. "
                "Keep the same start, or describe what is under way in initial_tanks and leave --freeze-until out."
            )
    return Start(earlier, until)


class _Production(Row):
    ignored_columns = ("iso_week",)

    sku: Name
    factory: Name
    week: Week
    quantity: Amount


def _with_demand(plant: Plant, demand: Mapping[str, float]) -> Plant:
    quantities = [demand.get(name, 0.0) for name in plant.products.column("product")]
    return plant.model_copy(update={"products": plant.products.replacing(demand=quantities)})


def with_planned_demand(plant: Plant, options: ScheduleOptions) -> Plant:
    assert options.plan and options.factory is not None and options.week is not None
    folder, factory = options.plan, cell_text(options.factory)
    if not (folder / "production.csv").is_file():
        raise InputError(f"--plan {folder}: holds no production.csv, so it is not the result of `ewo plan`.")
    production = read_table(folder / "production.csv", _Production)
    week = _plan_week(folder, options.week)
    if factory not in (factories := _factories(folder) | set(production.column("factory"))):
        hint = did_you_mean(factory, factories) or f" It has {', '.join(sorted(factories)) or 'none'}."
        raise InputError(f"--factory {quoted(factory)} is not a factory of the plan in {folder}.{hint}")
    demand: dict[str, float] = defaultdict(float)
    products, errors = set(plant.products.column("product")), []
    for index, row in enumerate(production):
        if (row.factory, row.week) == (factory, week) and row.quantity:
            demand[row.sku] += _without_noise(row.quantity * options.units)
            if row.sku not in products:
                hint = did_you_mean(row.sku, products) or " Add it to the plant."
                errors.append(f"{production.place(index, 'sku')}: {quoted(row.sku)} is not in products.{hint}")
    if errors:
        raise InputError(errors)
    # Read once more, for the limits and warnings that depend on demand.
    return load(dict(_with_demand(plant, demand)), Plant)


def _without_noise(quantity: float) -> float:
    """The roundest figure within a hundred-thousandth. A solver's 6000.001 would otherwise cost another tank."""
    rounded = (float(f"{quantity:.{digits}g}") for digits in range(1, 8))
    return next(figure for figure in rounded if math.isclose(figure, quantity, rel_tol=1e-5))


def _planned_warnings(plant: Plant) -> list[str]:
    """A plan seldom asks for whole tanks, so all surpluses share one line."""
    total = totals(plant)
    extra = [
        f"{amount(total[p.product] - p.demand)} of {p.product}"
        for p in plant.products
        if more(total[p.product], p.demand)
    ]
    others = [warning for warning in plant.warnings if SURPLUS not in warning]
    return [*others, f"The tanks give {SURPLUS} {', '.join(extra)} over the plan."] if extra else others


def _factories(folder: Path) -> set[str]:
    class Site(Row):
        ignored_columns = ("capacity", "storage_cost", "impact", "country")

        site: Name
        kind: Name

    path = folder / INPUT_FOLDER / "sites.csv"
    return {row.site for row in read_table(path, Site) if row.kind == "factory"} if path.is_file() else set()


def _plan_week(folder: Path, text: str) -> int:
    summary = read_summary(folder) if (folder / SUMMARY).exists() else {}
    try:
        monday = dates.parse_monday(str(summary.get("first_week") or ""))
        week = Spelling(dates.Calendar(first_week=monday)).week(text)
    except ValueError as error:
        raise InputError(f"--week: {error}") from None
    weeks = summary.get("weeks")
    if week < 1 or (isinstance(weeks, int) and week > weeks):
        raise InputError(
            f"--week {text} lies outside the plan in {folder}, whose weeks are 1 to {weeks or 'its last'}."
        )
    return week
