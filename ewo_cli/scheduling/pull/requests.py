"""Places a request, lot after lot, as one run where the order on its line matters."""

from __future__ import annotations

from ewo_cli.scheduling.annealing.clock import open_by, start_at
from ewo_cli.scheduling.annealing.records import NONE, TINY
from ewo_cli.scheduling.pull.facts import Item
from ewo_cli.scheduling.pull.lots import FIRST_STEP, NO_PUSH, place_lot
from ewo_cli.scheduling.pull.move_records import Request
from ewo_cli.scheduling.pull.places import is_campaign, keeps_runs, leader_of
from ewo_cli.scheduling.pull.sizes import in_units
from ewo_cli.scheduling.pull.state import REQUEST, State
from ewo_cli.scheduling.pull.supply import spare_of
from ewo_cli.scheduling.pull.times import hours_of
from ewo_cli.scheduling.pull.trail import checkpoint, roll_back
from ewo_cli.solvers.jit import step

_HALVINGS = 5  # A first schedule halves a lot that fits nowhere so many times at most.


@step
def new_request(state: State, leader: int, after: int, time: float) -> Request:
    control = state.control[0]
    request, control.requests = state.requests[control.requests], control.requests + 1
    request.item, request.leader = NONE if leader == NONE else state.items[leader].product, leader
    request.after, request.time, request.quantity, request.earliest = after, time, 0.0, 0.0
    request.follows = NONE
    request.haste = 0.0
    return request


@step
def note_pending(state: State, item: Item, quantity: float) -> None:
    for index in range(item.first_part, item.first_part + item.parts):
        state.pending[state.inputs[index].index] += quantity * state.inputs[index].amount


@step
def _go_on_behind(state: State, request: Request, pack: int) -> int:
    """Notes a lot in its request. Gives its leader if that is new, and else NONE."""
    number, item = leader_of(state, pack), state.items[request.item]
    leader, line = state.tasks[number], state.lines[state.tasks[number].line]
    request.start, request.end = request.start if request.worked else leader.start, state.tasks[pack].end
    request.worked += max(TINY, hours_of(state.modes[leader.mode], leader.quantity))
    if state.notes[number].lot != state.control[0].lot or leader.item != request.leader:
        return NONE
    stays = line.first_change != NONE or keeps_runs(state, line, item) or item.is_kept
    request.after = number if stays else NONE
    request.earliest = request.earliest if stays else max(request.earliest, leader.start)
    return number


@step
def _later_start(state: State, first: int, restarts: int) -> float:
    """Gives the time from which a run that could not go on is tried again."""
    control, line = state.control[0], state.lines[state.tasks[first].line]
    delay = control.delay if control.delay > 0 else (restarts + 1) * control.typical_hours
    delay += TINY + FIRST_STEP * control.typical_hours * restarts**2 / 2
    return start_at(state.closed, line, open_by(state.closed, line, state.tasks[first].start) + delay)


@step
def place_request(state: State, request: Request) -> bool:
    """Says whether the move can go on. The request is left with the last task of its leader as `after`."""
    control, style, item = state.control[0], state.style[0], state.items[request.item]
    request.quantity, request.worked = min(request.quantity, in_units(item, spare_of(state, request.item))), 0.0
    after, last, left, part, first, restarts = request.after, request.after, request.quantity, 1.0, NONE, 0
    if not checkpoint(state, REQUEST):
        return False
    while left > 1e-7 * item.wanted:
        may_restart = first != NONE and restarts < style.restarts
        cap, style.cap = style.cap, min(style.cap, style.first_cap if first == NONE else 1.0)
        pack, style.cap = place_lot(state, request, left, part, may_restart), cap
        if pack != NONE:
            first, left, part = pack if first == NONE else first, left - state.tasks[pack].quantity, 1.0
            leader = _go_on_behind(state, request, pack)
            last = last if leader == NONE else leader
            continue
        is_short = may_restart and last != NONE and request.worked < state.lines[state.tasks[last].line].min_run
        if control.delay > 0 or (is_short and style.insists):
            request.earliest, request.after, request.worked = _later_start(state, first, restarts), after, 0.0
            roll_back(state, REQUEST)
            last, left, part, first, restarts = after, request.quantity, 1.0, NONE, restarts + 1
        elif not style.insists and (item.shortage_cost < 0 or style.push >= NO_PUSH):
            return False
        elif style.insists and request.after != NONE and not (is_campaign(state, item) or item.is_kept):
            request.after = NONE
        elif part <= 0.5 ** (_HALVINGS if style.insists else 1) or in_units(item, part * left) < item.is_whole:
            break
        else:
            part /= 2
    request.after = last
    return True
