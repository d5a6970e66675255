"""Causes under components, ages, orders, contracts and shifts. Each plan is written by hand, and most do nothing."""

import pytest

from ewo_cli.planning.check import check
from ewo_cli.planning.explain.causes import causes_of_missed_sales
from tests.planning.by_hand import PLAN, plan_by_hand
from tests.planning.cases import LANES, F, R, W, fixed, stock, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny
from tests.planning.level_cases import WHEY, contract, outlet, oven_in_week, shifts, with_bulk

NO_OVEN = {"hours": [hours(), hours(0, family="oven")]}
CREW = {"uses": [{"sku": "A", "resource": "crew", "hours": 0.2}]}
THREE_LEVELS = with_bulk(
    {},
    {"sku": "B", "ingredient": "C", "amount": 0.5},
    skus=[sku(), sku("B", setup_cost=40), sku("C", setup_cost=7, packing_family="oven")],
    rates=[rate(), rate("B"), rate("C", cost=1)],
)
FROM_G = with_bulk(
    sites=[F, site("G", "factory"), W, R],
    lanes=[*LANES, lane("G", "F", cost=1, lead_weeks=1)],
    hours=[hours(), hours(factory="G", family="oven")],
    rates=[rate(), rate("B", factory="G")],
)
# A cannot be made before week 3, and B only in week 1.
FAR_APART = {"hours": [hours(0), hours(week=3), *oven_in_week(1)[1:]], "demand": demand(0, 0, 10)}
KEPT_TO_THE_END = {
    "initial_stock": [stock(20, "B", "F")],
    "closing_stock": [{"sku": "B", "quantity": 20, "shortfall_cost": 21}],
}
TEN_MADE = {
    "production": [("A", "F", "cups", 1, 10)],
    "shipments": [("A", "F", "W", 1, None, 10), ("A", "W", "R", 1, None, 10)],
}
ON_ONE_HOUR = TEN_MADE | {"shifts": [("1 hours", week) for week in (1, 2, 3)]}


def cause_of(changes, **tables):
    """Unless the changes say otherwise, 10 of A are wanted in week 1."""
    chain = tiny(**{"demand": demand(10)} | changes)
    plan = plan_by_hand(chain, "exact" if chain.has_age_limits else "none", **dict.fromkeys(PLAN, ()) | tables)
    report = check(chain, plan)
    assert report.broken == []
    (cause,) = causes_of_missed_sales(report, plan)
    return cause


LIMITS = {
    "a full oven": (
        with_bulk(**NO_OVEN),
        "component",
        "too little B can be had at F in week 1, since oven has too few hours left at F in week 1",
    ),
    "two levels down": (
        THREE_LEVELS | NO_OVEN,
        "component",
        "too little B can be had at F in week 1, since too little C can be had at F in week 1, since oven has too few",
    ),
    "a component's ingredient": (
        with_bulk({}, {"sku": "B", "ingredient": "milk"})
        | {name: table for name, table in with_milk({"available": 0}).items() if name != "recipes"},
        "component",
        "too little B can be had at F in week 1, since too little milk can be had at F in week 1",
    ),
    # The line has time to set up A or B, and not both.
    "one line for both": (
        with_bulk(skus=[sku(setup_hours=5), sku("B", setup_hours=5)], hours=[hours()]),
        "component",
        "too few hours are left to make B as well at F in week 1",
    ),
    # The stock is enough for 3 of the 10, whichever week takes it.
    "a little stock": (
        with_bulk(**NO_OVEN, initial_stock=[stock(6, "B", "F")], demand=demand(0, 0, 10)),
        "component",
        "too little B can be had at F in week 3",
    ),
    "a component nobody makes": (with_bulk(rates=[rate()], hours=[hours()]), "component", "no factory can make it"),
    "an unripe component": (with_bulk({"min_age_weeks": 1}), "component", "at an age that the recipe allows"),
    "a component on the road": (FROM_G, "component", "none that is made could be there by then"),
    "a component that would be too old": (
        with_bulk({"max_age_weeks": 1}, **FAR_APART),
        "component",
        "oven has too few",
    ),
    "a component without room": (
        with_bulk(factory=F | {"capacity": 0}, **FAR_APART),
        "component",
        "too little B can be had at F in week 3, since",
    ),
    "stock too young for the recipe": (
        with_bulk({"min_age_weeks": 2}, initial_stock=[stock(20, "B", "F", age_weeks=1)]),
        "component",
        "too little B",
    ),
    "a component's safety stock": (
        with_bulk(
            **NO_OVEN,
            initial_stock=[stock(20, "B", "F")],
            safety_stock_penalty=99,
            safety_stock=[{"sku": "B", "site": "F", "quantity": 20}],
        ),
        "component",
        "too little B",
    ),
    "a shared resource": (
        CREW | {"hours": [hours(), hours(0.1, stage="shared", family="crew")]},
        "shared hours",
        "crew has too few hours left at F in week 1",
    ),
    "ripening": ({"skus": [sku(min_age_weeks=1)]}, "lead time", "nothing made is old enough for R before week 2"),
    "unripe stock": (
        {"demand": demand(10, min_age_weeks=2), "initial_stock": [stock(10, age_weeks=1)]},
        "lead time",
        "nothing made is old enough for R before week 3",
    ),
    "hours only in weeks that are too late to ripen": (
        {"skus": [sku(min_age_weeks=1)], "hours": [hours(), hours(0, week=1)], "demand": demand(0, 10)},
        "packing hours",
        "at F in week 1",
    ),
    "a contract's maximum": (
        with_milk({}, contracts=contract(maximum=0)),
        "supply",
        "too little milk can be had at F in week 1, since the contract with S is used up",
    ),
    "less left than an order": (
        with_milk({"min_order": 30}, contracts=contract(maximum=25)),
        "supply",
        "too little milk",
    ),
    "a co-product without room": (
        {"co_products": WHEY, "sites": [F | {"capacity": 0}, W, R]},
        "storage",
        "too little room for the whey that it gives",
    ),
    "a lane that carries only components": (
        FROM_G
        | {"lanes": [lane("G", "F"), *LANES], "rates": [rate(), rate("B"), rate("C", factory="G")]}
        | {"skus": [sku(), sku("B"), sku("C", packing_family="oven")], "demand": demand(10, sku="C")},
        "no route",
        "no factory that can make it has lanes to R",
    ),
}


@pytest.mark.parametrize("case", LIMITS)
def test_a_limit_is_named(case):
    changes, cause, words = LIMITS[case]
    found, detail = cause_of(changes)
    assert (found, words in detail) == (cause, True), detail


# What a unit would cost. A's own set-up is 10 of that, and from 50 on it is not worth making.
COSTS = {
    "a component's set-up": (with_bulk(), 10 + 4),
    "a dear component": (with_bulk(rates=[rate(), rate("B", cost=20)]), 10 + 4 + 40),
    "set-ups on three levels": (THREE_LEVELS, 10 + 4 + 0.7 + 1),
    # 80 of B are left, and kept at F for nothing.
    "a component's least lot": (with_bulk(rates=[rate(), rate("B", cost=5, min_lot=100)]), 10 + 4 + 50),
    "a component in stock": (with_bulk(**NO_OVEN, initial_stock=[stock(20, "B", "F")]), 10),
    "a component's closing stock": (with_bulk(**NO_OVEN, **KEPT_TO_THE_END), 10 + 2 * 21),
    "a new lot spares the closing stock": (with_bulk(**KEPT_TO_THE_END), 10 + 4),
    "a component's freight": (FROM_G | {"demand": demand(0, 10)}, 10 + 4 + 2),
    "a component's storage": (with_bulk(factory=F | {"storage_cost": 0.5}, **FAR_APART), 10 + 4 + 2),
    "a component waits where there is room": (
        with_bulk(factory=F | {"capacity": 0}, lanes=[*LANES, lane("W", "F", cost=3)], **FAR_APART),
        10 + 4 + 2 * (3 + 2),
    ),
    "a week's recipe": (with_bulk({}, {"week": 1, "amount": 0}, **NO_OVEN), 10),
    "a line's recipe": (
        with_milk({"price": 4}, hours=[hours(), hours(family="new")], rates=[rate(), rate(line="new")])
        | {
            "recipes": [
                {"sku": "A", "ingredient": "milk"} | row for row in ({"amount": 2}, {"line": "new", "amount": 1})
            ]
        },
        10 + 4,
    ),
    "a shared resource's overtime": (
        CREW | {"hours": [hours(), hours(0, stage="shared", family="crew", overtime_hours=2, overtime_cost=225)]},
        10 + 45,
    ),
    "a week of ripening": ({"skus": [sku(min_age_weeks=1)], "demand": demand(0, 10)}, 10 + 1),
    "an order's cost": (with_milk({"price": 1, "order_cost": 400}), 10 + 2 + 40),
    "a least order": (with_milk({"price": 5, "min_order": 100}), 10 + 50),
    "whole orders": (with_milk({"price": 2, "order_multiple": 15}), 10 + 6),
    "stock that needs no order": (with_milk({"order_cost": 900}, initial_stock=[stock(20, "milk", "F")]), 10),
    "a contract's shortfall": (with_milk({"price": 22}, contracts=contract(minimum=99, shortfall_cost=20)), 10 + 4),
    "a co-product that is sold": ({"co_products": WHEY, "outlets": [outlet("whey", "F", 3)]}, 10 - 3),
    "a co-product that must go": (
        {"co_products": WHEY, "ingredients": [{"ingredient": "whey", "shelf_life_weeks": 1, "disposal_cost": 45}]},
        10 + 45,
    ),
    # The other 30 cost 9 each, and fetch 8.
    "an outlet takes the rest of a lot": (
        {"rates": [rate(cost=9, min_lot=40)], "outlets": [outlet("A", "W", 8)]},
        10 + 9 + 3,
    ),
}


@pytest.mark.parametrize("case", COSTS)
def test_the_cost_of_an_extra_lot_counts_all_that_goes_into_it(case):
    changes, cost = COSTS[case]
    found, detail = cause_of(changes)
    assert found == ("room left unused" if cost < 50 else "not worth its cost")
    assert f"about {cost:g} a unit" in detail


def test_a_component_that_is_sold_off_could_be_used_instead():
    changes = with_bulk(**NO_OVEN, initial_stock=[stock(20, "B", "F")], outlets=[outlet("B", "F", 21)])
    assert cause_of(changes, sales=[("B", "F", 2, None, 20)]) == (
        "not worth its cost",
        "made at F in week 1, it would cost about 52 a unit and save 50: 42 to make and deliver, and the rest for a "
        "set-up, a whole lot or overtime, or for a new lot or order of what goes into it",
    )


@pytest.mark.parametrize(
    ("patterns", "words"),
    [
        (shifts((1, 10), (3, 900), (2, 800)), ", on the pattern 1 hours (2 hours would cost 790 more a week)"),
        (shifts((3, 25)) + shifts((1, 10), current_weeks=1), ", on the pattern 1 hours, which is chosen already"),
        (shifts((0, 0), (1, 10)), ""),
    ],
)
def test_a_full_line_names_its_next_pattern(patterns, words):
    found = cause_of({"shifts": patterns, "demand": demand(20)}, **ON_ONE_HOUR)
    assert found == ("packing hours", f"cups has too few hours left at F in week 1{words}")


def test_more_than_a_firm_order_must_reach_a_whole_lot():
    """From 10 to 25: of the 15 more, 5 are wanted, and 10 cost 30 each to make and 3 to keep."""
    firm = {"fixed_production": [fixed(1, 10) | {"at_least": True}], "rates": [rate(cost=30, lot_multiple=25)]}
    found, detail = cause_of(firm | {"demand": demand(15)}, **TEN_MADE)
    assert (found, "about 96 a unit" in detail) == ("not worth its cost", True)
