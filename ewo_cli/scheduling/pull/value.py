"""What a schedule is worth. Only the items whose tasks have changed are priced again."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import PRODUCT, SHARE, Item
from ewo_cli.scheduling.pull.places import change_between, hours_from_earlier, is_campaign
from ewo_cli.scheduling.pull.schedule_records import Ledger, Stock, Task, Value
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.scheduling.pull.times import hours_of, wait_before
from ewo_cli.scheduling.pull.trail import changed_stock
from ewo_cli.solvers.jit import inline, step

OVERRUN = 0.1  # An hour beyond the horizon or a hard due time counts as so many hours of a broken rule.
_SURPLUS_WASTE = 0.3  # Packing more than the orders is this much as bad as throwing it away.
_SHORT_FAULT = 5.0  # Leaving out what must be made is so many times as bad as breaking another rule.
_BROKEN_PAIR = 0.4  # of a moved run, which gives two or three runs another in front of them
_PIN_SLACK = 1e-3
_MOVED_HOURS = 10.0  # As a tie, a moved run weighs so many typical tasks' hours.
_SLID_WEIGHT, _TASK_WEIGHT = 0.3, 0.3  # And so much an hour that a run slides, and a typical hour for each task.


@step
def is_better(one: Ledger, other: Ledger) -> bool:
    for mine, theirs in (
        (one.fault, other.fault),
        (one.overrun, other.overrun),
        (one.total, other.total),
        (one.moved, other.moved),
        (one.slid, other.slid),
        (one.makespan, other.makespan),
        (one.waste, other.waste),
        (one.changeover_hours, other.changeover_hours),
        (one.tasks, other.tasks),
    ):
        if abs(mine - theirs) > 1e-6 + SHARE * abs(mine):
            return mine < theirs
    return False


@inline
def _done_at(state: State, pack: Task, quantity: float) -> float:
    """Gives the time by which a pack has made so much."""
    line = state.lines[pack.line]
    first, last = open_by(state.closed, line, pack.fills), open_by(state.closed, line, pack.end)
    stops = open_by(state.closed, line, pack.pause_start)
    paused = open_by(state.closed, line, pack.pause_end) - stops
    worked = first + min(1.0, quantity / pack.quantity) * (last - first - paused)
    return end_at(state.closed, line, worked + paused * (worked > stops + TINY))


@step
def lateness(state: State, product: int, is_noted: bool) -> float:
    """Gives a product's lateness, as a cost or under hard due times in hours.

    Packs that overlap are counted one after the other, which can only overstate it. If it `is_noted`, a pack that
    completes an order is not needed later than that allows.
    """
    item, made, count, number = state.items[product], state.stocks[product].made, 0, state.stocks[product].first_task
    while number != NONE:
        place = count
        while place and state.tasks[state.scratch[place - 1]].end < state.tasks[number].end:
            state.scratch[place] = state.scratch[place - 1]
            place -= 1
        state.scratch[place], count, number = number, count + 1, state.tasks[number].sibling
    if count == 0:
        return 0.0
    since = 0.0
    late, packed, filled, slack = 0.0, 0.0, 0.0, 1e-7 * item.most
    for index in range(item.first_order, item.first_order + item.orders):
        order = state.orders[index]
        through = made if item.done_with_surplus else min(order.through, made)
        if through <= filled + slack:
            break
        filled = order.through
        while count > 1 and packed + state.tasks[state.scratch[count - 1]].quantity < through - slack:
            count -= 1
            packed, since = packed + state.tasks[state.scratch[count]].quantity, state.tasks[state.scratch[count]].end
        pack = state.tasks[state.scratch[count - 1]]
        if is_noted:
            pack.needed_by = min(pack.needed_by, max(pack.end, order.due))
            if order.due < pack.due:
                due = order.due + state.modes[pack.mode].pace * max(0.0, packed + pack.quantity - through)
                weight = OVERRUN * state.control[0].fault_weight if state.control[0].hard_due else 1.0
                pack.due, pack.late_cost = due, order.late_cost * weight
        if pack.end > order.due + TINY and (pack.is_booked or not state.control[0].hard_due):
            done = max(since, _done_at(state, pack, through - packed))
            if done > order.due + TINY:
                late += order.late_cost * (done - order.due)
    return late


@step
def _price_distance(state: State, first: Task, item: Item, stock: Stock) -> None:
    """A run has moved, in part, if it follows another item or is on another line than in the earlier schedule."""
    previous, hours = state.tasks[first.previous], hours_from_earlier(state, item, first.line, first.start)
    is_kept = hours < FAR and previous.is_booked and state.items[previous.item].earlier_runs == 0
    for index in range(item.first_earlier_run, item.first_earlier_run + item.earlier_runs):
        run = state.earlier_runs[index]
        is_kept = is_kept or (run.line == first.line and run.previous == previous.item)
    stock.moved += 0.0 if is_kept else _BROKEN_PAIR if hours < FAR else 1.0
    stock.slid += hours * (hours < FAR)


@step
def _price_run(state: State, first: Task, item: Item, stock: Stock) -> tuple[int, float]:
    """Gives 1 for the run that starts with this task, or 0 if it is already counted, and its fault if it is short."""
    control, line, previous = state.control[0], state.lines[first.line], state.tasks[first.previous]
    if item.earlier_runs and previous.item != first.item:
        _price_distance(state, first, item, stock)
    if previous.item == first.item and previous.start >= 0:
        # It goes on with a given run, which is never too short.
        if item.past_runs and is_campaign(state, item):
            stock.fault += max(0.0, wait_before(state, first) - control.max_wait - TINY)
        return 1 - min(1, item.past_runs), 0.0
    hours, task = 0.0, first
    while hours < line.min_run and task.item == first.item and task.is_booked:
        hours, task = hours + hours_of(state.modes[task.mode], task.quantity), state.tasks[task.next]
    return 1, (control.typical_hours + line.min_run - hours) * (hours < line.min_run - TINY)


@inline
def _add(total: Value, part: Value, sign: float) -> None:
    total.fault += sign * part.fault
    total.overrun += sign * part.overrun
    total.objective += sign * part.objective
    total.lateness += sign * part.lateness
    total.moved += sign * part.moved
    total.slid += sign * part.slid
    total.changeover_hours += sign * part.changeover_hours
    total.waste += sign * part.waste
    total.tasks += sign * part.tasks


@step
def _price(state: State, index: int) -> None:
    control, item, stock = state.control[0], state.items[index], changed_stock(state, index)
    state.priced[index] = control.passes
    _add(state.ledgers[NOW], stock, -1.0)
    _add(stock, stock, -1.0)
    stock.made, number, runs, new_runs, short_hours = 0.0, stock.first_task, item.past_runs, 0, 0.0
    while number != NONE:
        task = state.tasks[number]
        stock.made, number = stock.made + task.quantity, task.sibling
        if task.left > 1e-7 * task.quantity:
            stock.objective += item.waste_cost * task.left
            stock.waste += task.left / max(item.largest, task.quantity)
            stock.fault += control.typical_hours * item.is_private
        if not task.is_booked:
            continue
        line, previous = state.lines[task.line], state.tasks[task.previous]
        change = change_between(state, line, previous.column, task.column)
        stock.objective += change.cost + line.batch_cost
        stock.changeover_hours, stock.tasks = stock.changeover_hours + change.hours, stock.tasks + 1
        stock.overrun += max(0.0, task.end - control.horizon - TINY)
        stock.fault += control.typical_hours * change.is_forbidden
        stock.fault += (
            max(0.0, task.start - task.not_before - (TINY if task.is_frozen else _PIN_SLACK)) * task.is_pinned
        )
        if previous.item != index or not previous.is_booked:
            count, hours = _price_run(state, task, item, stock)
            runs, new_runs, short_hours = runs + count, new_runs + 1, short_hours + hours
    control.work += 1 + int(stock.tasks) // 8
    stock.fault += short_hours * (runs > 1) + control.typical_hours * max(0, runs - 1) * is_campaign(state, item)
    stock.moved += abs(new_runs - item.earlier_runs) * (item.earlier_runs > 0)
    if item.storage == PRODUCT:
        late = lateness(state, index, False)
        short = (item.wanted - stock.made) * (item.wanted - stock.made > 1e-7 * item.wanted)
        stock.waste += _SURPLUS_WASTE * max(0.0, stock.made - item.wanted) / max(item.largest, SHARE)
        stock.overrun += late * control.hard_due
        stock.lateness = late * (not control.hard_due)
        stock.objective += stock.lateness + max(0.0, item.shortage_cost) * short
        if short and item.shortage_cost < 0:
            tasks = short / max(item.largest, 1e-3 * short)
            stock.fault += _SHORT_FAULT * control.typical_hours * (1 + short / item.wanted + tasks)
    _add(state.ledgers[NOW], stock, 1.0)


@step
def _sum_up(state: State) -> None:
    control, ledger, ends, lines = state.control[0], state.ledgers[NOW], 0.0, 0
    ledger.makespan = control.past_end
    for index in range(len(state.lines)):
        if state.lines[index].packs:
            task = state.tasks[state.tasks[state.lines[index].head].previous]
            while task.is_booked and state.items[task.item].storage != PRODUCT:
                task = state.tasks[task.previous]
            end = task.end * task.is_booked
            ledger.makespan, ends, lines = max(ledger.makespan, end), ends + end**4, lines + 1
    ledger.total = ledger.objective + control.makespan_cost * ledger.makespan + control.change_cost * ledger.moved
    ties = ledger.changeover_hours + _SLID_WEIGHT * ledger.slid
    ties += control.typical_hours * (_MOVED_HOURS * ledger.moved + _TASK_WEIGHT * ledger.tasks + ledger.waste)
    ledger.cost = ledger.total + control.fault_weight * (ledger.fault + OVERRUN * ledger.overrun)
    ledger.cost += control.line_weight * (ends / max(1, lines)) ** 0.25
    ledger.cost += control.tie_weight * ties
    ledger.guide = ledger.cost + control.surcharge * ledger.changeover_hours


@step
def price_changes(state: State, level: int) -> None:
    """Prices what has changed since a checkpoint."""
    control, ledger, then = state.control[0], state.ledgers[NOW], state.ledgers[level]
    control.passes += 1
    for index in range(then.saved_stocks, ledger.saved_stocks):
        if state.priced[state.saved_stocks[index].number] != control.passes:
            _price(state, state.saved_stocks[index].number)
    for index in range(then.saved_tasks, ledger.saved_tasks):
        was = state.saved_tasks[index]
        task = state.tasks[was.number]
        if (
            not task.is_booked
            or state.priced[task.item] == control.passes
            or task.start + task.end == was.start + was.end
        ):
            continue
        item = state.items[task.item]
        if item.storage == PRODUCT or item.earlier_runs or task.is_pinned or max(task.end, was.end) > control.horizon:
            _price(state, task.item)
    _sum_up(state)


@step
def price_all(state: State) -> None:
    """It also clears the rounding errors that the sums have gathered."""
    ledger = state.ledgers[NOW]
    for index in range(len(state.items)):
        _price(state, index)
    _add(ledger, ledger, -1.0)
    for index in range(len(state.items)):
        _add(ledger, state.stocks[index], 1.0)
    _sum_up(state)
