"""Places the requests in hand by a dispatching rule: it tries the next few, and keeps the one that scores best.

That keeps lines and crews busy in the order of time, which an order by due times alone does not.
"""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.annealing.rng import uniform
from ewo_cli.scheduling.pull.facts import SHARE, Item
from ewo_cli.scheduling.pull.move_records import Request
from ewo_cli.scheduling.pull.places import is_campaign
from ewo_cli.scheduling.pull.requests import note_pending, place_request
from ewo_cli.scheduling.pull.state import NOW, TRIAL, State
from ewo_cli.scheduling.pull.trail import checkpoint, commit, roll_back
from ewo_cli.scheduling.pull.value import price_changes
from ewo_cli.solvers.jit import inline, step


@inline
def _next_order(state: State, item: Item, made: float) -> tuple[float, float]:
    """Gives the due time and the late cost of a product's first order that so much does not cover."""
    for index in range(item.first_order, item.first_order + item.orders):
        if state.orders[index].through > made + SHARE * item.most:
            return min(state.orders[index].due, state.control[0].horizon), state.orders[index].late_cost
    return state.control[0].horizon, 0.0


@inline
def _join_campaign(state: State, request: Request) -> None:
    """All of a product that has one campaign follows what there is of it."""
    number, end = state.stocks[request.item].first_task, -FAR
    while number != NONE:
        task = state.tasks[number]
        is_running = state.lines[task.line].head == number and state.items[task.item].past_runs > 0
        if (task.is_booked or is_running) and task.end > end:
            request.after, request.leader, end = number, request.item, task.end
        number = task.sibling


@step
def _place(state: State, request: Request) -> bool:
    if request.follows != NONE:
        request.after = state.requests[request.follows].after
    elif request.after == NONE and is_campaign(state, state.items[request.item]):
        _join_campaign(state, request)
    return place_request(state, request)


@step
def _score(state: State, index: int) -> float:
    """Gives the hours that speak against placing a request next."""
    control, rule, now, then = state.control[0], state.rule[0], state.ledgers[NOW], state.ledgers[TRIAL]
    state.trial_request[0] = state.requests[index]
    request = state.trial_request[0]
    item, made, score, push = state.items[request.item], state.stocks[request.item].made, FAR, state.style[0].push
    if not checkpoint(state, TRIAL):
        return FAR
    note_pending(state, item, -state.requests[index].quantity)
    if _place(state, request) and request.worked > 0:
        price_changes(state, TRIAL)
        placed, (due, late_cost) = state.stocks[request.item].made - made, _next_order(state, item, made)
        cost = now.objective - now.lateness - then.objective + then.lateness + max(0.0, item.shortage_cost) * placed
        score = request.start + rule.waiting * max(0.0, request.end - request.start - request.worked)
        score += rule.length * request.worked + rule.changeover * (now.changeover_hours - then.changeover_hours)
        score += rule.cost * cost / control.hour_value / max(1.0, request.worked / control.typical_hours)
        slack = max(0.0, due - request.end)
        weight = rule.weight + rule.urgency * math.exp(-slack / (rule.foresight * control.horizon))
        score += rule.slack * slack - weight * late_cost / control.hour_value - request.haste
        score += control.horizon * max(0.0, 1 - placed / request.quantity)
    roll_back(state, TRIAL)
    note_pending(state, item, state.requests[index].quantity)
    state.style[0].push = push
    return score + rule.noise * control.typical_hours * uniform(control)


@inline
def _best_next(state: State, first: int, candidates: int) -> int:
    """Gives the place in the line-up of the request that should come next, of each product's first."""
    control, best, best_score = state.control[0], first, FAR * FAR
    control.turn += 1
    price_changes(state, TRIAL)
    for place in range(first, control.requests):
        index = state.line_up[place]
        if state.tried[state.requests[index].item] != control.turn:
            state.tried[state.requests[index].item], candidates = control.turn, candidates - 1
            score = _score(state, index)
            if score < best_score:
                best, best_score = place, score
            if candidates == 0:
                break
    return best


@step
def place_all(state: State, candidates: int) -> bool:
    """With one candidate, they are placed in the order of their times. Says whether the move can go on."""
    control, style, is_placed = state.control[0], state.style[0], True
    for index in range(control.requests):
        place = index
        while place and state.requests[state.line_up[place - 1]].time > state.requests[index].time:
            state.line_up[place], place = state.line_up[place - 1], place - 1
        state.line_up[place] = index
    state.ledgers[TRIAL].saved_tasks = state.ledgers[TRIAL].saved_stocks = 0
    for first in range(control.requests):
        place = first
        if is_placed and candidates > 1 and first + 1 < control.requests:
            place = _best_next(state, first, candidates)
        index = state.line_up[place]
        for each in range(place, first, -1):
            state.line_up[each] = state.line_up[each - 1]
        request, push = state.requests[index], style.push
        note_pending(state, state.items[request.item], -request.quantity)
        is_placed = is_placed and (_place(state, request) or style.insists)
        if style.insists:
            price_changes(state, TRIAL)
            commit(state)
            style.push, state.ledgers[TRIAL].saved_tasks, state.ledgers[TRIAL].saved_stocks = push, 0, 0
    return is_placed
