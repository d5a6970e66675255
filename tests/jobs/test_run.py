"""The runner, with a method and a check that are stand-ins, so that each ending can be brought about."""

import errno
import json
import os
import signal
import threading
import time

import pytest

from ewo_cli.cli.process import Process
from ewo_cli.files import locks
from ewo_cli.files.problems import InputError
from ewo_cli.files.writer import Sheet
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.request import Request, result_of
from ewo_cli.jobs.run import InvalidSolutionError, Runner
from ewo_cli.scheduling.instance import Plant
from ewo_cli.solvers.background import in_background
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.options import SolveOptions
from ewo_cli.solvers.outcome import Outcome

PLANT = {
    "name": "../week 1",
    "horizon_hours": 10,
    "products": [{"product": "A", "demand": 10}],
    "lines": [{"line": "M", "stage": "mix"}, {"line": "L", "stage": "pack"}],
    "rates": [{"line": line, "product": "A", "rate": 10} for line in "ML"],
    "tanks": [{"tank": "T", "capacity": 10}],
}


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("ewo_cli.jobs.report.add_report", lambda *_: None)


def job(out, solve=lambda deadline: Outcome("test", 100.0, "finished"), options=(), request=(), **assessed):
    def assess(solution):
        return Assessment(solution, **{"sheets": lambda: {"table": Sheet(["x"], [(solution,)])}, **assessed})

    asked = Request(PLANT, {"time_limit": 60, "gap": 0, **dict(options)}, out=out, **dict(request))
    with Runner("schedule", asked, SolveOptions) as run:
        return run.finish(solve(run.begin(run.read(Plant), writes=["table.csv"])), assess)


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def never(deadline):
    pytest.fail("the search was started")


@pytest.mark.parametrize(
    ("objective", "bound", "maximise", "expected"),
    [
        (100.0, 99.995, False, ("optimal", 99.995, pytest.approx(5e-5))),
        (100.0, 90.0, False, ("feasible", 90, 0.1)),
        (100.0, 110.0, True, ("feasible", 110, 0.1)),
        (100.0, None, False, ("feasible", None, None)),
        (100.0, float("-inf"), False, ("feasible", None, None)),
        (100.0, 100.00001, False, ("optimal", 100, 0)),
        (100.0, 101.0, False, ("feasible", None, None)),
        (100.0, 99.0, True, ("feasible", None, None)),
        (0.0, 0.0, False, ("optimal", 0, 0)),
        (0.0, 5.0, True, ("feasible", 5, None)),
    ],
)
def test_status_bound_and_gap(objective, bound, maximise, expected):
    result = job(None, lambda deadline: Outcome("test", objective, "gap", bound), maximise=maximise)
    assert (result.status, result.bound, result.gap) == expected


def test_the_folder_holds_summary_tables_and_input(tmp_path):
    result = job(tmp_path / "out", figures={"impact": 3}, texts={"gantt.txt": "chart"})
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary == result.summary
    assert (summary["format"], summary["objective"], summary["impact"], summary["options"]["seed"]) == (2, 100, 3, 0)
    assert {"table.csv", "gantt.txt", "input/instance.yaml", "input/rates.csv"} <= set(summary["files"])
    assert summary["input_sha256"] == job(None).summary["input_sha256"]


def test_only_a_command_has_a_default_folder_and_a_name_cannot_leave_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert job(None).folder is None and os.listdir() == []
    assert job(None, request={"always_writes": True}).folder.parts == ("results", "_week 1", "schedule")


def full_disk():
    yield (1,)
    raise OSError(errno.ENOSPC, "No space left on device")


def test_no_other_ending_touches_an_earlier_result(tmp_path):
    out = tmp_path / "out"
    job(out)
    before = snapshot(tmp_path)
    assert job(out, lambda deadline: Outcome("test", None, "time")).status == "unknown"
    proved = job(out, lambda deadline: Outcome("test", None, "finished", infeasible=True, reasons=("L is full.",)))
    assert (proved.status, proved.reasons, proved.folder) == ("infeasible", ["L is full."], None)
    with pytest.raises(InvalidSolutionError, match="T overflows"):
        job(out, broken=["T overflows."])
    with pytest.raises(InputError, match="A surplus"):
        job(out, options={"strict": True}, warnings=["A surplus."])
    with pytest.raises(OSError, match="No space"):
        job(out, sheets=lambda: {"table": Sheet(["x"], full_disk())})
    assert snapshot(tmp_path) == before


def test_a_report_that_fails_costs_only_a_warning(tmp_path, monkeypatch):
    monkeypatch.delenv("EWO_DEBUG")
    monkeypatch.setattr("ewo_cli.jobs.report.add_report", lambda *_: 1 / 0)
    assert "could not be made" in job(tmp_path).warnings[0] and (tmp_path / "table.csv").exists()


def test_an_unusable_folder_is_reported_before_solving(tmp_path):
    (tmp_path / "table.csv").write_text("mine")
    for out, message in [("table.csv", "is a file"), ("table.csv/a", "cannot be written"), (".", "did not write")]:
        with pytest.raises(InputError, match=message):
            job(tmp_path / out, never)


def test_the_time_limit_counts_from_the_start_and_keeps_some_back():
    def solve(deadline):
        assert 0 < deadline.remaining < 2000 - 0.4
        return Outcome("test", 1.0, "finished")

    result = job(None, solve, {"time_limit": 6000}, {"started": time.monotonic() - 4000})
    assert result.summary["seconds"] >= 4000


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_search_and_keeps_its_result(tmp_path, number):
    def solve(deadline):
        signal.raise_signal(number)
        signal.raise_signal(number)  # as `timeout` does
        assert deadline.expired and deadline.interrupted
        return Outcome("test", 1.0, "signal")

    before = signal.getsignal(number)
    assert job(tmp_path, solve, request={"signals": Process().searching}).stopped_by == "signal"
    assert (tmp_path / "table.csv").exists() and signal.getsignal(number) == before


def test_the_time_limit_holds_while_reading(monkeypatch):
    def read(request):
        with Runner("schedule", request, SolveOptions) as run:
            run.read(Plant)

    share_answers = threading.Event()
    monkeypatch.setattr("ewo_cli.jobs.run.load", lambda *_: share_answers.wait())
    result = result_of(read, Request(PLANT, {"time_limit": 0.1, "gap": 0}))
    share_answers.set()
    assert (result.status, result.stopped_by, result.solution) == ("unknown", "time", None)


def test_a_solver_that_fails_anywhere_is_a_warning():
    def solve(deadline):
        deadline.share(0.5).note_failure("HiGHS crashed")
        return Outcome("test", 1.0, "finished")

    assert job(None, solve).warnings == ["HiGHS crashed."]


def test_another_commands_result_is_an_error_before_solving(tmp_path):
    job(tmp_path)
    summary = tmp_path / "summary.json"
    summary.write_text(summary.read_text().replace('"schedule"', '"pareto"'))
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="a result of `ewo pareto`"):
        job(tmp_path, never)
    assert snapshot(tmp_path) == before


def test_kept_edits_are_told_in_the_summary_and_fail_no_strict_run(tmp_path):
    job(tmp_path)
    (tmp_path / "table.csv").write_text("mine")
    told = []
    result = job(tmp_path, options={"strict": True}, request={"on_warning": told.append})
    assert result.warnings == told and "table.csv was edited" in told[0]
    assert json.loads((tmp_path / "summary.json").read_text()) == result.summary
    assert job(tmp_path).warnings == []


@pytest.mark.parametrize("ending", ["time", "signal"])
def test_a_wait_for_another_run_heeds_the_limit_and_signals(tmp_path, monkeypatch, ending):
    def begin(request):
        with Runner("schedule", request, SolveOptions) as run:
            plant = run.read(Plant)
            run.deadline.interrupt() if ending == "signal" else setattr(run, "deadline", Deadline(0))
            run.begin(plant)

    monkeypatch.setattr(locks, "_LEAST_WAIT_SECONDS", 0.0)
    with locks.locked(tmp_path / "out"):
        request = Request(PLANT, {"time_limit": 3600, "gap": 0}, out=tmp_path / "out")
        result = in_background(lambda: result_of(begin, request)).result()
    assert (result.status, result.stopped_by) == ("unknown", ending) and "another run" in result.reasons[0]
    assert os.listdir(tmp_path) == []


def test_bad_options_are_told_together_by_their_flags():
    with pytest.raises(InputError) as caught:
        job(None, never, {"time_limit": 0, "solver": "cplex", "thread": 2})
    assert caught.value.messages == (
        "--time-limit must be above 0, but is 0.",
        "--solver must be 'highs' or 'cbc'.",
        '--thread is not an option of this command. Did you mean "threads"?',
    )
