"""Moves that change what a job is, or how the decoder treats it. Each changes at most two jobs and their packers."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE, Array
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.search.parameters import (
    CHOICES,
    MOVES,
)
from ewo_cli.scheduling.search.relaxed import assign_orders
from ewo_cli.scheduling.search.state import ROUNDING, Sequences, Supply
from ewo_cli.scheduling.search.supply import reachable_from
from ewo_cli.solvers.jit import step

# The settings that a draw can pick. The noise has two of the places, and one place is blank.
_NOISE, _DELAY_WEIGHT, _MIX_EARLY, _, _PRIORITY, _CLEAN_FIRST, _LEAST_HOURS, _SHARE, _SETTINGS = range(1, 10)


@step
def change_choices(q: Sequences, job: Array) -> bool:
    """Draws one of the job's settings for the decoder anew. False if that one does not apply to it."""
    c, item = q.control[0], q.items[job.item]
    setting, mixed = below(c, _SETTINGS), job.hold == NONE and not c.only_packs
    if setting <= _NOISE and mixed:
        job.seed, job.noise = below(c, 1 << 20), uniform(c) ** 2 * CHOICES.noise
    elif setting == _DELAY_WEIGHT and mixed:
        job.delay_weight = c.delay_weight * math.exp(CHOICES.log_delay_weight * (2 * uniform(c) - 1))
    elif setting == _MIX_EARLY and mixed:
        job.mix_early = 1 - job.mix_early
    elif setting == _PRIORITY and c.packers > 1:
        hours = CHOICES.run_priority_hours if c.single else CHOICES.priority_hours
        job.priority = c.typical_hours * (uniform(c) - 0.5) * hours * uniform(c)
    elif setting == _CLEAN_FIRST and q.lines[job.line].clean_every < FAR:
        job.clean_first = 1 - job.clean_first
    elif setting == _LEAST_HOURS and c.only_packs:
        job.least_hours = c.typical_hours * math.exp(CHOICES.log_least_hours + CHOICES.log_least_range * uniform(c))
    elif setting == _SHARE and job.optional and not job.fixed:
        if uniform(c) < CHOICES.stop_when_due and not c.hard_due:
            job.stops_when_due = 1 - job.stops_when_due
        elif uniform(c) < CHOICES.end_at_order:
            through = q.orders[item.first_order + below(c, item.orders)].through
            share = (through - job.offset) / job.quantity
            job.share = min(1.0, share) if share > CHOICES.least_share else 1.0
        else:
            job.share = min(1.0, max(CHOICES.least_share, job.share + (2 * uniform(c) - 1) * uniform(c)))
        assign_orders(q, job)
    else:
        return False
    return True


@step
def _is_free(job: Array) -> bool:
    return job.line != NONE and job.hold == NONE and not job.fixed


@step
def partner(q: Sequences, number: int, spare: bool) -> int:
    """Another job of the same product, with which this one can trade quantity: a spare one, or one in use."""
    c, item = q.control[0], q.items[q.jobs[number].item]
    offset = below(c, item.jobs)
    for k in range(item.jobs if _is_free(q.jobs[number]) and q.jobs[number].line < c.packers else 0):
        other = item.first_job + (k if spare else (offset + k) % item.jobs)
        if other != number and (q.jobs[other].line == NONE if spare else _is_free(q.jobs[other])):
            return other
    return NONE


@step
def _can_make(q: Sequences, s: Supply, item: int, packer: int, quantity: float) -> float:
    """The least quantity from this one on that a job can have."""
    c = q.control[0]
    if c.only_packs or packer == c.packers:
        return math.ceil(quantity - 1e-6) if quantity > q.items[item].whole_from else quantity
    return reachable_from(s, packer, item, quantity * (1 - ROUNDING))


@step
def amount_to_shift(q: Sequences, s: Supply, job: Array, other: Array, packer: int) -> float:
    """How much goes from one job to another on this packer; 0 if the draw gave an amount that cannot be made."""
    c, item, draw = q.control[0], q.items[job.item], uniform(q.control[0])
    held, amount = other.quantity if other.line != NONE else 0.0, job.quantity * uniform(c) ** 2
    if draw < MOVES.all_below and other.line != NONE:
        amount = job.quantity
    elif draw < MOVES.to_order_below and job.orders:
        amount = job.offset + job.quantity - q.orders[job.first_order + below(c, job.orders)].through
    elif draw < MOVES.to_tank_below and not c.only_packs:
        base = s.bases[job.item]
        tank = s.groups[q.choices[base.first_group + below(c, base.groups)]].capacity if base.groups else FAR
        amount = job.quantity % tank if uniform(c) < MOVES.givers_tank else tank - held % tank
    slack = 100 * ROUNDING * item.total
    kept = _can_make(q, s, job.item, job.line, job.quantity - amount) if amount < job.quantity - slack else 0.0
    amount = job.quantity - kept
    if (
        amount < MOVES.least_amount * job.quantity
        or (kept == 0 and held == 0)
        or _can_make(q, s, job.item, packer, held + amount) > held + amount + slack + (held + amount > item.whole_from)
    ):
        return 0.0
    return amount


@step
def shift_quantity(q: Sequences, number: int, other: int, amount: float, packer: int, position: int) -> None:
    """A spare job that gets it goes to this place, and a job that gives all becomes spare."""
    job, taker = q.jobs[number], q.jobs[other]
    job.quantity -= amount
    if taker.line == NONE:
        line = q.lines[packer]
        for k in range(line.count, position, -1):
            q.rows[packer, k] = q.rows[packer, k - 1]
        q.rows[packer, position], line.count = other, line.count + 1
        taker.line, taker.quantity, taker.share, taker.offset = packer, 0.0, 1.0, job.offset + job.quantity
        # As a run of the earlier schedule that is out of place, a split pays the cost of a change.
        taker.earlier_line = q.control[0].packers if job.earlier_line >= 0 else NONE
    elif taker.offset > job.offset:
        taker.offset = max(job.offset, taker.offset - amount)
    else:
        job.offset += amount
    taker.quantity += amount
    assign_orders(q, taker)
    assign_orders(q, job)
    if job.quantity <= 0:
        line = q.lines[job.line]
        line.count -= 1
        for k in range(job.position, line.count):
            q.rows[job.line, k] = q.rows[job.line, k + 1]
        job.line = NONE
