"""`--method penalty`: the published decomposition. SKUs take turns, and exceeding a shared limit costs ever more."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ewo_cli.planning.checking.report import exceeds
from ewo_cli.planning.draft import Draft, source_amounts
from ewo_cli.planning.full import NO_LIMITS, formulation_of, repair_sku_by_sku, stopped_by, within
from ewo_cli.planning.model.build import build, refuse_too_large
from ewo_cli.planning.model.parts import TOTALS, Penalties
from ewo_cli.planning.network import Floats, LimitKind, Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.plan import Plan
from ewo_cli.planning.replay import replay
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, ignore_progress

# If more than this share of demand is missed, the penalty rose too fast, and a second run raises it by this.
_TOO_MUCH_MISSED = 0.05
_SLOW_GROWTH = 0.05
# Shares of the time: the most for one pass, what is kept for the hard pass, and what is kept for the repair.
_PASS_SHARE = 0.12
_HARD_PASS_SHARE = 0.3
_REPAIR_SHARE = 0.1
_HARD_PASSES = 3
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
    poor = best is None or best.totals()["missed_sales"] > _TOO_MUCH_MISSED * network.demands.quantity.sum()
    if poor and options.penalty_growth > _SLOW_GROWTH and not (search.hurried or search.stuck):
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
        seconds, base, number, last_pass = passes.remaining, self.options.penalty_start, 0, 0.0
        self._pass("alone, with relaxed set-ups", 0.0, passes.within(_PASS_SHARE * seconds), relax=True)
        while number == 0 or not self._is_valid():
            self.hurried |= passes.expired or passes.remaining < last_pass + _HARD_PASS_SHARE * seconds < math.inf
            if self.hurried or self.stuck or base > self.prohibitive:
                break
            number, began = number + 1, time.monotonic()
            self._pass(f"pass {number}, penalty {base:.3g}", base, passes.within(_PASS_SHARE * seconds), number == 1)
            base, last_pass = base * (1 + growth), time.monotonic() - began
        for attempt in range(_HARD_PASSES):
            if not (self.stuck or (self._is_valid() and number + attempt)):
                self._pass("last pass, with hard limits", math.inf, passes.share(0.85))
        if not self._is_valid():
            return None
        if self.formulation.is_exact:
            return self.draft
        self.on_progress(Progress("replaying with exact ages"))
        draft = repair_sku_by_sku(*replay(self.draft), self.options, self.limits, deadline)
        return draft if within(draft.totals(), self.limits) else None

    def _is_valid(self) -> bool:
        load, least = self.draft.load(), self.network.limits.least
        broken = exceeds(load, self.most).any() or exceeds(least, load).any()
        return not (self.unplanned or broken) and within(self.draft.totals(), self.limits)

    def _penalties(self, base: float) -> Penalties:
        if base < math.inf:
            excess = np.maximum(self.draft.load() - self.most, 0) / np.where(self.most > 0, self.most, math.inf)
            self.surcharge = np.maximum(self.surcharge, base * self.options.penalty_factor * excess)
        shared = np.where(self.always_hard, math.inf, (base + self.surcharge) * self.units)
        return Penalties(shared, {"cost": base, "impact": base})

    def _pass(self, phase: str, base: float, deadline: Deadline, first: bool = False, relax: bool = False) -> None:
        for done, sku in enumerate(self.order):
            if deadline.expired or self.stuck:
                self.hurried |= deadline.expired
                return
            self.on_progress(Progress(f"{phase}: SKU {done + 1} of {len(self.order)}"))
            turn = deadline.share(1 / (len(self.order) - done))
            if self._solve(sku, self._penalties(base), turn, first, relax):
                continue
            # The others leave no room at all, so this SKU comes as near to the limits as it can.
            dear = np.where(self.network.limits.least == self.most, math.inf, self.prohibitive * self.units)
            self.stuck = not self._solve(
                sku, Penalties(dear, dict.fromkeys(TOTALS, self.prohibitive)), turn, first, relax
            )

    def _solve(self, sku: int, penalties: Penalties, deadline: Deadline, first: bool, relax: bool) -> bool:
        """False if the SKU's model is infeasible."""
        scope = self.draft.scope_of(sku)
        own = {name: scope.totals[name] + float(allowed[sku]) for name, allowed in self.allowances.items()}
        limits = replace(self.limits, **own)  # type: ignore[arg-type]
        model = build(self.network, self.formulation, limits, deadline, scope=scope, penalties=penalties)
        if model is None:
            return True
        opened = self.first_setups if first and self.first_setups is not None else self.draft.opened
        solved = solve_milp(model, self.options, deadline, start=model.start_at(opened), relax=relax)
        if solved.failure:
            self.failures[f"{solved.failure}."] = None
        if solved.found:
            self.draft = self.draft.taking(model, solved)
            if not relax:
                self.unplanned.discard(sku)
        return not solved.infeasible
