"""Hands solves to the workers, checks what comes back, and files it in the pool."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ewo_cli.files.problems import InputError
from ewo_cli.pareto.pool import Found
from ewo_cli.pareto.work import Work
from ewo_cli.pareto.workers import Answer, Pending, Task, Workers, WorkersLostError
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report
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
class Order:
    """A solve that the search asks for."""

    limits: Limits
    seconds: float
    gap: float
    start: Found | Plan | None
    threads: int = 1
    attempt: int = 0  # each at one limit has its own seed
    # Called once the answer is in the pool, with None if the solve failed.
    then: Callable[[Answer | None], None] = lambda answer: None
    progress: Progress | None = None


@dataclass
class Desk:
    facts: Facts
    options: MethodOptions
    work: Work
    workers: Workers
    deadline: Deadline
    on_progress: OnProgress
    write_tables: WriteTables = lambda plan, report, folder: {}
    warnings: list[str] = field(default_factory=list)
    lost: bool = False
    running: list[tuple[Order, Pending]] = field(default_factory=list)
    cores: int = 1
    _filing_seconds: float = 0.0

    @property
    def remaining(self) -> float:
        """For a solve that starts now, if its answer and those before it are still to be filed."""
        filing = self._filing_seconds * (1 + len(self.running))
        return 0.0 if self.lost else max(0.0, self.deadline.remaining - filing)

    def run(self, next_order: Callable[[], Order | None], standing: Callable[[], Progress]) -> None:
        """Until nothing runs and nothing more is asked for."""
        try:
            self._run(next_order, standing)
        except WorkersLostError as error:
            self.lost, self.running = True, []
            self.warnings.append(str(error))

    def _run(self, next_order: Callable[[], Order | None], standing: Callable[[], Progress]) -> None:
        grace, shown, asked_with = None, 0.0, None
        while True:
            if not self.deadline.expired:
                self.cores = self.workers.cores
            elif grace is None:
                grace = Deadline(self.workers.patience)
                self.workers.stop()
            if asked_with != self.cores:
                asked_with = self.cores
                while self._free_cores > 0 and self.remaining > 0 and (order := next_order()):
                    self.running.append((order, self.workers.start(self._task(order), partial(_note, order))))
            if not self.running and (self.cores or grace):
                return
            if time.monotonic() - shown > _PROGRESS_SECONDS:
                shown = time.monotonic()
                self.on_progress(standing())
            if done := next((at for at, (_, pending) in enumerate(self.running, 1) if pending.done()), 0):
                self._file(*self.running.pop(done - 1))
                asked_with = None
            elif grace and grace.expired:
                raise WorkersLostError("Some solves did not answer in time, and their plans are lost.")
            else:
                time.sleep(_POLL_SECONDS)

    @property
    def _free_cores(self) -> int:
        return self.cores - sum(order.threads for order, _ in self.running)

    def _task(self, order: Order) -> Task:
        order.threads = min(order.threads, self._free_cores)
        own = {
            "time_limit": max(min(order.seconds, self.remaining), 1e-3),
            "gap": order.gap,
            "threads": order.threads,
            "seed": (self.options.seed + order.attempt) % 2**31,
        }
        start = self.work.load(order.start) if isinstance(order.start, Found) else order.start
        return Task(order.limits, self.options.model_copy(update=own), start)

    def _file(self, order: Order, pending: Pending) -> None:
        began, pool = time.monotonic(), self.work.pool
        try:
            answer = pending.result()
            plan = answer.outcome.solution
            report = check(self.facts, plan) if plan else None
            if report and report.broken:
                raise RuntimeError(f"the plan of method {answer.outcome.method} breaks the rules: {report.broken[0]}")
        except Exception as error:
            # One solve's failure must not cost the user all the other points.
            if isinstance(error, InputError) or not pool.plans or os.environ.get("EWO_DEBUG"):
                raise
            self.warnings.append(f"A solve failed, and the search went on without it ({type(error).__name__}: {error})")
            order.then(None)
            return
        self.warnings += answer.outcome.warnings
        pool.prove(order.limits, answer.outcome.bound, plan.impact_price if plan else None)
        if plan and report:
            pool.plans_seen += 1
            found = _found(pool.plans_seen, answer.outcome.method, plan, report)
            if pool.wants(found):
                self.work.keep(found, plan, partial(self.write_tables, plan, report))
        order.then(answer)
        self.work.save()
        self._filing_seconds = max(time.monotonic() - began, 0.8 * self._filing_seconds)


def _note(order: Order, progress: Progress) -> None:
    order.progress = progress


def _found(number: int, method: str, plan: Plan, report: Report) -> Found:
    facts, purchases = report.facts, plan.purchases
    made = np.bincount(plan.production.factory, plan.production.quantity, len(facts.sites))
    bought = np.zeros((len(facts.chain.ingredient_names), len(facts.sites)))
    np.add.at(bought, (purchases.ingredient, purchases.supplier), purchases.quantity)

    def by_site(quantities: Any) -> dict[str, float]:
        return {facts.sites[site]: float(quantities[site]) for site in np.flatnonzero(quantities)}

    return Found(
        number=number,
        method=method,
        cost=report.objective,
        impact=report.impact,
        missed_sales=report.missed_sales,
        shortfall=report.stock_shortfall,
        impacts=report.impacts,
        setups=report.setups,
        made=by_site(made),
        bought=dict(zip(facts.chain.ingredient_names, map(by_site, bought), strict=True)),
    )
