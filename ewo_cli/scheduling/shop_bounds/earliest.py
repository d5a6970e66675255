"""The earliest time by which a quantity of one item can be made, with the plant to itself and its ingredients."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from ewo_cli.scheduling.bounds.capacity import Machine, time_for
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.shop import Mode, Shop
from ewo_cli.scheduling.shop_bounds.lines import Lines
from ewo_cli.scheduling.shop_bounds.modes import UsableModes, users_of
from ewo_cli.scheduling.shop_bounds.past import Past
from ewo_cli.scheduling.shop_bounds.sizes import ROUNDING, count_of, sizes_of, totals_around
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule
from ewo_cli.scheduling.wording import in_hours, when

# So many tasks of an item are laid out one by one, and so many of an ingredient's latest arrivals are tried.
MOST_TASKS = 50
MOST_ARRIVALS = 4
MOST_WAITS = 200


class Reached(NamedTuple):
    time: float
    why: str = ""  # a clause on what it waits for, unless that is only the work itself


def top_rate(mode: Mode) -> float:
    """The most that it makes in an hour, on average."""
    hours = mode.pace + (mode.fixed or 0.0) / mode.most
    return 1 / hours if hours else math.inf


def _next_open(calendar: Calendar, time: float) -> float:
    return max(time, calendar.windows[calendar.window_at(time - TIME_TOLERANCE)][0])


class Earliest:
    """Quantities are of new tasks, and 0 stands for anything at all.

    A quantity of a product need not be `whole`: an order may be done while its last task goes on.
    """

    def __init__(self, shop: Shop, past: Schedule, now: float | None) -> None:
        self.shop, self.past = shop, Past(shop, past, now)
        self.usable, self.users = UsableModes(shop, self.past), users_of(shop)
        self.modes = self.usable.of
        self.lines = Lines(shop, self.past, self.modes)
        self.sizes = [sizes_of(modes) for modes in self.modes]
        self.smallest = [min((mode.least for mode in modes), default=0.0) for modes in self.modes]
        self.largest = [max((mode.most for mode in modes), default=math.inf) for modes in self.modes]
        self.rank = {index: place for place, index in enumerate(shop.upstream_first)}
        self._made: dict[tuple[int, float, bool], Reached] = {}
        self._labs: dict[int, tuple[float, Calendar]] = {}
        # When the ingredients of each item's first task are there. This order keeps the recursion shallow.
        self.fed: dict[int, Reached] = {}
        for index in shop.upstream_first:
            self.fed[index] = self._supplied(index, self.smallest[index])

    def start(self, index: int, mode: Mode) -> float:
        """Of any task in this mode."""
        return self._start(index, mode, self.fed[index].time)

    def made(self, index: int, quantity: float, whole: bool = True) -> Reached:
        total = totals_around(self.sizes[index], quantity)[1] or self.smallest[index]
        key = (index, total if whole else quantity, whole)
        if key not in self._made:
            self._made[key] = max(self._limits(*key, total), key=lambda each: each.time)
        return self._made[key]

    def ready(self, index: int, quantity: float) -> Reached:
        """When so much of a base can have been drawn on, its given batches included."""
        if not (given := self.past.given[index]):
            return self._aged_new(index, quantity)
        best, held = self._aged_new(index, quantity), 0.0
        for batch in given:
            held += batch.left
            aged = Reached(self.aged(index, batch.made_at))
            if not more(quantity * (1 - ROUNDING), held):
                return min(best, aged)
            best = min(best, max(aged, self._aged_new(index, quantity - held)))
        return best

    def aged(self, index: int, made_at: float) -> float:
        item = self.shop.items[index]
        if not (item.ageing and item.ageing_closed) or made_at == math.inf:
            return made_at + item.ageing
        if index not in self._labs:
            since = min(0.0, item.ageing_closed[0][0], *(batch.made_at for batch in self.past.given[index]))
            self._labs[index] = since, Calendar.of((start - since, end - since) for start, end in item.ageing_closed)
        since, lab = self._labs[index]
        return since + lab.end_at(lab.open_by(made_at - since) + item.ageing)

    def _aged_new(self, index: int, quantity: float) -> Reached:
        item, (end, why) = self.shop.items[index], self.made(index, quantity)
        if item.ageing_closed and self.aged(index, end) > end + item.ageing + TIME_TOLERANCE:
            why = why or f"{item.name} ages only in the open hours of its ageing_calendar"
        # A batch that would be stale before anything can draw on it must be made later.
        for _ in range(MOST_WAITS if item.max_hold < math.inf else 0):
            aged = self.aged(index, end)
            calendars = (self._calendar(mode) for user, _ in self.users[index] for mode in self.modes[user])
            drawn = min((_next_open(calendar, aged) for calendar in calendars), default=aged)
            if drawn <= end + item.max_hold + TIME_TOLERANCE:
                break
            is_lab = aged > end + item.max_hold + TIME_TOLERANCE
            closed = "its ageing_calendar is" if is_lab else "the lines that draw on it are"
            why = f"an earlier batch of {item.name} would pass its max_hold_hours while {closed} closed"
            end = min(_next_open(self._calendar(mode), drawn - item.max_hold) for mode in self.modes[index])
        return Reached(self.aged(index, end), why)

    def _limits(self, index: int, quantity: float, whole: bool, total: float) -> Iterator[Reached]:
        """The tasks that start before the ingredients of some total are there make less, and leave the rest."""
        if not self.modes[index]:
            yield Reached(math.inf)
            return
        yield self.finish(index, quantity, self.fed[index], whole)
        if total > self.smallest[index]:
            cuts = (cut + 3 * ROUNDING * total for cut in self._cuts(index, total))
            for before, fed in {totals_around(self.sizes[index], min(cut, total)) for cut in (*cuts, total)}:
                if (since := self._supplied(index, fed)).time > self.fed[index].time:
                    yield self.finish(index, max(0.0, quantity - before), since, whole)
        yield from self._releases(index, quantity)

    def _cuts(self, index: int, total: float) -> Iterator[float]:
        """The quantities beyond which it needs a later batch or delivery."""
        item = self.shop.items[index]
        for base, share in item.bases.items():
            held = [0.0, *accumulate(batch.left for batch in self.past.given[base])]
            held.append(held[-1] + totals_around(self.sizes[base], total * share - held[-1])[0])
            yield from [each / share for each in held if 0 < each < total * share][-MOST_ARRIVALS:]
        for material, share in item.materials.items():
            delivered = self.past.delivered[material]
            yield from [each / share for _, each in delivered if 0 < each < total * share][-MOST_ARRIVALS:]

    def _supplied(self, index: int, quantity: float) -> Reached:
        item, latest = self.shop.items[index], Reached(0.0)
        for base, share in item.bases.items():
            latest = max(latest, self.ready(base, quantity * share))
        for material, share in item.materials.items():
            wanted = quantity * share * (1 - ROUNDING)
            time = next((time for time, total in self.past.delivered[material] if total > wanted), math.inf)
            if time > latest.time:
                name = self.shop.materials[material].name
                late = f"enough {name} for {item.name} does not arrive until {when(self.shop, time)}"
                latest = Reached(time, late if time < math.inf else f"too little {name} arrives")
        return latest

    def _releases(self, index: int, quantity: float) -> Iterator[Reached]:
        item, before = self.shop.items[index], 0.0
        for order in item.orders:
            allowed = max(0.0, before - self.past.packed_by_now(index))
            if order.release > self.past.now and more(quantity * (1 - ROUNDING), allowed):
                machines = [
                    Machine(self._calendar(mode), order.release, 1 / mode.pace)
                    for mode in self.modes[index]
                    if mode.pace
                ]
                end = time_for(machines, quantity - allowed) if len(machines) == len(self.modes[index]) else 0.0
                why = f"an order for {item.name} has its release at {when(self.shop, order.release)}"
                yield Reached(max(end, order.release), why)
            before = order.through

    def finish(self, index: int, quantity: float, since: Reached, whole: bool = True) -> Reached:
        """By tasks that start no sooner than then."""
        item, modes = self.shop.items[index], self.modes[index]
        starts = [self._start(index, mode, since.time) for mode in modes]
        is_one_run = item.is_product and self.shop.single_campaign and self.past.is_empty
        if len(modes) == 1 or is_one_run or quantity <= self.smallest[index] * whole:
            end = min(self._alone(mode, start, quantity, whole) for mode, start in zip(modes, starts, strict=True))
        else:
            end = self._side_by_side(index, starts, quantity, whole)
        return Reached(end, self._held_up(index, since, min(starts)))

    def _held_up(self, index: int, since: Reached, start: float) -> str:
        item, modes = self.shop.items[index], self.modes[index]
        if start <= since.time or since.time == math.inf:
            return since.why
        if start == math.inf:
            return f"no line can get to {item.name} without a forbidden changeover"
        if since.time < start == item.release:
            return f"{item.name} has its release at {when(self.shop, start)}"
        mode = min(modes, key=lambda mode: mode.hours(mode.least))
        latest = self.shop.horizon - mode.hours(mode.least)
        if max(since.time, self.lines.opens(item, mode)) <= latest < start and not self._pauses(mode):
            crew = " with the resources that it needs" if mode.needs else ""
            line, hours = self.shop.lines[mode.line].name, in_hours(mode.hours(mode.least))
            return f"a batch of {item.name} takes {hours} without a pause, and {line} is not open for so long{crew}"
        return since.why

    def _calendar(self, mode: Mode) -> Calendar:
        return self.lines.calendar(mode.line, mode.needs)

    def _pauses(self, mode: Mode) -> bool:
        return mode.fixed is None and not self.shop.lines[mode.line].mixes

    def _start(self, index: int, mode: Mode, since: float) -> float:
        return self._fitted(mode, max(since, self.lines.opens(self.shop.items[index], mode)))

    def _fitted(self, mode: Mode, start: float) -> float:
        calendar = self._calendar(mode)
        if not calendar.closed or start == math.inf or not mode.hours(1.0):
            return start
        return calendar.fit(start, 0.0 if self._pauses(mode) else mode.hours(mode.least))

    def _after(self, mode: Mode, start: float, hours: float) -> float:
        calendar = self._calendar(mode)
        return Machine(calendar, start).time_for(hours) if calendar.closed and start < math.inf else start + hours

    def _alone(self, mode: Mode, start: float, quantity: float, whole: bool) -> float:
        count = max(1, count_of(quantity, mode.most))
        hours = count * (mode.fixed or 0.0) + mode.pace * max(quantity, count * mode.least * whole)
        end = self._after(mode, start, hours)
        return max(end, self._nth_end([mode], [start], count - (not whole))) if count > 1 else end

    def _side_by_side(self, index: int, starts: Sequence[float], quantity: float, whole: bool) -> float:
        modes = self.modes[index]
        machines = [
            Machine(self._calendar(mode), start + (mode.fixed or 0.0) * (mode.most == math.inf), top_rate(mode))
            for mode, start in zip(modes, starts, strict=True)
            if start < math.inf
        ]
        flowing = time_for(machines, quantity) if all(each.rate < math.inf for each in machines) else 0.0
        count = max(1, count_of(quantity, self.largest[index]))
        return max(flowing, self._nth_end(modes, starts, count, whole))

    def _nth_end(self, modes: Sequence[Mode], starts: Sequence[float], count: int, whole: bool = True) -> float:
        """Of the shortest tasks, one after another on each line. Without `whole`, of their fixed times."""
        hours = [mode.hours(mode.least * whole) for mode in modes]
        ends = [(self._after(mode, starts[k], hours[k]), k) for k, mode in enumerate(modes)]
        heapq.heapify(ends)
        for _ in range(min(count, MOST_TASKS) - 1):
            end, k = ends[0]
            heapq.heapreplace(ends, (self._after(modes[k], self._fitted(modes[k], end), hours[k]), k))
        return ends[0][0]
