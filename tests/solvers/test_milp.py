import csv
import os
import random
import subprocess
import sys
import tempfile
import time

import highspy
import psutil
import pytest

from ewo_cli.solvers import cbc, highs
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.model import Model, weighted_sum
from ewo_cli.solvers.options import SolveOptions


@pytest.fixture(params=["highs", "cbc"])
def options(request):
    return SolveOptions(time_limit=60, gap=0, solver=request.param, threads=1)


def workshop():
    """Whole tables (5 each, 3 hours) and any amount of sawdust (1 per hour) in 10 hours, on top of 100."""
    model = Model("workshop", maximise=True)
    tables = model.variable("make {} by {}", "tables", "=Jo", integer=True)
    dust = model.variable("dust")
    hours = model.add("hours", 3 * tables + dust <= 10)
    model.set_objective(5 * tables + dust + 100)
    return model, tables, dust, hours


def market_split():
    """Easy to find a solution for, and hopeless to prove."""
    rng = random.Random(1)
    model = Model("split")
    picks = [model.binary("pick", k) for k in range(60)]
    misses = []
    for _ in range(7):
        weights = [rng.randrange(100) for _ in picks]
        over, under = model.variable("over"), model.variable("under")
        model.equal("half", [*zip(picks, weights, strict=True), (over, -1), (under, 1)], sum(weights) // 2)
        misses += [(over, 1), (under, 1)]
    model.set_objective(weighted_sum(misses, constant=1000))
    return model, picks


def test_optimum_bound_and_dual(options):
    model, tables, dust, hours = workshop()
    solved = solve_milp(model, options, Deadline())
    assert solved.finished
    assert (solved.objective, solved.bound) == pytest.approx((116, 116))
    assert (solved.value(tables), solved.value(2 * dust + 1), solved.dual(hours)) == pytest.approx((3, 3, 1))


def test_relaxing_and_fixing_hold_for_one_solve(options):
    model, tables, _, _ = workshop()
    assert solve_milp(model, options, Deadline(), relax=True).objective == pytest.approx(100 + 50 / 3, rel=1e-12)
    assert solve_milp(model, options, Deadline(), fixed={tables: 1}).objective == pytest.approx(112)
    assert solve_milp(model, options, Deadline(), start={tables: 9}).objective == pytest.approx(116)


def test_infeasible(options):
    model, tables, _, _ = workshop()
    model.add("half", 2 * tables == 3)
    solved = solve_milp(model, options, Deadline())
    assert solved.infeasible
    assert not solved.found


def test_no_time_is_not_infeasible(options):
    solved = solve_milp(workshop()[0], options, Deadline(0))
    assert not (solved.found or solved.infeasible or solved.finished)


def test_time_limit_keeps_a_solution_and_the_real_bound(options, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    model, picks = market_split()
    # A busy machine may need longer even to start a solver.
    tries = (solve_milp(model, options, Deadline(limit), start=dict.fromkeys(picks, 0)) for limit in (1.5, 10, 100))
    solved = next(each for each in tries if each.found)
    assert not solved.finished
    assert solved.objective > 1000.5
    assert solved.bound is None or solved.bound == pytest.approx(1000)
    assert not list(tmp_path.iterdir())


def test_stopping_at_a_gap_reports_the_real_bound(options):
    solved = solve_milp(market_split()[0], options.model_copy(update={"gap": 0.3}), Deadline())
    assert solved.finished
    assert solved.objective > 1000.5
    assert solved.bound == pytest.approx(1000)


def test_a_signal_keeps_the_best_solution(options, monkeypatch):
    monkeypatch.setattr(cbc, "_SECONDS_AFTER_SIGNAL", 600)
    deadline = Deadline()
    solved = solve_milp(market_split()[0], options, deadline, on_progress=lambda now: now.best and deadline.interrupt())
    assert solved.found
    assert not solved.finished


def test_a_crash_keeps_the_best_solution_and_says_so(options):
    highs.close_idle_workers()
    others = set(psutil.Process().children())

    def crash(progress):
        for child in set(psutil.Process().children()) - others:
            child.kill()

    model, picks = market_split()
    solved = solve_milp(model, options, Deadline(), start=dict.fromkeys(picks, 0), on_progress=crash)
    assert "crashed" in solved.failure
    assert solved.found


def test_a_solver_ends_with_a_parent_that_is_killed_outright(options, tmp_path):
    code = f"""
from tests.solvers.test_milp import *
cbc._PROGRESS = type("AtOnce", (), {{"findall": lambda log: [(0, 0)]}})  # CBC's own first word takes seconds
options = SolveOptions(time_limit=60, gap=0, solver={options.solver!r}, threads=1)
solve_milp(market_split()[0], options, Deadline(600), on_progress=lambda now: print(flush=True))
"""
    environment = os.environ | {"TMPDIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, env=environment) as parent:
        assert parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        parent.kill()
    give_up = Deadline(120)
    while any(map(running, children)) and not give_up.expired:
        time.sleep(0.05)
    assert children
    assert not any(map(running, children))
    assert not list(tmp_path.iterdir())


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("name", ["model.lp", "model.mps"])
def test_a_written_model_solves_elsewhere(tmp_path, name):
    table = workshop()[0].write(tmp_path / name)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / name))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(116)
    rows = list(csv.reader(table.read_text().splitlines()))
    assert rows == [["variable", "meaning"], ["make_0", "make tables by =Jo"], ["dust_1", "dust"]]
