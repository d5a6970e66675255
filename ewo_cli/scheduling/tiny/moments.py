"""Times on a calendar. Once it is chosen in which open window a time lies, its open hours are linear."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.shop import Amounts
from ewo_cli.scheduling.tiny.linear import ALWAYS, Linear, total
from ewo_cli.scheduling.tiny.program import Program


class Moment:
    """A time at which a calendar is open, if it `is_needed`. It keeps these margins from its window's two ends."""

    def __init__(
        self, program: Program, calendar: Calendar, is_needed: Linear, margins: tuple[float, float] = (0.0, 0.0)
    ) -> None:
        self.time = self.opened = program.time()  # `opened` counts the open hours since hour 0.
        self.windows = {(0.0, program.horizon): ALWAYS}
        if calendar.closed:
            self.opened, self.windows = program.time(), {}
            for (opens, closes), lost in zip(calendar.windows, calendar.lost, strict=True):
                if opens < min(closes, program.horizon):
                    is_here = self.windows[opens, min(closes, program.horizon)] = program.flag()
                    program.at_most(opens + margins[0], self.time, is_here)
                    program.at_most(self.time, min(closes - margins[1], program.horizon), is_here)
                    program.equal(self.time - self.opened, lost, is_here)
            program.equal(total(self.windows.values()), is_needed)


def hold_while_open(program: Program, first: Moment, last: Moment, needs: Iterable[tuple[Amounts, Linear]]) -> None:
    """Work that pauses holds no resources meanwhile. At most one of the flags of its needs is set."""
    flags = defaultdict(list)
    for amounts, flag in needs:
        for resource, amount in amounts.items():
            flags[resource, amount].append(flag)
    for start, end, is_worked in _open_parts(program, first, last) if flags else ():
        for (resource, amount), own in flags.items():
            program.at_most(total(own), is_held := program.flag(), is_worked)
            program.hold(resource, start, end, is_held, amount)


def _open_parts(program: Program, first: Moment, last: Moment) -> Iterator[tuple[Linear, Linear, Linear]]:
    """Gives the work's start and end in each window, and whether it has any there."""
    if len(first.windows) == 1:
        yield first.time, last.time, ALWAYS
        return
    is_under_way = total([])
    for (opens, closes), starts_here in first.windows.items():
        start, end = (program.variable(opens, closes, program.tick) for _ in range(2))
        ends_here = last.windows[opens, closes]
        program.at_most(start, first.time, starts_here)
        program.at_most(start, opens, ~starts_here)
        program.at_most(last.time, end, ends_here)
        program.at_most(closes, end, ~ends_here)
        yield start, end, program.flag_for(is_under_way + starts_here)
        is_under_way += starts_here - ends_here
