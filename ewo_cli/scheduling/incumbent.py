"""The best schedule and bounds so far, shared by all the searches of one run."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass

from ewo_cli.scheduling.bounds.root import RootBounds, root_bounds
from ewo_cli.scheduling.check import Checker, Report
from ewo_cli.scheduling.compile import compile_problem
from ewo_cli.scheduling.explain.obstacles import MOST_REASONS, product_obstacles, time_obstacles
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import retime
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, ignore_progress

# The objective as a figure to minimise, then what breaks ties: makespan, changeover hours, cleanings, waiting.
Score = tuple[float, ...]

# Exact timing gets at least and at most so long, whatever the deadline. Without it, a search's own times stand.
TIMING_SECONDS = (0.5, 5.0)


@dataclass(frozen=True)
class Entry:
    schedule: Schedule
    report: Report
    score: Score


def better(one: Score, other: Score) -> bool:
    for a, b in zip(one, other, strict=False):
        if not math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-6):
            return a < b
    return False


class Incumbent:
    def __init__(
        self,
        problem: Problem,
        bounds: RootBounds,
        checker: Checker,
        gap: float,
        deadline: Deadline,
        on_progress: OnProgress,
    ) -> None:
        self.problem, self.bounds, self.checker, self.gap, self.deadline = problem, bounds, checker, gap, deadline
        self.on_progress = on_progress
        self.sign = -1 if problem.objective == "output" else 1
        self.best: Entry | None = None
        self.lower_bound = self.sign * bounds.objective  # of the score's first figure; infinite if nothing is feasible
        # Under `lateness`: of the makespan among schedules that are no later than the best.
        self.makespan_bound = 0.0 if problem.objective == "output" else bounds.makespan
        self.phase = "searching"
        self.exhausted = False  # the search has nothing left to try
        self._lock = threading.Lock()

    @property
    def bound(self) -> float | None:
        if math.isinf(self.lower_bound):
            return None
        # A floor that only rounding keeps from the best is the best.
        reached = self.best and math.isclose(self.lower_bound, self.best.score[0], rel_tol=1e-9, abs_tol=1e-6)
        return self.sign * (self.best.score[0] if self.best and reached else self.lower_bound) + 0.0

    def near(self, figure: float, floor: float) -> bool:
        return figure < math.inf and figure - floor <= max(self.gap * abs(figure), 1e-6)

    @property
    def objective_settled(self) -> bool:
        return self.best is not None and self.near(self.best.score[0], self.lower_bound)

    def settles(self, score: Score) -> bool:
        in_time = self.problem.objective != "lateness" or self.near(score[1], self.makespan_bound)
        return self.near(score[0], self.lower_bound) and in_time

    @property
    def settled(self) -> bool:
        return self.lower_bound == math.inf or (self.best is not None and self.settles(self.best.score))

    @property
    def over(self) -> bool:
        return self.settled or self.deadline.expired

    def announce(self, phase: str | None = None) -> None:
        self.phase = phase or self.phase
        self.on_progress(Progress(self.phase, self.best.report.objective if self.best else None, self.bound))

    def raise_bound(self, floor: float) -> None:
        with self._lock:
            if floor > self.lower_bound and not (floor == math.inf and self.best):
                self.lower_bound = floor
                self.announce()

    def raise_makespan_bound(self, floor: float) -> None:
        """With a bound on the makespan of all demand."""
        self.makespan_bound = max(self.makespan_bound, floor)
        if self.problem.objective == "makespan" or floor == math.inf:
            self.raise_bound(floor)

    def offer(self, schedule: Schedule) -> bool:
        """Gives it exact times, and keeps it if it is valid and the best. Says whether it is valid."""
        deadline = Deadline(min(TIMING_SECONDS[1], TIMING_SECONDS[0] + self.deadline.remaining))
        timed = retime(self.problem, schedule, deadline, start=self.checker.start)
        return (timed is not None and self.offer_as_timed(timed)) or self.offer_as_timed(schedule)

    def offer_as_timed(self, schedule: Schedule) -> bool:
        report = self.checker.check(schedule)
        if report.broken:
            return False
        tidiness = (report.changeover_hours, len(schedule.cleanings), report.waiting_hours)
        score = (self.sign * report.objective, report.makespan, *tidiness)
        with self._lock:
            if self.best is None or better(score, self.best.score):
                self.best = Entry(schedule, report, score)
                self.announce()
        return True


def open_incumbent(
    plant: Plant, start: Start | None, gap: float, deadline: Deadline, on_progress: OnProgress = ignore_progress
) -> Incumbent | list[str]:
    """A incumbent with the bounds on it, or the reasons why there plainly is no schedule."""
    checker = Checker(plant, start)
    if start and (broken := checker.check_part(start.frozen)[1]):
        return [f"What is frozen no longer fits the plant: {sentence}" for sentence in broken[:MOST_REASONS]]
    problem = compile_problem(plant, start)
    if reasons := product_obstacles(problem):
        return reasons
    bounds = root_bounds(problem, deadline.share(0.4))
    return time_obstacles(problem, bounds) or Incumbent(problem, bounds, checker, gap, deadline, on_progress)
