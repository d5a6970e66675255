"""The rules of components, orders, contracts, outlets and shifts, each kept and broken by hand."""

import pytest

from ewo_cli.planning.check import check
from tests.planning.by_hand import COSTS, CREAMERY, PLAN, added, changed, creamery, plan_by_hand
from tests.planning.cases import stock
from tests.planning.chains import demand, hours, rate

WHEY = PLAN["sales"][0]
TO_R = PLAN["shipments"][1:]
CUT_AT_G = {
    "production": [PLAN["production"][0], ("A", "G", "cups", 2, 20)],
    "shipments": [("block", "F", "G", 2, 1, 40), ("A", "G", "W", 2, None, 20), *TO_R],
    "consumption": [("block", "A", "G", "cups", 2, 1, 40)],
}
A_RIPENS = {"shipments": [("A", "F", "W", 2, 2, 20), ("A", "W", "R", 2, 2, 10), ("A", "W", "R", 3, 2, 10)]}
# The milk comes from stock, and what is bought in week 1 arrives after the horizon.
LATE_MILK = changed("lanes", lead_weeks=3) | added("initial_stock", stock(160, "milk", "F"))


def recipe(amount, **cells):
    return added("recipes", {"sku": "A", "ingredient": "block", "amount": amount} | cells)


def firm(quantity, **cells):
    order = {"sku": "A", "factory": "F", "week": 2, "quantity": quantity, "at_least": True}
    return added("fixed_production", order | cells)


def report_of(chain_changes, plan_changes):
    chain = creamery(**chain_changes)
    return check(chain, plan_by_hand(chain, **plan_changes))


def test_a_valid_plan_and_what_is_measured_of_it():
    report = report_of({}, {})
    assert (report.broken, report.facts.chain.warnings) == ([], ())
    assert {part: cost for part, cost in report.costs.items() if cost} == pytest.approx(COSTS)
    assert (report.shortfall, report.ingredient_shortfall, report.order_costs.tolist()) == (0, 6, [9])
    assert report.stock[1, 0].tolist() == [50, 10, 0]
    usage = {(each.limit, each.name): each for each in (*report.usage, *report.outlets) if each.site == 1}
    assert usage["pack", "vat"].available.tolist() == [6, 6, 2]
    assert usage["shared", "crew"].used.tolist() == [0, 5, 0]
    assert usage["storage", ""].used.tolist() == [60, 20, 10]
    assert usage["outlet", "whey"].used.tolist() == [20, 0, 0]
    assert [(each.bought, each.shortfall, each.cost) for each in report.contracts] == [(160, 40, 10)]


# The changes to the chain and to the plan, and the costs that then differ.
VALID = {
    "another factory cuts, and has no crew": (changed("hours", 3, hours=0), CUT_AT_G, {}),
    "a component waits at a warehouse": (
        {},
        {"shipments": [("block", "F", "W", 1, 1, 50), ("block", "W", "F", 2, 1, 50), *PLAN["shipments"]]},
        {"storage": 80},
    ),
    "a factory writes a component off": (
        {},
        {"sales": [WHEY], "waste": [("block", "F", 3, 1, 10)]},
        {"sales": -40, "write_off": 70},
    ),
    "a component at a factory is safety and closing stock": (
        added("safety_stock", {"sku": "block", "site": "F", "quantity": 11})
        | added("closing_stock", {"sku": "block", "quantity": 15, "shortfall_cost": 2}),
        {"sales": [WHEY]},
        {"sales": -40, "storage": 60, "safety_stock": 24, "closing_stock": 10},
    ),
    "an undated receipt was made the week before": (
        added("receipts", stock(10, "block", "F", week=3)) | changed("skus", 1, shelf_life_weeks=None),
        {"sales": [*PLAN["sales"], ("block", "F", 3, 2, 10)]},
        {"sales": -120},
    ),
    "an SKU is sold where it is made": (
        added("outlets", {"item": "A", "site": "F", "price": 1}),
        {"shipments": [("A", "F", "W", 2, None, 10), TO_R[0]], "sales": [*PLAN["sales"], ("A", "F", 2, None, 10)]},
        {"sales": -90, "storage": 45, "missed_sales": 500},
    ),
    "a week's outlet keeps the general price": (
        added("outlets", {"item": "whey", "site": "F", "week": 1, "most": 25}),
        {"sales": [("whey", "F", 1, None, 25), PLAN["sales"][1]], "ingredient_waste": []},
        {"sales": -90, "ingredient_disposal": 0},
    ),
    "an amount of 0 removes a component": (
        recipe(0, factory="F", week=2),
        {"consumption": [], "sales": [WHEY, ("block", "F", 2, 1, 40), PLAN["sales"][1]]},
        {"sales": -240},
    ),
    "the fuller row holds as a whole": (
        {"recipes": [*changed("recipes", max_age_weeks=0)["recipes"], recipe(2, week=2)["recipes"][-1]]},
        {},
        {},
    ),
    "without shelf life a greatest age is dropped": (changed("recipes", max_age_weeks=0), {"shelf_life": "none"}, {}),
    "a demand's least age replaces the SKU's": (
        changed("skus", min_age_weeks=1) | {"demand": demand(0, 10, 10, min_age_weeks=0)},
        A_RIPENS,
        {},
    ),
    "two rows are one order": ({}, {"purchases": [("milk", "S", "F", 1, 70), ("milk", "S", "F", 1, 90)]}, {}),
    "a contract that ends later has no minimum yet": (changed("contracts", to=4), {}, {"contract_shortfall": 0}),
    "a contract covers what arrives after the horizon": (LATE_MILK, {}, {}),
    "a week's minimum covers a whole order": (
        LATE_MILK
        | added("supply", {"ingredient": "milk", "supplier": "S", "week": 1, "minimum": 150})
        | {"contracts": []},
        {},
        {"contract_shortfall": 0},
    ),
    "overtime comes on top of a pattern": (
        changed("hours", 2, overtime_hours=3, overtime_cost=2),
        {"shifts": [("days", 1), ("days", 2), ("days", 3)]},
        {"shifts": 30, "overtime": 6},
    ),
    "blocks count from the end of the current pattern": (
        changed("shifts", 1, current_weeks=1),
        {"shifts": [("nights too", 1), ("days", 2), ("days", 3)]},
        {"shifts": 45},
    ),
    "a shared resource has overtime": (
        changed("hours", 3, hours=4, overtime_hours=2, overtime_cost=8),
        {},
        {"overtime": 8},
    ),
    "a firm order may be added to": (firm(15), {}, {}),
    "a firm order as it stands need be no whole lot": (
        firm(20) | changed("rates", min_lot=30, lot_multiple=15),
        {},
        {},
    ),
}


@pytest.mark.parametrize("case", VALID)
def test_a_valid_plan_is_priced(case):
    chain_changes, plan_changes, costs = VALID[case]
    report = report_of(chain_changes, plan_changes)
    assert report.broken == []
    assert report.costs == pytest.approx(dict.fromkeys(report.costs, 0) | COSTS | costs)


BREAKS = [
    ("components", "0 of block goes into A at F in week 2, but the recipe takes 40", {}, {"consumption": []}),
    ("components", "but the recipe takes 30", recipe(1.5, week=2), {}),
    ("components", "but the recipe takes 60", recipe(1, max_age_weeks=2), {}),
    ("components", "but the recipe takes 20", recipe(1, line="cups"), {}),
    (
        "components",
        "5 of block goes into A at F in week 3, but the recipe takes 0",
        {},
        {"consumption": [*PLAN["consumption"], ("block", "A", "F", "cups", 3, 1, 5)], "sales": [WHEY]},
    ),
    (
        "components",
        "it is no component at that factory",
        {},
        {"consumption": [*PLAN["consumption"], ("A", "block", "F", "vat", 1, None, 5)]},
    ),
    ("rates", "cannot be made there", {}, {"consumption": [*PLAN["consumption"], ("block", "A", "F", "vat", 2, 1, 5)]}),
    (
        "rule 6",
        "block made in week 1 at G falls 40 below zero in week 2",
        {},
        CUT_AT_G | {"shipments": CUT_AT_G["shipments"][1:]},
    ),
    ("rule 6", "at G falls 40 below zero in week 2", changed("lanes", 4, lead_weeks=1), CUT_AT_G),
    ("rule 7", "F holds 60 in week 1, but has room for 55", changed("sites", 1, capacity=55), {}),
    ("lanes", "carries only its components", {}, {"shipments": [*PLAN["shipments"], ("A", "W", "F", 2, None, 1)]}),
    ("lanes", "no such lane for SKUs", {}, {"shipments": [*PLAN["shipments"], ("block", "S", "F", 2, 1, 1)]}),
    ("lanes", "no such lane from a supplier", {}, {"purchases": [*PLAN["purchases"], ("milk", "W", "F", 1, 100)]}),
    ("minimum age", "goes into A at F in week 2, but must be 2 weeks old", changed("recipes", min_age_weeks=2), {}),
    ("minimum age", "but must be 2 weeks old", changed("skus", 1, min_age_weeks=2), {"shelf_life": "none"}),
    ("minimum age", "is sold at F in week 1, but must be 1", {}, {"sales": [WHEY, ("block", "F", 1, 1, 10)]}),
    ("minimum age", "A reaches R in week 2 at an age of 0 weeks", changed("skus", min_age_weeks=1), A_RIPENS),
    ("minimum age", "in week 3 at an age of 1 weeks", {"demand": demand(0, 10, 10, min_age_weeks=2)}, A_RIPENS),
    ("maximum age", "but may be at most 0 weeks old", changed("recipes", max_age_weeks=0), {}),
    (
        "rule 9",
        "block made in week -2 goes into A at F in week 2, when it has expired",
        changed("recipes", max_age_weeks=None) | added("receipts", stock(40, "block", "F", week=2, made=-2)),
        {"consumption": [("block", "A", "F", "cups", 2, -2, 40)]},
    ),
    (
        "rule 9",
        "is sold at F in week 2, when it has expired",
        added("receipts", stock(5, "block", "F", week=2, made=-2)),
        {"sales": [*PLAN["sales"], ("block", "F", 2, -2, 5)]},
    ),
    ("rule 9", "at F is in stock, expired", changed("skus", 1, shelf_life_weeks=3), {"sales": [WHEY]}),
    ("rule 9", "`made` is needed", {}, {"sales": [WHEY, ("block", "F", 3, None, 10)]}),
    ("rule 9", "`made` must be empty", {}, {"sales": [*PLAN["sales"], ("milk", "F", 3, 1, 1)]}),
    ("rule 9", "or a factory that uses it", {}, {"waste": [("A", "F", 2, None, 1)]}),
    (
        "rule 5",
        "F makes 20 of A in week 2, but ships and sells 21",
        added("outlets", {"item": "A", "site": "F", "price": 1}),
        {"sales": [*PLAN["sales"], ("A", "F", 2, None, 1)]},
    ),
    (
        "rule 5",
        "A made in week 1 is sold at F in week 2, but that factory holds none",
        changed("skus", shelf_life_weeks=5) | added("outlets", {"item": "A", "site": "F", "price": 1}),
        {"shipments": [("A", "F", "W", 2, 2, 10)], "sales": [*PLAN["sales"], ("A", "F", 2, 1, 10)]},
    ),
    ("outlet", "20 of whey is sold at F in week 1, but outlets take 15", changed("outlets", most=15), {}),
    ("outlet", "in week 3, but outlets take 0", changed("outlets", 1, week=2), {}),
    (
        "outlet",
        "1 of milk is sold at F in week 3, but outlets take 0",
        {},
        {"sales": [WHEY, ("milk", "F", 3, None, 1)]},
    ),
    ("outlet", "there can be no outlet", {}, {"sales": [WHEY, ("whey", "W", 1, None, 1)]}),
    ("ingredient life", "5 of whey at F has expired in week 1", {}, {"ingredient_waste": []}),
    ("ingredient life", "20 of whey at F has expired in week 1", {}, {"sales": [("whey", "F", 2, None, 20)]}),
    ("rule 2", "whey at F falls 5 below zero in week 1", changed("co_products", amount=0.4), {}),
    (
        "minimum order",
        "F orders 160 of milk from S in week 1, but the minimum order is 180",
        changed("supply", min_order=180),
        {},
    ),
    ("whole orders", "no multiple of 50; the nearest is 150", changed("supply", order_multiple=50), {}),
    ("contract", "in weeks 1 to 3, but the contract's minimum is 200", changed("contracts", shortfall_cost=None), {}),
    ("contract", "but the contract's maximum is 150", changed("contracts", minimum=None, maximum=150), {}),
    (
        "contract",
        "0 of milk is bought from S in weeks 2 to 3",
        changed("contracts", shortfall_cost=None, minimum=1, **{"from": 2}),
        {},
    ),
    ("horizon", "some arrives after the last week", LATE_MILK | changed("contracts", to=4), {}),
    ("shared hours", "crew at F needs 5 shared hours in week 2, but has 4", changed("hours", 3, hours=4), {}),
    (
        "shared hours",
        "needs 6 shared hours",
        added("uses", {"sku": "A", "resource": "crew", "factory": "F", "hours": 0.3}),
        {},
    ),
    (
        "rule 4",
        "vat at F needs 5 packing hours in week 1, but has 2",
        {},
        {"shifts": [("days", week) for week in (1, 2, 3)]},
    ),
    ("rule 4", "in week 1, but has 4", added("hours", hours(4, family="vat", week=1)), {}),
    ("shifts", "vat at F has 0 patterns in week 3", {}, {"shifts": PLAN["shifts"][:2]}),
    ("shifts", "has 2 patterns in week 3", {}, {"shifts": [*PLAN["shifts"], ("nights too", 3)]}),
    (
        "shifts",
        "has days in week 2, but nights too in week 1",
        {},
        {"shifts": [("nights too", 1), ("days", 2), ("days", 3)]},
    ),
    ("shifts", "has days in week 3, but nights too is chosen already", changed("shifts", 1, current_weeks=3), {}),
    ("shifts", "which is in the same block of 2 weeks", changed("shifts", 1, current_weeks=1), {}),
    ("horizon", "days on vat at F in week 4", {}, {"shifts": [*PLAN["shifts"], ("days", 4)]}),
    ("fixed production", "F makes 20 of A in week 2, but at least 25 is fixed", firm(25), {}),
    ("minimum lot", "but the minimum lot is 30", firm(15) | changed("rates", min_lot=30), {}),
    (
        "whole lots",
        "15 of A on cups in week 2, which is no multiple of 10",
        firm(15) | {"rates": [rate(lot_multiple=10), *CREAMERY["rates"][1:], rate(line="vat")]},
        {
            "production": [PLAN["production"][0], ("A", "F", "cups", 2, 15), ("A", "F", "vat", 2, 5)],
            "consumption": [("block", "A", "F", "cups", 2, 1, 30), ("block", "A", "F", "vat", 2, 1, 10)],
        },
    ),
]


@pytest.mark.parametrize(("rule", "words", "chain_changes", "plan_changes"), BREAKS, ids=[each[0] for each in BREAKS])
def test_a_broken_rule_is_named(rule, words, chain_changes, plan_changes):
    broken = report_of(chain_changes, plan_changes).broken
    assert {sentence.split(":")[0] for sentence in broken} == {rule}
    assert words in " ".join(broken)
