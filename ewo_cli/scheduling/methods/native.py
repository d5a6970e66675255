"""What `auto`, `cp` and `anneal` share: bounds first, then a search, and reasons if there is no schedule."""

from __future__ import annotations

import math
from dataclasses import replace

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.explain.nearest import checked_nearest, overrun, relaxed
from ewo_cli.scheduling.explain.obstacles import OUTPUT_HINT, time_obstacles
from ewo_cli.scheduling.incumbent import Incumbent, open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import WITHOUT_BASES, features_of, refuse_unmodelled
from ewo_cli.scheduling.methods import exact
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy, ignore_progress

_EXPLAINING_SECONDS = 20.0
# Of the time that is left, for the nearest schedule of a plant whose cause is yet to be found.
_NEAREST_SHARE = 0.5
_NEAREST_TIMING_SECONDS, _NEARER_SECONDS, _NEAREST_GAP = 0.5, 10.0, 0.01


def solve_native(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, on_progress: OnProgress, start: Start | None
) -> Outcome[Schedule]:
    if options.method == "cp":
        refuse_unmodelled("cp", [*features_of(plant), *(start.features if start else ())], WITHOUT_BASES)
    on_progress(Progress("bounding"))
    incumbent = open_incumbent(plant, start, options.gap, deadline, on_progress, overrunning=True)
    hint = [] if plant.objective == "output" else [OUTPUT_HINT]
    method: str = "cp" if options.method == "auto" else options.method
    if isinstance(incumbent, list):
        return Outcome(method, None, "finished", infeasible=True, reasons=(*incumbent, *hint))
    if reasons := time_obstacles(incumbent.problem, incumbent.bounds):
        incumbent.raise_bound(math.inf)
    else:
        incumbent.offer_what_is_known()
    if incumbent.problem.active and not (incumbent.settled and incumbent.is_earlier):
        incumbent.announce("searching")
        method = _search(plant, incumbent, options, explained=bool(reasons))
    if incumbent.best:
        incumbent.finish()
        return Outcome(method, incumbent.best.schedule, _why_stopped(incumbent), incumbent.bound)
    outcome: Outcome[Schedule] = Outcome(method, None, _why_stopped(incumbent), incumbent.bound)
    if incumbent.lower_bound == math.inf:
        outcome = Outcome(method, None, "finished", infeasible=True)
    timing = Deadline(min(_NEAREST_TIMING_SECONDS + deadline.remaining, _EXPLAINING_SECONDS))
    nearest = incumbent.nearest and checked_nearest(plant, start, incumbent.nearest, timing)
    if nearest and outcome.infeasible and plant.objective == "makespan" and not deadline.expired:
        nearest = _nearer(plant, options, deadline.share(_NEAREST_SHARE).within(_NEARER_SECONDS), start, nearest)
    if outcome.infeasible and not reasons:
        from ewo_cli.scheduling.explain.causes import explain

        on_progress(Progress("looking for the cause"))
        reasons = explain(plant, start, deadline.within(_EXPLAINING_SECONDS))
    if deadline.interrupted and not outcome.infeasible:
        hint = []  # a search that the user cut short says nothing about the plant
    return replace(
        outcome, nearest=nearest, reasons=(*reasons, *([overrun(plant, start, nearest)] if nearest else ()), *hint)
    )


def _nearer(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, start: Start | None, nearest: Schedule
) -> Schedule:
    """The relaxed plant is one like any other, so all the searches can work on it."""
    longer = relaxed(plant, nearest)
    easy = options.model_copy(update={"method": "auto", "gap": max(options.gap, _NEAREST_GAP)})
    found = solve_native(longer, easy, deadline, ignore_progress, start).solution
    return min(filter(None, (nearest, found)), key=lambda each: check(longer, each, start).objective)


def _search(plant: Plant, incumbent: Incumbent, options: ScheduleOptions, explained: bool) -> str:
    """Gives the method that finished."""
    cp, method = None, "anneal"
    if options.method == "cp" and not incumbent.settled:
        exact.search_cp(incumbent, options)
        if incumbent.best or not incumbent.settled:
            return "cp"
    elif options.method == "auto" and not explained:
        cp, finished = exact.try_cp(incumbent, options.seed)
        if finished:
            return "cp"
    if incumbent.lower_bound == math.inf:
        method = "cp" if options.method == "auto" else options.method
        incumbent.deadline = incumbent.deadline if explained else incumbent.deadline.share(_NEAREST_SHARE)
    if not incumbent.deadline.expired:
        from ewo_cli.scheduling.methods.portfolio import Portfolio

        Portfolio(plant, incumbent, options, cp).run()
    return method


def _why_stopped(incumbent: Incumbent) -> StoppedBy:
    if incumbent.settled:
        return "gap"
    if incumbent.deadline.interrupted:
        return "signal"
    return "finished" if incumbent.exhausted else "time"
