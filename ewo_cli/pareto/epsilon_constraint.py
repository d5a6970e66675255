"""Shares the time among the impact limits: a first plan for each, then a plan of its own, then a smaller gap."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from statistics import fmean

from ewo_cli.pareto.archive import Archive, Entry, at_most
from ewo_cli.pareto.dispatcher import Dispatcher, Solve
from ewo_cli.pareto.ends import ROOM, stopped_early
from ewo_cli.pareto.parameters import PASSES
from ewo_cli.pareto.workers import Reply
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.solvers.outcome import Progress, StoppedBy

_PROVED = 1e-6


def impact_limits(archive: Archive, points: int) -> list[float]:
    """From the cheapest end, which has none, to the greenest."""
    top, bottom = archive.ends or (archive.cheapest.impact, archive.greenest.impact)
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


class EpsilonConstraint:
    def __init__(self, dispatcher: Dispatcher, points: int) -> None:
        self._dispatcher, self._archive, self._wanted = dispatcher, dispatcher.archive, dispatcher.options.gap
        self._points = [_Point(at, limit) for at, limit in enumerate(impact_limits(self._archive, points))]
        self._gains: list[float] = []
        self._short_of_time = False
        archive, waiting = self._archive, max(1, sum(not self._was_searched(point) for point in self._points))
        each = dispatcher.remaining * min(1.0, max(1, dispatcher.cores) / waiting)
        self._slice = PASSES.only_pass_share * each
        if archive.lower_bound is not None:
            self._slice = min(
                PASSES.first_pass_share * each, max(PASSES.modest_seconds, PASSES.effort_share * archive.plan_seconds)
            )
        self._slice = max(self._slice, PASSES.least_effort * archive.first_plan_seconds)
        self._time_for_all = self._slice <= each
        self._kept_seconds = min(
            PASSES.catching_up_solves * self._slice, PASSES.catching_up_share * dispatcher.remaining
        )

    def run(self) -> StoppedBy:
        dispatcher = self._dispatcher
        if self._archive.ends:
            dispatcher.run(self._next_solve, self._progress)
        if self._archive.ends and not self.unfinished and all(map(self._gap_is_met, self._points)):
            return "signal" if dispatcher.deadline.interrupted else "gap"
        return stopped_early(dispatcher) if dispatcher.remaining <= 0 or self._short_of_time else "finished"

    @property
    def unfinished(self) -> list[float]:
        """The limits at which time ran out before there was a plan of their own, or proof that none is needed."""
        return [
            point.limit
            for point in self._points[1:]
            if not self._gap_is_met(point)
            and (not self._was_searched(point) or (point.out_of_time and self._shares_a_plan(point)))
        ]

    def _progress(self) -> Progress:
        searched, gaps = sum(map(self._was_searched, self._points)), [self._gap(point) for point in self._points]
        phase = f"{searched} of {len(self._points)} limits searched, {len({id(self._plan(p)) for p in self._points})}"
        known = [gap for gap in gaps if gap is not None]
        return Progress(f"{phase} points" + (f", largest gap {max(known):.2%}" if len(known) == len(gaps) else ""))

    def _plan(self, point: _Point) -> Entry:
        return self._archive.best_under(point.limit) or self._archive.greenest

    def _gap(self, point: _Point) -> float | None:
        return self._archive.gap_under(point.limit)

    def _gap_is_met(self, point: _Point) -> bool:
        return (gap := self._gap(point)) is not None and gap <= max(self._wanted, _PROVED)

    def _was_searched(self, point: _Point) -> bool:
        return point.at == 0 or point.limit in self._archive.searched

    def _greener(self, point: _Point) -> _Point | None:
        return self._points[point.at + 1] if point is not self._points[-1] else None

    def _shares_a_plan(self, point: _Point) -> bool:
        """Its best plan is a greener point's, and may well get cheaper with the room that this limit leaves."""
        greener, gap = self._greener(point), self._gap(point)
        return bool(greener and self._plan(greener) is self._plan(point)) and (gap is None or gap > _PROVED)

    def _next_solve(self) -> Solve | None:
        if self._dispatcher.remaining < self._archive.first_plan_seconds:
            self._short_of_time = True
            return None
        return self._first_search() or self._from_the_cheaper_side() or self._catching_up() or self._closing_a_gap()

    def _first_search(self) -> Solve | None:
        for point in self._points:
            if not self._was_searched(point) and self._gap_is_met(point) and not self._shares_a_plan(point):
                self._archive.searched.append(point.limit)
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
        threads = self._dispatcher.cores // (len(waiting) + len(self._dispatcher.running))
        return self._solve(point, self._slice, self._wanted, threads)

    def _from_the_cheaper_side(self) -> Solve | None:
        """Where the front is flat, a cheaper point's plan with greener purchases beats any new search."""
        for point in self._points[1:]:
            above = [plan for plan in self._archive.plans if not at_most(plan.impact, point.limit)]
            if above and self._shares_a_plan(point) and not point.running:
                start = min(above, key=lambda plan: plan.impact)
                if not point.tries_from[start.number] and point.tries_from.total() < PASSES.most_tries:
                    return self._solve(
                        point, self._slice, PASSES.repair_gap * max(self._wanted, self._gap(point) or 0.0), start=start
                    )
        return None

    def _catching_up(self) -> Solve | None:
        for point in reversed(self._points):
            greener, plan, gap = self._greener(point), self._plan(point), self._gap(point)
            tries = point.tries_from[plan.number]
            if point.running or (greener and greener.running) or not self._shares_a_plan(point):
                continue
            if tries < PASSES.tries_per_start + point.too_short and point.tries_from.total() < PASSES.most_tries:
                # Under the wanted gap, the search could stop at the plan that it starts from.
                wanted = self._wanted if gap is None else min(self._wanted, gap * PASSES.catching_up_gaps[tries > 0])
                fair = self._dispatcher.remaining / sum(map(self._shares_a_plan, self._points))
                return self._solve(point, max(self._slice, min(2 * point.seconds * point.too_short, fair)), wanted)
        return None

    def _closing_a_gap(self) -> Solve | None:
        latest = self._gains[-PASSES.latest :]
        if len(latest) == PASSES.latest and fmean(latest) < PASSES.worthwhile_on_average:
            return None
        wide = {p: gap for p in self._points if (gap := self._gap(p)) and not (p.stalled or self._gap_is_met(p))}
        point = max((point for point in wide if not point.running), key=wide.__getitem__, default=None)
        if point is None:
            return None
        spare = self._dispatcher.remaining - self._kept_seconds
        if spare < self._slice:
            self._short_of_time = True
            return None
        seconds = min(
            max(2 * point.seconds, 2 * self._slice, PASSES.long_effort * self._archive.first_plan_seconds), spare
        )
        return self._solve(point, seconds, self._wanted, self._dispatcher.cores // len(wide), gap_before=wide[point])

    def _solve(
        self,
        point: _Point,
        seconds: float,
        gap: float,
        threads: int = 1,
        gap_before: float = 0.0,
        start: Entry | None = None,
    ) -> Solve:
        dispatcher, archive, start = self._dispatcher, self._archive, start or self._archive.start_for(point.limit)
        if self._shares_a_plan(point):
            point.tries_from[start.number] += 1
        point.running, point.attempts, point.seconds = True, point.attempts + 1, max(point.seconds, seconds)
        limits = archive.hold_service().limits(impact=point.limit * (ROOM if point is self._points[-1] else 1))
        if point.at == 0 and gap_before and point.attempts % 2 == 0:
            limits = Limits()  # the cheapest end's bound must hold without the service limits

        def then(reply: Reply | None) -> None:
            point.running = False
            point.out_of_time = reply is None or reply.outcome.stopped_by in ("time", "signal")
            point.too_short = reply is not None and point.out_of_time and reply.outcome.solution is None
            if not self._was_searched(point) and not (point.out_of_time and dispatcher.deadline.expired):
                archive.searched.append(point.limit)
            if gap_before:
                self._gains.append(1 - (self._gap(point) or 0.0) / gap_before)
                point.stalled = self._gains[-1] < PASSES.worthwhile

        threads = max(1, min(threads, dispatcher.workers.cores_together))
        return Solve(limits, seconds, gap, start, threads, point.attempts, then)
