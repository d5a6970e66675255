"""Tanks that can stand in for one another share their batches, so that a delay in one holds up no batch needlessly."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import NONE, TINY
from ewo_cli.scheduling.pull.links import enter_tank, leave_tank
from ewo_cli.scheduling.pull.places import batch_at
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.state import State
from ewo_cli.solvers.jit import inline, step


@inline
def _holds_up(state: State, batch: int, following: int) -> bool:
    first, second = state.tasks[batch], state.tasks[following]
    return second.is_booked and first.emptied + state.tanks[second.tank].clean_hours > second.fills + TINY


@step
def _cross_over(state: State, batch: Task, twin: int, before: int) -> None:
    """Moves a batch behind one in a twin. The later batches of the two tanks change over too, until they fit again."""
    own, last, other_last = batch.tank, before, batch.tank_previous
    coming, other_coming = batch.number, state.tasks[before].tank_next
    while not state.tasks[coming].is_pinned:
        following = state.tasks[coming].tank_next
        leave_tank(state, coming)
        enter_tank(state, coming, twin, last)
        last, coming = coming, following
        if not (_holds_up(state, last, other_coming) or _holds_up(state, other_last, coming)):
            return
        one, other = state.tasks[coming], state.tasks[other_coming]
        if other.is_booked and (not one.is_booked or other.fills < one.fills):
            own, twin, last, other_last, coming, other_coming = twin, own, other_last, last, other_coming, coming


@step
def take_first_free_twin(state: State, batch: Task) -> None:
    twin, found, before = state.tanks[batch.tank].twin, NONE, batch.tank_previous
    while twin != batch.tank:
        number = batch_at(state, twin, batch.fills)
        if state.tasks[number].emptied < state.tasks[before].emptied - TINY:
            found, before = twin, number
        twin = state.tanks[twin].twin
    state.control[0].work += 1
    if found != NONE:
        _cross_over(state, batch, found, before)
