"""Annealing finds schedules, CP-SAT proves them, and each gets the plants that suit it. Each search says what ran."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.board import Board
from ewo_cli.scheduling.lots import Lot
from ewo_cli.scheduling.options import ScheduleOptions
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


def _cp_search(board: Board, seed: int, threads: int = 1) -> CpSearch:
    from ewo_cli.scheduling.cp.search import CpSearch

    return CpSearch(board, seed, threads)


def search_cp(board: Board, options: ScheduleOptions, start: Sequence[Lot]) -> str:
    cp = _cp_search(board, options.seed, options.threads)
    if not cp.forms:
        raise InputError(f"--method cp: {board.shop.size:,} batches are too many for its model. Use --method auto.")
    while not (board.over or cp.exhausted):
        cp.round()
    board.exhausted = not board.deadline.expired
    board.announce("tidying")
    cp.tidy()
    return "cp"


def search_auto(board: Board, options: ScheduleOptions, start: Sequence[Lot]) -> str:
    cp = _cp_search(board, options.seed) if board.shop.size <= SMALL else None
    share = board.deadline.share(SMALL_TIME_SHARE)

    def enough() -> bool:
        return cp is None or cp.spent > SMALL_EFFORT or share.expired

    while cp and not (board.over or cp.exhausted or cp.proved or enough()):
        cp.round(enough)
    if cp and (board.over or cp.proved):
        board.exhausted = cp.proved
        board.announce("tidying")
        cp.tidy()
        return "cp"
    return search_anneal(board, options, start, cp)


def search_anneal(board: Board, options: ScheduleOptions, start: Sequence[Lot], cp: CpSearch | None = None) -> str:
    """With turns for CP-SAT, which is what can prove a schedule best where the bounds do not."""
    if board.shop.size > HUGE and board.best is None:
        _offer_greedy(board)
    fallback = _compile(board, options)
    if fallback.best and options.threads > 1:
        board.offer_as_timed(fallback.best.lots)
        board.raise_floor(fallback.floor)
    if not board.deadline.expired:
        board.announce("searching")
        _anneal(board, options, start, cp)
    if fallback.best and not board.settled:
        board.offer_as_timed(fallback.best.lots)
    return "anneal"


def _offer_greedy(board: Board) -> None:
    from ewo_cli.scheduling.anneal.greedy import greedy

    if not board.shop.has_frozen and (lots := greedy(board.shop, board.proofs, board.deadline.share(0.3))):
        board.offer(lots)


def _compile(board: Board, options: ScheduleOptions) -> Board:
    """On a first run, others stand in while the annealer is compiled. Their board is apart, so that runs repeat."""
    from ewo_cli.scheduling.anneal.kernel import exercise
    from ewo_cli.solvers.warm_up import WarmUp

    fallback = Board(board.shop, board.proofs, board.checker, board.gap, board.deadline, board.on_progress)
    with WarmUp(exercise) as kernels:
        if not kernels.done:
            fallback.announce("compiling the search (first run only)")
            if board.shop.size <= HUGE:
                _offer_greedy(fallback)
            if board.shop.size <= MEDIUM:
                cp = _cp_search(fallback, options.seed)

                def enough() -> bool:
                    return kernels.done or (options.threads == 1 and fallback.best is not None)

                while not (fallback.over or cp.exhausted or enough()):
                    cp.round(enough)
            board.raise_floor(fallback.floor if fallback.best is None and fallback.settled else board.floor)
        if fallback.best or not fallback.settled:
            kernels.wait(board.deadline)
    return fallback


def _anneal(board: Board, options: ScheduleOptions, start: Sequence[Lot], cp: CpSearch | None) -> None:
    from ewo_cli.scheduling.anneal.search import TIDY_WORK, WORK_PER_SECOND, Annealer

    if board.settled and board.best is None:
        return
    size, threads = board.shop.size, min(options.threads, MOST_THREADS)
    tidying = 0.1 + size * (1.5 * TIDY_WORK / WORK_PER_SECOND + 1e-3)
    deadline = board.deadline.sparing(min(tidying, 0.15 * board.deadline.remaining))
    annealers = [Annealer(board, options.seed * MOST_THREADS + k, deadline, start) for k in range(threads)]
    ended = threading.Event()

    def over() -> bool:
        return board.settled or deadline.expired or ended.is_set()

    def lane(annealer: Annealer, cp: CpSearch | None) -> None:
        share, spent = SMALL_SHARE if size <= SMALL else MEDIUM_SHARE, 0.0
        takes_turns = annealer is annealers[-1] and size <= MEDIUM
        bounds = annealer is annealers[-1]
        try:
            while not over():
                annealer.round(over)
                if bounds and annealer.work_done > WORK_PER_SECOND / 2:
                    bounds = False
                    _bound_shared_packers(board, over)
                earned = share * annealer.work_done / WORK_PER_SECOND
                if takes_turns and earned - spent > 0.15 and not over():
                    cp = cp or _cp_search(board, options.seed)
                    if earned - spent > cp.next_effort / 2:
                        spent += cp.next_effort
                        cp.round(over)
                    if cp.proved:
                        board.exhausted = True
                        return
        finally:
            ended.set()

    with ThreadPoolExecutor(threads) as pool:
        others = [pool.submit(lane, annealer, cp) for annealer in annealers[1:]]
        lane(annealers[0], cp)
        for other in others:
            other.result()
    board.announce("tidying")
    annealers[0].tidy(_sparing_timing(board))


def _bound_shared_packers(board: Board, over: Callable[[], bool]) -> None:
    shop = board.shop
    if shop.objective != "output" and any(len(item.packers) > 1 for item in shop.active) and not over():
        from ewo_cli.scheduling.bounds.assignment import assignment_bound

        board.raise_makespan_floor(assignment_bound(shop, board.proofs, board.deadline, over))


def _sparing_timing(board: Board) -> Deadline:
    return board.deadline.sparing(min(board.shop.size * 5e-4, board.deadline.remaining / 2))
