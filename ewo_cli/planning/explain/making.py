"""How much more of an SKU each line could make in each week, what limits that, and what it would cost."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from ewo_cli.files.wording import figure
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.columns import Flags, Floats, Ints, figures
from ewo_cli.planning.explain.cheapest_ways import rows_of
from ewo_cli.planning.explain.components import Components, Need
from ewo_cli.planning.explain.ingredients import more_of, values_of, worth_unused
from ewo_cli.planning.explain.lots import HoursLeft, Input, Limit, Lot, Lots, Overhead, least_from_then_on, units_in
from ewo_cli.planning.explain.offers import Offers
from ewo_cli.planning.instance.decided import decided_of
from ewo_cli.planning.instance.recipes import ANY_AGE
from ewo_cli.planning.instance.schema import Sku
from ewo_cli.planning.solution import Plan

# A cause in a word or two, and a sentence in the user's names.
Cause = tuple[str, str]
NOT_WORTH_IT, ROOM_LEFT = "not worth its cost", "room left unused"

_CAUSES_OF_STAGES = {"pack": "packing hours", "mix": "mixing hours", "shared": "shared hours"}
_RATE_COLUMNS = ("pack_rate", "mix_rate", "cost", "min_lot", "lot_multiple")
_NOISE = 1e-6  # of a multiple


class Making:
    def __init__(self, report: Report, plan: Plan, components: Components) -> None:
        self.facts = facts = report.facts
        chain, production, self._ages = facts.chain, plan.production, plan.shelf_life != "none"
        self._report, self._components = report, components
        self._usage = {(usage.limit, usage.site, usage.name): usage for usage in report.usage}
        self._numbers = {key: number for number, key in enumerate(self._usage)}
        self._made = np.zeros((len(chain.rates), facts.weeks))
        rate = facts.rate_of(production.sku, production.factory, production.line)
        np.add.at(self._made, (rate, production.week - 1), production.quantity)
        self._is_fixed = np.zeros(self._made.shape, dtype=bool)
        for decided in decided_of(chain):
            self._is_fixed[decided.rates, decided.week - 1] = True
        self._families = {family.family: family for family in chain.families}
        self._lines, self._lives = chain.rate_lines, facts.lives(respected=self._ages)
        self._columns = {name: facts.per_rate(name) for name in ("setup_hours", "setup_cost")}
        self._columns |= {name: figures(chain.rates, name, np.nan) for name in _RATE_COLUMNS}
        self._rates: dict[str, list[int]] = defaultdict(list)
        self._family_is_made: dict[tuple[str | None, str, str], Flags] = defaultdict(
            lambda: np.zeros(facts.weeks, bool)
        )
        self._places = []
        for at, each in enumerate(chain.rates):
            self._places.append(each.factory + (f" on {each.line}" if each.line else ""))
            self._rates[each.sku].append(at)
            family = chain.skus[facts.item[each.sku]].family
            self._family_is_made[family, each.factory, self._lines[at]] |= self._made[at] > 0
        self._co_products = chain.co_products.rows_by(("sku",))
        self._offers = offers = Offers(report, plan)
        self._more_of = cache(lambda item: more_of(report, plan, offers, item))
        self._least_values = cache(lambda: values_of(report, plan, offers)[0])
        self._lots_of_component = cache(self.lots)
        self._least_freight = np.full(len(facts.sites), figures(chain.lanes, "cost").max(initial=0))
        np.minimum.at(self._least_freight, facts.sites_of(chain.lanes, "origin"), figures(chain.lanes, "cost"))
        self._outlets = defaultdict(list)
        for outlet in report.outlets:
            self._outlets[outlet.name].append(outlet)

    def lots(self, number: int, wanted: float) -> Lots | None:
        """None if no factory can make it. `wanted` is all that is missed of it."""
        facts, sku = self.facts, self.facts.chain.skus[number]
        if not len(rows := np.array(self._rates[sku.sku], dtype=np.int64)):
            return None
        factories, made = facts.rate_factory[rows], self._made[rows]
        setup_hours, setup_cost = self._setups(sku, rows)
        # A firm order may have left the line below its least lot, or between two whole ones.
        least, multiple = (
            np.maximum(self._columns["min_lot"][rows, None], made),
            self._columns["lot_multiple"][rows, None],
        )
        whole = np.maximum(np.ceil(least / multiple - _NOISE), np.floor(made / multiple + _NOISE) + 1) * multiple
        least = np.where(np.isnan(whole), least, whole) - made
        limits = [Limit("fixed production", "production is fixed", np.where(self._is_fixed[rows], 0.0, np.inf))]
        hours = [self._hours(*stage, factories, limits) for stage in self._stages(sku, rows, setup_hours)]
        unit_cost = self._columns["cost"][rows, None] + np.zeros(made.shape)
        inputs: list[Input] = []
        for need, amount in self._needs(rows, wanted):
            take = self._take_component if need.sku < len(facts.skus) else self._take_ingredient
            unit_cost += np.multiply(amount, take(need, amount, limits, inputs))
        for row in (facts.chain.co_products[at] for at in self._co_products.get((sku.sku,), ())):
            unit_cost -= row.amount * self._give(row.ingredient, row.amount, wanted, factories, limits)
        leftover = unit_cost + self._least_freight[factories, None] * sku.weight
        leftover = np.maximum(leftover + self._cost_of_leftovers(sku, least - wanted, limits), 0)
        overhead = Overhead(setup_cost, least, multiple, leftover, hours, inputs)
        limits += [
            Limit("component", f"too few hours are left to make {part.name} as well", overhead.fits_beside(part))
            for part in inputs
            if part.overhead.hours
        ]
        fits = overhead.rounded_down(np.min([limit.fits for limit in limits], axis=0))
        places = [self._places[row] for row in rows]
        return Lots(factories, places, made > 0, unit_cost, overhead, fits, limits)

    def _setups(self, sku: Sku, rows: Ints) -> tuple[Floats, Floats]:
        """The hours and the cost of the set-ups that are not made already."""
        hours, cost = (
            (self._made[rows] == 0) * self._columns[name][rows, None] for name in ("setup_hours", "setup_cost")
        )
        if not (family := self._families.get(sku.family or "")):
            return hours, cost
        keys = [(sku.family, self.facts.sites[self.facts.rate_factory[row]], self._lines[row]) for row in rows]
        unpaid = ~np.array([self._family_is_made[key] for key in keys])
        return hours + unpaid * family.setup_hours, cost + unpaid * family.setup_cost

    def _stages(self, sku: Sku, rows: Ints, setup_hours: Floats) -> Iterator[tuple[str, list[str], Floats, Floats]]:
        """Each kind of hours that it takes: their name on each line, the hours for a unit, and those for a set-up."""
        yield "pack", [self._lines[row] for row in rows], 1 / self._columns["pack_rate"][rows, None], setup_hours
        if sku.mixing_family:
            yield "mix", [sku.mixing_family] * len(rows), 1 / self._columns["mix_rate"][rows, None], 0 * setup_hours
        rate, resources, hours = self.facts.shared_uses
        taken: dict[str, Floats] = defaultdict(lambda: np.zeros((len(rows), 1)))
        for line, at in zip(*rows_of(rate, rows), strict=True):
            taken[resources[at]][line] = hours[at]
        yield from (("shared", [name] * len(rows), each, 0 * setup_hours) for name, each in taken.items())

    def _hours(
        self, stage: str, names: list[str], per_unit: Floats, setup_hours: Floats, factories: Ints, limits: list[Limit]
    ) -> HoursLeft:
        left, keys = np.zeros((3, len(factories), self.facts.weeks)), np.full((len(factories), 1), np.nan)
        for at, key in enumerate(zip(factories.tolist(), names, strict=True)):
            if usage := self._usage.get((stage, *key)):
                left[:, at] = usage.room, np.maximum(usage.available - usage.used, 0), usage.cost
                keys[at] = self._numbers[stage, *key]
        hours = HoursLeft(keys * self.facts.weeks + np.arange(self.facts.weeks), per_unit, setup_hours, *left)

        def reason(lot: Lot) -> str:
            return self._longer_pattern(int(factories[lot[0]]), names[lot[0]], lot[1]) if stage == "pack" else ""

        for name in dict.fromkeys(names):
            fits = np.where(np.array(names)[:, None] == name, hours.fits, np.inf)
            limits.append(Limit(_CAUSES_OF_STAGES[stage], f"{name} has too few hours left", fits, reason))
        return hours

    def _longer_pattern(self, factory: int, line: str, week: int) -> str:
        """Names the next pattern that would give the line more hours, if it is free to choose one."""
        if (patterns := self._report.patterns.get((factory, line))) is None or patterns[week] < 0:
            return ""
        shifts = self.facts.chain.shifts
        chosen, available = shifts[patterns[week]], self._usage["pack", factory, line].available[week]
        offered = [row for row in shifts if (row.factory, row.line) == (chosen.factory, line)]
        if available < chosen.hours or not (longer := [row for row in offered if row.hours > chosen.hours]):
            return ""
        if week < chosen.current_weeks:
            return f", on the pattern {chosen.pattern}, which is chosen already"
        cheapest = min(longer, key=lambda row: row.cost)
        more = f"{cheapest.pattern} would cost {figure(cheapest.cost - chosen.cost)} more a week"
        return f", on the pattern {chosen.pattern} ({more})"

    def _needs(self, rows: Ints, wanted: float) -> Iterator[tuple[Need, Floats]]:
        """Each item and range of ages in its recipes, with the amount of it on each line in each week."""
        facts = self.facts
        line, week = np.divmod(np.arange(len(rows) * facts.weeks), facts.weeks)
        needs = facts.needs(rows[line], week + 1, np.ones(len(line)))
        left, line = np.ones(len(needs.item), dtype=bool), np.searchsorted(rows, needs.rate)
        while left.any():
            item, youngest, oldest = (int(each[left.argmax()]) for each in (needs.item, needs.min_age, needs.max_age))
            own = (needs.item == item) & (needs.min_age == youngest) & (needs.max_age == oldest)
            left &= ~own
            amount = np.zeros((len(rows), facts.weeks))
            amount[line[own], needs.week[own] - 1] = needs.amount[own]
            oldest = int(min(oldest, self._lives[item] - 1)) if self._ages else ANY_AGE
            yield Need(item, facts.rate_factory[rows], youngest, oldest, wanted * amount.max()), amount

    def _take_ingredient(self, need: Need, amount: Floats, limits: list[Limit], inputs: list[Input]) -> Floats:
        """Adds its limit and its orders, and gives its price."""
        more, at, name = self._more_of(need.sku), self.facts.holder[need.factories], self.facts.items[need.sku]

        def reason(lot: Lot) -> str:
            return self._offers.used_up_contract(name, lot[1] + 1)

        limits.append(Limit("supply", f"too little {name} can be had", units_in(more.quantity[at], amount), reason))
        if more.order:
            inputs.append(Input(name, amount, more.spare[at], more.order.of_lines(at)))
        return more.price[at]

    def _take_component(self, need: Need, amount: Floats, limits: list[Limit], inputs: list[Input]) -> Floats:
        """Adds its limit and its lots, and gives its price. Parents that want about as much share those lots."""
        source = self._components.source(
            need, self._lots_of_component(need.sku, 2 ** math.ceil(math.log2(need.wanted)))
        )
        text = f"too little {self.facts.skus[need.sku]} can be had"
        limits.append(Limit("component", text, units_in(source.quantity, amount), source.reason, source.is_stock))
        if source.overhead:
            inputs.append(Input(self.facts.skus[need.sku], amount, source.spare, source.overhead))
        return source.price

    def _give(self, name: str, amount: float, wanted: float, factories: Ints, limits: list[Limit]) -> Floats:
        """What a unit of a co-product is worth. One that cannot be disposed of needs room."""
        facts, item = self.facts, self.facts.item[name]
        at, ingredient = facts.holder[factories], item - len(facts.skus)
        worth, sold = worth_unused(self._report, item)[at], np.zeros((len(at), facts.weeks))
        for outlet in self._outlets[name]:
            sold[factories == outlet.site] = outlet.room
        # An outlet that has room for only a part of it says nothing of the rest.
        is_wanted = (sold == 0) | (sold >= amount * wanted)
        worth = np.maximum(worth, np.where(is_wanted, self._least_values()[ingredient, at], -np.inf))
        if (
            np.isinf(facts.per_ingredient("disposal_cost", np.inf)[ingredient])
            and facts.chain.shelf_lives.get(name) != 1
        ):
            room = self._report.storage_room[factories]
            room = room if name in facts.chain.shelf_lives else least_from_then_on(room)
            fits = units_in(room + sold, np.array(amount))
            limits.append(Limit("storage", f"there is too little room for the {name} that it gives", fits))
        return worth

    def _cost_of_leftovers(self, sku: Sku, unwanted: Floats, limits: list[Limit]) -> Floats:
        """For each lot: to keep a unit to the horizon or the end of its life, to write it off, or to sell it."""
        facts, weeks_left = self.facts, np.arange(self.facts.weeks, 0, -1, dtype=np.float64)
        holds, life = facts.holds[facts.item[sku.sku]], self._lives[facts.item[sku.sku]]
        storage = float(min(facts.storage_costs[facts.item[sku.sku], holds[facts.holders]], default=0.0))
        cost = storage * np.minimum(weeks_left, life - 1) + (weeks_left >= life) * sku.disposal_cost
        sellable = np.zeros(facts.weeks)
        if self._ages:
            cost = np.minimum(cost, sku.disposal_cost + (sku.write_off_cost or 0.0))
        for outlet in self._outlets[sku.sku]:
            room, price = (
                np.pad(each, (0, sku.min_age_weeks))[sku.min_age_weeks :] for each in (outlet.room, outlet.cost)
            )
            cost = np.where(
                (room > 0) & (room >= unwanted), np.minimum(cost, storage * sku.min_age_weeks - price), cost
            )
            sellable += room
        if not self._ages:  # nothing is disposed of
            stranded = (unwanted - sellable) * sku.space > least_from_then_on(
                self._report.storage_room[holds].sum(axis=0)
            )
            text = "the stores cannot keep the rest of a minimum lot made"
            limits.append(Limit("storage", text, np.where(stranded, 0.0, np.inf)))
        return cost
