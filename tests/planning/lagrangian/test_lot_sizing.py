"""The two recursions, against enumeration and by hand."""

from itertools import product

import numpy as np
import pytest

from ewo_cli.planning.lagrangian.dual.lot_sizing import size_lots
from ewo_cli.planning.lagrangian.order_sizes import Offers, size_orders


@pytest.mark.parametrize("seed", range(8))
def test_lot_sizing_with_a_backlog_finds_the_cheapest_of_all_production_curves(seed):
    random, weeks, backlog = np.random.default_rng(seed), 4, 3.0
    required = random.integers(0, 9, weeks).cumsum().astype(float)
    holding, setup = random.random(weeks), random.choice([1.0, 6.0, 20.0, np.inf], weeks)

    def cost(made):
        stock = made - required
        return setup[np.diff(made, prepend=0) > 0].sum() + holding @ np.maximum(stock, -backlog * stock)

    curves = (np.array(each) for each in product([0.0, *required], repeat=weeks) if list(each) == sorted(each))
    made, scratch = np.zeros((1, weeks)), (np.zeros((2, weeks + 1)), np.zeros((2, weeks + 1), np.int64))
    value = size_lots(required[None], holding[None], backlog, setup[None], made, *scratch)
    assert value == pytest.approx(min(map(cost, curves)))
    assert cost(made[0]) == pytest.approx(value)


ORDERS = {
    "free orders come just in time": ({}, [10, 10, 10]),
    "a dear order covers all weeks": ({"order_cost": 100}, [30, 0, 0]),
    "a minimum order's leftover is used next": ({"least": 25}, [30, 0, 0]),
    "multiples are rounded up once": ({"least": 4, "multiple": 4}, [12, 8, 12]),
    "an order covers only its life": ({"order_cost": 100, "last": np.array([1, 1, 2])}, [20, 0, 10]),
    "a week that no offer can cover goes short": ({"most": np.array([10, 5, 10])}, [10, 0, 10]),
}


@pytest.mark.parametrize("case", ORDERS)
def test_orders_are_sized(case):
    changes, wanted = ORDERS[case]
    terms = {"store": 0, "week": np.arange(3), "last": 9, "unit_cost": 5, "order_cost": 0, "least": 0, "multiple": 0}
    offers = Offers(**{name: np.broadcast_to(value, 3) for name, value in (terms | {"most": 99} | changes).items()})
    assert size_orders(offers, np.full((1, 3), 10.0), np.ones((1, 3))).tolist() == wanted
