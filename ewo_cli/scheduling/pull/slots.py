"""Where a task fits on a line, between what is booked, with its changeovers, its cleaning and its tank."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.clock import end_at, next_span, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import hashed
from ewo_cli.scheduling.pull.resources import earliest_fit, first_lack
from ewo_cli.scheduling.pull.state import (
    ANY_TIME,
    CANDIDATE,
    CHOSEN,
    LINE,
    NO_NEEDS,
    PAUSING,
    PRODUCT,
    SHARE,
    TANK,
    Item,
    Job,
    Line,
    Mode,
    Node,
    Slot,
    State,
)
from ewo_cli.scheduling.pull.storage import aged, change_at, choose_tank, free_before, held_by, line_position
from ewo_cli.solvers.jit import inline, pasted, step

_MOST_DELAYS = 200  # within one gap
CHANGEOVER_WEIGHT = 1.5  # An hour of changeover counts as so many hours' delay in the choice of a line.


@inline
def rounded_down(mode: Mode, item: Item, quantity: float) -> float:
    """Gives the largest quantity up to this one that is a whole number of the mode's steps, or of units."""
    unit = mode.step if mode.step > 0 else 1.0 if item.is_whole and quantity >= 1 else 0.0
    return math.floor(quantity / unit + 1e-7) * unit if unit > 0 else quantity


@inline
def keeps_runs(state: State, line: Line, item: Item) -> bool:
    """Says whether a line's tasks of an item must stay together."""
    return line.min_run > 0 or (state.control[0].single_campaign and item.storage == PRODUCT)


@step
def _cleaning_before(state: State, line: Line, free: float, start: float, end: float) -> float:
    """Gives the start of a cleaning for work between these times: a late one, or else the first that has a crew."""
    late = max(free, start - line.clean_hours)
    found = earliest_fit(state, line, line.cleaning_needs, ANY_TIME, late, line.clean_hours)[0]
    if found > late:
        early = max(free, end - line.clean_every - line.clean_hours)
        return earliest_fit(state, line, line.cleaning_needs, ANY_TIME, early, line.clean_hours)[0]
    return found


@pasted
def _fit_gap(state: State, node: Node, mode: Mode, earliest: float, closes: float, slot: Slot) -> bool:
    """Fills in the times of a slot whose position and least quantity are given. Says whether it fits."""
    line, item = state.lines[mode.line], state.items[node.item]
    previous = state.tasks[state.sequences[line.first + slot.position - 1]]
    change = state.changes[change_at(line, previous.column, mode.column)]
    is_first, free = slot.position == 1, max(previous.released, line.ready)
    start, hours = max(earliest, free), mode.fixed + mode.pace * slot.quantity
    slot.change_start = slot.change_end = 0.0
    if change.hours >= FAR:
        return False
    if change.hours > 0:
        since = line.begun_at if is_first and mode.column == line.begun_column else state.control[0].now
        since = max(since, previous.released)
        slot.change_start, slot.change_end = earliest_fit(state, line, change.needs, PAUSING, since, change.hours)
        start = max(start, slot.change_end)
        if change.needs != NO_NEEDS and line.cleaning_needs != NO_NEEDS:
            free = max(free, slot.change_end)
    is_dirty = change.clean and not (is_first and line.is_clean)
    for _ in range(_MOST_DELAYS):
        start, end = earliest_fit(state, line, mode.needs, mode.manner, start, hours)
        if start >= FAR or end > closes + TINY:
            return False
        slot.clean_start = -1.0
        if is_dirty or end > previous.cleaned + line.clean_every + TINY:
            if end > start + line.clean_every + TINY:
                start = state.closed[next_span(state.closed, line, start + TINY)].end
                continue
            slot.clean_start = _cleaning_before(state, line, free, start, end)
            if slot.clean_start + line.clean_hours > start + TINY:
                start = slot.clean_start + line.clean_hours
                continue
        slot.start, slot.end, slot.until, slot.tank = start, end, end, NONE
        if item.storage == TANK or item.storage == LINE:
            drawn = aged(state, item, end) + node.draw_hours if node.draw_hours >= 0 else end
            slot.until = max(node.until, drawn)
            if item.storage == LINE:
                return slot.until <= closes + TINY
            fills = start + mode.fixed
            free_at = choose_tank(state, node, mode, fills, drawn - fills, slot)
            size = held_by(state.tanks[slot.tank], mode, slot.quantity) if free_at < FAR else slot.quantity
            if free_at > fills + TINY or size < slot.quantity:
                start, slot.quantity, hours = free_at - mode.fixed, size, mode.fixed + mode.pace * size
                continue
        return True
    return False


@pasted
def _grow(state: State, node: Node, mode: Mode, limit: float, slot: Slot) -> None:
    """Makes a pack that may stop short as large as its crew, its line's cleanings and a time limit allow."""
    line, most = state.lines[mode.line], min(node.quantity, mode.most)
    previous = state.tasks[state.sequences[line.first + slot.position - 1]]
    cleaned = previous.cleaned if slot.clean_start < 0 else slot.clean_start + line.clean_hours
    opened = open_by(state.closed, line, slot.start)
    whole = end_at(state.closed, line, opened + mode.pace * most)
    limit = min(limit, cleaned + line.clean_every, first_lack(state, line, mode.needs, PAUSING, slot.start, whole)[0])
    if limit < whole - TINY:
        most = rounded_down(mode, state.items[node.item], (open_by(state.closed, line, limit) - opened) / mode.pace)
    if most > slot.quantity:
        slot.quantity, slot.end = most, end_at(state.closed, line, opened + mode.pace * most)
        slot.until = slot.end


@pasted
def _find_slot(state: State, node: Node, mode: Mode, earliest: float, limit: float, slot: Slot) -> float:
    """Finds a mode's first slot from then on. Gives the hours that its changeovers add, by their cost, or FAR."""
    line, item = state.lines[mode.line], state.items[node.item]
    whole = min(node.quantity, mode.most)
    hours = mode.fixed + mode.pace * whole
    for position in range(line_position(state, line, earliest), line.count + 1):
        previous = state.tasks[state.sequences[line.first + position - 1]]
        following, closes = previous, FAR
        slot.position, slot.quantity = position, whole
        if position < line.count:
            following = state.tasks[state.sequences[line.first + position]]
            room = following.start - max(earliest, previous.released)
            if room < hours - TINY:
                continue
            if previous.item != node.item and following.item != node.item:
                splits = previous.item == following.item and keeps_runs(state, line, state.items[following.item])
                if splits or (keeps_runs(state, line, item) and room < hours * node.outlook / whole - TINY):
                    continue
            closes = free_before(state, line, mode.column, following)
        elif mode.manner == PAUSING and mode.step == 0:
            slot.quantity = min(whole, max(node.least, mode.least))
        if not _fit_gap(state, node, mode, earliest, closes, slot):
            continue
        if slot.quantity < whole and item.storage == PRODUCT:
            _grow(state, node, mode, limit, slot)
        into = state.changes[change_at(line, previous.column, mode.column)]
        changing, cost = into.hours, into.cost
        slot.next_change_start = slot.next_change_end = 0.0
        if position < line.count:
            out = state.changes[change_at(line, mode.column, following.column)]
            was = state.changes[change_at(line, previous.column, following.column)]
            changing, cost = changing + out.hours - was.hours, cost + out.cost - was.cost
            if out.needs != NO_NEEDS:
                released = slot.until if item.storage == LINE else slot.end
                first, last = earliest_fit(state, line, out.needs, PAUSING, released, out.hours)
                is_cleaned_meanwhile = line.cleaning_needs != NO_NEEDS and 0 <= following.clean_start < last
                if last > following.start + TINY or is_cleaned_meanwhile:
                    continue
                slot.next_change_start, slot.next_change_end = first, last
        return CHANGEOVER_WEIGHT * changing + cost / state.control[0].hour_value
    return FAR


@inline
def _takes(mode: Mode, node: Node, item: Item) -> bool:
    if node.quantity < mode.least * (1 - SHARE):
        return False
    if mode.step > 0 and abs(node.quantity / mode.step - round(node.quantity / mode.step)) > 1e-6:
        return False
    may_be_smaller = item.storage == PRODUCT and item.first_lot == NONE and mode.step == 0
    return may_be_smaller or node.quantity <= mode.most * (1 + SHARE)


@step
def choose_slot(state: State, job: Job, node: Node, earliest: float, limit: float) -> bool:
    """Leaves the best slot of a node's modes in the chosen one, and says whether there is any.

    A pack that may stop short does so by `limit`.
    """
    control, item, slot = state.control[0], state.items[node.item], state.slots[CANDIDATE]
    state.slots[CHOSEN].score = FAR
    first = item.first_mode if node.mode == NONE else node.mode
    for index in range(first, first + (item.modes if node.mode == NONE else 1)):
        mode = state.modes[index]
        hours = mode.fixed * max(1.0, node.quantity / mode.most) + mode.pace * node.quantity
        score = control.work_weight * hours
        if job.seed:
            score += hours * hashed(job.seed, node.item, index)
        if earliest + hours + score >= state.slots[CHOSEN].score or not _takes(mode, node, item):
            continue
        control.work += 1
        added = _find_slot(state, node, mode, earliest, limit, slot)
        slot.mode, slot.added = index, added
        slot.score = score + added + slot.end + hours - mode.fixed - mode.pace * slot.quantity
        if added < FAR and slot.score < state.slots[CHOSEN].score:
            state.slots[CHOSEN] = slot
    return state.slots[CHOSEN].score < FAR
