"""One ingredient at one factory: how what arrives can be kept, sold or disposed of."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.network.arrays import NEVER, LimitKind, SupplyKind
from ewo_cli.planning.network.limits import LimitRows


@dataclass(frozen=True)
class Supply:
    """A row of `Supplies`."""

    kind: SupplyKind
    week: int
    arrives: int
    uses: list[tuple[int, float]] = field(default_factory=list)  # (shared limit, amount per unit)
    cost: float = 0.0
    impact: float = 0.0
    supplier: int = -1
    feeds: int = -1
    surplus: float = 0.0
    order: tuple[float, float, float] = (0.0, 0.0, 0.0)  # the least, the multiple and the cost
    last: int = NEVER  # of a purchase or lot: the last week of its life
    # Of a purchase or lot: how much a best plan may take without needing it, by the limit that is the reason.
    spare: dict[int, float] = field(default_factory=dict)


def _unneeded(arriving: Iterable[Supply]) -> float:
    return sum({row: amount for each in arriving for row, amount in each.spare.items()}.values())


@dataclass(frozen=True)
class IngredientStore:
    limits: LimitRows
    name: str
    factory: int
    room: float  # inf unless its capacity is hard
    storage_cost: float
    disposal_cost: float | None
    reserve: Floats  # [week]: its safety stock
    reserve_penalty: float
    outlets: list[tuple[int, float, float]]  # a week, its price, and the most that is sold

    @property
    def weeks(self) -> int:
        return len(self.reserve)

    def supplies(self, arriving: list[Supply]) -> Iterator[Supply]:
        """What arrives after the horizon is paid for, and feeds nothing."""
        if in_time := [each for each in arriving if each.arrives < self.weeks]:
            expires = any(each.last < self.weeks for each in in_time)
            kept = list(self._by_cohort(in_time) if expires else self._week_by_week(in_time))
            yield from kept
            yield from self._sales({each.feeds for each in kept}, in_time)
        yield from (each for each in arriving if each.arrives == self.weeks)
        for week, wanted in enumerate(self.reserve.tolist()):
            if wanted:
                yield Supply(
                    SupplyKind.SHORTFALL, week, week, [(self._reserve(week), 1.0)], self.reserve_penalty, surplus=wanted
                )

    def _may_be_left(self, arriving: list[Supply]) -> bool:
        return bool(self.reserve.any()) or any(each.spare or each.order[0] for each in arriving)

    def _week_by_week(self, arriving: list[Supply]) -> Iterator[Supply]:
        """Nothing expires within the horizon, so one balance a week is enough."""
        yield from (replace(each, feeds=self._balance(each.arrives)) for each in arriving)
        by_week, surplus = defaultdict(list), _unneeded(arriving) + self.reserve.max()
        for each in arriving:
            by_week[each.arrives].append(each)
        for week in range(min(by_week), self.weeks):
            # Unless stock is a reserve, waiting to dispose of it would only add storage.
            if self.disposal_cost is not None and self._may_be_left(by_week[week]):
                yield self._disposal(
                    self._balance(week), week, week, surplus if self.reserve.any() else _unneeded(by_week[week])
                )
            yield self._keep(self._balance(week), week, week + 1, surplus)

    def _by_cohort(self, arriving: list[Supply]) -> Iterator[Supply]:
        """What arrives together is drawn on in any week of its life."""
        cohorts: dict[tuple[int, int], list[Supply]] = defaultdict(list)
        for each in arriving:
            cohorts[each.arrives, min(each.last, self.weeks)].append(each)
        if all(week == last for week, last in cohorts):  # nothing can be kept, so a week's balance is its cohort
            rows = {(week, last): self._balance(week) for week, last in cohorts}
        else:
            rows = {
                (week, last): self.limits.new_row((LimitKind.COHORT, self.factory, self.name, week), 0.0, 0.0)
                for week, last in cohorts
            }
        for (week, last), members in sorted(cohorts.items()):
            row, surplus = rows[week, last], _unneeded(members) + self.reserve.max()
            yield from (replace(each, feeds=row) for each in members)
            if row != self._balance(week):
                yield from (self._keep(row, week, until, surplus) for until in range(week, last + 1))
            if self._may_be_left(members):
                expiry = max(week, last)
                first = week if self.disposal_cost is not None else expiry
                weeks = range(first, min(expiry if self.reserve.any() else first, self.weeks - 1) + 1)
                yield from (self._disposal(row, week, until, surplus) for until in weeks)

    def _sales(self, fed: set[int], arriving: list[Supply]) -> Iterator[Supply]:
        for week, price, most in self.outlets:
            if self._balance(week) in fed:
                limits = (
                    [self.limits.row((LimitKind.OUTLET, self.factory, self.name, week), most)]
                    if most < math.inf
                    else []
                )
                unneeded = (
                    _unneeded(each for each in arriving if each.arrives <= week <= each.last) + self.reserve.max()
                )
                uses = [(row, 1.0) for row in (self._balance(week), *limits)]
                yield Supply(SupplyKind.SALE, week, week, uses, -price, surplus=most if limits else unneeded)

    def _balance(self, week: int) -> int:
        return self.limits.row((LimitKind.BALANCE, self.factory, self.name, week))

    def _reserve(self, week: int) -> int:
        return self.limits.row((LimitKind.RESERVE, self.factory, self.name, week), math.inf, self.reserve[week])

    def _held(self, kind: SupplyKind, row: int, week: int, until: int, surplus: float) -> Supply:
        places = [int(each) for each in self.limits.storage_row[self.factory, week:until] if each >= 0]
        reserves = [self._reserve(each) for each in range(week, until) if self.reserve[each]]
        uses = [(each, 1.0) for each in (row, *places, *reserves)]
        surplus = min(surplus, self.room) if places else surplus
        return Supply(kind, week, until, uses, self.storage_cost * (until - week), surplus=surplus)

    def _keep(self, row: int, week: int, until: int, surplus: float) -> Supply:
        feeds = self._balance(until) if until < self.weeks else -1
        return replace(self._held(SupplyKind.KEEP, row, week, until, surplus), feeds=feeds)

    def _disposal(self, row: int, week: int, until: int, surplus: float) -> Supply:
        held = self._held(SupplyKind.DISPOSAL, row, week, until, surplus)
        return replace(held, cost=held.cost + (self.disposal_cost or 0.0))
