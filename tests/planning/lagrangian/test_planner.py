import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.lagrangian.crew import Crew
from ewo_cli.planning.lagrangian.pacing import paced
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from tests.planning.chains import demand, rate, sku, tiny
from tests.planning.lagrangian.running import planned, report_of
from tests.planning.solving import outcome_of, solved

SMALL = {"skus": 8, "weeks": 20, "shelf_life": 6, "factories": 2, "warehouses": 2, "dcs": 3, "retailers": 40}


@pytest.fixture(scope="module")
def chain():
    return generate_chain(ChainSettings(**SMALL))


@pytest.fixture(scope="module")
def network(chain):
    return compile_network(chain, ages=True)


@pytest.fixture(scope="module")
def planner(network):
    return planned(network, stages=3)


def test_a_generated_chain_gets_a_valid_plan_close_to_its_bound(chain, planner):
    assert report_of(chain, planner).objective >= planner.ascent.bound.value
    assert planner.gap < 0.04


@pytest.mark.parametrize("ages", [True, False])
def test_so_does_one_with_every_feature_of_weekly_use(ages):
    chain = generate_chain(ChainSettings(**SMALL, operations=True))
    planner = planned(compile_network(chain, ages), stages=3)
    report_of(chain, planner)
    assert planner.gap < 0.06


def test_closing_every_set_up_leaves_one_missed_path_for_each_demand(network):
    search = planned(network, stages=1)._search
    sold = np.count_nonzero(search.paths()["source"] >= 0)
    search.start_from(network.sources.forced, search.draft.price, 0, 1.0)
    search.round(1.0, 0.0)
    owner, paths = np.repeat(np.arange(8), search.draft.path_count), search.paths()
    missed = [(sku, path["demand"]) for sku, path in zip(owner, paths, strict=True) if path["source"] < 0]
    assert sold > len(network.demands) >= len(missed) == len(set(missed))


def test_one_thread_and_one_seed_give_one_plan(network):
    first, again, other = (planned(network, stages=1, seed=seed).best for seed in (1, 1, 2))
    assert np.array_equal(first.paths["flow"], again.paths["flow"])
    assert first.objective == again.objective != other.objective


def test_two_threads_share_the_skus_by_line_and_give_a_valid_plan(chain, network):
    shares = Crew(network, 2).shares
    mixing = [{chain.skus[number].mixing_family for number in share} for share in shares]
    assert sorted(np.concatenate(shares)) == list(range(8))
    assert len(mixing[0] & mixing[1]) <= 1
    planner = planned(network, stages=3, threads=2)
    report_of(chain, planner)
    assert planner.gap < 0.04


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_the_unit_of_money_does_not_matter(network, planner, factor):
    def dearer(table, *columns):
        return replace(table, **{column: getattr(table, column) * factor for column in columns})

    scaled = replace(
        dearer(network, "safety_stock_penalty"),
        skus=dearer(network.skus, "disposal_cost", "storage_cost"),
        lanes=dearer(network.lanes, "cost"),
        family_setups=dearer(network.family_setups, "cost"),
        sources=dearer(network.sources, "unit_cost", "setup_cost"),
        demands=dearer(network.demands, "missed_cost"),
        supplies=dearer(network.supplies, "cost"),
    )
    other = planned(scaled, stages=3)
    assert other.ascent.bound.value / factor == pytest.approx(planner.ascent.bound.value, rel=1e-3)
    assert other.gap < 0.04


def test_a_start_from_memory_is_as_close_after_one_stage_as_a_cold_one_after_three(chain, network, planner):
    warm = planned(network, stages=1, start=pickle.loads(pickle.dumps(planner.memory())))
    report_of(chain, warm)
    assert warm.gap < planner.gap + 0.01


def test_a_looser_impact_limit_never_costs_more_than_the_plan_that_it_starts_from(chain, network, planner):
    service = Limits(missed_sales=planner.best.missed_sales + 100, shortfall=planner.best.shortfall * 2)
    tight = planned(network, replace(service, impact=0.98 * planner.best.impact), start=planner.memory())
    assert report_of(chain, tight).impact <= 0.98 * planner.best.impact * (1 + 1e-7)
    looser = planned(network, replace(service, impact=0.985 * planner.best.impact), stages=0, start=tight.memory())
    assert report_of(chain, looser).objective < tight.best.objective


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
