"""A first plan from the linear relaxation: its likeliest set-ups, orders and patterns are fixed, round after round."""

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
# Of the time, for the rounds. The rest is for what they leave open, such as the numbers of whole lots.
_ROUNDS_SHARE = 0.7
_LAST_GAP = 0.01


def dive(problems: Subproblems, choices: Choices, relaxed: Floats, deadline: Deadline) -> Floats | None:
    """The values of a plan, or None if none was found in time."""
    columns = np.r_[choices.column, choices.patterns]
    weeks = problems.model.network.weeks
    rivals = np.r_[choices.item * weeks + choices.week // _RIVAL_WEEKS, -1 - problems.model.network.patterns.block]
    free, covers, rounds = problems.is_integer.copy(), problems.binding_covers(relaxed), deadline.share(_ROUNDS_SHARE)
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
    # What time or a dead end left fractional is rounded up. Whole lots may need other set-ups than that.
    rounded, rest = relaxed.copy(), free.copy()
    rounded[choices.column], rest[choices.column] = relaxed[choices.column] > _WHOLE, False
    plan = problems.completed(rest, rounded, _LAST_GAP, deadline)
    return problems.completed(free, relaxed, _LAST_GAP, deadline) if plan is None else plan
