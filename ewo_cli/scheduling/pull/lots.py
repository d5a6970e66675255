"""A lot is one pack, with the tree of batches that it pulls.

The tree is booked from its root, so that batches come just in time. Where one is late, the tasks behind it look for a
later slot. Where that leaves a batch waiting too long, the lot is booked again from its new time.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import PRODUCT, SHARE
from ewo_cli.scheduling.pull.links import has_room, leave_tank, new_task, unlink
from ewo_cli.scheduling.pull.materials import materials_allow, materials_free
from ewo_cli.scheduling.pull.move_records import Request, Wish
from ewo_cli.scheduling.pull.places import (
    drawn_by,
    float_of,
    is_campaign,
    leader_of,
    usable_from,
    wanted_from,
)
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.slots import book, choose_slot
from ewo_cli.scheduling.pull.state import LOT, State
from ewo_cli.scheduling.pull.supply import new_wish, serve, spare_of, supply_needy
from ewo_cli.scheduling.pull.times import wait_before
from ewo_cli.scheduling.pull.trail import checkpoint, roll_back
from ewo_cli.solvers.jit import inline, step

NO_PUSH = 1e3  # With this `push`, a lot takes only slots that are free.
_ANCHORED_ATTEMPTS = 8  # A lot whose place on its line is given has no more.
_WORTH_STARTING = 0.1  # A pack waits for a delivery rather than make a smaller share of its quantity.
FIRST_STEP = 0.02  # In typical tasks' hours. A lot that fails again starts later by ever more of these.


@step
def supplied_at(state: State, task: Task) -> float:
    time, draw = 0.0, task.first_draw
    while draw != NONE:
        time = max(time, usable_from(state.tasks[state.draws[draw].source], state.items[task.item]))
        draw = state.draws[draw].next_draw
    return time


@step
def wish_again(state: State, number: int) -> Wish:
    """Gives the wish for another slot of a task, with the draws and the uses that it has."""
    task = state.tasks[number]
    wish, use = new_wish(state, task.item, task.quantity), task.first_use
    wish.task, wish.earliest = number, max(wish.earliest, supplied_at(state, task))
    while use != NONE:
        serve(state, wish, state.tasks[state.draws[use].task])
        use = state.draws[use].next_use
    return wish


@inline
def _deadline(state: State, product: int) -> float:
    """Gives the time by which a pack must end that may be left out instead."""
    control, item = state.control[0], state.items[product]
    if item.shortage_cost < 0:
        return FAR
    for index in range(item.first_order, item.first_order + item.orders if control.hard_due else 0):
        if state.orders[index].through > state.stocks[product].made + SHARE * item.most or item.done_with_surplus:
            return min(control.horizon, state.orders[index].due)
    return control.horizon


@step
def _book_pack(state: State, request: Request, left: float, part: float, earliest: float) -> int:
    item, wish = state.items[request.item], new_wish(state, request.item, left)
    wish.least, wish.deadline = 0.0, _deadline(state, request.item)
    wish.most = spare_of(state, request.item) if part == 1 else part * min(left, item.largest)
    wish.may_stop = state.style[0].may_stop and not item.has_private_base
    wish.earliest = max(wish.earliest, earliest)
    if request.after != NONE:
        wish.earliest = max(wish.earliest, state.tasks[request.after].released)
        wish.after = request.after if request.leader == request.item else NONE
    if item.materials:
        wish.most = min(wish.most, materials_allow(state, item, FAR))
        size = min(left, item.largest, wish.most)
        least = size if item.has_private_base else min(size, max(_WORTH_STARTING * size, item.least_run))
        wish.earliest = materials_free(state, item, least, wish.earliest)
        wish.most = min(wish.most, materials_allow(state, item, wish.earliest))
    if not has_room(state):
        return NONE
    while not choose_slot(state):
        if wish.may_stop or item.shortage_cost < 0:
            return NONE
        wish.may_stop = True
    number = new_task(state, request.item)
    state.notes[number].outlook = left
    book(state, number)
    return number


@inline
def _keeps_waiting(state: State, task: Task) -> bool:
    """Says whether a task draws on a batch too late, or keeps it in its place for longer than was reckoned with."""
    draw, until = task.first_draw, drawn_by(state, task)
    while draw != NONE:
        number, draw = state.draws[draw].source, state.draws[draw].next_draw
        source = state.tasks[number]
        if until > source.expires + float_of(source) + TINY:
            return True
        if until > max(state.notes[number].until, wanted_from(state, source)) + TINY:
            return True
    return False


@step
def follow_supplies(state: State, request: Request) -> bool:
    """Moves each new task whose batches are late behind them. Says whether the lot can then stay as it is."""
    control, is_sound = state.control[0], True
    for index in range(control.needy - 1, -1, -1):
        number = state.needy[index]
        task, note = state.tasks[number], state.notes[number]
        if not task.is_booked or supplied_at(state, task) <= task.start + TINY:
            continue
        item = state.items[task.item]
        if note.lot != control.lot:
            if supplied_at(state, task) > task.start + float_of(task) + TINY and item.storage != PRODUCT:
                control.grows = is_sound = False
            continue
        previous = task.previous
        unlink(state, number)
        leave_tank(state, number)
        wish = wish_again(state, number)
        wish.outlook, wish.ends_by = max(task.quantity, note.outlook), FAR
        wish.most = max(task.quantity, task.reserved)
        wish.is_exact = True
        wish.after = previous if task.item == request.leader and request.after != NONE else NONE
        wish.deadline = control.horizon if item.storage == PRODUCT and item.shortage_cost >= 0 else FAR
        if not choose_slot(state):
            control.delay = wish.earliest - task.start
            return False
        book(state, number)
        is_sound = is_sound and not _keeps_waiting(state, task)
        if item.storage == PRODUCT and state.style[0].may_stop and task.start > wish.earliest + TINY:
            is_sound = False
    return is_sound


@inline
def _blocks(state: State, pack: int) -> bool:
    """Says whether a lot that goes on with its run would hold up the work behind it on that line for long."""
    leader = leader_of(state, pack)
    if is_campaign(state, state.items[state.tasks[pack].item]):
        return False
    task, following = state.tasks[leader], state.tasks[state.tasks[leader].next]
    return following.is_booked and task.end > following.start + float_of(following) + state.control[0].typical_hours


@step
def place_lot(state: State, request: Request, left: float, part: float, may_restart: bool) -> int:
    """Gives its pack, or NONE. Where that is for a break in its campaign, the control has the delay."""
    control, style, earliest = state.control[0], state.style[0], request.earliest
    control.grows, control.delay = True, 0.0
    if not checkpoint(state, LOT):
        return NONE
    attempts = style.attempts if request.after == NONE else min(style.attempts, _ANCHORED_ATTEMPTS)
    for attempt in range(attempts):
        control.lot, control.needy = control.lot + 1, 0
        number = _book_pack(state, request, left, part, earliest)
        if number == NONE:
            return NONE
        pack, grew = state.tasks[number], control.grows
        is_supplied = supply_needy(state, request)
        is_sound = is_supplied and follow_supplies(state, request)
        start, is_whole, control.delay = pack.start + control.delay, is_supplied and control.delay == 0, 0.0
        if is_whole and (is_sound or attempt == attempts - 1):
            if may_restart and is_campaign(state, state.items[pack.item]):
                control.delay = max(0.0, wait_before(state, pack) - control.max_wait - TINY)
            is_refused = control.delay > 0 or (style.insists and request.after != NONE and _blocks(state, number))
            if not is_refused and push(state, pack.end + style.foresight):
                return number
            if is_refused or (style.push >= NO_PUSH and not style.insists):
                roll_back(state, LOT)
                return NONE
            if style.push < NO_PUSH:
                style.push, style.overtakes, start = NO_PUSH, False, earliest
        roll_back(state, LOT)
        if not (is_supplied or grew):
            return NONE
        control.grows = control.grows and is_supplied
        if control.grows == grew:
            earliest = max(start, earliest) + FIRST_STEP * control.typical_hours * attempt**2
    return NONE
