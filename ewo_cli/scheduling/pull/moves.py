"""The moves on the list of jobs. Each gives the stretch that it changed, which is empty if it did nothing."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.pull.decode import undo_from
from ewo_cli.scheduling.pull.dispatch import dispatch
from ewo_cli.scheduling.pull.state import PRODUCT, Job, State
from ewo_cli.solvers.jit import pasted, step

_DRAWS = 30  # A move looks so often for a job of the kind that it needs.


@step
def _exchange(state: State, first: int, middle: int, last: int) -> tuple[int, int]:
    """Swaps two neighbouring stretches of the list."""
    for index in range(first, last):
        shifted = index + last - middle if index < middle else index - (middle - first)
        state.jobs[shifted] = state.saved_jobs[index]
    return _keep_chains(state, first, last)


@step
def _keep_chains(state: State, first: int, last: int) -> tuple[int, int]:
    """Gives the places that a chain's jobs now have in a stretch to them in their old order."""
    for index in range(first, last):
        if state.jobs[index].chain != NONE:
            state.scratch[state.jobs[index].chain] = first
    for index in range(first, last):
        chain = state.jobs[index].chain
        if chain != NONE:
            while state.saved_jobs[state.scratch[chain]].chain != chain:
                state.scratch[chain] += 1
            state.jobs[index] = state.saved_jobs[state.scratch[chain]]
            state.scratch[chain] += 1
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
def _join(state: State, first: int, last: int, other: int) -> tuple[int, int]:
    """Moves a stretch beside a job of its family, and mostly has the two share their batches."""
    control, is_behind = state.control[0], below(state.control[0], 2)
    if first <= other < last:
        return 0, 0
    moved = _shift(state, first, last - first, other + is_behind)
    start = other + is_behind - (last - first if other >= last else 0)
    leader = start - 1 if is_behind else start + last - first - 1
    if uniform(control) < 0.3 or not state.jobs[leader].has_sizes:
        return moved
    state.jobs[leader].extra, state.jobs[leader + 1].is_fresh = 1.0, False
    state.jobs[leader].ahead = max(state.jobs[leader].ahead, control.horizon * uniform(control) ** 3)
    return min(moved[0], leader) if moved[1] else leader, max(moved[1], leader + 2)


@pasted
def _relieve(state: State) -> tuple[int, int]:
    """Moves the next critical job in front of the one before it or of any near one, or gives it another line."""
    control, count, position = state.control[0], len(state.jobs), NONE
    for _ in range(count):
        control.cursor += 1
        if state.jobs[control.cursor % count].is_critical:
            position = control.cursor % count
            break
    if position == NONE:
        return 0, 0
    job, item, kind = state.jobs[position], state.items[state.jobs[position].item], uniform(control)
    control.cursor -= uniform(control) < 0.5
    if kind < 0.4 and item.modes > 1 and job.pin < 0:
        mode = item.first_mode + below(control, item.modes - 1)
        job.mode = mode + (mode >= job.mode >= 0)
        return position, position + 1
    other = position - 1
    while other > 0 and (not state.jobs[other].is_critical or state.jobs[other].chain == job.chain != NONE):
        other -= 1
    if kind > 0.8 or other < 0 or state.marks[position].is_late:
        other = _near(state, position)
        return _shift(state, position, 1, other if other < position else max(0, 2 * position - other))
    return _shift(state, position, 1, other) if kind < 0.6 else _shift(state, other, 1, position + 1)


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
        return _join(state, first, last, other)
    other = _near(state, position)
    if kind < 0.8 or other == position:
        return _shift(state, first, last - first, other + (other > position))
    jobs[position], jobs[other] = state.saved_jobs[other], state.saved_jobs[position]
    return _keep_chains(state, min(position, other), max(position, other) + 1)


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
    elif kind == 11 and job.pin < 0 and job.has_sizes and not job.keeps and item.storage != PRODUCT:
        job.share = 1.0 - job.share
    elif kind == 11 and job.pin < 0 and item.shortage_cost >= 0 and (job.keeps or item.storage == PRODUCT):
        job.share = 1.0 if job.share < 1 and draw < 0.6 else 0.0 if draw > 0.8 else uniform(control)
    else:
        return False
    return True


@pasted
def move(state: State) -> tuple[int, int]:
    """Makes a random move, and gives the stretch of the list that it changed.

    Moves sweep along the list, so that most of the jobs before them are still booked.
    """
    control, count = state.control[0], len(state.jobs)
    if uniform(control) < control.critical_share:
        first, last = _relieve(state)
        if first < last:
            return first, last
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
