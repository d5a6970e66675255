"""Runs a CP-SAT model under the run's deadline."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ortools.sat.python import cp_model

from ewo_cli.solvers.deadline import Deadline

_POLL_SECONDS = 0.02

Value = Callable[[Any], int]


@dataclass(frozen=True)
class Answer:
    """For a model that minimises."""

    value: Value | None  # of any expression in the best solution, if there is one
    bound: float  # infinite if the model has no solution
    finished: bool
    effort: float = 0.0  # that was spent


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Value], object]) -> None:
        super().__init__()
        self._on_solution = on_solution
        self.error: Exception | None = None

    def on_solution_callback(self) -> None:
        try:
            self._on_solution(self.value)
        except Exception as error:  # it must not cross the solver's own threads
            self.error = error
            self.stop_search()


def solve_cp(
    model: cp_model.CpModel,
    deadline: Deadline,
    effort: float = math.inf,
    *,
    seed: int = 0,
    threads: int = 1,
    on_solution: Callable[[Value], object] | None = None,
    enough: Callable[[], bool] = lambda: False,
    **parameters: Any,
) -> Answer:
    """`effort` is in CP-SAT's deterministic seconds, so that one thread and one seed give one result."""
    if deadline.expired:
        return Answer(None, -math.inf, False)
    solver = cp_model.CpSolver()
    parameters |= {"num_workers": threads, "random_seed": seed, "catch_sigint_signal": False}
    parameters |= {"max_deterministic_time": effort, "max_time_in_seconds": deadline.remaining}
    for name, setting in parameters.items():
        setattr(solver.parameters, name, setting)
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            if deadline.expired or enough():
                solver.stop_search()

    listener = _Listener(on_solution) if on_solution else None
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        status = solver.solve(model, listener)
    finally:
        ended.set()
        watcher.join()
    if listener and listener.error:
        raise listener.error
    if status == cp_model.MODEL_INVALID:
        raise RuntimeError(f"CP-SAT refused its model: {model.validate() or solver.solution_info()}")
    if status == cp_model.INFEASIBLE:
        return Answer(None, math.inf, True, solver.deterministic_time)
    if status == cp_model.UNKNOWN:
        # Stopped during presolve, it reports a bound of 0 that it never proved.
        return Answer(None, solver.best_objective_bound or -math.inf, False, solver.deterministic_time)
    return Answer(solver.value, solver.best_objective_bound, status == cp_model.OPTIMAL, solver.deterministic_time)
