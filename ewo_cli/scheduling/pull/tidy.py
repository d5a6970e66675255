"""The search starts all work as soon as it can. For the result, each batch is made as late as no pack minds."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, TINY
from ewo_cli.scheduling.pull.facts import PRODUCT
from ewo_cli.scheduling.pull.floats import refresh
from ewo_cli.scheduling.pull.queue import wake
from ewo_cli.scheduling.pull.settle import push
from ewo_cli.scheduling.pull.state import MOVE, NOW, State
from ewo_cli.scheduling.pull.trail import changed, checkpoint, commit, roll_back
from ewo_cli.scheduling.pull.value import is_better, price_changes
from ewo_cli.solvers.jit import step


@step
def tidy(state: State) -> None:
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
