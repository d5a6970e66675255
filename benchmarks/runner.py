"""Runs a case with ewo, and with its peer under the same limit."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import Measured, measure
from benchmarks.peer import NOTHING_FOUND, REFUSED
from benchmarks.shops import shop
from benchmarks.suites import Case
from ewo_cli.files.writer import write_instance

EWO = (sys.executable, "-m", "ewo_cli")
_FULL_MODEL = ("--method", "full", "--solver", "highs")
_INSTANCES = Path(__file__).resolve().parents[1] / "instances"
_PATIENCE_SECONDS = 30
_INVALID = 3


class Runner:
    def __init__(self, folder: Path, scale: float) -> None:
        self.folder, self.scale = folder, scale
        self.failures = 0

    def limit(self, case: Case) -> float:
        return case.limit * self.scale

    def instance(self, case: Case) -> str:
        """A generated one is made once, and is found again in a folder that was kept."""
        word, *arguments = case.source.split()
        if word not in ("generate", "shop"):
            return str(_INSTANCES / word)
        folder = self.folder / "instances" / "-".join(argument.lstrip("-") for argument in arguments)
        if word == "shop":
            write_instance(shop(arguments[0], *map(int, arguments[1:])), folder)
        elif not (folder / "instance.yaml").exists():
            command = [*EWO, "generate", arguments[0], str(folder), *arguments[1:]]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return str(folder)

    def own(self, case: Case) -> Measured:
        command = [*EWO, case.command, self.instance(case), *case.flags.split(), "--json", "--quiet"]
        return self._noted(case, "ewo", self._run(case, command, self.folder / case.name), allowed=(0,))

    def peer(self, case: Case) -> Measured:
        out = self.folder / f"{case.name}-peer"
        if case.command == "plan":
            command = [*EWO, "plan", self.instance(case), *_FULL_MODEL, *case.flags.split(), "--json", "--quiet"]
            run = self._run(case, command, out)
        else:
            program = "benchmarks.job_shop" if case.source.startswith("shop") else "benchmarks.plain_cpsat"
            run = self._checked(case, self._run(case, [sys.executable, "-m", program, self.instance(case)], out), out)
        return self._noted(case, "peer", run, allowed=(0, REFUSED, NOTHING_FOUND, None))

    def _run(self, case: Case, command: Sequence[str], out: Path) -> Measured:
        shutil.rmtree(out, ignore_errors=True)
        flags = [*case.settings.split(), "--out", str(out), "--time-limit", str(self.limit(case))]
        return measure([*command, *flags], self.limit(case) + _PATIENCE_SECONDS)

    def _checked(self, case: Case, run: Measured, out: Path) -> Measured:
        """`ewo check` gives the objective, off the clock."""
        if run.code != 0:
            return run
        command = [*EWO, "check", self.instance(case), str(out), *case.settings.split(), "--json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            return replace(run, code=_INVALID, errors=done.stdout + done.stderr)
        return replace(run, printed={"objective": json.loads(done.stdout)["objective"]})

    def _noted(self, case: Case, who: str, run: Measured, allowed: Sequence[int | None]) -> Measured:
        if run.code not in allowed:
            self.failures += 1
            print(f"{case.name}, {who}: exit code {run.code}\n{run.errors}", file=sys.stderr)
        return run
