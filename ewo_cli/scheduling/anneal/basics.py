"""Random numbers, calendars, and copies of the state."""

from __future__ import annotations

import math

import numpy as np

from ewo_cli.scheduling.anneal.state import FAR, LAYERS, TINY, Array, State
from ewo_cli.solvers.jit import inline, step


@step
def uniform(control: Array) -> float:
    """From 0 up to 1. The generator lives in the state, so that each thread's search repeats."""
    c = control[0]
    c.random = c.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(c.random >> np.uint64(11)) * 2.0**-53


@step
def below(control: Array, count: int) -> int:
    return int(uniform(control) * count)


@step
def allowance(control: Array) -> float:
    """How much worse the next move may be."""
    return -control[0].temperature * math.log(uniform(control) + 1e-300)


@inline
def scratch(s: State, number: int) -> int:
    return LAYERS * s.control[0].lines + number


@inline
def changeover(s: State, line: int, before: int, after: int) -> float:
    return 0.0 if before < 0 else s.changeover[s.lines[line].table, before, after]


@step
def open_by(closed: Array, calendar: int, time: float) -> float:
    worked, span = time, 0
    while closed[calendar, span, 0] < min(time, FAR):
        worked -= min(time, closed[calendar, span, 1]) - closed[calendar, span, 0]
        span += 1
    return worked


@step
def clock_at(closed: Array, calendar: int, worked: float, margin: float) -> float:
    """With a margin above 0, a time at which the line closes becomes the time at which it opens again."""
    time, span = worked, 0
    while closed[calendar, span, 0] < min(time + margin, FAR):
        time += closed[calendar, span, 1] - closed[calendar, span, 0]
        span += 1
    return time


@step
def fit(closed: Array, calendar: int, start: float, hours: float, latest: float) -> tuple[float, float]:
    """The start of work that cannot pause, and its overrun into a closed span where waiting would miss by more."""
    span = 0
    while closed[calendar, span, 0] < min(start + hours - TINY, FAR):
        closes, opens = closed[calendar, span, 0], closed[calendar, span, 1]
        if opens > start:
            if opens - latest > start - closes and closes <= latest:
                return closes - hours, start + hours - closes
            start = opens
        span += 1
    return start, 0.0


@step
def copy_layer(s: State, source: int, target: int) -> None:
    c = s.control[0]
    for job in range(c.jobs):
        s.jobs[target * c.jobs + job] = s.jobs[source * c.jobs + job]
    for line in range(c.lines):
        s.lines[target * c.lines + line] = s.lines[source * c.lines + line]
        for position in range(s.lines[source * c.lines + line].count):
            s.rows[target * c.lines + line, position] = s.rows[source * c.lines + line, position]


@step
def gather(rows: Array, into: int, count: int, row: int, first: int, end: int) -> int:
    """Appends part of a row to a scratch row that holds `count` jobs, and gives the new count."""
    for position in range(first, end):
        rows[into, count + position - first] = rows[row, position]
    return count + max(0, end - first)


@step
def splice(lines: Array, rows: Array, line: int, first: int, end: int, source: int, count: int) -> None:
    """Replaces part of a line's row by the first jobs of a scratch row."""
    length, shift = lines[line].count, count - (end - first)
    if shift > 0:
        for position in range(length - 1, end - 1, -1):
            rows[line, position + shift] = rows[line, position]
    elif shift < 0:
        for position in range(end, length):
            rows[line, position + shift] = rows[line, position]
    for position in range(count):
        rows[line, first + position] = rows[source, position]
    lines[line].count = length + shift
