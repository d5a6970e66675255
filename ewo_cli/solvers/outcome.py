"""What every method reports: its progress while it runs, and its outcome when it ends."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from ewo_cli.solvers.deadline import Deadline

OPTIMAL_GAP = 1e-4

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StoppedBy = Literal["gap", "time", "signal", "finished"]
Solution = TypeVar("Solution")


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    if objective == bound:
        return 0.0
    return abs(objective - bound) / abs(objective) if objective else None


def why_stopped(deadline: Deadline, gap: float | None, wanted_gap: float) -> StoppedBy:
    if gap is not None and gap <= wanted_gap:
        return "gap"
    if deadline.interrupted:
        return "signal"
    return "time" if deadline.expired else "finished"


@dataclass(frozen=True)
class Progress:
    """The state of a running search."""

    phase: str
    best: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.best, self.bound)


OnProgress = Callable[[Progress], None]

# The start of the phase in which the time limit stands still.
COMPILING = "compiling the search, once only and outside the time limit"


class CompilerError(RuntimeError):
    """The kernels that a run needs could not be compiled, or not be kept."""


def ignore_progress(progress: Progress) -> None:
    """For callers that show none."""


@dataclass(frozen=True)
class Outcome(Generic[Solution]):
    """A method's answer. It holds no objective: only the checker computes one."""

    method: str
    solution: Solution | None
    stopped_by: StoppedBy
    # Both are proved for the problem as the user stated it, never for a restricted model.
    bound: float | None = None
    infeasible: bool = False
    # Why there is no solution, in the user's names.
    reasons: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # Without a solution: the one that came nearest to being valid.
    nearest: Solution | None = None
