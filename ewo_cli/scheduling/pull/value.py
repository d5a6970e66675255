"""What a decoded schedule is worth, once its batches have shrunk to what is drawn or kept."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.decode import keepable
from ewo_cli.scheduling.pull.state import OVERRUN, PRODUCT, SHARE, Item, Line, State, Task, Value
from ewo_cli.scheduling.pull.storage import change_at, sure_waste
from ewo_cli.solvers.jit import inline, pasted, step


@step
def is_better(one: Value, other: Value) -> bool:
    for mine, theirs in (
        (one.fault, other.fault),
        (one.overrun, other.overrun),
        (one.objective, other.objective),
        (one.moved, other.moved),
        (one.makespan, other.makespan),
        (one.changeover_hours, other.changeover_hours),
    ):
        if abs(mine - theirs) > 1e-6 + SHARE * abs(mine):
            return mine < theirs
    return False


@pasted
def _add_line(state: State, line: Line, value: Value) -> None:
    """Adds its changeovers, and notes its runs."""
    previous = state.tasks[state.sequences[line.first]]
    hours, rank = line.run_hours, -1
    for position in range(1, line.count):
        task = state.tasks[state.sequences[line.first + position]]
        change = state.changes[change_at(line, previous.column, task.column)]
        value.changeover_hours += change.hours
        value.objective += change.cost
        if task.item != previous.item:
            hours = 0.0
        if task.item != previous.item or position == 1:
            state.items[task.item].runs += 1
        hours += state.modes[task.mode].fixed + state.modes[task.mode].pace * task.quantity
        is_last = position + 1 == line.count
        if hours < line.min_run - TINY and (
            is_last or state.tasks[state.sequences[line.first + position + 1]].item != task.item
        ):
            state.items[task.item].short_hours += line.min_run - hours + 0.1 * line.min_run
        job = state.jobs[task.job]
        if state.control[0].has_earlier and job.item == task.item and state.items[task.item].storage == PRODUCT:
            if task.item != previous.item:
                value.moved += job.earlier_line != task.line or job.earlier_rank <= rank
            rank = job.earlier_rank if job.earlier_line == task.line else rank
        previous = task


@pasted
def _keep(state: State, item: Item) -> None:
    """What would be waste counts as closing stock first."""
    number = item.last_task
    while number != NONE:
        batch = state.tasks[number]
        if batch.left > 0 and keepable(state, batch):
            batch.kept = min(item.to_keep, sure_waste(batch, batch.left))
            item.to_keep -= batch.kept
        number = batch.earlier


@inline
def _shrink(state: State, batch: Task, item: Item) -> float:
    """Sets a batch's final size, and returns to its sources what it then does not draw. Gives its waste."""
    spare = batch.left + batch.returned - batch.kept
    if item.to_keep > 0 and spare > 0 and keepable(state, batch):
        more = min(spare, item.to_keep)
        batch.kept, item.to_keep, spare = batch.kept + more, item.to_keep - more, spare - more
    if spare <= SHARE * batch.quantity or batch.mode == NONE:
        return spare
    step, final = state.modes[batch.mode].step, max(batch.least, batch.quantity - spare)
    batch.final = math.ceil(final / step - 1e-7) * step if step > 0 else final
    for index in range(batch.first_draw, batch.first_draw + batch.draws):
        draw = state.draws[index]
        draw.final = draw.quantity * batch.final / batch.quantity
        state.tasks[draw.source].returned += draw.quantity - draw.final
    return spare - (batch.quantity - batch.final)


@pasted
def _add_batches(state: State, value: Value) -> None:
    control = state.control[0]
    for number in range(control.tasks):
        task = state.tasks[number]
        task.returned, task.kept, task.final = 0.0, 0.0, task.quantity
    for number in range(control.draws):
        state.draws[number].final = state.draws[number].quantity
    for index in range(control.products, len(state.items)):
        if state.items[index].to_keep > 0:
            _keep(state, state.items[index])
    # A batch is booked before all that draw on it.
    for number in range(control.tasks - 1, -1, -1):
        task = state.tasks[number]
        if task.item == NONE:
            continue
        item = state.items[task.item]
        if task.mode != NONE:
            value.objective += state.lines[task.line].batch_cost
            value.overrun += max(0.0, task.end - control.horizon - TINY)
        if item.storage != PRODUCT:
            waste = _shrink(state, task, item)
            value.objective += item.waste_cost * waste
            value.fault += control.typical_hours * (item.is_private and waste > 1e-7 * task.quantity)


@pasted
def _lateness(state: State, item: Item) -> tuple[float, float]:
    """Gives the cost of a product's lateness, or under hard due times its hours, and the end of its last pack.

    Packs that overlap are counted one after the other, which can only overstate it.
    """
    count, number = 0, item.last_task
    while number != NONE:
        place = count
        while place and state.tasks[state.scratch[place - 1]].end < state.tasks[number].end:
            state.scratch[place] = state.scratch[place - 1]
            place -= 1
        state.scratch[place], count, number = number, count + 1, state.tasks[number].earlier
    finish = state.tasks[state.scratch[0]].end
    late, packed, filled, slack = 0.0, 0.0, 0.0, 1e-7 * item.most
    for index in range(item.first_order, item.first_order + item.orders):
        order = state.orders[index]
        through = item.made if item.done_with_surplus else min(order.through, item.made)
        if through <= filled + slack:
            break
        filled = order.through
        while count > 1 and packed + state.tasks[state.scratch[count - 1]].quantity < through - slack:
            packed, count = packed + state.tasks[state.scratch[count - 1]].quantity, count - 1
        pack = state.tasks[state.scratch[count - 1]]
        if pack.end > order.due + TINY and not (state.control[0].hard_due and pack.mode == NONE):
            line, share = state.lines[pack.line], min(1.0, (through - packed) / pack.quantity)
            first, last = open_by(state.closed, line, pack.fills), open_by(state.closed, line, pack.end)
            done = end_at(state.closed, line, first + share * (last - first))
            late += order.late_cost * (done - order.due) if done > order.due + TINY else 0.0
    return late, finish


@step
def evaluate(state: State, value: Value) -> None:
    control = state.control[0]
    value.fault = value.overrun = value.objective = value.moved = value.makespan = value.changeover_hours = 0.0
    for index in range(len(state.items)):
        item = state.items[index]
        item.runs, item.short_hours, item.to_keep, item.missed = item.past_runs, 0.0, item.closing_stock, 0.0
    for position in range(len(state.jobs)):
        value.fault += state.marks[position].fault
    for index in range(len(state.lines)):
        line = state.lines[index]
        if line.first_change != NONE or line.min_run > 0 or control.has_earlier:
            _add_line(state, line, value)
    _add_batches(state, value)
    finishes = 0.0
    for index in range(len(state.items)):
        item = state.items[index]
        short, wanted = item.to_keep, item.closing_stock
        value.fault += item.short_hours if item.runs > 1 else 0.0
        if item.storage == PRODUCT:
            short, wanted = item.wanted - item.made, item.wanted
            if item.last_task != NONE:
                late, finish = _lateness(state, item)
                item.missed = late
                value.makespan, finishes = max(value.makespan, finish), finishes + finish**4
                value.overrun += late if control.hard_due else 0.0
                value.objective += 0.0 if control.hard_due else late
        if short > 1e-7 * wanted and item.shortage_cost < 0:
            value.fault += control.typical_hours * (1 + short / wanted)
        elif short > 1e-7 * wanted:
            value.objective += item.shortage_cost * short
            item.missed += item.shortage_cost * short
    value.objective += control.makespan_cost * value.makespan + control.change_cost * value.moved
    value.cost = value.objective + control.fault_weight * (min(value.fault, FAR) + OVERRUN * value.overrun)
    value.cost += control.finish_weight * (finishes / control.products) ** 0.25
    value.cost += control.tie_weight * (value.changeover_hours + 10 * control.typical_hours * value.moved)
    control.work += control.tasks // 8
