"""A search that stops early leaves a sale that would pay. Its cause says so, and the trial serves it."""

from dataclasses import replace

import numpy as np
import pytest

from ewo_cli.planning import solve
from ewo_cli.planning.check import check
from ewo_cli.planning.explain.causes import causes_of_missed_sales
from ewo_cli.planning.explain.trial import Trials
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.options import MethodOptions
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import Outcome, ignore_progress
from tests.planning.cases import F, R, W, with_milk
from tests.planning.chains import demand, hours, random_chain, rate, sku, tiny
from tests.planning.level_cases import with_bulk
from tests.planning.solving import METHODS, outcome_of, solved

# The changes, and the least cost.
GAINS = {
    # All 15 would need 5 units of overtime at 200 each. The first 10 need none.
    "a lot without overtime": (
        {"hours": [hours(1, overtime_hours=1, overtime_cost=2000)], "demand": demand(15)},
        100 + 5 * 50,
    ),
    # A second kettle would be made for one unit.
    "one kettle of two": ({"rates": [rate(lot_multiple=20, cost=30)], "demand": demand(21)}, 100 + 600 + 50),
    "half an hour of overtime": (
        {"hours": [hours(0, overtime_hours=0.5, overtime_cost=20)], "demand": demand(5)},
        100 + 10,
    ),
    "two lots in turn": ({"hours": [hours(1)], "demand": demand(10, 10)}, 200),
}


def idle(chain, ages=False):
    """The network, and the best plan with no set-up that is not forced."""
    network = compile_network(chain, ages)
    return network, exact_flows(network, Limits(), network.sources.forced, Deadline())


def tried(network, plan, limits=None, charge=0.0):
    trials = Trials(network, MethodOptions(threads=1), limits or Limits(), np.full(len(network.sources), charge))
    outcome = trials.improve(Outcome("full", plan, "time"), 1e6, Deadline(), ignore_progress)
    report = check(network.chain, outcome.solution)
    assert report.broken == []
    return outcome.solution, report


@pytest.mark.parametrize("case", GAINS)
def test_a_sale_that_would_pay_in_part_is_not_called_a_loss(case):
    network, plan = idle(tiny(**GAINS[case][0]))
    assert set(dict(causes_of_missed_sales(check(network.chain, plan), plan))) == {"room left unused"}


@pytest.mark.parametrize("method", ["full", "prices", "penalty"])
@pytest.mark.parametrize("case", [case for case in GAINS if "kettle" not in case])
def test_no_method_leaves_the_gain(case, method, monkeypatch):
    changes, cost = GAINS[case]
    stopped = Outcome(METHODS[method]["method"], idle(tiny(**changes))[1], "time")
    monkeypatch.setitem(solve._METHODS, method, lambda *_: stopped)
    assert solved(tiny(**changes), method)[1].objective == pytest.approx(cost)


def test_whole_lots_stay_whole():
    changes, cost = GAINS["one kettle of two"]
    plan, report = tried(*idle(tiny(**changes)))
    assert (plan.production.quantity.tolist(), report.objective) == ([20], pytest.approx(cost))
    assert set(dict(causes_of_missed_sales(report, plan))) == {"not worth its cost"}


def test_whole_numbers_stay_whole():
    plan, _ = tried(*idle(tiny(hours=[hours(0.95)], demand=demand(10))))
    assert plan.production.quantity.tolist() == [9]


@pytest.mark.parametrize(("charge", "setups"), [(399, 1), (401, 0)])
def test_a_new_setup_must_pay_for_the_change_too(charge, setups):
    assert tried(*idle(tiny(demand=demand(10))), charge=charge)[1].setups == setups


def test_the_impact_limit_holds():
    chain = tiny(sites=[F | {"impact": 1}, W, R], demand=demand(10))
    assert tried(*idle(chain), Limits(impact=6))[1].missed_sales == pytest.approx(4)


def test_a_plan_with_no_gain_stays_as_it_is():
    network, plan = idle(tiny(skus=[sku(setup_cost=501)], demand=demand(10)))
    assert tried(network, plan)[0] is plan


@pytest.mark.parametrize("seed", range(10))
def test_a_trial_keeps_the_rules_and_never_beats_the_optimum(seed):
    chain = random_chain(seed, forced=False, real=True, longest=4)
    network, plan = idle(chain, ages=True)
    least = check(chain, outcome_of(chain, shelf_life="direct").solution).objective
    after = tried(network, replace(plan, prices={}))[1].objective
    assert least - 1e-4 <= after <= check(chain, plan).objective


@pytest.mark.parametrize(
    ("changes", "cost"), [(with_bulk(), 170), (with_milk({"price": 1, "order_multiple": 25}), 205)]
)
def test_a_trial_makes_the_components_and_places_the_orders_that_it_needs(changes, cost):
    assert tried(*idle(tiny(**changes)))[1].objective == pytest.approx(cost)
