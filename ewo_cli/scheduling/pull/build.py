"""Completes a schedule from a list of requests."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.pull.conclude import conclude
from ewo_cli.scheduling.pull.dispatch import place_all
from ewo_cli.scheduling.pull.floats import refresh
from ewo_cli.scheduling.pull.queue import wake
from ewo_cli.scheduling.pull.requests import note_pending
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.state import MOVE, State
from ewo_cli.scheduling.pull.task_moves import release
from ewo_cli.scheduling.pull.trail import changed, checkpoint, commit, roll_back
from ewo_cli.scheduling.pull.value import price_all, price_changes
from ewo_cli.solvers.jit import step


@step
def build(state: State, candidates: int) -> None:
    control = state.control[0]
    control.requests = len(state.requests)
    for index in range(control.requests):
        note_pending(state, state.items[state.requests[index].item], state.requests[index].quantity)
    place_all(state, candidates)
    refresh(state, 0.0)
    price_all(state)
    commit(state)
    checkpoint(state, MOVE)
    for index in range(control.ordered):
        if state.tasks[state.order[index]].reserved > 0:
            changed(state, state.order[index]).reserved = 0.0
            wake(state, state.order[index])
    if not push(state, FAR):
        roll_back(state, MOVE)
    price_changes(state, MOVE)
    commit(state)
    checkpoint(state, MOVE)
    release(state, 0, control.ordered, False)
    if not conclude(state, FAR * FAR):
        roll_back(state, MOVE)
