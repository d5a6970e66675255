"""Multipliers from the duals of a small LP: one stock for each SKU and week, no lanes, and set-ups spread over lots.

It sees at once what takes a subgradient method many steps: a shortage, or a contract for more than is needed.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, kron

from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, zero_multipliers
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Problem
from ewo_cli.planning.lagrangian.records import NONE
from ewo_cli.planning.lagrangian.scales import delivery_costs
from ewo_cli.planning.options import MethodOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.milp import solve_matrix


def aggregate_multipliers(problem: Problem, deadline: Deadline) -> Multipliers | None:
    """None if the LP is not solved in time."""
    data, limits = problem.data, problem.network.limits
    duals = solve_matrix(_model(problem), MethodOptions.model_validate({"threads": 1}), deadline).duals
    if duals is None:
        return None
    found, shared = zero_multipliers(data, problem.items), slice(FIRST_LIMIT_ROW, data.shared_rows)
    rows, limit = data.rows[shared], problem.limit_of[shared]
    # A limit's first row takes what its range allows, and a second row the rest.
    first = np.clip(-duals[: len(limits)], rows["low"][: len(limits)], rows["high"][: len(limits)])
    values = np.r_[first, (-duals[: len(limits)] - first)[limit[len(limits) :]]].clip(rows["low"], rows["high"])
    found.rows["value"][shared] = found.rows["mean"][shared] = values
    worth = duals[len(limits) :][problem.demand_sku * data.weeks + data.demands["week"]]
    found.demands["value"] = np.minimum(worth, data.demands["missed_cost"])
    return found


def _model(problem: Problem) -> Matrix:
    """Rows: the limits, and the stocks. Columns: sources, supplies, overtime, stock, missed sales and disposal."""
    network, data, goal = problem.network, problem.data, problem.goal
    sources, limits, weeks, cells = network.sources, network.limits, data.weeks, len(data.skus) * data.weeks
    skus, count, by_cell = data.skus.take(sources.sku), len(sources), data.skus.repeat(weeks)
    cell = problem.demand_sku * weeks + data.demands["week"]
    wanted = totals(cell, data.demands["quantity"], cells)
    worth = totals(cell, data.demands["quantity"] * data.demands["missed_cost"], cells)

    lot = np.clip(skus["setup"] / skus["scale"], sources.least, sources.most)
    made = np.flatnonzero(~sources.is_stock)
    setups = csr_array(((sources.setup_hours / lot)[made], (made, sources.packing_row[made])), sources.uses.shape)
    delivery = delivery_costs(network, goal.cost_weight, goal.impact_weight)[sources.sku]
    unit_cost = data.sources["cost"] + data.sources["setup_cost"] / lot + delivery
    arrivals = csr_array((np.ones(count), (sources.sku * weeks + sources.week, np.arange(count))), (cells, count))
    soft, same = np.flatnonzero(limits.overtime > 0), eye_array(cells)
    carried = kron(eye_array(len(data.skus)), eye_array(weeks, k=-1) - eye_array(weeks))
    overtime = -eye_array(len(limits), format="csc")[:, soft]
    on_limits = [(sources.uses + setups).T, network.supplies.uses.T, overtime, None, None, None]
    matrix = block_array([on_limits, [arrivals, None, None, carried, same, -same]])

    holding = np.median(data.storage_cost, axis=1).repeat(weeks) if data.stores else np.zeros(cells)
    costs = unit_cost, problem.supplies["cost"], goal.cost_weight * limits.overtime_cost[soft], holding
    missed = worth / np.where(wanted > 0, wanted, 1.0)
    cost = np.concatenate([*costs, missed, by_cell["disposal"] + holding * np.minimum(by_cell["life"], weeks)])
    unlimited = np.full(len(problem.supplies), np.inf)
    upper = np.r_[sources.most, unlimited, limits.overtime[soft], _most_stock(problem, wanted), wanted]
    lower = np.r_[sources.least * sources.forced, np.zeros(len(cost) - count)]
    upper = np.r_[upper, np.full(cells, np.inf)]
    return Matrix.of(matrix, np.r_[limits.least, wanted], np.r_[limits.most, wanted], cost, lower, upper)


def _most_stock(problem: Problem, wanted: Floats) -> Floats:
    """The demand that the freshest goods can still meet; unlimited where they outlive the horizon."""
    data, weeks = problem.data, problem.data.weeks
    freshness, sold = np.zeros(len(data.skus), dtype=np.int64), data.demands["site"] != NONE
    np.maximum.at(freshness, problem.demand_sku[sold], data.demands["freshness"][sold])
    week, life = np.arange(weeks)[None], data.skus["life"][:, None]
    so_far = np.cumsum(wanted.reshape(-1, weeks), axis=1)
    last = np.clip(week + life - 1 - freshness[:, None], week, weeks - 1)
    return np.where(week + life > weeks, np.inf, np.take_along_axis(so_far, last, axis=1) - so_far).ravel()
