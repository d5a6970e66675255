"""What can be done with ingredients: offers, lots under way, and keeping them at a factory."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.network.arrays import LimitKind, Supplies
from ewo_cli.planning.network.limits import LimitRows
from ewo_cli.planning.network.names import Names, as_columns

_Uses = list[tuple[int, float]]  # (shared limit, amount per unit)


def compile_supplies(names: Names, limits: LimitRows) -> Supplies:
    """`uses` is as wide as the limits so far."""
    chain, weeks = names.chain, names.weeks
    found: list[tuple[tuple[float, ...], _Uses]] = []

    def balance(name: str, factory: int, week: int) -> int:
        return limits.row((LimitKind.BALANCE, factory, name, week))

    def add(name: str, supplier: int, factory: int, week: int, arrives: int, uses: _Uses, *rates: float) -> None:
        feeds = balance(name, factory, arrives) if arrives < weeks else -1
        figures = (names.ingredient[name], supplier, factory, week, arrives, feeds, *rates)
        found.append((figures, [*uses, (feeds, -1.0)] if feeds >= 0 else uses))

    lanes_from = defaultdict(list)
    for lane in chain.lanes:
        lanes_from[lane.origin].append(lane)
    for offer, week in names.weekly(chain.supply, "ingredient", "supplier"):
        name, supplier = offer["ingredient"], names.site[offer["supplier"]]
        available, minimum = offer.get("available", math.inf), offer.get("minimum", 0.0)
        uses: _Uses = []
        if minimum or available < math.inf:
            uses = [(limits.row((LimitKind.SUPPLY, supplier, name, week), available, minimum or None), 1.0)]
        for lane in lanes_from[offer["supplier"]]:
            if available > 0 and (arrives := week + lane.lead_weeks) < weeks:
                cost = offer.get("price", 0.0) + lane.cost
                impact = offer.get("impact", 0.0) + lane.km * (chain.transport_impact or 0.0)
                add(name, supplier, names.site[lane.destination], week, arrives, uses, cost, impact)
    for (name, factory, week, _), quantity in names.lots(names.ingredient).items():
        row = limits.row((LimitKind.UNDER_WAY, factory, name, week), quantity, quantity)
        add(name, -1, factory, week, week, [(row, 1.0)], 0.0, 0.0)

    # An ingredient can be kept at a factory from the first week in which it can be there.
    first_arrival: dict[tuple[int, int], int] = {}
    for figures, _ in found:
        key = int(figures[0]), int(figures[2])
        first_arrival[key] = min(int(figures[4]), first_arrival.get(key, weeks))
    costs, ingredients = names.storage_costs(names.ingredient), list(names.ingredient)
    for (ingredient, factory), first in first_arrival.items():
        for week in range(first, weeks):
            uses = [(balance(ingredients[ingredient], factory, week), 1.0)]
            if (row := limits.storage_row[factory, week]) >= 0:
                uses.append((int(row), 1.0))
            add(ingredients[ingredient], -1, factory, week, week + 1, uses, costs[ingredient, factory], 0.0)

    found.sort(key=lambda each: each[0][4])
    rows, amounts = as_columns([use for _, uses in found for use in uses], "qd")
    matrix = csr_array((amounts, rows, np.cumsum([0, *(len(uses) for _, uses in found)])), (len(found), len(limits)))
    return Supplies(*as_columns([figures for figures, _ in found], "qqqqqqdd"), uses=matrix)  # type: ignore[misc]
