"""Annealing finds schedules, CP-SAT proves them, and each gets the plants that suit it. Each search says what ran."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.placements import Placement, as_schedule
from ewo_cli.solvers.deadline import Deadline

if TYPE_CHECKING:
    from ewo_cli.scheduling.cp.search import CpSearch

# In batches. A small plant goes to CP-SAT first, and mostly never needs the annealer compiled.
SMALL = 40
SMALL_EFFORT = 0.45
SMALL_TIME_SHARE = 0.25
# Beyond this, CP-SAT gets no turns.
MEDIUM = 150
# Beyond this, the annealer takes seconds to reach its first schedule, so the greedy rule goes first.
HUGE = 2_000
MOST_THREADS = 16
# CP-SAT's effort for each second of annealing on the thread that they share.
SMALL_SHARE, MEDIUM_SHARE = 0.3, 0.08


def _cp_search(incumbent: Incumbent, seed: int, threads: int = 1) -> CpSearch:
    from ewo_cli.scheduling.cp.search import CpSearch

    return CpSearch(incumbent, seed, threads)


def search_cp(incumbent: Incumbent, options: ScheduleOptions, start: Sequence[Placement]) -> str:
    cp = _cp_search(incumbent, options.seed, options.threads)
    if not cp.forms:
        raise InputError(
            f"--method cp: {incumbent.problem.size:,} batches are too many for its model. Use --method auto."
        )
    while not (incumbent.over or cp.exhausted):
        cp.round()
    incumbent.exhausted = not incumbent.deadline.expired
    incumbent.announce("tidying")
    cp.tidy()
    return "cp"


def search_auto(incumbent: Incumbent, options: ScheduleOptions, start: Sequence[Placement]) -> str:
    cp = _cp_search(incumbent, options.seed) if incumbent.problem.size <= SMALL else None
    share = incumbent.deadline.share(SMALL_TIME_SHARE)

    def enough() -> bool:
        return cp is None or cp.spent > SMALL_EFFORT or share.expired

    while cp and not (incumbent.over or cp.exhausted or cp.proved or enough()):
        cp.round(enough)
    if cp and (incumbent.over or cp.proved):
        incumbent.exhausted = cp.proved
        incumbent.announce("tidying")
        cp.tidy()
        return "cp"
    return search_anneal(incumbent, options, start, cp)


def search_anneal(
    incumbent: Incumbent, options: ScheduleOptions, start: Sequence[Placement], cp: CpSearch | None = None
) -> str:
    """With turns for CP-SAT, which is what can prove a schedule best where the bounds do not."""
    if incumbent.problem.size > HUGE and incumbent.best is None:
        _offer_greedy(incumbent)
    fallback = _compile(incumbent, options)
    if fallback.best and options.threads > 1:
        incumbent.offer_as_timed(fallback.best.schedule)
        incumbent.raise_bound(fallback.lower_bound)
    if not incumbent.deadline.expired:
        incumbent.announce("searching")
        _anneal(incumbent, options, start, cp)
    if fallback.best and not incumbent.settled:
        incumbent.offer_as_timed(fallback.best.schedule)
    return "anneal"


def _offer_greedy(incumbent: Incumbent) -> None:
    from ewo_cli.scheduling.anneal.greedy import greedy

    if not incumbent.problem.has_frozen and (
        placements := greedy(incumbent.problem, incumbent.bounds, incumbent.deadline.share(0.3))
    ):
        incumbent.offer(as_schedule(incumbent.problem, placements))


def _compile(incumbent: Incumbent, options: ScheduleOptions) -> Incumbent:
    """On a first run, others stand in while the annealer is compiled. Their incumbent is apart, so that runs repeat."""
    from ewo_cli.scheduling.anneal.kernel import exercise
    from ewo_cli.solvers.warm_up import WarmUp

    fallback = Incumbent(
        incumbent.problem, incumbent.bounds, incumbent.checker, incumbent.gap, incumbent.deadline, incumbent.on_progress
    )
    with WarmUp(exercise) as kernels:
        if not kernels.done:
            fallback.announce("compiling the search (first run only)")
            if incumbent.problem.size <= HUGE:
                _offer_greedy(fallback)
            if incumbent.problem.size <= MEDIUM:
                cp = _cp_search(fallback, options.seed)

                def enough() -> bool:
                    return kernels.done or (options.threads == 1 and fallback.best is not None)

                while not (fallback.over or cp.exhausted or enough()):
                    cp.round(enough)
            incumbent.raise_bound(
                fallback.lower_bound if fallback.best is None and fallback.settled else incumbent.lower_bound
            )
        if fallback.best or not fallback.settled:
            kernels.wait(incumbent.deadline)
    return fallback


def _anneal(incumbent: Incumbent, options: ScheduleOptions, start: Sequence[Placement], cp: CpSearch | None) -> None:
    from ewo_cli.scheduling.anneal.search import TIDY_WORK, WORK_PER_SECOND, Annealer

    if incumbent.settled and incumbent.best is None:
        return
    size, threads = incumbent.problem.size, min(options.threads, MOST_THREADS)
    tidying = 0.1 + size * (1.5 * TIDY_WORK / WORK_PER_SECOND + 1e-3)
    deadline = incumbent.deadline.sparing(min(tidying, 0.15 * incumbent.deadline.remaining))
    annealers = [Annealer(incumbent, options.seed * MOST_THREADS + k, deadline, start) for k in range(threads)]
    ended = threading.Event()

    def over() -> bool:
        return incumbent.settled or deadline.expired or ended.is_set()

    def lane(annealer: Annealer, cp: CpSearch | None) -> None:
        share, spent = SMALL_SHARE if size <= SMALL else MEDIUM_SHARE, 0.0
        takes_turns = annealer is annealers[-1] and size <= MEDIUM
        bounds = annealer is annealers[-1]
        try:
            while not over():
                annealer.round(over)
                if bounds and annealer.work_done > WORK_PER_SECOND / 2:
                    bounds = False
                    _tighten(incumbent, over)
                earned = share * annealer.work_done / WORK_PER_SECOND
                if takes_turns and earned - spent > 0.15 and not over():
                    cp = cp or _cp_search(incumbent, options.seed)
                    if earned - spent > cp.next_effort / 2:
                        spent += cp.next_effort
                        cp.round(over)
                    if cp.proved:
                        incumbent.exhausted = True
                        return
        finally:
            ended.set()

    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(lane, annealer, cp) for annealer in annealers[1:]]
        lane(annealers[0], cp)
        for other in others:
            other.result()
    incumbent.announce("tidying")
    annealers[0].tidy(_sparing_timing(incumbent))


def _tighten(incumbent: Incumbent, over: Callable[[], bool]) -> None:
    problem = incumbent.problem

    def upper() -> float:
        return incumbent.best.report.objective if incumbent.best else math.inf

    if not over():
        from ewo_cli.scheduling.bounds.tighten import tighter_bounds

        for found in tighter_bounds(problem, incumbent.bounds, incumbent.deadline, over, upper):
            incumbent.raise_makespan_bound(found.makespan)
            incumbent.raise_bound(incumbent.sign * found.objective)


def _sparing_timing(incumbent: Incumbent) -> Deadline:
    return incumbent.deadline.sparing(min(incumbent.problem.size * 5e-4, incumbent.deadline.remaining / 2))
