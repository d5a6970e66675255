"""The complete search of tiny plants, alone: on hand-solved ones, and on random ones against an independent model."""

import math

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import Checker, check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.standings import Standings
from ewo_cli.scheduling.tiny.grains import common_grain
from ewo_cli.scheduling.tiny.search import search_tiny
from ewo_cli.scheduling.tiny.sizes import Sizes
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import ignore_progress
from tests.scheduling.against_the_model import excess, factory_and_optimum, held_to, route_and_optimum, tolerance_of
from tests.scheduling.plants import seeds
from tests.scheduling.route_cases import SOLVED, route, vessel


class Strict(Standings):
    def offer_as_timed(self, schedule, decoded=False):
        assert check(self.checker.plant, schedule).broken == []
        return super().offer_as_timed(schedule, decoded)


def searched(plant, good_enough):
    """Gives the best objective. The search ends once it has reached the one that is given."""
    shop, standings = compile_shop(plant), Strict(Checker(plant, None), good_enough, 0.0, Deadline(), ignore_progress)
    search_tiny(shop, Sizes(shop, None), standings, seed=0)
    return standings.best.report.objective


@pytest.mark.parametrize("name", SOLVED)
def test_a_hand_solved_plant(name):
    case = SOLVED[name]
    assert searched(case.plant, case.objective) == pytest.approx(case.objective, abs=1e-4), case.reason


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("drawn", [route_and_optimum, factory_and_optimum])
def test_a_random_plant_gets_the_optimum(drawn, seed):
    *_, plant, best = drawn(seed)
    assert excess(plant, searched(plant, best.objective), best.objective) <= tolerance_of(best)


@pytest.mark.parametrize("seed", [246, 288, 313, 481, 632, 675])
def test_the_default_method_gets_what_its_annealing_misses(seed):
    plant, best = route_and_optimum(seed)
    assert excess(plant, check(plant, held_to(plant, best)).objective, best.objective) <= tolerance_of(best)


def test_figures_that_lie_on_no_grid():
    """The vessel takes 1.1 h, and the pack then has 1,234 units at 777 an hour."""
    rates = {"M X": vessel(1.1), "P A": 777}
    data = route({"A": 1234}, rates, recipes=[("A", "X", 0.0137)], horizon_hours=9.7)
    assert searched(instance_from(data, Plant), 0.0) == pytest.approx(1.1 + 1234 / 777, abs=1e-7)


@pytest.mark.parametrize(
    ("figures", "finest", "grain"),
    [([20, 30, 0, math.inf], 1, 10), ([1.5, 1 / 3], 0.01, 1 / 6), ([8, math.pi], 0.5, 0.5), ([], 2, 2)],
)
def test_the_common_grain(figures, finest, grain):
    assert common_grain(figures, finest) == pytest.approx(grain)
