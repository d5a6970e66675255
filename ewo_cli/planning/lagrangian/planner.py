"""The stages of the method: multipliers, then set-ups, then a valid plan; and again, with more effort each time."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum
from itertools import chain, islice

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.dual.ascent import Ascent, cold_multipliers
from ewo_cli.planning.lagrangian.dual.multipliers import Multipliers
from ewo_cli.planning.lagrangian.dual.warm_start import adopt
from ewo_cli.planning.lagrangian.incumbent import Incumbent
from ewo_cli.planning.lagrangian.pacing import between
from ewo_cli.planning.lagrangian.parameters import (
    ASCENT,
    HOT,
    LARGE_LOTS,
    REPAIR,
    SKETCH,
    SMALL_LOTS,
    STAGES,
    Annealing,
)
from ewo_cli.planning.lagrangian.primal.first_lots import first_lots
from ewo_cli.planning.lagrangian.primal.impact import ImpactControl
from ewo_cli.planning.lagrangian.primal.purchases import Purchasing, purchased_impact
from ewo_cli.planning.lagrangian.primal.repair import Repair
from ewo_cli.planning.lagrangian.primal.search import Guide, LocalSearch
from ewo_cli.planning.lagrangian.problem import Goal, Problem
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.arrays import Limits, SupplyKind
from ewo_cli.planning.solution import Plan, patterns_of, with_supplies
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Progress, relative_gap

_NO_GAP = 1e-6


@dataclass(frozen=True)
class Memory:
    """What a run knew at its end, for another on the same network under other limits."""

    duals: Multipliers | None
    impact: float


class _Start(Enum):
    """Of a later stage's search. One kind is kept until it fails to give a better plan."""

    FROM_BEST = 0
    ROUNDED = 1
    HOT = 2


class Planner:
    def __init__(self, problem: Problem, pool: ThreadPool, seed: int, deadline: Deadline) -> None:
        self.problem, self._deadline, self._random = problem, deadline, np.random.default_rng(seed)
        self.ascent, self.incumbent = Ascent(problem, pool), Incumbent(problem)
        self.search, self._purchasing = LocalSearch(problem, pool, self._random, deadline), Purchasing(problem)
        self._impact = ImpactControl(self.search, self._purchasing)
        self._repair = Repair(self.search, self._purchasing, self._impact, self.incumbent)
        self._earlier: Flags | None = None  # the set-ups of the plan that it starts from
        self._earlier_plan: Plan | None = None
        self._is_warm = self._is_close = False  # it has multipliers; and they are for the same goal
        self._repair_seconds, self._round_seconds, self._start = 0.0, 0.0, _Start.FROM_BEST
        self.is_out_of_time = False  # for another stage
        self._last_rise = math.inf  # of the bound, in its last climb

    def start_from(self, plan: Plan) -> None:
        """Takes its set-ups, its multipliers if they beat a cold start's, and the plan itself if it is valid here."""
        problem, made = self.problem, source_amounts(self.problem.network, plan.production)
        self._earlier, self._earlier_plan = made > 0, plan
        if isinstance(memory := plan.memory, Memory):
            self._offer_with_new_purchases(plan, made, memory.impact)
            if memory.duals:
                self.ascent.start_from(memory.duals)
                self._is_warm = True
            return
        if plan.is_checked and (plan.shelf_life != "none") == problem.network.ages:
            self.incumbent.offer(plan, made)
        if plan.price_list:
            cold, duals = self.ascent.evaluate(), cold_multipliers(problem)
            adopt(plan.price_list, problem, duals)
            self.ascent.start_from(duals)
            self.ascent.fit_rewards(self._deadline.share(STAGES.aggregate_share))
            self._is_warm = self.ascent.evaluate() > cold
            self._is_close = self._is_warm and problem.goal.limits == Limits()
            if not self._is_warm:
                self.ascent.start_from(cold_multipliers(problem), is_guess=True)

    def _offer_with_new_purchases(self, plan: Plan, made: Floats, impact: float) -> None:
        """The cheapest under this limit on impact."""
        problem, network = self.problem, self.problem.network
        self.incumbent.offer(plan, made)
        counted_on_use = made @ (problem.data.sources["impact"] - network.sources.unit_impact)
        left = problem.goal.limits.impact - impact + purchased_impact(network, plan.purchases) - counted_on_use
        purchase = self._purchasing.order(network.sources.uses.T @ made, float(left), self._deadline)
        if purchase and purchase.balanced and not purchase.excess_impact:
            self.incumbent.offer(with_supplies(network, plan, purchase.amounts), made)

    @property
    def gap(self) -> float | None:
        objective = self.incumbent.objective
        return None if objective is None else relative_gap(objective, min(self.ascent.bound.value, objective))

    @property
    def _gap_is_wide(self) -> bool:
        return self.gap is None or self.gap > STAGES.wide_gap

    def memory(self) -> Memory:
        best = self.incumbent.best
        assert best
        # Multipliers that weigh impact above all are no guide to any others.
        return Memory(None if self.problem.goal.is_green else self.ascent.duals, best.impact)

    def limit_prices(self) -> Floats:
        """What one more unit of each of the network's limits would save; below 0 for a contract's surplus."""
        limit_of = self.problem.limit_of
        prices = self.ascent.row_multipliers()[: len(limit_of)][limit_of >= 0]
        return np.bincount(limit_of[limit_of >= 0], prices, len(self.problem.network.limits)).astype(float)

    def run(
        self,
        wanted_gap: float,
        on_progress: OnProgress,
        most_stages: int = STAGES.most_stages,
        idle_stages: int = STAGES.idle_stages,
    ) -> None:
        idle, sketches = 0, [self._sketch()] if self._needs_a_sketch else []
        for stage in chain(sketches, islice(self._stages(), most_stages)):
            before = self.gap
            for phase in stage:
                on_progress(Progress(phase, self.incumbent.objective, self.ascent.bound.value))
                if self._deadline.expired or (self.gap is not None and self.gap <= max(wanted_gap, _NO_GAP)):
                    return
            gained = self.gap is not None and (before is None or self.gap < before * (1 - STAGES.worthwhile))
            idle = 0 if gained else idle + 1
            self.is_out_of_time = self._deadline.remaining <= 2 * self._repair_seconds
            if idle >= idle_stages + (self.gap is None) or self.is_out_of_time:
                return

    @property
    def _needs_a_sketch(self) -> bool:
        """With both components and whole orders, a rough draft takes longer to repair than the first stage takes."""
        data, network = self.problem.data, self.problem.network
        is_large = len(data.sources) + len(data.demands) >= SKETCH.least_size
        is_quick = not (network.skus.level.any() and network.supplies.is_lumpy.any())
        return is_large and is_quick and self.problem.goal == Goal() and self._earlier_plan is None

    def _stages(self) -> Iterator[Iterator[str]]:
        if self._is_close:
            yield from (self._warm_stage(*effort) for effort in STAGES.warm_stages)
            yield self._climb_afresh()
        else:
            yield self._first_stage()
        yield from map(self._later_stage, range(1, STAGES.most_stages))

    def _working(self) -> Deadline:
        """The time for all but the repair."""
        if self._repair_seconds:
            return self._deadline.sparing(STAGES.repair_reserve * self._repair_seconds)
        return self._deadline.share(STAGES.first_stage_share)

    def _warm_stage(self, iterations: int, step: float, rounds: int) -> Iterator[str]:
        """After a small change, the earlier multipliers and set-ups are nearly right: long steps would lose them."""
        working, best, level = self._working(), self.incumbent.best, STAGES.warm_stage_level
        yield from self.ascent.climb(iterations, step, working.share(0.5))
        assert self._earlier is not None
        with self.ascent.branching():
            yield from self._choose_patterns(working, best.plan if best else self._earlier_plan)
            self._begin_search(
                best.made > 0 if best else self._earlier, self._annealing()._replace(first_level=level), 1
            )
        yield from self.search.polish(rounds, level, working)
        yield from self._finish(rounds, 2 * (rounds - STAGES.warm_stages[0][2]), working)

    def _choose_patterns(self, working: Deadline, kept: Plan | None = None) -> Iterator[str]:
        """Blocks keep the patterns of that plan, where it has any."""
        ascent, patterns, soon = self.ascent, self.problem.network.patterns, working.share(STAGES.dive_share)
        if kept and (chosen := patterns_of(patterns, kept.shifts)).any():
            ascent.patterns.allowed[:] = chosen | ~np.isin(patterns.block, patterns.block[chosen])
            yield from ascent.climb(2 * ASCENT.dive_iterations, ASCENT.dive_step, soon.share(0.5))
        yield from ascent.dive(self._random, soon)

    def _climb_afresh(self) -> Iterator[str]:
        """Climbs from cold multipliers, and keeps them if they then beat the present ones."""
        ascent, present, reached = self.ascent, self.ascent.duals, self.ascent.value
        ascent.start_from(cold_multipliers(self.problem), is_guess=True)
        yield from ascent.climb(STAGES.first_iterations, STAGES.first_step, self._working().share(STAGES.climb_share))
        if ascent.value < reached:
            ascent.start_from(present)

    def _sketch(self) -> Iterator[str]:
        """Gives a rough plan within seconds, so that a signal or a short limit has something to write."""
        ascent, search, count, began = self.ascent, self.search, len(self.problem.data.sources), time.monotonic()
        ascent.evaluate()
        prices = ascent.duals.rows["value"].copy()
        advice = prices, ascent.scarcity(), np.zeros(count), ascent.end_weeks(), search.staffing.longest()
        search.start_from(first_lots(self.problem, prices) > 0, Guide(*advice, LARGE_LOTS))
        with search.keeping_clear(SKETCH.margin):
            yield from search.sketch(self._deadline.share(SKETCH.share))
            yield from self._repair.run(0, self._deadline, is_rough=True)
        self._repair_seconds = time.monotonic() - began

    def _first_stage(self) -> Iterator[str]:
        """A good plan, soon."""
        ascent, working = self.ascent, self._working().within(STAGES.first_stage_share * self._deadline.remaining)
        rounds = STAGES.first_rounds_with_components if self.search.components else STAGES.first_rounds
        step = STAGES.warm_step if self._is_warm else STAGES.first_step
        if self.problem.goal.limits.impact < math.inf:
            yield from ascent.follow_impact(step, self._is_warm, working.share(0.5))
        else:
            if not self._is_warm and self.problem.goal.limits == Limits():
                ascent.start_from_aggregate(working.share(STAGES.aggregate_share))
            yield from ascent.climb(STAGES.first_iterations, step, working.share(STAGES.first_climb_share))
        with ascent.branching():
            yield from self._choose_patterns(working)
            if self._earlier is None:
                yield from self._anneal(ascent.rounded(self._random), self._annealing(), rounds, working)
            else:
                warm = self._annealing()._replace(first_level=STAGES.warm_level)
                if self.problem.goal.limits == Limits():  # its set-ups as they are come first, and so win a tie
                    self._begin_search(self._earlier, warm, STAGES.routing_rounds)
                    yield from self._finish(rounds, STAGES.repair_rounds[0], working)
                yield from self._anneal(self._earlier, warm, rounds, working, STAGES.warm_warmth)
        yield from self._finish(rounds, STAGES.repair_rounds[0], working)

    def _later_stage(self, stage: int) -> Iterator[str]:
        working, effort = self._working(), 2 ** (stage - 1)
        yield from self._later_climb(stage, min(STAGES.iterations * effort, STAGES.most_iterations), working)
        rounds, best = min(STAGES.rounds * effort, STAGES.most_rounds), self.incumbent.best
        if working.remaining < STAGES.last_stage_stretch * rounds * self._round_seconds:
            rounds = max(rounds, int(working.remaining / self._round_seconds))
        with self.ascent.branching():
            yield from self._choose_patterns(working, best.plan if best and self._start is _Start.FROM_BEST else None)
            annealing, is_open, warmth = self._annealing(), self.ascent.rounded(self._random), 1.0
            if best and self._start is _Start.FROM_BEST:
                is_open, warmth = best.made > 0, STAGES.reheat
            elif best:  # set-ups that cost much to change are not drawn again
                data = self.problem.data
                costly = np.abs(data.sources["change_cost"]) > STAGES.worthwhile * data.skus["setup"].mean()
                is_open[costly] = best.made[costly] > 0
            yield from self._anneal(is_open, HOT if self._start is _Start.HOT else annealing, rounds, working, warmth)
        first, more = STAGES.repair_rounds
        yield from self._finish(rounds, first + min(int(more * rounds), STAGES.most_repair_rounds), working)
        yield from self._fit_to_orders(working)
        if self.incumbent.best is best:
            self._start = _Start((self._start.value + 1) % len(_Start))

    def _fit_to_orders(self, working: Deadline) -> Iterator[str]:
        """Lets the last plan use up what its orders leave, where that costs enough to be worth a second repair."""
        best, orders, supplies = self.incumbent.best, self._repair.last_orders, self.problem.network.supplies
        if best is None or orders is None or working.expired:
            return
        is_left = np.isin(supplies.kind, (SupplyKind.KEEP, SupplyKind.DISPOSAL)) & (supplies.feeds < 0)
        is_left &= np.isin(supplies.ingredient, supplies.ingredient[supplies.least > 0])
        if orders @ (self.problem.supplies["cost"] * is_left) > STAGES.worthwhile * (
            best.objective - self.ascent.bound.value
        ):
            self.search.hold_orders(orders)
            self.search.is_fixed[:] = False
            yield from self.search.polish(STAGES.fitting_rounds, self._annealing().first_level, working)
            yield from self._finish(STAGES.fitting_rounds, STAGES.repair_rounds[0], working)
            self.search.hold_orders(None)

    def _later_climb(self, stage: int, iterations: int, working: Deadline) -> Iterator[str]:
        ascent, objective, before = self.ascent, self.incumbent.objective, self.ascent.bound.value
        missing = self.problem.stake if objective is None else objective - before
        if stage == 1 and ascent.is_aggregated and missing < STAGES.settled_gap * abs(before):
            return
        # The further the bound may be from its peak, the longer the first steps.
        lacking = min(missing, STAGES.rise_ahead * self._last_rise) / (self.problem.stake * ascent.scarcity().mean())
        step = float(np.clip(STAGES.step_per_gap * lacking * lacking, *STAGES.steps))
        if self._last_rise <= (STAGES.slow_rise_of_wide if self._gap_is_wide else STAGES.slow_rise) * missing:
            if stage % STAGES.slow_climb_every:
                return
            iterations, step = 2 * STAGES.iterations, STAGES.warm_step
        if self.problem.goal.limits.impact < math.inf and self._last_rise > STAGES.fast_rise * missing:
            yield from ascent.follow_impact(step, True, working.share(STAGES.climb_share))
        yield from ascent.climb(iterations, step, working.share(STAGES.climb_share))
        is_rising = ascent.bound.value - before > STAGES.slow_rise * missing
        if self._gap_is_wide and (is_rising or (self.gap or math.inf) > STAGES.lost_gap):
            yield from ascent.extrapolate(
                math.inf if objective is None else objective, working.share(STAGES.climb_share)
            )
        self._last_rise = ascent.bound.value - before

    def _annealing(self) -> Annealing:
        along = float(np.interp(self.ascent.lot_share(), STAGES.lot_shares, (0.0, 1.0)))
        return Annealing(*(between(small, large, along) for small, large in zip(SMALL_LOTS, LARGE_LOTS, strict=True)))

    def _begin_search(self, is_open: Flags, annealing: Annealing, rounds: int) -> None:
        ascent = self.ascent
        advice = ascent.row_multipliers(), ascent.scarcity(), ascent.losses(), ascent.end_weeks()
        self.search.start_from(is_open, Guide(*advice, ascent.patterns.allowed.copy(), annealing))
        self._impact.begin()
        for _ in range(rounds):
            self.search.route(annealing.first_level)

    def _anneal(
        self, is_open: Flags, annealing: Annealing, rounds: int, working: Deadline, warmth: float = 1
    ) -> Iterator[str]:
        self._begin_search(is_open, annealing, STAGES.routing_rounds)
        share = 0.5 if self._repair.coarse_skus().any() else 1.0
        began = time.monotonic()
        phases = self.search.anneal(rounds, annealing.first_level, working.share(share), warmth)
        for done, phase in enumerate(phases, 1):
            self._impact.update(self._deadline)
            self._round_seconds = (time.monotonic() - began) / done / share
            yield phase

    def _finish(self, rounds: int, repair_rounds: int, working: Deadline) -> Iterator[str]:
        """Searches among whole lots where those are large, and then repairs."""
        if (coarse := self._repair.coarse_skus()).any():
            self.search.fix(coarse, REPAIR.lot_level)
            for phase in self.search.anneal(rounds, REPAIR.lot_level, working, REPAIR.lot_warmth):
                self._impact.update(self._deadline)
                yield phase
        yield from self._repair.decongest(rounds, working)
        began = time.monotonic()
        yield from self._repair.run(repair_rounds, self._deadline)
        self._repair_seconds = time.monotonic() - began
