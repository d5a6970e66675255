"""The second search of `full` under `--from`: the same model, with its changes to the earlier plan counted."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.parts import PlanModel
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.solution import SAME_COST
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp
from ewo_cli.solvers.model import Variable, weighted_sum

# A change weighs this much more than its charge, so that of two equal plans the nearer wins.
_TIE = 1e-4
_FIRST_TRY_SHARE = 0.4
# A set-up that is only kept for its own sake must make this share of the earlier lot, or it would be no set-up.
_LEAST_KEPT = 0.01


def nearest(model: PlanModel, best: Solved, earlier: Floats, options: PlanOptions, deadline: Deadline) -> Solved:
    """`best` is the cheapest plan found, and `earlier` how much each source gave before. Its prices are not kept."""
    sources, cost = model.network.sources, model.totals["cost"]
    firm = {at: setup for at, setup in model.setups.items() if sources.week[at] < options.firm_weeks}
    # A line's set-up is one, though a firm order may give it a second source.
    lines: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for at in firm:
        lines[sources.sku[at], sources.site[at], sources.line[at], sources.week[at]].append(at)
    before = [(own, float(earlier[own].sum())) for own in lines.values()]
    kept = [(own, made) for own, made in before if made]
    changes = [(firm[at], -1.0 if made else 1.0) for own, made in before for at in own]
    integers = [variable for variable in model.variables if variable.cat == "Integer"]

    def values(solved: Solved) -> dict[Variable, float]:
        values = {variable: float(round(solved.value(variable))) for variable in integers}
        return values | {setup: 0.0 for at, setup in firm.items() if solved.value(model.amounts[at]) <= 0}

    def rank(solved: Solved) -> tuple[float, int]:
        count = sum(any(solved.value(model.amounts[at]) > 0 for at in own) != (made > 0) for own, made in before)
        return solved.value(weighted_sum(cost)) + options.change_cost * (1 + _TIE) * count, count

    least, count = rank(best)
    if not count:
        return best
    for own, made in kept:
        for at in own:
            lot = _LEAST_KEPT * min(made, model.amounts[at].upBound)
            model.at_least("kept_setup_makes", [(model.amounts[at], 1.0), (firm[at], -lot)], 0.0)
        if len(own) > 1:
            model.at_most("kept_once", [(firm[at], 1.0) for at in own], 1.0)
    found = [best]
    if options.change_cost:
        charge = options.change_cost * (1 + _TIE)
        model.set_objective(
            weighted_sum([*cost, *((setup, charge * sign) for setup, sign in changes)], charge * len(kept))
        )
        # A charge can be far below the gap that was asked for, and must still be weighed.
        close = options.model_copy(update={"gap": min(options.gap, charge / max(abs(least), charge) / 2)})
        unchanged = {setup: float(earlier[at] > 0 or sources.forced[at]) for at, setup in firm.items()}
        found.append(solve_milp(model, options, deadline.share(_FIRST_TRY_SHARE), fixed=unchanged))
        start = min((each for each in found if each.found), key=rank)
        found.append(solve_milp(model, close, deadline, start=values(start)))
        chosen = min((each for each in found if each.found), key=rank)
        model.set_objective(weighted_sum(cost))
    else:
        no_dearer = model.at_most("no_dearer", cost, least + SAME_COST * abs(least))
        model.set_objective(weighted_sum(changes, len(kept)))
        fewest = solve_milp(model, options, deadline.share(1 - _FIRST_TRY_SHARE), start=values(best))
        model.set_objective(weighted_sum(cost))
        no_dearer.changeRHS(2 * abs(least) + 1)
        # Its flows were only feasible, so they are solved for their cost again.
        exact = solve_milp(model, options, deadline, fixed=values(fewest)) if fewest.found else Solved()
        chosen = exact if exact.found and rank(exact)[1] < count else best
    return best if chosen is best else replace(chosen, duals=None)
