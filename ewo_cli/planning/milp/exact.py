"""The best flows for set-ups that are decided, with exact ages: to finish a plan, or to repair an approximate one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.columns import Flags
from ewo_cli.planning.milp.build import MAX_VARIABLES, build, estimated_variables
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.parts import Commitments, Formulation, PlanModel, Scope
from ewo_cli.planning.milp.replay import replay
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import LimitKey, Plan, named_prices
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp

_LEAST_PRICE = 1e-9  # of the highest
_LOTS_GAP = 1e-4  # whole lots leave integers even when the set-ups are decided


def exact_flows(
    network: Network, limits: Limits, opened: Flags, deadline: Deadline, held: Plan | None = None
) -> Plan | None:
    """The best plan with these sources set up. None if there is none, or no time.

    With `held`, that plan's shift patterns stay, and so do its orders: their weeks, and their numbers of multiples.
    """
    options = MethodOptions.model_validate({"threads": 1, "gap": _LOTS_GAP})
    agreed = Commitments.of(network, held) if held else None
    solved = _solve(network, Scope.whole(network), opened, options, limits, deadline, agreed)
    if solved is None:
        return None
    plan = Draft(network).taking(*solved).plan(Formulation.exact(network).shelf_life)
    return replace(plan, prices=limit_prices(*solved))


def with_exact_flows(
    draft: Draft,
    sku: int,
    opened: Flags,
    options: MethodOptions,
    limits: Limits,
    deadline: Deadline,
    agreed: Commitments | None = None,
) -> Draft | None:
    """One SKU's best flows for these set-ups, in the room that the others leave."""
    if deadline.expired:
        return None
    solved = _solve(draft.network, draft.scope_of(sku), opened, options, limits, deadline, agreed)
    return draft.taking(*solved) if solved else None


def repaired(
    draft: Draft, options: MethodOptions, limits: Limits, deadline: Deadline, sku_by_sku: bool = False
) -> Draft | None:
    """A plan of an approximate form, made to obey shelf life. None if it then breaks the limits on its totals."""
    network, (replayed, changed) = draft.network, replay(draft)
    if sku_by_sku or estimated_variables(network, Formulation.exact(network)) > MAX_VARIABLES:
        for sku in changed:
            replayed = with_exact_flows(replayed, sku, replayed.opened, options, limits, deadline) or replayed
    elif changed and (solved := _solve(network, Scope.whole(network), draft.opened, options, limits, deadline)):
        return Draft(network).taking(*solved)
    return replayed if replayed.is_within(limits) else None


def limit_prices(model: PlanModel, solved: Solved) -> dict[LimitKey, float]:
    """What one more unit of each shared limit or contract would save, with the set-ups as they are."""
    prices = np.zeros(len(model.network.limits))
    for row, constraints in model.limit_rows.items():
        prices[row] = -sum(map(solved.dual, constraints))
    return named_prices(
        model.network, np.where(np.abs(prices) > _LEAST_PRICE * np.abs(prices).max(initial=0), prices, 0.0)
    )


def prices_of_setups(draft: Draft, options: MethodOptions, limits: Limits, deadline: Deadline) -> dict[LimitKey, float]:
    """With the lots and orders divisible. Were their number fixed too, no hour would have a price."""
    network, sources, nothing = draft.network, draft.network.sources, np.zeros(len(draft.supplies))
    most = np.where(sources.forced, sources.most, sources.most + sources.multiple)
    divisible = replace(
        network,
        sources=replace(sources, multiple=np.zeros(len(sources)), most=most),
        supplies=replace(network.supplies, least=nothing, multiple=nothing, order_cost=nothing),
    )
    solved = _solve(divisible, Scope.whole(network), draft.opened, options, limits, deadline, draft.commitments)
    return limit_prices(*solved) if solved else {}


def _solve(
    network: Network,
    scope: Scope,
    opened: Flags,
    options: MethodOptions,
    limits: Limits,
    deadline: Deadline,
    agreed: Commitments | None = None,
) -> tuple[PlanModel, Solved] | None:
    model = build(network, Formulation.exact(network), limits, deadline, scope=scope, opened=opened, agreed=agreed)
    solved = solve_milp(model, options, deadline) if model else Solved()
    return (model, solved) if model and solved.finished and solved.found else None
