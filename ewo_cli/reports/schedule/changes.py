"""What changed since the schedule that `--from` named."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

from ewo_cli.files.wording import counted, listed
from ewo_cli.reports.page import Column, Finding, Grid, Section, filled_grid
from ewo_cli.reports.schedule.batch_changes import KINDS, BatchChange
from ewo_cli.reports.schedule.columns import times
from ewo_cli.reports.schedule.timeline import Timeline
from ewo_cli.scheduling.changes import Change, Changes

_KINDS = ("added", "dropped", "moved", "slid")


def changes_sentence(timeline: Timeline, changes: Changes) -> str:
    counts = [(kind, count) for kind in ("moved", "added", "dropped", "slid") if (count := changes.count(kind))]
    parts = [f"{counted(count, 'run') if at == 0 else count} {kind}" for at, (kind, count) in enumerate(counts)]
    runs = f"Since the earlier schedule: {listed(parts, 4) or 'no run has changed'}."
    if not (kinds := Counter(change.kind for change in timeline.batch_changes)):
        return runs
    told = ", ".join(f"{kind}: {kinds[kind]:,}" for kind in KINDS if kinds[kind])
    batches = sum(not batch.opening for batch in timeline.batches) + kinds["dropped"]
    return f"{runs} {kinds.total():,} of {counted(batches, 'batch', 'batches')} changed ({told})."


def changes_finding(timeline: Timeline, changes: Changes) -> Finding:
    moved = [f"{row.run.product} on {row.run.packer}" for row in changes.rows if row.kind == "moved"]
    detail = f"Moved: {listed(moved)}." if moved else "No run has another packer or place." if changes.rows else ""
    section = "changes" if changes.rows or timeline.batch_changes else ""
    return Finding("note", changes_sentence(timeline, changes), detail, section)


def _earlier_quantity(row: Change | BatchChange) -> float | None:
    differs = row.old and row.new and not math.isclose(row.old.quantity, row.new.quantity, rel_tol=1e-6)
    return row.old.quantity if row.old and differs else None


def _changed_batches(timeline: Timeline) -> Grid:
    rows = timeline.batch_changes

    def earlier(field: str) -> list[Any]:
        pairs = ((getattr(row.old or row.new, field), getattr(row.batch, field)) for row in rows)
        return [was if was != now else None for was, now in pairs]

    columns: dict[Column, list[Any]] = {
        Column("Product"): [row.batch.product for row in rows],
        Column("Batch"): [row.new and row.new.name for row in rows],
        Column("Change"): [row.kind for row in rows],
        Column("Line"): [row.batch.mixer for row in rows],
        Column("Was on"): earlier("mixer"),
        Column("Tank"): [row.batch.tank or None for row in rows],
        Column("Was in"): earlier("tank"),
        Column("Quantity", "amount"): [row.batch.quantity for row in rows],
        Column("Was", "amount"): list(map(_earlier_quantity, rows)),
        **times(timeline, "Now from", (row.new.tank_start if row.new else None for row in rows)),
        **times(timeline, "Was from", (row.old.tank_start if row.old else None for row in rows)),
    }
    note = "Each is set beside the earlier batch of its product on that line at that time, or else the next in order."
    return filled_grid("Changed batches", columns, note)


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
    return Section("changes", "Changes", [filled_grid("Changes", columns, note), _changed_batches(timeline)])
