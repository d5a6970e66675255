"""From the packers' sequences to a schedule: a serial generation scheme, which delays whatever does not fit.

The packer whose need is the most urgent goes next, with one pack or, under single campaigns, one whole run. What no
delay can repair, such as a forbidden changeover, is counted as a fault in hours.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY, Array
from ewo_cli.scheduling.search.parameters import (
    DECODING,
)
from ewo_cli.scheduling.search.relaxed import price_rest
from ewo_cli.scheduling.search.state import CHOSEN, CLEAN, HOLD, MIX, PACK, ROUNDING, Sequences, Supply, Timelines
from ewo_cli.scheduling.search.supply import choose_supply, free_until, packed_by
from ewo_cli.scheduling.search.timelines import book, change_hours, must_clean, unbook
from ewo_cli.scheduling.search.value import lateness
from ewo_cli.solvers.jit import step

_TASKS_PER_PACK = 5  # at most: the pack, its mixing, its hold and two cleanings


@step
def remove_pack(t: Timelines, q: Sequences, s: Supply, number: int) -> None:
    """The caller must then work out when its batch's tank comes free."""
    pack = t.tasks[number]
    item = q.items[pack.material]
    if item.last_pack == number:
        item.last_pack = pack.earlier_pack
    else:
        later = t.tasks[item.last_pack]
        while later.earlier_pack != number:
            later = t.tasks[later.earlier_pack]
        later.earlier_pack = pack.earlier_pack
    item.packed = item.packed - pack.quantity if item.last_pack != NONE else 0.0
    if pack.batch != NONE:
        hold = t.tasks[pack.batch]
        hold.drawn = hold.drawn - pack.quantity if hold.drawn - pack.quantity > 100 * ROUNDING * pack.quantity else 0.0
    unbook(t, s.tanks, number)


@step
def _undo(t: Timelines, q: Sequences, s: Supply, kept: int) -> None:
    """Takes back all but so many of this step's tasks."""
    c = t.control[0]
    while c.booked > kept:
        c.booked -= 1
        task = t.tasks[t.booked[c.booked]]
        if task.kind != PACK:
            unbook(t, s.tanks, t.booked[c.booked])
            continue
        if task.batch != NONE:
            t.tasks[task.batch].end = task.held_until
        remove_pack(t, q, s, t.booked[c.booked])


@step
def _book_option(t: Timelines, q: Sequences, s: Supply, job: Array) -> Array:
    option, item, line = s.options[CHOSEN], q.items[job.item], t.lines[job.line]
    batch = option.hold
    if batch == NONE and not t.control[0].only_packs:
        mix_end = option.mix_start + option.quantity * q.pace[option.mixer, job.item]
        if option.mix_clean_at >= 0:
            cleaned = option.mix_clean_at + t.lines[option.mixer].clean_hours
            book(t, CLEAN, option.mixer, option.mix_clean_before, option.mix_clean_at, cleaned, NONE)
        mixing = book(t, MIX, option.mixer, option.mix_before, option.mix_start, mix_end, job.item)
        batch = book(t, HOLD, option.tank, option.hold_before, option.mix_start, mix_end, job.item)
        new = t.tasks[batch]
        new.quantity, new.drawn, new.batch = option.quantity, 0.0, mixing
        new.mixed_at = new.held_until = mix_end
    if option.clean_at >= 0:
        book(t, CLEAN, job.line, option.clean_before, option.clean_at, option.clean_at + line.clean_hours, NONE)
    number = book(t, PACK, job.line, line.tail, option.start, option.end, job.item)
    pack = t.tasks[number]
    pack.quantity, pack.batch, pack.fault, pack.job = option.quantity, batch, 0.0, q.rows[job.line, job.position]
    item.packed, later = item.packed + pack.quantity, item.last_pack
    if later == NONE or t.tasks[later].start <= pack.start:
        pack.earlier_pack, item.last_pack = later, number
    else:
        while t.tasks[later].earlier_pack != NONE and t.tasks[t.tasks[later].earlier_pack].start > pack.start:
            later = t.tasks[later].earlier_pack
        pack.earlier_pack, t.tasks[later].earlier_pack = t.tasks[later].earlier_pack, number
    if batch != NONE:
        hold = t.tasks[batch]
        pack.held_until, hold.end = hold.end, max(pack.end, hold.end if hold.end < FAR else 0.0)
        hold.drawn += pack.quantity
    return pack


@step
def _ready(t: Timelines, job: Array, first: bool) -> float:
    """When the packer could start the job's next pack, if it were supplied."""
    line = t.lines[job.line]
    previous = t.tasks[t.tasks[line.tail].previous]
    hours = change_hours(t.changeover, line, previous.last, job.item)
    ready = max(previous.end, line.ready_at, job.release if first else 0.0)
    changed = open_by(t.closed, line, previous.idle_since) + (hours if hours < FAR else 0.0)
    return start_at(t.closed, line, max(changed, open_by(t.closed, line, ready)))


@step
def _waiting(t: Timelines, line: Array, pack: Array) -> float:
    """The open hours for which the packer stood before this pack, beside a cleaning."""
    previous = t.tasks[pack.previous]
    hours = open_by(t.closed, line, pack.start) - open_by(t.closed, line, previous.idle_since)
    if previous.cleaned > previous.idle_since:
        cleaning_from = max(previous.idle_since, previous.cleaned - line.clean_hours)
        hours -= open_by(t.closed, line, previous.cleaned) - open_by(t.closed, line, cleaning_from)
    return hours


@step
def _place_pack(
    t: Timelines, q: Sequences, s: Supply, job: Array, done: float, earliest: float, delay_weight: float
) -> float:
    """Books a job's next pack, and gives its quantity. `control.wait` is the time by which it breaks its run."""
    c, line, item = t.control[0], t.lines[job.line], q.items[job.item]
    previous, first = t.tasks[t.tasks[line.tail].previous], done == 0
    before, in_run = previous.last, c.single > 0 and (item.begun > 0 or item.packed > 0)
    forced = must_clean(t.charges, line, previous, job.item)
    forced = forced or (first and job.clean_first > 0 and line.clean_every < FAR and previous.kind == PACK)
    ready = max(earliest, _ready(t, job, first))
    if forced:
        ready = max(ready, previous.end + line.clean_hours)
    if first and job.deadline < FAR:
        delay_weight = DECODING.pinned_delay * c.delay_weight
    elif in_run:
        delay_weight = DECODING.run_delay * job.delay_weight
    c.work, c.wait, c.cleans_first = c.work + 1, 0.0, int(forced)
    left = job.quantity * job.share - done
    if max(c.tasks, c.booked) + _TASKS_PER_PACK > c.task_room or not choose_supply(
        t, q, s, job, left, ready, delay_weight
    ):
        return 0.0
    pack = _book_option(t, q, s, job)
    if change_hours(t.changeover, line, before, job.item) >= FAR or (in_run and before != job.item):
        pack.fault += c.typical_hours
    elif in_run:
        c.wait = max(0.0, _waiting(t, line, pack) - c.max_wait)
    if first:
        job.packed_before = packed_by(t.tasks, item, pack.start) - pack.quantity
        pack.fault += max(0.0, pack.start - job.deadline)
    if job.hold != NONE:
        pack.fault += max(0.0, pack.end - free_until(t, s, t.tasks[job.hold]))
    return pack.quantity


@step
def _is_done(job: Array, done: float) -> bool:
    return done >= job.quantity * job.share * (1 - 100 * ROUNDING)


@step
def _place_run(t: Timelines, q: Sequences, s: Supply, packer: int, jobs: int) -> bool:
    """Books so many jobs as one unbroken run. False if one that must be made found no supply."""
    c, line = t.control[0], t.lines[packer]
    earliest, head = 0.0, q.jobs[q.rows[packer, line.position]]
    for attempt in range(DECODING.run_starts + 1):
        start, wait, complete = FAR, 0.0, True
        final = attempt == DECODING.run_starts or q.items[head.item].begun > 0 or earliest > head.deadline
        for position in range(line.position, line.position + jobs):
            job, done = q.jobs[q.rows[packer, position]], 0.0
            while wait == 0 and not _is_done(job, done):
                # A small first batch starts a run sooner, but may be why it cannot go on.
                booked, weight = c.booked, job.delay_weight / (1 + attempt * attempt)
                quantity = _place_pack(t, q, s, job, done, earliest, weight)
                if quantity == 0 or (final and job.optional and c.wait > TINY):
                    _undo(t, q, s, booked)
                    complete = complete and job.optional > 0
                    break
                pack = t.tasks[t.booked[c.booked - 1]]
                start, done = min(start, pack.start), done + quantity
                if c.wait > TINY and final:
                    pack.fault += c.wait
                elif c.wait > TINY:
                    wait = c.wait
        if wait == 0:
            return complete
        _undo(t, q, s, 0)
        delay = wait + DECODING.run_delay_growth * c.typical_hours * attempt * attempt
        earliest = start_at(t.closed, line, open_by(t.closed, line, start) + delay)
        if attempt == DECODING.run_starts - DECODING.run_starts_behind_all:
            # Behind everything else, only the run itself can be in its way.
            for other in range(c.packers):
                earliest = max(earliest, t.tasks[t.tasks[t.lines[other].tail].previous].end)
    return True


@step
def _set_key(t: Timelines, q: Sequences, s: Supply, packer: int) -> None:
    line = t.lines[packer]
    line.key = FAR * FAR
    if line.position < line.count:
        job = q.jobs[q.rows[packer, line.position]]
        line.key = _ready(t, job, line.done == 0) - s.bases[job.item].ageing - job.priority
        line.key += t.control[0].typical_hours * (DECODING.deferral_growth**line.deferrals - 1)


@step
def _step(t: Timelines, q: Sequences, s: Supply, packer: int) -> None:
    c, line = t.control[0], t.lines[packer]
    job, jobs, c.booked = q.jobs[q.rows[packer, line.position]], 1, 0
    if c.single:
        while line.position + jobs < line.count and q.jobs[q.rows[packer, line.position + jobs]].linked:
            jobs += 1
        finished = _place_run(t, q, s, packer, jobs)
        supplied = finished and c.booked > 0
    else:
        quantity = _place_pack(t, q, s, job, line.done, 0.0, job.delay_weight)
        line.done += quantity
        finished, supplied = _is_done(job, line.done), quantity > 0
    if supplied:
        line.deferrals = 0
    elif line.deferrals < DECODING.deferrals and not job.optional:
        _undo(t, q, s, 0)
        finished, line.deferrals = False, line.deferrals + 1
    else:
        finished = True
    item = q.items[job.item]
    for index in range(c.booked):
        task = t.tasks[t.booked[index]]
        if task.kind == PACK:
            late = lateness(q, item, task, packed_by(t.tasks, item, task.start) - task.quantity)
            c.running += c.late_weight * late + c.fault_weight * task.fault
            line.done += task.quantity * c.single
    if finished:
        if job.optional:
            c.running += item.shortage_cost * max(0.0, min(job.quantity - line.done, item.demand - item.packed))
        line.position, line.done, line.deferrals = line.position + jobs, 0.0, 0
        c.running -= line.projected
        _project(t, q, packer)
    _set_key(t, q, s, packer)


@step
def _project(t: Timelines, q: Sequences, packer: int) -> None:
    line = t.lines[packer]
    line.projected = price_rest(q, packer, line.position, False, t.tasks[t.tasks[line.tail].previous].idle_since)
    t.control[0].running += line.projected


@step
def decode(t: Timelines, q: Sequences, s: Supply, cutoff: float) -> bool:
    """Books the jobs that are not yet booked. False as soon as they are seen to cost more than `cutoff`."""
    c = t.control[0]
    c.running = 0.0
    for packer in range(c.packers):
        t.lines[packer].done, t.lines[packer].deferrals = 0.0, 0
        _set_key(t, q, s, packer)
        if t.lines[packer].position < t.lines[packer].count:
            _project(t, q, packer)
    while True:
        first = 0
        for packer in range(1, c.packers):
            first = packer if t.lines[packer].key < t.lines[first].key else first
        if t.lines[first].key >= FAR * FAR or c.running > cutoff:
            return t.lines[first].key >= FAR * FAR
        _step(t, q, s, first)
