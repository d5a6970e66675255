"""`ewo plan --max-impact`: one point of the front."""

from __future__ import annotations

from dataclasses import replace

from ewo_cli.pareto.archive import at_most
from ewo_cli.pareto.dispatcher import Dispatcher, Solve
from ewo_cli.pareto.ends import find_cheapest, minimise_impact, solve_alone, stopped_early
from ewo_cli.pareto.parameters import SINGLE_POINT
from ewo_cli.pareto.workers import Reply
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.outcome import Outcome


def solve_single_point(dispatcher: Dispatcher, limit: float, start: Plan | None) -> Outcome[Plan]:
    """The cheapest plan within an impact limit and the service limits."""
    if failure := find_cheapest(dispatcher, SINGLE_POINT.cheapest_share, start=start):
        return failure
    archive, wanted, reply = dispatcher.archive, dispatcher.options.gap, None
    service = archive.hold_service()

    def solve(share: float) -> Reply | None:
        limited = Solve(service.limits(impact=limit), share * dispatcher.remaining, wanted, archive.start_for(limit))
        return solve_alone(dispatcher, "within the impact limit", limited)

    if not at_most(archive.cheapest.impact, limit):
        reply = solve(SINGLE_POINT.limit_share)
        if not archive.best_under(limit):
            minimise_impact(dispatcher, "greenest plan", service.limits(minimise="impact"), SINGLE_POINT.greenest_share)
            reply = solve(1.0) if archive.best_under(limit) else reply
        elif reply and reply.outcome.stopped_by == "time":
            reply = solve(1.0)
    best, gap = archive.best_under(limit), archive.gap_under(limit)
    stop = stopped_early(dispatcher) if dispatcher.remaining <= 0 else reply.outcome.stopped_by if reply else "finished"
    if best:
        stop = "gap" if gap is not None and gap <= wanted else stop
        return Outcome(
            best.method,
            dispatcher.checkpoint.load(best),
            stop,
            archive.bound_under(limit),
            warnings=tuple(dispatcher.warnings),
        )
    held = (
        f"As in the cheapest plan, missed sales may total {service.missed_sales:.6g} and safety stock shortfall "
        f"{service.shortfall:.6g}."
    )
    nearest = (
        f"--max-impact is {limit:.9g}, but the greenest plan found has an impact of {archive.greenest.impact:.9g}."
    )
    if reply and reply.outcome.infeasible:
        return replace(reply.outcome, reasons=(nearest, held))
    return Outcome(archive.greenest.method, None, stop, archive.bound_under(limit), reasons=(nearest, held))
