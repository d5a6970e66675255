"""Shares the workers and the time among the plans of all runs.

A worker gets one plan at a time, and the runs themselves stay here. So a worker that is lost costs one plan.
"""

from __future__ import annotations

import heapq
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ewo_cli.pareto.workers import Pending, Workers, WorkersLostError
from ewo_cli.simulation.replanning import NewPlan, Replanning
from ewo_cli.simulation.run import Run, Setting
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, ignore_progress

_POLL_SECONDS = 0.005
_FIRST_PLAN_TURNS = 3  # It starts without prices, and every run builds on it.
_SPARE_TURNS = 1.5  # A run that lacks its last week counts for nothing.
_LEAST_SECONDS = 0.2
_RECENT = 8  # plans, from which times are estimated


@dataclass
class _Turn:
    run: Run
    pending: Pending
    seconds: float  # that its search was given
    left: float  # of the job's time, when it began


@dataclass
class Conductor:
    workers: Workers
    deadline: Deadline
    on_progress: OnProgress
    # The simulations that are still to come, this one included: the number of runs in each.
    agenda: list[int]
    warnings: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    is_lost: bool = False
    _beside_search: list[float] = field(default_factory=list)  # the seconds that turns took beyond their search's
    _to_first_plan: list[float] = field(default_factory=list)

    @property
    def _least_seconds(self) -> float:
        """With less, plans would only be tried again. It is better to have some runs whole."""
        return max(_LEAST_SECONDS, statistics.median(self._to_first_plan[-_RECENT:] or [0.0]))

    def is_pressed(self, setting: Setting) -> bool:
        """Says whether the agenda is too long for the time that is left."""
        return self._share(setting, [setting.weeks - 1] * self.agenda[0], len(self.agenda)) < self._least_seconds

    def _seconds(self, setting: Setting, weeks_left: Sequence[int], firsts: int) -> float:
        return max(self._share(setting, weeks_left, firsts), self._least_seconds)

    def _share(self, setting: Setting, weeks_left: Sequence[int], firsts: int) -> float:
        """Gives each search's time, so that these runs, the later simulations and so many first plans all fit."""
        cores = max(1, self.workers.cores)

        def turns(runs: Sequence[int]) -> int:
            busy = [0] * cores
            for weeks in runs:
                heapq.heapreplace(busy, busy[0] + weeks)
            return max(busy)

        later = sum(turns([setting.weeks - 1] * runs) for runs in self.agenda[1:])
        count = turns(weeks_left) + later + firsts * _FIRST_PLAN_TURNS + _SPARE_TURNS
        return self.deadline.remaining / count - statistics.fmean(self._beside_search[-_RECENT:] or [0.0])

    def first_plan(self, setting: Setting, phase: str) -> NewPlan | None:
        """Gives the plan of week 1, which is the same in every run, or None if the workers gave no answer."""
        try:
            seconds = self._seconds(setting, [setting.weeks - 1] * self.agenda[0], len(self.agenda))
            own = {"time_limit": _FIRST_PLAN_TURNS * seconds, "threads": self.workers.cores_together, "change_cost": 0}
            work = Replanning([setting.first_window], setting.options.model_copy(update=own), None)
            self.on_progress(Progress(f"{phase}the first plan"))
            pending = self.workers.start(work, ignore_progress)
            return self._answer(pending) if self._wait_for([pending]) else None
        except WorkersLostError as lost:
            self._note_loss(lost)
            return None

    def complete(
        self, setting: Setting, first: NewPlan, makers: Sequence[Callable[[], Run]], phase: str
    ) -> list[Run | None]:
        """Lives through the runs, the earlier ones first. Those that are not whole when time is up are None."""
        runs: list[Run] = []
        try:
            self._take_turns(setting, first, makers, runs, phase)
        except WorkersLostError as lost:
            self._note_loss(lost)
        del self.agenda[0]
        return [None if run.weeks_left else run for run in runs]

    def _take_turns(
        self, setting: Setting, first: NewPlan, makers: Sequence[Callable[[], Run]], runs: list[Run], phase: str
    ) -> None:
        turns: list[_Turn] = []
        while True:
            cores = self.workers.cores
            while len(turns) < cores and not (self.deadline.expired and runs):
                left, busy = self.deadline.remaining, [turn.run for turn in turns]
                if run := next((run for run in runs if run.weeks_left and run not in busy), None):
                    weeks_left = [each.weeks_left for each in runs] + [setting.weeks - 1] * (len(makers) - len(runs))
                    seconds = self._seconds(setting, weeks_left, len(self.agenda) - 1)
                    threads = min(self.workers.cores_together, max(1, cores // sum(map(bool, weeks_left))))
                    options = setting.options.model_copy(update={"time_limit": seconds, "threads": threads})
                    turns.append(
                        _Turn(run, self.workers.start(run.replanning(options), ignore_progress), seconds, left)
                    )
                elif len(runs) < len(makers):
                    runs.append(makers[len(runs)]())
                    runs[-1].live(first)
                else:
                    break
            lived, whole = sum(run.state.week for run in runs), sum(not run.weeks_left for run in runs)
            if whole == len(makers) or (self.deadline.expired and not turns):
                return
            done = f"{lived} of {len(makers) * setting.weeks} weeks, {whole} of {len(makers)} runs whole"
            self.on_progress(Progress(phase + setting.chain.worded(done)))
            if not self._wait_for([turn.pending for turn in turns]):
                return
            for turn in [turn for turn in turns if turn.pending.done()]:
                turns.remove(turn)
                new = self._answer(turn.pending)
                if new.outcome.solution or not self.deadline.expired:
                    turn.run.live(new)
                self._to_first_plan.append(new.first_plan_seconds)
                self._beside_search.append(max(0.0, turn.left - self.deadline.remaining - turn.seconds))

    def _wait_for(self, pending: Sequence[Pending]) -> bool:
        """Says whether any has answered. Once time is up, they are asked for what they have."""
        grace: Deadline | None = None
        while not any(each.done() for each in pending):
            if self.workers.cores and not pending:  # Asking also tells of a cluster that has gone.
                return True
            if self.deadline.expired and grace is None:
                grace = Deadline(self.workers.patience)
                self.workers.stop()
            if grace and grace.expired:
                return False
            time.sleep(_POLL_SECONDS)
        return True

    def _answer(self, pending: Pending) -> NewPlan:
        new: NewPlan = pending.result()
        self.warnings += new.outcome.warnings
        self.methods.append(new.outcome.method)
        return new

    def _note_loss(self, lost: WorkersLostError) -> None:
        self.is_lost = True
        self.warnings.append(str(lost))
