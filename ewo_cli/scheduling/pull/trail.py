"""A record is saved before its first change since a checkpoint, so that taking a move back costs what it did."""

from __future__ import annotations

from typing import TypeVar

from ewo_cli.scheduling.pull.schedule_records import Draw, Saved, Stock, Task
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.solvers.jit import inline, step
from ewo_cli.solvers.records import Rows

Row = TypeVar("Row", bound=Saved)


@inline
def _save(rows: Rows[Row], number: int, saved: Rows[Row], count: int, epoch: int) -> int:
    row = rows[number]
    if row.epoch == epoch:
        return count
    row.number = number
    saved[count] = row
    row.epoch = epoch
    return count + 1


@step
def changed(state: State, number: int) -> Task:
    """Gives a task that is about to be changed."""
    ledger = state.ledgers[NOW]
    ledger.saved_tasks = _save(state.tasks, number, state.saved_tasks, ledger.saved_tasks, state.control[0].epoch)
    return state.tasks[number]


@step
def changed_draw(state: State, number: int) -> Draw:
    ledger = state.ledgers[NOW]
    ledger.saved_draws = _save(state.draws, number, state.saved_draws, ledger.saved_draws, state.control[0].epoch)
    return state.draws[number]


@step
def changed_stock(state: State, item: int) -> Stock:
    ledger = state.ledgers[NOW]
    ledger.saved_stocks = _save(state.stocks, item, state.saved_stocks, ledger.saved_stocks, state.control[0].epoch)
    return state.stocks[item]


@step
def checkpoint(state: State, level: int) -> bool:
    """Says whether the trail has room to save every record twice more: after this, and after a return to it."""
    ledger = state.ledgers[NOW]
    if (
        ledger.saved_tasks + 2 * len(state.tasks) > len(state.saved_tasks)
        or ledger.saved_draws + 2 * len(state.draws) > len(state.saved_draws)
        or ledger.saved_stocks + 2 * len(state.stocks) > len(state.saved_stocks)
    ):
        return False
    state.ledgers[level] = ledger
    state.control[0].epoch += 1
    return True


@inline
def _restore(rows: Rows[Row], saved: Rows[Row], count: int, kept: int) -> None:
    for index in range(count - 1, kept - 1, -1):
        rows[saved[index].number] = saved[index]


@step
def roll_back(state: State, level: int) -> None:
    """The checkpoint stays. The records get their old epochs back, so they will be saved again."""
    ledger, then = state.ledgers[NOW], state.ledgers[level]
    _restore(state.tasks, state.saved_tasks, ledger.saved_tasks, then.saved_tasks)
    _restore(state.draws, state.saved_draws, ledger.saved_draws, then.saved_draws)
    _restore(state.stocks, state.saved_stocks, ledger.saved_stocks, then.saved_stocks)
    state.ledgers[NOW] = then
    control = state.control[0]
    for index in range(control.queued):
        state.notes[state.queue[index].task].is_queued = False
    control.epoch, control.queued, control.needy = control.epoch + 1, 0, 0


@inline
def commit(state: State) -> None:
    ledger = state.ledgers[NOW]
    ledger.saved_tasks = ledger.saved_draws = ledger.saved_stocks = 0
    state.control[0].epoch += 1
