import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ewo_cli.scheduling.methods import pacing
from ewo_cli.solvers.deadline import Deadline

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("repeatable", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("repeatable")

# A plant without `time_zone` takes the machine's.
os.environ["TZ"] = "UTC"

# A shell starts background jobs deaf to Ctrl-C, and ewo respects that; the tests of Ctrl-C need it heard.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def faults_show_their_traceback(monkeypatch):
    monkeypatch.setenv("EWO_DEBUG", "1")


@pytest.fixture
def repeatable(monkeypatch):
    """Jobs in this process see one core, and no time limit comes near, so a search goes the same way on any machine."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {0}, raising=False)
    monkeypatch.setattr("ewo_cli.jobs.run.Deadline", lambda seconds: Deadline(1e6))


@pytest.fixture
def impatient(monkeypatch):
    """On a plant of a few packs, a run that cannot close its gap need not search on for half a second."""
    monkeypatch.setattr(pacing, "PACING", pacing.PACING._replace(least_patience=0.05))


@pytest.fixture(scope="session")
def shared():
    """The folder of outside cases and tools, beside the checkout."""
    if not (SHARED / "tools" / "referee.py").exists():
        pytest.skip("there is no shared folder beside the checkout")
    return SHARED


@pytest.fixture(scope="session")
def referee(shared, tmp_path_factory):
    """referee("plan", instance, result_dir) asserts that an outside checker accepts a result; gives its figures."""

    def judge(job, instance, result_dir):
        # The referee refuses any format number but 1, though the columns that it reads are the same in format 2.
        copy = shutil.copytree(result_dir, tmp_path_factory.mktemp("refereed") / "result")
        summary = json.loads((copy / "summary.json").read_text())
        (copy / "summary.json").write_text(json.dumps(summary | {"format": 1}))
        command = [sys.executable, shared / "tools" / "referee.py", job, instance, copy]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout.splitlines()[-1])

    return judge
