"""The line bound: a packer's own products in their best order, as if it never waited after each is first ready."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ewo_cli.scheduling.bounds.limit import Limit, needs
from ewo_cli.scheduling.instance.calendar import SLIVER
from ewo_cli.scheduling.instance.changeovers import Matrix
from ewo_cli.scheduling.problem import Item, Problem
from ewo_cli.solvers.deadline import Deadline

# Up to so many products, all orders are covered by a table over their subsets. Beyond, CP-SAT finds the best.
TABLE_PRODUCTS = 14
TOUR_PRODUCTS = 150
TOUR_EFFORT = 3.0
TICKS = 3_600_000

Vector = NDArray[np.float64]


@dataclass(frozen=True)
class LineBound:
    limit: Limit
    order: tuple[int, ...]  # the products, in the best order found
    lateness: float


def line_bound(problem: Problem, line: int, ready: dict[int, float], deadline: Deadline) -> LineBound | None:
    """None for a packer that has no product to itself."""
    unit = problem.units[line]
    own = [item for item in problem.active if list(item.packers) == [line]]
    if not own:
        return None
    opening, between = _shortest_changeovers(problem, line, own)
    first = np.maximum(opening, [unit.calendar.open_by(ready[item.index]) for item in own])
    heads = np.array([unit.calendar.open_by(ready[item.index]) for item in own])
    work = np.array([item.total / item.packers[line] for item in own])
    lateness = 0.0
    if len(own) <= TABLE_PRODUCTS:
        ends = _earliest_ends(first, heads, work, between)
        hours, order = float(ends[-1].min()), _best_order(ends, heads, between)
        if problem.objective == "lateness" and hours < math.inf:
            lateness = _least_lateness(problem, line, own, ends)
    else:
        hours, order = _best_tour(first, between, deadline)
        hours += float(work.sum())
    cause = needs(problem, [unit], hours, own)
    if hours == math.inf:
        cause = f"{unit.name} cannot run its products in any order without a forbidden changeover"
    return LineBound(Limit(unit.calendar.end_at(hours), cause), tuple(own[i].index for i in order), lateness)


def _shortest_changeovers(problem: Problem, line: int, own: list[Item]) -> tuple[Vector, Matrix]:
    """From the line's last product and between its own, by way of any product that could come in between."""
    unit = problem.units[line]
    others = [item for item in problem.active if line in item.packers and len(item.packers) > 1]
    indices = [item.index for item in own + others]
    hours = unit.changeover[np.ix_(indices, indices)]
    hours = np.vstack([hours, [unit.hours(unit.last, index) for index in indices]])
    for via in range(len(own) if problem.single_campaign else 0, len(indices)):
        hours = np.minimum(hours, hours[:, via, None] + hours[via])
    return hours[-1, : len(own)], hours[: len(own), : len(own)]


def _subsets_by_size(count: int) -> list[NDArray[np.int64]]:
    sizes = np.bitwise_count(subsets := np.arange(1 << count))
    return [subsets[sizes == size] for size in range(1, count + 1)]


def _earliest_ends(first: Vector, heads: Vector, work: Vector, between: Matrix) -> Matrix:
    """In open hours, for each subset of the products and the one that comes last in it."""
    count = len(work)
    ends = np.full((1 << count, count), np.inf)
    ends[1 << np.arange(count), np.arange(count)] = first + work
    for subsets in _subsets_by_size(count)[1:]:
        for last in range(count):
            holding = subsets[subsets >> last & 1 == 1]
            free = (ends[holding ^ (1 << last)] + between[:, last]).min(axis=1)
            ends[holding, last] = np.maximum(free, heads[last]) + work[last]
    return ends


def _best_order(ends: Matrix, heads: Vector, between: Matrix) -> list[int]:
    order: list[int] = []
    subset = len(ends) - 1
    while subset:
        members = [i for i in range(len(heads)) if subset >> i & 1]
        order.append(min(members, key=lambda i: ends[subset, i] + (between[i, order[-1]] if order else 0.0)))
        subset ^= 1 << order[-1]
    return order[::-1]


def _least_lateness(problem: Problem, line: int, own: list[Item], ends: Matrix) -> float:
    """Whichever products are done by the time that one ends, it ends no sooner than they all can."""
    calendar = problem.units[line].calendar
    if not problem.single_campaign:
        ends = np.repeat(ends.min(axis=1, keepdims=True), len(own), axis=1)
    closings = [calendar.open_by(start) for start, _ in calendar.closed]
    ends = np.minimum(ends, 1e9)
    ends = ends + np.array(calendar.lost)[np.searchsorted(closings, ends - SLIVER)]
    costs = np.maximum(0.0, ends - [item.due for item in own]) * [item.late_cost for item in own]
    least = np.full(len(ends), np.inf)
    least[0] = 0.0
    for subsets in _subsets_by_size(len(own)):
        for last in range(len(own)):
            holding = subsets[subsets >> last & 1 == 1]
            least[holding] = np.minimum(least[holding], least[holding ^ (1 << last)] + costs[holding, last])
    return float(least[-1])


def _best_tour(first: Vector, between: Matrix, deadline: Deadline) -> tuple[float, list[int]]:
    """A limit on the hours before and between the products, and the best order found."""
    count = len(first)
    cheapest_in = (between + np.diag(np.full(count, np.inf))).min(axis=0)
    plain = float(first.min() + np.sort(cheapest_in)[:-1].sum())
    if count > TOUR_PRODUCTS or plain == math.inf or deadline.expired:
        return plain, []

    from ortools.sat.python import cp_model

    from ewo_cli.solvers.cpsat import solve_cp

    model = cp_model.CpModel()
    hours = {(count, b): first[b] for b in range(count)} | {(a, count): 0.0 for a in range(count)}
    hours |= {(a, b): between[a, b] for a in range(count) for b in range(count) if a != b}
    arcs = {arc: model.new_bool_var("") for arc, length in hours.items() if length < math.inf}
    model.add_circuit([(a, b, used) for (a, b), used in arcs.items()])
    ticks = [math.floor(min(hours[arc], 1e6) * TICKS + 1e-6) for arc in arcs]
    model.minimize(cp_model.LinearExpr.weighted_sum(list(arcs.values()), ticks))
    answer = solve_cp(model, deadline, TOUR_EFFORT, linearization_level=2, cp_model_probing_level=0)
    order: list[int] = []
    if value := answer.value:
        following = {a: b for (a, b), used in arcs.items() if value(used)}
        while len(order) < count:
            order.append(following[order[-1] if order else count])
    return max(plain, answer.bound / TICKS), order
