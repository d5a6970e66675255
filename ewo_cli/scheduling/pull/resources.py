"""Crews, open hours and materials: when work can have them, and booking that it does."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by, start_at
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.pull.state import ANY_TIME, NO_NEEDS, PAUSING, SHARE, UNBROKEN, Item, Line, State
from ewo_cli.solvers.jit import step


@step
def _step_at(state: State, resource: int, time: float) -> int:
    low, high = 0, state.step_counts[resource] - 1
    while low < high:
        middle = (low + high + 1) // 2
        if state.step_times[resource, middle] <= time:
            low = middle
        else:
            high = middle - 1
    return low


@step
def first_lack(state: State, line: Line, needs: int, manner: int, start: float, end: float) -> tuple[float, float]:
    """Gives the first stretch in which work between these times lacks a resource. It starts at FAR if there is none."""
    since, until = FAR, FAR
    while state.needs[needs].resource != NONE:
        resource, amount = state.needs[needs].resource, state.needs[needs].amount
        count = state.step_counts[resource]
        for index in range(_step_at(state, resource, start), count):
            first = max(start, state.step_times[resource, index])
            if first >= min(end - TINY, since):
                break
            if state.step_free[resource, index] < amount - SHARE:
                last = state.step_times[resource, index + 1] if index + 1 < count else FAR
                if manner == PAUSING:
                    first = start_at(state.closed, line, open_by(state.closed, line, first))
                if first < min(last, end) - TINY and first < since:
                    since, until = first, last
        needs += 1
    return since, until


@step
def earliest_fit(state: State, line: Line, needs: int, manner: int, start: float, hours: float) -> tuple[float, float]:
    """Gives the first start and end from then on at which work has its line open and its resources, or FAR."""
    while start < state.control[0].reach:
        end = start + hours
        if manner == PAUSING and line.spans:
            opened = open_by(state.closed, line, start)
            start = start_at(state.closed, line, opened)
            end = max(start, end_at(state.closed, line, opened + hours))
        elif manner == UNBROKEN and line.spans:
            stop = state.closed[next_span(state.closed, line, start + TINY)]
            if stop.start < max(start + TINY, end - TINY):
                start = stop.end
                continue
        if needs == NO_NEEDS:
            return start, end
        since, until = first_lack(state, line, needs, manner, start, end)
        if since >= FAR:
            return start, end
        start = until
    return FAR, FAR


@step
def _split_at(state: State, resource: int, time: float) -> int:
    index, count = _step_at(state, resource, time), state.step_counts[resource]
    if state.step_times[resource, index] == time:
        return index
    for later in range(count, index, -1):
        state.step_times[resource, later] = state.step_times[resource, later - 1]
        state.step_free[resource, later] = state.step_free[resource, later - 1]
    state.step_times[resource, index + 1], state.step_counts[resource] = time, count + 1
    return index + 1


@step
def _merge_at(state: State, resource: int, index: int) -> None:
    if index and abs(state.step_free[resource, index] - state.step_free[resource, index - 1]) < SHARE:
        state.step_counts[resource] -= 1
        for later in range(index, state.step_counts[resource]):
            state.step_times[resource, later] = state.step_times[resource, later + 1]
            state.step_free[resource, later] = state.step_free[resource, later + 1]


@step
def occupy(state: State, line: Line, needs: int, manner: int, start: float, end: float, sign: float) -> None:
    """Takes a piece of work's resources, or gives them back if the sign is negative."""
    while needs != NO_NEEDS and start < end:
        stop = state.closed[next_span(state.closed, line, start)]
        until = end if manner == ANY_TIME else min(end, stop.start)
        index = needs
        while start < until and state.needs[index].resource != NONE:
            resource = state.needs[index].resource
            first, last = _split_at(state, resource, start), _split_at(state, resource, until)
            for each in range(first, last):
                state.step_free[resource, each] -= sign * state.needs[index].amount
            _merge_at(state, resource, last)
            _merge_at(state, resource, first)
            index += 1
        start = end if manner == ANY_TIME else stop.end


@step
def materials_allow(state: State, item: Item, time: float) -> float:
    """Gives the most of an item that a task which starts then has the materials for."""
    most = FAR * FAR
    for use in range(item.first_material, item.first_material + item.materials):
        index = state.inputs[use].index
        while True:
            delivery = state.deliveries[index]
            if delivery.last or state.deliveries[index + 1].time > time + TINY:
                most = min(most, delivery.free / state.inputs[use].amount)
            if delivery.last:
                break
            index += 1
    return most


@step
def materials_ready(state: State, item: Item, quantity: float) -> float:
    """Gives the time from which a task of this quantity has its materials, or FAR."""
    ready = 0.0
    for use in range(item.first_material, item.first_material + item.materials):
        index, wanted = state.inputs[use].index, quantity * state.inputs[use].amount * (1 - SHARE)
        while True:
            delivery = state.deliveries[index]
            if delivery.free < wanted:
                ready = max(ready, FAR if delivery.last else state.deliveries[index + 1].time)
            if delivery.last:
                break
            index += 1
    return ready


@step
def take_materials(state: State, item: Item, time: float, quantity: float) -> None:
    for use in range(item.first_material, item.first_material + item.materials):
        index = state.inputs[use].index
        while True:
            delivery = state.deliveries[index]
            if delivery.last or state.deliveries[index + 1].time > time + TINY:
                delivery.free -= quantity * state.inputs[use].amount
            if delivery.last:
                break
            index += 1
