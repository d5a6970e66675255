"""The moves that mark runs to be rebuilt: elsewhere, where they are, or with other quantities."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.pull.exchange import exchange, put
from ewo_cli.scheduling.pull.facts import SHARE, Item
from ewo_cli.scheduling.pull.links import has_room, new_task
from ewo_cli.scheduling.pull.lots import NO_PUSH
from ewo_cli.scheduling.pull.picks import any_leader, exponential, overdue_of, place_for, run_end, task_of
from ewo_cli.scheduling.pull.places import amount_in, is_campaign, is_leader, pack_of, task_at
from ewo_cli.scheduling.pull.rebuild import mark, mark_until
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.sizes import rounded_down, rounded_up
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.solvers.jit import inline, step

_LOOKS = 60  # So many products are looked through for one that is short.


@step
def _mark_followers(state: State, before: int, end: float) -> None:
    """Work that is rebuilt can make way on other lines and tanks. The rest can only be pushed."""
    control = state.control[0]
    if uniform(control) < 0.6:
        mark_until(state, before, end + exponential(state, state.tuning[0].followers * control.typical_hours))


@step
def relocate(state: State) -> bool:
    """Makes the proposed exchange, with new batches for the strings."""
    control, one, other = state.control[0], state.sides[0], state.sides[1]
    ends = state.tasks[one.last].end, state.tasks[other.last].end
    if not exchange(state, True):
        return False
    count, control.marked = control.marked, 0
    for index in range(count):
        mark(state, state.marked[index])
    for index in range(2):
        _mark_followers(state, state.sides[index].before, ends[index])
    return True


@step
def replan(state: State) -> bool:
    """Makes the proposed exchange, and marks all that follows it on any line, which is too rigid to be pushed."""
    one, other, style = state.sides[0], state.sides[1], state.style[0]
    since = min(state.tasks[one.before].released, state.tasks[other.before].released)
    if not exchange(state, True):
        return False
    state.control[0].marked = 0
    style.push, style.restarts, style.attempts, style.joins, style.closes_up = NO_PUSH, 12, 8, True, True
    for line in range(len(state.lines)):
        before = task_at(state, line, since)
        before = before if line != one.line or state.tasks[before].rank < state.tasks[one.before].rank else one.before
        before = (
            before if line != other.line or state.tasks[before].rank < state.tasks[other.before].rank else other.before
        )
        mark_until(state, run_end(state, before, True, False) if state.tasks[before].is_booked else before, FAR)
    return True


@step
def mark_in_place(state: State) -> bool:
    number = any_leader(state)
    if number != NONE:
        mark(state, number)
        _mark_followers(state, state.tasks[number].previous, state.tasks[number].end)
    return number != NONE


@step
def _give(state: State, leader: int, before: int, amount: float) -> None:
    """Asks for more of a product behind a task, through a marked task of no size."""
    number = new_task(state, leader)
    put(state, number, before, state.control[0].aim)
    mark(state, number)
    state.notes[number].added = amount
    _mark_followers(state, before, state.tasks[number].start)


@step
def _take(state: State, number: int, amount: float) -> float:
    """Marks a task's run, which is to make so much less, or as much less as it can. Gives that."""
    item, held = state.items[state.items[state.tasks[number].item].product], 0.0
    each, last = run_end(state, number, False, False), run_end(state, number, True, False)
    if not state.style[0].joins:
        each = last = number
    while True:
        mark(state, each)
        task = state.tasks[each]
        if state.notes[each].marked == state.control[0].move:
            part = min(amount - held, (task.quantity - task.left) / amount_in(state, item, task.item))
            part = rounded_down(part, 1.0 * item.is_whole)
            state.notes[each].added, held = -part, held + part
        if each == last:
            return held
        each = task.next


@inline
def _batch_edge(state: State, item: Item, task: Task, is_giving: bool) -> float:
    """Gives how much less of a product would make a batch of a task smaller, or how much more would use it up."""
    control, amount = state.control[0], 0.0
    while task.first_draw != NONE and (amount <= SHARE or uniform(control) < 0.3):
        draw = state.draws[task.first_draw]
        draw = state.draws[draw.next_draw] if draw.next_draw != NONE and uniform(control) < 0.5 else draw
        task = state.tasks[draw.source]
        amount = max(0.0, task.left)
        if is_giving:
            unit = state.modes[task.mode].step if task.is_booked else 0.0
            amount = (unit if unit > 0 else task.quantity) - task.left if uniform(control) < 0.7 else draw.quantity
        amount /= amount_in(state, item, task.item)
    return amount


@inline
def _order_edge(state: State, product: int, time: float, is_giving: bool) -> float:
    """Gives what is packed by then beyond the last full order, or what the next still lacks."""
    item, through, number, below_it = state.items[product], 0.0, state.stocks[product].first_task, 0.0
    while number != NONE:
        through += state.tasks[number].quantity * (state.tasks[number].end <= time)
        number = state.tasks[number].sibling
    for index in range(item.first_order, item.first_order + item.orders):
        if state.orders[index].through > through + (-SHARE if is_giving else SHARE) * item.most:
            return through - below_it if is_giving else state.orders[index].through - through
        below_it = state.orders[index].through
    return (through - below_it) * is_giving


@step
def _fill_shortage(state: State) -> bool:
    """Asks for some of what a product lacks, perhaps in the place of work that may be left out."""
    control, offset, product = state.control[0], below(state.control[0], len(state.products)), NONE
    for index in range(min(_LOOKS, len(state.products))):
        each = state.products[(offset + index) % len(state.products)]
        if state.stocks[each].made < state.items[each].wanted * (1 - 1e-7):
            product = each
            break
    if product == NONE:
        return False
    item, leader = state.items[product], state.items[state.items[product].leader]
    if leader.modes == 0:
        return False
    line = state.modes[leader.first_mode + below(control, leader.modes)].line
    control.aim = uniform(control) * min(control.horizon, 1.5 * state.ledgers[NOW].makespan)
    before, amount = task_at(state, line, control.aim), item.wanted - state.stocks[product].made
    own = task_of(state, item.leader, state.tasks[before])
    if own != NONE and (is_campaign(state, item) or uniform(control) < 0.5):
        before, control.aim = own, 0.0
    if state.tasks[before].is_booked:
        before = run_end(state, before, True, False)
    if uniform(control) < 0.5:
        amount = min(
            amount,
            rounded_up(item.largest * (1.0 if uniform(control) < 0.5 else uniform(control)), item.grain),
        )
    rival, control.aim = state.tasks[before].next, control.aim * (uniform(control) < 0.5)
    makes_way = state.tasks[rival].is_booked and uniform(control) < 0.3 and is_leader(state, rival)
    if makes_way and state.items[state.items[state.tasks[rival].item].product].shortage_cost >= 0:
        _take(state, rival, FAR * FAR)
    _give(state, item.leader, before, amount)
    return True


@step
def transfer(state: State) -> bool:
    """Moves some of a product between two of its runs, into a new one, or into or out of the schedule."""
    control = state.control[0]
    if not has_room(state):
        return False
    if uniform(control) < 0.3 and _fill_shortage(state):
        return True
    number = any_leader(state)
    if number == NONE or pack_of(state, number) == NONE:
        return False
    task, kind, is_giving = state.tasks[number], uniform(control), uniform(control) < 0.6
    product = state.items[task.item].product
    item, made = state.items[product], state.stocks[product].made
    is_hurried = overdue_of(state, task) > 0 and uniform(control) < 0.5
    if is_hurried:
        kind, is_giving = 1.0, True
        amount = _order_edge(state, product, state.tasks[pack_of(state, number)].due - control.typical_hours, False)
    elif kind < 0.45:
        amount = _batch_edge(state, item, task, is_giving)
    elif kind < 0.7:
        amount = _order_edge(
            state, product, state.tasks[pack_of(state, run_end(state, number, True, False))].end, is_giving
        )
    else:
        amount = task.quantity / amount_in(state, item, task.item)
        amount = (
            amount
            if kind < 0.8
            else amount / 2
            if kind < 0.85
            else rounded_up(2 * amount * uniform(control) ** 2, item.grain)
        )
    amount, other = (
        rounded_up(amount, 1.0 * item.is_whole) - (item.is_whole and kind < 0.45 and not is_giving),
        task_of(state, task.item, task),
    )
    outside = (made - item.wanted * (item.shortage_cost < 0)) if is_giving else item.most - made
    if (
        outside >= amount
        and not is_hurried
        and uniform(control) < (0.6 if item.shortage_cost < 0 or made > item.wanted else 0.2)
    ):
        other = NONE
    elif is_giving and (other == NONE or uniform(control) < 0.3 + 0.4 * is_hurried):
        before = number if is_campaign(state, item) or item.is_kept else place_for(state, task, task.end - task.start)
        amount = _take(state, number, amount)
        _give(state, task.item, before, amount)
        return amount > 0
    elif other == NONE:
        amount = rounded_down(min(amount, outside), 1.0 * item.is_whole)
    giver, taker = (number, other) if is_giving else (other, number)
    if amount <= 1e-6 * item.most:
        return False
    amount = amount if giver == NONE else _take(state, giver, amount)
    if taker != NONE and is_leader(state, taker):
        mark(state, taker)
        state.notes[taker].added += amount
        _mark_followers(state, state.tasks[taker].previous, state.tasks[taker].end)
    return True
