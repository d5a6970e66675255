"""A first run, on a kernel so small that it compiles in a moment."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from ewo_cli.solvers import deadline as deadlines
from ewo_cli.solvers.background import in_background
from ewo_cli.solvers.deadline import Deadline

ROOT = Path(__file__).parents[2]
KERNELS = """
import os, time
from ewo_cli.solvers.jit import kernel

@kernel
def double(value):
    return 2 * value

def exercise():
    if os.getppid() == int(os.environ["RUN"]):
        exec(os.environ.get("IN_THE_COMPILER", ""))
    double(1)
"""
# An hour passes with each report of progress, and the time limit is ten minutes.
RUN = """
import json, os, time
os.environ["RUN"] = str(os.getpid())
from ewo_cli.solvers import compiling, kernel_cache
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.signals import stop_on_signals
from toy.kernels import double, exercise

exec(os.environ.get("IN_THE_RUN", ""))
phases, clock = [], time.monotonic
time.monotonic = lambda: clock() + 3600 * len(phases)
deadline = Deadline(600)
with stop_on_signals(deadline):
    ready = compiling.load_kernels([exercise], deadline, lambda progress: phases.append(progress.phase))
print(json.dumps({"ready": ready, "compiled": bool(phases), "value": ready and double(21)}))
"""
COMPILED, LOADED = ({"ready": True, "compiled": compiled, "value": 42} for compiled in (True, False))
# Permissions do not stop root, so these stand in for folders that cannot be written.
READ_ONLY = "kernel_cache._writable = lambda folder: False"


@pytest.fixture
def start(tmp_path):
    (tmp_path / "toy").mkdir()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "toy" / "kernels.py").write_text(KERNELS)
    usual = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "TMPDIR": str(tmp_path / "tmp")}
    usual["PYTHONPATH"] = os.pathsep.join([str(tmp_path), str(ROOT)])

    def start(**environment):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-B", "-c", RUN], env=os.environ | usual | environment, **pipes)

    return start


def answer(run):
    printed, errors = run.communicate()
    assert run.returncode == 0, errors
    return json.loads(printed)


def test_first_runs_compile_outside_their_time_limit_and_keep_the_kernels_even_side_by_side(start):
    answers = [answer(run) for run in [start(), start()]]
    assert COMPILED in answers and all(each in (COMPILED, LOADED) for each in answers)
    assert answer(start()) == LOADED


def test_a_cache_that_cannot_be_written_is_used(start):
    assert answer(start()) == COMPILED
    assert answer(start(IN_THE_RUN=READ_ONLY)) == LOADED


def test_where_nothing_can_be_kept_the_run_compiles_for_itself_and_clears_up(start, tmp_path):
    assert answer(start(IN_THE_RUN=READ_ONLY)) == COMPILED
    assert list((tmp_path / "tmp").iterdir()) == [] and not (tmp_path / "cache").exists()


@pytest.mark.parametrize(
    ("fate", "message"),
    [
        pytest.param("os.kill(os.getpid(), 9)", "ended by signal 9", marks=pytest.mark.skipif("os.name != 'posix'")),
        ("raise MemoryError('no room')", "failed with exit code 1. MemoryError: no room"),
        ("os._exit(0)", "could not be kept in"),
    ],
)
def test_a_compiler_that_leaves_no_kernels_is_an_error(start, fate, message):
    last_line = start(IN_THE_COMPILER=fate).communicate()[1].splitlines()[-1]
    assert "CompilerError" in last_line and message in last_line


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_signal_ends_the_compiling(start, tmp_path):
    begun = tmp_path / "begun"
    run = start(IN_THE_COMPILER=f"open({str(begun)!r}, 'w'); time.sleep(3600)")
    while not begun.exists():
        assert run.poll() is None
        time.sleep(0.05)
    children = psutil.Process(run.pid).children()
    run.send_signal(signal.SIGTERM)
    assert answer(run) == {"ready": False, "compiled": True, "value": False}
    assert children and not any(child.is_running() for child in children)


def test_a_pause_holds_every_deadline_of_its_job_and_no_other(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(deadlines.time, "monotonic", lambda: now[0])
    job, other = Deadline(100), Deadline(100)
    with job.timing_the_job():
        share, apart = job.share(0.5), in_background(lambda: Deadline(20)).result()
    with apart.paused(), share.paused():
        now[0] += 60
    now[0] += 5
    assert [each.remaining for each in (job, share, apart, other)] == [95, 45, 15, 35]
