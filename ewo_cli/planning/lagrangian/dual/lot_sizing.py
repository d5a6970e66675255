"""Wagner and Whitin's problem with backlogging (Zangwill 1969), for one item after another."""

from __future__ import annotations

from math import inf

from ewo_cli.planning.columns import Floats, Ints
from ewo_cli.planning.lagrangian.dual.multipliers import Multiplier, Step, take_step
from ewo_cli.solvers.jit import kernel
from ewo_cli.solvers.records import Rows


@kernel
def size_lots(
    required: Floats, holding: Floats, backlog: float, setup: Floats, made: Floats, best: Floats, via: Ints
) -> float:
    """Gives the least cost of all items, and fills in `made`. Those arrays are by item and week.

    `required` and `made` count from the start. A unit that is behind costs `backlog` times the holding cost. `best` and
    `via` are scratch space by week: in row 0 for being even before that week, and in row 1 for setting up in it.
    """
    total, weeks = 0.0, required.shape[1]
    for item in range(len(required)):
        wanted, cost = required[item], holding[item]
        for week in range(weeks + 1):
            best[0, week], best[1, week], stock, rate = inf if week else 0.0, inf, 0.0, 0.0
            for start in range(week - 1, -1, -1):
                stock += cost[start] * (wanted[week - 1] - wanted[start])
                value = best[1, start] + setup[item, start] + stock
                if value < best[0, week]:
                    best[0, week], via[0, week] = value, start
            behind = 0.0
            for even in range(week, -1, -1):
                if even < week:
                    rate, behind = rate + backlog * cost[even], behind + backlog * cost[even] * wanted[even]
                value = best[0, even] + behind - rate * (wanted[even - 1] if even else 0.0)
                if value < best[1, week]:
                    best[1, week], via[1, week] = value, even
        total, end, even = total + best[1, weeks], weeks, via[1, weeks]
        while end > 0:
            start = via[0, even] if even else 0
            for week in range(start, end):
                made[item, week] = wanted[even - 1] if even else 0.0
            end, even = start, via[1, start]
    return total


@kernel
def take_steps(
    multipliers: Rows[Multiplier], subgradients: Floats, sizes: Floats, lengths: Floats, highs: Floats, step: Step
) -> None:
    for at in range(len(multipliers)):
        take_step(multipliers[at], subgradients[at], sizes[at], lengths[at], 0.0, highs[at], step)
