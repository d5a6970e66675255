import numpy as np
import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.planning.ages.oldest_first import oldest_first
from ewo_cli.planning.check import check
from ewo_cli.planning.columns import from_rows
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.solution import NO_AGE, Consumption, Plan, Production, Purchases, Shipments, Waste
from ewo_cli.solvers.deadline import Deadline
from tests.planning.cases import D, F, R, W, stock
from tests.planning.chains import demand, hours, lane, random_data, sku, tiny
from tests.planning.level_cases import with_bulk
from tests.planning.solving import solved


def rotated(shipments, old=10, **changes):
    """W holds goods of weeks -1 and 0. Shipments are (from, to, week, made, quantity), with W, D, R as 1, 2, 3."""
    lots = [stock(old, age_weeks=2), stock(20, age_weeks=1)]
    lanes = [lane("W", "D"), lane("D", "W"), lane("D", "R"), lane("W", "R")]
    chain = tiny(
        **{"sites": [F, W, D, R], "lanes": lanes, "skus": [sku(shelf_life_weeks=9)], "initial_stock": lots} | changes
    )
    rows = from_rows(Shipments, [(0, *row[:4], 0, row[4]) for row in shipments])
    plan = Plan(from_rows(Production, []), from_rows(Purchases, []), rows, from_rows(Waste, []), "direct")
    new = oldest_first(compile_network(chain, True), plan)
    assert (check(chain, new).broken, check(chain, new).costs) == ([], pytest.approx(check(chain, plan).costs))
    columns = (getattr(new.shipments, name).tolist() for name in ("origin", "destination", "week", "made", "quantity"))
    return sorted(zip(*columns, strict=True))


def test_the_oldest_goods_leave_first_through_every_store():
    assert rotated([(1, 2, 1, 0, 15), (2, 3, 1, 0, 10), (2, 1, 2, 0, 5), (1, 3, 2, 0, 10)], old=12) == [
        (1, 2, 1, -1, 12),
        (1, 2, 1, 0, 3),
        (1, 3, 2, -1, 2),
        (1, 3, 2, 0, 8),
        (2, 1, 2, -1, 2),
        (2, 1, 2, 0, 3),
        (2, 3, 1, -1, 10),
    ]


def test_goods_that_a_later_customer_would_refuse_stay_behind():
    rows = [(1, 2, 1, 0, 10), (1, 3, 3, -1, 10), (2, 3, 2, 0, 10)]
    wanted = demand(0, 10, min_remaining_weeks=6) + demand(0, 0, 10)[2:]
    assert rotated(rows, demand=wanted) == rows


def test_ripe_goods_are_kept_for_the_customer_who_needs_them():
    rows = [(1, 3, 1, 0, 10), (1, 3, 2, -1, 10)]
    assert rotated(rows, demand=demand(10) + demand(0, 10, min_age_weeks=3)[1:]) == rows


def consumed(lots, used, shipments=(), **changes):
    """F makes 5 of A in week 1, from the B of week `used`. Gives the weeks made of what it uses once rotated."""
    chain = tiny(**with_bulk(initial_stock=lots, demand=demand(5), **changes))
    sent = from_rows(Shipments, [(0, 0, 1, 1, NO_AGE, 0, 5), (0, 1, 2, 1, NO_AGE, 0, 5), *shipments])
    made, consumption = from_rows(Production, [(0, 0, 0, 1, 5)]), from_rows(Consumption, [(1, 0, 0, 0, 1, used, 10)])
    plan = Plan(made, from_rows(Purchases, []), sent, from_rows(Waste, []), "direct", consumption=consumption)
    new = oldest_first(compile_network(chain, True), plan)
    assert (check(chain, plan).broken, check(chain, new).broken) == ([], [])
    return new.consumption.made.tolist()


@pytest.mark.parametrize(("most", "made"), [(None, -2), (2, -1)])
def test_the_oldest_component_that_the_recipe_allows_is_used_first(most, made):
    lots = [stock(10, "B", "F", age_weeks=age) for age in (1, 2, 3)]
    recipes = [{"sku": "A", "ingredient": "B", "amount": 2, "max_age_weeks": most}]
    assert consumed(lots, 0, bulk={"shelf_life_weeks": 9}, recipes=recipes) == [made]


def test_a_component_that_comes_back_in_its_last_week_is_not_left_to_expire():
    """F sends young goods to W in the week in which it gets old ones from there, so neither of them acts first."""
    lots = [stock(10, "B", "W", age_weeks=5), stock(10, "B", "F", age_weeks=2), stock(10, "B", "F", age_weeks=1)]
    swap = [(1, 1, 0, 1, -4, 0, 10), (1, 0, 1, 1, 0, 0, 10)]
    lanes = [lane("F", "W"), lane("W", "F"), lane("W", "R")]
    assert consumed(lots, -4, swap, bulk={"shelf_life_weeks": 6}, lanes=lanes) == [-4]


def test_no_sliver_is_cut():
    assert rotated([(1, 3, 1, 0, 10)], old=9.9999) == [(1, 3, 1, 0, 10)]


@pytest.mark.parametrize("method", ["full", "prices"])
def test_a_method_ships_the_oldest_first(method):
    lots = [stock(30, age_weeks=age) for age in (1, 4, 2)]
    plan, _ = solved(tiny(skus=[sku(shelf_life_weeks=20)], hours=[hours(0)], initial_stock=lots), method)
    assert plan.shipments.made.tolist() == [-3, -3, -3]


@pytest.mark.parametrize("seed", range(25))
def test_any_plan_stays_valid_at_its_cost(seed, monkeypatch):
    monkeypatch.setattr("ewo_cli.planning.ages.oldest_first._CELLS_AT_ONCE", 1 if seed % 2 else 1000)
    data = random_data(seed, real=True, forced=False, without=["whole_lots", "orders"], levels=seed >= 15)
    chain = instance_from(data | {"skus": [row | {"shelf_life_weeks": 4 + seed % 5} for row in data["skus"]]}, Chain)
    network = compile_network(chain, True)
    if plan := exact_flows(
        network, Limits(), np.random.default_rng(seed).random(len(network.sources)) < 0.5, Deadline()
    ):
        after = check(chain, oldest_first(network, plan))
        assert (after.broken, after.costs) == ([], pytest.approx(check(chain, plan).costs, abs=1e-5))
