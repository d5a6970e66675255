"""One thread's rounds of annealing. Each starts from the best schedule of all threads, and is longer than the last."""

from __future__ import annotations

import math
import random
import threading
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.cooling import Stop, geometric
from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.pull.earlier import Earlier
from ewo_cli.scheduling.pull.first_requests import FirstRequests
from ewo_cli.scheduling.pull.parameters import DISPATCHING, FIRST_RULE, ROUNDS, SHARES, Shares
from ewo_cli.scheduling.pull.rules import Rule, Rules
from ewo_cli.scheduling.pull.schedule import schedule_of
from ewo_cli.scheduling.pull.state import BEST, NOW
from ewo_cli.scheduling.pull.workspace import Snapshot, Workspace
from ewo_cli.scheduling.standings import Standings, better

_SLICE_SECONDS = 0.2  # The kernel returns so often at least, to heed the deadline and signals.
_LEAST_TASKS = 10  # A smaller plant is searched as long as one with so many.


class Elite:
    """The cheapest schedule of all threads."""

    def __init__(self) -> None:
        self.best: Snapshot | None = None
        self.offered: tuple[float, ...] = (math.inf,) * 3  # The rank of the best that the standings have taken.
        self.firsts: list[tuple[Snapshot, Any]] = []  # Each is a schedule, and the requests that would complete it.
        self.build_work = 1  # To place one such list in its order.
        self.held: dict[Annealer, Snapshot] = {}  # What each has in hand, in its last round.
        self.lock = threading.Lock()

    def offer(self, snapshot: Snapshot) -> None:
        with self.lock:
            if self.best is None or snapshot.cost < self.best.cost:
                self.best = snapshot


class Annealer:
    def __init__(self, space: Workspace, standings: Standings, elite: Elite, seed: int) -> None:
        self.space, self.opening, self.random = space, space.opening, random.Random(seed)
        self.standings, self.elite, self.deadline = standings, elite, standings.deadline
        self._work_per_second = 3e6  # As measured, for the length of a slice and of the last round alone.
        self._rounds = self._idle_rounds = 0
        self._usual_shares = np.array(self._shares())
        self._tally = np.zeros((2, len(self._usual_shares)))  # Each operator's recent gain and work.

    def _shares(self) -> Shares:
        """An operator gets no work where it could change nothing."""
        layout, routes = self.opening.layout, self.opening.layout.routes
        has_sizes = bool(
            (layout.modes["least"] < layout.modes["most"]).any() or (layout.items["shortage_cost"] >= 0).any()
        )
        return SHARES._replace(
            transfer=SHARES.transfer * (1.0 if has_sizes else 0.02),
            resupply=SHARES.resupply * (bool(layout.items["bases"].any()) and (1.0 if has_sizes else 0.1)),
            carry=SHARES.carry * any(len(routes.users[base]) == 1 for item in layout.shop.items for base in item.bases),
            hasten=SHARES.hasten * bool(layout.lines["rivals"].any() or len(layout.materials)),
            clean=SHARES.clean * bool((layout.lines["clean_every"] < FAR).any()),
        )

    @property
    def _tasks(self) -> int:
        return max(_LEAST_TASKS, int(self.elite.best.ledger["tasks"]) if self.elite.best else 0)

    @property
    def is_exhausted(self) -> bool:
        return self._idle_rounds >= ROUNDS.idle_rounds and self.space.control["work"] >= ROUNDS.least_work * self._tasks

    def begin(self, stop: Stop) -> None:
        """Builds first schedules in the order of the due times, and leaves the lists for that with the elite."""
        deadline = self.deadline.share(DISPATCHING.share)
        for begun in self._beginnings():
            for requests in FirstRequests(self.opening, begun).lists():
                self.elite.firsts.append((begun, requests))
                self._build(Rule(FIRST_RULE, len(self.elite.firsts) - 1), 1)
                if stop() or deadline.expired:
                    break
        assert self.elite.best
        self._offer(self.elite.best)

    def dispatch(self, stop: Stop) -> None:
        """Builds schedules by the dispatching rule, with ever better weights, while that pays."""
        rules, deadline, idle = Rules(len(self.elite.firsts), self.random), self.deadline.share(DISPATCHING.share), 0
        # A build takes about as much longer as it has candidates, and there should be time for a few.
        affordable = deadline.remaining * self._work_per_second / (4 * self.elite.build_work)
        candidates = int(min(affordable, DISPATCHING.most_candidates, len(self.opening.layout.routes.products)))
        while candidates > 1 and idle < DISPATCHING.idle_builds and not (stop() or deadline.expired):
            rule, best = rules.varied(), rules.best.cost
            built = self._build(rule, candidates)
            short = built.stocks["made"] < self.opening.layout.items["wanted"] * (1 - 1e-6)
            rules.note(
                replace(rule, cost=built.cost, missed=built.stocks["lateness"] + built.stocks["overrun"] + short > 0)
            )
            idle = 0 if built.cost < best - 1e-6 else idle + 1
        self.space.set_rule(rules.best.weights)
        assert self.elite.best
        self._offer(self.elite.best)

    def _build(self, rule: Rule, candidates: int) -> Snapshot:
        space, (begun, requests), work = self.space, self.elite.firsts[rule.first], int(self.space.control["work"])
        requests = requests.copy()
        requests["haste"] += (
            np.broadcast_to(rule.haste, len(begun.stocks))[requests["item"]] * self.opening.layout.typical_hours
        )
        space.load(begun)
        space.set_style(may_stop=rule.may_stop, thrift=rule.thrift)
        space.set_rule(rule.weights)
        space.build(requests, candidates)
        if candidates == 1:
            self.elite.build_work = int(space.control["work"]) - work
        self.elite.offer(built := space.snapshot())
        if self.standings.best is None and sum(built.rank[:2]) < 1e-6:
            self._offer(built)
        return built

    def _beginnings(self) -> Iterator[Snapshot]:
        space, start = self.space, self.opening.start
        for only_pins in (False, True) if start else ():
            assert start
            space.load(space.empty)
            space.set_style()
            space.adopt(*Earlier(self.opening, start, only_pins).arrays())
            yield space.snapshot()
        if start is None:
            yield space.empty

    def round(self, stop: Stop) -> None:
        before, gains = self.elite.best, self.standings.gains
        assert before
        self.space.load(before)
        self._cool(
            self._tasks * min(ROUNDS.first_work * ROUNDS.growth**self._rounds, ROUNDS.longest_work * self._tasks**2),
            stop,
        )
        self._rounds += 1
        best, last = self.space.snapshot(), self.space.snapshot(NOW)
        self.elite.offer(best)
        self.elite.offer(last)
        self._offer(best)
        is_gain = min(best.cost, last.cost) < before.cost - 1e-3 * abs(before.cost) or self.standings.gains > gains
        self._idle_rounds = 0 if is_gain else self._idle_rounds + 1

    def _cool(self, work: float, stop: Stop) -> None:
        """A round after which there would be no time for a longer one takes all that is left.

        Any other starts the hotter, the more rounds before it have gained nothing.
        """
        control, layout = self.space.control, self.opening.layout
        seconds, progress, began, met = self.deadline.remaining, 0.0, int(control["work"]), 0
        is_last = (1 + ROUNDS.growth) * work > self._work_per_second * seconds
        work = self._work_per_second * seconds if is_last else work
        hot = ROUNDS.makespan_hot if layout.shop.objective == "makespan" else ROUNDS.hot
        hot *= layout.hour_value * layout.typical_hours
        first = hot * (1.0 if is_last else ROUNDS.reheating**self._idle_rounds)
        while progress < 1 and not stop():
            control["temperature"] = geometric(first, hot * ROUNDS.cooling, progress)
            self.share_out()
            self._run(max(1, int(work / ROUNDS.slices / (1 + is_last))))
            progress = 1 - self.deadline.remaining / seconds if is_last else (control["work"] - began) / work
            if self._is_worth_offering(self.space.state.ledgers[BEST]):
                best, held = self.space.snapshot(), self.space.snapshot(NOW)
                self._offer(best)
                self.space.load(held, best)
            if is_last:
                is_meeting, met = progress * ROUNDS.meetings >= met + 1, int(progress * ROUNDS.meetings)
                self._meet(is_meeting)

    def _meet(self, may_follow: bool) -> None:
        """In their last round the threads cool side by side, and now and then all go on from the cheapest."""
        held = self.elite.held[self] = self.space.snapshot(NOW)
        cheapest = min(list(self.elite.held.values()), key=lambda each: each.cost)
        if may_follow and cheapest is not held:
            self.space.load(cheapest, self.space.snapshot())

    def share_out(self) -> None:
        """An operator gets more of the work the more it has lately gained for it."""
        operators = self.space.state.operators
        self._tally = ROUNDS.memory * self._tally + [operators["gain"], operators["work"]]
        gain, work = self._tally
        merit = (gain / np.maximum(work, 1)) / (gain.sum() / work.sum()) if gain.sum() else 1.0
        operators["share"][:] = self._usual_shares * np.clip(merit, ROUNDS.least_merit, None) ** ROUNDS.adapting
        operators["gain"][:] = operators["work"][:] = 0

    def _is_worth_offering(self, best: Any) -> bool:
        """Within a round, only a first schedule, a large gain and one that may close the gap are worth a check."""
        standings, offered = self.standings, self.elite.offered
        if best["fault"] + best["overrun"] > 1e-6:
            return False
        if standings.best is None or offered[0] + offered[1] > 1e-6:
            return True
        gain, known = offered[2] - float(best["total"]), standings.best.score[0]
        return gain > 1e-9 and (gain > 0.05 * abs(known) or standings.near(known - gain, standings.lower_bound))

    def _run(self, work: int) -> None:
        control, began = self.space.control, time.monotonic()
        before = int(control["work"])
        while control["work"] < before + work and not self.deadline.expired:
            self.space.anneal(
                max(1, min(before + work - int(control["work"]), int(_SLICE_SECONDS * self._work_per_second)))
            )
            self._work_per_second = (int(control["work"]) - before) / max(1e-6, time.monotonic() - began)

    def _offer(self, snapshot: Snapshot) -> None:
        """Has the standings check a schedule, if it is the best so far. It takes the workspace to tidy that."""
        fault, overrun = snapshot.rank[:2]
        with self.elite.lock:
            if not better(snapshot.rank, self.elite.offered) or (fault > 1e-6 and self.standings.best):
                return
            self.elite.offered = snapshot.rank
        self.space.load(snapshot)
        self.space.tidy()
        schedule = schedule_of(self.opening, self.space.snapshot())
        # The search may overstate lateness and faults, so the check has the last word.
        if not self.standings.offer_as_timed(schedule) and overrun > 0 and fault < 1e-6:
            self.standings.offer_as_nearest(schedule, overrun)
