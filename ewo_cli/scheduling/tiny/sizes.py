"""How much of each item is worth making, and how many tasks that takes on each line."""

from __future__ import annotations

import math

from ewo_cli.scheduling.shop import Line, Shop
from ewo_cli.scheduling.solution import Schedule


class Sizes:
    def __init__(self, shop: Shop, known: Schedule | None) -> None:
        self._shop, items = shop, shop.items
        self._wanted = [item.demand + item.closing_stock for item in items]
        self.limits = [item.most + item.closing_stock for item in items]  # No task or draw is larger.
        for index in reversed(shop.upstream_first):
            item = items[index]
            if self.limits[index] and not item.is_product:
                least = [*(shop.tanks[k].least for k in item.tanks), *(mode.least for mode in item.modes)]
                step = max((mode.step for mode in item.modes), default=0.0)
                self.limits[index] = max([self.limits[index], *least]) + step
            for base, amount in item.bases.items():
                self._wanted[base] += amount * self._wanted[index]
                self.limits[base] += amount * self.limits[index]
        self.largest = [0.0] * len(items)  # No task is larger.
        for index in shop.upstream_first:
            self.largest[index] = min(self.limits[index], self._room(index))
        on_line = known.by_line() if known else {}
        self.tasks = [max(count, len(on_line.get(line.name, ()))) for line, count in self._fewest_tasks().items()]

    def _room(self, index: int) -> float:
        shop, item = self._shop, self._shop.items[index]
        rooms = [max((mode.most for mode in item.modes), default=0.0)]
        if item.storage == "tank":
            rooms.append(max((shop.tanks[k].capacity for k in item.tanks), default=0.0))
        for base, amount in item.bases.items() if item.is_product else ():
            opening = (batch.quantity for batch in shop.opening if batch.item == base)
            rooms.append(max([self.largest[base], *opening]) / amount)
        return min(rooms)

    def _fewest_tasks(self) -> dict[Line, float]:
        """Each item's are shared evenly among its lines."""
        lines = self._shop.lines
        counts = dict.fromkeys(lines, 0.0)
        for item, wanted, largest in zip(self._shop.items, self._wanted, self.largest, strict=True):
            for mode in item.modes if largest else ():
                counts[lines[mode.line]] += math.ceil(wanted / largest * (1 - 1e-9)) / len(item.modes)
        return counts
