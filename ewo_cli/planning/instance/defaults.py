"""Cells whose value follows from another column. A chain that has been read holds them as plain numbers."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cache
from itertools import compress
from typing import TypeVar

from ewo_cli.files.schema import Table
from ewo_cli.planning.instance.demand import safety_stock_of
from ewo_cli.planning.instance.recipes import aged_skus
from ewo_cli.planning.instance.schema import STORES, ClosingStock
from ewo_cli.planning.instance.tables import ChainTables

C = TypeVar("C", bound=ChainTables)


@cache
def _weeks(share: str, life: int | None) -> int:
    return math.ceil(Fraction(share.removesuffix("%")) * (life or 0) / 100)


def with_shares_as_weeks(chain: C) -> C:
    """`min_remaining_weeks: 60%` as whole weeks."""
    life = dict(zip(chain.skus.column("sku"), chain.skus.column("shelf_life_weeks"), strict=True))
    tables = {}
    for name in ("skus", "demand"):
        table = getattr(chain, name)
        wishes = table.column("min_remaining_weeks")
        if any(isinstance(wish, str) for wish in set(wishes)):
            rows = zip(table.column("sku"), wishes, strict=True)
            weeks = [_weeks(wish, life[sku]) if isinstance(wish, str) else wish for sku, wish in rows]
            tables[name] = table.replacing(min_remaining_weeks=weeks)
    return chain.model_copy(update=tables)


def with_ages(chain: C) -> C:
    """An undated receipt of an SKU was made the week before, and undated stock of an ingredient lasts for week 1."""
    lives, skus = chain.shelf_lives, set(chain.skus.column("sku"))
    aged = set(compress(chain.skus.column("sku"), aged_skus(chain))) if len(chain.receipts) else set()
    made = [row.week - 1 if row.made is None and row.item in aged else row.made for row in chain.receipts]
    ages = [
        0
        if row.age_weeks is None and row.best_before is None and row.item not in skus and lives.get(row.item) == 1
        else row.age_weeks
        for row in chain.initial_stock
    ]
    tables = {
        "receipts": chain.receipts.replacing(made=made),
        "initial_stock": chain.initial_stock.replacing(age_weeks=ages),
    }
    return chain.model_copy(update=tables)


def with_closing_stock(chain: C) -> C:
    """Each SKU that has no closing stock gets its safety stock of the last week, unless a shortfall has no cost."""
    stores = [at for at, kind in enumerate(chain.sites.column("kind")) if kind in (*STORES, "factory")]
    wanted, stated = safety_stock_of(chain, stores)[..., -1].sum(axis=1), set(chain.closing_stock.column("sku"))
    rows = zip(chain.skus.column("sku"), wanted.tolist(), chain.skus.column("missed_sale_cost"), strict=True)
    added = {sku: quantity for sku, quantity, cost in rows if quantity > 0 and sku not in stated and cost is not None}
    table = Table(ClosingStock, {"sku": list(added), "quantity": list(added.values())})
    return chain.model_copy(update={"closing_stock": chain.closing_stock.followed_by(table)})


def with_write_off_costs(chain: C) -> C:
    rows = zip(chain.skus.column("write_off_cost"), chain.skus.column("missed_sale_cost"), strict=True)
    costs = [missed or 0.0 if stated is None else stated for stated, missed in rows]
    return chain.model_copy(update={"skus": chain.skus.replacing(write_off_cost=costs)})
