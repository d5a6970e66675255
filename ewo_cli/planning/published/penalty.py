"""`--method penalty`: the published decomposition. SKUs take turns, and exceeding a shared limit costs ever more."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.check.report import exceeds
from ewo_cli.planning.columns import Floats, keeping
from ewo_cli.planning.milp.build import build, refuse_too_large
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import repaired
from ewo_cli.planning.milp.full import NO_LIMITS, formulation_of, stopped_by
from ewo_cli.planning.milp.parts import TOTALS, Formulation, Penalties, Scope
from ewo_cli.planning.network.arrays import LimitKind, Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import Solved, solve_milp
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress

# If more than this share of demand is missed, the penalty rose too fast, and a second run raises it by this.
_TOO_MUCH_MISSED = 0.05
_SLOW_GROWTH = 0.05
# The most of the time that the first two kinds of pass may take, and what is kept for the repair.
_RELAXED_SHARE = 0.25
_PASS_SHARE = 0.12
_REPAIR_SHARE = 0.1
# Of an SKU's even share of the time, for picking its set-ups when it is fitted within the limits.
_PICKING_SHARE = 0.7
# A pass with binary set-ups finds nothing in less time than this many relaxed ones.
_LEAST_RELAXED_PASSES = 2
_HARD_PASSES = 3
_FEW_LANES = 2
# A limit is as good as hard at this multiple of the dearest missed sale.
_PROHIBITIVE = 100.0
_SERVICE = ("missed_sales", "shortfall")


def solve_by_penalties(
    network: Network,
    options: MethodOptions,
    deadline: Deadline,
    on_progress: OnProgress = ignore_progress,
    limits: Limits = NO_LIMITS,
    start: Plan | None = None,
) -> Outcome[Plan]:
    search = _Search(network, options, on_progress, limits, start)
    best = search.run(options.penalty_growth, deadline)
    poor = best and best.totals()["missed_sales"] > _TOO_MUCH_MISSED * network.demands.quantity.sum()
    # After a single pass the penalty has not risen yet, so a slower rise would change nothing.
    if poor and search.passes > 1 and options.penalty_growth > _SLOW_GROWTH and not search.hurried:
        found = [draft for draft in (best, search.run(_SLOW_GROWTH, deadline)) if draft]
        best = min(found, key=lambda draft: draft.totals()[limits.minimise], default=None)
    plan = best.plan(search.formulation.shelf_life) if best else None
    stop, failures = stopped_by(deadline, not search.hurried, None, 0), tuple(search.failures)
    return Outcome("penalty", plan, stop, reasons=() if plan else failures, warnings=failures if plan else ())


def _units_per_limit(network: Network) -> Floats:
    """Penalties are per unit of product, so an hour counts as the mean rate of the SKUs that use it."""
    uses = network.sources.uses.tocoo()
    count = np.bincount(uses.col, minlength=len(network.limits))
    rates = np.bincount(uses.col, 1 / uses.data, len(network.limits)) / np.maximum(count, 1)
    return np.where(np.isin(network.limits.kind, (LimitKind.PACKING, LimitKind.MIXING)) & (count > 0), rates, 1.0)


def _with_cheapest_lanes(network: Network) -> Network:
    """Only the few cheapest lanes into each site, and out of each to a store."""
    lanes = network.lanes
    kept = np.zeros(len(lanes.cost), dtype=bool)
    order = np.lexsort([lanes.cost, lanes.lead])
    to_store = np.isin(lanes.destination, network.sites.stores)
    for site in range(len(network.sites.name)):
        for at_site in (lanes.destination == site, (lanes.origin == site) & to_store):
            kept[order[at_site[order]][:_FEW_LANES]] = True
    return replace(network, lanes=keeping(lanes, kept))


def _service_allowances(network: Network, limits: Limits, start: Plan | None) -> dict[str, Floats]:
    """The service limits hold for each SKU, shared out as in the plan at hand, or else by what each SKU wants."""
    wanted = {
        "missed_sales": np.bincount(network.demands.sku, network.demands.quantity, len(network.skus.name)),
        "shortfall": network.skus.safety_stock.sum(axis=(1, 2)),
    }
    limited = [name for name in _SERVICE if getattr(limits, name) < math.inf]
    had = Draft.of(network, start).own_totals if limited and start and len(start.shipments.sku) else None
    allowances = {}
    for name in limited:
        own = np.zeros(len(wanted[name])) if had is None else had[:, TOTALS.index(name)]
        spare = getattr(limits, name) - own.sum()
        shares = wanted[name] if spare >= 0 else own
        allowances[name] = own + spare * shares / (shares.sum() or 1.0)
    return allowances


class _Search:
    def __init__(
        self, network: Network, options: MethodOptions, on_progress: OnProgress, limits: Limits, start: Plan | None
    ) -> None:
        self.network, self.options, self.on_progress, self.limits = network, options, on_progress, limits
        self.formulation = formulation_of(network, options)
        refuse_too_large(network, self.formulation, one_sku=True)
        demands, skus = network.demands, len(network.skus.name)
        value = np.bincount(demands.sku, demands.quantity * demands.missed_cost, skus)
        quantity = np.bincount(demands.sku, demands.quantity, skus)
        self.order: list[int] = np.argsort(value / np.where(quantity > 0, quantity, 1), kind="stable").tolist()
        self.units = _units_per_limit(network)
        self.most = network.limits.most + network.limits.overtime
        self.always_hard = (self.most == 0) | (network.limits.kind == LimitKind.UNDER_WAY)
        self.prohibitive = _PROHIBITIVE * max(1.0, float(demands.missed_cost.max(initial=0)))
        self.allowances = _service_allowances(network, limits, start)
        self.first_setups = source_amounts(network, start.production) > 0 if start else None
        self.hurried = self.stuck = False
        self.failures: dict[str, None] = {}

    def run(self, growth: float, deadline: Deadline) -> Draft | None:
        self.draft, self.unplanned = Draft(self.network), set(self.order)
        self.surcharge = np.zeros(len(self.units))
        passes = deadline if self.formulation.is_exact else deadline.share(1 - _REPAIR_SHARE)
        self._raise_penalties(growth, passes)
        if not (self.stuck or self._is_valid()):
            self._end_within_limits(passes)
        if not self._is_valid():
            return None
        if self.formulation.is_exact:
            return self.draft
        self.on_progress(Progress("replaying with exact ages"))
        return repaired(self.draft, self.options, self.limits, deadline, sku_by_sku=True)

    def _raise_penalties(self, growth: float, deadline: Deadline) -> None:
        """Until a pass ends within all limits, or there is time for only one more."""
        seconds, base = min(deadline.remaining, self.options.time_limit), self.options.penalty_start
        began = time.monotonic()
        in_time = self._solve_each_alone(deadline.within(_RELAXED_SHARE * seconds))
        taken = relaxed = time.monotonic() - began
        allowed = max(_PASS_SHARE * seconds, _LEAST_RELAXED_PASSES * relaxed)
        self.passes = 0
        while not (self.stuck or self._is_valid() or base >= self.prohibitive):
            if not in_time or deadline.remaining < allowed + 2 * max(taken, _LEAST_RELAXED_PASSES * relaxed):
                self.hurried = True
                return
            self.passes += 1
            phase = f"pass {self.passes}, penalty {base:.3g}"
            taken = self._pass(phase, base, deadline.within(allowed), first=self.passes == 1)
            base *= 1 + growth

    def _solve_each_alone(self, deadline: Deadline) -> bool:
        """With no penalty and relaxed set-ups. If ages make that too slow, it does without them and gives False."""
        formulation, free = self.formulation, self._penalties(0.0)
        waiting = list(self.order)
        while waiting and not deadline.expired:
            self.on_progress(Progress(f"relaxed set-ups: {len(waiting)} SKUs to go"))
            finished = self._solve_relaxed(
                self.network, formulation, waiting[0], free, deadline.share(1 / len(waiting))
            )
            if not finished and formulation.shelf_life in ("direct", "hybrid"):
                formulation = Formulation("indirect")
            else:
                del waiting[0]
        return formulation is self.formulation and not waiting

    def _fit_within_limits(self, deadline: Deadline) -> None:
        """A valid plan soon, from two small linear programmes an SKU: one picks its set-ups, and one its flows."""
        network, penalties = _with_cheapest_lanes(self.network), self._penalties(self.prohibitive)
        for done, sku in enumerate(self.order):
            self.on_progress(Progress(f"fitting within the limits: SKU {done + 1} of {len(self.order)}"))
            turn = deadline.share(_PICKING_SHARE / (len(self.order) - done))
            self._solve_relaxed(network, self.formulation, sku, penalties, turn)
            self._solve(sku, penalties, deadline, flows_on=network)

    def _end_within_limits(self, deadline: Deadline) -> None:
        self._fit_within_limits(deadline)
        for _ in range(_HARD_PASSES):
            fitted = self.draft if self._is_valid() else None
            self._pass("last pass, with hard limits", math.inf, deadline.share(1 if fitted else 0.5))
            objective = self.limits.minimise
            if fitted and not (self._is_valid() and self.draft.totals()[objective] < fitted.totals()[objective]):
                self.draft = fitted
            if self.stuck or self._is_valid():
                return

    def _is_valid(self) -> bool:
        load, least = self.draft.load(), self.network.limits.least
        broken = exceeds(load, self.most, self.draft.unit).any() or exceeds(least, load, self.draft.unit).any()
        return not (self.unplanned or broken) and self.draft.is_within(self.limits)

    def _penalties(self, base: float) -> Penalties:
        if base < math.inf:
            excess = np.maximum(self.draft.load() - self.most, 0) / np.where(self.most > 0, self.most, math.inf)
            self.surcharge = np.maximum(self.surcharge, base * self.options.penalty_factor * excess)
        shared = np.where(self.always_hard, math.inf, (base + self.surcharge) * self.units)
        return Penalties(shared, {"cost": base, "impact": base})

    def _pass(self, phase: str, base: float, deadline: Deadline, first: bool = False) -> float:
        """Gives the seconds that it took."""
        began = time.monotonic()
        for done, sku in enumerate(self.order):
            if deadline.expired or self.stuck:
                self.hurried |= deadline.expired
                break
            self.on_progress(Progress(f"{phase}: SKU {done + 1} of {len(self.order)}"))
            turn = deadline.share(1 / (len(self.order) - done))
            if self._solve(sku, self._penalties(base), turn, first):
                continue
            # The others leave no room at all, so this SKU comes as near to the limits as it can.
            dear = np.where(self.network.limits.least == self.most, math.inf, self.prohibitive * self.units)
            self.stuck = not self._solve(sku, Penalties(dear, dict.fromkeys(TOTALS, self.prohibitive)), turn, first)
        return time.monotonic() - began

    def _limits_for(self, sku: int, scope: Scope) -> Limits:
        own = {name: scope.totals[name] + float(allowed[sku]) for name, allowed in self.allowances.items()}
        return replace(self.limits, **own)  # type: ignore[arg-type]

    def _solve_relaxed(
        self, network: Network, formulation: Formulation, sku: int, penalties: Penalties, deadline: Deadline
    ) -> bool:
        """False if time ran out."""
        scope = self.draft.scope_of(sku)
        model = build(network, formulation, self._limits_for(sku, scope), deadline, scope=scope, penalties=penalties)
        solved = solve_milp(model, self.options, deadline, relax=True) if model else Solved()
        if model and solved.finished and solved.found:
            self.draft = self.draft.taking(model, solved)
            self.unplanned.add(sku)
        return solved.finished

    def _solve(
        self, sku: int, penalties: Penalties, deadline: Deadline, first: bool = False, flows_on: Network | None = None
    ) -> bool:
        """False if the SKU's model is infeasible. With `flows_on`, it keeps its set-ups and uses those lanes."""
        if deadline.expired:
            self.hurried = True
            return True
        scope = self.draft.scope_of(sku)
        limits = self._limits_for(sku, scope)
        opened = self.first_setups if first and self.first_setups is not None else self.draft.opened
        network, kept = (flows_on, opened) if flows_on else (self.network, None)
        model = build(network, self.formulation, limits, deadline, scope=scope, opened=kept, penalties=penalties)
        solved = solve_milp(model, self.options, deadline, start=model.start_at(opened)) if model else Solved()
        self.hurried |= not (solved.finished or solved.failure)
        if solved.failure:
            self.failures[f"{solved.failure}."] = None
        # A search that is cut short can end with any solution at all, such as making nothing: a last resort only.
        is_last_resort = penalties.totals["cost"] == math.inf and not self._is_valid()
        if model and solved.found and (solved.finished or solved.started or is_last_resort):
            self.draft = self.draft.taking(model, solved)
            self.unplanned.discard(sku)
        return not solved.infeasible
