"""Ruin and recreate: marked runs leave the schedule with all that only they need, and are placed again as requests."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.dispatch import place_all
from ewo_cli.scheduling.pull.picks import exponential
from ewo_cli.scheduling.pull.places import is_leader, pack_of, task_at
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
def mark_window(state: State, first: float, last: float, share: float) -> None:
    """Marks what runs between two times on a share of the lines."""
    for line in range(len(state.lines)):
        if uniform(state.control[0]) < share:
            before = task_at(state, line, first)
            mark_until(state, state.tasks[before].previous if state.tasks[before].end > first else before, last)


@step
def _mark_company(state: State) -> None:
    """May also mark the rest of each run, and the tasks that share a batch with a marked one."""
    control, tuning, index = state.control[0], state.tuning[0], 0
    whole_runs, count = uniform(control) < tuning.whole, control.marked if uniform(control) < tuning.company else 0
    while index < control.marked:
        task = state.tasks[state.marked[index]]
        for number in (task.previous, task.next):
            if whole_runs and state.tasks[number].item == task.item:
                mark(state, number)
        draw, index = task.first_draw if index < count else NONE, index + 1
        while draw != NONE:
            use, draw = state.tasks[state.draws[draw].source].first_use, state.draws[draw].next_draw
            while use != NONE:
                mark(state, state.draws[use].task)
                use = state.draws[use].next_use
    control.work += control.marked


@inline
def _is_marked(state: State, number: int) -> bool:
    return state.tasks[number].is_booked and state.notes[number].marked == state.control[0].move


@step
def _request_runs(state: State) -> None:
    """Makes a request of each marked run, behind what comes before it on its line."""
    control = state.control[0]
    on_time = uniform(control) < state.tuning[0].on_time and not state.style[0].closes_up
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
                request.follows, request.earliest, last = last, task.start * on_time, control.requests - 1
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
def rebuild(state: State, is_free: bool, trimming: float) -> bool:
    """Free requests may take any line, in any order. With the chance `trimming`, surpluses are decided anew."""
    control = state.control[0]
    control.requests, trims = 0, uniform(control) < trimming
    _mark_company(state)
    if control.marked > len(state.requests) or control.marked == 0:
        return False
    _request_runs(state)
    if not _lift(state):
        return False
    first, blur = FAR, exponential(state, 3 * control.typical_hours)
    for index in range(control.requests):
        request = state.requests[index]
        request.quantity, first = max(0.0, request.quantity), min(first, request.time)
        note_pending(state, state.items[request.item], request.quantity)
    for index in range(control.requests):
        if trims:
            drop_surplus(state, state.requests[index])
    for index in range(control.requests if is_free else 0):
        request = state.requests[index]
        request.after = request.follows = NONE
        request.earliest, request.time = max(0.0, first - control.typical_hours), request.time + blur * uniform(control)
    if not place_all(state, state.tuning[0].candidates if is_free else 1):
        return False
    if trims:
        top_up(state)
    return True
