"""The least of each part of a schedule's cost. No two parts count the same thing, so their bounds add up."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ewo_cli.scheduling.bounds.line import LineBound
from ewo_cli.scheduling.bounds.shortage import least_loss, most_made
from ewo_cli.scheduling.bounds.workload import Sequencing, Stage, Vector, Workload
from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.problem import Item


@dataclass(frozen=True)
class CostBounds:
    sunk: float = 0.0  # of what is frozen or history, and counted nowhere else
    lateness: float = 0.0  # of the products that must be made
    shortage: float = 0.0  # with the lateness of the others
    batches: float = 0.0
    mixer_changeovers: float = 0.0
    packer_changeovers: float = 0.0
    makespan: float = 0.0

    @property
    def total(self) -> float:
        return math.fsum(vars(self).values())


def cost_bounds(workload: Workload, lines: Iterable[LineBound], makespan: float) -> CostBounds:
    """Under `lateness` or `cost`."""
    problem = workload.problem
    alone = {item.index: lateness_alone(workload, item) for item in workload.items if item.shortage_cost is None}
    lateness = sum(alone.values()) + sum(
        max(0.0, line.lateness - sum(map(alone.__getitem__, line.jobs))) for line in lines
    )
    if problem.objective == "lateness":
        return CostBounds(problem.sunk_cost, lateness)
    return CostBounds(
        sunk=problem.sunk_cost,
        lateness=lateness,
        shortage=_shortage(workload),
        batches=problem.costs.batch * sum(map(workload.fewest_batches, workload.bases)),
        mixer_changeovers=_changeovers(workload.mixing),
        packer_changeovers=_changeovers(workload.packing),
        makespan=problem.costs.makespan * makespan if problem.costs.makespan else 0.0,
    )


def lateness_alone(workload: Workload, item: Item) -> float:
    orders = (order for order in item.orders if order.due < math.inf and order.late_cost)
    return sum(order.late_cost * max(0.0, workload.time_for(item, order.through) - order.due) for order in orders)


def unmakeable(workload: Workload) -> float:
    """The shortage of the products of which nothing can be packed."""
    return sum((i.shortage_cost or 0.0) * i.demand for i in workload.problem.items if i.index not in workload.item)


def _shortage(workload: Workload) -> float:
    worth = {item: item.shortage_cost for item in workload.items if item.shortage_cost is not None}
    if not worth:
        return unmakeable(workload)
    most = {i: min(i.demand, most_made(workload, i)) if i in worth else i.total for i in workload.items}
    shared = sum(cost * (item.demand - most[item]) for item, cost in worth.items()) + least_loss(workload, most, worth)
    return unmakeable(workload) + max(shared, sum(_short_or_late(workload, *each) for each in worth.items()))


def _short_or_late(workload: Workload, item: Item, shortage_cost: float) -> float:
    """Each unit that cannot be packed by its due time is left out, or makes its order later by its packing time."""
    job = workload.packing.job[item.index]
    rate = max(job.rates.values()) if job.whole else sum(job.rates.values())
    cost = before = 0.0
    for order in item.orders:
        through = min(order.through, item.demand)
        if order.due < math.inf:
            beyond = through - max(before, workload.packing.most_by(job, order.due))
            cost += max(0.0, beyond) * min(shortage_cost, order.late_cost / rate)
        before = through
    return cost


def changeover_costs(sequencing: Sequencing, hour_cost: float) -> tuple[Vector, Matrix]:
    """From the line's last product, and between its jobs. Infinite where that is forbidden."""
    hours, cost = sequencing.unit.transitions.hours, sequencing.unit.transitions.cost

    def priced(hours: Matrix, cost: Matrix) -> Matrix:
        return np.where(hours < np.inf, np.minimum(hours, 1e9) * hour_cost + cost, np.inf)

    first = priced(sequencing.from_last(hours), sequencing.from_last(cost))
    return first, priced(sequencing.between(hours), sequencing.between(cost))


def _changeovers(stage: Stage) -> float:
    """Each job is reached in its cheapest way from another, but for one on each line, which comes first there."""
    problem = stage.problem
    way_in: Vector = np.full(len(problem.items), np.inf)
    as_first, firsts = way_in.copy(), []
    for sequencing in stage.lines.values():
        first, between = changeover_costs(sequencing, problem.costs.changeover_hour)
        np.minimum.at(way_in, sequencing.materials, between.min(axis=0))
        np.minimum.at(as_first, sequencing.materials, first)
        firsts.append((sequencing.materials, first))
    needed = np.zeros(len(way_in), bool)
    needed[[job.index for job in stage.needed]] = True
    way_in = np.where(way_in < np.inf, way_in, as_first)
    way_in[~needed | (way_in == np.inf)] = 0.0
    saved = sum(float((way_in[materials] - first).max(initial=0.0)) for materials, first in firsts)
    return max(0.0, float(way_in.sum()) - min(saved, float(np.sort(way_in)[::-1][: len(firsts)].sum())))
