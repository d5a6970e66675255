"""The bounds and causes of any route: on plants solved by hand, and against an exact model."""

import math
import random
from itertools import product

import numpy as np
import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.problem.history import as_of_now
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.shop_bounds import bounds, obstacles, time_obstacles
from ewo_cli.scheduling.shop_bounds.changeovers import arborescence
from ewo_cli.scheduling.solution import Pack, Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.against_the_model import excess, factory_and_optimum, route_and_optimum
from tests.scheduling.plants import seeds
from tests.scheduling.route_cases import IMPOSSIBLE, SOLVED, deliveries, orders, packed, route, rows, vessel

NOTHING = Schedule(())
# No relaxation sees what decides these.
UNPROVED = {
    "min_run_hours",
    "an opening batch in its line",
    "a changeover waits for its crew",
    "a need for one product",
}


def causes_and_bounds(plant, past=NOTHING, now=None):
    shop = compile_shop(plant)
    causes = obstacles(shop, past, now) or time_obstacles(shop, past, now)
    return causes, list(bounds(shop, past, now, Deadline(), lambda: math.inf))


def true_bound(plant, objective, past=NOTHING, now=None):
    """The best one, of a plant that has a schedule with that objective."""
    causes, found = causes_and_bounds(plant, past, now)
    assert causes == []
    assert math.isfinite(found[-1]) and excess(plant, found[-1], objective) <= 1e-6
    return found[-1]


def assert_proved(data, objective, past=NOTHING, now=None):
    assert true_bound(instance_from(data, Plant), objective, past, now) == pytest.approx(objective, rel=1e-4)


@pytest.mark.parametrize("name", SOLVED)
def test_a_plant_solved_by_hand_has_its_optimum_as_its_bound(name):
    case = SOLVED[name]
    assert true_bound(case.plant, case.objective) == pytest.approx(case.objective, rel=1e-4) or name in UNPROVED


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_an_impossible_plant_is_told_its_cause(name):
    causes, _ = causes_and_bounds(IMPOSSIBLE[name].plant)
    assert all(word in causes[0] for word in IMPOSSIBLE[name].words)


@pytest.mark.parametrize("seed", seeds(6))
def test_the_check_and_the_bounds_agree_with_the_exact_model(seed):
    plant, best = route_and_optimum(seed)
    report = check(plant, best.schedule)
    assert report.broken == []
    assert report.objective == pytest.approx(best.objective) or not best.proved
    true_bound(plant, report.objective)
    now = 1.5 + seed % 5
    true_bound(plant, report.objective, as_of_now(plant, Start(best.schedule, now=now), calendars(plant)), now)
    true_bound(plant, report.objective, Start(best.schedule, freeze_until=now).frozen, now)


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("kind", ["route", "factory"])
def test_no_bound_on_cost_passes_the_exact_model(kind, seed):
    plant, best = (route_and_optimum if kind == "route" else factory_and_optimum)(seed, "cost")[-2:]
    cost, now = check(plant, best.schedule).objective, 1.5 + seed % 5
    true_bound(plant, cost)
    true_bound(plant, cost, as_of_now(plant, Start(best.schedule, now=now), calendars(plant)), now)


def test_each_line_of_a_stage_waits_for_a_head_of_its_own():
    # One packer can start at 1 and the other at 3, and they share 10 h.
    hours = {"A": (1, 4), "B": (3, 2), "C": (3, 2), "D": (3, 2)}
    rates = {f"M{name} {name}1": vessel(mixing, 1) for name, (mixing, _) in hours.items()}
    rates |= {f"{line} {name}": vessel(hours[name][1], 1) for line, name in product(("P1", "P2"), hours)}
    plant = instance_from(route(dict.fromkeys(hours, 1), rates, {}, [(name, f"{name}1") for name in hours]), Plant)
    assert causes_and_bounds(plant) == ([], [7])


def test_an_order_with_priority_is_filled_although_the_next_cannot_be_in_time():
    wanted = orders(("A", 100, 10, None, None, 1), ("A", 100, 1))
    assert_proved(packed({"A": 0}, orders=wanted, objective="output"), 100)


def test_history_has_used_up_the_first_deliveries():
    data = packed({"A": 200}, recipes=[("A", "Lid")], deliveries=deliveries(("Lid", 0, 10), ("Lid", 4, 190)))
    past = Schedule((), direct_packs=(Pack("A", 10, "P", 0, 0.2), Pack("A", 100, "P", 4, 6)))
    assert_proved(data, 7.8, past, 6)


def test_changeovers_between_families_count_once_each():
    sizes = rows("product attribute value", *zip("ABCD", ["size"] * 4, "ssll", strict=True))
    rules = rows("line attribute from to minutes", ("P", "size", "*", "*", 120))
    data = packed(dict.fromkeys("ABCD", 50), attributes=sizes, changeover_rules=rules)
    assert_proved(data, 6)
    assert_proved(data | {"objective": "cost", "changeover_hour_cost": 5}, 10)


def priced(*values):
    return {"objective": "cost", "changeovers": rows("line from to minutes cost", *values)}


@pytest.mark.parametrize(("late_cost", "least"), [(100, 20), (0, 10)])
def test_releases_bring_a_product_back_unless_lateness_is_cheaper(late_cost, least):
    # Each has an order in each of two spans, so A B | B A is the best that is in time.
    wanted = orders(*((name, 50, due, late_cost, release) for name in "AB" for due, release in ((4, 0), (24, 20))))
    assert_proved(packed({"A": 0, "B": 0}, orders=wanted, **priced(("P", "*", "*", 0, 10))), least)


def test_a_line_that_cannot_work_ahead_comes_back_to_a_product():
    wanted = orders(("A", 50, 1, 1000), ("B", 50, 2, 1000), ("A", 200, 9, 1000))
    plant = instance_from(packed({"A": 0, "B": 0}, orders=wanted, **priced(("P", "*", "*", 0, 10))), Plant)
    assert true_bound(plant, 20) > 19.5  # The edges lie a little after the due times.


def test_a_line_has_to_come_back_from_a_dead_end():
    # A tree would reach both B and C from A.
    ways = priced(("P", "*", "*", 0, 10), ("P", "A", "B", 0, 1), ("P", "A", "C", 0, 1))
    assert_proved(packed(dict.fromkeys("ABC", 50), lines={"P": {"last_product": "A"}}, **ways), 1 + 10)


def test_a_detour_through_a_product_that_is_done_is_allowed():
    ways = priced(("P", "*", "*", 0, 10), ("P", "A", "B", 0, 1), ("P", "A", "C", 0, 1), ("P", "B", "A", 0, 2))
    assert_proved(packed(dict.fromkeys("ABC", 50), lines={"P": {"last_product": "A"}}, **ways), 1 + 2 + 1)


def test_a_base_that_does_not_keep_until_the_next_order_needs_another_batch():
    wanted = orders(("A", 10, 4, 100), ("A", 10, 30, 100, 24))
    data = route({"A": 0}, {"M X": vessel(1), "P A": 50}, {"X": {"max_hold_hours": 5}}, [("A", "X")], orders=wanted)
    assert_proved(data | {"objective": "cost", "batch_cost": 7}, 2 * 7)


def two_tanks(large, small, **more):
    """P packs 200 of A from X, which ages for 10 h."""
    tanks, rates = {"T1": large, "T2": small}, {"M X": 100, "P A": 100, "Q B": 100}
    data = route({"A": 200, "B": 0}, rates, {"X": {"ageing_hours": 10, "waste_cost": 1}}, ["AX", "BX"], tanks=tanks)
    return data | {"objective": "cost", "batch_cost": 7} | more


def test_a_large_tank_that_is_not_piped_to_the_packer_saves_no_batch():
    assert_proved(two_tanks({"capacity": 200, "packers": "Q"}, {}), 2 * 7)


def test_a_large_tank_has_the_hours_for_only_one_batch():
    assert_proved(two_tanks({}, {"capacity": 50}, horizon_hours=23), 3 * 7)


def test_full_tanks_leave_waste():
    assert_proved(two_tanks({"capacity": 230}, {"capacity": 150}, full_tanks=True), 7 + 30)


def test_orders_that_share_a_line_are_sequenced():
    wanted = orders(("A", 100, 2, 1), ("B", 100, 2, 3), ("C", 50, 2, 1))
    assert_proved(packed(dict.fromkeys("ABC", 0), orders=wanted, objective="lateness"), 1 + 3)


def test_orders_that_cannot_all_be_in_time_name_their_line():
    plant = instance_from(packed({name: {"demand": 100, "due": 3} for name in "AB"}), Plant)
    (cause,), _ = causes_and_bounds(plant)
    assert cause.startswith("P is needed for at least 4 h for A and B") and "1 h late" in cause


def test_history_counts_and_nothing_new_starts_before_now():
    data = packed({"A": 0}, orders=orders(("A", 50, 0.5), ("A", 100, 4)), objective="lateness")
    assert_proved(data, 0.5 + 2, Schedule((), direct_packs=(Pack("A", 100, "P", 0, 2),)), 5)


def test_a_horizon_that_is_too_short_has_an_infinite_bound():
    assert causes_and_bounds(IMPOSSIBLE["overloaded lines"].plant)[1] == [math.inf]


@pytest.mark.parametrize(("deadline", "upper"), [(Deadline(0), math.inf), (Deadline(), 9)])
def test_only_the_first_bound_comes_without_time_or_a_gap(deadline, upper):
    assert list(bounds(compile_shop(SOLVED["no wait"].plant), NOTHING, None, deadline, lambda: upper)) == [9]


@pytest.mark.parametrize("seed", range(8))
def test_the_arborescence_is_the_cheapest_of_all_trees(seed):
    rng, size = random.Random(seed), 5
    costs = np.array([[rng.randint(0, 9) + 9 * (source == size) for _ in range(size)] for source in range(size + 1)])

    def is_tree(parents):
        reached = list(range(size))
        for _ in range(size):
            reached = [(*parents, size)[node] for node in reached]
        return min(reached) == size

    trees = filter(is_tree, product(range(size + 1), repeat=size))
    assert arborescence(costs[-1] * 1.0, costs[:-1] * 1.0) == min(costs[tree, range(size)].sum() for tree in trees)
