"""The best schedule and bound so far, shared by all the searches of one run."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from ewo_cli.scheduling.changes import changes, packers_of
from ewo_cli.scheduling.check import Checker, Report
from ewo_cli.scheduling.instance.calendar import Calendar, calendars
from ewo_cli.scheduling.problem.history import rejoined
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, StoppedBy

# The objective as a figure to minimise, then what breaks ties: makespan, changeover hours, cleanings, waiting.
Score = tuple[float, ...]

# A smaller share of the objective, or of the figure that breaks its ties, is no reason to search on.
_REAL_GAIN, _REAL_OVERRUN_GAIN = 5e-4, 0.01
_SPLIT_DISTANCE = 1.5  # in moved runs


@dataclass(frozen=True)
class Scored:
    schedule: Schedule
    report: Report
    score: Score
    # What decides between two: the objective with the cost of changes, the distance from an earlier schedule, the ties.
    rank: Score
    decoded: bool  # it came from the decoder

    def beats(self, other: Scored, figures: int | None = None) -> bool:
        """By so many of the rank's figures."""
        return better(self.rank[:figures], other.rank)


def better(one: Score, other: Score) -> bool:
    for a, b in zip(one, other, strict=False):
        if not math.isclose(a, b, rel_tol=1e-8, abs_tol=1e-6):
            return a < b
    return False


class Standings:
    """Only a schedule that passes the check can be the best."""

    def __init__(self, checker: Checker, bound: float, gap: float, deadline: Deadline, on_progress: OnProgress) -> None:
        self.checker, self.start, self.gap, self.deadline = checker, checker.start, gap, deadline
        self.on_progress = on_progress
        self.sign = -1 if checker.plant.objective == "output" else 1
        self._packers = packers_of(checker.plant)
        self.best: Scored | None = None
        self.lower_bound = self.sign * bound  # of the score's first figure; infinite if nothing is feasible
        self.phase = "searching"
        self.exhausted = False  # the search has nothing left to try
        # While there is no best: the schedule that passes the horizon and the hard due times by least.
        self.nearest: Schedule | None = None
        self._overrun = math.inf
        self._gains: Counter[int] = Counter()  # by thread
        self._gained: Score = ()
        self._lock = threading.Lock()

    @cached_property
    def _calendars(self) -> Mapping[str, Calendar]:
        return calendars(self.checker.plant)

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
        return self.near(score[0], self.lower_bound)

    @property
    def gap_closed(self) -> bool:
        if self.best is None:
            return self.nothing_fits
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

    def offer_as_nearest(self, schedule: Schedule, overrun: float) -> None:
        """It passes the horizon or hard due times by so many hours."""
        with self._lock:
            if self.best is None and overrun < self._overrun:
                self._gains[threading.get_ident()] += overrun < self._overrun * (1 - _REAL_OVERRUN_GAIN)
                self.nearest, self._overrun = schedule, overrun

    def _scored(self, schedule: Schedule, decoded: bool) -> Scored | None:
        if self.start and self.start.now is not None:
            schedule = rejoined(self.checker.plant, self.start, self._calendars, schedule)
        report = self.checker.check(schedule)
        if report.broken:
            return None
        objective, cleanings = self.sign * report.objective, len(schedule.cleanings)
        score = (objective, report.makespan, report.changeover_hours, cleanings, report.waiting_hours)
        runs = sum(map(len, schedule.runs(self._packers).values()))
        ties = (report.makespan, report.waste, report.changeover_hours, runs, len(schedule.batches), *score[3:])
        if self.start is None:
            return Scored(schedule, report, score, (objective, *ties), decoded)
        moves = changes(self.start.schedule, schedule, self._packers)
        # A split is no move by the summary's count, but upsets the floor at least as much.
        splits = _split_or_joined(self.start.schedule, schedule)
        charged = objective + self.start.change_cost * (moves.moved_runs + splits)
        rank = (charged, moves.moved_runs + _SPLIT_DISTANCE * splits, moves.slid_hours, *ties)
        return Scored(schedule, report, score, rank, decoded)


def _split_or_joined(earlier: Schedule, schedule: Schedule) -> int:
    old, new = (Counter(run.product for runs in each.runs().values() for run in runs) for each in (earlier, schedule))
    return sum(abs(old[product] - new[product]) for product in old.keys() & new.keys())
