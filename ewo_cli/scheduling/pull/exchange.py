"""The move on sequences: two strings of tasks change places, on one line or on two. Either may be empty.

Most proposals are refused at once, for the changeovers that they add, or from the heads and tails of their tasks.
"""

from __future__ import annotations

from ewo_cli.scheduling.annealing.records import FAR, NONE, TINY
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.facts import SHARE, Change, Line
from ewo_cli.scheduling.pull.links import link, unlink
from ewo_cli.scheduling.pull.lots import supplied_at
from ewo_cli.scheduling.pull.move_records import Side
from ewo_cli.scheduling.pull.picks import exponential, neighbour_of, place_for, run_end, string_around
from ewo_cli.scheduling.pull.places import change_between, column_of, is_campaign, is_leader, pack_of, rank_at
from ewo_cli.scheduling.pull.schedule_records import Task
from ewo_cli.scheduling.pull.sizes import rounded_up
from ewo_cli.scheduling.pull.slots import can_draw
from ewo_cli.scheduling.pull.state import NOW, State
from ewo_cli.scheduling.pull.times import hours_of, note_times
from ewo_cli.scheduling.pull.trail import changed
from ewo_cli.scheduling.pull.value import OVERRUN
from ewo_cli.solvers.jit import inline, step

_LOST = NONE - 1
_LONG_WAIT = 2.0  # in typical tasks' hours


@step
def _join_end(state: State, string: Side, place: Side) -> bool:
    """Lets a string end where it also leads well into the task behind its new place. Says whether it can."""
    following, first = state.tasks[state.tasks[place.before].next], state.tasks[state.tasks[string.before].next]
    last = neighbour_of(state, following, following.mode) if following.is_booked else NONE
    if last == NONE or state.tasks[last].line != string.line or state.tasks[last].rank < first.rank:
        return False
    string.last = run_end(state, last, True, False)
    return True


@step
def propose(state: State, number: int) -> bool:
    """Leaves a move of a task's string in the sides. On one line they are in order, with some task between them."""
    control, one, other, task = state.control[0], state.sides[0], state.sides[1], state.tasks[number]
    if state.items[task.item].is_kept:
        return False
    string_around(state, one, number)
    hours = state.tasks[one.last].end - state.tasks[state.tasks[one.before].next].start
    other.before = other.last = place_for(state, task, hours)
    other.line = state.tasks[other.before].line
    if control.aim == 0 and one.line == other.line and uniform(control) < 0.5 and _join_end(state, one, other):
        return _put_in_order(state)
    if uniform(control) < state.tuning[0].swap:
        is_tail = not state.tasks[state.tasks[one.last].next].is_booked and uniform(control) < 0.5
        until = FAR if is_tail else state.tasks[state.tasks[other.before].next].start + hours * 1.3 * uniform(control)
        while state.tasks[state.tasks[other.last].next].is_booked:
            other.last = state.tasks[other.last].next
            if uniform(control) < 0.8 or is_campaign(state, state.items[state.tasks[other.last].item]):
                other.last = run_end(state, other.last, True, False)
            if state.tasks[other.last].end >= until:
                break
    return _put_in_order(state)


@step
def _put_in_order(state: State) -> bool:
    one, other = state.sides[0], state.sides[1]
    if one.line != other.line:
        return True
    if state.tasks[other.before].rank < state.tasks[one.before].rank:
        one.before, one.last, other.before, other.last = other.before, other.last, one.before, one.last
    if one.last == other.before and one.before != one.last:
        other.before = other.last
    return state.tasks[one.last].rank < state.tasks[other.before].rank


@inline
def _worth(state: State, change: Change) -> float:
    control = state.control[0]
    return max(change.cost, change.hours * control.hour_value) + change.is_forbidden * control.fault_weight


@step
def _joins(state: State, place: Side, string: Side) -> float:
    """Gives what the changeovers are worth if a string stands in a side's place; FAR * FAR if it cannot."""
    line, column, worth = state.lines[place.line], state.tasks[place.before].column, 0.0
    is_one_line, number = state.sides[0].line == state.sides[1].line, string.before
    while number != string.last:
        number = state.tasks[number].next
        mode = state.mode_on[state.tasks[number].item, place.line]
        if mode == NONE:
            return FAR * FAR
        worth += _worth(state, change_between(state, line, column, state.modes[mode].column))
        number = string.last if is_one_line else number
        column = state.tasks[number].column if is_one_line else state.modes[mode].column
    return worth + _worth(
        state, change_between(state, line, column, column_of(state.tasks[state.tasks[place.last].next]))
    )


@step
def changeovers_added(state: State) -> float:
    one, other = state.sides[0], state.sides[1]
    added = _joins(state, one, other) + _joins(state, other, one)
    return added if added >= FAR * FAR else added - _joins(state, one, one) - _joins(state, other, other)


@step
def lateness_added(state: State) -> float:
    """Estimates what the strings add to their own lateness. FAR * FAR if one would stand long for a delivery."""
    control, added = state.control[0], 0.0
    for index in range(2):
        string, place = state.sides[index], state.sides[1 - index]
        number, free = string.before, state.tasks[place.before].released
        first, following = state.tasks[state.tasks[number].next], state.tasks[state.tasks[place.last].next]
        shift = free - first.start
        if index == 0 and string.line == place.line:
            shift = min(shift, state.tasks[place.last].end - state.tasks[string.last].end)
        while number != string.last:
            number = state.tasks[number].next
            task, pack = state.tasks[number], pack_of(state, number)
            if (
                following.is_booked
                and task.delivered > following.latest + _LONG_WAIT * control.typical_hours
                and task.delivered > task.start + shift + TINY
                and uniform(control) < 0.9
            ):
                return FAR * FAR
            if pack != NONE and state.tasks[pack].late_cost > 0:
                last = state.tasks[pack]
                added += last.late_cost * (max(0.0, last.end + shift - last.due) - last.overdue)
    return added


@step
def leniency(state: State, number: int) -> float:
    """Draws what a move may save elsewhere: a little, and a share of the rules that its task's product breaks."""
    control, item = state.control[0], state.tasks[number].item
    stock = state.stocks[item if state.items[item].product == NONE else state.items[item].product]
    broken = control.fault_weight * (stock.fault + OVERRUN * stock.overrun) * uniform(control)
    late = state.ledgers[NOW].lateness * uniform(control) ** 8
    return broken + late + exponential(state, state.tuning[0].leniency * control.temperature)


@inline
def _suits(state: State, task: Task, index: int) -> bool:
    """Says whether a task can be done in a mode as it is, in its tank and from its batches."""
    mode = state.modes[index]
    is_sized = mode.least * (1 - SHARE) <= task.quantity <= mode.most * (1 + SHARE)
    is_sized = is_sized and rounded_up(task.quantity, mode.step) <= task.quantity * (1 + 1e-7)
    return is_sized and (task.tank == NONE or state.fillers[task.tank, mode.line]) and can_draw(state, task, mode.line)


@step
def _walk(
    state: State, line: Line, index: int, before: int, last: int, time: float, column: int, allowed: float
) -> tuple[float, int]:
    """Gives the time and the column behind a string on a line; FAR if a task ends too long after it is needed."""
    while before != last:
        before = state.tasks[before].next
        task = state.tasks[before]
        mode = state.modes[state.mode_on[task.item, index]]
        start, draw = time + change_between(state, line, column, mode.column).hours, task.first_draw
        while draw != NONE:
            source, draw = state.tasks[state.draws[draw].source], state.draws[draw].next_draw
            start = max(start, source.ready * (source.ends_after == 0))
        time, column = start + hours_of(mode, task.quantity), mode.column
        if time > max(task.needed_by, task.end) + allowed:
            return FAR, column
    return time, column


@step
def delays_at_most(state: State, allowed: float) -> bool:
    """Estimates whether the move delays no pack by more than so many hours beyond its float."""
    one, other = state.sides[0], state.sides[1]
    is_one_line, time, column = one.line == other.line, 0.0, NONE
    for index in range(2):
        place, string = state.sides[index], state.sides[1 - index]
        line, following = state.lines[place.line], state.tasks[state.tasks[place.last].next]
        if index and is_one_line:
            time, column = _walk(state, line, place.line, one.last, other.before, time, column, allowed)
        else:
            time, column = state.tasks[place.before].released, state.tasks[place.before].column
        time, column = _walk(state, line, place.line, string.before, string.last, time, column, allowed)
        if time >= FAR:
            return False
        if following.is_booked and (index or not is_one_line):
            start = time + change_between(state, line, column, following.column).hours
            if start > max(following.latest, following.start) + allowed + TINY:
                return False
    return True


@step
def put(state: State, number: int, before: int, earliest: float) -> None:
    """Puts a task that is on no line behind another, at a rough time."""
    task, previous = changed(state, number), state.tasks[before]
    task.mode = state.mode_on[task.item, previous.line]
    mode = state.modes[task.mode]
    change = change_between(state, state.lines[mode.line], previous.column, mode.column)
    task.start = max(earliest, previous.released + change.hours)
    task.end, task.not_before = task.start + hours_of(mode, task.quantity), 0.0
    link(state, number, task.mode, before, rank_at(task.start, mode.line), rank_at(previous.released, mode.line))
    note_times(state, task)


@step
def exchange(state: State, is_rebuilt: bool) -> bool:
    """Makes the move, and leaves its tasks in `marked`. Only leaders can be rebuilt, and no pinned task can move."""
    control, split = state.control[0], 0
    control.marked = 0
    for index in range(2):
        split, number = control.marked, state.sides[index].before
        while number != state.sides[index].last:
            number = state.tasks[number].next
            task = state.tasks[number]
            if task.is_pinned or (is_rebuilt and not is_leader(state, number)):
                return False
            mode = state.mode_on[task.item, state.sides[1 - index].line]
            if mode == NONE or not (is_rebuilt or mode == task.mode or _suits(state, task, mode)):
                return False
            state.marked[control.marked], control.marked = number, control.marked + 1
    for index in range(control.marked):
        unlink(state, state.marked[index])
    for index in range(control.marked):
        number, side = state.marked[index], state.sides[1 if index < split else 0]
        before = side.before if index in (0, split) else state.marked[index - 1]
        put(state, number, before, 0.0 if is_rebuilt else supplied_at(state, state.tasks[number]))
    return True


@step
def _next_stage(state: State, number: int, is_upstream: bool) -> int:
    """Gives the task that alone supplies this one, or alone draws on it; NONE for NONE, and _LOST if there is none."""
    if number == NONE:
        return NONE
    draw = state.tasks[number].first_draw if is_upstream else state.tasks[number].first_use
    if draw == NONE:
        return _LOST
    source = state.tasks[state.draws[draw].source]
    if not source.is_booked or state.draws[source.first_use].next_use != NONE:
        return _LOST
    return source.number if is_upstream else state.draws[draw].task


@inline
def _ends_of(state: State, side: Side) -> tuple[int, int]:
    """Gives a side's first and last task. An empty one has only the task before it, or else only that behind it."""
    first = state.tasks[side.before].next
    if side.before != side.last:
        return first, side.last
    if state.tasks[side.before].is_booked:
        return NONE, side.before
    return first if state.tasks[first].is_booked else _LOST, NONE


@step
def _set_side(state: State, side: Side, first: int, last: int) -> bool:
    side.before = last if first == NONE else state.tasks[first].previous
    side.last, side.line = side.before if last == NONE else last, state.tasks[side.before].line
    if min(first, last) == NONE or first == last:
        return True
    return state.tasks[last].line == side.line and state.tasks[first].rank < state.tasks[last].rank


@step
def exchange_on_all_stages(state: State) -> bool:
    """Makes the same move wherever its tasks have their own batches, which is how a flow shop's order changes."""
    one, other = state.sides[0], state.sides[1]
    ends, stages = _ends_of(state, one) + _ends_of(state, other), 0
    for is_upstream in (True, False):
        while min(ends) != _LOST:
            if (
                not is_upstream
                and _set_side(state, one, ends[0], ends[1])
                and _set_side(state, other, ends[2], ends[3])
            ):
                stages += _put_in_order(state) and exchange(state, False)
            further = (
                _next_stage(state, ends[0], is_upstream),
                _next_stage(state, ends[1], is_upstream),
                _next_stage(state, ends[2], is_upstream),
                _next_stage(state, ends[3], is_upstream),
            )
            if min(further) == _LOST:
                break
            ends = further
    return stages > 1
