"""A result with its check's findings: from a run that has just ended, or read back from its folder."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.schema import Instance
from ewo_cli.files.summary import INPUT_FOLDER, SUMMARY, read_summary, result_home
from ewo_cli.files.writer import instance_sha256, stored_sha256
from ewo_cli.reports.standing import Summary, limits_of_run
from ewo_cli.reports.wording import amount
from ewo_cli.solvers.outcome import relative_gap

if TYPE_CHECKING:
    from ewo_cli.planning.check.report import Report as PlanReport
    from ewo_cli.planning.instance import Chain
    from ewo_cli.planning.solution import Plan
    from ewo_cli.scheduling.changes import Changes
    from ewo_cli.scheduling.check import Report as ScheduleReport
    from ewo_cli.scheduling.instance import Plant
    from ewo_cli.scheduling.solution import Schedule
    from ewo_cli.scheduling.start import Start
    from ewo_cli.simulation.figures import Simulation

_SHOWN_RULES = 5


class BrokenResultError(InputError):
    """An edited result that breaks the rules. Nothing is reported of it, since a report gets forwarded."""


@dataclass(frozen=True)
class PlanResult:
    summary: Summary
    instance: Chain
    plan: Plan
    report: PlanReport
    folder: Path = Path()


@dataclass(frozen=True)
class ScheduleResult:
    summary: Summary
    instance: Plant
    schedule: Schedule
    report: ScheduleReport
    start: Start | None = None
    changes: Changes | None = None  # since the schedule that it was made from


@dataclass(frozen=True)
class FrontResult:
    summary: Summary
    instance: Chain
    folder: Path


@dataclass(frozen=True)
class SimulationResult:
    summary: Summary
    instance: Chain
    simulation: Simulation


AnyResult: TypeAlias = PlanResult | ScheduleResult | FrontResult | SimulationResult


def fresh_result(folder: Path, summary: Summary, instance: Any, solution: Any, findings: Any = None) -> AnyResult:
    """From what a run still holds. `findings` are the check's, where checking again would take time."""
    if summary["command"] == "plan":
        from ewo_cli.planning.check.plan import check as check_plan

        return PlanResult(summary, instance, solution, findings or check_plan(instance, solution), folder)
    if summary["command"] == "schedule":
        assert isinstance(findings, ScheduleResult)
        return replace(findings, summary=summary)
    if summary["command"] == "simulate":
        return SimulationResult(summary, instance, solution)
    return FrontResult(summary, instance, folder)


def home_of(folder: Path) -> Path:
    if home := result_home(folder):
        return home
    raise InputError(
        f"{folder}: has no input/, without which its tables cannot be understood. Put it back, or solve again."
    )


def _summary(folder: Path) -> dict[str, Any]:
    if not (folder / SUMMARY).is_file():
        raise InputError(f"{folder}: is not a result folder: it has no {SUMMARY}. Name the --out folder of a run.")
    summary = read_summary(folder)
    kinds: dict[str, Any] = dict.fromkeys(("objective", "bound", "gap"), int | float) | {
        "options": dict,
        "warnings": list,
    }
    for key, kind in kinds.items():
        value = summary.get(key)
        if value is not None and (
            not isinstance(value, kind) or (isinstance(value, float) and not math.isfinite(value))
        ):
            raise InputError(f"{folder / SUMMARY}: `{key}` is not as ewo wrote it. Undo the edit, or solve again.")
    if summary.get("command") not in ("plan", "schedule", "pareto", "simulate") or summary.get("objective") is None:
        raise InputError(f"{folder}: holds no finished result of `ewo schedule`, `plan`, `pareto` or `simulate`.")
    return {key: value for key, value in summary.items() if value is not None}


def _as_it_stands(folder: Path, summary: Summary, instance: Instance, report: PlanReport | ScheduleReport) -> Summary:
    """The summary, with no claim left in it that an edit has made untrue."""
    if report.broken:
        advice = f"`ewo check {home_of(folder) / INPUT_FOLDER} {folder}` lists all that is wrong."
        raise BrokenResultError([f"{folder}: breaks the rules. {advice}", *report.broken[:_SHOWN_RULES]])
    solved, stored = summary.get("input_sha256"), stored_sha256(home_of(folder) / INPUT_FOLDER, type(instance))
    if solved != stored and solved != instance_sha256(instance):
        edited = "The data in input/ is not what was solved, so the run's bound no longer counts."
        return {**summary, "objective": report.objective, "bound": None, "gap": None, "edited": edited}
    if math.isclose(summary["objective"], report.objective, rel_tol=1e-6, abs_tol=1e-6):
        return summary
    edited = f"The run's objective was {amount(summary['objective'])}. All figures here are those of the edited tables."
    # An edit may have left the limits under which the bound was proved.
    bound = None if limits_of_run(summary) else summary.get("bound")
    gap = relative_gap(report.objective, bound)
    return {**summary, "objective": report.objective, "bound": bound, "gap": gap, "edited": edited}


def _read_plan(folder: Path, summary: Summary, chain: Chain) -> PlanResult:
    from ewo_cli.planning.check import check
    from ewo_cli.planning.check.facts import facts_of
    from ewo_cli.planning.tables.read import read_limit_prices, read_plan

    facts = facts_of(chain)
    plan, _ = read_plan(facts, folder, summary.get("shelf_life"))
    report = check(facts, plan)
    summary = _as_it_stands(folder, summary, chain, report)
    if not summary.get("edited"):
        plan = replace(plan, prices=read_limit_prices(facts, folder))
    return PlanResult(summary, chain, plan, report, folder)


def _read_schedule(folder: Path, summary: Summary, plant: Plant) -> ScheduleResult:
    from ewo_cli.scheduling.changes import changes, packers_of
    from ewo_cli.scheduling.check import check
    from ewo_cli.scheduling.earlier.stored import stored_start
    from ewo_cli.scheduling.tables import read_schedule

    schedule, start = read_schedule(plant, folder), stored_start(plant, folder, summary)
    report = check(plant, schedule, start)
    moves = changes(start.schedule, schedule, packers_of(plant)) if start and "moved_runs" in summary else None
    return ScheduleResult(_as_it_stands(folder, summary, plant, report), plant, schedule, report, start, moves)


def _read_simulation(folder: Path, summary: Summary) -> SimulationResult:
    from ewo_cli.simulation.figures import read_simulation
    from ewo_cli.simulation.forecast import WholeChain

    chain = read_instance(home_of(folder) / INPUT_FOLDER, WholeChain)
    found = read_simulation(folder, chain)
    if found.broken:
        raise BrokenResultError([f"{folder}: does not add up. Undo the edit.", *found.broken[:_SHOWN_RULES]])
    return SimulationResult(summary, chain, found)


def read_result(folder: Path) -> AnyResult:
    """The primary tables are checked again, and all else is derived from them, so an edit is never overlooked."""
    from ewo_cli.planning.instance import Chain
    from ewo_cli.scheduling.instance import Plant

    summary, source = _summary(folder), home_of(folder) / INPUT_FOLDER
    if summary["command"] == "plan":
        return _read_plan(folder, summary, read_instance(source, Chain))
    if summary["command"] == "simulate":
        return _read_simulation(folder, summary)
    if summary["command"] == "pareto":
        return FrontResult(summary, read_instance(source, Chain), folder)
    return _read_schedule(folder, summary, read_instance(source, Plant))
