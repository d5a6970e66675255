"""The layered search: what it takes for valid is so, and it values schedules as the check does."""

import math

import pytest

from ewo_cli.files.reader import instance_from, read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.explain.nearest import relaxed
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.search.state import BEST
from tests.scheduling.plants import never, plant, searcher, seeds, solved
from tests.scheduling.random_plants import random_data, random_factory, two_stage_kind

YOGHURT = read_instance(shipped("instances/yoghurt-plant"), Plant)


def agrees_with_the_check(instance, search):
    """Says whether there was a schedule to compare."""
    value, schedule = search.space.state.layers.values[BEST], search.space.schedule()
    if value["fault"] > 1e-6:
        return False
    if schedule.makespan < search.space.arrays.reach:
        assert check(relaxed(instance, schedule), schedule).broken == []
    if value["overrun"] < 1e-6:
        report = check(instance, schedule)
        assert report.broken == []
        if instance.objective in ("lateness", "cost"):
            constant = len(instance.stock) * instance.batch_cost * (instance.objective == "cost")
            assert value["primary"] - constant == pytest.approx(report.objective, abs=1e-3)
    return True


def test_on_random_plants():
    compared = 0
    for seed in seeds(60):
        instance = (
            random_factory(seed, two_stage_kind(seed // 3)) if seed % 3 else instance_from(random_data(seed), Plant)
        )
        if search := searcher(instance, seed=seed):
            search.decode()
            compared += agrees_with_the_check(instance, search)
            search.improve(never)
            compared += agrees_with_the_check(instance, search)
    assert compared > len(seeds(60))


class TestWhenNothingFits:
    def test_the_nearest_schedule_overruns_least(self):
        instance = plant({"A": 200, "B": 200}, changeovers=[("P", "A", "B", 30), ("P", "B", "A", 90)], horizon_hours=8)
        outcome = solved(instance)
        assert outcome.infeasible and outcome.nearest.makespan == pytest.approx(9.5)
        assert "passes the horizon by 1.5 h on P" in " ".join(outcome.reasons)
        assert check(relaxed(instance, outcome.nearest), outcome.nearest).broken == []

    def test_hard_due_times_become_soft(self):
        instance = plant({"A": {"due": 4}, "B": {"due": 4.5}})
        outcome = solved(instance)
        assert "has B 0.5 h late on P" in " ".join(outcome.reasons)
        assert check(relaxed(instance, outcome.nearest), outcome.nearest).objective == pytest.approx(0.5)

    def test_downtime_goes_on_beyond_the_horizon(self):
        instance = plant({"A": 200}, downtime=[("P", 2, 3, 2)], horizon_hours=4)
        assert solved(instance).nearest.makespan == pytest.approx(8)


@pytest.mark.parametrize(
    ("names", "row", "bases"),
    [("AB", {"ageing_hours": 3}, {}), ("ABC", {"base": "W"}, {"W": {"ageing_hours": 3}})],
    ids=["own", "shared"],
)
def test_a_run_ends_once_it_has_long_gained_nothing(names, row, bases):
    products = {name: {"demand": 130, **row} for name in names}
    instance = plant(products, bases=bases, tanks=2, full_tanks=False, single_campaign=False)
    outcome = solved(instance, gap=0)
    assert outcome.stopped_by == "finished"
    assert not math.isclose(outcome.bound, outcome.solution.makespan)
