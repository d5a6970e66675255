"""What is left to decide in a two-stage plant, compiled for the methods.

Each batch is one pack of its own product, or else the plant only packs.
Names become indices, like tanks become groups, and what has happened becomes an opening state.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.changeovers import Matrix, Transitions
from ewo_cli.scheduling.instance.quantities import exact, more
from ewo_cli.scheduling.instance.schema import SOFT_DUE, Line, Objective, Task
from ewo_cli.scheduling.solution import Batch, Pack, Schedule


@dataclass(frozen=True, eq=False)
class Unit:
    """A mixing or packing line. A mixer's frozen batches, and any line's history, are its opening state."""

    row: Line  # as the user gave it, for the columns that need no compiling
    calendar: Calendar
    transitions: Transitions
    last: int | None  # the row of `transitions` that it starts from: mostly the material that it ran last
    free_at: float  # when that ended
    ready_at: float  # nothing new starts before, be it a cleaning
    clean_every: float  # infinite on a line without regular cleanings
    clean_hours: float
    cleaned_at: float
    needs: Mapping[Task, Mapping[int, float]]  # the amount of each resource

    @cached_property
    def name(self) -> str:
        return self.row.line

    @cached_property
    def mixes(self) -> bool:
        return self.row.stage == "mix"

    @property
    def changeover(self) -> Matrix:
        return self.transitions.hours

    def hours(self, before: int | None, after: int) -> float:
        return 0.0 if before is None else float(self.changeover[before, after])


@dataclass(frozen=True)
class TankGroup:
    """Tanks that can stand in for one another."""

    tanks: tuple[str, ...]
    capacity: float
    clean_hours: float
    calendar: Calendar
    piped: frozenset[int]  # the mixers and packers


@dataclass(frozen=True)
class SharedResource:
    """A resource that lines share."""

    name: str
    steps: tuple[tuple[float, float], ...]  # from when, and how many


@dataclass(frozen=True)
class Given:
    """A batch whose mixing is not the search's to decide: opening stock, or one that is frozen or has begun."""

    quantity: float  # that history has not packed
    group: int
    tank: str
    mix_end: float
    batch: Batch  # with the packs that history or a freeze has decided
    frozen: Batch | None = None  # the same batch, if it is frozen and so gets no other packs

    @property
    def supply(self) -> float:
        """What is to be packed from it. Part of a frozen batch may be thrown away."""
        return sum(pack.quantity for pack in self.frozen.packs) if self.frozen else self.quantity

    def is_of(self, batch: Batch) -> bool:
        return (batch.tank, batch.mixer, batch.mix_start) == (self.tank, self.batch.mixer, self.batch.mix_start)


@dataclass(frozen=True, eq=False)
class Base:
    """A product as it is mixed and held in tanks, with the product's index and name."""

    index: int
    name: str
    to_mix: float  # beyond the given batches; below 0 only if too much is frozen
    ageing: float
    max_hold: float
    release: float
    mixers: dict[int, float]  # each one's rate
    least: dict[int, float]  # for each tank group that can be used: the least batch
    given: tuple[Given, ...]


@dataclass(frozen=True)
class OpenOrder:
    """An order. It is done when `through` units of its product are packed, beyond those that history has begun."""

    through: float
    due: float
    late_cost: float


@dataclass(frozen=True, eq=False)
class Item:
    """A product."""

    index: int
    name: str
    base: Base  # in a plant that only packs, one without mixers or tanks
    total: float  # left to pack, with any surplus and frozen packs
    demand: float  # the part of that which is missed if it is not made
    orders: tuple[OpenOrder, ...]  # those that history has not covered, in the order of filling
    pack_release: float
    shortage_cost: float | None  # None: all must be made; under `output` it is 1
    packers: dict[int, float]  # each one's rate

    @property
    def is_required(self) -> bool:
        return self.shortage_cost is None

    @property
    def due(self) -> float:
        """Of its last order."""
        return self.orders[-1].due if self.orders else math.inf

    @property
    def late_cost(self) -> float:
        return self.orders[-1].late_cost if self.orders else 0.0

    @property
    def can_be_mixed(self) -> bool:
        return self.base.to_mix > 0 and self.total > 0 and bool(self.base.mixers and self.packers and self.base.least)


@dataclass(frozen=True)
class Costs:
    """All 0 unless the objective is `cost`."""

    changeover_hour: float = 0.0
    batch: float = 0.0
    makespan: float = 0.0


@dataclass(frozen=True, eq=False)
class Problem:
    horizon: float
    objective: Objective
    costs: Costs
    full_tanks: bool
    single_campaign: bool
    max_wait: float
    only_packs: bool
    items: tuple[Item, ...]
    units: tuple[Unit, ...]
    groups: tuple[TankGroup, ...]
    resources: tuple[SharedResource, ...]
    # What is frozen or has begun. A pack under way at `now` ends with what it has packed.
    past: Schedule
    features: tuple[str, ...]  # see instance/features.py
    start: datetime | None = None  # of hour 0, for messages
    now: float | None = None
    under_way: frozenset[tuple[str, float]] = frozenset()  # the packer and start of each pack that is cut at `now`
    met: float = 0.0  # the demand that the packs of the opening state cover
    sunk_cost: float = 0.0  # at least that of the orders, batches and changeovers in the opening state

    @cached_property
    def unit_index(self) -> dict[str, int]:
        return {unit.name: index for index, unit in enumerate(self.units)}

    @cached_property
    def active(self) -> list[Item]:
        """The products of which anything can be packed."""
        if self.only_packs:
            return [item for item in self.items if item.total > 0 and item.packers]
        return [item for item in self.items if item.can_be_mixed or (item.base.given and item.total > 0)]

    @property
    def has_frozen(self) -> bool:
        return any(given.frozen for item in self.items for given in item.base.given)

    def rest_of(self, pack: Pack) -> Pack | None:
        """The part of a pack that is not in the opening state."""
        if (done := self.begun.get((pack.packer, pack.start))) is None:
            return pack
        if self.now is None or not more(pack.quantity, done.quantity):
            return None
        calendar = self.units[self.unit_index[pack.packer]].calendar
        start = calendar.start_at(calendar.open_by(self.now))
        return replace(pack, quantity=pack.quantity - done.quantity, start=start, end=max(start, pack.end))

    @cached_property
    def begun(self) -> dict[tuple[str, float], Pack]:
        """The packs of the opening state, which no item's figures hold any longer, by packer and start."""
        return {} if self.has_frozen else {(pack.packer, pack.start): pack for pack in self.past.packs}

    @property
    def soft_due(self) -> bool:
        return self.objective in SOFT_DUE

    def finish_by(self, item: Item) -> float:
        return self.horizon if self.soft_due else min(self.horizon, item.due)

    def fewest_batches(self, item: Item) -> int:
        """To mix all of it."""
        if not item.can_be_mixed:
            return 0
        return math.ceil(exact(item.base.to_mix) / exact(max(self.groups[g].capacity for g in item.base.least)))

    @cached_property
    def size(self) -> int:
        """The fewest packs that make all demand, roughly."""
        return max(sum(self.fewest_batches(item) + len(item.base.given) for item in self.active), len(self.active))
