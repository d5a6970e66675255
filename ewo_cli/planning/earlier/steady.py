"""A plan that stays put: the set-ups by which it differs from an earlier one, in the firm weeks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.check import check
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.solution import SAME_COST, Plan, Production
from ewo_cli.solvers.outcome import Outcome, relative_gap


def firm_setups(made: Production, weeks: int) -> set[tuple[int, ...]]:
    """Each is an SKU, factory, line and week."""
    firm = (made.week <= weeks) & (made.quantity > 0)
    return set(zip(*(column[firm].tolist() for column in (made.sku, made.factory, made.line, made.week)), strict=True))


def change_costs(network: Network, start: Plan, options: PlanOptions) -> Floats:
    """For each source: the charge for adding its set-up, or below 0 for dropping it."""
    was_made = source_amounts(network, start.production) > 0
    return np.where(was_made, -options.change_cost, options.change_cost) * (network.sources.week < options.firm_weeks)


def report_if_whole(network: Network, start: Plan) -> Report | None:
    """None where only the earlier plan's production can be used."""
    return check(network.chain, start) if start.is_checked and (start.shelf_life != "none") == network.ages else None


def no_worse_than(start: Plan, before: Report, outcome: Outcome[Plan], options: PlanOptions) -> Outcome[Plan]:
    """The earlier plan itself, unless the outcome's is cheaper by more than the charge for its changes."""
    if (plan := outcome.solution) and not (after := check(before.facts, plan)).broken:
        changes = firm_setups(plan.production, options.firm_weeks) ^ firm_setups(start.production, options.firm_weeks)
        if after.objective + options.change_cost * len(changes) < before.objective - SAME_COST * abs(before.objective):
            return outcome
        start = replace(start, price_list=plan.price_list or start.price_list)
    gap = relative_gap(before.objective, outcome.bound)
    is_close = gap is not None and gap <= options.gap
    stopped_by = "gap" if is_close else "finished" if outcome.stopped_by == "gap" else outcome.stopped_by
    return replace(outcome, solution=start, stopped_by=stopped_by, infeasible=False, reasons=())
