"""What the annealing and the decoder weigh against one another. Guides are in the worth of a packer's hour."""

from __future__ import annotations

import statistics
from dataclasses import dataclass
from typing import Any

from ewo_cli.scheduling.search.arrays import Arrays, fill
from ewo_cli.scheduling.start import Start


@dataclass(frozen=True)
class Guides:
    """Terms beside the objective, which lead the search across its plateaus and break its ties."""

    end: float  # for each hour until each packer ends
    excess: float  # for each such hour beyond the target
    untidy: float  # for each hour of changeover, or its like in batches and cleanings


GUIDES = {
    "makespan": Guides(end=0.3, excess=1.0, untidy=0.1),
    "output": Guides(end=0.03, excess=0.003, untidy=0.02),
    "lateness": Guides(end=0.02, excess=0.02, untidy=0.02),
    "cost": Guides(end=0.02, excess=0.005, untidy=0.01),
}
# An hour's overrun costs so many times the dearest hour of the objective, and a fault twice that.
_OVERRUN = 10.0
# In the decoder's eyes a batch is worth this share of a typical pack's hours, or so many hours of a mixer's changeover.
_BATCH_HOURS, _BATCH_CHANGEOVER = 0.3, 0.3
_MOVE_HOURS = 10.0  # of a guide, for each run that leaves its earlier place


def hour_value(arrays: Arrays) -> float:
    problem = arrays.problem
    items = [item for item in problem.active if item.packers]
    if problem.objective == "makespan" or not items:
        return 1.0
    if problem.objective == "output":
        return statistics.fmean(max(item.packers.values()) for item in items)
    late = [order.late_cost for item in items for order in item.orders if order.due < arrays.reach and order.late_cost]
    short = [item.shortage_cost * max(item.packers.values()) for item in items if item.shortage_cost]
    charges = arrays.charges[..., 0] if problem.objective == "cost" else arrays.charges[:0]
    costs = problem.costs
    running = costs.changeover_hour + costs.makespan + costs.batch / arrays.typical_hours
    running += float(charges[charges > 0].mean()) / arrays.typical_hours if charges.any() else 0.0
    waste = [base.waste_cost * arrays.bases[base.index].largest for base in problem.bases if base.waste_cost]
    return running or statistics.fmean(late or short or [each / arrays.typical_hours for each in waste] or [1.0])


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
    fill(c, overrun_weight=_OVERRUN * dearest, fault_weight=2 * _OVERRUN * dearest)
    fill(c, late_weight=1.0 if problem.soft_due else c.overrun_weight)
    fill(c, end_weight=guides.end * hour, excess_weight=guides.excess * hour + costs.makespan)
    fill(c, tidy_weight=guides.untidy * hour, target=problem.horizon)
    if start:
        fill(c, has_earlier=1, move_cost=start.change_cost, move_weight=_MOVE_HOURS * min(c.end_weight, 0.02 * hour))
    batch = costs.batch or _BATCH_HOURS * typical * hour
    change = (
        costs.changeover_hour / costs.batch
        if costs.batch and costs.changeover_hour
        else 1 / (_BATCH_CHANGEOVER * typical)
    )
    fill(c, haste=1 / (_BATCH_HOURS * typical), change_score=change, charge_score=c.charge_weight / batch)
    for base in problem.bases:
        record = arrays.bases[base.index]
        record.waste_score = base.waste_cost / batch + 1 / record.largest
