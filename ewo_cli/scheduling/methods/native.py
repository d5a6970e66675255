"""What `auto`, `cp` and `anneal` share: bounds first, then a search, and reasons if there is no schedule."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ewo_cli.scheduling.board import Board, open_board
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.lots import Lot, as_lots
from ewo_cli.scheduling.methods.searches import search_anneal, search_auto, search_cp
from ewo_cli.scheduling.obstacles import OUTPUT_HINT
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.schedule import Schedule
from ewo_cli.scheduling.shop import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, StoppedBy

SEARCHES: dict[str, Callable[[Board, ScheduleOptions, Sequence[Lot]], str]] = {
    "auto": search_auto,
    "cp": search_cp,
    "anneal": search_anneal,
}
_EXPLAINING_SECONDS = 20.0
_TIGHT_SHARE = 0.7  # of the horizon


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
        from ewo_cli.scheduling.explain import explain

        on_progress(Progress("looking for the cause"))
        reasons = explain(plant, start, deadline.within(_EXPLAINING_SECONDS))
        return Outcome(method, None, "finished", infeasible=True, reasons=(*reasons, *hint))
    if deadline.interrupted or not hint:  # a search that the user cut short says nothing about the plant
        return Outcome(method, None, _why_stopped(board), board.bound)
    tight = [limit for limit in board.proofs.limits[:1] if limit.hours > _TIGHT_SHARE * plant.horizon_hours]
    busiest = [f"It may not fit: {limit.cause}." for limit in tight]
    return Outcome(method, None, _why_stopped(board), board.bound, reasons=(*busiest, *hint))


def _why_stopped(board: Board) -> StoppedBy:
    if board.settled:
        return "gap"
    if board.deadline.interrupted:
        return "signal"
    return "finished" if board.exhausted else "time"
