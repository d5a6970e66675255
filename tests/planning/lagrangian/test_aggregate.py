"""The aggregated LP's prices on chains that can be solved by hand, and what they do for the climb."""

from dataclasses import replace

import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.lagrangian.dual import aggregate
from ewo_cli.planning.lagrangian.dual.first_guess import aggregate_multipliers
from ewo_cli.planning.lagrangian.parameters import ASCENT
from ewo_cli.planning.lagrangian.problem import FIRST_LIMIT_ROW, Goal, problem_of
from ewo_cli.planning.network.arrays import LimitKind
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from tests.planning.cases import F, R, W, with_milk
from tests.planning.chains import demand, lane, rate, sku, tiny
from tests.planning.lagrangian.running import planned

FREE = {"skus": [sku(setup_cost=0)]}


def guessed(**changes):
    problem = problem_of(compile_network(tiny(**FREE | changes), ages=False), Goal())
    return problem, aggregate_multipliers(problem, Deadline())


def prices(kind, **changes):
    problem, duals = guessed(**changes)
    limits = problem.network.limits
    return duals.rows["value"][FIRST_LIMIT_ROW:][: len(limits)][limits.kind == kind].tolist()


def test_an_hour_in_a_peak_saves_the_storage_of_ten_units():
    assert prices(LimitKind.PACKING, demand=demand(5, 5, 250)) == pytest.approx([0, 10, 20], abs=0.01)


def test_room_before_a_peak_saves_a_missed_sale_less_its_storage():
    changes = {"sites": [F, W | {"capacity": 30}, R], "demand": demand(5, 5, 250)}
    assert prices(LimitKind.STORAGE, **changes) == pytest.approx([0, 49, 0], abs=0.01)


def test_a_scarce_ingredient_is_worth_the_sales_that_it_saves():
    changes = with_milk({"available": 10, "price": 3})
    assert prices(LimitKind.SUPPLY, **changes) == pytest.approx([22] * 3, abs=0.01)


def test_merged_skus_give_the_prices_of_their_sum(monkeypatch):
    monkeypatch.setattr(aggregate, "AGGREGATE", replace(aggregate.AGGREGATE, sources=1))
    skus, wanted = [sku(name, setup_cost=0) for name in "AB"], demand(5, 0, 100) + demand(0, 5, 150, sku="B")
    found = prices(LimitKind.PACKING, skus=skus, rates=[rate(), rate("B")], demand=wanted)
    assert found == pytest.approx([0, 10, 20], abs=0.01)


def test_a_demand_starts_below_its_cheapest_way_or_at_a_missed_sale():
    """Nothing arrives in week 1. Later a unit costs 2 to make and 3 to carry."""
    problem, duals = guessed(rates=[rate(cost=2)], lanes=[lane("F", "W", lead_weeks=1, cost=3), lane("W", "R")])
    later = 5 - ASCENT.start_below * problem.data.skus["scale"][0]
    assert duals.demands["value"].tolist() == pytest.approx([50, later, later], abs=0.01)


def test_the_first_climb_finds_the_price_of_tight_storage():
    settings = ChainSettings(skus=40, weeks=26, factories=1, warehouses=1, dcs=2, retailers=4, storage=0.2)
    planner = planned(compile_network(generate_chain(settings), ages=True), stages=1)
    assert planner.ascent.is_aggregated
    assert planner.gap < 0.04
