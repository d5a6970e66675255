"""Prints the seconds per step of both halves of `--method prices` on one chain, as JSON."""

from __future__ import annotations

import json
import sys
import time
from contextlib import closing

import numpy as np

from ewo_cli.files.reader import read_instance
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.lagrangian.dual.ascent import Ascent
from ewo_cli.planning.lagrangian.exercise import exercise_ascent, exercise_search
from ewo_cli.planning.lagrangian.primal.search import LocalSearch
from ewo_cli.planning.lagrangian.problem import Goal, problem_of
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.cores import usable_cores
from ewo_cli.solvers.deadline import Deadline

# As in the planner's first stage.
ITERATIONS = 100
ROUNDS = 4
_STEP, _LEVEL = 0.1, 5.0


def seconds_per_step(folder: str) -> dict[str, float]:
    """Means over the first steps from a cold start. The kernels are loaded before the clock starts."""
    exercise_ascent()
    exercise_search()
    network = compile_network(read_instance(folder, Chain), ages=True)
    problem = problem_of(network, Goal())
    with closing(ThreadPool(network, usable_cores())) as pool:
        ascent = Ascent(problem, pool)
        started = time.perf_counter()
        iterations = len(list(ascent.climb(ITERATIONS, _STEP, Deadline())))
        per_iteration = (time.perf_counter() - started) / iterations

        random = np.random.default_rng(0)
        search = LocalSearch(problem, pool, random, Deadline())
        search.start_from(ascent.rounded(random), ascent.row_multipliers(), ascent.scarcity(), ascent.end_weeks())
        search.route(_LEVEL)
        started = time.perf_counter()
        rounds = len(list(search.anneal(ROUNDS, _LEVEL, Deadline())))
        return {"iteration": per_iteration, "round": (time.perf_counter() - started) / rounds}


if __name__ == "__main__":
    print(json.dumps(seconds_per_step(sys.argv[1])))
