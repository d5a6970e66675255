"""The search from an earlier schedule: history, pins and the cost of a change, on plants solved by hand."""

from dataclasses import replace

import pytest

from ewo_cli.scheduling.changes import changes
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.start import Start
from tests.scheduling.plants import plant, seeds, solved
from tests.scheduling.random_plants import random_factory

pytestmark = pytest.mark.usefixtures("impatient")

IN_ORDER = [("P", "*", "*", 60), ("P", "A", "B", 0), ("P", "B", "C", 0)]
OWN = {"products": {"A": {}, "B": {}, "C": {}}}
SHARED = {"products": {name: {"base": "W"} for name in "ABC"}, "bases": {"W": {}}}


def week(kind, dues=(), **more):
    """Packs A from hour 1, B from 3 and C from 5, unless something is due."""
    products = {name: row | ({"due": dues[name]} if name in dues else {}) for name, row in kind["products"].items()}
    return plant(**kind | {"products": products}, changeovers=IN_ORDER, tanks=3, **more)


def repaired(instance, start):
    schedule = solved(instance, start).solution
    report = check(instance, schedule, start)
    assert report.broken == []
    return schedule, report


def order(schedule):
    return "".join(run.product for run in schedule.runs()["P"])


@pytest.mark.parametrize("single", [True, False])
@pytest.mark.parametrize("kind", [OWN, SHARED], ids=["own", "shared"])
class TestRepair:
    @pytest.fixture
    def earlier(self, kind, single):
        schedule = solved(week(kind, single_campaign=single)).solution
        assert (order(schedule), schedule.makespan) == ("ABC", pytest.approx(7))
        return schedule

    def test_unchanged_input_gives_the_same_schedule(self, kind, single, earlier):
        assert repaired(week(kind, single_campaign=single), Start(earlier))[0] == earlier

    def test_a_pack_under_way_pauses_for_a_breakdown(self, kind, single, earlier):
        schedule, report = repaired(week(kind, downtime=[("P", 2, 6)], single_campaign=single), Start(earlier, now=2))
        assert (schedule.packs[0].start, schedule.packs[0].end, report.objective) == pytest.approx((1, 7, 11))

    def test_the_runs_leave_a_broken_packer_to_end_sooner(self, kind, single, earlier):
        spare = week(kind, packers={"P": {}, "Q": {}}, downtime=[("P", 2, 40)], single_campaign=single)
        assert repaired(spare, Start(earlier, now=2))[1].objective == pytest.approx(7)

    @pytest.mark.parametrize(("change_cost", "expected", "late"), [(0.5, "ACB", 0), (5, "ABC", 1)])
    def test_a_run_moves_only_if_that_pays(self, kind, single, earlier, change_cost, expected, late):
        rush = week(kind, {"C": 6}, objective="lateness", single_campaign=single)
        schedule, report = repaired(rush, Start(earlier, now=3, change_cost=change_cost))
        assert (order(schedule), report.objective) == (expected, pytest.approx(late))
        assert changes(earlier, schedule).moved_runs == (expected != "ABC")

    def test_a_pinned_pack_stays_and_the_rest_is_mended(self, kind, single, earlier):
        pin = replace(earlier.packs[0], start=20.0, end=22.0)
        schedule, _ = repaired(week(kind, single_campaign=single), Start(earlier, pinned_packs=(pin,)))
        assert any(pack.product == "A" and pack.start == pytest.approx(20, abs=1 / 60) for pack in schedule.packs)
        assert schedule.makespan < 22.02


def test_a_schedule_can_be_taken_up_at_any_moment():
    taken_up = 0
    for seed in seeds(12):
        instance = random_factory(seed)
        if earlier := solved(instance, gap=1).solution:
            for start in (Start(earlier, now=0.4 * earlier.makespan), Start(earlier, 0.4 * earlier.makespan)):
                before, after = check(instance, earlier).objective, repaired(instance, start)[1].objective
                assert after >= before - 1e-6 if instance.objective == "output" else after <= before + 1e-6
                taken_up += 1
    assert taken_up >= 8


def test_any_waiting_batch_can_be_thrown_away_and_the_bounds_hold():
    compared = 0
    for seed in seeds(12):
        instance = random_factory(seed, "one pack")
        if not (earlier := solved(instance, gap=1).solution) or not earlier.batches:
            continue
        *others, last = sorted(earlier.batches, key=lambda batch: batch.pack_start)
        edited = replace(earlier, batches=(*others, last.drawn_by(())))
        start, sign = Start(edited, now=last.pack_start), -1 if instance.objective == "output" else 1
        methods = ("cp", "anneal") if instance.full_tanks else ("anneal",)  # CP-SAT is slow to prove partial tanks
        outcomes = [solved(instance, start, method=method) for method in methods]
        for found in filter(None, (outcome.solution for outcome in outcomes)):
            report = check(instance, found, start)
            assert (report.broken, report.waste) == ([], last.quantity)
            assert all(not each.infeasible and sign * (each.bound - report.objective) <= 1e-6 for each in outcomes)
            compared += 1
    assert compared >= len(seeds(12)) / 2
