import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.pareto import workers
from ewo_cli.pareto.checkpoint import _PlanReader, checkpoint_for
from tests.pareto.chains import EXACT, FRONT, figures, saved, two_factories
from tests.planning.chains import demand

# Sends itself a signal as its sixth solve starts: after the ends' three, and those at the limits 200 and 500.
STOPPED_RUN = """
import itertools, os, sys, time
from ewo_cli.cli.main import main
from ewo_cli.pareto import workers
from tests.pareto.chains import UNHURRIED
for setting in UNHURRIED:
    setattr(*setting)
solve, calls, number = workers.solve, itertools.count(1), int(sys.argv.pop(1))
def stopping(network, options, deadline, *rest):
    if next(calls) == 6:
        os.kill(os.getpid(), number)
        while not deadline.expired:
            time.sleep(0.01)
    return solve(network, options, deadline, *rest)
workers.solve = stopping
main()
"""


def stopped(folder, number):
    flags = ["--out", folder / "front", "--points", "7", "--gap", "0", "--threads", "1"]
    command = [sys.executable, "-c", STOPPED_RUN, str(int(number)), "pareto", saved(folder), *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False, cwd=Path(__file__).parents[2])


def resumed(folder, monkeypatch):
    solve, limits = workers.solve, []
    monkeypatch.setattr(workers, "solve", lambda *given: limits.append(given[4].impact) or solve(*given))
    result = ewo_cli.pareto(folder / "chain.yaml", out=folder / "front", resume=True, threads=1, **EXACT)
    assert figures(result) == FRONT and not result.warnings
    assert sorted(limits) == pytest.approx([300, 600, 700])
    assert ewo_cli.check(folder / "chain.yaml", folder / "front").valid
    assert {path.name for path in folder.iterdir()} == {"chain.yaml", "front"}


def test_a_stopped_run_writes_what_it_has_and_goes_on(tmp_path, monkeypatch):
    done = stopped(tmp_path, signal.SIGTERM)
    assert done.returncode == 0 and "ran out of time at 3 impact limits" in done.stderr
    assert ewo_cli.check(tmp_path / "chain.yaml", tmp_path / "front").figures["points"] == 3
    resumed(tmp_path, monkeypatch)


def test_a_killed_run_goes_on_with_the_same_input_and_whole_files_only(tmp_path, monkeypatch):
    assert stopped(tmp_path, signal.SIGKILL).returncode == -signal.SIGKILL and not (tmp_path / "front").exists()
    with pytest.raises(ewo_cli.InputError, match="another input"):
        ewo_cli.pareto(two_factories(demand=demand(90)), out=tmp_path / "front", resume=True)
    with pytest.raises(ewo_cli.InputError, match="another --shelf-life"):
        ewo_cli.pareto(tmp_path / "chain.yaml", out=tmp_path / "front", resume=True, shelf_life="hybrid")
    table = next((tmp_path / "front.work").rglob("production.csv"))
    whole = table.read_bytes()
    table.write_bytes(whole[:-3])
    with pytest.raises(ewo_cli.InputError, match="not as ewo left them"):
        ewo_cli.pareto(tmp_path / "chain.yaml", out=tmp_path / "front", resume=True)
    table.write_bytes(whole)
    resumed(tmp_path, monkeypatch)


def test_with_nothing_to_resume_it_starts_afresh_and_leaves_other_files(tmp_path):
    (tmp_path / "front.work").mkdir()
    (tmp_path / "front.work" / "notes.txt").write_text("mine")
    result = ewo_cli.pareto(two_factories(), out=tmp_path / "front", resume=True, points=2)
    assert "starts afresh" in result.warnings[0] and len(result.solution.points) == 2
    assert [path.name for path in (tmp_path / "front.work").iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(("command", "options"), [("pareto", {}), ("plan", {"max_impact": 1e9})])
def test_a_plan_that_arrives_well_after_a_signal_is_kept(command, options, monkeypatch):
    solve, clock = workers.solve, time.monotonic

    def slow_to_stop(network, settings, deadline, *rest):
        outcome = solve(network, settings, deadline, *rest)
        os.kill(os.getpid(), signal.SIGINT)
        while not deadline.expired:
            time.sleep(0.01)
        monkeypatch.setattr(time, "monotonic", lambda: clock() + 60)
        time.sleep(0.2)
        return outcome

    monkeypatch.setattr(workers, "solve", slow_to_stop)
    result = getattr(ewo_cli, command)(two_factories(), gap=0, threads=1, **options)
    assert result.objective == pytest.approx(ewo_cli.plan(two_factories(), gap=0).objective)


def test_two_runs_do_not_share_a_work_folder(tmp_path):
    with checkpoint_for(tmp_path / "front", {}), pytest.raises(ewo_cli.InputError, match="another run is working"):
        ewo_cli.pareto(two_factories(), out=tmp_path / "front")


def test_a_saved_plan_holds_data_only(tmp_path):
    (tmp_path / "plan").write_bytes(pickle.dumps(os.getcwd))
    with (tmp_path / "plan").open("rb") as file, pytest.raises(pickle.UnpicklingError, match="no part of a plan"):
        _PlanReader(file).load()
