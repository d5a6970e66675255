"""What makes the bound tight, and how soon it gets there."""

from contextlib import closing

import numpy as np
import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.lagrangian.dual.ascent import Ascent
from ewo_cli.planning.lagrangian.problem import Goal, problem_of
from ewo_cli.planning.lagrangian.records import IMPACT_ROW
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.arrays import LimitKind, Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from tests.planning.chains import demand, sku, tiny
from tests.planning.solving import solved


def climbed(problem, iterations, step=0.085):
    with closing(ThreadPool(problem.network, 1)) as pool:
        ascent = Ascent(problem, pool)
        list(ascent.climb(iterations, step, Deadline()))
    return ascent


def test_partly_open_set_ups_cannot_stand_in_for_each_others_safety_stock():
    """Lots of three weeks: 4 set-ups of 40, a stock of 20 and then 10, and 5 short at 2 in each third week."""
    stock = [{"sku": "A", "site": "W", "quantity": 5}]
    chain = tiny(
        weeks=12, skus=[sku(setup_cost=40, shelf_life_weeks=6)], demand=demand(*[10] * 12), safety_stock=stock,
        safety_stock_penalty=2,
    )  # fmt: skip
    assert solved(chain)[1].objective == pytest.approx(4 * (40 + 30 + 10))
    problem = problem_of(compile_network(chain, ages=True), Goal())
    tight = climbed(problem, 600).bound.value
    problem.data.skus["charged_weeks"] = 0
    assert climbed(problem, 600).bound.value + 8 < tight <= 320


def test_the_first_climb_comes_near_the_bound_of_a_long_one():
    settings = ChainSettings(skus=12, weeks=26, shelf_life=8, factories=2, warehouses=2, dcs=3, retailers=8)
    problem = problem_of(compile_network(generate_chain(settings), ages=True), Goal())
    assert climbed(problem, 170).bound.value > 0.997 * climbed(problem, 1000).bound.value


@pytest.mark.parametrize("row_kind", ["storage", "impact"])
def test_the_loads_are_the_slopes_of_the_dual_function(row_kind):
    """With transfers, late delivery and closing stock, so that flows pass back along every kind of arc."""
    features = dict.fromkeys(("transfers", "backorders", "closing_stock"), True)
    settings = ChainSettings(skus=3, weeks=12, shelf_life=6, factories=2, warehouses=2, dcs=3, retailers=5, **features)
    network = compile_network(generate_chain(settings), ages=True)
    problem = problem_of(network, Goal(Limits(impact=1e12)))
    problem.data.sources["family"] = -1
    duals = climbed(problem, 30).duals
    is_store = (network.limits.kind == LimitKind.STORAGE) & np.isin(network.limits.site, network.sites.stores)
    rows = np.flatnonzero(np.append(is_store, False)[problem.limit_of]) if row_kind == "storage" else [IMPACT_ROW]
    problem.data.skus["impact"] = 0
    problem.supplies["impact"] = 0
    problem.data.rows["target"][rows] = 0

    def value_and_load(rise):
        with closing(ThreadPool(network, 1)) as pool:
            ascent = Ascent(problem, pool)
            ascent.start_from(duals)
            ascent.duals.rows["value"][rows] += rise
            ascent._iterate(ascent.step(0.0, complete=True)._replace(smoothing=1e-12))
        return ascent.value, ascent._tallies[0].load[rows].sum()

    (low, load), (high, _) = value_and_load(1e-4), value_and_load(2e-4)
    assert load > 0
    assert (high - low) / 1e-4 == pytest.approx(load, rel=0.01)
