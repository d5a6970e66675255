from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csr_array

from ewo_cli.solvers import in_process
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.in_process import run_until
from ewo_cli.solvers.matrix import Matrix


@pytest.fixture
def highs():
    rng = np.random.default_rng(0)
    return Matrix.of(csr_array(rng.random((60, 90))), 1, np.inf, 1 + rng.random(90)).in_highs()


def test_a_signal_stops_a_long_solve_and_the_next_one_goes_on(highs, monkeypatch):
    monkeypatch.setattr(in_process, "_UNWATCHED_SECONDS", 1e-9)
    deadline, run, runs = Deadline(), highs.run, []

    def signalled_in_the_second():
        if runs:
            deadline.interrupt()
        runs.append(run())

    monkeypatch.setattr(highs, "run", signalled_in_the_second)
    assert not run_until(highs, deadline) and len(runs) == 2
    assert run_until(highs, Deadline())


def test_it_runs_on_one_thread_whatever_came_before_and_leaves_no_scheduler(highs):
    def between_two_solves_of_a_caller():
        theirs = Matrix.of(csr_array([[1.0]]), 1, np.inf, [1]).in_highs()
        theirs.setOptionValue("threads", 2)
        theirs.run()
        solved = run_until(highs, Deadline())
        status = theirs.run()  # HiGHS would refuse this beside a scheduler of one thread.
        theirs.resetThreadScheduler(True)
        return solved, status.name

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(between_two_solves_of_a_caller).result() == (True, "kOk")
    assert highs.getOptions().threads == 1


def test_an_exception_is_noted(highs, monkeypatch):
    monkeypatch.setattr(highs, "run", lambda: [][0])
    deadline = Deadline()
    assert not run_until(highs, deadline) and "HiGHS failed" in deadline.failures[0]
