"""The sales that a draft misses, and that the LP of the nearest quantities may win back with larger lots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, distinct, ranges_of
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NONE
from ewo_cli.planning.network.arrays import ranges_by_sku
from ewo_cli.planning.network.distances import least_over_lanes


class MissedSales(NamedTuple):
    source: Ints  # among those of the LP
    quantity: Floats
    worth: Floats  # of a unit at its source


def missed_within_reach(problem: Problem, missed: Floats, among: Ints) -> MissedSales:
    """Pairs each missed sale with the last of these sources that could serve it. `missed` is by demand."""
    network, sources, demands = problem.network, problem.network.sources, problem.data.demands
    short = np.flatnonzero((missed > 0) & (problem.demand_draw < 0) & (demands["site"] != NONE))
    sku, edges = problem.demand_sku[short], ranges_by_sku(sources.sku[among], len(network.skus.name))
    sale, source = ranges_of(edges[sku], edges[sku + 1])
    at, wanted, origins = among[source], demands[short[sale]], network.sites.factories
    lead, carriage = (least_over_lanes(network, each, origins) for each in (network.lanes.lead, network.lanes.cost))
    ends, age = (network.sites.position(origins)[sources.site[at]], wanted["site"]), wanted["week"] - sources.made[at]
    fits = ~sources.forced[at] & (sources.week[at] + lead[ends] <= wanted["week"])
    fits &= wanted["week"] + wanted["freshness"] <= sources.last[at]
    fits &= (wanted["has_ages"] == 0) | ((age >= wanted["min_age"]) & (age <= wanted["max_age"]))
    sales, place = distinct(sale[fits])
    last = np.zeros(len(sales), dtype=np.int64)
    np.maximum.at(last, place, np.flatnonzero(fits))
    way = carriage[ends] * network.skus.weight[sku[sale]] + problem.data.skus["scale"][sku[sale]] * (1 + age)
    return MissedSales(source[last], missed[short[sales]], (wanted["missed_cost"] - way)[last])
