import pytest

from ewo_cli.planning.explain.infeasible import evident_conflicts
from ewo_cli.planning.network.compile import compile_network
from tests.planning.cases import LANES, OPERATIONS, F, R, W, fixed, stock, with_milk
from tests.planning.chains import hours, tiny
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
