"""Bounds that take a search of their own, and so are worth trying only once a gap is seen to stay."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ewo_cli.scheduling.bounds import line
from ewo_cli.scheduling.bounds.assignment import assignment_limits
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.problem import Problem
from ewo_cli.solvers.deadline import Deadline

TOUR_PRODUCTS = 250
TOUR_EFFORT = 3.0  # for all packers together


@dataclass(frozen=True)
class Tighter:
    objective: float  # an upper limit for `output`, else a lower one
    makespan: float  # 0 under `output`; infinite if there is no schedule


def tighter_bounds(
    problem: Problem, root: RootBounds, deadline: Deadline, enough: Callable[[], bool], upper: Callable[[], float]
) -> Iterator[Tighter]:
    """Each is better than the one before. `upper` gives the best objective so far, and is infinite without one."""
    if problem.objective == "output":
        return
    best = root.makespan
    for makespan in _makespans(problem, root, deadline, enough):
        if makespan > best:
            best, costs = makespan, root.costs
            if problem.costs.makespan:
                costs = replace(costs, makespan=problem.costs.makespan * best)
            yield Tighter(costs.total if problem.soft_due else best, best)


def _makespans(problem: Problem, root: RootBounds, deadline: Deadline, enough: Callable[[], bool]) -> Iterator[float]:
    unordered = [k for k, bound in root.lines.items() if not bound.order and len(bound.jobs) <= TOUR_PRODUCTS]
    for packer in unordered:
        if not (deadline.expired or enough()) and (tour := line.tour_of(root.workload, packer)):
            yield line.searched_bound(root.workload, tour, deadline, TOUR_EFFORT / len(unordered), enough).limit.hours
    yield from (limit.hours for limit in assignment_limits(root, deadline, enough))
