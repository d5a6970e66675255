"""Fix-and-optimise: the full model again and again, with all integers fixed but those of a neighbourhood.

Several threads may search at once. What one of them changes is carried over to the best plan that there is by then.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.columns import Floats
from ewo_cli.planning.milp.build import build
from ewo_cli.planning.milp.dive import dive, in_whole_multiples
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import limit_prices, prices_of_setups
from ewo_cli.planning.milp.full import NO_LIMITS
from ewo_cli.planning.milp.neighbourhoods import Choices, Kind
from ewo_cli.planning.milp.parts import Commitments, Formulation
from ewo_cli.planning.milp.slivers import without_slivers
from ewo_cli.planning.milp.subproblems import Subproblems
from ewo_cli.planning.network.arrays import Network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.solution import Plan
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.matrix import Answer
from ewo_cli.solvers.outcome import OnProgress, Outcome, Progress, relative_gap, why_stopped


@dataclass(frozen=True)
class Neighbourhoods:
    first_size: float = 50.0  # free set-ups and orders
    growth: float = 1.15  # after a solve that ended in time without a gain; it shrinks as much after one that did not
    fewest: float = 6.0
    count_weight: float = 1.5  # a number of multiples makes a solve as hard as this many more binaries do
    seconds: float = 1.5  # for each
    gap_share: float = 0.05  # of the wanted gap; otherwise its start would be good enough
    most_gap: float = 1e-4  # likewise
    least_gain: float = 1e-6  # of the cost
    most_idle: int = 30  # solves in a row without a gain
    doubt: float = 0.05  # a binary that differs so much from its relaxed value is in doubt
    dive_share: float = 0.5  # of the time, for a relaxation, and then of the rest for a plan from it
    last_share: float = 0.02  # of the time, for the slivers and the prices of the best plan


NEIGHBOURHOODS = Neighbourhoods()


class FixAndOptimise:
    def __init__(self, network: Network, options: MethodOptions) -> None:
        self._network, self._options, self._lock = network, options, threading.Lock()
        self._parts: tuple[Subproblems, Choices] | None = None
        self._best = Answer()
        self._relaxed: Floats | None = None
        self._bound: float | None = None
        self._searches = count()

    def search(
        self, known: Outcome[Plan], deadline: Deadline, show: OnProgress, *, leads: bool = False
    ) -> Outcome[Plan]:
        """From the known plan, or from a better one of another search. The known bound only says when to stop.

        The search that `leads` also starts from a relaxation, and takes larger steps when others give up.
        """
        if leads or known.solution or self._best.values is not None:
            return self._search(known, deadline, show, relaxes=leads, is_patient=leads)
        return Outcome("full", None, why_stopped(deadline, None, 0))

    def _search(
        self, known: Outcome[Plan], deadline: Deadline, show: OnProgress, relaxes: bool, is_patient: bool
    ) -> Outcome[Plan]:
        if not (parts := self._built(deadline)):
            return Outcome("full", None, why_stopped(deadline, None, 0))
        (problems, choices), plan, searching = parts, known.solution, deadline.share(1 - NEIGHBOURHOODS.last_share)
        if plan:
            self._offer(problems, self._values_of(problems, plan), searching)
        if relaxes:
            has_multiples = problems.model.lots or problems.model.order_lots
            start = self._from_divisible_plan if has_multiples else self._from_linear_relaxation
            if (values := start(problems, choices, searching, show)) is not None:
                self._offer(problems, values, searching)
        if len(choices):
            bound = max((each for each in (self._bound, known.bound) if each is not None), default=None)
            self._improve(problems, choices, bound, searching, show, is_patient)
        plan = None if self._best.values is None else self._plan(problems, self._best, plan, deadline)
        return Outcome("full", plan, why_stopped(deadline, None, 0), self._bound)

    def _built(self, deadline: Deadline) -> tuple[Subproblems, Choices] | None:
        with self._lock:
            if not self._parts and (
                model := build(self._network, Formulation.exact(self._network), NO_LIMITS, deadline)
            ):
                self._parts = (Subproblems(model, self._options.seed), Choices(model)) if model.variables else None
            return self._parts

    def _values_of(self, problems: Subproblems, plan: Plan) -> Floats:
        """Of the integers."""
        model, amounts = problems.model, source_amounts(self._network, plan.production)
        integers = model.start_at(amounts > 0, amounts) | model.committed_to(Commitments.of(self._network, plan))
        values = np.zeros(len(model.variables))
        values[[variable.index for variable in integers]] = list(integers.values())
        return values

    def _from_linear_relaxation(
        self, problems: Subproblems, choices: Choices, deadline: Deadline, show: OnProgress
    ) -> Floats | None:
        show(Progress("rounding the linear relaxation"))
        if (relaxed := problems.relaxation(deadline.share(NEIGHBOURHOODS.dive_share))) is None:
            return None
        self._relaxed, self._bound = relaxed, problems.cost(relaxed)
        show(Progress("rounding the linear relaxation", None, self._bound))
        return dive(problems, choices, relaxed, deadline.share(NEIGHBOURHOODS.dive_share))

    def _from_divisible_plan(
        self, problems: Subproblems, choices: Choices, deadline: Deadline, show: OnProgress
    ) -> Floats | None:
        """Whole multiples make every solve slow and hold each set-up in place, so set-ups are found without them."""
        network, sources, supplies = self._network, self._network.sources, self._network.supplies
        divisible = replace(
            network,
            sources=replace(sources, multiple=np.zeros(len(sources))),
            supplies=replace(supplies, multiple=np.zeros(len(supplies))),
        )
        found = FixAndOptimise(divisible, self._options)._search(
            Outcome("full", None, "time"),
            deadline.share(NEIGHBOURHOODS.dive_share),
            lambda now: show(replace(now, best=None)),
            relaxes=True,
            is_patient=False,
        )
        self._bound = found.bound
        if not found.solution:
            return None
        values = self._values_of(problems, found.solution)
        return in_whole_multiples(problems, choices, values, deadline.share(NEIGHBOURHOODS.dive_share))

    def _offer(self, problems: Subproblems, values: Floats, deadline: Deadline) -> bool:
        """Keeps the best plan with these integers, if it is the best so far."""
        if (exact := problems.flows(values, deadline)).values is None:
            return False
        with self._lock:
            if is_better := self._best.values is None or _gains(problems, exact.values, self._best.values):
                self._best = exact
            return is_better

    def _improve(
        self,
        problems: Subproblems,
        choices: Choices,
        bound: float | None,
        deadline: Deadline,
        show: OnProgress,
        is_patient: bool,
    ) -> None:
        rules, random = NEIGHBOURHOODS, np.random.default_rng([self._options.seed, next(self._searches)])
        seconds, idle, integers = rules.seconds, 0, 1 + rules.count_weight * np.mean(choices.count != choices.column)
        sizes = dict.fromkeys(Kind, rules.first_size / integers)
        gap = min(rules.most_gap, rules.gap_share * self._options.gap)
        for turn in count():
            if (start := self._best.values) is None or deadline.expired:
                return
            show(Progress("fix-and-optimise", problems.cost(start), bound))
            if (left := relative_gap(problems.cost(start), bound)) is not None and left <= self._options.gap:
                return
            if idle >= rules.most_idle:
                if not is_patient:
                    return
                seconds, idle = 2 * seconds, 0
            kinds = [kind for kind in Kind if kind != Kind.DOUBTS or self._relaxed is not None]
            kind, relaxed = kinds[turn % len(kinds)], start if self._relaxed is None else self._relaxed
            in_doubt = np.abs(start - relaxed)[choices.column] > rules.doubt
            chosen = choices.neighbourhood(kind, sizes[kind], in_doubt, random)
            found = problems.improved(choices.columns(chosen), start, gap, deadline.within(seconds))
            has_gained = found.values is not None and self._adopt(problems, start, found.values, deadline)
            idle = 0 if has_gained else idle + 1
            if not found.finished:
                sizes[kind] /= rules.growth
                if not has_gained:  # the model may be harder than any of the sizes allows for
                    sizes = {each: max(rules.fewest, size / rules.growth) for each, size in sizes.items()}
            elif chosen.all():
                return
            elif not has_gained:
                sizes[kind] = min(sizes[kind] * rules.growth, len(choices))

    def _adopt(self, problems: Subproblems, start: Floats, found: Floats, deadline: Deadline) -> bool:
        """Gives whether what was found from that start has made the best plan better."""
        if (best := self._best.values) is None or not _gains(problems, found, start):
            return False
        if best is not start and self._offer(problems, np.where(np.abs(found - start) > 0.5, found, best), deadline):
            return True
        return _gains(problems, found, best) and self._offer(problems, found, deadline)

    def _plan(self, problems: Subproblems, best: Answer, known: Plan | None, deadline: Deadline) -> Plan:
        model, solved = problems.model, problems.solved(best)
        draft = Draft(self._network).taking(model, without_slivers(model, solved, self._options, deadline))
        prices = limit_prices(model, solved)
        if model.lots or model.orders:  # the known plan's prices stand in if there is no time for its own
            prices = prices_of_setups(draft, self._options, NO_LIMITS, deadline) or (known.prices if known else prices)
        price_list = known.price_list if known else None
        return replace(draft.plan(model.formulation.shelf_life), prices=prices, price_list=price_list)


def _gains(problems: Subproblems, values: Floats, before: Floats) -> bool:
    return problems.cost(values) < problems.cost(before) - NEIGHBOURHOODS.least_gain * abs(problems.cost(before))
