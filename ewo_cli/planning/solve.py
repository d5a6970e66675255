"""The planning methods, and the choice between them."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ewo_cli.planning.ages.oldest_first import oldest_first
from ewo_cli.planning.earlier.steady import change_costs, no_worse_than, report_if_whole
from ewo_cli.planning.explain.infeasible import evident_conflicts, least_conflicts
from ewo_cli.planning.explain.trial import Trials, seconds_to_keep
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.features import refuse_unmodelled
from ewo_cli.planning.milp.build import MAX_VARIABLES, estimated_variables
from ewo_cli.planning.milp.fix_and_optimise import FixAndOptimise
from ewo_cli.planning.milp.full import NO_LIMITS, formulation_of, solve_full
from ewo_cli.planning.milp.improve import improve
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.options import MethodOptions, PlanOptions
from ewo_cli.planning.portfolio import Portfolio, Turn
from ewo_cli.planning.published.penalty import solve_by_penalties
from ewo_cli.planning.solution import EXACT, Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress

# Up to this size the full model closes the gap about as soon as prices settle.
_SMALL_MODEL_VARIABLES = 3_000
# Up to this size, `auto` runs both. Of the time, prices then get a share, and a small model a first try alone.
_MEDIUM_MODEL_VARIABLES = 15_000
_SEARCH_SHARE, _FIRST_TRY_SHARE, _FIRST_TRY_SECONDS = 0.6, 0.4, 2.0
# With components, prices and then the full model get only this share, before fix-and-optimise has all threads.
_OPENING_SHARE = 0.15
# Of the time, for prices, when PuLP models that improve their plan are asked for.
_PRICES_SHARE = 0.75


def network_for(chain: Chain, options: MethodOptions) -> Network:
    """Refuses what the chosen method or form of shelf life cannot model."""
    refuse_unmodelled(chain, options)
    return compile_network(chain, options.shelf_life != "none" if options.shelf_life else chain.has_age_limits)


def _asks_for_pulp(options: MethodOptions) -> bool:
    return options.solver is not None or options.shelf_life in ("indirect", "hybrid")


def chosen_method(network: Network, options: MethodOptions) -> str:
    if options.method != "auto":
        return options.method
    size = estimated_variables(network, formulation_of(network, options))
    return "full" if size <= (MAX_VARIABLES if _asks_for_pulp(options) else _SMALL_MODEL_VARIABLES) else "prices"


def _by_prices(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress,
    limits: Limits,
    start: Plan | None,
    is_patient: bool = False,
) -> Outcome[Plan]:
    from ewo_cli.planning.lagrangian.solve import solve_by_prices

    then_pulp = _asks_for_pulp(options) or (options.method == "prices" and options.shelf_life == "direct")
    pricing = deadline.share(_PRICES_SHARE) if then_pulp else deadline
    outcome = solve_by_prices(network, options, pricing, on_progress, limits, start, is_patient)
    if outcome.solution and network.ages:
        outcome = replace(outcome, solution=replace(outcome.solution, shelf_life=EXACT))
    if outcome.solution and then_pulp:
        return improve(network, outcome, options, deadline, on_progress, limits)
    return outcome


_METHODS: dict[str, Callable[..., Outcome[Plan]]] = {
    "full": solve_full,
    "prices": _by_prices,
    "penalty": solve_by_penalties,
}


def _by_portfolio(
    network: Network, options: MethodOptions, deadline: Deadline, on_progress: OnProgress
) -> Outcome[Plan]:
    """For `auto` on a small chain. The full model often has the better bound there, and prices the better plans."""
    each = options.model_copy(update={"threads": max(1, options.threads // 2)})

    def full(until: Deadline, show: OnProgress, best: Outcome[Plan]) -> Outcome[Plan]:
        return solve_full(network, each, until, show, start=best.solution)

    def prices(until: Deadline, show: OnProgress, best: Outcome[Plan]) -> Outcome[Plan]:
        return _by_prices(network, each, until, show, NO_LIMITS, None, is_patient=True)

    neighbourhoods = FixAndOptimise(network, each)

    def follow(until: Deadline, show: OnProgress, best: Outcome[Plan]) -> Outcome[Plan]:
        return neighbourhoods.search(best, until, show)

    def lead(until: Deadline, show: OnProgress, best: Outcome[Plan]) -> Outcome[Plan]:
        return neighbourhoods.search(best, until, show, leads=True)

    portfolio, proof = Portfolio(network, options.gap, deadline, on_progress), Turn(full, is_exact=True)
    if chosen_method(network, options) == "full":  # most of these end at once, and so need no kernels
        portfolio.run([replace(proof, share=_FIRST_TRY_SHARE, seconds=_FIRST_TRY_SECONDS)])
    if not portfolio.is_over:  # A first run compiles now, so that no search runs beside the compiler.
        from ewo_cli.planning.lagrangian.solve import kernels_ready

        kernels_ready(deadline, on_progress)
    if network.skus.level.any():  # there fix-and-optimise has the best plans
        is_lumpy = network.sources.multiple.any() or network.supplies.is_lumpy.any()  # which slows all its solves
        opening = [Turn(prices, _SEARCH_SHARE if is_lumpy else _OPENING_SHARE), replace(proof, share=_OPENING_SHARE)]
        if options.threads > 1:
            portfolio.run([*opening, Turn(follow), proof], [Turn(lead)])
        else:
            portfolio.run([opening[0], Turn(lead, _SEARCH_SHARE), proof])
    elif options.threads > 1:
        portfolio.run([proof], [Turn(prices, _SEARCH_SHARE), Turn(follow)])
    else:
        portfolio.run([Turn(prices, _SEARCH_SHARE / 2), Turn(follow, _SEARCH_SHARE / 2), proof])
    return portfolio.outcome()


def solve(
    chain: Chain | Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
) -> Outcome[Plan]:
    """To solve one chain many times, pass its `network_for`."""
    network = chain if isinstance(chain, Network) else network_for(chain, options)
    began = time.monotonic()
    before = report_if_whole(network, start) if start and limits == NO_LIMITS else None
    if before:  # the new plan must be checked too, to set it against this one
        deadline = deadline.sparing(time.monotonic() - began)
    searching = deadline.sparing(seconds_to_keep(network, deadline)) if limits == NO_LIMITS else deadline
    outcome = _solve(network, options, searching, on_progress, limits, start)
    charges = np.zeros(len(network.sources))
    if start and isinstance(options, PlanOptions):
        charges = change_costs(network, start, options)
        outcome = no_worse_than(start, before, outcome, options) if before else outcome
    if limits.minimise == "cost":
        trials = Trials(network, options, limits, charges)
        outcome = trials.improve(outcome, time.monotonic() - began, deadline, on_progress)
    if outcome.solution and not outcome.solution.is_checked:  # an earlier plan that stays is left as it is
        outcome = replace(outcome, solution=oldest_first(network, outcome.solution))
    return outcome


def _solve(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress,
    limits: Limits,
    start: Plan | None,
) -> Outcome[Plan]:
    method = chosen_method(network, options)
    if reasons := evident_conflicts(network):
        return Outcome(method, None, "finished", infeasible=True, reasons=reasons)
    size = estimated_variables(network, formulation_of(network, options))
    is_plain = options.method == "auto" and not _asks_for_pulp(options) and limits == NO_LIMITS and start is None
    if is_plain and size <= _MEDIUM_MODEL_VARIABLES:
        outcome = _by_portfolio(network, options, deadline, on_progress)
    else:
        outcome = _METHODS[method](network, options, deadline, on_progress, limits, start)
    if outcome.solution or deadline.expired:
        return outcome
    if method == "prices" and limits != NO_LIMITS and size > _SMALL_MODEL_VARIABLES:
        return outcome  # the chain itself has a plan, so nothing in it conflicts; this limit is only hard to meet
    on_progress(Progress("looking for what conflicts"))
    if reasons := least_conflicts(network, limits, options, deadline.share(0.5)):
        return Outcome(method, None, "finished", infeasible=True, reasons=reasons)
    if method == "prices" and size <= MAX_VARIABLES and not outcome.infeasible:
        # Forced quantities can leave so little room that only an exact search finds a plan.
        full = solve_full(network, options, deadline, on_progress, limits, start)
        bounds = [bound for bound in (outcome.bound, full.bound) if bound is not None]
        return replace(full, bound=max(bounds, default=None))
    return outcome
