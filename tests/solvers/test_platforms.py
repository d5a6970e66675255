"""Windows and containers, by simulation."""

import errno
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from ewo_cli.files import drafts
from ewo_cli.files.drafts import drafting
from ewo_cli.files.problems import InputError
from ewo_cli.solvers import cores, highs, kernel_cache
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.milp import solve_matrix
from ewo_cli.solvers.options import SolveOptions
from tests.files.test_folder import contents, publish, whole


@pytest.fixture
def windows(monkeypatch):
    """With a tempfile that must not be used in users' folders, and an `os.access` that knows nothing of rights."""
    for name in ("mkdtemp", "mkstemp", "TemporaryFile", "NamedTemporaryFile"):
        real = getattr(tempfile, name)

        def own_folder_only(*arguments, real=real, **options):
            assert not any(arguments[2:]) and not options.get("dir")
            return real(*arguments, **options)

        monkeypatch.setattr(tempfile, name, own_folder_only)
    monkeypatch.setattr(os, "access", lambda *_, **__: True)
    monkeypatch.setattr(sys, "platform", "win32")


def deny_new_entries(monkeypatch, folder):
    def refusing(call):
        def refuse(path, *arguments, **options):
            if Path(path).parent == folder and not os.path.exists(path):
                raise PermissionError(errno.EACCES, "Access is denied")
            return call(path, *arguments, **options)

        return refuse

    for name in ("mkdir", "open"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def test_a_result_is_replaced_on_windows_even_where_its_parent_cannot_be_written(tmp_path, windows, monkeypatch):
    publish(tmp_path / "out", "old")
    deny_new_entries(monkeypatch, tmp_path)
    publish(tmp_path / "out", "new")
    assert contents(tmp_path / "out") == whole("new")
    with pytest.raises(InputError, match="cannot be written"):
        publish(tmp_path / "other", "new")


def test_an_unwritable_folder_is_refused_at_once_on_windows(tmp_path, windows, monkeypatch):
    deny_new_entries(monkeypatch, tmp_path)
    assert not kernel_cache._writable(tmp_path)
    with pytest.raises(InputError, match="Access is denied"), drafting(tmp_path, ""):
        pass


def test_a_draft_has_the_rights_of_any_new_folder(tmp_path, windows):
    (tmp_path / "plain").mkdir()
    with drafting(tmp_path, "") as draft:
        assert draft.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_file_that_a_scanner_holds_for_a_moment_is_waited_for(tmp_path, windows, monkeypatch):
    refusals, replace = [PermissionError()], os.replace

    def held_once(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", held_once)
    (tmp_path / "a").write_text("new")
    drafts.move(tmp_path / "a", tmp_path / "b")
    assert os.listdir(tmp_path) == ["b"]


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_on_windows_solvers_get_a_process_group_and_cbc_gets_no_threads(solver, windows, monkeypatch):
    started, popen = [], subprocess.Popen

    def start(arguments, creationflags=0, **options):
        started.append((creationflags, "process_group" in options, "-threads" in arguments))
        return popen(arguments, **options)

    highs.close_idle_workers()
    monkeypatch.setattr(subprocess, "Popen", start)
    matrix = Matrix.of(csr_array([[2.0, 3.0]]), 7, np.inf, [3, 4], integer=True)
    answer = solve_matrix(matrix, SolveOptions(time_limit=60, gap=0, solver=solver, threads=2), Deadline())
    assert answer.bound == pytest.approx(10) and set(started) == {(0x200, False, False)}


def test_on_apple_silicon_a_cbc_that_cannot_start_names_rosetta(monkeypatch):
    def refuse(*_):
        raise OSError(86, "Bad CPU type in executable")

    monkeypatch.setattr("ewo_cli.solvers.cbc._run", refuse)
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr("platform.machine", lambda: "arm64")
    matrix, deadline = Matrix.of(csr_array([[2.0]]), 7, np.inf, [3], integer=True), Deadline()
    solve_matrix(matrix, SolveOptions(time_limit=60, gap=0, solver="cbc"), deadline)
    assert "needs Rosetta" in deadline.failures[0]


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/jobs/one", {"jobs/cpu.max": "300000 100000", "jobs/one/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "9900000 100000"}, 16),
        ("3:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "20000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        (None, {}, 16),
    ],
)
def test_the_default_threads_keep_to_a_cpu_quota(tmp_path, monkeypatch, membership, files, expected):
    for name, text in (files | ({"membership": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cores, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(16), raising=False)
    assert SolveOptions(time_limit=1, gap=0).threads == expected
