"""What the bounds have in common: a limit with its cause, and the earliest that a product can be ready."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.problem import Item, Problem, Unit

NAMES_SHOWN = 5


@dataclass(frozen=True)
class Limit:
    """No schedule that makes all demand ends before `hours`."""

    hours: float
    cause: str


def in_hours(hours: float) -> str:
    return f"{hours:,.2f}".rstrip("0").rstrip(".") + " h" if abs(hours) >= 0.1 else f"{hours:.2g} h"


def needs(problem: Problem, units: Sequence[Unit], hours: float, items: Sequence[Item]) -> str:
    open_hours = sum(unit.calendar.open_by(problem.horizon) for unit in units)
    verb, be = ("needs", "is") if len(units) == 1 else ("together need", "are")
    who, what = (listed((each.name for each in named), NAMES_SHOWN) for named in (units, items))
    return f"{who} {verb} {in_hours(hours)} for {what} and {be} open for {in_hours(open_hours)}"


def first_changeover(problem: Problem, line: int) -> float:
    """The least that a line spends before its first batch."""
    unit = problem.units[line]
    if unit.last is None:
        return 0.0
    runs = (item for item in problem.active if line in (item.base.mixers if unit.mixes else item.packers))
    return min((unit.hours(unit.last, item.index) for item in runs), default=0.0)


def ready_times(problem: Problem) -> dict[int, float]:
    """The earliest that each product's packing can start."""
    opening = {
        line: unit.calendar.start_at(unit.calendar.open_by(unit.free_at) + first_changeover(problem, line))
        for line, unit in enumerate(problem.units)
        if unit.mixes
    }
    ready = {}
    for item in problem.active:
        times = [g.frozen.pack_start if g.frozen else g.mix_end + item.base.ageing for g in item.base.given]
        for line, rate in item.base.mixers.items() if item.can_be_mixed else ():
            unit, hours = problem.units[line], min(item.base.least.values()) / rate
            start = max(item.base.release, unit.ready_at, opening[line])
            if start + hours > unit.cleaned_at + unit.clean_every + 1e-6:
                start = max(start, unit.ready_at + unit.clean_hours)
            times.append(unit.calendar.fit(start, hours) + hours + item.base.ageing)
        ready[item.index] = max(0.0, min(times, default=math.inf))
    return ready
