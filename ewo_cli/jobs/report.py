"""The job behind `ewo report`, and the report that every run adds to its result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ewo_cli.files.drafts import drafting
from ewo_cli.files.edits import add_own_files, edits_among
from ewo_cli.files.migration import files_to_add
from ewo_cli.files.problems import InputError
from ewo_cli.files.summary import own_files
from ewo_cli.files.writer import Sheet, named_sheets, write_sheets
from ewo_cli.reports.html_page import write_html
from ewo_cli.reports.in_days import in_words_of
from ewo_cli.reports.page import Page
from ewo_cli.reports.results import (
    AnyResult,
    PlanResult,
    ScheduleResult,
    SimulationResult,
    fresh_result,
    home_of,
    read_result,
)

PAGE, WORKBOOK = "report.html", "report.xlsx"


def page_of(result: AnyResult) -> Page:
    if isinstance(result, PlanResult):
        from ewo_cli.reports.plan.page import plan_page

        return in_words_of(plan_page(result), result.instance)
    if isinstance(result, ScheduleResult):
        from ewo_cli.reports.schedule.page import schedule_page

        return schedule_page(result)
    if isinstance(result, SimulationResult):
        from ewo_cli.reports.simulation.page import simulation_page

        return in_words_of(simulation_page(result), result.instance)
    from ewo_cli.reports.front.page import front_page

    return front_page(result)


def _write_page(page: Page, folder: Path) -> None:
    write_sheets(page.sheets, folder)
    write_html(page, folder / PAGE)


def add_report(folder: Path, summary: Mapping[str, Any], instance: Any, solution: Any, findings: Any) -> None:
    """To the files of a run that has just ended."""
    _write_page(page_of(fresh_result(folder, summary, instance, solution, findings)), folder)


def _tables(result: AnyResult) -> Mapping[str, Sheet]:
    """Made anew, since an edit leaves the derived ones in the folder behind."""
    if isinstance(result, PlanResult):
        from ewo_cli.planning.tables.write import sheets as plan_sheets

        return named_sheets(plan_sheets(result.plan, result.report), result.instance)
    if isinstance(result, ScheduleResult):
        from ewo_cli.scheduling.tables import sheets

        return sheets(result.instance, result.schedule, result.report, result.start, result.changes)
    if isinstance(result, SimulationResult):
        return named_sheets(result.simulation.sheets(result.instance), result.instance)
    return {}


def run_report(folder: Path, excel: bool = False) -> tuple[list[Path], list[str]]:
    """Gives the files written, and warnings."""
    result = read_result(folder)
    page, home = page_of(result), home_of(folder)
    added = files_to_add(folder)
    own, inner = own_files(home), folder.resolve().relative_to(home.resolve())
    # An earlier workbook must not be left to contradict the new page.
    excel = excel or ((inner / WORKBOOK).as_posix() in own and (folder / WORKBOOK).exists())
    names = [PAGE, *added, *(f"{stem}.csv" for stem in page.sheets), *([WORKBOOK] if excel else [])]
    in_home = {name: (inner / name).as_posix() for name in names}
    for name in names:
        if os.path.lexists(folder / name) and in_home[name] not in own:
            raise InputError(f"{folder}: holds {name}, which ewo did not write and will not replace. Move it away.")
    warnings = [f"{folder} was edited. {result.summary['edited']}"] if result.summary.get("edited") else []
    kept: list[Path] = []
    try:
        with drafting(folder, "Use a copy.") as draft:
            _write_page(page, draft)
            for name, content in added.items():
                (draft / name).write_bytes(content)
            if excel:
                from ewo_cli.reports.workbook import MOST_ROWS, write_workbook

                left_out = write_workbook(page, _tables(result), draft / WORKBOOK)
                warnings += [
                    f"{name}.csv has over {MOST_ROWS:,} rows, and is not in the workbook." for name in left_out
                ]
            if (edits := edits_among(in_home.values(), home)).names:
                copies = edits.keep()
                kept = [copies / name for name in edits.names]
                warnings += [edits.notice(home, copies)] if edits.changed else []
            add_own_files(home, {in_home[name]: draft / name for name in names})
    except PermissionError:
        raise InputError(f"{folder}: cannot be written. Close its report, if that is open.") from None
    return [folder / name for name in names] + kept, warnings
