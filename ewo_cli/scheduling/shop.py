"""A plant compiled for the search: names become indices, like tanks become groups, and the past an opening state."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

from ewo_cli.scheduling.calendar import Calendar, calendars
from ewo_cli.scheduling.changeovers import Changeovers, Matrix
from ewo_cli.scheduling.instance import Objective, Plant
from ewo_cli.scheduling.quantities import exact, least_batch, more, totals
from ewo_cli.scheduling.schedule import TIME_TOLERANCE, Batch, Cleaning, Schedule


@dataclass(frozen=True)
class Start:
    """An earlier schedule to search from. What it began before `freeze_until` stays as it was."""

    schedule: Schedule
    freeze_until: float | None = None

    @property
    def frozen(self) -> Schedule:
        if self.freeze_until is None:
            return Schedule(())
        until = self.freeze_until - TIME_TOLERANCE / 10
        # Opening stock was mixed before hour 0, and so before any freeze.
        batches = (b for b in self.schedule.batches if b.mix_start is None or b.mix_start < until)
        return Schedule(tuple(batches), tuple(c for c in self.schedule.cleanings if c.start < until))


@dataclass(frozen=True, eq=False)
class Unit:
    """A mixing or packing line. A mixer's frozen batches are folded into its opening state."""

    name: str
    mixes: bool
    calendar: Calendar
    changeover: Matrix
    last: int | None  # the product that it ran last
    free_at: float  # when that ended
    ready_at: float  # no new batch or cleaning starts before
    clean_every: float  # infinite on a line without cleaning
    clean_hours: float
    cleaned_at: float

    def hours(self, before: int | None, after: int) -> float:
        return 0.0 if before is None else float(self.changeover[before, after])


@dataclass(frozen=True)
class TankGroup:
    """Tanks that can stand in for one another."""

    tanks: tuple[str, ...]
    capacity: float
    clean_hours: float
    calendar: Calendar


@dataclass(frozen=True)
class Given:
    """A batch whose mixing is not the search's to decide: opening stock, or a frozen batch."""

    item: int
    quantity: float
    group: int
    tank: str
    mix_end: float
    frozen: Batch | None = None  # then its packing is decided too


@dataclass(frozen=True, eq=False)
class Item:
    """A product. The dictionaries give a line's rate, and a tank group's least batch, by index."""

    index: int
    name: str
    total: float
    to_mix: float  # the total without its given batches; below 0 if too much is frozen
    ageing: float
    max_hold: float
    release: float
    due: float
    late_cost: float
    mixers: dict[int, float]
    packers: dict[int, float]
    least: dict[int, float]
    given: tuple[Given, ...]

    @property
    def can_be_mixed(self) -> bool:
        return self.to_mix > 0 and bool(self.mixers and self.packers and self.least)


@dataclass(frozen=True, eq=False)
class Shop:
    horizon: float
    objective: Objective
    full_tanks: bool
    single_campaign: bool
    items: tuple[Item, ...]
    units: tuple[Unit, ...]
    groups: tuple[TankGroup, ...]
    past_cleanings: tuple[Cleaning, ...]

    @cached_property
    def unit_index(self) -> dict[str, int]:
        return {unit.name: index for index, unit in enumerate(self.units)}

    @cached_property
    def active(self) -> list[Item]:
        """The products of which anything can be packed."""
        return [item for item in self.items if item.can_be_mixed or item.given]

    @property
    def has_frozen(self) -> bool:
        return any(given.frozen for item in self.items for given in item.given)

    def finish_by(self, item: Item) -> float:
        return self.horizon if self.objective == "lateness" else min(self.horizon, item.due)

    def fewest_batches(self, item: Item) -> int:
        """To mix all of it."""
        if not item.can_be_mixed:
            return 0
        return math.ceil(exact(item.to_mix) / exact(max(self.groups[group].capacity for group in item.least)))

    @cached_property
    def size(self) -> int:
        """The fewest batches that make all demand."""
        return sum(self.fewest_batches(item) + len(item.given) for item in self.active)


def compile_shop(plant: Plant, start: Start | None = None) -> Shop:
    frozen = start.frozen if start else Schedule(())
    until = max(0.0, start.freeze_until or 0.0) if start else 0.0
    closed = calendars(plant)
    names = {name: index for index, name in enumerate(plant.products.column("product"))}
    units = _units(plant, closed, names, frozen, until)
    groups = _groups(plant, closed)
    group_of = {tank: index for index, group in enumerate(groups) for tank in group.tanks}
    given = defaultdict(list)
    for b in frozen.batches:
        given[b.product].append(Given(names[b.product], b.quantity, group_of[b.tank], b.tank, b.mix_end, b))
    frozen_stock = {batch.tank for batch in frozen.batches if batch.mixer is None}
    for r in (row for row in plant.stock if row.tank not in frozen_stock):
        given[r.product].append(Given(names[r.product], r.quantity, group_of[r.tank], r.tank, r.mixed_at))
    index = {unit.name: position for position, unit in enumerate(units)}
    rates: dict[tuple[str, bool], dict[int, float]] = defaultdict(dict)
    for line, name, rate in zip(*map(plant.rates.column, ("line", "product", "rate")), strict=True):
        rates[name, units[index[line]].mixes][index[line]] = rate
    tanks = {tank.tank: tank for tank in plant.tanks}
    total = totals(plant)
    items = []
    for row in plant.products:
        name, made = row.product, sum(exact(batch.quantity) for batch in given[row.product])
        differs = more(total[name], float(made)) or more(float(made), total[name])
        item = Item(
            index=names[name],
            name=name,
            total=total[name],
            to_mix=float(exact(total[name]) - made) if differs else 0.0,
            ageing=row.ageing_hours,
            max_hold=math.inf if row.max_hold_hours is None else row.max_hold_hours,
            release=max(until, row.release or 0.0),
            due=math.inf if row.due is None else row.due,
            late_cost=row.late_cost,
            mixers=dict(sorted(rates[name, True].items())),
            packers=dict(sorted(rates[name, False].items())),
            least={
                position: least_batch(plant, group.capacity, row.demand)
                for position, group in enumerate(groups)
                if tanks[group.tanks[0]].takes(name)
            },
            given=tuple(given[name]),
        )
        items.append(_narrowed(item, index, plant.single_campaign))
    settings = (plant.horizon_hours, plant.objective, plant.full_tanks, plant.single_campaign)
    return Shop(*settings, tuple(items), units, groups, frozen.cleanings)


def _narrowed(item: Item, index: dict[str, int], single_campaign: bool) -> Item:
    """Without the tanks that are too large for what is left, and the packers that a frozen batch rules out."""
    least = {group: size for group, size in item.least.items() if not more(size, item.to_mix)}
    pinned = {index[given.frozen.packer] for given in item.given if given.frozen} if single_campaign else None
    packers = {line: rate for line, rate in item.packers.items() if not pinned or line in pinned}
    return replace(item, least=least, packers=packers)


def _units(
    plant: Plant, closed: dict[str, Calendar], names: dict[str, int], frozen: Schedule, until: float
) -> tuple[Unit, ...]:
    changeovers, runs = Changeovers(plant), frozen.by_line()
    units = []
    for line in plant.lines:
        mixes = line.stage == "mix"
        last, free_at = line.last_product, 0.0
        if mixes and line.line in runs:
            last, free_at = runs[line.line][-1].batch.product, runs[line.line][-1].end
        cleaned_at = max([-line.hours_since_clean, *(c.end for c in frozen.cleanings if c.line == line.line)])
        units.append(
            Unit(
                name=line.line,
                mixes=mixes,
                calendar=closed[line.line],
                changeover=changeovers.matrix[line.line],
                last=None if last is None else names[last],
                free_at=free_at,
                ready_at=max(free_at, until, cleaned_at) if mixes else 0.0,
                clean_every=math.inf if line.clean_every_hours is None else line.clean_every_hours,
                clean_hours=line.clean_hours or 0.0,
                cleaned_at=cleaned_at,
            )
        )
    return tuple(units)


def _groups(plant: Plant, closed: dict[str, Calendar]) -> tuple[TankGroup, ...]:
    alike = defaultdict(list)
    everything = frozenset(plant.products.column("product"))
    for tank in plant.tanks:
        key = (tank.capacity, tank.clean_minutes / 60, closed[tank.tank], frozenset(tank.products) or everything)
        alike[key].append(tank.tank)
    return tuple(TankGroup(tuple(tanks), *key[:3]) for key, tanks in alike.items())
