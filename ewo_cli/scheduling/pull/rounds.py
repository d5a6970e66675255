"""One thread's rounds of annealing. Each starts from the best list of all threads, and is longer than the last."""

from __future__ import annotations

import math
import random
import threading
import time
from dataclasses import dataclass, replace
from typing import Any

from ewo_cli.scheduling.annealing.cooling import Stop, geometric
from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull.anneal import anneal
from ewo_cli.scheduling.pull.first_jobs import FirstJobs
from ewo_cli.scheduling.pull.parameters import DISPATCHING, ROUNDS
from ewo_cli.scheduling.pull.rules import Rule, Rules
from ewo_cli.scheduling.pull.schedule import schedule_of
from ewo_cli.scheduling.pull.state import BEST, CURRENT, State
from ewo_cli.scheduling.standings import Standings, better

_STEERED = 0.2  # The share of a cooling in which its first temperature is found.
_SLICE_SECONDS = 0.2  # The kernel returns so often at least, to heed the deadline and signals.


@dataclass(frozen=True)
class Solution:
    jobs: Any
    cost: float
    work: int  # To book it once.


class Elite:
    """The cheapest lists of all threads: one with a job for each order, and one with jobs for loose batches too."""

    def __init__(self) -> None:
        self.lists: dict[bool, Solution] = {}
        self.offered: tuple[float, ...] = (math.inf,)  # The value of the best that the standings have seen.
        self.lock = threading.Lock()

    def offer(self, is_detailed: bool, solution: Solution) -> bool:
        with self.lock:
            known = self.lists.get(is_detailed)
            if is_gain := known is None or solution.cost < known.cost - 1e-9 * abs(known.cost):
                self.lists[is_detailed] = solution
        return is_gain


class Annealer:
    def __init__(self, first_jobs: FirstJobs, standings: Standings, elite: Elite, seed: int) -> None:
        self.first_jobs, self.opening, self.random = first_jobs, first_jobs.opening, random.Random(seed)
        self.standings, self.elite, self.deadline = standings, elite, standings.deadline
        self.worked = 0
        self._work_per_second = 3e5  # As measured, for the length of a slice and of the last round alone.
        self._rounds = 0
        self._rules = Rules(1, self.random)
        self._temperatures: dict[bool, float] = {}
        self._detail_pays = True

    def begin(self, stop: Stop) -> None:
        for jobs in self.first_jobs.lists():
            self._keep(jobs, is_detailed=False)
            if stop():
                break

    def dispatch(self, stop: Stop) -> None:
        """Builds lists by the dispatching rule, from nothing or from a part of the best, while that pays."""
        firsts, deadline, idle = self.first_jobs.made, self.deadline.share(DISPATCHING.share), 0
        self._rules = Rules(len(firsts), self.random)
        while idle < DISPATCHING.idle_lists and not (stop() or deadline.expired):
            is_new, rule = self.random.random() < DISPATCHING.new_share, self._rules.varied()
            jobs = (firsts[rule.first] if is_new else self.elite.lists[False].jobs).copy()
            jobs["ahead"] += is_new * rule.ahead * self.opening.shop.horizon
            state = self._state(jobs, rule)
            anneal(state, 0, 0 if is_new else self.random.randrange(len(jobs)))
            cost, idle = float(state.values["cost"][CURRENT]), idle + 1
            if is_new:
                self._rules.note(replace(rule, cost=cost, missed=state.items["missed"] > 0))
            if cost < self.elite.lists[False].cost:
                self._keep(state.jobs, is_detailed=False)
                idle = 0

    def round(self, stop: Stop) -> bool:
        """Anneals the best list. Says whether it found a cheaper one."""
        self._rounds += 1
        is_detailed, before = self._is_detailed(), min(each.cost for each in self.elite.lists.values())
        solution = self._start(is_detailed)
        state = self._state(solution.jobs, self._rules.best)
        self._cool(state, ROUNDS.first_work * solution.work * ROUNDS.growth ** (self._rounds - 1), is_detailed, stop)
        self._keep(state.best_jobs, is_detailed)
        self._keep(state.saved_jobs, is_detailed)
        is_gain = self.elite.lists[is_detailed].cost < before - 1e-4 * abs(before)
        self._detail_pays = is_gain == is_detailed or self._rounds == 1
        return is_gain

    def _cool(self, state: State, work: float, is_detailed: bool, stop: Stop) -> None:
        """The temperature is first steered to let a share of the worse moves through, and then falls.

        A round after which there would be no time for a longer one takes all that is left.
        """
        control: Any = state.control[0]
        seconds, progress = self.deadline.remaining, 0.0
        is_last = (1 + ROUNDS.growth) * work > self._work_per_second * seconds
        work = self._work_per_second * seconds if is_last else work
        heat = control["temperature"] = self._temperatures.get(is_detailed, float(control["temperature"]))
        while progress < 1 and not stop():
            control["acceptance"] = ROUNDS.acceptance * (progress < _STEERED)
            if progress < _STEERED:
                heat = self._temperatures[is_detailed] = float(control["temperature"])
            else:
                control["temperature"] = geometric(heat, heat * ROUNDS.cooling, progress)
            self._run(state, max(1, int(work / ROUNDS.slices)))
            progress = 1 - self.deadline.remaining / seconds if is_last else control["work"] / work
            best: Any = state.values[BEST]
            if best["fault"] + best["overrun"] < 1e-6 and self._is_worth_offering(float(best["objective"])):
                self._keep(state.best_jobs, is_detailed)

    def _state(self, jobs: Any, rule: Rule) -> State:
        state = self.opening.state(jobs, self.random.getrandbits(32))
        for name, weight in rule.weights.items():
            state.rule[name][0] = weight
        state.items["haste"][:] = rule.haste * self.opening.layout.typical_hours
        return state

    def _is_detailed(self) -> bool:
        return self.first_jobs.has_loose_bases and self._rounds > 1 and self._detail_pays

    def _start(self, is_detailed: bool) -> Solution:
        lists = self.elite.lists
        if is_detailed and (True not in lists or lists[False].cost < lists[True].cost):
            state = self._booked(lists[False].jobs)
            self._keep(self.first_jobs.ahead_of_need(state), is_detailed=True)
        return lists[is_detailed]

    def _is_worth_offering(self, objective: float) -> bool:
        """Within a round, only a first schedule, a large gain and one that may close the gap are worth a check."""
        standings = self.standings
        if standings.best is None:
            return True
        gain = self.elite.offered[2] - objective if self.elite.offered[0] + sum(self.elite.offered[1:2]) < 1e-6 else 0
        best = standings.best.score[0]
        return gain > 1e-9 and (gain > 0.05 * abs(best) or standings.near(best - gain, standings.lower_bound))

    def _run(self, state: State, work: int) -> None:
        control: Any = state.control[0]
        before, began = int(control["work"]), time.monotonic()
        until = before + work
        while control["work"] < until and not self.deadline.expired:
            anneal(state, max(1, min(until - int(control["work"]), int(_SLICE_SECONDS * self._work_per_second))), NONE)
            self._work_per_second = (int(control["work"]) - before) / max(1e-6, time.monotonic() - began)
        self.worked += int(control["work"]) - before

    def _booked(self, jobs: Any) -> State:
        state = self.opening.state(jobs, 0)
        anneal(state, 0, NONE)
        return state

    def _keep(self, jobs: Any, is_detailed: bool) -> None:
        state = self._booked(jobs)
        value: Any = state.values[CURRENT]
        control: Any = state.control[0]
        self.elite.offer(is_detailed, Solution(jobs.copy(), float(value["cost"]), int(control["work"])))
        with self.elite.lock:
            if is_best := better(value.tolist()[:-1], self.elite.offered):
                self.elite.offered = value.tolist()[:-1]
        if is_best and (value["fault"] < 1e-6 or self.standings.best is None):
            schedule = schedule_of(self.opening, state)
            # A list's lateness and faults may be overstated, so the check has the last word.
            if not self.standings.offer_as_timed(schedule) and value["overrun"] > 0 and value["fault"] < 1e-6:
                self.standings.offer_as_nearest(schedule, float(value["overrun"]))
