"""Exact times and quantities for a schedule whose sequences are chosen, by a linear program."""

from __future__ import annotations

import math

from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import tidy
from ewo_cli.scheduling.timing.goals import Solved, solve
from ewo_cli.scheduling.timing.tasks import Timetable, timetable_of
from ewo_cli.scheduling.timing.variables import LEAST_SHARE
from ewo_cli.solvers.deadline import Deadline

__all__ = ["LEAST_SHARE", "retime"]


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

    def timed(table: Timetable) -> Solved | None:
        return _timed(table, near, quick, deadline)

    best = timed(timetable_of(problem, schedule, start))
    if best is None or quick:
        return best.table.schedule() if best else None
    for simplify in (tidy.without_idle_batches, tidy.with_packs_joined, tidy.with_fewest_cleanings):
        simpler = simplify(best.table)
        if len(simpler.tasks) < len(best.table.tasks) and (again := timed(simpler)) and _as_good(again, best):
            best = again
    table = tidy.mixed_late(best.table)
    if table is not best.table and (again := timed(table)) and _as_good(again, best):
        table = tidy.mixed_late(again.table)
    return tidy.with_packs_joined(tidy.with_fewest_cleanings(table, keep_runs=True), across_waits=False).schedule()


def _timed(table: Timetable, near: Schedule | None, quick: bool, deadline: Deadline) -> Solved | None:
    """Drops what shrinks to nothing. Where the rest is then worse off, it keeps a little of everything."""
    problem = table.context.problem
    resizes = not problem.full_tanks or problem.only_packs or any(base.shared for base in problem.bases)
    best = solve(table, tidy.skippable(table) if resizes else set(), near, quick, deadline)
    if best is None or len((rest := tidy.without_empty_packs(best.table)).tasks) == len(table.tasks):
        return best
    again = _timed(rest, near, quick, deadline)
    if again and _as_good(again, best):
        return again
    whole = solve(table, set(), near, quick, deadline)
    return again if again and (whole is None or _as_good(again, whole)) else whole


def _as_good(one: Solved, other: Solved) -> bool:
    for a, b in zip(one.figures, other.figures, strict=True):
        if not math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-7):
            return a < b
    return True
