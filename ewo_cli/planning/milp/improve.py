"""Improves a valid plan one SKU at a time, each in a PuLP model within the room that the others leave."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.milp.build import MAX_VARIABLES, build, estimated_variables
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import with_exact_flows
from ewo_cli.planning.milp.full import formulation_of, stopped_by
from ewo_cli.planning.milp.parts import TOTALS, Formulation
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, relative_gap

_LEAST_GAIN = 1e-7
# With many SKUs, a few turns that are long enough gain more than a moment for each.
_MOST_TURNS = 10
_SEARCH_SHARE = 0.75


def improve(
    network: Network,
    outcome: Outcome[Plan],
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress,
    limits: Limits,
) -> Outcome[Plan]:
    """Goes on while time and gap remain, until no SKU gains. The bound stays that of `outcome`."""
    assert outcome.solution
    formulation = formulation_of(network, options)
    plan = outcome.solution
    too_large = estimated_variables(network, Formulation.exact(network), one_sku=True) > MAX_VARIABLES
    if outcome.stopped_by == "gap" or deadline.expired or too_large:
        return outcome
    first = draft = Draft.of(network, plan)
    best = draft.totals()[limits.minimise]
    order = np.argsort(-draft.own_totals[:, TOTALS.index(limits.minimise)], kind="stable").tolist()
    turn = last_gain = 0
    # A submodel must be solved more closely than the whole, or its start is already within the gap.
    close = options.model_copy(update={"gap": options.gap / 5})

    def gap_is_met() -> bool:
        gap = relative_gap(best, outcome.bound)
        return gap is not None and gap <= options.gap

    while turn < last_gain + len(order) and not deadline.expired and not gap_is_met():
        on_progress(Progress("improving SKU by SKU", best, outcome.bound))
        share = 1 / min(_MOST_TURNS, last_gain + len(order) - turn)
        found = _solved_again(draft, order[turn % len(order)], formulation, close, limits, deadline.share(share))
        turn += 1
        if found and (value := found.totals()[limits.minimise]) < best - _LEAST_GAIN * abs(best):
            draft, best, last_gain = found, value, turn
    if draft is not first:
        plan = replace(draft.plan(plan.shelf_life), prices=plan.prices, price_list=plan.price_list)
    if turn:
        plan = replace(plan, shelf_life=formulation.shelf_life)
    stop = stopped_by(deadline, deadline.remaining > 1, relative_gap(best, outcome.bound), options.gap)
    return replace(outcome, solution=plan, stopped_by=stop)


def _solved_again(
    draft: Draft, sku: int, formulation: Formulation, options: MethodOptions, limits: Limits, deadline: Deadline
) -> Draft | None:
    """The model chooses the set-ups and orders; the flows are then always solved with exact ages."""
    model = build(draft.network, formulation, limits, deadline, scope=draft.scope_of(sku))
    if model is None:
        return None
    start = model.start_at(draft.opened, draft.amounts) | model.committed_to(draft.commitments)
    solved = solve_milp(model, options, deadline.share(_SEARCH_SHARE), start=start, polish=False)
    opened, bought = draft.opened, draft.supplies.copy()
    if solved.found:
        for source, setup in model.setups.items():
            opened[source] = solved.value(setup) > 0.5
        for at, order in model.orders.items():
            bought[at] = solved.value(model.supplies[at]) * (solved.value(order) > 0.5)
    return with_exact_flows(draft, sku, opened, options, limits, deadline, replace(draft.commitments, bought=bought))
