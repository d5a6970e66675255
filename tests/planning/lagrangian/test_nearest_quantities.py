"""The LP of the nearest quantities, on drafts that can be mended by hand. F packs 100 a week, and 10 are wanted."""

import numpy as np
import pytest

from ewo_cli.planning.lagrangian.primal.open_market import market_prices
from ewo_cli.planning.lagrangian.primal.quantities import Draft, nearest_quantities
from ewo_cli.planning.lagrangian.problem import Goal, problem_of
from ewo_cli.planning.lagrangian.records import Path
from ewo_cli.planning.network.compile import compile_network
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.records import blank
from tests.planning.cases import with_milk
from tests.planning.chains import hours, rate, sku, tiny


def problem(**changes):
    return problem_of(compile_network(tiny(**changes), ages=True), Goal())


def nearest(made, missed=(0, 0, 0), **changes):
    given = problem(**changes)
    taken, in_units = np.zeros(len(given.network.limits)), np.zeros(1, dtype=bool)
    draft = Draft(np.array(made, float), blank(Path, 0), np.array(missed, float), taken, in_units, None, False)
    return pytest.approx(nearest_quantities(given, draft, Deadline(1e6)).tolist())


def test_a_missed_sale_is_won_back_by_the_last_lot_that_is_in_time_and_fresh():
    assert nearest([10, 4, 10], missed=[0, 6, 0]) == [10, 10, 10]
    assert nearest([14, 0, 10], missed=[0, 6, 0]) == [20, 0, 10]
    assert nearest([10, 0, 10], missed=[0, 10, 0], skus=[sku(shelf_life_weeks=1)]) == [10, 0, 10]


def test_a_sale_that_is_not_worth_its_cost_stays_missed():
    assert nearest([10, 4, 10], missed=[0, 6, 0], rates=[rate(cost=60)]) == [10, 4, 10]


def test_all_that_keeps_is_made_a_set_up_earlier_before_a_sale_is_missed():
    assert nearest([10, 20, 0], hours=[hours(), hours(0.5, week=2)], skus=[sku(setup_hours=0)]) == [25, 5, 0]


@pytest.mark.parametrize(("offer", "weeks"), [({}, 3), ({"available": 1000}, 0), ({"minimum": 1}, 0)])
def test_only_an_ingredient_without_limits_is_left_to_the_market(offer, weeks):
    given = problem(**with_milk(offer))
    assert np.isfinite(market_prices(given, np.zeros(len(given.supplies), dtype=bool))).sum() == weeks
    assert np.isinf(market_prices(given, np.ones(len(given.supplies), dtype=bool))).all()


def test_what_is_kept_from_the_market_and_resold_is_paid_for():
    resold = {"ingredients": [{"ingredient": "milk", "disposal_cost": -0.5}]}
    receipts = [{"item": "milk", "site": "F", "week": 2, "quantity": 5}]
    assert nearest([10, 10, 10], **with_milk({"price": 1}, receipts=receipts, **resold)) == [10, 10, 10]
