"""Follows each order up through its recipes: which share of it each line works on in each period.

A whole changeover or a whole batch is needed for the smallest order, which a total of quantities cannot show.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from ewo_cli.scheduling.shop import Mode
from ewo_cli.scheduling.shop_bounds.earliest import top_rate
from ewo_cli.scheduling.shop_bounds.flows import Filling, Flows
from ewo_cli.scheduling.shop_bounds.program import Weights
from ewo_cli.scheduling.shop_bounds.work import hard_closing_stock, required, work_for
from ewo_cli.scheduling.solution import TIME_TOLERANCE

# An order is not followed into periods in which its lateness costs more than so many times the setups of its route.
LATE_SETUPS = 2.0
# Orders are followed until the program has so many columns, since routes can branch without end.
MOST_COLUMNS = 30_000


class Lot(NamedTuple):
    """The work on one item for one order."""

    item: int
    shares: list[tuple[int, int, int]]  # each line and period, and the column of the order's share there


class Pegging:
    """What an order takes of a batch is spread evenly over that batch's time, like the batch itself.

    `setups` is about the most that it costs to start each item.
    """

    def __init__(self, flows: Flows, setups: Mapping[int, float]) -> None:
        self.flows, self.earliest, self.shop, self.program = flows, flows.earliest, flows.shop, flows.program
        self.setups, self.lots = setups, list[Lot]()
        self._route_setups: dict[int, float] = {}
        for index in self.shop.upstream_first:
            before = sum(self._route_setups[base] for base in self.shop.items[index].bases)
            self._route_setups[index] = setups[index] + before
        self._pegged: dict[tuple[int, ...], Weights] = defaultdict(list)  # by the columns of a quantity
        self._given: dict[tuple[int, int], Weights] = defaultdict(list)  # by base and given batch
        self._drawables: dict[tuple[int, int, float, float], dict[int, float]] = {}
        for filling in flows.fillings:
            if self._route_setups[filling.product] and filling.columns:
                self._order(filling)
        if any(self.earliest.past.given) or any(map(hard_closing_stock, self.shop.items)):
            for index in work_for(self.earliest, required(self.earliest), closing=True):
                if setups[index] and not self.shop.items[index].is_product:
                    self._needed(index)
        for columns, terms in self._pegged.items():
            self.program.at_most(0.0, [*terms, *((column, -1.0) for column in columns)])
        for (base, number), terms in self._given.items():
            self.program.at_most(self.earliest.past.given[base][number].left, terms)

    def _needed(self, index: int) -> None:
        """A base that must be made is a lot of its own, since each order may have a part of its given batches."""
        made = ((mode.line, k) for mode in self.earliest.modes[index] for k in self.flows.made[index, mode.line])
        self.lots.append(lot := Lot(index, [(line, k, self.program.amount(0.0, 1.0)) for line, k in made]))
        if lot.shares:
            self.program.at_most(-1.0, ((column, -1.0) for *_, column in lot.shares))

    def _order(self, filling: Filling) -> None:
        limit = min(filling.lateness.values()) + LATE_SETUPS * self._route_setups[filling.product]
        periods = [k for k, cost in filling.lateness.items() if cost <= limit]
        shares = self._shares(filling.product, filling.quantity, periods)
        for k in periods:
            self.program.at_most(0.0, [(filling.columns[k], 1 / filling.quantity), *((c, -1.0) for c in shares[k])])
        self._ingredients(filling.product, filling.quantity, shares)

    def _shares(self, index: int, quantity: float, periods: list[int]) -> dict[int, list[int]]:
        """By period: the columns of all lines. An item without setups needs no column for each line."""
        shares, lot = dict[int, list[int]](), Lot(index, [])
        for k in periods:
            lines = (mode.line for mode in self.earliest.modes[index])
            made = {line: own[k] for line in lines if k in (own := self.flows.made[index, line])}
            shares[k] = []
            for group in [[line] for line in made] if self.setups[index] or not made else [list(made)]:
                shares[k].append(column := self.program.amount(0.0, 1.0))
                self._pegged[tuple(made[line] for line in group)].append((column, quantity))
                lot.shares.append((group[0], k, column))
        self.lots += [lot] if self.setups[index] else []
        return shares

    def _ingredients(self, user: int, quantity: float, used: dict[int, list[int]]) -> None:
        used = {k: columns for k, columns in used.items() if columns}
        for base, share in self.shop.items[user].bases.items():
            if used and share and self._route_setups[base] and self.program.width < MOST_COLUMNS:
                self._supply(user, base, quantity * share, used)

    def _supply(self, user: int, base: int, quantity: float, used: dict[int, list[int]]) -> None:
        """Each share that is used comes from a batch that is aged and still fresh."""
        earliest, program, modes = self.earliest, self.program, self.earliest.modes[base]
        wanted = {k: program.at_most(0.0, ((column, 1.0) for column in columns)) for k, columns in used.items()}
        for number, batch in enumerate(earliest.past.given[base]):
            latest = math.inf if base in earliest.past.cut else batch.made_at
            for k, most in self._drawable(user, base, batch.made_at, latest).items():
                if k in wanted:
                    column = program.amount(0.0, min(1.0, most / quantity), [(wanted[k], -1.0)])
                    self._given[base, number].append((column, quantity))
        served = {}
        for period, (start, end) in enumerate(self.flows.periods):
            if working := [mode for mode in modes if period in self.flows.made[base, mode.line]]:
                first = max(start, min(earliest.start(base, mode) for mode in working))
                drawable = self._drawable(user, base, first, max(self._latest_end(mode, end) for mode in working))
                served[period] = {k: most for k, most in drawable.items() if k in wanted and k >= period}
        shares = self._shares(base, quantity, [period for period, later in served.items() if later])
        for period, columns in shares.items():
            made = program.at_most(0.0, ((column, -1.0) for column in columns))
            for k, most in served[period].items():
                program.column(0.0, min(1.0, most / quantity), [(made, 1.0), (wanted[k], -1.0)])
        self._ingredients(base, quantity, shares)

    def _drawable(self, user: int, base: int, first: float, last: float) -> dict[int, float]:
        """By period: the most that the user can work up of batches whose tasks ended between two times."""
        if (key := (user, base, first, last)) not in self._drawables:
            self._drawables[key] = most = defaultdict[int, float](float)
            aged = self.earliest.aged(base, first) - TIME_TOLERANCE
            stale = last + self.shop.items[base].max_hold + TIME_TOLERANCE
            for mode in self.earliest.modes[user]:
                # A vessel draws at its start, and works on after that.
                until = stale if mode.fixed is None else self._latest_end(mode, stale)
                calendar, rate = self.shop.lines[mode.line].calendar, top_rate(mode) * self.shop.items[user].bases[base]
                for k, (start, end) in enumerate(self.flows.periods):
                    since, then = max(start, aged), min(end, until)
                    if since <= then and (rate == math.inf or calendar.open_between(since, then) > 0):
                        most[k] += rate if rate == math.inf else rate * calendar.open_between(since, then)
        return self._drawables[key]

    def _latest_end(self, mode: Mode, time: float) -> float:
        """Of a task that has started by then."""
        line, hours = self.shop.lines[mode.line], mode.hours(mode.most) if mode.pace else mode.fixed or 0.0
        if time >= self.shop.horizon or not hours:
            return time
        if mode.fixed is None and not line.mixes:
            return max(time, line.calendar.end_at(line.calendar.open_by(time) + hours)) if hours < math.inf else hours
        window = line.calendar.window_at(time)
        opens, closes = line.calendar.windows[window]
        if time < opens - TIME_TOLERANCE:
            return line.calendar.windows[window - 1][1]
        return min(time + hours, closes)
