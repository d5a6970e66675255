"""All that is known of a front. A plan or a bound found for one limit serves every other for which it is valid."""

from __future__ import annotations

import math
from typing import Any

from pydantic import BaseModel, ConfigDict

from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, RELATIVE_TOLERANCE
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.solvers.outcome import relative_gap


def at_most(total: float, limit: float, noise: float = 1e-12) -> bool:
    return total <= limit + RELATIVE_TOLERANCE * abs(limit) + noise


class Record(BaseModel):
    model_config = ConfigDict(extra="forbid", ser_json_inf_nan="constants")


class Share(Record):
    """What a plan makes at one factory, or buys of one offer."""

    quantity: float = 0.0
    impact: float = 0.0


class Entry(Record):
    """A checked plan's figures. The plan itself lies in the work folder, under its number."""

    number: int
    method: str
    cost: float
    impact: float
    missed_sales: float
    shortfall: float
    impacts: dict[str, float]
    setups: int
    made: dict[str, Share]  # by factory
    bought: dict[str, dict[str, Share]]  # by ingredient and supplier
    costs: dict[str, float] = {}  # by part
    figures: dict[str, Any] = {}  # for its summary.json
    sha256: str = ""  # of its files

    def is_as_good_as(self, other: Entry) -> bool:
        return at_most(self.cost, other.cost) and at_most(self.impact, other.impact)


class ServiceLimits(Record):
    """The cheapest end's totals, which no other point may exceed. Otherwise making nothing would be greenest."""

    missed_sales: float
    shortfall: float

    def is_given_by(self, plan: Entry) -> bool:
        pairs = (plan.missed_sales, self.missed_sales), (plan.shortfall, self.shortfall)
        return all(at_most(total, limit, ABSOLUTE_TOLERANCE) for total, limit in pairs)

    def limits(self, **more: Any) -> Limits:
        return Limits(missed_sales=self.missed_sales, shortfall=self.shortfall, **more)


class CostBound(Record):
    """No plan within the service limits and this impact limit costs less than `bound`."""

    limit: float
    bound: float
    price: float | None = None  # of a unit of impact, at which the bound carries over to any other limit

    def under(self, limit: float) -> float:
        if self.price is not None and math.isfinite(self.limit):
            return self.bound - self.price * (limit - self.limit)
        return self.bound if limit <= self.limit else -math.inf


class Archive(Record):
    plans: list[Entry] = []  # none is as good as another
    bounds: list[CostBound] = []
    lower_bound: float | None = None  # a bound that holds without any limit
    service: ServiceLimits | None = None
    # How far the search has come: the steps towards the ends, their impacts, and the limits that had a first search.
    steps_done: int = 0
    ends: tuple[float, float] | None = None
    searched: list[float] = []
    plans_seen: int = 0
    plan_seconds: float = 0.0  # of one core, for the cheapest plan
    first_plan_seconds: float = 0.0  # until there was any plan

    def wants(self, plan: Entry) -> bool:
        serves = self.service is None or self.service.is_given_by(plan)
        return serves and not any(known.is_as_good_as(plan) for known in self.plans)

    def add(self, plan: Entry) -> None:
        self.plans = [*(known for known in self.plans if not plan.is_as_good_as(known)), plan]

    def hold_service(self) -> ServiceLimits:
        """Fixes the service limits at the cheapest plan's totals, unless they are fixed."""
        if self.service is None:
            self.service = ServiceLimits(missed_sales=self.cheapest.missed_sales, shortfall=self.cheapest.shortfall)
            self.plans = list(filter(self.service.is_given_by, self.plans))
        return self.service

    def prove(self, limits: Limits, bound: float | None, price: float | None) -> None:
        if bound is None or not math.isfinite(bound) or limits.minimise != "cost":
            return
        if limits == Limits():
            self.lower_bound = bound if self.lower_bound is None else max(bound, self.lower_bound)
        else:
            self.bounds.append(CostBound(limit=limits.impact, bound=bound, price=price))

    @property
    def cheapest(self) -> Entry:
        return min(self.plans, key=lambda plan: plan.cost)

    @property
    def greenest(self) -> Entry:
        return min(self.plans, key=lambda plan: plan.impact)

    def best_under(self, limit: float) -> Entry | None:
        return min((plan for plan in self.plans if at_most(plan.impact, limit)), key=lambda p: p.cost, default=None)

    def bound_under(self, limit: float) -> float | None:
        """No impact limit stands for the cheapest end, which has no service limits either."""
        bounds = [] if self.lower_bound is None else [self.lower_bound]
        if math.isfinite(limit):
            bounds += [bound for proof in self.bounds if math.isfinite(bound := proof.under(limit))]
        return max(bounds, default=None)

    def gap_under(self, limit: float) -> float | None:
        plan, bound = self.best_under(limit), self.bound_under(limit)
        return None if plan is None or bound is None else relative_gap(plan.cost, min(bound, plan.cost))

    def start_for(self, limit: float) -> Entry:
        """The best plan that keeps the limit, unless another is much nearer to it."""
        nearest, valid = min(self.plans, key=lambda plan: abs(plan.impact - limit)), self.best_under(limit)
        if valid and (math.isinf(limit) or abs(limit - valid.impact) <= 3 * abs(limit - nearest.impact)):
            return valid
        return nearest
