"""The stages of the method: prices, then set-ups, then a valid plan; and again, with more effort each time."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.network import Flags, Floats
from ewo_cli.planning.prices.ascent import Ascent
from ewo_cli.planning.prices.candidate import Candidate
from ewo_cli.planning.prices.crew import Crew
from ewo_cli.planning.prices.earnings import Market
from ewo_cli.planning.prices.layout import Problem
from ewo_cli.planning.prices.purchases import Buyer
from ewo_cli.planning.prices.search import Q, Search
from ewo_cli.planning.prices.settle import settle
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, relative_gap

# The search gives up after this many stages in a row that each closed less than this share of the gap.
_IDLE_STAGES, _WORTHWHILE_SHARE = 3, 0.002


@dataclass(frozen=True)
class Start:
    """What is known from a like problem on the same network."""

    is_open: Flags
    market: Market | None = None
    limit_prices: Floats | None = None  # for each of the network's limits, where there is no market


class Planner:
    def __init__(self, problem: Problem, crew: Crew, seed: int, start: Start | None = None) -> None:
        self.problem, self._start = problem, start
        self._random = np.random.default_rng(seed)
        self.ascent = Ascent(problem, crew, start.market if start else None)
        self._search, self._buyer = Search(problem, crew, self._random), Buyer(problem)
        self.best: Candidate | None = None
        self._settling_seconds = 0.0

    @property
    def gap(self) -> float | None:
        return (
            relative_gap(self.best.objective, min(self.ascent.bound.value, self.best.objective)) if self.best else None
        )

    def limit_prices(self) -> Floats:
        """What one more unit of each of the network's limits would save."""
        problem, limit_of = self.problem, self.problem.limit_of
        prices = self.ascent.prices()[: len(limit_of)].clip(0.0)
        return np.bincount(limit_of[limit_of >= 0], prices[limit_of >= 0], len(problem.network.limits))

    def run(self, wanted_gap: float, deadline: Deadline, on_progress: OnProgress, most_stages: int = 30) -> None:
        idle = 0
        for stage in range(most_stages):
            before = self.gap
            for phase in self._stage(stage, deadline):
                on_progress(Progress(phase, self.best.objective if self.best else None, self.ascent.bound.value))
                if self.gap is not None and self.gap <= wanted_gap:
                    return
            gained = self.gap is not None and (before is None or self.gap < before * (1 - _WORTHWHILE_SHARE))
            idle = 0 if gained else idle + 1
            if (
                idle >= _IDLE_STAGES + (self.best is None)
                or deadline.remaining < 2 * self._settling_seconds
                or deadline.expired
            ):
                return

    def _stage(self, stage: int, deadline: Deadline) -> Iterator[str]:
        ascent, search = self.ascent, self._search
        iterations, rounds, settling = (100, 8, 8) if stage == 0 else (150 * 2**stage, 20 * 2**stage, 20 + 10 * stage)
        working = deadline.sparing(1.3 * self._settling_seconds) if self.best else deadline.share(0.6)
        for _ in ascent.climb(iterations, 0.1 if stage == 0 else 0.03, working.share(0.5 if stage == 0 else 0.3)):
            yield "prices"
        if deadline.expired:
            return
        level = 5.0 if stage == 0 else Q["l0"]
        search.start_from(
            ascent.rounded(self._random) if stage == 0 else search.draft.is_open, ascent.prices(), 3, level
        )
        for _ in search.anneal(rounds, level, working):
            yield "set-ups"
        yield "flows"
        began = time.monotonic()
        found = settle(search, self._buyer, settling, deadline)
        self._settling_seconds = time.monotonic() - began
        if Q.get("v"):
            print(
                "stage",
                stage,
                found and round(found.objective),
                round(ascent.bound.value),
                "settle %.1f" % self._settling_seconds,
                "t %.1f" % time.process_time(),
                found and len(found.paths),
                flush=True,
            )
        if found and (self.best is None or found.objective < self.best.objective):
            self.best = found
        yield "flows"
