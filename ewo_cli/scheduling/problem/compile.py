"""From a plant, and any earlier schedule, to the problem that is left."""

from __future__ import annotations

import math
from collections import defaultdict

from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars, capacities
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.instance.features import features_of
from ewo_cli.scheduling.instance.orders import demands, orders_of
from ewo_cli.scheduling.instance.quantities import exact, least_batch, lines_of, more, totals, usable_tanks
from ewo_cli.scheduling.instance.schema import ANY, Product, Tank, Task
from ewo_cli.scheduling.problem import Base, Costs, Given, Item, OpenOrder, Problem, SharedResource, TankGroup, Unit
from ewo_cli.scheduling.problem.history import as_of_now, with_idle_lines
from ewo_cli.scheduling.problem.sunk import sunk_changeovers, sunk_lateness
from ewo_cli.scheduling.solution import TIME_TOLERANCE, Batch, Schedule
from ewo_cli.scheduling.start import Start


def compile_problem(plant: Plant, start: Start | None = None) -> Problem:
    """For a plant that `is_two_stage`. What `start` has frozen or made history must have names that it knows."""
    return _Compiler(plant, start or Start(Schedule(()))).problem(features_of(plant, start))


def _left(whole: float, taken: float) -> float:
    """Without the residue of rounding."""
    return float(exact(whole) - exact(taken)) if more(whole, taken) or more(taken, whole) else 0.0


class _Compiler:
    def __init__(self, plant: Plant, start: Start) -> None:
        self.plant, self.start = plant, start
        self.until = max(0.0, start.freeze_until or start.now or 0.0)
        self.material = {name: index for index, name in enumerate(plant.materials)}
        self.line = {name: index for index, name in enumerate(plant.lines.column("line"))}
        self.calendars, self.rates = calendars(plant), lines_of(plant)
        self.past = start.frozen if start.now is None else as_of_now(plant, start, self.calendars)
        going_on = (pack for pack in start.history.packs if pack.end > self.until + TIME_TOLERANCE)
        self.under_way = frozenset((pack.packer, pack.start) for pack in going_on)
        # A frozen pack may lie ahead, with new ones before it. Only where none can is it part of the opening state.
        self.begun = self.past.packs if start.now is not None or plant.only_packs else ()
        self.packed: dict[str, float] = defaultdict(float)
        for pack in self.begun:
            self.packed[pack.product] += pack.quantity
        self.waste = {id(batch): start.waste_of(batch) for batch in self.past.batches}
        mixed = [(b.product, b.quantity) for b in self.past.batches if b.mixer and start.now is not None]
        mixed += [(b.product, -self.waste[id(b)]) for b in self.past.batches]
        self.demand, self.whole = demands(plant), totals(plant, mixed)
        self.total = {name: max(0.0, _left(total, self.packed[name])) for name, total in self.whole.items()}
        self.groups = self._groups()
        self.group_of = {tank: index for index, group in enumerate(self.groups) for tank in group.tanks}

    def problem(self, features: list[str]) -> Problem:
        plant = self.plant
        costs = Costs(plant.changeover_hour_cost, plant.batch_cost, plant.makespan_cost)
        resources = capacities(plant)
        units = self._units(list(resources))
        return Problem(
            horizon=plant.horizon_hours,
            objective=plant.objective,
            costs=costs if plant.objective == "cost" else Costs(),
            full_tanks=plant.full_tanks,
            single_campaign=plant.single_campaign,
            max_wait=plant.max_wait_hours,
            only_packs=plant.only_packs,
            items=self._items(),
            units=with_idle_lines(plant, self.start, units),
            groups=self.groups,
            resources=tuple(SharedResource(name, tuple(steps)) for name, steps in resources.items()),
            past=self.past,
            features=tuple(features),
            start=plant.start,
            now=self.start.now,
            under_way=self.under_way,
            met=math.fsum(min(self.packed[name], demand) for name, demand in self.demand.items()),
            sunk_cost=self._sunk_cost(units),
        )

    def _sunk_cost(self, units: tuple[Unit, ...]) -> float:
        plant, ordered = self.plant, set(self.plant.orders.column("product"))
        # Without rows in `orders`, a product is not done until its surplus is.
        covering = [pack for pack in self.begun if pack.product in ordered or self.total[pack.product] <= 0]
        cost = sunk_lateness(plant, covering, self.calendars, self.until)
        if plant.objective == "cost":
            cost += plant.batch_cost * sum(batch.mixer is not None for batch in self.past.batches)
            cost += sum(sunk_changeovers(plant, units, self.past.by_line()))
        return cost

    def _groups(self) -> tuple[TankGroup, ...]:
        alike = defaultdict(list)
        everything = frozenset(self.material)
        for tank in self.plant.tanks:
            piped = frozenset(k for k, line in enumerate(self.plant.lines) if tank.is_piped_to(line.line, line.stage))
            key = (tank.capacity, tank.clean_minutes / 60, self.calendars[tank.tank], piped)
            alike[key, frozenset(tank.products) or everything, least_batch(self.plant, tank)].append(tank.tank)
        return tuple(TankGroup(tuple(tanks), *key) for (key, *_), tanks in alike.items())

    def _given(self) -> dict[str, list[Given]]:
        known = {batch.tank for batch in self.past.batches if batch.mixer is None}
        stock = (
            Batch(row.product, row.quantity, None, None, row.mixed_at, row.tank or "", None, 0.0, 0.0, draws=())
            for row in self.plant.stock
            if row.tank not in known
        )
        given, is_frozen = defaultdict(list), self.start.now is None
        for batch, frozen in [*((b, is_frozen) for b in self.past.batches), *((b, False) for b in stock)]:
            drawn = 0.0 if frozen else sum(pack.quantity for pack in batch.packs)
            if (left := _left(batch.quantity, drawn + self.waste.get(id(batch), 0.0))) > 0:
                place = (self.group_of[batch.tank], batch.tank, batch.mix_end)
                given[batch.product].append(Given(left, *place, batch, batch if frozen else None))
        return given

    def _base(self, row: Product, given: list[Given], tanks: list[Tank]) -> Base:
        name, mixed = row.product, not self.plant.only_packs
        to_mix = _left(self.total[name], sum(batch.supply for batch in given))
        least = {self.group_of[tank.tank]: least_batch(self.plant, tank, self.demand[name]) for tank in tanks}
        return Base(
            index=self.material[name],
            name=name,
            to_mix=to_mix if mixed else 0.0,
            ageing=row.ageing_hours if mixed else 0.0,
            max_hold=row.max_hold_hours if mixed and row.max_hold_hours is not None else math.inf,
            release=max(self.until, row.release or 0.0) if mixed else 0.0,
            mixers=self._rates(name, "mix"),
            least={group: size for group, size in sorted(least.items()) if not more(size, to_mix)},
            given=tuple(given),
        )

    def _rates(self, material: str, stage: str) -> dict[int, float]:
        return dict(sorted((self.line[line], rate) for line, rate in self.rates[material, stage].items()))

    def _items(self) -> tuple[Item, ...]:
        plant, orders, ordered = self.plant, orders_of(self.plant), set(self.plant.orders.column("product"))
        given, tanks, campaign_lines = self._given(), usable_tanks(plant), defaultdict(set)
        # After `--now` a product may start a second run, on any line.
        for pack in self.start.frozen.packs if plant.single_campaign else ():
            campaign_lines[pack.product].add(self.line[pack.packer])
        items = []
        for row in plant.products:
            name, through, milestones = row.product, 0.0, []
            for order in orders[name]:
                # Without rows in `orders`, a product's due time holds for its surplus too.
                through = through + order.quantity if name in ordered else self.whole[name]
                if (order.quantity or name not in ordered) and (left := _left(through, self.packed[name])) > 0:
                    milestones.append(OpenOrder(left, order.due, order.late_cost))
            packers = self._rates(name, "pack")
            item = Item(
                index=self.material[name],
                name=name,
                base=self._base(row, given[name], tanks[name]),
                total=self.total[name],
                demand=max(0.0, _left(self.demand[name], self.packed[name])),
                orders=tuple(milestones),
                pack_release=max(0.0, row.pack_release or 0.0),
                shortage_cost={"output": 1.0, "cost": row.shortage_cost}.get(plant.objective),
                packers={line: rate for line, rate in packers.items() if line in (campaign_lines[name] or packers)},
            )
            items.append(item)
        return tuple(items)

    def _units(self, resources: list[str]) -> tuple[Unit, ...]:
        changeovers, done = Changeovers(self.plant), self.past.by_line()
        units = []
        for line in self.plant.lines:
            name, mixes = line.line, line.stage == "mix"
            has_past = mixes or self.start.now is not None or self.plant.only_packs
            last, free_at = line.last_product, 0.0
            if has_past and name in done:
                last, free_at = done[name][-1].material, done[name][-1].end
            cleaned_at = max([-line.hours_since_clean, *(c.end for c in self.past.cleanings if c.line == name)])
            needs: dict[Task, dict[int, float]] = {line.stage: {}, "clean": {}}
            for need in sorted(self.plant.needs, key=lambda need: need.line != ANY):
                if need.line in (name, ANY) and need.task in needs:
                    needs[need.task][resources.index(need.resource)] = need.amount
            unit = Unit(
                row=line,
                calendar=self.calendars[name],
                transitions=changeovers.of[name],
                last=None if last is None else self.material[last],
                free_at=free_at,
                ready_at=max(free_at, self.until, cleaned_at) if has_past else 0.0,
                clean_every=math.inf if line.clean_every_hours is None else line.clean_every_hours,
                clean_hours=line.clean_hours or 0.0,
                cleaned_at=cleaned_at,
                needs=needs,
            )
            units.append(unit)
        return tuple(units)
