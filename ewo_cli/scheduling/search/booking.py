"""The kernels through which Python books the past, by the same steps as the decoder."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, Array
from ewo_cli.scheduling.search.relaxed import assign_orders
from ewo_cli.scheduling.search.resources import occupy
from ewo_cli.scheduling.search.state import HOLD, Sequences, Timelines, empty
from ewo_cli.scheduling.search.timelines import book, last_before
from ewo_cli.solvers.jit import kernel, prepare


@kernel
def append_hold(t: Timelines, tanks: Array, tank: int, start: float, end: float, material: int) -> int:
    """Books a hold after all others in its tank, and gives its number."""
    before = t.tasks[last_before(t.tasks, tanks[tank], FAR)].next
    return book(t, HOLD, tank, before, start, end, material)


@kernel
def take_resources(t: Timelines, line: int, kind: int, start: float, end: float) -> None:
    """Takes what a task needs, without booking the task itself."""
    occupy(t, t.lines[line], kind, start, end, 1.0)


@kernel
def assign_all_orders(q: Sequences) -> None:
    """Gives each job that has a line the orders that it serves."""
    for number in range(q.control[0].jobs):
        if q.jobs[number].line != NONE:
            assign_orders(q, q.jobs[number])


def exercise() -> None:
    """Compiles the kernels, or loads them from the cache."""
    t, q, supply, _ = empty()
    prepare(append_hold, t, supply.tanks, 0, 0.0, 0.0, 0)
    prepare(take_resources, t, 0, 0, 0.0, 0.0)
    prepare(assign_all_orders, q)
