"""The job behind `ewo roll`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from ewo_cli.files.drafts import writing_to
from ewo_cli.files.folder import ResultFolder, files_in
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.schema import FORMAT, Instance
from ewo_cli.files.summary import write_summary
from ewo_cli.files.writer import write_instance
from ewo_cli.jobs.options import parse_options
from ewo_cli.planning.options import periods_of
from ewo_cli.reports.results import PlanResult, ScheduleResult, read_result
from ewo_cli.version import VERSION


class RollOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    weeks: int = Field(1, ge=1, description="The weeks of a plan that have passed.")
    days: int | None = Field(None, ge=1, description="In place of `weeks`, for a plan in days.")
    actuals: Any = Field(None, description="What was really ordered in them: a file, or a table from Python.")
    at: Any = Field(None, description="The moment of a schedule at which the next instance starts.")


@dataclass(frozen=True)
class Rolled:
    instance: Instance
    warnings: Sequence[str] = ()
    text: str = ""  # for the terminal: what is carried


def run_roll(folder: Path, out: Path, given: Mapping[str, Any]) -> Rolled:
    """Options that are None were not given. The instance is the one that `out` then holds, as it is read."""
    options = parse_options(RollOptions, {name: value for name, value in given.items() if value is not None})
    result = read_result(folder)
    if isinstance(result, PlanResult):
        _refuse(options, ["at"], f"{folder} is a plan. Give --weeks.")
        rolled = _rolled_plan(result, options)
    elif isinstance(result, ScheduleResult):
        _refuse(options, ["weeks", "days", "actuals"], f"{folder} is a schedule. Give --at.")
        rolled = _rolled_schedule(result, options)
    else:
        raise InputError(f"{folder}: is neither a plan nor a schedule. Of a front, name the folder of one point.")
    summary = {"rolled_from": str(folder), "warnings": list(rolled.warnings)}
    instance = _write(rolled.instance, out, summary)
    return Rolled(instance, rolled.warnings, rolled.text)


def _refuse(options: RollOptions, names: Sequence[str], reason: str) -> None:
    if idle := [name for name in names if name in options.model_fields_set]:
        raise InputError(f"--{idle[0]} has no effect here, because {reason}")


def _rolled_plan(result: PlanResult, options: RollOptions) -> Rolled:
    from ewo_cli.jobs.rolled_plan import rolled_plan

    weeks = periods_of(options, "weeks", result.instance.in_days)
    return Rolled(*rolled_plan(result.instance, result.plan, weeks, options.actuals))


def _rolled_schedule(result: ScheduleResult, options: RollOptions) -> Rolled:
    from ewo_cli.jobs.rolled_schedule import rolled_schedule

    return Rolled(*rolled_schedule(result, options.at))


def _write(instance: Instance, out: Path, summary: Mapping[str, Any]) -> Instance:
    """Whole or not at all, and only if it can be read again. It replaces an earlier roll, and no file of the user's."""
    with ResultFolder(out) as folder, writing_to(out):
        stamps = {"version": VERSION, "created": datetime.now().astimezone().isoformat(timespec="seconds")}
        marks = {"format": FORMAT, "command": "roll", "input_sha256": write_instance(instance, folder.draft)}
        folder.refuse_clashes("roll")
        write_summary({**marks, **summary, **stamps, "files": sorted(files_in(folder.draft))}, folder.draft)
        read = read_instance(folder.draft, type(instance))
        folder.publish()
    return read
