"""Runs benchmark suites, one command at a time, and prints Markdown tables. Use an otherwise idle machine."""

from __future__ import annotations

import argparse
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks import table
from benchmarks.measure import EWO, Measured, generate, measure
from benchmarks.replanning import CHANGES, with_changed_demand
from benchmarks.suites import DEFAULT_SUITES, REPLAN, REPLAN_CASE, SCALING, SCALING_SKUS, SUITES, Case
from ewo_cli.solvers.cores import usable_cores

ROOT = Path(__file__).resolve().parents[1]
_SCALING_PATIENCE_SECONDS = 1800


class Bench:
    def __init__(self, scratch: Path, scale: float) -> None:
        self.scratch, self.scale = scratch, scale
        self.failures = 0
        self._generated: dict[str, str] = {}

    def generated(self, arguments: str) -> str:
        if arguments not in self._generated:
            self._generated[arguments] = str(self.scratch / f"case-{len(self._generated)}")
            generate(arguments, self._generated[arguments])
        return self._generated[arguments]

    def _measured(self, command: Sequence[str], patience: float) -> Measured:
        run = measure(command, patience)
        self.failures += run.code not in (0, 2, 4)  # a peer may refuse a case or find nothing; all cases are feasible
        if run.code != 0:
            print(f"{' '.join(command)}\n{run.errors}", file=sys.stderr)
        return run

    def peers(self, case: Case) -> Iterator[str]:
        instance = self.generated(case.source) if case.is_generated else str(ROOT / case.source)
        limit, default = case.limit * self.scale, None
        for method in ("", *case.peers):
            with tempfile.TemporaryDirectory(dir=self.scratch) as home:
                flags = [*case.flags.split(), *method.split(), "--time-limit", str(limit), "--json", "--quiet"]
                run = self._measured([*EWO, case.command, instance, "--out", f"{home}/out", *flags], 2 * limit + 30)
            if default is None:
                default = run
                self.failures += run.code in (2, 4)
            name = " ".join(method.split()[1::2]) or f"default ({run.printed.get('method', 'auto')})"
            yield table.peer_row(case.name, limit, name, run, default)

    def replanning(self, case: Case) -> Iterator[str]:
        """A first plan; then for each change of demand a cold start, and beside it a start from that plan."""
        yield table.head(table.PEER_COLUMNS)
        chain, limit = self.generated(case.source), case.limit * self.scale

        def plan(instance: str, out: str, *more: str) -> Measured:
            flags = [*case.flags.split(), *more, "--time-limit", str(limit), "--json", "--quiet"]
            return self._measured([*EWO, "plan", instance, "--out", str(self.scratch / out), *flags], 2 * limit + 30)

        first = plan(chain, "first")
        yield table.peer_row(case.name, limit, "default", first, first)
        for number, change in enumerate(CHANGES):
            changed = with_changed_demand(chain, change, self.scratch / f"changed-{number}")
            cold = plan(changed, "cold")
            yield table.peer_row(change, limit, "default", cold, cold)
            yield table.peer_row(
                change, limit, "`--from`", plan(changed, "warm", "--from", f"{self.scratch}/first"), cold
            )

    def scaling(self, sizes: Sequence[int]) -> Iterator[str]:
        yield table.head(["SKUs", "s per price iteration", "s per search round", "peak MB", "each per SKU / the first"])
        first = None
        for skus in sizes:
            command = [sys.executable, "-m", "benchmarks.scaling", self.generated(f"chain --skus {skus}")]
            run = self._measured(command, _SCALING_PATIENCE_SECONDS)
            if run.code != 0:
                yield table.row([skus, table.status(run), "", "", ""])
                continue
            figures = run.printed["iteration"], run.printed["round"], run.megabytes
            first = first or [value / skus for value in figures]
            growth = ", ".join(f"{value / skus / base:.2f}" for value, base in zip(figures, first, strict=True))
            yield table.row([skus, f"{figures[0]:.4f}", f"{figures[1]:.3f}", f"{figures[2]:.0f}", growth])


def _machine() -> str:
    gigabytes = psutil.virtual_memory().total / 1e9
    libraries = ", ".join(f"{name} {version(name)}" for name in ("ewo", "highspy", "ortools", "pulp", "numba"))
    return (
        f"{platform.system()} {platform.machine()}, {usable_cores()} cores, {gigabytes:.0f} GB, "
        f"load {psutil.getloadavg()[0]:.1f} at the start. Python {platform.python_version()}, {libraries}."
    )


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    known = [*SUITES, REPLAN, SCALING]
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(known)}. Default: {' '.join(DEFAULT_SUITES)}")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies every time limit")
    parser.add_argument("--case", default="", help="only the cases whose name holds this text")
    parser.add_argument("--skus", type=int, nargs="+", default=SCALING_SKUS, help=f"the sizes of the suite {SCALING}")
    given = parser.parse_args()
    if unknown := set(given.suites) - set(known):
        parser.error(f"no suite {', '.join(sorted(unknown))}")
    print(_machine(), flush=True)
    subprocess.run([sys.executable, "-m", "ewo_cli", "compile"], check=True, stdout=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="ewo-bench-") as scratch:
        bench = Bench(Path(scratch), given.scale)
        for suite in given.suites or DEFAULT_SUITES:
            print(f"\n## {suite}\n")
            if suite == SCALING:
                lines = bench.scaling(given.skus)
            elif suite == REPLAN:
                lines = bench.replanning(REPLAN_CASE)
            else:
                print(table.head(table.PEER_COLUMNS))
                lines = (line for case in SUITES[suite] if given.case in case.name for line in bench.peers(case))
            for line in lines:
                print(line, flush=True)
    return 1 if bench.failures else 0


if __name__ == "__main__":
    sys.exit(main())
