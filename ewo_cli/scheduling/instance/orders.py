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
    release: float = 0.0


def filling_rank(priority: float | None, due: float | None) -> list[float]:
    """Gives the key by which a product's orders are sorted."""
    return [math.inf if figure is None else figure for figure in (priority, due)]


def orders_of(plant: PlantTables) -> dict[str, list[DueOrder]]:
    """`products.demand` is one more order, behind the rows with its due time."""
    rows = defaultdict(list)
    for row in plant.orders:
        rows[row.product].append((row.order, row.quantity, row.due, row.late_cost, row.release, row.priority))
    orders = {}
    for product in plant.products:
        own = rows[product.product]
        if product.demand or not own:
            own.append((None, product.demand, product.due, None, None, None))
        own.sort(key=lambda row: filling_rank(row[-1], row[2]))
        orders[product.product] = [
            DueOrder(
                name,
                quantity,
                math.inf if due is None else due,
                product.late_cost if cost is None else cost,
                release or 0.0,
            )
            for name, quantity, due, cost, release, _ in own
        ]
    return orders


def demands(plant: PlantTables) -> dict[str, float]:
    return {name: math.fsum(order.quantity for order in own) for name, own in orders_of(plant).items()}
