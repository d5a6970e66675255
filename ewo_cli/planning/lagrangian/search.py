"""A draft plan under soft limits, improved round by round while the limits stiffen."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.desk import Draft, new_desk
from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.lagrangian.moves import new_scout
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NO_SOURCE, PATH, SHORTFALL_ROW, Records
from ewo_cli.planning.lagrangian.routes import new_sweep
from ewo_cli.planning.lagrangian.visits import EFFORT, adjust_supplies, visit
from ewo_cli.planning.network.arrays import Flags, Floats
from ewo_cli.solvers.deadline import Deadline

# Levels of stiffness: at 1, twice a limit's usual load raises its price by its usual amount.
FIRM = 1000.0  # where the search for set-ups ends
_FIRST_HEAT, _LAST_HEAT = 0.05, 0.001
_TRIALS, _PROPOSALS, _CAUTION = 4, 1500, 1.5


def _service_margins(problem: Problem) -> tuple[float, float]:
    """These limits are aimed at from below: set-ups that only just meet them may not once all else is hard."""
    missed, short = problem.layout.rows[[MISSED_ROW, SHORTFALL_ROW]]
    return min(0.3 * missed["target"], 0.01 * missed["size"] + 1e-3 * missed["target"]), 0.03 * short["target"]


def _rate(level: float) -> float:
    return float(min(0.3, 0.2 / level**0.2))


def _all_missed(problem: Problem) -> Records:
    net, sku = problem.layout, problem.network.demands.sku
    demand = np.arange(len(sku)) - net.skus["first_demand"][sku]
    paths, at = np.zeros(int(net.skus["end_path"].max(initial=0)), PATH), net.skus["first_path"][sku] + demand
    paths["source"][at], paths["first"][at], paths["second"][at], paths["demand"][at] = NO_SOURCE, -1, -1, demand
    paths["flow"][at], paths["cost"][at] = net.demands["quantity"], net.demands["missed_cost"]
    return paths


def _sharers(problem: Problem, crew: Crew) -> Floats:
    net = problem.layout
    owner = np.repeat(problem.network.sources.sku, net.sources["end_use"] - net.sources["first_use"])
    users = np.zeros(net.shared_rows)
    for share in crew.shares:
        users += np.bincount(net.uses["row"][np.isin(owner, share)], minlength=net.shared_rows) > 0
    return np.where(users > 0, users, len(crew))


class Search:
    def __init__(self, problem: Problem, crew: Crew, random: np.random.Generator) -> None:
        self.problem, self.crew, self._random = problem, crew, random
        net, rows = problem.layout, problem.layout.rows
        self.draft = draft = Draft(
            problem.network.sources.forced.copy(),
            _all_missed(problem),
            net.skus["end_demand"] - net.skus["first_demand"],
            np.zeros(len(rows)),
            np.zeros(len(rows)),
            np.ones(len(rows)),
            rows["target"].copy(),
            rows["low"].copy(),
            rows["high"].copy(),
            _sharers(problem, crew),
            np.zeros(len(net.families), np.int32),
        )
        draft.load[MISSED_ROW] = net.demands["quantity"].sum()
        draft.aim[[MISSED_ROW, SHORTFALL_ROW]] -= _service_margins(problem)
        self.amounts, self._supply_load = np.zeros(len(problem.supplies)), np.zeros(net.shared_rows)
        self.buying = True
        self._tools = [(new_desk(net), new_sweep(net), new_scout(net)) for _ in crew.shares]
        for _, _, scout in self._tools:
            scout.dice[0] = random.integers(2**63)
        self._natural = rows["scale"] / rows["size"]
        self.urgency = np.ones(len(rows))  # a further factor on each row's stiffness
        self._stocks = np.flatnonzero(rows["cell"] >= 0)
        self._stock_aims, self._stock_scales = rows["target"][self._stocks], rows["scale"][self._stocks]
        self._leasts = net.sources["least_row"][net.sources["least_row"] >= 0]

    def start_from(self, is_open: Flags, prices: Floats, rounds: int, level: float) -> None:
        """Routes these set-ups at these prices."""
        self.draft.is_open[:], self.draft.price[:] = is_open, prices
        self.price_impact(prices[IMPACT_ROW])
        self._count_families()
        for _ in range(rounds):
            self.round(level, rate=0.0)

    def price_impact(self, price: float) -> None:
        self.draft.price[IMPACT_ROW] = self.draft.low[IMPACT_ROW] = self.draft.high[IMPACT_ROW] = price

    def anneal(self, rounds: int, first_level: float, deadline: Deadline, warmth: float = 1.0) -> Iterator[str]:
        """Soft limits let set-ups pass each other; stiff ones make them fit. Yields after each round."""
        for along in paced(rounds, deadline):
            cooled = along**1.6
            level = between(first_level, FIRM, cooled)
            rate = _rate(level)
            heat = between(_FIRST_HEAT * warmth, _LAST_HEAT, cooled)
            self.round(level, rate, heat, blur=warmth * max(0.0, 1 - 2 * cooled))
            self.round(level, rate)
            yield "set-ups"

    def mend(self, trials: int, first_level: float, deadline: Deadline) -> Iterator[str]:
        """For set-ups that are nearly right. Rounds of flows cost a tenth of a trial of set-ups, so most are those."""
        rounds = 4 * trials + 2
        for at, along in enumerate(paced(rounds, deadline)):
            level = between(first_level, FIRM, along**1.6)
            self.round(level, _rate(level), heat=2 * _LAST_HEAT if at % 4 == 2 else None)
            yield "set-ups"

    def round(self, level: float, rate: float, heat: float | None = None, blur: float = 0.0) -> None:
        """Visits every SKU, and with a `heat` tries other set-ups. Then moves prices by `rate` of their pressure."""
        problem, net, draft, shared = self.problem, self.problem.layout, self.draft, self.problem.layout.shared_rows
        self._stiffen(level)
        orders = [self._random.permutation(share) for share in self.crew.shares]
        crumb, thorough = 0.04 / max(1, level / 10), level > FIRM
        moves = (0, 0, 0.0, 0.0) if heat is None else (_TRIALS, _PROPOSALS, heat, _CAUTION)
        effort = np.array([(7e-5 if thorough else 7e-4, crumb, max(crumb, 0.002), thorough, *moves)], EFFORT)
        for desk, _, _ in self._tools:
            desk.blur[0] = blur
        self.crew.run(lambda at: visit(net, draft, *self._tools[at], orders[at], effort))
        draft.load[:shared] = self._supply_load + sum(desk.load[:shared] for desk, _, _ in self._tools)
        self._count_families()
        hours = net.families["hours"] * (draft.family_count > 0)
        for column in ("row", "overtime_row"):
            draft.load[:shared] += np.bincount(net.families[column], hours, shared)
        if self.buying:
            adjust_supplies(problem.supplies, problem.supply_uses, draft, self.amounts, self._supply_load, 8)
        before = draft.price[SHORTFALL_ROW]
        wanted = np.clip(draft.price + draft.stiffness * (draft.load - draft.aim), draft.low, draft.high)
        draft.price[:] += rate * (wanted - draft.price)
        if draft.high[SHORTFALL_ROW] > 0:
            draft.price[SHORTFALL_ROW] = self._shortfall_price(before, level) if rate else before

    def shortfall(self) -> float:
        return float(np.maximum(self._stock_aims - self.draft.load[self._stocks], 0.0).sum())

    def _shortfall_price(self, price: float, level: float) -> float:
        """It adds to every stock's penalty, so no visit feels it rise: it moves by small factors only."""
        aim, penalty = self.draft.aim[SHORTFALL_ROW], self.problem.stock_penalty
        excess = np.clip((self.shortfall() - aim) / max(aim, 1e-12), -0.2, 0.2)
        least = 0.1 * self.problem.layout.rows["scale"][SHORTFALL_ROW]
        return float(max(0.0, price + excess * (1.0 if level > FIRM else 0.3) * max(least, penalty + price)))

    def _stiffen(self, level: float) -> None:
        draft, shared = self.draft, self.problem.layout.shared_rows
        if level <= FIRM:
            rows = self.problem.layout.rows[:shared]
            self._natural[:shared] = np.maximum(rows["scale"], 0.1 * np.abs(draft.price[:shared])) / rows["size"]
        # Purchases stand still during a visit, so stiff rows would hold production to them.
        bought = 0.35 * min(max(level, 1.0), 1e5) ** 0.55 if self.buying else level
        draft.stiffness[:shared] = self._natural[:shared] * np.where(self.problem.is_bought, bought, level)
        draft.stiffness[self._leasts] = self._natural[self._leasts] * max(level, 3.0)
        draft.stiffness[:] *= self.urgency
        penalty = self.problem.stock_penalty + draft.price[SHORTFALL_ROW]
        most = np.inf if draft.high[SHORTFALL_ROW] > 0 else self._stock_scales
        worth = np.clip(penalty, 1e-9 * self._stock_scales, most)
        draft.low[self._stocks] = -penalty
        draft.stiffness[self._stocks] = 3 * max(1.0, level / 100) ** 0.25 * worth / self._stock_aims

    def _count_families(self) -> None:
        net = self.problem.layout
        family = net.sources["family"][self.draft.is_open]
        self.draft.family_count[:] = np.bincount(family + 1, minlength=len(net.families) + 1)[1:]

    def paths(self) -> Records:
        counts = self.draft.path_count
        first = np.repeat(self.problem.layout.skus["first_path"] - (np.cumsum(counts) - counts), counts)
        return self.draft.paths.take(first + np.arange(len(first)))  # far faster on records than indexing

    def production_load(self) -> Floats:
        """On each shared row, without the purchases."""
        return self.draft.load[: len(self._supply_load)] - self._supply_load

    def stop_buying(self, load: Floats) -> None:
        """From now on, production must make do with the supplies that put this load on the shared rows."""
        self.draft.load[: len(load)] += load - self._supply_load
        self._supply_load[:], self.buying = load, False

    @contextmanager
    def on_trial(self) -> Iterator[Floats]:
        """Yields the prices as they are, and restores them and the limits. Paths and set-ups stay as they end."""
        draft = self.draft
        kept = draft.price, draft.aim, draft.low, draft.high, self.amounts, self.urgency
        copies, supply_load = [array.copy() for array in kept], self._supply_load.copy()
        try:
            yield copies[0]
        finally:
            for array, copy in zip(kept, copies, strict=True):
                array[:] = copy
            self.stop_buying(supply_load)
            self.buying = True
