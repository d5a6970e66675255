"""A makespan bound where each product is one campaign, which lines cannot share: the best way to divide them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from ortools.sat.python import cp_model

from ewo_cli.scheduling.shop_bounds.earliest import Earliest
from ewo_cli.scheduling.shop_bounds.work import Work
from ewo_cli.solvers.cpsat import MAX_REACH, solve_cp
from ewo_cli.solvers.deadline import Deadline

MOST_MODES = 1_000
EFFORT = 0.2


def campaign_bound(earliest: Earliest, work: Mapping[int, Work], deadline: Deadline, over: Callable[[], bool]) -> float:
    """A line waits for the head of its first campaign, and changes over to each other one in the shortest way."""
    shop, far = earliest.shop, 2 * earliest.shop.horizon
    modes = {index: earliest.modes[index] for index in work if shop.items[index].is_product}
    # History lets a product have a second run.
    if not (shop.single_campaign and earliest.past.is_empty and 1 < sum(map(len, modes.values())) <= MOST_MODES):
        return 0.0
    ticks, model = min(3600.0, MAX_REACH / 8 / far / len(modes)), cp_model.CpModel()

    def down(hours: float) -> int:
        return math.floor(min(hours, far) * ticks + 1e-6)

    ends, firsts, others = (defaultdict[int, list[Any]](list) for _ in range(3))
    for index, own in modes.items():
        places = []
        for mode in own:
            is_first, is_other, hours = model.new_bool_var(""), model.new_bool_var(""), work[index].hours((mode,))
            changeover = earliest.lines.way_in[mode.line].get(shop.items[index].kind, 0.0)
            ends[mode.line] += [
                down(earliest.start(index, mode) + hours) * is_first,
                down(changeover + hours) * is_other,
            ]
            firsts[mode.line].append(is_first)
            others[mode.line].append(is_other)
            places += [is_first, is_other]
        model.add_exactly_one(places)
    makespan = model.new_int_var(0, len(modes) * down(far), "")
    for line, terms in ends.items():
        is_idle = model.new_bool_var("")
        model.add_exactly_one([is_idle, *firsts[line]])
        model.add_bool_and(~each for each in others[line]).only_enforce_if(is_idle)
        model.add(sum(terms) <= makespan)
    model.minimize(makespan)
    return solve_cp(model, deadline, EFFORT, enough=over).bound / ticks
