"""The one runner: every solving job reads, solves, checks and writes through it.

with Runner("schedule", request, ScheduleOptions) as run:
    plant = run.read(Plant)
    deadline = run.begin(plant)
    outcome = solve(plant, run.options, deadline, request.on_progress)
    return run.finish(outcome, lambda schedule: assess(plant, schedule))
"""

from __future__ import annotations

import math
import os
import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from ewo_cli.files.columns import tables_of
from ewo_cli.files.day_wording import DayWording
from ewo_cli.files.drafts import writing_to
from ewo_cli.files.folder import ResultFolder, files_in
from ewo_cli.files.locks import BusyError
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import I
from ewo_cli.files.scaling import scaled
from ewo_cli.files.schema import FORMAT, Instance
from ewo_cli.files.summary import INPUT_FOLDER, write_summary
from ewo_cli.files.writer import instance_sha256, write_instance
from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.options import parse_options, refuse_warnings
from ewo_cli.jobs.request import EndedEarlyError, Request, Result
from ewo_cli.solvers.background import in_background, waited_for
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.options import SolveOptions
from ewo_cli.solvers.outcome import OPTIMAL_GAP, Outcome, Progress, Solution, relative_gap
from ewo_cli.version import VERSION

Options = TypeVar("Options", bound=SolveOptions)
Prepared = TypeVar("Prepared")

# Time kept back for checking and writing. A result's size follows its input's.
_CLOSING_SECONDS = 0.5
_CLOSING_SECONDS_PER_ROW = 1e-5
_MOST_CLOSING_SHARE = 0.5
_MOST_SLOWDOWN, _SHORTEST_SAMPLE_SECONDS = 4.0, 0.05
# So that the fault in a small input is named under any time limit.
_PREPARING_GRACE_SECONDS = 0.5
_LONGEST_SETTING = 1000  # from Python, one may be a whole table
_BOUND_TOLERANCE = 1e-6


class InvalidSolutionError(RuntimeError):
    """A method's solution failed the check. That is a fault of the product, never of the input."""


def folder_name(name: str) -> str:
    """Whatever a name holds, this names one folder."""
    return re.sub(r'[\x00-\x1f/\\:*?"<>|]', "_", name)[:60].strip(". ") or "instance"


def default_folder(instance: Instance, command: str) -> Path:
    return Path("results", folder_name(instance.name), command)


class Runner(Generic[Options]):
    def __init__(self, command: str, request: Request, options: type[Options]) -> None:
        self.command = command
        self.request = request
        self.options = parse_options(options, request.options)
        self.deadline = Deadline(self.options.time_limit - self.seconds)
        self._clocks = time.monotonic(), time.process_time()
        self.warnings: list[str] = []
        self.out: Path | None = None
        self.input_sha256 = ""
        self._instance: Instance | None = None
        self._worded: Callable[[str], str] = str
        self._folder: ResultFolder | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        self._cleanup.enter_context(self.deadline.timing_the_job())
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self._cleanup.close()
        if isinstance(error, InputError):  # One that sets days against weeks means both words.
            error.messages = tuple(text if " in days" in text else self._worded(text) for text in error.messages)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.request.started

    @property
    def draft(self) -> Path | None:
        """After `begin`: the folder whose files `finish` makes the result. None if nothing is to be written."""
        return self._folder.draft if self._folder else None

    def read(self, kind: type[I], settings: Mapping[str, Any] | None = None) -> I:
        """`settings` are those that the job's own options replace."""
        self.request.on_progress(Progress("reading"))
        replaced = {**self.request.settings, **(settings or {})}
        instance = self.in_time(lambda: load(self.request.instance, kind, replaced))
        self.warn(instance.warnings)
        instance, warnings = scaled(instance, self.options.scale)
        self.warn(warnings)
        if instance.in_days:
            paths = (str(value) for _, value in (*self.options, ("out", self.request.out)) if isinstance(value, Path))
            self._worded = DayWording([*instance.wording.names, *paths])
        return instance

    def in_time(self, prepare: Callable[[], Prepared]) -> Prepared:
        """For work before the search that heeds no deadline and writes nothing. The job ends if time runs out in it."""
        work = in_background(prepare)
        if not waited_for(work, self.deadline, _PREPARING_GRACE_SECONDS):
            raise self._ended_early()
        return work.result()

    def _ended_early(self, *reasons: str) -> EndedEarlyError:
        method = getattr(self.options, "method", "auto")
        outcome = Outcome[None](method, None, "signal" if self.deadline.interrupted else "time", reasons=reasons)
        return EndedEarlyError(Result(self.summary(outcome, None)))

    def warn(self, warnings: Iterable[str], strictly: bool = True) -> None:
        new = [warning for warning in dict.fromkeys(map(self._worded, warnings)) if warning not in self.warnings]
        if self.options.strict and strictly:
            refuse_warnings(new)
        self.warnings += new
        for warning in new:
            self.request.on_warning(warning)

    def begin(
        self, instance: Instance, writes: Sequence[str] = (), closing_seconds: float | None = None, table_bytes: int = 0
    ) -> Deadline:
        """Makes sure that the result can be written, and gives the deadline for solving.

        `instance` is the one that will be solved. `writes` names the result's files, and `table_bytes` is about how
        large its tables will be.
        """
        request, self._instance = self.request, instance
        self._cleanup.enter_context(request.signals(self.deadline))
        self.out = request.out or (default_folder(instance, self.command) if request.always_writes else None)
        if self.out:
            self._folder = self._cleanup.enter_context(ResultFolder(self.out, lambda: self.deadline.expired))
            with writing_to(self.out):
                self.input_sha256 = write_instance(instance, self._folder.draft / INPUT_FOLDER)
                self._refuse_clashes(self._folder, writes)
                self._folder.require_room(table_bytes)
        else:
            self.input_sha256 = instance_sha256(instance)
        request.on_progress(Progress("preparing"))
        if closing_seconds is None:
            rows = sum(len(getattr(instance, name)) for name in tables_of(type(instance)))
            closing_seconds = _CLOSING_SECONDS + _CLOSING_SECONDS_PER_ROW * rows
        closing_seconds *= self._slowdown()
        return self.deadline.sparing(min(closing_seconds, _MOST_CLOSING_SHARE * self.deadline.remaining))

    def _refuse_clashes(self, folder: ResultFolder, writes: Sequence[str]) -> None:
        try:
            folder.refuse_clashes(self.command, "report.html", *writes)
        except BusyError:
            raise self._ended_early(f"{self.out}: another run kept it locked.") from None

    def _slowdown(self) -> float:
        """How much longer this run's work has taken so far than it would with a core of its own."""
        waited, worked = time.monotonic() - self._clocks[0], time.process_time() - self._clocks[1]
        return min(_MOST_SLOWDOWN, max(1.0, waited / max(worked, _SHORTEST_SAMPLE_SECONDS)))

    def _trusted_bound(self, bound: float | None, assessment: Assessment | None) -> float | None:
        if bound is None or not math.isfinite(bound):
            return None
        if assessment is None or (bound > assessment.objective) == assessment.maximise:
            return float(bound)
        if math.isclose(bound, assessment.objective, rel_tol=_BOUND_TOLERANCE, abs_tol=_BOUND_TOLERANCE):
            return float(assessment.objective)
        self.warn([f"The method's bound {bound:.9g} is beaten by its own valid solution, so no bound is reported."])
        return None

    def summary(self, outcome: Outcome[Any], assessment: Assessment | None) -> dict[str, Any]:
        objective = float(assessment.objective) if assessment else None
        bound = None if outcome.infeasible else self._trusted_bound(outcome.bound, assessment)
        gap = relative_gap(objective, bound)
        if assessment:
            status = "optimal" if gap is not None and gap <= OPTIMAL_GAP else "feasible"
        else:
            status = "infeasible" if outcome.infeasible else "unknown"
        options = self.options.model_dump(mode="json", by_alias=True)
        if self.request.settings:
            options["set"] = {key: str(value)[:_LONGEST_SETTING] for key, value in self.request.settings.items()}
        return {
            "format": FORMAT,
            "command": self.command,
            "status": status,
            "stopped_by": outcome.stopped_by,
            "objective": objective,
            "bound": bound,
            "gap": gap,
            "method": outcome.method,
            "seconds": round(self.seconds, 3),
            **(assessment.figures if assessment else {"reasons": list(map(self._worded, outcome.reasons))}),
            "version": VERSION,
            "created": datetime.now().astimezone().isoformat(timespec="seconds"),
            "input_sha256": self.input_sha256,
            "options": options,
            "warnings": self.warnings,
        }

    def _report(self, draft: Path, summary: Mapping[str, Any], solution: Any, assessment: Assessment) -> None:
        """A fault in the page must not cost the user a checked result."""
        try:
            from ewo_cli.jobs.report import add_report

            add_report(draft, summary, self._instance, solution, assessment.findings)
        except Exception as error:
            if isinstance(error, OSError) or os.environ.get("EWO_DEBUG"):
                raise
            self.warn([f"report.html could not be made ({type(error).__name__}: {error}). This is a fault in ewo."])

    def finish(self, outcome: Outcome[Solution], assess: Callable[[Solution], Assessment]) -> Result[Solution]:
        """Checks the solution and writes the result. Without a solution, an earlier result stays as it was."""
        self.warn([*outcome.warnings, *self.deadline.failures])
        if outcome.solution is None:
            return Result(self.summary(outcome, None))
        assessment = assess(outcome.solution)
        if self._instance:
            assessment = assessment.in_words_of(self._instance)
        if assessment.broken:
            raise InvalidSolutionError(
                f"the solution of method {outcome.method} breaks the rules, so it was not written: "
                + " ".join(assessment.broken[:5])
            )
        self.warn(assessment.warnings)
        self.warn(assessment.cautions, strictly=False)
        summary = self.summary(outcome, assessment)
        if self._folder:
            draft = self._folder.draft
            with writing_to(self.out):
                assessment.write(draft)
                self._report(draft, summary, outcome.solution, assessment)
                summary |= {"seconds": round(self.seconds, 3), "files": sorted(files_in(draft))}
                write_summary(summary, draft)
                published = self._folder.publish()
            summary |= published.keys
            self.warn(published.warnings, strictly=False)
        source = None if self._instance is None else (self._instance, assessment)
        return Result(summary, outcome.solution, self.out, assessment.text, source)
