"""What can be done with ingredients: offers, lots under way, keeping them at a factory, and disposal."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.network.arrays import NEVER, LimitKind, Supplies, SupplyKind
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns


@dataclass(frozen=True)
class _Supply:
    """A row of `Supplies`."""

    kind: SupplyKind
    week: int
    arrives: int
    uses: list[tuple[int, float]] = field(default_factory=list)  # (shared limit, amount per unit)
    cost: float = 0.0
    impact: float = 0.0
    supplier: int = -1
    feeds: int = -1
    last: int = NEVER  # of a purchase or lot: the last week of its life
    surplus: float = 0.0  # of a purchase or lot: how much a best plan may take without needing it


def compile_supplies(names: Names, limits: LimitRows) -> Supplies:
    """`uses` is as wide as the limits so far."""
    disposal_costs = {row.ingredient: row.disposal_cost for row in names.chain.ingredients}
    storage_costs, ingredients = names.storage_costs(names.ingredient), list(names.ingredient)
    arrivals: dict[tuple[int, int], list[_Supply]] = defaultdict(list)
    for ingredient, factory, supply in (*_purchases(names, limits, disposal_costs), *_lots(names, limits)):
        arrivals[ingredient, factory].append(supply)
    found = []
    for (ingredient, factory), arriving in arrivals.items():
        name = ingredients[ingredient]
        site, costs = names.chain.sites[factory], (storage_costs[ingredient, factory], disposal_costs.get(name))
        room = site.capacity if site.capacity is not None and site.overflow_cost is None else math.inf
        store = _Store(limits, name, factory, names.weeks, room, *costs)
        found += [(ingredient, factory, supply) for supply in store.supplies(arriving)]

    uses = [[*each.uses, (each.feeds, -1.0)] if each.feeds >= 0 else each.uses for _, _, each in found]
    rows, amounts = as_columns([use for own in uses for use in own], "qd")
    matrix = csr_array((amounts, rows, np.cumsum([0, *map(len, uses)])), (len(found), len(limits)))
    columns = [
        (
            s.kind,
            ingredient,
            s.supplier,
            factory,
            s.week,
            s.arrives,
            s.feeds,
            s.surplus,
            s.cost,
            s.impact,
        )
        for ingredient, factory, s in found
    ]
    return Supplies(*as_columns(columns, "qqqqqqqddd"), uses=matrix)  # type: ignore[misc]


def _purchases(
    names: Names, limits: LimitRows, disposal_costs: dict[str, float | None]
) -> Iterator[tuple[int, int, _Supply]]:
    chain, lanes_from = names.chain, defaultdict(list)
    for lane in chain.lanes:
        lanes_from[lane.origin].append(lane)
    for offer, week in names.weekly(chain.supply, "ingredient", "supplier"):
        name, supplier = offer["ingredient"], names.site[offer["supplier"]]
        available, minimum = offer.get("available", math.inf), offer.get("minimum", 0.0)
        life, resale = int(names.ingredient_life[names.ingredient[name]]), -(disposal_costs.get(name) or 0.0)
        uses = []
        if minimum or available < math.inf:
            uses = [(limits.row((LimitKind.SUPPLY, supplier, name, week), available, minimum or None), 1.0)]
        for lane in lanes_from[offer["supplier"]]:
            arrives = min(week + lane.lead_weeks, names.weeks)
            if available > 0 and (arrives < names.weeks or minimum):
                cost = offer.get("price", 0.0) + lane.cost
                impact = offer.get("impact", 0.0) + lane.km * (chain.transport_impact or 0.0)
                purchase = _Supply(SupplyKind.PURCHASE, week, arrives, uses, cost, impact, supplier)
                surplus = available if resale > cost and arrives < names.weeks else minimum
                purchase = replace(purchase, last=min(NEVER, arrives + life - 1), surplus=surplus)
                yield names.ingredient[name], names.site[lane.destination], purchase


def _lots(names: Names, limits: LimitRows) -> Iterator[tuple[int, int, _Supply]]:
    ingredients = list(names.ingredient)
    for (ingredient, factory, week, last), quantity in names.ingredient_lots().items():
        row = limits.new_row((LimitKind.UNDER_WAY, factory, ingredients[ingredient], week), quantity, quantity)
        yield ingredient, factory, _Supply(SupplyKind.STOCK, week, week, [(row, 1.0)], last=last, surplus=quantity)


@dataclass(frozen=True)
class _Store:
    """One ingredient at one factory."""

    limits: LimitRows
    name: str
    factory: int
    weeks: int
    room: float  # inf unless its capacity is hard
    storage_cost: float
    disposal_cost: float | None

    def supplies(self, arriving: list[_Supply]) -> Iterator[_Supply]:
        """What arrives after the horizon is paid for, and feeds nothing."""
        if in_time := [each for each in arriving if each.arrives < self.weeks]:
            expires = any(each.last < self.weeks for each in in_time)
            yield from self._by_cohort(in_time) if expires else self._week_by_week(in_time)
        yield from (each for each in arriving if each.arrives == self.weeks)

    def _week_by_week(self, arriving: list[_Supply]) -> Iterator[_Supply]:
        """Nothing expires within the horizon, so one balance a week is enough."""
        yield from (replace(each, feeds=self._balance(each.arrives)) for each in arriving)
        arrived = np.bincount([each.arrives for each in arriving], [each.surplus for each in arriving], self.weeks)
        for week in range(min(each.arrives for each in arriving), self.weeks):
            if self.disposal_cost is not None and arrived[week]:  # waiting would only add storage
                yield self._disposal(self._balance(week), week, week, arrived[week])
            yield self._keep(self._balance(week), week, week + 1, arrived.sum())

    def _by_cohort(self, arriving: list[_Supply]) -> Iterator[_Supply]:
        """What arrives together is drawn on in any week of its life."""
        cohorts: dict[tuple[int, int], list[_Supply]] = defaultdict(list)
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
            row, surplus = rows[week, last], sum(each.surplus for each in members)
            yield from (replace(each, feeds=row) for each in members)
            if row != self._balance(week):
                yield from (self._keep(row, week, until, surplus) for until in range(week, last + 1))
            if surplus and self.disposal_cost is not None:
                yield self._disposal(row, week, week, surplus)
            elif surplus and last < self.weeks:
                yield self._disposal(row, week, max(week, last), surplus)

    def _balance(self, week: int) -> int:
        return self.limits.row((LimitKind.BALANCE, self.factory, self.name, week))

    def _held(self, kind: SupplyKind, row: int, week: int, until: int, surplus: float) -> _Supply:
        places = [(int(each), 1.0) for each in self.limits.storage_row[self.factory, week:until] if each >= 0]
        surplus = min(surplus, self.room) if places else surplus
        return _Supply(kind, week, until, [(row, 1.0), *places], self.storage_cost * (until - week), surplus=surplus)

    def _keep(self, row: int, week: int, until: int, surplus: float) -> _Supply:
        feeds = self._balance(until) if until < self.weeks else -1
        return replace(self._held(SupplyKind.KEEP, row, week, until, surplus), feeds=feeds)

    def _disposal(self, row: int, week: int, until: int, surplus: float) -> _Supply:
        held = self._held(SupplyKind.DISPOSAL, row, week, until, surplus)
        return replace(held, cost=held.cost + (self.disposal_cost or 0.0))
