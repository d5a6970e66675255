"""The rules of shifts: one pattern for each line and week, which changes only between blocks."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.check.report import Report
from ewo_cli.planning.check.rows import Rows
from ewo_cli.planning.columns import figures


def each_block_has_one_pattern(report: Report, rows: Rows) -> None:
    facts, table, shifts = report.facts, report.facts.chain.shifts, rows.shifts
    if not len(table):
        return
    offered, week, name = table.rows_by(("factory", "line")), np.arange(facts.weeks), facts.week_name
    lines, line = list(offered), np.zeros(len(table), dtype=np.int64)
    # For each line: the row of its current pattern, or any row if it has none.
    current = np.array([max(own, key=lambda row: table[row].current_weeks) for own in offered.values()])
    for at, own in enumerate(offered.values()):
        line[own] = at
    cells, count = (line[shifts.pattern], shifts.week - 1), np.zeros((len(lines), facts.weeks), dtype=np.int64)
    np.add.at(count, cells, 1)
    chosen = np.full(count.shape, -1)
    chosen[cells] = shifts.pattern
    chosen[count != 1] = -1
    settled, block = (np.array(table.column(column))[current, None] for column in ("current_weeks", "block_weeks"))

    def has(at: int, week: int, what: str = "") -> str:
        pattern = what or table[chosen[at, week]].pattern
        return f"{lines[at][1]} at {lines[at][0]} has {pattern} in week {name(week + 1)}"

    report.flag(
        "shifts", count != 1, lambda at, week: f"{has(at, week, f'{count[at, week]} patterns')}, but needs just one"
    )
    report.flag(
        "shifts",
        (week < settled) & (chosen >= 0) & (chosen != current[:, None]),
        lambda at, week: f"{has(at, week)}, but {table[current.item(at)].pattern} is chosen already",
    )
    before = np.roll(chosen, 1, axis=1)
    report.flag(
        "shifts",
        (week > settled) & ((week - settled) % block > 0) & (chosen != before) & (np.minimum(chosen, before) >= 0),
        lambda at, week: (
            f"{has(at, week)}, but {table[before.item(at, week)].pattern} in week {name(week)}, "
            f"which is in the same block of {block[at, 0]} weeks"
        ),
    )
    report.patterns = {(facts.site[factory], own): chosen[at] for at, (factory, own) in enumerate(lines)}
    report.costs["shifts"] = float(figures(table, "cost")[shifts.pattern].sum())
