"""Simulated annealing on the list of jobs. All jobs from the first that a move changes are booked anew."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import threshold, uniform
from ewo_cli.scheduling.pull.critical import mark_critical
from ewo_cli.scheduling.pull.decode import book_next, undo_from
from ewo_cli.scheduling.pull.dispatch import dispatch
from ewo_cli.scheduling.pull.moves import move
from ewo_cli.scheduling.pull.state import BEST, CURRENT, PRODUCT, TRIAL, Job, State, empty_state
from ewo_cli.scheduling.pull.value import evaluate, is_better
from ewo_cli.solvers.jit import kernel, pasted, step
from ewo_cli.solvers.records import Rows
from ewo_cli.solvers.reference import by_reference

_GIVEN_UP, _SAME, _BOOKED = range(3)
_STEERING = 0.05  # The share by which one accepted worse move lowers the temperature.


@step
def _copy(source: Rows[Job], target: Rows[Job], first: int, last: int) -> None:
    for index in range(first, last):
        target[index] = source[index]


@pasted
def _decode(state: State, changed: int, allowed: float, latest: float) -> int:
    """Books the jobs that are not yet booked, as far as it must to tell what a move that ends at `changed` does.

    It gives up once a pack ends after `latest`, or once the list has spent `allowed` more than it had before.
    """
    control = state.control[0]
    while control.decoded < len(state.jobs):
        book_next(state)
        task, mark = state.tasks[control.tasks - 1], state.marks[control.decoded - 1]
        if task.end > latest and task.mode != NONE and state.items[task.item].storage == PRODUCT:
            return _GIVEN_UP
        if changed <= control.decoded < len(state.jobs):
            if abs(mark.digest - mark.was_digest) <= 1e-13 * abs(mark.digest):
                return _SAME
            if mark.spent - mark.was_spent > allowed:
                return _GIVEN_UP
    return _BOOKED


@pasted
def _anneal(state: State, work: int) -> None:
    control, count = state.control[0], len(state.jobs)
    trial, current = state.values[TRIAL], state.values[CURRENT]
    until, first, last, limit = control.work + work, 0, count, FAR * FAR
    while True:
        undo_from(state, first)
        # What is spent early may be saved later, so the margin is drawn from a wide range.
        margin = control.patience * control.hour_value * control.typical_hours * math.exp(6 * uniform(control) - 3)
        latest = limit / control.makespan_cost if control.makespan_cost > 0 else FAR
        decoded = _decode(state, last, limit - current.cost + margin, latest)
        is_accepted, is_worse = decoded == _SAME, decoded == _GIVEN_UP
        if decoded == _BOOKED:
            evaluate(state, trial)
            is_accepted, is_worse = trial.cost <= limit, trial.cost > current.cost + 1e-3 * control.temperature
            if is_better(trial, state.values[BEST]):
                state.values[BEST] = trial
                _copy(state.jobs, state.best_jobs, 0, count)
            if is_accepted:
                state.values[CURRENT] = trial
                mark_critical(state)
                _copy(state.jobs, state.saved_jobs, 0, count)
        if is_worse and control.acceptance > 0 and limit < FAR * FAR:
            control.temperature *= math.exp(_STEERING * (control.acceptance - is_accepted))
        if is_accepted:
            _copy(state.jobs, state.saved_jobs, first, last)
            for index in range(first, control.decoded):
                mark = state.marks[index]
                mark.was_spent, mark.was_digest = mark.spent, mark.digest
        else:
            undo_from(state, first)
            _copy(state.saved_jobs, state.jobs, first, last)
        control.work += 1
        if control.work >= until:
            return
        first, last = move(state)
        first, last = (first, last) if first < last else (count, count)
        limit = current.cost + threshold(control)


@step
def _search(state: State, work: int, kept: int) -> None:
    if kept != NONE:
        dispatch(state, kept, len(state.jobs))
    if work >= 0:
        _anneal(state, work)


@kernel
def anneal(state: State, work: int, kept: int) -> None:
    """Books the list anew, and then does so much work, counted in slots that are looked for.

    Before that, a new state has all but so many of its jobs ordered by the dispatching rule, unless `kept` is NONE.
    """
    _search(by_reference(state), work, kept)


def exercise() -> None:
    """Compiles the kernel, or loads it from the cache."""
    anneal(empty_state(), -1, NONE)
