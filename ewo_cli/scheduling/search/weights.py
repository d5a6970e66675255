"""What the annealing and the decoder weigh against one another."""

from __future__ import annotations

import statistics
from typing import Any

from ewo_cli.scheduling.annealing.records import fill
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.parameters import (
    GUIDES,
    WEIGHTS,
)
from ewo_cli.scheduling.search.state import CHARGE
from ewo_cli.scheduling.start import Start


def hour_value(arrays: Arrays) -> float:
    """What a packer's hour is worth, in the objective's units."""
    problem = arrays.problem
    items = [item for item in problem.active if item.packers]
    if problem.objective == "makespan" or not items:
        return 1.0
    if problem.objective == "output":
        return statistics.fmean(max(item.packers.values()) for item in items)
    late = [order.late_cost for item in items for order in item.orders if order.due < arrays.reach and order.late_cost]
    short = [item.shortage_cost * max(item.packers.values()) for item in items if item.shortage_cost]
    charges = arrays.charges[..., CHARGE] if problem.objective == "cost" else arrays.charges[:0]
    costs = problem.costs
    running = costs.changeover_hour + costs.makespan + costs.batch / arrays.typical_hours
    running += float(charges[charges > 0].mean()) / arrays.typical_hours if charges.any() else 0.0
    return running or statistics.fmean(late or short or [1.0])


def set_weights(c: Any, arrays: Arrays, start: Start | None) -> None:
    problem, hour, guides = arrays.problem, hour_value(arrays), GUIDES[arrays.problem.objective]
    costs, typical, items = problem.costs, arrays.typical_hours, [item for item in problem.active if item.packers]
    dearest = max([hour, *(order.late_cost for item in items for order in item.orders if problem.soft_due)])
    dearest = max([dearest, *((item.shortage_cost or 0.0) * max(item.packers.values()) for item in items)])
    dearest += (start.change_cost if start else 0.0) / typical
    fill(c, horizon=problem.horizon, max_wait=problem.max_wait, typical_hours=typical)
    fill(c, single=int(problem.single_campaign), only_packs=int(problem.only_packs), hard_due=int(not problem.soft_due))
    fill(
        c, optional=int(any(item.shortage_cost is not None for item in items)), resizes=int(not problem.single_campaign)
    )
    fill(c, minds_makespan=int(problem.objective == "makespan"), focus=0.0)
    fill(c, change_hour_cost=costs.changeover_hour, charge_weight=float(problem.objective == "cost"))
    fill(c, batch_cost=costs.batch, makespan_cost=costs.makespan)
    fill(c, overrun_weight=WEIGHTS.overrun * dearest, fault_weight=WEIGHTS.fault * dearest)
    fill(c, late_weight=1.0 if problem.soft_due else c["overrun_weight"])
    fill(c, end_weight=guides.end * hour, excess_weight=guides.excess * hour + costs.makespan)
    fill(c, secondary_weight=guides.secondary * hour, target=problem.horizon)
    if start:
        move_weight = WEIGHTS.move_hours * min(c["end_weight"], WEIGHTS.most_move_guide * hour)
        # The objective must outrank the runs that are moved, where otherwise the makespan would only break ties.
        fill(c, makespan_cost=1.0 if problem.objective == "makespan" else costs.makespan)
        fill(c, has_earlier=1, move_cost=start.change_cost, move_weight=move_weight)
    batch = costs.batch or WEIGHTS.batch_hours * typical * hour
    change = (
        costs.changeover_hour / costs.batch
        if costs.batch and costs.changeover_hour
        else 1 / (WEIGHTS.batch_changeover * typical)
    )
    fill(c, delay_weight=1 / (WEIGHTS.batch_hours * typical))
    fill(c, change_score=change, charge_score=c["charge_weight"] / batch)
