"""Where an extra lot would get a component: from stock that nothing needs, or from an extra lot of that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ewo_cli.planning.check.facts import Moves
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, FULL_SHARE, Report
from ewo_cli.planning.columns import Flags, Floats, Ints, joined, keeping
from ewo_cli.planning.explain.lots import MOST_OF_IT, Lot, Lots, Overhead, least_from_then_on, units_in
from ewo_cli.planning.explain.movements import Movements
from ewo_cli.planning.explain.routes import Reaches
from ewo_cli.planning.solution import NO_AGE, Plan

_MOST_AGES = 53  # of those that a recipe allows, the youngest are tried


@dataclass(frozen=True)
class Need:
    """What the lots of a parent need of a component."""

    sku: int
    factories: Ints  # for each of the parent's lines
    min_age: int
    max_age: int  # within its life
    wanted: float


@dataclass(frozen=True)
class Source:
    """Each array is [the parent's line, week - 1]."""

    quantity: Floats
    price: Floats
    spare: Floats  # the part that need not be made
    overhead: Overhead | None  # of the rest
    reason: Callable[[Lot], str]  # why there is no more
    is_stock: Flags | bool = True  # where no more of it can be made


class Components:
    def __init__(self, report: Report, plan: Plan, reaches: Reaches, movements: Movements) -> None:
        self._report, self._facts, self._plan = report, report.facts, plan
        self._reaches, self._movements = reaches, movements
        self._spare: dict[int, tuple[Ints, Ints, Floats, Floats, float]] = {}

    def source(self, need: Need, lots: Lots | None) -> Source:
        """`lots` are the component's own, if it can be made."""
        spare, spare_price = self._spare_stock(need)
        # Stock that the horizon's end wants can be had at the cost of that shortfall, where nothing else can.
        closing, shortfall_cost = (each[need.sku] for each in self._facts.closing_stock)
        is_wanted = closing > 0 and self._surplus(need.sku, closing) < min(spare.max(), MOST_OF_IT * need.wanted)
        spare_price = spare_price + is_wanted * shortfall_cost
        if lots is None:
            return Source(spare, spare_price, spare, None, lambda lot: ", since no factory can make it")
        new = self._new(need, lots)
        if is_wanted:
            spare = spare * (new.quantity < np.minimum(spare, MOST_OF_IT * need.wanted))
        is_stock = (spare >= MOST_OF_IT * need.wanted) | ((spare > 0) & (new.quantity == 0))
        quantity, price = np.where(is_stock, spare, spare + new.quantity), np.where(is_stock, spare_price, new.price)
        return Source(
            quantity, price, np.where(is_stock, np.inf, spare + new.spare), new.overhead, new.reason, new.quantity == 0
        )

    def _surplus(self, sku: int, closing: float) -> float:
        """What is sold off, disposed of, or left beyond the closing stock."""
        waste, sales = self._plan.waste, self._plan.sales
        let_go = waste.quantity[waste.sku == sku].sum() + sales.quantity[sales.item == sku].sum()
        return float(max(self._report.stock[sku, :, -1].sum() - closing, 0) + let_go)

    def _new(self, need: Need, lots: Lots) -> Source:
        """The cheapest of the lots that would give most of what is wanted, or else the largest."""
        facts, weeks, lines = self._facts, np.arange(self._facts.weeks), np.arange(len(lots.factories))
        ages = np.arange(need.min_age, max(need.min_age, min(need.max_age, need.min_age + _MOST_AGES)) + 1)
        # [the parent's line, week - 1, age, the component's line]
        way, store, arrives, leaves = self._ways(need, lots.factories, ages)
        way, store, arrives, leaves = way[:, None], store[:, None], arrives[:, None], leaves[:, None]
        used = weeks[:, None, None]
        made = np.maximum(used - ages[:, None], 0)
        can = np.isfinite(way) & (used >= ages[:, None]) & (ages[:, None] <= need.max_age)
        room = self._room[store, np.minimum(made + arrives, facts.weeks), np.maximum(used - leaves, 0)]
        storable = units_in(room, facts.per_item("space", 1.0)[need.sku])
        fits = np.where(can, lots.fits[lines, made], 0.0)
        fits = np.minimum(fits, storable)
        size = np.where(lots.fits > 0, np.minimum(lots.fits, need.wanted), need.wanted)
        price = lots.unit_cost[lines, made] + way
        is_enough = fits >= np.minimum(fits.max(axis=(2, 3), keepdims=True), MOST_OF_IT * need.wanted)
        rank = np.where(can & is_enough, price + (lots.overhead.of(size) / size)[lines, made], np.inf)
        age, line = np.divmod(rank.reshape(*rank.shape[:2], -1).argmin(axis=2), len(lines))
        at = np.arange(len(need.factories))[:, None], weeks, age, line
        exists, fits, storable, week = can[at], fits[at], storable[at], np.maximum(weeks - ages[age], 0)
        store = store[at[0], 0, age, line]

        def reason(lot: Lot) -> str:
            if not exists[lot]:
                return ", since none that is made could be there by then at an age that the recipe allows"
            if storable[lot] < lots.fits[own := (int(line[lot]), int(week[lot]))]:
                return f", since {facts.sites[facts.holders[store[lot]]]} has too little room to keep it"
            limit, factory = lots.short_limits(own, need.wanted)[0], facts.sites[lots.factories[own[0]]]
            return f", since {limit.text} at {factory} in week {facts.week_name(own[1] + 1)}{limit.reason(own)}"

        # What cannot be made has no price, so that it is named as the cause.
        price, unpriced = np.where(exists, price[at], 0.0), np.where(exists, 0.0, np.inf)
        return Source(fits, price, unpriced, lots.overhead.taken((line, week), size), reason)

    def _ways(self, need: Need, makers: Ints, ages: Ints) -> tuple[Floats, Ints, Ints, Ints]:
        """[the parent's line, age, the component's line]: the cost, where it waits, and the weeks to and from there."""
        facts, reach = self._facts, self._reaches[need.sku]
        stores = facts.holder[reach.network.sites.stores]
        (before, after), (there, onward) = (
            (each[facts.holder[makers]][:, facts.holders[stores]], each[stores][:, need.factories].T[:, None, None])
            for each in (reach.lead, reach.freight)
        )
        waits = ages[:, None, None] - before - after
        is_in_time, waits = waits >= 0, np.maximum(waits, 0)
        cost = np.where(is_in_time, there + onward, 0) * facts.per_item("weight")[need.sku]
        cost = np.where(is_in_time, cost + waits * (facts.storage_costs[need.sku] + self._overflow)[stores], np.inf)
        avoided = (1 + cost[is_in_time].max(initial=0)) * (waits > 0) * self._share_full[stores]
        best = (cost + avoided).argmin(axis=3, keepdims=True)

        def chosen(values: Floats) -> Floats:
            return np.take_along_axis(np.broadcast_to(values, cost.shape), best, axis=3)[..., 0]

        arrives, leaves = (np.minimum(chosen(each), facts.weeks).astype(np.int64) for each in (before, after))
        return chosen(cost), stores[best[..., 0]], arrives, leaves

    @cached_property
    def _room(self) -> Floats:
        """[holder, week - 1 of arrival, week - 1 of departure]: the least room in between."""
        weeks, room = np.arange(self._facts.weeks + 1), self._report.storage_room[self._facts.holders]
        room = np.pad(room, ((0, 0), (1, 0)))[:, None]
        return np.minimum.accumulate(np.where(weeks > weeks[:, None], room, np.inf), axis=2)

    @cached_property
    def _share_full(self) -> Floats:
        return (self._report.storage_room[self._facts.holders] == 0).mean(axis=1)

    @cached_property
    def _overflow(self) -> Floats:
        """For each holder: what one more unit of space costs in the mean week."""
        costs = np.zeros(len(self._facts.holders))
        for usage in self._report.usage:
            if usage.limit == "storage":
                costs[self._facts.holder[usage.site]] = (
                    usage.cost * (usage.used >= FULL_SHARE * usage.available)
                ).mean()
        return costs

    def _spare_stock(self, need: Need) -> tuple[Floats, Floats]:
        """How much of the right age could be sent in time, and the most that a unit of it would cost."""
        facts, reach, weeks = self._facts, self._reaches[need.sku], np.arange(self._facts.weeks)
        if need.sku not in self._spare:
            self._spare[need.sku] = self._cohorts_to_spare(need.sku)
        holder, made, spare, most, price = self._spare[need.sku]
        # [cohort, the parent's line, week - 1]
        leaves, age = weeks - reach.lead[holder][:, need.factories, None], weeks + 1 - made[:, None, None]
        can = (leaves >= 0) & ((made == NO_AGE)[:, None, None] | ((age >= need.min_age) & (age <= need.max_age)))
        there = can * spare[np.arange(len(holder))[:, None, None], np.maximum(leaves, 0).astype(np.int64)]
        freight = np.where(there > 0, reach.freight[holder][:, need.factories, None], 0).max(axis=0, initial=0)
        return np.minimum(there.sum(axis=0), most), price + freight * facts.per_item("weight")[need.sku]

    def _cohorts_to_spare(self, sku: int) -> tuple[Ints, Ints, Floats, Floats, float]:
        """Goods that are sold off, disposed of or never used.

        It gives each cohort's holder, its week made and its quantity by week; the most that safety stock leaves of
        all cohorts, by week; and the best price that they fetch.
        """
        facts, report, waste, sales = self._facts, self._report, self._plan.waste, self._plan.sales
        sold = keeping(sales, (sales.item == sku) & facts.holds[sku, sales.site])
        let_go = joined([Moves(*vars(each).values()) for each in (keeping(waste, waste.sku == sku), sold)])
        moves = joined([self._movements.of(sku), let_go])
        (holder, made), cohort = np.unique([facts.holder[moves.site], moves.made], axis=1, return_inverse=True)
        stock, freed = np.zeros((len(holder), facts.weeks)), np.zeros(report.stock.shape[1:])
        np.add.at(stock, (cohort, moves.week - 1), moves.quantity)
        np.add.at(freed, (facts.holder[let_go.site], let_go.week - 1), let_go.quantity)
        spare = least_from_then_on(stock.cumsum(axis=1))
        free = np.maximum(report.stock[sku] - facts.safety_stock[sku], 0) + freed.cumsum(axis=1)
        most = least_from_then_on(free).sum(axis=0)
        prices = [each.cost[each.used > 0].max(initial=0) for each in report.outlets if each.name == facts.skus[sku]]
        at = np.flatnonzero(spare[:, -1] > ABSOLUTE_TOLERANCE * facts.unit)
        return holder[at], made[at], np.maximum(spare[at], 0), most, max(prices, default=0.0)
