"""A real scheduler and workers on loopback, each in a folder of its own."""

import json
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.pareto import cluster
from ewo_cli.solvers.outcome import COMPILING
from tests.pareto.chains import EXACT, FRONT, figures, saved, two_factories
from tests.planning.chains import tiny_data

pytest.importorskip("distributed")

# Holds up the solve at the limit 500, once, and says in which process.
HOLD_UP = """
import os, time
from pathlib import Path
from ewo_cli.pareto import workers
from ewo_cli.planning.solve import solve
held = Path.cwd().with_name("held")
def holding(*given):
    if abs(given[4].impact - 500) < 1 and not held.exists():
        held.write_text(str(os.getpid()))
        while not given[2].expired:
            time.sleep(0.02)
        held.with_name("released").touch()
    return solve(*given)
workers.solve = holding
"""
SLOW_COMPILER = """
import time
from pathlib import Path
from ewo_cli.planning.lagrangian import solve
from ewo_cli.solvers.compiling import load_kernels
compiled = Path.cwd().with_name("compiled")
def compiling(*given):
    while not compiled.exists():
        time.sleep(0.02)
    return load_kernels(*given)
solve.load_kernels = compiling
"""


def wait_for(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited for two minutes")


class Loopback:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.processes = folder, stack, {}
        (folder / "hold_up.py").write_text(HOLD_UP)
        file = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port=0", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={file}"
        )
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def start(self, *arguments):
        (home := self.folder / f"machine-{len(self.processes)}").mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        process = subprocess.Popen(command, cwd=home, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        self.processes[process.pid] = process
        return process

    def start_workers(self, count):
        from distributed import Client

        flags = ["--nthreads=1", "--no-nanny", "--local-directory=.", "--dashboard-address=127.0.0.1:0"]
        for _ in range(count):
            self.start("worker", self.address, *flags, f"--preload={self.folder / 'hold_up.py'}")
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)

    def front(self, when_held, **options):
        held, waiting = self.folder / "held", [when_held]

        def on_progress(progress):
            if waiting and held.exists() and held.read_text():
                waiting.pop()(self.processes[int(held.read_text())])

        result = ewo_cli.pareto(two_factories(), cluster=self.address, on_progress=on_progress, **EXACT, **options)
        assert not waiting
        return result


@pytest.fixture
def loopback(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 120)
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 120)
    with ExitStack() as stack:
        yield Loopback(tmp_path, stack)


def test_a_worker_killed_in_the_middle_of_a_point_costs_nothing(loopback, tmp_path, monkeypatch):
    with monkeypatch.context() as hurried, pytest.raises(ewo_cli.InputError, match="has no workers"):
        hurried.setattr(cluster, "_WORKER_SECONDS", 0)
        ewo_cli.pareto(two_factories(), cluster=loopback.address)
    loopback.start_workers(2)
    result = loopback.front(lambda worker: worker.kill(), out=tmp_path / "front")
    assert figures(result) == FRONT and not result.warnings
    assert ewo_cli.check(two_factories(), tmp_path / "front").valid

    # The worker that is left also serves a simulation, which meets the same demand as on this machine.
    options = {"forecast_error": 0.3, "runs": 2, "method": "full", "gap": 0}
    there, here = (ewo_cli.simulate(tiny_data(), cluster=address, **options) for address in (loopback.address, None))
    assert there.tables["weeks"]["demand"] == here.tables["weeks"]["demand"]
    assert there.objective == pytest.approx(here.objective)


def test_the_time_limit_stands_still_while_a_worker_compiles(loopback, tmp_path, monkeypatch):
    (tmp_path / "hold_up.py").write_text(SLOW_COMPILER)
    loopback.start_workers(1)
    now = time.monotonic
    monkeypatch.setattr("ewo_cli.jobs.workers._LOADING_SECONDS", 0.0)

    def on_progress(progress):
        if progress.phase.startswith(COMPILING):  # It takes an hour.
            monkeypatch.setattr("ewo_cli.solvers.deadline.time", SimpleNamespace(monotonic=lambda: now() + 3600))
            (tmp_path / "compiled").touch()

    options = {"method": "prices", "points": 2, "time_limit": 1800, "on_progress": on_progress}
    result = ewo_cli.pareto(two_factories(), cluster=loopback.address, **options)
    assert len(result.solution.points) == 2 and result.stopped_by != "time"


def test_a_signal_or_a_lost_scheduler_leaves_a_front_that_can_be_resumed(loopback, tmp_path, monkeypatch):
    loopback.start_workers(1)
    result = loopback.front(lambda worker: signal.raise_signal(signal.SIGINT), out=tmp_path / "front")
    assert result.stopped_by == "signal" and figures(result) == [FRONT[0], FRONT[-1]]
    wait_for((tmp_path / "released").exists)

    def lose_the_scheduler(worker):
        loopback.scheduler.kill()
        monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0)

    (tmp_path / "held").unlink()
    result = loopback.front(lose_the_scheduler, out=tmp_path / "front", resume=True)
    assert figures(result) == [FRONT[0], FRONT[-1]] and any("cluster" in text for text in result.warnings)
    assert figures(ewo_cli.pareto(two_factories(), out=tmp_path / "front", resume=True, **EXACT)) == FRONT


def test_an_unreachable_cluster_is_a_clear_error(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code = run(["pareto", str(saved(tmp_path)), "--cluster", address, "--out", str(tmp_path / "out"), "--quiet"])
    assert code == 2 and [path.name for path in tmp_path.iterdir()] == ["chain.yaml"]
    assert capsys.readouterr().err.startswith(f"error: --cluster {address}: cannot reach a Dask scheduler")
