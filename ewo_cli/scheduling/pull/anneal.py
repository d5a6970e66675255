"""The kernel: it builds a first schedule, anneals it, and makes its batches just in time."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.annealing.rng import threshold
from ewo_cli.scheduling.pull.adopt import adopt
from ewo_cli.scheduling.pull.build import build
from ewo_cli.scheduling.pull.conclude import conclude
from ewo_cli.scheduling.pull.floats import refresh
from ewo_cli.scheduling.pull.moves import move
from ewo_cli.scheduling.pull.state import BEST, MOVE, NOW, State, empty_state
from ewo_cli.scheduling.pull.tidy import tidy
from ewo_cli.scheduling.pull.trail import checkpoint, commit, roll_back
from ewo_cli.scheduling.pull.value import is_better, price_all
from ewo_cli.solvers.jit import inline, kernel, step
from ewo_cli.solvers.reference import by_reference

NOTHING, ADOPT, BUILD, ANNEAL, TIDY = range(5)
# The floats are worked out again after so much work for each task. The makespan's moves rely on them most.
_REFRESHING, _MAKESPAN_REFRESHING = 5.0, 0.6
_BURST = 16  # An operator has the turn for so much work at least.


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


@inline
def _needs_refreshing(state: State) -> bool:
    """Many moves put their tasks back where they were, and then those get their floats back."""
    for index in range(state.ledgers[NOW].saved_tasks):
        was = state.saved_tasks[index]
        task = state.tasks[was.number]
        if task.start != was.start or task.line != was.line or task.item != was.item:
            return True
    for index in range(state.ledgers[NOW].saved_tasks - 1, -1, -1):
        was = state.saved_tasks[index]
        task = state.tasks[was.number]
        task.latest, task.needed_by, task.due, task.late_cost = was.latest, was.needed_by, was.due, was.late_cost
    return False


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
    patience = _MAKESPAN_REFRESHING if control.makespan_cost > 0 else _REFRESHING
    state.style[0].insists = False
    checkpoint(state, MOVE)
    while control.work < until:
        began = control.work
        if is_stale and control.work - control.refreshed >= patience * control.ordered:
            refresh(state, allowance)
            is_stale = False
        if control.work >= turn_ends:
            kind, turn_ends = _next_operator(state), control.work + _BURST
        operator, cost, allowed = state.operators[kind], ledger.guide, threshold(control)
        is_made = move(state, kind, allowed) and conclude(state, allowed)
        operator.tried, operator.timed = operator.tried + 1, operator.timed + is_made
        if is_made and ledger.guide <= cost + allowed:
            operator.accepted, operator.gain = operator.accepted + 1, operator.gain + max(0.0, cost - ledger.guide)
            is_stale = is_stale or _needs_refreshing(state)
            commit(state)
            checkpoint(state, MOVE)
            if is_better(ledger, state.ledgers[BEST]):
                _keep_best(state)
        elif ledger.saved_tasks or ledger.saved_stocks or is_made:
            roll_back(state, MOVE)
        control.work += 2
        operator.work += control.work - began


@step
def _act(state: State, action: int, amount: int) -> None:
    for index in range(len(state.pending)):
        state.pending[index] = 0.0
    if action == ADOPT:
        adopt(state)
    elif action == BUILD:
        build(state, amount)
    elif action == TIDY:
        tidy(state)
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
    act(empty_state({}), NOTHING, 0)
