"""A draft's paths as the tables of a plan."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints, joined, keeping, tidied
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NONE, Leg, Path
from ewo_cli.planning.solution import (
    EXACT,
    NO_AGE,
    ON_TIME,
    Drawn,
    Plan,
    Production,
    Shipments,
    Waste,
    consumption_of,
    ingredient_waste_of,
    purchases_of,
    sales_of,
    shifts_of,
)
from ewo_cli.solvers.records import Rows


def plan_of(
    problem: Problem, paths: Rows[Path], legs: Rows[Leg], made: Floats, supplies: Floats, patterns: Flags
) -> Plan:
    network, data, sources = problem.network, problem.data, problem.network.sources
    at = np.flatnonzero((made > 0) & ~sources.is_stock)
    production = Production(sources.sku[at], sources.site[at], sources.line[at], sources.week[at] + 1, made[at])
    sku, flow, week = sources.sku[paths["source"]], paths["flow"], paths["week"].astype(np.int64) + 1
    age = np.where(network.skus.is_aged[sources.sku], sources.made + 1, NO_AGE)[paths["source"]]

    def shipments(path: Ints, lane: Ints, arrives: Ints, for_week: Ints) -> Shipments:
        origin, destination, lead = (
            data.lanes[name].astype(np.int64)[lane] for name in ("origin_site", "destination_site", "lead")
        )
        moves = Shipments(sku[path], origin, destination, arrives - lead, age[path], for_week, flow[path])
        return tidied(keeping(moves, origin != destination))

    sold = np.flatnonzero(paths["lane"] != NONE)
    demand = data.skus["first_demand"][sku[sold]] + paths["demand"][sold]
    wanted, draw = data.demands["week"][demand].astype(np.int64) + 1, problem.demand_draw[demand]
    drawn = keeping(Drawn(draw, age[sold], flow[sold]), draw >= 0)
    deliveries = shipments(sold, paths["lane"][sold], week[sold], np.where(wanted < week[sold], wanted, ON_TIME))
    leg_count = paths["end_leg"] - paths["first_leg"]
    moved = np.flatnonzero(legs["lane"] != NONE)
    owner, arrives = np.repeat(np.arange(len(paths)), leg_count)[moved], legs["arrives"][moved].astype(np.int64) + 1
    transfers = shipments(owner, legs["lane"][moved], arrives, np.full(len(moved), ON_TIME))

    disposed = np.flatnonzero((paths["lane"] == NONE) & (week <= network.weeks))
    store = network.sites.stores[legs["store"][(np.cumsum(leg_count) - leg_count)[disposed]]]
    waste = Waste(sku[disposed], store, week[disposed], age[disposed], flow[disposed])
    both = joined([transfers, deliveries])
    return Plan(
        production,
        purchases_of(network, supplies),
        keeping(both, np.argsort(both.sku, kind="stable")),
        tidied(waste),
        EXACT if network.ages else "none",
        ingredient_waste_of(network, supplies),
        consumption_of(network, drawn, made),
        sales_of(network, drawn, supplies),
        shifts_of(network, patterns),
    )
