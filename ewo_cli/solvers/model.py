"""A PuLP model whose variables and rules are named by index, with their meaning kept beside them."""

from __future__ import annotations

import csv
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pulp

from ewo_cli.solvers.matrix import Matrix

Variable: TypeAlias = pulp.LpVariable
Expression: TypeAlias = pulp.LpAffineExpression
Constraint: TypeAlias = pulp.LpConstraint
Terms = Iterable[tuple[Variable, float]]

MODEL_SUFFIXES = (".lp", ".mps")


def weighted_sum(terms: Terms, constant: float = 0.0) -> Expression:
    """Far quicker than `*` and `lpSum`. A variable may appear more than once."""
    merged: dict[Variable, float] = {}
    for variable, weight in terms:
        merged[variable] = merged.get(variable, 0.0) + weight
    return Expression(merged, constant)


class Model:
    """Users' names collide or fail as variable names, so they appear only in the table of meanings."""

    def __init__(self, name: str, *, maximise: bool = False) -> None:
        self.lp = pulp.LpProblem(name, pulp.LpMaximize if maximise else pulp.LpMinimize)
        self.maximise = maximise
        self.variables: list[Variable] = []
        self.constraints: list[Constraint] = []
        # Among equally good solutions, the one with the least of these is wanted.
        self.shunned: list[Variable] = []
        self._meanings: list[tuple[str, tuple[object, ...]]] = []

    def variable(
        self, kind: str, *about: object, low: float | None = 0.0, high: float | None = None, integer: bool = False
    ) -> Variable:
        """`kind` is a word such as `stock`. `about` fills the `{}` of a pattern that may follow it: `stock of {}`."""
        category = pulp.LpInteger if integer else pulp.LpContinuous
        high = None if high == np.inf else high
        variable = self.lp.add_variable(f"{kind.partition(' ')[0]}_{len(self.variables)}", low, high, category)
        variable.index = len(self.variables)
        self.variables.append(variable)
        self._meanings.append((kind, about))
        return variable

    def binary(self, kind: str, *about: object) -> Variable:
        return self.variable(kind, *about, high=1.0, integer=True)

    def add(self, rule: str, constraint: Constraint) -> Constraint:
        """`rule` is one word, such as `packing_hours`."""
        constraint.index = len(self.constraints)
        self.lp.addConstraint(constraint, f"{rule}_{constraint.index}")
        self.constraints.append(constraint)
        return constraint

    def at_most(self, rule: str, terms: Terms, limit: float) -> Constraint:
        return self.add(rule, Constraint(weighted_sum(terms), pulp.LpConstraintLE, rhs=limit))

    def at_least(self, rule: str, terms: Terms, limit: float) -> Constraint:
        return self.add(rule, Constraint(weighted_sum(terms), pulp.LpConstraintGE, rhs=limit))

    def equal(self, rule: str, terms: Terms, value: float) -> Constraint:
        return self.add(rule, Constraint(weighted_sum(terms), pulp.LpConstraintEQ, rhs=value))

    def set_objective(self, objective: Expression | Variable) -> None:
        self.lp.setObjective(Expression(objective))

    def matrix(self) -> Matrix:
        """The model as arrays, always to be minimised."""
        sign = -1.0 if self.maximise else 1.0
        objective = Expression(self.lp.objective)
        cost = np.zeros(len(self.variables))
        cost[[variable.index for variable in objective]] = list(objective.values())
        rows = [constraint.expr for constraint in self.constraints]
        return Matrix(
            cost=sign * cost,
            offset=sign * objective.constant,
            low=_limits((variable.lowBound for variable in self.variables), -np.inf),
            high=_limits((variable.upBound for variable in self.variables), np.inf),
            integer=np.array([variable.cat == pulp.LpInteger for variable in self.variables], dtype=bool),
            row_low=_limits((constraint.getLb() for constraint in self.constraints), -np.inf),
            row_high=_limits((constraint.getUb() for constraint in self.constraints), np.inf),
            starts=np.cumsum([0, *map(len, rows)], dtype=np.int32),
            columns=np.array([variable.index for row in rows for variable in row], dtype=np.int32),
            weights=np.array([weight for row in rows for weight in row.values()], dtype=float),
        )

    def write(self, path: Path) -> Path:
        """Write an LP or MPS file, and beside it the table of what each variable means, whose path is returned."""
        if path.suffix.lower() not in MODEL_SUFFIXES:
            raise ValueError(f"{path} must end in {' or '.join(MODEL_SUFFIXES)}")
        names = [variable.name for variable in self.variables]
        with tempfile.TemporaryDirectory(prefix="ewo-") as folder:
            # Copied from here so that a path which cannot be written raises the system's own error.
            draft = Path(folder, "model" + path.suffix.lower())
            self.matrix().write(draft, names, [row.name for row in self.constraints], maximise=self.maximise)
            shutil.copyfile(draft, path)
        table = path.with_name(path.stem + "-variables.csv")
        with table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["variable", "meaning"])
            writer.writerows(zip(names, (_meaning(*meaning) for meaning in self._meanings), strict=True))
        return table


def _meaning(kind: str, about: tuple[object, ...]) -> str:
    return kind.format(*about) if "{}" in kind else " ".join([kind, *map(str, about)])


def _limits(values: Iterable[float | None], missing: float) -> np.ndarray:
    return np.array([missing if value is None else value for value in values], dtype=float)
