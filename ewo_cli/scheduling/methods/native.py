"""What `auto`, `cp` and `anneal` share: bounds first, then a search, and reasons if there is no schedule."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ewo_cli.scheduling.explain.obstacles import OUTPUT_HINT
from ewo_cli.scheduling.incumbent import Incumbent, open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.methods.searches import search_anneal, search_auto, search_cp
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.placements import Placement, as_placements, as_schedule
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy

SEARCHES: dict[str, Callable[[Incumbent, ScheduleOptions, Sequence[Placement]], str]] = {
    "auto": search_auto,
    "cp": search_cp,
    "anneal": search_anneal,
}
_EXPLAINING_SECONDS = 20.0


def solve_native(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, on_progress: OnProgress, start: Start | None
) -> Outcome[Schedule]:
    on_progress(Progress("bounding"))
    incumbent = open_incumbent(plant, start, options.gap, deadline, on_progress)
    hint = [] if plant.objective == "output" else [OUTPUT_HINT]
    method: str = "cp" if options.method == "auto" else options.method
    if isinstance(incumbent, list):
        return Outcome(method, None, "finished", infeasible=True, reasons=(*incumbent, *hint))
    placements = as_placements(incumbent.problem, start.schedule) if start else []
    # Making nothing may be valid, and so may the earlier schedule.
    if not any(item.base.given for item in incumbent.problem.active):
        incumbent.offer_as_timed(as_schedule(incumbent.problem, []))
    if placements and len([batch for batch in placements if batch.given]) == sum(
        len(item.base.given) for item in incumbent.problem.active
    ):
        incumbent.offer(as_schedule(incumbent.problem, placements))
    if incumbent.problem.active:
        incumbent.announce("searching")
        method = SEARCHES[options.method](incumbent, options, placements)
    if incumbent.best:
        return Outcome(method, incumbent.best.schedule, _why_stopped(incumbent), incumbent.bound)
    if incumbent.lower_bound == math.inf:
        from ewo_cli.scheduling.explain.causes import explain

        on_progress(Progress("looking for the cause"))
        reasons = explain(plant, start, deadline.within(_EXPLAINING_SECONDS))
        return Outcome(method, None, "finished", infeasible=True, reasons=(*reasons, *hint))
    if deadline.interrupted or not hint:  # a search that the user cut short says nothing about the plant
        return Outcome(method, None, _why_stopped(incumbent), incumbent.bound)
    return Outcome(method, None, _why_stopped(incumbent), incumbent.bound, reasons=tuple(hint))


def _why_stopped(incumbent: Incumbent) -> StoppedBy:
    if incumbent.settled:
        return "gap"
    if incumbent.deadline.interrupted:
        return "signal"
    return "finished" if incumbent.exhausted else "time"
