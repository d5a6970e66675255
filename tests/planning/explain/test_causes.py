"""Each case misses one order, and the cause is worked out by hand."""

import re

import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.explain import routes
from ewo_cli.planning.explain.causes import causes_of_missed_sales
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from tests.planning.cases import LANES, OPERATIONS, RULES, F, R, S, W, fixed, stock, two_lines, with_milk
from tests.planning.chains import demand, hours, lane, random_chain, rate, site, sku, tiny, tiny_data
from tests.planning.solving import solved

ONLY_WEEK_1 = {"hours": [hours(0), hours(week=1)], "demand": demand(0, 0, 10)}
SMALL_W = W | {"capacity": 5}
HELD_BACK = OPERATIONS["lead time"][0] | {"initial_stock": [stock(10)], "demand": demand(10)}
SAFETY_FIRST = {"safety_stock_penalty": 99, "safety_stock": [{"sku": "A", "site": "W", "week": 1, "quantity": 10}]}


def with_a_dc(cost, **cells):
    """W is too small, and the way round it costs more."""
    lanes = [*LANES, lane("F", "D", cost=cost, **cells), lane("D", "R")]
    return ONLY_WEEK_1 | {"sites": [F, SMALL_W, site("D", "dc"), R], "lanes": lanes}


CAUSES = [
    ("packing hours", "cups has too few hours left at F in week 1", {"hours": [hours(1)], "demand": demand(15)}),
    # Week 1 has hours, but 1 unit does not pay for a set-up. In week 2 it would need none.
    ("packing hours", "at F in week 2", {"hours": [hours(0.1), hours(1, week=2)], "demand": demand(0, 11)}),
    ("packing hours", "at F in week 1", {"hours": [hours(1)], "rates": [rate(min_lot=12)], "demand": demand(10)}),
    # What fits does not pay for the set-up, and all of it would.
    ("packing hours", "at F in week 1", {"hours": [hours(0.1)], "demand": demand(10)}),
    ("mixing hours", "m has too few hours left at F in week 1", RULES["mixing hours"][0] | {"demand": demand(25)}),
    ("supply", "too little milk can be had at F in week 1", with_milk({"available": 10}, demand=demand(10))),
    ("storage", "in week 3, and W has too little room left in week 2", ONLY_WEEK_1 | {"sites": [F, SMALL_W, R]}),
    ("storage", "W has too little room left in week 2", with_a_dc(0, lead_weeks=3)),
    (
        "storage",
        "cannot keep the rest of a minimum lot made at F in week 1",
        {"sites": [F, SMALL_W, R], "rates": [rate(min_lot=20)], "demand": demand(10)},
    ),
    ("shelf life", "made earlier would be too old", ONLY_WEEK_1 | {"skus": [sku(shelf_life_weeks=2)]}),
    (
        "shelf life",
        "even new goods",
        OPERATIONS["lead time"][0] | {"skus": [sku(shelf_life_weeks=1)], "demand": demand(0, 9)},
    ),
    ("no route", "lanes to R", {"lanes": [lane("F", "W")], "demand": demand(10)}),
    ("no route", "lanes to R", {"rates": [], "demand": demand(10)}),
    ("lead time", "before week 2", OPERATIONS["lead time"][0]),
    ("stock held back", "W keeps 10 after week 1 as safety stock", HELD_BACK | SAFETY_FIRST),
    (
        "stock held back",
        "W keeps 10 after week 1 for what is wanted later",
        HELD_BACK | {"rates": [], "demand": demand(10) + demand(0, 10, missed_sale_cost=90)[1:]},
    ),
    (
        "not worth its cost",
        "sent from W, it would cost about 57 a unit and save 50",
        HELD_BACK | {"lanes": [lane("F", "W", lead_weeks=1), lane("W", "R", cost=60)]},
    ),
    (
        "packing hours",
        "cups has too few hours left and m has too few hours left at F",
        RULES["no hours row means no hours"][0] | {"hours": [hours(0)], "demand": demand(10)},
    ),
    ("not worth its cost", "; besides, cups has", {"rates": [rate(cost=60)], "hours": [hours(0)], "demand": demand(9)}),
    ("lead time", "and stock falls short", HELD_BACK | {"demand": demand(15)}),
    ("not worth its cost", "about 50.01 a unit and save 50", {"rates": [rate(cost=40.01)], "demand": demand(10)}),
    # A second kettle would be made for one unit, and 19 kept for three weeks.
    ("not worth its cost", "about 57 a unit", {"rates": [rate(lot_multiple=20)], "demand": demand(21)}),
    ("packing hours", "at F in week 1", {"rates": [rate(lot_multiple=40)], "demand": demand(100)}),
    ("packing hours", "a has too few hours left at F in week 1", two_lines(1, demand=demand(25))),
    (
        "not worth its cost",
        "made at F on b in week 1, it would cost about 80 a unit",
        two_lines(b={"setup_cost": 80}, demand=demand(1)),
    ),
    (
        "not worth its cost",
        "about 70 a unit",
        OPERATIONS["lead time"][0] | {"skus": [sku(max_late_weeks=1, backorder_cost=60)], "demand": demand(10)},
    ),
    ("fixed production", "at F in week 1", OPERATIONS["fixed production of nothing"][0]),
    (
        "not worth its cost",
        "at F in week 1, it would cost about 100 a unit and save 50: 0 to make and deliver",
        {"demand": demand(1)},
    ),
    ("not worth its cost", "about 53.11 a unit", with_milk({"price": 26}, demand=demand(90))),
    # 60 more than are wanted must be made, and kept for three weeks.
    ("not worth its cost", "about 56 a unit", {"rates": [rate(min_lot=65)], "demand": demand(5)}),
    # More hours would not help.
    (
        "not worth its cost",
        "about 71.11 a unit and save 50; besides",
        {"rates": [rate(cost=60)], "hours": [hours(0)], "demand": demand(9)},
    ),
    (
        "not worth its cost",
        "about 70 a unit",
        {"hours": [hours(1, overtime_hours=1, overtime_cost=700)], "demand": demand(15)},
    ),
    (
        "not worth its cost",
        "about 80 a unit",
        with_milk(
            {"available": 20},
            {"supplier": "T", "price": 40},
            sites=[S, site("T", "supplier"), F, W, R],
            lanes=[lane("S", "F"), lane("T", "F"), *LANES],
            demand=demand(15),
        ),
    ),
]


@pytest.mark.parametrize(("cause", "words", "changes"), CAUSES, ids=[each[0] for each in CAUSES])
def test_a_missed_sale_names_its_cause(cause, words, changes):
    plan, report = solved(tiny(**changes))
    ((found, detail),) = causes_of_missed_sales(report, plan)
    assert found == cause
    assert words in detail


def with_cells(data, table, **cells):
    return data | {table: [row | cells for row in data.get(table, [])]}


# For each cause: the chain without it.
REMEDIES = {
    "packing hours": lambda data: with_cells(data, "hours", hours=100),
    "supply": lambda data: with_cells(data, "supply", available=None),
    "storage": lambda data: with_cells(data, "sites", capacity=None),
    "shelf life": lambda data: with_cells(data, "skus", shelf_life_weeks=None),
    "lead time": lambda data: with_cells(data, "lanes", lead_weeks=0),
    "stock held back": lambda data: data | {"safety_stock": [], "demand": data["demand"][:1]},
    "fixed production": lambda data: data | {"fixed_production": []},
}


@pytest.mark.parametrize(
    ("cause", "changes"),
    [(cause, changes) for cause, words, changes in CAUSES if cause in REMEDIES and " m " not in words],
)
def test_without_its_cause_the_sale_is_made(cause, changes):
    assert solved(tiny(**REMEDIES[cause](tiny_data(**changes))))[1].missed_sales == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "changes", [changes for _, words, changes in CAUSES if "about" in words and "besides" not in words]
)
def test_a_sale_is_worth_making_from_the_cost_that_is_quoted(changes):
    plan, report = solved(tiny(**changes))
    ((_, detail),) = causes_of_missed_sales(report, plan)
    cost, saving = map(float, re.search(r"about (\S+) a unit and save ([\d.]+)", detail).groups())
    assert cost > saving
    for factor, is_missed in ((0.999, True), (1.001, False)):
        data = with_cells(tiny_data(**changes), "skus", missed_sale_cost=factor * cost)
        assert (solved(tiny(**data))[1].missed_sales > 1e-6) == is_missed


def causes_with_no_more_setups(chain):
    network = compile_network(chain, ages=False)
    plan = exact_flows(network, Limits(), network.sources.forced, Deadline())
    return causes_of_missed_sales(check(chain, plan), plan)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({"demand": demand(10)}, 10),
        (ONLY_WEEK_1 | {"rates": [rate(cost=3)]}, 10 + 3 + 2),
        (ONLY_WEEK_1 | {"sites": [F, W | {"capacity": 0, "overflow_cost": 4}, R]}, 10 + 2 + 8),
        (with_a_dc(7) | {"sites": [F, W | {"capacity": 0}, site("D", "dc"), R], "skus": [sku(weight=2)]}, 10 + 14),
    ],
)
def test_a_sale_that_would_pay_is_blamed_on_the_search(changes, cost):
    detail = f"made at F in week 1, it would cost about {cost} a unit; a longer search may serve it"
    assert causes_with_no_more_setups(tiny(**changes)) == [("room left unused", detail)]


@pytest.mark.parametrize(("made", "cause"), [(99.6, "packing hours"), (90, "room left unused")])
def test_a_limit_with_a_sliver_left_binds(made, cause):
    """B takes the hours, and what it leaves would be enough for A."""
    chain = tiny(
        skus=[sku(setup_cost=0), sku("B")],
        rates=[rate(), rate("B")],
        demand=demand(0.1),
        fixed_production=[fixed(1, made) | {"sku": "B"}],
    )
    assert causes_with_no_more_setups(chain)[0][0] == cause


def test_only_the_surplus_of_an_ingredient_is_cheap():
    """The contract leaves 2 of milk, which one unit takes. The other nine pay 2 x 22, and all share the set-up."""
    contract = {"available": 2, "minimum": 2, "week": 1}, {"supplier": "Spot", "price": 22}
    changes = with_milk(*contract, weeks=1, demand=demand(10), ingredients=[{"ingredient": "milk", "disposal_cost": 0}])
    changes["sites"].append(S | {"site": "Spot"})
    changes["lanes"].append(lane("Spot", "F"))
    [(cause, detail)] = causes_with_no_more_setups(tiny(**changes, skus=[sku(setup_cost=200)]))
    assert cause == "not worth its cost"
    assert "about 59.6 a unit" in detail


@pytest.mark.parametrize("seed", range(8))
def test_an_optimal_plan_leaves_no_room_that_would_pay(seed):
    plan, report = solved(random_chain(seed, forced=False, longest=4), shelf_life="direct")
    assert "room left unused" not in dict(causes_of_missed_sales(report, plan))


def test_routes_found_in_parts_give_the_same_causes(monkeypatch):
    plan, report = solved(random_chain(5, longest=4))
    at_once = causes_of_missed_sales(report, plan)
    monkeypatch.setattr(routes, "_CELLS_AT_ONCE", 1)
    assert len(set(at_once)) > 2
    assert causes_of_missed_sales(check(report.facts, plan), plan) == at_once
