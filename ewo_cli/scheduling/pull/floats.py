"""The backward pass of the critical path method: how late each task could be. It only guides the moves."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import PAUSING, PRODUCT
from ewo_cli.scheduling.pull.places import change_between, drawn_by, usable_from, wanted_from
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.scheduling.pull.times import hours_of, latest_start
from ewo_cli.scheduling.pull.value import lateness
from ewo_cli.solvers.jit import step


@step
def _sort(state: State) -> None:
    """Few tasks have changed their places since the last time, so each is inserted."""
    control = state.control[0]
    while control.given + control.ordered < state.ledgers[NOW].used_tasks:
        state.order[control.ordered] = control.given + control.ordered
        control.ordered += 1
    for index in range(1, control.ordered):
        number, place = state.order[index], index
        rank = state.tasks[number].rank
        while place and state.tasks[state.order[place - 1]].rank > rank:
            state.order[place] = state.order[place - 1]
            place -= 1
        state.order[place] = number


@step
def _note_latest(state: State, task: Task) -> None:
    item, mode, line = state.items[task.item], state.modes[task.mode], state.lines[task.line]
    if item.storage != PRODUCT:
        task.needed_by, use = max(task.end, state.control[0].horizon), task.first_use
        while use != NONE:
            user, use = state.tasks[state.draws[use].task], state.draws[use].next_use
            ageing = usable_from(task, state.items[user.item]) - task.end
            task.needed_by = min(task.needed_by, max(user.start, user.latest) - ageing)
    draw = task.first_draw
    while draw != NONE:
        source, draw = state.tasks[state.draws[draw].source], state.draws[draw].next_draw
        if not state.items[source.item].is_loose:
            until = min(wanted_from(state, source), FAR if source.is_booked else source.expires)
            task.needed_by = min(task.needed_by, until + task.end - drawn_by(state, task))
    ends_by, following = task.needed_by, state.tasks[task.next]
    if following.is_booked:
        change = change_between(state, line, task.column, following.column)
        ends_by = min(ends_by, latest_start(state, line, PAUSING, following.latest, change.hours))
    task.latest = max(task.start, latest_start(state, line, mode.manner, ends_by, hours_of(mode, task.quantity)))


@step
def refresh(state: State, allowance: float) -> None:
    """A pack may be so many hours later, if that makes no order late or later, nor the makespan where that counts."""
    control = state.control[0]
    last = state.ledgers[NOW].makespan if control.makespan_cost > 0 else control.horizon
    _sort(state)
    for product in state.products:
        number = state.stocks[product].first_task
        while number != NONE:
            task = state.tasks[number]
            task.due, task.late_cost = FAR, 0.0
            task.needed_by, number = max(task.end, min(task.end + allowance, last, control.horizon)), task.sibling
        lateness(state, product, True)
    control.critical = control.late = 0
    for index in range(control.ordered - 1, -1, -1):
        task = state.tasks[state.order[index]]
        if not task.is_booked:
            continue
        _note_latest(state, task)
        task.overdue = max(0.0, task.end - task.due) * (task.late_cost > 0)
        if task.overdue > TINY or state.stocks[task.item].fault > TINY:
            state.late[control.late], control.late = state.order[index], control.late + 1
        task.latest = task.start if task.is_pinned else task.latest
        is_missed = task.is_pinned and task.start > task.not_before + TINY
        if task.latest <= task.start + TINY and (is_missed or not (task.is_pinned or state.items[task.item].is_kept)):
            state.critical[control.critical], control.critical = state.order[index], control.critical + 1
    control.work += control.ordered // 3
    control.refreshed = control.work
