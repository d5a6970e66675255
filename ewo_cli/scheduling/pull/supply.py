"""Gives needy tasks their draws: on booked batches, which may grow, or on new ones that come just in time."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import PAUSING, PRODUCT, SHARE, Item
from ewo_cli.scheduling.pull.links import draw_more, has_room, new_task
from ewo_cli.scheduling.pull.materials import materials_allow, materials_free
from ewo_cli.scheduling.pull.move_records import Request, Wish
from ewo_cli.scheduling.pull.places import draw_on, drawn_by, float_of, is_drawn_before, usable_from, wanted_from
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.sizes import capped, drawn_of, resize, room_in, size_for_uses, size_within
from ewo_cli.scheduling.pull.slots import book, choose_slot
from ewo_cli.scheduling.pull.state import CHOSEN, State
from ewo_cli.scheduling.pull.times import latest_start
from ewo_cli.solvers.jit import inline, step

_NEGLIGIBLE = 1e-3  # hours
_LEAST_DRAW = 0.02  # A smaller share of what a task needs is not worth a draw of its own.


@step
def new_wish(state: State, item: int, quantity: float) -> Wish:
    """Gives the wish for exactly so much, as soon as possible and anywhere."""
    wish = state.wish[0]
    wish.item, wish.may_stop, wish.ages, wish.is_exact = item, False, True, False
    wish.task = wish.drawer = wish.after = NONE
    wish.least = wish.need = wish.outlook = wish.most = quantity
    wish.earliest, wish.ends_by, wish.deadline = state.items[item].release, FAR, FAR
    wish.until = wish.draw_hours = 0.0
    return wish


@step
def serve(state: State, wish: Wish, user: Task) -> None:
    """Has a wish's batch ready for a task, and keeps it until that has drawn."""
    base, until = state.items[wish.item], drawn_by(state, user)
    wish.ages = not state.items[user.item].is_kept
    wish.ends_by = min(wish.ends_by, latest_start(state, base, PAUSING, user.start, base.ageing * wish.ages))
    wish.until, wish.draw_hours = max(wish.until, until), wish.draw_hours + until - user.start


@inline
def _packed_by(state: State, pack: Task, start: float, time: float) -> float:
    """Gives how much a flowing pack can make between two times."""
    line = state.lines[pack.line]
    return (open_by(state.closed, line, time) - open_by(state.closed, line, start)) / state.modes[pack.mode].pace


@step
def _booked_batch(state: State, task: Task, base: int, amount: float, least: float) -> tuple[int, float, float]:
    """Gives the booked batch that a task had best draw on, how much that has for it, and the hours against it."""
    control, style, item, mode = state.control[0], state.style[0], state.items[task.item], state.modes[task.mode]
    kind, line, is_pack = state.items[base], state.lines[task.line], item.storage == PRODUCT
    drawn, best, best_most, best_score = drawn_of(state, task, base), NONE, 0.0, FAR
    missing, only = task.quantity * amount - drawn, NONE
    if is_pack and drawn > 0:
        only = state.draws[draw_on(state, task, base)].source
    elif control.used_up != NONE and state.tasks[control.used_up].item == base:
        only = control.used_up
    following = state.stocks[base].first_task if only == NONE else only
    while following != NONE:
        number, batch = following, state.tasks[following]
        following, spoils = batch.sibling if only == NONE else NONE, batch.expires + float_of(batch)
        if spoils < task.start - TINY or number == control.shunned or (batch.is_frozen and is_pack):
            continue
        if batch.tank != NONE and not state.drawers[batch.tank, task.line]:
            continue
        most, pace = max(0.0, batch.left), 0.0
        if batch.is_booked and control.grows and number != control.used_up and not kind.is_private and most < missing:
            room = min(room_in(state, batch), max(0.0, capped(kind, style.cap) - batch.quantity))
            most, pace = most + room, state.modes[batch.mode].pace
        growth = pace * max(0.0, min(most, missing) - batch.left - max(0.0, batch.reserved - batch.quantity))
        start = until = max(task.start, usable_from(batch, item) + growth)
        if not mode.is_vessel and most >= least:
            if is_pack and spoils < FAR and not kind.is_private:
                most = min(most, amount * _packed_by(state, task, start, spoils) - drawn)
            share = min(1.0, (drawn + most) / (task.quantity * amount)) if is_pack else 1.0
            until = end_at(state.closed, line, open_by(state.closed, line, start) + mode.pace * task.quantity * share)
        if most < least or until > spoils + growth + TINY:
            continue
        is_followed = batch.tank_next != NONE and state.tasks[batch.tank_next].is_booked
        if is_followed and until > batch.emptied and is_drawn_before(state, state.tasks[batch.tank_next], task):
            continue
        given = min(most, missing)
        score = start - task.start + 1e-6 * min(batch.expires, batch.end + control.reach) / control.reach
        score += style.push * max(0.0, growth - float_of(batch))
        score += style.push * max(0.0, until - max(batch.emptied, wanted_from(state, batch)))
        # Of batches that are ready, the oldest is emptied first, however little it has left.
        saved = min(batch.left, given) * (missing / given if start == task.start and score < _NEGLIGIBLE else 1.0)
        saved = saved * kind.waste_cost / control.hour_value + kind.is_private * control.horizon
        score += style.thrift * (kind.overhead * (1 - given / missing) * (batch.left < given) - saved)
        if kind.is_private:
            score += abs(most - missing) / missing * control.typical_hours
        if score < best_score:
            best, best_most, best_score = number, most, score
    return best, best_most, best_score


@step
def _take_over(state: State, task: Task, base: int) -> bool:
    """Frees the latest draw on a batch that this task could have in time. Says whether there was one.

    The task that loses it has longer to wait for a new batch.
    """
    control, item, found = state.control[0], state.items[task.item], NONE
    number, latest = state.stocks[base].first_task, task.start + control.typical_hours
    while number != NONE:
        batch = state.tasks[number]
        is_fresh = batch.expires >= drawn_by(state, task)
        is_in_time = is_fresh and usable_from(batch, item) <= task.start + control.typical_hours
        is_piped = batch.tank == NONE or state.drawers[batch.tank, task.line]
        use, number = batch.first_use if is_in_time and is_piped and not batch.is_frozen else NONE, batch.sibling
        while use != NONE:
            user = state.tasks[state.draws[use].task]
            if user.start > latest and not user.is_frozen and state.notes[user.number].lot != control.lot:
                found, latest = use, user.start
            use = state.draws[use].next_use
    if found != NONE:
        loser = state.draws[found].task
        draw_more(state, loser, state.draws[found].source, -state.draws[found].quantity)
        state.needy[control.needy], state.notes[loser].outlook = loser, 0.0
        control.needy += 1
    return found != NONE


@step
def _find_new(state: State, request: Request, number: int, use: int, missing: float, least: float) -> bool:
    """Looks for the slot of a new batch for a task."""
    task, base, amount = state.tasks[number], state.inputs[use].index, state.inputs[use].amount
    kind, item, wish = state.items[base], state.items[task.item], new_wish(state, base, missing)
    outlook = missing + max(0.0, state.notes[number].outlook - task.quantity) * amount
    wish.least, wish.drawer, wish.most = least, number, materials_allow(state, kind, FAR)
    if kind.is_private:
        wish.need = wish.outlook = outlook
        is_last = outlook <= missing * (1 + SHARE)
        wish.most = missing + is_last * min(room_in(state, task), spare_of(state, task.item))
    else:
        wish.outlook = outlook + state.style[0].ambition * max(0.0, state.pending[base]) * (kind.product == NONE)
    if base == request.leader:
        wish.after = request.after
    serve(state, wish, task)
    wish.earliest = max(wish.earliest, state.control[0].now + kind.lead)
    if kind.materials:
        wish.earliest = materials_free(state, kind, min(missing, kind.largest), wish.earliest)
    if item.storage == PRODUCT and missing > kind.largest:
        wish.draw_hours *= kind.largest / missing
    return choose_slot(state)


@inline
def spare_of(state: State, product: int) -> float:
    """Gives how much more of a product may be made, beside what is booked and requested."""
    item = state.items[product]
    return max(0.0, item.most * (1 + SHARE) - state.stocks[product].made - state.pending[product])


@step
def _fit_pack(state: State, number: int, most: float, base: Item) -> bool:
    """A pack draws on one batch of a base, so it is made as small as that calls for, or as large as its private one."""
    task = state.tasks[number]
    item, mode, need = state.items[task.item], state.modes[task.mode], max(task.quantity, state.notes[number].outlook)
    size = task.quantity
    if base.is_private:
        size = most
        if size_within(item, mode.least, mode.most, mode.step, size) > size * (1 + SHARE):
            return False
        if size - task.quantity > min(room_in(state, task), spare_of(state, task.item)) + 1e-7 * size:
            return False
    elif most < task.quantity * (1 - 1e-7):
        size = size_within(item, mode.least, most, mode.step, need)
    if size > 0:
        resize(state, number, size)
    return size > 0


@step
def supply_needy(state: State, request: Request) -> bool:
    """Says whether it could. Only the pack of the request's own lot may change its size."""
    control, index = state.control[0], 0
    while index < control.needy:
        number, index = state.needy[index], index + 1
        task = state.tasks[number]
        item, mode = state.items[task.item], state.modes[task.mode]
        is_pack, use = item.storage == PRODUCT, item.first_base
        while task.is_booked and use < item.first_base + item.bases:
            base, amount = state.inputs[use].index, state.inputs[use].amount
            kind, drawn = state.items[base], drawn_of(state, task, base)
            missing = task.quantity * amount - drawn
            if missing <= 1e-8 * task.quantity * amount:
                use += 1
                continue
            least = _LEAST_DRAW * missing
            if is_pack:
                smallest = amount * max(mode.least, mode.step, 1.0 * item.is_whole) - drawn
                least = max(least, smallest) if state.notes[number].lot == control.lot else missing
            least = min(least, missing) * (1 - 1e-8)
            source, most, score = _booked_batch(state, task, base, amount, least)
            is_forced = (is_pack and drawn > 0) or (
                control.used_up != NONE and state.tasks[control.used_up].item == base
            )
            if not has_room(state) or control.needy + 2 > len(state.needy):
                return False
            is_dear = score > state.style[0].thrift * kind.overhead + _NEGLIGIBLE
            is_found = is_dear and not is_forced and _find_new(state, request, number, use, missing, least)
            if is_found:
                slot = state.slots[CHOSEN]
                delay = min(score, slot.start - state.wish[0].ends_by)
                if (
                    control.grows
                    and delay > state.tuning[0].patience * control.typical_hours
                    and _take_over(state, task, base)
                ):
                    continue
                waste = max(0.0, slot.quantity - state.wish[0].outlook) * kind.waste_cost / control.hour_value
                if slot.score + state.style[0].thrift * (kind.overhead + waste) < score or source == NONE:
                    source, most = new_task(state, base), slot.quantity
                    state.notes[source].outlook = state.wish[0].outlook
                    book(state, source)
            if source == NONE or (is_pack and not _fit_pack(state, number, (drawn + most) / amount, kind)):
                return False
            batch = state.tasks[source]
            given = task.quantity * amount - drawn
            if given > 0:
                draw_more(state, number, source, given if is_pack else min(given, most))
            if state.notes[source].lot != control.lot:
                state.notes[source].outlook = 0.0
                state.notes[source].until = max(batch.emptied, drawn_by(state, task))
            if batch.is_booked:
                resize(state, source, size_for_uses(state, batch))
    return True
