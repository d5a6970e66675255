"""A line's slots: the task that each may hold, and the changeover and the cleaning in front of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from ewo_cli.scheduling.shop import Mode, Shop
from ewo_cli.scheduling.tiny.linear import NEVER, Linear, total
from ewo_cli.scheduling.tiny.moments import Moment, hold_while_open
from ewo_cli.scheduling.tiny.program import Program

_MARGIN = 1e-3  # A task neither starts as its line closes, nor ends as that opens.


class Way(NamedTuple):
    """How a line makes an item."""

    mode: Mode
    largest: float
    grain: float


class Before(NamedTuple):
    """The state in which a slot finds its line."""

    kinds: Mapping[int | None, Linear]  # A flag says which it ran last. None stands for no kind.
    freed: Linear
    cleaned: Linear  # The end of its latest cleaning.


class Slot:
    def __init__(self, program: Program, shop: Shop, number: int, ways: Mapping[int, Way], before: Before) -> None:
        self._program, self._shop, self.number, self.line = program, shop, number, shop.lines[number]
        self.modes = {index: way.mode for index, way in ways.items()}
        self.makes = {index: program.flag() for index in ways}
        self.quantities = {index: self._quantity(index, way) for index, way in ways.items()}
        self.is_used = program.flag_for(total(self.makes.values()))
        self.start = Moment(program, self.line.calendar, self.is_used, (0.0, _MARGIN))
        self.end = Moment(program, self.line.calendar, self.is_used, (_MARGIN, 0.0))
        self.freed = program.time()  # It is later than the end where a batch stays in the line.
        self.hours = self.end.opened - self.start.opened
        self._work()
        # A flag says which kind the line comes from, and which item it goes to. Forbidden pairs have none.
        self.pairs = {
            (kind, index): program.flag()
            for kind in before.kinds
            for index in ways
            if kind is None or self.line.transitions.hours[kind, shop.items[index].kind] < math.inf
        }
        self.costs = [shop.costs.batch * self.line.mixes * self.is_used]
        self.is_cleaned = program.flag() if self.line.clean_hours else NEVER
        self.cleaning = self.changeover = self.waits_for_crew = NEVER
        self._change_over(before)
        kinds: dict[int | None, Linear] = {shop.items[index].kind: flag for index, flag in self.makes.items()}
        self.after = Before(kinds, self.freed, self._clean(before))

    def goes_on(self, index: int) -> Linear:
        """Says whether it makes an item that the line also made last."""
        return self.pairs.get((self._shop.items[index].kind, index), NEVER)

    def drawn_by(self, index: int) -> Linear:
        """Gives the time until which it draws on its batches, if it makes this item."""
        return self.end.time if self.modes[index].fixed is None else self.start.time

    def _quantity(self, index: int, way: Way) -> Linear:
        program, mode, item = self._program, way.mode, self._shop.items[index]
        quantity = program.variable(0.0, way.largest, way.grain, item.in_whole_units)
        program.at_most(quantity, way.largest * self.makes[index])
        program.at_most(max(mode.least, way.grain) * self.makes[index], quantity)
        if mode.step:
            program.equal(quantity, mode.step * program.variable(0, way.largest / mode.step, 1, is_discrete=True))
        return quantity

    def _work(self) -> None:
        program, start, end, modes = self._program, self.start, self.end, self.modes.items()
        hours = total((mode.fixed or 0.0) * self.makes[k] + mode.pace * self.quantities[k] for k, mode in modes)
        program.equal(self.hours, hours)
        program.at_most(start.time + hours, end.time)
        program.at_most(end.time, self.freed)
        for index, mode in modes:
            program.at_most(self._shop.items[index].release, start.time, self.makes[index])
            for window in start.windows if self.line.mixes or mode.fixed is not None else ():
                program.at_most(start.windows[window], end.windows[window], self.makes[index])
        hold_while_open(program, start, end, ((mode.needs, self.makes[index]) for index, mode in modes))

    def _change_over(self, before: Before) -> None:
        program, shop, line, table = self._program, self._shop, self.line, self.line.transitions
        for index, makes in self.makes.items():
            program.equal(makes, total(flag for (_, after), flag in self.pairs.items() if after == index))
        for kind, was_last in before.kinds.items():
            program.at_most(total(flag for (last, _), flag in self.pairs.items() if last == kind), was_last)
        pairs = {(kind, shop.items[k].kind): flag for (kind, k), flag in self.pairs.items() if kind is not None}
        hours = total(float(table.hours[pair]) * flag for pair, flag in pairs.items())
        program.at_most(before.freed + hours, self.start.time)
        if shop.objective == "cost":
            self.costs += [float(table.cost[pair]) * flag for pair, flag in pairs.items()]
            self.costs.append(shop.costs.changeover_hour * hours)
        if line.clean_hours:
            program.at_most(total(flag for pair, flag in pairs.items() if table.clean[pair]), self.is_cleaned)
        timed = {pair: flag for pair, flag in pairs.items() if table.hours[pair]}
        needs = [(line.changeover_needs[pair], flag) for pair, flag in timed.items() if pair in line.changeover_needs]
        if needs or (timed and line.calendar.closed):
            happens = program.flag_for(total(timed.values()))
            first, last = (Moment(program, line.calendar, happens) for _ in range(2))
            program.at_most(before.freed, first.time)
            program.at_most(first.opened + hours, last.opened)
            program.at_most(last.time, self.start.time)
            hold_while_open(program, first, last, needs)
            self.changeover, self.waits_for_crew = first.time, total(flag for _, flag in needs)

    def _clean(self, before: Before) -> Linear:
        """Gives the end of the line's latest cleaning."""
        program, line = self._program, self.line
        if not line.clean_hours:
            return before.cleaned
        self.cleaning, latest = program.time(), program.variable(line.cleaned_at, program.horizon, program.tick)
        end = self.cleaning + line.clean_hours
        program.at_most(self.is_cleaned, self.is_used)
        program.at_most(before.freed, self.cleaning)
        program.at_most(end, self.start.time, self.is_cleaned)
        program.at_most(latest, end, self.is_cleaned)
        program.at_most(latest, before.cleaned, ~self.is_cleaned)
        if line.clean_every < math.inf:
            program.at_most(self.end.time, latest + line.clean_every, self.is_used)
        for resource, amount in line.cleaning_needs.items():
            program.hold(resource, self.cleaning, end, self.is_cleaned, amount)
        return latest
