"""A bound for packers that share products: the best way to divide and order whole campaigns, mixers and tanks aside."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from ortools.sat.python import cp_model

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.limit import NAMES_SHOWN, Limit
from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.bounds.workload import pools
from ewo_cli.scheduling.problem import Item, Problem
from ewo_cli.solvers.cpsat import solve_cp
from ewo_cli.solvers.deadline import Deadline

MAX_ARCS = 1_500
EFFORT = 2.0  # for all pools together
TICKS = 3_600_000


def assignment_bound(problem: Problem, bounds: RootBounds, deadline: Deadline, enough: Callable[[], bool]) -> float:
    """Of the makespan of all demand. It takes a search, so it is worth trying only once a gap is seen to stay."""
    return max([bounds.makespan, *(limit.hours for limit in assignment_limits(bounds, deadline, enough))])


def assignment_limits(bounds: RootBounds, deadline: Deadline, enough: Callable[[], bool]) -> Iterator[Limit]:
    """One for each set of packers that raises the bound."""
    problem = bounds.workload.problem
    if any(not job.needed for job in bounds.workload.packing.jobs):
        return
    shared = [pool for pool in pools([frozenset(item.packers) for item in problem.active]) if len(pool) > 1]
    linked = [pool for pool in shared if not any(pool < other for other in shared)] if problem.single_campaign else []
    bound = bounds.makespan
    for pool in linked:
        items = {line: [item for item in problem.active if line in item.packers] for line in sorted(pool)}
        if sum(len(own) ** 2 for own in items.values()) <= MAX_ARCS and not (deadline.expired or enough()):
            model = _model(problem, bounds, items, bound)
            answer = solve_cp(model, deadline, EFFORT / len(linked), enough=enough, linearization_level=2)
            if answer.bound / TICKS > bound:
                bound = answer.bound / TICKS
                yield Limit(bound, _cause(problem, items))


def _cause(problem: Problem, items: dict[int, list[Item]]) -> str:
    packers = listed((problem.units[line].name for line in items), NAMES_SHOWN)
    return f"{packers} have too much to pack, however they share their products in unbroken runs (single_campaign)"


def _down(hours: float) -> int:
    return math.floor(min(hours, 1e6) * TICKS + 1e-6)


def _model(problem: Problem, bounds: RootBounds, items: dict[int, list[Item]], known: float) -> cp_model.CpModel:
    model = cp_model.CpModel()
    makespan = model.new_int_var(_down(known), _down(problem.horizon) + 1, "")
    packs = {(item, line): model.new_bool_var("") for line, own in items.items() for item in own}
    for item in dict.fromkeys(item for item, _ in packs):
        model.add_exactly_one(packs[item, line] for line in item.packers)
    for line, own in items.items():
        unit, depot, idle = problem.units[line], len(own), model.new_bool_var("")
        arcs: list[tuple[int, int, cp_model.LiteralT]] = [(depot, depot, idle)]
        ticks = []
        for b, after in enumerate(own):
            model.add_implication(idle, ~packs[after, line])
            arcs += [(b, b, ~packs[after, line]), (b, depot, model.new_bool_var(""))]
            ticks.append(_down(after.total / after.packers[line]) * packs[after, line])
            first = max(unit.hours(unit.last, after.index), unit.calendar.open_by(bounds.ready[after.index]))
            ways_in = {a: unit.hours(before.index, after.index) for a, before in enumerate(own) if a != b}
            for a, hours in (ways_in | {depot: first}).items():
                if hours < math.inf:
                    arcs.append((a, b, follows := model.new_bool_var("")))
                    ticks.append(_down(hours) * follows)
        model.add_circuit(arcs)
        worked, paused = model.new_int_var(0, _down(problem.horizon) + 1, ""), []
        model.add(worked == sum(ticks))
        for closes, opens in unit.calendar.closed:
            passes = model.new_bool_var("")
            model.add(worked <= _down(unit.calendar.open_by(closes)) + 1).only_enforce_if(~passes)
            paused.append(_down(opens - closes) * passes)
        model.add(makespan >= worked + sum(paused))
    model.minimize(makespan)
    return model
