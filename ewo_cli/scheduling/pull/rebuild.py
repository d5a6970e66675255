"""Ruin and recreate: marked runs leave the schedule with all that only they need, and are placed again as requests."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.dispatch import place_all
from ewo_cli.scheduling.pull.facts import SHARE
from ewo_cli.scheduling.pull.lots import note_pending, place_request
from ewo_cli.scheduling.pull.picks import exponential
from ewo_cli.scheduling.pull.places import amount_in, leader_of, pack_of, task_at
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.sizes import resize, room_in, rounded_down
from ewo_cli.scheduling.pull.state import NOW, REQUEST, Request, State
from ewo_cli.scheduling.pull.supply import spare_of, supply_needy
from ewo_cli.scheduling.pull.trail import checkpoint, roll_back
from ewo_cli.solvers.jit import inline, step

_LEAST_WASTE = 2e-3  # A smaller share of a batch is not worth using up.


@step
def mark(state: State, number: int) -> None:
    """Only the tasks of leaders can be marked."""
    control, task, note = state.control[0], state.tasks[number], state.notes[number]
    if task.is_booked and not task.is_pinned and note.marked != control.move and state.items[task.item].product != NONE:
        note.marked, note.added = control.move, 0.0
        state.marked[control.marked], control.marked = number, control.marked + 1


@step
def mark_until(state: State, before: int, time: float) -> None:
    """Marks the tasks behind one that start by then."""
    number = state.tasks[before].next
    while state.tasks[number].is_booked and state.tasks[number].start <= time:
        mark(state, number)
        number = state.tasks[number].next


@step
def mark_window(state: State, first: float, last: float, share: float) -> None:
    """Marks what runs between two times on a share of the lines."""
    for line in range(len(state.lines)):
        if uniform(state.control[0]) < share:
            before = task_at(state, line, first)
            mark_until(state, state.tasks[before].previous if state.tasks[before].end > first else before, last)


@step
def mark_company(state: State) -> None:
    """May also mark the rest of each run, and the tasks that share a batch with a marked one."""
    control, tuning, index = state.control[0], state.tuning[0], 0
    whole_runs, count = uniform(control) < tuning.whole, control.marked if uniform(control) < tuning.company else 0
    while index < control.marked:
        task = state.tasks[state.marked[index]]
        for number in (task.previous, task.next):
            if whole_runs and state.tasks[number].item == task.item:
                mark(state, number)
        draw, index = task.first_draw if index < count else NONE, index + 1
        while draw != NONE:
            use, draw = state.tasks[state.draws[draw].source].first_use, state.draws[draw].next_draw
            while use != NONE:
                mark(state, state.draws[use].task)
                use = state.draws[use].next_use
    control.work += control.marked


@step
def new_request(state: State, product: int, after: int, time: float) -> Request:
    control = state.control[0]
    request, control.requests = state.requests[control.requests], control.requests + 1
    request.item, request.after, request.time, request.quantity, request.earliest = product, after, time, 0.0, 0.0
    request.follows = request.earlier_line = NONE
    request.haste = 0.0
    return request


@inline
def _is_marked(state: State, number: int) -> bool:
    return state.tasks[number].is_booked and state.notes[number].marked == state.control[0].move


@step
def _request_runs(state: State) -> None:
    """Makes a request of each marked run, behind what comes before it on its line."""
    control = state.control[0]
    on_time = uniform(control) < state.tuning[0].on_time
    for index in range(control.marked):
        number = state.marked[index]
        before, last = state.tasks[number].previous, NONE
        if _is_marked(state, before):
            continue
        time = state.tasks[before].released
        while _is_marked(state, number):
            task = state.tasks[number]
            product, time = state.items[task.item].product, max(time, task.start)
            if last == NONE or state.requests[last].item != product or not state.style[0].joins:
                request = new_request(state, product, before, time)
                request.follows, request.earliest, last = last, task.start * on_time, control.requests - 1
            state.notes[number].request = last
            state.requests[last].quantity += state.notes[number].added
            time, number = time + task.end - task.start, task.next


@step
def _lift(state: State) -> bool:
    for index in range(state.control[0].marked):
        number = state.marked[index]
        request = state.requests[state.notes[number].request]
        while state.tasks[number].is_booked:
            found = pack_of(state, number)
            pack = state.tasks[number if found == NONE else found]
            if pack.is_pinned:
                return False
            if pack.earlier_line != NONE and (
                request.earlier_line == NONE or pack.earlier_start < request.earlier_start
            ):
                request.earlier_line, request.earlier_rank = pack.earlier_line, pack.earlier_rank
                request.earlier_start = pack.earlier_start
            request.quantity += pack.quantity
            resize(state, pack.number, 0.0)
    return True


@step
def _drop_surplus(state: State, request: Request) -> None:
    """Takes out of a request what no order needs by then. It may come back to use up a batch."""
    item, through = state.items[request.item], 0.0
    surplus = state.stocks[request.item].made + state.pending[request.item] - item.wanted
    if surplus <= SHARE * item.wanted or item.has_private_base:
        return
    number = state.stocks[request.item].first_task
    while number != NONE:
        through += state.tasks[number].quantity * (state.tasks[number].start < request.time)
        number = state.tasks[number].sibling
    for index in range(state.control[0].requests):
        other = state.requests[index]
        through += other.quantity * (other.item == request.item and other.time <= request.time)
    for index in range(item.first_order, item.first_order + item.orders):
        if state.orders[index].through <= through * (1 + SHARE):
            surplus = min(surplus, through - state.orders[index].through)
    surplus = rounded_down(min(surplus, request.quantity - item.least_run), 1.0 * item.is_whole)
    if surplus > 0:
        request.quantity -= surplus
        note_pending(state, item, -surplus)


@step
def _use_up(state: State, number: int, pack: int) -> bool:
    """Packs more of a product to empty a batch: in the same pack as far as that can grow, and else in one more."""
    control, batch, task = state.control[0], state.tasks[number], state.tasks[pack]
    item, was = state.items[task.item], batch.left
    for is_apart in range(2):
        more = min(batch.left / amount_in(state, item, batch.item), spare_of(state, task.item))
        more = more if is_apart else min(more, room_in(state, task))
        more = rounded_down(more, max(state.modes[task.mode].step, 1.0 * item.is_whole))
        if more * amount_in(state, item, batch.item) < _LEAST_WASTE * batch.quantity or not checkpoint(state, REQUEST):
            continue
        control.requests, control.used_up, control.grows, control.needy = 0, number, True, 0
        request = new_request(state, task.item, leader_of(state, pack), 0.0)
        if is_apart:
            request.quantity = more
            is_placed = request.after != NONE and place_request(state, request)
        else:
            control.lot += 1
            state.notes[pack].lot, state.notes[pack].outlook = control.lot, 0.0
            resize(state, pack, task.quantity + more)
            is_placed = supply_needy(state, request) and push(state, task.end + state.style[0].foresight)
        if not is_placed:
            roll_back(state, REQUEST)
    control.used_up = NONE
    return batch.left < was


@step
def _top_up(state: State) -> None:
    control, state.style[0].attempts = state.control[0], 1
    for index in range(state.ledgers[NOW].saved_tasks):
        was = state.saved_tasks[index]
        batch, note = state.tasks[was.number], state.notes[was.number]
        if (
            batch.left == was.left
            or batch.item == NONE
            or state.items[batch.item].waste_cost == 0
            or note.topped == control.move
        ):
            continue
        note.topped, use = control.move, batch.first_use
        while use != NONE and batch.left > _LEAST_WASTE * batch.quantity:
            pack, use = pack_of(state, state.draws[use].task), state.draws[use].next_use
            if pack != NONE and _use_up(state, was.number, pack):
                use = batch.first_use


@step
def rebuild(state: State, is_free: bool, trims: bool) -> bool:
    """Requests that are free may take any line, in a blurred order. If it `trims`, they lose their surplus."""
    control = state.control[0]
    control.requests = 0
    if control.marked > len(state.requests) or control.marked == 0:
        return False
    _request_runs(state)
    if not _lift(state):
        return False
    first, blur = FAR, exponential(state, 3 * control.typical_hours)
    for index in range(control.requests):
        request = state.requests[index]
        request.quantity, first = max(0.0, request.quantity), min(first, request.time)
        note_pending(state, state.items[request.item], request.quantity)
    for index in range(control.requests):
        if trims:
            _drop_surplus(state, state.requests[index])
    for index in range(control.requests if is_free else 0):
        request = state.requests[index]
        request.after = request.follows = NONE
        request.earliest, request.time = max(0.0, first - control.typical_hours), request.time + blur * uniform(control)
    if not place_all(state, int(state.tuning[0].candidates) if is_free else 1):
        return False
    if trims:
        _top_up(state)
    return True
