"""When work can have its crews and other resources. It yields only to work of a lower rank."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import next_span, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.facts import NO_NEEDS, PAUSING, SHARE, Line, Resource
from ewo_cli.scheduling.pull.places import task_at
from ewo_cli.scheduling.pull.state import State
from ewo_cli.solvers.jit import inline, step


@step
def _note(
    state: State, count: int, line: Line, needs: int, resource: int, start: float, end: float, pauses: bool
) -> int:
    """Adds what a piece of work holds of a resource to `holds`, and gives their new number."""
    while state.needs[needs].resource != resource:
        if state.needs[needs].resource == NONE:
            return count
        needs += 1
    span = next_span(state.closed, line, start) if pauses else NONE
    while start < end and count < len(state.holds):
        hold, count = state.holds[count], count + 1
        hold.start, hold.end, hold.amount = start, end, state.needs[needs].amount
        start = end
        if pauses and state.closed[span].start < end:
            hold.end, start, span = state.closed[span].start, state.closed[span].end, span + 1
    return count


@step
def _gather(state: State, own: Line, resource: int, start: float, end: float, rank: float) -> int:
    count = 0
    for index in range(own.first_rival, own.first_rival + own.rivals):
        line, before = state.lines[state.lists[index]], state.tasks[task_at(state, state.lists[index], rank)]
        task = state.tasks[before.next] if state.tasks[before.next].is_booked else before
        while task.is_booked and (task.end > start + TINY or task.rank > rank):
            mode = state.modes[task.mode]
            if task.rank < rank and task.start < end:
                first, pauses = task.start, mode.manner == PAUSING
                if task.pause_end > 0:
                    count = _note(state, count, line, mode.needs, resource, first, task.pause_start, pauses)
                    first = task.pause_end
                count = _note(state, count, line, mode.needs, resource, first, task.end, pauses)
            if task.setup_rank < rank:
                if task.change_needs != NO_NEEDS and task.change_end > start and task.change_start < end:
                    first, last = task.change_start, task.change_end
                    count = _note(state, count, line, task.change_needs, resource, first, last, True)
                if line.cleaning_needs != NO_NEEDS and task.clean_start >= 0:
                    first, last = task.clean_start, task.cleaned
                    count = _note(state, count, line, line.cleaning_needs, resource, first, last, False)
            task = state.tasks[task.previous]
    return count


@inline
def _step_at(state: State, resource: Resource, time: float) -> int:
    low, high = resource.first_step, resource.first_step + resource.steps - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if state.steps[middle].time <= time:
            low = middle
        else:
            high = middle - 1
    return low


@step
def first_lack(
    state: State, line: Line, needs: int, manner: int, start: float, end: float, rank: float
) -> tuple[float, float]:
    """Gives the first stretch in which work between these times lacks a resource. It starts at FAR if there is none.

    Work of the rank FAR yields to all that is booked.
    """
    since, until = FAR, FAR
    while state.needs[needs].resource != NONE:
        need, last = state.needs[needs], min(end - TINY, since)
        resource, count = state.resources[need.resource], NONE
        time, index = start, _step_at(state, resource, start)
        while time < last:
            while state.steps[index + 1].time <= time + TINY:
                index += 1
            free, rises, falls = state.steps[index].free, state.steps[index + 1].time, FAR
            is_contested = need.amount - SHARE <= free < resource.demand
            if is_contested and count == NONE:
                count = _gather(state, line, need.resource, time, last, rank if rank < FAR else end)
                state.control[0].work += 2
            for number in range(count * is_contested):
                hold = state.holds[number]
                if hold.start > time + TINY:
                    falls = min(falls, hold.start)
                elif hold.end > time + TINY:
                    free, rises = free - hold.amount, min(rises, hold.end)
            if free < need.amount - SHARE:
                first = start_at(state.closed, line, open_by(state.closed, line, time)) if manner == PAUSING else time
                if first < min(rises - TINY, last):
                    since, until = first, rises
                    break
            time = min(rises, falls)
        needs += 1
    return since, until
