"""The set-ups that differ from those of the plan that `--from` named."""

from __future__ import annotations

from ewo_cli.files.day_wording import with_weekday
from ewo_cli.files.reader import read_table
from ewo_cli.files.schema import Amount, Name, Row, Week
from ewo_cli.files.wording import counted
from ewo_cli.reports.page import Column, Finding, Grid, Section
from ewo_cli.reports.results import PlanResult


class _ChangeRow(Row):
    ignored_columns = ("iso_week",)

    sku: Name
    factory: Name
    line: Name | None = None
    week: Week
    change: Name
    earlier_quantity: Amount
    quantity: Amount


def changes_of(result: PlanResult) -> tuple[list[Finding], list[Section]]:
    """Gives nothing for a plan that was edited, since the earlier plan is not there to compare it with again."""
    chain, summary, path = result.instance, result.summary, result.folder / "changes.csv"
    if not isinstance(changed := summary.get("changed_setups"), int) or summary.get("edited"):
        return [], []
    weeks = f"in the first {counted(summary.get(chain.named('firm_weeks'), 8), 'week')}"
    told = f"{counted(changed, 'set-up')} added or dropped {weeks}." if changed else f"No set-up changes {weeks}."
    rows = [
        (
            *(row.sku, with_weekday(chain.week_name(row.week)), row.change),
            *(row.quantity or None, row.earlier_quantity or None, row.factory, row.line),
        )
        for row in (read_table(path, _ChangeRow, in_days=chain.in_days) if path.is_file() else ())
    ]
    titles = ("SKU", "Week", "Change", "Units", "Was", "Factory", "Line")
    columns = [Column(title, "amount" if title in ("Units", "Was") else "text") for title in titles]
    section = Section("changes", "Changed set-ups", [Grid("Changed set-ups", columns, rows, two_keys=True)])
    return [Finding("note", told, "Against the earlier plan.", "changes" * bool(rows))], [section] * bool(rows)
