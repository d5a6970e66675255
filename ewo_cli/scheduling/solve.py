"""Schedules a plant by the method that the options name."""

from __future__ import annotations

from importlib import import_module

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import is_two_stage
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, ignore_progress

# Each method's module in methods/ and its function there, which takes the arguments of `solve`.
# Only the one that is wanted is imported.
METHODS = {
    "auto": ("native", "solve_native"),
    "cp": ("native", "solve_native"),
    "anneal": ("native", "solve_native"),
    "rim": ("published", "solve_published"),
    "rim-fix": ("published", "solve_published"),
    "stn": ("published", "solve_published"),
    "stn-dedicated": ("published", "solve_published"),
}


def solve(
    plant: Plant,
    options: ScheduleOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    start: Start | None = None,
) -> Outcome[Schedule]:
    module, function = METHODS[options.method]
    if options.method in ("auto", "anneal") and not is_two_stage(plant):
        module, function = "any_route", "solve_any_route"
    method = getattr(import_module(f"ewo_cli.scheduling.methods.{module}"), function)
    return method(plant, options, deadline, on_progress, start)
