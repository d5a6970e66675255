"""What is free of each resource over time, as a step function."""

from __future__ import annotations

from ewo_cli.scheduling.search.clock import next_span
from ewo_cli.scheduling.search.state import CLEAN, FAR, MIX, PACK, TINY, Array, Timelines
from ewo_cli.solvers.jit import step

_ROUNDING = 1e-9


@step
def _step_at(times: Array, pool: int, count: int, time: float) -> int:
    low, high = 0, count - 1
    while low < high:
        middle = (low + high + 1) // 2
        if times[pool, middle] <= time + TINY:
            low = middle
        else:
            high = middle - 1
    return low


@step
def _needs(line: Array, kind: int) -> tuple[int, int]:
    if kind == CLEAN:
        return line.first_need + line.work_needs, line.first_need + line.work_needs + line.clean_needs
    return line.first_need, line.first_need + line.work_needs


@step
def _cut(t: Timelines, pool: int, time: float) -> int:
    """The step that starts at this time, made if need be."""
    at = _step_at(t.step_times, pool, t.pool_steps[pool], time)
    if t.step_times[pool, at] >= time - TINY:
        return at
    for k in range(t.pool_steps[pool], at, -1):
        t.step_times[pool, k], t.step_free[pool, k] = t.step_times[pool, k - 1], t.step_free[pool, k - 1]
    t.step_times[pool, at + 1] = time
    t.pool_steps[pool] += 1
    return at + 1


@step
def _join(t: Timelines, pool: int, at: int) -> None:
    if at > 0 and abs(t.step_free[pool, at] - t.step_free[pool, at - 1]) < _ROUNDING:
        t.pool_steps[pool] -= 1
        for k in range(at, t.pool_steps[pool]):
            t.step_times[pool, k], t.step_free[pool, k] = t.step_times[pool, k + 1], t.step_free[pool, k + 1]


@step
def occupy(t: Timelines, line: Array, kind: int, start: float, end: float, sign: float) -> None:
    """Takes what a task needs, or with a negative sign gives it back. A pack holds nothing while it pauses."""
    first, last = _needs(line, kind)
    span = next_span(t.closed, line, start)
    while first < last and start < end - TINY:
        stop = min(end, t.closed[span].start) if kind == PACK else end
        for index in range(first, last if stop > start + TINY else first):
            need = t.needs[index]
            low = _cut(t, need.pool, start)
            high = _cut(t, need.pool, stop)
            for k in range(low, high):
                t.step_free[need.pool, k] -= sign * need.amount
            if high > low:
                _join(t, need.pool, high)
            _join(t, need.pool, low)
        start, span = t.closed[span].end if kind == PACK else end, span + 1


@step
def first_conflict(t: Timelines, line: Array, kind: int, start: float, end: float) -> tuple[float, float]:
    """The first span within these times in which a task cannot run; FAR if there is none.

    Mixing cannot pause, so downtime is a conflict for it. A pack needs nothing in downtime.
    """
    since, until = FAR, FAR
    if kind == MIX and line.spans:
        span = t.closed[next_span(t.closed, line, start + TINY)]
        if span.start < end - TINY:
            since, until = span.start, span.end
    first, last = _needs(line, kind)
    for index in range(first, last if end > start + TINY else first):
        pool, count = t.needs[index].pool, t.pool_steps[t.needs[index].pool]
        for k in range(_step_at(t.step_times, pool, count, start), count):
            begins = t.step_times[pool, k]
            if begins >= min(end - TINY, since):
                break
            if t.step_free[pool, k] < t.needs[index].amount - _ROUNDING:
                ends = t.step_times[pool, k + 1] if k + 1 < count else FAR
                if kind == PACK and line.spans:
                    pause = t.closed[next_span(t.closed, line, max(begins, start) + TINY)]
                    begins = pause.end if pause.start <= max(begins, start) + TINY else begins
                if begins < min(ends, end, since) - TINY:
                    since, until = begins, ends
                    break
    return since, until


@step
def earliest_free(t: Timelines, line: Array, kind: int, start: float, hours: float) -> float:
    """The first start from `start` on for a task that cannot pause."""
    while start < FAR:
        since, until = first_conflict(t, line, kind, start, start + hours)
        if since >= FAR:
            break
        start = until
    return start


@step
def latest_free(t: Timelines, line: Array, kind: int, earliest: float, start: float, hours: float) -> float:
    """The last such start up to `start`; below 0 if there is none from `earliest` on."""
    while start >= earliest - TINY:
        since, _ = first_conflict(t, line, kind, start, start + hours)
        if since >= FAR:
            return max(start, earliest)
        start = since - hours
    return -1.0
