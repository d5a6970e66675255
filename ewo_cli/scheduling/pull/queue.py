"""The tasks that must be retimed, in a binary heap by rank."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull.facts import Item, Line
from ewo_cli.scheduling.pull.places import task_at
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.trail import changed
from ewo_cli.solvers.jit import inline, step


@step
def wake(state: State, number: int) -> None:
    if number == NONE or not state.tasks[number].is_booked or state.notes[number].is_queued:
        return
    control, rank = state.control[0], changed(state, number).rank
    place = control.queued
    control.queued, state.notes[number].is_queued = place + 1, True
    while place and state.queue[(place - 1) >> 1].rank > rank:
        state.queue[place] = state.queue[(place - 1) >> 1]
        place = (place - 1) >> 1
    state.queue[place].rank, state.queue[place].task = rank, number


@inline
def take_first(state: State) -> int:
    control, number = state.control[0], state.queue[0].task
    control.queued, state.notes[number].is_queued = control.queued - 1, False
    count, place = control.queued, 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and state.queue[child + 1].rank < state.queue[child].rank
        if state.queue[child].rank >= state.queue[count].rank:
            break
        state.queue[place] = state.queue[child]
        place = child
    state.queue[place] = state.queue[count]
    return number


@step
def wake_rivals(state: State, line: Line, rank: float, until: float) -> None:
    """Wakes the tasks of other lines that yield to work of this rank, and could want its resources before it ends."""
    for index in range(line.first_rival, line.first_rival + line.rivals):
        task = state.tasks[task_at(state, state.lists[index], rank)]
        while state.tasks[task.next].is_booked and (not task.is_booked or min(task.rank, task.end) < until):
            wake(state, task.next)
            task = state.tasks[task.next]


@step
def wake_takers(state: State, item: Item, rank: float) -> None:
    """Wakes the tasks behind this rank that take a material of an item, and may have to wait for a delivery."""
    for use in range(item.first_material, item.first_material + item.materials):
        material = state.materials[state.inputs[use].index]
        last = state.deliveries[material.first_delivery + material.deliveries - 1].time
        for taker in range(material.first_taker, material.first_taker + material.takers if last > 0 else 0):
            number = state.stocks[state.inputs[taker].index].first_task
            while number != NONE:
                task = state.tasks[number]
                if task.rank >= rank and task.start <= last:
                    wake(state, number)
                number = task.sibling
