"""`auto` on small chains: methods in turn or side by side, and fix-and-optimise."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.milp import fix_and_optimise as module
from ewo_cli.planning.milp.build import build
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.milp.neighbourhoods import Choices, Kind
from ewo_cli.planning.milp.parts import Formulation
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.planning.portfolio import Portfolio, Turn
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome, Progress, ignore_progress
from tests.planning.cases import with_milk
from tests.planning.chains import demand, tiny
from tests.planning.level_cases import LEVEL_RULES, shifts, with_bulk

NETWORK = compile_network(tiny(), ages=False)


def plan_with_setups(*weeks, network=NETWORK):
    opened = sum(network.sources.week == week - 1 for week in weeks).astype(bool)
    return exact_flows(network, Limits(), opened, Deadline())


@pytest.fixture(scope="module")
def plans():
    return {130: plan_with_setups(1), 300: plan_with_setups(1, 2, 3)}


def giving(outcome, **more):
    return Turn(lambda deadline, show, best: outcome, **more)


def until_stopped(outcome, cost=None):
    def solve(deadline, show, best):
        show(Progress("search", cost, outcome.bound))
        while not deadline.expired:
            time.sleep(0.01)
        return outcome

    return Turn(solve)


def outcome_of(*sequences, gap=0.01, deadline=None):
    portfolio = Portfolio(NETWORK, gap, deadline or Deadline(), ignore_progress)
    portfolio.run(*sequences)
    return portfolio.outcome()


def test_the_cheapest_plan_and_the_highest_bound_count(plans):
    turns = [Outcome("full", plans[300], "time", 120), Outcome("prices", plans[130], "time", 100)]
    outcome = outcome_of([*map(giving, turns), giving(Outcome("full", None, "time"))])
    assert (outcome.method, outcome.solution, outcome.bound) == ("prices", plans[130], 120)


def test_one_methods_bound_and_anothers_plan_stop_both_without_a_signal(plans):
    proof, search = Outcome("full", None, "signal", 129.5), Outcome("prices", plans[130], "signal", 100)
    deadline = Deadline()
    outcome = outcome_of([until_stopped(proof)], [until_stopped(search, 130)], deadline=deadline)
    assert (outcome.stopped_by, outcome.bound, deadline.interrupted) == ("gap", 129.5, False)


def test_a_signal_stops_every_method_and_keeps_the_plan(plans):
    deadline, search = Deadline(), Outcome("prices", plans[300], "signal", 100)
    threading.Timer(0.1, deadline.interrupt).start()
    outcome = outcome_of([until_stopped(search, 300)], [until_stopped(search, 300)], deadline=deadline)
    assert (outcome.stopped_by, outcome.solution) == ("signal", plans[300])


def test_a_proof_that_there_is_no_plan_ends_the_turns():
    def never(deadline, show, best):
        raise AssertionError

    outcome = outcome_of([giving(Outcome("full", None, "finished", infeasible=True), is_exact=True), Turn(never)])
    assert (outcome.infeasible, outcome.stopped_by) == (True, "finished")


def test_fix_and_optimise_merges_weekly_lots_window_by_window(monkeypatch):
    """A set-up in each of 12 weeks costs 1200. Lots of four weeks cost 3 x (100 + 30 + 20 + 10)."""
    monkeypatch.setattr(module, "NEIGHBOURHOODS", replace(module.NEIGHBOURHOODS, first_size=4, seconds=60))
    chain = tiny(weeks=12, demand=demand(*[10] * 12))
    network, options = compile_network(chain, ages=False), MethodOptions(gap=0, threads=1)
    first = plan_with_setups(*range(1, 13), network=network)
    better = (
        module.FixAndOptimise(network, options)
        .search(Outcome("full", first, "time"), Deadline(), ignore_progress)
        .solution
    )
    report = check(chain, better)
    assert (check(chain, first).objective, report.broken) == (pytest.approx(1200), [])
    assert 480 <= round(report.objective) <= 500


@pytest.mark.parametrize(
    "case",
    [
        "three levels",
        "an order in multiples",
        "an order's cost",
        "a pattern for a block of weeks",
        "more than a firm order is whole lots",
    ],
)
def test_fix_and_optimise_needs_no_plan_to_start_from(case):
    changes, cost = LEVEL_RULES[case]
    network, nothing = compile_network(chain := tiny(**changes), chain.has_age_limits), Outcome("full", None, "time")
    found = module.FixAndOptimise(network, MethodOptions(gap=0)).search(
        nothing, Deadline(), ignore_progress, leads=True
    )
    report = check(chain, found.solution)
    assert (report.broken, report.objective) == ([], pytest.approx(cost))
    assert 0 < found.bound <= cost + 1e-6


def test_what_one_search_finds_is_carried_over_to_what_another_found_meanwhile():
    """From a lot in each of four weeks, one search drops week 2 and the other week 4."""
    network = compile_network(tiny(weeks=4, demand=demand(*[10] * 4)), ages=False)
    search = module.FixAndOptimise(network, MethodOptions(gap=0))
    problems, _ = search._built(Deadline())
    start, one, other = (
        problems.flows(search._values_of(problems, plan_with_setups(*weeks, network=network)), Deadline()).values
        for weeks in ((1, 2, 3, 4), (1, 3, 4), (1, 2, 3))
    )
    assert search._offer(problems, one, Deadline()) and search._adopt(problems, start, other, Deadline())
    assert problems.cost(search._best.values) == pytest.approx(220)


def test_a_set_up_is_freed_with_its_components_orders_and_patterns():
    changes = with_milk({"order_cost": 5}) | with_bulk(
        {}, {"sku": "B", "ingredient": "milk"}, shifts=shifts((1, 10), (3, 25))
    )
    changes["sites"] = with_milk()["sites"]
    model = build(compile_network(tiny(**changes), False), Formulation("none"), Limits(), Deadline())
    choices, nobody = Choices(model), np.zeros(9, dtype=bool)
    pairs = {
        tuple(np.unique(choices.item[choices.neighbourhood(Kind.ITEMS, 6, nobody, np.random.default_rng(seed))]))
        for seed in range(12)
    }
    assert pairs == {(0, 1), (1, 2)}  # A and B, or B and milk, but never A and milk
    free = choices.columns((choices.item == 0) & (choices.week == 1))
    assert model.network.patterns.first_week[free[choices.patterns]].tolist() == [1, 1]


@pytest.mark.parametrize("order", [1, -1])
def test_the_prices_for_a_warm_start_stay_when_the_full_models_plan_wins(plans, order):
    outcomes = [
        Outcome("prices", replace(plans[300], price_list="listed"), "time"),
        Outcome("full", plans[130], "time"),
    ]
    outcome = outcome_of([*map(giving, outcomes[::order])])
    assert (outcome.method, outcome.solution.price_list) == ("full", "listed")
