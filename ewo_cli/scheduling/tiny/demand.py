"""What is packed of a product: in all, by its orders' due times, and before their releases."""

from __future__ import annotations

from collections.abc import Iterator

from ewo_cli.scheduling.shop import Order, Shop
from ewo_cli.scheduling.tiny.linear import NEVER, Linear, total
from ewo_cli.scheduling.tiny.moments import Moment
from ewo_cli.scheduling.tiny.program import Program
from ewo_cli.scheduling.tiny.slots import Slot


class Demand:
    def __init__(self, program: Program, shop: Shop, index: int, slots: list[Slot], grain: float) -> None:
        self._program, self._shop, self._index, self._grain = program, shop, index, grain
        self._item, self._slots = shop.items[index], [slot for slot in slots if index in slot.makes]
        item, self._packed = self._item, total(slot.quantities[index] for slot in self._slots)
        shortage = NEVER if item.shortage_cost is None else self._amount()
        program.at_most(item.demand - shortage, self._packed)
        program.at_most(self._packed, item.most)
        self.costs = [(item.shortage_cost or 0.0) * shortage]
        for before, order in zip([0.0, *(each.through for each in item.orders)], item.orders, strict=False):
            if order.release > 0:
                program.at_most(total(self._at_least_packed_by(order.release)), before)
            if order.due < shop.horizon:
                self.costs.append(order.late_cost * self._lateness(order, before))

    def _amount(self) -> Linear:
        return self._program.variable(0.0, max(self._item.most, self._item.demand), self._grain)

    def _lateness(self, order: Order, before: float) -> Linear:
        """An order that is partly short is done with the last pack, and one that is wholly short is not late."""
        program, item = self._program, self._item
        done, late = program.time(), NEVER
        if self._shop.soft_due:
            late = program.variable(0.0, program.horizon - order.due, program.tick)
        is_missed, is_last = (NEVER if item.shortage_cost is None else program.flag() for _ in range(2))
        is_last, by_then = ~NEVER if item.done_with_surplus else is_last, total(self._at_most_packed_by(done))
        program.at_most(self._packed, before, is_missed)
        program.at_most(self._packed, by_then, ~is_missed, is_last)
        program.at_most(order.through, by_then, ~is_missed, ~is_last)
        program.at_most(done, order.due + late, ~is_missed)
        return late

    def _at_most_packed_by(self, time: Linear) -> Iterator[Linear]:
        """Gives, for each slot, a quantity that it has surely packed by then."""
        program, on_line = self._program, dict[int, tuple[Linear, Moment]]()
        for slot in self._slots:
            if slot.number not in on_line:
                has_opened = program.flag()
                on_line[slot.number] = has_opened, Moment(program, slot.line.calendar, has_opened)
                program.at_most(on_line[slot.number][1].time, time)
            (has_opened, moment), mode = on_line[slot.number], slot.modes[self._index]
            part, has_begun = self._amount(), program.flag()
            program.at_most(part, slot.quantities[self._index])
            program.at_most(part, 0.0, ~has_begun)
            program.at_most(has_begun, has_opened)
            program.at_most(slot.start.opened + (mode.fixed or 0.0) + mode.pace * part, moment.opened, has_begun)
            yield part

    def _at_least_packed_by(self, time: float) -> Iterator[Linear]:
        """Gives, for each slot, a quantity that it has not passed before then."""
        program = self._program
        for slot in self._slots:
            mode, part, is_whole = slot.modes[self._index], self._amount(), program.flag()
            program.at_most(slot.quantities[self._index], part, is_whole)
            if mode.pace:
                flowing = slot.line.calendar.open_by(time) - slot.start.opened - (mode.fixed or 0.0)
                program.at_most(flowing, mode.pace * part, ~is_whole)
            else:
                program.at_most(time, slot.end.time, ~is_whole)
            yield part
