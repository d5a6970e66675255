"""The rule that opens a first plan's set-ups, and the rough plan that a large chain gets from it."""

from dataclasses import replace

import numpy as np
import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.lagrangian import planner as planning
from ewo_cli.planning.lagrangian.primal import repair
from ewo_cli.planning.lagrangian.primal.cuts import cut_to_supply
from ewo_cli.planning.lagrangian.primal.first_lots import first_lots
from ewo_cli.planning.lagrangian.problem import Goal, problem_of
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import F, R, W, fixed, stock, two_lines, with_milk
from tests.planning.chains import demand, hours, lane, random_chain, rate, sku, tiny
from tests.planning.lagrangian.running import planned, report_of

COMPONENT = {
    "sites": [F | {"storage_cost": 1}, W, R],
    "skus": [sku(setup_cost=0), sku("B", packing_family="vat", missed_sale_cost=None)],
    "hours": [hours(), hours(family="vat")],
    "rates": [rate(), rate("B")],
    "recipes": [{"sku": "A", "ingredient": "B", "amount": 2}],
}
LOTS = {
    "keeping 10 and then 20 for a week costs less than a set-up": ({}, {("A", 1): 30}),
    "and more than a cheap one": ({"skus": [sku(setup_cost=25)]}, {("A", 1): 10, ("A", 2): 20}),
    "a short life": ({"skus": [sku(shelf_life_weeks=2)]}, {("A", 1): 10, ("A", 2): 20}),
    "a peak is made ahead": ({"demand": demand(0, 0, 250)}, {("A", 1): 50, ("A", 2): 100, ("A", 3): 100}),
    "a set-up takes hours": (
        {"skus": [sku(setup_hours=2)], "demand": demand(0, 100)},
        {("A", 1): 20, ("A", 2): 80},
    ),
    "whole lots": ({"rates": [rate(lot_multiple=20)]}, {("A", 1): 40}),
    "stock comes first": ({"initial_stock": [stock(15)], "skus": [sku(setup_cost=0)]}, {("A", 2): 5, ("A", 3): 10}),
    "a lead time": (
        {"lanes": [lane("F", "W", lead_weeks=1), lane("W", "R")], "demand": demand(0, 0, 100)},
        {("A", 2): 100},
    ),
    "a component": (COMPONENT, {("A", 1): 10, ("A", 2): 10, ("A", 3): 10, ("B", 1): 60}),
}


@pytest.mark.parametrize("name", LOTS)
def test_the_rule_makes_economic_lots_that_fit(name):
    changes, expected = LOTS[name]
    network = compile_network(tiny(**changes), ages=True)
    problem, sources = problem_of(network, Goal()), network.sources
    made = first_lots(problem, np.zeros(len(problem.data.rows))) * ~sources.is_stock
    lots = {(network.skus.name[sources.sku[at]], sources.week[at] + 1): made[at] for at in np.flatnonzero(made)}
    assert lots == pytest.approx(expected)


@pytest.fixture
def sketching(monkeypatch):
    monkeypatch.setattr(planning, "SKETCH", replace(planning.SKETCH, least_size=0))


@pytest.mark.parametrize("seed", range(12))
def test_a_chain_without_forced_quantities_has_a_plan_before_any_climb(sketching, seed):
    chain = random_chain(seed, forced=False, real=True, levels=seed % 2 == 1, longest=4)
    planner = planned(compile_network(chain, ages=True), gap=np.inf)
    assert planner.ascent.iterations == 1
    assert report_of(planner).objective >= planner.ascent.bound.value


def test_the_rough_plan_is_near_the_next(sketching):
    network = compile_network(generate_chain(ChainSettings(skus=20, weeks=26, factories=2)), ages=True)
    rough, good = (report_of(planned(network, stages=1, gap=gap)).objective for gap in (np.inf, 0.0))
    assert good < rough < 1.25 * good


def test_fixed_production_that_nobody_wants_gets_a_line_without_the_lp(monkeypatch):
    """10 are made in week 3 on either line, for a set-up and a week in store."""
    monkeypatch.setattr(repair, "nearest_quantities", lambda *_: pytest.fail("The LP was needed."))
    chain = tiny(**two_lines(demand=demand(0), fixed_production=[fixed(3, 10)]))
    assert report_of(planned(compile_network(chain, ages=False), stages=1)).objective == pytest.approx(110)


@pytest.mark.parametrize(
    ("lot_sizes", "left"), [({}, 26.5), ({"lot_multiple": 5}, 25), ({"min_lot": 28}, 0)], ids=["any", "whole", "least"]
)
def test_a_lot_that_lacks_7_of_milk_is_cut_to_a_size_that_it_may_have(lot_sizes, left):
    network = compile_network(tiny(**with_milk({}, rates=[rate(**lot_sizes)])), ages=False)
    lack = 7.0 * ((network.limits.kind == LimitKind.BALANCE) & (network.limits.week == 0))
    made = cut_to_supply(network, np.array([30.0, 30.0, 0.0]), lack, np.zeros(1, dtype=bool))
    assert made.tolist() == pytest.approx([left, 30, 0])
