import math

from ewo_cli.pareto.archive import Archive, Entry
from ewo_cli.pareto.dispatcher import _entry
from ewo_cli.planning.check import check
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.reports.front.changes import what_changed
from tests.planning.by_hand import creamery, plan_by_hand


def entry(cost, impact, missed_sales=0):
    rest = {"number": 0, "method": "full", "shortfall": 0, "impacts": {}, "setups": 0, "made": {}, "bought": {}}
    return Entry(cost=cost, impact=impact, missed_sales=missed_sales, **rest)


def test_a_plan_serves_every_looser_limit_and_drops_those_that_it_beats():
    archive = Archive(plans=[entry(100, 90), entry(130, 70)])
    archive.hold_service()
    assert not archive.wants(entry(140, 70)) and not archive.wants(entry(90, 50, missed_sales=1))
    archive.add(entry(120, 60))
    assert [plan.cost for plan in archive.plans] == [100, 120]
    assert archive.best_under(80).cost == 120 and archive.best_under(50) is None


def test_a_bound_holds_for_tighter_limits_and_with_its_price_for_all():
    archive = Archive()
    archive.prove(Limits(impact=70, missed_sales=0), 120, None)
    assert (archive.bound_under(60), archive.bound_under(80)) == (120, None)
    archive.prove(Limits(impact=70, missed_sales=0), 118, 0.5)
    assert (archive.bound_under(60), archive.bound_under(70), archive.bound_under(80)) == (123, 120, 113)


def test_only_a_bound_without_limits_counts_for_the_cheapest_end():
    archive = Archive()
    archive.prove(Limits(missed_sales=0), 110, 0.0)
    archive.prove(Limits("impact"), 500, None)
    assert archive.bound_under(math.inf) is None
    archive.prove(Limits(), 100, 0.0)
    assert (archive.bound_under(math.inf), archive.bound_under(80)) == (100, 110)


def test_costs_and_bounds_may_be_below_zero():
    archive = Archive(plans=[entry(-100, 90)])
    archive.prove(Limits(), -110, None)
    archive.prove(Limits(impact=70), -80, None)
    assert (archive.bound_under(math.inf), archive.bound_under(70)) == (-110, -80)
    assert not archive.wants(entry(-100, 90))


def test_a_step_names_its_levers_on_several_levels():
    """The 10 blocks that were sold at 4 are not made, which saves their milk, their whey and some storage."""
    chain = creamery(supply=[{"ingredient": "milk", "supplier": "S", "price": 1, "impact": 2}], contracts=[])
    fewer = {
        "production": [("block", "F", "vat", 1, 40), ("A", "F", "cups", 2, 20)],
        "purchases": [("milk", "S", "F", 1, 130)],
        "sales": [("whey", "F", 1, None, 20)],
        "ingredient_waste": [],
    }
    plans = plan_by_hand(chain), plan_by_hand(chain, **fewer)
    assert what_changed(*(_entry(0, "full", plan, check(chain, plan)) for plan in plans)) == (
        "Buys 30 units less of milk. It costs 5 less in ingredient disposal, 10 less in storage and 30 less in "
        "purchases. Outlets pay 40 less."
    )
