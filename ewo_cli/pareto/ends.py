"""The two ends of the front, and one point under their service limits. These solves run alone, on all cores."""

from __future__ import annotations

from dataclasses import replace

from ewo_cli.pareto.desk import Desk, Order
from ewo_cli.pareto.pool import at_most
from ewo_cli.pareto.workers import Answer
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.outcome import Outcome, Progress, StoppedBy

# A limit that is a plan's own total must let that plan through, whatever the order of adding up.
ROOM = 1 + 1e-13
# Impact varies by a few per cent along a whole front, so it is minimised more closely than cost.
_IMPACT_GAP_SHARE = 0.1
# Minimising impact may take this many times what the cheapest plan took, or this long if that is more.
_IMPACT_TIMES, _IMPACT_SECONDS = 2.0, 60.0


def _alone(desk: Desk, phase: str, order: Order) -> Answer | None:
    answers: list[Answer | None] = [None]
    order.then, order.threads = answers.append, desk.workers.cores_together
    order.seconds = max(order.seconds, 2 * desk.work.pool.least_seconds / order.threads)
    waiting = [order]

    def standing() -> Progress:
        now = order.progress
        return replace(now, phase=f"{phase}, {now.phase}") if now else Progress(phase)

    desk.run(lambda: waiting.pop() if waiting else None, standing)
    return answers[-1]


def _least_impact(desk: Desk, phase: str, limits: Limits, share: float) -> None:
    pool = desk.work.pool
    most = max(_IMPACT_SECONDS, _IMPACT_TIMES * pool.plan_seconds / desk.workers.cores_together)
    gap = _IMPACT_GAP_SHARE * desk.options.gap
    start = pool.greenest if pool.service else pool.cheapest
    _alone(desk, phase, Order(limits, min(share * desk.remaining, most), gap, start))


def _step_done(desk: Desk) -> bool:
    """A step that was cut short is taken again by a run that resumes."""
    if desk.remaining <= 0:
        return False
    desk.work.pool.steps_done += 1
    desk.work.save()
    return True


def stopped_early(desk: Desk) -> StoppedBy:
    return "signal" if desk.deadline.interrupted else "finished" if desk.lost else "time"


def find_cheapest(desk: Desk, share: float, start: Plan | None = None) -> Outcome[Plan] | None:
    """Least cost, then least impact at that cost, which fixes the service limits. Gives why, if there is no plan."""
    pool = desk.work.pool
    if pool.steps_done == 0:
        for part in (share, 1.0):  # without this plan there is nothing to keep time for
            first = pool.cheapest if pool.plans else start
            order = Order(Limits(), part * desk.remaining, desk.options.gap, first)
            answer = _alone(desk, "cheapest plan", order)
            if answer is None or pool.plans or answer.outcome.stopped_by != "time":
                break
        if not pool.plans:
            if answer and desk.remaining > 0:
                return answer.outcome
            reasons = answer.outcome.reasons if answer else tuple(desk.warnings)
            return Outcome(desk.options.method, None, stopped_early(desk), pool.least_cost, reasons=reasons)
        if answer:
            pool.plan_seconds = answer.seconds * order.threads
            pool.least_seconds = min(answer.first_plan_seconds * order.threads, pool.plan_seconds)
        _step_done(desk)
    if pool.steps_done == 1:
        _least_impact(desk, "least impact at that cost", Limits("impact", pool.cheapest.cost * ROOM), share / 3)
        if desk.remaining > 0:
            pool.hold_service()
        _step_done(desk)
    return None


def find_greenest(desk: Desk, share: float) -> None:
    """The least cost at that impact is then sought like any other point's."""
    pool = desk.work.pool
    if pool.steps_done == 2:
        _least_impact(desk, "greenest plan", pool.hold_service().limits(minimise="impact"), share)
        if desk.remaining > 0:
            pool.ends = pool.cheapest.impact, pool.greenest.impact
        _step_done(desk)


def one_point(desk: Desk, limit: float, start: Plan | None) -> Outcome[Plan]:
    """The cheapest plan within an impact limit and the service limits."""
    if failure := find_cheapest(desk, 0.35, start):
        return failure
    pool, wanted, answer = desk.work.pool, desk.options.gap, None
    service = pool.hold_service()

    def solve(share: float) -> Answer | None:
        order = Order(service.limits(impact=limit), share * desk.remaining, wanted, pool.start_for(limit))
        return _alone(desk, "within the impact limit", order)

    if not at_most(pool.cheapest.impact, limit):
        answer = solve(0.75)
        if not pool.best_under(limit):
            _least_impact(desk, "greenest plan", service.limits(minimise="impact"), 0.5)
            answer = solve(1.0) if pool.best_under(limit) else answer
        elif answer and answer.outcome.stopped_by == "time":
            answer = solve(1.0)
    best, gap = pool.best_under(limit), pool.gap_under(limit)
    stop = stopped_early(desk) if desk.remaining <= 0 else answer.outcome.stopped_by if answer else "finished"
    if best:
        stop = "gap" if gap is not None and gap <= wanted else stop
        return Outcome(best.method, desk.work.load(best), stop, pool.bound_under(limit), warnings=tuple(desk.warnings))
    held = (
        f"As in the cheapest plan, missed sales may total {service.missed_sales:.6g} and safety stock shortfall "
        f"{service.shortfall:.6g}."
    )
    nearest = f"--max-impact is {limit:.9g}, but the greenest plan found has an impact of {pool.greenest.impact:.9g}."
    if answer and answer.outcome.infeasible:
        return replace(answer.outcome, reasons=(nearest, held))
    return Outcome(pool.greenest.method, None, stop, pool.bound_under(limit), reasons=(nearest, held))
