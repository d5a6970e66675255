import pytest

from ewo_cli.planning.causes import causes_of_missed_sales
from ewo_cli.planning.check import check
from ewo_cli.planning.compile import compile_network
from ewo_cli.planning.full import exact_flows
from ewo_cli.planning.infeasible import evident_conflicts
from ewo_cli.planning.network import Limits
from ewo_cli.solvers.deadline import Deadline
from tests.planning.cases import OPERATIONS, RULES, F, R, W, fixed, stock, with_milk
from tests.planning.chains import demand, hours, lane, sku, tiny
from tests.planning.solving import outcome_of, solved

CONFLICTS = {
    "F needs 12 packing hours of cups in week 2 for the fixed production of A, and has 10.": {
        "fixed_production": [fixed(2, 120)]
    },
    "The fixed production of A at F in week 3 has no lane": OPERATIONS["lead time"][0]
    | {"fixed_production": [fixed(3, 1)]},
    "asks for 9 in week 1, but only 5 is available": with_milk({"week": 1, "minimum": 9, "available": 5}),
    "asks for 9 in week 3, but no lane brings it": with_milk({"week": 3, "minimum": 9}, lead=1),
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


ONLY_WEEK_1 = {"hours": [hours(0), hours(week=1)], "demand": demand(0, 0, 10)}
CAUSES = [
    ("packing hours", "cups has too few hours left at F in week 1", {"hours": [hours(1)], "demand": demand(15)}),
    ("mixing hours", "m has no hours left at F in week 1", RULES["mixing hours"][0] | {"demand": demand(25)}),
    ("supply", "no more milk can be had at F in week 1", with_milk({"available": 10}, demand=demand(10))),
    ("storage", "every store on the way is full in week 2", ONLY_WEEK_1 | {"sites": [F, W | {"capacity": 5}, R]}),
    ("shelf life", "made earlier would be too old", ONLY_WEEK_1 | {"skus": [sku(shelf_life_weeks=2)]}),
    (
        "shelf life",
        "even new goods",
        OPERATIONS["lead time"][0] | {"skus": [sku(shelf_life_weeks=1)], "demand": demand(0, 9)},
    ),
    ("no route", "lanes to R", {"lanes": [lane("F", "W")], "demand": demand(10)}),
    ("lead time", "before week 2", OPERATIONS["lead time"][0]),
    ("fixed production", "at F in week 1", OPERATIONS["fixed production of nothing"][0]),
    ("not worth its cost", "costs more than it saves", RULES["a sale is not worth a set-up"][0]),
    ("not worth its cost", "costs more than it saves", with_milk({"price": 26}, demand=demand(90))),
]


@pytest.mark.parametrize(("cause", "words", "changes"), CAUSES, ids=[each[0] for each in CAUSES])
def test_a_missed_sale_names_its_cause(cause, words, changes):
    plan, report = solved(tiny(**changes))
    ((found, detail),) = causes_of_missed_sales(report, plan)
    assert found == cause
    assert words in detail


def test_a_sale_that_would_pay_is_not_called_unprofitable():
    chain = tiny(demand=demand(10))
    network = compile_network(chain, ages=False)
    idle = exact_flows(network, Limits(), network.sources.forced, Deadline())
    assert causes_of_missed_sales(check(chain, idle), idle)[0][0] == "no single cause"
