"""What every result's page says of the run itself: how good it is proved to be, its warnings, and how it was made."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ewo_cli.files.wording import counted
from ewo_cli.reports.page import Column, Finding, Grid, Section, Tile
from ewo_cli.reports.wording import share
from ewo_cli.solvers.outcome import OPTIMAL_GAP

Summary = Mapping[str, Any]

RUN_SECTION = "run"
GOOD_GAP = 0.02
# The options that change the problem, and not only the search.
_PROBLEM_OPTIONS = ("max_impact", "freeze_until", "now", "pins", "freeze_weeks", "freeze_days")

_NO_GAP = 1e-6
# A gap is a share of the objective, so "within 90%" would hide that the best may be a tenth of it.
_WIDE_GAP = 0.25
_STOPS = {
    "gap": "the gap that was asked for was reached",
    "time": "the time limit was reached",
    "signal": "it was interrupted",
    "finished": "the method had nothing left to try",
}


def limits_of_run(summary: Summary) -> dict[str, Any]:
    """What the run was held to beyond its instance, by flag. A point of a front states its own impact limit."""
    given = {name: summary.get(name) or summary.get("options", {}).get(name) for name in _PROBLEM_OPTIONS}
    clocks = {"now": summary.get("now_time"), "freeze_until": summary.get("frozen_until_time")}
    return {f"--{name.replace('_', '-')}": clocks.get(name) or value for name, value in given.items() if value}


def _quality(summary: Summary, noun: str, limit: str, show: Callable[[float], str], best: str) -> Finding:
    objective, bound, gap = summary["objective"], summary.get("bound"), summary.get("gap")
    if bound is None or gap is None:
        return Finding("warn", f"A valid {noun}, with no proof of how close it is to the best.")
    proof = f"It is proved that no valid {noun} can {limit} {show(bound)}"
    if limits_of_run(summary):
        proof += " under this run's limits"
    if gap <= _NO_GAP:
        return Finding("good", best or f"This is the best possible {noun}.", f"{proof}." if bound else "")
    advice = (
        " A longer search may narrow the gap." if gap > GOOD_GAP and summary.get("stopped_by") != "finished" else ""
    )
    return Finding(
        "good" if gap <= GOOD_GAP else "warn",
        f"A valid {noun}, within {share(max(gap, OPTIMAL_GAP), 2)} of the best possible."
        if gap <= _WIDE_GAP
        else f"A valid {noun}, not proved to be close to the best.",
        f"{proof}, so a perfect one would gain at most {show(abs(objective - bound))}, and perhaps nothing.{advice}",
    )


def verdict(
    summary: Summary, findings: Sequence[Finding], noun: str, limit: str, show: Callable[[float], str], best: str = ""
) -> Finding:
    """`limit` completes "No valid plan can ...", such as "cost less than". `best` is said if there is no gap."""
    quality = _quality(summary, noun, limit, show, best)
    quality = replace(quality, detail=f"{quality.detail} The {noun} was checked against every rule.".strip())
    # The best possible may still be bad news, and must not look like good news.
    if bad := next((finding.headline for finding in findings if finding.tone == "bad"), None):
        return replace(quality, tone="warn", headline=f"{quality.headline} But {bad[0].lower()}{bad[1:]}")
    return quality


def gap_tile(summary: Summary) -> Tile:
    gap = summary.get("gap")
    if gap is None:
        return Tile("Gap to the best", "unknown", "no bound was proved")
    return Tile("Gap to the best", share(gap if gap > _NO_GAP else 0, 2), "at most; proved")


def run_findings(summary: Summary) -> list[Finding]:
    findings = []
    if summary.get("edited"):
        findings.append(Finding("warn", "The files were edited after the run.", summary["edited"], "run"))
    if warnings := summary.get("warnings"):
        more = " …" if warnings[1:] else ""
        findings.append(
            Finding("warn", f"The run gave {counted(len(warnings), 'warning')}.", f"{warnings[0]}{more}", "run")
        )
    return findings


def made_on(summary: Summary) -> str:
    return f"made {str(summary['created'])[:16].replace('T', ' ')}" if summary.get("created") else ""


def run_section(summary: Summary) -> Section:
    options = summary.get("options", {})
    replaced = options.get("set") if isinstance(options.get("set"), dict) else {}
    scaled = options.get("scale") if isinstance(options.get("scale"), dict) else {}
    facts = {
        "Made": summary.get("created"),
        "By": summary.get("version") and f"ewo {summary['version']}",
        "Method": summary.get("method"),
        "Seconds": summary.get("seconds"),
        "Stopped because": _STOPS.get(str(summary.get("stopped_by"))),
        "Shelf life": summary.get("shelf_life"),
        **{
            f"--{name.replace('_', '-')}": options.get(name)
            for name in ("time_limit", "gap", "threads", "seed", "from")
        },
        **limits_of_run(summary),
        **{f"--set {key}": value for key, value in replaced.items()},
        **{f"--scale {key}": value for key, value in scaled.items()},
        "Input fingerprint (SHA-256)": summary.get("input_sha256"),
    }
    rows = [(name, str(value)) for name, value in facts.items() if value is not None]
    warnings = [(str(warning),) for warning in summary.get("warnings", ())]
    blocks = [Grid("Warnings", [Column("Warning")], warnings), Grid("The run", [Column("Item"), Column("Value")], rows)]
    return Section(RUN_SECTION, "How it was made", blocks)
