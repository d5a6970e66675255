"""One thread's rounds of annealing. Each starts from the best list of all threads, and is twice as long as the last."""

from __future__ import annotations

import math
import random
import threading
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.cooling import Stop, geometric
from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull.anneal import anneal
from ewo_cli.scheduling.pull.first_jobs import FirstJobs
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.parameters import FIRST_RULE, ROUNDS
from ewo_cli.scheduling.pull.schedule import schedule_of
from ewo_cli.scheduling.pull.state import BEST, CURRENT, State
from ewo_cli.scheduling.standings import Standings, better
from ewo_cli.solvers.deadline import Deadline

_SLICE_SECONDS = 0.2  # The kernel returns so often at least, to heed the deadline and signals.


@dataclass(frozen=True)
class Solution:
    jobs: Any
    cost: float
    work: int  # To book it once.


@dataclass(frozen=True)
class Rule:
    """A way to build a list by dispatching, and how that went."""

    weights: dict[str, float]
    first: int = 0  # The first list whose jobs it orders.
    ahead: float = 0.0  # The share of the horizon that their batches look further ahead.
    haste: Any = 0.0  # By item.
    cost: float = math.inf
    missed: Any = False  # By item, whether it was late or short.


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
    def __init__(self, opening: Opening, standings: Standings, elite: Elite, seed: int, deadline: Deadline) -> None:
        self.opening, self.standings, self.elite, self.deadline = opening, standings, elite, deadline
        self.first_jobs, self.random = FirstJobs(opening), random.Random(seed)
        self.worked = 0
        self._work_per_second = 1e5  # As measured, for the length of a slice and of the last round alone.
        self._rounds = 0
        self._rule = Rule(FIRST_RULE)
        self._temperatures: dict[bool, float] = {}
        self._detail_pays = True

    def begin(self, stop: Stop) -> None:
        for jobs in self.first_jobs.lists():
            self._keep(jobs, is_detailed=False)
            if stop():
                break

    def dispatch(self, work: int, stop: Stop) -> None:
        """Builds lists by the dispatching rule, from nothing or from a part of the best, and varies its weights."""
        until, firsts = self.worked + work, list(self.first_jobs.lists())
        while self.worked < until and not stop():
            is_new, rule = self.random.random() < ROUNDS.new_share, self._varied(self._rule, len(firsts))
            jobs = firsts[rule.first].copy() if is_new else self.elite.lists[False].jobs
            if is_new:
                jobs["ahead"] += rule.ahead * self.opening.shop.horizon
            state = self._state(jobs, rule)
            anneal(state, 0, 0 if is_new else self.random.randrange(len(jobs)))
            cost, self.worked = float(state.values[CURRENT]["cost"]), self.worked + int(state.control[0]["work"])
            if is_new and cost < self._rule.cost * 1.02:
                self._rule = replace(rule, cost=cost, missed=state.items["missed"] > 0)
            if cost < self.elite.lists[False].cost:
                self._keep(state.jobs, is_detailed=False)

    def _varied(self, rule: Rule, firsts: int) -> Rule:
        """Changes either a few of its weights, or the haste of some products, with more for those that were late."""
        draw = self.random
        if draw.random() < 0.5 and np.any(rule.missed):
            chances = np.array([draw.random() for _ in self.opening.shop.items])
            steps = (rule.missed & (chances < 0.3)) * 1.0 - 0.5 * (~rule.missed & (chances < 0.05))
            hours = ROUNDS.haste * self.opening.layout.typical_hours * draw.expovariate(1)
            return replace(rule, haste=rule.haste + hours * steps)
        weights = {
            name: weight * draw.lognormvariate(0, ROUNDS.rule_spread if draw.random() < 0.5 else 0)
            for name, weight in rule.weights.items()
        }
        first = rule.first if draw.random() < 0.7 else draw.randrange(firsts)
        return replace(
            rule, weights=weights, first=first, ahead=rule.ahead if draw.random() < 0.7 else draw.random() ** 4
        )

    def _state(self, jobs: Any, rule: Rule) -> Any:
        state: Any = self.opening.state(jobs, self.random.getrandbits(32))
        state.rule[0], state.items["haste"] = tuple(rule.weights.values()), rule.haste
        return state

    def round(self, stop: Stop) -> bool:
        """Says whether it found a cheaper list."""
        self._rounds += 1
        is_detailed = self._is_detailed()
        solution = self._start(is_detailed)
        work = ROUNDS.first_work * solution.work * 2 ** (self._rounds - 1)
        is_last = 2 * work > self._work_per_second * self.deadline.remaining
        state = self._state(solution.jobs, self._rule)
        control: Any = state.control[0]
        control["temperature"] = self._temperatures.get(is_detailed, control["temperature"])
        seconds, progress = self.deadline.remaining, 0.0
        while progress < 1 and not stop():
            control["acceptance"] = geometric(ROUNDS.first_acceptance, ROUNDS.last_acceptance, progress)
            self._run(state, max(4 * solution.work, work // ROUNDS.slices))
            progress = 1 - self.deadline.remaining / seconds if is_last else control["work"] / work
            if progress < 0.2:
                self._temperatures[is_detailed] = float(control["temperature"])
            best: Any = state.values[BEST]
            if best["fault"] + best["overrun"] < 1e-6 and self._is_worth_offering(float(best["objective"])):
                self._keep(state.best_jobs, is_detailed)
        before = min(each.cost for each in self.elite.lists.values())
        self._keep(state.best_jobs, is_detailed)
        self._keep(state.jobs, is_detailed)
        is_gain = self.elite.lists[is_detailed].cost < before - 1e-4 * abs(before)
        self._detail_pays = is_gain == is_detailed
        return is_gain

    def _is_detailed(self) -> bool:
        return self.first_jobs.has_loose_bases and self._rounds > 2 and self._detail_pays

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
        if is_best and value["fault"] < 1e-6:
            schedule = schedule_of(self.opening, state)
            # A list's lateness may be overstated, so the check has the last word.
            if not self.standings.offer_as_timed(schedule) and value["overrun"] > 0:
                self.standings.offer_as_nearest(schedule, float(value["overrun"]))
