"""What the rules look up in a plant."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from ewo_cli.scheduling.check.changeovers import ChangeoverRows
from ewo_cli.scheduling.check.open_hours import ageing_hours, open_hours, shifts_of
from ewo_cli.scheduling.check.recipes import Recipes
from ewo_cli.scheduling.check.rounding_up import Size
from ewo_cli.scheduling.check.tolerance import more, same_quantity
from ewo_cli.scheduling.instance.schema import ANY, BaseRow, Need, PlantTables, Product, Tank
from ewo_cli.scheduling.wording import moment


class Wanted(NamedTuple):
    order: str | None
    quantity: float
    due: float | None
    late_cost: float
    release: float | None = None
    priority: float | None = None


class Mode(NamedTuple):
    """How a line makes a product or a base."""

    rate: float  # infinite where only the fixed time counts
    fixed: float | None  # the hours of a batch vessel
    pauses: bool
    least: float
    most: float
    step: float | None

    def hours(self, quantity: float) -> float:
        return (self.fixed or 0.0) + quantity / self.rate

    def is_in_step(self, quantity: float) -> bool:
        return not self.step or same_quantity(quantity, round(quantity / self.step) * self.step)


class Facts:
    def __init__(self, plant: PlantTables) -> None:
        self.plant, self.recipes = plant, Recipes(plant)
        self.products = {row.product: row for row in plant.products}
        # What a batch can be of: each base, and each product that has none.
        self.bases: dict[str, BaseRow | Product] = {n: p for n, p in self.products.items() if not self.recipes.bases[n]}
        self.bases |= {row.base: row for row in plant.bases}
        self.storage = {row.base: row.storage for row in plant.bases}
        self.lines = {row.line: row for row in plant.lines}
        self.tanks = {row.tank: row for row in plant.tanks}
        self.modes = dict(self._modes())
        self.rates = {key: mode.rate for key, mode in self.modes.items()}
        self.stock = plant.stock
        mixed = {name for line, name in self.modes if self.lines[line].stage == "mix"}
        # The products that are their own base, so that each of their batches is one pack.
        self.own_bases = self.products.keys() & self.bases.keys() & (mixed | {row.product for row in self.stock})
        self.shifts = shifts_of(plant, min([0.0, *(row.mixed_at for row in self.stock)]))
        self.open, self.ageing = open_hours(plant, self.shifts), ageing_hours(plant, self.shifts)
        self.changeovers = ChangeoverRows(plant, self.recipes)
        self.has_orders = set(plant.orders.column("product"))
        self.orders = self._orders()
        self.demand = {name: math.fsum(order.quantity for order in own) for name, own in self.orders.items()}
        # What finished stock leaves of the demand.
        self.to_pack = {
            name: demand - stock if more(demand, stock := self.products[name].stock) else 0.0
            for name, demand in self.demand.items()
        }
        self._needs: dict[tuple[str, str], list[Need]] = defaultdict(list)
        for need in plant.needs:
            self._needs[need.line, need.task].append(need)
        self.times_changeovers = "changeover" in plant.needs.column("task")
        self.needs, self.batch_sizes = cache(self._needed), cache(self._batch_sizes)

    def at(self, hours: float) -> str:
        return moment(self.plant, hours)

    def most(self, name: str) -> float:
        """Gives what may be packed of a product, before any surplus that batches or history force."""
        return self.products[name].most(self.demand[name])

    def least_batch(self, base: str, tank: Tank) -> float:
        if self.plant.full_tanks:
            return tank.capacity
        share = self.plant.min_fill if tank.min_fill is None else tank.min_fill
        # A product that is its own base may have its whole demand in one smaller batch.
        return min(share * tank.capacity, self.to_pack.get(base, math.inf))

    def _batch_sizes(self, name: str) -> frozenset[Size]:
        """For a product that is its own base, in the tanks and on the lines that piping leaves it."""
        sizes, own = set[Size](), [line for line in self.lines.values() if (line.line, name) in self.modes]
        for tank in (tank for tank in self.tanks.values() if tank.takes(name)):
            piped = [line for line in own if tank.is_piped_to(line.line, line.stage)]
            stages = ([self.modes[e.line, name] for e in piped if e.stage == stage] for stage in ("mix", "pack"))
            for modes in product(*stages):
                least = max(self.least_batch(name, tank), *(mode.least for mode in modes))
                sizes.update(_sizes_within(least, min(tank.capacity, *(mode.most for mode in modes)), *modes))
        return frozenset(sizes)

    def _modes(self) -> Iterator[tuple[tuple[str, str], Mode]]:
        names = ("line", "product", "rate", "batch_minutes", "min_batch", "max_batch", "batch_step")
        for name, item, rate, minutes, least, most, step in zip(*map(self.plant.rates.column, names), strict=True):
            line, fixed = self.lines[name], None if minutes is None else minutes / 60
            least = line.min_batch if least is None else least
            sizes = (least or 0.0, most or line.max_batch or math.inf, step or line.batch_step)
            yield (name, item), Mode(rate or math.inf, fixed, line.stage == "pack" and fixed is None, *sizes)

    def _orders(self) -> dict[str, list[Wanted]]:
        """Each product's, in the order in which they are filled."""
        orders = defaultdict(list)
        for row in self.plant.orders:
            late_cost = self.products[row.product].late_cost if row.late_cost is None else row.late_cost
            orders[row.product].append(Wanted(row.order, row.quantity, row.due, late_cost, row.release, row.priority))
        for name, own in self.products.items():
            if own.demand or name not in self.has_orders:
                orders[name].append(Wanted(None, own.demand, own.due, own.late_cost))
        return {
            name: sorted(orders[name], key=lambda o: (o.priority is None, o.priority or 0, o.due is None, o.due or 0))
            for name in self.products
        }

    def _needed(self, line: str, task: str, item: str = "", before: str = "") -> dict[str, float]:
        """Gives the amount of each resource. `before` is what a changeover is from."""

        def holds(row: Need) -> bool:
            if row.product not in (None, item):
                return False
            if (attribute := row.attribute and row.attribute.casefold()) is None:
                return True
            return bool(before) and self.recipes.values(before, attribute) != self.recipes.values(item, attribute)

        rows = list(filter(holds, (*self._needs.get((line, task), ()), *self._needs.get((ANY, task), ()))))
        # Later rows replace earlier ones.
        rows.sort(key=lambda row: ((row.line != ANY) + bool(row.product) + bool(row.attribute), row.amount))
        return {row.resource: row.amount for row in rows}


def _sizes_within(least: float, most: float, *modes: Mode) -> list[Size]:
    """Gives the quantities between two finite limits that the steps of all these modes allow."""
    if not (step := max(mode.step or 0.0 for mode in modes)):
        return [] if more(least, most) else [(min(least, most), most)]
    counts = range(max(1, math.ceil(least / step - 1e-9)), math.floor(most / step + 1e-9) + 1)
    return [(k * step, k * step) for k in counts if all(mode.is_in_step(k * step) for mode in modes)]
