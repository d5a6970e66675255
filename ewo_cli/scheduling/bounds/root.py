"""All that can be proved before any search."""

from __future__ import annotations

from dataclasses import dataclass

from ewo_cli.scheduling.bounds import load
from ewo_cli.scheduling.bounds.limit import Limit, in_hours, ready_times
from ewo_cli.scheduling.bounds.line import line_bound
from ewo_cli.scheduling.problem import Problem
from ewo_cli.solvers.deadline import Deadline


@dataclass(frozen=True)
class RootBounds:
    objective: float  # an upper limit for `output`, else a lower one
    limits: tuple[Limit, ...]  # on the makespan of all demand; the bottleneck comes first
    ready: dict[int, float]  # by product: the earliest start of its packing
    ends: dict[int, float]  # by product: the earliest end of all its packing
    orders: dict[int, tuple[int, ...]]  # by packer: its own products in their best order

    @property
    def makespan(self) -> float:
        return self.limits[0].hours if self.limits else 0.0


def root_bounds(problem: Problem, deadline: Deadline) -> RootBounds:
    """Every product with something to pack must have a packer."""
    ready = ready_times(problem)
    ends = {item.index: load.product_end(problem, item, ready[item.index]) for item in problem.active}
    packers = [line for line, unit in enumerate(problem.units) if not unit.mixes]
    lines = {line: bound for line in packers if (bound := line_bound(problem, line, ready, deadline))}
    limits = [
        *(
            Limit(ends[i.index], f"{i.name} alone takes until hour {in_hours(ends[i.index])[:-2]}")
            for i in problem.active
        ),
        *(bound.limit for bound in lines.values()),
        *load.packer_limits(problem, ready),
        *load.mixer_limits(problem),
        *load.tank_limits(problem),
    ]
    limits.sort(key=lambda limit: -round(limit.hours, 7))
    if problem.objective == "output":
        objective = load.output_limit(problem, ready)
    elif problem.objective == "lateness":
        alone = {item.index: item.late_cost * max(0.0, ends[item.index] - item.due) for item in problem.active}
        objective = sum(alone[item.index] for item in problem.active if len(item.packers) > 1)
        for line, bound in lines.items():
            objective += max(bound.lateness, sum(alone[i.index] for i in problem.active if list(i.packers) == [line]))
    else:
        objective = limits[0].hours if limits else 0.0
    return RootBounds(objective, tuple(limits), ready, ends, {line: bound.order for line, bound in lines.items()})
