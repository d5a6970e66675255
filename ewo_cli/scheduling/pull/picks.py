"""The random choices that the moves share: a task, a string around it, a place for that, and a style of placing."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import NONE, TINY
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.pull.move_records import Side
from ewo_cli.scheduling.pull.places import is_campaign, keeps_runs, leader_of, pack_of, task_at
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.solvers.jit import inline, step

_NEARBY = 32  # Moves sweep along the schedule, each among so many tasks.
_LEAST_SHIFT = 0.3  # in typical tasks' hours
_MOST_PUSH = 60.0  # An hour's delay to booked work counts as one to so many hours.
_ATTEMPTS = 4  # for each lot of a move


@step
def between(state: State, low: float, high: float) -> float:
    """Draws a number such that each order of magnitude is as likely as the next."""
    return low * math.exp(uniform(state.control[0]) * math.log(high / low))


@step
def exponential(state: State, mean: float) -> float:
    return -mean * math.log(uniform(state.control[0]) + 1e-12)


@step
def any_task(state: State) -> int:
    """Gives a booked task, or NONE."""
    control = state.control[0]
    if control.late and uniform(control) < state.tuning[0].late_share:
        number, other = state.late[below(control, control.late)], state.late[below(control, control.late)]
        is_dearer = (
            state.tasks[other].overdue * state.tasks[other].late_cost
            > state.tasks[number].overdue * state.tasks[number].late_cost
        )
        number = other if is_dearer else number
    elif control.critical and uniform(control) < state.tuning[0].critical_share:
        number = state.critical[below(control, control.critical)]
    elif control.ordered:
        control.cursor += uniform(control) < 0.25
        number = state.order[(control.cursor + below(control, _NEARBY)) % control.ordered]
    else:
        return NONE
    return number if state.tasks[number].is_booked else NONE


@step
def any_leader(state: State) -> int:
    number = any_task(state)
    if number == NONE or state.items[state.tasks[number].item].leads:
        return number
    pack = pack_of(state, number)
    return NONE if pack == NONE else leader_of(state, pack)


@step
def task_of(state: State, item: int, near: Task) -> int:
    """Draws another booked task of an item, and rather one that is near in time; NONE if there is none."""
    control, found, total, number = state.control[0], NONE, 0.0, state.stocks[item].first_task
    while number != NONE:
        task = state.tasks[number]
        if task.is_booked and number != near.number:
            is_in_run = task.item == near.item and (task.next == near.number or task.previous == near.number)
            weight = (0.1 if is_in_run else 1.0) / (abs(task.start - near.start) + 10 * control.typical_hours)
            total += weight
            found = number if found == NONE or uniform(control) * total < weight else found
        number = task.sibling
    return found


@step
def run_end(state: State, number: int, is_onwards: bool, by_family: bool) -> int:
    """Gives the last task of a run in one direction, or of the runs of its family."""
    while True:
        task = state.tasks[number]
        beside = task.next if is_onwards else task.previous
        other = state.tasks[beside]
        if not other.is_booked:
            return number
        if other.item != task.item and not (
            by_family and state.items[other.item].family == state.items[task.item].family
        ):
            return number
        number = beside


@step
def string_around(state: State, side: Side, number: int) -> None:
    """It is mostly a run, and else a part of one, several runs, or all that follows."""
    control, task = state.control[0], state.tasks[number]
    kind = uniform(control) * (0.6 if is_campaign(state, state.items[task.item]) else 1.0)
    first = run_end(state, number, False, kind < 0.12) if kind < 0.72 else number
    last = run_end(state, number, True, kind < 0.12) if kind < 0.6 or kind > 0.88 else number
    more = 0.97 if uniform(control) < 0.05 else 0.25
    while state.tasks[state.tasks[last].next].is_booked and uniform(control) < more:
        last = run_end(state, state.tasks[last].next, True, False)
    side.line, side.before, side.last = task.line, state.tasks[first].previous, last


@step
def neighbour_of(state: State, task: Task, mode: int) -> int:
    """Draws a task from which the changeover to this one would be short in a mode; NONE if there is none."""
    way = state.modes[mode]
    if way.neighbours == 0:
        return NONE
    return task_of(
        state, state.lists[way.first_neighbour + int(way.neighbours * uniform(state.control[0]) ** 1.5)], task
    )


@inline
def _companion(state: State, task: Task, mode: int) -> int:
    """Draws a task that it would follow with a short changeover, or with which it could share a batch."""
    control, item = state.control[0], state.items[task.item]
    kind = uniform(control)
    if kind < 0.6 + 0.35 * (item.relatives == 0 and item.orders == 1) and state.modes[mode].neighbours:
        return neighbour_of(state, task, mode)
    relatives = item if item.product == NONE else state.items[item.product]
    if kind > 0.75 and relatives.relatives:
        product = state.inputs[relatives.first_relative + below(control, relatives.relatives)].index
        return task_of(state, state.items[product].leader, task)
    return task_of(state, task.item, task)


@step
def _beside_run(state: State, number: int, behind: float) -> int:
    """Gives the last task of a run with this chance, and else the task before that run."""
    if uniform(state.control[0]) < behind:
        return run_end(state, number, True, False)
    return state.tasks[run_end(state, number, False, False)].previous


@step
def overdue_of(state: State, task: Task) -> float:
    """Gives the hours by which a pack that a task goes into is late."""
    pack = pack_of(state, task.number) if state.control[0].late else NONE
    return 0.0 if pack == NONE else state.tasks[pack].overdue


@step
def place_for(state: State, task: Task, hours: float) -> int:
    """Draws the task behind which work like this one is to go; NONE if it finds none. That work lasts so long."""
    control, item, mode = state.control[0], state.items[task.item], task.mode
    if item.modes > 1 and uniform(control) < 0.6:
        mode = item.first_mode + below(control, item.modes)
    line, control.aim = state.modes[mode].line, 0.0
    overdue = overdue_of(state, task)
    if overdue > 0 and uniform(control) < 0.5:
        sooner = overdue * min(1.0, 2 * uniform(control)) + exponential(state, 3 * control.typical_hours)
        control.aim = max(TINY, task.start - sooner)
    elif uniform(control) < state.tuning[0].guided:
        other = _companion(state, task, mode)
        if other != NONE:
            companion = state.tasks[other]
            if state.mode_on[task.item, companion.line] != NONE:
                return _beside_run(state, other, 0.6)
            control.aim = companion.start
    if control.aim == 0:
        least = _LEAST_SHIFT * control.typical_hours
        shift = least * (max(state.ledgers[NOW].makespan / least, 2.0)) ** (uniform(control) ** 1.5)
        control.aim = task.start - shift if uniform(control) < 0.5 else task.start + shift + hours * (line == task.line)
    before = task_at(state, line, control.aim)
    task = state.tasks[before]
    if not task.is_booked or not (
        keeps_runs(state, state.lines[line], state.items[task.item]) or uniform(control) < 0.8
    ):
        return before
    return _beside_run(state, before, 0.5)


@step
def draw_style(state: State) -> None:
    control, style, tuning = state.control[0], state.style[0], state.tuning[0]
    style.push, style.overtakes = between(state, 1.0, _MOST_PUSH), uniform(control) < tuning.overtaking
    style.thrift = between(state, 0.3, 3.0) * (uniform(control) > 0.03)
    style.noise, style.may_stop, style.insists, style.closes_up = 0.0, False, False, False
    style.ambition = 1.0 if uniform(control) < 0.8 else 0.0
    style.cap = 1.0 if uniform(control) < 0.9 else 0.5 if uniform(control) < 0.6 else 0.2 + 0.8 * uniform(control)
    style.first_cap = uniform(control) if uniform(control) < tuning.ramping else 1.0
    style.restarts = 0 if uniform(control) < 0.3 else 8
    style.attempts, style.foresight = _ATTEMPTS, tuning.foresight * control.typical_hours
    style.joins = uniform(control) < 0.85
    control.used_up = control.shunned = NONE
