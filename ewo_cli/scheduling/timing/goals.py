"""Solves one linear program for its goals, in order of importance."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.timing import rounding
from ewo_cli.scheduling.timing.linear import Terms, Value, constant
from ewo_cli.scheduling.timing.orders import meet_demand
from ewo_cli.scheduling.timing.rules import RULES, sequences_are_allowed
from ewo_cli.scheduling.timing.tasks import Timetable
from ewo_cli.scheduling.timing.variables import Variables
from ewo_cli.solvers.deadline import Deadline

# Beside an hour that a batch waits in its tank: an hour that a packer waits within a run, and an hour's later start.
RUN_GAP_WEIGHT = 0.1
EARLINESS_WEIGHT = 0.001


@dataclass(frozen=True)
class Timing:
    table: Timetable
    figures: tuple[float, ...]  # the objective, any sliding, and the makespan


def solve(
    table: Timetable, may_vanish: set[int], near: Schedule | None, quick: bool, deadline: Deadline
) -> Timing | None:
    """None if no times fit, or the deadline comes before the objective is reached."""
    if not sequences_are_allowed(table):
        return None
    v = Variables(table, may_vanish)
    for rule in RULES:
        if deadline.expired:
            return None
        rule(v)
    makespan = _makespan(v)
    objective = _objective(v, makespan)
    ties = [*([_sliding(v, near)] if near else []), [(1.0, makespan)]]
    resizing = [] if quick else _resizing(v)
    if (solver := v.program.solver()) is None:
        return None
    if (reached := solver.minimise(objective, deadline)) is None:
        return None
    best_objective = solver.face
    figures = [reached, *(math.inf if (f := solver.minimise(tie, deadline)) is None else f for tie in ties)]
    # Half a case is worse than a slightly later end. Half a kilogram from a tank is not.
    face = best_objective if v.problem.only_packs else solver.face
    solver.minimise(resizing, deadline)
    if not quick and not rounding.are_whole(solver, sizes := rounding.countable(v)):
        given = max(task.end for task in table.tasks if task.kind == "pack")
        solver.restore(face)
        solver.narrow([(makespan, 0.0, max(given, solver[makespan]))], deadline)
        rounding.for_free(solver, sizes, deadline.share(0.5))
        for goal in (*ties, resizing):
            solver.minimise(goal, deadline)
    if not quick:
        solver.minimise(_waiting(v), deadline)
    return Timing(v.found(solver), tuple(figures))


def _makespan(v: Variables) -> Value:
    makespan = v.program.variable(v.problem.past.makespan)
    for line, gaps in v.table.gaps.items():
        if not v.problem.units[line].mixes and (last := gaps[-1].before) is not None:
            v.program.apart(v.of[last].end, makespan)
    return makespan


def _objective(v: Variables, makespan: Value) -> Terms:
    problem, table = v.problem, v.table
    cost = [term for item in problem.items for term in meet_demand(v, item)]
    if problem.objective == "makespan":
        return [(1.0, makespan)]
    if problem.objective == "cost":
        cost += [(problem.costs.makespan, makespan), (1.0, constant(_cost_of_sequences(table)))]
    return cost


def _cost_of_sequences(table: Timetable) -> float:
    problem = table.context.problem
    cost = problem.costs.batch * len(table.mixes)
    for line, gaps in table.gaps.items():
        unit = problem.units[line]
        for gap in gaps:
            before = table.material_before(unit, gap)
            if before is not None and gap.after is not None and not table.is_past(gap):
                pair = before, table.tasks[gap.after].material
                cost += unit.transitions.cost[pair] + problem.costs.changeover_hour * unit.changeover[pair]
    return float(cost)


def _sliding(v: Variables, near: Schedule) -> Terms:
    """A product's runs on a packer pair off with the earlier ones in order, or with the nearest if numbers differ."""
    earlier, runs = defaultdict(list), defaultdict(list)
    for run in (run for own in near.runs().values() for run in own):
        earlier[run.packer, run.product].append(run.start)
    for line, gaps in v.table.gaps.items():
        for gap in gaps if not v.problem.units[line].mixes else ():
            if gap.after is not None and not v.table.is_in_run(gap):
                product = v.context.items[v.table.tasks[gap.after].material].name
                runs[v.problem.units[line].name, product].append(gap.after)
    terms: Terms = []
    for key, firsts in runs.items():
        starts = earlier[key]
        if starts and len(starts) != len(firsts):
            starts = [min((abs(start - v.table.tasks[k].start), start) for start in starts)[1] for k in firsts]
        for k, start in zip(firsts, starts, strict=False):
            terms += v.program.distance(v.of[k].start, start)
    return terms


def _resizing(v: Variables) -> Terms:
    """How far the packs are from their given quantities."""
    return [
        (weight / timed.quantity.scale, value)
        for task, timed in zip(v.table.tasks, v.of, strict=True)
        if task.kind == "pack" and timed.quantity.column >= 0
        for weight, value in v.program.distance(timed.quantity, task.quantity)
    ]


def _waiting(v: Variables) -> Terms:
    """With no batch larger than it need be, and with cleanings late."""
    table, terms = v.table, []
    for batch, k in table.mixes.items():
        if packs := table.draws[batch]:
            first = min(packs, key=lambda pack: table.tasks[pack].start)
            terms += [(1.0, v.of[first].start), (-1.0, v.of[k].end)]
        if (size := v.of[k].quantity).column >= 0:
            terms.append((1 / size.scale, size))
    for gaps in table.gaps.values():
        for gap in gaps:
            terms += [(-EARLINESS_WEIGHT / 100, v.of[k].start) for k in gap.cleanings]
            if gap.after is not None and table.tasks[gap.after].kind == "pack":
                terms.append((EARLINESS_WEIGHT, v.of[gap.after].start))
                if gap.before is not None and table.is_in_run(gap):
                    terms += [(RUN_GAP_WEIGHT, v.open_start(gap.after)), (-RUN_GAP_WEIGHT, v.open_end(gap.before))]
    return terms
