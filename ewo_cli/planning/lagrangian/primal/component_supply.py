"""The ways from components' sources to their draws, among which the LP of the nearest quantities may choose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, find, ranges_of, totals
from ewo_cli.planning.lagrangian.parameters import REPAIR
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NO_ROW, Path
from ewo_cli.planning.network.arrays import ranges_by_sku
from ewo_cli.planning.network.distances import least_over_lanes
from ewo_cli.solvers.records import Rows


@dataclass(frozen=True)
class ComponentSupply:
    """Sources are numbered among those of the LP."""

    # For each way.
    source: Ints
    draw: Ints
    flow: Floats  # in the draft
    cost: Floats  # of carrying and holding a unit, roughly
    # For each source.
    others: Floats  # what it now gives to all but draws
    unsold: Floats  # the part of that which nobody takes
    unsold_cost: Floats  # of keeping a unit of that or disposing of it, less what it may earn as safety stock


def component_supply(problem: Problem, paths: Rows[Path], among: Ints) -> ComponentSupply:
    """The ways that these paths take, and for each draw those from its forced sources and its cheapest few set-ups."""
    network, data, draws = problem.network, problem.data, len(problem.network.draws)
    source = find(among, paths["source"].astype(np.int64))
    sku = network.sources.sku[paths["source"]]
    at = (source >= 0) & (network.skus.level[sku] > 0)
    paths, source, skus = paths[at], source[at], data.skus[sku[at]]
    demand = skus["first_demand"] + paths["demand"]
    is_unsold = demand == skus["end_demand"]
    is_drawn = ~is_unsold & (np.append(data.demands["use_row"], NO_ROW)[demand] != NO_ROW)

    def by_source(which: Flags, values: Floats | float = 1.0) -> Floats:
        return totals(source, paths["flow"] * which * values, len(among))

    reward = problem.stock_penalty * data.weeks * (skus["stock_stores"] > 0)
    lost = by_source(is_unsold, paths["cost"] - data.sources["cost"][paths["source"]] - reward)
    unsold = by_source(is_unsold)
    taken = source[is_drawn] * draws + problem.demand_draw[demand[is_drawn]]
    ways, cost, is_near = _possible_ways(problem, among)
    flow = totals(find(ways, taken), paths["flow"][is_drawn], len(ways))
    at = is_near | (flow > 0)
    unsold_cost = np.divide(lost, unsold, out=np.zeros(len(among)), where=unsold > 0)
    way_source, way_draw = np.divmod(ways[at], max(1, draws))
    return ComponentSupply(way_source, way_draw, flow[at], cost[at], by_source(~is_drawn), unsold, unsold_cost)


def _possible_ways(problem: Problem, among: Ints) -> tuple[Ints, Floats, Flags]:
    """Each is source * draws + draw, in order. Also gives their costs, and whether they are among a draw's best."""
    network, sources, draws = problem.network, problem.network.sources, problem.network.draws
    edges, sku = ranges_by_sku(draws.sku, len(network.skus.name)), sources.sku[among]
    source, draw = ranges_of(edges[sku], edges[sku + 1])
    at, week, origins = among[source], draws.week[draw], np.union1d(network.sites.stores, network.sites.factories)
    lead, carriage = (least_over_lanes(network, each, origins) for each in (network.lanes.lead, network.lanes.cost))
    ends, age = (network.sites.position(origins)[sources.site[at]], draws.site[draw]), week - sources.made[at]
    fits = (draws.row[draw] >= 0) & (sources.week[at] + lead[ends] <= week) & (week <= sources.last[at])
    fits &= ~network.skus.is_aged[sources.sku[at]] | ((age >= draws.min_age[draw]) & (age <= draws.max_age[draw]))
    source, draw, at, sku = source[fits], draw[fits], at[fits], sources.sku[at[fits]]
    holding = np.where(network.skus.holds, problem.data.storage_cost, np.inf).min(axis=1, initial=np.inf)[sku]
    holding += REPAIR.waiting * problem.data.skus["scale"][sku]
    cost = (week[fits] - sources.week[at]) * holding + carriage[ends][fits] * network.skus.weight[sku]
    order, rank = np.lexsort((cost, sources.forced[at], draw)), np.zeros(len(draw), dtype=np.int64)
    rank[order] = np.arange(len(draw)) - np.searchsorted(draw[order], draw[order])
    return source * len(draws) + draw, cost, sources.forced[at] | (rank < REPAIR.near_sources)
