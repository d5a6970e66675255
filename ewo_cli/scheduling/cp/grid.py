"""CP-SAT's whole numbers for hours.

Round every time of a real schedule down to a tick. A least gap then holds rounded down, and a most gap rounded up.
A model that rounds in this way loses no schedule, so its bound is a true one.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ewo_cli.scheduling.problem import Problem
from ewo_cli.solvers.cpsat import MAX_REACH

# Ticks per hour, of which the first that keeps all sums in range is taken. Most leave whole minutes exact.
_TICKS = (360_000, 180_000, 90_000, 36_000, 18_000, 7_200, 3_600, 1_800, 600, 300, 120, 60, 12, 4, 1)
# No rule adds up more times than this, beside durations.
_TIMES_IN_A_SUM = 4
_NOISE = 1e-6


@dataclass(frozen=True)
class TimeGrid:
    per_hour: int
    longest: float  # no longer time makes a difference
    exact: bool = False

    def down(self, hours: float) -> int:
        return math.floor(self._ticks(hours) + _NOISE)

    def up(self, hours: float) -> int:
        return math.ceil(self._ticks(hours) - _NOISE)

    def _ticks(self, hours: float) -> float:
        return max(-self.longest, min(self.longest, hours)) * self.per_hour


def grid_for(problem: Problem, durations: float, continuous: bool) -> TimeGrid:
    """The coarsest grid on which the data is exact, or else the finest on which no sum leaves CP-SAT's safe range.

    `durations` are the most hours that one sum holds. A `continuous` problem has quantities that lie on no grid.
    """
    oldest = max([0.0, *(-given.mix_end for item in problem.items for given in item.base.given)])
    longest = 2 * problem.horizon + oldest + 1
    widest = _TIMES_IN_A_SUM * (problem.horizon + 1) + 2 * durations
    finest = TimeGrid(next((ticks for ticks in _TICKS if ticks * widest < MAX_REACH), 1), longest)
    if continuous:
        return finest
    per_hour = 1
    for hours in {hours for hours in _hours(problem) if abs(hours) < longest}:
        fraction = Fraction(hours).limit_denominator(finest.per_hour)
        per_hour = math.lcm(per_hour, fraction.denominator)
        if per_hour > finest.per_hour or abs(fraction - hours) > 1e-13 * max(1.0, abs(hours)):
            return finest
    return TimeGrid(per_hour, longest, exact=True)


def _hours(problem: Problem) -> Iterator[float]:
    yield from (problem.horizon, problem.max_wait)
    for unit in problem.units:
        yield from (unit.free_at, unit.ready_at, unit.clean_every, unit.clean_hours, unit.cleaned_at)
        yield from np.unique(unit.changeover).tolist()
    for calendar in [unit.calendar for unit in problem.units] + [group.calendar for group in problem.groups]:
        yield from (time for span in calendar.closed for time in span)
    yield from (group.clean_hours for group in problem.groups)
    yield from (time for resource in problem.resources for time, _ in resource.steps)
    yield from (time for pack in problem.past.packs for time in (pack.start, pack.end))
    for item in problem.active:
        base = item.base
        yield from (base.ageing, base.max_hold, base.release, item.pack_release, *(order.due for order in item.orders))
        sizes = [problem.groups[group].capacity for group in base.least] + [given.quantity for given in base.given]
        for size in [item.total] if problem.only_packs else sizes:
            yield from (size / rate for rate in (*base.mixers.values(), *item.packers.values()))
        yield from (given.mix_end for given in base.given)
