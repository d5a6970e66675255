"""The best line, tank and place for a task. It may go in front of booked work, at a price for the delay to that."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import end_at, open_by
from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import hashed
from ewo_cli.scheduling.pull.crews import first_lack
from ewo_cli.scheduling.pull.facts import LINE, NO_NEEDS, PAUSING, PRODUCT, TANK, Change, Item, Mode
from ewo_cli.scheduling.pull.links import enter_tank, link, note_uses
from ewo_cli.scheduling.pull.move_records import Slot, Wish
from ewo_cli.scheduling.pull.places import (
    change_between,
    column_of,
    float_of,
    hours_from_earlier,
    keeps_runs,
    rank_at,
    task_at,
)
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.sizes import in_units, resize
from ewo_cli.scheduling.pull.state import CANDIDATE, CHOSEN, ROOM, State
from ewo_cli.scheduling.pull.tanks import aimed_end, choose_tank, held_until, plan_size
from ewo_cli.scheduling.pull.times import first_start, fit, hours_of, latest_start, note_times, rank_by_start
from ewo_cli.scheduling.pull.trail import changed
from ewo_cli.solvers.jit import inline, step

_TANK_CHOICES = 3  # A tank is chosen anew so often for one mode, where the line turns out to be busy.
_LEAST_PART = 0.25  # A pack that may stop short still has this share of its quantity.
_LOOSE_EARLINESS = 0.1  # Being early weighs so much less for a batch that takes no tank and does not spoil.


@inline
def _worth(state: State, change: Change) -> float:
    """Gives the hours of delay that a changeover is worth."""
    control = state.control[0]
    cost = change.cost + change.is_forbidden * control.fault_weight * control.typical_hours
    return state.tuning[0].changeover_weight * change.hours + cost / control.hour_value


@step
def can_draw(state: State, task: Task, line: int) -> bool:
    """Says whether a line is piped to the tanks on which a task draws."""
    draw = task.first_draw
    while draw != NONE:
        tank, draw = state.tasks[state.draws[draw].source].tank, state.draws[draw].next_draw
        if tank != NONE and not state.drawers[tank, line]:
            return False
    return True


@step
def _run_on(state: State, wish: Wish, mode: Mode, trial: Task, most: float) -> None:
    """Makes a pack that may stop short as large as its crew, its line's cleanings and its deadline allow."""
    line = state.lines[mode.line]
    opened = open_by(state.closed, line, trial.start)
    whole = end_at(state.closed, line, opened + mode.pace * most)
    limit = min(wish.deadline, trial.cleaned + line.clean_every, trial.start + mode.window)
    limit = min(limit, first_lack(state, line, mode.needs, PAUSING, trial.start, whole, trial.rank)[0])
    if limit < whole - TINY:
        most = in_units(state.items[wish.item], (open_by(state.closed, line, limit) - opened) / mode.pace)
    if most > trial.quantity:
        trial.quantity, trial.end = most, end_at(state.closed, line, opened + mode.pace * most)


@step
def _try_gap(state: State, wish: Wish, mode: Mode, before: int, lower: float, aim: float, limit: float) -> None:
    """Leaves the gap behind a task in the candidate, if that scores below the limit."""
    item, line, style, slot = state.items[wish.item], state.lines[mode.line], state.style[0], state.slots[CANDIDATE]
    previous, trial, planned = state.tasks[before], state.trial[0], state.slots[ROOM].planned
    following, hours = state.tasks[previous.next], hours_of(mode, planned)
    into = change_between(state, line, previous.column, mode.column)
    out = change_between(state, line, mode.column, column_of(following))
    added, free, closes, rest = _worth(state, into), max(lower, previous.released + into.hours), FAR, 0.0
    if following.is_booked:
        splits = previous.item == following.item != wish.item and keeps_runs(state, line, state.items[following.item])
        if splits and wish.after == NONE:
            return
        added += _worth(state, out) - _worth(state, change_between(state, line, previous.column, column_of(following)))
        closes = latest_start(state, line, PAUSING, following.start + float_of(following), out.hours)
        closes = min(closes, following.start + float_of(following) - out.clean * line.clean_hours)
        if item.leads and (line.first_change != NONE or keeps_runs(state, line, item)):
            rest = hours * max(0.0, wish.outlook / planned - 1)
    base = aimed_end(wish)
    if added + max(0.0, free + hours - base) + style.push * max(0.0, free + hours + rest - closes) >= limit:
        return
    stops = wish.may_stop and mode.manner == PAUSING and mode.step == 0
    start = (
        lower if aim <= free else max(lower, latest_start(state, line, mode.manner, min(base, closes - rest), hours))
    )
    trial.mode, trial.item, trial.cleans = state.mode_on[wish.item, mode.line], wish.item, False
    while True:
        trial.quantity = min(planned, max(mode.least, in_units(item, _LEAST_PART * planned))) if stops else planned
        trial.rank = trial.setup_rank = rank_at(max(start, previous.released), mode.line) if style.overtakes else FAR
        if not fit(state, trial, previous, start):
            return
        if start <= free or trial.end <= base + TINY:
            break
        start = lower
    if trial.quantity < planned and trial.pause_end == 0:
        _run_on(state, wish, mode, trial, planned)
    until = held_until(state, wish, trial.end)
    missing, early = mode.pace * (planned - trial.quantity), max(0.0, base - trial.end) * (wish.after == NONE)
    score = added + max(0.0, trial.end - base) + missing
    score += early * state.tuning[0].early_weight * (_LOOSE_EARLINESS if item.is_loose else 1.0)
    released = (until if item.storage == LINE else trial.end) + missing + rest
    overlap = max(0.0, released - closes)
    if following.is_booked and out.needs != NO_NEEDS and score + style.push * overlap < limit:
        rank = rank_at(released, mode.line) if style.overtakes else FAR
        changed_over = first_start(state, line, out.needs, PAUSING, released, out.hours, rank)[1]
        overlap = max(overlap, changed_over - following.start - float_of(following))
    score += style.push * overlap
    if score < limit and trial.end <= wish.deadline + TINY:
        slot.score, slot.previous, slot.start, slot.rank, slot.until = score, before, trial.start, trial.rank, until
        slot.latest = trial.start + max(0.0, min(base, closes - rest) - trial.end)
        slot.quantity = min(trial.quantity, state.slots[ROOM].quantity)


@step
def _find_gap(state: State, wish: Wish, item: Item, mode: Mode, lower: float, limit: float) -> None:
    """Looks at a line's gaps from the time that is aimed at onwards, and then backwards, while they can be better."""
    slot, head, hours = state.slots[CANDIDATE], state.lines[mode.line].head, hours_of(mode, state.slots[ROOM].planned)
    lower = max(lower, wish.until - item.max_hold - hours)
    aim = lower if wish.after != NONE else max(lower, aimed_end(wish) - hours)
    first = before = wish.after if wish.after != NONE else task_at(state, mode.line, aim)
    base, is_onwards = aimed_end(wish), True
    early_weight = state.tuning[0].early_weight * (_LOOSE_EARLINESS if item.is_loose else 1.0)
    slot.score = FAR
    while True:
        _try_gap(state, wish, mode, before, lower, aim, min(limit, slot.score))
        if wish.after != NONE:
            return
        if is_onwards:
            before = state.tasks[before].next
            if before != head and state.tasks[before].released + hours - base < min(limit, slot.score):
                continue
            before, is_onwards = first, False
        task = state.tasks[before]
        start = task.start + float_of(task) - hours
        least = state.style[0].push * max(0.0, lower - start) + early_weight * max(0.0, aim - max(lower, start))
        if before == head or least >= min(limit, slot.score):
            return
        before = task.previous


@step
def choose_slot(state: State) -> bool:
    """Leaves the best slot for the wish in the chosen one, and says whether there is any."""
    wish, style, control = state.wish[0], state.style[0], state.control[0]
    item, best, slot, room = state.items[wish.item], state.slots[CHOSEN], state.slots[CANDIDATE], state.slots[ROOM]
    best.score, is_known = FAR, False
    for index in range(item.first_mode, item.first_mode + item.modes):
        mode = state.modes[index]
        is_known = is_known and mode.is_like_last
        if wish.after != NONE and mode.line != state.tasks[wish.after].line:
            continue
        if wish.task != NONE and not can_draw(state, state.tasks[wish.task], mode.line):
            continue
        control.work += 1
        bias = style.noise * hashed(style.seed, wish.item, index)
        if item.earlier_runs and hours_from_earlier(state, item, mode.line, 0.0) >= FAR:
            bias += control.typical_hours + control.change_cost / control.hour_value
        earliest, is_roomy = wish.earliest, False
        for choices in range(_TANK_CHOICES):
            if not is_known and item.storage == TANK:
                choose_tank(state, wish, mode, earliest, is_roomy)
            elif not is_known:
                room.tank, room.tank_opens, room.tank_closes = NONE, 0.0, FAR
                room.score = plan_size(state, wish, mode, mode.least, mode.most, room)
            is_known, slot.score = choices == 0, FAR
            if room.score + bias < best.score:
                _find_gap(state, wish, item, mode, max(earliest, room.tank_opens), best.score - room.score - bias)
            if slot.score >= FAR:
                break
            overlap = max(0.0, slot.until - room.tank_closes)
            _keep_if_best(slot, room, best, index, room.score + bias + style.push * overlap)
            is_late = slot.start + hours_of(mode, room.planned) > wish.ends_by + TINY
            if is_late and choices == 0 and earliest < room.tank_opens < wish.ends_by - hours_of(mode, room.planned):
                is_roomy, is_known = True, False
                continue
            if overlap <= TINY or slot.start <= earliest + TINY:
                break
            earliest, is_known, is_roomy = slot.start, False, False
    return best.score < FAR


@inline
def _keep_if_best(slot: Slot, room: Slot, best: Slot, mode: int, more: float) -> None:
    if slot.score + more < best.score:
        best.score, best.mode, best.previous, best.rank = slot.score + more, mode, slot.previous, slot.rank
        best.start, best.latest, best.until, best.quantity = slot.start, slot.latest, slot.until, slot.quantity
        best.tank, best.tank_previous = room.tank, room.tank_previous
        best.planned = room.planned * (room.planned > room.quantity)


@step
def book(state: State, number: int) -> None:
    """Puts a task that is on no line into the chosen slot."""
    task, slot = changed(state, number), state.slots[CHOSEN]
    task.mode, task.cleans, task.reserved = slot.mode, False, slot.planned
    resize(state, number, slot.quantity)
    task.line, task.rank, task.setup_rank = state.modes[slot.mode].line, slot.rank, slot.rank
    fit(state, task, state.tasks[slot.previous], slot.start)
    rank_by_start(state, task)
    link(state, number, slot.mode, slot.previous, min(task.rank, slot.rank), min(task.setup_rank, slot.rank))
    if slot.tank != NONE:
        enter_tank(state, number, slot.tank, slot.tank_previous)
    note_times(state, task)
    task.latest, state.notes[number].until, draw = slot.latest, slot.until, task.first_draw
    task.needed_by = task.end + slot.latest - task.start if state.items[task.item].storage != PRODUCT else task.end
    while draw != NONE:
        note_uses(state, state.draws[draw].source)
        draw = state.draws[draw].next_draw
