"""`--method full`: the whole chain in one PuLP model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.milp.build import build, refuse_too_large
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import limit_prices, prices_of_setups, repaired
from ewo_cli.planning.milp.nearest import nearest
from ewo_cli.planning.milp.parts import Commitments, Formulation, PlanModel
from ewo_cli.planning.milp.slivers import without_slivers
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions, PlanOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy, ignore_progress, relative_gap

NO_LIMITS = Limits()
# Of the time, for an approximate model's repair.
_REPAIR_SHARE = 0.15
# And for the prices of a model with whole lots.
_PRICES_SHARE = 0.03
# With --from, for the search that counts changes: with a charge, and where they only break ties.
_CHARGED_SHARE, _TIE_SHARE = 0.6, 0.15


def formulation_of(network: Network, options: MethodOptions) -> Formulation:
    if network.ages and options.shelf_life:
        return Formulation(options.shelf_life, options.warehouse_share)
    return Formulation.exact(network)


def stopped_by(deadline: Deadline, finished: bool, gap: float | None, wanted: float) -> StoppedBy:
    """A solver stops a little before the deadline, so the clock alone cannot tell."""
    if gap is not None and gap <= wanted + 1e-9:
        return "gap"
    return "signal" if deadline.interrupted else "finished" if finished else "time"


def full_model(network: Network, formulation: Formulation, limits: Limits, deadline: Deadline) -> PlanModel | None:
    refuse_too_large(network, formulation)
    return build(network, formulation, limits, deadline)


def solve_full(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
) -> Outcome[Plan]:
    formulation = formulation_of(network, options)
    on_progress(Progress("building the model"))
    model = full_model(network, formulation, limits, deadline)
    if model is None:
        return Outcome("full", None, stopped_by(deadline, False, None, 0))
    # `hybrid` allows every valid plan, and more. `indirect` rules some out, so it proves nothing.
    proves = formulation.shelf_life != "indirect"
    # With no earlier plan, making nothing is a first answer where a solver might find none.
    amounts = source_amounts(network, start.production) if start else np.zeros(len(network.sources))
    first = model.start_at(amounts > 0, amounts)
    if start and len(start.shipments.sku):  # a whole plan, as against its production alone
        first |= model.committed_to(Commitments.of(network, start))
    has_lots = bool(model.lots or model.orders)
    searching = deadline.share(1 - (_PRICES_SHARE * has_lots if formulation.is_exact else _REPAIR_SHARE))
    steady = options if isinstance(options, PlanOptions) and options.earlier and limits == NO_LIMITS else None
    solved = solve_milp(
        model,
        options,
        searching.share(1 - (0.0 if not steady else _CHARGED_SHARE if steady.change_cost else _TIE_SHARE)),
        start=first,
        on_progress=lambda now: on_progress(now if proves else replace(now, bound=None)),
    )
    bound = solved.bound if proves else None
    if bound is not None and (network.supplies.cost >= 0).all() and not network.draws.price.any():  # nothing earns
        bound = max(0.0, bound)
    failures = (f"{solved.failure}.",) if solved.failure else ()
    finished = solved.finished or bool(failures)
    if steady and solved.found:
        on_progress(Progress("staying near the earlier plan", solved.objective, bound))
        solved = nearest(model, solved, amounts, steady, searching)
    draft = Draft(network).taking(model, without_slivers(model, solved, options, deadline)) if solved.found else None
    prices = limit_prices(model, solved)
    if draft and formulation.is_exact and (has_lots or solved.duals is None):
        prices = prices_of_setups(draft, options, limits, deadline)
    if draft and not formulation.is_exact:
        on_progress(Progress("replaying with exact ages", None, bound))
        draft = repaired(draft, options, limits, deadline)
    if draft is None:
        infeasible = solved.infeasible and proves
        if finished and not infeasible and not failures:
            failures = (f"--shelf-life {formulation.shelf_life} gives no valid plan here. Try direct, which is exact.",)
        return Outcome("full", None, stopped_by(deadline, finished, None, 0), bound, infeasible, reasons=failures)
    gap = relative_gap(draft.totals()[limits.minimise], bound)
    plan = replace(draft.plan(formulation.shelf_life), prices=prices)
    return Outcome("full", plan, stopped_by(deadline, finished, gap, options.gap), bound, warnings=failures)
