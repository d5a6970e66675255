"""The whole model: its rules, its goals, and the way back from a solution to a schedule."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal

from ewo_cli.scheduling.bounds.root import RootBounds
from ewo_cli.scheduling.cp import rules
from ewo_cli.scheduling.cp.demand import ProductDemand
from ewo_cli.scheduling.cp.goal import CpObjective, Term, ratio, weighted_sum
from ewo_cli.scheduling.cp.lines import Lines, Sequences
from ewo_cli.scheduling.cp.slots import Activity, BatchSlot, Slots, Var
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.problem.placements import NO_GROUP, Placement, as_schedule
from ewo_cli.scheduling.solution import Cleaning, Schedule
from ewo_cli.solvers.cpsat import Value

GoalName = Literal["makespan", "output", "lateness", "cost", "changeovers", "waiting"]


class PlantModel:
    """A relaxation of the problem if `counts` has room for all batches that can occur, and there are no `sequences`."""

    def __init__(
        self,
        problem: Problem,
        bounds: RootBounds,
        counts: dict[int, int],
        sequences: Sequences,
        count_changeovers: bool = False,
    ) -> None:
        self.problem = problem
        self.slots = slots = Slots(problem, counts)
        self.cp = slots.cp
        self.makespan = slots.time()
        self.demands = [ProductDemand(slots, item) for item in problem.active]
        rules.break_symmetry(slots, sequences)
        self.lines = Lines(slots, sequences, self.makespan, count_changeovers)
        rules.hold_tanks(slots)
        rules.share_resources(slots, self.lines)
        for slot in slots.all:
            slots.require(self.makespan >= slot.pack.end, slot.present)
            slots.require(slot.pack.start >= slots.grid.down(bounds.ready.get(slot.item.index, 0.0)), slot.present)
        self.cp.add(self.makespan >= min(slots.grid.down(bounds.makespan), slots.horizon))

    def goal(self, name: GoalName) -> CpObjective:
        slots, problem, tick = self.slots, self.problem, Fraction(1, self.slots.grid.per_hour)
        if name == "makespan":
            return CpObjective(self.makespan, float(tick))
        if name == "changeovers":
            changeovers = (each for line in self.lines.successions for each in self.lines.changeovers(line))
            return weighted_sum(slots, (Term(ticks * tick, happens) for ticks, happens in changeovers))
        if name == "waiting":
            return weighted_sum(slots, (Term(tick, self._wait(slot), slots.horizon) for slot in slots.all))
        if name == "output":
            uncounted = float(sum(each.error * each.unit for each in self.demands))
            met = problem.met + sum(each.item.demand for each in self.demands)
            return weighted_sum(slots, (term for each in self.demands for term in each.shortage()), -met, uncounted)
        lateness = [term for each in self.demands for term in each.lateness]
        if name == "lateness":
            return weighted_sum(slots, lateness, problem.sunk_cost)
        unmade = sum((item.shortage_cost or 0.0) * item.demand for item in problem.items if item.index not in slots.of)
        return weighted_sum(slots, [*lateness, *self._other_costs()], problem.sunk_cost + unmade)

    def _wait(self, slot: BatchSlot) -> Var:
        wait = self.slots.time()
        self.cp.add(wait == slot.pack.start - (slot.mix.end if slot.mix else 0))
        return wait

    def _other_costs(self) -> Iterator[Term]:
        costs, slots = self.problem.costs, self.slots
        yield Term(ratio(costs.makespan) / slots.grid.per_hour, self.makespan, slots.horizon)
        yield from (Term(ratio(costs.batch), slot.present) for slot in slots.all if slot.mix)
        yield from (term for each in self.demands for term in each.shortage())
        for line, successions in self.lines.successions.items():
            transitions = self.problem.units[line].transitions
            for each in successions:
                if pair := each.materials:
                    price = transitions.cost[pair] + costs.changeover_hour * transitions.hours[pair]
                    yield Term(ratio(float(price)), each.happens)

    def schedule(self, value: Value) -> Schedule:
        """With the model's rounded times."""
        grid, cleanings = self.slots.grid, {}
        for line, own in self.lines.cleanings.items():
            unit = self.problem.units[line]
            hours = unit.clean_hours
            ends = (value(each.end) / grid.per_hour - k * hours for each in own for k in range(value(each.count)))
            cleanings[line] = [Cleaning(unit.name, end - hours, end) for end in ends]
        placements = [self._placed(slot, value) for slot in self.slots.all if value(slot.present)]
        return as_schedule(self.problem, placements, cleanings, 0.0 if grid.exact else 2.8 / grid.per_hour)

    def _placed(self, slot: BatchSlot, value: Value) -> Placement:
        def chosen(choices: dict[int, Var]) -> int:
            return next((key for key, used in choices.items() if value(used)), NO_GROUP)

        def timed(activity: Activity) -> tuple[int, float, float]:
            per_hour = self.slots.grid.per_hour
            return chosen(activity.lines), value(activity.start) / per_hour, value(activity.end) / per_hour

        item, group, packing = slot.item, chosen(slot.groups), timed(slot.pack)
        if given := slot.given:
            return Placement(item.index, given.quantity, group, None, given.mix_end, given.mix_end, *packing, given)
        if slot.parts is not None:
            # One without any parts may be there to bridge a changeover.
            quantity = float(max(1, value(slot.parts)) * self.slots.part(item))
        else:
            quantity = self.problem.groups[group].capacity if slot.mix else item.total
        mixing: tuple[int | None, float, float] = timed(slot.mix) if slot.mix else (None, 0.0, 0.0)
        return Placement(item.index, quantity, group, *mixing, *packing)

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

    def _hints(self, slot: BatchSlot, batch: Placement | None) -> list[tuple[Var, int]]:
        if batch is None:
            return [(slot.present, 0)]
        hints = [(inside, int(group == batch.group)) for group, inside in slot.groups.items()]
        for activity, line, start in (
            (slot.mix, batch.mixer, batch.mix_start),
            (slot.pack, batch.packer, batch.pack_start),
        ):
            if activity:
                hints += [(used, int(other == line)) for other, used in activity.lines.items()]
                hints.append((activity.start, self.slots.grid.down(start)))
        return hints
