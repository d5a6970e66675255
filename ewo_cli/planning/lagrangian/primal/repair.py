"""Turns a draft into a valid plan: penalties rise until no limit is broken, and purchases are solved exactly."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.lagrangian.incumbent import Incumbent
from ewo_cli.planning.lagrangian.pacing import between, paced
from ewo_cli.planning.lagrangian.parameters import REPAIR, SERVICE
from ewo_cli.planning.lagrangian.primal.cuts import cut_to_supply
from ewo_cli.planning.lagrangian.primal.impact import ImpactControl
from ewo_cli.planning.lagrangian.primal.orders import Purchase
from ewo_cli.planning.lagrangian.primal.purchases import Purchasing
from ewo_cli.planning.lagrangian.primal.quantities import Draft, nearest_quantities
from ewo_cli.planning.lagrangian.primal.search import LocalSearch
from ewo_cli.planning.lagrangian.primal.tables import plan_of
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW
from ewo_cli.planning.lagrangian.records import IMPACT_ROW, MISSED_ROW, NONE, SHORTFALL_ROW
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.solvers.deadline import Deadline

PHASE = "flows"
_NOISE = 1e-12  # of a row's usual load


class Repair:
    def __init__(self, search: LocalSearch, purchasing: Purchasing, impact: ImpactControl, best: Incumbent) -> None:
        self.last_orders: Floats | None = None  # the supplies of the last plan, if it has whole orders
        self._is_rough = self._is_lp_slow = False  # Either way, what lacks an ingredient is simply cut.
        self._search, self._purchasing, self._impact, self._best = search, purchasing, impact, best
        self._problem, self._sources = search.problem, search.problem.network.sources
        self._has_lots = self._skus_with(self._sources.multiple > 0)
        self._level = REPAIR.stiff_level

    def _skus_with(self, sources: Flags) -> Flags:
        return np.bincount(self._sources.sku[sources], minlength=len(self._problem.data.skus)) > 0

    def coarse_skus(self) -> Flags:
        """Those whose multiples are too large to be rounded to at the end."""
        made, sku, count = self._search.state.quantity * ~self._sources.forced, self._sources.sku, len(self._has_lots)
        lots = np.bincount(sku, self._sources.multiple * (made > 0), count)
        most = np.bincount(sku, self._sources.most * (made > 0), count)
        return lots > np.minimum(REPAIR.coarse_of_run * np.bincount(sku, made, count), REPAIR.coarse_of_line * most)

    def run(self, rounds: int, deadline: Deadline, is_rough: bool = False) -> Iterator[str]:
        """Offers the incumbent a plan, unless time runs out or forced quantities do not fit these set-ups."""
        search, self._is_rough = self._search, is_rough
        with search.penalties.on_trial() as soft_multipliers:
            missed_target = search.state.target[MISSED_ROW]
            for _ in range(REPAIR.attempts):
                if deadline.expired:
                    return
                search.state.target[MISSED_ROW] = missed_target
                for at, along in enumerate(paced(rounds, deadline.share(0.4))):
                    level = between(search.annealing.last_level, REPAIR.stiff_level, along)
                    search.round(level, 0.0 if (at + 1) % REPAIR.trial_every == 0 else None)
                    yield PHASE
                purchase = self._finish(self._has_lots, deadline)
                if purchase is None:  # the LP's set-ups may yet do, with other quantities
                    search.is_fixed &= self._has_lots
                elif purchase.excess_impact:
                    self._go_greener(soft_multipliers, deadline)
                else:
                    break
            else:
                return
            promising = self._offer(purchase)
            fractional = (search.data.skus["grain"] > 0) & self._skus_with(self._fractions())
            if promising and fractional.any():
                purchase = self._finish(search.data.skus["grain"] > 0, deadline, again=True)
                if purchase and not purchase.excess_impact:
                    self._offer(purchase)
        yield PHASE

    def decongest(self, rounds: int, deadline: Deadline) -> Iterator[str]:
        """Where the set-ups do not fit a line, its multiplier rises until some of them move."""
        search, shared = self._search, self._search.data.shared_rows
        for _ in paced(int(REPAIR.congestion_rounds * rounds), deadline):
            dear = search.state.multiplier[:shared] > REPAIR.congestion * search.expected_multipliers
            if not (dear & (self._excess()[:shared] > 0))[FIRST_LIMIT_ROW:].any():
                return
            search.round(REPAIR.congestion_level, REPAIR.congestion_temperature)
            search.round(REPAIR.congestion_level)
            search.round(REPAIR.congestion_level)
            yield PHASE

    def _fractions(self) -> Flags:
        """The sources with a flow that is no whole number."""
        paths, _ = self._search.flows()
        return np.bincount(paths["source"][paths["flow"] % 1 != 0], minlength=len(self._sources)) > 0

    def _finish(self, to_round: Flags, deadline: Deadline, again: bool = False) -> Purchase | None:
        """Leaves a draft that keeps all limits but that on impact, with these SKUs in whole lots."""
        search = self._search
        self._level = REPAIR.stiff_level
        if (to_round := to_round if again else to_round & ~search.is_fixed).any():
            search.fix(to_round, self._level)
        self._enforce(deadline, lots_may_move=True)
        if deadline.expired:
            return None
        orders = search.orders
        for done in range(REPAIR.settlings + 1):
            excess = self._excess()
            purchase = None if excess.any() else self._buy(orders, deadline)
            if purchase and purchase.balanced:
                return purchase
            # Where whole orders leave too little of an ingredient, they stay, and less is made. Likewise where the
            # stores cannot carry the components in the way that the LP has found.
            orders = purchase.amounts if purchase and purchase.is_whole else orders
            only_cuts = bool(done) and not purchase
            if done == REPAIR.settlings or (only_cuts and not excess[search.components.rows].any()):
                break
            if not self._settle(orders, only_cuts, purchase, deadline):
                break
        return None

    def _settle(self, orders: Floats | None, only_cuts: bool, purchase: Purchase | None, deadline: Deadline) -> bool:
        """Fixes all quantities at the nearest that fit. Says whether there are any.

        What lacks ingredients is simply cut for a rough plan, and where the LP is too large for its time.
        """
        search, limits = self._search, self._problem.network.limits
        taken = search.staffing.load[FIRST_LIMIT_ROW:][: len(limits)] + self._stock_load()
        made = self._made()
        in_units = search.is_fixed & (search.data.skus["grain"] > 0) & ~self._skus_with(made % 1 > 0)
        draft = Draft(made, search.flows()[0], search.state.missed, taken, in_units, orders, only_cuts)
        cut = cut_to_supply(self._problem.network, made, purchase.lack, in_units) if purchase else None
        quantities = None
        if cut is None or not (self._is_rough or self._is_lp_slow):
            quantities = nearest_quantities(self._problem, draft, soon := deadline.share(REPAIR.lp_share))
            self._is_lp_slow |= quantities is None and soon.expired and not self._is_rough
        if quantities is None and (self._is_rough or self._is_lp_slow):
            quantities = cut
        if quantities is None:
            return False
        changed = self._skus_with(np.abs(quantities - search.state.quantity) > REPAIR.slack * quantities / 10)
        changed |= search.data.skus["level"] > 0
        search.state.quantity[:] = np.where(changed[self._sources.sku], quantities, search.state.quantity)
        search.penalties.urgency[:], self._level = 1.0, REPAIR.stiff_level
        search.settle(changed, self._level)
        self._enforce(deadline, lots_may_move=False)
        search.is_settled = False
        return not deadline.expired

    def _enforce(self, deadline: Deadline, lots_may_move: bool) -> None:
        """Raises the penalties until no hard limit is broken, or the rounds run out."""
        search, state, limits = self._search, self._search.state, self._problem.goal.limits
        state.target[MISSED_ROW] = search.data.rows["target"][MISSED_ROW] * (1 - REPAIR.slack)
        for done in range(REPAIR.most_rounds):
            excess = self._excess()
            # Rigid penalties would only pass a component's shortage to and fro between the levels. The LP mends it.
            excess[search.components.rows] *= not lots_may_move and done < REPAIR.patience
            if deadline.expired or not excess.any():
                return
            self._open_for_fixed_totals(excess)
            if done >= REPAIR.patience:
                # Flow zigzags between two limits of unlike weight, so those that are broken the most get more.
                broken = excess / search.data.rows["size"]
                search.penalties.urgency[broken > REPAIR.most_broken * broken.max()] *= 2
            if done >= REPAIR.closing_after and done % 2 == 0:
                self._close_unfilled()
                self._fix_unused_stock(excess)
            # Only more set-ups can mend the service, and at a rigid level no move is weighed well.
            lacking = state.multiplier[MISSED_ROW] > REPAIR.dear * search.data.rows["scale"][MISSED_ROW]
            lacking |= excess[MISSED_ROW] > REPAIR.closing_slack * limits.missed_sales
            lacking |= excess[SHORTFALL_ROW] > REPAIR.closing_slack * limits.shortfall
            factor = REPAIR.slow_level_factor if lacking else REPAIR.level_factor
            self._level = min(REPAIR.rigid_level, self._level * factor)
            if lacking and lots_may_move and done % 2:
                search.round(self._level, 0.0)
            else:
                search.relieve(self._level, excess > 0, lots_may_move)

    def _open_for_fixed_totals(self, excess: Floats) -> None:
        """Fixed production that may go to several lines needs a set-up on one, which no flow can open."""
        state, sources, limit_of = self._search.state, self._sources, self._problem.limit_of
        is_total = np.append(self._problem.network.limits.kind == LimitKind.FIXED_TOTAL, False)[limit_of]
        for row in np.flatnonzero(is_total & ((excess > 0) & (state.load < state.target))[: len(limit_of)]).tolist():
            own = sources.uses[:, [limit_of[row]]].nonzero()[0]
            if len(own) and not state.is_open[own].any():
                self._search.open(at := own[np.argmin(state.loss[own])])
                lot = sources.multiple[at] or excess[row]
                state.quantity[at] = min(max(np.ceil(excess[row] / lot) * lot, sources.least[at]), sources.most[at])

    def _close_unfilled(self) -> None:
        """A minimum lot that is still not met by now does not fit."""
        sources, search = self._search.data.sources, self._search
        short = search.state.quantity < sources["least"] * (1 - REPAIR.closing_slack)
        search.close(short & (sources["least_row"] != NONE) & ~self._sources.forced)

    def _fix_unused_stock(self, excess: Floats) -> None:
        """What is left of a forced quantity can be too little for a path of its own. Fixed quantities place it."""
        rows = self._search.data.sources["least_row"]
        skus = self._skus_with(self._sources.forced & (rows != NONE) & (excess[rows] > 0)) & ~self._search.is_fixed
        if skus.any():
            self._search.fix(skus, self._level)

    def _excess(self) -> Floats:
        """By how much each hard limit is broken that purchases cannot put right."""
        state, rows = self._search.state, self._search.data.rows
        target, load = rows["target"], state.load.copy()
        load[: len(self._search.spare_room)] -= self._search.spare_room
        load[SHORTFALL_ROW] = self._search.penalties.shortfall()
        slack = REPAIR.slack * target + _NOISE * rows["size"]
        slack[self._search.components.rows] += REPAIR.slack * self._search.components.use()
        broken = (np.isinf(rows["high"]) & (load > target + slack)) | (np.isinf(rows["low"]) & (load < target - slack))
        broken[: len(self._problem.is_bought)] &= ~self._problem.is_bought
        return np.abs(load - target) * broken

    def _made(self) -> Floats:
        """With least and forced quantities met to the last digit."""
        made, sources = self._search.state.quantity, self._sources
        lots = np.round(made / np.where(sources.multiple > 0, sources.multiple, 1.0)) * sources.multiple
        made = np.where(made > 0, np.maximum(np.where(sources.multiple > 0, lots, made), sources.least), 0.0)
        return np.where(sources.forced, sources.least, made)

    def _buy(self, orders: Floats | None, deadline: Deadline) -> Purchase | None:
        left = self._problem.goal.limits.impact - self._search.production_load()[IMPACT_ROW]
        load = self._sources.uses.T @ self._made() + self._stock_load(), left, deadline
        return self._purchasing.order(*load) if orders is None else self._purchasing.buy_with(*load, orders)

    def _stock_load(self) -> Floats:
        """On each of the network's limits: the room that SKUs take, which at a factory is lost to ingredients."""
        limits = self._problem.network.limits
        load = self._search.production_load()[FIRST_LIMIT_ROW:][: len(limits)]
        return np.minimum(load, limits.most + limits.overtime) * (limits.kind == LimitKind.STORAGE)

    def _go_greener(self, soft_multipliers: Floats, deadline: Deadline) -> None:
        search = self._search
        kept = {row: search.state.multiplier[row] for row in (IMPACT_ROW, SHORTFALL_ROW)}
        search.state.multiplier[:], search.is_fixed[:], search.penalties.urgency[:] = soft_multipliers, False, 1.0
        for row, multiplier in kept.items():
            search.penalties.price_total(row, multiplier)
        self._impact.begin()
        self._impact.raise_by(1.0)
        for _ in search.anneal(SERVICE.greener_rounds, SERVICE.greener_level, deadline.share(0.4), warmth=0.1):
            self._impact.update(deadline)

    def _offer(self, purchase: Purchase) -> bool:
        search, made = self._search, self._made()
        patterns = search.staffing.cheapest_for(search.production_load())
        self.last_orders = purchase.amounts if purchase.is_whole else None
        return self._best.offer(plan_of(self._problem, *search.flows(), made, purchase.amounts, patterns), made)
