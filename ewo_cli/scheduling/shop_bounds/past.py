"""What the opening state and the fixed tasks leave: batches, materials, and the hours of each line."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain
from typing import NamedTuple

from ewo_cli.scheduling.bounds.capacity import Machine, time_for
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Schedule


class Given(NamedTuple):
    """A batch that is not the search's to decide."""

    made_at: float
    left: float  # that no fixed task draws
    tank: int | None


class FixedTask(NamedTuple):
    start: float
    end: float
    item: int
    quantity: float


class Past:
    """Frozen tasks may lie after `now`, and new ones may come before and between them."""

    def __init__(self, shop: Shop, schedule: Schedule, now: float | None) -> None:
        self.shop, self.now = shop, max(0.0, now or 0.0)
        self.is_empty = now is None and not (schedule.packs or any(batch.mixer for batch in schedule.batches))
        self._product = {item.name: k for k, item in enumerate(shop.items) if item.is_product}
        self._base = {item.name: k for k, item in enumerate(shop.items) if not item.is_product}
        self.tasks = self._tasks(schedule)
        self.makespan = schedule.makespan
        self.packed: dict[int, float] = defaultdict(float)
        self._packs: dict[int, list[tuple[int, FixedTask]]] = defaultdict(list)
        for line, task in ((line, task) for line, own in enumerate(self.tasks) for task in own):
            if shop.items[task.item].is_product:
                self.packed[task.item] += task.quantity
                self._packs[task.item].append((line, task))
        self.leftovers: dict[int, list[Given]] = defaultdict(list)
        for item, batch in sorted(self._batches(schedule), key=lambda each: each[1].made_at):
            self.leftovers[item] += [batch] if batch.left > 0 else []
        self.cut = set(self._cut()) if now is not None else set()
        self.given = [self.fresh_at(index, self.now) for index in range(len(shop.items))]
        self.calendars = list(self._calendars())
        self.delivered = list(self._delivered())

    def _tasks(self, schedule: Schedule) -> list[list[FixedTask]]:
        by_line = schedule.by_line()
        return [
            [
                FixedTask(each.start, each.end, self._product[each.material], each.pack.quantity)
                if each.pack
                else FixedTask(
                    each.start, each.end, self._base[each.material], each.batch.quantity if each.batch else 0
                )
                for each in by_line.get(line.name, ())
            ]
            for line in self.shop.lines
        ]

    def _batches(self, schedule: Schedule) -> Iterator[tuple[int, Given]]:
        drawn: dict[str, float] = defaultdict(float)
        sources = [batch.sources for batch in schedule.batches] + [pack.sources for pack in schedule.direct_packs]
        for source in chain.from_iterable(sources):
            drawn[source.batch] += source.quantity
        tanks = {tank.name: k for k, tank in enumerate(self.shop.tanks)}
        for batch in schedule.batches:
            base = self._base[batch.product]
            taken = drawn[batch.name] + sum(
                pack.quantity * self.shop.items[self._product[pack.product]].bases.get(base, 0.0)
                for pack in batch.packs
            )
            left = batch.quantity - taken if more(batch.quantity, taken) else 0.0
            yield base, Given(batch.mix_end, left, tanks.get(batch.tank))
        if all(batch.mixer for batch in schedule.batches):
            yield from ((each.item, Given(each.ready, each.quantity, each.tank)) for each in self.shop.opening)

    def fresh_at(self, index: int, time: float) -> list[Given]:
        """The given batches of a base that are within their holding limit then, the oldest first."""
        # A batch that was cut may go on, and so end at any later time.
        keeps = math.inf if index in self.cut else self.shop.items[index].max_hold
        return [batch for batch in self.leftovers.get(index, ()) if batch.made_at + keeps >= time - TIME_TOLERANCE]

    def _calendars(self) -> Iterator[Calendar]:
        for line, tasks in zip(self.shop.lines, self.tasks, strict=True):
            busy = [(task.start, task.end) for task in tasks if task.start > self.now]
            yield Calendar.of([*line.calendar.closed, *busy]) if busy else line.calendar

    def _cut(self) -> Iterator[int]:
        """The items of the tasks that may have been under way on a packer."""
        for line, tasks in zip(self.shop.lines, self.tasks, strict=True):
            if tasks and not line.mixes and line.calendar.open_between(tasks[-1].end, self.now) <= TIME_TOLERANCE:
                yield tasks[-1].item

    def _delivered(self) -> Iterator[list[tuple[float, float]]]:
        """For each material: from when, and how much in all, less what history has taken of what had come."""
        used: dict[int, float] = defaultdict(float)
        for task in (task for tasks in self.tasks for task in tasks if task.start <= self.now):
            for k, share in self.shop.items[task.item].materials.items():
                used[k] += share * task.quantity
        for k, material in enumerate(self.shop.materials):
            gone = min(used[k], sum(quantity for time, quantity in material.deliveries if time <= self.now))
            totals = accumulate(quantity for _, quantity in material.deliveries)
            yield [(time, max(0.0, total - gone)) for (time, _), total in zip(material.deliveries, totals, strict=True)]

    def _opening_state(self, line: int) -> tuple[float, int | None]:
        for batch in (batch for batch in self.shop.opening if batch.line == line):
            return max(0.0, batch.ready), self.shop.items[batch.item].kind
        return 0.0, self.shop.lines[line].last

    def _begun(self, line: int) -> list[FixedTask]:
        """The fixed tasks that no new one can come before."""
        return [task for task in self.tasks[line] if task.start < self.now or task.start <= 0]

    def state_of(self, line: int) -> tuple[float, int | None]:
        """From when a line is free of all that has begun, and the kind that it then ran last."""
        if begun := self._begun(line):
            return begun[-1].end, self.shop.items[begun[-1].item].kind
        return self._opening_state(line)

    def frozen_kinds(self, line: int) -> list[int]:
        """Those of its fixed tasks that have not begun."""
        return [self.shop.items[task.item].kind for task in self.tasks[line][len(self._begun(line)) :]]

    def packed_by_now(self, product: int) -> float:
        return sum(task.quantity for _, task in self._packs[product] if task.start < self.now)

    def done_at(self, product: int, quantity: float) -> float:
        """The earliest time at which a quantity is packed that the fixed packs cover."""
        machines = []
        for line, task in self._packs[product]:
            calendar = self.shop.lines[line].calendar
            if (hours := calendar.open_between(task.start, task.end)) <= 0:
                return min(self.now, *(task.start for _, task in self._packs[product]))
            until_its_end = Calendar.of([*calendar.closed, (task.end, math.inf)])
            machines.append(Machine(until_its_end, task.start, task.quantity / hours))
        last = max(task.end for _, task in self._packs[product])
        return min(self.now, last, time_for(machines, quantity))

    def cost(self) -> float:
        """Of the fixed batches, and of the changeovers that no new task can come between."""
        if self.shop.objective != "cost":
            return 0.0
        costs, total = self.shop.costs, 0.0
        for index, (line, tasks) in enumerate(zip(self.shop.lines, self.tasks, strict=True)):
            last = self._opening_state(index)[1]
            total += costs.batch * line.mixes * sum(not self.shop.items[task.item].is_product for task in tasks)
            for kind in (self.shop.items[task.item].kind for task in self._begun(index)):
                if last is not None and (hours := line.transitions.hours[last, kind]) < math.inf:
                    total += float(line.transitions.cost[last, kind] + costs.changeover_hour * hours)
                last = kind
        return total
