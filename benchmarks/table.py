"""Measurements as rows of Markdown."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from benchmarks.measure import Measured
from ewo_cli.cli.terminal import figure

PEER_COLUMNS = (
    *("case", "limit, s", "method", "status", "seconds", "objective", "proved gap", "peak MB"),
    *("time / default", "objective / default"),
)


def row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def head(columns: Sequence[str]) -> str:
    return f"{row(columns)}\n{'|---' * len(columns)}|"


def status(run: Measured) -> str:
    if run.code is None:
        return "overran its limit"
    return {0: run.printed.get("status", "done"), 2: "refused", 3: "infeasible", 4: "no solution"}.get(
        run.code, "failed"
    )


def peer_row(case: str, limit: float, method: str, run: Measured, default: Measured) -> str:
    """Ratios are given only between two runs that have a result."""
    objective, gap, base = run.printed.get("objective"), run.printed.get("gap"), default.printed.get("objective")
    figures = ["" if objective is None else figure(objective), "" if gap is None else f"{gap:.2%}"]
    ratios = ["", ""]
    if objective is not None and base:
        ratios = [f"{run.seconds / default.seconds:.2f}", f"{objective / base:.4f}"]
    return row(
        [case, f"{limit:g}", method, status(run), f"{run.seconds:.1f}", *figures, f"{run.megabytes:.0f}", *ratios]
    )
