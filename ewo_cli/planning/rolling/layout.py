"""What carrying out a plan needs to know of a chain, by number."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import numbered
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.recipes import aged_skus, components_held, needs_of
from ewo_cli.planning.instance.schema import STORES
from ewo_cli.planning.solution import NO_AGE


class DeliveryLane(NamedTuple):
    cost: float
    lead: int
    store: int


class Lot(NamedTuple):
    item: int
    site: int
    made: int
    quantity: float


class Layout:
    """Items are the SKUs and then the ingredients. With `ages`, SKUs expire; ingredients always do."""

    def __init__(self, chain: Chain, ages: bool) -> None:
        self.chain, self.ages, self.skus = chain, ages, len(chain.skus)
        self.item, self.site = numbered(chain.item_names), numbered(chain.sites.column("site"))
        self.kinds: list[str] = chain.sites.column("kind")
        lives = chain.shelf_lives
        self.life = [
            lives.get(name, math.inf) if ages or at >= self.skus else math.inf for name, at in self.item.items()
        ]
        # Ages are followed even where a plan ignores them, since the next one may not.
        self.is_aged: list[bool] = aged_skus(chain).tolist() + [name in lives for name in chain.ingredient_names]
        self.space: list[float] = chain.skus.column("space") + [1.0] * len(chain.ingredient_names)
        self.min_age: list[int] = chain.skus.column("min_age_weeks")
        self.may_be_discarded = {self.item.get(r.ingredient) for r in chain.ingredients if r.disposal_cost is not None}
        self.lead: dict[tuple[int, int], int] = {}
        self.delivery_lanes: dict[int, list[DeliveryLane]] = defaultdict(list)  # by retailer, the cheapest first
        self._needs = needs_of(chain)
        self._need_keys = self._needs.rate * chain.weeks + self._needs.week - 1
        self.holds = components_held(chain, self._needs) | np.isin(self.kinds, STORES)  # [sku, site]
        for lane in sorted(chain.lanes, key=lambda lane: (lane.cost, lane.lead_weeks)):
            origin, end = self.site[lane.origin], self.site[lane.destination]
            self.lead[origin, end] = lane.lead_weeks
            if self.kinds[end] == "retailer":
                self.delivery_lanes[end].append(DeliveryLane(lane.cost, lane.lead_weeks, origin))
        lines = numbered(chain.line_names)
        rates = enumerate(zip(chain.rates, chain.rate_lines, strict=True))
        self.rate = {(self.item[row.sku], self.site[row.factory], lines[line]): at for at, (row, line) in rates}
        self.co_products: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for row in chain.co_products:
            self.co_products[self.item[row.sku]].append((self.item[row.ingredient], row.amount))

    def cohort(self, item: int, week: int) -> int:
        return week if self.is_aged[item] else NO_AGE

    def first_alive(self, item: int, week: int) -> float:
        """Gives the earliest week made of what can still be used in that week."""
        return week - self.life[item] + 1

    def needs(self, setup: tuple[int, int, int], week: int) -> Iterator[tuple[int, float, int, int]]:
        """Gives each item that a unit of this SKU, factory and line takes, its amount, and its least and most age."""
        key, needs = self.rate[setup] * self.chain.weeks + week - 1, self._needs
        own = slice(*np.searchsorted(self._need_keys, [key, key + 1]))
        return zip(*(c[own].tolist() for c in (needs.item, needs.amount, needs.min_age, needs.max_age)), strict=True)

    def given_lots(self) -> Iterator[tuple[int, Lot]]:
        """Gives the initial stock, as of week 0, and the receipts at factories and stores, each with its week."""
        lives = self.chain.shelf_lives
        for stock in self.chain.initial_stock:
            item = self.item[stock.item]
            yield (
                0,
                Lot(item, self.site[stock.site], self.cohort(item, stock.made(lives.get(stock.item))), stock.quantity),
            )
        for row in self.chain.receipts:
            item, site = self.item[row.item], self.site[row.site]
            if self.kinds[site] != "retailer" and row.week >= 1:
                stated = row.week - 1 if row.made is None else row.made
                made = stated if item < self.skus else row.ingredient_made(lives.get(row.item))
                yield row.week, Lot(item, site, self.cohort(item, made), row.quantity)
