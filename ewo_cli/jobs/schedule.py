"""The job behind `ewo schedule`, and the scheduling half of `ewo check`."""

from __future__ import annotations

import math
import os
import sys
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

from ewo_cli.files.drafts import remove_empty
from ewo_cli.files.edits import edits_among
from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import SUMMARY, own_files, own_summary
from ewo_cli.files.writer import clock_text
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import INPUT_FOLDER, Runner
from ewo_cli.reports.results import ScheduleResult
from ewo_cli.reports.schedule.text import gantt, overview
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.scheduling.changes import changes, packers_of
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.earlier.read import read_earlier
from ewo_cli.scheduling.earlier.stored import stored_files, stored_sheets, stored_start
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.orders import demands
from ewo_cli.scheduling.instance.recipes import bases_in, recipes_of
from ewo_cli.scheduling.instance.schema import Objective
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.tables import TABLES, sheets
from ewo_cli.scheduling.tables.agreement import disagreements
from ewo_cli.scheduling.tables.read import read_entries
from ewo_cli.scheduling.tables.times import SOLVED, solved_sheet
from ewo_cli.scheduling.wording import clock_time
from ewo_cli.solvers.background import in_background
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome, Progress

SCHEDULE_FILES = (*(f"{name}.csv" for name in (*TABLES, SOLVED)), "gantt.txt", "dispatch.csv")
# Time kept back from the search, to check and write the result and its page.
_CLOSING_SECONDS, _SECONDS_PER_PACK, _SECONDS_PER_ROW = 0.8, 6e-4, 2e-6
# Room for the tables. A demand that asks for more packs than this is refused for other reasons than the disk.
_BYTES_PER_PACK, _MOST_PACKS = 2000, 100_000
_PAGE_MODULE = "ewo_cli.reports.schedule.page"


def run_schedule(request: Request) -> Result[Schedule]:
    with Runner("schedule", request, ScheduleOptions) as run:
        options, plant = run.options, _read_plant(run)
        earlier = run.in_time(partial(read_earlier, plant, options.earlier, options)) if options.earlier else None
        start = earlier.start if earlier else None
        run.warn(earlier.warnings if earlier else ())
        deadline = _begin(run, plant, start)
        outcome: Outcome[Schedule]
        if earlier and earlier.conflicts:
            outcome = Outcome(options.method, None, "finished", infeasible=True, reasons=tuple(earlier.conflicts))
        else:
            outcome = solve(plant, options, deadline, partial(_show, run), start)
        request.on_progress(Progress("checking and writing"))
        result = run.finish(outcome, lambda schedule: assess(plant, schedule, start))
        if result.solution is None and outcome.nearest is not None and run.out:
            return _with_nearest(result, run, plant, outcome, start)
        if result.solution is not None and run.out:
            _remove_nearest(_nearest_folder(run.out), [request.instance, options.earlier])
        return result


def _show(run: Runner[ScheduleOptions], progress: Progress) -> None:
    """Tidying leaves the interpreter idle, so what makes the page is loaded meanwhile."""
    run.request.on_progress(progress)
    if progress.phase == "tidying" and run.out and _PAGE_MODULE not in sys.modules:
        in_background(_load_page)


def _load_page() -> None:
    import_module(_PAGE_MODULE)
    import_module("ewo_cli.jobs.report")
    import_module("ewo_cli.reports.html_page").page_template()


def _read_plant(run: Runner[ScheduleOptions]) -> Plant:
    settings = {"objective": run.options.objective} if run.options.objective else {}
    if not run.options.plan:
        return run.read(Plant, settings)
    from ewo_cli.jobs.planned_week import planned_plant

    # Warnings about the instance's own demand are of no interest, as it is about to be replaced.
    source, settings = run.request.instance, {**run.request.settings, **settings}
    plant, warnings = run.in_time(lambda: planned_plant(load(source, Plant, settings), run.options))
    run.warn(warnings)
    return plant


def _begin(run: Runner[ScheduleOptions], plant: Plant, start: Start | None) -> Deadline:
    files = (*SCHEDULE_FILES, *(("changes.csv", *stored_files(start)) if start else ()))
    packs = _likely_tasks(plant)
    rows = len(plant.changeovers) + len(plant.rates)
    closing_seconds = _CLOSING_SECONDS + _SECONDS_PER_PACK * packs + _SECONDS_PER_ROW * rows
    return run.begin(plant, files, closing_seconds, int(_BYTES_PER_PACK * min(packs, _MOST_PACKS)))


def _likely_tasks(plant: Plant) -> float:
    """Gives a rough count of the packs and batches that the demand takes, on all stages of its routes."""
    largest, recipes = max(plant.tanks.column("capacity"), default=math.inf), recipes_of(plant)
    limits, most = {row.line: row.max_batch for row in plant.lines}, defaultdict[str, float](float)
    for rate in plant.rates:
        most[rate.product] = max(most[rate.product], rate.max_batch or limits[rate.line] or math.inf)
    wanted, count = defaultdict(float, demands(plant)), float(len(plant.orders))
    products, in_tanks = set(wanted), plant.own_bases | {row.base for row in plant.bases if row.storage == "tank"}
    for name, bases in reversed(bases_in(plant).items()):
        size = min(most[name] or math.inf, largest if name in in_tanks else math.inf)
        count += (name in products or size == math.inf) + wanted[name] / size
        for base in bases:
            wanted[base] += wanted[name] * recipes[name][base]
    return count


def _nearest_folder(out: Path) -> Path:
    home = out if out.name not in ("", "..") else Path(os.path.abspath(out))
    return home.parent / f"{home.name}.nearest"


def _remove_nearest(folder: Path, sources: list[object]) -> None:
    """That of an earlier run, once one fits. It stays if it was edited or read from, as do other people's files."""
    real = folder.resolve()
    is_source = any(isinstance(each, str | Path) and Path(each).resolve().is_relative_to(real) for each in sources)
    if is_source or "does_not_fit" not in own_summary(folder) or edits_among(own_files(folder), folder).names:
        return
    files = [real / name for name in own_files(folder) - {SUMMARY}]
    files = [file for file in files if file.parent.resolve().is_relative_to(real)]
    with suppress(OSError):  # the summary goes last, so that the next run can tell what is left
        for file in (*files, real / SUMMARY):
            file.unlink(missing_ok=True)
        remove_empty(sorted({real, *(file.parent for file in files)}, reverse=True))


def _with_nearest(
    result: Result[Schedule],
    run: Runner[ScheduleOptions],
    plant: Plant,
    outcome: Outcome[Schedule],
    start: Start | None,
) -> Result[Schedule]:
    """Writes the nearest schedule beside the result's folder, as a result of the plant that it does fit."""
    from ewo_cli.scheduling.explain.nearest import relaxed

    assert run.out and outcome.nearest is not None
    folder, plant = _nearest_folder(run.out), relaxed(plant, outcome.nearest)
    # What replaced the instance's settings is in input/, and must not undo the relaxation when that is checked.
    options = {name: value for name, value in run.request.options.items() if name != "objective"}

    def assessed(schedule: Schedule) -> Assessment:
        found = assess(plant, schedule, start)
        return replace(found, figures={**found.figures, "does_not_fit": list(outcome.reasons)})

    try:
        with Runner(
            "schedule", replace(run.request, options=options, settings={}, out=folder), ScheduleOptions
        ) as second:
            second.warnings += run.warnings
            _begin(second, plant, start)
            second.finish(Outcome(outcome.method, outcome.nearest, outcome.stopped_by), assessed)
    except InputError as error:
        return Result(result.summary | {"reasons": [*result.reasons, f"The nearest schedule is not written. {error}"]})
    reasons = [*result.reasons, f"The nearest schedule is written to {folder}"]
    return Result(result.summary | {"reasons": reasons, "nearest": str(folder), "warnings": second.warnings})


def assess(plant: Plant, schedule: Schedule, start: Start | None = None, compared: bool = True) -> Assessment:
    """`compared` is false where the start holds only a part of the earlier schedule."""
    report = check(plant, schedule, start)
    moves = changes(start.schedule, schedule, packers_of(plant)) if start and compared else None
    until, now = (start.freeze_until, start.now) if start else (None, None)
    figures = {
        "objective_name": plant.objective,
        "makespan": report.makespan,
        "output": report.output,
        "lateness": report.lateness,
        "late_orders": sum(order.late_hours > 0 for order in report.orders),
        "waste": report.waste,
        "shortfall": math.fsum(report.shortfall.values()) if plant.bases.has("closing_stock") else None,
        "batches": len(schedule.batches),
        "runs": sum(map(len, schedule.runs(packers_of(plant)).values())),
        "changeovers": len(report.changeovers),
        "changeover_hours": report.changeover_hours,
        "cleanings": len(schedule.cleanings),
        "waiting_hours": report.waiting_hours,
        "costs": report.costs if plant.objective == "cost" else None,
        "frozen_until": until,
        "frozen_until_time": _by_the_clock(plant, until),
        "now": now,
        "now_time": _by_the_clock(plant, now),
        "pins": (start and len(start.pinned_packs) + len(start.pinned_batches)) or None,
        "moved_runs": moves and moves.moved_runs,
    }
    given = {name: figure for name, figure in figures.items() if figure is not None}
    assessment = Assessment(
        report.objective, report.broken, plant.objective == "output", given, cautions=report.warnings
    )
    if report.broken:
        return assessment
    result = ScheduleResult({}, plant, schedule, report, start, moves)
    timeline = Timeline(result)
    chart = gantt(timeline)
    editable = report.changeovers if "changeover" in plant.needs.column("task") else []
    return replace(
        assessment,
        sheets=lambda: sheets(plant, schedule, report, start, moves),
        records=lambda: {
            ".": {SOLVED: solved_sheet(schedule, editable)},
            **(stored_sheets(plant, start) if start else {}),
        },
        texts={"gantt.txt": chart},
        text=f"{chart}\n{overview(timeline)}",
        findings=result,
    )


def _by_the_clock(plant: Plant, hours: float | None) -> str | None:
    with suppress(OverflowError):  # a time that stands for never
        if plant.start and hours is not None:
            return clock_text(clock_time(plant.start, hours))
    return None


def recheck(plant: Plant, folder: Path, summary: Mapping[str, Any]) -> Assessment:
    """Checks a result's tables, under the objective, planned demand, freeze, history and pins that it was made with."""
    options = summary.get("options", {})
    if options.get("objective") in get_args(Objective):
        plant = plant.model_copy(update={"objective": options["objective"]})
    if options.get("plan") and (folder / INPUT_FOLDER).is_dir():
        from ewo_cli.jobs.planned_week import with_demand

        solved = load(folder / INPUT_FOLDER, Plant)
        plant = with_demand(plant, {row.product: row.demand for row in solved.products})
    entries = read_entries(plant, folder)
    found = assess(plant, entries.schedule(), stored_start(plant, folder, summary), compared="moved_runs" in summary)
    if isinstance(checked := found.findings, ScheduleResult):
        found = replace(found, broken=disagreements(plant, entries, checked.schedule, checked.report))
    cautions = list(found.cautions)
    if found.broken and any(entry.edited for entry in entries.all):
        cautions.append(f"Times were edited. `ewo schedule --from {folder}` makes them exact, and keeps pinned rows.")
    return replace(found, warnings=entries.warnings, cautions=cautions)
