"""The full model as one scaled matrix, to be solved many times with most of its integers fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ewo_cli.planning.columns import Flags, Floats
from ewo_cli.planning.milp.branching import BranchingMatrix
from ewo_cli.planning.milp.parts import PlanModel
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.highs import run_highs
from ewo_cli.solvers.matrix import Answer, Matrix, SolverRequest
from ewo_cli.solvers.milp import Solved
from ewo_cli.solvers.scaling import Scaling

# Just above the solver's tolerance on costs.
_TIE_BREAKING_COST = 5e-7
# A cover with less than this share to spare is near to binding.
_NEARLY_BINDING = 0.02
# The relaxation starts with the covers of so many weeks, and has at most so many rounds to add those that it breaks.
_SHORT_WEEKS, _ROUNDS = 3, 4
_SETTLED = 1e-3  # a round that raises the bound by less than this share is the last
_ROUNDING = 1e-6


class Subproblems:
    """`values` are of all the scaled columns, in which integers keep their unit. Flags are over all columns too."""

    def __init__(self, model: PlanModel, seed: int) -> None:
        self.model, self._seed, matrix = model, seed, model.matrix()
        self._scaling = Scaling.of(matrix)
        matrix = self._scaling.apply(matrix)
        self.is_integer: Flags = matrix.integer
        # These sums are never negative anyway. Without that bound, the solver drops those that no cover holds.
        low = matrix.low.copy()
        low[[each.index for each in model.echelons]] = -np.inf
        self._matrix = replace(matrix, low=low)
        rows = csr_array((matrix.weights, matrix.columns, matrix.starts), (len(matrix.row_low), len(matrix.cost)))
        self._cover_rows = np.array(list(model.covers), dtype=np.int64)
        self._covers, self._needs = rows[self._cover_rows], matrix.row_low[self._cover_rows]

    def cost(self, values: Floats) -> float:
        return self._matrix.objective(values) / self._scaling.cost

    def solved(self, answer: Answer) -> Solved:
        """An answer of `flows`, in the model's own terms."""
        assert answer.values is not None and answer.duals is not None
        duals = np.zeros(len(self._matrix.row_low))
        duals[np.setdiff1d(np.arange(len(duals)), self._cover_rows)] = answer.duals
        unscaled = self._scaling.undo(Answer(answer.values, duals=duals))
        return Solved(**vars(unscaled), objective=self.cost(answer.values))

    def binding_covers(self, values: Floats) -> Flags:
        return self._covers @ values < self._needs * (1 + _NEARLY_BINDING)

    def relaxation(self, deadline: Deadline) -> Floats | None:
        """With no integer fixed, so its cost is a bound. Most covers do not bind, and would only slow it."""
        covers, best = np.array(list(self.model.covers.values())) <= _SHORT_WEEKS, None
        for _ in range(_ROUNDS):
            if (found := self.relaxed(self.is_integer, np.zeros(len(self.is_integer)), covers, deadline)) is None:
                break
            is_broken = self._covers @ found < self._needs * (1 - _ROUNDING)
            has_settled = best is not None and self.cost(found) - self.cost(best) < _SETTLED * abs(self.cost(best))
            best, covers = found, self.binding_covers(found) & (covers | is_broken)
            if has_settled or not is_broken.any():
                break
        return best

    def relaxed(self, free: Flags, values: Floats, covers: Flags, deadline: Deadline) -> Floats | None:
        """With only these of the covers."""
        answer = self._run(self._with_free(free, values, covers).relaxed(), deadline)
        return answer.values if answer.finished else None

    def flows(self, values: Floats, deadline: Deadline) -> Answer:
        """The best plan with the same integers. Among equal ones it is that which moves and wastes the least."""
        matrix = self._with_free(np.zeros(len(values), dtype=bool), values)
        cost = matrix.cost.copy()
        cost[[each.index for each in self.model.shunned]] += _TIE_BREAKING_COST
        answer = self._run(replace(matrix, cost=cost), deadline)
        return answer if answer.finished else Answer()

    def completed(self, free: Flags, values: Floats, gap: float, deadline: Deadline) -> Floats | None:
        """A plan, where the values of the free integers are not whole yet."""
        return self._run(self._with_free(free, values), deadline, gap).values

    def partly_whole(self, free: Flags, whole: Flags, values: Floats, gap: float, deadline: Deadline) -> Floats | None:
        """Of the free integers, only these are whole."""
        matrix = self._with_free(free, values)
        return self._run(BranchingMatrix(**vars(replace(matrix, integer=matrix.integer & whole))), deadline, gap).values

    def improved(self, free: Flags, values: Floats, gap: float, deadline: Deadline) -> Answer:
        """A search from the plan that these values are."""
        return self._run(BranchingMatrix(**vars(self._with_free(free, values))), deadline, gap, values)

    def _with_free(self, free: Flags, values: Floats, covers: Flags | bool = True) -> Matrix:
        """A cover says nothing once all its set-ups are fixed, or if those that are fixed meet it."""
        held, kept = self.is_integer & ~free, np.ones(len(self._matrix.row_low), dtype=bool)
        whole = np.clip(np.round(values), self._matrix.low, self._matrix.high) * held
        is_open = (self._covers @ (self.is_integer & free) > 0) & (self._covers @ whole < self._needs * (1 - _ROUNDING))
        kept[self._cover_rows] = covers & is_open
        return self._matrix.fixing(np.flatnonzero(held), whole[held]).with_rows(kept)

    def _run(self, matrix: Matrix, deadline: Deadline, gap: float = 0.0, start: Floats | None = None) -> Answer:
        if deadline.expired:
            return Answer()
        answer = run_highs(SolverRequest(matrix, gap, 1, self._seed, start), deadline, lambda best, bound: None)
        if answer.failure:
            deadline.note_failure(answer.failure)
        return answer
