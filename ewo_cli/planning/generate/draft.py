"""A generated chain while the switches add to it: its tables by column, and where its sites lie."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from ewo_cli.files.columns import tables_of
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.instance import Chain

Cells = dict[str, Any]
KM_PER_LEAD_WEEK = 1100


@dataclass(frozen=True)
class Draft:
    tables: dict[str, dict[str, list[Any]]]
    places: dict[str, Floats]
    weeks: int

    def rows(self, table: str) -> list[Cells]:
        columns = self.tables.get(table, {})
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def put(self, table: str, rows: list[Cells]) -> None:
        self.tables.pop(table, None)
        self.add(table, rows)

    def add(self, table: str, rows: list[Cells]) -> None:
        """A cell that a row lacks has its column's default."""
        if not rows:
            return
        columns, fields = self.tables.setdefault(table, {}), tables_of(Chain)[table].model_fields
        before = len(next(iter(columns.values()), ()))
        for name in dict.fromkeys([*columns, *(name for row in rows for name in row)]):
            default = fields[name].default
            columns[name] = columns.get(name, [default] * before) + [row.get(name, default) for row in rows]

    def of_kind(self, *kinds: str) -> list[str]:
        return [row["site"] for row in self.rows("sites") if row["kind"] in kinds]

    def km(self, one: str, other: str) -> float:
        return round(float(np.hypot(*(self.places[one] - self.places[other]))), 1)

    def weekly_demand(self, weeks: int | None = None) -> dict[str, float]:
        """Each SKU's mean over so many first weeks, or over all."""
        demand, weeks = self.tables["demand"], min(weeks or self.weeks, self.weeks)
        weekly: dict[str, float] = defaultdict(float)
        for sku, week, quantity in zip(demand["sku"], demand["week"], demand["quantity"], strict=True):
            weekly[sku] += (week <= weeks) * quantity / weeks
        return weekly

    def recipes(self) -> dict[str, dict[str, float]]:
        """The rows that hold anywhere and at any time."""
        recipes: dict[str, dict[str, float]] = defaultdict(dict)
        for row in self.rows("recipes"):
            if not any(map(row.get, ("factory", "line", "week"))):
                recipes[row["sku"]][row["ingredient"]] = row["amount"]
        return dict(recipes)

    def weekly_need(self, weeks: int | None = None) -> dict[str, float]:
        """Of each item: its demand, and what goes into others."""
        need, recipes = self.weekly_demand(weeks), self.recipes()
        for sku in reversed(list(TopologicalSorter(recipes).static_order())):
            for item, amount in recipes.get(sku, {}).items():
                need[item] += amount * need[sku]
        return need

    def stock_up(self, items: Iterable[str], weeks: int) -> None:
        """Gives the factories that use these items enough for the first weeks and the fixed production, and room."""
        need, recipes, wanted = self.weekly_need(weeks), self.recipes(), set(items)
        makers: dict[str, dict[str, float]] = defaultdict(dict)
        for rate in self.rows("rates"):
            makers[rate["sku"]][rate["factory"]] = 0.0
        for row in self.rows("fixed_production"):
            makers[row["sku"]][row["factory"]] += 1.1 * row["quantity"] + 0.01
        stock: dict[tuple[str, str], float] = defaultdict(float)
        for sku, recipe in recipes.items():
            for item in (item for item in recipe if item in wanted):
                for factory, fixed in makers[sku].items():
                    stock[item, factory] += recipe[item] * (fixed + weeks * need[sku] / len(makers[sku]))
        self.add_stock(stock)

    def add_stock(self, stock: dict[tuple[str, str], float]) -> None:
        """By item and factory. The factory gets the room for it."""
        rows = [{"item": item, "site": site, "quantity": round(each + 1e-4, 4)} for (item, site), each in stock.items()]
        self.add("initial_stock", rows)
        sites, space = self.tables["sites"], {row["sku"]: row.get("space", 1.0) for row in self.rows("skus")}
        for (item, site), quantity in stock.items():
            at = sites["site"].index(site)
            sites["capacity"][at] = round(sites["capacity"][at] + quantity * space.get(item, 1.0), 4)
