"""The unavoidable cost, worked out by hand. Unchanged, the tiny chain costs nothing but a set-up and its storage."""

import pytest

import ewo_cli
from ewo_cli.planning.check.facts import Facts
from ewo_cli.planning.explain import unavoidable
from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import CHAIN_RULES, OPERATIONS, F, milk, stock, two_lines, with_milk
from tests.planning.chains import demand, hours, lane, random_chain, rate, sku, tiny, tiny_data
from tests.planning.level_cases import LEVEL_RULES, WHEY, contract, outlet, shifts, with_bulk

AT_2 = {"rates": [rate(cost=2)]}
BULK_AT_3 = {"rates": [rate(), rate("B", cost=3)]}
CHEAP_IN_WEEK_1 = with_milk({"price": 9}, {"week": 1, "price": 1}, factory=F | {"storage_cost": 2})
CASES = {
    "no limits": (AT_2 | {"hours": [hours(0)]}, 60),
    "no safety stock": (
        AT_2 | {"safety_stock_penalty": 9, "safety_stock": [{"sku": "A", "site": "W", "quantity": 5}]},
        60,
    ),
    "missing is cheaper": ({"rates": [rate(cost=70)]}, 1500),
    "the cheapest line": (two_lines(a={"cost": 3}, b={"cost": 2}), 60),
    "lead time": (AT_2 | OPERATIONS["lead time"][0], 500 + 40),
    "a backorder": (AT_2 | OPERATIONS["lead time"][0] | {"skus": [sku(max_late_weeks=1, backorder_cost=3)]}, 90),
    "three stores": (CHAIN_RULES["goods pass three stores"][0], 120),
    "weight": ({"lanes": [lane("F", "R", cost=4)], "skus": [sku(weight=0.5)]}, 60),
    "made early from cheap milk": (CHEAP_IN_WEEK_1, 20 + 30 + 40),
    "milk is kept where the SKU cannot be": (CHEAP_IN_WEEK_1 | {"skus": [sku(shelf_life_weeks=1)]}, 20 + 60 + 100),
    "neither keeps": (
        CHEAP_IN_WEEK_1 | {"skus": [sku(shelf_life_weeks=1)], "ingredients": milk(shelf_life_weeks=1)},
        20 + 2 * 180,
    ),
    "initial stock": (AT_2 | {"initial_stock": [stock(15)]}, 5 + 30),
    "initial ingredients": (with_milk({"price": 1}, initial_stock=[stock(20, "milk", "F")]), 40),
    "receipts at a retailer": (AT_2 | {"receipts": [stock(15, at="R", week=2)]}, 30),
    "closing stock": (AT_2 | {"closing_stock": [{"sku": "A", "quantity": 5}]}, 60 + 15),
    "a resale": (CHAIN_RULES["a resale above a limited price"][0], -200),
    "a component": (with_bulk(**BULK_AT_3), 180),
    "a component that must ripen": (with_bulk({"min_age_weeks": 1}, **BULK_AT_3), 500 + 120),
    "a component's initial stock": (with_bulk(initial_stock=[stock(20, "B", "F")], **BULK_AT_3), 120),
    "more of a component than is needed": (with_bulk(initial_stock=[stock(99, "B", "F")], **BULK_AT_3), 0),
    "stock too old for the recipe": (
        with_bulk({"max_age_weeks": 1}, initial_stock=[stock(20, "B", "F", age_weeks=2)], **BULK_AT_3),
        180,
    ),
    "a component's closing stock": (with_bulk(closing_stock=[{"sku": "B", "quantity": 5}], **BULK_AT_3), 195),
    "a week's recipe": (with_bulk({}, {"week": 1, "amount": 0}, **BULK_AT_3), 10 + 20),
    "ripening": ({"skus": [sku(min_age_weeks=1)]}, 500 + 20),
    "a co-product's income": (AT_2 | {"co_products": WHEY, "outlets": [outlet("whey", "F", 1.5)]}, 15),
    "an outlet for a part of a co-product": (
        AT_2 | {"co_products": WHEY, "outlets": [outlet("whey", "F", 1.5, most=4)]},
        60 - 18,
    ),
    # Each of the 300 that the line can make earns 1.
    "a co-product worth more than its SKU": (AT_2 | {"co_products": WHEY, "outlets": [outlet("whey", "F", 3)]}, -300),
    "an outlet": (AT_2 | {"outlets": [outlet("A", "W", 3, most=5)]}, 60 - 15),
    "an outlet without a limit": (AT_2 | {"outlets": [outlet("A", "F", 3)]}, 60 - 270),
    "an ingredient's outlet": (with_milk({"price": 1}, outlets=[outlet("milk", "F", 3, most=5)]), 60 - 30),
    "a contract limits a resale": (
        with_milk({"price": 1}, contracts=contract(maximum=100), outlets=[outlet("milk", "F", 3)]),
        100 - 3 * 40,
    ),
    "the cheapest patterns": ({"shifts": shifts((1, 10), (3, 25)) + shifts((2, 20), current_weeks=1)}, 40),
}


def cost_of(chain):
    return unavoidable.unavoidable_cost(compile_network(chain, chain.has_age_limits), Facts(chain))


@pytest.mark.parametrize("case", CASES)
def test_unavoidable_cost(case):
    changes, cost = CASES[case]
    assert cost_of(tiny(**changes)) == pytest.approx(cost)


@pytest.mark.parametrize("case", LEVEL_RULES)
def test_it_is_below_each_least_cost_that_was_solved_by_hand(case):
    changes, least = LEVEL_RULES[case]
    assert cost_of(tiny(**changes)) <= least + 1e-9


@pytest.mark.parametrize("seed", range(5))
def test_batches_change_nothing_and_leaving_out_ages_only_lowers_it(seed, monkeypatch):
    chain = random_chain(seed, real=True)
    whole = cost_of(chain)
    monkeypatch.setattr(unavoidable, "_CELLS_AT_ONCE", 1)
    assert cost_of(chain) == pytest.approx(whole)
    monkeypatch.setattr(unavoidable, "_MOST_STEPS_WITH_AGES", 0)
    assert cost_of(chain) <= whole + 1e-9


def test_the_summary_gives_both_gaps():
    summary = ewo_cli.plan(tiny_data(**AT_2, demand=demand(10, 10, 10)), gap=0.9, method="prices").summary
    assert summary["unavoidable_cost"] == pytest.approx(60)
    share = (summary["objective"] - max(60, summary["bound"])) / (summary["objective"] - 60)
    assert summary["avoidable_gap"] == pytest.approx(share, abs=1e-9)
