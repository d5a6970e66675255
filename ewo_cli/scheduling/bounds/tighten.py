"""Bounds that take a search of their own, and so are worth trying only once a gap is seen to stay."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ewo_cli.scheduling.bounds import fluid, lagrangian, line
from ewo_cli.scheduling.bounds.assignment import assignment_cost, assignment_limits
from ewo_cli.scheduling.bounds.costs import unmakeable
from ewo_cli.scheduling.bounds.limit import MakespanLimit
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.bounds.shortage import in_whole_batches, most_made
from ewo_cli.scheduling.bounds.weighted import weighted_limit
from ewo_cli.scheduling.bounds.workload import OptionalJob
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.solvers.deadline import Deadline

TOUR_PRODUCTS = 250
MOST_TOURS = 3
TOUR_EFFORT = 3.0  # for all packers together
SOLE_TOUR_EFFORT = 9.0  # Where there is one packer, its tour may settle the whole plant.

Parts = frozenset[str]  # fields of `CostBounds`


@dataclass(frozen=True)
class Tighter:
    objective: float  # an upper limit for `output`, else a lower one
    makespan: float  # 0 under `output`; infinite if there is no schedule
    tours: tuple[tuple[int, ...], ...] = ()  # Each is the best order that was found for a packer's own products.


def tighter_bounds(
    problem: Problem, root: RootBounds, deadline: Deadline, enough: Callable[[], bool], upper: Callable[[], float]
) -> Iterator[Tighter]:
    """Each is better than the one before. `upper` gives the best objective so far, and is infinite without one."""
    relaxations = _Relaxations(root, deadline, enough)
    if root.makespan == math.inf:
        return
    if problem.objective == "output":
        most = root.objective
        for output in relaxations.outputs():
            if output < most:
                yield Tighter(most := output, 0.0)
        return
    best, parts = Tighter(root.objective, root.makespan), {frozenset([k]): v for k, v in vars(root.costs).items()}
    for names, cost in relaxations.costs(upper) if problem.soft_due else ():
        parts[names] = max(cost, parts.get(names, 0.0))
        if (total := _largest_sum(list(parts.items()))) > best.objective:
            yield (best := Tighter(total, math.inf if total == math.inf else best.makespan))
    # Beside an objective that stays open, the makespan matters only if it has a cost or nothing is known to fit.
    is_open = 0 < best.objective < upper() * (1 - 1e-4) < math.inf
    if best.objective == math.inf or (problem.soft_due and is_open and not problem.costs.makespan):
        return
    for limit in relaxations.limits(upper if problem.objective == "makespan" else lambda: math.inf):
        if limit.hours > problem.horizon + TIME_TOLERANCE:
            yield Tighter(math.inf, math.inf)
            return
        parts[frozenset(["makespan"])] = problem.costs.makespan * limit.hours
        objective = _largest_sum(list(parts.items())) if problem.soft_due else limit.hours
        yield Tighter(objective, limit.hours, tuple(relaxations.tours))


def _largest_sum(bounds: list[tuple[Parts, float]]) -> float:
    """Of bounds of which no two count the same part of the cost."""
    if not bounds:
        return 0.0
    (names, cost), *rest = bounds
    apart = [other for other in rest if not other[0] & names]
    return max(cost + _largest_sum(apart), _largest_sum(rest) if len(apart) < len(rest) else 0.0)


def searched_limits(root: RootBounds, deadline: Deadline) -> Iterator[MakespanLimit]:
    """Ever later ones, for a plant whose horizon they may prove too short."""
    return _Relaxations(root, deadline, lambda: False).limits(lambda: math.inf)


class _Relaxations:
    """For each objective, the quick ones come first."""

    def __init__(self, root: RootBounds, deadline: Deadline, enough: Callable[[], bool]) -> None:
        self.root, self.workload, self.problem, self.deadline = root, root.workload, root.workload.problem, deadline
        self.over = lambda: deadline.expired or enough()
        self.makespan = root.makespan
        self.tours: list[tuple[int, ...]] = []

    def outputs(self) -> Iterator[float]:
        workload, met = self.workload, self.problem.met
        if not self.over() and (least := fluid.least_cost(workload, self.deadline)):
            yield met + in_whole_batches(workload, sum(item.demand for item in workload.items) - least.bound)
        optional = {i.index: OptionalJob(min(i.demand, most_made(workload, i)), 1.0) for i in workload.items}
        if (lost := assignment_cost(workload.packing, optional, self.deadline, self.over)) < math.inf:
            yield met + in_whole_batches(workload, sum(each.quantity for each in optional.values()) - lost)

    def costs(self, upper: Callable[[], float]) -> Iterator[tuple[Parts, float]]:
        workload, deadline = self.workload, self.deadline

        def over() -> bool:
            return self.over() or upper() <= self.root.objective + 1e-6

        if not over() and (least := fluid.least_cost(workload, deadline)):
            yield frozenset(["lateness", "shortage", "batches"]), least.bound + self._unmakeable
            for cost in lagrangian.latenesses(workload, self.makespan, least.multipliers, over):
                yield frozenset(["lateness"]), cost
        if self.problem.objective != "cost":
            return
        optional = {
            i.index: OptionalJob(i.demand, i.shortage_cost) for i in workload.items if i.shortage_cost is not None
        }
        cost = assignment_cost(workload.packing, optional, deadline, over)
        yield frozenset(["packer_changeovers", "shortage"]), cost + self._unmakeable
        yield frozenset(["mixer_changeovers"]), assignment_cost(workload.mixing, {}, deadline, over)

    @property
    def _unmakeable(self) -> float:
        return unmakeable(self.workload) if self.problem.objective == "cost" else 0.0

    def limits(self, upper: Callable[[], float]) -> Iterator[MakespanLimit]:
        """`upper` gives a makespan that no limit can pass."""
        for limit in self._limits(upper):
            if limit and limit.hours > self.makespan:
                self.makespan = limit.hours
                yield limit

    def _limits(self, upper: Callable[[], float]) -> Iterator[MakespanLimit | None]:
        workload, deadline, packing = self.workload, self.deadline, self.workload.packing

        def over() -> bool:
            return self.over() or self.makespan >= min(upper() - 1e-6, self.problem.horizon + TIME_TOLERANCE)

        for stage in (packing, workload.mixing):
            yield None if over() else weighted_limit(stage, self.makespan, deadline)
        long = {
            k: bound for k, bound in self.root.lines.items() if line.TABLE_PRODUCTS < len(bound.jobs) <= TOUR_PRODUCTS
        }
        effort = SOLE_TOUR_EFFORT if len(packing.lines) == 1 else TOUR_EFFORT
        for packer in sorted(long, key=lambda packer: -long[packer].limit.hours)[:MOST_TOURS]:
            tour = None if over() else line.tour_of(workload, packer)
            if tour and line.some_end(workload, tour, long[packer].order) > self.makespan + 1e-6:
                found = line.searched_bound(workload, tour, deadline, effort / min(MOST_TOURS, len(long)), over)
                self.tours += [found.order] if found.order else []
                yield found.limit
        yield from assignment_limits(packing, self.makespan, deadline, over)
        if not over():
            yield from lagrangian.makespan_limits(packing, self.makespan, upper(), over)
