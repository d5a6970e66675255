"""Each rule of a running chain holds all along a front."""

import pytest

import ewo_cli
from tests.pareto.chains import CLOSE, figures, two_factories
from tests.planning.cases import CHAIN_RULES, OPERATIONS
from tests.planning.chains import lane, site, tiny_data


def with_rail(data):
    """The road from W to R gets an impact of 1. Rail has none and is as quick, but costs 1 more."""
    (road,) = (each for each in data["lanes"] if each["to"] == "R")
    lanes = [each | {"km": int(each is road)} for each in data["lanes"]]
    return data | {
        "transport_impact": 1,
        "sites": [*data["sites"], site("Rail", "dc", capacity=0, storage_cost=9)],
        "lanes": [*lanes, lane("W", "Rail", cost=1), road | {"from": "Rail"}],
    }


# Under limits the other methods differ only in how they price what SKUs share, and they are slower.
RUNS = [(case, "full") for case in OPERATIONS] + [
    ("a contract", "prices"),
    ("overtime", "prices"),
    ("overtime", "penalty"),
]
REAL = ["whole kettles", "a backorder", "overflow", "a fixed total in whole lots", "a contract's surplus is resold"]
RUNS += [(case, "full") for case in REAL]


@pytest.mark.parametrize(("case", "method"), RUNS)
def test_each_point_is_the_cheapest_plan_with_more_of_it_by_rail(case, method):
    changes, cost = (OPERATIONS | CHAIN_RULES)[case]
    data = with_rail(tiny_data(**changes))
    result = ewo_cli.pareto(data, method=method, points=3, gap=CLOSE, threads=1)
    tonnes = (30 - result.summary["max_missed_sales"]) * data["skus"][0].get("weight", 1)
    expected = [(by_road, cost + tonnes - by_road, by_road) for by_road in (tonnes, tonnes / 2, 0)]
    assert figures(result) == [pytest.approx(point, abs=0.01) for point in expected]


def test_a_greener_plan_may_not_give_up_its_closing_stock(tmp_path):
    data = with_rail(tiny_data(closing_stock=[{"sku": "A", "quantity": 5}]))
    data["sites"][0] = data["sites"][0] | {"impact": 1}
    result = ewo_cli.pareto(data, method="full", points=2, gap=CLOSE, threads=1, out=tmp_path)
    assert figures(result) == [pytest.approx(point, abs=0.01) for point in [(65, 145, 65), (35, 175, 35)]]
    assert ewo_cli.check(data, tmp_path).valid


def test_a_front_warns_of_a_write_off():
    data = with_rail(tiny_data(**CHAIN_RULES["a low write-off cost"][0]))
    (warning,) = ewo_cli.pareto(data, method="full", points=2, gap=CLOSE, threads=1, strict=True).warnings
    assert warning.startswith("Point 1: The plan disposes of 30 units of good stock")


def test_a_front_keeps_the_frozen_weeks_of_a_plan(tmp_path):
    """Coal's lot stays, so only the milk can be greener."""
    ewo_cli.plan(two_factories(), out=tmp_path / "old", gap=0)
    ewo_cli.plan(two_factories(), out=tmp_path / "new", gap=0, earlier=tmp_path / "old", freeze_weeks=1)
    assert figures(ewo_cli.pareto(tmp_path / "new" / "input", points=2, gap=0)) == [(800, 350, 800), (600, 400, 600)]
