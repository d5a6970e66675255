"""Hands solves to the workers, checks what comes back, and puts it in the archive."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ewo_cli.files.problems import InputError
from ewo_cli.pareto.archive import Archive, Entry, Share
from ewo_cli.pareto.checkpoint import Checkpoint
from ewo_cli.pareto.workers import Pending, Reply, Task, Workers, WorkersLostError
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress

# Writes a plan's tables into a folder, and gives the figures for its summary.
WriteTables = Callable[[Plan, Report, Path], Mapping[str, Any]]

_POLL_SECONDS = 0.01
_PROGRESS_SECONDS = 0.2


@dataclass
class Solve:
    """A solve that the search asks for."""

    limits: Limits
    seconds: float
    gap: float
    start: Entry | Plan | None
    threads: int = 1
    attempt: int = 0  # each at one limit has its own seed
    # Called once the reply is in the archive, with None if the solve failed.
    then: Callable[[Reply | None], None] = lambda reply: None
    target: float = -math.inf  # as in `Task`
    progress: Progress | None = None


@dataclass
class Dispatcher:
    facts: Facts
    options: MethodOptions
    checkpoint: Checkpoint
    workers: Workers
    deadline: Deadline
    on_progress: OnProgress
    write_tables: WriteTables = lambda plan, report, folder: {}
    warnings: list[str] = field(default_factory=list)
    lost: bool = False
    running: list[tuple[Solve, Pending]] = field(default_factory=list)
    cores: int = 1
    _archiving_seconds: float = 0.0

    @property
    def archive(self) -> Archive:
        return self.checkpoint.archive

    @property
    def remaining(self) -> float:
        """For a solve that starts now, if its reply and those before it are still to be archived."""
        archiving = self._archiving_seconds * (1 + len(self.running))
        return 0.0 if self.lost else max(0.0, self.deadline.remaining - archiving)

    def run(self, next_solve: Callable[[], Solve | None], progress_now: Callable[[], Progress]) -> None:
        """Until nothing runs and nothing more is asked for."""
        try:
            self._run(next_solve, progress_now)
        except WorkersLostError as error:
            self.lost, self.running = True, []
            self.warnings.append(str(error))

    def _run(self, next_solve: Callable[[], Solve | None], progress_now: Callable[[], Progress]) -> None:
        grace, shown, asked_with = None, 0.0, None
        while True:
            if not self.deadline.expired:
                self.cores = self.workers.cores
            elif grace is None:
                grace = Deadline(self.workers.patience)
                self.workers.stop()
            if asked_with != self.cores:
                asked_with = self.cores
                while self._free_cores > 0 and self.remaining > 0 and (solve := next_solve()):
                    self.running.append((solve, self.workers.start(self._task(solve), partial(_note, solve))))
            if not self.running and (self.cores or grace):
                return
            if time.monotonic() - shown > _PROGRESS_SECONDS:
                shown = time.monotonic()
                self.on_progress(progress_now())
            if done := next((at for at, (_, pending) in enumerate(self.running, 1) if pending.done()), 0):
                self._receive(*self.running.pop(done - 1))
                asked_with = None
            elif grace and grace.expired:
                raise WorkersLostError("Some solves did not answer in time, and their plans are lost.")
            else:
                time.sleep(_POLL_SECONDS)

    @property
    def _free_cores(self) -> int:
        return self.cores - sum(solve.threads for solve, _ in self.running)

    def _task(self, solve: Solve) -> Task:
        solve.threads = min(solve.threads, self._free_cores)
        own = {
            "time_limit": max(min(solve.seconds, self.remaining), 1e-3),
            "gap": solve.gap,
            "threads": solve.threads,
            "seed": (self.options.seed + solve.attempt) % 2**31,
        }
        start = self.checkpoint.load(solve.start) if isinstance(solve.start, Entry) else solve.start
        return Task(solve.limits, self.options.model_copy(update=own), start, solve.target)

    def _receive(self, solve: Solve, pending: Pending) -> None:
        began, archive = time.monotonic(), self.archive
        try:
            reply = pending.result()
            plan = reply.outcome.solution
            report = check(self.facts, plan) if plan else None
            if report and report.broken:
                raise RuntimeError(f"the plan of method {reply.outcome.method} breaks the rules: {report.broken[0]}")
        except Exception as error:
            # One solve's failure must not cost the user all the other points.
            if isinstance(error, InputError) or not archive.plans or os.environ.get("EWO_DEBUG"):
                raise
            self.warnings.append(f"A solve failed, and the search went on without it ({type(error).__name__}: {error})")
            solve.then(None)
            return
        self.warnings += reply.outcome.warnings
        archive.prove(solve.limits, reply.outcome.bound, plan.impact_price if plan else None)
        if plan and report:
            archive.plans_seen += 1
            entry = _entry(archive.plans_seen, reply.outcome.method, plan, report)
            if archive.wants(entry):
                self.checkpoint.keep(entry, plan, partial(self.write_tables, plan, report))
        solve.then(reply)
        self.checkpoint.save()
        self._archiving_seconds = max(time.monotonic() - began, 0.8 * self._archiving_seconds)


def _note(solve: Solve, progress: Progress) -> None:
    solve.progress = progress


def _entry(number: int, method: str, plan: Plan, report: Report) -> Entry:
    facts, purchases = report.facts, plan.purchases
    made = totals(plan.production.factory, plan.production.quantity, len(facts.sites))
    bought = np.zeros((len(facts.chain.ingredient_names), len(facts.sites)))
    np.add.at(bought, (purchases.ingredient, purchases.supplier), purchases.quantity)

    def by_site(quantities: Floats, ingredient: str | None = None) -> dict[str, Share]:
        shares = {}
        for at in np.flatnonzero(quantities):
            site = facts.sites[at]
            impact = (
                report.impact_by_offer.get((ingredient, site)) if ingredient else report.impact_by_factory.get(site)
            )
            shares[site] = Share(quantity=float(quantities[at]), impact=impact or 0.0)
        return shares

    return Entry(
        number=number,
        method=method,
        cost=report.objective,
        impact=report.impact,
        missed_sales=report.unmet,
        shortfall=report.shortfall,
        impacts=report.impacts,
        costs=report.costs,
        setups=report.setups,
        made=by_site(made),
        bought={name: by_site(own, name) for name, own in zip(facts.chain.ingredient_names, bought, strict=True)},
    )
