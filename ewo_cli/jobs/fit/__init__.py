"""`ewo plan --plant`: a plan whose first weeks have been scheduled, and corrected until they fit."""

from __future__ import annotations

from collections.abc import Callable

from ewo_cli.jobs.assessment import Assessment
from ewo_cli.jobs.fit.factory import read_factories
from ewo_cli.jobs.fit.loop import SHARES, Fitting
from ewo_cli.jobs.fit.result import with_fit
from ewo_cli.jobs.run import Runner
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.check.report import Report
from ewo_cli.planning.explain.causes import causes_of_missed_sales
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome

_CLOSING_SECONDS_PER_WEEK = 0.6  # to check and write a schedule and its page


class Fit:
    """The steps that `--plant` adds to the job of planning, in their order."""

    def __init__(self, run: Runner[PlanOptions], chain: Chain, options: PlanOptions) -> None:
        self._run, self._options = run, options
        self._factories, warnings = run.in_time(lambda: read_factories(chain, options))
        if options.fit_weeks > chain.weeks and "fit_weeks" in options.model_fields_set:
            warnings.append(f"--fit-weeks {options.fit_weeks}: the chain has only {chain.weeks}, and those are fitted.")
        run.warn(warnings)
        self.closing_seconds = _CLOSING_SECONDS_PER_WEEK * len(self._factories) * min(options.fit_weeks, chain.weeks)

    def solve(
        self, facts: Facts, cheapest: Callable[[Deadline], Outcome[Plan]], deadline: Deadline, earlier: Plan | None
    ) -> Outcome[Plan]:
        """`cheapest` plans the chain as it was given."""
        self._fitting = Fitting(facts, self._factories, self._options, deadline, self._run.request.on_progress)
        first = cheapest(deadline.share(SHARES.first_plan))
        if first.solution is None and first.stopped_by == "time" and not deadline.expired:
            first = cheapest(deadline)
        if first.solution is None:
            return first
        outcome, self._last = self._fitting.run(first, earlier)
        return outcome

    def explain(self, report: Report) -> None:
        """A sale that is missed for hours which were taken off would seem to leave room unused."""
        if self._last.chain is not report.facts.chain and not report.broken:
            report.causes = causes_of_missed_sales(check(self._last.chain, self._last.plan), self._last.plan)

    def added_to(self, assessment: Assessment) -> Assessment:
        return assessment if assessment.broken else with_fit(assessment, self._fitting, self._last)
