"""Turns a draft into a valid plan: limits stiffen until none is broken, and purchases are solved exactly."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ewo_cli.planning.lagrangian.candidate import Candidate
from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.purchases import Buyer, Purchase
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NO_SOURCE, SHORTFALL_ROW, Records
from ewo_cli.planning.lagrangian.search import FIRM, Search
from ewo_cli.planning.lagrangian.steering import Steering
from ewo_cli.planning.network.arrays import Floats, Ints, Network
from ewo_cli.solvers.deadline import Deadline

_STIFF, _RIGID = 2e4, 1e13
# Well inside the check's tolerance.
_RELATIVE_SLACK, _SLACK_OF_USUAL_LOAD = 5e-8, 1e-12
_CRUMB = 3e-7
_MOST_LAST_ROUNDS = 60


def settle(search: Search, buyer: Buyer, steering: Steering, rounds: int, deadline: Deadline) -> Candidate | None:
    """None if the time runs out, or if forced quantities or the goal's limits do not fit these set-ups."""
    with search.on_trial() as soft_prices:
        aim = search.draft.aim[MISSED_ROW]
        for attempt in range(3):
            search.draft.aim[MISSED_ROW] = aim
            for along in paced(rounds, deadline.share(0.4)):
                # Set-ups can still be added where the soft limits hid a shortage.
                trying = int(along * rounds) % 4 == 3
                search.round(between(FIRM, _STIFF, along), 0.3, heat=0.0 if trying else None)
            if not _make_rigid(search, deadline):
                return None
            paths, made = _exact_paths(search)
            impact = _production_impact(search, paths, made)
            sources, impact_left = search.problem.network.sources, search.problem.goal.limits.impact - impact
            purchase = buyer.buy(sources.uses.T @ made, sources.uses.T @ (sources.least * (made > 0)), impact_left)
            if purchase is None:
                return None
            if purchase.balanced and not purchase.excess_impact:
                return _candidate(search, paths, made, purchase.amounts, impact)
            if purchase.balanced and search.buying:
                _go_greener(search, steering, soft_prices, deadline)
            else:
                _make_do(search, purchase, 1e-6 * 10**attempt)
    return None


def _make_rigid(search: Search, deadline: Deadline) -> bool:
    level, draft, rows = _STIFF, search.draft, search.problem.layout.rows
    most_missed, dear = search.problem.goal.limits.missed_sales, 1e3 * rows["scale"][MISSED_ROW]
    draft.aim[MISSED_ROW] = rows["target"][MISSED_ROW] * (1 - 1e-6)
    for done in range(_MOST_LAST_ROUNDS):
        if deadline.expired:
            return False
        # Only more set-ups can mend the service, and at a rigid level no move is weighed well.
        lacking = draft.price[MISSED_ROW] > dear or draft.load[MISSED_ROW] > most_missed * (1 + 1e-4) + 1e-9
        lacking |= search.shortfall() > search.problem.goal.limits.shortfall * (1 + 1e-4) + 1e-9
        level = min(_RIGID, level * (1.3 if lacking else 6))
        search.round(level, 0.3, heat=0.0 if lacking and done % 2 else None)
        excess = _excess(search)
        if not excess.any():
            return True
        if done >= 4:
            # Flow creeps between two limits of unlike stiffness, so the ones that give way the most are stiffened.
            search.urgency[excess > 0.3 * excess.max()] *= 2
        if done >= 10 and done % 2 == 0:
            _close_unfilled(search, max(_RELATIVE_SLACK, min(1e-4, 1e5 / level)))
    return False


def _close_unfilled(search: Search, slack: float) -> None:
    """A minimum lot that is still not met by now does not fit."""
    sources, draft = search.problem.layout.sources, search.draft
    at = np.flatnonzero((sources["least_row"] >= 0) & (sources["forced"] == 0))
    draft.is_open[at[draft.load[sources["least_row"][at]] < sources["least"][at] * (1 - slack)]] = False


def _excess(search: Search) -> Floats:
    """By how much each hard limit is broken."""
    draft, rows, problem = search.draft, search.problem.layout.rows, search.problem
    target, load = rows["target"], draft.load.copy()
    load[SHORTFALL_ROW] = search.shortfall()
    slack = _RELATIVE_SLACK * target + _SLACK_OF_USUAL_LOAD * rows["size"]
    broken = (np.isinf(draft.high) & (load > target + slack)) | (np.isinf(draft.low) & (load < target - slack))
    if search.buying:
        broken[: len(problem.is_bought)] &= ~problem.is_bought
    return np.abs(load - target) * broken


def _go_greener(search: Search, steering: Steering, soft_prices: Floats, deadline: Deadline) -> None:
    price = search.draft.price[IMPACT_ROW]
    search.draft.price[:] = soft_prices
    search.price_impact(price)
    steering.begin(price)
    steering.raise_price(1.0)
    for _ in search.anneal(8, 10.0, deadline.share(0.4), warmth=0.1):
        steering.steer()


def _make_do(search: Search, purchase: Purchase, margin: float) -> None:
    """Where no purchases can meet production, production must meet the closest purchases."""
    problem, draft = search.problem, search.draft
    rows, uses, supplies = problem.layout.rows[: len(problem.is_bought)], problem.supply_uses, problem.supplies
    amounts = np.repeat(purchase.amounts, supplies["end_use"] - supplies["first_use"])
    load = np.bincount(uses["row"], uses["amount"] * amounts, len(rows)).astype(float)
    load[IMPACT_ROW] = purchase.amounts @ supplies["impact"]
    search.stop_buying(load)
    at = np.flatnonzero(problem.is_bought)
    at = at[at != IMPACT_ROW]
    left_over = draft.load[at] < -margin * rows["size"][at]
    left_over &= (rows["target"][at] == 0) & np.isinf(rows["low"][at])
    fed = np.isin(at, problem.layout.uses["row"])
    # Rows that production does not load are the buyer's alone.
    draft.low[at], draft.high[at] = np.where(left_over & fed, -math.inf, 0.0), np.where(fed, math.inf, 0.0)
    draft.aim[at] = rows["target"][at] - margin * np.abs(load[at]) * ~left_over


def _exact_paths(search: Search) -> tuple[Records, Floats]:
    """The paths without dust, forced quantities met to the last digit; and what each source gives."""
    sources, paths = search.problem.layout.sources, search.paths()
    skus = search.problem.layout.skus.take(search.problem.network.sources.sku)
    paths = paths.compress(paths["source"] != NO_SOURCE)
    dust = 1e-12 * np.minimum(skus["setup"] / skus["scale"], sources["most"])[paths["source"]]
    # What only tops a lot up to its least would show as a crumb of waste. The lot's other paths can carry it.
    unsold = paths["demand"] == (skus["end_demand"] - skus["first_demand"])[paths["source"]]
    crumb = np.bincount(paths["source"], paths["flow"] * unsold, len(sources)) < _CRUMB * sources["least"]
    paths = paths.compress((paths["flow"] > dust) & ~(unsold & crumb[paths["source"]]))
    made = np.bincount(paths["source"], paths["flow"], len(sources))
    exact = np.where(sources["forced"], sources["least"], np.where(made > 0, np.maximum(made, sources["least"]), 0.0))
    paths["flow"] *= exact[paths["source"]] / made[paths["source"]]
    return paths, exact


def _production_impact(search: Search, paths: Records, made: Floats) -> float:
    return float(paths["flow"] @ paths["impact"] + search.problem.layout.sources["setup_impact"] @ (made > 0))


def _overtime_cost(network: Network, made: Floats, families: Ints) -> float:
    """Not from the draft's loads, which count set-ups that are open but make nothing."""
    sources, limits, at = network.sources, network.limits, (made > 0) & ~network.sources.is_lot
    load = sources.uses.T @ made + np.bincount(sources.packing_row[at], sources.setup_hours[at], len(limits))
    load += np.bincount(network.family_setups.row[families], network.family_setups.hours[families], len(limits))
    return float((load - limits.most).clip(0.0, limits.overtime) @ limits.overtime_cost)


def _candidate(search: Search, paths: Records, made: Floats, amounts: Floats, impact: float) -> Candidate:
    problem, net = search.problem, search.problem.layout
    missed = search.paths()
    missed = missed.compress(missed["source"] == NO_SOURCE)
    families = np.unique(net.sources["family"][made > 0])
    families = families[families >= 0]
    objective = (
        paths["flow"] @ paths["cost"]
        + missed["flow"] @ missed["cost"]
        + net.sources["setup_cost"] @ (made > 0)
        + net.families["cost"][families].sum()
        + amounts @ problem.supplies["cost"]
        + search.shortfall() * problem.stock_penalty
        + problem.goal.cost_weight * _overtime_cost(problem.network, made, families)
    )
    impact += float(amounts @ problem.supplies["impact"])
    return Candidate(float(objective), impact, float(missed["flow"].sum()), search.shortfall(), paths, made, amounts)


def bought_again(earlier: Candidate, problem: Problem, buyer: Buyer) -> Candidate | None:
    """A plan for other limits, with the cheapest purchases for these. Its `objective` must be its plain cost."""
    limits, supplies, goal = problem.goal.limits, problem.network.supplies, problem.goal
    if earlier.missed_sales > limits.missed_sales + 1e-7 or earlier.shortfall > limits.shortfall + 1e-7:
        return None
    impact = earlier.impact - float(earlier.amounts @ problem.supplies["impact"])
    use = problem.network.sources.uses.T @ earlier.made
    purchase = buyer.buy(use, use, limits.impact - impact)
    if purchase is None or not purchase.balanced or purchase.excess_impact:
        return None
    impact += float(purchase.amounts @ problem.supplies["impact"])
    cost = earlier.objective + float((purchase.amounts - earlier.amounts) @ supplies.cost)
    return replace(earlier, objective=goal.weigh(cost, impact), impact=impact, amounts=purchase.amounts)
