"""Rids a solved model of slivers: amounts so small that nobody would buy, make or move them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, totals
from ewo_cli.planning.milp.parts import PlanModel
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp
from ewo_cli.solvers.options import SolveOptions

_SLIVER = 1e-3  # of the item's mean amount of that kind
_NOISE = 1e-7  # of a sliver
# Their removal may cost this share of the wanted gap.
_GAP_SHARE = 0.02
_ROUNDS = 3
_SAME = 1e-9


def without_slivers(model: PlanModel, solved: Solved, options: SolveOptions, deadline: Deadline) -> Solved:
    """With the same integers and missed sales, if such a plan costs next to nothing more. Otherwise as it is."""
    assert solved.values is not None
    columns, limits = _thresholds(model, solved.values)

    def slivers(values: Floats) -> Ints:
        return columns[(values[columns] > _NOISE * limits) & (values[columns] < limits)]

    if not len(found := slivers(solved.values)):
        return solved
    cost = solved.value(model.lp.objective)
    allowed = cost + (_GAP_SHARE * options.gap + _SAME) * abs(cost)
    fixed = {each: float(round(solved.value(each))) for each in model.variables if each.cat == "Integer"}
    fixed |= {missed: solved.value(missed) for missed in model.missed.values()}
    # What is unused stays so, since nothing here would shun it.
    fixed |= {each: 0.0 for each in model.shunned if not solved.value(each)}
    best, fewest = solved, len(found)
    for _ in range(_ROUNDS):
        fixed |= {model.variables[column]: 0.0 for column in found.tolist()}
        tried = solve_milp(model, options, deadline, fixed=fixed)
        if tried.values is None or tried.objective is None or tried.objective > allowed:
            break
        if len(found := slivers(tried.values)) < fewest:
            best, fewest = replace(solved, values=tried.values, objective=tried.objective), len(found)
        if not len(found):
            break
    return best


def _thresholds(model: PlanModel, values: Floats) -> tuple[Ints, Floats]:
    """The columns that are lots, shipments or purchases, and the amount below which each is a sliver."""
    network, skus = model.network, len(model.network.skus.name)
    sources, supplies, demands = network.sources, network.supplies, network.demands
    rows = [(row[0], sku) for sku, own in model.shipments.items() for row in own]
    rows += [(amount.index, skus + sources.sku[at]) for at, amount in model.amounts.items() if not sources.least[at]]
    rows += [
        (amount.index, 2 * skus + supplies.ingredient[at])
        for at, amount in model.supplies.items()
        if supplies.supplier[at] >= 0 and not supplies.least[at]
    ]
    columns, group = np.array(rows, dtype=np.int64).reshape(-1, 2).T
    count = 2 * skus + len(network.ingredients)
    mean = totals(group, values[columns], count) / np.maximum(np.bincount(group, values[columns] > 0, count), 1)
    limits = _SLIVER * mean
    for first in (0, skus):  # a whole demand is no sliver, however small
        np.minimum.at(limits, first + demands.sku, demands.quantity / 2)
    return columns, limits[group]
