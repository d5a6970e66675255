"""How large a task is made."""

from __future__ import annotations

import math

from ewo_cli.scheduling.annealing.records import FAR, NONE
from ewo_cli.scheduling.pull.state import SHARE, TANK, Item, State
from ewo_cli.scheduling.pull.storage import tank_suits
from ewo_cli.solvers.jit import inline, step


@step
def next_order(state: State, item: Item, made: float) -> tuple[float, float]:
    """Gives the due time and the late cost of a product's first order that so much does not cover."""
    for index in range(item.first_order, item.first_order + item.orders):
        if state.orders[index].through > made + SHARE * item.most:
            return min(state.orders[index].due, state.control[0].horizon), state.orders[index].late_cost
    return state.control[0].horizon, 0.0


@step
def needed_by(state: State, base: Item, due: float, released: float) -> float:
    """Gives what the open orders that are due and released by these times still need of a base."""
    need, horizon = 0.0, state.control[0].horizon
    for user in range(base.first_user, base.first_user + base.users):
        product, through = state.items[state.inputs[user].index], 0.0
        for index in range(product.first_order, product.first_order + product.orders):
            if min(state.orders[index].due, horizon) > due or state.orders[index].release > released:
                break
            through = state.orders[index].through
        need += max(0.0, through - product.made) * state.inputs[user].amount
    return need


@inline
def _within(least: float, most: float, step: float, need: float, wish: float) -> float:
    """Gives the size between two limits that best meets a need and a larger wish, or 0 if there is none."""
    if step > 0:
        least, most = math.ceil(least / step - 1e-7) * step, math.floor(most / step + 1e-7) * step
    if most < least * (1 - SHARE) or most <= 0:
        return 0.0
    count = math.ceil(need / most - 1e-7)
    if count > 1:
        # The last of several must not be left below the least size.
        wish = most if need - (count - 1) * most >= least else need / count
    if step > 0:
        wish = math.ceil(wish / step - 1e-7) * step
    return max(least, min(most, wish))


@step
def size_for(state: State, item: Item, mode: int, drawer: int, need: float, wish: float, cap: float) -> float:
    """Gives the size that is nearest to a wish, of those that cover the need if any does; 0 if none can be made.

    It keeps below `cap` where a smaller size exists. The mode, and the line that draws on the batch, may be NONE.
    """
    best, best_miss = 0.0, FAR * FAR * FAR
    first = item.first_mode if mode == NONE else mode
    for index in range(first, first + (item.modes if mode == NONE else 1)):
        way = state.modes[index]
        for choice in range(item.first_tank, item.first_tank + (item.tanks if item.storage == TANK else 1)):
            least, most = way.least, way.most
            if item.storage == TANK:
                if not tank_suits(state, state.choices[choice], way.line, drawer):
                    continue
                tank = state.tanks[state.choices[choice]]
                least, most = max(least, tank.least), min(most, tank.capacity)
            size = _within(least, min(most, max(cap, least, way.step)), way.step, need, wish)
            miss = abs(size - min(wish, cap)) + 1e3 * max(0.0, min(need, cap) - size)
            if size > 0 and miss < best_miss:
                best, best_miss = size, miss
            if best_miss == 0:
                return best
    return best
