"""The multipliers from which the climb starts: the aggregated LP's for the limits, and what follows for each demand."""

from __future__ import annotations

import numpy as np

from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.lagrangian.dual.aggregate import Aggregate
from ewo_cli.planning.lagrangian.dual.coupling import price_ingredients
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, zero_multipliers
from ewo_cli.planning.lagrangian.parameters import AGGREGATE, ASCENT
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem
from ewo_cli.planning.lagrangian.records import NONE
from ewo_cli.planning.lagrangian.scales import weekly_demand
from ewo_cli.planning.network.distances import least_over_lanes
from ewo_cli.solvers.deadline import Deadline


def aggregate_multipliers(problem: Problem, deadline: Deadline) -> Multipliers | None:
    """Gives None for a chain with components, or if the LP is not solved in time."""
    if problem.network.skus.level.any() or (found := (aggregate := Aggregate(problem)).prices(deadline)) is None:
        return None
    (prices, room), duals, count = found, zero_multipliers(problem.data, problem.items), len(found[0])
    limit, shared = problem.limit_of[FIRST_LIMIT_ROW:], slice(FIRST_LIMIT_ROW, problem.data.shared_rows)
    # A limit's first row takes what its range allows, and a second row the rest.
    low, high = (problem.data.rows[side][shared] for side in ("low", "high"))
    first = prices.clip(low[:count], high[:count])
    duals.rows["value"][shared] = np.r_[first, (prices - first)[limit[count:]]].clip(low, high)
    price_ingredients(problem.supplies, problem.supply_uses, duals)
    duals.rows["mean"] = duals.rows["before"] = duals.rows["value"]
    unit_cost = aggregate.unit_cost + aggregate.uses @ totals(limit, duals.rows["value"][shared], count)
    staying = aggregate.holding[:, None] + problem.network.skus.space[:, None] * room
    below = ASCENT.start_below * problem.data.skus["scale"][problem.demand_sku]
    worth = _delivered(problem, _at_factories(problem, unit_cost, staying)) - below
    duals.demands["value"] = np.minimum(worth, problem.data.demands["missed_cost"])
    return duals


def _at_factories(problem: Problem, unit_cost: Floats, staying: Floats) -> Floats:
    """Gives the least cost of a unit that is made by then and still keeps, by SKU, factory and week."""
    sources, life, weeks = problem.network.sources, problem.network.skus.life, problem.data.weeks
    made = np.flatnonzero(~sources.is_stock)
    older = np.full((len(life), len(problem.network.sites.factories), weeks), np.inf)
    cells = sources.sku[made], problem.data.sources["factory"][made], sources.week[made]
    np.minimum.at(older, cells, unit_cost[made])
    least = older.copy()
    for age in range(1, min(weeks, life.max(initial=0), AGGREGATE.weeks_ahead)):
        older = np.where(life[:, None, None] > age, older[..., :-1] + staying[:, None, age - 1 : -1], np.inf)
        least[..., age:] = np.minimum(least[..., age:], older)
    return least


def _delivered(problem: Problem, at_factories: Floats) -> Floats:
    """Gives each demand's least cost. Where no factory can serve it, that is the usual one while the stock lasts."""
    network, demands, sku = problem.network, problem.data.demands, problem.demand_sku
    factories, sources = network.sites.factories, network.sources
    lengths = problem.goal.weigh(network.lanes.cost, network.lanes.impact), network.lanes.lead
    # Closing stock has no site, and so takes the last column.
    carriage, lead = (np.c_[least_over_lanes(network, each, factories), np.zeros(len(factories))] for each in lengths)
    site = np.where(demands["site"] == NONE, NONE, demands["site"] % len(network.sites.name))
    least = np.full(len(demands), np.inf)
    for factory in range(len(factories)):
        at = np.flatnonzero(lead[factory, site] <= demands["week"] + demands["late_weeks"])
        week = (demands["week"][at] - lead[factory, site[at]].astype(np.int64)).clip(0)
        way = carriage[factory, site[at]] * network.skus.weight[sku[at]]
        least[at] = np.minimum(least[at], at_factories[sku[at], factory, week] + way)
    weekly, stock = weekly_demand(network), totals(sources.sku, sources.least * sources.is_stock, len(at_factories))
    is_in_stock = (weekly.cumsum(axis=1) - weekly < stock[:, None])[sku, demands["week"]]
    return np.where(np.isinf(least) & is_in_stock, problem.data.skus["cost"][sku], least)
