"""The whole model of a tiny plant, and the schedule that a solution of it stands for."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, chain, pairwise

from ewo_cli.scheduling.shop import Shop
from ewo_cli.scheduling.solution import Batch, ChangeoverStart, Cleaning, Pack, Schedule, Source, plain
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
        self._shop, self._sizes, self._grid = shop, sizes, Grid(shop, sizes.limits, fineness)
        program = self.program = Program(self._grid.tick, shop.horizon)
        batches = self._batches = Batches(program, shop, sizes.limits, self._grid.grains)
        befores = self._open_lines()
        lines = [self._line(number, count, befores[number]) for number, count in enumerate(counts)]
        self._slots = [slot for slots in lines for slot in slots]
        makespan, self._tasks = program.time(), [(slot, index) for slot in self._slots for index in slot.makes]
        for slot, index in self._tasks:
            if shop.items[index].is_product:
                program.at_most(slot.end.time, makespan, slot.makes[index])
            else:
                batches.add_made(slot, index)
        for slot, index in self._tasks:
            batches.supply(slot, index)
        batches.close()
        limit_runs(program, shop, lines)
        self._take_materials()
        self._staff()
        products = [index for index, item in enumerate(shop.items) if item.is_product]
        demands = [Demand(program, shop, index, self._slots, self._grid.grains[index]) for index in products]
        costs = chain(batches.costs, *(slot.costs for slot in self._slots), *(each.costs for each in demands))
        self.objective = total(costs) + (1.0 if shop.objective == "makespan" else shop.costs.makespan) * makespan
        self.objective -= sum(item.demand for item in shop.items) * (shop.objective == "output")
        self.jobs = total(slot.is_used + slot.is_cleaned for slot in self._slots)
        # Among equals, work ends soon and wastes little, and then its batches are made just in time.
        packing = total(slot.end.time for slot in self._slots if not slot.line.mixes)
        mixing = total(slot.start.time for slot in self._slots if slot.line.mixes)
        self.ties = [makespan, total(lot.waste for lot in batches.lots), packing, -1.0 * mixing]

    def _open_lines(self) -> list[Before]:
        shop = self._shop
        befores = [Before({line.last: ALWAYS}, NEVER, total([line.cleaned_at])) for line in shop.lines]
        for batch in shop.opening:
            lot, base = self._batches.add_opening(batch), shop.items[batch.item]
            if batch.line is not None:
                freed = lot.emptied if base.storage == "line" else lot.end
                befores[batch.line] = Before({base.kind: ALWAYS}, freed, befores[batch.line].cleaned)
        return befores

    def _line(self, number: int, count: int, before: Before) -> list[Slot]:
        largest, grains, slots = self._sizes.largest, self._grid.grains, list[Slot]()
        ways = {
            index: Way(mode, min(mode.most, largest[index]), grains[index])
            for index, item in enumerate(self._shop.items)
            for mode in item.modes
            if mode.line == number and largest[index]
        }
        for _ in range(count if ways else 0):
            slots.append(Slot(self.program, self._shop, number, ways, slots[-1].after if slots else before))
        return slots

    def _take_materials(self) -> None:
        """The tasks that start before a delivery share what has come earlier."""
        program, shop = self.program, self._shop
        for number, material in enumerate(shop.materials):
            takers = [
                (slot, index, shop.items[index].materials[number])
                for slot in self._slots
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
        for number, resource in enumerate(self._shop.resources):
            steps = [step for step in resource.steps if step[0] < self._shop.horizon]
            highest = self.program.capacities[number] = max((count for _, count in steps), default=0.0)
            for (start, count), (end, _) in pairwise([*steps, (self._shop.horizon, 0.0)]):
                if count < highest:
                    self.program.hold(number, start, end, amount=highest - count)

    def schedule(self, values: Sequence[float]) -> Schedule:
        shop, lots = self._shop, [lot for lot in self._batches.lots if lot.exists.value(values)]

        def figure(linear: Linear) -> float:
            return plain(round(linear.value(values), 11)) + 0.0

        sources, packs, direct = defaultdict(list), defaultdict(list), []
        for number, lot in enumerate(lots):
            for draw in (each for each in lot.draws if each.quantity.value(values) > 1e-9 * figure(lot.quantity)):
                sources[draw.slot].append(Source(str(number), figure(draw.quantity)))
        for slot, index in self._tasks:
            if shop.items[index].is_product and slot.makes[index].value(values):
                times, own = (figure(slot.start.time), figure(slot.end.time)), tuple(sources[slot])
                made = (shop.items[index].name, figure(slot.quantities[index]), slot.line.name, *times)
                if len(own) == 1:
                    packs[own[0].batch].append(Pack(*made))
                else:
                    direct.append(Pack(*made, sources=own))
        batches = []
        for number, lot in enumerate(lots):
            line, start = (lot.slot.line.name, figure(lot.slot.start.time)) if lot.slot else (None, None)
            tank = next((shop.tanks[k].name for k, is_here in lot.tanks.items() if is_here.value(values)), "")
            making = (shop.items[lot.base].name, figure(lot.quantity), line, start, figure(lot.end), tank)
            drawn = tuple(sources[lot.slot]) if lot.slot else ()
            batch = Batch(*making, None, 0.0, 0.0, str(number), (), drawn, figure(lot.kept))
            batches.append(batch.drawn_by(packs[str(number)]))
        cleaned = (slot for slot in self._slots if slot.is_cleaned.value(values))
        cleanings = (
            Cleaning(s.line.name, figure(s.cleaning), figure(s.cleaning + s.line.clean_hours)) for s in cleaned
        )
        crewed = (slot for slot in self._slots if slot.waits_for_crew.value(values))
        changeovers = (ChangeoverStart(slot.line.name, figure(slot.changeover)) for slot in crewed)
        return Schedule(tuple(batches), tuple(cleanings), tuple(direct), tuple(changeovers)).numbered()
