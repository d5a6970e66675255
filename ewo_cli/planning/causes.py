"""Why each missed sale is missed: every week and factory that could have served it is asked what stood in its way."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ewo_cli.planning.checking.report import Report, Usage, exceeds
from ewo_cli.planning.checking.stock import opening_moves
from ewo_cli.planning.instance import Rate
from ewo_cli.planning.network import Flags, Floats, Ints
from ewo_cli.planning.plan import NO_AGE, Plan
from ewo_cli.planning.worth import Worth, shortest_routes

# A cause in a word or two, and a sentence in the user's names.
Cause = tuple[str, str]

_NOT_WORTH_IT = (
    "not worth its cost",
    "where there is room to make it, making and delivering it costs more than it saves",
)
_UNEXPLAINED = "no single cause", "no one limit rules it out; if a gap remains, a longer search may serve it"

_FREE = 0
# A limit with less than this share left is full: prices stop short of the very last unit.
_FULL_SHARE = 1e-4


def _room(usage: Usage) -> Floats:
    most = (usage.available + usage.overtime) * (1 - _FULL_SHARE)
    return most - usage.used - 1e-9


def missed_rows(report: Report) -> Ints:
    """The orders of which more is missed than a solver's noise."""
    wanted = report.facts.orders.quantity
    return np.flatnonzero(exceeds(wanted, wanted - report.missed))


def causes_of_missed_sales(report: Report, plan: Plan) -> list[Cause]:
    """One for each of `missed_rows`."""
    rows = missed_rows(report)
    if not len(rows):
        return []
    inquiry = _Inquiry(report, plan)
    skus, firsts = np.unique(report.facts.orders.sku[rows], return_index=True)
    return [
        cause for sku, own in zip(skus, np.split(rows, firsts[1:]), strict=True) for cause in inquiry.about(sku, own)
    ]


class _Inquiry:
    def __init__(self, report: Report, plan: Plan) -> None:
        self.facts = facts = report.facts
        self.chain, self.weeks = facts.chain, np.arange(1, facts.weeks + 1)
        ignored = plan.shelf_life == "none"
        self.life = np.full(len(facts.items), np.inf) if ignored else facts.per_item("shelf_life_weeks", np.inf)
        self.lots = opening_moves(facts, self.life)
        self.room = {(usage.limit, usage.site, usage.name): _room(usage) for usage in report.usage}
        self.is_made = np.zeros((len(facts.skus), len(facts.holders), facts.weeks), dtype=bool)
        self.is_made[plan.production.sku, facts.holder[plan.production.factory], plan.production.week - 1] = True
        self.stock = report.stock
        self.rates: dict[str, list[Rate]] = defaultdict(list)
        self.recipes: dict[str, list[str]] = defaultdict(list)
        self.fixed: dict[tuple[str, str], list[int]] = defaultdict(list)
        for rate in self.chain.rates:
            self.rates[rate.sku].append(rate)
        for recipe in self.chain.recipes:
            self.recipes[recipe.sku] += [recipe.ingredient] if recipe.amount else []
        for row in self.chain.fixed_production:
            self.fixed[row.sku, row.factory].append(row.week)
        self.family_hours = {family.family: family.setup_hours for family in self.chain.families}
        self.on_hand: dict[tuple[str, int], Flags] = {}
        self.lead, self.worth = shortest_routes(facts, "lead_weeks"), Worth(report)
        self.full_week = self._weeks_of_full_stores()

    def _has_room(self, site: int) -> Flags:
        return self.room.get(("storage", site, ""), np.ones(len(self.weeks))) > 0

    def _weeks_of_full_stores(self) -> Ints:
        """[retailer, week - 1]: the last week before it in which every store that serves the retailer is full, or 0."""
        room = np.zeros((len(self.facts.sites), len(self.weeks)), dtype=bool)
        for store in np.flatnonzero(self.facts.is_store).tolist():
            room[np.isfinite(self.lead[store])] |= self._has_room(store)
        return np.pad(np.maximum.accumulate(np.where(room, 0, self.weeks), axis=1), ((0, 0), (1, 0)))[:, :-1]

    def _can_get(self, ingredient: str, factory: int) -> Flags:
        """The weeks in which the factory could have had more of it."""
        if (ingredient, factory) not in self.on_hand:
            more = np.zeros(len(self.weeks), dtype=bool)
            for (limit, supplier, name), room in self.room.items():
                if (limit, name) == ("supply", ingredient) and (lead := self.lead[supplier, factory]) < len(more):
                    more[int(lead) :] |= room[: len(more) - int(lead)] > 0
            can_keep = self._has_room(factory)
            for week in range(1, len(more)):
                more[week] |= more[week - 1] & can_keep[week - 1]
            stock = self.stock[self.facts.item[ingredient], self.facts.holder[factory]]
            self.on_hand[ingredient, factory] = more | (np.minimum.accumulate(stock[::-1])[::-1] > 1e-6)
        return self.on_hand[ingredient, factory]

    def _obstacles(self, number: int, rate: Rate, causes: list[Cause]) -> Ints:
        """For each week, what keeps a factory from making more, as an index into `causes`, which this extends."""
        sku, factory, none = self.chain.skus[number], self.facts.site[rate.factory], np.zeros(len(self.weeks))
        at = f"at {rate.factory} in week"
        new_setup = sku.setup_hours + self.family_hours.get(sku.family or "", 0.0) + rate.min_lot / rate.pack_rate
        needed = np.where(self.is_made[number, self.facts.holder[factory]], 0.0, new_setup)
        packing = self.room.get(("pack", factory, sku.packing_family), none)
        found = [
            (np.isin(self.weeks, self.fixed[sku.sku, rate.factory]), "fixed production", f"production is fixed {at}"),
            (packing <= needed, "packing hours", f"{sku.packing_family} has too few hours left {at}"),
        ]
        if sku.mixing_family:
            mixing = self.room.get(("mix", factory, sku.mixing_family), none)
            found.append((mixing <= 0, "mixing hours", f"{sku.mixing_family} has no hours left {at}"))
        found += [
            (~self._can_get(name, factory), "supply", f"no more {name} can be had {at}")
            for name in self.recipes[sku.sku]
        ]
        obstacles = np.full(len(self.weeks), _FREE)
        for blocked, *cause in reversed(found):
            obstacles[blocked] = len(causes)
            causes.append((cause[0], cause[1]))
        return obstacles

    def about(self, number: int, rows: Ints) -> list[Cause]:
        orders, rates = self.facts.orders, self.rates[self.facts.skus[number]]
        if not rates:
            return [self._out_of_reach(number, row, np.inf) for row in rows]
        causes = [("", ""), ("storage", "every store on the way is full in week")]
        obstacles = np.array([self._obstacles(number, rate, causes) for rate in rates])
        factories = np.array([self.facts.site[rate.factory] for rate in rates])
        retailer, due = orders.retailer[rows], orders.week[rows]
        # All of these are [order, factory, week made - 1].
        lead = self.lead[factories][:, retailer].T[:, :, None]
        waits = due[:, None, None] - lead - self.weeks
        fresh = (self.weeks + self.life[number] > (due + orders.freshness[rows])[:, None, None]) & (waits >= 0)
        full_week = self.full_week[retailer, due - 1]
        obstacle = np.where((obstacles == _FREE) & (waits > 0) & (self.weeks <= full_week[:, None, None]), 1, obstacles)
        free = (obstacle == _FREE) & (waits >= 0)
        could, if_it_kept = (free & fresh).any(axis=(1, 2)), free.any(axis=(1, 2))
        is_made = self.is_made[number, self.facts.holder[factories]]
        pays = self.worth.would_pay(number, rows, rates, free & fresh, waits, is_made) if could.any() else could
        # The latest week is the natural one to make it in, best at a factory that makes this SKU at all.
        in_use = is_made.any(axis=1)[:, None]
        rank = np.where(fresh, self.weeks + in_use * len(self.weeks), 0).reshape(len(rows), -1)
        factory, week = np.divmod(rank.argmax(axis=1), len(self.weeks))
        stored, possible = (fresh & (obstacle == 1)).any(axis=(1, 2)), fresh.any(axis=(1, 2))
        answers = []
        for at, row in enumerate(rows.tolist()):
            if not possible[at]:
                answers.append(self._out_of_reach(number, row, float(lead[at].min())))
            elif could[at]:
                answers.append(_UNEXPLAINED if pays[at] else _NOT_WORTH_IT)
            else:
                cause, text = causes[obstacle[at, factory[at], week[at]]]
                text += f" {full_week[at] if cause == 'storage' else week[at] + 1}"
                # Where earlier weeks have hours to spare, what keeps those from helping is the cause.
                if stored[at] and cause != "storage":
                    cause, text = "storage", f"{text}, and {causes[1][1]} {full_week[at]}"
                elif if_it_kept[at] and cause != "storage":
                    cause, text = "shelf life", f"{text}, and goods made earlier would be too old"
                answers.append((cause, text))
        return answers

    def _out_of_reach(self, number: int, row: int, lead: float) -> Cause:
        """No production can serve this order. `lead` is the quickest route from a factory."""
        orders, lots = self.facts.orders, self.lots
        due, retailer = orders.week[row], self.facts.sites[orders.retailer[row]]
        own = np.flatnonzero(lots.item == number)
        own = own[lots.week[own] + self.lead[lots.site[own], orders.retailer[row]] <= due]
        fresh = (lots.made[own] == NO_AGE) | (lots.made[own] + self.life[number] > due + orders.freshness[row])
        if lead < due:
            return "shelf life", f"after {lead:.0f} weeks on the way, even new goods are too old for {retailer}"
        if len(own) and not fresh.any():
            return "shelf life", "the stock is too old by then, and nothing new can arrive in time"
        if lead < np.inf:
            return "lead time", f"nothing made can reach {retailer} before week {lead + 1:.0f}, and stock falls short"
        stock = ", and stock falls short" if len(own) else ""
        return "no route", f"no factory that can make it has lanes to {retailer}{stock}"
