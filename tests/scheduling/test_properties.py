"""Random tiny plants with random features: the searches, CP-SAT, the bounds and the check against one another."""

from dataclasses import replace

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.cp.search import CpSearch
from ewo_cli.scheduling.explain.causes import explain
from ewo_cli.scheduling.explain.conflict import FEW_ROUNDS, ConflictSearch, only, probe
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.scheduling.timing import retime
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.against_the_model import (
    assert_true_bounds,
    draws,
    excess,
    factory_and_optimum,
    held_to,
    tolerance_of,
)
from tests.scheduling.hourly_model import some_schedule
from tests.scheduling.plants import routed, seeds
from tests.scheduling.random_plants import random_data, two_stage_kind


def searched(instance, start):
    incumbent = open_incumbent(instance, start, 1e-4, Deadline())
    if isinstance(incumbent, list):
        return None
    if not incumbent.problem.active:
        incumbent.offer_as_timed(incumbent.problem.past)
    search = CpSearch(incumbent, seed=0)
    search.effort /= 1 if instance.full_tanks else 5
    while search.rounds < (4 if instance.full_tanks else 1) and not (incumbent.over or search.exhausted):
        search.round()
    return incumbent


def agree(instance, start=None):
    """Gives CP-SAT's best, if there is one."""
    proving, annealing = searched(instance, start), routed(instance, start, rounds=3)
    if proving is None:
        return None
    assert proving.gap_closed or not instance.full_tanks
    for entry in filter(None, (proving.best, annealing.best)):
        assert check(instance, entry.schedule).broken == []
        assert entry.score[0] >= proving.lower_bound - 1e-6
        cleanings = entry.schedule.cleanings
        for k in range(len(cleanings) if start is None else 0):
            assert check(instance, Schedule(entry.schedule.batches, cleanings[:k] + cleanings[k + 1 :])).broken
    return proving.best


@pytest.mark.parametrize("seed", seeds(60))
def test_no_valid_schedule_beats_a_bound_or_belies_a_proof(seed):
    plants = (instance_from(random_data(draw, operations=seed % 4 > 0), Plant) for draw in draws(seed))
    instance = next(each for each in plants if not isinstance(open_incumbent(each, None, 0.0, Deadline()), list))
    best = agree(instance)
    if best and seed % 3 == 0:
        start = Start(best.schedule, freeze_until=best.report.makespan * 0.3 if seed % 15 else None)
        again = agree(instance, start)
        assert again.score[0] == pytest.approx(best.score[0], rel=2e-4, abs=1e-4) or not instance.full_tanks
        assert check(instance, again.schedule, start).broken == []
    if seed % 5 == 2 and instance.full_tanks:
        blames_rightly(instance, feasible=best is not None)


def blames_rightly(instance, feasible):
    if feasible:
        assert probe(only(instance, "AC"), None, 1.0, FEW_ROUNDS, Deadline()) is not None
    elif not isinstance(open_incumbent(instance, None, 0.0, Deadline()), list):
        names = ConflictSearch(instance, None, Deadline()).smallest()
        assert agree(only(instance, names)) is None
        assert explain(instance, None, Deadline())


@pytest.mark.parametrize("seed", seeds(25))
def test_the_check_agrees_with_the_hourly_model(seed):
    _, instance, best = factory_and_optimum(seed)
    report = check(instance, best.schedule)
    assert report.broken == []
    assert report.objective == pytest.approx(best.objective) or not best.proved


@pytest.mark.parametrize("seed", seeds(25))
def test_retiming_neither_breaks_nor_worsens_a_schedule(seed):
    _, instance, best = factory_and_optimum(seed, kind=two_stage_kind(seed))
    for given in filter(None, (best.schedule, some_schedule(instance, seed))):
        time, pinned = (1, 2.5, 3, 4.25)[seed % 4], Start(given, pinned_packs=given.packs[-1:])
        for start in (None, Start(given, now=time), Start(given, freeze_until=time), pinned):
            problem, before = compile_problem(instance, start), check(instance, given, start)
            near, quick = given if start is pinned else None, start is not None and seed % 3 == 0
            timed = retime(problem, given, Deadline(), near, start=start, quick=quick)
            after = check(instance, timed, start)
            assert after.broken == []
            assert (loss := excess(instance, after.objective, before.objective)) <= 1e-6
            assert loss < -1e-6 or after.makespan <= before.makespan + 1e-6
            for k in range(len(timed.cleanings) if start is None else 0):
                assert check(instance, replace(timed, cleanings=timed.cleanings[:k] + timed.cleanings[k + 1 :])).broken


@pytest.mark.parametrize("seed", seeds(14))
def test_the_default_method_matches_the_hourly_model_and_proves_nothing_false(seed):
    _, instance, best = factory_and_optimum(seed)
    found = check(instance, held_to(instance, best))
    assert excess(instance, found.objective, best.objective) <= tolerance_of(best)


@pytest.mark.parametrize("seed", seeds(16))
def test_no_bound_on_output_is_false(seed):
    _, instance, best = factory_and_optimum(seed, "output")
    assert check(instance, best.schedule).objective == pytest.approx(best.objective)
    assert_true_bounds(instance, best)
    held_to(instance, best)


def in_other_units(data, quantity, money):
    """The same plant, with each quantity and each sum of money multiplied by these."""
    per_unit = money / quantity
    factors = dict.fromkeys(("demand", "quantity", "rate"), quantity)
    factors |= dict.fromkeys(("late_cost", "cost", "changeover_hour_cost", "batch_cost", "makespan_cost"), money)

    def scaled(row, more):
        own = factors | {"shortage_cost": per_unit} | more
        return {name: value * own[name] if name in own else value for name, value in row.items()}

    data = data | {"products": [{"late_cost": 1} | row for row in data["products"]]}
    tables = {
        name: [scaled(row, {"capacity": quantity} if name == "tanks" else {}) for row in rows]
        for name, rows in data.items()
        if isinstance(rows, list)
    }
    return instance_from(scaled(data, {}) | tables, Plant)


def with_quantities_times(schedule, factor):
    def scaled(each, **more):
        return replace(each, quantity=each.quantity * factor, **more)

    batches = (scaled(batch, draws=batch.draws and tuple(map(scaled, batch.draws))) for batch in schedule.batches)
    return Schedule(tuple(batches), schedule.cleanings, tuple(map(scaled, schedule.direct_packs)))


@pytest.mark.parametrize("seed", seeds(25))
def test_retiming_gives_one_objective_in_any_units(seed):
    data, instance, best = factory_and_optimum(seed, kind=two_stage_kind(seed))
    given, objectives = some_schedule(instance, seed) or best.schedule, []
    for quantity, money in ((1, 1), (1e-6, 1e-6), (1e-6, 1e6), (1e6, 1e-6), (1e6, 1e6), (0.037, 411)):
        other = in_other_units(data, quantity, money)
        report = check(other, retime(compile_problem(other), with_quantities_times(given, quantity), Deadline()))
        assert report.broken == []
        objectives.append(report.objective / {"makespan": 1, "output": quantity}.get(other.objective, money))
    assert objectives == pytest.approx([objectives[0]] * len(objectives), rel=1e-6, abs=1e-6)
