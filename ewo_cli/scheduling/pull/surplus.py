"""What is packed beyond the orders: a rebuilt run loses it, and gets it back where that uses up a batch."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.pull.facts import SHARE
from ewo_cli.scheduling.pull.move_records import Request
from ewo_cli.scheduling.pull.places import amount_in, leader_of, pack_of
from ewo_cli.scheduling.pull.requests import new_request, note_pending, place_request
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.sizes import resize, room_in, rounded_down
from ewo_cli.scheduling.pull.state import NOW, REQUEST, State
from ewo_cli.scheduling.pull.supply import spare_of, supply_needy
from ewo_cli.scheduling.pull.trail import checkpoint, roll_back
from ewo_cli.solvers.jit import step

_LEAST_WASTE = 2e-3  # A smaller share of a batch is not worth using up.


@step
def drop_surplus(state: State, request: Request) -> None:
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
        leader = leader_of(state, pack)
        request = new_request(state, state.tasks[leader].item, leader, 0.0)
        if is_apart:
            request.quantity = more
            is_placed = place_request(state, request)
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
def top_up(state: State) -> None:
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
