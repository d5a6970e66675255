"""Builds the list from some place on by a dispatching rule: it tries the next jobs, and books the one that scores best.

That keeps the lines busy in the order of time, which a list by due times alone does not.
"""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.decode import book_next, undo_from
from ewo_cli.scheduling.pull.sizes import next_order
from ewo_cli.scheduling.pull.state import PRODUCT, SHARE, Item, Job, State
from ewo_cli.scheduling.pull.storage import sure_waste
from ewo_cli.solvers.jit import inline, pasted, step

_CANDIDATES = 40
_VARIANTS = 5  # Of how the best is decoded, beside its modes.


@pasted
def _score(state: State, position: int, made: float) -> float:
    """Gives the hours that speak against the job that was booked last. Its product had so much made before."""
    control, rule, mark, job = state.control[0], state.rule[0], state.marks[position], state.jobs[position]
    item = state.items[job.item]
    first, last, worked, changing, cost, waste = FAR, 0.0, 0.0, 0.0, 0.0, 0.0
    for number in range(mark.tasks, control.tasks):
        task = state.tasks[number]
        changing, cost = changing + task.added, cost + state.lines[task.line].batch_cost
        if task.item == job.item:
            first, last = min(first, task.start), max(last, task.end)
            worked += state.modes[task.mode].fixed + state.modes[task.mode].pace * task.quantity
        else:
            waste += sure_waste(task, task.left) * state.items[task.item].waste_cost
        for index in range(task.first_draw, task.first_draw + task.draws):
            draw, source = state.draws[index], state.tasks[state.draws[index].source]
            if draw.source < mark.tasks:
                saved = sure_waste(source, source.left + draw.quantity) - sure_waste(source, source.left)
                waste -= saved * state.items[source.item].waste_cost
    short = max(0.0, min(item.target, item.wanted) - item.made) / max(item.target - mark.target, SHARE)
    if first >= FAR:
        return FAR if short > 1e-6 else -FAR
    due, late_cost = next_order(state, item, made)
    score = first + rule.waiting * max(0.0, last - first - worked) + rule.length * worked + rule.changeover * changing
    score += (rule.batch * cost * control.typical_hours / max(worked, 1e-3) + rule.waste * waste) / control.hour_value
    slack = max(0.0, due - last)
    weight = rule.weight + rule.urgency * math.exp(-slack / (rule.foresight * control.horizon))
    score += rule.slack * slack - weight * late_cost / control.hour_value - item.haste
    return score + (mark.fault + short) * control.horizon


@inline
def _vary(job: Job, item: Item, variant: int) -> bool:
    """Says whether this variant of a job may be decoded differently."""
    if variant >= _VARIANTS:
        job.mode = item.first_mode + variant - _VARIANTS
        return item.modes > 1 and job.has_sizes
    if variant == 0:
        job.extra = 0.0 if job.extra else 1.0
    elif variant == 1:
        job.cap = 1.0 if job.cap < 1 else 0.5
    elif variant == 2:
        job.may_stop = not job.may_stop
    elif variant == 3:
        job.is_early = not job.is_early
    else:
        job.is_fresh = not job.is_fresh
    return job.has_sizes and item.is_timed


@step
def _try(state: State) -> float:
    """Gives the score of the first job that is not yet booked."""
    position = state.control[0].decoded
    made = state.items[state.jobs[position].item].made
    book_next(state)
    score = _score(state, position, made)
    undo_from(state, position)
    return score


@step
def _swap(state: State, one: int, other: int) -> None:
    state.spare_jobs[0] = state.jobs[one]
    state.jobs[one] = state.jobs[other]
    state.jobs[other] = state.spare_jobs[0]


@pasted
def _best_next(state: State, position: int, until: int) -> int:
    """Gives the place of the job that should come next, of each product's first; NONE if the next keeps its place."""
    control, best, best_score, tried = state.control[0], NONE, FAR * FAR, 0
    control.lot += 1
    stamp = control.lot
    for index in range(position, until):
        job, item = state.jobs[index], state.items[state.jobs[index].item]
        if job.pin >= 0 or job.chain != NONE or job.quantity <= 0 or item.storage != PRODUCT:
            if index == position:
                break
        elif item.tried != stamp and tried < _CANDIDATES:
            item.tried, tried = stamp, tried + 1
            _swap(state, position, index)
            score = _try(state) + state.rule[0].noise * control.typical_hours * uniform(control)
            _swap(state, position, index)
            if score < best_score:
                best, best_score = index, score
    return best


@pasted
def _choose_variants(state: State, position: int) -> None:
    job, item = state.jobs[position], state.items[state.jobs[position].item]
    best_score = _try(state)
    for variant in range(_VARIANTS + (item.modes if job.earlier_line == NONE else 0)):
        state.spare_jobs[0] = job
        score = _try(state) if _vary(job, item, variant) else FAR * FAR
        if score < best_score - state.rule[0].habit * state.control[0].typical_hours:
            best_score = score
        else:
            state.jobs[position] = state.spare_jobs[0]


@step
def dispatch(state: State, first: int, last: int) -> None:
    """Orders and books a stretch of the list. Pins, bases and spare jobs are booked when they are next."""
    undo_from(state, first)
    for position in range(state.control[0].decoded, last):
        best = _best_next(state, position, last) if position >= first else NONE
        if best != NONE:
            for index in range(best, position, -1):
                _swap(state, index, index - 1)
            _choose_variants(state, position)
        book_next(state)
