"""Random tiny plants with random features: the annealer, CP-SAT, the bounds and the checker against one another."""

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.bounds.assignment import assignment_bound
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.cp.search import CpSearch
from ewo_cli.scheduling.explain.causes import explain
from ewo_cli.scheduling.explain.conflict import GLANCE, ConflictSearch, only, probe
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.plants import annealed, random_data, seeds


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
    proving, annealing = searched(instance, start), annealed(instance, start, rounds=3)
    if proving is None:
        return None
    assert proving.settled or not instance.full_tanks
    for entry in filter(None, (proving.best, annealing.best)):
        assert check(instance, entry.schedule).broken == []
        assert entry.score[0] >= proving.lower_bound - 1e-6
        if instance.objective != "output":
            assert entry.score[1] >= assignment_bound(proving.problem, proving.bounds, Deadline(), lambda: False) - 1e-6
        cleanings = entry.schedule.cleanings
        for k in range(len(cleanings) if start is None else 0):
            assert check(instance, Schedule(entry.schedule.batches, cleanings[:k] + cleanings[k + 1 :])).broken
    return proving.best


@pytest.mark.parametrize("seed", seeds(60))
def test_no_valid_schedule_beats_a_bound_or_belies_a_proof(seed):
    instance = instance_from(random_data(seed, operations=seed % 4 > 0), Plant)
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
        assert probe(only(instance, "AC"), None, 1.0, GLANCE, Deadline()) is not None
    elif not isinstance(open_incumbent(instance, None, 0.0, Deadline()), list):
        names = ConflictSearch(instance, None, Deadline()).smallest()
        assert agree(only(instance, names)) is None
        assert explain(instance, None, Deadline())
