"""Fix-and-optimise: the full model again and again, with all set-ups fixed but those of some weeks or some SKUs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.columns import Flags
from ewo_cli.planning.milp.build import build
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.full import NO_LIMITS
from ewo_cli.planning.milp.parts import Formulation
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp
from ewo_cli.solvers.outcome import OnProgress, Progress, relative_gap


@dataclass(frozen=True)
class Neighbourhoods:
    first_size: float = 50.0  # free set-ups
    growth: float = 1.15  # after a solve that ended in time without a gain; it shrinks as much after one that did not
    seconds: float = 1.5  # for each
    gap_share: float = 0.05  # of the wanted gap; otherwise its start would be good enough
    least_gain: float = 1e-6  # of the cost
    most_idle: int = 30  # solves in a row without a gain


NEIGHBOURHOODS = Neighbourhoods()


def fix_and_optimise(
    network: Network, plan: Plan, bound: float | None, options: MethodOptions, deadline: Deadline, show: OnProgress
) -> Plan | None:
    """A plan that is no dearer, or None if there was no time. `bound` only says when to stop."""
    formulation, rules = Formulation.exact(network), NEIGHBOURHOODS
    if (model := build(network, formulation, NO_LIMITS, deadline)) is None:
        return None
    amounts = source_amounts(network, plan.production)
    values, sources = model.start_at(amounts > 0, amounts), np.array(list(model.setups), dtype=int)
    best: Solved = solve_milp(model, options, deadline, fixed=values)
    close = options.model_copy(update={"gap": rules.gap_share * options.gap})
    random, size, idle = np.random.default_rng(options.seed), rules.first_size, 0
    while best.objective is not None and size < len(sources) and idle < rules.most_idle and not deadline.expired:
        show(Progress("fix-and-optimise", best.objective, bound))
        if (gap := relative_gap(best.objective, bound)) is not None and gap <= options.gap:
            break
        held = sources[~_neighbourhood(network, sources, size / len(sources), random)].tolist()
        variables = [part[at] for part in (model.setups, model.lots) for at in held if at in part]
        fixed = {variable: values[variable] for variable in variables}
        found = solve_milp(model, close, deadline.within(rules.seconds), start=values, fixed=fixed)
        if found.objective is not None and found.objective < best.objective - rules.least_gain * abs(best.objective):
            best, idle, values = found, 0, {variable: float(round(found.value(variable))) for variable in values}
        else:
            size, idle = size * rules.growth if found.finished else size / rules.growth, idle + 1
    if not best.found:
        return None
    better = Draft(network).taking(model, best).plan(formulation.shelf_life)
    return replace(better, prices=plan.prices, price_list=plan.price_list)


def _neighbourhood(network: Network, sources: np.ndarray, share: float, random: np.random.Generator) -> Flags:
    """About this share of the sources: a run of weeks, for a random choice of SKUs."""
    of_weeks = share ** random.choice([0.0, 0.5, 1.0])
    weeks, skus = max(1, round(of_weeks * network.weeks)), len(network.skus.name)
    first, week = random.integers(network.weeks - weeks + 1), network.sources.week[sources]
    chosen = random.permutation(skus) < max(1, round(share / of_weeks * skus))
    return chosen[network.sources.sku[sources]] & (first <= week) & (week < first + weeks)
