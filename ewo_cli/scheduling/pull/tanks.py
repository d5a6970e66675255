"""The size of a new task, and the tank that it fills."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import next_span
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import hashed
from ewo_cli.scheduling.pull.facts import SHARE, Mode
from ewo_cli.scheduling.pull.move_records import Slot, Wish
from ewo_cli.scheduling.pull.places import batch_at, float_of, is_drawn_before
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.sizes import capped, least_in, private_size, size_within
from ewo_cli.scheduling.pull.state import CANDIDATE, ROOM, State
from ewo_cli.scheduling.pull.times import aged, hours_of
from ewo_cli.solvers.jit import inline, step

# In the choice of a tank, beside an hour's delay: an hour for which it has stood empty; its unused share and scarcity.
_IDLE_WEIGHT, _ROOM_WEIGHT = 1e-5, 1e-2
_ROOMY_WEIGHT = 0.1  # Where the line is busy just in time, such an hour speaks for the tank instead.


@inline
def aimed_end(wish: Wish) -> float:
    return wish.earliest if wish.ends_by >= FAR else wish.ends_by


@inline
def held_until(state: State, wish: Wish, end: float) -> float:
    """Gives the time at which a batch that ends then would be emptied."""
    return max(wish.until, (aged(state, state.items[wish.item], end) if wish.ages else end) + wish.draw_hours)


@step
def plan_size(state: State, wish: Wish, mode: Mode, least: float, most: float, slot: Slot) -> float:
    """Leaves a task's size between two limits in the slot. Gives the hours that speak against it, or FAR."""
    item, style = state.items[wish.item], state.style[0]
    most = min(most, wish.most, max(capped(item, style.cap), least, mode.step, wish.least))
    if item.is_private and wish.task == NONE:
        slot.quantity = slot.planned = private_size(state, item, least, most, mode.step, wish.need)
    else:
        slot.quantity = slot.planned = size_within(item, least, most, mode.step, wish.need)
    if (
        slot.quantity <= 0
        or slot.quantity < wish.least * (1 - SHARE)
        or (wish.is_exact and slot.quantity > wish.need * (1 + 1e-7))
    ):
        return FAR
    if wish.outlook > wish.need and item.product == NONE and not item.is_private:
        slot.planned = max(slot.planned, size_within(item, least, most, mode.step, wish.outlook))
    wanted = max(slot.planned, min(wish.outlook, item.largest))
    tasks, waste = wanted / slot.planned, max(0.0, slot.planned - wish.outlook)
    score = state.tuning[0].work_weight * (mode.fixed * tasks + mode.pace * wanted)
    score += mode.pace * (wanted - slot.planned) * (wish.ends_by >= FAR)
    return score + style.thrift * (item.overhead * (tasks - 1) + waste * item.waste_cost / state.control[0].hour_value)


@inline
def _loss(state: State, batch: Task, time: float) -> float:
    """Gives the hours that it is worth to leave what is in a tank for the requests that are yet to be placed."""
    if batch.left <= SHARE * batch.quantity or batch.expires <= time:
        return 0.0
    item, control = state.items[batch.item], state.control[0]
    if item.is_private:
        return control.horizon
    usable = min(batch.left, max(0.0, state.pending[batch.item]))
    return usable / batch.quantity * (item.overhead + item.ageing) + usable * item.waste_cost / control.hour_value


@inline
def _suits(state: State, wish: Wish, tank: int, line: int) -> bool:
    if not state.fillers[tank, line] or (
        wish.drawer != NONE and not state.drawers[tank, state.tasks[wish.drawer].line]
    ):
        return False
    use = NONE if wish.task == NONE else state.tasks[wish.task].first_use
    while use != NONE:
        if not state.drawers[tank, state.modes[state.tasks[state.draws[use].task].mode].line]:
            return False
        use = state.draws[use].next_use
    return True


@step
def choose_tank(state: State, wish: Wish, mode: Mode, earliest: float, is_roomy: bool) -> None:
    """Leaves the best tank for a mode in the room. Its score leaves out the delays, which that of the line adds."""
    item, style, room, size = state.items[wish.item], state.style[0], state.slots[ROOM], state.slots[CANDIDATE]
    best, room.score, capacity, least, size_score = FAR, FAR, 0.0, 0.0, FAR
    idle_weight = -_ROOMY_WEIGHT if is_roomy else _IDLE_WEIGHT
    for choice in range(item.first_tank, item.first_tank + item.tanks):
        index = state.lists[choice]
        tank = state.tanks[index]
        if not _suits(state, wish, index, mode.line):
            continue
        if tank.capacity != capacity or tank.least != least:
            capacity, least, smallest = tank.capacity, tank.least, max(mode.least, least_in(tank, item))
            size_score = plan_size(state, wish, mode, smallest, min(mode.most, capacity), size)
        own = size_score + style.noise * hashed(style.seed, wish.item, -1 - index)
        own += _ROOM_WEIGHT * (1 - size.planned / capacity + tank.scarcity)
        if own >= best + FAR * is_roomy or size_score >= FAR:
            continue
        state.control[0].work += 1
        flowing = mode.pace * size.planned
        aim = max(earliest, aimed_end(wish) - hours_of(mode, size.planned)) + mode.fixed
        number = batch_at(state, index, aim)
        if number != tank.head and state.tasks[number].fills + float_of(state.tasks[number]) > aim:
            number = state.tasks[number].tank_previous
        while True:
            before = state.tasks[number]
            following, opens = state.tasks[before.tank_next], before.emptied + tank.clean_hours
            span = next_span(state.closed, tank, max(aim, opens) + TINY)
            while state.closed[span].start < held_until(state, wish, max(aim, opens) + flowing) - TINY < FAR:
                opens, span = state.closed[span].end, span + 1
            opens = max(opens, state.closed[span - 1].end) if span > tank.first_span else opens
            fills, closes = max(aim, opens), state.closed[span].start
            if own + fills - aim >= best + _ROOMY_WEIGHT * is_roomy * min(item.max_hold, state.control[0].horizon):
                break
            if following.is_booked:
                closes = min(closes, following.fills + float_of(following) - tank.clean_hours)
            idle = idle_weight * min(fills - opens, state.control[0].horizon, item.max_hold)
            score = own + _loss(state, before, fills) + idle
            delays = fills - aim + style.push * max(0.0, held_until(state, wish, fills + flowing) - closes)
            is_locked = delays > fills - aim and following.is_booked and wish.drawer != NONE
            if score + delays < best and not (
                is_locked and is_drawn_before(state, following, state.tasks[wish.drawer])
            ):
                best, room.score, room.tank, room.tank_previous = score + delays, score - idle, index, number
                room.tank_opens, room.tank_closes = opens - mode.fixed, closes
                room.quantity, room.planned = size.quantity, size.planned
            if not following.is_booked:
                break
            number = before.tank_next
