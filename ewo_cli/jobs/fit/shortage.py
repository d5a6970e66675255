"""What a unit costs that a plant leaves unmade."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from ewo_cli.planning.instance import Chain


def shortage_costs(chain: Chain) -> dict[str, float]:
    """Gives each SKU's missed sale, or else the dearest of the parents that one unit of it goes into.

    One that nobody would miss gets the least of the others, since the plan has its reasons to make it.
    """
    own = {row.sku: row.missed_sale_cost or 0.0 for row in chain.skus}
    stated, parents = defaultdict[str, float](float), defaultdict(list)
    for sku, cost in set(zip(chain.demand.column("sku"), chain.demand.column("missed_sale_cost"), strict=True)):
        stated[sku] = max(stated[sku], cost or 0.0)
    for row in (row for row in chain.recipes if row.amount):
        parents[row.ingredient].append((row.sku, row.amount))

    @cache
    def cost_of(sku: str) -> float:
        return own[sku] or stated[sku] or max((cost_of(into) / amount for into, amount in parents[sku]), default=0.0)

    least = min(filter(None, map(cost_of, own)), default=1.0)
    return {sku: cost_of(sku) or least for sku in own}
