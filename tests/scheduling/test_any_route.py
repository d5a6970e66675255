"""The default method on plants of any route: hand-solved ones, and random ones against an exact model."""

import os
import random

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.against_the_model import excess, held_to, route_and_optimum, tolerance_of
from tests.scheduling.route_cases import IMPOSSIBLE, SOLVED, route, rows

SEEDS = range(int(os.environ.get("EWO_RANDOM_PLANTS", 16)))


def solved(plant, start=None, good_enough=lambda objective: False):
    deadline = Deadline(600)

    def stop_when_good(progress):
        if progress.best is not None and good_enough(progress.best):
            deadline.interrupt()

    return solve(plant, ScheduleOptions(threads=1), deadline, stop_when_good, start)


@pytest.mark.parametrize("name", SOLVED)
def test_a_hand_solved_plant(name):
    case = SOLVED[name]
    plant, expected = case.plant, pytest.approx(case.objective, abs=1e-4)
    outcome = solved(plant, good_enough=lambda objective: objective == expected)
    report = check(plant, outcome.solution)
    assert (report.broken, report.objective) == ([], expected), case.reason
    assert excess(plant, outcome.bound, case.objective) <= 1e-5


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_a_plant_without_a_schedule_is_told_why(name):
    outcome = solved(IMPOSSIBLE[name].plant)
    assert outcome.infeasible and outcome.solution is None
    assert any(all(word in reason for word in IMPOSSIBLE[name].words) for reason in outcome.reasons)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_plant_gets_a_schedule_and_a_true_bound(seed):
    held_to(*route_and_optimum(seed))


def test_closing_stock_that_takes_longer_to_make_than_it_keeps():
    bases = {"X": {"closing_stock": 30, "max_hold_hours": 1}}
    plant = instance_from(route({"A": 10}, {"M X": 10, "P A": 10}, bases, [("A", "X")], horizon_hours=10), Plant)
    last = max(solved(plant, good_enough=lambda _: True).solution.batches, key=lambda batch: batch.mix_end)
    assert last.kept == 30 and 9 - 1e-6 <= last.mix_end <= 10


def test_orders_that_have_grown_are_still_filled_by_their_own_runs():
    def plant(size):
        orders = rows("product quantity release due late_cost", ("A", size, 0, 6, 1), ("A", size, 20, 26, 1))
        data = route({"A": 0}, {"M X": 10, "P A": 10}, None, [("A", "X")], orders=orders, objective="lateness")
        return instance_from(data, Plant)

    start = Start(solved(plant(20)).solution)
    assert check(plant(22), solved(plant(22), start, lambda late: late == 0).solution, start).objective == 0


@pytest.mark.parametrize("kind", ["now", "freeze_until", "pins"])
@pytest.mark.parametrize("seed", SEEDS[:8])
def test_a_schedule_that_is_taken_up_gets_no_worse(seed, kind):
    plant, best = route_and_optimum(seed)
    draw = random.Random(seed)
    pack = draw.choice(best.schedule.packs)
    kept = {"pinned_packs": (pack,)} if kind == "pins" else {kind: draw.uniform(0, pack.end)}
    start = Start(best.schedule, **kept)
    outcome = solved(plant, start, lambda objective: excess(plant, objective, best.objective) <= tolerance_of(best))
    report = check(plant, outcome.solution, start)
    assert report.broken == [] and excess(plant, report.objective, best.objective) <= tolerance_of(best)
    assert excess(plant, outcome.bound, report.objective) <= 1e-5


@pytest.mark.parametrize(("columns", "lacking"), [("material eta quantity", "time"), ("material time pcs", "quantity")])
def test_deliveries_under_an_unknown_header_are_not_taken_as_unlimited(columns, lacking):
    deliveries = rows(columns, ("lid", 5, 10))
    data = route({"A": 10}, {"P A": 10}, deliveries=deliveries)
    data["recipes"] = rows("product ingredient amount", ("A", "lid", 1))
    with pytest.raises(InputError, match=f"the table has no {lacking}"):
        instance_from(data, Plant)
    settled = {"rows": deliveries, "ignore": ["eta", "pcs"]}
    assert len(instance_from(data | {"deliveries": settled}, Plant).deliveries) == 1
