import math
from pathlib import Path

import pytest
from ortools.sat.python import cp_model

import ewo_cli
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solve import solve
from ewo_cli.solvers.cpsat import MAX_REACH, reach, solve_cp
from ewo_cli.solvers.deadline import Deadline

FAULTS = Path(__file__).parents[1] / "faults"


def pick_two(weight):
    model = cp_model.CpModel()
    picks = [model.new_bool_var("") for _ in range(4)]
    model.add(sum((weight + k) * pick for k, pick in enumerate(picks)) >= 2 * weight)
    model.minimize(sum(picks))
    return model, picks


def test_a_model_near_32_bits_gives_solutions_and_no_proof():
    small, large = pick_two(1000), pick_two(MAX_REACH // 4)
    assert (reach(small[0]), reach(large[0])) == (4006, MAX_REACH + 6)
    for (model, picks), bound in ((small, 2), (large, -math.inf)):
        answer = solve_cp(model, Deadline())
        assert (answer.value(sum(picks)), answer.bound) == (2, bound)
        model.add(sum(picks) <= 1)
        assert solve_cp(model, Deadline()).bound == (math.inf if bound == 2 else -math.inf)


def test_a_model_that_is_refused_proves_nothing_and_is_reported():
    model, picks = pick_two(1)
    model.add(sum(2**62 * pick for pick in picks) >= 1)
    deadline = Deadline()
    answer = solve_cp(model, deadline.share(0.5))
    assert (answer.value, answer.bound) == (None, -math.inf) and "CP-SAT failed" in deadline.failures[0]


def test_an_exception_in_every_solve_is_one_warning_and_the_other_searches_go_on(monkeypatch, repeatable):
    def fail(*_):
        raise IndexError("absl::btree_map::at")

    monkeypatch.setattr(cp_model.CpSolver, "solve", fail)
    result = ewo_cli.schedule(Path(__file__).parents[2] / "instances" / "starter-plant", gap=0.2)
    assert result.bound <= 21.9 + 1e-6 and result.objective >= 21.9 - 1e-6
    assert len(result.warnings) == 1 and "IndexError: absl::btree_map::at" in result.warnings[0]


def test_the_plant_on_which_presolve_raised_reaches_its_optimum():
    def stop_at_the_optimum(now):
        if now.best == pytest.approx(24):
            deadline.interrupt()

    deadline, plant = Deadline(120), ewo_cli.load(FAULTS / "solver-exception")
    assert solve(plant, ScheduleOptions(threads=1), deadline, stop_at_the_optimum).bound >= 24 and deadline.interrupted
