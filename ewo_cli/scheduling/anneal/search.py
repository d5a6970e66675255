"""The annealer's rounds: each heats the schedule, cools it, and offers the best valid one that it met."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.anneal.kernel import anneal
from ewo_cli.scheduling.anneal.state import TINY
from ewo_cli.scheduling.anneal.transfer import back_to_best, best_placements, load
from ewo_cli.scheduling.anneal.workspace import Workspace
from ewo_cli.scheduling.incumbent import Incumbent, better
from ewo_cli.scheduling.placements import Placement, as_placements, as_schedule
from ewo_cli.solvers.deadline import Deadline

# Work is counted in moves on the mixers' routes, so that a run repeats. About so many take a second.
WORK_PER_SECOND = 3_000_000
_SLICE = 30_000  # between two looks at the clock
_LEAST_SLICES = 50
# Of the time left. Until a round has used this much, the clock has no say in it, or no two runs would be alike.
_UNHURRIED_SHARE = 0.05


@dataclass(frozen=True)
class Cooling:
    """Temperatures are in typical batches' hours; weights are per hour, against an hour of makespan."""

    hot: float
    cold: float
    first_miss_weight: float
    last_miss_weight: float
    change_weight: float
    plan_share: float  # of the work; the rest goes to the routes
    reach: float = 1.0  # the target lies this far from the best makespan towards its bound


# Any valid schedule, soon.
QUICK = Cooling(1.0, 0.05, 10, 100, 0.2, 0.5)
# For a plant in which even that is hard: anywhere within the horizon will do.
LOOSE = (Cooling(1.0, 0.05, 10, 100, 0.2, 0.5, reach=0.0), Cooling(1.0, 0.05, 1, 6, 0.1, 0.8, reach=0.0))
# With more batches, a first round that ends with nothing would cost too much time.
QUICK_BATCHES = 1_500
TIDY = Cooling(0.1, 0.001, 4, 20, 1.0, 0.3)
WAIT_WEIGHT = 0.005  # against changeovers, while tidying
# From the best schedule, in ever longer rounds.
DEEPENING = (
    Cooling(0.1, 0.01, 0.5, 2, 0.2, 0.6, reach=0.7),
    Cooling(0.2, 0.01, 0.7, 3, 0.1, 0.7),
    Cooling(0.05, 0.01, 0.7, 3, 0.1, 0.7, reach=0.4),
)
# From scratch. A small plant's best schedule often hangs on a few choices, which many short tries find soonest.
RESTARTS = (
    Cooling(0.2, 0.01, 0.3, 1.5, 0.03, 0.7),
    Cooling(0.3, 0.01, 1, 6, 0.03, 0.8),
    Cooling(1.0, 0.02, 1, 6, 0.05, 0.7, reach=0.5),
)
RESTART_BATCHES = 150
RESTARTS_PER_DEEPENING = 3  # in work
# For each batch.
FIRST_WORK, RESTART_WORK, MOST_WORK, TIDY_WORK = 1_000, 4_000, 200_000, 4_000


class Annealer:
    def __init__(self, incumbent: Incumbent, seed: int, deadline: Deadline, start: Sequence[Placement] = ()) -> None:
        self.incumbent, self.deadline = incumbent, deadline
        self.space = Workspace(incumbent.problem, incumbent.bounds, seed)
        self.work_done = 0
        self._deepenings = self._restarts = 0
        self._restart_credit = 0.0
        self._start = start
        self._offered = (math.inf, math.inf, math.inf)
        load(self.space, start)

    def round(self, stop: Callable[[], bool]) -> None:
        incumbent = self.incumbent
        if self._restart_credit > 0:
            # Now and then a longer one: every 4th is twice as long, every 16th four times, and so on.
            self._restarts += 1
            work = RESTART_WORK * 2 ** (((self._restarts & -self._restarts).bit_length() - 1) // 2)
            cooling = RESTARTS[(self._restarts - 1) % len(RESTARTS)]
            if incumbent.best is None and self._restarts % 2:
                cooling = LOOSE[1]
            self._restart_credit -= work
            load(self.space, self._start if incumbent.problem.has_frozen else ())
        else:
            work = min(MOST_WORK, FIRST_WORK * 2**self._deepenings)
            cooling = DEEPENING[(self._deepenings - 1) % len(DEEPENING)]
            if self._deepenings == 0 and self._start:
                cooling = DEEPENING[-1]
            elif self._deepenings == 0 and (incumbent.best or incumbent.problem.size <= QUICK_BATCHES):
                cooling = QUICK
            elif incumbent.best is None:
                cooling = LOOSE[self._deepenings > 1 and self._deepenings % 4 > 0]
            self._deepenings += 1
            self._restart_credit += RESTARTS_PER_DEEPENING * work * (incumbent.problem.size <= RESTART_BATCHES)
            self._resume()
        floor, reached = (
            incumbent.makespan_bound,
            incumbent.best.score[1] if incumbent.best else incumbent.problem.horizon,
        )
        self.space.control["target"] = reached - cooling.reach * (reached - floor)
        self._cool(cooling, work, self.deadline, lambda: stop() or incumbent.settles(self._best()))

    def tidy(self, deadline: Deadline) -> None:
        """Looks for fewer changeovers and less waiting among schedules that are as good as the best."""
        if best := self.incumbent.best:
            self._resume()
            self.space.control["target"] = 0.0 if self.incumbent.problem.objective == "output" else best.score[1]
            self.space.control["wait_weight"], self.space.control["best_change"] = WAIT_WEIGHT, math.inf
            self._cool(TIDY, TIDY_WORK, deadline, lambda: False)

    def _best(self) -> tuple[float, float, float]:
        control = self.space.control
        return float(control["best_objective"]), float(control["best_makespan"]), float(control["best_change"])

    def _resume(self) -> None:
        """From the best schedule that any search has found."""
        best = self.incumbent.best
        if best and best.schedule.batches and better(best.score[:2], self._best()):
            load(self.space, as_placements(self.incumbent.problem, best.schedule))
        elif self._best()[0] < math.inf:
            back_to_best(self.space)

    def _valid(self) -> bool:
        return (
            self.space.control["plan_miss"] + self.space.state.lines["miss"][: self.space.control["mixers"]].sum()
            <= TINY
        )

    def _cool(self, cooling: Cooling, work_per_batch: float, deadline: Deadline, stop: Callable[[], bool]) -> None:
        space, control = self.space, self.space.control
        work = int(work_per_batch * max(10, self.incumbent.problem.size))
        slices = max(_LEAST_SLICES, work // _SLICE)
        control["change_weight"], control["plan_share"] = cooling.change_weight, cooling.plan_share
        time_left, urging = deadline.remaining, 1.0
        for done in range(slices):
            if deadline.expired or stop():
                break
            # A round that the deadline would cut short cools faster instead.
            by_clock = 1 - deadline.remaining / time_left if time_left < math.inf else 0.0
            progress = max(done / (slices - 1), by_clock if by_clock > _UNHURRIED_SHARE else 0.0)
            if progress > 0.8:
                urging = max(1.0, urging / 1.1) if self._valid() else min(1e3, urging * 200 ** (5 / slices))
            control["temperature"] = control["pace_hours"] * _between(cooling.hot, cooling.cold, progress)
            control["miss_weight"] = urging * _between(cooling.first_miss_weight, cooling.last_miss_weight, progress)
            anneal(space.state, space.catalogue, work // slices)
            self.work_done += work // slices
            if self.incumbent.best is None:
                self._offer()
        self._offer()

    def _offer(self) -> None:
        found, best = self._best(), self.incumbent.best
        if found != self._offered:
            self._offered = found
            # Exact timing takes a little off the times, so a schedule that is nearly the best may become it.
            margin = 0.0 if self.incumbent.problem.objective == "output" and self.incumbent.problem.full_tanks else 0.01
            promising = best is None or found[0] <= best.score[0] + margin * abs(best.score[0]) + TINY
            if promising and not self.incumbent.offer(as_schedule(self.incumbent.problem, best_placements(self.space))):
                self.space.forget_best()  # or it would hide every valid schedule that is not as good


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress
