"""Where a batch waits: how long it can be drawn on, and which tank a new one gets."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.state import LINE, NO_NEEDS, SHARE, TANK, Item, Line, Mode, Node, Slot, State, Tank, Task
from ewo_cli.solvers.jit import inline, step

# In the choice of a tank, beside an hour's delay: an hour for which it has stood empty; its unused share and scarcity.
_IDLE_WEIGHT, _ROOM_WEIGHT = 1e-5, 1e-2


@inline
def aged(state: State, item: Item, end: float) -> float:
    """Gives the time from which a batch that ends then can be drawn on."""
    if item.spans == 0 or item.ageing == 0:
        return end + item.ageing
    return end_at(state.closed, item, open_by(state.closed, item, end) + item.ageing)


@inline
def change_at(line: Line, before: int, after: int) -> int:
    """Gives the place of a changeover in `changes`, whose first takes nothing."""
    return 0 if line.first_change == NONE or before == NONE else line.first_change + before * line.columns + after


@inline
def line_position(state: State, line: Line, time: float) -> int:
    """Gives the place in a line's sequence of its first task that starts later."""
    low, high = 1, line.count
    while low < high:
        middle = (low + high) // 2
        if state.tasks[state.sequences[line.first + middle]].start > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def tank_position(state: State, tank: Tank, time: float) -> int:
    """Gives the place among a tank's batches of the first that enters it later."""
    low, high = 0, tank.count
    while low < high:
        middle = (low + high) // 2
        if state.tasks[state.holds[tank.first + middle]].fills > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def free_before(state: State, line: Line, column: int, following: Task) -> float:
    """Gives the time by which a line must be rid of this column's item, for the task that follows; -1 if none does."""
    change = state.changes[change_at(line, column, following.column)]
    if change.hours >= FAR or (change.clean and following.clean_start < 0):
        return -1.0
    latest = following.start
    if change.hours > 0:
        opened = open_by(state.closed, line, latest) - change.hours
        latest = end_at(state.closed, line, opened) if opened >= 0 else -1.0
    return latest if following.clean_start < 0 else min(latest, following.clean_start)


@step
def stays_until(state: State, batch: Task) -> float:
    """Gives the time until which a batch can stay where it is."""
    storage = state.items[batch.item].storage
    if storage == TANK:
        tank = state.tanks[batch.tank]
        position = tank_position(state, tank, batch.fills)
        closes = state.closed[next_span(state.closed, tank, max(batch.fills, state.control[0].now) + TINY)].start
        if position < tank.count:
            return min(closes, state.tasks[state.holds[tank.first + position]].fills - tank.clean_hours)
        return closes
    if storage == LINE:
        line = state.lines[batch.line]
        position = line_position(state, line, batch.start)
        if position < line.count:
            following = state.tasks[state.sequences[line.first + position]]
            if following.change_needs != NO_NEEDS:
                return min(following.change_start, free_before(state, line, batch.column, following))
            return free_before(state, line, batch.column, following)
    return FAR


@inline
def sure_waste(batch: Task, left: float) -> float:
    """Gives the part of so large a rest of a batch that would be made even if nothing drew it."""
    drawn = batch.quantity - left
    size = max(batch.least, drawn)
    return max(0.0, (math.ceil(size / batch.step - 1e-7) * batch.step if batch.step > 0 else size) - drawn)


@step
def _loss(state: State, batch: Task) -> float:
    """Gives the hours that it is worth to leave a batch in its tank for later jobs."""
    item = state.items[batch.item]
    if batch.left <= SHARE * batch.quantity:
        return 0.0
    if item.is_private:
        return FAR / 2
    usable = max(0.0, min(batch.left, item.wanted - item.drawn))
    waste = min(usable, sure_waste(batch, batch.left))
    # What is thrown away is missed until its replacement has aged.
    missing = item.ageing * waste / batch.quantity
    return usable * item.remake_hours + missing + waste * item.waste_cost / state.control[0].hour_value


@inline
def tank_suits(state: State, index: int, line: int, drawer: int) -> bool:
    return state.fillers[index, line] and (drawer == NONE or state.drawers[index, drawer])


@inline
def held_by(tank: Tank, mode: Mode, quantity: float) -> float:
    """Gives the largest size up to this one that fits the tank."""
    if quantity <= tank.capacity * (1 + SHARE):
        return quantity
    return math.floor(tank.capacity / mode.step + 1e-7) * mode.step if mode.step > 0 else tank.capacity


@step
def choose_tank(state: State, node: Node, mode: Mode, fills: float, stay: float, slot: Slot) -> float:
    """Leaves in the slot the best tank for a batch that stays for so long. Gives the time from which it is free.

    The tank may be too small for the part of the batch that is meant for later lots.
    """
    item, best, best_time = state.items[node.item], FAR, FAR
    needed = slot.quantity if state.lines[mode.line].min_run > 0 else max(node.first_need, mode.least)
    for choice in range(item.first_tank, item.first_tank + item.tanks):
        index = state.choices[choice]
        tank = state.tanks[index]
        least = min(tank.least, item.wanted) if item.is_private and tank.least < tank.capacity else tank.least
        size = held_by(tank, mode, slot.quantity)
        if size < max(least, needed) * (1 - SHARE) or not tank_suits(state, index, mode.line, node.drawer):
            continue
        left_out = (slot.quantity - size) * item.remake_hours + (size < slot.quantity) * state.control[0].typical_hours
        time, position = fills, tank_position(state, tank, fills)
        while time - fills < best and time < state.control[0].reach:
            loss, empty_since, spoils = 0.0, 0.0, FAR
            if position:
                before = state.tasks[state.holds[tank.first + position - 1]]
                empty_since, spoils = before.emptied + tank.clean_hours, before.expires + tank.clean_hours
                time = max(time, empty_since)
                loss = _loss(state, before) if time < spoils - TINY else 0.0
            until = max(node.until, time + stay)
            stop = state.closed[next_span(state.closed, tank, time + TINY)]
            is_last = position == tank.count
            if not is_last and until + tank.clean_hours > state.tasks[state.holds[tank.first + position]].fills + TINY:
                position += 1
            elif stop.start < until - TINY:
                time = stop.end
            else:
                score = time - fills + loss + left_out + _IDLE_WEIGHT * (time - empty_since)
                score += _ROOM_WEIGHT * (1 - size / tank.capacity + tank.scarcity)
                if score < best:
                    best, best_time, slot.tank, slot.tank_position = score, time, index, position
                if loss == 0 or (is_last and spoils >= FAR):
                    break
                if is_last or spoils < state.tasks[state.holds[tank.first + position]].fills:
                    time = spoils
                else:
                    position += 1
    return best_time
