"""What the check says of a schedule."""

from __future__ import annotations

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ProductResult:
    product: str
    demand: float  # its orders included
    made: float
    batches: int  # that it is packed from
    finish: float | None  # the end of its last packing
    late_hours: float  # of its latest order


@dataclass(frozen=True)
class OrderResult:
    order: str | None
    product: str
    quantity: float
    due: float | None
    made: float
    done: float | None
    late_hours: float
    late_cost: float  # of those hours


@dataclass(frozen=True)
class ChangeoverDone:
    """It starts as soon as the line is free and open, and needs `hours` of open time by `end`."""

    line: str
    before: str
    after: str
    start: float
    end: float
    hours: float
    cost: float


@dataclass(frozen=True)
class Report:
    broken: list[str]
    warnings: list[str]  # limits that are passed by what was under way at `--now`
    objective: float
    makespan: float
    output: float  # all that is packed; as the objective, without any surplus
    lateness: float
    waste: float  # of bases, and batches that are thrown away
    waiting_hours: float  # in tanks, between ageing and the first pack
    costs: dict[str, float]  # the parts of the objective `cost`, whatever the objective is
    products: list[ProductResult]
    orders: list[OrderResult]
    changeovers: list[ChangeoverDone]

    @property
    def changeover_hours(self) -> float:
        return math.fsum(changeover.hours for changeover in self.changeovers)
