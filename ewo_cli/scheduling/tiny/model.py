"""The whole model of a tiny plant."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.tiny.batches import Batches
from ewo_cli.scheduling.tiny.demand import Demand
from ewo_cli.scheduling.tiny.grains import Grid
from ewo_cli.scheduling.tiny.linear import ALWAYS, NEVER, Linear, total
from ewo_cli.scheduling.tiny.program import Program
from ewo_cli.scheduling.tiny.runs import limit_runs
from ewo_cli.scheduling.tiny.sizes import Sizes
from ewo_cli.scheduling.tiny.slots import Before, Slot, Way


class TinyModel:
    """`counts` gives each line's number of slots."""

    def __init__(self, shop: Shop, sizes: Sizes, counts: Sequence[int], fineness: int) -> None:
        self.shop, self._sizes, self._grid = shop, sizes, Grid(shop, sizes.limits, fineness)
        program = self.program = Program(self._grid.tick, shop.horizon)
        batches = self.batches = Batches(program, shop, sizes.limits, self._grid.grains)
        befores = self._open_lines()
        lines = [self._line(number, count, befores[number]) for number, count in enumerate(counts)]
        self.slots = [slot for slots in lines for slot in slots]
        makespan, self.tasks = program.time(), [(slot, index) for slot in self.slots for index in slot.makes]
        for slot, index in self.tasks:
            if shop.items[index].is_product:
                program.at_most(slot.end.time, makespan, slot.makes[index])
            else:
                batches.add_made(slot, index)
        for slot, index in self.tasks:
            batches.supply(slot, index)
        batches.close()
        limit_runs(program, shop, lines)
        self._take_materials()
        self._staff()
        products = [index for index, item in enumerate(shop.items) if item.is_product]
        demands = [Demand(program, shop, index, self.slots, self._grid.grains[index]) for index in products]
        costs = chain(batches.costs, *(slot.costs for slot in self.slots), *(each.costs for each in demands))
        self.objective = total(costs) + (1.0 if shop.objective == "makespan" else shop.costs.makespan) * makespan
        self.objective -= sum(item.demand for item in shop.items) * (shop.objective == "output")
        self.jobs = total(slot.is_used + slot.is_cleaned for slot in self.slots)
        # Among equals, work ends soon and wastes little, and then its batches are made just in time.
        packing = total(slot.end.time for slot in self.slots if not slot.line.mixes)
        mixing = total(slot.start.time for slot in self.slots if slot.line.mixes)
        self.ties = [makespan, total(lot.waste for lot in batches.lots), packing, -1.0 * mixing]

    def _open_lines(self) -> list[Before]:
        shop = self.shop
        befores = [Before({line.last: ALWAYS}, NEVER, total([line.cleaned_at])) for line in shop.lines]
        for batch in shop.opening:
            lot, base = self.batches.add_opening(batch), shop.items[batch.item]
            if batch.line is not None:
                freed = lot.emptied if base.storage == "line" else lot.end
                befores[batch.line] = Before({base.kind: ALWAYS}, freed, befores[batch.line].cleaned)
        return befores

    def _line(self, number: int, count: int, before: Before) -> list[Slot]:
        largest, grains, slots = self._sizes.largest, self._grid.grains, list[Slot]()
        ways = {
            index: Way(mode, min(mode.most, largest[index]), grains[index])
            for index, item in enumerate(self.shop.items)
            for mode in item.modes
            if mode.line == number and largest[index]
        }
        for _ in range(count if ways else 0):
            slots.append(Slot(self.program, self.shop, number, ways, slots[-1].after if slots else before))
        return slots

    def _take_materials(self) -> None:
        """The tasks that start before a delivery share what has come earlier."""
        program, shop = self.program, self.shop
        for number, material in enumerate(shop.materials):
            takers = [
                (slot, index, shop.items[index].materials[number])
                for slot in self.slots
                for index in slot.makes
                if number in shop.items[index].materials
            ]
            times = [*(time for time, _ in material.deliveries), math.inf]
            earlier = accumulate((quantity for _, quantity in material.deliveries), initial=0.0)
            for time, delivered in zip(times, earlier, strict=True):
                if time > 0 and delivered < math.inf:
                    taken = (amount * self._begun_before(slot, index, time) for slot, index, amount in takers)
                    program.at_most(total(taken), delivered)

    def _begun_before(self, slot: Slot, index: int, time: float) -> Linear:
        """Gives at least the slot's quantity of an item if it starts before a time."""
        program = self.program
        if time >= program.horizon:
            return slot.quantities[index]
        quantity, waits = program.variable(0.0, self._sizes.largest[index], self._grid.grains[index]), program.flag()
        program.at_most(time, slot.start.time, waits)
        program.at_most(slot.quantities[index], quantity, ~waits)
        return quantity

    def _staff(self) -> None:
        """A resource has its highest capacity throughout, and what it lacks of that is held."""
        for number, resource in enumerate(self.shop.resources):
            steps = [step for step in resource.steps if step[0] < self.shop.horizon]
            highest = self.program.capacities[number] = max((count for _, count in steps), default=0.0)
            for (start, count), (end, _) in pairwise([*steps, (self.shop.horizon, 0.0)]):
                if count < highest:
                    self.program.hold(number, start, end, amount=highest - count)
