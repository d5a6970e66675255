"""A lot: one task of a job's item, with the tree of new batches that it pulls.

The tree is planned from its root, and booked from its leaves. Where a batch would then be drawn on too late, it is
delayed, and the tree is booked again.
"""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.booking import book, unbook_to
from ewo_cli.scheduling.pull.resources import materials_ready
from ewo_cli.scheduling.pull.sizes import needed_by, next_order, size_for
from ewo_cli.scheduling.pull.slots import choose_slot, keeps_runs, rounded_down
from ewo_cli.scheduling.pull.state import CHOSEN, FREE, PAUSING, PRODUCT, SHARE, TANK, Item, Job, Node, State
from ewo_cli.scheduling.pull.storage import aged, stays_until
from ewo_cli.solvers.jit import inline, pasted, step

_MOST_PLANS = 8
_MOST_TIMINGS = 60
_LEAST_DRAW = 0.02  # A smaller share of what a task needs is not worth a draw of its own.


@step
def stay_in_run(state: State, node: Node, position: int) -> None:
    """A job's tasks of one item follow one another on one line, where that line's runs have rules."""
    item = state.items[node.item]
    if item.last_task != NONE and state.tasks[item.last_task].job == position:
        last = state.tasks[item.last_task]
        if keeps_runs(state, state.lines[last.line], item):
            node.mode, node.earliest = last.mode, max(node.earliest, last.end)


@pasted
def _foresee(state: State, job: Job, node: Node, wanted_by: float) -> bool:
    """Estimates when a node starts, before its supplies are known. A batch that can be is made just in time."""
    item, slot = state.items[node.item], state.slots[CHOSEN]
    node.start = node.earliest
    is_timely = wanted_by > 0 and not (item.is_loose or job.is_early or item.max_hold <= item.ageing)
    if not (item.is_timed or is_timely):
        return True
    if not choose_slot(state, job, node, node.earliest, FAR):
        return False
    node.start, mode, hours = slot.start, slot.mode, slot.end - slot.start
    if is_timely:
        ends_by = start_at(state.closed, item, max(0.0, open_by(state.closed, item, wanted_by) - item.ageing))
        slack = 0.0
        while ends_by - hours - slack > node.start + TINY:
            found = choose_slot(state, job, node, ends_by - hours - slack, FAR)
            if found and aged(state, item, slot.end) <= wanted_by + TINY:
                node.start, node.earliest, mode = slot.start, slot.start, slot.mode
                break
            slack = 3 * slack + 0.5 * max(hours, state.control[0].typical_hours)
    if item.is_piped:
        node.mode = mode
    return True


@inline
def _draw_hours(state: State, node: Node, quantity: float) -> float:
    """Gives the least hours for which a node of this quantity draws."""
    item, hours = state.items[node.item], FAR
    first = item.first_mode if node.mode == NONE else node.mode
    for index in range(first, first + (item.modes if node.mode == NONE else 1)):
        hours = min(hours, 0.0 if state.modes[index].is_vessel else state.modes[index].pace * quantity)
    return hours


@step
def _unclaimed(state: State, number: int) -> float:
    left = state.tasks[number].left
    for index in range(state.control[0].claims):
        if state.claims[index].task == number:
            left -= state.claims[index].quantity
    return left


@pasted
def _waiting_batch(state: State, node: Node, base: Item, least: float, most: float) -> int:
    """Gives the booked batch with a fitting rest that a node should draw on, or NONE if a new one would be better."""
    control, best, best_score = state.control[0], NONE, FAR * FAR
    is_all_made = base.made >= base.wanted * (1 - SHARE) and base.is_loose
    latest = FAR if is_all_made or base.is_private else max(node.start, control.now + base.lead) + base.lead
    number, drawn_by = base.last_task, node.start + _draw_hours(state, node, node.least)
    while number != NONE:
        batch = state.tasks[number]
        if (
            batch.left >= least
            and batch.banned != control.lot
            and not (batch.is_frozen and state.items[node.item].storage == PRODUCT)
            and batch.ready <= latest
            and batch.expires >= node.start
        ):
            is_piped = batch.tank == NONE or node.mode == NONE or state.drawers[batch.tank, state.modes[node.mode].line]
            score = max(batch.ready, node.start) + 1e-6 * min(batch.expires, batch.end + control.reach)
            is_usable = is_piped and score < best_score and least <= _unclaimed(state, number) <= most
            if is_usable and (base.is_loose or min(node.start + TINY, drawn_by) <= stays_until(state, batch) + TINY):
                best, best_score = number, score
        number = batch.earlier
    return best


@pasted
def _new_batch(state: State, job: Job, parent: Node, use: int, need: float, position: int) -> bool:
    """Adds the node of a batch for so much of one of a node's bases. Says whether one can be made."""
    control, index, amount = state.control[0], state.inputs[use].index, state.inputs[use].amount
    base, node = state.items[index], state.nodes[control.nodes]
    control.nodes += 1
    node.item, node.mode, node.per_unit = index, NONE, parent.per_unit * amount
    node.drawer = NONE if parent.mode == NONE else state.modes[parent.mode].line
    node.depth, node.earliest = parent.depth + (base.storage == TANK), max(control.now, base.release)
    node.outlook = need + max(0.0, parent.outlook - parent.quantity) * amount
    stay_in_run(state, node, position)
    node.quantity = need
    if not base.is_private:
        covered = node.outlook if base.storage != FREE or base.is_loose else need
        extra = 0.0 if base.storage == FREE and not base.is_loose else job.deep_extra if node.depth > 1 else job.extra
        most = min(base.largest, base.wanted - base.drawn)
        if extra > 0 and most > covered and node.depth <= 1 and not job.keeps:
            due = next_order(state, state.items[job.item], state.items[job.item].made)[0]
            most = min(most, needed_by(state, base, due + job.ahead, parent.start + base.max_hold))
        wish = covered + extra * max(0.0, most - covered)
        node.quantity = size_for(state, base, node.mode, node.drawer, covered, wish, job.cap * base.largest)
    node.least, node.first_need = node.quantity, min(need, node.quantity)
    node.outlook = max(node.outlook, node.quantity)
    return node.quantity > 0


@inline
def _claim(state: State, node: Node, source: int, task: int, quantity: float) -> None:
    claim = state.claims[state.control[0].claims]
    claim.node, claim.task, claim.quantity = source, task, quantity
    state.control[0].claims += 1
    node.claims += 1


@pasted
def _supply(state: State, job: Job, node: Node, position: int, may_draw: bool) -> bool:
    """Claims batches for each base of a node. A pack has one of each, and is made smaller if that holds too little."""
    control, item = state.control[0], state.items[node.item]
    node.first_claim, node.claims, planned = control.claims, 0, node.quantity
    way = state.modes[item.first_mode if node.mode == NONE else node.mode]
    for use in range(item.first_base, item.first_base + item.bases):
        base, amount = state.items[state.inputs[use].index], state.inputs[use].amount
        need = planned * amount
        least, most = _LEAST_DRAW * need, FAR * FAR
        if base.is_private:
            least, most = need * (1 - 1e-7), need * (1 + 1e-7)
        elif item.storage == PRODUCT:
            least = min(need * (1 - SHARE), max(least, amount * max(way.least, way.step, 1.0 * item.is_whole)))
        while need > SHARE * planned * amount:
            if max(control.nodes, control.claims) == len(state.nodes):
                return False
            number = NONE
            if base.last_task != NONE and (may_draw or base.is_private or base.is_loose):
                number = _waiting_batch(state, node, base, min(least, need * (1 - SHARE)), most)
            if number != NONE:
                given = min(need, _unclaimed(state, number))
                _claim(state, node, NONE, number, given)
            elif _new_batch(state, job, node, use, need, position):
                given = min(need, state.nodes[control.nodes - 1].quantity)
                _claim(state, node, control.nodes - 1, NONE, given)
            else:
                return False
            need -= given
            if item.storage == PRODUCT and need > 1e-7 * planned * amount:
                node.quantity = min(node.quantity, rounded_down(way, item, given / amount))
            if item.storage == PRODUCT:
                break
    for index in range(node.claims if node.quantity < planned else 0):
        state.claims[node.first_claim + index].quantity = node.quantity * state.inputs[item.first_base + index].amount
    node.least = min(node.least, node.quantity)
    return node.quantity > 0


@pasted
def _plan(state: State, job: Job, position: int, may_draw: bool) -> bool:
    """Grows the tree of nodes from its root."""
    control, index = state.control[0], 0
    control.nodes, control.claims = 1, 0
    state.nodes[0].start = 0.0
    while index < control.nodes:
        node, item = state.nodes[index], state.items[state.nodes[index].item]
        if item.materials:
            node.earliest = max(node.earliest, materials_ready(state, item, node.quantity))
        if not _foresee(state, job, node, node.start):
            return False
        first_child = control.nodes
        if not _supply(state, job, node, position, may_draw or index > 0):
            return False
        hours = _draw_hours(state, node, node.least) if control.nodes > first_child else 0.0
        drawn_by = node.start + hours
        if hours > 0 and node.mode != NONE and state.modes[node.mode].manner == PAUSING:
            line = state.lines[state.modes[node.mode].line]
            drawn_by = end_at(state.closed, line, open_by(state.closed, line, node.start) + hours)
        for number in range(first_child, control.nodes):
            child, base = state.nodes[number], state.items[state.nodes[number].item]
            child.start, child.until, child.draw_hours = node.start, drawn_by, hours
            if base.max_hold < FAR:
                child.earliest = max(child.earliest, drawn_by - base.max_hold - _longest(state, base, child.quantity))
        index += 1
    return True


@inline
def _longest(state: State, item: Item, quantity: float) -> float:
    hours = 0.0
    for index in range(item.first_mode, item.first_mode + item.modes):
        hours = max(hours, state.modes[index].fixed + state.modes[index].pace * quantity)
    return hours


@pasted
def _book_tree(state: State, job: Job, position: int, deadline: float) -> bool:
    """Books each node at its first slot after its supplies are ready, even if they have gone stale by then."""
    for index in range(state.control[0].nodes - 1, -1, -1):
        node = state.nodes[index]
        item, earliest, limit = state.items[node.item], node.earliest, deadline
        for number in range(node.first_claim, node.first_claim + node.claims):
            claim = state.claims[number]
            source = state.tasks[claim.task if claim.node == NONE else state.nodes[claim.node].task]
            earliest = max(earliest, source.ready)
            if node.least < node.quantity:
                limit = min(limit, source.expires, stays_until(state, source))
        if item.materials:
            earliest = max(earliest, materials_ready(state, item, node.quantity))
        if not choose_slot(state, job, node, earliest, limit):
            return False
        book(state, node, state.slots[CHOSEN], position)
    return True


@pasted
def _delay_stale(state: State) -> tuple[bool, bool]:
    """Delays each new batch that is drawn on too late, and bans each such old one. Says whether it did either."""
    delayed = banned = False
    for index in range(state.control[0].nodes):
        node = state.nodes[index]
        task = state.tasks[node.task]
        drawn_by = task.start if state.modes[task.mode].is_vessel else task.end
        drawn_by += max(0.0, node.earliest - task.start)
        for number in range(node.first_claim, node.first_claim + node.claims):
            claim = state.claims[number]
            source = state.tasks[claim.task if claim.node == NONE else state.nodes[claim.node].task]
            if state.items[source.item].is_loose:
                continue
            is_stale = drawn_by > source.expires + TINY
            if not is_stale and drawn_by <= stays_until(state, source) + TINY:
                continue
            if claim.node == NONE:
                source.banned, banned = state.control[0].lot, True
                continue
            child, delayed = state.nodes[claim.node], True
            child.until = max(child.until, drawn_by)
            if is_stale:
                child.earliest = max(child.earliest, source.start + drawn_by - source.expires)
    return delayed, banned


@step
def place_lot(state: State, job: Job, position: int, deadline: float, may_draw: bool) -> bool:
    """Books the root that is in the first node, perhaps with a smaller quantity. Says whether it could.

    A pack that may stop short does so by the deadline.
    """
    control, root, before = state.control[0], state.nodes[0], state.control[0].tasks
    quantity, least, earliest, mode = root.quantity, root.least, root.earliest, root.mode
    control.lot += 1
    for _ in range(_MOST_PLANS):
        root.quantity, root.least, root.earliest, root.mode = quantity, least, earliest, mode
        if not _plan(state, job, position, may_draw):
            return False
        if before + control.nodes > len(state.tasks) or control.draws + control.claims > len(state.draws):
            return False
        for timing in range(_MOST_TIMINGS):
            is_booked = _book_tree(state, job, position, deadline)
            delayed, banned = _delay_stale(state) if is_booked else (False, False)
            if is_booked and not (delayed or banned):
                return True
            unbook_to(state, before)
            if banned:
                break
            if not is_booked or timing == _MOST_TIMINGS - 1:
                return False
    return False


@inline
def in_units(item: Item, quantity: float) -> float:
    """Gives a quantity of a product that is counted in whole units as the next whole one."""
    return float(math.ceil(quantity - 1e-7)) if item.is_whole else quantity
