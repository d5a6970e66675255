"""The ingredients in the model: what is bought, kept, sold or disposed of, and the orders that suppliers accept."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.parts import Commitments, PlanModel
from ewo_cli.planning.network.arrays import SupplyKind
from ewo_cli.solvers.model import Variable

# Of the ingredient, its factory, its week, and then its supplier or the week that it is kept for.
_MEANINGS = {
    SupplyKind.PURCHASE: "buy {} for {} in week {} from {}",
    SupplyKind.STOCK: "receive {} at {} in week {}",
    SupplyKind.KEEP: "stock of {} at {} from week {} for week {}",
    SupplyKind.DISPOSAL: "dispose of {} that is at {} from week {}, in week {}",
    SupplyKind.SALE: "sell {} to the outlet at {} in week {}",
    SupplyKind.SHORTFALL: "shortfall of {} at {} in week {}",
}


def buy_and_keep_ingredients(model: PlanModel, largest_orders: Floats, agreed: Commitments | None) -> None:
    """With the shared limits, rules 1 and 2."""
    network, supplies, sites = model.network, model.network.supplies, model.network.sites.name
    is_lumpy = supplies.is_lumpy
    for at in np.flatnonzero(model.scope.supplies).tolist():
        kind = SupplyKind(supplies.kind[at])
        last = sites[supplies.supplier[at]] if kind == SupplyKind.PURCHASE else supplies.arrives[at] + 1
        about = network.ingredients[supplies.ingredient[at]], sites[supplies.factory[at]], supplies.week[at] + 1, last
        model.supplies[at] = amount = model.variable(_MEANINGS[kind], *about)
        model.charge(amount, float(supplies.cost[at]), float(supplies.impact[at]))
        model.use(supplies.uses, at, amount)
        if kind == SupplyKind.SALE:
            model.shunned.append(amount)
        if is_lumpy[at] and agreed is None:
            _order(model, at, amount, float(largest_orders[at]), about)
        elif is_lumpy[at] and agreed is not None:
            _keep_order(model, at, amount, float(agreed.bought[at]), about)


def _order(model: PlanModel, at: int, amount: Variable, most: float, about: tuple[object, ...]) -> None:
    supplies = model.network.supplies
    least, multiple = float(supplies.least[at]), float(supplies.multiple[at])
    model.orders[at] = order = model.binary("order of {} for {} in week {} from {}", *about)
    model.charge(order, float(supplies.order_cost[at]))
    model.at_most("needs_order", [(amount, 1.0), (order, -most)], 0.0)
    if least:
        model.at_least("min_order", [(amount, 1.0), (order, -least)], 0.0)
    if multiple:
        count = model.variable(
            "multiples of {} for {} in week {} from {}", *about, high=most // multiple + 1, integer=True
        )
        model.order_lots[at] = count
        model.equal("whole_order", [(amount, 1.0), (count, -multiple)], 0.0)


def _keep_order(model: PlanModel, at: int, amount: Variable, bought: float, about: tuple[object, ...]) -> None:
    """Only an order without a multiple can still change its size."""
    supplies = model.network.supplies
    if not bought:
        amount.upBound = 0.0
        return
    model.charge(
        model.variable("order of {} for {} in week {} from {}", *about, low=1, high=1), supplies.order_cost[at]
    )
    amount.lowBound = float(supplies.least[at])
    if multiple := float(supplies.multiple[at]):
        amount.lowBound = amount.upBound = max(1, round(bought / multiple)) * multiple
