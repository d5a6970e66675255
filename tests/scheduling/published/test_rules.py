"""A hand-solved plant for each rule, on every published method. A batch of 100 is mixed in 1 h and packed in 2 h."""

import pytest

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.options import PULP_METHODS
from tests.scheduling.plants import plant, solved

SPLIT = {"single_campaign": False}
HALF_TANKS = {"full_tanks": False, "min_fill": 0.5}
TWO_FAMILIES = {
    "packers": {"PA": {"runs": "A"}, "PB": {"runs": "B"}},
    "tanks": [{"products": ["A"]}, {"products": ["B"]}],
}


def both_ways(line, minutes):
    return [(line, "A", "B", minutes), (line, "B", "A", minutes)]


def cleaned(every, hours):
    return {"M": {"clean_every_hours": every, "clean_hours": hours}}


MAKESPANS = {
    "mixed, then packed": (3, plant({"A": 100})),
    "nothing to make": (0, plant({"A": 0})),
    "whole tanks round demand up": (5, plant({"A": 120})),
    "ageing": (5, plant({"A": {"ageing_hours": 2}})),
    "one tank is held until packed": (6, plant({"A": 200}, tanks=1, **SPLIT)),
    "the third batch waits for a tank": (10, plant({"A": {"demand": 300, "ageing_hours": 2}}, **SPLIT)),
    "a campaign waits for a tank": (10, plant({"A": {"demand": 200, "ageing_hours": 2}, "B": {"ageing_hours": 2}})),
    "packer changeover": (5.5, plant({"A": 100, "B": 100}, changeovers=[("P", "A", "B", 60), ("P", "B", "A", 30)])),
    "mixer changeover": (6, plant({"A": 100, "B": 100}, changeovers=both_ways("M", 120), **TWO_FAMILIES)),
    "changeover to the same product": (6, plant({"A": 200}, changeovers=[("M", "A", "A", 120)])),
    "no triangle inequality": (
        7,
        plant(
            dict.fromkeys("ABC", 100),
            changeovers=[("P", a, b, 0 if a + b in ("CA", "AB") else 600) for a in "ABC" for b in "ABC" if a != b],
        ),
    ),
    "a campaign has one packer": (5, plant({"A": 200}, packers={"P": {}, "Q": {}})),
    "split campaigns use both packers": (4, plant({"A": 200}, packers={"P": {}, "Q": {}}, **SPLIT)),
    "one slow mixer": (10, plant({"A": 200}, mixers={"M": {"rate": 25}})),
    "two slow mixers": (8, plant({"A": 200}, mixers={"M": {"rate": 25}, "N": {"rate": 25}})),
    "one cleaning": (8, plant({"A": 300}, cleaned(2, 3), tanks=3)),
    "two cleanings": (9, plant({"A": 300}, cleaned(1, 2), tanks=3, horizon_hours=10)),
    "cleaning overlaps a changeover": (6, plant({"A": 100, "B": 100}, cleaned(1, 2), changeovers=both_ways("M", 90))),
    "a small first batch": (3.5, plant({"A": 150}, **HALF_TANKS)),
    "the small tank first": (3.5, plant({"A": 150}, tanks=[{}, {"capacity": 50}])),
}
OUTPUTS = {
    "what fits": (200, plant({"A": 500}, objective="output", horizon_hours=6)),
    "no more than demand": (190, plant({"A": 190}, objective="output")),
    "nothing fits": (0, plant({"A": 100}, objective="output", horizon_hours=2)),
    "partial tanks": (275, plant({"A": 500}, tanks=3, objective="output", horizon_hours=6, **HALF_TANKS)),
    "a cleaning costs a batch": (200, plant({"A": 300}, cleaned(2, 3), tanks=3, objective="output", horizon_hours=7)),
    "an unmade product bridges no changeover": (
        100,
        plant(
            {"A": 100, "B": 100, "C": {"ageing_hours": 9}},
            changeovers=both_ways("P", 120),
            objective="output",
            horizon_hours=6,
        ),
    ),
}


def objective(instance, **options):
    report = check(instance, solved(instance, **options).solution)
    assert report.broken == []
    return report.objective


@pytest.mark.parametrize("method", PULP_METHODS)
@pytest.mark.parametrize("name", MAKESPANS)
def test_makespan(name, method):
    expected, instance = MAKESPANS[name]
    assert objective(instance, method=method) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["rim", "stn", "stn-dedicated"])
@pytest.mark.parametrize("name", OUTPUTS)
def test_output(name, method):
    expected, instance = OUTPUTS[name]
    assert objective(instance, method=method) == pytest.approx(expected)


@pytest.mark.parametrize("method", PULP_METHODS)
@pytest.mark.parametrize("name", ["one cleaning", "mixer changeover", "a small first batch"])
def test_cbc_agrees(name, method):
    expected, instance = MAKESPANS[name]
    assert objective(instance, method=method, solver="cbc") == pytest.approx(expected)


@pytest.mark.parametrize("name", MAKESPANS)
def test_rim_with_free_orders(name):
    expected, instance = MAKESPANS[name]
    assert objective(instance, method="rim", orders="free") == pytest.approx(expected)
