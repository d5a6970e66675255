"""What the check says of a schedule."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple


@dataclass(frozen=True)
class ProductResult:
    product: str
    demand: float  # its orders included
    made: float
    batches: int  # that it is packed from
    finish: float | None  # the end of its last packing
    late_hours: float  # of its latest order
    stock: float = 0.0  # finished at hour 0, and so not among what is made


@dataclass(frozen=True)
class OrderResult:
    order: str | None
    product: str
    quantity: float
    due: float | None
    made: float
    done: float | None  # its quarantine included; 0 if finished stock fills it
    late_hours: float
    late_cost: float  # of those hours


@dataclass(frozen=True)
class ChangeoverDone:
    """It takes `hours` of open time, from the start that the schedule gives or else as soon as it can."""

    line: str
    before: str
    after: str
    start: float
    end: float
    hours: float
    cost: float


class DrawDone(NamedTuple):
    """What a task takes of one batch or one material. A batch vessel, and any material, take no time."""

    by: Literal["batch", "pack"]
    number: str  # the name of the batch that it goes into, or the pack's among `Schedule.pack_numbers`
    ingredient: str
    batch: str  # empty for a material
    quantity: float
    start: float
    end: float


class BatchResult(NamedTuple):
    batch: str
    storage: str  # `tank`, `line` or `free`
    place: str  # its tank, or the line that it stays in; empty if it is stored free
    line: str  # that makes it, even if it is opening stock that is still being made; else empty
    enters: float  # when it begins to fill its tank, which is after a batch vessel's fixed time
    aged: float  # from when it may be drawn on
    emptied: float  # the end of its last draw, or the horizon if some of it is kept
    waste: float
    kept: float  # as far as the closing stock wants it


@dataclass(frozen=True)
class Report:
    broken: list[str]
    warnings: list[str]  # limits that are passed by what was under way at `--now`
    objective: float
    makespan: float
    output: float  # all that is packed; as the objective, without any surplus
    lateness: float
    waste: float  # of bases, and batches that are thrown away
    waiting_hours: float  # of batches, between ageing and the first draw
    costs: dict[str, float]  # the parts of the objective `cost`, whatever the objective is
    products: list[ProductResult]
    orders: list[OrderResult]
    changeovers: list[ChangeoverDone]
    batches: list[BatchResult]  # in the order of the schedule's
    draws: list[DrawDone]  # by task: first those of the batches, then those of the packs
    shortfall: dict[str, float]  # of each base that ends with less than its closing stock

    @property
    def changeover_hours(self) -> float:
        return math.fsum(changeover.hours for changeover in self.changeovers)
