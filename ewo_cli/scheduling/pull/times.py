"""The times of one task behind another: with its changeover, its cleaning, its line's open hours and its crews."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.crews import first_lack
from ewo_cli.scheduling.pull.facts import ANY_TIME, LINE, NO_NEEDS, PAUSING, UNBROKEN, Closing, Item, Line, Mode
from ewo_cli.scheduling.pull.places import change_between, drawn_by, is_campaign, rank_at
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.solvers.jit import inline, step

_MOST_DELAYS = 200
_LEAST_PART = 0.08  # A pack does not start for less than so many typical tasks' hours before it pauses.


@inline
def hours_of(mode: Mode, quantity: float) -> float:
    return mode.fixed + mode.pace * quantity


@inline
def aged(state: State, item: Item, end: float) -> float:
    """Gives the time from which a batch that ends then can be drawn on."""
    if item.spans == 0 or item.ageing == 0:
        return end + item.ageing
    return end_at(state.closed, item, open_by(state.closed, item, end) + item.ageing)


@step
def latest_start(state: State, line: Closing, manner: int, end: float, hours: float) -> float:
    """Gives the last start at which the line is open for work of so many hours that ends by then. It may be below 0."""
    if line.spans == 0 or end >= FAR or hours == 0:
        return end - hours
    if manner == PAUSING:
        opened = open_by(state.closed, line, end) - hours
        return start_at(state.closed, line, opened) if opened >= 0 else opened
    span = next_span(state.closed, line, end - hours + TINY)
    while span >= line.first_span and state.closed[span].end > end - hours + TINY:
        end, span = min(end, state.closed[span].start), span - 1
    return end - hours


@step
def first_start(
    state: State, line: Line, needs: int, manner: int, start: float, hours: float, rank: float
) -> tuple[float, float]:
    """Gives the first start and end from then on at which work has its line open and its resources, or FAR."""
    while start < state.control[0].reach:
        end = start + hours
        if manner == PAUSING and line.spans:
            stop = state.closed[next_span(state.closed, line, start + TINY)]
            if stop.start < max(start + TINY, end):
                opened = open_by(state.closed, line, start)
                start = start_at(state.closed, line, opened)
                end = max(start, end_at(state.closed, line, opened + hours))
        elif manner == UNBROKEN and line.spans:
            stop = state.closed[next_span(state.closed, line, start + TINY)]
            if stop.start < max(start + TINY, end - TINY):
                start = stop.end
                continue
        if needs == NO_NEEDS:
            return start, end
        since, until = first_lack(state, line, needs, manner, start, end, rank)
        if since >= FAR:
            return start, end
        start = until
    return FAR, FAR


@step
def _work_with_pause(state: State, task: Task, mode: Mode, start: float) -> None:
    """Gives a pack its first times, where it may stand once for lack of its crew. Each part has whole units."""
    line, hours = state.lines[mode.line], mode.pace * task.quantity
    task.start = FAR
    while start < state.control[0].reach:
        opened = open_by(state.closed, line, start)
        start, end = start_at(state.closed, line, opened), end_at(state.closed, line, opened + hours)
        since, until = first_lack(state, line, mode.needs, PAUSING, start, end, task.rank)
        if since >= FAR:
            task.start, task.end = start, max(start, end)
            return
        part = open_by(state.closed, line, since) - opened
        part = math.floor(part / mode.pace + 1e-7) * mode.pace if state.items[task.item].is_whole else part
        if part >= _LEAST_PART * state.control[0].typical_hours and part < hours - TINY:
            resumes, end = first_start(state, line, mode.needs, PAUSING, until, hours - part, task.rank)
            if end <= start + mode.window + TINY:
                task.start, task.end = start if resumes < FAR else FAR, end
                task.pause_start, task.pause_end = end_at(state.closed, line, opened + part), resumes
                return
        start = until


@step
def _cleaning_before(state: State, line: Line, task: Task, free: float) -> float:
    """Gives the start of a cleaning for a task: a late one, or else the first that has a crew."""
    needs, hours, late = line.cleaning_needs, line.clean_hours, max(free, task.start - line.clean_hours)
    if first_start(state, line, needs, ANY_TIME, late, hours, task.setup_rank)[0] <= late:
        return late
    early = max(free, task.end - line.clean_every - hours)
    return first_start(state, line, needs, ANY_TIME, early, hours, task.setup_rank)[0]


@step
def fit(state: State, task: Task, previous: Task, earliest: float) -> bool:
    """Gives a task its first times from then on, and says whether there are any.

    A line that has regular cleanings is cleaned in every gap that is long enough. The result drops the needless ones.
    """
    control, mode = state.control[0], state.modes[task.mode]
    line = state.lines[mode.line]
    change, free = change_between(state, line, previous.column, mode.column), max(previous.released, line.ready)
    start, hours = max(earliest, free), hours_of(mode, max(task.quantity, task.reserved))
    control.work += 1
    task.change_needs, task.change_start, task.change_end = change.needs, 0.0, 0.0
    if change.hours > 0:
        since = line.begun_at if not previous.is_booked and mode.column == line.begun_column else control.now
        since, rank = max(since, previous.released), task.setup_rank
        first, last = first_start(state, line, change.needs, PAUSING, since, change.hours, rank)
        start = max(start, last)
        if change.needs != NO_NEEDS:
            task.change_start, task.change_end = first, last
            free = max(free, last) if line.cleaning_needs != NO_NEEDS else free
    is_dirty = task.cleans or (change.clean and (previous.is_booked or not line.is_clean))
    cleans_freely = line.clean_every < FAR and line.cleaning_needs == NO_NEEDS
    cleans_freely = cleans_freely and not (previous.item == task.item and is_campaign(state, state.items[task.item]))
    for _ in range(_MOST_DELAYS):
        task.pause_start = task.pause_end = 0.0
        if mode.may_pause and not task.is_pinned:
            _work_with_pause(state, task, mode, start)
        else:
            task.start, task.end = first_start(state, line, mode.needs, mode.manner, start, hours, task.rank)
        task.clean_start, task.cleaned = -1.0, previous.cleaned
        if task.start >= FAR:
            return False
        if task.end > task.start + mode.window + TINY:
            start = state.closed[next_span(state.closed, line, task.start + TINY)].end
            start = min(start, task.pause_start) if task.pause_end > 0 else start
            continue
        if is_dirty or task.end > previous.cleaned + line.clean_every + TINY:
            task.clean_start = _cleaning_before(state, line, task, free)
        elif cleans_freely and task.start - free >= line.clean_hours:
            task.clean_start = max(free, task.start - line.clean_hours)
        if task.clean_start >= 0:
            start = task.cleaned = task.clean_start + line.clean_hours
        if task.cleaned <= task.start + TINY:
            return True
    return False


@step
def note_emptied(state: State, batch: Task) -> None:
    emptied, use = batch.end if batch.is_booked else batch.not_before, batch.first_use
    while use != NONE:
        emptied, use = max(emptied, drawn_by(state, state.tasks[state.draws[use].task])), state.draws[use].next_use
    batch.emptied = emptied
    if state.items[batch.item].storage == LINE:
        batch.released = emptied


@step
def note_times(state: State, task: Task) -> None:
    """Works out the times that follow from a task's start and end."""
    item = state.items[task.item]
    task.fills, task.ready = task.start + state.modes[task.mode].fixed, aged(state, item, task.end)
    task.expires, task.released = min(FAR, task.end + item.max_hold), 0.0 if item.is_kept else task.end
    if task.tank != NONE and state.tanks[task.tank].spans:
        closes = state.closed[next_span(state.closed, state.tanks[task.tank], task.fills + TINY)].start
        task.expires = min(task.expires, closes)
    if task.tank != NONE or item.storage == LINE:
        note_emptied(state, task)


@inline
def rank_by_start(state: State, task: Task) -> None:
    setup = task.change_start if task.change_needs != NO_NEEDS else task.start
    if task.clean_start >= 0 and state.lines[task.line].cleaning_needs != NO_NEEDS:
        setup = min(setup, task.clean_start)
    task.rank, task.setup_rank = rank_at(task.start, task.line), rank_at(setup, task.line)


@step
def wait_before(state: State, task: Task) -> float:
    """Gives the open hours, beside a cleaning, for which a task's line stands before it."""
    line = state.lines[task.line]
    wait = open_by(state.closed, line, task.start) - open_by(state.closed, line, state.tasks[task.previous].end)
    if task.clean_start >= 0:
        wait -= open_by(state.closed, line, task.cleaned) - open_by(state.closed, line, task.clean_start)
    return wait
