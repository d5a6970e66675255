import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.lagrangian.pacing import paced
from ewo_cli.planning.lagrangian.threads import ThreadPool
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from tests.planning.cases import F, R, W, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny
from tests.planning.lagrangian.running import planned, report_of
from tests.planning.solving import outcome_of, solved

SMALL = {"skus": 8, "weeks": 16, "shelf_life": 6, "factories": 2, "warehouses": 2, "dcs": 3, "retailers": 40}
FEATURES = "operations transfers overflow lines whole_lots backorders closing_stock cover retailer_receipts perishables"


@pytest.fixture(scope="module")
def chain():
    return generate_chain(ChainSettings(**SMALL))


@pytest.fixture(scope="module")
def network(chain):
    return compile_network(chain, ages=True)


@pytest.fixture(scope="module")
def planner(network):
    return planned(network)


def with_memory(planner):
    return pickle.loads(pickle.dumps(replace(planner.incumbent.best.plan, memory=planner.memory())))


def slivers(planner):
    """Set-ups, shipments and missed sales below 0.01% of the SKU's mean weekly demand."""
    network, plan, report = planner.problem.network, planner.incumbent.best.plan, report_of(planner)
    weekly = np.bincount(network.demands.sku, network.demands.quantity) / network.weeks
    tables = [(table.sku, table.quantity) for table in (plan.production, plan.shipments)]
    shares = np.concatenate(
        [amount / weekly[sku] for sku, amount in [*tables, (report.facts.orders.sku, report.missed)]]
    )
    return int(((shares > 1e-7) & (shares < 1e-4)).sum())


def test_a_generated_chain_gets_a_tidy_plan_close_to_its_bound(planner):
    assert report_of(planner).objective >= planner.ascent.bound.value
    assert planner.gap < 0.05
    assert slivers(planner) == 0


@pytest.mark.parametrize("ages", [True, False])
def test_so_does_one_with_every_feature(ages):
    chain = generate_chain(ChainSettings(**SMALL | {"retailers": 12}, **dict.fromkeys(FEATURES.split(), True)))
    planner = planned(compile_network(chain, ages))
    assert (slivers(planner), planner.incumbent.rejected) == (0, [])
    assert planner.gap < 0.08


def test_a_chain_of_three_levels_with_orders_and_shifts_gets_a_plan_close_to_its_bound():
    settings = SMALL | {"skus": 12, "factories": 1, "retailers": 6, "levels": 3, "orders": True, "shifts": True}
    planner = planned(compile_network(generate_chain(ChainSettings(**settings)), ages=True), stages=1)
    assert planner.incumbent.rejected == []
    assert planner.gap < 0.08


def test_the_bound_counts_the_set_ups_of_a_component_that_its_line_could_make_in_a_moment():
    """A is made as it is sold. B is best made once: 100, and 20 + 10 for its stock."""
    chain = tiny(
        sites=[F | {"storage_cost": 1}, W | {"storage_cost": 9}, R],
        skus=[sku(setup_cost=0), sku("B", packing_family="vat", missed_sale_cost=None, write_off_cost=0)],
        hours=[hours(), hours(family="vat")],
        rates=[rate(), rate("B", pack_rate=1000)],
        recipes=[{"sku": "A", "ingredient": "B", "amount": 1}],
    )
    planner = planned(compile_network(chain, ages=False), stages=3)
    assert report_of(planner).objective == pytest.approx(130)
    assert 90 < planner.ascent.bound.value <= 130


def two_products(**changes):
    """Rates that are no round numbers, on a line that cannot make both products' peak in its week."""
    wanted = demand(31, 17, 95, 23, 88, 41) + demand(12, 57, 64, 19, 73, 28, sku="B")
    skus, rates = [sku(setup_cost=20), sku("B", setup_cost=30)], [rate(pack_rate=13.7), rate("B", pack_rate=9.3)]
    return tiny(**{"weeks": 6, "skus": skus, "rates": rates, "demand": wanted} | changes)


def test_whole_demands_get_whole_shipments_where_that_costs_next_to_nothing_more():
    rates = [rate(pack_rate=13.7, cost=30), rate("B", pack_rate=9.3, cost=30)]
    chain = two_products(rates=rates, hours=[hours(11, overtime_hours=1, overtime_cost=9)])
    planner = planned(compile_network(chain, ages=False), stages=3)
    assert report_of(planner).missed_sales == 0
    assert not (planner.incumbent.best.plan.shipments.quantity % 1).any()


@pytest.mark.parametrize("missed_cost", [1e2, 1e7])
def test_the_multipliers_reach_any_cost_of_a_shortage(missed_cost):
    skus = [sku(name, missed_sale_cost=missed_cost, setup_cost=2) for name in "AB"]
    assert planned(compile_network(two_products(skus=skus, hours=[hours(4)]), ages=False)).gap < 0.02


def test_a_contract_that_no_store_can_hold_is_made_into_goods_that_nobody_wants():
    # 40 of milk a week make 20, of which 10 are sold: three set-ups, and a stock of 10, 20 and 30.
    chain = tiny(**with_milk({"minimum": 40}, factory=F | {"capacity": 0}))
    assert report_of(planned(compile_network(chain, ages=False), stages=3)).objective == pytest.approx(360, rel=0.02)


def test_goods_pass_any_number_of_stores():
    stores = [f"D{number}" for number in range(9)]
    lanes = [
        lane(*ends, cost=1, lead_weeks=at % 2) for at, ends in enumerate(zip(["W", *stores], stores, strict=False))
    ]
    chain = tiny(
        weeks=5,
        sites=[F, W, R, *(site(name, "dc") for name in reversed(stores))],
        lanes=[lane("F", "W"), *lanes, lane("D8", "D0"), lane("D8", "R")],
        demand=demand(0, 0, 0, 0, 10),
    )
    assert report_of(planned(compile_network(chain, ages=False))).objective == pytest.approx(100 + 9 * 10)


def test_sweeps_that_stop_early_keep_the_bound_tight_and_true():
    # A lot every 5 weeks costs 100 + 10 x (4 + 3 + 2 + 1), as does one every 4 weeks for each week that it covers.
    planner = planned(compile_network(tiny(weeks=120, demand=demand(*[10] * 120)), ages=False), stages=3)
    assert 0.99 * 4800 < planner.ascent.bound.value <= 4800 <= report_of(planner).objective < 1.02 * 4800
    assert (planner.ascent.end_weeks() - np.arange(120)).max() < 40


def test_a_plan_that_fails_the_check_is_passed_over(planner):
    best = planner.incumbent.best
    free = replace(best.plan, purchases=replace(best.plan.purchases, quantity=best.plan.purchases.quantity / 2))
    assert not planner.incumbent.offer(free, best.made)
    assert planner.incumbent.best is best
    assert "below zero" in planner.incumbent.rejected.pop()


def test_one_thread_and_one_seed_give_one_plan(network):
    first, again, other = (planned(network, stages=1, seed=seed).incumbent.best for seed in (1, 1, 2))
    assert np.array_equal(first.plan.shipments.quantity, again.plan.shipments.quantity)
    assert first.objective == again.objective != other.objective


def test_two_threads_share_the_skus_by_line_and_give_a_valid_plan(chain, network):
    shares = ThreadPool(network, 2).shares
    mixing = [{chain.skus[number].mixing_family for number in share} for share in shares]
    assert sorted(np.concatenate(shares)) == list(range(8))
    assert len(mixing[0] & mixing[1]) <= 1
    assert planned(network, threads=2).gap < 0.05


def test_a_start_from_memory_is_as_close_after_one_stage_as_a_cold_one_after_two(network, planner):
    assert planned(network, stages=1, start=with_memory(planner)).gap <= planner.gap + 1e-9


def test_a_looser_impact_limit_never_costs_more_than_the_plan_that_it_starts_from(network, planner):
    report = report_of(planner)
    service = Limits(missed_sales=report.unmet + 100, shortfall=report.shortfall * 2)
    tight = planned(network, replace(service, impact=0.98 * report.impact), start=with_memory(planner))
    assert report_of(tight).impact <= 0.98 * report.impact * (1 + 1e-6)
    looser = planned(network, replace(service, impact=0.985 * report.impact), stages=0, start=with_memory(tight))
    assert report_of(looser).objective < tight.incumbent.objective


def test_the_bound_knows_the_overtime_that_a_lot_needs_even_alone():
    # One lot of 100 takes 10 hours, 5 of them overtime. Half a lot in each week would need none, but two set-ups.
    chain = tiny(
        weeks=2,
        sites=[F, site("W", "warehouse"), R],
        hours=[hours(5, overtime_hours=5, overtime_cost=12)],
        demand=demand(0, 100),
    )
    assert planned(compile_network(chain, ages=False), stages=3).ascent.bound.value == pytest.approx(160, rel=0.01)


def test_the_price_of_an_hour_is_what_the_sales_that_it_makes_would_save():
    # 10 more units an hour, each saving a missed sale of 50.
    two = tiny(
        weeks=1,
        skus=[sku(setup_cost=0), sku("B", setup_cost=0)],
        rates=[rate(), rate("B")],
        demand=demand(80) + demand(80, sku="B"),
    )
    assert solved(two, "prices")[0].prices == {("pack", 0, "cups", 1): pytest.approx(500, rel=0.02)}


def test_the_bound_knows_that_a_family_cannot_use_more_than_its_line():
    # Two SKUs that each want the whole line: half of the family's set-up would do for half of each, were that allowed.
    chain = tiny(
        weeks=1,
        families=[{"family": "tubs", "setup_cost": 1000}],
        skus=[sku(name, family="tubs", setup_cost=0) for name in "AB"],
        rates=[rate(), rate("B")],
        demand=demand(100) + demand(100, sku="B"),
    )
    assert planned(compile_network(chain, ages=False), stages=3).ascent.bound.value == pytest.approx(6000, rel=0.005)


def test_an_impact_limit_out_of_reach_is_proved_so():
    service = Limits(missed_sales=1.0, shortfall=1e9)
    outcome = outcome_of(tiny(skus=[sku(setup_impact=10)]), "prices", replace(service, impact=2.0))
    assert outcome.infeasible
    assert "impact" in outcome.reasons[0]


def test_rounds_run_from_0_to_1_and_end_early_when_the_time_is_gone():
    assert list(paced(3, Deadline())) == [0, 0.5, 1]
    assert list(paced(3, Deadline(0))) == [1]
    stop = threading.Event()
    stop.set()
    assert list(paced(3, Deadline(stop=stop))) == []


def test_whole_lots_leave_no_slivers_among_demands_that_are_no_whole_numbers():
    settings = ChainSettings(**SMALL | {"skus": 4, "retailers": 120, "weeks": 20}, whole_lots=True, transfers=True)
    assert slivers(planned(compile_network(generate_chain(settings), ages=True), stages=1)) == 0


@pytest.mark.parametrize(("skus", "most"), [(4, 0.019), (40, 0.0135)])
def test_three_stages_keep_their_quality_with_large_lots_and_with_small(skus, most):
    chain = generate_chain(ChainSettings(**SMALL | {"skus": skus, "retailers": 8}))
    planner = planned(compile_network(chain, ages=True), stages=3)
    assert planner.gap < most
