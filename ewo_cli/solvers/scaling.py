"""Scales an LP or a MILP, since the solvers' tolerances are absolute and the user's units are anything.

Curtis and Reid's least squares on the logarithms bring the weights of the continuous columns near 1. That leaves one
factor free in each connected block of rows and columns, and it brings the block's right-hand sides and bounds to a
good size. One more factor does the same for the costs. Integer columns keep their unit. So a change of units gives
the same scaled model, but for the rounding of each factor to a power of two, which loses no digit.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components

from ewo_cli.solvers.matrix import Answer, Matrix

_MOST_ITERATIONS = 60
_SETTLED = 1e-3  # in powers of two
_NOISE = 1e-10  # in a scaled solution
_UNLIMITED = 2.0**34  # in a scaled model


@dataclass(frozen=True)
class _Range:
    """The sizes that numbers should have, as powers of two."""

    lower: float
    median: float
    upper: float

    def shifts(self, sizes: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
        """What to add to each group's sizes; NaN if it has none.

        The median is centred, so a stand-in for "unlimited" or a rounding error moves nothing far. The smallest
        are then lifted into the range, as far as the largest allow.
        """
        sizes = sizes[np.lexsort((sizes, groups))]
        members = np.bincount(groups, minlength=count)
        last, some = np.cumsum(members)[members > 0] - 1, members[members > 0]
        first = last - some + 1
        lift = np.minimum(self.lower - sizes[first], self.upper - sizes[last])
        shifts = np.full(count, np.nan)
        shifts[members > 0] = np.maximum(self.median - sizes[(first + last) // 2], lift)
        return shifts


# Far from the tolerances of 1e-7 below, and from the end of a double's digits above.
_VALUES = _Range(lower=-4, median=6, upper=20)
_COSTS = _Range(lower=-7, median=2, upper=27)
_WHOLE_WEIGHTS = _Range(lower=0, median=0, upper=20)  # in rows of integer columns alone


@dataclass(frozen=True)
class Scaling:
    rows: np.ndarray  # each row is multiplied by this
    columns: np.ndarray  # a column's value is its scaled value times this
    cost: float  # the objective is multiplied by this

    @staticmethod
    def of(matrix: Matrix) -> Scaling:
        rows, columns = _exponents(matrix)
        priced = (matrix.cost != 0) & (matrix.low < matrix.high)
        costs = _log(matrix.cost[priced]) + columns[priced]
        cost = np.nan_to_num(_COSTS.shifts(costs, np.zeros(len(costs), dtype=int), 1)[0])
        return Scaling(np.exp2(np.round(rows)), np.exp2(np.round(columns)), float(np.exp2(np.round(cost))))

    def apply(self, matrix: Matrix) -> Matrix:
        low, high = _without_stand_ins(matrix.low / self.columns, matrix.high / self.columns)
        row_low, row_high = _without_stand_ins(matrix.row_low * self.rows, matrix.row_high * self.rows)
        return replace(
            matrix,
            cost=matrix.cost * self.columns * self.cost,
            offset=matrix.offset * self.cost,
            low=low,
            high=high,
            row_low=row_low,
            row_high=row_high,
            weights=matrix.weights * np.repeat(self.rows, np.diff(matrix.starts)) * self.columns[matrix.columns],
        )

    def objective(self, scaled: float | None) -> float | None:
        return None if scaled is None else scaled / self.cost

    def undo(self, answer: Answer) -> Answer:
        values, duals = answer.values, answer.duals
        return replace(
            answer,
            values=None if values is None else np.where(abs(values) < _NOISE, 0.0, values) * self.columns,
            bound=self.objective(answer.bound),
            duals=None if duals is None else duals * self.rows / self.cost,
        )


def _without_stand_ins(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A vast number that stands for no limit misleads CBC into false optima. Without it, every bound still holds."""
    no_low, no_high = (low < -_UNLIMITED) & (high > -_UNLIMITED), (high > _UNLIMITED) & (low < _UNLIMITED)
    return np.where(no_low, -np.inf, low), np.where(no_high, np.inf, high)


def _log(numbers: np.ndarray) -> np.ndarray:
    return np.log2(np.abs(numbers))


def _exponents(matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Of the rows' and the columns' factors."""
    height, count = len(matrix.row_low), len(matrix.row_low) + len(matrix.cost)
    used = matrix.weights != 0
    row, column = np.repeat(np.arange(height), np.diff(matrix.starts))[used], matrix.columns[used]
    size, whole = _log(matrix.weights[used]), matrix.integer[column]
    # Rows and columns are the nodes of one graph. Each node's numbers are multiplied by two to its level.
    level, block = _levels(count, row[~whole], height + column[~whole], size[~whole])

    limits = np.r_[matrix.row_low, matrix.low, matrix.row_high, matrix.high]
    given = np.flatnonzero(np.isfinite(limits) & (limits != 0))
    node, sizes = np.r_[given % count, row[whole]], np.r_[_log(limits[given]), size[whole]]
    continuous = np.r_[np.bincount(row[~whole], minlength=height) > 0, ~matrix.integer]
    node, sizes = node[continuous[node]], sizes[continuous[node]]
    shifts = _VALUES.shifts(sizes + level[node], block[node], count)[block]
    known = ~np.isnan(shifts)
    level += np.where(known, shifts, np.median(shifts[known]) if known.any() else 0.0)

    of_whole_rows = np.nan_to_num(_WHOLE_WEIGHTS.shifts(size[whole], row[whole], height))
    return np.where(continuous[:height], level[:height], of_whole_rows), np.where(matrix.integer, 0.0, -level[height:])


def _levels(count: int, row: np.ndarray, column: np.ndarray, size: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels with the least sum of (size + level[row] - level[column])², and each node's connected block."""
    if not len(size):
        return np.zeros(count), np.arange(count)
    links = coo_array((np.ones(2 * len(size)), (np.r_[row, column], np.r_[column, row])), shape=(count, count)).tocsr()
    degree = links.sum(axis=1)
    pull = np.bincount(column, size, count) - np.bincount(row, size, count)
    level = _conjugate_gradients(diags_array(degree) - links, pull, 1 / np.maximum(degree, 1))
    return level, connected_components(links, directed=False)[1]


def _conjugate_gradients(system: Any, residual: np.ndarray, preconditioner: np.ndarray) -> np.ndarray:
    """SciPy's hands each inner product to BLAS, whose threads cost more than all the rest when cores are busy."""
    solution, direction, size = np.zeros(len(residual)), np.zeros(len(residual)), 1.0
    for _ in range(_MOST_ITERATIONS):
        correction = preconditioner * residual
        if abs(correction).max() < _SETTLED:
            break
        before, size = size, (residual * correction).sum()
        direction = correction + size / before * direction
        image = system @ direction
        step = size / (direction * image).sum()
        solution, residual = solution + step * direction, residual - step * image
    return solution
