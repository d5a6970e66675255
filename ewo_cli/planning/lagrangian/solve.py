"""`--method prices`: a plan and a proved bound, at any size."""

from __future__ import annotations

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.lagrangian.dual.ascent import Ascent
from ewo_cli.planning.lagrangian.dual.warm_start import price_list
from ewo_cli.planning.lagrangian.exercise import EXERCISES
from ewo_cli.planning.lagrangian.parameters import STAGES
from ewo_cli.planning.lagrangian.planner import Memory, Planner
from ewo_cli.planning.lagrangian.problem import Earlier, Goal, problem_of
from ewo_cli.planning.lagrangian.scales import unit_figures
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.milp.build import estimated_variables
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.milp.full import NO_LIMITS, formulation_of
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions, PlanOptions
from ewo_cli.planning.solution import Plan, named_prices
from ewo_cli.solvers.compiling import load_kernels
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress, why_stopped

# Up to this size, one LP gives the exact flows of the best set-ups in a moment.
_EXACT_FLOW_VARIABLES, _EXACT_FLOW_SECONDS = 20_000, 5.0
# How much the whole impact weighs against the whole cost.
_TIE_WEIGHT, _GREENEST_WEIGHT = 0.01, 30.0
# A gap in the weighted sum is in effect one in impact, most of which no plan can avoid.
_GREENEST_STAGES, _GREENEST_GAP_SHARE = 3, 0.05
_PROOF_ITERATIONS, _PROOF_STEP = 400, 0.2


def kernels_ready(deadline: Deadline, on_progress: OnProgress) -> bool:
    """Compiles them if need be, outside the time limit, and says whether time is left to use them."""
    return load_kernels(EXERCISES, deadline, on_progress)


def solve_by_prices(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
    is_patient: bool = False,
) -> Outcome[Plan]:
    """A patient run goes on through more stages that gain nothing."""
    if not kernels_ready(deadline, on_progress):
        return Outcome("prices", None, why_stopped(deadline, None, 0))
    by_cost = limits.minimise == "cost"
    goal = Goal(limits, impact_weight=0.0 if by_cost else _impact_weight(network, limits))
    start = None if goal.is_green else start
    with closing(ThreadPool(network, options.threads)) as pool:
        planner = Planner(problem_of(network, goal, _earlier(network, options, start)), pool, options.seed, deadline)
        if start:
            planner.start_from(start)
        if by_cost:
            planner.run(
                options.gap, on_progress, idle_stages=STAGES.patient_stages if is_patient else STAGES.idle_stages
            )
        else:
            gap, stages = options.gap * _GREENEST_GAP_SHARE, 1 if start else _GREENEST_STAGES
            planner.run(gap, lambda now: on_progress(Progress(now.phase)), stages)
        if planner.incumbent.best is None and (least := _impact_beyond(network, limits, pool, deadline)):
            reason = f"Within the service limits, no plan has an impact below {least:,.9g}."
            return Outcome("prices", None, "finished", infeasible=True, reasons=(reason,))
    _offer_exact_flows(planner, options, deadline)
    best, bound = planner.incumbent.best, planner.ascent.bound
    if best is None or best.cost > limits.cost:
        return Outcome("prices", None, why_stopped(deadline, None, 0), bound.value if by_cost else None)
    plan = replace(
        best.plan,
        prices=named_prices(network, planner.limit_prices()),
        impact_price=bound.impact_price if by_cost else None,
        price_list=price_list(planner.problem, planner.ascent.duals) if limits == NO_LIMITS else None,
        memory=planner.memory(),
    )
    stopped_by = why_stopped(deadline, planner.gap if by_cost else None, options.gap)
    stopped_by = "time" if stopped_by == "finished" and planner.is_out_of_time else stopped_by
    return Outcome("prices", plan, stopped_by, bound.value if by_cost else None)


def _earlier(network: Network, options: MethodOptions, start: Plan | None) -> Earlier | None:
    """The plan of `--from`, whose set-ups in the firm weeks should stay."""
    if start is None or not isinstance(options, PlanOptions) or isinstance(start.memory, Memory):
        return None
    firm = (network.sources.week < options.firm_weeks) & ~network.sources.forced
    return Earlier(source_amounts(network, start.production), firm, options.change_cost)


def _impact_weight(network: Network, limits: Limits) -> float:
    """The least impact is sought as the least cost + weight x impact. Under a cost limit, impact only breaks ties."""
    wanted = network.demands
    cost, impact = (float(unit_figures(network, *each)[wanted.sku] @ wanted.quantity) for each in ((1, 0), (0, 1)))
    made = ~network.sources.is_stock
    share = len(network.skus.name) * network.weeks / 4 / max(1, made.sum())
    cost += share * network.sources.setup_cost.sum()
    impact += share * network.sources.setup_impact.sum()
    weight = _TIE_WEIGHT if limits.cost < math.inf else _GREENEST_WEIGHT
    return weight * (cost or 1.0) / (impact or 1.0)


def _impact_beyond(network: Network, limits: Limits, pool: ThreadPool, deadline: Deadline) -> float | None:
    """A bound on the least impact, if it proves the limit on impact out of reach."""
    if limits.impact == math.inf or deadline.expired:
        return None
    ascent = Ascent(problem_of(network, Goal(replace(limits, impact=math.inf), 0.0, 1.0)), pool)
    list(ascent.climb(_PROOF_ITERATIONS, _PROOF_STEP, deadline))
    return ascent.bound.value if ascent.bound.value > limits.impact * (1 + 1e-6) else None


def _offer_exact_flows(planner: Planner, options: MethodOptions, deadline: Deadline) -> None:
    best, network = planner.incumbent.best, planner.problem.network
    if best and estimated_variables(network, formulation_of(network, options)) <= _EXACT_FLOW_VARIABLES:
        limits, soon = planner.problem.goal.limits, deadline.within(_EXACT_FLOW_SECONDS)
        if exact := exact_flows(network, limits, np.asarray(best.made > 0), soon, best.plan):
            planner.incumbent.offer(exact, source_amounts(network, exact.production))
