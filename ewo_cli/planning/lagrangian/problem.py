"""A network and a goal as the kernels read them, with every limit as a row that has a multiplier."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.columns import Flags, Floats, Ints, totals
from ewo_cli.planning.lagrangian.lanes import lane_tables
from ewo_cli.planning.lagrangian.parameters import ASCENT, COMPONENTS, ORDERS, ROOM, TIDINESS
from ewo_cli.planning.lagrangian.records import (
    IMPACT_ROW,
    MISSED_ROW,
    NO_ROW,
    NONE,
    Demand,
    Family,
    ProblemData,
    Row,
    Sku,
    Source,
    Supply,
    Use,
)
from ewo_cli.planning.lagrangian.scales import (
    highest_worth,
    ingredient_means,
    row_scales,
    sku_scales,
    unit_figures,
    usual_draws,
    weekly_demand,
)
from ewo_cli.planning.lagrangian.simd import WIDTH
from ewo_cli.planning.network.arrays import NEVER, LimitKind, Limits, Network, Sources, ranges_by_sku
from ewo_cli.solvers.records import Rows, in_one, table

FIRST_LIMIT_ROW = NO_ROW + 1


@dataclass(frozen=True)
class Goal:
    """Minimise cost_weight * cost + impact_weight * impact, within the totals of `limits`."""

    limits: Limits = Limits()  # noqa: RUF009 (frozen)
    cost_weight: float = 1.0
    impact_weight: float = 0.0

    @property
    def is_green(self) -> bool:
        return self.limits.minimise == "impact" and self.limits.cost == math.inf

    def weigh(self, cost: Any, impact: Any) -> Any:
        return self.cost_weight * cost + self.impact_weight * impact


@dataclass(frozen=True)
class Earlier:
    """A plan whose set-ups the search should keep. The bound knows nothing of it."""

    made: Floats  # [source]
    is_firm: Flags  # [source]: adding or dropping its set-up is a change
    change_cost: float


@dataclass(frozen=True)
class Problem:
    network: Network
    goal: Goal
    data: ProblemData
    supplies: Rows[Supply]
    supply_uses: Rows[Use]
    limit_of: Ints  # [shared row]: the network's limit that it stands for, or -1
    demand_sku: Ints  # for each of `data.demands`
    demand_draw: Ints  # likewise: which of the network's draws it is, or -1
    pattern_uses: csr_array  # [pattern, shared row]
    worth: Floats  # [limit]: the most that one unit less of it can lose
    stake: float  # about how much of the objective the choice of set-ups and paths decides
    is_bought: Flags  # [shared row]: purchases can put it right, so it need not be kept exactly before they are made

    @property
    def items(self) -> int:
        """The number of SKUs and ingredients, where any of them can have an echelon; otherwise 0."""
        network = self.network
        has_echelons = network.skus.level.any() or network.supplies.is_lumpy.any()
        return (len(network.skus.name) + len(network.ingredients)) * bool(has_echelons)

    @cached_property
    def room_for_orders(self) -> Floats:
        """For each limit: the room at a factory that should stay free for what its orders leave over."""
        supplies, limits = self.network.supplies, self.network.limits
        least = np.zeros((len(self.network.sites.name), len(self.network.ingredients)))
        np.maximum.at(least, (supplies.factory, supplies.ingredient), supplies.least)
        room = np.minimum(ORDERS.room[0] * least.sum(axis=1)[limits.site], ORDERS.room[1] * limits.most)
        return np.where((limits.kind == LimitKind.STORAGE) & (limits.overtime == 0), room, 0.0)

    @property
    def sunk_cost(self) -> float:
        """What the kernels' objective lacks. They count what an outlet does not get as a loss."""
        draws = self.network.draws
        return self.goal.cost_weight * (self.network.sunk_cost - float(draws.price @ draws.most))

    @property
    def stock_penalty(self) -> float:
        return self.goal.cost_weight * self.network.safety_stock_penalty


def is_free(sources: Sources) -> Flags:
    """The sources whose set-up takes nothing and asks for nothing."""
    return (sources.setup_cost + sources.setup_hours + sources.least == 0) & (sources.family_setup < 0)


def is_ceiling(rows: Rows[Row]) -> Flags:
    """The rows whose load may be anything up to their target, and never more."""
    return np.asarray((rows["low"] == 0) & (rows["high"] == math.inf))


def _pick(values: Ints, at: Ints, absent: int) -> Ints:
    """values[at], and `absent` where `at` is -1."""
    return np.append(values, absent)[at]


class _SharedRows:
    """A row for each limit, and a second for one with two sides: hours with overtime, or an offer with a contract."""

    def __init__(self, network: Network, goal: Goal) -> None:
        limits = network.limits
        exact, soft = limits.least == limits.most, limits.overtime > 0
        overtime, contract = soft & np.isfinite(limits.overtime), np.isfinite(limits.least) & ~exact
        twins = np.flatnonzero(overtime | contract)
        self.limit_of = np.concatenate([np.full(FIRST_LIMIT_ROW, -1), np.arange(len(limits)), twins])
        self.first = np.arange(len(limits)) + FIRST_LIMIT_ROW
        self.second = np.full(len(limits), NO_ROW)
        self.second[twins] = len(limits) + FIRST_LIMIT_ROW + np.arange(len(twins))
        self.rows = rows = table(Row, len(self.limit_of), cell=NONE, high=math.inf)
        rows["target"][:FIRST_LIMIT_ROW] = goal.limits.impact, goal.limits.missed_sales, goal.limits.shortfall, math.inf
        rows["target"][self.first] = limits.most
        rows["high"][self.first[soft]] = goal.cost_weight * limits.overtime_cost[soft]
        rows["low"][self.first[exact]] = -math.inf
        rows["target"][self.second[overtime]] = (limits.most + limits.overtime)[overtime]
        at = self.second[contract]
        rows["target"][at], rows["low"][at], rows["high"][at] = limits.least[contract], -math.inf, 0.0
        unlimited = np.isinf(rows["target"])
        rows["target"][unlimited] = rows["high"][unlimited] = 0.0
        places = self.limit_of[FIRST_LIMIT_ROW:], np.arange(FIRST_LIMIT_ROW, len(rows))
        self.copies = csr_array((np.ones(len(places[0])), places), shape=(len(limits), len(rows)))

    def uses(self, matrix: csr_array) -> tuple[Rows[Use], Ints]:
        spread = csr_array(matrix @ self.copies)
        return table(Use, spread.nnz, amount=spread.data, row=spread.indices), spread.indptr


def problem_of(network: Network, goal: Goal, earlier: Earlier | None = None) -> Problem:
    shared, stores = _SharedRows(network, goal), network.sites.stores
    demands, demand_sku, demand_draw = _demands(network, goal, shared)
    skus = _skus(network, goal, demands, demand_sku)
    sources, uses = _sources(network, goal, shared)
    worth = highest_worth(network, goal.cost_weight, np.abs(skus["cost"]) + skus["scale"])
    drawn = np.flatnonzero(demands["use_row"] != NO_ROW)
    demands["missed_cost"][drawn] = COMPONENTS.worth * worth[demands["use_row"][drawn] - FIRST_LIMIT_ROW]
    row_scale, row_size = row_scales(network, skus["scale"], skus["setup"], goal.cost_weight, goal.impact_weight)
    at = shared.limit_of[FIRST_LIMIT_ROW:]
    shared.rows["scale"], shared.rows["size"] = (np.r_[each[-3:], 1.0, each[at]] for each in (row_scale, row_size))
    least = sources["least"]
    if earlier:
        cost = np.maximum(earlier.change_cost, TIDINESS.tie_cost * skus["setup"][network.sources.sku])
        sources["change_cost"] = np.where(earlier.made > 0, -cost, cost) * earlier.is_firm
        # Otherwise a set-up could count as kept although it makes nothing.
        kept = TIDINESS.kept_share * np.minimum(earlier.made, sources["most"]) * earlier.is_firm
        least = np.where((least == 0) & (earlier.change_cost > 0), kept, least)
    own_rows = _own_rows(network, goal, skus, sources, least, len(shared.rows))
    _place_unit_rewards(network, skus)
    data = ProblemData(
        weeks=network.weeks,
        stores=len(stores),
        shared_rows=len(shared.rows),
        can_dispose=network.ages,
        rows=in_one(Row, shared.rows, own_rows),
        skus=skus,
        sources=sources,
        uses=uses,
        families=_families(network, goal, shared),
        demands=demands,
        store_site=stores.astype(np.int32),
        storage_cost=np.ascontiguousarray(goal.cost_weight * network.skus.storage_cost[:, stores]),
        weeks_needed=np.ascontiguousarray(network.skus.weeks_needed, dtype=np.int64),
        holds=np.ascontiguousarray(network.skus.holds),
        storage_row=_pick(shared.first, network.limits.storage_row[stores].ravel(), NO_ROW).astype(np.int32),
        **lane_tables(network, goal.weigh(network.lanes.cost, network.lanes.impact)),
    )
    supplies, supply_uses = _supplies(network, goal, shared)
    is_bought = np.zeros(len(shared.rows), dtype=bool)
    is_bought[supply_uses["row"]] = is_bought[IMPACT_ROW] = True
    is_bought[FIRST_LIMIT_ROW:] |= network.limits.of_ingredient[at]
    is_bought[data.storage_row] = False
    wanted = np.where(demand_draw < 0, demands["quantity"], 0.0) @ skus["scale"][demand_sku]
    stake = float(wanted + usual_draws(network) @ skus["scale"][network.draws.sku] + skus["setup"].sum()) or 1.0
    numbers, patterns = (shared.limit_of, demand_sku, demand_draw), csr_array(network.patterns.uses @ shared.copies)
    return Problem(network, goal, data, supplies, supply_uses, *numbers, patterns, worth, stake, is_bought)


def _demands(network: Network, goal: Goal, shared: _SharedRows) -> tuple[Rows[Demand], Ints, Ints]:
    """Orders and draws by SKU and week, and each SKU's closing stock last. Also gives their SKUs and draws."""
    given, draws, skus = network.demands, network.draws, network.skus
    as_given = {
        name: getattr(given, name) for name in ("quantity", "site", "week", "late_weeks", "freshness", "min_age")
    }
    costs = {name: goal.cost_weight * getattr(given, name) for name in ("missed_cost", "backorder_cost")}
    rows = {"total_row": MISSED_ROW, "use_row": NO_ROW}
    orders = table(Demand, len(given), **as_given, **costs, **rows, max_age=NEVER)
    taken = table(
        Demand,
        len(draws),
        **{name: getattr(draws, name) for name in ("week", "min_age", "max_age")},
        quantity=draws.most * (draws.row < 0),
        missed_cost=np.where(draws.row < 0, goal.cost_weight * draws.price, 0.0),
        site=draws.site + len(network.sites.name),
        total_row=NO_ROW,
        use_row=_pick(shared.first, draws.row, NO_ROW),
    )
    closing = np.flatnonzero(skus.closing_stock > 0)
    stocks = table(Demand, len(closing), site=NONE, week=network.weeks - 1, **rows, max_age=NEVER)
    stocks["quantity"] = skus.closing_stock[closing]
    stocks["missed_cost"] = goal.cost_weight * skus.closing_cost[closing]
    demands, sku = in_one(Demand, orders, taken, stocks), np.r_[given.sku, draws.sku, closing]
    demands["has_ages"] = (demands["min_age"] > 0) | (demands["max_age"] < NEVER)
    order = np.argsort(sku * network.weeks + demands["week"], kind="stable")
    draw = np.r_[np.full(len(given), -1), np.arange(len(draws)), np.full(len(closing), -1)]
    return demands.take(order), sku[order], draw[order]


def _skus(network: Network, goal: Goal, demands: Rows[Demand], demand_sku: Ints) -> Rows[Sku]:
    given, sources, count = network.skus, network.sources, len(network.skus.name)
    skus = table(Sku, count, space=given.space, weight=given.weight, life=given.life, level=given.level)
    skus["scale"], skus["setup"] = sku_scales(network, goal.cost_weight, goal.impact_weight)
    skus["cost"] = unit_figures(network, goal.cost_weight, goal.impact_weight)
    skus["impact"] = unit_figures(network, 0.0, 1.0)
    skus["disposal"] = goal.cost_weight * given.disposal_cost
    skus["write_off"] = goal.cost_weight * given.write_off_cost
    np.maximum.at(skus["late_weeks"], demand_sku, demands["late_weeks"])
    skus["sliver"] = TIDINESS.sliver * weekly_demand(network).mean(axis=1)
    # A minimum lot that is no whole number can be rounded up.
    firm = np.where(sources.forced, sources.least, sources.multiple)
    fractions = totals(demand_sku, demands["quantity"] % 1, count) + np.bincount(sources.sku, firm % 1, count)
    # A component's draws are whole only if its parents' quantities and amounts are.
    uses, parts = (
        sources.uses[:, network.draws.row[network.draws.row >= 0]].tocoo(),
        network.draws.sku[network.draws.row >= 0],
    )
    for _ in range(given.level.max(initial=0)):
        fractions += np.bincount(parts[uses.col], uses.data % 1 + (fractions[sources.sku[uses.row]] > 0), count)
    skus["grain"] = fractions == 0
    # Or a flow just above it could be rounded to below it.
    skus["sliver"] = np.where((fractions == 0) & (skus["sliver"] > 1), np.ceil(skus["sliver"]), skus["sliver"])

    source_range, demand_range = ranges_by_sku(sources.sku, count), ranges_by_sku(demand_sku, count)
    # The fewer the SKUs, the more of a line each takes, and the more its flows must split.
    paths_each = int(np.clip(ROOM.paths // max(1, len(demands)), *ROOM.paths_per_demand))
    path_range = paths_each * demand_range + ROOM.paths_per_source * source_range + ROOM.spare * np.arange(count + 1)
    leg_range = path_range * min(len(network.sites.stores) + 1, ROOM.legs_per_path)
    for name, edges in (("source", source_range), ("demand", demand_range), ("path", path_range), ("leg", leg_range)):
        skus[f"first_{name}"], skus[f"end_{name}"] = edges[:-1], edges[1:]
    return skus


def _impact_on_use(network: Network) -> Floats:
    """For each balance: an ingredient's mean impact is counted where it is used, and only the rest where it is bought.

    The total is the same. But while balances are soft, buying too little no longer passes for being green.
    """
    balances = np.isin(network.limits.kind, (LimitKind.BALANCE, LimitKind.COHORT))
    return ingredient_means(network, network.supplies.impact) * balances


def _sources(network: Network, goal: Goal, shared: _SharedRows) -> tuple[Rows[Source], Rows[Use]]:
    given, limits = network.sources, network.limits
    as_given = "least", "most", "multiple", "setup_hours", "setup_impact", "week", "made", "last", "forced"
    uses, edges = shared.uses(given.uses)
    hours = given.uses @ (limits.kind == LimitKind.PACKING).astype(float)
    normal, overtime = (np.append(each, 0.0)[given.packing_row] for each in (limits.most, limits.overtime))
    left = np.maximum(normal - np.append(network.family_setups.hours, 0.0)[given.family_setup], 0.0) - given.setup_hours
    sources = table(
        Source,
        len(given),
        **{name: getattr(given, name) for name in as_given},
        regular=np.divide(left, hours, out=np.full(len(given), math.inf), where=overtime > 0),
        cost=goal.weigh(given.unit_cost, given.unit_impact),
        impact=given.unit_impact + given.uses @ _impact_on_use(network),
        hours=hours,
        setup_cost=goal.weigh(given.setup_cost, given.setup_impact),
        factory=network.sites.position(network.sites.factories)[given.site],
        store=np.where(given.is_stock, network.sites.position(network.sites.stores)[given.site], NONE),
        cover_week=_cover_weeks(network),
        first_use=edges[:-1],
        end_use=edges[1:],
        row=_pick(shared.first, given.packing_row, NO_ROW),
        overtime_row=_pick(shared.second, given.packing_row, NO_ROW),
        family=given.family_setup,
        least_row=NONE,
    )
    return sources, uses


def _cover_weeks(network: Network) -> Ints:
    """By when the demand from each source's week on adds up to several times its least quantity."""
    sources, weeks, so_far = network.sources, network.weeks, np.r_[0.0, np.cumsum(weekly_demand(network))]
    wanted = so_far[sources.sku * weeks + sources.week] + ROOM.least_lots_covered * sources.least
    week = np.minimum(np.searchsorted(so_far, wanted, side="right") - sources.sku * weeks, weeks)
    return np.where(sources.forced, weeks, week)


def _families(network: Network, goal: Goal, shared: _SharedRows) -> Rows[Family]:
    given, forced = network.family_setups, network.sources.family_setup[network.sources.forced]
    return table(
        Family,
        len(given.row),
        cost=goal.cost_weight * given.cost,
        hours=given.hours,
        room=(network.limits.most + network.limits.overtime)[given.row] - given.hours,
        row=shared.first[given.row],
        overtime_row=shared.second[given.row],
        forced=np.isin(np.arange(len(given.row)), forced),
    )


def _own_rows(
    network: Network, goal: Goal, skus: Rows[Sku], sources: Rows[Source], least: Floats, first: int
) -> Rows[Row]:
    """The rows that concern one SKU alone. Notes their places in `skus` and `sources`."""
    wanted = network.skus.safety_stock.reshape(len(skus), len(network.sites.stores) * network.weeks)
    stock_sku, cell = np.nonzero(wanted)
    quantity: Floats = wanted[stock_sku, cell]
    penalty = goal.cost_weight * network.safety_stock_penalty
    stocks = table(Row, len(cell), target=quantity, size=quantity, low=-penalty, cell=cell)
    dearest = np.minimum(penalty, np.abs(skus["cost"]))  # Beyond that, it pays to make goods for the stock alone.
    stocks["scale"] = np.maximum(skus["scale"], ASCENT.stock_scale * dearest)[stock_sku]
    held = np.flatnonzero(least > 0)
    least, least_sku = least[held], network.sources.sku[held]
    leasts = table(Row, len(held), target=least, size=least, low=-math.inf, cell=NONE)
    leasts["high"], leasts["scale"] = np.where(sources["forced"][held], math.inf, 0.0), skus["scale"][least_sku]
    owner = np.concatenate([stock_sku, least_sku])
    order = np.argsort(owner, kind="stable")
    edges = ranges_by_sku(owner[order], len(skus)) + first
    skus["first_row"], skus["end_row"] = edges[:-1], edges[1:]
    skus["end_stock_row"] = edges[:-1] + np.bincount(stock_sku, minlength=len(skus))
    sources["least_row"][held] = np.flatnonzero(order >= len(cell)) + first
    return in_one(Row, stocks, leasts).take(order)


def _place_unit_rewards(network: Network, skus: Rows[Sku]) -> None:
    sources, blocks = network.sources, -(-(skus["end_source"] - skus["first_source"]) // WIDTH)
    block_start = np.arange(len(sources)) - (np.arange(len(sources)) - skus["first_source"][sources.sku]) % WIDTH
    weeks = np.minimum(sources.last, network.weeks - 1) - sources.week[block_start]
    np.maximum.at(skus["charged_weeks"], sources.sku, np.minimum(weeks, ASCENT.charged_weeks))
    skus["stock_stores"] = network.skus.safety_stock.any(axis=2).sum(axis=1)
    skus["charged_weeks"] *= skus["stock_stores"] > 0
    counts = blocks.astype(np.int64) * skus["charged_weeks"] * skus["stock_stores"] * WIDTH
    skus["end_reward"] = np.cumsum(counts)
    skus["first_reward"] = skus["end_reward"] - counts


def _supplies(network: Network, goal: Goal, shared: _SharedRows) -> tuple[Rows[Supply], Rows[Use]]:
    given = network.supplies
    uses, edges = shared.uses(given.uses)
    supplies = table(
        Supply,
        len(given),
        cost=goal.weigh(given.cost, given.impact),
        impact=given.impact + given.uses @ _impact_on_use(network),
        surplus=given.surplus,
        feeds=_pick(shared.first, given.feeds, NONE),
        first_use=edges[:-1],
        end_use=edges[1:],
    )
    return supplies, uses
