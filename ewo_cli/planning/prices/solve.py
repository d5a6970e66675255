"""`--method prices`: a plan and a proved bound, at any size."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace

from ewo_cli.planning.draft import Draft
from ewo_cli.planning.full import NO_LIMITS, exact_flows, formulation_of
from ewo_cli.planning.model.build import estimated_variables
from ewo_cli.planning.network import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.plan import Plan
from ewo_cli.planning.prices.crew import Crew
from ewo_cli.planning.prices.exercise import exercise_ascent, exercise_search
from ewo_cli.planning.prices.layout import Goal, lay_out
from ewo_cli.planning.prices.planner import Planner
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress, relative_gap, why_stopped
from ewo_cli.solvers.warm_up import WarmUp

# Up to this size, one LP gives the exact flows of the best set-ups in a moment.
_EXACT_FLOW_VARIABLES = 20_000
STILL_COMPILING = "The first run after installing compiles its kernels, for about 20 s. Allow it more time."


def kernels_ready(deadline: Deadline, on_progress: OnProgress) -> bool:
    with WarmUp(exercise_search) as search, WarmUp(exercise_ascent) as ascent:
        if not (search.done and ascent.done):
            on_progress(Progress("compiling, on this first run only"))
        return ascent.wait(deadline) and search.wait(deadline)


def solve_by_prices(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
) -> Outcome[Plan]:
    if not kernels_ready(deadline, on_progress):
        return Outcome("prices", None, why_stopped(deadline, None, 0), reasons=(STILL_COMPILING,))
    with closing(Crew(network, options.threads)) as crew:
        planner = Planner(lay_out(network, Goal(limits)), crew, options.seed)
        planner.run(options.gap, deadline, on_progress)
    bound, best = planner.ascent.bound.value, planner.best
    if best is None:
        return Outcome("prices", None, why_stopped(deadline, None, 0), bound)
    plan, objective = best.plan(network, planner.limit_prices()), best.objective
    if estimated_variables(network, formulation_of(network, options)) <= _EXACT_FLOW_VARIABLES and (
        exact := exact_flows(network, limits, best.is_open, deadline)
    ):
        plan = replace(exact, prices=plan.prices)
        objective = Draft.of(network, plan).totals()["cost"]
    gap = relative_gap(objective, min(bound, objective))
    return Outcome("prices", plan, why_stopped(deadline, gap, options.gap), bound)
