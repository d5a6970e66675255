"""The operators. Each makes one random move, which may add so much to the cost, and says whether it did."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import below, uniform
from ewo_cli.scheduling.pull import state as kinds
from ewo_cli.scheduling.pull.exchange import (
    changeovers_added,
    delays_at_most,
    exchange,
    exchange_on_all_stages,
    lateness_added,
    leniency,
    propose,
)
from ewo_cli.scheduling.pull.picks import any_leader, any_task, draw_style
from ewo_cli.scheduling.pull.rebuild import rebuild
from ewo_cli.scheduling.pull.run_moves import mark_in_place, relocate, replan, transfer
from ewo_cli.scheduling.pull.state import State
from ewo_cli.scheduling.pull.task_moves import hasten, release, reslot, resupply, toggle_cleaning
from ewo_cli.solvers.jit import step

# The chance that a rebuilt run's surplus is decided anew. A transfer may be meant to add some.
_TRIMMING, _TRANSFER_TRIMMING = 0.85, 0.5


@step
def _reorder(state: State, kind: int, allowed: float) -> bool:
    """Exchanges two strings: alone, on all their stages, or to be rebuilt."""
    control = state.control[0]
    number = any_leader(state) if kind >= kinds.REPLAN else any_task(state)
    if number == NONE or not propose(state, number):
        return False
    added, limit = changeovers_added(state), allowed + leniency(state, number)
    if added < FAR * FAR and (control.late or added <= limit):
        added += lateness_added(state)
    if added > limit:
        return False
    if kind == kinds.CARRY:
        return exchange_on_all_stages(state)
    if kind == kinds.REPLAN:
        draw_style(state)
        return replan(state) and rebuild(state, _TRIMMING)
    if kind == kinds.RELOCATE:
        draw_style(state)
        return relocate(state) and rebuild(state, _TRIMMING)
    hours = (
        allowed / control.makespan_cost if control.makespan_cost > 0 else (limit - min(0.0, added)) / control.hour_value
    )
    return delays_at_most(state, hours) and exchange(state, False)


@step
def _place_again(state: State, kind: int) -> bool:
    draw_style(state)
    if kind == kinds.RESUPPLY:
        return resupply(state)
    if kind == kinds.RESLOT:
        return reslot(state)
    if kind == kinds.TRANSFER:
        return transfer(state) and rebuild(state, _TRANSFER_TRIMMING)
    return mark_in_place(state) and rebuild(state, _TRIMMING)


@step
def move(state: State, kind: int, allowed: float) -> bool:
    control = state.control[0]
    control.move, control.marked, control.edited = control.move + 1, 0, -FAR
    if kind <= kinds.RELOCATE:
        return _reorder(state, kind, allowed)
    if kind <= kinds.RESLOT:
        return _place_again(state, kind)
    if kind == kinds.HASTEN:
        return hasten(state)
    if kind == kinds.CLEAN:
        return toggle_cleaning(state)
    first = below(control, control.ordered) * (uniform(control) < 0.7)
    last = control.ordered if uniform(control) < 0.5 else first + below(control, control.ordered - first + 1)
    release(state, first, last, True)
    return True
