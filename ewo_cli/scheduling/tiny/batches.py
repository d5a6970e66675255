"""The batches that slots may make or that are there at the start: where they stay, and what draws on them."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.shop import OpeningBatch, Shop
from ewo_cli.scheduling.tiny.linear import ALWAYS, NEVER, Linear, total
from ewo_cli.scheduling.tiny.moments import Moment
from ewo_cli.scheduling.tiny.program import Program
from ewo_cli.scheduling.tiny.slots import Slot


class Draw(NamedTuple):
    slot: Slot
    quantity: Linear


@dataclass(eq=False)
class Lot:
    """A batch that may exist."""

    base: int
    slot: Slot | None  # Opening stock has none.
    exists: Linear
    quantity: Linear
    end: Linear
    ready: Linear
    emptied: Linear
    is_drawn: Linear = ALWAYS
    kept: Linear = NEVER
    tanks: dict[int, Linear] = field(default_factory=dict)  # A flag says in which it is.
    draws: list[Draw] = field(default_factory=list)

    @property
    def waste(self) -> Linear:
        return self.quantity - self.kept - total(draw.quantity for draw in self.draws)


class Batches:
    """`limits` gives the most of each item that is worth making, and `grains` the steps in which it is counted."""

    def __init__(self, program: Program, shop: Shop, limits: list[float], grains: list[float]) -> None:
        self._program, self._shop, self._limits, self._grains = program, shop, limits, grains
        self.lots: list[Lot] = []
        self.costs: list[Linear] = []

    def _amount(self, base: int) -> Linear:
        return self._program.variable(0.0, self._limits[base], self._grains[base])

    def add_opening(self, batch: OpeningBatch) -> Lot:
        times = (batch.ready, self._shop.items[batch.item].aged(batch.ready))
        end, ready = (total([time]) for time in times)
        lot = Lot(batch.item, None, ALWAYS, total([batch.quantity]), end, ready, self._program.time())
        lot.tanks = {} if batch.tank is None else {batch.tank: ALWAYS}
        self._store(lot, NEVER)
        return lot

    def add_made(self, slot: Slot, index: int) -> None:
        program, base, mode, end = self._program, self._shop.items[index], slot.modes[index], slot.end.time
        lot = Lot(index, slot, slot.makes[index], slot.quantities[index], end, end + base.ageing, program.time())
        if base.ageing and base.ageing_closed:
            lot.is_drawn = program.flag()
            first, last = (Moment(program, Calendar.of(base.ageing_closed), lot.is_drawn) for _ in range(2))
            program.at_most(end, first.time, lot.is_drawn)
            program.at_most(first.opened + base.ageing, last.opened, lot.is_drawn)
            lot.ready = last.time
        if base.storage == "line":
            program.at_most(lot.emptied, slot.freed, lot.exists)
        if base.storage == "tank":
            tanks = {k: self._shop.tanks[k] for k in base.tanks if mode.line in self._shop.tanks[k].lines}
            lot.tanks = {number: program.flag() for number in tanks}
            program.equal(lot.exists, total(lot.tanks.values()))
            program.at_most(lot.quantity, total(tank.capacity * lot.tanks[k] for k, tank in tanks.items()))
            program.at_most(total(tank.least * lot.tanks[k] for k, tank in tanks.items()), lot.quantity)
        self._store(lot, slot.start.time + (mode.fixed or 0.0))

    def _store(self, lot: Lot, enters: Linear) -> None:
        """A tank may be cleaned in its downtime, but it may hold nothing then."""
        program, base = self._program, self._shop.items[lot.base]
        program.at_most(lot.end, lot.emptied, lot.exists)
        free = lot.emptied
        if base.closing_stock:
            # Closing stock keeps out even a batch that would enter its tank just at the horizon.
            beyond = program.horizon + program.tick
            lot.kept, keeps, free = self._amount(lot.base), program.flag(), program.variable(0.0, beyond, program.tick)
            program.at_most(lot.emptied, free)
            program.at_most(beyond, free, keeps)
            program.at_most(lot.kept, 0.0, ~keeps)
            program.at_most(program.horizon, lot.emptied, keeps)
            program.at_most(program.horizon - min(base.max_hold, 2 * program.horizon), lot.end, keeps)
        for number, is_here in lot.tanks.items():
            tank = self._shop.tanks[number]
            program.hold(("tank", number), enters, free + tank.clean_hours, is_here)
            if tank.calendar.closed:
                program.hold(("downtime", number), enters, lot.emptied, is_here)
        self.lots.append(lot)

    def supply(self, slot: Slot, index: int) -> None:
        """Lets a slot draw what an item needs on any of the batches. A pack draws on one of each base."""
        program, shop, item = self._program, self._shop, self._shop.items[index]
        for number, amount in item.bases.items():
            base, flags, quantities = shop.items[number], [], []
            for lot in (lot for lot in self.lots if lot.base == number and lot.slot is not slot):
                flags.append(draws := program.flag())
                quantities.append(quantity := self._amount(number))
                lot.draws.append(Draw(slot, quantity))
                program.at_most(quantity, self._limits[number] * draws)
                for needed in (lot.exists, lot.is_drawn, slot.makes[index]):
                    program.at_most(draws, needed)
                program.at_most(lot.ready, slot.start.time, draws)
                program.at_most(slot.drawn_by(index), lot.emptied, draws)
                if base.max_hold < math.inf:
                    program.at_most(slot.drawn_by(index), lot.end + base.max_hold, draws)
                if base.private:
                    program.equal(quantity, lot.quantity, draws)
                for tank, is_here in lot.tanks.items():
                    if slot.number not in shop.tanks[tank].drawers:
                        program.at_most(draws + is_here, 1.0)
            program.equal(total(quantities), amount * slot.quantities[index])
            if item.is_product:
                program.equal(slot.makes[index], total(flags))

    def close(self) -> None:
        """Accounts for what is left in the batches, once all draws are there."""
        program, shop, kept = self._program, self._shop, defaultdict(list)
        for lot in self.lots:
            program.at_most(0.0, lot.waste)
            if shop.items[lot.base].private:
                program.at_most(lot.waste, 0.0)
            self.costs.append(shop.items[lot.base].waste_cost * lot.waste)
            kept[lot.base].append(lot.kept)
        for index, base in enumerate(shop.items):
            shortfall = base.closing_stock - total(kept[index])
            program.at_most(0.0, shortfall)
            if base.shortfall_cost is None:
                program.at_most(shortfall, 0.0)
            self.costs.append((base.shortfall_cost or 0.0) * shortfall)
        for number, tank in enumerate(shop.tanks):
            for start, end in tank.calendar.closed:
                program.hold(("downtime", number), start, end)
