"""Whole processes, as cron and a terminal run them."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from ewo_cli.cli.main import run
from ewo_cli.files.shipped import shipped
from ewo_cli.solvers.outcome import Outcome

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals, resource limits and terminals")

EWO = [sys.executable, "-m", "ewo_cli"]
PLANT = str(shipped("instances/starter-plant"))
DAIRY = str(shipped("instances/dairy-week"))
ENDLESS = ["--gap", "0", "--time-limit", "3600"]  # so that the test ends a run, and never the clock


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Large enough that no method is done with them in a moment."""
    folder = tmp_path_factory.mktemp("cases")
    sizes = "--skus 3 --weeks 26 --retailers 4 --dcs 2 --warehouses 1"
    assert run(["generate", "chain", str(folder / "chain"), *sizes.split()]) == 0
    return {"chain": folder / "chain", "dairy": DAIRY, "plant": shipped("instances/ice-cream-plant")}


class Job:
    """A command in a process group of its own, with its own folder for temporary files."""

    def __init__(self, folder, words, cases, **environment):
        self.folder, self.children = folder, []
        (folder / "tmp").mkdir()
        self.process = subprocess.Popen(
            [*EWO, *(str(cases.get(word, word)) for word in words.split()), *ENDLESS, "--out", "out", "--json"],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder / "tmp"), "EWO_DEBUG": ""} | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def wait_for_a_solution(self):
        assert any("best" in line for line in self.process.stderr)
        self.children += psutil.Process(self.process.pid).children(recursive=True)

    def solvers(self):
        """Those that run now. A library may start other children as it is imported."""
        time.sleep(0.05)
        found = []
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(self.process.pid).children():
                words = child.cmdline()
                found += [child] if words and (words[-1].endswith("highs_worker") or "cbc" in words[0]) else []
        self.children += found
        return found

    def wait_for_a_solver(self):
        while not self.solvers():
            assert self.process.poll() is None

    def end(self):
        """Its summary and its messages, once it is clear that it left nothing behind."""
        printed, errors = self.process.communicate()
        assert printed, errors
        summary = json.loads(printed)
        found = summary["objective"] is not None
        assert self.process.returncode == (0 if found else 4) and "Traceback" not in errors, errors
        assert not any(child.is_running() for child in self.children)
        assert set(os.listdir(self.folder)) - {"out.work"} == ({"out", "tmp"} if found else {"tmp"})
        assert os.listdir(self.folder / "tmp") == []
        assert not found or run(["check", str(self.folder / "out" / "input"), str(self.folder / "out")]) == 0
        return summary, errors


@pytest.mark.parametrize(
    ("words", "number"),
    [
        ("schedule dairy --threads 2", signal.SIGTERM),
        ("plan chain --method full", signal.SIGINT),
        ("plan chain --method prices --threads 2", signal.SIGTERM),
        ("pareto chain --method full --threads 2", signal.SIGINT),
    ],
)
def test_a_signal_to_the_whole_group_keeps_the_best_and_leaves_nothing_behind(tmp_path, cases, words, number):
    job = Job(tmp_path, words, cases)
    job.wait_for_a_solution()
    os.killpg(job.process.pid, number)
    assert {"status": "feasible", "stopped_by": "signal"}.items() <= job.end()[0].items()


@pytest.mark.parametrize(
    "words", ["schedule plant --method rim", "schedule plant --method stn --solver cbc", "plan chain --method penalty"]
)
def test_a_signal_ends_a_solver_that_has_only_just_started(tmp_path, cases, words):
    job = Job(tmp_path, words, cases)
    job.wait_for_a_solver()
    job.process.terminate()
    assert job.end()[0]["stopped_by"] == "signal"


def test_a_crashed_solver_is_named_and_the_best_plan_is_kept(tmp_path, cases):
    job = Job(tmp_path, "plan chain --method full", cases)
    job.wait_for_a_solution()
    while job.process.poll() is None:
        for solver in job.solvers():
            with suppress(psutil.NoSuchProcess):
                solver.kill()
    summary, errors = job.end()
    assert summary["status"] == "feasible" and "HiGHS crashed" in errors


def test_compiling_is_refused_where_nothing_would_be_kept(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ewo_cli.solvers.compiling._loads", lambda exercise: False)
    monkeypatch.setattr("ewo_cli.solvers.kernel_cache._writable", lambda folder: False)
    assert run(["compile"]) == 2 and "Set NUMBA_CACHE_DIR" in capsys.readouterr().err


@pytest.mark.parametrize("module", ["ewo_cli.cli.app", "typer", "pydantic_core._pydantic_core"])
def test_a_signal_during_start_up_exits_with_4(module):
    code = (
        "import signal, sys\n"
        f"sys.addaudithook(lambda event, of: (event, *of[:1]) == ('import', {module!r}) and signal.raise_signal(15))\n"
        "from ewo_cli.cli.main import main; main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "plan"], capture_output=True, text=True)
    assert done.returncode == 4 and "stopped by a signal" in done.stderr


def test_a_quiet_run_without_a_solution_still_names_a_crash(tmp_path, monkeypatch, capsys):
    crashed = Outcome("rim", None, "finished", warnings=("HiGHS crashed.",))
    monkeypatch.setattr("ewo_cli.jobs.schedule.solve", lambda *_: crashed)
    assert run(["schedule", PLANT, "--out", str(tmp_path / "out"), "--quiet"]) == 4
    assert "HiGHS crashed." in capsys.readouterr().err


def test_a_signal_while_reading_exits_with_4(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ewo_cli.jobs.run.load", lambda *_: signal.default_int_handler(signal.SIGTERM, None))
    assert run(["schedule", PLANT, "--out", str(tmp_path / "out")]) == 4
    assert "stopped by a signal" in capsys.readouterr().err and os.listdir(tmp_path) == []


def with_little_room(size, *arguments):
    """No file may grow beyond this size."""
    import resource

    return subprocess.run(
        [*EWO, *arguments],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "EWO_DEBUG": ""},
        capture_output=True,
        text=True,
    )


def test_a_disk_that_takes_no_more_leaves_the_earlier_result(tmp_path, repeatable):
    out = tmp_path / "out"
    arguments = ["schedule", PLANT, "--out", str(out), "--gap", "0.5", "--time-limit", "3600"]
    assert run(arguments) == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    done = with_little_room(len(before[out / "report.html"]) - 1, *arguments)
    assert done.returncode == 1 and "best" not in done.stderr
    assert done.stderr.endswith(f"error: {out}: File too large. An earlier result is as it was.\n")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_workbook_that_does_not_fit_leaves_no_folder(tmp_path):
    done = with_little_room(1000, "init", "plan", tmp_path / "new" / "chain", "--excel")
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "File too large" in done.stderr
    assert os.listdir(tmp_path) == []


def test_a_closed_pipe_and_an_ascii_terminal_do_not_spoil_a_run(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*EWO, "schedule", PLANT, "--out", tmp_path / "crème", "--gap", "0.5", "--time-limit", "3600"]
    done = subprocess.run(command, stdout=writing, stderr=writing, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    os.close(writing)
    assert done.returncode == 0 and (tmp_path / "crème" / "summary.json").exists()


def test_json_into_a_closed_pipe_exits_with_1():
    reading, writing = os.pipe()
    os.close(reading)
    codes = [
        subprocess.run([*EWO, *words], stdout=writing, stderr=subprocess.DEVNULL).returncode
        for words in (["check", PLANT, "--json"], ["schema", "plan"])
    ]
    os.close(writing)
    assert codes == [1, 0]


def test_input_that_never_arrives_holds_nothing_up(tmp_path):
    code = "import threading, ewo_cli.jobs.run as run; run.load = lambda *_: threading.Event().wait()\n"
    code += "from ewo_cli.cli.main import main; main()"
    command = [sys.executable, "-c", code, "plan", "--time-limit", "0.1", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 4 and json.loads(done.stdout)["stopped_by"] == "time" and os.listdir(tmp_path) == []


def test_a_terminal_gets_one_live_line(tmp_path):
    ours, theirs = os.openpty()
    command = [*EWO, "schedule", PLANT, "--out", tmp_path, "--gap", "0.5", "--time-limit", "3600", "--json"]
    environment = os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal:
            try:
                while chunk := terminal.read(4096):
                    shown += chunk
            except OSError:  # Linux's way to say that the other side has closed
                pass
        assert json.load(process.stdout)["objective"] > 0
    assert b"\x1b[2K" in shown and b" s  " in shown and shown.count(b"\n") <= 1
