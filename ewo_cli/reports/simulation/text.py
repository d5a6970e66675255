"""A simulation's figures in words, and its table for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

from ewo_cli.files.wording import counted
from ewo_cli.reports.terminal import WIDTH
from ewo_cli.reports.wording import amount, share
from ewo_cli.simulation.figures import CONFIDENCE, Mean, Simulation, figures_of

INTERVAL = f"{CONFIDENCE:.0%} interval"
LABELS = {
    "fill_rate": "Fill rate",
    "demand": "Demand",
    "late": "Delivered late",
    "missed": "Missed",
    "waste": "Waste",
    "mean_stock": "Mean stock",
    "closing_stock": "Closing stock",
    "overfill": "Most overfill",
    "cash_cost": "Cash cost",
    "penalties": "Penalties",
    "changed_setups": "Changed set-ups",
}


def shown(name: str, value: float) -> str:
    return share(value, 2) if name == "fill_rate" else amount(value)


def interval_text(name: str, mean: Mean) -> str:
    return " to ".join(shown(name, end) for end in mean.interval or ())


def beside_the_promise(found: Simulation) -> list[tuple[str, str, str, str]]:
    """Gives each figure's label, what the first plan promised, its mean and its interval."""
    promise, means = figures_of(found.promised), found.means
    names = [name for name in LABELS if name in ("waste", "penalties") or promise[name] or means[name].value]
    return [
        (LABELS[name], shown(name, promise[name]), shown(name, means[name].value), interval_text(name, means[name]))
        for name in names
    ]


def extent(found: Simulation, summary: Mapping[str, Any]) -> str:
    weeks = counted(len(found.weeks) // len(found.runs), "week")
    return f"a back-test of {weeks}" if summary.get("back_test") else f"{counted(len(found.runs), 'run')} of {weeks}"


def shorter_promise(found: Simulation) -> str:
    is_shorter = len(found.promised) * len(found.runs) < len(found.weeks)
    return f"The first plan's figures are for its {counted(len(found.promised), 'week')} only." * is_shorter


def how_to_use_the_stocks(summary: Mapping[str, Any]) -> str:
    return (
        f"These runs have the safety stocks for {share(summary['target_fill_rate'], 2)}, which were chosen on others. "
        f"Plan with the table safety_stock.csv and safety_stock_penalty: {summary['safety_stock_penalty']:.6g}."
    )


def overview(found: Simulation, summary: Mapping[str, Any]) -> str:
    rows = [("", "promised", "simulated", INTERVAL * (len(found.runs) > 1)), *beside_the_promise(found)]
    lines = [f"Over {extent(found, summary)}:", *("  {:<16}{:>14}{:>14}  {}".format(*row).rstrip() for row in rows)]
    notes = [shorter_promise(found), how_to_use_the_stocks(summary) if "target_fill_rate" in summary else ""]
    return "\n".join([*lines, *(f"\n{textwrap.fill(note, WIDTH)}" for note in notes if note)])
