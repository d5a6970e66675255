"""Exact times and quantities for a schedule whose sequences are chosen, by a linear program."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import tidy
from ewo_cli.scheduling.timing.goals import Timing, solve
from ewo_cli.scheduling.timing.tasks import Timetable, timetable_of
from ewo_cli.scheduling.timing.variables import LEAST_SHARE
from ewo_cli.solvers.deadline import Deadline

__all__ = ["LEAST_SHARE", "retime"]

MOST_REPEATS = 3
_SIMPLIFICATIONS: tuple[Callable[[Timetable], Timetable], ...] = (
    tidy.with_packs_joined,
    partial(tidy.with_fewest_cleanings, keep_runs=True),
    tidy.with_fewest_cleanings,
)


def retime(
    problem: Problem,
    schedule: Schedule,
    deadline: Deadline,
    near: Schedule | None = None,
    *,
    start: Start | None = None,
    quick: bool = False,
) -> Schedule | None:
    """Keeps a schedule's discrete choices, and minimises in turn: the objective, the sliding of its runs from those
    of `near`, the makespan, the change of quantities, and waiting. `quick` stops after the makespan.

    The schedule includes `problem.past`, and `start` is the one that the problem was compiled with. Its times may be
    rough. None if no times fit, or the deadline comes first. The result has yet to pass the check.
    """

    def timed(table: Timetable) -> Timing | None:
        return _timed(table, near, quick, deadline)

    best = timed(timetable_of(problem, schedule, start))
    if best is None or quick:
        return best.table.schedule() if best else None
    for _ in range(MOST_REPEATS):
        before = best
        for simplify in _SIMPLIFICATIONS:
            simpler = simplify(best.table)
            if len(simpler.tasks) < len(best.table.tasks) and (again := timed(simpler)) and _as_good(again, best):
                best = again
        if _choices_follow_times(best.table) and (again := timed(best.table)) and not _as_good(best, again):
            best = again
        if best is before:
            break
    table = tidy.mixed_late(best.table)
    if table is not best.table and (again := timed(table)) and _as_good(again, best):
        table = tidy.mixed_late(again.table)
    return tidy.with_packs_joined(tidy.with_fewest_cleanings(table, keep_runs=True), across_waits=False).schedule()


def _timed(table: Timetable, near: Schedule | None, quick: bool, deadline: Deadline) -> Timing | None:
    """Drops what shrinks to nothing. Where the rest is then worse off, it keeps a little of everything."""
    problem = table.context.problem
    resizes = not problem.full_tanks or problem.only_packs
    best = solve(table, tidy.skippable(table) if resizes else set(), near, quick, deadline)
    if best is None or len((rest := tidy.without_empties(best.table)).tasks) == len(table.tasks):
        return best
    again = _timed(rest, near, quick, deadline)
    if again and _as_good(again, best):
        return again
    whole = solve(table, set(), near, quick, deadline)
    return again if again and (whole is None or _as_good(again, whole)) else whole


def _choices_follow_times(table: Timetable) -> bool:
    """Whether new times may have changed who hands on a resource, which packs fill an order, or a pack's window."""
    problem = table.context.problem
    if problem.resources or any(len(item.orders) > 1 for item in problem.items):
        return True
    closings = [{start for start, _ in unit.calendar.closed} for unit in problem.units]
    return any(task.kind == "pack" and task.end in closings[task.line] for task in table.tasks)


def _as_good(one: Timing, other: Timing) -> bool:
    for a, b in zip(one.figures, other.figures, strict=True):
        if not math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-7):
            return a < b
    return True
