"""The edits of a schedule. Each wakes the tasks whose times it may change."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.facts import LINE, NO_NEEDS, PRODUCT
from ewo_cli.scheduling.pull.queue import wake, wake_rivals, wake_takers
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.scheduling.pull.times import note_emptied
from ewo_cli.scheduling.pull.trail import changed, changed_draw, changed_stock
from ewo_cli.solvers.jit import inline, step


@inline
def has_room(state: State) -> bool:
    """Says whether there are records for one more task and one more draw."""
    ledger = state.ledgers[NOW]
    has_task = ledger.free_task != NONE or ledger.used_tasks < len(state.tasks)
    return has_task and (ledger.free_draw != NONE or ledger.used_draws < len(state.draws))


@step
def new_task(state: State, item: int) -> int:
    """Gives a task without a quantity, a line or a tank."""
    ledger, stock = state.ledgers[NOW], changed_stock(state, item)
    number = ledger.used_tasks if ledger.free_task == NONE else ledger.free_task
    task = changed(state, number)
    ledger.used_tasks += ledger.free_task == NONE
    ledger.free_task = NONE if ledger.free_task == NONE else task.sibling
    task.is_booked, task.is_pinned, task.is_frozen, task.cleans = True, False, False, False
    task.item, task.sibling, stock.first_task = item, stock.first_task, number
    task.line = task.tank = task.tank_next = task.first_draw = task.first_use = NONE
    task.quantity = task.left = task.not_before = task.ends_after = task.start = task.end = task.latest = 0.0
    task.reserved = task.delivered = task.overdue = task.late_cost = task.pause_start = task.pause_end = 0.0
    task.change_needs, task.clean_start, task.rank, task.needed_by = NO_NEEDS, -1.0, FAR, FAR
    note = state.notes[number]
    note.lot, note.marked, note.outlook = state.control[0].lot, NONE, 0.0
    state.control[0].work += 4
    return number


@step
def disturb(state: State, number: int) -> None:
    """Wakes a task whose place, size or rank changes, and those that compete with it."""
    task = changed(state, number)
    task.is_unsettled, task.ends_after = True, 0.0
    state.control[0].edited = max(state.control[0].edited, task.rank, task.end)
    wake(state, number)
    if task.line != NONE and state.lines[task.line].rivals:
        wake_rivals(state, state.lines[task.line], task.setup_rank, task.end)
    if state.items[task.item].materials:
        wake_takers(state, state.items[task.item], task.rank)


@step
def _note_neighbours(state: State, task: Task) -> None:
    """Their changeovers and runs must be priced again, as must its own."""
    for number in (task.previous, task.number, task.next):
        if state.tasks[number].is_booked:
            changed_stock(state, state.tasks[number].item)
    wake(state, task.next)


@step
def link(state: State, number: int, mode: int, before: int, rank: float, setup_rank: float) -> None:
    """Puts a task on a line. Its ranks are kept between those of its neighbours."""
    task, previous = changed(state, number), changed(state, before)
    following = changed(state, previous.next)
    task.mode, task.line, task.column = mode, state.modes[mode].line, state.modes[mode].column
    low, high = previous.rank, following.rank if following.is_booked else FAR
    task.rank = max(low, min(rank, high))
    task.setup_rank = max(low, min(setup_rank, task.rank))
    if following.is_booked:
        following.setup_rank = max(following.setup_rank, task.rank)
    task.previous, task.next = before, previous.next
    previous.next = following.previous = number
    _note_neighbours(state, task)
    disturb(state, number)


@step
def unlink(state: State, number: int) -> None:
    disturb(state, number)
    task = state.tasks[number]
    previous, following, draw = changed(state, task.previous), changed(state, task.next), task.first_draw
    previous.next, following.previous, state.cursors[task.line] = task.next, task.previous, task.previous
    _note_neighbours(state, task)
    task.line = NONE
    if previous.item == task.item and state.items[task.item].storage == PRODUCT:
        _let_go(state, task.previous)
    while draw != NONE:
        _let_go(state, state.draws[draw].source)
        draw = state.draws[draw].next_draw


@step
def _let_go(state: State, number: int) -> None:
    if state.tasks[number].ends_after > 0:
        changed(state, number).ends_after = 0.0
        wake(state, number)


@step
def enter_tank(state: State, number: int, tank: int, before: int) -> None:
    task, previous = changed(state, number), changed(state, before)
    task.tank, task.tank_previous, task.tank_next = tank, before, previous.tank_next
    previous.tank_next = changed(state, task.tank_next).tank_previous = number
    wake(state, task.tank_next)


@step
def leave_tank(state: State, number: int) -> None:
    task = changed(state, number)
    if task.tank != NONE:
        changed(state, task.tank_previous).tank_next = task.tank_next
        changed(state, task.tank_next).tank_previous = task.tank_previous
        state.cursors[len(state.lines) + task.tank] = task.tank_previous
        wake(state, task.tank_next)
        task.tank = task.tank_next = NONE


@step
def free_task(state: State, number: int) -> None:
    """It has no quantity, draws or uses left."""
    if state.tasks[number].line != NONE:
        unlink(state, number)
    leave_tank(state, number)
    task, ledger = changed(state, number), state.ledgers[NOW]
    stock = changed_stock(state, task.item)
    other = stock.first_task
    if other == number:
        stock.first_task = task.sibling
    else:
        while state.tasks[other].sibling != number:
            other = state.tasks[other].sibling
        changed(state, other).sibling = task.sibling
    task.is_booked, task.sibling, ledger.free_task = False, ledger.free_task, number


@step
def note_uses(state: State, number: int) -> None:
    """Works out what is left in a batch, and when it is emptied."""
    batch = changed(state, number)
    changed_stock(state, batch.item)
    batch.left, use = batch.quantity if batch.is_booked else batch.given_left, batch.first_use
    while use != NONE:
        batch.left, use = batch.left - state.draws[use].quantity, state.draws[use].next_use
    is_in_line = state.items[batch.item].storage == LINE
    if batch.tank != NONE or is_in_line:
        was = batch.emptied
        note_emptied(state, batch)
        if batch.emptied != was:
            wake(state, batch.next if is_in_line else batch.tank_next)


@step
def _detach(state: State, task: Task, source: Task, number: int) -> None:
    draw, other = state.draws[number], task.first_draw
    if other == number:
        task.first_draw = draw.next_draw
    else:
        while state.draws[other].next_draw != number:
            other = state.draws[other].next_draw
        changed_draw(state, other).next_draw = draw.next_draw
    other = source.first_use
    if other == number:
        source.first_use = draw.next_use
    else:
        while state.draws[other].next_use != number:
            other = state.draws[other].next_use
        changed_draw(state, other).next_use = draw.next_use
    draw.next_draw, state.ledgers[NOW].free_draw = state.ledgers[NOW].free_draw, number


@step
def draw_more(state: State, drawer: int, batch: int, quantity: float) -> None:
    """Adds to what a task draws on a batch. The quantity may be negative, and a draw of nothing goes."""
    task, source, ledger = changed(state, drawer), changed(state, batch), state.ledgers[NOW]
    number = task.first_draw
    while number != NONE and state.draws[number].source != batch:
        number = state.draws[number].next_draw
    if number == NONE:
        number = ledger.used_draws if ledger.free_draw == NONE else ledger.free_draw
        draw = changed_draw(state, number)
        ledger.used_draws += ledger.free_draw == NONE
        ledger.free_draw = NONE if ledger.free_draw == NONE else draw.next_draw
        draw.task, draw.source, draw.quantity = drawer, batch, 0.0
        draw.next_draw, draw.next_use = task.first_draw, source.first_use
        task.first_draw = source.first_use = number
    draw = changed_draw(state, number)
    draw.quantity += quantity
    if draw.quantity <= 0:
        _detach(state, task, source, number)
        _let_go(state, batch)
    wake(state, drawer)
    note_uses(state, batch)
