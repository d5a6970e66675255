"""The annealer's rounds: each heats the schedule, cools it, and offers the best valid one that it met."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ewo_cli.scheduling.annealing.cooling import Stop, geometric, progress_of
from ewo_cli.scheduling.annealing.records import TINY
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.problem.placements import Placement, as_placements, as_schedule
from ewo_cli.scheduling.routing.kernel import anneal
from ewo_cli.scheduling.routing.parameters import (
    DEEPENING,
    LOOSE,
    QUICK,
    RESTARTS,
    ROUNDS,
    TIDY,
    Cooling,
)
from ewo_cli.scheduling.routing.transfer import back_to_best, best_placements, load
from ewo_cli.scheduling.routing.workspace import RoutingWorkspace
from ewo_cli.scheduling.standings import better
from ewo_cli.solvers.deadline import Deadline


class RoutingAnnealer:
    def __init__(self, incumbent: Incumbent, seed: int, deadline: Deadline, start: Sequence[Placement] = ()) -> None:
        self.incumbent, self.deadline = incumbent, deadline
        self.space = RoutingWorkspace(incumbent.problem, incumbent.bounds, seed)
        self._deepenings = self._restarts = 0
        self._restart_credit, self._caution = 0.0, 1.0
        self._start = start
        self._offered = (math.inf, math.inf, math.inf)
        load(self.space, start)

    def round(self, stop: Stop) -> float:
        """Gives its seconds of work."""
        incumbent = self.incumbent
        is_restart = self._restart_credit > 0
        cooling, work = self._restart() if is_restart else self._deepen()
        reached = incumbent.best.report.makespan if incumbent.best else incumbent.problem.horizon
        self.space.control["target"] = reached - cooling.reach * (reached - incumbent.makespan_bound)
        seconds = self._cool(cooling, work, self.deadline, lambda: stop() or incumbent.closes_gap(self._best()))
        has_strayed = incumbent.best is not None and self.space.control["makespan"] > ROUNDS.straying * reached
        if is_restart:
            self._restart_credit -= work * (ROUNDS.stray_restart - 1) * has_strayed
        elif has_strayed:
            self._caution = min(ROUNDS.most_caution, 2 * self._caution)
        return seconds

    def _restart(self) -> tuple[Cooling, int]:
        """Now and then a longer one: every 4th is twice as long, every 16th four times, and so on."""
        self._restarts += 1
        work = ROUNDS.restart_work * 2 ** (((self._restarts & -self._restarts).bit_length() - 1) // 2)
        self._restart_credit -= work
        load(self.space, self._start if self.incumbent.problem.has_frozen else ())
        if self.incumbent.best is None and self._restarts % 2:
            return LOOSE[1], work
        return RESTARTS[(self._restarts - 1) % len(RESTARTS)], work

    def _deepen(self) -> tuple[Cooling, int]:
        """From the best schedule, with twice the work of the last time."""
        done, best, size = self._deepenings, self.incumbent.best, self.incumbent.problem.size
        work, cooling = min(ROUNDS.most_work, ROUNDS.first_work * 2**done), DEEPENING[(done - 1) % len(DEEPENING)]
        if done == 0 and self._start:
            cooling = DEEPENING[-1]
        elif done == 0 and (best or size <= ROUNDS.quick_batches):
            cooling = QUICK
        elif best is None:
            cooling = LOOSE[done > 1 and done % 4 > 0]
        self._deepenings += 1
        self._restart_credit += ROUNDS.restarts_per_deepening * work * (size <= ROUNDS.restart_batches)
        self._resume()
        first, last = cooling.warp_weight
        return replace(cooling, warp_weight=(self._caution * first, max(self._caution * first, last))), work

    def tidy(self, deadline: Deadline) -> None:
        """Looks for fewer changeovers and less waiting among schedules that are as good as the best."""
        if best := self.incumbent.best:
            self._resume()
            self.space.control["target"] = 0.0 if self.incumbent.problem.objective == "output" else best.score[1]
            self.space.control["wait_weight"], self.space.control["best_change"] = ROUNDS.wait_weight, math.inf
            self._cool(TIDY, ROUNDS.tidy_work, deadline, lambda: False)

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
        control, lines = self.space.control, self.space.state.lines
        return control["plan_warp"] + lines["time_warp"][: control["mixers"]].sum() <= TINY

    def _cool(self, cooling: Cooling, work_per_batch: float, deadline: Deadline, stop: Stop) -> float:
        space, control = self.space, self.space.control
        work = int(work_per_batch * max(ROUNDS.least_batches, self.incumbent.problem.size))
        slices = max(ROUNDS.least_slices, work // ROUNDS.slice_work)
        control["change_weight"], control["plan_share"] = cooling.change_weight, cooling.plan_share
        done, factor, growth = 0, 1.0, ROUNDS.penalty_growth ** (1 / (1 - ROUNDS.adaptive_from) / slices)
        for progress in progress_of(slices, deadline):
            if deadline.expired or stop():
                break
            if progress > ROUNDS.adaptive_from:
                factor *= 1 / ROUNDS.penalty_decay if self._valid() else growth
                factor = max(1.0, min(factor, ROUNDS.most_penalty_factor))
            control["temperature"] = control["typical_hours"] * geometric(*cooling.temperature, progress)
            control["warp_weight"] = factor * geometric(*cooling.warp_weight, progress)
            anneal(space.state, space.data, work // slices)
            done += work // slices
            if self.incumbent.best is None:
                self._offer()
        self._offer()
        # A round that stops at once still counts, or the other searches would never be due.
        return max(done, ROUNDS.slice_work) / ROUNDS.work_per_second

    def _offer(self) -> None:
        found, best = self._best(), self.incumbent.best
        if found != self._offered:
            self._offered = found
            problem = self.incumbent.problem
            margin = 0.0 if problem.objective == "output" and problem.full_tanks else ROUNDS.timing_gain
            promising = best is None or found[0] <= best.score[0] + margin * abs(best.score[0]) + TINY
            if promising and not self.incumbent.offer(as_schedule(problem, best_placements(self.space))):
                self.space.forget_best()  # or it would hide every valid schedule that is not as good
