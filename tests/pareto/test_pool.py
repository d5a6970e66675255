import math

from ewo_cli.pareto.pool import Found, Pool
from ewo_cli.planning.network.arrays import Limits


def found(cost, impact, missed_sales=0):
    rest = {"number": 0, "method": "full", "shortfall": 0, "impacts": {}, "setups": 0, "made": {}, "bought": {}}
    return Found(cost=cost, impact=impact, missed_sales=missed_sales, **rest)


def test_a_plan_serves_every_looser_limit_and_drops_those_that_it_beats():
    pool = Pool(plans=[found(100, 90), found(130, 70)])
    pool.hold_service()
    assert not pool.wants(found(140, 70)) and not pool.wants(found(90, 50, missed_sales=1))
    pool.add(found(120, 60))
    assert [plan.cost for plan in pool.plans] == [100, 120]
    assert pool.best_under(80).cost == 120 and pool.best_under(50) is None


def test_a_bound_holds_for_tighter_limits_and_with_its_price_for_all():
    pool = Pool()
    pool.prove(Limits(impact=70, missed_sales=0), 120, None)
    assert (pool.bound_under(60), pool.bound_under(80)) == (120, None)
    pool.prove(Limits(impact=70, missed_sales=0), 118, 0.5)
    assert (pool.bound_under(60), pool.bound_under(70), pool.bound_under(80)) == (123, 120, 113)


def test_only_a_bound_without_limits_counts_for_the_cheapest_end():
    pool = Pool()
    pool.prove(Limits(missed_sales=0), 110, 0.0)
    pool.prove(Limits("impact"), 500, None)
    assert pool.bound_under(math.inf) is None
    pool.prove(Limits(), 100, 0.0)
    assert (pool.bound_under(math.inf), pool.bound_under(80)) == (100, 110)
