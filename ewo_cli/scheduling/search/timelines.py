"""Bookings on lines and tanks, and the changeovers between them."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY, Array
from ewo_cli.scheduling.search.resources import occupy
from ewo_cli.scheduling.search.state import (
    CHARGE,
    CLEAN,
    HOLD,
    MIX,
    NEEDS_CLEANING,
    PACK,
    SENTINEL,
    UNUSED,
    Timelines,
)
from ewo_cli.solvers.jit import step


@step
def change_hours(changeover: Array, line: Array, before: int, after: int) -> float:
    return 0.0 if before < 0 or after < 0 else changeover[line.table, before, after]


@step
def change_charge(charges: Array, line: Array, before: int, after: int) -> float:
    return 0.0 if line.charges < 0 or before < 0 or after < 0 else charges[line.charges, before, after, CHARGE]


@step
def change_cleans(charges: Array, line: Array, before: int, after: int) -> bool:
    applies = line.charges >= 0 and before >= 0 and after >= 0 and line.clean_hours > 0
    return applies and charges[line.charges, before, after, NEEDS_CLEANING] > 0


@step
def _restamp(tasks: Array, number: int) -> None:
    """Passes a line's state on from task to task."""
    task = tasks[number]
    while task.kind != SENTINEL:
        before = tasks[task.previous]
        if task.kind == CLEAN:
            task.last, task.idle_since, task.cleaned = before.last, before.idle_since, task.end
        elif task.cleaned == before.cleaned:
            return
        else:
            task.last, task.idle_since, task.cleaned = task.material, task.end, before.cleaned
        task = tasks[task.next]


@step
def book(t: Timelines, kind: int, timeline: int, before: int, start: float, end: float, material: int) -> int:
    """Puts a new task in front of the task `before`, and gives its number."""
    c = t.control[0]
    number = c.unused
    if number == NONE:
        number, c.tasks = c.tasks, c.tasks + 1
    else:
        c.unused = t.tasks[number].next
    t.booked[c.booked], c.booked = number, c.booked + 1
    task = t.tasks[number]
    task.kind, task.timeline, task.start, task.end, task.material = kind, timeline, start, end, material
    task.previous, task.next, task.batch, task.cleaned = t.tasks[before].previous, before, NONE, FAR
    t.tasks[task.previous].next = t.tasks[before].previous = number
    if kind != HOLD:
        _restamp(t.tasks, number)
        if len(t.needs):
            occupy(t, t.lines[timeline], kind, start, end, 1.0)
    return number


@step
def unbook(t: Timelines, tanks: Array, number: int) -> None:
    c, task = t.control[0], t.tasks[number]
    t.tasks[task.previous].next, t.tasks[task.next].previous = task.next, task.previous
    if task.kind == HOLD:
        tanks[task.timeline].cursor = task.previous
    else:
        t.lines[task.timeline].cursor = task.previous
        _restamp(t.tasks, task.next)
        if len(t.needs):
            occupy(t, t.lines[task.timeline], task.kind, task.start, task.end, -1.0)
    task.kind, task.next, c.unused = UNUSED, c.unused, number


@step
def last_before(tasks: Array, owner: Array, time: float) -> int:
    """The last task of a line or tank that starts before this time, or else its first sentinel."""
    number = owner.cursor
    while tasks[number].start >= time:
        number = tasks[number].previous
    while tasks[tasks[number].next].start < time:
        number = tasks[number].next
    owner.cursor = number
    return number


@step
def drop_needless_cleanings(t: Timelines, tanks: Array, line: Array) -> None:
    number = t.tasks[line.head].next
    while t.tasks[number].kind != SENTINEL:
        task = t.tasks[number]
        following = task.next
        if task.kind == CLEAN:
            previous, work = t.tasks[task.previous], t.tasks[following]
            needed = work.kind in (MIX, PACK) and must_clean(t.charges, line, previous, work.material)
            while work.kind in (MIX, PACK):
                needed = needed or work.end > previous.cleaned + line.clean_every + TINY
                work = t.tasks[work.next]
            if not needed:
                unbook(t, tanks, number)
        number = following


@step
def must_clean(charges: Array, line: Array, previous: Array, material: int) -> bool:
    """Whether the changeover asks for a cleaning that has not been done since the last work."""
    return previous.cleaned <= previous.idle_since and change_cleans(charges, line, previous.last, material)
