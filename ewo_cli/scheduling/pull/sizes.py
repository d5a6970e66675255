"""How large a task is. A batch is the least that its line and its tank allow for what is drawn on it."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.facts import PRODUCT, SHARE, Item, Tank
from ewo_cli.scheduling.pull.links import disturb, draw_more, free_task, note_uses
from ewo_cli.scheduling.pull.materials import materials_allow
from ewo_cli.scheduling.pull.places import draw_on
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.times import note_times
from ewo_cli.scheduling.pull.trail import changed, changed_stock
from ewo_cli.solvers.jit import inline, step


@inline
def rounded_down(quantity: float, unit: float) -> float:
    return math.floor(quantity / unit + 1e-7) * unit if unit > 0 else quantity


@inline
def rounded_up(quantity: float, unit: float) -> float:
    return math.ceil(quantity / unit - 1e-7) * unit if unit > 0 else quantity


@inline
def in_units(item: Item, quantity: float) -> float:
    """Gives the whole units in a quantity, where a product is counted in those and has one."""
    return rounded_down(quantity, 1.0) if item.is_whole and quantity >= 1 - 1e-7 else quantity


@inline
def capped(item: Item, share: float) -> float:
    """Gives a share of the largest size, which is round unless it is all or half."""
    return share * item.largest if share in (0.5, 1.0) else rounded_up(share * item.largest, item.grain)


@inline
def least_in(tank: Tank, item: Item) -> float:
    """The whole demand of a product that is its own base may be one smaller batch, unless tanks must be full."""
    return min(tank.least, item.wanted) if item.is_private and tank.least < tank.capacity else tank.least


@step
def size_within(item: Item, least: float, most: float, unit: float, need: float) -> float:
    """Gives the size between two limits of the first task for a need, or 0 if there is none."""
    least, most = rounded_up(least, unit), rounded_down(most, unit)
    if most < least * (1 - SHARE) or most <= 0:
        return 0.0
    count, size = math.ceil(need / most - 1e-7), need
    if count > 1:
        # The last of several must not be left below the least size.
        size = most if need - (count - 1) * most >= least * (1 - SHARE) else need / count
        size = in_units(item, size) if unit == 0 else size
    return max(least, min(most, rounded_up(size, unit)))


@step
def private_size(state: State, item: Item, least: float, most: float, unit: float, need: float) -> float:
    """Gives the largest size between two limits that leaves a rest which whole batches can make, or 0.

    Where they cannot make the need itself, any size will do.
    """
    slack, is_reachable, size = 1e-7 * need, False, 0.0
    for index in range(item.first_total, item.first_total + item.totals):
        total = state.totals[index]
        if total.least > need + slack:
            break
        top, is_reachable = rounded_down(min(most, need - total.least), unit), total.most >= need - slack
        if size == 0 and top >= max(least, need - total.most, 2 * slack) - slack:
            size = max(top, least)
    return size if is_reachable else size_within(item, least, most, unit, need)


@step
def size_for_uses(state: State, batch: Task) -> float:
    if not batch.is_booked or (batch.is_pinned and batch.left >= 0):
        return batch.quantity
    if batch.first_use == NONE:
        return 0.0
    mode, least = state.modes[batch.mode], 0.0
    if batch.tank != NONE:
        least = least_in(state.tanks[batch.tank], state.items[batch.item])
    return rounded_up(max(batch.quantity - batch.left, mode.least, least), mode.step)


@step
def room_in(state: State, batch: Task) -> float:
    """Gives how much a booked task can grow."""
    mode, item = state.modes[batch.mode], state.items[batch.item]
    most = min(
        batch.quantity if batch.is_frozen else mode.most,
        FAR * FAR if batch.tank == NONE else state.tanks[batch.tank].capacity,
    )
    if item.materials and most > batch.quantity:
        most = min(most, batch.quantity + materials_allow(state, item, batch.start))
    return max(0.0, rounded_down(most, mode.step) - batch.quantity)


@step
def drawn_of(state: State, task: Task, base: int) -> float:
    drawn, number = 0.0, task.first_draw
    while number != NONE:
        draw = state.draws[number]
        drawn, number = drawn + draw.quantity * (state.tasks[draw.source].item == base), draw.next_draw
    return drawn


@step
def set_quantity(state: State, number: int, quantity: float) -> None:
    """A task that grows is noted as needy. Its end is an estimate until it is settled."""
    task, control = changed(state, number), state.control[0]
    more, item = quantity - task.quantity, state.items[task.item]
    changed_stock(state, task.item).made += more
    longer = max(quantity, task.reserved) - max(task.quantity, task.reserved)
    task.quantity = quantity
    if task.line != NONE:
        disturb(state, number)
        task.end = max(task.start, task.end + longer * state.modes[task.mode].pace)
        note_times(state, task)
    if item.storage != PRODUCT:
        note_uses(state, number)
    if more > 0 and control.needy < len(state.needy):
        state.needy[control.needy], control.needy = number, control.needy + 1


@step
def resize(state: State, number: int, quantity: float) -> None:
    """A task that shrinks gives back what it no longer draws, and so do its batches. One of no size goes."""
    if abs(quantity - state.tasks[number].quantity) <= SHARE * quantity and quantity > 0:
        return
    set_quantity(state, number, quantity)
    state.scratch[0], count = number, 1
    while count:
        count -= 1
        number = state.scratch[count]
        task = state.tasks[number]
        item = state.items[task.item]
        for use in range(item.first_base, item.first_base + item.bases if task.is_booked else 0):
            base, wanted = state.inputs[use].index, task.quantity * state.inputs[use].amount
            excess = drawn_of(state, task, base) - wanted
            while excess > SHARE * wanted:
                draw = state.draws[draw_on(state, task, base)]
                source, is_all = draw.source, excess >= draw.quantity * (1 - SHARE)
                draw_more(state, number, source, -draw.quantity if is_all else -excess)
                size, excess = size_for_uses(state, state.tasks[source]), drawn_of(state, task, base) - wanted
                if size < state.tasks[source].quantity * (1 - SHARE):
                    set_quantity(state, source, size)
                    state.scratch[count], count = source, count + 1
        if task.is_booked and task.quantity == 0:
            free_task(state, number)
