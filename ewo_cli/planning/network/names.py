"""A chain with its names numbered, and the readings of its tables that several parts of a network need."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ewo_cli.files.schema import Table
from ewo_cli.planning.columns import figures, numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.recipes import aged_skus, components_held, needs_of
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.network.arrays import NEVER, Floats


def as_columns(rows: Sequence[tuple[Any, ...]], types: str) -> list[Any]:
    """Rows as one array a column; `types` has NumPy's letter for each."""
    table = np.array(rows, dtype=float).reshape(len(rows), len(types))
    return [table[:, at].astype(letter) for at, letter in enumerate(types)]


class Names:
    def __init__(self, chain: Chain, ages: bool) -> None:
        self.chain, self.weeks = chain, chain.weeks
        self.site = numbered(chain.sites.column("site"))
        self.sku = numbered(chain.skus.column("sku"))
        self.ingredient = numbered(chain.ingredient_names)
        self.kinds: list[str] = chain.sites.column("kind")
        self.ages, self.is_aged, self.needs = ages, aged_skus(chain, ages), needs_of(chain)
        self.holds = components_held(chain, self.needs)  # [sku, site]
        self.factories = [at for at, kind in enumerate(self.kinds) if kind == "factory"]
        self.stores = [at for wanted in STORES for at, kind in enumerate(self.kinds) if kind == wanted]
        self.holds[:, self.stores] = True
        self.stores += [at for at in self.factories if self.holds[:, at].any()]
        self.life = figures(chain.skus, "shelf_life_weeks", NEVER).astype(np.int64)
        if not ages:
            self.life[:] = NEVER
        lives = chain.shelf_lives
        self.ingredient_life = np.array([lives.get(name, NEVER) for name in self.ingredient], dtype=np.int64)
        self.line = numbered(chain.line_names)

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

    def storage_costs(self, items: dict[str, int]) -> Floats:
        costs = np.tile(figures(self.chain.sites, "storage_cost"), (len(items), 1))
        for row in self.chain.storage_costs:
            if row.item in items:
                costs[items[row.item], self.site[row.site]] = row.cost
        return costs

    def sku_lots(self) -> dict[tuple[int, int, int, int], float]:
        """By SKU, store, week of arrival and week made. A retailer's receipts are taken off its demand instead."""
        lots: dict[tuple[int, int, int, int], float] = defaultdict(float)
        for item, site, week, made, quantity in self._lots(self.sku, (*STORES, "factory")):
            lots[item, site, week, made if self.is_aged[item] else -1] += quantity
        return lots

    def ingredient_lots(self) -> dict[tuple[int, int, int, int], float]:
        """By ingredient, factory, week of arrival and last week of life."""
        lots: dict[tuple[int, int, int, int], float] = defaultdict(float)
        for item, site, week, made, quantity in self._lots(self.ingredient, ("factory",)):
            last = made + self.ingredient_life[item] - 1
            lots[item, site, week, int(last) if self.ingredient_life[item] != NEVER else NEVER] += quantity
        return lots

    def first_arrivals(self) -> Iterator[tuple[int, int, int]]:
        """An ingredient, a factory, and a week in which it can get more of that: by purchase, or as a co-product."""
        first: dict[tuple[str, str], int] = {}
        lanes = defaultdict(list)
        for lane in self.chain.lanes:
            lanes[lane.origin].append(lane)
        for offer, week in self.weekly(self.chain.supply, "ingredient", "supplier"):
            if offer.get("available") != 0:
                first.setdefault((offer["ingredient"], offer["supplier"]), week)
        for (name, supplier), week in first.items():
            for lane in lanes[supplier]:
                if week + lane.lead_weeks < self.weeks:
                    yield self.ingredient[name], self.site[lane.destination], week + lane.lead_weeks
        for name in set(self.chain.co_products.column("ingredient")):
            yield from ((self.ingredient[name], factory, 0) for factory in self.factories)

    def _lots(self, items: dict[str, int], kinds: Sequence[str]) -> Iterator[tuple[int, int, int, int, float]]:
        """Initial stock and receipts: the item, site, week of arrival, week made, and quantity."""
        lives = self.chain.shelf_lives
        found: list[tuple[str, str, int, int, float]] = [
            (row.item, row.site, 1, row.made(lives.get(row.item)), row.quantity) for row in self.chain.initial_stock
        ]
        found += [
            (
                row.item,
                row.site,
                row.week,
                (row.week - 1 if row.made is None else row.made)
                if row.item in self.sku
                else row.ingredient_made(lives.get(row.item)),
                row.quantity,
            )
            for row in self.chain.receipts
        ]
        for item, site, week, made, quantity in found:
            if item in items and self.kinds[self.site[site]] in kinds and 1 <= week <= self.weeks and quantity > 0:
                yield items[item], self.site[site], week - 1, made - 1, quantity
