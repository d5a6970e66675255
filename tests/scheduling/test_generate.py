"""The switches of `ewo generate plant`."""

import math
import random

import pytest

from ewo_cli.cli.main import run
from ewo_cli.files.reader import read_instance
from ewo_cli.scheduling import shop_bounds
from ewo_cli.scheduling.bounds.obstacles import product_obstacles
from ewo_cli.scheduling.bounds.root import root_bounds
from ewo_cli.scheduling.generate import PlantSettings, generate_plant
from ewo_cli.scheduling.generate.features import FEATURES
from ewo_cli.scheduling.generate.routes import ROUTE_FEATURES
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.features import features_of, is_two_stage
from ewo_cli.scheduling.instance.recipes import bases_in
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.solvers.deadline import Deadline

GIVES = {
    "bases": "products.base",
    "orders": "orders",
    "attributes": "changeover_rules",
    "packer_cleanings": "cleanings of packers",
    "piping": "tanks.packers",
    "crews": "needs",
    "costs": "objective: cost",
    "pack_only": "a plant that only packs",
    "waiting": "max_wait_hours",
}
ROUTE_GIVES = {
    "vessels": "rates.batch_minutes",
    "batch_limits": "lines.batch_step",
    "under_way": "initial_tanks.mixer",
    "storage": "bases.storage",
    "closing_stock": "bases.closing_stock",
    "materials": "deliveries",
    "max_over": "products.max_over",
    "min_runs": "lines.min_run_hours",
    "stock": "products.stock",
    "priorities": "orders.priority",
    "adding": "changeover_rules.adds",
    "fitters": "needs.task: changeover",
    "lab": "bases.ageing_calendar",
    "releases": "orders.release",
    "shifts": "shifts",
    "quarantine": "products.quarantine_hours",
    "retorts": "a base with a rate on a pack line",
}


@pytest.mark.parametrize("switch", FEATURES)
def test_a_switch_gives_its_rule_and_no_other(switch, tmp_path):
    assert run(["generate", "plant", str(tmp_path / "plant"), f"--{switch.replace('_', '-')}"]) == 0
    instance = read_instance(tmp_path / "plant", Plant)
    assert set(features_of(instance)) & set(GIVES.values()) == {GIVES[switch]}
    assert features_of(instance) == features_of(generate_plant(PlantSettings(**{switch: True})))


@pytest.mark.parametrize("seed", range(20))
def test_switches_combine_into_a_plant_with_room_to_spare(seed):
    rng = random.Random(seed)
    switches = {name: rng.random() < 0.6 for name in (*FEATURES, "flexible", "operations")}
    switches["pack_only"] &= not (switches["bases"] or switches["piping"])
    instance = generate_plant(PlantSettings(packers=rng.choice((1, 2, 5, 7)), hours=40, seed=seed, **switches))
    assert instance.warnings == ()
    if not is_two_stage(instance):
        shop, nothing = compile_shop(instance), Schedule(())
        assert shop_bounds.obstacles(shop, nothing, None) == shop_bounds.time_obstacles(shop, nothing, None) == []
        by_makespan = compile_shop(instance.model_copy(update={"objective": "makespan"}))
        assert next(shop_bounds.bounds(by_makespan, nothing, None, Deadline(), lambda: math.inf)) < 0.8 * shop.horizon
        return
    problem = compile_problem(instance)
    assert product_obstacles(problem) == []
    assert root_bounds(problem, Deadline()).makespan < 0.8 * problem.horizon


@pytest.mark.parametrize("switch", sorted(ROUTE_FEATURES.keys() - {"stages"}))
def test_a_switch_of_any_route_gives_its_rule(switch):
    instance = generate_plant(PlantSettings(**{switch: True}))
    beside = {"lab": {"shifts"}, "retorts": {"bases.storage", "rates.batch_minutes"}}.get(switch, set())
    assert set(features_of(instance)) & set(ROUTE_GIVES.values()) == {ROUTE_GIVES[switch], *beside}
    assert instance.time_zone == (instance.start and "UTC")


@pytest.mark.parametrize("seed", range(20))
def test_switches_of_any_route_combine_without_a_warning(seed):
    rng = random.Random(seed)
    names = [
        name for name in (*FEATURES, *ROUTE_GIVES, "flexible", "operations") if name not in ("pack_only", "waiting")
    ]
    switches = {name: rng.random() < 0.6 for name in names}
    size = {"packers": rng.choice((1, 2, 7)), "products_per_packer": rng.choice((2, 3)), "stages": rng.choice((2, 4))}
    assert generate_plant(PlantSettings(hours=40, seed=seed, **size, **switches)).warnings == ()


def test_a_thousand_orders_on_five_stages():
    instance = generate_plant(PlantSettings(packers=18, products_per_packer=12, orders=True, most_orders=9, stages=5))
    direct, route = bases_in(instance), [instance.products[0].product]
    while direct[route[-1]]:
        route += direct[route[-1]]
    assert len(route) == 5
    assert len(instance.orders) >= 1000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--pack-only --bases", "--pack-only leaves no tanks for --bases"),
        ("--pack-only --stages 3", "--pack-only leaves no tanks for --stages"),
        ("--waiting --min-runs", "--waiting has no effect with --min-runs"),
        ("--most-orders 5", "needs --orders"),
    ],
)
def test_switches_that_do_not_fit_together(flags, words, tmp_path, capsys):
    assert run(["generate", "plant", str(tmp_path / "plant"), *flags.split()]) == 2
    assert words in capsys.readouterr().err


def test_a_released_seed_still_gives_its_plant():
    instance = generate_plant(PlantSettings(packers=2, products_per_packer=2, seed=3, operations=True))
    assert instance.products.column("demand") == [72000, 96000, 72000, 60000]
    assert instance.changeovers.column("minutes") == [45, 45, 45, 90, 30]
