"""What follows from a shop's recipes and piping: the usable modes, the sizes, and the item that leads each product."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import pairwise, product

from ewo_cli.scheduling.annealing.records import FAR
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.shop import Item, Mode, Shop

UNLIMITED = 1e18


class Routes:
    def __init__(self, shop: Shop) -> None:
        self.shop, self._longest, self.parts = shop, dict[tuple[object, ...], float](), cache(self._parts_of)
        self.products = [index for index, item in enumerate(shop.items) if item.is_product]
        self.wanted = [0.0] * len(shop.items)
        self.users: dict[int, list[int]] = defaultdict(list)  # The products into which each item goes.
        for index in self.products:
            for part, amount in self.parts(index).items():
                self.wanted[part] += shop.items[index].demand * amount
                self.users[part].append(index)
        self.ways = [self._usable_modes(item) for item in shop.items]
        self.largest = self._largest()

    def _parts_of(self, index: int) -> dict[int, float]:
        """Gives the amount of each item in one unit of this one, which comes first."""
        amounts = {index: 1.0}
        for base, amount in self.shop.items[index].bases.items():
            for each, share in self.parts(base).items():
                amounts[each] = amounts.get(each, 0.0) + amount * share
        return amounts

    def pauses(self, mode: Mode) -> bool:
        return mode.fixed is None and not self.shop.lines[mode.line].mixes

    def window(self, item: Item, mode: Mode) -> float:
        """Gives the most hours from the start to the end of a task that its line's cleanings and its bases allow."""
        bases = (self.shop.items[index] for index in item.bases if mode.fixed is None)
        return min([self.shop.lines[mode.line].clean_every, *(base.max_hold - base.ageing for base in bases)])

    def _longest_work(self, mode: Mode) -> float:
        """Gives the most hours for which a mode can work without a break that it could not pause for."""
        line, key = self.shop.lines[mode.line], (mode.line, self.pauses(mode), *mode.needs.items())
        if key not in self._longest:
            stops = [] if self.pauses(mode) else list(line.calendar.closed)
            for resource, amount in mode.needs.items():
                steps = pairwise([*self.shop.resources[resource].steps, (FAR, 0.0)])
                lacking = ((start, end) for (start, count), (end, _) in steps if count < amount)
                stops += [part for span in lacking for part in line.calendar.open_parts(*span)]
            windows = (span for span in Calendar.of(stops).windows if span[0] < self.shop.horizon)
            self._longest[key] = max((line.calendar.open_between(a, min(b, FAR)) for a, b in windows), default=0.0)
        return self._longest[key]

    def _usable_modes(self, item: Item) -> list[Mode]:
        """Gives the modes that piping allows, each with the largest size that its line and its bases can serve."""
        shop, usable = self.shop, []
        tanked = [shop.items[index] for index in item.bases if shop.items[index].storage == "tank"]
        for mode in item.modes:
            flowing = min(self._longest_work(mode), self.window(item, mode)) - (mode.fixed or 0.0)
            most = min(mode.most, flowing / mode.pace if mode.pace else math.inf, UNLIMITED)
            is_piped = all(any(mode.line in shop.tanks[k].drawers for k in base.tanks) for base in tanked)
            if is_piped and flowing >= 0 and most > 0 and most >= mode.least * (1 - 1e-9):
                usable.append(replace(mode, most=most))
        return usable

    def _size_ranges(self, index: int) -> list[tuple[float, float, float]]:
        """Gives the least size, the most and the step of each way to make an item and store it."""
        item, ways = self.shop.items[index], self.ways[index]
        if item.storage != "tank":
            return [(mode.least, mode.most, mode.step) for mode in ways]
        pairs = product(ways, (self.shop.tanks[k] for k in item.tanks))
        ranges = ((max(m.least, t.least), min(m.most, t.capacity), m.step) for m, t in pairs if m.line in t.lines)
        return list(dict.fromkeys(each for each in ranges if each[0] <= each[1]))

    def _largest(self) -> list[float]:
        largest = [0.0] * len(self.shop.items)
        for index in self.shop.upstream_first:
            item, ranges = self.shop.items[index], self._size_ranges(index)
            sizes = (min(most, max(2 * self.wanted[index], item.most, least, step)) for least, most, step in ranges)
            largest[index] = max(sizes, default=0.0)
            for base, amount in item.bases.items() if item.is_product else ():
                opening = (batch.quantity for batch in self.shop.opening if batch.item == base)
                largest[index] = min(largest[index], max(largest[base], *opening, 0.0) / amount or math.inf)
        return largest

    def least_run(self, index: int) -> float:
        """Gives the quantity from which a product's runs are long enough, and its tasks large enough, on any line."""
        least = [min((mode.least for mode in self.ways[index]), default=0.0)]
        for each, amount in self.parts(index).items():
            for mode in (mode for mode in self.ways[each] if mode.pace and mode.fixed is None):
                least.append(self.shop.lines[mode.line].min_run / mode.pace / amount)
        return math.ceil(max(least) - 1e-9) if self.shop.items[index].in_whole_units else max(least)

    def leads(self) -> list[float]:
        """Gives the least hours in which the bases of each item can be ready, unless there are batches of them."""
        leads, opening = [0.0] * len(self.shop.items), {batch.item for batch in self.shop.opening}
        for index in self.shop.upstream_first:
            for base in (base for base in self.shop.items[index].bases if base not in opening):
                making = min((mode.hours(mode.least) for mode in self.ways[base]), default=0.0)
                leads[index] = max(leads[index], leads[base] + making + self.shop.items[base].ageing)
        return leads

    def family(self, index: int) -> int:
        shared = (each for each in self.parts(index) if len(self.users[each]) > 1)
        return next(shared, self.users[index][0] if self.users[index] else index)

    def paths_to_leaders(self, changing: set[int]) -> dict[int, list[int]]:
        """Gives the items from each product to the one that leads it. The lines with changeovers are given.

        That is the last on its route whose order matters, and else the one on the busiest lines. It serves this product
        alone, and takes no tank.
        """
        shop, loads = self.shop, [0.0] * len(self.shop.lines)
        for ways, wanted, largest in zip(self.ways, self.wanted, self.largest, strict=True):
            for mode in ways if largest else ():
                loads[mode.line] += mode.hours(largest) * wanted / largest / len(ways)

        def best_path(index: int) -> tuple[tuple[bool, float], list[int]]:
            lines = [mode.line for mode in self.ways[index]]
            if shop.single_campaign or any(line in changing or shop.lines[line].min_run for line in lines):
                return (True, 0.0), [index]
            own = [k for k in shop.items[index].bases if len(self.users[k]) == 1 and shop.items[k].storage != "tank"]
            further = [(score, [index, *path]) for score, path in map(best_path, own)]
            return max(
                [((False, min(map(loads.__getitem__, lines), default=0.0)), [index]), *further],
                key=lambda each: each[0],
            )

        return {index: best_path(index)[1] for index in self.products}
