"""A signal in each phase of a plan: the command ends with a whole, valid result, or with the earlier one untouched."""

import json
import os
import pkgutil
import shutil
import signal
from contextlib import contextmanager

import pytest

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.cli.process import Process
from ewo_cli.solvers.signals import STOP_SIGNALS

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

BEFORE_THE_SEARCH = ["run.load", "plan.read_earlier", "run.write_instance", "plan.network_for", "plan.unavoidable_cost"]
AFTER_THE_SEARCH = [
    "planning.solve.oldest_first",
    "jobs.plan.with_sound_prices",
    "jobs.assessment.write_sheets",
    "jobs.report.write_html",
    "jobs.run.write_summary",
    "files.folder.ResultFolder._replace",
]


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A chain, a result of it, and the phases that its search went through."""
    folder, seen = tmp_path_factory.mktemp("planned"), []
    sizes = "--skus 2 --weeks 8 --retailers 3 --dcs 2"
    assert run(["generate", "chain", str(folder / "chain"), *sizes.split()]) == 0
    ewo_cli.plan(folder / "chain", method="prices", gap=0.2, threads=1, out=folder / "out", on_progress=seen.append)
    return folder, list(dict.fromkeys(progress.phase for progress in seen))


@pytest.fixture
def command(planned, tmp_path, monkeypatch, repeatable):
    """command(flags) plans into the earlier result's folder, and gives the exit code and any new summary."""
    monkeypatch.chdir(shutil.copytree(planned[0], tmp_path / "copy"))
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def plan(flags):
        before, process = files(), Process()
        process.catch_signals()
        code = run(f"plan chain --method prices --quiet --out out {flags}".split(), process)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        assert sorted(os.listdir()) == ["chain", "out"] and (files() == before) == (code == 4)
        assert ewo_cli.check("out/input", "out").valid
        return code, json.loads((tmp_path / "copy" / "out" / "summary.json").read_text())

    return plan


def signal_at(monkeypatch, target):
    original, sent = pkgutil.resolve_name(target), []

    def signalling(*arguments):
        sent.append(os.kill(os.getpid(), signal.SIGTERM))
        return original(*arguments)

    monkeypatch.setattr(target, signalling)
    return sent


@pytest.mark.parametrize("step", BEFORE_THE_SEARCH)
def test_before_the_search_the_earlier_result_stays(command, monkeypatch, step):
    sent = signal_at(monkeypatch, f"ewo_cli.jobs.{step}")
    assert command("--gap 0 --from out --scale demand.quantity=0.5")[0] == 4 and sent


def test_each_phase_of_the_search_ends(command, planned, monkeypatch):
    phases = [phase for phase in planned[1][2:-1] if "compiling" not in phase]
    assert phases
    for phase in phases:

        @contextmanager
        def signalling(*_, phase=phase):
            yield lambda progress: progress.phase == phase and os.kill(os.getpid(), signal.SIGTERM)

        monkeypatch.setattr("ewo_cli.cli.solving.showing_progress", signalling)
        code, summary = command("--gap 0")
        assert code == 4 or (code, summary["stopped_by"]) == (0, "signal"), phase


@pytest.mark.parametrize("step", AFTER_THE_SEARCH)
def test_after_the_search_the_plan_is_written_whole(command, monkeypatch, step):
    sent = signal_at(monkeypatch, f"ewo_cli.{step}")
    code, summary = command("--gap 0.3 --from out --scale demand.quantity=0.5")
    assert sent and code == 0 and summary["options"]["gap"] == 0.3
    assert all(os.path.getsize(f"out/{name}") for name in summary["files"]) and "report.html" in summary["files"]
