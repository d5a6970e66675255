"""What a caller asks of a solving job, and what it gets back. Light to import."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias

from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Solution, Status, StoppedBy, ignore_progress
from ewo_cli.solvers.signals import stop_on_signals

if TYPE_CHECKING:
    from ewo_cli.files.schema import Instance
    from ewo_cli.jobs.assessment import Assessment

# A file or folder (None: the current one), what a YAML file would hold, or an instance that was read before.
Source: TypeAlias = "str | Path | Mapping[str, Any] | Instance | None"


def _stop_on_ctrl_c(deadline: Deadline) -> AbstractContextManager[None]:
    """A library call leaves all other signals to its caller."""
    return stop_on_signals(deadline, [signal.SIGINT])


@dataclass(frozen=True)
class Request:
    instance: Source
    # Only those that were given, by the field names of the job's options.
    options: Mapping[str, Any] = field(default_factory=dict)
    # These replace the instance's own.
    settings: Mapping[str, Any] = field(default_factory=dict)
    out: Path | None = None
    always_writes: bool = False  # to the default folder, if `out` is None
    on_progress: OnProgress = ignore_progress
    on_warning: Callable[[str], None] = lambda warning: None
    signals: Callable[[Deadline], AbstractContextManager[None]] = _stop_on_ctrl_c  # lets them end the search
    started: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Result(Generic[Solution]):
    """How a job ended. `summary` is what summary.json holds."""

    summary: dict[str, Any]
    solution: Solution | None = field(default=None, repr=False)
    folder: Path | None = None
    # What the command prints above its closing line, such as a Gantt chart.
    text: str = field(default="", repr=False)
    _source: tuple[Instance, Assessment] | None = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """A copy for another process takes the tables along, but not the functions that make them."""
        return {**vars(self), "tables": self.tables, "schedules": self.schedules, "_source": None}

    @cached_property
    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """Each of the result's tables by name, as columns that `pandas.DataFrame` takes."""
        from ewo_cli.jobs.result_tables import tables_of_result

        return tables_of_result(self.summary, self.solution, *self._source) if self._source else {}

    @cached_property
    def schedules(self) -> dict[str, Result[Any]]:
        """Of a plan with `plant`: each week's own result, by the name of its folder in schedules/."""
        return dict(self._source[1].schedules) if self._source else {}

    @property
    def status(self) -> Status:
        return self.summary["status"]

    @property
    def stopped_by(self) -> StoppedBy:
        return self.summary["stopped_by"]

    @property
    def objective(self) -> float | None:
        return self.summary["objective"]

    @property
    def bound(self) -> float | None:
        return self.summary["bound"]

    @property
    def gap(self) -> float | None:
        return self.summary["gap"]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    @property
    def reasons(self) -> list[str]:
        """Why there is no solution."""
        return self.summary.get("reasons", [])


class EndedEarlyError(Exception):
    """The time limit or a signal came before the search could begin."""

    def __init__(self, result: Result[Any]) -> None:
        super().__init__(result.stopped_by)
        self.result = result


def result_of(job: Callable[[Request], Result[Solution]], request: Request) -> Result[Solution]:
    try:
        return job(request)
    except EndedEarlyError as ending:
        return ending.result


@dataclass(frozen=True)
class Report:
    """What `report` and `compare` give."""

    files: list[Path]  # those written, the page first
    warnings: list[str]
    text: str = field(default="", repr=False)  # what `ewo compare` prints


@dataclass(frozen=True)
class Verdict:
    """What the solver-free check says of an instance and, if one was given, a result."""

    kind: str  # "schedule" or "plan"
    name: str
    rows: dict[str, int]  # of each table that has any
    warnings: list[str]
    broken: list[str] = field(default_factory=list)
    objective: float | None = None
    figures: dict[str, Any] = field(default_factory=dict)
    # For each table with rows: `rows`, and where it has them, the total `quantity` and the `first` and `last` time.
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def valid(self) -> bool:
        return not self.broken
