"""From a plant's tables to its items, modes, lines and tanks."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, product

from ewo_cli.scheduling.instance import Plant, schema
from ewo_cli.scheduling.instance.calendar import Calendar, calendars, capacities, closed_spans
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.needs import Needs
from ewo_cli.scheduling.instance.orders import demands, orders_of
from ewo_cli.scheduling.instance.quantities import is_whole, least_batch, more, totals
from ewo_cli.scheduling.instance.recipes import own_bases, recipes_of
from ewo_cli.scheduling.problem import Costs, SharedResource
from ewo_cli.scheduling.shop import Amounts, Item, Line, Material, Mode, OpeningBatch, Order, Shop, Tank


def compile_shop(plant: Plant, until: float | None = None) -> Shop:
    """Its calendars reach up to the horizon, unless told otherwise."""
    return _Compiler(plant, until or plant.horizon_hours).shop()


def _numbered(names: list[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


class _Compiler:
    def __init__(self, plant: Plant, until: float) -> None:
        self.plant, self.until, self.counts_costs = plant, until, plant.objective == "cost"
        self.kind, self.line = _numbered(plant.materials), _numbered(plant.lines.column("line"))
        self.tank, self.material = _numbered(plant.tanks.column("tank")), _numbered(plant.deliveries.column("material"))
        self.capacities, self.calendars = capacities(plant, until), calendars(plant, until)
        self.resource, self.needs, self.recipes = _numbered(list(self.capacities)), Needs(plant), recipes_of(plant)
        mixed = own_bases(plant)
        own = (name for name in plant.products.column("product") if name in mixed)
        self.private = {name: index for index, name in enumerate(own, len(self.kind))}
        self.rates: dict[str, list[schema.Rate]] = defaultdict(list)
        for rate in plant.rates:
            self.rates[rate.product].append(rate)

    def shop(self) -> Shop:
        plant = self.plant
        costs = Costs(plant.changeover_hour_cost, plant.batch_cost, plant.makespan_cost)
        private = (self._private_base(row) for row in plant.products if row.product in self.private)
        return Shop(
            horizon=plant.horizon_hours,
            reach=self.until,
            objective=plant.objective,
            costs=costs if self.counts_costs else Costs(),
            single_campaign=plant.single_campaign,
            max_wait=plant.max_wait_hours,
            items=(*self._products(), *self._bases(), *private),
            lines=tuple(self._lines()),
            tanks=tuple(map(self._tank, plant.tanks)),
            materials=tuple(self._materials()),
            resources=tuple(SharedResource(name, tuple(steps)) for name, steps in self.capacities.items()),
            opening=tuple(map(self._opening, plant.stock)),
            start=plant.start,
        )

    def _amounts(self, line: str, task: str, material: str | None = None, before: str | None = None) -> Amounts:
        return {self.resource[name]: amount for name, amount in self.needs.of(line, task, material, before).items()}

    def _modes(self, name: str, stage: schema.Stage | None = None) -> tuple[Mode, ...]:
        modes = []
        for rate in self.rates[name]:
            line = self.plant.lines[self.line[rate.line]]
            least, most, step = (
                getattr(line, column) if getattr(rate, column) is None else getattr(rate, column)
                for column in ("min_batch", "max_batch", "batch_step")
            )
            if stage in (None, line.stage):
                fixed = None if rate.batch_minutes is None else rate.batch_minutes / 60
                sizes = (least or 0.0, most or math.inf, step or 0.0)
                needs = self._amounts(line.line, line.stage, name)
                modes.append(Mode(self.line[rate.line], fixed, 1 / (rate.rate or math.inf), *sizes, needs))
        return tuple(modes)

    def _item(self, name: str, release: float | None, stage: schema.Stage | None = None) -> Item:
        recipe = self.recipes[name]
        bases = {self.kind[each]: amount for each, amount in recipe.items() if each in self.kind}
        materials = {self.material[each]: amount for each, amount in recipe.items() if each not in self.kind}
        return Item(name, self.kind[name], self._modes(name, stage), bases, materials, max(0.0, release or 0.0))

    def _products(self) -> Iterator[Item]:
        plant, ordered = self.plant, set(self.plant.orders.column("product"))
        demand, orders, rounded = demands(plant), orders_of(plant), totals(plant) if self.private else {}
        for row in plant.products:
            name, item = row.product, self._item(row.product, row.pack_release, "pack")
            wanted = demand[name] - row.stock if more(demand[name], row.stock) else 0.0
            most = max(row.most(demand[name]), rounded[name] if name in self.private else wanted)
            throughs = accumulate(order.quantity for order in orders[name])
            open_orders = tuple(
                Order(through - row.stock, order.due - row.quarantine_hours, order.late_cost, order.release)
                for order, through in zip(orders[name], throughs, strict=True)
                if order.quantity and more(through, row.stock)
            )
            # An order that stock covers is no longer open, but nothing for a later one is packed before its release.
            covered = orders[name][: len(orders[name]) - len(open_orders)]
            if open_orders:
                release = max([open_orders[0].release, *(order.release for order in covered if order.quantity)])
                open_orders = (replace(open_orders[0], release=release), *open_orders[1:])
            yield replace(
                item,
                bases={self.private[name]: 1.0} if name in self.private else item.bases,
                demand=wanted,
                most=max(0.0, most),
                orders=open_orders,
                done_with_surplus=name not in ordered,
                shortage_cost={"output": 1.0, "cost": row.shortage_cost}.get(plant.objective),
                in_whole_units=bool(item.bases) and is_whole(wanted),
            )

    def _kept(self, item: Item, row: schema.BaseRow | schema.Product, storage: schema.Storage) -> Item:
        tanks = (index for index, tank in enumerate(self.plant.tanks) if storage == "tank" and tank.takes(item.name))
        max_hold = math.inf if row.max_hold_hours is None else row.max_hold_hours
        return replace(item, storage=storage, tanks=tuple(tanks), ageing=row.ageing_hours, max_hold=max_hold)

    def _bases(self) -> Iterator[Item]:
        since = min([0.0, *self.plant.initial_tanks.column("mixed_at")])
        closed = closed_spans(self.plant, since, self.until) if self.plant.bases.has("ageing_calendar") else {}
        for row in self.plant.bases:
            shifted = Calendar.of(
                (start - since, end - since) for start, end in closed.get(row.ageing_calendar or "", ())
            )
            yield replace(
                self._kept(self._item(row.base, row.release), row, row.storage),
                ageing_closed=tuple((start + since, end + since) for start, end in shifted.closed),
                waste_cost=row.waste_cost * self.counts_costs,
                closing_stock=row.closing_stock,
                shortfall_cost=row.shortfall_cost if self.counts_costs else None,
            )

    def _private_base(self, row: schema.Product) -> Item:
        return replace(self._kept(self._item(row.product, row.release, "mix"), row, "tank"), private=True, materials={})

    def _lines(self) -> Iterator[Line]:
        changeovers, runs = Changeovers(self.plant), defaultdict(set)
        for rate in self.plant.rates:
            runs[rate.line].add(rate.product)
        for row in self.plant.lines:
            name, befores = row.line, {*runs[row.line], *filter(None, [row.last_product])}
            pairs = product(befores, runs[name]) if self.needs.has_any(name, "changeover") else ()
            changing = {(self.kind[a], self.kind[b]): self._amounts(name, "changeover", b, a) for a, b in pairs}
            yield Line(
                name=name,
                mixes=row.stage == "mix",
                calendar=self.calendars[name],
                transitions=changeovers.of[name],
                last=None if row.last_product is None else self.kind[row.last_product],
                clean_every=math.inf if row.clean_every_hours is None else row.clean_every_hours,
                clean_hours=row.clean_hours or 0.0,
                cleaned_at=-row.hours_since_clean,
                min_run=row.min_run_hours if row.stage == "pack" else 0.0,
                cleaning_needs=self._amounts(name, "clean"),
                changeover_needs={pair: amounts for pair, amounts in changing.items() if amounts},
            )

    def _tank(self, row: schema.Tank) -> Tank:
        piped = (frozenset(self.line[name] for name in names or self.line) for names in (row.mixers, row.packers))
        least = least_batch(self.plant, row)
        return Tank(row.tank, row.capacity, least, row.clean_minutes / 60, self.calendars[row.tank], *piped)

    def _materials(self) -> Iterator[Material]:
        deliveries = defaultdict(list)
        for row in self.plant.deliveries:
            deliveries[row.material].append(
                (max(0.0, row.time or 0.0), math.inf if row.quantity is None else row.quantity)
            )
        return (Material(name, tuple(sorted(deliveries[name]))) for name in self.material)

    def _opening(self, row: schema.InitialTank) -> OpeningBatch:
        item = self.private.get(row.product, self.kind[row.product])
        stays_in_line = any(base.base == row.product and base.storage == "line" for base in self.plant.bases)
        line = self.line.get(row.mixer or (row.tank if stays_in_line else None) or "")
        return OpeningBatch(
            item, row.quantity, row.mixed_at, None if stays_in_line else self.tank.get(row.tank or ""), line
        )
