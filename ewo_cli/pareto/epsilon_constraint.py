"""The ε-constraint method: least cost under each impact limit, from coarse to fine.

A few anchors are solved closely. Their bounds carry over to all limits, and so does their production, with other
purchases. Only a limit whose gap is then still too wide gets a solve of its own.
"""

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
    repurchased: set[int] = field(default_factory=set)  # the productions that were tried here
    tries_from: Counter[int] = field(default_factory=Counter)  # by the number of the greener plan that it had


class EpsilonConstraint:
    def __init__(self, dispatcher: Dispatcher, points: int, can_repurchase: bool) -> None:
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
        self._can_repurchase = can_repurchase
        self._production_of: dict[int, int] = {}  # by a plan's number: that of the plan whose production it has
        self._anchors = max(PASSES.anchors, dispatcher.cores)
        longest = max(PASSES.modest_seconds, PASSES.anchor_effort * archive.plan_seconds)
        fair = PASSES.anchors_share * dispatcher.remaining * dispatcher.cores / self._anchors
        self._anchor_seconds = max(self._slice, min(longest, fair))
        self._spacing_seconds = PASSES.spacing_share * dispatcher.remaining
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

    def _space_anew(self) -> None:
        """A later plan can be the cheapest at quite another impact. Limits above that would give no points."""
        archive = self._archive
        has_time = self._dispatcher.remaining > self._spacing_seconds
        if not (self._can_repurchase and has_time and archive.ends and len(self._points) > 2):
            return
        top, bottom = archive.cheapest.impact, archive.ends[1]
        has_moved = abs(top - archive.ends[0]) >= archive.ends[0] - self._points[1].limit
        if has_moved and not at_most(top, bottom):
            searched, archive.ends = list(filter(self._was_searched, self._points[1:])), (top, bottom)
            for point, limit in zip(self._points, impact_limits(archive, len(self._points)), strict=True):
                point.limit = limit
                point.repurchased.clear()
            archive.searched = [point.limit for point in searched]

    def _next_solve(self) -> Solve | None:
        self._space_anew()
        wanting = [point for point in self._points if not self._gap_is_met(point) or self._shares_a_plan(point)]
        return self._repurchase(wanting) or self._next_search() or self._repurchase(self._points)

    def _next_search(self) -> Solve | None:
        if self._dispatcher.remaining < self._archive.first_plan_seconds:
            self._short_of_time = True
            return None
        return self._first_search() or self._catching_up() or self._closing_a_gap()

    def _first_search(self) -> Solve | None:
        for point in self._points:
            if not self._was_searched(point) and self._gap_is_met(point) and not self._shares_a_plan(point):
                self._archive.searched.append(point.limit)
        taken = [point for point in self._points if point.running or self._was_searched(point)]
        waiting = [point for point in reversed(self._points) if point not in taken]
        if not waiting:
            return None
        solved = [point.at for point in self._points if point.at == 0 or point.seconds]
        point = greenest = self._points[-1]
        if greenest not in waiting:  # then the middle of the widest stretch
            point = max(waiting, key=lambda point: min(abs(point.at - at) for at in (*solved, greenest.at)))
        threads = self._dispatcher.cores // (len(waiting) + len(self._dispatcher.running))
        if self._can_repurchase and len(solved) <= self._anchors:
            return self._solve(point, self._anchor_seconds, PASSES.anchor_gap_share * self._wanted, threads)
        return self._solve(point, self._slice, self._wanted, threads, target=self._target(point))

    def _target(self, point: _Point) -> float:
        """The cost at which its gap is met by the other limits' bounds, so that a solve need not prove one."""
        bound = self._archive.bound_under(point.limit)
        if bound is None or not self._can_repurchase or self._shares_a_plan(point) or self._wanted >= 1:
            return -math.inf
        return bound / (1 - math.copysign(self._wanted, bound))

    def _repurchase(self, points: list[_Point]) -> Solve | None:
        """Its own or a neighbour's production, with the cheapest purchases under a limit. It spreads while it gains."""
        for point in points if self._can_repurchase else ():
            for neighbour in self._points[max(point.at - 1, 0) : point.at + 2]:
                plan = self._plan(neighbour)
                production = self._production_of.get(plan.number, plan.number)
                own = self._plan(point)
                is_own = self._production_of.get(own.number, own.number) == production
                has_room = self._shares_a_plan(point) or (point.at > 0 and not at_most(point.limit, own.impact))
                is_new = not ((is_own and not has_room) or production in point.repurchased or point.running)
                if is_new and not self._shares_a_plan(neighbour):
                    point.repurchased.add(production)
                    return self._repurchase_of(point, plan, production)
        return None

    def _repurchase_of(self, point: _Point, plan: Entry, production: int) -> Solve:
        def then(reply: Reply | None) -> None:
            point.running = False
            if reply and reply.outcome.solution:
                self._production_of[self._archive.plans_seen] = production

        point.running = True
        return Solve(self._limits(point), self._slice, self._wanted, plan, then=then, target=math.inf)

    def _limits(self, point: _Point) -> Limits:
        return self._archive.hold_service().limits(impact=point.limit * (ROOM if point is self._points[-1] else 1))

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
        target: float = -math.inf,
    ) -> Solve:
        dispatcher, archive, start = self._dispatcher, self._archive, self._archive.start_for(point.limit)
        if self._shares_a_plan(point):
            point.tries_from[start.number] += 1
        point.running, point.attempts, point.seconds = True, point.attempts + 1, max(point.seconds, seconds)
        limits = self._limits(point)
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
        return Solve(limits, seconds, gap, start, threads, point.attempts, then, target)
