"""The mixers' routes: what one costs, and the moves that change them."""

from __future__ import annotations

from ewo_cli.scheduling.anneal.basics import (
    allowance,
    below,
    changeover,
    clock_at,
    fit,
    gather,
    open_by,
    scratch,
    splice,
    uniform,
)
from ewo_cli.scheduling.anneal.state import ALARMS, FAR, TINY, Array, State
from ewo_cli.solvers.jit import inline, step

# A forbidden changeover counts as a miss of so many typical batches.
FORBIDDEN_MISS = 3.0
MIXERS_TRIED = 8


@inline
def _clean_by(mixer: Array, cleaned: float, answered: float) -> float:
    due = cleaned + mixer.clean_every
    for alarm in range(ALARMS):
        if answered < mixer.alarms[alarm] < due:
            due = mixer.alarms[alarm]
    return due


@step
def walk(s: State, line: int, first: int, end: int, source: int, count: int, limit: float, keep: bool) -> float:
    """The change in cost if a scratch row's jobs replaced part of a route, or FAR once that must be above `limit`.

    Each job is mixed as early as it can be. One that would end too late is charged, and taken to end just in time.
    With `keep`, the jobs' times are stored, to the end of the route.
    """
    c, mixer = s.control[0], s.lines[line]
    free, last, clean_by = mixer.free_at, mixer.last, _clean_by(mixer, mixer.cleaned_at, mixer.ready_at)
    needed = -FAR
    if first:
        before = s.jobs[s.rows[line, first - 1]]
        free, last, clean_by, needed = before.mix_end, before.item, before.clean_by, before.latest
    miss = change = 0.0
    to_gain = mixer.miss
    for position in range(first, end):
        job = s.jobs[s.rows[line, position]]
        miss, change, to_gain = miss - job.miss, change - job.change, to_gain - job.miss
    for position in range(end - count, mixer.count):
        job = s.jobs[s.rows[line, position] if position >= end else s.rows[source, position - end + count]]
        hours = job.quantity * s.pace[line, job.item]
        if hours == 0:
            return FAR
        changing, missed = changeover(s, line, last, job.item), 0.0
        if changing >= FAR:
            changing, missed = 0.0, FORBIDDEN_MISS * c.pace_hours
        start = free + changing
        if mixer.calendar and changing:
            start = clock_at(s.closed, mixer.calendar, open_by(s.closed, mixer.calendar, free) + changing, TINY)
        idle = max(free, mixer.ready_at) if position == end - count and not first else free
        ready = max(start, idle, job.earliest, job.fresh - hours)
        start, overrun = ready, 0.0
        if mixer.calendar:
            start, overrun = fit(s.closed, mixer.calendar, start, hours, job.latest)
        answered = start
        if start + hours > clean_by + TINY:
            answered = clean_by
            missed += max(0.0, hours - mixer.clean_every)
            if start < idle + mixer.clean_hours:
                start, overrun = fit(s.closed, mixer.calendar, max(ready, idle + mixer.clean_hours), hours, job.latest)
            answered = max(answered, start)
            clean_by = -FAR
        free, last = min(start + hours, job.latest), job.item
        if start - idle >= mixer.clean_hours - TINY or clean_by == -FAR:
            clean_by = _clean_by(mixer, free - hours, answered)
        missed += overrun + start + hours - free
        # The batch before must wait in its tank for as long as it is needed later than this one can start.
        changing, needed = changing + c.wait_weight * max(0.0, needed + hours - job.latest), job.latest
        miss, change = miss + missed, change + changing
        if position >= end:
            miss, change, to_gain = miss - job.miss, change - job.change, to_gain - job.miss
            if not keep and free == job.mix_end and clean_by == job.clean_by:
                break
            if c.miss_weight * (miss - to_gain) + c.change_weight * change > limit:
                return FAR
        if keep:
            job.mixer, job.mix_start, job.mix_end, job.clean_by = line, free - hours, free, clean_by
            job.miss, job.change = missed, changing
    return c.miss_weight * miss + c.change_weight * change


@step
def retime(s: State, line: int, first: int) -> None:
    walk(s, line, first, first, line, 0, FAR, True)
    miss = change = 0.0
    for position in range(s.lines[line].count):
        job = s.jobs[s.rows[line, position]]
        miss, change = miss + job.miss, change + job.change
    s.lines[line].miss, s.lines[line].change = miss, change


@step
def position_at(s: State, line: int, time: float) -> int:
    """Of the first job on a mixer that ends after this time."""
    low, high = 0, s.lines[line].count
    while low < high:
        middle = (low + high) >> 1
        if s.jobs[s.rows[line, middle]].mix_end > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def insert(s: State, number: int) -> None:
    """Puts a job where it costs least, on one of a few mixers."""
    c, job, row = s.control[0], s.jobs[number], scratch(s, 0)
    s.rows[row, 0] = number
    best, best_line, best_position, tried = 2 * FAR, 0, 0, 0
    offset = below(s.control, c.mixers)
    for k in range(c.mixers):
        line = (offset + k) % c.mixers
        if s.pace[line, job.item] and tried < MIXERS_TRIED:
            tried += 1
            last = position_at(s, line, job.latest)
            first = min(last, position_at(s, line, max(job.earliest, job.fresh - c.pace_hours)))
            for position in range(max(first, last - 12), min(last + 1, s.lines[line].count) + 1):
                cost = walk(s, line, position, position, row, 1, best, False)
                if cost < best:
                    best, best_line, best_position = cost, line, position
    splice(s.lines, s.rows, best_line, best_position, best_position, row, 1)
    retime(s, best_line, best_position)


@step
def trouble(s: State) -> int:
    """A job that misses its window, or -1."""
    c = s.control[0]
    offset = below(s.control, c.mixers)
    for k in range(c.mixers):
        line = (offset + k) % c.mixers
        if s.lines[line].miss > TINY:
            rest = uniform(s.control) * s.lines[line].miss
            for position in range(s.lines[line].count):
                rest -= s.jobs[s.rows[line, position]].miss
                if rest < 0:
                    return s.rows[line, position]
    return -1


@step
def _reorder(s: State, line: int, position: int) -> None:
    """Swaps two short stretches of one route, with or without jobs between them."""
    row, length = scratch(s, 0), s.lines[line].count
    one, other = 1 + below(s.control, 3), 1 + below(s.control, 3)
    between = 0 if uniform(s.control) < 0.75 else 1 + below(s.control, 3)
    first = position - below(s.control, one + between + other)
    end = first + one + between + other
    if first < 0 or end > length:
        return
    count = gather(s.rows, row, 0, line, end - other, end)
    count = gather(s.rows, row, count, line, first + one, end - other)
    count = gather(s.rows, row, count, line, first, first + one)
    limit = allowance(s.control)
    if walk(s, line, first, end, row, count, limit, False) < limit:
        splice(s.lines, s.rows, line, first, end, row, count)
        retime(s, line, first)


@step
def _exchange(s: State, line: int, position: int, other: int) -> None:
    """Swaps stretches of two routes that lie at about the same time. The second may be empty."""
    length, other_length, kind = s.lines[line].count, s.lines[other].count, uniform(s.control)
    size = 1 if kind < 0.45 else 1 + below(s.control, 4)
    first = max(0, position - below(s.control, size))
    end = min(length, first + size)
    job = s.jobs[s.rows[line, first]]
    time = job.mix_start + 0.5 * (job.mix_end - job.mix_start)
    if kind < 0.6:
        low = max(job.earliest, job.fresh - s.control[0].pace_hours)
        time = low + uniform(s.control) * (job.latest - low)
    other_first = position_at(s, other, time)
    other_end = min(other_length, other_first + below(s.control, 2 if kind < 0.45 else 5))
    if kind > 0.95:
        end = min(length, first + below(s.control, 2 * length))
        other_end = other_length
        if end < length:
            other_end = max(other_first, position_at(s, other, s.jobs[s.rows[line, end]].mix_start))
    going, coming = scratch(s, 0), scratch(s, 1)
    sent = gather(s.rows, going, 0, line, first, end)
    received = gather(s.rows, coming, 0, other, other_first, other_end)
    c, limit = s.control[0], allowance(s.control)
    most_gained = c.miss_weight * s.lines[line].miss + c.change_weight * c.pace_hours
    cost = walk(s, other, other_first, other_end, going, sent, limit + most_gained, False)
    if cost < limit + most_gained and cost + walk(s, line, first, end, coming, received, limit - cost, False) < limit:
        splice(s.lines, s.rows, line, first, end, coming, received)
        splice(s.lines, s.rows, other, other_first, other_end, going, sent)
        retime(s, line, first)
        retime(s, other, other_first)


@step
def _move_cleaning(s: State, line: int, time: float) -> None:
    c, mixer, alarm = s.control[0], s.lines[line], below(s.control, ALARMS)
    was, cost, kind = mixer.alarms[alarm], c.miss_weight * mixer.miss, uniform(s.control)
    if kind < 0.3:
        mixer.alarms[alarm] = FAR
    elif kind < 0.6 and was < FAR:
        mixer.alarms[alarm] += (uniform(s.control) - 0.5) * 8 * c.pace_hours
    else:
        mixer.alarms[alarm] = time - uniform(s.control) * min(time, mixer.clean_every)
    if mixer.alarms[alarm] != was:
        retime(s, line, 0)
        if c.miss_weight * mixer.miss > cost + allowance(s.control):
            mixer.alarms[alarm] = was
            retime(s, line, 0)


@step
def route_move(s: State, number: int) -> None:
    """Tries one change to the routes at or just before a job."""
    c, job = s.control[0], s.jobs[number]
    line, kind = job.mixer, uniform(s.control)
    if line < 0:
        return
    position = min(position_at(s, line, job.mix_end - TINY), s.lines[line].count - 1)
    if job.miss > TINY and uniform(s.control) < 0.6:
        position = max(0, position - 1 - below(s.control, 4))
    other = below(s.control, c.mixers)
    if kind < 0.2:
        # Next to the batch that is packed before or after it, there may be no changeover.
        other = s.jobs[min(c.jobs - 1, max(0, number + 2 * below(s.control, 2) - 1))].mixer
    if kind > 0.99 and s.lines[line].clean_every < c.horizon - s.lines[line].cleaned_at:
        _move_cleaning(s, line, job.mix_end)
    elif kind < 0.8 and other != line and other >= 0 and s.pace[other, job.item]:
        _exchange(s, line, position, other)
    else:
        _reorder(s, line, position)
