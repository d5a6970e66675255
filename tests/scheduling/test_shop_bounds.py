"""The bounds and causes of any route: on plants solved by hand, and against an exact model."""

import math

import pytest

from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.shop_bounds import bounds, obstacles, time_obstacles
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.against_the_model import excess
from tests.scheduling.route_cases import IMPOSSIBLE, SOLVED

NOTHING = Schedule(())


def causes_and_bounds(plant, past=NOTHING, now=None):
    shop = compile_shop(plant)
    causes = obstacles(shop, past, now) or time_obstacles(shop, past, now)
    return causes, list(bounds(shop, past, now, Deadline(), lambda: math.inf))


@pytest.mark.parametrize("name", SOLVED)
def test_a_plant_solved_by_hand_has_true_bounds(name):
    plant = SOLVED[name].plant
    causes, found = causes_and_bounds(plant)
    assert causes == []
    assert excess(plant, found[-1], SOLVED[name].objective) <= 1e-6


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_an_impossible_plant_is_told_its_cause(name):
    causes, _ = causes_and_bounds(IMPOSSIBLE[name].plant)
    assert all(word in causes[0] for word in IMPOSSIBLE[name].words)
