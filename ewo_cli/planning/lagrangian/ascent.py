"""Searches for the prices that give the highest lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.lagrangian.clearing import clear_market, price_ingredients
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.earnings import BID, PACE, PRICE, Market, collect_bids, new_tally
from ewo_cli.planning.lagrangian.layout import Problem
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NO_ROW
from ewo_cli.planning.lagrangian.routes import new_sweep
from ewo_cli.planning.lagrangian.scales import ingredient_means, unit_figures
from ewo_cli.planning.network.arrays import Flags, Floats, LimitKind
from ewo_cli.solvers.deadline import Deadline

_LAST_STEP, _SHARED_STEP = 5e-4, 0.7
_GROWTH = 0.4
_SHORT_CLIMB, _LEAP, _MOST_LEAPS = 80, 1.4, 8
_COMPLETE_EVERY, _CUTOFF = 8, 0.4


@dataclass(frozen=True)
class Bound:
    """Valid under the goal's limits; and under any other impact limit, if lowered by its price for each unit more."""

    value: float
    impact_price: float = 0.0


class Ascent:
    def __init__(self, problem: Problem, crew: Crew, known: Market | None = None) -> None:
        """`known` is where a search ended on the same network, under other limits."""
        self.problem, self.crew, net = problem, crew, problem.layout
        self.market = self._resumed(known) if known else self._first_market()
        self._net = net._replace(rows=net.rows.copy())
        self._sweeps = [new_sweep(net) for _ in crew.shares]
        self._tallies = [new_tally(net, sweep) for sweep in self._sweeps]
        self._cheapest = np.full(net.shared_rows, -1, np.int32)
        self.bound, self.iterations = Bound(0.0), 0

    def _first_market(self) -> Market:
        net, network, goal = self.problem.layout, self.problem.network, self.problem.goal
        sizes = len(net.rows), len(net.demands), len(net.sources), len(net.families), len(net.families) + 1, 1
        market = Market(*map(np.zeros, sizes, (PRICE, PRICE, BID, BID, PRICE, PACE)))
        worth = unit_figures(network, goal.cost_weight, goal.impact_weight)
        market.demands["value"] = worth[network.demands.sku]
        # A lot of an ingredient is worth what it saves buying. Its price would take long to creep there from 0.
        saved = ingredient_means(network, goal.weigh(network.supplies.cost, network.supplies.impact))
        saved = np.append(saved * (network.limits.kind == LimitKind.UNDER_WAY), 0.0)[self.problem.limit_of]
        market.rows["value"][: len(saved)] = market.rows["mean"][: len(saved)] = saved
        # Where impact weighs more than a missed sale, only the price of that total keeps anything being made.
        needed = (1.5 * market.demands["value"] - net.demands["missed_cost"]).max(initial=0.0)
        if goal.impact_weight and net.rows["high"][MISSED_ROW]:
            market.rows["value"][MISSED_ROW] = market.rows["before"][MISSED_ROW] = needed
        return market

    def _resumed(self, known: Market) -> Market:
        market, rows = Market(*(part.copy() for part in known)), self.problem.layout.rows
        for column in ("value", "mean"):
            market.rows[column][:NO_ROW] = market.rows[column][:NO_ROW].clip(0.0, rows["high"][:NO_ROW])
        return market

    def climb(self, iterations: int, first_step: float, deadline: Deadline) -> Iterator[str]:
        """Steps shrink towards the end, so that the prices come to rest. Yields after each."""
        # A price that has proved far above the usual, as in a shortage, takes steps in proportion to itself.
        shared = slice(self._net.shared_rows)
        usual, found = self.problem.layout.rows["scale"][shared], np.abs(self.market.rows["mean"][shared])
        self._net.rows["scale"][shared] = np.maximum(usual, _GROWTH * found)
        for along in paced(iterations, deadline):
            complete = along >= 1 or self.iterations % _COMPLETE_EVERY == 0
            self._iterate(between(first_step, _LAST_STEP, along), complete)
            yield "prices"

    def _iterate(self, step: float, complete: bool) -> None:
        """Hopeless sources are left out unless it is `complete`, and only then is its total a bound."""
        problem, net, market = self.problem, self._net, self.market
        self.iterations += 1
        softness = 0.005 + 3 * step
        shared_step = _SHARED_STEP * step
        cutoff = math.inf if complete else _CUTOFF + softness
        # Long steps overshoot with much momentum; short ones need it to get anywhere.
        momentum, kick = (1 - float(np.clip(2 * step, 0.05, 0.5)), 2.0 if step > 0.02 else 3.5)
        market.pace[0] = step, shared_step, softness, cutoff, momentum, 2.5, kick, max(0.03, 1 / self.iterations)
        impact_price = float(market.rows["value"][IMPACT_ROW])
        price_ingredients(problem.supplies, problem.supply_uses, market, self._cheapest)
        parts = self.crew.run(
            lambda at: collect_bids(net, self._sweeps[at], market, self._tallies[at], self.crew.shares[at])
        )
        load = np.sum([tally.load for tally in self._tallies], axis=0)
        shared = problem.supplies, problem.supply_uses, market, self._cheapest, load
        total = sum(parts) + clear_market(net, *shared)
        if complete and total > self.bound.value:
            self.bound = Bound(total, impact_price)

    def follow_impact(self, first_step: float, settled: bool, deadline: Deadline) -> Iterator[str]:
        """Climbs until the price of impact rests. All others must follow it, so it only creeps."""
        usual, origin, last_move = self.problem.layout.rows["scale"][IMPACT_ROW], self._values(), 0.0
        for climbs in range(_MOST_LEAPS):
            before = self.market.rows["value"][IMPACT_ROW]
            yield from self.climb(_SHORT_CLIMB, min(first_step, 0.06) if climbs else first_step, deadline.share(0.5))
            move = self.market.rows["value"][IMPACT_ROW] - before
            rests = abs(move) <= 0.02 * (before + usual) or move * last_move < 0
            if rests or climbs == _MOST_LEAPS - 1 or deadline.expired:
                return
            origin, last_move = self._leap(origin) if settled or climbs else self._values(), move

    def follow_ridge(self, worthwhile: float, deadline: Deadline) -> Iterator[str]:
        """Climbs while that adds a `worthwhile` amount. In a slight shortage, all prices must creep up a long way."""
        origin, bounds = self._values(), [-math.inf, -math.inf]
        for _ in range(2 * _MOST_LEAPS):
            yield from self.climb(_SHORT_CLIMB, 0.07, deadline)
            bounds.append(self.bound.value)
            if deadline.expired or bounds[-1] - bounds[-3] < worthwhile:
                break
            origin = self._leap(origin)
        yield from self.climb(2 * _SHORT_CLIMB, 0.07, deadline)

    def _values(self) -> list[Floats]:
        return [table["value"].copy() for table in (self.market.rows, self.market.demands, self.market.family_hours)]

    def _leap(self, origin: list[Floats]) -> list[Floats]:
        """Moves all prices on in the way that they have come since `origin`. Gives where they were."""
        market, rows, reached = self.market, self.problem.layout.rows, self._values()
        limits, demands, hours = (now + _LEAP * (now - start) for now, start in zip(reached, origin, strict=True))
        low = np.where(rows["cell"] >= 0, -math.inf, rows["low"])  # the kernel knows a stock's floor
        market.rows["value"] = market.rows["before"] = limits.clip(low, rows["high"])
        market.demands["value"], market.family_hours["value"] = demands, hours.clip(0.0)
        return reached

    def prices(self) -> Floats:
        """For each row."""
        sources, prices = self.problem.layout.sources, self.market.rows["mean"].copy()
        forced = sources["forced"] > 0
        prices[sources["least_row"][forced]] = self.market.bids["margin"][forced]
        return prices

    def rounded(self, random: np.random.Generator) -> Flags:
        """Set-ups in the rhythm of the open shares: one each time that an SKU's shares at a factory add up to 1."""
        network, sources = self.problem.network, self.problem.network.sources
        order = np.lexsort((sources.week, sources.site, sources.sku))
        share = np.where(sources.forced, 0.0, self.market.bids["mean"])[order]
        pair = (sources.sku * len(network.sites.name) + sources.site)[order]
        total = np.cumsum(share) + random.random(pair.max(initial=0) + 1)[pair]
        is_open = sources.forced.copy()
        is_open[order] |= np.floor(total) > np.floor(total - share)
        return is_open
