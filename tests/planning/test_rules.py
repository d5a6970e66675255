import pytest

from ewo_cli.planning.network.arrays import Limits
from tests.planning.cases import CHAIN_RULES, LANES, OPERATIONS, RULES, F, R, S, W, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny
from tests.planning.level_cases import LEVEL_RULES
from tests.planning.solving import METHODS, outcome_of, solved

CASES = RULES | OPERATIONS


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_least_cost(case, method):
    changes, cost = CASES[case]
    assert solved(tiny(**changes), method)[1].objective == pytest.approx(cost, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("method", ["full", "prices"])
@pytest.mark.parametrize("case", CHAIN_RULES | LEVEL_RULES)
def test_least_cost_of_a_real_chain(case, method):
    changes, cost = (CHAIN_RULES | LEVEL_RULES)[case]
    assert solved(tiny(**changes), method)[1].objective == pytest.approx(cost, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_shelf_life_can_be_ignored(method):
    plan, report = solved(tiny(skus=[sku(shelf_life_weeks=1)]), method, shelf_life="none")
    assert (plan.shelf_life, report.objective) == ("none", pytest.approx(130))


def test_a_small_penalty_buys_no_sliver_of_an_hour():
    plan, _ = solved(tiny(hours=[hours(0.5)], demand=demand(10)), "penalty", penalty_start=0.05)
    assert plan.production.quantity.tolist() == pytest.approx([5], abs=1e-8)


def test_impact_adds_up():
    changes = with_milk(
        {"impact": 3}, factory=F | {"impact": 5}, transport_impact=0.1, skus=[sku(setup_impact=7, weight=2)]
    )
    changes["lanes"] = [lane("S", "F", km=10), lane("F", "W", km=20), lane("W", "R")]
    report = solved(tiny(**changes))[1]
    assert report.impacts == pytest.approx(
        {"purchases": 180, "production": 150, "sku_setups": 7, "transport": 60 + 120}
    )


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_limit_has_its_price(solver):
    plan, _ = solved(tiny(hours=[hours(1)], demand=demand(15), rates=[rate(cost=2)]), solver=solver)
    assert plan.prices == {("pack", 0, "cups", 1): pytest.approx(10 * (50 - 2))}


def two_farms():
    """60 of milk are needed: from S at a price of 1 and an impact of 5, or from T at 2 and 1."""
    offers = {"price": 1, "impact": 5}, {"supplier": "T", "price": 2, "impact": 1}
    lanes = [lane("S", "F"), lane("T", "F"), *LANES]
    return tiny(**with_milk(*offers, sites=[S, site("T", "supplier"), F, W, R], lanes=lanes))


@pytest.mark.parametrize("method", ["full", "full-cbc", "penalty"])
@pytest.mark.parametrize(
    ("limits", "cost", "impact"),
    [
        (Limits(impact=180, missed_sales=0), 220, 180),
        (Limits("impact", cost=220, missed_sales=0), 220, 180),
        (Limits(impact=30), 100 + 60 + 5 + 15 * 50, 30),
    ],
)
def test_limits_on_totals(method, limits, cost, impact):
    report = solved(two_farms(), method, limits=limits)[1]
    assert (report.objective, report.impact) == pytest.approx((cost, impact))


def test_the_limit_on_shortfall():
    chain = tiny(**RULES["a shortfall is cheaper"][0])
    assert solved(chain, limits=Limits(shortfall=1))[1].objective == pytest.approx(130 + 4 * 3 + 2)


def test_a_limit_that_cannot_be_met_is_named():
    outcome = outcome_of(two_farms(), limits=Limits(impact=59, missed_sales=0))
    assert outcome.infeasible
    assert "The limit on" in outcome.reasons[0]
