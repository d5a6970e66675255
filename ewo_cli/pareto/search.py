"""Shares the time among the impact limits: a first plan for each, then a plan of its own, then a smaller gap."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from statistics import fmean

from ewo_cli.pareto.desk import Desk, Order
from ewo_cli.pareto.ends import ROOM, stopped_early
from ewo_cli.pareto.pool import Found, Pool, at_most
from ewo_cli.pareto.workers import Answer
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.solvers.outcome import Progress, StoppedBy

# A first search gets this share of the cheapest plan's effort, but all together no more than this share of the time.
_EFFORT_SHARE, _FIRST_PASS_SHARE, _MODEST_SECONDS = 0.3, 0.35, 10.0
# Without a bound nothing tells where more time would help, so the first pass gets nearly all.
_ONLY_PASS_SHARE = 0.85
# A better plan at one limit beats its neighbours' too. For them to catch up, the time of this many first
# searches is kept, or this share of all if that is less.
_CATCHING_UP_SEARCHES, _CATCHING_UP_SHARE = 8, 0.25
_TRIES_PER_PLAN, _MOST_CATCHING_UP = 2, 8
# A longer search at a limit must close this share of its gap to earn another; and the latest few, this on average.
_WORTHWHILE, _WORTHWHILE_ON_AVERAGE, _LATEST = 0.1, 0.05, 4
# Such a search lasts at least this many times what the first plan took; a shorter one cannot show what is to gain.
_LONG_SEARCH = 9
_PROVED = 1e-6


def impact_limits(pool: Pool, points: int) -> list[float]:
    """From the cheapest end, which has none, to the greenest."""
    top, bottom = pool.ends or (pool.cheapest.impact, pool.greenest.impact)
    if at_most(top, bottom):
        return [math.inf]
    return [math.inf, *(top + (bottom - top) * step / (points - 1) for step in range(1, points - 1)), bottom]


@dataclass(eq=False)
class _Point:
    at: int
    limit: float
    running: bool = False
    attempts: int = 0
    seconds: float = 0.0  # that its longest search was given
    out_of_time: bool = False
    too_short: bool = False  # its last search ran out of time without any plan
    stalled: bool = False
    tries_from: Counter[int] = field(default_factory=Counter)  # by the number of the greener plan that it had


class Search:
    def __init__(self, desk: Desk, points: int) -> None:
        self._desk, self._pool, self._wanted = desk, desk.work.pool, desk.options.gap
        self._points = [_Point(at, limit) for at, limit in enumerate(impact_limits(self._pool, points))]
        self._gains: list[float] = []
        self._short_of_time = False
        pool, waiting = self._pool, max(1, sum(not self._was_searched(point) for point in self._points))
        each = desk.remaining * min(1.0, max(1, desk.cores) / waiting)
        self._slice = _ONLY_PASS_SHARE * each
        if pool.least_cost is not None:
            self._slice = min(_FIRST_PASS_SHARE * each, max(_MODEST_SECONDS, _EFFORT_SHARE * pool.plan_seconds))
        self._slice = max(self._slice, 1.5 * pool.least_seconds)
        self._time_for_all = self._slice <= each
        self._kept_seconds = min(_CATCHING_UP_SEARCHES * self._slice, _CATCHING_UP_SHARE * desk.remaining)

    def run(self) -> StoppedBy:
        desk = self._desk
        if self._pool.ends:
            desk.run(self._next_order, self._standing)
        if self._pool.ends and not self.unfinished and all(map(self._gap_is_met, self._points)):
            return "signal" if desk.deadline.interrupted else "gap"
        return stopped_early(desk) if desk.remaining <= 0 or self._short_of_time else "finished"

    @property
    def unfinished(self) -> list[float]:
        """The limits at which time ran out before there was a plan of their own, or proof that none is needed."""
        return [
            point.limit
            for point in self._points[1:]
            if not self._gap_is_met(point)
            and (not self._was_searched(point) or (point.out_of_time and self._borrowed(point)))
        ]

    def _standing(self) -> Progress:
        searched, gaps = sum(map(self._was_searched, self._points)), [self._gap(point) for point in self._points]
        phase = f"{searched} of {len(self._points)} limits searched, {len({id(self._plan(p)) for p in self._points})}"
        known = [gap for gap in gaps if gap is not None]
        return Progress(f"{phase} points" + (f", largest gap {max(known):.2%}" if len(known) == len(gaps) else ""))

    def _plan(self, point: _Point) -> Found:
        return self._pool.best_under(point.limit) or self._pool.greenest

    def _gap(self, point: _Point) -> float | None:
        return self._pool.gap_under(point.limit)

    def _gap_is_met(self, point: _Point) -> bool:
        return (gap := self._gap(point)) is not None and gap <= max(self._wanted, _PROVED)

    def _was_searched(self, point: _Point) -> bool:
        return point.at == 0 or point.limit in self._pool.searched

    def _greener(self, point: _Point) -> _Point | None:
        return self._points[point.at + 1] if point is not self._points[-1] else None

    def _borrowed(self, point: _Point) -> bool:
        """Its best plan is a greener point's, and may well get cheaper with the room that this limit leaves."""
        greener, gap = self._greener(point), self._gap(point)
        return bool(greener and self._plan(greener) is self._plan(point)) and (gap is None or gap > _PROVED)

    def _next_order(self) -> Order | None:
        if self._desk.remaining < self._pool.least_seconds:
            self._short_of_time = True
            return None
        return self._first_search() or self._from_the_cheaper_side() or self._catching_up() or self._closing_a_gap()

    def _first_search(self) -> Order | None:
        for point in self._points:
            if not self._was_searched(point) and self._gap_is_met(point) and not self._borrowed(point):
                self._pool.searched.append(point.limit)
        taken = [point for point in self._points if point.running or self._was_searched(point)]
        waiting = [point for point in reversed(self._points) if point not in taken]
        if not waiting:
            return None
        # Going towards the cheap end, each search starts from a plan that is valid for it. A core that finds no such
        # place opens the widest stretch, as all do when time will not reach every limit.
        following = [p for p in waiting if not (greener := self._greener(p)) or self._was_searched(greener)]
        if following and self._time_for_all:
            point = following[0]
        else:
            marks = [other.at for other in (*taken, self._points[-1])]
            point = max(waiting, key=lambda point: min(abs(point.at - mark) for mark in marks))
        threads = self._desk.cores // (len(waiting) + len(self._desk.running))
        return self._order(point, self._slice, self._wanted, threads)

    def _from_the_cheaper_side(self) -> Order | None:
        """Where the front is flat, a cheaper point's plan with greener purchases beats any new search."""
        for point in self._points[1:]:
            above = [plan for plan in self._pool.plans if not at_most(plan.impact, point.limit)]
            if above and self._borrowed(point) and not point.running:
                start = min(above, key=lambda plan: plan.impact)
                if not point.tries_from[start.number] and point.tries_from.total() < _MOST_CATCHING_UP:
                    return self._order(
                        point, self._slice, 1.5 * max(self._wanted, self._gap(point) or 0.0), start=start
                    )
        return None

    def _catching_up(self) -> Order | None:
        for point in reversed(self._points):
            greener, plan, gap = self._greener(point), self._plan(point), self._gap(point)
            tries = point.tries_from[plan.number]
            if point.running or (greener and greener.running) or not self._borrowed(point):
                continue
            if tries < _TRIES_PER_PLAN + point.too_short and point.tries_from.total() < _MOST_CATCHING_UP:
                # Under the wanted gap, the search could stop at the plan that it starts from.
                wanted = self._wanted if gap is None else min(self._wanted, gap * (0.8 if tries else 0.97))
                fair = self._desk.remaining / sum(map(self._borrowed, self._points))
                return self._order(point, max(self._slice, min(2 * point.seconds * point.too_short, fair)), wanted)
        return None

    def _closing_a_gap(self) -> Order | None:
        latest = self._gains[-_LATEST:]
        if len(latest) == _LATEST and fmean(latest) < _WORTHWHILE_ON_AVERAGE:
            return None
        wide = {p: gap for p in self._points if (gap := self._gap(p)) and not (p.stalled or self._gap_is_met(p))}
        point = max((point for point in wide if not point.running), key=wide.__getitem__, default=None)
        if point is None:
            return None
        spare = self._desk.remaining - self._kept_seconds
        if spare < self._slice:
            self._short_of_time = True
            return None
        seconds = min(max(2 * point.seconds, 2 * self._slice, _LONG_SEARCH * self._pool.least_seconds), spare)
        return self._order(point, seconds, self._wanted, self._desk.cores // len(wide), gap_before=wide[point])

    def _order(
        self,
        point: _Point,
        seconds: float,
        gap: float,
        threads: int = 1,
        gap_before: float = 0.0,
        start: Found | None = None,
    ) -> Order:
        desk, pool, start = self._desk, self._pool, start or self._pool.start_for(point.limit)
        if self._borrowed(point):
            point.tries_from[start.number] += 1
        point.running, point.attempts, point.seconds = True, point.attempts + 1, max(point.seconds, seconds)
        limits = pool.hold_service().limits(impact=point.limit * (ROOM if point is self._points[-1] else 1))
        if point.at == 0 and gap_before and point.attempts % 2 == 0:
            limits = Limits()  # the cheapest end's bound must hold without the service limits

        def then(answer: Answer | None) -> None:
            point.running = False
            point.out_of_time = answer is None or answer.outcome.stopped_by in ("time", "signal")
            point.too_short = answer is not None and point.out_of_time and answer.outcome.solution is None
            if not self._was_searched(point) and not (point.out_of_time and desk.deadline.expired):
                pool.searched.append(point.limit)
            if gap_before:
                self._gains.append(1 - (self._gap(point) or 0.0) / gap_before)
                point.stalled = self._gains[-1] < _WORTHWHILE

        threads = max(1, min(threads, desk.workers.cores_together))
        return Order(limits, seconds, gap, start, threads, point.attempts, then)
