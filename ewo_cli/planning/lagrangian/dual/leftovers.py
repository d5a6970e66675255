"""What an ingredient's whole orders leave over at the horizon, at the least."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, keeping
from ewo_cli.planning.lagrangian.order_sizes import rounded_up
from ewo_cli.planning.lagrangian.parameters import ECHELONS
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.network.arrays import SupplyKind


@dataclass(frozen=True)
class Leftovers:
    ingredient: Ints
    price: Floats  # the lowest
    total: Floats  # the sum of whole orders that comes nearest to the requirement, if a unit too few counts as backlog
    distance: Floats  # how near that is
    span: Floats  # between the sums on either side of the requirement


def leftovers_of(problem: Problem, required: Floats) -> Leftovers:
    """`required` is for each ingredient. Those with little left over are left out.

    So are those with any way out but the stock at the horizon. The bound limits those ways as if orders had any size.
    """
    supplies, at = problem.network.supplies, problem.network.supplies.is_delivered
    owner, (least, price, step) = supplies.ingredient[at], np.full((3, len(required)), np.inf)
    for lowest, values in ((least, supplies.least), (price, problem.supplies["cost"]), (step, supplies.multiple)):
        np.minimum.at(lowest, owner, values[at])
    step[owner[supplies.multiple[at] % np.where(step > 0, step, 1.0)[owner] > 0]] = 0.0
    is_plain = np.isin(supplies.kind, (SupplyKind.STOCK, SupplyKind.KEEP)) | (at & (supplies.surplus == 0))
    ingredient = np.setdiff1d(np.intersect1d(owner, np.flatnonzero(required)), supplies.ingredient[~is_plain])
    required, least, price, step = (each[ingredient] for each in (required, least, price, step))
    above = rounded_up(required, least, step)
    below = np.where((step > 0) & (above - step >= least), above - step, 0.0)
    distance = np.minimum(above - required, ECHELONS.backlog * (required - below))
    total = np.where(distance == above - required, above, below)
    found = Leftovers(ingredient, price, total, distance, above - below)
    return keeping(found, distance > ECHELONS.large_leftover * required)
