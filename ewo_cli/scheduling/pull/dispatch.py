"""Builds the list from some place on by a dispatching rule: it tries the next jobs, and books the one that scores best.

That keeps the lines busy in the order of time, which a list by due times alone does not.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.decode import book_next, undo_from
from ewo_cli.scheduling.pull.state import PRODUCT, SHARE, Item, Job, State
from ewo_cli.scheduling.pull.storage import sure_waste
from ewo_cli.solvers.jit import inline, pasted, step

_CANDIDATES = 40
_VARIANTS = 5  # Of how the best is decoded, beside its modes.


@inline
def _next_due(state: State, item: Item, made: float) -> tuple[float, float]:
    """Gives the due time and the late cost of a product's first order that so much does not cover."""
    for index in range(item.first_order, item.first_order + item.orders):
        if state.orders[index].through > made + SHARE * item.most:
            return min(state.orders[index].due, state.control[0].horizon), state.orders[index].late_cost
    return state.control[0].horizon, 0.0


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
    due, late_cost = _next_due(state, item, made)
    score = first + rule.waiting * max(0.0, last - first - worked) + rule.length * worked + rule.changeover * changing
    score += (rule.batch * cost * control.typical_hours / max(worked, 1e-3) + rule.waste * waste) / control.hour_value
    score += rule.slack * max(0.0, due - last) - rule.weight * late_cost / control.hour_value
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
def _try(state: State, position: int, job: Job) -> float:
    state.jobs[position] = job
    made = state.items[job.item].made
    book_next(state)
    score = _score(state, position, made)
    undo_from(state, position)
    return score


@pasted
def dispatch(state: State) -> None:
    """Orders and books the jobs that are not yet booked. Pins, bases and spare jobs keep their places."""
    control, rule, waiting = state.control[0], state.rule[0], state.saved_jobs
    for position in range(control.decoded, len(waiting)):
        best, best_score, tried = position, FAR * FAR, 0
        control.lot += 1
        stamp = control.lot
        for index in range(position, len(waiting)):
            job, item = waiting[index], state.items[waiting[index].item]
            if job.pin >= 0 or job.quantity <= 0 or item.storage != PRODUCT:
                if index == position:
                    break
            elif item.tried != stamp and tried < _CANDIDATES:
                item.tried, tried = stamp, tried + 1
                score = _try(state, position, job) + rule.noise * control.typical_hours * uniform(control)
                if score < best_score:
                    best, best_score = index, score
        chosen, item = state.spare_jobs[0], state.items[waiting[best].item]
        state.spare_jobs[0] = waiting[best]
        for index in range(best, position, -1):
            waiting[index] = waiting[index - 1]
        best_score = _try(state, position, chosen) if tried else FAR
        for variant in range(_VARIANTS + item.modes if tried else 0):
            state.spare_jobs[1] = chosen
            if _vary(state.spare_jobs[1], item, variant) and (variant < _VARIANTS or chosen.earlier_line == NONE):
                score = _try(state, position, state.spare_jobs[1])
                if score < best_score - rule.habit * control.typical_hours:
                    state.spare_jobs[0], best_score = state.spare_jobs[1], score
        state.jobs[position] = waiting[position] = chosen
        book_next(state)
