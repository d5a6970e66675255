"""The standings of a two-stage plant, whose schedules get exact times before they count."""

from __future__ import annotations

import math
import time

from ewo_cli.scheduling.bounds.obstacles import MOST_REASONS, product_obstacles, time_obstacles
from ewo_cli.scheduling.bounds.root import RootBounds, root_bounds
from ewo_cli.scheduling.check import Checker
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.standings import Score, Standings
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import retime
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, ignore_progress

# Exact timing gets at least and at most so long, whatever the deadline. Without it, a search's own times stand.
TIMING_SECONDS = (0.5, 5.0)
_TIMING_SECONDS_PER_PACK, _LATE_TIMING_SECONDS = 5e-4, 0.3
_ROOT_BOUNDS_SHARE = 0.4  # of the time, at most


class Incumbent(Standings):
    def __init__(
        self,
        problem: Problem,
        bounds: RootBounds,
        checker: Checker,
        gap: float,
        deadline: Deadline,
        on_progress: OnProgress,
    ) -> None:
        super().__init__(checker, bounds.objective, gap, deadline, on_progress)
        self.problem, self.bounds = problem, bounds
        # Under `lateness`: of the makespan among schedules that are no later than the best.
        self.makespan_bound = bounds.makespan
        self._timing_seconds = _TIMING_SECONDS_PER_PACK * problem.size  # that the last retiming took

    def closes_gap(self, score: Score) -> bool:
        in_time = self.problem.objective != "lateness" or self.near(score[1], self.makespan_bound)
        return self.near(score[0], self.lower_bound) and in_time

    def raise_makespan_bound(self, bound: float) -> None:
        """With a bound on the makespan of all demand."""
        self.makespan_bound = max(self.makespan_bound, bound)
        if self.problem.objective == "makespan" or bound == math.inf:
            self.raise_bound(bound)

    def offer(self, schedule: Schedule, decoded: bool = False) -> bool:
        """Gives it exact times, and keeps it if it is valid and the best. Says whether it is valid."""
        timed = self._retimed(schedule, quick=decoded) if not decoded or self._has_time_to_retime else None
        return (timed is not None and self.offer_as_timed(timed, decoded)) or self.offer_as_timed(schedule, decoded)

    def offer_decoded(self, schedule: Schedule, overrun: float) -> None:
        """It may pass the horizon or hard due times by so many hours, which exact timing may yet save."""
        if overrun < 1e-6 and self.best is None:
            self.offer_as_timed(schedule, decoded=True)
        if overrun < 1e-6 or (self.best is None and overrun < self._overrun and not self.nothing_fits):
            self.offer(schedule, decoded=True)
        if overrun >= 1e-6:
            self.offer_as_nearest(schedule, overrun)

    def offer_what_is_known(self) -> None:
        """Making nothing more may be valid, and so may the earlier schedule, if need be with exact times."""
        self.offer_as_timed(self.problem.past)
        if self.start and not self.offer_as_timed(self.start.schedule):
            known = self.checker.check_part(self.start.schedule)[0]
            if len(known.packs) == len(self.start.schedule.packs):
                self.offer(known)

    def finish(self) -> None:
        """Takes needless waiting and cleanings out of the best, and rounds its quantities, at one objective."""
        wanted = self.best and self.best.decoded and self._has_time_to_retime
        if self.best and wanted and (timed := self._retimed(self.best.schedule, quick=False)):
            scored = self._scored(timed, True)
            if scored and not self.best.beats(scored, 2 if self.start else 1):
                self.best = scored

    @property
    def _has_time_to_retime(self) -> bool:
        """A decoded schedule is valid as it is, so the time limit comes first."""
        return self.deadline.remaining + _LATE_TIMING_SECONDS > self._timing_seconds

    def _retimed(self, schedule: Schedule, quick: bool) -> Schedule | None:
        deadline = Deadline(min(TIMING_SECONDS[1], TIMING_SECONDS[0] + self.deadline.remaining))
        near = self.start.schedule if self.start else None
        began = time.monotonic()
        timed = retime(self.problem, schedule, deadline, near, start=self.start, quick=quick)
        self._timing_seconds = time.monotonic() - began
        return timed


def open_incumbent(
    plant: Plant,
    start: Start | None,
    gap: float,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    overrunning: bool = False,
) -> Incumbent | list[str]:
    """An incumbent with its bounds, or the reasons why there plainly is no schedule, not even an `overrunning` one."""
    checker = Checker(plant, start)
    if start and (broken := checker.check_part(start.frozen)[1]):
        return [f"What is frozen no longer fits the plant: {sentence}" for sentence in broken[:MOST_REASONS]]
    problem = compile_problem(plant, start)
    if reasons := product_obstacles(problem):
        return reasons
    bounds = root_bounds(problem, deadline.share(_ROOT_BOUNDS_SHARE))
    reasons = [] if overrunning else time_obstacles(problem, bounds)
    return reasons or Incumbent(problem, bounds, checker, gap, deadline, on_progress)
