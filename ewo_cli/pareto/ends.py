"""The two ends of the front. These solves run alone, on all cores."""

from __future__ import annotations

from dataclasses import replace

from ewo_cli.pareto.dispatcher import Dispatcher, Solve
from ewo_cli.pareto.parameters import ENDS
from ewo_cli.pareto.workers import Reply
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.outcome import Outcome, Progress, StoppedBy

# A limit that is a plan's own total must let that plan through, whatever the order of adding up.
ROOM = 1 + 1e-13


def solve_alone(dispatcher: Dispatcher, phase: str, solve: Solve) -> Reply | None:
    replies: list[Reply | None] = [None]
    solve.then, solve.threads = replies.append, dispatcher.workers.cores_together
    solve.seconds = max(solve.seconds, ENDS.least_effort * dispatcher.archive.first_plan_seconds / solve.threads)
    waiting = [solve]

    def standing() -> Progress:
        now = solve.progress
        return replace(now, phase=f"{phase}, {now.phase}") if now else Progress(phase)

    dispatcher.run(lambda: waiting.pop() if waiting else None, standing)
    return replies[-1]


def minimise_impact(dispatcher: Dispatcher, phase: str, limits: Limits, share: float) -> None:
    archive = dispatcher.archive
    most = max(ENDS.impact_seconds, ENDS.impact_effort * archive.plan_seconds / dispatcher.workers.cores_together)
    gap = ENDS.impact_gap_share * dispatcher.options.gap
    start = archive.greenest if archive.service else archive.cheapest
    solve_alone(dispatcher, phase, Solve(limits, min(share * dispatcher.remaining, most), gap, start))


def _step_done(dispatcher: Dispatcher) -> bool:
    """A step that was cut short is taken again by a run that resumes."""
    if dispatcher.remaining <= 0:
        return False
    dispatcher.archive.steps_done += 1
    dispatcher.checkpoint.save()
    return True


def stopped_early(dispatcher: Dispatcher) -> StoppedBy:
    return "signal" if dispatcher.deadline.interrupted else "finished" if dispatcher.lost else "time"


def find_cheapest(
    dispatcher: Dispatcher, share: float, gap_share: float = 1.0, start: Plan | None = None
) -> Outcome[Plan] | None:
    """Least cost, then least impact at that cost, which fixes the service limits. Gives why, if there is no plan."""
    archive = dispatcher.archive
    if archive.steps_done == 0:
        for part in (share, 1.0):  # without this plan there is nothing to keep time for
            first = archive.cheapest if archive.plans else start
            solve = Solve(Limits(), part * dispatcher.remaining, gap_share * dispatcher.options.gap, first)
            reply = solve_alone(dispatcher, "cheapest plan", solve)
            if reply is None or archive.plans or reply.outcome.stopped_by != "time":
                break
        if not archive.plans:
            if reply and dispatcher.remaining > 0:
                return reply.outcome
            reasons = reply.outcome.reasons if reply else tuple(dispatcher.warnings)
            return Outcome(
                dispatcher.options.method, None, stopped_early(dispatcher), archive.lower_bound, reasons=reasons
            )
        if reply:
            archive.plan_seconds = reply.seconds * solve.threads
            archive.first_plan_seconds = min(reply.first_plan_seconds * solve.threads, archive.plan_seconds)
        _step_done(dispatcher)
    if archive.steps_done == 1:
        minimise_impact(
            dispatcher,
            "least impact at that cost",
            Limits("impact", max(archive.cheapest.cost * ROOM, archive.cheapest.cost / ROOM)),
            ENDS.tie_break_share * share,
        )
        if dispatcher.remaining > 0:
            archive.hold_service()
        _step_done(dispatcher)
    return None


def find_greenest(dispatcher: Dispatcher) -> None:
    """The least cost at that impact is then sought like any other point's."""
    archive = dispatcher.archive
    if archive.steps_done == 2:
        minimise_impact(
            dispatcher, "greenest plan", archive.hold_service().limits(minimise="impact"), ENDS.greenest_share
        )
        if dispatcher.remaining > 0:
            archive.ends = archive.cheapest.impact, archive.greenest.impact
        _step_done(dispatcher)
