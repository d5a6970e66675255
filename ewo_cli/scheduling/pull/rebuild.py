"""Ruin and recreate: marked runs leave the schedule with all that only they need, and are placed again as requests."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.dispatch import place_all
from ewo_cli.scheduling.pull.places import is_leader, pack_of
from ewo_cli.scheduling.pull.requests import new_request, note_pending
from ewo_cli.scheduling.pull.sizes import resize
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.surplus import drop_surplus, top_up
from ewo_cli.solvers.jit import inline, step


@step
def mark(state: State, number: int) -> None:
    """Only the tasks of leaders can be marked."""
    control, task, note = state.control[0], state.tasks[number], state.notes[number]
    if task.is_booked and not task.is_pinned and note.marked != control.move and is_leader(state, number):
        note.marked, note.added = control.move, 0.0
        state.marked[control.marked], control.marked = number, control.marked + 1


@step
def mark_until(state: State, before: int, time: float) -> None:
    """Marks the tasks behind one that start by then."""
    number = state.tasks[before].next
    while state.tasks[number].is_booked and state.tasks[number].start <= time:
        mark(state, number)
        number = state.tasks[number].next


@step
def _mark_whole_runs(state: State) -> None:
    control, index = state.control[0], 0
    while index < control.marked:
        task, index = state.tasks[state.marked[index]], index + 1
        for number in (task.previous, task.next):
            if state.tasks[number].item == task.item:
                mark(state, number)


@inline
def _is_marked(state: State, number: int) -> bool:
    return state.tasks[number].is_booked and state.notes[number].marked == state.control[0].move


@step
def _request_runs(state: State) -> None:
    """Makes a request of each marked run, behind what comes before it on its line."""
    control = state.control[0]
    for index in range(control.marked):
        number = state.marked[index]
        before, last = state.tasks[number].previous, NONE
        if _is_marked(state, before):
            continue
        time = state.tasks[before].released
        while _is_marked(state, number):
            task = state.tasks[number]
            time = time if state.style[0].closes_up else max(time, task.start)
            if last == NONE or state.requests[last].leader != task.item or not state.style[0].joins:
                request = new_request(state, task.item, before, time)
                request.follows, last = last, control.requests - 1
            state.notes[number].request = last
            state.requests[last].quantity += state.notes[number].added
            time, number = time + task.end - task.start, task.next


@step
def _lift(state: State) -> bool:
    for index in range(state.control[0].marked):
        number = state.marked[index]
        request = state.requests[state.notes[number].request]
        while state.tasks[number].is_booked:
            found = pack_of(state, number)
            pack = state.tasks[number if found == NONE else found]
            if pack.is_pinned:
                return False
            request.quantity += pack.quantity
            resize(state, pack.number, 0.0)
    return True


@step
def rebuild(state: State, trimming: float) -> bool:
    """Places the marked work again, in the order of time. With the chance `trimming`, surpluses are decided anew."""
    control = state.control[0]
    control.requests, trims = 0, uniform(control) < trimming
    if uniform(control) < state.tuning[0].whole:
        _mark_whole_runs(state)
    control.work += control.marked
    if control.marked > len(state.requests) or control.marked == 0:
        return False
    _request_runs(state)
    if not _lift(state):
        return False
    for index in range(control.requests):
        request = state.requests[index]
        request.quantity = max(0.0, request.quantity)
        note_pending(state, state.items[request.item], request.quantity)
    if trims:
        for index in range(control.requests):
            drop_surplus(state, state.requests[index])
    if not place_all(state, 1):
        return False
    if trims:
        top_up(state)
    return True
