"""A linear program in which some variables may be asked to be whole numbers, or to which cuts are added."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ewo_cli.scheduling.bounds.lp import MOST_ITERATIONS, MOST_SECONDS, LinearProgram
from ewo_cli.scheduling.bounds.workload import Vector
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix

_OPTIONS = {"simplex_iteration_limit": MOST_ITERATIONS, "mip_max_nodes": 200, "mip_rel_gap": 0.0}
# With more whole numbers than these, the solver's own searches for a solution would take most of its time.
MOST_DIVED = 40
_WITHOUT_DIVES = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
# The bound of a search tree rests on the solver's tolerances, so this share of it is taken off.
_MARGIN = 1e-7

# Cuts are added for so many rounds, or until the last few together have gained less than this share.
MOST_ROUNDS = 40
LAST_ROUNDS = 2
LEAST_GAIN = 0.002
# The simplex iterations of all rounds, each times the entries of its matrix.
MOST_WORK = 6e8
# Up to so much of it, the rounds go on however little they gain.
SHORT_WORK = 5e7

Weights = list[tuple[int, float]]


class Cut(NamedTuple):
    """A row that stays at or below 0."""

    columns: NDArray[np.int64]
    weights: Vector


class MixedProgram(LinearProgram):
    def __init__(self) -> None:
        super().__init__()
        self.constant = 0.0
        self._whole: list[int] = []

    @property
    def width(self) -> int:
        return len(self._costs)

    def amount(self, cost: float, high: float, weights: Iterable[tuple[int, float]] = ()) -> int:
        """Adds a column, and gives its number."""
        self.column(cost, high, weights)
        return self.width - 1

    def count(self, cost: float, high: float, weights: Iterable[tuple[int, float]]) -> int:
        """Adds a column that is a whole number."""
        self._whole.append(self.width)
        return self.amount(cost, high, weights)

    def at_most(self, limit: float, terms: Iterable[tuple[int, float]]) -> int:
        """Adds a row over columns that are already there."""
        row = self.row(limit)
        self._entries += [(row, column, weight) for column, weight in terms]
        return row

    def most(self, terms: Iterable[tuple[int, float]]) -> float:
        """Their sum with each column at its limit."""
        return sum(self._highs[column] * weight for column, weight in terms)

    def allow_more(self, column: int, more: float) -> None:
        self._highs[column] += more

    def costs_at_least(self, least: float, columns: Iterable[int]) -> list[int]:
        """What these columns cost less than that is paid all the same. Gives the column that pays it, if any."""
        terms = [(column, -self._costs[column]) for column in columns if self._costs[column]]
        if (most := least + self.most((column, max(0.0, weight)) for column, weight in terms)) <= 0:
            return []
        self.at_most(-least, [*terms, (paid := self.amount(1.0, most), -1.0)])
        return [paid]

    def tightened(self, deadline: Deadline, known: float, *finders: Callable[[Vector], list[Cut]]) -> Iterator[float]:
        """Bounds of the linear program, to which each round adds the cuts that the last solution has violated.

        The rounds end early where they gain too slowly to pass the `known` bound.
        """
        from scipy.sparse import csr_matrix, vstack

        if not (self._entries and self._costs):
            return
        rows, found, work = self._matrix(), list[float](), 0.0
        try:
            highs = Matrix.of(rows, -np.inf, self._limits, self._costs, 0.0, self._highs).in_highs()
        except ValueError:
            return
        while len(found) < MOST_ROUNDS and work < MOST_WORK and not deadline.expired:
            highs.setOptionValue("simplex_iteration_limit", min(MOST_ITERATIONS, int((MOST_WORK - work) / rows.nnz)))
            is_solved, solution = run_until(highs, deadline), highs.getSolution()
            # Any multipliers give a bound, even those of a solve that was cut short.
            if not solution.dual_valid or not (is_solved or highs.getModelStatus().name.endswith("Limit")):
                return
            work += highs.getInfo().simplex_iteration_count * rows.nnz
            found.append(self.constant + self._dual(rows, np.array(solution.row_dual)).bound)
            yield found[-1]
            gain = found[-1] - found[-1 - LAST_ROUNDS] if len(found) > LAST_ROUNDS else math.inf
            if not is_solved or (work > SHORT_WORK and gain <= max(LEAST_GAIN * found[-1], known - found[-1])):
                return
            values = np.array(solution.col_value)
            if not (cuts := [cut for violated in finders for cut in violated(values)]):
                return
            starts = np.cumsum([0, *(len(cut.columns) for cut in cuts)], dtype=np.int32)
            columns = np.concatenate([cut.columns for cut in cuts]).astype(np.int32)
            weights, zeros = np.concatenate([cut.weights for cut in cuts]), np.zeros(len(cuts))
            highs.addRows(len(cuts), zeros - np.inf, zeros, len(columns), starts[:-1], columns, weights)
            rows = vstack([rows, csr_matrix((weights, columns, starts), shape=(len(cuts), self.width))], "csr")
            self._limits += zeros.tolist()

    def bound(self, deadline: Deadline, whole: bool) -> float:
        """By HiGHS, after counted work. A claim that there is no solution is not taken for a proof."""
        if deadline.expired or not self._entries:
            return -math.inf if self._costs else self.constant
        rows, is_whole = self._matrix(), np.isin(np.arange(len(self._costs)), self._whole) & whole
        try:
            highs = Matrix.of(rows, -np.inf, self._limits, self._costs, 0.0, self._highs, is_whole).in_highs()
        except ValueError:
            return -math.inf
        for option, value in (_OPTIONS | _WITHOUT_DIVES if len(self._whole) > MOST_DIVED else _OPTIONS).items():
            highs.setOptionValue(option, value)
        is_solved = run_until(highs, deadline.within(MOST_SECONDS))
        if not is_whole.any():
            return (
                self.constant + self._dual(rows, np.array(highs.getSolution().row_dual)).bound
                if is_solved
                else -math.inf
            )
        status, bound = highs.getModelStatus().name, highs.getInfo().mip_dual_bound
        if status not in ("kOptimal", "kSolutionLimit") or not math.isfinite(bound):
            return -math.inf
        return self.constant + bound - _MARGIN * (abs(self.constant) + abs(bound))
