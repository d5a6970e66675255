"""Compiles an instance into a network. A new input column is handled here, once, for every method."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.files.schema import Table
from ewo_cli.planning.checking.facts import indexes, numbered
from ewo_cli.planning.instance import STORES, Chain
from ewo_cli.planning.network import (
    NEVER,
    Demands,
    FamilySetups,
    Floats,
    Ints,
    Lanes,
    LimitKind,
    Network,
    SharedLimits,
    Sites,
    Skus,
    Sources,
    Supplies,
)

Uses = list[tuple[int, float]]  # (shared limit, amount per unit)


def compile_network(chain: Chain, ages: bool) -> Network:
    """With `ages`, shelf life is respected."""
    return _Compiler(chain, ages).network()


def _numbers(table: Table[Any], column: str, empty: float | Floats = 0.0) -> Floats:
    values = np.array(table.column(column), dtype=float)
    return np.where(np.isnan(values), empty, values)


def _columns(rows: Sequence[tuple[Any, ...]], types: str) -> list[Any]:
    """Rows as one array a column; `types` has NumPy's letter for each."""
    table = np.array(rows, dtype=float).reshape(len(rows), len(types))
    return [table[:, at].astype(letter) for at, letter in enumerate(types)]


def _matrix(uses: Sequence[Uses], width: int) -> csr_array:
    rows, amounts = _columns([use for each in uses for use in each], "qd")
    starts = np.cumsum([0, *map(len, uses)])
    return csr_array((amounts, rows, starts), shape=(len(uses), width))


class _Compiler:
    def __init__(self, chain: Chain, ages: bool) -> None:
        self.chain, self.ages, self.weeks = chain, ages, chain.weeks
        self.site = numbered(chain.sites.column("site"))
        self.sku = numbered(chain.skus.column("sku"))
        self.ingredient = numbered(chain.ingredients)
        self.kinds: list[str] = chain.sites.column("kind")
        self.stores = [at for wanted in STORES for at, kind in enumerate(self.kinds) if kind == wanted]
        self.factories = [at for at, kind in enumerate(self.kinds) if kind == "factory"]
        self.life = _numbers(chain.skus, "shelf_life_weeks", NEVER).astype(np.int64)
        if not ages:
            self.life[:] = NEVER
        self.limits: list[tuple[float, ...]] = []
        self.limit_names: list[str] = []
        self.rows: dict[tuple[LimitKind, int, str, int], int] = {}
        self.family_setups: dict[tuple[str, int, int], tuple[int, int, float, float]] = {}

    def network(self) -> Network:
        storage_row = self.limit_storage()
        self.limit_hours()
        supplies, supply_uses = self.supplies(storage_row)
        sources, source_uses = self.sources()
        kind, site, week, least, most, overtime, overtime_cost = _columns(self.limits, "qqqdddd")
        width = len(self.limits)
        return Network(
            self.weeks,
            self.ages,
            self.chain.safety_stock_penalty or 0.0,
            list(self.ingredient),
            Sites(list(self.site), self.kinds, np.array(self.stores, dtype=np.int64)),
            self.skus(),
            self.lanes(),
            SharedLimits(kind, site, self.limit_names, week, least, most, overtime, overtime_cost, storage_row),
            FamilySetups(*_columns(list(self.family_setups.values()), "qqdd")[1:]),
            Sources(**sources, uses=_matrix(source_uses, width)),
            self.demands(),
            Supplies(**supplies, uses=_matrix(supply_uses, width)),
        )

    def limit(
        self,
        key: tuple[LimitKind, int, str, int],
        most: float,
        least: float = -math.inf,
        overtime: tuple[float, float] = (0.0, 0.0),
    ) -> int:
        """The row of a shared limit, which is added if it is new."""
        if key not in self.rows:
            kind, site, name, week = key
            self.rows[key] = len(self.limits)
            self.limits.append((kind, site, week, least, most, *overtime))
            self.limit_names.append(name)
        return self.rows[key]

    def weekly(self, table: Table[Any], *key: str) -> Iterator[tuple[dict[str, Any], int]]:
        """The cells that hold in each week, for each key: the general row's, overridden by that week's."""
        groups: dict[tuple[str, ...], dict[int | None, dict[str, Any]]] = defaultdict(dict)
        for row in table:
            cells = {column: value for column, value in row if value is not None}
            groups[tuple(cells[column] for column in key)][row.week] = cells
        for rows in groups.values():
            for week in range(self.weeks):
                if cells := rows.get(None, {}) | rows.get(week + 1, {}):
                    yield cells, week

    def limit_storage(self) -> Ints:
        rows = np.full((len(self.site), self.weeks), -1, dtype=np.int64)
        capacities = self.chain.sites.column("capacity")
        for site in self.stores + self.factories:
            if (capacity := capacities[site]) is not None:
                rows[site] = [self.limit((LimitKind.STORAGE, site, "", week), capacity) for week in range(self.weeks)]
        return rows

    def limit_hours(self) -> None:
        for cells, week in self.weekly(self.chain.hours, "factory", "stage", "family"):
            kind = LimitKind.PACKING if cells["stage"] == "pack" else LimitKind.MIXING
            overtime = cells.get("overtime_hours", 0.0), cells.get("overtime_cost", 0.0)
            self.limit((kind, self.site[cells["factory"]], cells["family"], week), cells["hours"], overtime=overtime)

    def hours(self, kind: LimitKind, factory: int, family: str, week: int) -> tuple[int, float]:
        """The row of these hours, and all that it has."""
        row = self.limit((kind, factory, family, week), 0.0)
        return row, self.limits[row][4] + self.limits[row][5]

    def balance(self, ingredient: str, factory: int, week: int) -> int:
        return self.limit((LimitKind.BALANCE, factory, ingredient, week), 0.0, 0.0)

    def storage_costs(self, items: dict[str, int]) -> Floats:
        costs = np.tile(_numbers(self.chain.sites, "storage_cost"), (len(items), 1))
        for row in self.chain.storage_costs:
            if row.item in items:
                costs[items[row.item], self.site[row.site]] = row.cost
        return costs

    def lots(self, items: dict[str, int]) -> dict[tuple[str, int, int, int], float]:
        """Initial stock and receipts, added up by item, site, week of arrival and week made."""
        lives = dict(zip(self.sku, self.chain.skus.column("shelf_life_weeks"), strict=True))
        found = [
            (row.item, row.site, 1, row.made(lives.get(row.item)), row.quantity) for row in self.chain.initial_stock
        ]
        found += [(row.item, row.site, row.week, row.made or 0, row.quantity) for row in self.chain.receipts]
        lots: dict[tuple[str, int, int, int], float] = defaultdict(float)
        for item, site, week, made, quantity in found:
            is_sku = self.kinds[self.site[site]] != "factory"
            if is_sku == (items is self.sku) and item in items and 1 <= week <= self.weeks and quantity > 0:
                ageing = is_sku and self.life[self.sku[item]] != NEVER
                lots[item, self.site[site], week - 1, made - 1 if ageing else -1] += quantity
        return lots

    def supplies(self, storage_row: Ints) -> tuple[dict[str, Any], list[Uses]]:
        found: list[tuple[tuple[float, ...], Uses]] = []

        def add(name: str, supplier: int, factory: int, week: int, arrives: int, uses: Uses, *rates: float) -> None:
            feeds = self.balance(name, factory, arrives) if arrives < self.weeks else -1
            figures = (self.ingredient[name], supplier, factory, week, arrives, feeds, *rates)
            found.append((figures, [*uses, (feeds, -1.0)] if feeds >= 0 else uses))

        lanes_from = defaultdict(list)
        for lane in self.chain.lanes:
            lanes_from[lane.origin].append(lane)
        for offer, week in self.weekly(self.chain.supply, "ingredient", "supplier"):
            name, supplier = offer["ingredient"], self.site[offer["supplier"]]
            available, minimum = offer.get("available", math.inf), offer.get("minimum", 0.0)
            uses: Uses = []
            if minimum or available < math.inf:
                uses = [(self.limit((LimitKind.SUPPLY, supplier, name, week), available, minimum or -math.inf), 1.0)]
            for lane in lanes_from[offer["supplier"]]:
                if available > 0 and (arrives := week + lane.lead_weeks) < self.weeks:
                    cost = offer.get("price", 0.0) + lane.cost
                    impact = offer.get("impact", 0.0) + lane.km * (self.chain.transport_impact or 0.0)
                    add(name, supplier, self.site[lane.destination], week, arrives, uses, cost, impact)
        for (name, factory, week, _), quantity in self.lots(self.ingredient).items():
            row = self.limit((LimitKind.UNDER_WAY, factory, name, week), quantity, quantity)
            add(name, -1, factory, week, week, [(row, 1.0)], 0.0, 0.0)

        # An ingredient can be kept at a factory from the first week in which it can be there.
        self.first_arrival: dict[tuple[int, int], int] = {}
        for figures, _ in found:
            key = int(figures[0]), int(figures[2])
            self.first_arrival[key] = min(int(figures[4]), self.first_arrival.get(key, self.weeks))
        costs, names = self.storage_costs(self.ingredient), list(self.ingredient)
        for (ingredient, factory), first in self.first_arrival.items():
            for week in range(first, self.weeks):
                uses = [(self.balance(names[ingredient], factory, week), 1.0)]
                if (row := storage_row[factory, week]) >= 0:
                    uses.append((int(row), 1.0))
                add(names[ingredient], -1, factory, week, week + 1, uses, costs[ingredient, factory], 0.0)

        found.sort(key=lambda each: each[0][4])
        fields = ("ingredient", "supplier", "factory", "week", "arrives", "feeds", "cost", "impact")
        columns = _columns([figures for figures, _ in found], "qqqqqqdd")
        return dict(zip(fields, columns, strict=True)), [uses for _, uses in found]

    def sources(self) -> tuple[dict[str, Any], list[Uses]]:
        found = list(self.setups())
        for (name, site, week, made), quantity in self.lots(self.sku).items():
            figures = (self.sku[name], site, week, made, True, True, quantity, quantity, 0, 0, -1, 0, 0, 0, -1)
            found.append((figures, []))
        found.sort(key=lambda each: (each[0][0], each[0][2], each[0][3]))
        fields = "sku site week made is_lot forced least most unit_cost unit_impact packing_row"
        fields += " setup_hours setup_cost setup_impact family_setup"
        columns = _columns([figures for figures, _ in found], "qqqq??ddddqdddq")
        sources = dict(zip(fields.split(), columns, strict=True))
        life = self.life[sources["sku"]]
        sources["last"] = np.where(life == NEVER, NEVER, sources["made"] + life - 1)
        return sources, [uses for _, uses in found]

    def setups(self) -> Iterator[tuple[tuple[Any, ...], Uses]]:
        """Each set-up that could make something, or that is decided already."""
        chain = self.chain
        skus, families = list(chain.skus), {row.family: row for row in chain.families}
        fixed = {(row.sku, row.factory, row.week - 1): row.quantity for row in chain.fixed_production}
        recipes: dict[str, dict[str, float]] = defaultdict(dict)
        for row in chain.recipes:
            if row.amount > 0:
                recipes[row.sku][row.ingredient] = row.amount
        impacts = chain.sites.column("impact")
        for rate in chain.rates:
            number, factory = self.sku[rate.sku], self.site[rate.factory]
            sku, recipe = skus[number], recipes[rate.sku]
            family = families.get(sku.family or "")
            lost_hours = sku.setup_hours + (family.setup_hours if family else 0.0)
            first = max((self.first_arrival.get((self.ingredient[name], factory), NEVER) for name in recipe), default=0)
            for week in range(self.weeks):
                packing, hours = self.hours(LimitKind.PACKING, factory, sku.packing_family, week)
                most, uses = (hours - lost_hours) * rate.pack_rate, [(packing, 1 / rate.pack_rate)]
                if sku.mixing_family and rate.mix_rate:
                    mixing, hours = self.hours(LimitKind.MIXING, factory, sku.mixing_family, week)
                    most = min(most, hours * rate.mix_rate)
                    uses.append((mixing, 1 / rate.mix_rate))
                least, decided = rate.min_lot, fixed.get((rate.sku, rate.factory, week))
                if decided is not None:
                    least = most = decided
                elif week < first or self.life[number] == 0:
                    continue
                if most <= 0 or most < least * (1 - 1e-9):
                    continue
                uses += [(self.balance(name, factory, week), amount) for name, amount in recipe.items()]
                family_setup = -1
                if family:
                    entry = len(self.family_setups), packing, family.setup_hours, family.setup_cost
                    family_setup = self.family_setups.setdefault((family.family, factory, week), entry)[0]
                place = number, factory, week, week, False, decided is not None, min(least, most), most
                setup = packing, sku.setup_hours, sku.setup_cost, sku.setup_impact or 0.0, family_setup
                yield (*place, rate.cost, impacts[factory], *setup), uses

    def skus(self) -> Skus:
        table = self.chain.skus
        disposal, space, weight = (_numbers(table, column) for column in ("disposal_cost", "space", "weight"))
        costs = self.storage_costs(self.sku)
        return Skus(list(self.sku), self.life, disposal, space, weight, costs, self.safety_stock())

    def safety_stock(self) -> Floats:
        table, names = self.chain.safety_stock, list(self.site)
        sku = indexes(table.column("sku"), self.sku)
        store = indexes(table.column("site"), numbered([names[site] for site in self.stores]))
        week, quantity = _numbers(table, "week", math.inf), _numbers(table, "quantity")
        wanted = np.zeros((len(self.sku), len(self.stores), self.weeks))
        general, dated = np.isinf(week), (week >= 1) & (week <= self.weeks)
        wanted[sku[general], store[general]] = quantity[general, None]
        wanted[sku[dated], store[dated], week[dated].astype(np.int64) - 1] = quantity[dated]
        return wanted

    def lanes(self) -> Lanes:
        per_km = self.chain.transport_impact or 0.0
        rows = [
            (self.site[lane.origin], self.site[lane.destination], lane.lead_weeks, lane.cost, lane.km * per_km)
            for lane in self.chain.lanes
            if self.kinds[self.site[lane.origin]] != "supplier" and lane.lead_weeks < self.weeks
        ]
        return Lanes(*_columns(rows, "qqqdd"))

    def demands(self) -> Demands:
        table, skus = self.chain.demand, self.chain.skus
        sku, site = indexes(table.column("sku"), self.sku), indexes(table.column("retailer"), self.site)
        week = np.array(table.column("week"), dtype=np.int64) - 1
        inside = (week >= 0) & (week < self.weeks)
        keys = ((sku * self.weeks + week) * len(self.site) + site)[inside]
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        quantity = np.bincount(group, _numbers(table, "quantity")[inside], len(first))
        sku, site, week = sku[inside][first], site[inside][first], week[inside][first]

        def own_or_skus(column: str) -> Floats:
            values, own = _numbers(skus, column)[sku], _numbers(table, column, math.nan)[inside]
            values[group[~np.isnan(own)]] = own[~np.isnan(own)]
            return values

        freshness = own_or_skus("min_remaining_weeks").astype(np.int64) * (self.life[sku] != NEVER)
        columns = sku, site, week, quantity, own_or_skus("missed_sale_cost"), freshness
        return Demands(*(column[quantity > 0] for column in columns))  # type: ignore[arg-type]
