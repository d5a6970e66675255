"""Tests the causes of missed sales by trying to serve them, and keeps each change that pays.

A trial is the model of one SKU and its components, in the room that the others leave. Set-ups, whole lots, orders and
shifts stay. It may make and order more, buy overtime, send its goods elsewhere, and add one set-up for each SKU.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ewo_cli.planning.check import check
from ewo_cli.planning.check.report import ABSOLUTE_TOLERANCE, Report
from ewo_cli.planning.columns import Floats, totals
from ewo_cli.planning.explain.causes import causes_of_missed_sales, missed_rows
from ewo_cli.planning.explain.making import NOT_WORTH_IT, ROOM_LEFT
from ewo_cli.planning.milp.build import build, estimated_variables
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import repaired
from ewo_cli.planning.milp.full import formulation_of
from ewo_cli.planning.milp.parts import TOTALS, Formulation
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import SAME_COST, Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from ewo_cli.solvers.model import weighted_sum
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, relative_gap


@dataclass(frozen=True)
class Effort:
    gap: float = 1e-6  # of one SKU's cost
    # The search leaves a share of its time, but no more than the trials of so many SKUs can use.
    kept_share: float = 0.1
    kept_per_sku: float = 0.3
    most_kept: float = 10.0
    # After a search that ends early, they get these seconds, or this share of its time if that is more.
    seconds: float = 8.0
    share_of_search: float = 0.25
    worth_trying: float = 1e-3  # Where time is short, an SKU's missed sales must cost this share of the plan.
    most_turns: int = 3  # the time that is left is split between at most so many SKUs
    # What cannot be cut short takes about this many seconds for each SKU, order, and variable of one SKU's model.
    start_per_sku: float = 1e-3
    start_per_order: float = 1e-5
    start_per_variable: float = 4e-5


EFFORT = Effort()
_MISSED = TOTALS.index("missed_sales")


def seconds_to_keep(network: Network, deadline: Deadline) -> float:
    """What a search should leave for the trials: nothing, if they could hardly start in that time."""
    seconds = min(EFFORT.kept_share * deadline.remaining, EFFORT.kept_per_sku * len(network.skus.name))
    seconds = min(seconds, EFFORT.most_kept)
    return seconds if seconds > 2 * _seconds_to_start(network) else 0.0


def _seconds_to_start(network: Network) -> float:
    variables = estimated_variables(network, Formulation.exact(network), one_sku=True)
    for_the_plan = EFFORT.start_per_sku * len(network.skus.name) + EFFORT.start_per_order * len(network.demands)
    return for_the_plan + EFFORT.start_per_variable * variables


@dataclass(frozen=True)
class Trials:
    network: Network
    options: MethodOptions
    limits: Limits
    change_costs: Floats  # [source]: the charge for its set-up; below 0 where it is dropping it that is charged

    def improve(self, outcome: Outcome[Plan], searched: float, deadline: Deadline, show: OnProgress) -> Outcome[Plan]:
        """The outcome with each gain that is found in time. `searched` is the seconds that it took."""
        deadline = deadline.within(max(EFFORT.seconds, EFFORT.share_of_search * searched))
        plan, start = outcome.solution, _seconds_to_start(self.network)
        if plan is None or deadline.remaining <= start or not self._misses_sales(plan):
            return outcome
        before = check(self.network.chain, plan)
        if before.broken or relative_gap(before.objective, outcome.bound) == 0:
            return outcome
        before.network = self.network
        if not (waiting := deque(self._most_doubtful_first(before, plan, deadline.remaining / start))):
            return outcome
        show(Progress("trying to serve missed sales", before.objective, outcome.bound))
        first = draft = Draft.of(self.network, plan)
        while waiting and deadline.remaining > start / 2:
            turn = deadline.share(1 / min(EFFORT.most_turns, len(waiting)))
            if better := self._tried(draft, sku := waiting.popleft(), turn):
                draft = better
                waiting.extendleft([sku] if draft.own_totals[sku, _MISSED] > draft.noise else [])
        if draft is first:
            return outcome
        kept = {name: getattr(plan, name) for name in ("prices", "impact_price", "price_list", "memory")}
        plan = replace(draft.plan(plan.shelf_life), **kept)
        if (after := check(before.facts, plan)).broken or after.objective >= before.objective:
            return outcome
        gap = relative_gap(after.objective, outcome.bound)
        is_close = gap is not None and gap <= self.options.gap and not deadline.interrupted
        return replace(outcome, solution=plan, stopped_by="gap" if is_close else outcome.stopped_by)

    def _misses_sales(self, plan: Plan) -> bool:
        """Far quicker than the check."""
        demands, sent, skus = self.network.demands, plan.shipments, len(self.network.skus.name)
        to_retailers = sent.quantity * ~np.isin(sent.destination, self.network.sites.stores)
        wanted = totals(demands.sku, demands.quantity, skus)
        return bool((totals(sent.sku, to_retailers, skus) < wanted * (1 - SAME_COST)).any())

    def _most_doubtful_first(self, report: Report, plan: Plan, affordable: float) -> list[int]:
        """Gives the SKUs for which the estimate sees a gain, and then the others, each kind if there is time for it.

        Otherwise it gives only those with much at stake. Under a front's limits, it gives only the first kind.
        """
        orders, rows = report.facts.orders, missed_rows(report)
        causes = np.array([cause for cause, _ in causes_of_missed_sales(report, plan)], dtype=str)
        cost = report.missed[rows] * orders.missed_sale_cost[rows]
        room, not_worth_it, anything = (
            totals(orders.sku[rows], cost * among, len(report.facts.skus))
            for among in (causes == ROOM_LEFT, causes == NOT_WORTH_IT, True)
        )
        order = np.lexsort((-anything, -not_worth_it, -room))
        much = EFFORT.worth_trying * abs(report.objective)
        for_room, for_others = (much * (np.count_nonzero(each) > affordable) for each in (room, not_worth_it))
        is_tried = (room > for_room) | ((anything > max(for_room, for_others)) & (self.limits == Limits()))
        return order[is_tried[order]].tolist()

    def _tried(self, draft: Draft, sku: int, deadline: Deadline) -> Draft | None:
        """The draft with the best change, if that pays, and serves more or changes a set-up."""
        network, opened = self._in_whole_units(draft, sku), draft.opened
        formulation = formulation_of(network, self.options)
        model = build(network, formulation, self.limits, deadline, scope=draft.scope_of(sku), with_covers=False)
        if model is None:
            return None
        for at, count in model.lots.items():
            if self.network.sources.multiple[at]:
                model.at_least("lots_stay", [(count, 1.0)], round(draft.amounts[at] / network.sources.multiple[at]))
        new = {at: setup for at, setup in model.setups.items() if not opened[at]}
        for each in model.scope.skus:
            own = [(setup, 1.0) for at, setup in new.items() if network.sources.sku[at] == each]
            model.at_most("one_more_setup", own, 1.0)
        ordered = model.committed_to(draft.commitments)
        for variable, value in ordered.items():
            variable.lowBound = min(value, variable.upBound)
        charges = [(setup, float(self.change_costs[at])) for at, setup in new.items()]
        model.set_objective(weighted_sum(model.totals["cost"] + charges, -model.scope.borne["cost"]))
        solved = solve_milp(
            model,
            self.options.model_copy(update={"gap": EFFORT.gap}),
            deadline,
            start=model.start_at(opened, draft.amounts) | ordered,
            fixed={setup: 1.0 for at, setup in model.setups.items() if opened[at]},
        )
        tried = draft.taking(model, solved) if solved.found else None
        if tried and not formulation.is_exact:
            tried = repaired(tried, self.options, self.limits, deadline, sku_by_sku=True)
        if tried is None:
            return None
        cost = draft.totals()["cost"]
        gain = cost - tried.totals()["cost"] - self.change_costs @ (tried.opened.astype(float) - opened)
        served = draft.own_totals[sku, _MISSED] - tried.own_totals[sku, _MISSED]
        is_a_change = served > ABSOLUTE_TOLERANCE * draft.unit or (tried.opened != opened).any()
        return tried if is_a_change and gain > SAME_COST * abs(cost) and tried.is_within(self.limits) else None

    def _in_whole_units(self, draft: Draft, sku: int) -> Network:
        """An SKU that is sold and made in whole numbers stays so."""
        sources, demands, own = self.network.sources, self.network.demands, draft.sources_of(sku)
        quantities = np.r_[draft.amounts[own], demands.quantity[demands.sku == sku]]
        if (quantities != quantities.round()).any():
            return self.network
        multiple = np.where((sources.sku == sku) & (sources.multiple == 0) & ~sources.forced, 1.0, sources.multiple)
        return replace(self.network, sources=replace(sources, multiple=multiple))
