"""The quantities nearest to a draft's that keep every limit on hours, ingredients and components: an LP, set-ups fixed.

It knows nothing of stores or lanes. A set-up's output may replace some of its neighbour's in time, at the cost of the
stock that this adds or lacks. Beyond that, less is a missed sale and more is unsold. What goes into other SKUs is
followed exactly, from each source to each draw.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from ewo_cli.planning.columns import Floats, Ints, totals
from ewo_cli.planning.lagrangian.parameters import REPAIR
from ewo_cli.planning.lagrangian.primal.component_supply import ComponentSupply
from ewo_cli.planning.lagrangian.problem import Problem
from ewo_cli.planning.lagrangian.records import NO_ROW, Records
from ewo_cli.planning.network.arrays import LimitKind, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.milp import solve_matrix

_NOISE = 1e-11
_OPTIONS = {"threads": 1, "gap": 0.001}


@dataclass(frozen=True)
class Draft:
    made: Floats  # [source]
    paths: Records
    taken: Floats  # [limit]: by stock and shift patterns
    orders: Floats | None  # amounts of the supplies, whose whole orders are to stay


def nearest_quantities(problem: Problem, draft: Draft, deadline: Deadline) -> Floats | None:
    """For each source. None if none are found in time.

    Where these set-ups allow none, a relaxation in which any source may make any amount says which to open or close.
    """
    sources, made = problem.network.sources, draft.made
    for _ in range(REPAIR.setup_attempts):
        if (quantities := _solve(problem, draft, made, deadline, relaxed=False)) is not None:
            return quantities
        if (wanted := _solve(problem, draft, made, deadline, relaxed=True)) is None:
            break
        stays = (wanted > 0) & ((made == 0) | (wanted >= made * (1 - _NOISE)) | (wanted >= sources.least))
        lot = np.where(sources.multiple > 0, sources.multiple, 1.0)
        wanted = np.where(sources.multiple > 0, np.round(wanted / lot) * lot, wanted)
        made = np.clip(wanted, sources.least, sources.most) * stays
    return None


def _solve(problem: Problem, draft: Draft, made: Floats, deadline: Deadline, relaxed: bool) -> Floats | None:
    network, sources, limits = problem.network, problem.network.sources, problem.network.limits
    is_component = network.skus.level[sources.sku] > 0
    at = np.flatnonzero(((made > 0) | relaxed) & (is_component | ~sources.forced))
    supply = ComponentSupply.of(problem, draft.paths, at)
    whole = (sources.multiple[at] > 0) & (not relaxed)
    count, lot = len(at), np.where(whole, sources.multiple[at], 1.0)
    is_store = (limits.kind == LimitKind.STORAGE) & ~np.isin(limits.site, network.sites.factories)
    rows = np.flatnonzero(~is_store)
    paid = np.where(sources.forced, made, 0.0) if relaxed else made
    load = (sources.uses.T @ made + _setup_hours(network, paid) + draft.taken)[rows]
    uses, unit_cost = sources.uses[at], problem.data.sources["cost"][at]
    if relaxed:  # set-ups are spread over the lots
        size = np.where(made[at] > 0, made[at], np.maximum(sources.least[at], REPAIR.new_lot * sources.most[at]))
        family = sources.family_setup[at]
        sharing = np.maximum(1, np.bincount(family + 1, made[at] > 0)[family + 1])
        hours = sources.setup_hours[at] + np.append(network.family_setups.hours, 0.0)[family] / sharing
        setups = csr_array(
            (hours / size * ~sources.forced[at], (np.arange(count), sources.packing_row[at].clip(0))), uses.shape
        )
        uses, load = uses + setups, load + (setups.T @ made[at])[rows]
        unit_cost = unit_cost + (made[at] == 0) * problem.data.skus["setup"][sources.sku[at]] / size
    pairs = np.flatnonzero((np.diff(sources.sku[at]) == 0) & np.isin(sources.sku[at[1:]], network.demands.sku))
    same, lots, parts = eye_array(count, format="csc"), diags_array(lot), np.flatnonzero(is_component[at])
    earlier, flows = same[:, pairs + 1] - same[:, pairs], np.arange(len(supply.source))
    given = csr_array((np.ones(len(flows)), (supply.source, flows)), (count, len(flows)))
    drawn = csr_array((np.ones(len(flows)), (network.draws.row[supply.draw], flows)), (len(limits), len(flows)))
    # The columns are the change in lots, more, less, made earlier, made later, unsold goods used, draws and supplies.
    # The rows are the limits, each source's output, and that a component's source gives its draws no more than that.
    matrix = block_array(
        [
            [
                csr_array(uses[:, rows].T @ lots),
                None,
                None,
                None,
                None,
                None,
                -drawn[rows],
                network.supplies.uses[:, rows].T,
            ],
            [lots, -same, same, earlier, -earlier, same[:, parts], -given, None],
            [csr_array(lots)[parts], None, None, None, None, None, -given[parts], None],
        ]
    )
    (more, less), (sooner, later, reach) = _end_costs(problem, at), _shifts(problem, at[pairs], at[pairs + 1])
    cost = np.r_[
        unit_cost * lot, more, less, sooner, later, -supply.unsold_cost[parts], supply.cost, problem.supplies["cost"]
    ]
    lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
    least = sources.least * (sources.forced | (not relaxed))
    lower[:count], upper[:count] = ((side[at] - made[at]) / lot for side in (least, sources.most))
    upper[3 * count : 3 * count + 2 * len(pairs) + len(parts)] = np.r_[reach, reach, supply.unsold[parts]]
    if draft.orders is not None:
        lumpy = np.flatnonzero(network.supplies.is_lumpy)
        lower[lumpy - len(draft.orders)] = upper[lumpy - len(draft.orders)] = draft.orders[lumpy]
    integer = np.r_[whole, np.zeros(len(cost) - count, dtype=bool)]
    lower[integer], upper[integer] = lower[integer].round(), upper[integer].round()
    output = np.where(is_component[at], supply.others - made[at], 0.0)
    row_lower = np.r_[limits.least[rows] - load, output, -made[at[parts]]]
    row_upper = np.r_[(limits.most + limits.overtime)[rows] - load, output, np.full(len(parts), np.inf)]
    model = Matrix.of(matrix, row_lower, row_upper, cost, lower, upper, integer)
    values = solve_matrix(model, MethodOptions.model_validate(_OPTIONS), deadline).values
    if values is None:
        return None
    change, quantities = np.where(integer, values.round(), values)[:count] * lot, made.copy()
    quantities[at] += np.where(np.abs(change) > _NOISE * made[at], change, 0.0)
    return np.where(quantities > _NOISE * made, quantities, 0.0)


def _setup_hours(network: Network, made: Floats) -> Floats:
    sources, families, at = network.sources, network.family_setups, (made > 0) & ~network.sources.is_stock
    paid = np.setdiff1d(sources.family_setup[at], -1)
    rows, hours = (
        np.r_[sources.packing_row[at], families.row[paid]],
        np.r_[sources.setup_hours[at], families.hours[paid]],
    )
    return totals(rows, hours, len(network.limits))


def _end_costs(problem: Problem, at: Ints) -> tuple[Floats, Floats]:
    """Of a unit more, and of a unit less. Neither is ever a gain, so the LP changes only what it must."""
    data, sku = problem.data, problem.network.sources.sku[at]
    skus, missed = data.skus.take(sku), np.zeros(len(data.skus))
    np.maximum.at(missed, problem.demand_sku, data.demands["missed_cost"] * (data.demands["use_row"] == NO_ROW))
    weeks_left = np.minimum(data.sources["last"][at] + 1, data.weeks) - data.sources["week"][at]
    more = np.abs(skus["cost"]) + skus["disposal"] + skus["scale"] * weeks_left
    return more, np.maximum(missed[sku], 2 * skus["cost"]) + skus["scale"]


def _shifts(problem: Problem, first: Ints, second: Ints) -> tuple[Floats, Floats, Floats]:
    """For two set-ups in a row: the cost of a unit that moves to the first, or to the second, and how many may."""
    network, sources, demands = problem.network, problem.network.sources, problem.network.demands
    sku, weeks = sources.sku[first], network.weeks
    skus, apart = problem.data.skus.take(sku), sources.week[second] - sources.week[first]
    weekly = totals(demands.sku * weeks + demands.week, demands.quantity, len(network.skus.name) * weeks)
    so_far, freshness = np.r_[0.0, np.cumsum(weekly)], np.zeros(len(network.skus.name), dtype=np.int64)
    np.maximum.at(freshness, demands.sku, demands.freshness)
    end = np.clip(sources.last[first] + 1 - freshness[sku], sources.week[second], weeks)
    in_reach = (
        so_far[sku * weeks + np.minimum(end, sources.week[second] + 1)] - so_far[sku * weeks + sources.week[second]]
    )
    cost = skus["scale"] * (1 + apart) + np.abs(sources.unit_cost[first] - sources.unit_cost[second])
    later = cost + np.where(apart > 0, skus["cost"] + problem.stock_penalty * apart, 0.0)
    return cost, later, REPAIR.shift_share * in_reach
