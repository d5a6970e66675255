"""CP-SAT in rounds of growing effort: restricted models find schedules fast, and the relaxation proves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ewo_cli.scheduling.cp.model import Goal, GoalName, PlantModel
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.placements import as_placements, as_schedule
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.splits import most_batches, splits
from ewo_cli.solvers.cpsat import Answer, solve_cp
from ewo_cli.solvers.outcome import OPTIMAL_GAP

# The pairs of batches that may share a line. Beyond, building the model takes seconds and searching it is hopeless.
MAX_PAIRS = 40_000
MAX_WINDOW_CHOICES = 20_000
FIRST_EFFORT = 0.25
TIDY_EFFORT = 0.15


@dataclass(frozen=True)
class Form:
    counts: dict[int, int]  # each product's slots
    orders: dict[int, tuple[int, ...]]
    proves: bool


def fits(problem: Problem, counts: dict[int, int]) -> bool:
    on_line = [0] * len(problem.units)
    for item in problem.active:
        for line in item.base.mixers:
            on_line[line] += counts[item.index]
        for line in item.packers:
            on_line[line] += 1 if problem.single_campaign else counts[item.index] + len(item.base.given)
    stops = max(
        [0, *(len(u.calendar.closed) for u in problem.units), *(len(g.calendar.closed) for g in problem.groups)]
    )
    return sum(count**2 for count in on_line) <= MAX_PAIRS and stops * sum(counts.values()) <= MAX_WINDOW_CHOICES


def forms_of(incumbent: Incumbent) -> list[Form]:
    """From the most restricted to the relaxation; only those that are small enough to be of use."""
    problem = incumbent.problem
    most = {item.index: most_batches(problem, item) for item in problem.active}
    fewest = {
        item.index: max(problem.fewest_batches(item), *map(len, splits(problem, item)[:1]), 0)
        for item in problem.active
    }
    forms = []
    for spare, orders in ((0, incumbent.bounds.orders), (0, {}), (2, {}), (10**9, {})):
        counts = {index: int(min(most[index], fewest[index] + spare)) for index in most}
        orders = {line: order for line, order in orders.items() if order}
        form = Form(counts, orders, counts == most and not orders)
        if form not in forms and fits(problem, counts):
            forms.append(form)
    return forms


class CpSearch:
    def __init__(self, incumbent: Incumbent, seed: int, threads: int = 1) -> None:
        self.incumbent, self.seed, self.threads = incumbent, seed, threads
        self.forms = forms_of(incumbent)
        self.effort = FIRST_EFFORT
        self.spent = 0.0
        self.rounds = 0
        self._done: set[tuple[int, bool]] = set()

    def _open_forms(self) -> list[int]:
        return [k for k in range(len(self.forms)) if (k, self.incumbent.objective_settled) not in self._done]

    @property
    def exhausted(self) -> bool:
        return not self._open_forms()

    @property
    def proved(self) -> bool:
        """The relaxation is solved, and only its rounding keeps the bound from the best schedule."""
        incumbent = self.incumbent
        solved = any(form.proves and k not in self._open_forms() for k, form in enumerate(self.forms))
        stage = int(incumbent.objective_settled)
        floor = (incumbent.lower_bound, incumbent.makespan_bound)[stage]
        return (
            solved
            and incumbent.best is not None
            and incumbent.best.score[stage] - floor <= OPTIMAL_GAP * max(1, abs(floor))
        )

    @property
    def next_effort(self) -> float:
        return self.effort * len(self._open_forms())

    def round(self, stop: Callable[[], bool] = lambda: False) -> None:
        for k in self._open_forms():
            stage = self.incumbent.objective_settled
            if not (self.incumbent.over or stop()) and self._search(self.forms[k], stop):
                self._done.add((k, stage))
        self.rounds += 1
        self.effort *= 2

    def _search(self, form: Form, stop: Callable[[], bool]) -> bool:
        """Looks for a schedule that beats the best. Says whether this form has nothing more to give."""
        incumbent, best = self.incumbent, self.incumbent.best
        model = PlantModel(incumbent.problem, incumbent.bounds, form.counts, form.orders)
        goal, rank, floor = model.goal(incumbent.problem.objective), 0, incumbent.lower_bound
        if best and incumbent.objective_settled:
            model.cp.add(goal.expression <= goal.steps_up(best.score[0]))
            goal, rank, floor = model.goal("makespan"), 1, incumbent.makespan_bound
        elif incumbent.problem.objective == "output":
            model.cp.add(goal.expression >= goal.steps_up(floor * (1 + 1e-5) - goal.slack))
        # Partial batches can be made better by a hair almost for ever, so there only a real gain counts.
        margin = 0.0 if incumbent.problem.full_tanks else min(incumbent.gap, OPTIMAL_GAP) / 2
        # Exact timing gains more on a first solution than CP-SAT would in a hundred, so it starts afresh from there.
        left, reached, once = self.effort, math.inf, not incumbent.problem.full_tanks
        while left > 0 and not (incumbent.over or stop() or incumbent.objective_settled != bool(rank)):
            if best := incumbent.best:
                reached = goal.steps_up(best.score[rank] - margin * abs(best.score[rank]))
                model.cp.add(goal.expression <= reached - 1)
            answer = self._solve(model, goal, left, lambda: incumbent.over or stop(), once)
            self.spent += max(answer.effort, FIRST_EFFORT / 25)
            if form.proves:
                self._record(rank, goal.figure(min(reached, answer.bound)))
            if answer.finished or not (once and answer.value):
                return answer.finished
            left -= max(answer.effort, FIRST_EFFORT / 25)
            once = incumbent.best is not best
        return False

    def _record(self, rank: int, proved: float) -> None:
        if rank:
            self.incumbent.makespan_bound = max(self.incumbent.makespan_bound, proved)
        else:
            self.incumbent.raise_bound(proved)

    def _solve(
        self, model: PlantModel, goal: Goal, effort: float, enough: Callable[[], bool], once: bool = False
    ) -> Answer:
        incumbent = self.incumbent
        model.cp.minimize(goal.expression)
        # The linear relaxation is of use only for the quantities of partial batches.
        return solve_cp(
            model.cp,
            incumbent.deadline,
            effort,
            seed=self.seed + self.rounds,
            threads=self.threads,
            on_solution=lambda value: incumbent.offer(as_schedule(incumbent.problem, model.placements(value))),
            enough=enough,
            stop_after_first_solution=once,
            linearization_level=0 if incumbent.problem.full_tanks else 2,
            cp_model_probing_level=0 if self.rounds < 2 else 2,
        )

    def tidy(self) -> None:
        """Among schedules that are as good, looks briefly for an earlier end, fewer changeovers, and less waiting."""
        incumbent, problem = self.incumbent, self.incumbent.problem
        steps: list[tuple[GoalName, int]] = [
            (problem.objective, 0),
            ("makespan", 1),
            ("changeovers", 2),
            ("waiting", 4),
        ]
        for done in range(1 if problem.objective == "output" else 2, len(steps)):
            name, rank = steps[done]
            if (best := incumbent.best) is None or best.score[rank] < 1e-6 or incumbent.deadline.expired:
                continue
            placements = as_placements(problem, best.schedule)
            counts = {
                i.index: sum(batch.item == i.index and not batch.given for batch in placements) for i in problem.active
            }
            if not fits(problem, counts):
                return
            model = PlantModel(problem, incumbent.bounds, counts, {}, count_changeovers=rank > 1)
            for slot in model.slots.all:
                model.cp.add(slot.present == 1)
            for kept, position in [*steps[:done], *([steps[done]] if name != "waiting" else [])]:
                goal = model.goal(kept)
                model.cp.add(goal.expression <= goal.steps_up(best.score[position]))
            model.hint(placements)
            self._solve(model, model.goal(name), TIDY_EFFORT, lambda: False)
