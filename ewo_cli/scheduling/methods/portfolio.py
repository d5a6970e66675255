"""The searches of `auto` and `anneal` take turns on each thread, and those that gain get more of them."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TYPE_CHECKING

from ewo_cli.scheduling.annealing.cooling import Stop
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import ONE_PACK_BATCHES
from ewo_cli.scheduling.methods.exact import cp_models, cp_search
from ewo_cli.scheduling.methods.pacing import PACING, Rota, Share, Turn
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.placements import as_placements
from ewo_cli.scheduling.routing import kernel as routing_kernel
from ewo_cli.scheduling.routing.rounds import RoutingAnnealer
from ewo_cli.scheduling.search import booking, improve, sequence
from ewo_cli.scheduling.search.arrays import Arrays
from ewo_cli.scheduling.search.rounds import Elite, Searcher
from ewo_cli.scheduling.search.workspace import Workspace
from ewo_cli.solvers.compiling import load_kernels

if TYPE_CHECKING:
    from ewo_cli.scheduling.cp.search import CpSearch

SEARCH_EXERCISES = (improve.exercise, sequence.exercise, booking.exercise)
ROUTING_EXERCISES = (routing_kernel.exercise,)


class Portfolio:
    def __init__(
        self, plant: Plant, incumbent: Incumbent, options: ScheduleOptions, cp: CpSearch | None = None
    ) -> None:
        self.incumbent, self.options, self.cp, self.problem = incumbent, options, cp, incumbent.problem
        self._plant, self.elite = plant, Elite()
        self._tidying = PACING.least_tidying + PACING.tidying_per_pack * self.problem.size
        kept = min(2 * self._tidying, PACING.most_tidying_share * incumbent.deadline.remaining)
        self.deadline = incumbent.deadline.sparing(kept)
        self._ended = threading.Event()
        self._can_route = set(self.problem.features) <= ONE_PACK_BATCHES
        self._annealers: dict[int, RoutingAnnealer] = {}  # Each is made when its thread's seed first gets a turn.

    @property
    def _proving_share(self) -> Share | None:
        if self.problem.size > PACING.medium or not cp_models(self.problem):
            return None
        return PACING.prove_small if self.problem.size <= PACING.small else PACING.prove_medium

    def over(self) -> bool:
        incumbent = self.incumbent
        return (incumbent.gap_closed and not incumbent.nothing_fits) or self.deadline.expired or self._ended.is_set()

    def run(self) -> None:
        incumbent, options = self.incumbent, self.options
        exercises = [*SEARCH_EXERCISES, *(ROUTING_EXERCISES if self._can_route else ())]
        if not load_kernels(exercises, self.deadline, incumbent.on_progress):
            return
        space = Workspace(Arrays(self._plant, self.problem, options.seed), incumbent.start, incumbent.bounds.ready)
        incumbent.announce("searching")
        threads = min(options.threads, PACING.most_threads)
        seeds = [options.seed * PACING.most_threads + k for k in range(threads)]
        searchers = [Searcher(space.copy(seed), incumbent, self.elite, seed, self.deadline) for seed in seeds]
        work = [partial(self._search, *each, leads=each[1] == seeds[-1]) for each in zip(searchers, seeds, strict=True)]
        with ThreadPoolExecutor(threads) as pool:
            others = [pool.submit(each) for each in work[1:]]
            work[0]()
            for other in others:
                other.result()
        self._tidy(searchers[0])

    def _search(self, searcher: Searcher, seed: int, leads: bool) -> None:
        """One thread's work. The one that `leads` also raises the bound, and decides when the run ends."""
        incumbent, bounded = self.incumbent, False
        try:
            if incumbent.start:
                searcher.decode()
            rota = Rota(self._turns(searcher, seed, leads), incumbent)
            while not self.over():
                rota.take_next(self.over)
                if not leads:
                    continue
                if not (bounded or self.over() or incumbent.nothing_fits) and rota.worked >= PACING.bounding_after:
                    bounded = True
                    self._bound(searcher)
                if rota.stagnant:
                    incumbent.exhausted = True
                    return
        finally:
            self._ended.set()

    def _turns(self, searcher: Searcher, seed: int, leads: bool) -> Iterator[Turn]:
        incumbent, problem = self.incumbent, self.problem

        def share(of: Share, unless: Stop = lambda: False) -> Callable[[], float]:
            return lambda: 0.0 if unless() else of.binding if searcher.binds or incumbent.best is None else of.free

        yield Turn(searcher.sequence, share(PACING.sequence))
        if self._can_route:
            yield Turn(partial(self._route, seed), share(PACING.route, lambda: incumbent.nothing_fits))
        # The sequences alone are never the answer where quantities are free, or an earlier schedule is repaired.
        needed = not problem.single_campaign or problem.objective in ("output", "cost") or incumbent.start
        yield Turn(searcher.improve, (lambda: PACING.improve.binding) if needed else share(PACING.improve))
        yield Turn(searcher.restart, share(PACING.restart))
        if problem.size <= PACING.most_bred:
            yield Turn(searcher.breed, share(PACING.breed))
        if leads and (proving := self._proving_share):
            yield Turn(self._prove, share(proving, self._is_beyond_proof), PACING.proving_after * problem.size)

    def _is_beyond_proof(self) -> bool:
        """CP-SAT seldom closes a wide gap on a plant that is not small."""
        best, bound = self.incumbent.best, self.incumbent.lower_bound
        is_wide = best is not None and best.score[0] - bound > PACING.provable_gap * abs(best.score[0])
        return self.incumbent.nothing_fits or (is_wide and self.problem.size > PACING.small)

    def _route(self, seed: int, stop: Stop) -> float:
        if seed not in self._annealers:
            start = self.incumbent.start
            placements = as_placements(self.problem, start.schedule) if start else []
            self._annealers[seed] = RoutingAnnealer(self.incumbent, seed, self.deadline, placements)
        return self._annealers[seed].round(stop)

    def _prove(self, stop: Stop) -> float:
        self.cp = self.cp or cp_search(self.incumbent, self.options.seed)
        if self.cp.exhausted:
            return math.inf
        effort = self.cp.next_effort
        self.cp.round(stop)
        if self.cp.proved:
            self.incumbent.exhausted = True
            self._ended.set()
        return effort

    def _bound(self, searcher: Searcher) -> None:
        from ewo_cli.scheduling.bounds.tighten import tighter_bounds

        incumbent = self.incumbent

        def upper() -> float:
            return incumbent.best.report.objective if incumbent.best else math.inf

        for found in tighter_bounds(self.problem, incumbent.bounds, self.deadline, self.over, upper):
            incumbent.raise_makespan_bound(found.makespan)
            incumbent.raise_bound(incumbent.sign * found.objective)
            if found.tours and not (self.over() or incumbent.start):
                searcher.follow(found.tours)

    def _tidy(self, searcher: Searcher) -> None:
        incumbent = self.incumbent
        if incumbent.best is None or incumbent.is_earlier:
            return
        incumbent.announce("tidying")
        annealer = next(iter(self._annealers.values()), None)
        deadline = incumbent.deadline.sparing(min(self._tidying / 2, incumbent.deadline.remaining / 2))
        if incumbent.best.decoded:
            searcher.tidy(self._tidying, deadline.share(PACING.search_tidying_share) if annealer else deadline)
        if annealer:
            annealer.tidy(deadline)
