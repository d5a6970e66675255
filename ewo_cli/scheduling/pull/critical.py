"""The jobs on which moves are likeliest to pay."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.state import State, Task
from ewo_cli.scheduling.pull.storage import line_position
from ewo_cli.solvers.jit import inline, step


@inline
def _waited_for(state: State, task: Task) -> int:
    """Gives the later of a task's sources and of the task before it on its line. Chance decides a tie."""
    line = state.lines[task.line]
    found = state.sequences[line.first + line_position(state, line, task.start) - 2]
    free = state.tasks[found].released + 1e-6 * (uniform(state.control[0]) - 0.5)
    for index in range(task.first_draw, task.first_draw + task.draws):
        source = state.draws[index].source
        if state.tasks[source].ready > free:
            found, free = source, state.tasks[source].ready
    return found


@step
def mark_critical(state: State) -> None:
    """Marks the jobs of a list that is booked whole."""
    control, number = state.control[0], 0
    for position in range(len(state.jobs)):
        state.jobs[position].is_critical = state.marks[position].is_late
    if control.makespan_cost == 0:
        return
    for index in range(control.tasks):
        if state.tasks[index].end > state.tasks[number].end + 1e-6 * (uniform(control) - 0.5):
            number = index
    for _ in range(control.tasks):
        if state.tasks[number].mode == NONE:
            return
        state.jobs[state.tasks[number].job].is_critical = True
        number = _waited_for(state, state.tasks[number])
