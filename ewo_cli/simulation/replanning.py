"""One week's plan, as a worker makes it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ewo_cli.pareto.workers import Task, attempt
from ewo_cli.planning.check import check
from ewo_cli.planning.columns import from_rows
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.network.arrays import Limits, Network
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.solution import Plan, Purchases, Shipments, Waste
from ewo_cli.planning.solve import network_for
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import OnProgress, Outcome

_LONGER = 4  # A search that has found nothing gets this many times its time again.


@dataclass(frozen=True)
class NewPlan:
    outcome: Outcome[Plan]
    choice: int  # which of the chains it is for
    first_plan_seconds: float
    cost: float | None = None


@dataclass(frozen=True)
class Replanning:
    """Of `chains`, each asks less than the one before, and is planned only if that has no plan."""

    chains: list[Chain]
    options: PlanOptions  # with this plan's own time limit and threads
    start: Plan | None

    def run(self, network: Network, deadline: Deadline, on_progress: OnProgress) -> NewPlan:
        """Each week has a network of its own, so the one that the workers share goes unused."""
        for choice, chain in enumerate(self.chains):
            new = self._plan(chain, choice, deadline, on_progress)
            if new.outcome.solution or deadline.expired:
                break
        return new

    def _plan(self, chain: Chain, choice: int, deadline: Deadline, on_progress: OnProgress) -> NewPlan:
        network, options, start = network_for(chain, self.options), self.options, self._start(chain)
        while True:
            reply = attempt(network, Task(Limits(), options, start), deadline, on_progress)
            if reply.outcome.solution or reply.outcome.stopped_by != "time" or deadline.expired:
                break
            options = options.model_copy(update={"time_limit": _LONGER * options.time_limit})
        if (plan := reply.outcome.solution) is None:
            return NewPlan(replace(reply.outcome, nearest=None), choice, reply.first_plan_seconds)
        report = check(chain, plan)
        if report.broken:
            raise RuntimeError(
                f"a plan of method {reply.outcome.method} breaks the rules: {' '.join(report.broken[:3])}"
            )
        outcome = replace(reply.outcome, solution=replace(plan, memory=None))
        return NewPlan(outcome, choice, reply.first_plan_seconds, report.objective)

    def _start(self, chain: Chain) -> Plan | None:
        """Gives the earlier plan whole if it is still valid, so that the new one cannot be worse."""
        if (start := self.start) is None or not len(start.shipments.sku):
            return start
        return production_of(start) if check(chain, start).broken else replace(start, is_checked=True)


def production_of(plan: Plan) -> Plan:
    """Gives what a search can use of a plan that is no longer valid."""
    flows = from_rows(Purchases, []), from_rows(Shipments, []), from_rows(Waste, [])
    return Plan(plan.production, *flows, "none", shifts=plan.shifts, price_list=plan.price_list)
