"""Simulated annealing on the list of jobs. All jobs from the first that a move changes are booked anew."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import below, threshold, uniform
from ewo_cli.scheduling.pull.decode import book_next, undo_from
from ewo_cli.scheduling.pull.dispatch import dispatch
from ewo_cli.scheduling.pull.state import BEST, CURRENT, PRODUCT, TRIAL, Job, State, empty_state
from ewo_cli.scheduling.pull.value import evaluate, is_better
from ewo_cli.solvers.jit import kernel, pasted, step
from ewo_cli.solvers.records import Rows
from ewo_cli.solvers.reference import by_reference

_GIVEN_UP, _SAME, _BOOKED = range(3)
_STEERING = 0.05  # The share by which one accepted worse move lowers the temperature.
_DRAWS = 30  # A move looks so often for a job of the kind that it needs.


@step
def _copy(source: Rows[Job], target: Rows[Job], first: int, last: int) -> None:
    for index in range(first, last):
        target[index] = source[index]


@step
def _exchange(state: State, first: int, middle: int, last: int) -> tuple[int, int]:
    """Swaps two neighbouring stretches of the list."""
    for index in range(first, last):
        shifted = index + last - middle if index < middle else index - (middle - first)
        state.jobs[shifted] = state.saved_jobs[index]
    return first, last


@step
def _shift(state: State, first: int, count: int, to: int) -> tuple[int, int]:
    """Moves a stretch of the list in front of another place."""
    if to < first:
        return _exchange(state, to, first, first + count)
    return _exchange(state, first, first + count, to) if to > first + count else (0, 0)


@step
def _near(state: State, position: int) -> int:
    """Draws a place in the list, such that each order of magnitude of distance is as likely as the next."""
    control, count = state.control[0], len(state.jobs)
    distance = int(math.exp(uniform(control) * math.log(count + 1.0)))
    to = position - distance if uniform(control) < 0.5 else position + distance
    return to if 0 <= to < count else below(control, count)


@step
def _related(state: State, position: int, same_item: bool) -> int:
    """Draws another job of the same item or family; NONE if it finds none."""
    control, job, found, seen = state.control[0], state.jobs[position], NONE, 0
    for index in range(len(state.jobs)):
        other = state.jobs[index]
        is_alike = other.item == job.item if same_item else other.family == job.family and other.quantity > 0
        if is_alike and index != position and other.keeps == job.keeps:
            seen += 1
            found = index if below(control, seen) == 0 else found
    return found


@pasted
def _reorder(state: State, position: int) -> tuple[int, int]:
    control, jobs, kind = state.control[0], state.jobs, uniform(state.control[0])
    first, last = position, position + 1
    if uniform(control) < 0.3:
        while first and jobs[first - 1].family == jobs[position].family:
            first -= 1
        while last < len(jobs) and jobs[last].family == jobs[position].family:
            last += 1
    if uniform(control) < 0.15:
        last = min(len(jobs), last + 1 + below(control, 4))
    other = _related(state, position, uniform(control) < 0.3) if kind < 0.25 else NONE
    if other != NONE:
        return _shift(state, first, last - first, other + below(control, 2))
    other = _near(state, position)
    if kind < 0.8 or other == position:
        return _shift(state, first, last - first, other + (other > position))
    jobs[position], jobs[other] = state.saved_jobs[other], state.saved_jobs[position]
    return min(position, other), max(position, other) + 1


@pasted
def _transfer(state: State, position: int) -> tuple[int, int]:
    """Gives all or part of a job's quantity to another job of its item, which joins them or splits it."""
    control, job, other = state.control[0], state.jobs[position], _related(state, position, True)
    if other == NONE or job.pin >= 0 or state.jobs[other].pin >= 0:
        return 0, 0
    item, amount, kind = state.items[job.item], job.quantity, uniform(control)
    if kind < 0.3 and item.orders:
        index = below(control, item.orders)
        earlier = state.orders[item.first_order + index - 1].through if index else 0.0
        amount = min(amount, state.orders[item.first_order + index].through - earlier)
    elif kind < 0.6:
        amount *= uniform(control) ** 2
    elif kind < 0.7:
        amount /= 2
    amount = min(job.quantity, float(math.ceil(amount))) if item.is_whole else amount
    job.quantity -= amount
    state.jobs[other].quantity += amount
    return min(position, other), max(position, other) + 1


@pasted
def _rechoose(state: State, job: Job) -> bool:
    """Changes one of the choices by which a job is decoded. Says whether that may have any effect."""
    control, item = state.control[0], state.items[job.item]
    kind, draw = below(control, 12), uniform(control)
    if kind < 3 and item.modes > 1 and job.pin < 0:
        mode = item.first_mode + below(control, item.modes)
        job.mode = NONE if mode == job.mode or (job.mode != NONE and draw < 0.3) else mode
    elif kind == 3 and job.has_choices:
        job.seed = 0 if job.seed and draw < 0.5 else 1 + below(control, 1_000_000)
    elif kind in (4, 5) and job.has_sizes:
        job.extra = (0.0 if job.extra else 1.0) if draw < 0.4 else uniform(control) if draw < 0.6 else 1.0
        job.ahead = job.ahead if draw < 0.6 else control.horizon * uniform(control) ** 3
    elif kind == 6 and job.has_sizes:
        if draw < 0.5:
            job.deep_extra = 0.0 if job.deep_extra else 1.0
        else:
            job.cap = 1.0 if job.cap < 1 else 0.5 if draw < 0.8 else uniform(control)
    elif kind == 7 and item.is_timed:
        job.is_early = not job.is_early
    elif kind == 8 and job.has_sizes:
        job.may_stop = not job.may_stop
    elif kind == 9 and job.has_sizes and item.bases:
        job.uses_up = not job.uses_up
    elif kind == 10 and job.has_sizes and item.is_timed:
        job.is_fresh = not job.is_fresh
    elif kind == 7 and job.earliest > 0:
        job.earliest *= 1.3 - 0.8 * draw
    elif kind == 11 and item.shortage_cost >= 0 and job.pin < 0 and (job.keeps or item.storage == PRODUCT):
        job.share = 1.0 if job.share < 1 and draw < 0.6 else 0.0 if draw > 0.8 else uniform(control)
    else:
        return False
    return True


@pasted
def _move(state: State) -> tuple[int, int]:
    """Makes a random move, and gives the stretch of the list that it changed.

    Moves sweep along the list, so that most of the jobs before them are still booked.
    """
    control, count = state.control[0], len(state.jobs)
    for _ in range(_DRAWS):
        control.cursor += uniform(control) < 0.25
        position, kind = (control.cursor + below(control, 4)) % count, uniform(control)
        job, first, last = state.jobs[position], 0, 0
        if job.quantity <= 0:
            if kind < 0.1:  # A spare job moves for nothing, and so is ready to take a part anywhere.
                return _shift(state, position, 1, below(control, count + 1))
        elif kind < control.dispatch_share and job.has_sizes:
            first, last = position, min(count, position + 3 + below(control, 10))
            dispatch(state, first, last)
            undo_from(state, first)
        elif kind < 0.5:
            first, last = _reorder(state, position)
        elif kind < 0.6:
            if job.has_sizes and not job.keeps:
                first, last = _transfer(state, position)
        elif _rechoose(state, job):
            first, last = position, position + 1
        if first < last:
            return first, last
    return 0, 0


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
        first, last = _move(state)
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
