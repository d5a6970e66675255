"""Several methods on one chain, in turn or side by side. The best plan and the highest bound of any of them count."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, replace
from functools import partial

from ewo_cli.planning.check import check
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.background import in_background
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, relative_gap

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Turn:
    solve: Callable[[Deadline, OnProgress, Outcome[Plan]], Outcome[Plan]]  # it is given the best so far
    share: float = 1.0  # of the time that is left
    seconds: float = math.inf  # the most
    is_exact: bool = False  # if it ends by itself with a plan, nothing is left to gain


class Portfolio:
    def __init__(self, network: Network, wanted_gap: float, deadline: Deadline, on_progress: OnProgress) -> None:
        self._network, self._wanted, self._deadline, self._on_progress = network, wanted_gap, deadline, on_progress
        self._best: Outcome[Plan] = Outcome("full", None, "time")
        self._cost: float | None = None
        self._shown = Progress("")  # with what running turns have reported
        self._is_solved, self._lock = False, threading.Lock()

    @property
    def is_over(self) -> bool:
        return self._is_solved or self._deadline.expired

    def run(self, *sequences: Sequence[Turn]) -> None:
        """Each sequence of turns has a thread. All stop once they have closed the gap between them."""
        if self.is_over:
            return
        own = Deadline(self._deadline.remaining)  # so that stopping them is not taken for a signal
        own.failures = self._deadline.failures
        futures = [in_background(partial(self._take, turns, own)) for turns in sequences]
        while wait(futures, _POLL_SECONDS).not_done:
            has_failed = any(future.done() and future.exception() for future in futures)
            if self._deadline.interrupted or self._is_solved or self._is_close(self._shown.gap) or has_failed:
                own.interrupt()
        for future in futures:
            future.result()
        self._shown = Progress("", self._cost, self._best.bound)

    def outcome(self) -> Outcome[Plan]:
        if self._is_close(relative_gap(self._cost, self._best.bound)):
            return replace(self._best, stopped_by="gap")
        if self._deadline.interrupted:
            return replace(self._best, stopped_by="signal")
        return replace(self._best, stopped_by="finished" if self._is_solved else "time")

    def _is_close(self, gap: float | None) -> bool:
        return gap is not None and gap <= self._wanted

    def _take(self, turns: Sequence[Turn], deadline: Deadline) -> None:
        for turn in turns:
            if not (self._is_solved or deadline.expired):
                self._keep(turn.solve(deadline.share(turn.share).within(turn.seconds), self._show, self._best), turn)

    def _show(self, now: Progress) -> None:
        with self._lock:
            shown = self._shown
            self._shown = Progress(now.phase, _best(min, shown.best, now.best), _best(max, shown.bound, now.bound))
            self._on_progress(self._shown)

    def _keep(self, found: Outcome[Plan], turn: Turn) -> None:
        report = check(self._network.chain, found.solution) if found.solution else None
        cost = report.objective if report and not report.broken else None
        with self._lock:
            best, warnings = self._best, tuple(dict.fromkeys((*self._best.warnings, *found.warnings)))
            is_first_answer = self._cost is None and not best.infeasible and (found.solution or not best.solution)
            if is_first_answer or (cost is not None and (self._cost is None or cost < self._cost)):
                self._best, self._cost = found, cost
            self._best = replace(self._best, bound=_best(max, best.bound, found.bound), warnings=warnings)
            if (plan := self._best.solution) and not plan.price_list:  # a later --from needs them, whoever wins
                lists = (each.price_list for each in (best.solution, found.solution) if each and each.price_list)
                if prices := next(lists, None):
                    self._best = replace(self._best, solution=replace(plan, price_list=prices))
            has_ended = found.stopped_by in ("gap", "finished") and not found.warnings
            self._is_solved |= turn.is_exact and has_ended and (found.infeasible or cost is not None)
            self._is_solved |= self._is_close(relative_gap(self._cost, self._best.bound))


def _best(choose: Callable[..., float | None], *values: float | None) -> float | None:
    return choose((value for value in values if value is not None), default=None)
