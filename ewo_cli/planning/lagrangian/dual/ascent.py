"""Searches for the multipliers that give the highest lower bound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ewo_cli.planning.columns import Flags, Floats, Ints
from ewo_cli.planning.lagrangian.dual.coupling import price_ingredients, solve_coupling
from ewo_cli.planning.lagrangian.dual.echelons import Echelons
from ewo_cli.planning.lagrangian.dual.first_guess import aggregate_multipliers
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers, Step, zero_multipliers
from ewo_cli.planning.lagrangian.dual.patterns import PatternChoice
from ewo_cli.planning.lagrangian.dual.subproblem import solve_skus
from ewo_cli.planning.lagrangian.dual.tally import new_tally
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.parameters import AGGREGATE, ASCENT
from ewo_cli.planning.lagrangian.paths import new_sweep
from ewo_cli.planning.lagrangian.problem import Problem, is_free
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NO_ROW, NONE, ProblemData
from ewo_cli.planning.lagrangian.scales import ingredient_means
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.solvers.deadline import Deadline

PHASE = "prices"
# Of the size of a bound's terms: what rounding may have added to it.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Bound:
    """Valid under the goal's limits; and under any other impact limit, if lowered by its price for each unit more."""

    value: float
    impact_price: float = 0.0


def cold_multipliers(problem: Problem) -> Multipliers:
    data, network, goal = problem.data, problem.network, problem.goal
    duals = zero_multipliers(data, problem.items)
    duals.demands["value"] = (data.skus["cost"] - ASCENT.start_below * data.skus["scale"])[problem.demand_sku]
    # A lot of an ingredient is worth what it saves buying. Its multiplier would take long to get there from 0.
    saved = ingredient_means(network, goal.weigh(network.supplies.cost, network.supplies.impact))
    saved = np.append(saved * (network.limits.kind == LimitKind.UNDER_WAY), 0.0)[problem.limit_of]
    duals.rows["value"][: len(saved)] = duals.rows["mean"][: len(saved)] = saved
    lots = network.component_lots
    duals.markups["value"][lots] = data.skus["cost"][network.sources.sku[lots]]
    # Where impact weighs more than a missed sale, only the multiplier of that total keeps anything being made.
    needed = (ASCENT.first_service_price * duals.demands["value"] - data.demands["missed_cost"])[
        data.demands["total_row"] == MISSED_ROW
    ].max(initial=0.0)
    if goal.impact_weight and data.rows["high"][MISSED_ROW]:
        duals.rows["value"][MISSED_ROW] = duals.rows["before"][MISSED_ROW] = needed
    return duals


class Ascent:
    """The methods that yield do so after each iteration."""

    def __init__(self, problem: Problem, pool: ThreadPool) -> None:
        self.problem, self._pool, data = problem, pool, problem.data
        self.duals = cold_multipliers(problem)
        self._sweeps = [new_sweep(data, one_block=True) for _ in pool.shares]
        self._tallies = [new_tally(data, len(sweep.cost)) for sweep in self._sweeps]
        resale = problem.supplies["cost"].clip(max=0.0) @ np.where(
            problem.supplies["cost"] < 0, problem.supplies["surplus"], 0
        )
        self.bound, self.iterations = Bound(float(resale) + min(0.0, problem.sunk_cost)), 0
        self.patterns, self._echelons = PatternChoice(problem), Echelons(problem) if problem.items else None
        levels = range(data.skus["level"].max(initial=0) + 1)
        self._levels = [[share[data.skus["level"][share] == level] for share in pool.shares] for level in levels]
        self._draws = np.flatnonzero(data.demands["use_row"] != NO_ROW)
        self.is_aggregated = False  # Its multipliers come from the aggregated LP's.
        self._steps = 0.0  # since multipliers that were a guess
        self.value = -math.inf  # of the dual function, where it was last worked out in full
        self.start_from(self.duals, is_guess=True)

    def start_from(self, duals: Multipliers, is_guess: bool = False) -> None:
        """They may be from the same network under other limits."""
        self._steps = 0.0 if is_guess else math.inf
        self.duals, high = duals.copy(), self.problem.data.rows["high"][:NO_ROW]
        for column in ("value", "mean"):
            self.duals.rows[column][:NO_ROW] = duals.rows[column][:NO_ROW].clip(0.0, high)
        if self._echelons:
            self._echelons.begin(self.duals)

    def start_from_aggregate(self, deadline: Deadline) -> None:
        """Takes the aggregated LP's multipliers, unless they are plainly worse than the present ones."""
        if duals := aggregate_multipliers(self.problem, deadline):
            present, least = self.duals, self.evaluate() - AGGREGATE.worse * self.problem.stake
            self.start_from(duals, is_guess=True)
            self.is_aggregated = self.evaluate() > least
            if not self.is_aggregated:
                self.start_from(present, is_guess=True)

    def evaluate(self) -> float:
        """The dual function at the present multipliers."""
        self._iterate(self.step(0.0, complete=True))
        return self.value

    def fit_rewards(self, deadline: Deadline) -> None:
        """Moves the unit rewards alone. A result stores every multiplier but those."""
        iterations, first, last = ASCENT.reward_fitting
        for along in paced(iterations if len(self.duals.unit_rewards) else 0, deadline):
            bisecting = {"reward_length": between(first, last, along), "reward_floor": 0.0, "reward_excess": 1.0}
            self._iterate(self.step(0.0, complete=True)._replace(**bisecting))

    def climb(self, iterations: int, first_step: float, deadline: Deadline) -> Iterator[str]:
        """Steps shrink towards the end, so that the multipliers come to rest."""
        for along in paced(iterations, deadline):
            complete = along >= 1 or self.iterations % ASCENT.complete_every == 0
            length = between(first_step, min(first_step, ASCENT.last_step), along**ASCENT.step_power)
            self._iterate(self.step(length, complete))
            yield PHASE

    def _iterate(self, step: Step) -> None:
        """Hopeless sources are left out unless the step is complete, and only then is its total a bound."""
        problem, duals, echelons, complete = self.problem, self.duals, self._echelons, step.cutoff == math.inf
        data, supplies = (echelons.data, echelons.supplies) if echelons else (problem.data, problem.supplies)
        self.iterations, self._steps = self.iterations + 1, self._steps + 1
        impact_price = float(duals.rows["value"][IMPACT_ROW])
        value = problem.sunk_cost + (echelons.charge(duals) if echelons else 0.0)
        price_ingredients(supplies, problem.supply_uses, duals)
        value -= _ROUNDING * self._size_of_terms(duals) if complete else 0.0
        own, load = self._solve_skus(data, step)
        use = load.copy()
        if self.patterns:
            value += self.patterns.solve(duals.rows["value"], load, step)
        load[data.demands["use_row"][self._draws]] = 0.0
        value += own + solve_coupling(data, supplies, problem.supply_uses, duals, np.zeros(len(load)), load, step)
        if echelons:
            value += echelons.solve(duals, use, step)
        if complete and self.patterns.allowed.all():
            self.value = value
            if self.bound.value < value < math.inf:
                self.bound = Bound(value, impact_price)

    def _solve_skus(self, data: ProblemData, step: Step) -> tuple[float, Floats]:
        """Prices pass up from the deepest components, and then quantities pass down. Gives the total and the load."""

        def solve(shares: list[Ints], only_prices: bool) -> float:
            tools, duals = (self._sweeps, self._tallies), self.duals
            return sum(
                self._pool.run(
                    lambda at: solve_skus(data, tools[0][at], duals, tools[1][at], shares[at], step, only_prices)
                )
            )

        for tally in self._tallies:
            tally.load[:] = 0.0
        for shares in self._levels[:0:-1]:
            solve(shares, True)
        total = 0.0
        for shares in self._levels:
            total += solve(shares, False)
            load = np.sum([tally.load for tally in self._tallies], axis=0)
            self.duals.draws["use"][self._draws] = load[data.demands["use_row"][self._draws]]
        return total, load

    def _size_of_terms(self, duals: Multipliers) -> float:
        data = self.problem.data
        terms = (duals.demands, data.demands["quantity"]), (duals.rows, data.rows["size"] + data.rows["target"])
        size = sum(float((np.abs(multipliers["value"]) * amounts).sum()) for multipliers, amounts in terms)
        return size + float((duals.family_hours["value"][:-1] * np.abs(data.families["room"])).sum())

    @contextmanager
    def branching(self) -> Iterator[None]:
        """Afterwards every pattern is allowed again, and the multipliers are as they were."""
        duals, shares = self.duals.copy() if self.patterns else self.duals, self.patterns.shares.copy()
        try:
            yield
        finally:
            self.duals, self.patterns.shares, self.patterns.allowed[:] = duals, shares, True

    def dive(self, random: np.random.Generator, deadline: Deadline) -> Iterator[str]:
        """Settles the patterns a few at a time, so that the others can make up for each rounding."""
        for left in range(ASCENT.dive_rounds, 0, -1):
            if self.patterns.is_settled:
                return
            self.patterns.settle(1 / left, random.uniform(*ASCENT.rounding_up))
            iterations = ASCENT.dive_iterations * (1 + 2 * self.patterns.is_settled)
            yield from self.climb(iterations, ASCENT.dive_step, deadline.share(1 / left))

    def step(self, length: float, complete: bool) -> Step:
        smoothing = ASCENT.least_smoothing + ASCENT.smoothing_per_step * length
        step = Step(
            length=length,
            shared_length=ASCENT.shared_step * length * min(1.0, self._steps / ASCENT.shared_delay) ** 2,
            reward_length=ASCENT.reward_step * length,
            reward_floor=1.0,
            smoothing=smoothing,
            cutoff=math.inf if complete else ASCENT.cutoff + smoothing,
            momentum=1 - min(max(ASCENT.friction_per_step * length, ASCENT.friction[0]), ASCENT.friction[1]),
            derivative=ASCENT.derivative[length <= ASCENT.short_step],
            variance_weight=max(ASCENT.variance_weight, 1 / (self.iterations + 1)),
            **{name: float(getattr(ASCENT, name)) for name in Step._fields[Step._fields.index("top_speed") :]},
        )
        return step._replace(growth=AGGREGATE.growth, shared_growth=AGGREGATE.growth) if self.is_aggregated else step

    def follow_impact(self, first_step: float, warm: bool, deadline: Deadline) -> Iterator[str]:
        """Climbs until the multiplier of impact rests. All others must follow it, so it moves slowly."""
        usual, origin, last_move = self.problem.data.rows["scale"][IMPACT_ROW], self._values(), 0.0
        for climbs in range(ASCENT.most_extrapolations):
            before = self.duals.rows["value"][IMPACT_ROW]
            step = min(first_step, ASCENT.short_climb_step) if climbs else first_step
            yield from self.climb(ASCENT.short_climb, step, deadline.share(0.5))
            move = self.duals.rows["value"][IMPACT_ROW] - before
            rests = abs(move) <= ASCENT.resting_move * (before + usual) or move * last_move < 0
            if rests or climbs == ASCENT.most_extrapolations - 1 or deadline.expired:
                return
            origin, last_move = self._extrapolate(origin) if warm or climbs else self._values(), move

    def extrapolate(self, objective: float, deadline: Deadline) -> Iterator[str]:
        """Short climbs, each extended in its direction, while they bring the bound nearer to a plan's objective.

        In a shortage all multipliers must rise a long way together, on small subgradients. The way grows with each
        climb, so orders of magnitude take few of them.
        """
        origin, bounds = self._values(), [-math.inf, self.bound.value]
        for _ in range(ASCENT.most_climbs):
            yield from self.climb(ASCENT.short_climb, ASCENT.short_climb_step, deadline)
            bounds.append(self.bound.value)
            stake = self.problem.stake * self.scarcity().mean()
            if deadline.expired or bounds[-1] - bounds[-3] < ASCENT.worthwhile * min(objective - bounds[-1], stake):
                break
            origin = self._extrapolate(origin)
        yield from self.climb(2 * ASCENT.short_climb, ASCENT.short_climb_step, deadline)

    def _values(self) -> list[Floats]:
        return [table["value"].copy() for table in (self.duals.rows, self.duals.demands, self.duals.family_hours)]

    def _extrapolate(self, origin: list[Floats]) -> list[Floats]:
        """Moves all multipliers on in the way that they have come since `origin`. Gives where they were."""
        duals, rows, reached = self.duals, self.problem.data.rows, self._values()
        pairs = zip(reached, origin, strict=True)
        limits, demands, hours = (now + ASCENT.extrapolation * (now - start) for now, start in pairs)
        low = np.where(rows["cell"] != NONE, -math.inf, rows["low"])  # the kernel knows a stock's floor
        duals.rows["value"] = duals.rows["before"] = limits.clip(low, rows["high"])
        duals.demands["value"], duals.family_hours["value"] = demands, hours.clip(0.0)
        return reached

    def row_multipliers(self) -> Floats:
        sources, values = self.problem.data.sources, self.duals.rows["mean"].copy()
        forced = sources["forced"] > 0
        values[sources["least_row"][forced]] = self.duals.sources["margin"][forced]
        if self._echelons:
            self._echelons.undo(self.duals, values)
        return values

    def scarcity(self) -> Floats:
        """For each SKU: by what factor the multipliers exceed its usual scale. It is 1 unless something is short."""
        skus, sku, duals = self.problem.data.skus, self.problem.demand_sku, self.duals
        usual = skus["cost"] + skus["impact"] * duals.rows["value"][IMPACT_ROW]
        values = duals.demands["value"].copy()
        values[self._draws] = duals.rows["mean"][self.problem.data.demands["use_row"][self._draws]]
        factor = np.maximum(1.0, ASCENT.growth * np.abs(values - usual[sku]) / skus["scale"][sku])
        return np.exp(np.bincount(sku, np.log(factor), len(skus)) / np.bincount(sku, minlength=len(skus)).clip(1))

    def lot_share(self) -> float:
        """The mean share of its line's week that a set-up takes."""
        sources, answers, rows = self.problem.data.sources, self.duals.sources, self.problem.data.rows
        at = np.flatnonzero((answers["mean"] > 0) & (rows["target"][sources["row"]] > 0))
        shares = answers["lot_hours"][at] / rows["target"][sources["row"][at]]
        return float(shares.clip(0.0, 1.0) @ answers["mean"][at] / (answers["mean"][at].sum() or 1.0))

    def losses(self) -> Floats:
        """For each source: what it loses if it is opened, in usual set-ups. A component's may always be needed."""
        answers, network = self.duals.sources, self.problem.network
        losses = -answers["profit"] / np.where(answers["scale"] > 0, answers["scale"], 1.0)
        return losses * (network.skus.level[network.sources.sku] == 0)

    def end_weeks(self) -> Ints:
        """For each source: the week before which lie all demands that it may pay to serve."""
        return self.duals.sources["end_week"].astype(np.int64)

    def rounded(self, random: np.random.Generator) -> Flags:
        """Set-ups by systematic sampling: one each time that an SKU's open shares at a factory add up to 1."""
        network, sources = self.problem.network, self.problem.network.sources
        order = np.lexsort((sources.week, sources.site, sources.sku))
        share = np.where(sources.forced, 0.0, self.duals.sources["mean"])[order]
        pair = (sources.sku * len(network.sites.name) + sources.site)[order]
        total = np.cumsum(share) + random.random(pair.max(initial=0) + 1)[pair]
        is_open = sources.forced | (is_free(sources) & (network.skus.level[sources.sku] > 0))
        is_open[order] |= np.floor(total) > np.floor(total - share)
        return is_open
