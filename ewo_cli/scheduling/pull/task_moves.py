"""The moves that keep every pack: other batches, other lines and tanks, other ranks, and cleanings."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.pull.facts import PRODUCT
from ewo_cli.scheduling.pull.links import disturb, draw_more, leave_tank, unlink
from ewo_cli.scheduling.pull.lots import follow_supplies, wish_again
from ewo_cli.scheduling.pull.picks import any_task, between, run_end
from ewo_cli.scheduling.pull.places import rank_at, task_at
from ewo_cli.scheduling.pull.requests import new_request
from ewo_cli.scheduling.pull.sizes import resize, size_for_uses
from ewo_cli.scheduling.pull.slots import book, choose_slot
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.supply import supply_needy
from ewo_cli.scheduling.pull.trail import changed
from ewo_cli.solvers.jit import inline, step

_MOST_TOGETHER = 4  # So many batches or tasks are taken out together.


@step
def supply_again(state: State) -> bool:
    control = state.control[0]
    control.requests, control.delay = 0, 0.0
    request = new_request(state, NONE, NONE, 0.0)
    return supply_needy(state, request) and (follow_supplies(state, request) or control.delay == 0)


@inline
def _near_batch(state: State, number: int) -> int:
    """Draws another batch of the same base, given or booked, which is near in time."""
    batch, found, total = state.tasks[number], NONE, 0.0
    each = state.stocks[batch.item].first_task
    while each != NONE:
        if each != number and state.tasks[each].first_use != NONE:
            weight = 1 / (abs(state.tasks[each].emptied - batch.emptied) + state.control[0].typical_hours) ** 2
            total += weight
            found = each if uniform(state.control[0]) * total < weight else found
        each = state.tasks[each].sibling
    return found


@step
def resupply(state: State) -> bool:
    """Takes some of the draws off a few batches of a base, and has their tasks look for batches again."""
    control, number = state.control[0], any_task(state)
    if number == NONE:
        return False
    task = state.tasks[number]
    if task.first_draw != NONE and (task.first_use == NONE or uniform(control) < 0.5):
        draw = state.draws[task.first_draw]
        number = (state.draws[draw.next_draw] if draw.next_draw != NONE and uniform(control) < 0.5 else draw).source
    base, share, dropped = state.tasks[number].item, 1.0 if uniform(control) < 0.7 else 0.5, 0.0
    control.lot, control.needy, control.grows = control.lot + 1, 0, True
    control.shunned = number if uniform(control) < 0.3 else NONE
    for _ in range(1 + below(control, _MOST_TOGETHER)):
        if number == NONE:
            break
        following, use = _near_batch(state, number), state.tasks[number].first_use
        while use != NONE and control.needy + 2 < len(state.needy):
            drawer, quantity, use = state.draws[use].task, state.draws[use].quantity, state.draws[use].next_use
            if uniform(control) < share and not state.tasks[drawer].is_frozen:
                draw_more(state, drawer, number, -quantity)
                place, control.needy, dropped = control.needy, control.needy + 1, dropped + quantity
                while place and state.tasks[state.needy[place - 1]].start > state.tasks[drawer].start:
                    state.needy[place], place = state.needy[place - 1], place - 1
                state.needy[place], state.notes[drawer].outlook = drawer, 0.0
        if state.items[base].storage != PRODUCT and state.tasks[number].is_booked:
            resize(state, number, size_for_uses(state, state.tasks[number]))
        number = following
    state.pending[base] = dropped * uniform(control)
    is_supplied = dropped > 0 and supply_again(state)
    state.pending[base] = 0.0
    return is_supplied


@step
def reslot(state: State) -> bool:
    """Takes a few tasks that compete for lines or tanks out together, and finds each a slot again."""
    control, number = state.control[0], any_task(state)
    if number == NONE:
        return False
    first, item = state.tasks[number], state.items[state.tasks[number].item]
    control.marked, control.needy, control.lot, control.grows = 0, 0, control.lot + 1, True
    style = state.style[0]
    style.noise, style.cap = control.typical_hours * between(state, 0.1, 3.0), 1.0
    style.seed = below(control, 1_000_000)
    for _ in range(1 + below(control, _MOST_TOGETHER)):
        task = state.tasks[number]
        if task.is_booked and task.line != NONE and not (task.is_pinned or state.items[task.item].is_kept):
            unlink(state, number)
            leave_tank(state, number)
            state.marked[control.marked], control.marked = number, control.marked + 1
        line = state.modes[item.first_mode + below(control, item.modes)].line
        number = task_at(state, line, first.start + control.typical_hours * (4 * uniform(control) - 1.5))
    for index in range(control.marked):
        number = state.marked[index]
        task, wish = state.tasks[number], wish_again(state, number)
        if not task.is_booked:
            continue
        if state.items[task.item].storage == PRODUCT:
            wish.earliest = max(wish.earliest, task.start - 2 * control.typical_hours)
        elif not state.items[task.item].is_private:
            wish.least = wish.need = wish.outlook = task.quantity - task.left
            wish.most = task.quantity if state.items[task.item].materials else FAR * FAR
        if not choose_slot(state):
            return False
        changed(state, number).not_before = 0.0
        book(state, number)
    return control.marked > 0 and supply_again(state)


@step
def hasten(state: State) -> bool:
    """Gives a task, or the rest of its run, its crews and materials before work that now starts sooner."""
    control, number = state.control[0], any_task(state)
    if number == NONE:
        return False
    if uniform(control) < 0.6:
        number = run_end(state, number, False, False)
    task, last = state.tasks[number], run_end(state, number, True, False) if uniform(control) < 0.7 else number
    previous, hours = state.tasks[task.previous], control.typical_hours * between(state, 0.3, 30.0)
    if not (state.lines[task.line].rivals or state.items[task.item].materials):
        return False
    rank = max(previous.rank, rank_at(task.start - hours, task.line))
    while True:
        task = changed(state, number)
        task.rank, task.setup_rank = rank, min(task.setup_rank, rank)
        disturb(state, number)
        if number == last:
            return True
        number = task.next


@step
def toggle_cleaning(state: State) -> bool:
    number = any_task(state)
    if number == NONE or state.lines[state.tasks[number].line].clean_every >= FAR:
        return False
    task = changed(state, number)
    task.cleans = not task.cleans
    disturb(state, number)
    return True


@step
def release(state: State, first: int, last: int, from_earlier: bool) -> None:
    """Lets a stretch of the tasks, in the order of time, start as soon as they can."""
    for index in range(first, last):
        number = state.order[index]
        if state.tasks[number].is_booked:
            disturb(state, number)
            state.tasks[number].not_before *= state.tasks[number].is_pinned or not from_earlier
