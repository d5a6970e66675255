"""Plans from relaxations: of all the integers, or only of the numbers of multiples."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.neighbourhoods import Choices
from ewo_cli.planning.milp.subproblems import Subproblems
from ewo_cli.solvers.deadline import Deadline

_WHOLE = 1e-6
# Each round fixes this share of the fractional binaries, or at least so many.
_SHARE, _FEWEST = 0.25, 3
# Set-ups of one item within so many weeks stand in for one another, so a round fixes only one of them.
_RIVAL_WEEKS = 4
# Of the time, for the rounds or the weeks. What they leave open is one last search.
_STEPS_SHARE = 0.8
_WEEK_GAP, _LAST_GAP = 5e-4, 0.01


def dive(problems: Subproblems, choices: Choices, relaxed: Floats, deadline: Deadline) -> Floats | None:
    """Fixes the likeliest set-ups, orders and patterns, round after round. None if that gives no plan in time."""
    columns = np.r_[choices.column, choices.patterns]
    weeks = problems.model.network.weeks
    rivals = np.r_[choices.item * weeks + choices.week // _RIVAL_WEEKS, -1 - problems.model.network.patterns.block]
    free, covers, rounds = problems.is_integer.copy(), problems.binding_covers(relaxed), deadline.share(_STEPS_SHARE)
    while len(fractional := np.flatnonzero(np.abs(relaxed[columns] - 0.5) < 0.5 - _WHOLE)):
        fractional = fractional[np.argsort(-relaxed[columns[fractional]], kind="stable")]
        firsts = np.sort(np.unique(rivals[fractional], return_index=True)[1])
        fixed = columns[fractional[firsts[: max(_FEWEST, int(_SHARE * len(fractional)))]]]
        free[columns[relaxed[columns] >= 1 - _WHOLE]] = False
        # Where the hours or the inputs do not allow them all, the likeliest is tried alone, and then ruled out.
        for some, value in ((fixed, 1.0), (fixed[:1], 1.0), (fixed[:1], 0.0)):
            still_free, values = free.copy(), relaxed.copy()
            still_free[some], values[some] = False, value
            if (found := problems.relaxed(still_free, values, covers, rounds)) is not None:
                break
        if found is None:
            break
        free, relaxed, covers = still_free, found, covers | problems.binding_covers(found)
    # What time or a dead end left fractional is rounded up, if the rules allow that.
    rounded, rest = relaxed.copy(), free.copy()
    rounded[choices.column], rest[choices.column] = relaxed[choices.column] > _WHOLE, False
    plan = problems.completed(rest, rounded, _LAST_GAP, deadline)
    return problems.completed(problems.is_integer, relaxed, _LAST_GAP, deadline) if plan is None else plan


def in_whole_multiples(problems: Subproblems, choices: Choices, divisible: Floats, deadline: Deadline) -> Floats | None:
    """Relax-and-fix, with the set-ups and patterns of a plan whose lots and orders are divisible.

    A week's lots and orders are made whole while later weeks can still make up for that.
    """
    free, steps = problems.is_integer.copy(), deadline.share(_STEPS_SHARE)
    free[choices.column[choices.item < len(problems.model.network.skus.name)]] = free[choices.patterns] = False
    values, weeks = divisible, np.unique(choices.week).tolist()
    for done, week in enumerate(weeks):
        whole = np.zeros(len(free), dtype=bool)
        whole[choices.column[choices.week == week]] = whole[choices.count[choices.week == week]] = True
        turn = steps.share(min(1.0, 2 / (len(weeks) - done)))  # the first weeks have the largest models
        if (found := problems.partly_whole(free, whole, values, _WEEK_GAP, turn)) is None:
            break
        free, values = free & ~whole, found
    plan = problems.completed(free, values, _LAST_GAP, deadline)
    return problems.completed(problems.is_integer, values, _LAST_GAP, deadline) if plan is None else plan
