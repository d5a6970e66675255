"""Retimes the tasks that an edit reaches, and no others: a label-correcting search for the longest paths.

A task waits for its line, its tank, its batches, its materials and its crews. A batch that would wait too long is
delayed in turn. Where those delays go round in a circle, the sequences allow no schedule.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import LINE, PAUSING, PRODUCT, Item
from ewo_cli.scheduling.pull.materials import materials_ready
from ewo_cli.scheduling.pull.move_records import Note
from ewo_cli.scheduling.pull.places import drawn_by, is_campaign, usable_from
from ewo_cli.scheduling.pull.queue import take_first, wake, wake_rivals
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.times import fit, hours_of, note_emptied, note_times, rank_by_start, wait_before
from ewo_cli.scheduling.pull.trail import changed
from ewo_cli.scheduling.pull.twin_tanks import take_first_free_twin
from ewo_cli.solvers.jit import inline, step

_MOST_VISITS, _MOST_PUSHES = 10, 6  # A task that is retimed more often in one pass, or in one push, lies on a circle.
_MOMENT = 1e-3  # Work that must end after its line has closed leaves so many hours until that opens again.


@inline
def _start_to_end_after(state: State, task: Task) -> float:
    mode, line = state.modes[task.mode], state.lines[task.line]
    if mode.manner != PAUSING or line.spans == 0:
        return task.ends_after - hours_of(mode, max(task.quantity, task.reserved))
    opened = open_by(state.closed, line, task.ends_after)
    opened += _MOMENT * (end_at(state.closed, line, opened) < task.ends_after - TINY)
    return start_at(state.closed, line, max(0.0, opened - hours_of(mode, max(task.quantity, task.reserved))))


@inline
def _tank_opens(state: State, task: Task) -> float:
    """Gives the first start at which a task would find its tank clean."""
    clean = state.tasks[task.tank_previous].emptied + state.tanks[task.tank].clean_hours
    return clean - state.modes[task.mode].fixed


@inline
def _is_held(state: State, number: int) -> bool:
    """Says whether a task has been delayed for a later one's sake, and may yet come sooner in this pass."""
    return state.tasks[number].ends_after > 0 and state.notes[number].lowered != state.control[0].passes


@step
def _lower(state: State, number: int, hours: float) -> None:
    task = changed(state, number)
    task.ends_after, state.notes[number].lowered = max(0.0, task.ends_after - hours), state.control[0].passes
    wake(state, number)


@step
def _time(state: State, task: Task, item: Item, advances: bool) -> bool:
    """A task and those that it holds back would keep one another late, so it first sees how soon it could be alone."""
    previous, was_start, was_drawn = state.tasks[task.previous], task.start, drawn_by(state, task)
    earliest, held, draw = max(task.not_before, item.release, 0.0 if advances else task.start), -1.0, task.first_draw
    while draw != NONE:
        source, draw = state.draws[draw].source, state.draws[draw].next_draw
        if advances and _is_held(state, source):
            held = max(held, usable_from(state.tasks[source], item))
        else:
            earliest = max(earliest, usable_from(state.tasks[source], item))
    if task.tank != NONE:
        is_held_up = _tank_opens(state, task) > max(earliest, previous.released, was_start) + TINY
        # A first schedule relies on each batch staying in the tank that was chosen for it.
        if is_held_up and not state.style[0].insists:
            take_first_free_twin(state, task)
        earliest = max(earliest, _tank_opens(state, task))
    if task.ends_after > 0:
        floor = _start_to_end_after(state, task)
        task.ends_after *= floor > max(earliest, previous.released) or not advances
        earliest = max(earliest, floor)
    if item.materials:
        task.delivered = materials_ready(state, task)
        earliest = max(earliest, task.delivered)
    is_in_run = item.storage == PRODUCT and previous.item == task.item
    if advances and is_in_run and earliest < was_start - TINY and _is_held(state, task.previous):
        _lower(state, task.previous, was_start - earliest)
    if not fit(state, task, previous, earliest):
        return False
    draw = task.first_draw if held >= 0 and task.start < was_start - TINY else NONE
    while draw != NONE:
        source, draw = state.draws[draw].source, state.draws[draw].next_draw
        batch = state.tasks[source]
        if _is_held(state, source) and (batch.ready > task.start or was_drawn >= batch.expires - TINY):
            _lower(state, source, was_start - task.start)
    return task.start >= held - TINY or fit(state, task, previous, held)


@step
def _hold_back(state: State, task: Task, item: Item, has_moved: bool) -> bool:
    """Tells a task's batches when it draws on them, and delays what would wait too long. Says whether it could."""
    draw, until = task.first_draw, drawn_by(state, task)
    while draw != NONE:
        number, draw = state.draws[draw].source, state.draws[draw].next_draw
        source = state.tasks[number]
        base = state.items[source.item]
        if has_moved and (source.tank != NONE or base.storage == LINE):
            was = source.emptied
            note_emptied(state, changed(state, number))
            if abs(source.emptied - was) > TINY / 10:
                wake(state, source.next if base.storage == LINE else source.tank_next)
        if until > source.expires + TINY:
            if not source.is_booked:
                return False
            ends_after = until - base.max_hold
            if source.tank != NONE:
                stop = state.closed[next_span(state.closed, state.tanks[source.tank], source.fills + TINY)]
                if stop.start < until - TINY:
                    ends_after = max(ends_after, stop.end + source.end - source.fills)
            changed(state, number).ends_after = ends_after
            wake(state, number)
    previous = state.tasks[task.previous]
    if previous.item == task.item and previous.is_booked and is_campaign(state, item):
        wait, line = wait_before(state, task) - state.control[0].max_wait, state.lines[task.line]
        if wait > TINY:
            opened = open_by(state.closed, line, previous.end) + wait
            changed(state, task.previous).ends_after = end_at(state.closed, line, opened)
            wake(state, task.previous)
    return True


@step
def _retime(state: State, number: int, advances: bool) -> bool:
    task = changed(state, number)
    item, line = state.items[task.item], state.lines[task.line]
    start, end, change_end, cleaned = task.start, task.end, task.change_end, task.cleaned
    pause = task.pause_start
    if not _time(state, task, item, advances):
        return False
    has_moved = (
        task.is_unsettled or abs(task.start - start) + abs(task.end - end) + abs(task.pause_start - pause) > TINY / 10
    )
    if has_moved and state.control[0].keeps_packs and item.storage == PRODUCT:
        return False
    if has_moved or task.cleaned != cleaned:
        wake(state, task.next)
    if line.rivals and (has_moved or task.cleaned != cleaned or task.change_end != change_end):
        wake_rivals(state, line, task.setup_rank, max(end, task.end))
    if has_moved:
        task.is_unsettled, use = False, task.first_use
        note_times(state, task)
        wake(state, task.tank_next)
        while use != NONE:
            wake(state, state.draws[use].task)
            use = state.draws[use].next_use
    return _hold_back(state, task, item, has_moved)


@inline
def _lateness_added(task: Task, note: Note) -> float:
    """Gives what a pack's lateness has cost more since the last look at it, by its due time before the move."""
    was, note.late = note.late, task.late_cost * max(0.0, task.end - task.due - task.overdue)
    return note.late - was


@step
def _propagate(state: State, advances: bool, until: float, budget: float) -> bool:
    control, visited = state.control[0], 0
    control.passes += 1
    # A pass that may cost anything retimes the whole schedule, whose chains of delays are longer.
    most_visits = (_MOST_VISITS * (1 + 4 * (budget > FAR)) if until >= FAR else _MOST_PUSHES) + control.campaign_visits
    while control.queued and state.queue[0].rank <= until:
        number = take_first(state)
        task, note = state.tasks[number], state.notes[number]
        if not task.is_booked:
            continue
        if note.visited != control.passes:
            note.visited, note.visits, note.late, state.scratch[visited] = control.passes, 0, 0.0, number
            visited += 1
        note.visits += 1
        if note.visits > most_visits or not _retime(state, number, advances):
            return False
        budget -= _lateness_added(task, note)
        is_behind_edits = advances and task.rank > control.edited
        if budget < 0 or (is_behind_edits and task.start > max(task.latest, task.rank) + control.slack):
            return False
    for index in range(visited if until >= FAR else 0):
        rank_by_start(state, state.tasks[state.scratch[index]])
    return True


@inline
def push(state: State, until: float) -> bool:
    """Delays what is in the way of new work, as far as a rank. Says whether that led to a schedule."""
    return _propagate(state, False, until, FAR * FAR)


@inline
def settle(state: State, budget: float) -> bool:
    """Lets the queue's tasks start as soon as they can. It gives up once that has added so much lateness."""
    return _propagate(state, True, FAR, budget)
