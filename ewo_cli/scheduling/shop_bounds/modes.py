"""The sizes that a task can really have, between its line, its tanks and its ingredients, and why some have none."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ewo_cli.scheduling.instance.quantities import more
from ewo_cli.scheduling.shop import Amounts, Item, Mode, Shop, Tank
from ewo_cli.scheduling.shop_bounds.past import Given, Past
from ewo_cli.scheduling.shop_bounds.sizes import ROUNDING
from ewo_cli.scheduling.solution import TIME_TOLERANCE
from ewo_cli.scheduling.wording import amount, in_hours


class UsableModes:
    """Worked out from the first stage on, so that an item without a supply has no mode either."""

    def __init__(self, shop: Shop, past: Past) -> None:
        self.shop, self.past = shop, past
        self.of: list[tuple[Mode, ...]] = [()] * len(shop.items)
        self.why_none: dict[int, str] = {}
        self._most_of = [max(size for _, size in resource.steps) for resource in shop.resources]
        self._owner = {base: item for item in shop.items for base in item.bases if shop.items[base].private}
        for index in shop.upstream_first:
            item = shop.items[index]
            found = [self._narrowed(index, mode) for mode in item.modes]
            self.of[index] = tuple(mode for mode in found if isinstance(mode, Mode))
            if not self.of[index]:
                others = f" No other line can make {item.name} either." if len(set(found)) > 1 else ""
                self.why_none[index] = f"{found[0]}{others}" if found else f"No line has a rate for {item.name}."

    def _tanks_for(self, item: Item, line: int) -> list[Tank]:
        """Those that the line can fill with it."""
        return [tank for tank in map(self.shop.tanks.__getitem__, item.tanks) if line in tank.lines]

    def _lacking(self, needs: Amounts) -> int | None:
        """A resource of which there is never that much."""
        return next((k for k, need in needs.items() if more(need, self._most_of[k])), None)

    def _narrowed(self, index: int, mode: Mode) -> Mode | str:
        item, line = self.shop.items[index], self.shop.lines[mode.line]
        if mode.hours(1.0) and (k := self._lacking(mode.needs)) is not None:
            wanted = f"{line.name} needs {amount(mode.needs[k])} of {self.shop.resources[k].name} to make {item.name}"
            return f"{wanted}, but there are never more than {amount(self._most_of[k])}."
        if item.ageing > item.max_hold + TIME_TOLERANCE:
            return f"{item.name} needs {in_hours(item.ageing)} to age, but max_hold_hours is {item.max_hold:g}."
        # The rest of a task that was cut may be joined to it again, and so can have any size.
        is_new = index not in self.past.cut
        least, most, step = mode.least * is_new, mode.most, mode.step * is_new
        for low, high, why in self._limits(index, mode):
            low *= is_new
            if step:
                low = max(1, math.ceil(max(low, least) / step - ROUNDING)) * step
                high = high if min(high, most) == math.inf else math.floor(min(high, most) / step + ROUNDING) * step
            if min(high, most) <= 0 or more(max(low, least), min(high, most)):
                return why.replace("{size}", _size(least, most))
            least, most = max(low, least), max(low, least, min(high, most))
        is_same = (least, most, step) == (mode.least, mode.most, mode.step)
        return mode if is_same else replace(mode, least=least, most=most, step=step)

    def _limits(self, index: int, mode: Mode) -> Iterator[tuple[float, float, str]]:
        """Each least and most quantity, and what it means if that leaves no size."""
        item, line = self.shop.items[index], self.shop.lines[mode.line]
        task = f"{line.name} makes {item.name} in batches of {{size}}"
        if mode.step:
            yield 0.0, math.inf, f"{task}, but none is a whole number of its batch_step of {amount(mode.step)}."
        if item.storage == "tank":
            yield self._tank_limits(index, mode.line, task)
        if line.clean_every < math.inf:
            why = f"A batch of {item.name} takes longer than the clean_every_hours of {line.name}."
            yield 0.0, _most_within(mode, line.clean_every), why
        for base, share in item.bases.items():
            yield from self._drawing_limits(item, mode, base, share, task)

    def _tank_limits(self, index: int, line: int, task: str) -> tuple[float, float, str]:
        item = self.shop.items[index]
        if not (tanks := self._tanks_for(item, line)):
            piped = f" and is piped to {self.shop.lines[line].name}" if item.tanks else ""
            return 0.0, 0.0, f"No tank takes {item.name}{piped}."
        least, most = min(tank.least for tank in tanks), max(tank.capacity for tank in tanks)
        if index in self._owner:
            least = min(least, self._owner[index].demand or least)  # Its whole demand may be one smaller batch.
        return least, most, f"{task}, but its tanks take {_size(least, most)}."

    def _drawing_limits(
        self, item: Item, mode: Mode, index: int, share: float, task: str
    ) -> Iterator[tuple[float, float, str]]:
        base, line, given = self.shop.items[index], self.shop.lines[mode.line], self.past.given[index]
        if not self.of[index] and not given:
            yield 0.0, 0.0, self.why_none[index]
        if not (largest := self._largest_batch(base, self.of[index], given, mode.line)):
            yield 0.0, 0.0, f"No tank that can hold {base.name} is piped to {line.name}, which makes {item.name}."
        if item.is_product and largest < math.inf:
            why = f"{task}, but a pack draws on one batch, and none of {base.name} is above {amount(largest)}."
            yield 0.0, largest / share, why
        if mode.fixed is None and base.max_hold < math.inf:
            limit = f"the max_hold_hours of {base.name}, which is {base.max_hold:g}"
            why = f"{line.name} cannot make a batch of {item.name} within {limit}."
            yield 0.0, _most_within(mode, base.max_hold - base.ageing), why

    def _largest_batch(self, base: Item, modes: Sequence[Mode], given: Sequence[Given], drawer: int) -> float:
        """That a line can draw on."""
        tanks = self.shop.tanks
        sizes = [each.left for each in given if each.tank is None or drawer in tanks[each.tank].drawers]
        if base.storage != "tank":
            return max([0.0, *sizes, *(mode.most for mode in modes)])
        piped = ((mode, tank) for mode in modes for tank in self._tanks_for(base, mode.line) if drawer in tank.drawers)
        return max([0.0, *sizes, *(min(m.most, t.capacity) for m, t in piped if not more(m.least, t.capacity))])


def users_of(shop: Shop) -> Mapping[int, list[tuple[int, float]]]:
    """For each item: those that draw on it, and how much one unit draws."""
    users: dict[int, list[tuple[int, float]]] = {index: [] for index in range(len(shop.items))}
    for index, item in enumerate(shop.items):
        for base, share in item.bases.items():
            users[base].append((index, share))
    return users


def _most_within(mode: Mode, hours: float) -> float:
    left = hours - (mode.fixed or 0.0)
    if left < -TIME_TOLERANCE:
        return 0.0
    return max(0.0, left) / mode.pace if mode.pace else math.inf


def _size(least: float, most: float) -> str:
    if most == math.inf:
        return f"at least {amount(least)}"
    if not more(most, least):
        return amount(most)
    return f"{amount(least)} to {amount(most)}" if least else f"at most {amount(most)}"
