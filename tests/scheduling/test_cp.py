"""CP-SAT's model against the hourly one, and its sums against the range in which CP-SAT's proofs hold."""

from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.bounds.tighten import tighter_bounds
from ewo_cli.scheduling.cp.formulations import formulations_of
from ewo_cli.scheduling.cp.model import PlantModel
from ewo_cli.scheduling.cp.search import CpSearch
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.validate import MAX_HORIZON_HOURS
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.cpsat import MAX_REACH, reach
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.hourly_model import optimum
from tests.scheduling.plants import plant, seeds
from tests.scheduling.random_plants import random_data, random_factory, random_factory_data, two_stage_kind


def searched(instance, start=None, effort=0.25):
    incumbent = open_incumbent(instance, start, 1e-4, Deadline())
    search = CpSearch(incumbent, seed=0)
    search.effort = effort
    while search.rounds < 2 and not (incumbent.over or search.exhausted):
        search.round()
    return incumbent, search


@pytest.mark.parametrize("seed", seeds(10))
def test_its_bound_holds_and_a_finished_search_has_the_optimum(seed):
    instance = random_factory(seed, two_stage_kind(seed))
    best = optimum(instance, effort=0.1)
    for start in (None, Start(best.schedule, now=2.5)) if best else ():
        incumbent, search = searched(instance, start, effort=0.03)
        reference = incumbent.sign * best.objective
        assert incumbent.lower_bound <= reference + 1e-6
        if search.exhausted and search.forms and search.forms[-1].is_relaxation:
            assert incumbent.best.score[0] <= reference + 2e-4 * max(1, abs(reference))


@pytest.mark.parametrize("seed", seeds(24))
def test_no_sum_leaves_the_safe_range_whatever_the_horizon_and_the_costs(seed):
    data = random_data(seed) if seed % 4 == 0 else random_factory_data(seed, two_stage_kind(seed))
    data["horizon_hours"] = (168, 500, 4368, 30_000, MAX_HORIZON_HOURS)[seed % 5]
    for row in (*data["lines"], *data.get("downtime", ()), *data.get("resources", ())):
        row.pop("repeat_hours", None)
        if "clean_every_hours" in row:
            row["clean_every_hours"] *= 5
    for rank, row in enumerate(data["products"]):
        row["late_cost"] = (1e6 / 7, 0.013, 977)[rank]
    for rank, row in enumerate(data["rates"]):
        row["rate"] /= (1.0137 + rank) * (1, data["horizon_hours"] / 200)[seed % 2]
    incumbent = open_incumbent(instance_from(data, Plant), None, 0.0, Deadline())
    for form in [] if isinstance(incumbent, list) else formulations_of(incumbent.problem, incumbent.bounds):
        model = PlantModel(incumbent.problem, incumbent.bounds, form.counts, form.sequences, count_changeovers=True)
        for name in (incumbent.problem.objective, "changeovers", "waiting"):
            model.cp.add(model.goal(name).expression <= 1)
        assert reach(model.cp) < MAX_REACH


@pytest.mark.parametrize("horizon", [48, 4368, MAX_HORIZON_HOURS])
def test_a_long_horizon_takes_nothing_from_a_proof(horizon):
    # One tank, so that each batch is mixed and packed before the next begins.
    lines = {"M": {"rate": 97}}, {"P": {"rate": 41}}
    instance = plant({"A": 200, "B": 100}, *lines, tanks=1, single_campaign=False, horizon_hours=horizon)
    incumbent, _ = searched(instance)
    assert incumbent.gap_closed
    assert incumbent.lower_bound <= 300 / 97 + 300 / 41 + 1e-9
    assert incumbent.best.score[0] == pytest.approx(300 / 97 + 300 / 41)


def test_half_a_year_of_campaigns_has_no_bound_above_a_known_schedule():
    incumbent = open_incumbent(ewo_cli.load(Path(__file__).parents[1] / "faults" / "long-horizon"), None, 0, Deadline())
    found = tighter_bounds(incumbent.problem, incumbent.bounds, Deadline(), lambda: False, lambda: 1082.0)
    assert 1000 < max(incumbent.lower_bound, *(each.makespan for each in found)) <= 1082
