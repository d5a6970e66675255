"""The end of every move: retiming and pricing."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import open_by
from ewo_cli.scheduling.annealing.records import FAR, TINY
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.facts import PAUSING, PRODUCT
from ewo_cli.scheduling.pull.queue import wake
from ewo_cli.scheduling.pull.settle import settle
from ewo_cli.scheduling.pull.sizes import in_units, resize, rounded_down
from ewo_cli.scheduling.pull.state import MOVE, NOW, State
from ewo_cli.scheduling.pull.value import OVERRUN, price_changes
from ewo_cli.solvers.jit import step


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
def conclude(state: State, allowed: float) -> bool:
    """Lets all that a move has touched come as soon as it can, and prices it.

    Says whether that is a schedule, unless it shows on the way that it will cost more than is allowed.
    """
    control, now, then = state.control[0], state.ledgers[NOW], state.ledgers[MOVE]
    price_changes(state, MOVE)
    added = now.objective - now.lateness - then.objective + then.lateness
    added += control.change_cost * (now.moved - then.moved)
    added += control.surcharge * (now.changeover_hours - then.changeover_hours)
    # It is not yet known how much of the lateness and the makespan it saves, so that is drawn.
    saved = (then.lateness + control.fault_weight * (then.fault + OVERRUN * then.overrun)) * uniform(control) ** 2
    saved += control.makespan_cost * (then.makespan if added > 0 else control.typical_hours) * uniform(control) ** 4
    if allowed + saved < added:
        return False
    for index in range(now.saved_tasks):
        wake(state, state.saved_tasks[index].number)
        state.tasks[state.saved_tasks[index].number].reserved = 0.0
    control.slack = (allowed + saved - added) / control.makespan_cost if control.makespan_cost > 0 else FAR
    if not settle(state, allowed + saved - added) or (_trim(state) and not settle(state, allowed + saved - added)):
        return False
    price_changes(state, MOVE)
    return True
