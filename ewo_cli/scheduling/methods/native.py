"""What `auto`, `cp` and `anneal` share: bounds first, then a search, and reasons if there is no schedule."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ewo_cli.scheduling.bounds.obstacles import OUTPUT_HINT, time_obstacles
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.explain.nearest import checked_nearest, overrun, relaxed
from ewo_cli.scheduling.incumbent import Incumbent, open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import WITHOUT_BASES, refuse_unmodelled
from ewo_cli.scheduling.methods import exact
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress

_EXPLAINING_SECONDS = 20.0


@dataclass(frozen=True)
class Nearest:
    """What the nearest schedule of a plant without any may take."""

    time_share: float = 0.5  # of what is left, while the cause is yet to be found
    timing_seconds: float = 0.5  # even after the deadline
    improving_seconds: float = 10.0
    gap: float = 0.01


NEAREST = Nearest()


def solve_native(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, on_progress: OnProgress, start: Start | None
) -> Outcome[Schedule]:
    if options.method == "cp":
        refuse_unmodelled("cp", plant, start, WITHOUT_BASES)
    on_progress(Progress("bounding"))
    incumbent = open_incumbent(plant, start, options.gap, deadline, on_progress, overrunning=True)
    if isinstance(incumbent, list):
        return Outcome(
            _name(options, False), None, "finished", infeasible=True, reasons=(*incumbent, *_hints(plant, start))
        )
    if reasons := time_obstacles(incumbent.problem, incumbent.bounds):
        incumbent.raise_bound(math.inf)
    else:
        incumbent.offer_what_is_known()
    method = _name(options, annealed=_search(plant, incumbent, options, explained=bool(reasons)))
    if incumbent.best:
        incumbent.finish()
        return Outcome(method, incumbent.best.schedule, incumbent.stopped_by, incumbent.bound)
    infeasible = incumbent.nothing_fits
    stopped_by, nearest = (
        "finished" if infeasible else incumbent.stopped_by,
        _nearest(plant, incumbent, options, deadline),
    )
    if infeasible and not reasons:
        from ewo_cli.scheduling.explain.causes import explain

        on_progress(Progress("looking for the cause"))
        reasons = explain(plant, start, deadline.within(_EXPLAINING_SECONDS))
    if nearest:
        reasons.append(overrun(plant, start, nearest))
    if infeasible or not deadline.interrupted:  # a search that the user cut short says nothing about the plant
        reasons += _hints(plant, start)
    return Outcome(method, None, stopped_by, incumbent.bound, infeasible, tuple(reasons), nearest=nearest)


def _name(options: ScheduleOptions, annealed: bool) -> str:
    """Of the method that decided."""
    return options.method if options.method != "auto" else "anneal" if annealed else "cp"


def _hints(plant: Plant, start: Start | None) -> list[str]:
    hints = [] if plant.objective == "output" else [OUTPUT_HINT]
    perishable = {row.product for row in plant.products if row.max_hold_hours is not None}
    if start and any(b.product in perishable and not (b.packs or start.waste_of(b)) for b in start.history.batches):
        edit = "remove its row from packs.csv" if plant.lists_packs else "empty its packer in batches.csv"
        hints.append(f"To throw away a batch that waits in its tank, {edit}.")
    return hints


def _search(plant: Plant, incumbent: Incumbent, options: ScheduleOptions, explained: bool) -> bool:
    """Says whether the portfolio looked for a valid schedule. Where none fits, it looks for the nearest."""
    if not incumbent.problem.active or (incumbent.gap_closed and incumbent.is_earlier):
        return False
    incumbent.announce("searching")
    cp = None
    if options.method == "cp" and not incumbent.gap_closed:
        exact.search_cp(incumbent, options)
        if not incumbent.nothing_fits:
            return False
    elif options.method == "auto" and not explained:
        cp, finished = exact.try_cp(incumbent, options.seed)
        if finished:
            return False
    may_fit = not incumbent.nothing_fits
    if not (may_fit or explained):
        incumbent.deadline = incumbent.deadline.share(NEAREST.time_share)
    if not incumbent.deadline.expired:
        from ewo_cli.scheduling.methods.portfolio import Portfolio

        Portfolio(plant, incumbent, options, cp).run()
        exact.settle_if_tiny(plant, incumbent, options.seed)
    return may_fit


def _nearest(plant: Plant, incumbent: Incumbent, options: ScheduleOptions, deadline: Deadline) -> Schedule | None:
    """The decoder's schedule gives a horizon that is long enough. With that, every search can work on the plant."""
    start, timing = incumbent.start, Deadline(min(NEAREST.timing_seconds + deadline.remaining, _EXPLAINING_SECONDS))
    decoded = incumbent.nearest and checked_nearest(plant, start, incumbent.nearest, timing)
    if not (decoded and incumbent.nothing_fits and plant.objective == "makespan") or deadline.expired:
        return decoded
    longer, deadline = relaxed(plant, decoded), deadline.share(NEAREST.time_share).within(NEAREST.improving_seconds)
    easy = options.model_copy(update={"method": "auto", "gap": max(options.gap, NEAREST.gap)})
    found = solve_native(longer, easy, deadline, ignore_progress, start).solution
    return min(filter(None, (decoded, found)), key=lambda each: check(longer, each, start).objective)
