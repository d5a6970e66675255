"""The kernel: it builds a first schedule, anneals it, and makes its batches just in time."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import below, threshold, uniform
from ewo_cli.scheduling.pull import state as kinds
from ewo_cli.scheduling.pull.adopt import adopt
from ewo_cli.scheduling.pull.dispatch import place_all
from ewo_cli.scheduling.pull.exchange import (
    changeovers_added,
    delays_at_most,
    exchange,
    exchange_on_all_stages,
    lateness_added,
    leniency,
    propose,
)
from ewo_cli.scheduling.pull.facts import PAUSING, PRODUCT
from ewo_cli.scheduling.pull.floats import refresh
from ewo_cli.scheduling.pull.lots import note_pending
from ewo_cli.scheduling.pull.picks import any_leader, any_task, draw_style
from ewo_cli.scheduling.pull.queue import wake
from ewo_cli.scheduling.pull.rebuild import mark_company, rebuild
from ewo_cli.scheduling.pull.run_moves import mark_in_place, relocate, transfer
from ewo_cli.scheduling.pull.settle import push, settle
from ewo_cli.scheduling.pull.sizes import in_units, resize, rounded_down
from ewo_cli.scheduling.pull.state import BEST, MOVE, NOW, State, empty_state
from ewo_cli.scheduling.pull.task_moves import hasten, release, reslot, resupply, toggle_cleaning
from ewo_cli.scheduling.pull.trail import changed, checkpoint, commit, roll_back
from ewo_cli.scheduling.pull.value import OVERRUN, is_better, price_all, price_changes
from ewo_cli.solvers.jit import inline, kernel, step
from ewo_cli.solvers.reference import by_reference

NOTHING, ADOPT, BUILD, ANNEAL, TIDY = range(5)
_BURST = 16  # An operator has the turn for so much work at least.


@step
def _trim(state: State) -> bool:
    """Cuts off what may be left out, and now ends after the horizon. Says whether there was any."""
    horizon, is_trimmed = state.control[0].horizon, False
    for index in range(state.ledgers[NOW].saved_tasks):
        number = state.saved_tasks[index].number
        task = state.tasks[number]
        if not task.is_booked or task.end <= horizon + TINY or task.is_pinned:
            continue
        item, mode, line = state.items[task.item], state.modes[task.mode], state.lines[task.line]
        if item.storage == PRODUCT and item.shortage_cost >= 0:
            size = 0.0
            if mode.manner == PAUSING and not item.has_private_base:
                hours = open_by(state.closed, line, horizon) - open_by(state.closed, line, task.start)
                size = rounded_down(in_units(item, hours / mode.pace), mode.step)
            resize(state, number, size if size >= max(mode.least, 1e-3 * task.quantity) else 0.0)
            is_trimmed = True
    return is_trimmed


@step
def _conclude(state: State, allowed: float) -> bool:
    """Lets all that a move has touched come as soon as it can, and prices it.

    Says whether that is a schedule, unless it shows on the way that it will cost more than is allowed.
    """
    control, now, then = state.control[0], state.ledgers[NOW], state.ledgers[MOVE]
    price_changes(state, MOVE)
    added = (
        now.objective - now.lateness - then.objective + then.lateness + control.change_cost * (now.moved - then.moved)
    )
    at_best = then.lateness + control.fault_weight * (then.fault + OVERRUN * then.overrun)
    at_best = at_best * uniform(control) ** 2 + control.makespan_cost * control.typical_hours * uniform(control) ** 4
    budget = allowed + at_best - added + control.makespan_cost * then.makespan * (added > 0)
    if budget < 0:
        return False
    for index in range(now.saved_tasks):
        wake(state, state.saved_tasks[index].number)
        state.tasks[state.saved_tasks[index].number].reserved = 0.0
    control.slack = (allowed + at_best) / control.makespan_cost if control.makespan_cost > 0 else FAR
    for is_trimmed in range(2):
        if not settle(state, budget):
            return False
        if is_trimmed or not _trim(state):
            break
    price_changes(state, MOVE)
    return True


@step
def _keep_best(state: State) -> None:
    ledger = state.ledgers[NOW]
    state.ledgers[BEST] = ledger
    for index in range(ledger.used_tasks):
        state.best_tasks[index] = state.tasks[index]
    for index in range(ledger.used_draws):
        state.best_draws[index] = state.draws[index]
    for index in range(len(state.stocks)):
        state.best_stocks[index] = state.stocks[index]
    state.control[0].work += ledger.used_tasks // 8


@step
def _move(state: State, kind: int, allowed: float) -> bool:
    """Makes a move that may add so much to the cost. Says whether it did."""
    control = state.control[0]
    control.move, control.marked, control.edited = control.move + 1, 0, -FAR
    if kind <= kinds.RELOCATE:
        number = any_leader(state) if kind == kinds.RELOCATE else any_task(state)
        if number == NONE or not propose(state, number):
            return False
        added, stake = changeovers_added(state), leniency(state, number)
        if added < FAR * FAR and (control.late or added <= allowed + stake):
            added += lateness_added(state)
        if added > allowed + stake:
            return False
        if kind == kinds.CARRY:
            return exchange_on_all_stages(state)
        if kind == kinds.RELINK:
            if control.makespan_cost > 0:
                hours = allowed / control.makespan_cost
            else:
                hours = (allowed + stake - min(0.0, added)) / control.hour_value
            return delays_at_most(state, hours) and exchange(state, False)
    if kind == kinds.HASTEN:
        return hasten(state)
    if kind == kinds.CLEAN:
        return toggle_cleaning(state)
    if kind == kinds.RELEASE:
        first = below(control, control.ordered) * (uniform(control) < 0.7)
        last = control.ordered if uniform(control) < 0.5 else first + below(control, control.ordered - first + 1)
        release(state, first, last, True)
        return True
    draw_style(state)
    if kind == kinds.RESUPPLY:
        return resupply(state)
    if kind == kinds.RESLOT:
        return reslot(state)
    if not (
        relocate(state)
        if kind == kinds.RELOCATE
        else transfer(state)
        if kind == kinds.TRANSFER
        else mark_in_place(state)
    ):
        return False
    mark_company(state)
    is_free = kind == kinds.REBUILD and uniform(control) < state.tuning[0].free
    return rebuild(state, is_free, uniform(control) < (0.5 if kind == kinds.TRANSFER else 0.85))


@inline
def _next_operator(state: State) -> int:
    """Gives the one that is furthest behind its share of the work."""
    found, least = 0, FAR * FAR
    for index in range(len(state.operators)):
        operator = state.operators[index]
        if operator.share > 0 and operator.work < least * operator.share:
            found, least = index, operator.work / operator.share
    return found


@step
def _anneal(state: State, work: int) -> None:
    control, ledger, is_stale = state.control[0], state.ledgers[NOW], True
    until, kind, turn_ends, control.refreshed = control.work + work, 0, 0, -int(FAR)
    allowance = FAR if control.makespan_cost > 0 else state.tuning[0].allowance * control.typical_hours
    patience = state.tuning[0].makespan_refreshing if control.makespan_cost > 0 else state.tuning[0].refreshing
    checkpoint(state, MOVE)
    while control.work < until:
        began = control.work
        if is_stale and control.work - control.refreshed >= patience * control.ordered:
            refresh(state, allowance)
            is_stale = False
        if control.work >= turn_ends:
            kind, turn_ends = _next_operator(state), control.work + _BURST
        operator, cost, allowed = state.operators[kind], ledger.cost, threshold(control)
        is_made = _move(state, kind, allowed) and _conclude(state, allowed)
        operator.tried, operator.timed = operator.tried + 1, operator.timed + is_made
        if is_made and ledger.cost <= cost + allowed:
            operator.accepted, operator.gain = operator.accepted + 1, operator.gain + max(0.0, cost - ledger.cost)
            commit(state)
            checkpoint(state, MOVE)
            is_stale = True
            if is_better(ledger, state.ledgers[BEST]):
                _keep_best(state)
        elif ledger.saved_tasks or ledger.saved_stocks or is_made:
            roll_back(state, MOVE)
        control.work += 2
        operator.work += control.work - began


@step
def _build(state: State, candidates: int) -> None:
    state.control[0].requests = len(state.requests)
    for index in range(len(state.requests)):
        note_pending(state, state.items[state.requests[index].item], state.requests[index].quantity)
    place_all(state, candidates)
    refresh(state, 0.0)
    for index in range(state.control[0].ordered):
        if state.tasks[state.order[index]].reserved > 0:
            changed(state, state.order[index]).reserved = 0.0
            wake(state, state.order[index])
    push(state, FAR)
    price_all(state)
    commit(state)
    checkpoint(state, MOVE)
    release(state, 0, state.control[0].ordered, False)
    if not _conclude(state, FAR * FAR):
        roll_back(state, MOVE)


@step
def _tidy(state: State) -> None:
    """Makes each batch as late as it can be while no pack moves."""
    control = state.control[0]
    refresh(state, 0.0)
    control.keeps_packs = True
    for index in range(control.ordered - 1, -1, -1):
        number = state.order[index]
        task = state.tasks[number]
        if not task.is_booked or state.items[task.item].storage == PRODUCT or task.is_pinned:
            continue
        if task.latest > task.start + TINY and task.not_before == 0:
            commit(state)
            checkpoint(state, MOVE)
            changed(state, number).not_before = task.latest
            wake(state, number)
            is_timed = push(state, FAR)
            if is_timed:
                price_changes(state, MOVE)
            if not is_timed or is_better(state.ledgers[MOVE], state.ledgers[NOW]):
                roll_back(state, MOVE)
    control.keeps_packs = False


@step
def _act(state: State, action: int, amount: int) -> None:
    for index in range(len(state.pending)):
        state.pending[index] = 0.0
    if action == ADOPT:
        adopt(state)
    elif action == BUILD:
        _build(state, amount)
    elif action == TIDY:
        _tidy(state)
    price_all(state)
    commit(state)
    if action == ANNEAL:
        _anneal(state, amount)
    else:
        _keep_best(state)


@kernel
def act(state: State, action: int, amount: int) -> None:
    """The amount is the number of candidates to build from, or the work to anneal for."""
    if action != NOTHING:
        _act(by_reference(state), action, amount)


def exercise() -> None:
    """Compiles the kernel, or loads it from the cache."""
    act(empty_state(), NOTHING, 0)
