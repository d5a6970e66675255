"""Each search, for a fixed amount of work, stays near the level at which it was measured.

Rounding can send a search another way on another machine, so the limits are on the median of three seeds.
"""

import math
from statistics import median

import pytest

from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.bounds.tighten import tighter_bounds
from ewo_cli.scheduling.instance import Plant
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.plants import never, plant, routed, searcher

SEEDS = range(3)


def shipped_plant(name, **settings):
    return read_instance(shipped(f"instances/{name}"), Plant, settings)


def objective_of(incumbent):
    return incumbent.best.report.objective if incumbent.best else math.inf


@pytest.mark.parametrize(
    ("name", "rounds", "measured", "margin"),
    [
        ("ice-cream-peak", 4, 143.51, 0.015),
        ("nights-off", 4, 128.11, 0.01),
        ("drinks-plant", 2, 0, 0),
    ],
)
def test_ruin_and_recreate(name, rounds, measured, margin):
    def searched(seed):
        search = searcher(shipped_plant(name), seed=seed)
        for step in (search.sequence, search.restart, *[search.improve] * rounds):
            step(never)
        return search.incumbent

    assert median(objective_of(searched(seed)) for seed in SEEDS) <= measured * (1 + margin)


@pytest.mark.parametrize(
    ("name", "settings", "rounds", "measured"),
    [
        ("dairy-week", {}, 6, 86.83),
        ("ice-cream-plant", {"products": "demand/case10.csv", "lines": "lines-clean.csv"}, 8, 111.85),
    ],
)
def test_routing(name, settings, rounds, measured):
    instance = shipped_plant(name, **settings)
    assert median(objective_of(routed(instance, rounds=rounds, seed=seed)) for seed in SEEDS) <= measured + 0.01


def with_a_hidden_tour(count):
    names, hidden = (
        [f"J{k}" for k in range(count)],
        {(f"J{7 * k % count}", f"J{7 * (k + 1) % count}") for k in range(count)},
    )
    changeovers = [
        ("P", a, b, 6 if (a, b) in hidden else 3 + (i * 31 + j * 17) % 50 + 9 * (i % 5 > 0))
        for i, a in enumerate(names)
        for j, b in enumerate(names)
        if a != b
    ]
    return plant(dict.fromkeys(names, 5), mixers={}, tanks=0, changeovers=changeovers)


def test_sequencing_finds_a_hidden_tour():
    count = 40
    search = searcher(with_a_hidden_tour(count))
    search.sequence(never)
    for _ in range(3):
        search.breed(never)
    assert search.incumbent.best.report.objective <= count * 0.1 + (count - 1) * 0.1 + 1e-6
    assert not search.binds


def test_the_tour_that_proves_a_bound_becomes_the_schedule():
    search = searcher(with_a_hidden_tour(60))
    incumbent = search.incumbent
    found = next(
        each
        for each in tighter_bounds(incumbent.problem, incumbent.bounds, Deadline(), never, lambda: math.inf)
        if each.tours
    )
    search.decode()
    assert objective_of(incumbent) > found.objective + 0.1
    search.follow(found.tours)
    assert objective_of(incumbent) == pytest.approx(found.objective)
