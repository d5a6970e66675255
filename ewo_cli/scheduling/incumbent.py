"""The best schedule and bounds so far, shared by all the searches of one run."""

from __future__ import annotations

import math
import threading
import time
from collections import Counter
from dataclasses import dataclass

from ewo_cli.scheduling.bounds.obstacles import MOST_REASONS, product_obstacles, time_obstacles
from ewo_cli.scheduling.bounds.root import RootBounds, root_bounds
from ewo_cli.scheduling.changes import changes
from ewo_cli.scheduling.check import Checker, Report
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.problem.history import rejoined
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import retime
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, StoppedBy, ignore_progress

# The objective as a figure to minimise, then what breaks ties: makespan, changeover hours, cleanings, waiting.
Score = tuple[float, ...]

# Exact timing gets at least and at most so long, whatever the deadline. Without it, a search's own times stand.
TIMING_SECONDS = (0.5, 5.0)
_TIMING_SECONDS_PER_PACK, _LATE_TIMING_SECONDS = 5e-4, 0.3
# A smaller share of the objective, or of the figure that breaks its ties, is no reason to search on.
_REAL_GAIN, _REAL_OVERRUN_GAIN = 5e-4, 0.01
_ROOT_BOUNDS_SHARE = 0.4  # of the time, at most
_SPLIT_DISTANCE = 1.5  # in moved runs


@dataclass(frozen=True)
class Scored:
    schedule: Schedule
    report: Report
    score: Score
    # What decides between two: the objective with the cost of changes, the distance from an earlier schedule, the ties.
    rank: Score
    decoded: bool  # it came from the decoder
    fractional: int  # the products that it fails to pack in whole units, which comes before the rank

    def beats(self, other: Scored, figures: int | None = None) -> bool:
        """By so many of the rank's figures."""
        return better((self.fractional, *self.rank[:figures]), (other.fractional, *other.rank))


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
        self.best: Scored | None = None
        self.lower_bound = self.sign * bounds.objective  # of the score's first figure; infinite if nothing is feasible
        # Under `lateness`: of the makespan among schedules that are no later than the best.
        self.makespan_bound = bounds.makespan
        self.phase = "searching"
        self.exhausted = False  # the search has nothing left to try
        self.start = checker.start
        # While there is no best: the schedule that passes the horizon and the hard due times by least.
        self.nearest: Schedule | None = None
        self._overrun = math.inf
        self._timing_seconds = _TIMING_SECONDS_PER_PACK * problem.size  # that the last retiming took
        self._gains: Counter[int] = Counter()  # by thread
        self._gained: Score = ()
        self._lock = threading.Lock()

    @property
    def gains(self) -> int:
        """How often the best, or else the nearest, has become notably better."""
        with self._lock:
            return self._gains.total()

    def own_gains(self) -> int:
        return self._gains[threading.get_ident()]

    @property
    def is_earlier(self) -> bool:
        """Whether the best is the earlier schedule itself."""
        return self.start is not None and self.best is not None and self.best.schedule is self.start.schedule

    @property
    def bound(self) -> float | None:
        if math.isinf(self.lower_bound):
            return None
        # A bound that only rounding keeps from the best is the best.
        reached = self.best and math.isclose(self.lower_bound, self.best.score[0], rel_tol=1e-9, abs_tol=1e-6)
        return self.sign * (self.best.score[0] if self.best and reached else self.lower_bound) + 0.0

    def near(self, figure: float, bound: float) -> bool:
        return figure < math.inf and figure - bound <= max(self.gap * abs(figure), 1e-6)

    @property
    def objective_proved(self) -> bool:
        return self.best is not None and self.near(self.best.score[0], self.lower_bound)

    def closes_gap(self, score: Score) -> bool:
        in_time = self.problem.objective != "lateness" or self.near(score[1], self.makespan_bound)
        return self.near(score[0], self.lower_bound) and in_time

    @property
    def gap_closed(self) -> bool:
        if self.best is None:
            return self.nothing_fits
        if self.best.fractional:
            return False
        if self.start:
            return self.objective_proved and self.best.rank[1] == 0
        return self.closes_gap(self.best.score)

    @property
    def over(self) -> bool:
        return self.gap_closed or self.deadline.expired

    @property
    def stopped_by(self) -> StoppedBy:
        if self.gap_closed:
            return "gap"
        if self.deadline.interrupted:
            return "signal"
        return "finished" if self.exhausted else "time"

    @property
    def nothing_fits(self) -> bool:
        """Whether it is proved that there is no schedule."""
        return self.lower_bound == math.inf

    def announce(self, phase: str | None = None) -> None:
        self.phase = phase or self.phase
        self.on_progress(Progress(self.phase, self.best.report.objective if self.best else None, self.bound))

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            if bound > self.lower_bound and not (bound == math.inf and self.best):
                self.lower_bound = bound
                self.announce()

    def raise_makespan_bound(self, bound: float) -> None:
        """With a bound on the makespan of all demand."""
        self.makespan_bound = max(self.makespan_bound, bound)
        if self.problem.objective == "makespan" or bound == math.inf:
            self.raise_bound(bound)

    def offer(self, schedule: Schedule, decoded: bool = False) -> bool:
        """Gives it exact times, and keeps it if it is valid and the best. Says whether it is valid."""
        timed = self._retimed(schedule, quick=decoded) if not decoded or self._has_time_to_retime else None
        is_valid = timed is not None and self.offer_as_timed(timed, decoded)
        if is_valid and not (self.best and self.best.fractional):
            return True
        return self.offer_as_timed(schedule, decoded) or is_valid

    def offer_decoded(self, schedule: Schedule, overrun: float) -> None:
        """It may pass the horizon or hard due times by so many hours, which exact timing may yet save."""
        if overrun < 1e-6 and self.best is None:
            self.offer_as_timed(schedule, decoded=True)
        if overrun < 1e-6 or (self.best is None and overrun < self._overrun and not self.nothing_fits):
            self.offer(schedule, decoded=True)
        with self._lock:
            if self.best is None and 1e-6 <= overrun < self._overrun:
                self._gains[threading.get_ident()] += overrun < self._overrun * (1 - _REAL_OVERRUN_GAIN)
                self.nearest, self._overrun = schedule, overrun

    def offer_what_is_known(self) -> None:
        """Making nothing more may be valid, and so may the earlier schedule, if need be with exact times."""
        if self.offer_as_timed(self.problem.past) and self.problem.fractional(self.problem.past):
            self.offer(self.problem.past)
        if self.start and not (self.offer_as_timed(self.start.schedule) and self.best and not self.best.fractional):
            known = self.checker.check_part(self.start.schedule)[0]
            if len(known.packs) == len(self.start.schedule.packs):
                self.offer(known)

    def offer_as_timed(self, schedule: Schedule, decoded: bool = False) -> bool:
        scored = self._scored(schedule, decoded)
        with self._lock:
            if scored and (self.best is None or scored.beats(self.best)):
                figures = scored.rank[: 2 if self.near(scored.score[0], self.lower_bound) else 1]
                if not self._gained or any(
                    a < b - _REAL_GAIN * abs(b) for a, b in zip(figures, self._gained, strict=False)
                ):
                    self._gains[threading.get_ident()] += 1
                    self._gained = scored.rank
                self.best = scored
                self.announce()
        return scored is not None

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

    def _scored(self, schedule: Schedule, decoded: bool) -> Scored | None:
        schedule = rejoined(self.problem, schedule)
        report = self.checker.check(schedule)
        if report.broken:
            return None
        objective, cleanings = self.sign * report.objective, len(schedule.cleanings)
        score = (objective, report.makespan, report.changeover_hours, cleanings, report.waiting_hours)
        runs = sum(map(len, schedule.runs().values()))
        ties = (report.makespan, report.waste, report.changeover_hours, runs, len(schedule.batches), *score[3:])
        fractional = len(self.problem.fractional(schedule))
        if self.start is None:
            return Scored(schedule, report, score, (objective, *ties), decoded, fractional)
        moves = changes(self.start.schedule, schedule)
        # A split is no move by the summary's count, but upsets the floor at least as much.
        splits = _split_or_joined(self.start.schedule, schedule)
        charged = objective + self.start.change_cost * (moves.moved_runs + splits)
        rank = (charged, moves.moved_runs + _SPLIT_DISTANCE * splits, moves.slid_hours, *ties)
        return Scored(schedule, report, score, rank, decoded, fractional)


def _split_or_joined(earlier: Schedule, schedule: Schedule) -> int:
    old, new = (Counter(run.product for runs in each.runs().values() for run in runs) for each in (earlier, schedule))
    return sum(abs(old[product] - new[product]) for product in old.keys() & new.keys())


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
