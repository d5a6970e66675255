"""When work can end at the earliest on each set of lines, tanks or people that must share it."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

from ewo_cli.files.wording import listed
from ewo_cli.scheduling.bounds.capacity import Machine, time_for, with_cleanings
from ewo_cli.scheduling.bounds.workload import pools
from ewo_cli.scheduling.shop_bounds.earliest import Earliest, top_rate
from ewo_cli.scheduling.shop_bounds.lines import with_at_least
from ewo_cli.scheduling.shop_bounds.sizes import ROUNDING, count_of
from ewo_cli.scheduling.shop_bounds.work import Work
from ewo_cli.scheduling.wording import NAMES_SHOWN, in_hours, when

# A thorough bound also leaves out the work with the shortest heads or tails, at so many thresholds of each.
THRESHOLDS = 5
MOST_CREW_SIZES = 3


class Limit(NamedTuple):
    """The work cannot be done before `hours`."""

    hours: float
    cause: Callable[[], str]  # a sentence without its full stop, which is seldom asked for
    why: str = ""  # a clause on what the work waits for


class Load(NamedTuple):
    """What an item's work asks of one kind of place."""

    item: int
    starts: dict[int, float]  # by each line or tank that can take it
    head: float
    hours: float
    tail: float
    pieces: int  # the most places that it can use
    changeover: float = 0.0


class Pools:
    def __init__(self, earliest: Earliest, work: Mapping[int, Work], tails: bool = True) -> None:
        self.earliest, self.shop, self.tails = earliest, earliest.shop, tails
        self.work = {k: each for k, each in work.items() if earliest.made(k, each.needed, each.whole).time < math.inf}
        self._all, self.on_lines = work, [self._on_lines(each) for each in self.work.values()]

    def alone(self) -> Iterator[Limit]:
        return (self._alone(work) for k, work in self._all.items() if self.shop.items[k].is_product or not self.tails)

    def shared(self, thorough: bool = False) -> Iterator[Limit]:
        shop = self.shop
        lines, tanks = [line.name for line in shop.lines], [tank.name for tank in shop.tanks]
        yield from self._shared(self.on_lines, lines, self._working, thorough)
        holding = [self._holding(load) if shop.items[load.item].storage == "line" else load for load in self.on_lines]
        if self.tails and holding != self.on_lines:
            yield from self._shared(holding, lines, None, thorough)
        in_tanks = [self._in_tanks(load) for load in self.on_lines if shop.items[load.item].storage == "tank"]
        yield from self._shared(in_tanks if self.tails else [], tanks, None, thorough)
        for resource in range(len(shop.resources)):
            yield from self._crews(resource)
        users = defaultdict(list)
        for load in self.on_lines:
            for material in shop.items[load.item].materials:
                users[material].append(load)
        for material, loads in users.items():
            yield from self._deliveries(material, loads)

    def _deliveries(self, material: int, loads: Sequence[Load]) -> Iterator[Limit]:
        """What the earlier deliveries do not cover is used up after the next one."""
        shares = {load.item: self.shop.items[load.item].materials[material] for load in loads}
        needed, rates = (
            sum(share * self.work[k].quantity for k, share in shares.items()),
            defaultdict[int, float](float),
        )
        for index, share in shares.items():
            for mode in self.earliest.modes[index]:
                rates[mode.line] = max(rates[mode.line], share * top_rate(mode))
        shortest = min(m.hours(m.least * self.work[k].whole) for k in shares for m in self.earliest.modes[k])
        for (_, before), (time, _) in pairwise(self.earliest.past.delivered[material]):
            if needed * (1 - ROUNDING) > before and time > 0:
                end = time + shortest
                if math.inf not in rates.values():
                    machines = [Machine(self.earliest.past.calendars[k], time, rate) for k, rate in rates.items()]
                    end = max(end, time_for(machines, needed - before))
                yield Limit(end + min(load.tail for load in loads), partial(self._late, material, time, loads))

    def _late(self, material: int, time: float, loads: Sequence[Load]) -> str:
        name = self.shop.materials[material].name
        return f"Enough {name} for {self._names(loads)} does not arrive until {when(self.shop, time)}"

    def _names(self, loads: Sequence[Load]) -> str:
        return listed((self.shop.items[index].name for index in sorted(load.item for load in loads)), NAMES_SHOWN)

    def _alone(self, work: Work) -> Limit:
        time, why = self.earliest.made(work.item, work.needed, work.whole)
        name = self.shop.items[work.item].name
        return Limit(time, lambda: f"{name} cannot be made in time even with the plant to itself", why)

    def _on_lines(self, work: Work) -> Load:
        earliest, item = self.earliest, self.shop.items[work.item]
        modes, least = earliest.modes[work.item], earliest.smallest[work.item]
        starts = {mode.line: earliest.start(work.item, mode) for mode in modes}
        pieces = min(len(modes), count_of(work.quantity, least)) if least and work.whole else len(modes)
        changeover = min(earliest.lines.way_in[line].get(item.kind, 0.0) for line in starts)
        tail = work.tail * self.tails
        return Load(work.item, starts, min(starts.values()), work.hours(modes), tail, pieces, changeover)

    def _holding(self, load: Load) -> Load:
        work = self.work[load.item]
        held = work.count * self.shop.items[load.item].ageing + work.drawing
        return load._replace(hours=load.hours + held, tail=work.after_drawing, pieces=len(load.starts))

    def _in_tanks(self, load: Load) -> Load:
        item, work, modes = self.shop.items[load.item], self.work[load.item], self.earliest.modes[load.item]
        head = min(load.starts[mode.line] + (mode.fixed or 0.0) for mode in modes)
        tanks = [k for k in item.tanks if not self.shop.tanks[k].lines.isdisjoint(load.starts)]
        cleaning = min(self.shop.tanks[k].clean_hours for k in tanks)
        hours = work.quantity * min(mode.pace for mode in modes) + work.count * (item.ageing + cleaning) + work.drawing
        return Load(load.item, dict.fromkeys(tanks, head), head, hours, work.after_drawing - cleaning, len(tanks))

    def _working(self, line: int, start: float, changeover: float) -> Machine:
        machine = Machine(self.earliest.past.calendars[line], start)
        return with_cleanings(self.shop.lines[line], machine, self.shop.horizon, changeover)

    def _shared(
        self,
        loads: Sequence[Load],
        names: Sequence[str],
        machine: Callable[[int, float, float], Machine] | None,
        thorough: bool,
    ) -> Iterator[Limit]:
        """Without a `machine`, the places are always open."""
        by_choice = defaultdict(list)
        for load in loads:
            by_choice[frozenset(load.starts)].append(load)
        for pool in pools(list(by_choice)):
            inside = [load for choice, own in by_choice.items() if choice <= pool for load in own]
            for part in _parts(inside) if thorough else [inside]:
                end = max(_carlier(part, len(pool)), _in_open_hours(part, machine) if machine else 0.0)
                yield Limit(end, partial(self._cause, [names[k] for k in sorted(pool)], part))

    def _cause(self, places: Sequence[str], loads: Sequence[Load]) -> str:
        verb, hours = "is" if len(places) == 1 else "are together", in_hours(sum(load.hours for load in loads))
        return f"{listed(places, NAMES_SHOWN)} {verb} needed for at least {hours} for {self._names(loads)}"

    def _crews(self, resource: int) -> Iterator[Limit]:
        """People are also counted in whole crews of each size that is needed, since part of a crew does nothing."""
        steps, modes = self.shop.resources[resource].steps, self.earliest.modes
        needs = ((load, min(mode.needs.get(resource, 0.0) for mode in modes[load.item])) for load in self.on_lines)
        holders = [(load, need) for load, need in needs if need]
        for size in [None, *sorted({need for _, need in holders})[-MOST_CREW_SIZES:]] if holders else ():
            counted = partial(_in_crews, size)
            loads = [load._replace(hours=load.hours * counted(need)) for load, need in holders if counted(need)]
            start = min(load.head for load in loads)
            levels = sorted({0.0, *(level for _, level in steps)})
            machines = [
                Machine(with_at_least(self.shop.resources[resource], high), start, gain)
                for low, high in pairwise(levels)
                if (gain := counted(high) - counted(low))
            ]
            # The capacity after the horizon is not known, so no more than an hour beyond it is claimed.
            end = min(time_for(machines, sum(load.hours for load in loads)), self.shop.horizon + 1)
            cause = partial(self._cause, [self.shop.resources[resource].name], [load for load, _ in holders])
            yield Limit(end + min(load.tail for load in loads), cause)


def _in_crews(size: float | None, people: float) -> float:
    return people if size is None else math.floor(people / size + 1e-9)


def _parts(loads: list[Load]) -> Iterator[list[Load]]:
    heads, tails = sorted({load.head for load in loads}), sorted({load.tail for load in loads})
    for head, tail in product(*(each[:: math.ceil(len(each) / THRESHOLDS)] for each in (heads, tails))):
        if part := [load for load in loads if load.head >= head and load.tail >= tail]:
            yield part


def _carlier(loads: Sequence[Load], places: int) -> float:
    """Each place that is used waits for one head, and is followed by one tail. Its first work needs no changeover."""
    heads = heapq.nsmallest(places, (load.head for load in loads for _ in range(load.pieces)))
    tails = heapq.nsmallest(places, (load.tail for load in loads for _ in range(load.pieces)))
    spared = heapq.nlargest(places, (load.changeover for load in loads))
    hours = sum(load.hours + load.changeover for load in loads)
    return min(
        (hours + sum(heads[:used]) + sum(tails[:used]) - sum(spared[:used])) / used for used in range(1, len(heads) + 1)
    )


def _in_open_hours(loads: Sequence[Load], machine: Callable[[int, float, float], Machine]) -> float:
    starts: dict[int, float] = {}
    for load in loads:
        for line, start in load.starts.items():
            if start < starts.get(line, math.inf):
                starts[line] = start
    changeovers = sorted(load.changeover for load in loads)
    hours, tail = sum(load.hours for load in loads), min(load.tail for load in loads)
    # A cleaning may hide a changeover, so the bound without changeovers can be the better one.
    counted = {(0.0, 0.0), (sum(changeovers[: -len(starts)]), changeovers[-1])}
    return tail + max(
        time_for([machine(line, start, longest) for line, start in starts.items()], hours + more)
        for more, longest in counted
    )


def latest(earliest: Earliest, work: Mapping[int, Work], thorough: bool = False) -> float:
    """No schedule has packed the products of this work sooner."""
    found = Pools(earliest, work)
    return max((limit.hours for limit in (*found.alone(), *found.shared(thorough))), default=0.0)
