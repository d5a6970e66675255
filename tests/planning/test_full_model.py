"""What the full model does beside finding the optimum: its bounds, its slivers, and plans that are held or replayed."""

import pytest

from ewo_cli.planning.amounts import source_amounts
from ewo_cli.planning.check import check
from ewo_cli.planning.columns import from_rows
from ewo_cli.planning.milp.build import build
from ewo_cli.planning.milp.draft import Draft
from ewo_cli.planning.milp.exact import exact_flows
from ewo_cli.planning.milp.parts import Formulation
from ewo_cli.planning.milp.replay import replay
from ewo_cli.planning.network.arrays import Limits
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.planning.options import MethodOptions, PlanOptions
from ewo_cli.planning.solution import Production
from ewo_cli.planning.solve import solve
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.milp import solve_milp
from tests.planning.cases import LANES, F, R, S, W, fixed, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny
from tests.planning.level_cases import LEVEL_RULES, oven_in_week, shifts, with_bulk
from tests.planning.solving import solved


def test_echelon_covers_make_a_component_pay_its_whole_setup():
    network = compile_network(tiny(**with_bulk(sites=[F | {"storage_cost": 5}, W | {"storage_cost": 9}, R])), False)
    bounds = [
        solve_milp(
            build(network, Formulation("none"), Limits(), Deadline(), with_covers=with_covers),
            MethodOptions(threads=1),
            Deadline(),
            relax=True,
        ).objective
        for with_covers in (False, True)
    ]
    assert bounds[0] < bounds[1] == pytest.approx(2 * 140 + 90)  # two lots of each, and 10 of A held for a week


def test_goods_are_pooled_once_they_are_ripe():
    """With a variable for each age, the model would grow with the square of the horizon."""

    def variables(weeks):
        network = compile_network(tiny(weeks=weeks, skus=[sku(min_age_weeks=2)], demand=demand(*[10] * weeks)), True)
        return len(build(network, Formulation("direct"), Limits(), Deadline()).variables)

    assert variables(30) - variables(20) == variables(20) - variables(10)


def test_least_ages_hold_when_shelf_life_is_ignored():
    plan, report = solved(tiny(skus=[sku(min_age_weeks=1, shelf_life_weeks=2)]), shelf_life="none")
    assert (report.objective, set(plan.shipments.made.tolist())) == (pytest.approx(630), {1})


@pytest.mark.parametrize(("quantity", "least"), [(5, 5), (25, 25), (50, 25)])
def test_a_quantity_goes_to_the_source_that_admits_it(quantity, least):
    network = compile_network(tiny(**LEVEL_RULES["more than a firm order is whole lots"][0]), False)
    amounts = source_amounts(network, from_rows(Production, [(0, 0, 0, 1, quantity)]))
    assert (amounts.sum(), network.sources.least[amounts > 0].tolist()) == (quantity, [least])


def test_adding_to_a_firm_order_is_no_change_of_setups():
    changes = {"fixed_production": [fixed(1, 5) | {"at_least": True}], "rates": [rate(lot_multiple=25)]}
    earlier, _ = solved(tiny(**changes, demand=demand(5)))
    options = PlanOptions(method="full", gap=0, threads=1, earlier="earlier", change_cost=1e4)
    plan = solve(tiny(**changes), options, Deadline(), start=earlier).solution
    assert plan.production.quantity.tolist() == [50]


def test_exact_flows_can_hold_the_orders_and_patterns_of_a_plan():
    changes = with_milk({"price": 1, "order_multiple": 20}, shifts=shifts((0, 0), (1, 10), (3, 25)))
    held, _ = solved(tiny(**changes, demand=demand(10)))
    network = compile_network(chain := tiny(**changes), False)
    free, kept = (exact_flows(network, Limits(), network.sources.week == 0, Deadline(), each) for each in (None, held))
    assert check(chain, free).objective == pytest.approx(130 + 60 + 25)
    assert check(chain, kept).objective == pytest.approx(100 + 20 + 10 + 20 * 50)


@pytest.mark.parametrize(("gap", "purchases"), [(0.01, 1), (0, 2)])
def test_no_sliver_is_bought_to_save_next_to_nothing(gap, purchases):
    offers = {"price": 1, "week": 1, "available": 0.001}, {"supplier": "T", "price": 2}
    chain = tiny(
        **with_milk(*offers, sites=[S, site("T", "supplier"), F, W, R], lanes=[lane("S", "F"), lane("T", "F"), *LANES])
    )
    assert len(solved(chain, gap=gap)[0].purchases.quantity) == purchases


def test_a_replay_cuts_the_lot_whose_component_has_expired():
    chain = tiny(
        **with_bulk(
            bulk={"shelf_life_weeks": 2},
            hours=[*oven_in_week(1), hours(1, week=2), hours(0, week=1)],
            demand=demand(0, 10, 10),
        )
    )
    plan, _ = solved(chain, shelf_life="none")
    report = check(chain, replay(Draft.of(compile_network(chain, True), plan))[0].plan("direct"))
    assert (report.broken, report.waste, report.missed_sales) == ([], pytest.approx(20), pytest.approx(10))


def test_a_draft_disposes_of_the_reserve_that_expires_before_newer_milk():
    """Each week's 9 lasts two weeks. 5 stay as the reserve, and are disposed of beside the next week's other 4."""
    reserve = {"safety_stock_penalty": 9, "safety_stock": [{"sku": "milk", "site": "F", "quantity": 5}]}
    milk = [{"ingredient": "milk", "shelf_life_weeks": 2, "disposal_cost": 0}]
    chain = tiny(
        **with_milk({"minimum": 9}, factory=F | {"storage_cost": 1}, ingredients=milk, demand=demand(0), **reserve)
    )
    draft = Draft.of(network := compile_network(chain, False), solved(chain)[0])
    assert draft.totals()["cost"] == pytest.approx(15)
    assert (draft.load() >= network.limits.least - 1e-9).all()
