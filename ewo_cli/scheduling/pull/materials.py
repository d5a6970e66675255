"""Tasks take their materials in the order of their ranks."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import PAUSING, SHARE, Item, Material
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.times import hours_of, latest_start
from ewo_cli.solvers.jit import step


@step
def _taken(state: State, material: Material, rank: float, own: int) -> float:
    """Gives what the tasks up to this rank take, other than one."""
    taken = 0.0
    for taker in range(material.first_taker, material.first_taker + material.takers):
        number = state.stocks[state.inputs[taker].index].first_task
        while number != NONE:
            task = state.tasks[number]
            if task.rank <= rank and number != own:
                taken += task.quantity * state.inputs[taker].amount
            number = task.sibling
    return taken


@step
def materials_ready(state: State, task: Task) -> float:
    """Gives the time from which a task can start, for its materials and its orders' releases."""
    item, mode, ready = state.items[task.item], state.modes[task.mode], 0.0
    for use in range(item.first_material, item.first_material + item.materials):
        material, amount = state.materials[state.inputs[use].index], state.inputs[use].amount
        index, last = material.first_delivery, material.first_delivery + material.deliveries - 1
        taken = _taken(state, material, task.rank, task.number) if state.deliveries[last].time > ready else -FAR * FAR
        while index < last and state.deliveries[index].through < (taken + task.quantity * amount) * (1 - SHARE):
            time = state.deliveries[index + 1].time
            if material.is_release and (mode.pace > 0 or mode.fixed > 0):
                hours = hours_of(mode, max(0.0, state.deliveries[index].through - taken))
                time = latest_start(state, state.lines[task.line], PAUSING, time, hours)
            ready, index = max(ready, time), index + 1
    return ready


@step
def _free_until(state: State, material: Material, index: int) -> float:
    """Gives what the booked tasks leave of a material until the delivery after this one."""
    if index < material.first_delivery + material.deliveries - 1:
        return state.deliveries[index].through - _taken(state, material, state.deliveries[index + 1].time - TINY, NONE)
    free = state.deliveries[index].through
    for taker in range(material.first_taker, material.first_taker + material.takers):
        free -= state.stocks[state.inputs[taker].index].made * state.inputs[taker].amount
    return free


@step
def materials_allow(state: State, item: Item, time: float) -> float:
    """Gives the most of an item that a new task can make from then on, without taking what booked ones need."""
    most = FAR * FAR
    for use in range(item.first_material, item.first_material + item.materials):
        material = state.materials[state.inputs[use].index]
        for index in range(material.first_delivery + material.deliveries - 1, material.first_delivery - 1, -1):
            most = min(most, _free_until(state, material, index) / state.inputs[use].amount)
            if state.deliveries[index].time <= time + TINY:
                break
    return most


@step
def materials_free(state: State, item: Item, quantity: float, earliest: float) -> float:
    """Gives the first time from `earliest` on at which they allow so much, or else that of the last delivery."""
    for use in range(item.first_material, item.first_material + item.materials):
        material, wanted = state.materials[state.inputs[use].index], quantity * state.inputs[use].amount * (1 - SHARE)
        index = material.first_delivery + material.deliveries - 1
        while state.deliveries[index].time > earliest and _free_until(state, material, index - 1) >= wanted:
            index -= 1
        earliest = max(earliest, state.deliveries[index].time)
    return earliest
