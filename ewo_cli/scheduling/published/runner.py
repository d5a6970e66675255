"""Solves a method's models one after another, and hands their schedules to the board."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ewo_cli.scheduling.board import Board
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.published.model import Key, ShopMilp
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.model import Variable
from ewo_cli.solvers.outcome import Progress

# Kept for giving the last schedule its exact times.
CLOSING_SECONDS = 0.3


@dataclass(frozen=True)
class Found:
    """A solution of a model. Under `rim-fix` it may overrun the plant's horizon."""

    chosen: frozenset[Key]
    objective: float


class Runner:
    def __init__(self, board: Board, options: ScheduleOptions) -> None:
        self.board, self.options = board, options
        self.deadline = board.deadline.sparing(min(CLOSING_SECONDS, board.deadline.remaining / 10))
        self.failure: str | None = None
        self.solves = 0
        # A solver stops a little before its deadline, too late for another to be of use.
        self.cut_short = False

    @property
    def over(self) -> bool:
        return self.board.settled or self.deadline.expired or self.cut_short or self.failure is not None

    def solve(
        self,
        model: ShopMilp,
        phase: str,
        deadline: Deadline,
        *,
        start: Found | None = None,
        fixed: Mapping[Variable, float] | None = None,
        first_only: bool = False,
    ) -> Found | None:
        self.board.announce(phase)
        solved = solve_milp(
            model,
            self.options.model_copy(update={"gap": 1.0}) if first_only else self.options,
            deadline,
            start=model.as_values(start.chosen) if start else None,
            fixed=fixed,
            on_progress=self._show,
            phase=phase,
        )
        self.solves += 1
        self.failure = solved.failure
        self.cut_short = not (solved.finished or solved.failure) and self.deadline.remaining - deadline.remaining < 0.1
        if solved.objective is None:
            return None
        self.board.offer(model.lots(solved))
        return Found(model.chosen(solved), solved.objective)

    def _show(self, progress: Progress) -> None:
        """With the plant's bound in place of the solver's, which holds for this model only."""
        board = self.board
        figures = [board.best.report.objective] if board.best else []
        if progress.best is not None and (board.sign < 0 or progress.best <= board.shop.horizon):
            figures.append(progress.best + 0.0)
        board.on_progress(
            Progress(progress.phase, min(figures, key=lambda f: board.sign * f, default=None), board.bound)
        )
