import math

from ewo_cli.pareto.archive import Archive, Entry
from ewo_cli.planning.network.arrays import Limits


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
