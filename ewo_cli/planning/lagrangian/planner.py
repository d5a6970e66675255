"""The stages of the method: prices, then set-ups, then a valid plan; and again, with more effort each time."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ewo_cli.planning.lagrangian.ascent import Ascent
from ewo_cli.planning.lagrangian.candidate import Candidate
from ewo_cli.planning.lagrangian.carry import adopt
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.earnings import Market
from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.lagrangian.price_list import PriceList
from ewo_cli.planning.lagrangian.purchases import Buyer
from ewo_cli.planning.lagrangian.records import IMPACT_ROW
from ewo_cli.planning.lagrangian.search import Search
from ewo_cli.planning.lagrangian.settle import bought_again, settle
from ewo_cli.planning.lagrangian.steering import Steering
from ewo_cli.planning.network.arrays import Flags, Floats, Limits
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, relative_gap

# The search gives up after this many stages in a row that each closed less than this share of the gap.
_IDLE_STAGES, _WORTHWHILE_SHARE = 3, 0.01
# Above this, the prices may be far from their peak.
_WIDE_GAP = 0.03
_NO_GAP = 1e-6
# The first stages from an earlier plan: iterations of the prices, their first step, and rounds of the search.
_MENDING = ((25, 0.002, 3), (41, 0.002, 4), (100, 0.01, 8))
_MENDING_LEVEL = 3.0


@dataclass(frozen=True)
class Start:
    """What is known from a like problem."""

    is_open: Flags
    known: Market | None = None  # from the same network ...
    prices: PriceList | None = None  # ... or else, from another
    plan: Candidate | None = None  # on the same network, with its plain cost as the objective


class Planner:
    def __init__(self, problem: Problem, crew: Crew, seed: int, start: Start | None = None) -> None:
        self.problem, self._start = problem, start
        self._random = np.random.default_rng(seed)
        self.ascent = Ascent(problem, crew, start.known if start else None)
        if start and start.prices:
            adopt(start.prices, problem, self.ascent.market)
        self._search, self._buyer = Search(problem, crew, self._random), Buyer(problem)
        self._steering = Steering(self._search, self._buyer)
        self.best = bought_again(start.plan, problem, self._buyer) if start and start.plan else None
        self._settling_seconds = 0.0
        self._last_rise = math.inf  # of the bound, in its last climb

    @property
    def gap(self) -> float | None:
        if self.best is None:
            return None
        return relative_gap(self.best.objective, min(self.ascent.bound.value, self.best.objective))

    def memory(self) -> Start:
        best, goal = self.best, self.problem.goal
        assert best
        plan = replace(best, objective=best.objective - goal.impact_weight * best.impact)
        # Prices that weigh impact above all are no guide to any others.
        return Start(best.is_open, None if goal.is_green else self.ascent.market, plan=plan)

    def limit_prices(self) -> Floats:
        """What one more unit of each of the network's limits would save."""
        problem, limit_of = self.problem, self.problem.limit_of
        prices = self.ascent.prices()[: len(limit_of)].clip(0.0)
        return np.bincount(limit_of[limit_of >= 0], prices[limit_of >= 0], len(problem.network.limits)).astype(float)

    def run(self, wanted_gap: float, deadline: Deadline, on_progress: OnProgress, most_stages: int = 30) -> None:
        idle = 0
        for stage in range(most_stages):
            before = self.gap
            for phase in self._stage(stage, deadline):
                on_progress(Progress(phase, self.best.objective if self.best else None, self.ascent.bound.value))
                if self.gap is not None and self.gap <= max(wanted_gap, _NO_GAP):
                    return
            gained = self.gap is not None and (before is None or self.gap < before * (1 - _WORTHWHILE_SHARE))
            idle = 0 if gained else idle + 1
            if idle >= _IDLE_STAGES + (self.best is None) or deadline.remaining <= 2 * self._settling_seconds:
                return

    def _stage(self, stage: int, deadline: Deadline) -> Iterator[str]:
        if self._start and self._start.prices and self.problem.goal.limits == Limits():
            if stage < len(_MENDING):
                return self._mend(self._start.is_open, *_MENDING[stage], deadline)
            stage -= len(_MENDING) - 1
        return self._later_stage(stage, deadline) if stage else self._first_stage(deadline)

    def _mend(self, is_open: Flags, iterations: int, step: float, rounds: int, deadline: Deadline) -> Iterator[str]:
        """After a small change, the earlier prices and set-ups are nearly right: long steps would only lose them."""
        working = self._working(deadline)
        yield from self.ascent.climb(iterations, step, working.share(0.5))
        if not deadline.expired:
            self._search.start_from(
                self.best.is_open if self.best else is_open, self.ascent.prices(), 1, _MENDING_LEVEL
            )
            yield from self._search.mend(rounds, _MENDING_LEVEL, working)
            yield from self._settle(2 * (rounds - 3), deadline)

    def _working(self, deadline: Deadline) -> Deadline:
        return deadline.sparing(1.3 * self._settling_seconds) if self.best else deadline.share(0.6)

    def _first_stage(self, deadline: Deadline) -> Iterator[str]:
        """A valid plan, soon."""
        ascent, start, working = self.ascent, self._start, self._working(deadline)
        pricing = working.share(0.5)
        warm = start is not None and (start.known is not None or start.prices is not None)
        step = 0.05 if warm else 0.15
        if self.problem.goal.limits.impact < math.inf:
            yield from ascent.follow_impact(step, warm, pricing)
        else:
            yield from ascent.climb(100, step, pricing)
        if start:
            yield from self._find_plan(start.is_open, 20.0, 6, 8, working, deadline, warmth=0.1)
        else:
            yield from self._find_plan(ascent.rounded(self._random), 5.0, 6, 6, working, deadline)

    def _later_stage(self, stage: int, deadline: Deadline) -> Iterator[str]:
        ascent, effort = self.ascent, 2 ** (stage - 1)
        working = self._working(deadline)
        before = ascent.bound.value
        missing = self.best.objective - before if self.best else self.problem.stake
        if self._last_rise > 0.02 * missing or stage % 2:
            # The further the bound may be from its peak, the longer the first steps.
            step = float(np.clip(0.15 * min(missing, 3 * self._last_rise) / self.problem.stake, 0.03, 0.5))
            if self.problem.goal.limits.impact < math.inf and self._last_rise > 0.1 * missing:
                yield from ascent.follow_impact(step, True, working.share(0.25))
            yield from ascent.climb(250 * min(effort, 16), step, working.share(0.35))
            if self.best and self.gap and self.gap > _WIDE_GAP:
                yield from ascent.follow_ridge(0.005 * (self.best.objective - ascent.bound.value), working.share(0.5))
            self._last_rise = ascent.bound.value - before
        rounds = 20 * effort
        yield from self._find_plan(
            ascent.rounded(self._random), self._first_level(stage), rounds, 10 + 5 * stage, working, deadline
        )

    def _first_level(self, stage: int) -> float:
        """The more of a line that a lot takes, the less the others can give way to it. Stages try either side."""
        sources, fill = self.problem.network.sources, 0.5
        if self.best and (free := self.best.is_open & ~sources.forced).any():
            fill = float(np.mean(self.best.made[free] / sources.most[free]))
        return float(np.clip(5 * fill**3, 0.15, 3.0)) * (0.6, 1.0, 1.0, 2.0)[stage % 4]

    def _find_plan(
        self,
        is_open: Flags,
        level: float,
        rounds: int,
        settling_rounds: int,
        working: Deadline,
        deadline: Deadline,
        warmth: float = 1.0,
    ) -> Iterator[str]:
        if deadline.expired:
            return
        prices = self.ascent.prices()
        self._steering.begin(prices[IMPACT_ROW])
        self._search.start_from(is_open, prices, 3, level)
        for phase in self._search.anneal(rounds, level, working, warmth):
            self._steering.steer()
            yield phase
        yield from self._settle(settling_rounds, deadline)

    def _settle(self, rounds: int, deadline: Deadline) -> Iterator[str]:
        yield "flows"
        began = time.monotonic()
        found = settle(self._search, self._buyer, self._steering, rounds, deadline)
        self._settling_seconds = time.monotonic() - began
        if found and (self.best is None or found.objective < self.best.objective):
            self.best = found
        yield "flows"
