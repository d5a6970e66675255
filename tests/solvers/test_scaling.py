"""Random lot-sizing models, in which every row and every continuous column has a unit of its own."""

import numpy as np
import pytest
from scipy.sparse import block_array, csr_array, diags_array, eye_array, kron

from ewo_cli.solvers import milp
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Answer, Matrix
from ewo_cli.solvers.milp import solve_matrix
from ewo_cli.solvers.options import SolveOptions

ITEMS, WEEKS = 3, 4
COUNT = ITEMS * WEEKS


def lot_sizing(seed, in_any_units=False, missed_cost=30.0, storage=np.inf):
    """Columns: made, stock, missed and set-up. Gives the model, and the factors of its rows and its money."""
    rng, one = np.random.default_rng(seed), eye_array(COUNT)
    demand, weekly = rng.uniform(5, 30, COUNT), kron(np.ones((1, ITEMS)), eye_array(WEEKS))
    carried = kron(eye_array(ITEMS), eye_array(WEEKS, k=-1)) - one
    rows = block_array(
        [
            [one, carried, one, None],
            [one, None, None, -120 * one],
            [weekly, None, None, 6 * weekly],
            [None, weekly, None, None],
        ]
    )
    lower = np.r_[demand, np.full(COUNT + 2 * WEEKS, -np.inf)]
    upper = np.r_[demand, np.zeros(COUNT), rng.uniform(108, 130, WEEKS), np.full(WEEKS, storage)]
    cost = np.r_[rng.uniform(0, 3, 2 * COUNT), np.full(COUNT, missed_cost), rng.uniform(20, 90, COUNT)]
    whole = np.arange(4 * COUNT) >= 3 * COUNT
    by_row, by_column, money = (10 ** (in_any_units * rng.uniform(-6, 6, size)) for size in (len(lower), len(cost), ()))
    by_column[whole] = 1
    rows = diags_array(by_row) @ rows @ diags_array(by_column)
    high = np.where(whole, 1, np.inf)
    return Matrix.of(rows, lower * by_row, upper * by_row, cost * by_column * money, 0, high, whole), by_row, money


def solved(matrix, solver="highs", deadline=None):
    options = SolveOptions(time_limit=60, gap=0, solver=solver, threads=1)
    return solve_matrix(matrix, options, deadline or Deadline())


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("seed", range(8))
def test_no_unit_and_no_stand_in_for_unlimited_changes_the_optimum(seed, solver):
    plain = lot_sizing(seed, missed_cost=1e3)[0]
    best = solved(plain)
    assert not best.values[2 * COUNT : 3 * COUNT].any()
    for extremes in ({"missed_cost": 1e3}, {"missed_cost": 1e9, "storage": 10.0 ** (7 + seed % 8)}):
        matrix, _, money = lot_sizing(seed, True, **extremes)
        answer = solved(matrix, solver)
        figures = matrix.objective(answer.values) / money, answer.bound / money
        assert figures == pytest.approx((best.bound, best.bound), rel=1e-6)


def test_duals_come_back_in_the_models_units():
    plain, (matrix, by_row, money) = lot_sizing(0)[0], lot_sizing(0, True)
    assert solved(matrix.relaxed()).duals * by_row / money == pytest.approx(solved(plain.relaxed()).duals, abs=1e-6)


def test_a_rounding_error_is_not_scaled_up_into_a_conflict():
    answer = solved(Matrix.of(csr_array([[1.0, 0], [1, 1], [0, 1]]), [-np.inf, 40, 0], [-1e-13, 90, 70], [1, 2]))
    assert answer.bound == pytest.approx(80)


def test_a_bound_that_a_solution_refutes_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr(milp, "run_highs", lambda request, *_: Answer(np.zeros(1), bound=50.0, finished=True))
    deadline = Deadline()
    assert solved(Matrix.of(csr_array([[1.0]]), 0, 1, 1), deadline=deadline).bound is None and deadline.failures
