"""What `auto`, `cp` and `anneal` share: bounds first, then a search, and reasons if there is no schedule."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ewo_cli.scheduling.board import Board
from ewo_cli.scheduling.bounds.proofs import prove
from ewo_cli.scheduling.check import Checker
from ewo_cli.scheduling.explain import MOST_SECONDS, Explainer
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.lots import Lot, as_lots
from ewo_cli.scheduling.methods.default import search_anneal, search_auto, search_cp
from ewo_cli.scheduling.obstacles import MOST_REASONS, OUTPUT_HINT, product_obstacles, time_obstacles
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.schedule import Schedule
from ewo_cli.scheduling.shop import Start, compile_shop
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy, ignore_progress

SEARCHES: dict[str, Callable[[Board, ScheduleOptions, Sequence[Lot]], str]] = {
    "auto": search_auto,
    "cp": search_cp,
    "anneal": search_anneal,
}
_PROBE_ROUNDS = 3
_TIGHT_SHARE = 0.7  # of the horizon


def open_board(
    plant: Plant, start: Start | None, gap: float, deadline: Deadline, on_progress: OnProgress = ignore_progress
) -> Board | list[str]:
    """A board with the bounds on it, or the reasons why there plainly is no schedule."""
    checker = Checker(plant)
    if start and (broken := checker.check_part(start.frozen)[1]):
        return [f"What is frozen no longer fits the plant: {sentence}" for sentence in broken[:MOST_REASONS]]
    shop = compile_shop(plant, start)
    if reasons := product_obstacles(shop):
        return reasons
    proofs = prove(shop, deadline.share(0.4))
    return time_obstacles(shop, proofs) or Board(shop, proofs, checker, gap, deadline, on_progress)


def solve_native(
    plant: Plant, options: ScheduleOptions, deadline: Deadline, on_progress: OnProgress, start: Start | None
) -> Outcome[Schedule]:
    on_progress(Progress("bounding"))
    board = open_board(plant, start, options.gap, deadline, on_progress)
    hint = [] if plant.objective == "output" else [OUTPUT_HINT]
    method: str = "cp" if options.method == "auto" else options.method
    if isinstance(board, list):
        return Outcome(method, None, "finished", infeasible=True, reasons=(*board, *hint))
    lots = as_lots(board.shop, start.schedule) if start else []
    # Making nothing may be valid, and so may the earlier schedule.
    if not any(item.given for item in board.shop.active):
        board.offer_as_timed([])
    if lots and len([lot for lot in lots if lot.given]) == sum(len(item.given) for item in board.shop.active):
        board.offer(lots)
    if board.shop.active:
        board.announce("searching")
        method = SEARCHES[options.method](board, options, lots)
    if board.best:
        return Outcome(method, board.best.schedule, _why_stopped(board), board.bound)
    if board.floor == math.inf:
        on_progress(Progress("looking for the cause"))
        reasons = Explainer(_probe, start, deadline.within(MOST_SECONDS)).reasons(plant)
        return Outcome(method, None, "finished", infeasible=True, reasons=(*reasons, *hint))
    hint = [] if deadline.interrupted else hint
    tight = [limit for limit in board.proofs.limits[:1] if limit.hours > _TIGHT_SHARE * plant.horizon_hours]
    busiest = [f"It may not fit: {limit.cause}." for limit in tight if hint]
    return Outcome(method, None, _why_stopped(board), board.bound, reasons=(*busiest, *hint))


def _why_stopped(board: Board) -> StoppedBy:
    if board.settled:
        return "gap"
    if board.deadline.interrupted:
        return "signal"
    return "finished" if board.exhausted else "time"


def _probe(plant: Plant, start: Start | None, gap: float, deadline: Deadline) -> Board | None:
    from ewo_cli.scheduling.cp.search import CpSearch

    board = open_board(plant, start, gap, deadline)
    if isinstance(board, list):
        return None
    if not board.shop.active:
        board.offer_as_timed([])
    search = CpSearch(board, seed=0)
    while search.rounds < _PROBE_ROUNDS and not (board.over or search.exhausted):
        search.round()
    return board
