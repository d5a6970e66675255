"""Books an earlier schedule as it was, a lot at a time. What no longer fits is pushed, supplied anew, or left out."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.exchange import put
from ewo_cli.scheduling.pull.facts import PRODUCT, SHARE
from ewo_cli.scheduling.pull.links import draw_more, enter_tank, has_room, new_task
from ewo_cli.scheduling.pull.materials import materials_allow
from ewo_cli.scheduling.pull.move_records import Adopted
from ewo_cli.scheduling.pull.places import rank_at
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.sizes import in_units, resize, size_for_uses, size_within
from ewo_cli.scheduling.pull.state import LOT, State
from ewo_cli.scheduling.pull.supply import spare_of
from ewo_cli.scheduling.pull.task_moves import supply_again
from ewo_cli.scheduling.pull.trail import checkpoint, commit, roll_back
from ewo_cli.solvers.jit import inline, step


@inline
def _comes_after(task: Task, start: float) -> bool:
    """The earlier order holds, however far a task has been pushed."""
    return task.is_booked and (task.not_before if task.not_before > 0 else task.rank) > start + SHARE


@step
def _book(state: State, row: Adopted, has_draws: bool) -> bool:
    control, item, mode = state.control[0], state.items[row.item], state.modes[row.mode]
    most = min(row.quantity, materials_allow(state, item, control.reach))
    most = min(most, in_units(item, spare_of(state, row.item))) if item.storage == PRODUCT else most
    quantity = (
        row.quantity if most >= row.quantity * (1 - 1e-7) else size_within(item, mode.least, most, mode.step, most)
    )
    if quantity <= 1e-6 * row.quantity or not has_room(state) or (item.storage != PRODUCT and quantity < row.quantity):
        return False
    row.task, before = new_task(state, row.item), state.tasks[state.lines[mode.line].head].previous
    task = state.tasks[row.task]
    while _comes_after(state.tasks[before], row.start):
        before = state.tasks[before].previous
    resize(state, row.task, quantity)
    put(state, row.task, before, row.start)
    if row.tank != NONE:
        before = state.tasks[state.tanks[row.tank].head].tank_previous
        while state.tasks[before].is_booked and _comes_after(
            state.tasks[before], row.start + mode.fixed - state.modes[state.tasks[before].mode].fixed
        ):
            before = state.tasks[before].tank_previous
        enter_tank(state, row.task, row.tank, before)
    task.not_before, task.is_pinned, task.cleans = max(row.start, SHARE), row.is_pinned, row.cleans
    task.is_frozen = row.is_frozen
    task.setup_rank = max(state.tasks[task.previous].rank, min(task.rank, rank_at(row.setup, mode.line)))
    for index in range(row.first_source, row.first_source + row.sources * has_draws):
        source, amount = state.adopted_draws[index].index, state.adopted_draws[index].amount * quantity
        source = source if source < control.given else state.adopted[source - control.given].task
        if source != NONE and state.tasks[source].left >= amount * (1 - 1e-7) and has_room(state):
            draw_more(state, row.task, source, amount)
    return True


@step
def adopt(state: State) -> None:
    """A pack that would be delayed by more than the control's slack is left out, unless it is pinned."""
    control, first = state.control[0], 0
    for last in range(len(state.adopted)):
        row = state.adopted[last]
        if state.items[row.item].storage != PRODUCT and not row.is_pinned:
            continue
        for is_alone in range(2):
            checkpoint(state, LOT)
            control.needy, control.grows, is_booked = 0, not is_alone, True
            for index in range(last if is_alone else first, last + 1):
                is_booked = is_booked and _book(state, state.adopted[index], not is_alone)
            control.lot += 1
            is_booked = is_booked and supply_again(state) and push(state, FAR)
            if is_booked and (row.is_pinned or state.tasks[row.task].start <= row.start + control.slack):
                break
            roll_back(state, LOT)
            for index in range(first, last + 1):
                state.adopted[index].task = NONE
        commit(state)
        first = last + 1
    checkpoint(state, LOT)
    for index in range(len(state.adopted) - 1, -1, -1):
        row = state.adopted[index]
        if (
            row.task != NONE
            and state.tasks[row.task].is_booked
            and state.items[state.tasks[row.task].item].storage != PRODUCT
        ):
            resize(state, row.task, size_for_uses(state, state.tasks[row.task]))
    if not push(state, FAR):
        roll_back(state, LOT)
    commit(state)
