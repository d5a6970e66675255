"""Plans and schedules in turn, until every week fits or the time is spent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ewo_cli.jobs.fit.corrections import Corrections, LineWeek
from ewo_cli.jobs.fit.factory import Factory
from ewo_cli.jobs.fit.weeks import Scheduler, Week
from ewo_cli.planning.check import check
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.planning.solve import solve
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import COMPILING, OnProgress, Outcome, Progress, relative_gap, why_stopped


class Shares(NamedTuple):
    """Shares of the time that is left, unless they say otherwise."""

    first_plan: float = 0.3
    next_plan: float = 0.25
    shortest_plan: float = 20.0  # in seconds. Beyond them, a later plan takes no longer than the first did.
    schedules: float = 0.12  # of all the time, for the weeks of one plan together
    longest_schedule: float = 10.0  # in seconds, for a week
    rounds_kept: float = 2.0  # With time for fewer rounds like the last, the next one settles all weeks.
    polish: float = 0.5
    polish_per_plan: float = 2.0  # times as long as the first plan took, at most
    polished_gap: float = 0.25  # of the gap that was asked for


SHARES = Shares()


@dataclass(frozen=True)
class Round:
    """A plan, the chain that it was made for, and its weeks as they were scheduled."""

    plan: Plan
    chain: Chain
    hours_taken_off: dict[LineWeek, float]
    weeks: Sequence[Week]
    notes: Sequence[str]


class Fitting:
    def __init__(
        self, facts: Facts, factories: Sequence[Factory], options: PlanOptions, deadline: Deadline, show: OnProgress
    ) -> None:
        self.facts, self.factories, self.options, self.deadline, self._show = facts, factories, options, deadline, show
        self.weeks = min(options.fit_weeks, facts.weeks)
        self.corrections = Corrections(facts, factories, self.weeks)
        self.plans, self.first_cost, self.warnings = 1, 0.0, list[str]()
        self._first_seconds, self._whole_seconds, self._gap = 0.0, deadline.remaining, options.gap
        seconds = min(SHARES.schedules * deadline.remaining / (self.weeks * len(factories)), SHARES.longest_schedule)
        shared = {"threads": options.threads, "seed": options.seed, "time_limit": max(seconds, 0.001)}
        scheduling = ScheduleOptions.model_validate(shared)
        self.scheduler = Scheduler(scheduling, deadline, seconds, self._progress_in)

    def _progress_in(self, week: Week) -> OnProgress:
        return self._progress(f"scheduling {week.factory.name}, week {self.facts.week_name(week.number)}")

    def _progress(self, phase: str) -> OnProgress:
        """The figures of a week or of a corrected chain would be taken for those of the problem as stated."""
        return lambda progress: self._show(progress if progress.phase.startswith(COMPILING) else Progress(phase))

    def run(self, first: Outcome[Plan], earlier: Plan | None) -> tuple[Outcome[Plan], Round]:
        """`earlier` is the plan of `--from`. The outcome keeps the first bound, which is about the chain as given."""
        assert first.solution
        self.first_cost = self._cost(first.solution)
        self._first_seconds = self._whole_seconds - self.deadline.remaining
        # The later plans need come no nearer to their bounds than the first did to its own.
        self._gap = max(self.options.gap, relative_gap(self.first_cost, first.bound) or 0.0)
        plan, chain, last, left = first.solution, self.facts.chain, None, self.deadline.remaining
        while True:
            if self.corrections.avoid_dead_ends(plan.production) and (found := self._planned(plan, earlier)):
                plan, chain = found
                continue
            latest = self._scheduled(plan, chain, last)
            if last is None or _tried(latest) >= _tried(last):
                last = latest
            spent, left = left - self.deadline.remaining, self.deadline.remaining
            if all(week.fits for week in last.weeks) or self.deadline.expired:
                break
            if not self.corrections.learn(plan.production, latest.weeks, is_last=left < SHARES.rounds_kept * spent):
                break
            if not (found := self._planned(plan, earlier)):
                break
            plan, chain = found
        fits = all(week.fits for week in last.weeks)
        last = self._polished(last, first.bound) if fits else last
        gap = relative_gap(self._cost(last.plan), first.bound) if fits else None
        return replace(first, solution=last.plan, stopped_by=why_stopped(self.deadline, gap, self.options.gap)), last

    def _cost(self, plan: Plan) -> float:
        return check(self.facts, plan).objective

    def _polished(self, last: Round, bound: float | None) -> Round:
        """Fitting takes up some of the time and the gap. With its weeks settled, the plan may gain that back."""
        gap = relative_gap(self._cost(last.plan), bound)
        if gap is None or gap <= self.options.gap or self.options.change_cost or self.deadline.expired:
            return last
        for week in last.weeks:
            self.corrections.settle(last.plan.production, week, week.factory.units)
        options = self.options.model_copy(update={"gap": self.options.gap * SHARES.polished_gap})
        deadline = self.deadline.share(SHARES.polish).within(SHARES.polish_per_plan * self._first_seconds)
        start, show = replace(last.plan, is_checked=True, memory=None), self._progress("improving the other weeks")
        plan = solve(self.corrections.chain(), options, deadline, show, start=start).solution
        return replace(last, plan=plan) if plan else last

    def _scheduled(self, plan: Plan, chain: Chain, last: Round | None) -> Round:
        weeks: list[Week] = []
        for factory in self.factories:
            before = [week for week in last.weeks if week.factory is factory] if last else []
            weeks += self.scheduler.weeks(factory, self.corrections.planned(plan.production, factory), before)
        notes = [] if chain is self.facts.chain else list(self.corrections.notes)
        return Round(plan, chain, self.corrections.hours_taken_off(), weeks, notes)

    def _planned(self, last: Plan, earlier: Plan | None) -> tuple[Plan, Chain] | None:
        """Gives a plan for the corrected chain. Changes are charged against the plan of `--from`, not the last one."""
        if self.deadline.expired:
            return None
        self.plans += 1
        chain, show = self.corrections.chain(), self._progress(f"planning again, plan {self.plans}")
        start = replace(earlier, price_list=last.price_list) if earlier and self.options.change_cost else last
        start = replace(start, is_checked=False, memory=None)
        options = self.options.model_copy(update={"gap": min(self._gap, 1.0)})
        deadline = self.deadline.share(SHARES.next_plan).within(max(self._first_seconds, SHARES.shortest_plan))
        outcome = solve(chain, options, deadline, show, start=start)
        if outcome.solution is None and outcome.stopped_by == "time" and not self.deadline.expired:
            outcome = solve(chain, options, self.deadline.share(3 * SHARES.next_plan), show, start=start)
        if outcome.solution:
            return outcome.solution, chain
        if outcome.infeasible and self.corrections.unsettle():
            return self._planned(last, earlier)
        if outcome.infeasible:
            self.warnings.append(" ".join(["No plan keeps within what the plants can make.", *outcome.reasons]))
        return None


def _tried(latest: Round) -> int:
    return sum(week.schedule is not None for week in latest.weeks)
