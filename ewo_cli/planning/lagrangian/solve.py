"""`--method prices`: a plan and a proved bound, at any size."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

from ewo_cli.planning.lagrangian.ascent import Ascent
from ewo_cli.planning.lagrangian.carry import price_list
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.exercise import exercise_ascent, exercise_search
from ewo_cli.planning.lagrangian.layout import Goal, lay_out
from ewo_cli.planning.lagrangian.planner import Planner, Start
from ewo_cli.planning.lagrangian.scales import unit_figures
from ewo_cli.planning.milp.build import estimated_variables
from ewo_cli.planning.milp.draft import Draft, source_amounts
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.milp.full import NO_LIMITS, formulation_of
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress, relative_gap, why_stopped
from ewo_cli.solvers.warm_up import WarmUp

# Up to this size, one LP gives the exact flows of the best set-ups in a moment.
_EXACT_FLOW_VARIABLES = 20_000
# How much the whole impact weighs against the whole cost.
_TIE_WEIGHT, _GREENEST_WEIGHT = 0.01, 30.0
_GREENEST_STAGES = 3
STILL_COMPILING = "This first run was still compiling the search. Run `ewo compile` once, and then this again."


def kernels_ready(deadline: Deadline, on_progress: OnProgress) -> bool:
    with WarmUp(exercise_search) as search, WarmUp(exercise_ascent) as ascent:
        if not (search.done and ascent.done):
            on_progress(Progress("compiling, on this first run only"))
        ascent.wait(deadline)
        search.wait(deadline)
        return ascent.done and search.done


def solve_by_prices(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
) -> Outcome[Plan]:
    compiled = kernels_ready(deadline, on_progress)
    if deadline.expired:
        return Outcome("prices", None, why_stopped(deadline, None, 0), reasons=() if compiled else (STILL_COMPILING,))
    by_cost = limits.minimise == "cost"
    goal = Goal(limits, impact_weight=0.0 if by_cost else _impact_weight(network, limits))
    begin = None if goal.is_green else _start_from(network, start)
    with closing(Crew(network, options.threads)) as crew:
        planner = Planner(lay_out(network, goal), crew, options.seed, begin)
        if by_cost:
            planner.run(options.gap, deadline, on_progress)
        else:
            # A gap in the weighted sum is in effect one in impact, most of which no plan can avoid.
            stages = 1 if begin else _GREENEST_STAGES
            planner.run(options.gap / 20, deadline, lambda now: on_progress(Progress(now.phase)), stages)
        bound = planner.ascent.bound.value if by_cost else None
        if planner.best is None:
            if least := _impact_beyond(network, limits, crew, deadline):
                reason = f"Within the service limits, no plan has an impact below {least:,.9g}."
                return Outcome("prices", None, "finished", infeasible=True, reasons=(reason,))
            return Outcome("prices", None, why_stopped(deadline, None, 0), bound)
    plan, cost = _plan_and_cost(planner, options, deadline)
    if cost > limits.cost:
        return Outcome("prices", None, why_stopped(deadline, None, 0), bound)
    plan = replace(plan, impact_price=planner.ascent.bound.impact_price if by_cost else None, memory=planner.memory())
    if limits == NO_LIMITS:
        plan = replace(plan, price_list=price_list(planner.problem, planner.ascent.market))
    gap = None if bound is None else relative_gap(cost, min(bound, cost))
    return Outcome("prices", plan, why_stopped(deadline, gap, options.gap), bound)


def _impact_weight(network: Network, limits: Limits) -> float:
    """The least impact is sought as the least cost + weight x impact. Under a cost limit, impact only breaks ties."""
    wanted = network.demands
    cost, impact = (float(unit_figures(network, *each)[wanted.sku] @ wanted.quantity) for each in ((1, 0), (0, 1)))
    made = ~network.sources.is_lot
    share = len(network.skus.name) * network.weeks / 4 / max(1, made.sum())
    cost += share * network.sources.setup_cost.sum()
    impact += share * network.sources.setup_impact.sum()
    weight = _TIE_WEIGHT if limits.cost < math.inf else _GREENEST_WEIGHT
    return weight * (cost or 1.0) / (impact or 1.0)


def _start_from(network: Network, start: Plan | None) -> Start | None:
    if start is None:
        return None
    if isinstance(start.memory, Start):
        return start.memory
    return Start(source_amounts(network, start.production) > 0, prices=start.price_list)


def _impact_beyond(network: Network, limits: Limits, crew: Crew, deadline: Deadline) -> float | None:
    """A bound on the least impact, if it proves the limit on impact out of reach."""
    if limits.impact == math.inf or deadline.expired:
        return None
    ascent = Ascent(lay_out(network, Goal(replace(limits, impact=math.inf), 0.0, 1.0)), crew)
    list(ascent.climb(400, 0.2, deadline))
    return ascent.bound.value if ascent.bound.value > limits.impact * (1 + 1e-6) else None


def _plan_and_cost(planner: Planner, options: MethodOptions, deadline: Deadline) -> tuple[Plan, float]:
    best, network, goal = planner.best, planner.problem.network, planner.problem.goal
    assert best
    plan = best.plan(network, planner.limit_prices())
    if estimated_variables(network, formulation_of(network, options)) <= _EXACT_FLOW_VARIABLES:
        exact = exact_flows(network, goal.limits, best.is_open, deadline)
        if exact:
            return replace(exact, prices=plan.prices), min(goal.limits.cost, Draft.of(network, exact).totals()["cost"])
    return plan, best.objective - goal.impact_weight * best.impact
