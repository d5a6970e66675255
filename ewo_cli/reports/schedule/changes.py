"""What changed since the schedule that `--from` named."""

from __future__ import annotations

import math
from typing import Any

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports.page import Column, Finding, Section
from ewo_cli.reports.schedule.columns import grid_of, times
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.scheduling.changes import Change, Changes

_KINDS = ("added", "dropped", "moved", "slid")


def changes_sentence(changes: Changes) -> str:
    counts = [(kind, count) for kind in ("moved", "added", "dropped", "slid") if (count := changes.count(kind))]
    parts = [f"{counted(count, 'run') if at == 0 else count} {kind}" for at, (kind, count) in enumerate(counts)]
    return f"Since the earlier schedule: {listed(parts, 4) or 'no run has changed'}."


def changes_finding(changes: Changes) -> Finding:
    moved = [f"{row.run.product} on {row.run.packer}" for row in changes.rows if row.kind == "moved"]
    detail = f"Moved: {listed(moved)}." if moved else "No run has another packer or place." if changes.rows else ""
    return Finding("note", changes_sentence(changes), detail, "changes" if changes.rows else "")


def _earlier_quantity(row: Change) -> float | None:
    differs = row.old and row.new and not math.isclose(row.old.quantity, row.new.quantity, rel_tol=1e-6)
    return row.old.quantity if row.old and differs else None


def changes_section(timeline: Timeline, changes: Changes) -> Section:
    rows = sorted(changes.rows, key=lambda row: _KINDS.index(row.kind))
    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.run.product for row in rows],
        Column("Change"): [row.kind for row in rows],
        Column("Quantity", "amount"): [row.run.quantity for row in rows],
        Column("Was", "amount"): [_earlier_quantity(row) for row in rows],
        Column("Was on"): [row.old and row.old.packer for row in rows],
        **times(timeline, "Was from", (row.old.start if row.old else None for row in rows)),
        Column("Now on"): [row.new and row.new.packer for row in rows],
        **times(timeline, "Now from", (row.new.start if row.new else None for row in rows)),
        Column("Starts later, h", "hours"): [row.hours for row in rows],
        Column("Ends later, h", "hours"): [row.new.end - row.old.end if row.old and row.new else None for row in rows],
    }
    note = "A run has moved if it has another packer or another place in the order, and slid if only its times differ."
    return Section("changes", "Changes", [grid_of("Changes", columns, note)])
