"""Searches for the prices that give the highest lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.network import Flags, Floats
from ewo_cli.planning.prices.clearing import clear_market, price_ingredients
from ewo_cli.planning.prices.crew import Crew
from ewo_cli.planning.prices.earnings import BID, PACE, PRICE, Market, collect_bids, new_tally
from ewo_cli.planning.prices.layout import Problem
from ewo_cli.planning.prices.pacing import between, paced
from ewo_cli.planning.prices.records import IMPACT_ROW
from ewo_cli.planning.prices.routes import new_sweep
from ewo_cli.planning.prices.scales import unit_figures
from ewo_cli.solvers.deadline import Deadline

P = dict(
    memory=0.95,
    patience=0.02,
    warm=0.05,
    slow=0.95,
    boost=4,
    calm=0.05,
    stock=1.3,
    shared=0.7,
    floor=10,
    cutoff=0.4,
    soft=3,
    soft0=0.005,
    every=8,
    last=0.0005,
)


@dataclass(frozen=True)
class Bound:
    """Valid under the goal's limits; and under any other impact limit, if lowered by its price for each unit more."""

    value: float
    impact_price: float = 0.0


class Ascent:
    def __init__(self, problem: Problem, crew: Crew, market: Market | None = None) -> None:
        """`market` is one of the same network, under other limits."""
        self.problem, self.crew, net = problem, crew, problem.layout
        self.market = Market(*(part.copy() for part in market)) if market else self._first_market()
        shared = self.market.rows[: net.shared_rows]
        for column in ("value", "mean"):
            shared[column] = shared[column].clip(net.rows["low"][: len(shared)], net.rows["high"][: len(shared)])
        self._sweeps = [new_sweep(net) for _ in crew.shares]
        self._tallies = [new_tally(net, sweep) for sweep in self._sweeps]
        self._cheapest = np.full(net.shared_rows, -1, np.int32)
        self._family_share = np.zeros(len(net.families))
        self.bound, self.iterations = Bound(0.0), 0

    def _first_market(self) -> Market:
        net, network, goal = self.problem.layout, self.problem.network, self.problem.goal
        tables = np.zeros(len(net.rows), PRICE), np.zeros(len(net.demands), PRICE), np.zeros(len(net.sources), BID)
        market = Market(*tables, np.zeros(len(net.families)), np.zeros(1, PACE))
        worth = unit_figures(network, goal.cost_weight, goal.impact_weight) + net.skus["scale"]
        market.demands["value"] = worth[network.demands.sku]
        return market

    def climb(
        self, iterations: int, first_step: float, deadline: Deadline, hold_shared: bool = False
    ) -> Iterator[None]:
        """Steps shrink towards the end, so that the prices come to rest. Yields after each."""
        for along in paced(iterations, deadline):
            last = max(P["last"], first_step / 10) if hold_shared else P["last"]
            self._iterate(
                between(first_step, last, along), along >= 1 or self.iterations % P["every"] == 0, hold_shared
            )
            yield

    def _iterate(self, step: float, complete: bool, hold_shared: bool) -> None:
        """Hopeless sources are left out unless it is `complete`, and only then is its total a bound."""
        problem, net, market = self.problem, self.problem.layout, self.market
        self.iterations += 1
        pace = market.pace[0]
        for k in "memory warm slow calm floor stock shared boost".split():
            pace[k] = P[k]
        pace["shared"] *= not hold_shared
        pace["step"], pace["softness"] = step, P["soft0"] + P["soft"] * step
        pace["patience"] = max(P["patience"], 1 / self.iterations)
        pace["cutoff"] = math.inf if complete else P["cutoff"] + pace["softness"]
        impact_price = float(market.rows["value"][IMPACT_ROW])
        price_ingredients(problem.supplies, problem.supply_uses, market, self._cheapest)
        parts = self.crew.run(
            lambda at: collect_bids(net, self._sweeps[at], market, self._tallies[at], self.crew.shares[at])
        )
        load = np.sum([tally.load for tally in self._tallies], axis=0)
        shared = problem.supplies, problem.supply_uses, market, self._cheapest, load, self._family_share
        total = sum(parts) + clear_market(net, *shared)
        if complete and total > self.bound.value:
            self.bound = Bound(total, impact_price)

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
