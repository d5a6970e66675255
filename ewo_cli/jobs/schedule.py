"""The job behind `ewo schedule`, and the scheduling half of `ewo check`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from ewo_cli.files import dates
from ewo_cli.files.cells import Spelling
from ewo_cli.files.problems import InputError
from ewo_cli.files.writer import write_sheets
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import INPUT_FOLDER, Assessment, Run
from ewo_cli.reports.schedule.text import gantt, overview
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.schema import Objective
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.tables import TABLES, primary_sheets, read_schedule, sheets
from ewo_cli.solvers.outcome import Progress

SCHEDULE_FILES = (*(f"{name}.csv" for name in TABLES), "gantt.txt", "dispatch.csv")
_FROZEN = "frozen"
_FROZEN_FILES = (f"{_FROZEN}/batches.csv", f"{_FROZEN}/cleanings.csv")


def run_schedule(request: Request) -> Result[Schedule]:
    with Run("schedule", request, ScheduleOptions) as run:
        options = run.options
        settings = {"objective": options.objective} if options.objective else {}
        if options.plan:
            from ewo_cli.jobs.planned_week import planned_warnings, with_planned_demand

            # Warnings about the instance's own demand are of no interest, as it is about to be replaced.
            plant = with_planned_demand(load(request.instance, Plant, {**request.settings, **settings}), options)
            run.warn(planned_warnings(plant))
        else:
            plant = run.read(Plant, settings)
        start = _start(plant, options.earlier, options.freeze_until) if options.earlier else None
        until = start.freeze_until if start else None
        freeze = (start.frozen, until) if start and until is not None else None
        deadline = run.begin(plant, (*SCHEDULE_FILES, *(_FROZEN_FILES if freeze else ())))
        if freeze and run.draft:
            write_sheets(primary_sheets(plant, freeze[0]), run.draft / _FROZEN)
        outcome = solve(plant, options, deadline, request.on_progress, start)
        request.on_progress(Progress("checking and writing"))
        return run.finish(outcome, lambda schedule: assess(plant, schedule, freeze))


def assess(plant: Plant, schedule: Schedule, freeze: tuple[Schedule, float] | None = None) -> Assessment:
    """`freeze` is what is frozen, and until when."""
    report = check(plant, schedule, Start(*freeze) if freeze else None)
    broken = report.broken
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
        **({"frozen_until": freeze[1]} if freeze else {}),
    }
    assessment = Assessment(report.objective, broken, plant.objective == "output", figures)
    if broken:
        return assessment
    chart = gantt(plant, schedule, report)
    return replace(
        assessment,
        sheets=lambda: sheets(plant, schedule, report),
        texts={"gantt.txt": chart},
        text=f"{chart}\n{overview(plant, schedule, report)}",
    )


def recheck(plant: Plant, folder: Path, summary: Mapping[str, Any]) -> Assessment:
    """Checks a result's tables, under the objective, planned demand and freeze with which it was made."""
    options = summary.get("options", {})
    if options.get("objective") in get_args(Objective):
        plant = plant.model_copy(update={"objective": options["objective"]})
    if options.get("plan") and (folder / INPUT_FOLDER).is_dir():
        from ewo_cli.jobs.planned_week import with_demand

        solved = load(folder / INPUT_FOLDER, Plant)
        plant = with_demand(plant, {row.product: row.demand for row in solved.products})
    until = summary.get("frozen_until")
    freeze = (read_schedule(None, folder / _FROZEN), until) if isinstance(until, int | float) else None
    return assess(plant, read_schedule(plant, folder), freeze)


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
