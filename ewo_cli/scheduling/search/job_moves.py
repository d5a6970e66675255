"""Moves that change what a job is, or how the decoder treats it. Each changes at most two jobs and their packers."""

from __future__ import annotations

import math

from ewo_cli.scheduling.search.chance import below, uniform
from ewo_cli.scheduling.search.relaxed import assign_orders
from ewo_cli.scheduling.search.state import FAR, NONE, Array, Sequences, Supply
from ewo_cli.scheduling.search.supply import ROUNDING, reachable_from
from ewo_cli.solvers.jit import step

_HASTE_RANGE = 4.0  # in natural logarithms, either way


@step
def change_choices(q: Sequences, s: Supply, job: Array) -> bool:
    """Draws one of the job's settings for the decoder anew. False if that one does not apply to it."""
    c, item = q.control[0], q.items[job.item]
    base, setting, mixed = s.bases[item.base], below(c, 9), job.hold == NONE and not c.only_packs
    if setting <= 1 and mixed:
        job.seed, job.noise = below(c, 1 << 20), uniform(c) ** 2 * 1.5
    elif setting == 2 and mixed:
        job.haste = c.haste * math.exp(_HASTE_RANGE * (2 * uniform(c) - 1))
    elif setting == 3 and mixed:
        job.mix_early = 1 - job.mix_early
    elif setting == 4 and mixed and base.shared:
        job.reserve = base.largest * max(0.0, 2 * uniform(c) - 0.5)
    elif setting == 5 and c.packers > 1:
        job.priority = c.typical_hours * (uniform(c) - 0.5) * (12 if c.single else 4) * uniform(c)
    elif setting == 6 and q.lines[job.line].clean_every < FAR:
        job.clean_first = 1 - job.clean_first
    elif setting == 7 and (base.shared or c.only_packs):
        job.least_hours = c.typical_hours * math.exp(5 * uniform(c) - 3.5)
    elif setting == 8 and job.optional and not job.fixed:
        if uniform(c) < 0.3 and not c.hard_due:
            job.punctual = 1 - job.punctual
        elif uniform(c) < 0.5:
            through = q.orders[item.first_order + below(c, item.orders)].through
            job.share = (
                min(1.0, (through - job.offset) / job.quantity) if through > job.offset + job.quantity / 100 else 1.0
            )
        else:
            job.share = min(1.0, max(0.01, job.share + (2 * uniform(c) - 1) * uniform(c)))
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
    if c.only_packs or packer == c.packers or s.bases[q.items[item].base].shared:
        return math.ceil(quantity - 1e-6) if q.items[item].whole and quantity > 100 else quantity
    return reachable_from(s, packer, item, quantity * (1 - ROUNDING))


@step
def amount_to_shift(q: Sequences, s: Supply, job: Array, other: Array, packer: int) -> float:
    """How much goes from one job to another on this packer; 0 if the draw gave an amount that cannot be made."""
    c, item, draw = q.control[0], q.items[job.item], uniform(q.control[0])
    held, amount = other.quantity if other.line != NONE else 0.0, job.quantity * uniform(c) ** 2
    if draw < 0.5 and other.line != NONE:
        amount = job.quantity
    elif draw < 0.7 and job.orders:
        amount = job.offset + job.quantity - q.orders[job.first_order + below(c, job.orders)].through
    elif draw < 0.85 and not c.only_packs:
        base = s.bases[item.base]
        tank = (
            s.groups[q.choices[base.first_group + below(c, base.groups)]].capacity / item.per_unit
            if base.groups
            else FAR
        )
        amount = job.quantity % tank if uniform(c) < 0.6 else tank - held % tank
    slack = 100 * ROUNDING * item.total
    kept = _can_make(q, s, job.item, job.line, job.quantity - amount) if amount < job.quantity - slack else 0.0
    amount = job.quantity - kept
    if (
        amount < 1e-3 * job.quantity
        or (kept == 0 and held == 0)
        or _can_make(q, s, job.item, packer, held + amount) > held + amount + slack + item.whole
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
