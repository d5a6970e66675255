"""The annealer's rounds: each heats the schedule, cools it, and offers the best valid one that it met."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ewo_cli.scheduling.anneal.kernel import anneal
from ewo_cli.scheduling.anneal.state import TINY
from ewo_cli.scheduling.anneal.transfer import back_to_best, best_lots, load
from ewo_cli.scheduling.anneal.workspace import Workspace
from ewo_cli.scheduling.board import Board, better
from ewo_cli.scheduling.lots import Lot
from ewo_cli.solvers.deadline import Deadline

# Work is counted in moves on the mixers' routes, so that a run repeats. About so many take a second.
WORK_PER_SECOND = 3_000_000
_SLICE = 30_000  # between two looks at the clock
_LEAST_SLICES = 50


@dataclass(frozen=True)
class Cooling:
    """Temperatures are in typical batches' hours; weights are per hour, against an hour of makespan."""

    hot: float
    cold: float
    first_miss_weight: float
    last_miss_weight: float
    change_weight: float = 0.2
    plan_share: float = 0.5


# Any valid schedule, soon.
QUICK = Cooling(1.0, 0.05, 10, 100)
FULL = Cooling(0.3, 0.01, 1, 6)
HOT = Cooling(1.0, 0.01, 1, 6)
GENTLE = Cooling(0.08, 0.01, 2, 8)
TIDY = Cooling(0.1, 0.005, 4, 20, change_weight=1.0, plan_share=0.3)
ROTATION = (FULL, HOT, GENTLE)
FIRST_WORK = 1_000  # for each batch, as are the next two
MOST_WORK = 400_000
TIDY_WORK = 4_000
GROWTH = 2.0


class Annealer:
    def __init__(self, board: Board, seed: int, deadline: Deadline, start: Sequence[Lot] = ()) -> None:
        self.board, self.deadline = board, deadline
        self.space = Workspace(board.shop, board.proofs, seed)
        self.rounds = 0
        self.work_done = 0
        self._warm = bool(start)
        self._offered = (math.inf, math.inf, math.inf)
        load(self.space, start)

    def round(self, stop: Callable[[], bool]) -> None:
        board, control = self.board, self.space.control
        work = min(MOST_WORK, FIRST_WORK * GROWTH**self.rounds)
        cooling = ROTATION[self.rounds % len(ROTATION)]
        if self.rounds == 0:
            cooling = GENTLE if self._warm else QUICK
        if cooling is not HOT:
            self._resume()
        control["target"] = board.makespan_floor
        self._cool(cooling, work, self.deadline, lambda: stop() or board.settles(self._best()))
        self.rounds += 1

    def tidy(self, deadline: Deadline) -> None:
        """Looks for fewer changeovers among schedules that are as good as the best."""
        if best := self.board.best:
            self._resume()
            self.space.control["target"] = 0.0 if self.board.shop.objective == "output" else best.score[1]
            self._cool(TIDY, TIDY_WORK, deadline, lambda: False)

    def _best(self) -> tuple[float, float, float]:
        control = self.space.control
        return float(control["best_objective"]), float(control["best_makespan"]), float(control["best_change"])

    def _resume(self) -> None:
        """From the best schedule that any search has found."""
        best = self.board.best
        if best and best.lots and better(best.score[:2], self._best()):
            load(self.space, best.lots)
        elif self._best()[0] < math.inf:
            back_to_best(self.space)

    def _valid(self) -> bool:
        return (
            self.space.control["plan_miss"] + self.space.state.lines["miss"][: self.space.control["mixers"]].sum()
            <= TINY
        )

    def _cool(self, cooling: Cooling, work_per_batch: float, deadline: Deadline, stop: Callable[[], bool]) -> None:
        space, control = self.space, self.space.control
        work = int(work_per_batch * max(10, self.board.shop.size))
        slices = max(_LEAST_SLICES, work // _SLICE)
        control["change_weight"], control["plan_share"] = cooling.change_weight, cooling.plan_share
        time_left, urging = deadline.remaining, 1.0
        for done in range(slices):
            if deadline.expired or stop():
                break
            # A round that the deadline would cut short cools faster instead.
            progress = max(done / (slices - 1), 1 - deadline.remaining / time_left if time_left < math.inf else 0)
            if progress > 0.8:
                urging = max(1.0, urging / 1.1) if self._valid() else min(1e3, urging * 200 ** (5 / slices))
            control["temperature"] = control["pace_hours"] * _between(cooling.hot, cooling.cold, progress)
            control["miss_weight"] = urging * _between(cooling.first_miss_weight, cooling.last_miss_weight, progress)
            anneal(space.state, space.book, work // slices)
            self.work_done += work // slices
            if self.board.best is None:
                self._offer()
        self._offer()

    def _offer(self) -> None:
        found, best = self._best(), self.board.best
        if found != self._offered:
            self._offered = found
            # Exact timing takes a little off the times, so a schedule that is nearly the best may become it.
            margin = 0.0 if self.board.shop.objective == "output" and self.board.shop.full_tanks else 0.01
            if best is None or found[0] <= best.score[0] + margin * abs(best.score[0]) + TINY:
                self.board.offer(best_lots(self.space))


def _between(first: float, last: float, progress: float) -> float:
    return first * (last / first) ** progress
