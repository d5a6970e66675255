"""Each bound on a plant solved by hand, and all of them against schedules that are known to be valid."""

import math
import random
from itertools import permutations, product

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.bounds import lagrangian
from ewo_cli.scheduling.bounds.obstacles import product_obstacles, time_obstacles
from ewo_cli.scheduling.bounds.root import root_bounds
from ewo_cli.scheduling.bounds.tighten import Tighter, tighter_bounds
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import is_two_stage
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import Pack, Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.against_the_model import bounds_on_any_route
from tests.scheduling.hourly_model import optimum
from tests.scheduling.plants import data, plant, seeds
from tests.scheduling.random_plants import random_factory


def bounds(instance, start=None, enough=False):
    """Those of the root, then each tighter one."""
    problem = compile_problem(instance, start)
    assert product_obstacles(problem) == []
    root = root_bounds(problem, Deadline())
    assert time_obstacles(problem, root) == []
    first = Tighter(root.objective, 0.0 if instance.objective == "output" else root.makespan)
    return [first, *tighter_bounds(problem, root, Deadline(), lambda: enough, lambda: math.inf)]


def packing_only(products, packers=None, **settings):
    """Unless told otherwise, one packer makes 50 an hour."""
    tables = data(products, packers=packers, tanks=0, **settings)
    tables["lines"] = [row for row in tables["lines"] if row["stage"] == "pack"]
    tables["rates"] = [row for row in tables["rates"] if row["line"] != "M"]
    return instance_from(tables, Plant)


def with_base(products, base=None, **settings):
    tables = data({name: {"base": "X", **row} for name, row in products.items()}, {"M": {"runs": "X"}}, **settings)
    return instance_from(tables | {"bases": [{"base": "X", **(base or {})}]}, Plant)


def orders(name, *rows):
    return [{"product": name, "quantity": quantity, "due": due} for quantity, due in rows]


AB, TWO = {"A": 100, "B": 100}, {"P": {}, "Q": {}}
APART = {"P": {"runs": "A"}, "Q": {"runs": "B"}}
ONE_CREW = {
    "resources": [{"resource": "Crew", "capacity": 1}],
    "needs": [{"line": "*", "task": "pack", "resource": "Crew"}],
}
CUPS = {"A": {"demand": 50}, "B": {"demand": 100}}
AT_THE_ROOT = {
    "a product split over two packers": (packing_only({"A": 200}, TWO, single_campaign=False), 2),
    "pack_release": (packing_only({"A": {"pack_release": 5}}), 5 + 2),
    "piping leaves the slow packer": (
        plant({"A": 100}, packers={"P": {}, "Q": {"rate": 100}}, tanks=[{"packers": ["P"]}]),
        1 + 2,
    ),
    "cleanings within a run": (packing_only({"A": 500}, {"P": {"clean_every_hours": 4, "clean_hours": 1}}), 10 + 2),
    "one crew for two packers": (packing_only(AB, APART, **ONE_CREW), 4),
    # Nothing keeps overnight, and only three packs fit between hour 1 and hour 8.
    "nights": (
        plant({"A": {"demand": 400, "max_hold_hours": 3}}, downtime=[("*", 8, 24, 24)], single_campaign=False),
        24 + 1 + 2,
    ),
    "two orders": (packing_only({"A": 0}, orders=orders("A", (100, 1), (100, 3)), objective="lateness"), 1 + 1),
    "a hard order ends the output": (
        packing_only({"A": 0}, orders=orders("A", (100, 1), (100, 9)), objective="output"),
        50,
    ),
    "batches": (plant({"A": 200}, objective="cost", batch_cost=7), 2 * 7),
    "changeovers": (
        packing_only(
            AB, changeovers=[("P", "A", "B", 30), ("P", "B", "A", 60)], objective="cost", changeover_hour_cost=8
        ),
        4,
    ),
    "the cheaper product falls short": (
        packing_only({"A": {"shortage_cost": 3}, "B": {"shortage_cost": 2}}, objective="cost", horizon_hours=3),
        50 * 2,
    ),
}
WITH_A_BASE = {
    "packs of one batch overlap": (with_base({"A": {"demand": 50}, "B": {"demand": 50}}, packers=APART), 1 + 1),
    "batches and waste": (with_base(CUPS, {"waste_cost": 0.1}, objective="cost", batch_cost=7), 2 * 7 + 5),
}
BY_SEARCH = {
    "whole campaigns on shared packers": (
        plant(dict.fromkeys("ABC", 300), packers=TWO, tanks=4, downtime=[("P", 8, 9), ("Q", 8, 10)]),
        1 + 2 * 6 + 1,
    ),
    "a slow packer helps": (packing_only(AB, {"P": {}, "Q": {"rate": 12.5}}, single_campaign=False), 200 / 62.5),
    "late on shared packers": (packing_only({name: {"due": 2} for name in "ABC"}, TWO, objective="lateness"), 2),
    "changeovers cost output": (
        packing_only(AB, changeovers=[("P", "*", "*", 60)], objective="output", horizon_hours=4),
        150,
    ),
    "a changeover between two families": (
        packing_only(
            dict.fromkeys("ABCD", 100),
            changeovers=[("P", "*", "*", 60), *(("P", *pair, 0) for pair in ("AB", "BA", "CD", "DC"))],
            objective="cost",
            changeover_hour_cost=10,
        ),
        10,
    ),
}


@pytest.mark.parametrize("name", AT_THE_ROOT)
def test_the_root_bound_is_the_optimum(name):
    instance, best = AT_THE_ROOT[name]
    assert bounds(instance)[-1].objective == pytest.approx(best)
    assert bounds(instance, enough=True)[-1].objective == pytest.approx(best)


@pytest.mark.parametrize("name", WITH_A_BASE)
def test_the_bound_of_a_shared_base_is_the_optimum(name):
    instance, best = WITH_A_BASE[name]
    assert bounds_on_any_route(instance)[-1] == pytest.approx(best)


@pytest.mark.parametrize("name", BY_SEARCH)
def test_a_search_closes_the_gap(name):
    instance, best = BY_SEARCH[name]
    found = bounds(instance)
    assert found[0].objective != pytest.approx(best, rel=0.01)
    assert found[-1].objective == pytest.approx(best, rel=0.01)
    assert bounds(instance, enough=True) == found[:1]


def test_a_slow_mixer_makes_products_late_that_have_a_packer_each():
    """They are mixed by hours 1, 2, 3 and 4, and packed at once."""
    packers = {f"P{name}": {"runs": name, "rate": 1e6} for name in "ABCD"}
    found = bounds(plant({name: {"due": 1} for name in "ABCD"}, packers=packers, objective="lateness"))
    assert found[0].objective < 0.01
    assert 4 < found[-1].objective <= 0 + 1 + 2 + 3


def test_history_counts_in_the_objective():
    instance = packing_only(
        {"A": {"due": 1}, "B": {"due": 1}, "C": 100},
        changeovers=[("P", "*", "*", 60)],
        objective="cost",
        changeover_hour_cost=10,
    )
    packs = (Pack(name, 100, "P", start, start + 2) for name, start in zip("ABC", (0, 3, 6), strict=True))
    start = Start(Schedule((), (), tuple(packs)), now=4)
    assert bounds(instance, start)[0] == Tighter(pytest.approx(1 + 4 + 2 * 10), 8)


def test_a_horizon_that_only_a_search_proves_too_short():
    assert bounds(packing_only(dict.fromkeys("ABC", 100), TWO, horizon_hours=3.5))[-1].objective == math.inf


def none_passes(instance, schedule, start=None):
    report = check(instance, schedule, start)
    assert report.broken == []
    sign = -1 if instance.objective == "output" else 1
    if not is_two_stage(instance):
        assert all(sign * each <= sign * report.objective + 1e-4 for each in bounds_on_any_route(instance, start))
        return
    for each in bounds(instance, start):
        assert sign * each.objective <= sign * report.objective + 1e-4
        assert each.makespan <= report.makespan + 1e-4


@pytest.mark.parametrize("seed", seeds(30))
def test_no_bound_passes_a_valid_schedule_whatever_of_it_is_past(seed):
    instance = random_factory(seed + 500)
    if best := optimum(instance, effort=0.1):
        time = (1.5, 3, 4.25)[seed % 3]
        for start in (None, Start(best.schedule, now=time), Start(best.schedule, freeze_until=time)):
            none_passes(instance, best.schedule, start)


def sequencing_plant(seed):
    rng, names = random.Random(seed), "ABCDE"
    products = {
        name: {"demand": rng.uniform(20, 150), "due": rng.uniform(0, 5), "late_cost": rng.choice((1, 2, 7))}
        | {"pack_release": rng.choice((0, 0, 1.7))}
        for name in names
    }
    packers = {"P": {"last_product": "A"}, "Q": {"rate": 35}}
    changeovers = [(line, a, b, rng.uniform(0, 70)) for line in packers for a, b in permutations(names, 2)]
    return packing_only(products, packers, changeovers=changeovers, downtime=[("P", 3, 4.1)], objective="lateness")


def every_sequence(problem):
    """The lateness and the makespan of each."""
    for items, cut in product(permutations(problem.items), range(len(problem.items) + 1)):
        lateness = makespan = 0.0
        for line, (unit, own) in enumerate(zip(problem.units, (items[:cut], items[cut:]), strict=True)):
            last, worked = unit.last, 0.0
            for item in own:
                worked = max(worked + unit.hours(last, item.index), item.pack_release) + item.total / item.packers[line]
                last, end = item.index, unit.calendar.end_at(worked)
                lateness, makespan = lateness + item.late_cost * max(0.0, end - item.due), max(makespan, end)
        yield lateness, makespan


@pytest.mark.parametrize("seed", seeds(6))
def test_the_lagrangian_bounds_lie_just_below_the_best_sequence(seed):
    instance = sequencing_plant(seed)
    problem = compile_problem(instance)
    lateness, makespan = map(min, zip(*every_sequence(problem), strict=True))
    assert 0.6 * lateness <= bounds(instance)[-1].objective <= lateness + 1e-6
    stage = root_bounds(problem, Deadline()).workload.packing
    *_, limit = lagrangian.makespan_limits(stage, 0.6 * makespan, math.inf, lambda: False)
    assert 0.8 * makespan <= limit.hours <= makespan + 1e-6
