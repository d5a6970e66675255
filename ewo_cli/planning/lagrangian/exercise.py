"""Calls each kernel once on an empty chain, so that it is compiled. The two halves can compile side by side."""

from __future__ import annotations

import numpy as np

from ewo_cli.files.reader import instance_from
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.lagrangian.ascent import Ascent
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.layout import Goal, Problem, lay_out
from ewo_cli.planning.lagrangian.search import Search
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline


def _nothing_to_plan() -> tuple[Problem, Crew]:
    tables = {
        "sites": [{"site": "F", "kind": "factory"}, {"site": "W", "kind": "warehouse"}],
        "skus": [{"sku": "A", "packing_family": "P", "missed_sale_cost": 1}],
    }
    chain = instance_from({"weeks": 1, "lanes": [], "hours": [], "rates": [], "demand": [], **tables}, Chain)
    network = compile_network(chain, ages=True)
    return lay_out(network, Goal()), Crew(network, 1)


def exercise_ascent() -> None:
    list(Ascent(*_nothing_to_plan()).climb(1, 1.0, Deadline()))


def exercise_search() -> None:
    Search(*_nothing_to_plan(), np.random.default_rng(0)).round(1.0, 0.0)
