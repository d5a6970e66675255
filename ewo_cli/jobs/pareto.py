"""The job behind `ewo pareto`, and the check of a front."""

from __future__ import annotations

import math
import shutil
from collections.abc import Mapping
from contextlib import closing
from dataclasses import astuple, fields, replace
from itertools import pairwise, starmap
from pathlib import Path
from typing import Any

from ewo_cli.files.folder import files_in
from ewo_cli.files.problems import InputError, quoted
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row
from ewo_cli.files.summary import SUMMARY, read_summary, write_summary
from ewo_cli.files.wording import compared, counted, listed
from ewo_cli.files.writer import Sheet
from ewo_cli.jobs import plan as plan_job
from ewo_cli.jobs import plan_assessment
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.request import Request, Result
from ewo_cli.jobs.run import Runner
from ewo_cli.jobs.workers import load_kernels_on, workers_for
from ewo_cli.pareto.archive import Entry, at_most
from ewo_cli.pareto.checkpoint import Checkpoint, checkpoint_for
from ewo_cli.pareto.dispatcher import Dispatcher
from ewo_cli.pareto.ends import find_cheapest, find_greenest
from ewo_cli.pareto.epsilon_constraint import EpsilonConstraint
from ewo_cli.pareto.front import Front, Point, Step, steps_between, undominated
from ewo_cli.pareto.options import FrontOptions
from ewo_cli.pareto.parameters import ENDS, PASSES
from ewo_cli.planning.check.facts import facts_of
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.explain.unavoidable import gap_figures, unavoidable_cost
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.solution import Plan
from ewo_cli.planning.solve import chosen_method, network_for
from ewo_cli.reports.front.changes import what_changed
from ewo_cli.reports.front.text import overview
from ewo_cli.reports.wording import amount
from ewo_cli.solvers.outcome import Outcome, Progress, StoppedBy
from ewo_cli.version import VERSION


def run_pareto(request: Request) -> Result[Front]:
    with Runner("pareto", request, FrontOptions) as run:
        options, chain = run.options, run.read(Chain)
        plan_job.require_impact(chain)
        files = [f"{_folder_name(number, options)}/{SUMMARY}" for number in range(1, options.points + 1)]
        # Each point's tables lie in the work folder as well as in the result.
        table_bytes = 2 * options.points * plan_job.table_bytes(chain)
        deadline = run.begin(chain, ["front.csv", "steps.csv", *files], table_bytes=table_bytes)
        network = run.in_time(lambda: network_for(chain, options))
        unavoidable = run.in_time(lambda: unavoidable_cost(network, facts_of(chain)))
        method = chosen_method(network, options)
        subject = {
            "input": run.input_sha256,
            "version of ewo": VERSION,
            "--method": method,
            "--shelf-life": options.shelf_life,
        }
        with (
            checkpoint_for(run.out, subject) as checkpoint,
            closing(workers_for(network, options, options.cluster, deadline)) as workers,
        ):
            if not (options.resume and _resumed(run, checkpoint)):
                checkpoint.clear()
            if method == "prices":
                load_kernels_on(workers, options, deadline, request.on_progress)
            dispatcher = Dispatcher(
                facts_of(chain), options, checkpoint, workers, deadline, request.on_progress, _write_tables
            )
            gap_share = PASSES.anchor_gap_share if method == "prices" else 1.0
            if failure := find_cheapest(dispatcher, ENDS.cheapest_share, gap_share):
                checkpoint.clear()
                run.warn([*failure.warnings, *dispatcher.warnings])
                return Result(run.summary(replace(failure, method=method), None))
            find_greenest(dispatcher)
            search = EpsilonConstraint(dispatcher, options.points, can_repurchase=method == "prices")
            stopped_by = search.run()
            request.on_progress(Progress("writing"))
            resumable = bool(run.out) and (dispatcher.lost or stopped_by in ("time", "signal"))
            run.warn([*dispatcher.warnings, *_unfinished(checkpoint, search.unfinished, resumable)])
            result = _finish(run, checkpoint, unavoidable, method, stopped_by, search.unfinished, resumable)
            if not resumable:
                checkpoint.clear()
            return result


def _resumed(run: Runner[FrontOptions], checkpoint: Checkpoint) -> bool:
    if run.out is None:
        raise InputError("resume needs `out`, the result folder of the run that is to go on.")
    if not (resumed := checkpoint.resume()):
        run.warn([f"--resume: {checkpoint.folder} holds no stopped run, so this one starts afresh."])
    return resumed


def _write_tables(plan: Plan, report: Report, folder: Path) -> Mapping[str, Any]:
    assessment = plan_assessment.assess(plan, report).in_words_of(report.facts.chain)
    assessment.write(folder)
    return {**assessment.figures, "warnings": list(assessment.cautions)}


def _folder_name(number: int, options: FrontOptions) -> str:
    return f"point-{number:0{3 if options.points > 99 else 2}}"


def _unfinished(checkpoint: Checkpoint, limits: list[float], resumable: bool) -> list[str]:
    advice = " --resume goes on from here." if resumable else ""
    if checkpoint.archive.ends is None:
        return [f"The run stopped before it had both ends of the front, so greener plans may exist.{advice}"]
    if not limits:
        return []
    which = f"{counted(len(limits), 'impact limit')} ({listed([amount(limit) for limit in limits])})"
    return [f"The search ran out of time at {which}. Cheaper plans may exist there.{advice}"]


def _finish(
    run: Runner[FrontOptions],
    checkpoint: Checkpoint,
    unavoidable: float,
    method: str,
    stopped_by: StoppedBy,
    unfinished: list[float],
    resumable: bool,
) -> Result[Front]:
    archive = checkpoint.archive
    service = plan_job.service_figures(archive.hold_service())
    chosen = undominated(archive, run.options.points)
    points = [
        _point(run, checkpoint, number, limit, plan, service, unavoidable)
        for number, (limit, plan) in enumerate(chosen, 1)
    ]
    plans = [plan for _, plan in chosen]
    steps = steps_between(plans, list(starmap(what_changed, pairwise(plans))))
    front = Front(points, steps, [] if run.out else [replace(checkpoint.load(plan), memory=None) for plan in plans])
    gaps = [point.gap for point in points if point.gap is not None]
    figures = {
        "impact": plans[0].impact,
        "shelf_life": plans[0].figures["shelf_life"],
        **service,
        **gap_figures(plans[0].cost, points[0].bound, unavoidable),
        "points": len(points),
        "largest_gap": max(gaps) if len(gaps) == len(points) else None,
        "unfinished_limits": unfinished,
    }
    kept = f"\n\nThe work so far is in {checkpoint.folder}, for --resume." if resumable else ""
    assessment = Assessment(
        plans[0].cost,
        figures=figures,
        cautions=_cautions([plan.figures.get("warnings", []) for plan in plans]),
        sheets=lambda: {"front": _sheet(Point, points), "steps": _sheet(Step, steps)},
        text=overview(front, plans[0], plans[-1]) + kept,
    )
    return run.finish(Outcome(method, front, stopped_by, points[0].bound), lambda _: assessment)


def _cautions(by_point: list[list[str]]) -> list[str]:
    """Those of the first point that has any. The others' are in their own summaries."""
    return next(([f"Point {at}: {text}" for text in own] for at, own in enumerate(by_point, 1) if own), [])


def _point(
    run: Runner[FrontOptions],
    checkpoint: Checkpoint,
    number: int,
    limit: float,
    plan: Entry,
    service: Mapping[str, float],
    unavoidable: float,
) -> Point:
    """Also puts its plan into the result."""
    gap = checkpoint.archive.gap_under(limit)
    stopped_by: StoppedBy = "gap" if gap is not None and gap <= run.options.gap else "finished"
    figures = {**plan.figures, **service, "max_impact": limit if math.isfinite(limit) else None}
    outcome = Outcome(plan.method, plan, stopped_by, checkpoint.archive.bound_under(limit))
    figures |= gap_figures(plan.cost, outcome.bound, unavoidable)
    summary = run.summary(outcome, Assessment(plan.cost, figures=figures))
    summary |= {"command": "plan", "warnings": plan.figures.get("warnings", [])}
    name = _folder_name(number, run.options)
    if run.draft:
        folder = shutil.copytree(checkpoint.tables_of(plan), run.draft / name)
        write_summary(summary | {"files": sorted(files_in(folder))}, folder)
    shown = limit if math.isfinite(limit) else plan.impact
    return Point(number, shown, plan.cost, plan.impact, summary["bound"], summary["gap"], name)


def _sheet(kind: type[Point | Step], rows: list[Any]) -> Sheet:
    return Sheet([column.name for column in fields(kind)], map(astuple, rows))


class _PointRow(Row):
    ignored_columns = ("gap",)

    point: Name
    impact_limit: Amount | None = None
    cost: Amount
    impact: Amount
    bound: float | None = None
    plan: Name


def recheck(chain: Chain, folder: Path, summary: Mapping[str, Any], shelf_life: str | None = None) -> Assessment:
    """Checks each point's plan, that it keeps the front's limits, and that front.csv tells the truth about it."""
    if shelf_life:
        raise InputError(f"--shelf-life judges one plan. Name a point's folder in {folder}, not the whole front.")
    rows, facts = read_table(folder / "front.csv", _PointRow), facts_of(chain)
    if not len(rows):
        raise InputError(f"{folder / 'front.csv'}: has no points. Solve again.")
    broken, warnings, totals = [], list(rows.warnings), []
    for at, row in enumerate(rows):
        home = folder / row.plan
        if not home.is_dir() or folder.resolve() not in home.resolve().parents:
            raise InputError(f"{rows.place(at, 'plan')}: {quoted(row.plan)} is not a subfolder of {folder}.")
        own = read_summary(home) if (home / SUMMARY).exists() else {}
        found = plan_assessment.recheck(facts, home, {**own, **summary, "max_impact": row.impact_limit})
        cost, impact, faults = found.objective, found.figures["impact"], list(found.broken)
        for name, stated, true in (("cost", row.cost, cost), ("impact", row.impact, impact)):
            if not math.isclose(stated, true, rel_tol=1e-6, abs_tol=1e-6):
                faults.append(f"front: front.csv gives the {name} {compared(stated, ', but the tables give', true)}.")
        if row.bound is not None and not faults and not at_most(row.bound, cost):
            faults.append(f"front: its bound {compared(row.bound, 'is above its cost', cost)}.")
        broken += [f"point {row.point}: {fault}" for fault in faults]
        warnings += found.warnings
        totals.append((cost, impact, row.point))
    totals.sort()
    for at, (_, impact, name) in enumerate(totals):
        if better := next((other for _, less, other in totals[:at] if less <= impact), None):
            broken.append(f"point {name}: front: point {better} costs no more, and has no more impact.")
    figures = {"points": len(totals), "impact": totals[0][1], "least_impact": min(total[1] for total in totals)}
    return Assessment(totals[0][0], broken, figures=figures, warnings=warnings)
