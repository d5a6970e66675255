"""All that can be proved at once, before any schedule is known."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ewo_cli.scheduling.bounds import line, load
from ewo_cli.scheduling.bounds.costs import CostBounds, cost_bounds
from ewo_cli.scheduling.bounds.limit import MakespanLimit
from ewo_cli.scheduling.bounds.shortage import output_limit
from ewo_cli.scheduling.bounds.workload import Workload
from ewo_cli.scheduling.problem import Item, Problem
from ewo_cli.scheduling.wording import when
from ewo_cli.solvers.deadline import Deadline

# Longer tours are left to `tighter_bounds`, and so are these in a plant with more products in all.
TOUR_PRODUCTS = 40
PLANT_PRODUCTS = 100
TOUR_EFFORT = 0.6  # for all packers together


@dataclass(frozen=True)
class RootBounds:
    objective: float  # an upper limit for `output`, else a lower one
    limits: tuple[MakespanLimit, ...]  # the bottleneck comes first
    ready: dict[int, float]  # by product: the earliest start of its packing
    ends: dict[int, float]  # by product: the earliest end of all its packing
    lines: dict[int, line.LineBound]  # by packer, if it has products to itself
    costs: CostBounds
    workload: Workload

    @property
    def makespan(self) -> float:
        return self.limits[0].hours if self.limits else 0.0

    @property
    def orders(self) -> dict[int, tuple[int, ...]]:
        """By packer: its own products in their best order, or none if that is not known."""
        return {packer: bound.order for packer, bound in self.lines.items()}


def root_bounds(problem: Problem, deadline: Deadline) -> RootBounds:
    workload = Workload(problem)
    ready = {job.index: job.ready for job in workload.packing.jobs}
    ends = {item.index: workload.time_for(item, item.total) for item in workload.items}
    lines = _line_bounds(workload, deadline)
    limits = [
        *(_alone(problem, item, ready[item.index], ends[item.index]) for item in workload.items if item.is_required),
        *(bound.limit for bound in lines.values()),
        *load.packer_limits(workload),
        *load.mixer_limits(workload),
        *load.tank_limits(workload),
        *load.resource_limits(workload),
    ]
    if end := problem.past.makespan:
        limits.append(MakespanLimit(end, f"What is frozen or has begun is packed until {when(problem, end)}"))
    limits.sort(key=lambda limit: -round(limit.hours, 7))
    objective, costs = limits[0].hours if limits else 0.0, CostBounds()
    if problem.objective == "output":
        objective = problem.met + output_limit(workload)
        # No product need be made, so these limit nothing. But the models try the best orders of them all first.
        everything = tuple(replace(item, shortage_cost=None) for item in problem.items)
        lines = _line_bounds(Workload(replace(problem, items=everything)), deadline)
    elif problem.soft_due:
        costs = cost_bounds(workload, lines.values(), objective)
        objective = costs.total
    return RootBounds(objective, tuple(limits), ready, ends, lines, costs, workload)


def _alone(problem: Problem, item: Item, ready: float, end: float) -> MakespanLimit:
    if end == math.inf:
        return MakespanLimit(end, f"No line can get to {item.name} without a forbidden changeover")
    release = f", from its pack_release at {when(problem, ready)}," if 0 < item.pack_release == ready else ""
    return MakespanLimit(end, f"{item.name} alone{release} takes until {when(problem, end)}")


def _line_bounds(workload: Workload, deadline: Deadline) -> dict[int, line.LineBound]:
    tours = [tour for packer in workload.packing.lines if (tour := line.tour_of(workload, packer))]
    searched = [tour.line for tour in tours if line.TABLE_PRODUCTS < len(tour.jobs) <= TOUR_PRODUCTS]
    bounds = {}
    for tour in tours:
        # Without time, only a table of a few products is worth its while.
        if len(tour.jobs) <= (line.TABLE_PRODUCTS // 2 if deadline.expired else line.TABLE_PRODUCTS):
            bounds[tour.line] = line.table_bound(workload, tour)
        elif tour.line in searched and len(workload.items) <= PLANT_PRODUCTS and not deadline.expired:
            bounds[tour.line] = line.searched_bound(workload, tour, deadline, TOUR_EFFORT / len(searched))
        else:
            bounds[tour.line] = line.plain_bound(workload, tour)
    return bounds
