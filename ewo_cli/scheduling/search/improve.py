"""Ruin and recreate under simulated annealing.

A move changes one or two packers' jobs. From there on, their packs and perhaps those of some other packers leave the
schedule, and the decoder books them again around all that stays.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, Array
from ewo_cli.scheduling.annealing.rng import below, threshold, uniform
from ewo_cli.scheduling.search.decode import decode
from ewo_cli.scheduling.search.exchange import any_job, apply_move, price_move, propose
from ewo_cli.scheduling.search.job_moves import amount_to_shift, change_choices, partner, shift_quantity
from ewo_cli.scheduling.search.parameters import (
    MOVES,
)
from ewo_cli.scheduling.search.relaxed import assign_orders, reprice, reprice_all
from ewo_cli.scheduling.search.ruin import mark_pending, remove_batches, remove_packs, reopen, reopen_from
from ewo_cli.scheduling.search.state import BEST, CURRENT, TRIAL, Layers, Sequences, Supply, Timelines, empty
from ewo_cli.scheduling.search.value import evaluate, is_better
from ewo_cli.solvers.jit import kernel, step
from ewo_cli.solvers.reference import by_reference

# Copying and pricing so many tasks is as much work as booking a pack.
_TASKS_PER_WORK = 100


@step
def _copy(records: Array, length: int, used: int, source: int, to: int) -> None:
    for index in range(used):
        records[to * length + index] = records[source * length + index]


@step
def _copy_layer(t: Timelines, q: Sequences, s: Supply, layers: Layers, source: int, to: int) -> None:
    c, lists = t.control[0], layers.task_lists
    lists[TRIAL, 0], lists[TRIAL, 1] = c.tasks, c.unused
    lists[to, 0], lists[to, 1] = lists[source, 0], lists[source, 1]
    c.tasks, c.unused = lists[TRIAL, 0], lists[TRIAL, 1]
    _copy(t.tasks, c.task_room, lists[source, 0], source, to)
    _copy(t.lines, c.lines, c.lines, source, to)
    _copy(q.jobs, c.jobs, c.jobs, source, to)
    _copy(q.items, c.items, c.items, source, to)
    _copy(s.tanks, c.tanks, c.tanks, source, to)
    layers.values[to] = layers.values[source]
    for resource in range(c.resources):
        old, new = source * c.resources + resource, to * c.resources + resource
        t.step_counts[new] = t.step_counts[old]
        for k in range(t.step_counts[old]):
            t.step_times[new, k], t.step_free[new, k] = t.step_times[old, k], t.step_free[old, k]
    for number in range(c.jobs if to == TRIAL else 0):
        if q.jobs[number].line != NONE:
            q.rows[q.jobs[number].line, q.jobs[number].position] = number
    c.work += c.tasks // _TASKS_PER_WORK


@step
def _move(q: Sequences, s: Supply, allowed: float) -> tuple[bool, bool]:
    """Makes a random move. Says whether it changed anything, and whether the relaxed cost rose by at most so much."""
    c, kind, number = q.control[0], uniform(q.control[0]), any_job(q)
    job = q.jobs[number]
    if kind < MOVES.choices_below and 0 <= job.line < c.packers:
        for _ in range(MOVES.choice_draws):
            if change_choices(q, job):
                reprice(q, job.line)
                reopen(q, job.line, job.position)
                return True, True
    elif kind < MOVES.quantities_below and c.resizes and job.line != NONE:
        other = partner(q, number, uniform(c) < MOVES.split)
        if other == NONE:
            return False, False
        item, a, b, position = q.items[job.item], job.line, q.jobs[other].line, q.jobs[other].position
        if b == NONE:
            b = q.choices[item.first_packer + below(c, item.packers)]
            position = below(c, q.lines[b].count + 1)
        amount = amount_to_shift(q, s, job, q.jobs[other], b)
        if amount > 0:
            before, changed = q.lines[a].cost + q.lines[b].cost, job.position
            shift_quantity(q, number, other, amount, b, position)
            for packer, first in ((a, changed), (b, position)):
                reprice(q, packer)
                reopen(q, packer, first)
            return True, q.lines[a].cost + q.lines[b].cost - before <= allowed
    else:
        work = c.work
        for _ in range(MOVES.exchange_draws):
            if propose(q) and price_move(q, allowed) <= allowed:
                apply_move(q)
                reopen(q, c.line_a, c.first_a)
                reopen(q, c.line_b, c.first_b)
                c.work = work
                return True, True
        c.work = work
    return False, False


@step
def _ruin(t: Timelines, q: Sequences, s: Supply) -> None:
    c, since = t.control[0], FAR
    for packer in range(c.packers):
        end = remove_packs(t, q, s, packer)
        since = min(since, end) if t.lines[packer].position < t.lines[packer].count else since
    draw, begun = uniform(c), uniform(c) < MOVES.begun_too
    chance = 1.0
    if draw >= MOVES.all_packers_below:
        chance = uniform(c) * MOVES.other_packers / c.packers * (draw < MOVES.some_packers_below)
    for packer in range(c.packers if chance else 0):
        if uniform(c) < chance:
            reopen_from(t, q, packer, since, begun)
            remove_packs(t, q, s, packer)
    remove_batches(t, q, s)


@step
def _anneal(t: Timelines, q: Sequences, s: Supply, layers: Layers, work: int, samples: int) -> None:
    c = q.control[0]
    trial, current = layers.values[TRIAL], layers.values[CURRENT]
    reprice_all(q)
    until, sampled, relaxed, limit, first, promising = c.work + work, 0, 0.0, FAR * FAR, True, True
    while True:
        if promising:
            _ruin(t, q, s)
            mark_pending(q, True)
            evaluate(t, q, trial, False)
            promising = decode(t, q, s, FAR * FAR if samples else limit - trial.cost)
        if promising:
            mark_pending(q, False)
            evaluate(t, q, trial, True)
            if is_better(trial, layers.values[BEST]):
                _copy_layer(t, q, s, layers, TRIAL, BEST)
            if samples and not first:
                layers.samples[sampled], sampled = trial.cost - current.cost, sampled + 1
        accepted = first or (promising and trial.cost <= limit and not samples)
        if accepted:
            for number in range(c.jobs):
                job = q.jobs[number]
                if 0 <= job.line < c.packers and job.offset != job.packed_before:
                    job.offset = job.packed_before
                    assign_orders(q, job)
            relaxed = reprice_all(q)
        _copy_layer(t, q, s, layers, TRIAL if accepted else CURRENT, CURRENT if accepted else TRIAL)
        first = changed = False
        while not changed:
            if c.work >= until or (samples and sampled == samples):
                return
            c.work += 1
            limit = current.cost + threshold(c)
            # A move is worth decoding if it could pay once some of the present delays went away.
            recoverable = uniform(c) * max(0.0, current.cost - relaxed)
            changed, promising = _move(q, s, limit - current.cost + recoverable)


@kernel
def improve(t: Timelines, q: Sequences, s: Supply, layers: Layers, work: int, samples: int) -> None:
    """Books the jobs that are not yet booked, then does so much work, in packs, at the control's temperature.

    With `samples`, it only notes what so many moves would add.
    """
    if work >= 0:
        _anneal(by_reference(t), by_reference(q), by_reference(s), by_reference(layers), work, samples)


def exercise() -> None:
    """Compiles the kernel, or loads it from the cache."""
    improve(*empty(), -1, 0)
