"""One solve under given limits, and this machine's cores to run many on."""

from __future__ import annotations

import math
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from typing import Any, Protocol

from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.planning.solve import chosen_method, solve
from ewo_cli.solvers.background import in_background
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress

_COMPILING = threading.Lock()
_CLOSING_SECONDS = 1.0  # for abandoned solves to end their solvers' processes


class WorkersLostError(RuntimeError):
    """No solve can be run any more. What was found until now still counts."""


class Work(Protocol):
    """What a worker can be given. It travels to a cluster as a pickle, and so does its answer."""

    def run(self, network: Network, deadline: Deadline, on_progress: OnProgress) -> Any: ...


@dataclass(frozen=True)
class Task:
    limits: Limits
    options: MethodOptions  # with this solve's own time limit, gap, threads and seed
    start: Plan | None
    # It stops once it has a plan that costs no more. If that is infinite, it stops before it has searched at all.
    target: float = -math.inf

    def run(self, network: Network, deadline: Deadline, on_progress: OnProgress) -> Reply:
        return attempt(network, self, deadline, on_progress)


@dataclass(frozen=True)
class Reply:
    outcome: Outcome[Plan]
    seconds: float
    first_plan_seconds: float


class Pending(Protocol):
    def done(self) -> bool: ...
    def result(self) -> Any: ...


class Workers(Protocol):
    patience: float  # the seconds to wait for an answer after `stop`

    @property
    def cores(self) -> int:
        """In all. A cluster's may change."""

    @property
    def cores_together(self) -> int:
        """That one solve can use."""

    def start(self, task: Work, on_progress: OnProgress) -> Pending:
        """`on_progress` may be called from another thread, or never."""

    def stop(self) -> None:
        """Asks every running solve for the best that it has."""


def attempt(network: Network, task: Task, deadline: Deadline, on_progress: OnProgress = ignore_progress) -> Reply:
    """The deadline must be this task's own."""
    if chosen_method(network, task.options) == "prices":
        from ewo_cli.planning.lagrangian.solve import kernels_ready

        with _COMPILING:  # once for all solves, and not out of the first one's share of the time
            kernels_ready(deadline, on_progress)
    began, first_plan, on_target = time.monotonic(), None, False

    def watch(progress: Progress) -> None:
        nonlocal first_plan, on_target
        if first_plan is None and progress.best is not None:
            first_plan = time.monotonic() - began
        if (math.inf if progress.best is None else progress.best) <= task.target:
            on_target = True
            deadline.interrupt()
        on_progress(progress)

    outcome = solve(network, task.options, deadline.within(task.options.time_limit), watch, task.limits, task.start)
    seconds = time.monotonic() - began
    stopped_by = "gap" if on_target else outcome.stopped_by
    outcome = replace(outcome, stopped_by=stopped_by, warnings=(*outcome.warnings, *deadline.failures))
    return Reply(outcome, seconds, seconds if first_plan is None else first_plan)


class LocalCores:
    """Threads are enough: the kernels release the interpreter's lock, and solvers run in processes of their own."""

    patience = math.inf  # a solve here cannot be lost, and its plan may be the only one

    def __init__(self, network: Network, cores: int, deadline: Deadline) -> None:
        self.cores = self.cores_together = cores
        self._network, self._deadline = network, deadline
        self._started: dict[Future[Any], Deadline] = {}

    def start(self, task: Work, on_progress: OnProgress) -> Pending:
        own = Deadline(self._deadline.remaining)  # so that ending this solve is not taken for a signal
        future = in_background(lambda: task.run(self._network, own, on_progress))
        self._started = {earlier: end for earlier, end in self._started.items() if not earlier.done()} | {future: own}
        return future

    def stop(self) -> None:
        for deadline in self._started.values():
            deadline.interrupt()

    def close(self) -> None:
        self.stop()
        wait(self._started, _CLOSING_SECONDS)
