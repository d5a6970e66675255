"""The whole model: its rules, its goals, and the way back from a solution to placements."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.cp import rules
from ewo_cli.scheduling.cp.slots import PARTS, Slot, Slots, Var, Work
from ewo_cli.scheduling.instance.quantities import common_step
from ewo_cli.scheduling.placements import Placement
from ewo_cli.scheduling.problem import Problem
from ewo_cli.solvers.cpsat import Value

GoalName = Literal["makespan", "output", "lateness", "cost", "changeovers", "waiting"]

_WEIGHT_STEPS = 10**6


@dataclass(frozen=True)
class Goal:
    """A figure to minimise (output counts as negative). The true figure is at least `offset + step * expression`."""

    expression: Var
    step: float
    offset: float = 0.0
    slack: float = 0.0  # of output: how much more than that the true figure can be

    def figure(self, steps: float) -> float:
        return self.offset + self.step * steps

    def steps_up(self, figure: float) -> int:
        return math.ceil((figure - self.offset) / self.step - 1e-6)


class PlantModel:
    """A relaxation of the problem if `counts` has room for all batches that can occur, and there are no `orders`."""

    def __init__(
        self,
        problem: Problem,
        bounds: RootBounds,
        counts: dict[int, int],
        orders: rules.Orders,
        count_changeovers: bool = False,
    ) -> None:
        self.problem = problem
        self.slots = slots = Slots(problem, counts)
        self.cp = slots.cp
        self.makespan = slots.time()
        rules.meet_demand(slots)
        rules.number_batches(slots, orders)
        self.changeovers = rules.run_packers(slots, orders, self.makespan, count_changeovers)
        self.changeovers += rules.run_mixers(slots, count_changeovers)
        rules.clean_mixers(slots)
        rules.hold_tanks(slots)
        for slot in slots.all:
            slots.require(self.makespan >= slot.pack.end, slot.present)
            slots.require(slot.pack.start >= slots.grid.down(bounds.ready[slot.item.index]), slot.present)
            slots.require(slot.pack.end <= slots.grid.down(problem.finish_by(slot.item)), slot.present)
        if problem.objective != "output":
            self.cp.add(self.makespan >= slots.grid.down(bounds.makespan))

    def goal(self, name: GoalName) -> Goal:
        tick = 1 / self.slots.grid.per_hour
        if name == "makespan":
            return Goal(self.makespan, tick)
        if name == "changeovers":
            return Goal(sum(self.changeovers, 0 * self.makespan), tick)
        if name == "waiting":
            waits = (slot.pack.start - (slot.mix.end if slot.mix else 0) for slot in self.slots.all)
            return Goal(sum(waits, 0 * self.makespan), tick)
        return self._output() if name == "output" else self._lateness()

    def _lateness(self) -> Goal:
        slots = self.slots
        items = [item for item in self.problem.active if item.due < self.problem.horizon and item.late_cost]
        step = _step([item.late_cost for item in items])
        total, offset = 0 * self.makespan, 0.0
        for item in items:
            late = slots.time()
            for slot in slots.of[item.index]:
                slots.require(late >= slot.pack.end - slots.grid.up(max(0.0, item.due)), slot.present)
            total += math.floor(item.late_cost / step + 1e-9) * late
            offset += item.late_cost * max(0.0, -item.due)
        return Goal(total, step / slots.grid.per_hour, offset)

    def _output(self) -> Goal:
        mixed = [slot for slot in self.slots.all if slot.mix]
        given = sum(slot.given.quantity for slot in self.slots.all if slot.given)
        if self.problem.full_tanks:
            terms = [(self.problem.groups[g].capacity, inside) for slot in mixed for g, inside in slot.groups.items()]
            most, uncounted = 1, 0.0
        else:
            terms = [(slot.item.base.to_mix / PARTS, slot.parts) for slot in mixed]
            most, uncounted = PARTS, sum(item.base.to_mix / PARTS for item in self.problem.active)
        step = _step([weight for weight, _ in terms])
        steps = {weight: math.ceil(weight / step - 1e-9) for weight, _ in terms}
        rounding = most * sum(max(0.0, steps[weight] * step - weight) for weight, _ in terms)
        made = sum((steps[weight] * count for weight, count in terms), 0 * self.makespan)
        return Goal(-made, step, -given - uncounted, 2 * uncounted + rounding)

    def placements(self, value: Value) -> list[Placement]:
        def chosen(choices: dict[int, Var]) -> int:
            return next(key for key, used in choices.items() if value(used))

        def placed(work: Work) -> tuple[int, float, float]:
            per_hour = self.slots.grid.per_hour
            return chosen(work.lines), value(work.start) / per_hour, value(work.end) / per_hour

        placements = []
        for slot in (slot for slot in self.slots.all if value(slot.present)):
            item, group, packing = slot.item, chosen(slot.groups), placed(slot.pack)
            if given := slot.given:
                placements.append(
                    Placement(item.index, given.quantity, group, None, given.mix_end, given.mix_end, *packing, given)
                )
            elif slot.mix:
                full = self.problem.groups[group].capacity
                quantity = full if slot.parts is None else value(slot.parts) / PARTS * item.base.to_mix
                if quantity > 0:
                    placements.append(Placement(item.index, quantity, group, *placed(slot.mix), *packing))
        return placements

    def hint(self, placements: Sequence[Placement]) -> None:
        hints: dict[int, tuple[Var, int]] = {}
        for item in self.problem.active:
            own = sorted(
                (batch for batch in placements if batch.item == item.index), key=lambda batch: batch.pack_start
            )
            for slot in self.slots.of[item.index]:
                batch = next((batch for batch in own if batch.given is slot.given), None)
                hints |= {variable.index: (variable, hint) for variable, hint in self._hints(slot, batch)}
                if batch:
                    own.remove(batch)
        for variable, hint in hints.values():
            self.cp.add_hint(variable, hint)

    def _hints(self, slot: Slot, batch: Placement | None) -> list[tuple[Var, int]]:
        if batch is None:
            return [(slot.present, 0)]
        hints = [(inside, int(group == batch.group)) for group, inside in slot.groups.items()]
        for work, line, start in (
            (slot.mix, batch.mixer, batch.mix_start),
            (slot.pack, batch.packer, batch.pack_start),
        ):
            if work:
                hints += [(used, int(other == line)) for other, used in work.lines.items()]
                hints.append((work.start, self.slots.grid.down(start)))
        return hints


def _step(weights: Sequence[float]) -> float:
    """A unit in which these weights are whole numbers, or at least large ones."""
    return max(float(common_step(weights)), max(weights) / _WEIGHT_STEPS) if weights else 1.0
