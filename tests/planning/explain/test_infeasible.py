import pytest

from ewo_cli.planning.explain.infeasible import evident_conflicts
from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import LANES, OPERATIONS, F, R, W, fixed, stock, with_milk
from tests.planning.chains import hours, tiny
from tests.planning.level_cases import WHEY, contract, outlet, oven_in_week, shifts, with_bulk
from tests.planning.solving import outcome_of

CONFLICTS = {
    "F needs 12 packing hours of cups in week 2 for the fixed production of A, and has 10.": {
        "fixed_production": [fixed(2, 120)]
    },
    "The fixed production of A at F in week 3 has no lane": OPERATIONS["lead time"][0]
    | {"fixed_production": [fixed(3, 1)]},
    "asks for 9 in week 1, but only 5 is available": with_milk({"week": 1, "minimum": 9, "available": 5}),
    "asks for 9 in week 3, but no lane brings it": with_milk({"week": 3, "minimum": 9}, lanes=LANES),
    "S has 5 of milk in week 1, but 20 is needed for the fixed production of A.": with_milk(
        {"available": 5}, fixed_production=[fixed(1, 10)]
    ),
    "F lacks 20 of milk by week 1 for the fixed production of A": with_milk(
        {}, lead=1, fixed_production=[fixed(1, 10)]
    ),
    "W needs room for 15 in week 1 and has 12, because of the initial stock or receipts of A": {
        "sites": [F, W | {"capacity": 12}, R],
        "initial_stock": [stock(25)],
    },
    "F needs room for 9 in week 3 and has 4, because of the contracts for milk": with_milk(
        {"week": 3, "minimum": 9}, factory=F | {"capacity": 4}, hours=[hours(0)]
    ),
}


@pytest.mark.parametrize("method", ["full", "full-cbc", "prices", "penalty"])
@pytest.mark.parametrize("reason", CONFLICTS)
def test_an_infeasible_chain_names_its_conflict(reason, method):
    outcome = outcome_of(tiny(**CONFLICTS[reason]), method)
    assert (outcome.infeasible, outcome.solution, len(outcome.reasons)) == (True, None, 1)
    assert reason in outcome.reasons[0]


@pytest.mark.parametrize(("in_stock", "lacking"), [(15, ["F lacks 5 of milk by week 1"]), (20, [])])
def test_an_ingredient_that_cannot_arrive_in_time_is_named_without_a_search(in_stock, lacking):
    milk = {"item": "milk", "site": "F", "quantity": in_stock}
    chain = tiny(**with_milk({}, lead=1, fixed_production=[fixed(1, 10), fixed(2, 10)], initial_stock=[milk]))
    assert [reason.partition(" for ")[0] for reason in evident_conflicts(compile_network(chain, False))] == lacking


FIRM = [fixed(1, 10) | {"at_least": True}]
LEVEL_CONFLICTS = {
    "F lacks 20 of B by week 1 for the fixed production of A": with_bulk(
        hours=oven_in_week(2), fixed_production=[fixed(1, 10)]
    ),
    "cannot make the firm order for 10 of A in week 1, in their hours and with the B": with_bulk(
        hours=oven_in_week(2), fixed_production=FIRM
    ),
    "F needs 5 shared hours of crew in week 1 for the fixed production of A, and has 4.": {
        "hours": [hours(), hours(4, stage="shared", family="crew")],
        "uses": [{"sku": "A", "resource": "crew", "hours": 0.5}],
        "fixed_production": [fixed(1, 10)],
    },
    "F needs 4 packing hours of cups in week 1 for the fixed production of A, and has 3.": {
        "shifts": shifts((1, 10), (3, 25)),
        "fixed_production": [fixed(1, 40)],
    },
    "milk from S asks for 20 from week 1, but only 15 can be bought": with_milk(
        {"available": 5}, contracts=contract(minimum=20)
    ),
    "allows 15 from week 1, but 20 is needed for the fixed production of A": with_milk(
        {}, contracts=contract(maximum=15), fixed_production=FIRM
    ),
    "asks for 5 in week 1, but no order that it accepts fits": with_milk(
        {"week": 1, "minimum": 5, "available": 8, "min_order": 10}
    ),
    "F needs room for 10 in week 3 and has 4, because of the co-product whey": {
        "sites": [F | {"capacity": 4}, W, R],
        "co_products": WHEY,
        "fixed_production": [fixed(3, 10)],
    },
}


@pytest.mark.parametrize("reason", LEVEL_CONFLICTS)
def test_a_conflict_of_components_orders_or_shifts_is_named(reason):
    outcome = outcome_of(tiny(**LEVEL_CONFLICTS[reason]))
    assert (outcome.infeasible, len(outcome.reasons)) == (True, 1)
    assert reason in outcome.reasons[0]


@pytest.mark.parametrize(
    "changes",
    [
        with_bulk(lanes=LANES[1:], fixed_production=[fixed(3, 10) | {"sku": "B"}]),
        {"lanes": LANES[1:], "outlets": [outlet("A", "F", 1)], "fixed_production": [fixed(3, 10)]},
        with_bulk(
            {"sku": "B", "ingredient": "whey", "amount": 1},
            co_products=WHEY,
            fixed_production=[fixed(1, 10) | {"sku": "B"}],
        ),
    ],
    ids=["it is held as a component", "it has an outlet", "its ingredient is a co-product"],
)
def test_fixed_production_that_has_a_way_is_no_conflict(changes):
    assert evident_conflicts(compile_network(tiny(**changes), False)) == ()
