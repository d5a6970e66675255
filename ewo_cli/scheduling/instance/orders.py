"""Each product's demand, as orders in the sequence in which they are filled."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass

from ewo_cli.scheduling.instance.schema import PlantTables


@dataclass(frozen=True)
class DueOrder:
    name: str | None
    quantity: float
    due: float  # infinite if it has none
    late_cost: float


def orders_of(plant: PlantTables) -> dict[str, list[DueOrder]]:
    """`products.demand` is one more order, behind the rows with its due time."""
    rows = defaultdict(list)
    for row in plant.orders:
        rows[row.product].append((row.order, row.quantity, row.due, row.late_cost))
    orders = {}
    for product in plant.products:
        own = rows[product.product]
        if product.demand or not own:
            own.append((None, product.demand, product.due, None))
        filled = (
            DueOrder(name, quantity, math.inf if due is None else due, product.late_cost if cost is None else cost)
            for name, quantity, due, cost in own
        )
        orders[product.product] = sorted(filled, key=lambda order: order.due)
    return orders


def demands(plant: PlantTables) -> dict[str, float]:
    return {name: math.fsum(order.quantity for order in own) for name, own in orders_of(plant).items()}
