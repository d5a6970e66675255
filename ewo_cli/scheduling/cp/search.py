"""CP-SAT in rounds of growing effort: restricted models find schedules fast, and the relaxation proves."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ewo_cli.scheduling.cp.formulations import CpFormulation, fits, formulations_of
from ewo_cli.scheduling.cp.goal import CpObjective
from ewo_cli.scheduling.cp.model import GoalName, PlantModel
from ewo_cli.scheduling.incumbent import Incumbent
from ewo_cli.scheduling.problem import Problem
from ewo_cli.scheduling.problem.placements import as_placements
from ewo_cli.solvers.cpsat import CpAnswer, solve_cp
from ewo_cli.solvers.outcome import OPTIMAL_GAP

FIRST_EFFORT = 0.25
TIDY_EFFORT = 0.15
# In hours. A longer horizon makes the ticks coarser, so it is cut to the best makespan where nothing later can win.
LONG_HORIZON = 300.0


class CpSearch:
    def __init__(self, incumbent: Incumbent, seed: int, threads: int = 1) -> None:
        self.incumbent, self.seed, self.threads = incumbent, seed, threads
        self.forms = formulations_of(incumbent.problem, incumbent.bounds)
        self.effort = FIRST_EFFORT
        self.spent = 0.0
        self.rounds = 0
        self._done: set[tuple[int, bool, float]] = set()

    def _horizon(self) -> float:
        incumbent, problem = self.incumbent, self.incumbent.problem
        if not incumbent.best or not (problem.objective == "makespan" or incumbent.objective_proved):
            return problem.horizon
        # By doubling, so that it seldom changes.
        doublings = math.ceil(math.log2(1 + incumbent.best.report.makespan // LONG_HORIZON))
        return min(problem.horizon, LONG_HORIZON * 2**doublings)

    def _problem(self) -> Problem:
        problem, horizon = self.incumbent.problem, self._horizon()
        return problem if horizon == problem.horizon else replace(problem, horizon=horizon)

    def _stage(self, k: int) -> tuple[int, bool, float]:
        return k, self.incumbent.objective_proved, self._horizon()

    def _open_forms(self) -> list[int]:
        return [k for k in range(len(self.forms)) if self._stage(k) not in self._done]

    @property
    def exhausted(self) -> bool:
        return not self._open_forms()

    @property
    def proved(self) -> bool:
        """The relaxation is solved, and only its rounding keeps the bound from the best schedule."""
        incumbent = self.incumbent
        solved = any(form.is_relaxation and k not in self._open_forms() for k, form in enumerate(self.forms))
        rank = int(incumbent.objective_proved)
        bound = (incumbent.lower_bound, incumbent.makespan_bound)[rank]
        best = incumbent.best
        return solved and best is not None and best.score[rank] - bound <= OPTIMAL_GAP * max(1, abs(bound))

    @property
    def next_effort(self) -> float:
        return self.effort * len(self._open_forms())

    def round(self, stop: Callable[[], bool] = lambda: False) -> None:
        for k in self._open_forms():
            stage = self._stage(k)
            if not (self.incumbent.over or stop()) and self._search(self.forms[k], stop):
                self._done.add(stage)
        self.rounds += 1
        self.effort *= 2

    def _search(self, form: CpFormulation, stop: Callable[[], bool]) -> bool:
        """Looks for a schedule that beats the best. Says whether this formulation has nothing more to give."""
        incumbent, objective = self.incumbent, self.incumbent.problem.objective
        # The incumbent can improve on another thread, so the stage is read after the horizon that may rest on it.
        model = PlantModel(self._problem(), incumbent.bounds, form.counts, form.sequences)
        goal, rank = model.goal(objective), 0
        if incumbent.objective_proved and (best := incumbent.best):
            model.cp.add(goal.expression <= goal.steps_up(best.score[0]))
            goal, rank = model.goal("makespan"), 1
        elif objective == "output":
            model.cp.add(goal.expression >= goal.steps_up(incumbent.lower_bound * (1 + 1e-5) - goal.error))
        # Partial batches can be made better by a hair almost for ever, so there only a real gain counts.
        margin = min(incumbent.gap, OPTIMAL_GAP) / 2 if model.slots.has_parts else 0.0
        # Exact timing gains more on a first solution than CP-SAT would in a hundred, so it starts afresh from there.
        left, reached, once = self.effort, math.inf, model.slots.has_parts
        while left > 0 and not (incumbent.over or stop() or incumbent.objective_proved != bool(rank)):
            if best := incumbent.best:
                reached = goal.steps_up(best.score[rank] - margin * abs(best.score[rank]))
                model.cp.add(goal.expression <= reached - 1)
            answer = self._solve(model, goal, left, lambda: incumbent.over or stop(), once)
            self.spent += max(answer.effort, FIRST_EFFORT / 25)
            if form.is_relaxation:
                bound = goal.figure(min(reached, answer.bound))
                self._record(rank, min(bound, best.score[rank]) if best else bound)
            if answer.finished or not (once and answer.value):
                return answer.finished
            left -= max(answer.effort, FIRST_EFFORT / 25)
            once = incumbent.best is not best
        return False

    def _record(self, rank: int, bound: float) -> None:
        if rank:
            self.incumbent.makespan_bound = max(self.incumbent.makespan_bound, bound)
        else:
            self.incumbent.raise_bound(bound)

    def _solve(
        self,
        model: PlantModel,
        goal: CpObjective,
        effort: float,
        enough: Callable[[], bool],
        once: bool = False,
        offers: bool = True,
    ) -> CpAnswer:
        incumbent = self.incumbent
        model.cp.minimize(goal.expression)
        # The linear relaxation is of use only for the quantities of partial batches.
        return solve_cp(
            model.cp,
            incumbent.deadline,
            effort,
            seed=self.seed + self.rounds,
            threads=self.threads,
            on_solution=(lambda value: incumbent.offer(model.schedule(value))) if offers else None,
            enough=enough,
            stop_after_first_solution=once,
            linearization_level=2 if model.slots.has_parts else 0,
            cp_model_probing_level=0 if self.rounds < 2 else 2,
        )

    def tidy(self) -> None:
        """Among schedules that are as good, looks briefly for an earlier end, fewer changeovers, and less waiting."""
        incumbent, problem = self.incumbent, self._problem()
        steps: list[tuple[GoalName, int]] = [
            (problem.objective, 0),
            ("makespan", 1),
            ("changeovers", 2),
            ("waiting", 4),
        ]
        for done in range(1 if problem.objective in ("output", "cost") else 2, len(steps) if self.forms else 0):
            name, rank = steps[done]
            if (best := incumbent.best) is None or best.score[rank] < 1e-6 or incumbent.deadline.expired:
                continue
            placements = as_placements(problem, best.schedule)
            counts = {
                i.index: sum(each.item == i.index and not each.given for each in placements) for i in problem.active
            }
            if not fits(problem, counts):
                return
            model = PlantModel(problem, incumbent.bounds, counts, {}, rank > 1)
            for slot in model.slots.all:
                model.cp.add(slot.present == 1)
            for kept, position in [*steps[:done], *([steps[done]] if name != "waiting" else [])]:
                goal = model.goal(kept)
                model.cp.add(goal.expression <= goal.steps_up(best.score[position]))
            model.hint(placements)
            # Its many small gains are not worth an exact timing each.
            if value := self._solve(model, model.goal(name), TIDY_EFFORT, lambda: False, offers=False).value:
                incumbent.offer(model.schedule(value))
