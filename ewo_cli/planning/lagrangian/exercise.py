"""Calls each kernel once on an empty chain, so that it is compiled. The two halves can compile side by side."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.reader import instance_from
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.lagrangian.dual.ascent import Ascent
from ewo_cli.planning.lagrangian.dual.lot_sizing import size_lots, take_steps
from ewo_cli.planning.lagrangian.primal.first_lots import first_lots
from ewo_cli.planning.lagrangian.primal.search import LocalSearch
from ewo_cli.planning.lagrangian.problem import Goal, Problem, problem_of
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline


def _nothing_to_plan() -> tuple[Problem, ThreadPool]:
    tables = {
        "sites": [{"site": "F", "kind": "factory"}, {"site": "W", "kind": "warehouse"}],
        "skus": [{"sku": "A", "packing_family": "P", "missed_sale_cost": 1}],
    }
    chain = instance_from({"weeks": 1, "lanes": [], "hours": [], "rates": [], "demand": [], **tables}, Chain)
    network = compile_network(chain, ages=True)
    return problem_of(network, Goal()), ThreadPool(network, 1)


def exercise_ascent() -> None:
    ascent = Ascent(*_nothing_to_plan())
    ascent.evaluate()
    first_lots(ascent.problem, ascent.duals.rows["value"])
    table, row = np.zeros((0, 1)), np.zeros(0)
    size_lots(table, table, 1.0, table, table, table, table.astype(np.int64))
    take_steps(ascent.duals.echelons, row, row, row, row, ascent.step(0.0, complete=True))


def exercise_search() -> None:
    LocalSearch(*_nothing_to_plan(), np.random.default_rng(0), Deadline()).fix(np.ones(1, dtype=bool), 1.0)


EXERCISES = (exercise_search, exercise_ascent)
