"""`--method full`: the whole chain in one PuLP model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.draft import Draft, source_amounts
from ewo_cli.planning.model.build import MAX_VARIABLES, build, estimated_variables, refuse_too_large
from ewo_cli.planning.model.parts import TOTALS, Formulation, PlanModel
from ewo_cli.planning.network import Flags, Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.plan import LimitKey, Plan, named_prices
from ewo_cli.planning.replay import replay
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy, ignore_progress, relative_gap

NO_LIMITS = Limits()
# Of the time, for an approximate model's repair.
_REPAIR_SHARE = 0.15
_LIMIT_TOLERANCE = 1e-7
_LEAST_PRICE = 1e-6


def formulation_of(network: Network, options: MethodOptions) -> Formulation:
    if network.ages and options.shelf_life:
        return Formulation(options.shelf_life, options.warehouse_share)
    return Formulation.exact(network)


def within(totals: dict[str, float], limits: Limits) -> bool:
    return all(totals[name] <= getattr(limits, name) * (1 + _LIMIT_TOLERANCE) + _LIMIT_TOLERANCE for name in TOTALS)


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
    opened = source_amounts(network, start.production) > 0 if start else network.sources.forced
    solved = solve_milp(
        model,
        options,
        deadline if formulation.is_exact else deadline.share(1 - _REPAIR_SHARE),
        start=model.start_at(opened),
        on_progress=lambda now: on_progress(now if proves else replace(now, bound=None)),
    )
    bound = None if solved.bound is None or not proves else max(0.0, solved.bound)
    failures = (f"{solved.failure}.",) if solved.failure else ()
    finished = solved.finished or bool(failures)
    draft = Draft(network).taking(model, solved) if solved.found else None
    prices = limit_prices(model, solved)
    if draft and not formulation.is_exact:
        on_progress(Progress("replaying with exact ages", None, bound))
        draft = _repaired(draft, options, limits, deadline)
    if draft is None:
        infeasible = solved.infeasible and proves
        if finished and not infeasible and not failures:
            failures = (f"--shelf-life {formulation.shelf_life} gives no valid plan here. Try direct, which is exact.",)
        return Outcome("full", None, stopped_by(deadline, finished, None, 0), bound, infeasible, reasons=failures)
    gap = relative_gap(draft.totals()[limits.minimise], bound)
    plan = replace(draft.plan(formulation.shelf_life), prices=prices)
    return Outcome("full", plan, stopped_by(deadline, finished, gap, options.gap), bound, warnings=failures)


def limit_prices(model: PlanModel, solved: Solved) -> dict[LimitKey, float]:
    """What one more unit of each shared limit would save, with the set-ups as they are."""
    prices = np.zeros(len(model.network.limits))
    for row, constraints in model.limit_rows.items():
        prices[row] = -sum(map(solved.dual, constraints))
    return named_prices(model.network, np.where(prices > _LEAST_PRICE, prices, 0.0))


def _repaired(draft: Draft, options: MethodOptions, limits: Limits, deadline: Deadline) -> Draft | None:
    replayed, changed = replay(draft)
    if changed:
        if estimated_variables(draft.network, Formulation.exact(draft.network)) <= MAX_VARIABLES:
            solved = _solve_flows(draft.network, limits, draft.opened, deadline, options)
            return Draft(draft.network).taking(*solved) if solved else _if_within(replayed, limits)
        replayed = repair_sku_by_sku(replayed, changed, options, limits, deadline)
    return _if_within(replayed, limits)


def _if_within(draft: Draft, limits: Limits) -> Draft | None:
    return draft if within(draft.totals(), limits) else None


def repair_sku_by_sku(
    draft: Draft, skus: list[int], options: MethodOptions, limits: Limits, deadline: Deadline
) -> Draft:
    for sku in skus:
        draft = with_exact_flows(draft, sku, draft.opened, options, limits, deadline) or draft
    return draft


def with_exact_flows(
    draft: Draft, sku: int, opened: Flags, options: MethodOptions, limits: Limits, deadline: Deadline
) -> Draft | None:
    """One SKU's best flows for these set-ups, in the room that the others leave."""
    network = draft.network
    if deadline.expired:
        return None
    model = build(network, Formulation.exact(network), limits, deadline, scope=draft.scope_of(sku), opened=opened)
    solved = solve_milp(model, options, deadline) if model else Solved()
    return draft.taking(model, solved) if model and solved.finished and solved.found else None


def _solve_flows(
    network: Network, limits: Limits, opened: Flags, deadline: Deadline, options: MethodOptions
) -> tuple[PlanModel, Solved] | None:
    model = build(network, Formulation.exact(network), limits, deadline, opened=opened)
    solved = solve_milp(model, options, deadline) if model else Solved()
    return (model, solved) if model and solved.finished and solved.found else None


def exact_flows(
    network: Network, limits: Limits, opened: Flags, deadline: Deadline, options: MethodOptions | None = None
) -> Plan | None:
    """The best plan with these sources set up. None if there is none, or no time."""
    solved = _solve_flows(network, limits, opened, deadline, options or MethodOptions.model_validate({"threads": 1}))
    if solved is None:
        return None
    plan = Draft(network).taking(*solved).plan(Formulation.exact(network).shelf_life)
    return replace(plan, prices=limit_prices(*solved))
