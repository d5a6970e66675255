"""A plant of any route, as items and the modes in which lines make them. Names have become indices.

A product that is its own base has a private one here, and a product that is just packed has no inputs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from ewo_cli.scheduling.instance.calendar import Calendar, Span
from ewo_cli.scheduling.instance.changeovers import Transitions
from ewo_cli.scheduling.instance.schema import SOFT_DUE, Objective, Storage
from ewo_cli.scheduling.problem import Costs, SharedResource

Amounts = Mapping[int, float]  # by the index of a resource, an item or a material


@dataclass(frozen=True, eq=False)
class Line:
    name: str
    mixes: bool  # its stage is `mix`, so its tasks cannot pause, and each has the cost of a batch
    calendar: Calendar
    transitions: Transitions  # between the `kind`s of two items
    last: int | None  # the kind that it ran before hour 0
    clean_every: float  # infinite on a line without regular cleanings
    clean_hours: float
    cleaned_at: float
    min_run: float
    cleaning_needs: Amounts
    changeover_needs: Mapping[tuple[int, int], Amounts]  # by two kinds, where it needs anything


@dataclass(frozen=True)
class Tank:
    name: str
    capacity: float
    least: float  # of a new batch
    clean_hours: float
    calendar: Calendar
    lines: frozenset[int]  # that may fill it
    drawers: frozenset[int]  # the lines that may draw on it


@dataclass(frozen=True)
class Mode:
    """A way to make an item."""

    line: int
    fixed: float | None  # the hours of a batch vessel, which draws all at its start; None where work flows
    pace: float  # hours per unit, after the fixed time
    least: float
    most: float  # may be infinite
    step: float  # 0 where any quantity will do
    needs: Amounts

    def hours(self, quantity: float) -> float:
        return (self.fixed or 0.0) + self.pace * quantity


@dataclass(frozen=True)
class Order:
    """It is done when `through` units of its product are packed. Finished stock is already taken off."""

    through: float
    due: float  # of its last unit's packing, so before any quarantine; infinite if it has none
    late_cost: float
    release: float


@dataclass(frozen=True, eq=False)
class Item:
    """A product or a base."""

    name: str
    kind: int  # its place in `plant.materials`, which a private base shares with its product
    modes: tuple[Mode, ...]
    bases: Amounts  # the items that one unit draws
    materials: Amounts
    release: float  # no task of it starts sooner
    # Of a base:
    storage: Storage | None = None  # None for a product
    private: bool = False  # each batch is one pack of its product
    tanks: tuple[int, ...] = ()  # those that take it
    ageing: float = 0.0
    ageing_closed: tuple[Span, ...] = ()  # when ageing stands still: in order, apart, and also before hour 0
    max_hold: float = math.inf
    waste_cost: float = 0.0  # like all costs below, 0 unless the objective counts it
    closing_stock: float = 0.0
    shortfall_cost: float | None = None  # None: the closing stock must be there
    # Of a product:
    demand: float = 0.0  # beyond its finished stock
    most: float = 0.0  # that may be packed: with `max_over`, or with the surplus of whole batches
    orders: tuple[Order, ...] = ()  # in the order of filling
    done_with_surplus: bool = False  # it has no rows in `orders`, so its one order is done with its last pack
    shortage_cost: float | None = None  # None: all must be made; under `output` it is 1
    in_whole_units: bool = False

    @property
    def is_product(self) -> bool:
        return self.storage is None

    def aged(self, end: float) -> float:
        """Gives the time from which a batch that ends then can be drawn on. That may be before hour 0."""
        calendar = Calendar.of((first - end, last - end) for first, last in self.ageing_closed)
        return end + (calendar.end_at(self.ageing) if self.ageing else 0.0)


@dataclass(frozen=True)
class Material:
    name: str
    deliveries: tuple[tuple[float, float], ...]  # in order: from when, and how much more, which may be infinite


@dataclass(frozen=True)
class OpeningBatch:
    """A row of `initial_tanks`."""

    item: int
    quantity: float
    ready: float  # when its task ends
    tank: int | None
    line: int | None  # that is still making it, or that it stays in


@dataclass(frozen=True, eq=False)
class Shop:
    horizon: float
    reach: float  # its calendars are worked out until then
    objective: Objective
    costs: Costs
    single_campaign: bool
    max_wait: float
    items: tuple[Item, ...]  # as in `plant.materials`, and then the private bases
    lines: tuple[Line, ...]
    tanks: tuple[Tank, ...]
    materials: tuple[Material, ...]
    resources: tuple[SharedResource, ...]
    opening: tuple[OpeningBatch, ...]
    start: datetime | None  # of hour 0, for messages

    @property
    def soft_due(self) -> bool:
        return self.objective in SOFT_DUE

    @cached_property
    def upstream_first(self) -> list[int]:
        """All items, each after the bases that go into it."""
        depth: dict[int, int] = {}

        def level(index: int) -> int:
            if index not in depth:
                depth[index] = 1 + max(map(level, self.items[index].bases), default=0)
            return depth[index]

        return sorted(range(len(self.items)), key=level)
