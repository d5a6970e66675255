"""The quantities nearest to a draft's that keep every limit on hours, ingredients and components: an LP, set-ups fixed.

It knows nothing of stores or lanes. A set-up's output may replace some of its neighbour's in time, at the cost of the
stock that this adds or lacks. Beyond that, less is a missed sale, and more wins one back or is unsold. What goes into
other SKUs is followed exactly, from each source to each draw.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import block_array, csc_array, csr_array, diags_array, eye_array

from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.lagrangian.parameters import REPAIR
from ewo_cli.planning.lagrangian.primal.component_supply import component_supply
from ewo_cli.planning.lagrangian.primal.missed_sales import missed_within_reach
from ewo_cli.planning.lagrangian.primal.open_market import market_prices
from ewo_cli.planning.lagrangian.primal.whole_lots import in_whole_lots
from ewo_cli.planning.lagrangian.problem import Problem, is_free
from ewo_cli.planning.lagrangian.records import NO_ROW, Path
from ewo_cli.planning.network.arrays import LimitKind, Network
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Matrix
from ewo_cli.solvers.records import Rows

_NOISE = 1e-11
_ROUNDING = 1e-7
_LEAST = 1e-6  # of a sliver


@dataclass(frozen=True)
class Draft:
    made: Floats  # [source]
    paths: Rows[Path]
    missed: Floats  # [demand]
    taken: Floats  # [limit]: by stock and shift patterns
    in_units: Flags  # [sku]: it makes whole numbers
    orders: Floats | None  # amounts of the supplies, whose whole orders are to stay
    only_cuts: bool  # no draw may get more from any source than it does


def nearest_quantities(problem: Problem, draft: Draft, deadline: Deadline) -> Floats | None:
    """For each source. None if none are found in time.

    Where these set-ups allow none, a relaxation in which any source may make any amount says which to open or close.
    """
    sources, made = problem.network.sources, draft.made
    for _ in range(REPAIR.setup_attempts):
        if (quantities := _solve(problem, draft, made, deadline, relaxed=False)) is not None:
            return quantities
        if deadline.expired or (wanted := _solve(problem, draft, made, deadline, relaxed=True)) is None:
            break
        stays = (wanted > 0) & ((made == 0) | (wanted >= made * (1 - _NOISE)) | (wanted >= sources.least))
        lot = np.where(sources.multiple > 0, sources.multiple, 1.0)
        wanted = np.where(sources.multiple > 0, np.round(wanted / lot) * lot, wanted)
        made = np.clip(wanted, sources.least, sources.most) * stays
    return None


class _Columns(NamedTuple):
    """Some columns of the LP, with their weights in each of its four kinds of row."""

    on_limits: Any
    on_output: Any  # A source's change in output is accounted for.
    on_draws: Any  # A component's source gives its draws no more than it makes.
    cost: Floats
    lower: Floats | float = 0.0
    upper: Floats | float = np.inf
    on_change: Any = None  # A component's change is split into a rise and a fall.


def _solve(problem: Problem, draft: Draft, made: Floats, deadline: Deadline, relaxed: bool) -> Floats | None:
    network, sources, limits = problem.network, problem.network.sources, problem.network.limits
    is_component = network.skus.level[sources.sku] > 0
    at = np.flatnonzero(((made > 0) | relaxed | (is_component & is_free(sources))) & (is_component | ~sources.forced))
    is_held = network.supplies.is_lumpy & (draft.orders is not None)
    prices = market_prices(problem, is_held)
    is_row = ((limits.kind != LimitKind.STORAGE) | np.isin(limits.site, network.sites.factories)) & np.isinf(prices)
    prices[np.isinf(prices)] = 0.0
    rows, bought = np.flatnonzero(is_row), np.flatnonzero(abs(network.supplies.uses) @ (is_row & limits.of_ingredient))
    step = np.where(sources.multiple > 0, sources.multiple, draft.in_units[sources.sku] & ~sources.forced)[at]
    whole, supply = (step > 0) & (not relaxed), component_supply(problem, draft.paths, at)
    lot, parts = np.where(whole, step, 1.0), np.flatnonzero(is_component[at])
    paid = np.where(sources.forced, made, 0.0) if relaxed else made
    load = sources.uses.T @ made + _setup_hours(network, paid) + draft.taken
    uses, supply_uses = sources.uses[at], network.supplies.uses[bought]
    unit_cost = problem.data.sources["cost"][at] + uses @ prices
    if relaxed:
        setups, setup_cost = _spread_setups(problem, made, at)
        uses, load, unit_cost = uses + setups, load + setups.T @ made[at], unit_cost + setup_cost

    same, lots, (more, less) = eye_array(len(at), format="csc"), diags_array(lot).tocsc(), _end_costs(problem, at)
    least, on_limits = (sources.least * (sources.forced | (not relaxed)))[at], csc_array(uses[:, rows].T)
    lower, upper = (least - made[at]) / lot, (sources.most - made)[at] / lot
    lower[whole], upper[whole] = np.ceil(lower[whole] - _ROUNDING), np.floor(upper[whole] + _ROUNDING)
    least = made[at] + lower * lot
    small = np.flatnonzero((sources.least[at] > 0) & ~sources.forced[at] & (not relaxed))
    unfilled = REPAIR.unfilled * less[small]
    flows, soft = np.arange(len(supply.source)), np.flatnonzero(limits.overtime[rows] > 0)
    given = csr_array((np.ones(len(flows)), (supply.source, flows)), (len(at), len(flows)))
    drawn = csr_array((np.ones(len(flows)), (network.draws.row[supply.draw], flows)), (len(limits), len(flows)))
    # The draft has weighed its overtime and its components' timing better than this LP can. And the part of a whole
    # lot that nobody takes cannot be saved.
    skus, paid_for = problem.data.skus[sources.sku[at]], (load - limits.most).clip(0.0, limits.overtime)
    friction = (skus["scale"] + whole * (REPAIR.lot_friction * np.abs(skus["cost"]) + supply.unsold_cost.clip(0.0)))[
        parts
    ]
    overtime_cost = problem.goal.cost_weight * limits.overtime_cost[rows[soft]]
    missed = missed_within_reach(problem, draft.missed * (not draft.only_cuts), at)
    orders = np.where(is_held, 0.0 if draft.orders is None else draft.orders, 0.0)
    columns = [
        _Columns(on_limits @ lots, lots, lots[parts], unit_cost * lot, lower, upper, lots[parts]),
        _Columns(-on_limits[:, small], -same[:, small], -same[parts][:, small], unfilled, upper=least[small]),
        _Columns(None, -same, None, more),
        *(_Columns(None, None, None, friction, on_change=sign * eye_array(len(parts))) for sign in (1, -1)),
        _Columns(None, same, None, less),
        _Columns(None, -same[:, missed.source], None, -missed.worth, upper=missed.quantity),
        *_shifts(problem, at),
        _Columns(None, same[:, parts], None, -supply.unsold_cost[parts], upper=supply.unsold[parts]),
        _Columns(-drawn[rows], -given, -given[parts], supply.cost, upper=supply.flow if draft.only_cuts else np.inf),
        _Columns(
            -eye_array(len(rows), format="csc")[:, soft],
            None,
            None,
            overtime_cost,
            upper=(limits.overtime - paid_for)[rows[soft]],
        ),
        _Columns(
            supply_uses[:, rows].T,
            None,
            None,
            problem.supplies["cost"][bought] + supply_uses.maximum(0) @ prices,
            orders[bought],
            np.where(is_held, orders, np.inf)[bought],
        ),
    ]
    output = np.where(is_component[at], supply.others - made[at], 0.0)
    matrix = block_array([[each[kind] for each in columns] for kind in (0, 1, 2, -1)])
    cost, low, high = (
        np.concatenate([np.broadcast_to(each[part], len(each.cost)) for each in columns]) for part in (3, 4, 5)
    )
    model = Matrix.of(
        matrix,
        np.r_[(limits.least - load)[rows], output, -made[at[parts]], np.zeros(len(parts))],
        np.r_[(limits.most + paid_for - load)[rows], output, np.full(len(parts), np.inf), np.zeros(len(parts))],
        cost,
        low,
        high,
        np.r_[whole, np.zeros(matrix.shape[1] - len(at), dtype=bool)],
    )
    worth, enough = (
        lot * (np.abs(skus["cost"]) + skus["scale"]),
        REPAIR.cheap_rounding * problem.data.skus["setup"].mean(),
    )
    if (values := in_whole_lots(model, worth, small, enough, deadline)) is None:
        return None
    change, quantities = np.where(whole, values[: len(at)].round(), values[: len(at)]) * lot, made.copy()
    quantities[at] += np.where(np.abs(change) > _NOISE * made[at], change, 0.0)
    quantities[at[small]] *= values[len(at) : len(at) + len(small)] < least[small] / 2
    noise = np.maximum(_NOISE * made, _LEAST * problem.data.skus["sliver"][sources.sku])
    return np.where(quantities > noise, quantities, 0.0)


def _spread_setups(problem: Problem, made: Floats, at: Ints) -> tuple[csr_array, Floats]:
    """The hours and the cost of these sources' set-ups, for each unit of the lots that they are expected to make."""
    network, sources = problem.network, problem.network.sources
    size = np.where(made[at] > 0, made[at], np.maximum(sources.least[at], REPAIR.new_lot * sources.most[at]))
    family = sources.family_setup[at]
    sharing = np.maximum(1, np.bincount(family + 1, made[at] > 0)[family + 1])
    hours = sources.setup_hours[at] + np.append(network.family_setups.hours, 0.0)[family] / sharing
    hours[sources.forced[at]] = 0.0  # Those are counted in full.
    cells = np.arange(len(at)), sources.packing_row[at].clip(0)
    cost = (made[at] == 0) * problem.data.skus["setup"][sources.sku[at]] / size
    return csr_array((hours / size, cells), (len(at), len(network.limits))), cost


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


def _shifts(problem: Problem, at: Ints) -> list[_Columns]:
    """For two set-ups in a row: units move to the first, or to the second, at first out of the safety stock."""
    network, sources, demands = problem.network, problem.network.sources, problem.network.demands
    pairs = np.flatnonzero((np.diff(sources.sku[at]) == 0) & np.isin(sources.sku[at[1:]], demands.sku))
    first, second, same = at[pairs], at[pairs + 1], eye_array(len(at), format="csc")
    sku, weeks = sources.sku[first], network.weeks
    skus, apart = problem.data.skus.take(sku), sources.week[second] - sources.week[first]
    weekly = totals(demands.sku * weeks + demands.week, demands.quantity, len(network.skus.name) * weeks)
    so_far, freshness = np.r_[0.0, np.cumsum(weekly)], np.zeros(len(network.skus.name), dtype=np.int64)
    np.maximum.at(freshness, demands.sku, demands.freshness)
    end = np.clip(sources.last[first] + 1 - freshness[sku], sources.week[second], weeks)
    before = so_far[sku * weeks + sources.week[second]]
    in_reach = so_far[sku * weeks + np.minimum(end, sources.week[second] + 1)] - before
    in_life = so_far[sku * weeks + end] - before
    cost = skus["scale"] * (1 + apart) + np.abs(sources.unit_cost[first] - sources.unit_cost[second])
    earlier, most = same[:, pairs + 1] - same[:, pairs], REPAIR.shift_share * in_reach
    later = cost + problem.stock_penalty * apart
    safety = network.skus.safety_stock.sum(axis=1)[sku, sources.week[second] - 1]
    return [
        _Columns(None, earlier, None, cost, upper=most),
        _Columns(None, earlier, None, REPAIR.far_shift * cost, upper=in_life - most),
        _Columns(None, -earlier, None, later, upper=REPAIR.safety_share * safety * (apart > 0)),
        _Columns(None, -earlier, None, later + np.abs(skus["cost"]) * (apart > 0), upper=most),
    ]
