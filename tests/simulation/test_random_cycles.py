"""Random tiny chains with every rule, rolled and lived through."""

import os
import random

import pytest

import ewo_cli
from ewo_cli.planning.check import check
from ewo_cli.planning.options import PlanOptions
from ewo_cli.planning.rolling.alignment import in_terms_of, rest_of
from ewo_cli.simulation.luck import drawn, with_forecast_error
from ewo_cli.simulation.replanning import NewPlan
from ewo_cli.simulation.run import Run, Setting, promised
from ewo_cli.solvers.outcome import Outcome
from tests.planning.chains import random_data

ONCE_FAILED = (55, 105)  # a backorder that was swapped for a new order, and an ingredient disposed of twice in a week
QUICK = {"method": "full", "gap": 0.2, "threads": 1}


@pytest.fixture(scope="module", params=sorted({*range(int(os.environ.get("EWO_RANDOM_CHAINS", "2"))), *ONCE_FAILED}))
def case(request):
    """A seed, its chain's data, the chain, and a plan of it."""
    for seed in range(request.param, 10**6, 1000):
        data = random_data(seed, longest=5, real=True, levels=seed % 3 > 0)
        chain, options = ewo_cli.load(data), {"shelf_life": "none" if seed % 7 == 5 else None}
        if chain.weeks > 1 and (result := ewo_cli.plan(chain, **QUICK, **options)).solution:
            setting = Setting(chain, chain.weeks, chain.weeks, PlanOptions(**options))
            return random.Random(seed), data, setting, result
    pytest.fail("no seed gives a plan")


def as_new(result):
    return NewPlan(Outcome("full", result.solution, "gap"), 0, 0.0)


def has_the_same_customers(setting, facts):
    """Once a customer's last order has passed, stock that only it would take no longer counts as a reserve."""
    return (setting.facts.weeks_needed[: len(facts.skus)] == facts.weeks_needed[: len(facts.skus)]).all()


def test_the_rest_of_a_plan_is_valid_at_the_rest_of_its_cost(case):
    rng, _, setting, result = case
    chain, passed, weeks = setting.chain, rng.randrange(1, setting.weeks), promised(setting, as_new(result))
    for part, cost in result.summary["costs"].items():
        assert sum(week.costs[part] for week in weeks) == pytest.approx(cost, abs=1e-3), part

    rolled, plan = ewo_cli.roll(result, weeks=passed), in_terms_of(chain, result.solution, chain, 0)
    report = check(rolled, rest_of(plan, chain, rolled, passed))
    assert report.broken == []
    for part, cost in report.costs.items():
        rest = sum(week.costs[part] for week in weeks[passed:])
        if part == "backorders":  # The weeks that an order has waited, or will on its way, are spent.
            assert cost <= rest + 1e-3
        elif part not in ("safety_stock", "closing_stock") or has_the_same_customers(setting, report.facts):
            assert cost == pytest.approx(rest, abs=1e-3), part


def test_a_plan_that_meets_other_demand_loses_no_goods_and_leaves_a_valid_instance(case):
    """The accounts refuse a week that does not balance."""
    rng, _, setting, result = case
    actuals = drawn(with_forecast_error(setting.chain, 0.8), rng.randrange(99), 1)
    run = Run(setting, actuals)
    for week in range(setting.weeks):
        run.live(None if week else as_new(result))
    total = {
        name: sum(week.by_item[name].sum() for week in run.accounts.weeks) for name in run.accounts.weeks[0].by_item
    }
    assert total["on_time"] + total["late"] + total["missed"] == pytest.approx(total["demand"], abs=1e-4)

    passed = rng.randrange(1, setting.weeks)
    rolled = ewo_cli.roll(result, weeks=passed, actuals=actuals.rows)
    assert rolled.weeks == setting.weeks - passed


def test_without_error_planning_again_costs_no_more_than_the_first_plan(case):
    _, data, setting, _ = case
    within = data | {
        "demand": setting.chain.demand.keeping(
            [at for at, row in enumerate(setting.chain.demand) if row.week <= setting.weeks]
        )
    }
    summary = ewo_cli.simulate(within, runs=1, shelf_life=setting.options.shelf_life, **QUICK).summary
    assert summary["weeks"] == setting.weeks
    assert summary["objective"] <= summary["promised"]["cost"] + 1e-3
