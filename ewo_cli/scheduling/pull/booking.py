"""Booking a task with its draws, and taking the latest ones back."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.resources import occupy, take_materials
from ewo_cli.scheduling.pull.state import (
    ANY_TIME,
    LINE,
    NO_NEEDS,
    PAUSING,
    Grid,
    Line,
    Mode,
    Node,
    Slot,
    State,
    Task,
)
from ewo_cli.scheduling.pull.storage import aged, change_at, line_position, tank_position
from ewo_cli.solvers.jit import inline, step


@inline
def _insert(sequence: Grid, first: int, count: int, position: int, number: int) -> None:
    for index in range(first + count, first + position, -1):
        sequence[index] = sequence[index - 1]
    sequence[first + position] = number


@inline
def _remove(sequence: Grid, first: int, count: int, position: int, number: int) -> int:
    """Tasks that take no time may share a start, so it looks back from the position. Gives the true one."""
    while sequence[first + position] != number:
        position -= 1
    for index in range(first + position, first + count - 1):
        sequence[index] = sequence[index + 1]
    return position


@step
def _hold_resources(state: State, task: Task, mode: Mode, line: Line, sign: float) -> None:
    occupy(state, line, mode.needs, mode.manner, task.start, task.end, sign)
    occupy(state, line, task.change_needs, PAUSING, task.change_start, task.change_end, sign)
    if task.clean_start >= 0:
        occupy(state, line, line.cleaning_needs, ANY_TIME, task.clean_start, task.clean_start + line.clean_hours, sign)


@step
def _move_changeover(state: State, line: Line, task: Task, needs: int, start: float, end: float) -> None:
    occupy(state, line, task.change_needs, PAUSING, task.change_start, task.change_end, -1.0)
    task.change_needs, task.change_start, task.change_end = needs, start, end
    occupy(state, line, needs, PAUSING, start, end, 1.0)


@inline
def _least_size(state: State, node: Node, mode: Mode, slot: Slot) -> float:
    """Gives the size to which a batch can shrink if later jobs do not draw the rest."""
    if state.items[node.item].is_private or state.lines[mode.line].min_run > 0:
        return slot.quantity
    least = max(1e-3 * slot.quantity, mode.least, 0.0 if slot.tank == NONE else state.tanks[slot.tank].least)
    is_timed = mode.is_vessel and mode.pace > 0 and node.claims > 0
    return min(slot.quantity, max(least, node.first_need) if is_timed else least)


@step
def book(state: State, node: Node, slot: Slot, job: int) -> None:
    control, mode, item = state.control[0], state.modes[slot.mode], state.items[node.item]
    line, task = state.lines[mode.line], state.tasks[control.tasks]
    previous = state.tasks[state.sequences[line.first + slot.position - 1]]
    node.task, control.tasks = control.tasks, control.tasks + 1
    task.item, task.mode, task.line, task.column, task.job = node.item, slot.mode, mode.line, mode.column, job
    task.start, task.fills, task.end, task.tank = slot.start, slot.start + mode.fixed, slot.end, slot.tank
    task.quantity = task.left = slot.quantity
    task.step, task.added = mode.step, slot.added
    task.least, task.banned = _least_size(state, node, mode, slot), NONE
    task.ready, task.expires = aged(state, item, slot.end), min(FAR, slot.end + item.max_hold)
    if mode.is_vessel and item.bases:
        # Its start cannot move, so it ends sooner if it shrinks.
        task.expires -= mode.pace * (task.quantity - task.least)
    task.emptied, task.released = slot.until, slot.until if item.storage == LINE else slot.end
    task.change_needs = state.changes[change_at(line, previous.column, mode.column)].needs
    task.change_start, task.change_end, task.clean_start = slot.change_start, slot.change_end, slot.clean_start
    task.cleaned = previous.cleaned if slot.clean_start < 0 else slot.clean_start + line.clean_hours
    task.earlier, item.last_task, item.made, item.lots = (
        item.last_task,
        node.task,
        item.made + task.quantity,
        item.lots + 1,
    )
    if slot.position < line.count and line.first_change != NONE:
        following = state.tasks[state.sequences[line.first + slot.position]]
        task.next_change_needs = following.change_needs
        task.next_change_start, task.next_change_end = following.change_start, following.change_end
        needs = state.changes[change_at(line, mode.column, following.column)].needs
        _move_changeover(state, line, following, needs, slot.next_change_start, slot.next_change_end)
    _insert(state.sequences, line.first, line.count, slot.position, node.task)
    line.count += 1
    if slot.tank != NONE:
        tank = state.tanks[slot.tank]
        _insert(state.holds, tank.first, tank.count, slot.tank_position, node.task)
        tank.count += 1
    if mode.needs != NO_NEEDS or task.change_needs != NO_NEEDS or task.clean_start >= 0:
        _hold_resources(state, task, mode, line, 1.0)
    if item.materials:
        take_materials(state, item, task.start, task.quantity)
    task.first_draw, task.draws = control.draws, node.claims
    for index in range(node.first_claim, node.first_claim + node.claims):
        claim, draw = state.claims[index], state.draws[control.draws]
        control.draws += 1
        draw.source = claim.task if claim.node == NONE else state.nodes[claim.node].task
        draw.quantity = claim.quantity * task.quantity / node.quantity
        source = state.tasks[draw.source]
        draw.emptied, draw.released = source.emptied, source.released
        source.left -= draw.quantity
        state.items[source.item].drawn += draw.quantity
        source.emptied = max(source.emptied, task.start if mode.is_vessel else task.end)
        if state.items[source.item].storage == LINE:
            source.released = source.emptied


@step
def unbook_to(state: State, count: int) -> None:
    """Takes back all but so many tasks."""
    control = state.control[0]
    while control.tasks > count:
        control.tasks -= 1
        task = state.tasks[control.tasks]
        mode, item, line = state.modes[task.mode], state.items[task.item], state.lines[task.line]
        while control.draws > task.first_draw:
            control.draws -= 1
            draw = state.draws[control.draws]
            source = state.tasks[draw.source]
            source.left, source.emptied, source.released = source.left + draw.quantity, draw.emptied, draw.released
            state.items[source.item].drawn -= draw.quantity
        if item.materials:
            take_materials(state, item, task.start, -task.quantity)
        if mode.needs != NO_NEEDS or task.change_needs != NO_NEEDS or task.clean_start >= 0:
            _hold_resources(state, task, mode, line, -1.0)
        if task.tank != NONE:
            tank = state.tanks[task.tank]
            _remove(
                state.holds, tank.first, tank.count, tank_position(state, tank, task.fills + 1e-5) - 1, control.tasks
            )
            tank.count -= 1
        position = line_position(state, line, task.start + 1e-5) - 1
        position = _remove(state.sequences, line.first, line.count, position, control.tasks)
        line.count -= 1
        if position < line.count and line.first_change != NONE:
            following = state.tasks[state.sequences[line.first + position]]
            _move_changeover(
                state, line, following, task.next_change_needs, task.next_change_start, task.next_change_end
            )
        item.last_task, item.lots = task.earlier, item.lots - 1
        item.made = item.made - task.quantity if item.last_task != NONE else 0.0
