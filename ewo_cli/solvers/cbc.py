"""The CBC program that comes with PuLP, run in a temporary folder of our own."""

from __future__ import annotations

import contextlib
import math
import platform
import re
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pulp

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Answer, OnBounds, SolverRequest
from ewo_cli.solvers.watchdog import Watch, own_process_group, watchdog

_POLL_SECONDS = 0.2
# CBC gives its solution only when it ends by itself, which takes a while.
_LEAD_SECONDS = 2.0
_SECONDS_AFTER_SIGNAL = 4.0
_NO_SOLUTION = 1e49
_NUMBER = r"(-?\d[\d.]*(?:e[+-]?\d+)?)"
_PROGRESS = re.compile(rf"Cbc0010I .* {_NUMBER} best solution, best possible {_NUMBER}")
_STOPPED_AT = re.compile(rf"Cbc0005I .*\(best possible {_NUMBER}\)")
_GAP_LEFT = re.compile(rf"Cbc0011I Exiting as integer gap of {_NUMBER}")
# The log gives eight digits.
_LOG_PRECISION = 1e-7


def run_cbc(request: SolverRequest, deadline: Deadline, on_bounds: OnBounds) -> Answer:
    """Rows without a limit are left out. CBC would drop them itself, and its answer would then not fit the model."""
    limited = np.isfinite(request.matrix.row_low) | np.isfinite(request.matrix.row_high)
    answer = _solve(replace(request, matrix=request.matrix.with_rows(limited)), deadline, on_bounds)
    if answer.duals is None:
        return answer
    duals = np.zeros(len(limited))
    duals[limited] = answer.duals
    return replace(answer, duals=duals)


def _solve(request: SolverRequest, deadline: Deadline, on_bounds: OnBounds) -> Answer:
    try:
        with (
            tempfile.TemporaryDirectory(prefix="ewo-cbc-", ignore_cleanup_errors=True) as name,
            watchdog(name) as watch,
        ):
            folder = Path(name)
            arguments = _write_input(request, folder, deadline)
            code = _run(arguments, folder, deadline, on_bounds, watch)
            if code is None:
                return Answer()
            if code != 0 or not (folder / "values.bin").exists():
                return Answer() if deadline.expired else Answer(failure=f"CBC crashed (exit code {code})")
            return _read_answer(request, folder)
    except (OSError, ValueError) as error:
        return Answer(failure=f"CBC could not run ({error}){_remedy()}")


def _remedy() -> str:
    if sys.platform != "darwin" or platform.machine() != "arm64":
        return ""
    return (
        ". PuLP's CBC is built for Intel, so on Apple Silicon it needs Rosetta. "
        "Run `softwareupdate --install-rosetta`, or use --solver highs"
    )


def _write_input(request: SolverRequest, folder: Path, deadline: Deadline) -> list[str]:
    matrix = request.matrix
    columns = [f"c{index:07}" for index in range(len(matrix.cost))]
    matrix.write(folder / "model.mps", columns, [f"r{index:07}" for index in range(len(matrix.row_low))])
    arguments = [pulp.PULP_CBC_CMD.pulp_cbc_path, "model.mps", "-timeMode", "elapsed"]
    if math.isfinite(left := deadline.remaining):
        arguments += ["-seconds", f"{max(0.95 * left - _LEAD_SECONDS, 0.6 * left):.3f}"]
    if not matrix.integer.any():
        arguments += ["-initialSolve"]
    else:
        if request.start is not None:
            lines = (
                f"{index} {columns[index]} {round(request.start[index])}\n" for index in np.flatnonzero(matrix.integer)
            )
            (folder / "start.txt").write_text("Stopped on time - objective value 0\n" + "".join(lines))
            arguments += ["-mipStart", "start.txt"]
        if request.threads > 1 and sys.platform != "win32":  # there, CBC is reported to hang with threads
            arguments += ["-threads", str(min(request.threads, 99))]  # from 100 on, the number is a mode
        # The default, but for merging like integer columns, which can cut off the optimum and make the bound false.
        arguments += ["-tunePreProcess", "4102"]
        # Seed 0 would mean the time of day.
        arguments += ["-randomCbcSeed", str(request.seed % (2**31 - 1) + 1), "-ratioGap", str(request.gap), "-solve"]
    return [*arguments, "-solution", "status.txt", "-saveSolution", "values.bin"]


def _run(arguments: list[str], folder: Path, deadline: Deadline, on_bounds: OnBounds, watch: Watch) -> int | None:
    """CBC's exit code, or None if it had to be killed."""
    with (folder / "log.txt").open("wb") as log, (folder / "log.txt").open(errors="replace") as reader:
        process = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **own_process_group()
        )
        try:
            watch(process.pid)
            while not deadline.expired:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
                for best, bound in _PROGRESS.findall(reader.read())[-1:]:
                    on_bounds(float(best) if float(best) < _NO_SOLUTION else None, float(bound))
            give_up = time.monotonic() + (_SECONDS_AFTER_SIGNAL if deadline.interrupted else _LEAD_SECONDS / 2)
            while time.monotonic() < give_up:
                with contextlib.suppress(ValueError):  # Windows has no such signal to send
                    process.send_signal(signal.SIGINT)
                with contextlib.suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
            return None
        finally:
            process.kill()
            process.wait()


def _read_answer(request: SolverRequest, folder: Path) -> Answer:
    matrix = request.matrix
    with (folder / "status.txt").open() as file:
        status = file.readline()
    log = (folder / "log.txt").read_text(errors="replace")
    if "nfeasible" in status:
        # CBC also says so when its preprocessing runs out of time, so only an LP's word, or a search's, is proof.
        if "Pre-processing says infeasible" in log and _ran_out_of_time(log):
            return Answer()
        return Answer(infeasible=True, finished=True)
    # The text file has only eight digits. This one has two sizes, the objective, then row values, duals and columns.
    rows, columns = np.fromfile(folder / "values.bin", dtype=np.int32, count=2)
    if (rows, columns) != (len(matrix.row_low), len(matrix.cost)):
        return Answer(failure="CBC misread the model")
    numbers = np.fromfile(folder / "values.bin", dtype=float, offset=16)
    duals, values = numbers[rows : 2 * rows], numbers[2 * rows : 2 * rows + columns]
    finished, objective = status.startswith("Optimal"), matrix.objective(values)
    if not matrix.integer.any():
        return Answer(values, objective, duals, finished=True) if finished else Answer()
    if finished:
        gap_left = max(map(float, _GAP_LEFT.findall(log)), default=0.0)
        return Answer(values, objective - gap_left * (1 + _LOG_PRECISION), finished=True)
    bounds = [bound - abs(bound) * _LOG_PRECISION for bound in map(float, _STOPPED_AT.findall(log))]
    found = status.startswith("Stopped") and "no integer solution" not in status and "Objective value:" in log
    return Answer(values if found else None, bounds[-1] if bounds and abs(bounds[-1]) < _NO_SOLUTION else None)


def _ran_out_of_time(log: str) -> bool:
    limit = re.search(rf"-seconds {_NUMBER}", log)
    taken = re.search(rf"\(Wallclock seconds\):\s+{_NUMBER}", log)
    return bool(limit and taken and float(taken[1]) >= 0.9 * float(limit[1]))
