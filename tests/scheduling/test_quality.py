"""Each search, for a fixed amount of work, stays near the level at which it was measured.

Rounding can send a search another way on another machine, so one of three seeds must reach each limit.
"""

import pytest

from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.instance import Plant
from tests.scheduling.plants import never, plant, routed, searcher

SEEDS = range(3)


def shipped_plant(name, **settings):
    return read_instance(shipped(f"instances/{name}"), Plant, settings)


def reaches(incumbent, limit):
    return incumbent.best is not None and incumbent.best.report.objective <= limit


@pytest.mark.parametrize(
    ("name", "rounds", "measured", "margin"),
    [
        ("ice-cream-peak", 1, 142.92, 0.015),
        ("nights-off", 1, 130.94, 0.005),
        ("drinks-plant", 2, 0, 0),
    ],
)
def test_ruin_and_recreate(name, rounds, measured, margin):
    def searched(seed):
        search = searcher(shipped_plant(name), seed=seed)
        for step in (search.sequence, search.restart, *[search.improve] * rounds):
            step(never)
        return search.incumbent

    assert any(reaches(searched(seed), measured * (1 + margin)) for seed in SEEDS)


@pytest.mark.parametrize(
    ("name", "settings", "rounds", "measured"),
    [
        ("dairy-week", {}, 6, 86.83),
        ("ice-cream-plant", {"products": "demand/case10.csv", "lines": "lines-clean.csv"}, 8, 111.85),
    ],
)
def test_routing(name, settings, rounds, measured):
    instance = shipped_plant(name, **settings)
    assert any(reaches(routed(instance, rounds=rounds, seed=seed), measured + 0.01) for seed in SEEDS)


def test_sequencing_finds_a_hidden_tour():
    count = 40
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
    search = searcher(plant(dict.fromkeys(names, 5), mixers={}, tanks=0, changeovers=changeovers))
    search.sequence(never)
    for _ in range(3):
        search.breed(never)
    assert search.incumbent.best.report.objective <= count * 0.1 + (count - 1) * 0.1 + 1e-6
    assert not search.binds
