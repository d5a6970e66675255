"""Looking things up in a schedule."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.facts import LINE, PRODUCT, Change, Item, Line
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.solvers.jit import inline, step

_TIE = 1e-9  # Ranks on two lines are never equal.


@inline
def change_between(state: State, line: Line, before: int, after: int) -> Change:
    """Gives the changeover between two columns. The first of all takes nothing, and stands where either is NONE."""
    is_none = line.first_change == NONE or before == NONE or after == NONE
    return state.changes[0 if is_none else line.first_change + before * line.columns + after]


@inline
def column_of(task: Task) -> int:
    """Gives the column of a task that follows another. The ring's head stands for the end, where there is none."""
    return task.column if task.is_booked else NONE


@inline
def keeps_runs(state: State, line: Line, item: Item) -> bool:
    """Says whether a line's tasks of an item must stay together."""
    return line.min_run > 0 or is_campaign(state, item)


@inline
def is_campaign(state: State, item: Item) -> bool:
    return state.control[0].single_campaign and item.storage == PRODUCT and not item.is_kept


@inline
def rank_at(time: float, line: int) -> float:
    return time + _TIE * line


@step
def task_at(state: State, line: int, rank: float) -> int:
    """Gives a line's last task of at most this rank, or its head."""
    head, number = state.lines[line].head, state.cursors[line]
    if not state.tasks[number].is_booked or state.tasks[number].line != line:
        number = head
    while number != head and state.tasks[number].rank > rank:
        number = state.tasks[number].previous
    while state.tasks[number].next != head and state.tasks[state.tasks[number].next].rank <= rank:
        number = state.tasks[number].next
    state.cursors[line] = number
    return number


@step
def batch_at(state: State, tank: int, time: float) -> int:
    """Gives the last batch that has entered a tank by then, or its head."""
    head, number = state.tanks[tank].head, state.cursors[len(state.lines) + tank]
    if not state.tasks[number].is_booked or state.tasks[number].tank != tank:
        number = head
    while number != head and state.tasks[number].fills > time:
        number = state.tasks[number].tank_previous
    while state.tasks[number].tank_next != head and state.tasks[state.tasks[number].tank_next].fills <= time:
        number = state.tasks[number].tank_next
    state.cursors[len(state.lines) + tank] = number
    return number


@inline
def usable_from(source: Task, item: Item) -> float:
    """Gives the time from which a task of this item can draw on a batch. Closing stock need not have aged."""
    return source.end if item.is_kept else source.ready


@inline
def drawn_by(state: State, task: Task) -> float:
    return task.start if state.modes[task.mode].is_vessel else task.end


@inline
def float_of(task: Task) -> float:
    """Gives the hours by which a task can be delayed at little cost."""
    return max(0.0, task.latest - task.start) if task.is_booked and not task.is_pinned else 0.0


@step
def wanted_from(state: State, batch: Task) -> float:
    """Gives the time by which a batch should have left its tank or its line to the next; FAR if none comes."""
    if batch.tank != NONE and batch.tank_next != NONE:
        following = state.tasks[batch.tank_next]
        if following.is_booked:
            return following.fills + float_of(following) - state.tanks[batch.tank].clean_hours
    elif state.items[batch.item].storage == LINE and batch.next != NONE:
        following = state.tasks[batch.next]
        if following.is_booked:
            change = change_between(state, state.lines[batch.line], batch.column, following.column)
            return following.start + float_of(following) - change.hours
    return FAR


@step
def is_drawn_before(state: State, batch: Task, task: Task) -> bool:
    """Says whether a batch is drawn on in front of a task on its line, so that it cannot wait for that task."""
    use = batch.first_use
    while use != NONE:
        user, use = state.tasks[state.draws[use].task], state.draws[use].next_use
        if user.line == task.line and user.rank <= task.rank and user.number != task.next:
            return True
    return False


@step
def pack_of(state: State, number: int) -> int:
    """Gives a pack that a task goes into, or NONE. A pack gives itself."""
    while number != NONE and state.items[state.tasks[number].item].storage != PRODUCT:
        use = state.tasks[number].first_use
        number = NONE if use == NONE else state.draws[use].task
    return number


@step
def draw_on(state: State, task: Task, base: int) -> int:
    """Gives a task's first draw on a base, or NONE."""
    number = task.first_draw
    while number != NONE and state.tasks[state.draws[number].source].item != base:
        number = state.draws[number].next_draw
    return number


@step
def leader_of(state: State, pack: int) -> int:
    """Gives the task of its product's leading item that goes into a pack. Where that is given, the pack leads."""
    number = pack
    while number != NONE and not state.items[state.tasks[number].item].leads:
        task = state.tasks[number]
        draw = draw_on(state, task, state.items[task.item].towards_leader)
        number = NONE if draw == NONE else state.draws[draw].source
    return number if number != NONE and state.tasks[number].is_booked else pack


@inline
def is_leader(state: State, number: int) -> bool:
    item = state.items[state.tasks[number].item]
    return item.leads or (item.storage == PRODUCT and leader_of(state, number) == number)


@step
def hours_from_earlier(state: State, item: Item, line: int, time: float) -> float:
    """Gives how far a time is from the nearest start of an earlier run of an item on a line; FAR if there is none."""
    hours = FAR
    for index in range(item.first_earlier_run, item.first_earlier_run + item.earlier_runs):
        if state.earlier_runs[index].line == line:
            hours = min(hours, abs(state.earlier_runs[index].start - time))
    return hours


@step
def amount_in(state: State, product: Item, part: int) -> float:
    """Gives how much of an item goes into one unit of a product."""
    for index in range(product.first_part, product.first_part + product.parts):
        if state.inputs[index].index == part:
            return state.inputs[index].amount
    return 0.0
