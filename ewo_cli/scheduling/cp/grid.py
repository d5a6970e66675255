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

FINE_TICKS = 360_000
_NOISE = 1e-6


@dataclass(frozen=True)
class Grid:
    per_hour: int
    longest: float  # no longer time makes a difference

    def down(self, hours: float) -> int:
        return math.floor(self._ticks(hours) + _NOISE)

    def up(self, hours: float) -> int:
        return math.ceil(self._ticks(hours) - _NOISE)

    def _ticks(self, hours: float) -> float:
        return max(-self.longest, min(self.longest, hours)) * self.per_hour


def grid_for(problem: Problem, oldest: float) -> Grid:
    """The coarsest grid on which the data is exact, or else a fine one."""
    longest = 2 * problem.horizon + oldest + 1
    per_hour = 1 if problem.full_tanks else FINE_TICKS
    for hours in {hours for hours in _hours(problem) if abs(hours) < longest}:
        fraction = Fraction(hours).limit_denominator(FINE_TICKS)
        per_hour = math.lcm(per_hour, fraction.denominator)
        if per_hour >= FINE_TICKS or abs(fraction - hours) > 1e-13 * max(1.0, abs(hours)):
            return Grid(FINE_TICKS, longest)
    return Grid(per_hour, longest)


def _hours(problem: Problem) -> Iterator[float]:
    yield problem.horizon
    for unit in problem.units:
        yield from (unit.free_at, unit.ready_at, unit.clean_every, unit.clean_hours, unit.cleaned_at)
        yield from np.unique(unit.changeover).tolist()
    for calendar in [unit.calendar for unit in problem.units] + [group.calendar for group in problem.groups]:
        yield from (time for span in calendar.closed for time in span)
    yield from (group.clean_hours for group in problem.groups)
    for item in problem.active:
        yield from (item.base.ageing, item.base.max_hold, item.base.release, item.due)
        sizes = [problem.groups[group].capacity for group in item.base.least] + [
            given.quantity for given in item.base.given
        ]
        yield from (size / rate for size in sizes for rate in (*item.base.mixers.values(), *item.packers.values()))
        yield from (given.mix_end for given in item.base.given)
        yield from (given.frozen.pack_start for given in item.base.given if given.frozen)
