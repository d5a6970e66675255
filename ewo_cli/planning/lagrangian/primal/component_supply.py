"""The ways from components' sources to their draws, among which the LP of the nearest quantities may choose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Floats, Ints, find, totals
from ewo_cli.planning.lagrangian.parameters import REPAIR
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NO_ROW, Records
from ewo_cli.planning.network.distances import least_over_lanes


@dataclass(frozen=True)
class ComponentSupply:
    """Sources are numbered among those of the LP."""

    source: Ints
    draw: Ints
    cost: Floats  # of carrying and holding a unit, roughly
    others: Floats  # [source]: what it now gives to all but draws ...
    unsold: Floats  # ... and the part of that which nobody takes
    unsold_cost: Floats  # [source]: of keeping a unit of that or disposing of it, less what it earns as safety stock

    @staticmethod
    def of(problem: Problem, paths: Records, among: Ints) -> ComponentSupply:
        """The ways that these paths take, and for each draw those from its lots and from its cheapest few set-ups."""
        network, data, sources, draws = problem.network, problem.data, problem.network.sources, problem.network.draws
        sku, source = data.skus[sources.sku[paths["source"]]], find(among, paths["source"].astype(np.int64))
        demand, is_unsold = (
            sku["first_demand"] + paths["demand"],
            paths["demand"] == sku["end_demand"] - sku["first_demand"],
        )
        is_drawn = ~is_unsold & (np.append(data.demands["use_row"], NO_ROW)[demand] != NO_ROW)
        others, unsold = (
            totals(source[source >= 0], (paths["flow"] * at)[source >= 0], len(among)) for at in (~is_drawn, is_unsold)
        )
        lost = (
            paths["cost"]
            - data.sources["cost"][paths["source"]]
            - problem.stock_penalty * (sku["stock_stores"] > 0) * data.weeks
        )
        lost = totals(source[source >= 0], (paths["flow"] * lost * is_unsold)[source >= 0], len(among))
        unsold_cost = np.divide(lost, unsold, out=np.zeros(len(among)), where=unsold > 0)
        taken = (source * len(draws) + np.append(problem.demand_draw, 0)[demand])[is_drawn & (source >= 0)]

        origins = np.union1d(network.sites.stores, network.sites.factories)
        lead, carriage = (least_over_lanes(network, each, origins) for each in (network.lanes.lead, network.lanes.cost))
        origin, ways, costs = network.sites.position(origins)[sources.site], [np.zeros(0, np.int64)], [np.zeros(0)]
        for number in np.flatnonzero(network.skus.level > 0).tolist():
            own, wanted = (
                np.flatnonzero(sources.sku[among] == number),
                np.flatnonzero((draws.sku == number) & (draws.row >= 0)),
            )
            at, week, site = among[own], draws.week[wanted, None], draws.site[wanted, None]
            age = week - sources.made[at]
            fits = (sources.week[at] + lead[origin[at], site] <= week) & (week <= sources.last[at])
            fits &= (age >= draws.min_age[wanted, None]) & (age <= draws.max_age[wanted, None])
            holding = (
                data.storage_cost[number, network.skus.holds[number]].min()
                + REPAIR.waiting * data.skus["scale"][number]
            )
            cost = (week - sources.week[at]) * holding + np.where(
                fits, carriage[origin[at], site], 0.0
            ) * network.skus.weight[number]
            rank = np.where(fits & ~sources.forced[at], cost, np.inf).argsort(axis=1).argsort(axis=1)
            way = own * len(draws) + wanted[:, None]
            fits &= (
                (rank < REPAIR.near_sources)
                | sources.forced[at]
                | np.isin(way, taken[np.isin(taken // len(draws), own)])
            )
            ways, costs = [*ways, way[fits]], [*costs, cost[fits]]
        return ComponentSupply(
            *np.divmod(np.concatenate(ways), max(1, len(draws))), np.concatenate(costs), others, unsold, unsold_cost
        )
