"""The schedules from which the annealing may start. Each completes a beginning, which is empty or an earlier one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ewo_cli.scheduling.annealing.cooling import Stop
from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.pull.earlier import Earlier
from ewo_cli.scheduling.pull.elite import Elite
from ewo_cli.scheduling.pull.first_requests import FirstRequests
from ewo_cli.scheduling.pull.parameters import DISPATCHING, FIRST_RULE, ROUNDS
from ewo_cli.scheduling.pull.rules import Rule, Rules
from ewo_cli.scheduling.pull.workspace import Snapshot, Workspace

_FEWEST_BUILDS = 4  # The dispatching rule has no more candidates than leave time for so many schedules.


class Starts:
    def __init__(self, elite: Elite) -> None:
        self.elite = elite
        self.firsts: list[tuple[Snapshot, Any]] = []  # Each is a beginning, and requests that would complete it.
        self._by_due_times = math.inf  # The cost of the best in that order.
        self._work = 1  # To place one such list in its order.

    def by_due_times(self, space: Workspace, stop: Stop) -> None:
        """This comes first, and on one thread."""
        deadline = self.elite.deadline.share(DISPATCHING.share)
        for begun in _beginnings(space):
            for requests in FirstRequests(space.opening, begun).lists():
                self.firsts.append((begun, requests))
                before = int(space.control["work"])
                self._build(space, Rule(FIRST_RULE, len(self.firsts) - 1), 1)
                self._work = max(self._work, int(space.control["work"]) - before)
                if stop() or deadline.expired:
                    break
        self._by_due_times = self.elite.best.cost
        self.elite.offer(space, self.elite.best)

    def by_dispatching(self, space: Workspace, stop: Stop) -> None:
        """Tries ever better weights of the rule while that pays."""
        rules, deadline, idle = Rules(len(self.firsts), space.random), self.elite.deadline.share(DISPATCHING.share), 0
        layout, affordable = space.opening.layout, deadline.remaining * ROUNDS.work_per_second / self._work
        candidates = int(min(affordable / _FEWEST_BUILDS, DISPATCHING.most_candidates, len(layout.routes.products)))
        by_due_times, patience = self._by_due_times, DISPATCHING.hopeless_builds
        while candidates > 1 and idle < patience and not (stop() or deadline.expired):
            rule, best = rules.varied(), rules.best.cost
            built = self._build(space, rule, candidates)
            is_late = built.stocks["lateness"] + built.stocks["overrun"] > 0
            is_short = built.stocks["made"] < layout.items["wanted"] * (1 - 1e-6)
            rules.note(replace(rule, cost=built.cost, missed=is_late | is_short))
            patience = DISPATCHING.idle_builds if built.cost < by_due_times else patience
            idle = 0 if built.cost < min(best, by_due_times) - 1e-6 else idle + 1
        self.elite.offer(space, self.elite.best)

    def _build(self, space: Workspace, rule: Rule, candidates: int) -> Snapshot:
        begun, requests = self.firsts[rule.first]
        requests, haste = requests.copy(), np.broadcast_to(rule.haste, len(begun.stocks))
        requests["haste"] += haste[requests["item"]] * space.opening.layout.typical_hours
        space.load(begun)
        space.set_style(may_stop=rule.may_stop, thrift=rule.thrift)
        space.set_rule(rule.weights)
        space.build(requests, candidates)
        self.elite.keep(built := space.snapshot())
        if self.elite.standings.best is None and built.is_valid:
            self.elite.offer(space, built)
        return built


def _beginnings(space: Workspace) -> Iterator[Snapshot]:
    """An earlier schedule slides as far as it must, or loses the runs that would slide far, or keeps only its pins."""
    opening, sliding = space.opening, DISPATCHING.sliding * space.opening.layout.typical_hours
    if opening.start is None:
        yield space.empty
        return
    whole, pins = (Earlier(opening, opening.start, only_pins).arrays() for only_pins in (False, True))
    for tasks, most_delay in ((whole, FAR), (whole, sliding), (pins, FAR)):
        space.load(space.empty)
        space.set_style()
        space.adopt(*tasks, most_delay)
        yield space.snapshot()
