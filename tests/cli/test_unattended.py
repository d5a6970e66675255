"""Whole processes, as cron and a terminal run them."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest

from ewo_cli.cli.main import run
from ewo_cli.files.shipped import shipped

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals, resource limits and terminals")

EWO = [sys.executable, "-m", "ewo_cli"]
PLANT = str(shipped("instances/starter-plant"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_keeps_the_best_plan_and_leaves_nothing_behind(tmp_path, number):
    assert (
        run(
            [
                "generate",
                "chain",
                str(tmp_path / "chain"),
                "--skus",
                "3",
                "--weeks",
                "26",
                "--retailers",
                "4",
                "--dcs",
                "2",
                "--warehouses",
                "1",
            ]
        )
        == 0
    )
    (tmp_path / "tmp").mkdir()
    process = subprocess.Popen(
        [*EWO, "plan", "chain", "--out", "out", "--method", "full", "--gap", "0", "--json"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    with process:
        assert any("best" in line for line in process.stderr)
        children = psutil.Process(process.pid).children(recursive=True)
        os.killpg(process.pid, number)
        printed, errors = process.communicate()
    assert process.returncode == 0, errors
    assert {"status": "feasible", "stopped_by": "signal"}.items() <= json.loads(printed).items()
    assert not any(child.is_running() for child in children)
    assert sorted(os.listdir(tmp_path)) == ["chain", "out", "tmp"] and os.listdir(tmp_path / "tmp") == []


def test_a_signal_while_reading_exits_with_4(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("ewo_cli.jobs.run.load", lambda *_: signal.default_int_handler(signal.SIGTERM, None))
    assert run(["schedule", PLANT, "--out", str(tmp_path / "out")]) == 4
    assert "stopped by a signal" in capsys.readouterr().err and os.listdir(tmp_path) == []


def test_a_disk_that_takes_no_more_leaves_the_earlier_result(tmp_path):
    import resource

    arguments = ["schedule", PLANT, "--out", str(tmp_path / "out"), "--gap", "0.5", "--quiet"]
    assert run(arguments) == 0
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    room = max(len(content) for path, content in before.items() if path.parent.name == "input")
    done = subprocess.run(
        [*EWO, *arguments],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "EWO_DEBUG": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "File too large" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_closed_pipe_and_an_ascii_terminal_do_not_spoil_a_run(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*EWO, "schedule", PLANT, "--out", tmp_path / "crème", "--gap", "0.5"]
    done = subprocess.run(command, stdout=writing, stderr=writing, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    os.close(writing)
    assert done.returncode == 0 and (tmp_path / "crème" / "summary.json").exists()


def test_a_terminal_gets_one_live_line(tmp_path):
    ours, theirs = os.openpty()
    command = [*EWO, "schedule", PLANT, "--out", tmp_path, "--gap", "0.5", "--json"]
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
