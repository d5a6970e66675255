"""A `Result`'s tables as columns, for Python."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from ewo_cli.files.schema import Instance
from ewo_cli.files.writer import Sheet
from ewo_cli.jobs.assessment import Assessment


def _columns(sheet: Sheet) -> dict[str, list[Any]]:
    rows = list(sheet.rows)
    return {name: [row[at] for row in rows] for at, name in enumerate(sheet.columns)}


def _in_zone(tables: dict[str, dict[str, list[Any]]], zone: tzinfo) -> None:
    """A data frame cannot mix times with and without an offset. So if one has it, all get the plant's zone."""
    times = [cells for table in tables.values() for cells in table.values() if datetime in map(type, cells)]
    if any(cell and cell.tzinfo for cells in times for cell in cells):
        for cells in times:
            cells[:] = [cell and cell.replace(tzinfo=zone) for cell in cells]


def tables_of_result(
    summary: Mapping[str, Any], solution: Any, instance: Instance, assessment: Assessment
) -> dict[str, dict[str, list[Any]]]:
    sheets = dict(assessment.sheets())
    if summary["command"] == "schedule":  # its dispatch list comes with its page
        from ewo_cli.jobs.report import page_of
        from ewo_cli.reports.results import fresh_result

        sheets |= page_of(fresh_result(Path(), summary, instance, solution, assessment.findings)).sheets
    tables = {name: _columns(sheet) for name, sheet in sheets.items()}
    if (start := getattr(instance, "start", None)) and start.tzinfo:
        _in_zone(tables, start.tzinfo)
    return tables
