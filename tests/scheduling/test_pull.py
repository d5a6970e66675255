"""The kernel of the search on any route: what it takes for valid is, and fixed work reaches the measured level."""

import random
from statistics import fmean

import pytest

from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.check import Checker, check
from ewo_cli.scheduling.generate import PlantSettings, generate_plant
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.instance.quantities import is_whole
from ewo_cli.scheduling.problem.history import as_of_now, rejoined
from ewo_cli.scheduling.pull.elite import Elite
from ewo_cli.scheduling.pull.opening import Opening
from ewo_cli.scheduling.pull.rounds import Annealer
from ewo_cli.scheduling.pull.schedule import schedule_of
from ewo_cli.scheduling.pull.starts import Starts
from ewo_cli.scheduling.pull.state import NOW
from ewo_cli.scheduling.pull.workspace import Workspace
from ewo_cli.scheduling.shop.compile import compile_shop
from ewo_cli.scheduling.solution import Schedule
from ewo_cli.scheduling.standings import Standings
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from ewo_cli.solvers.outcome import ignore_progress
from tests.scheduling.plants import never, seeds

SWITCHES = [name for name, field in PlantSettings.model_fields.items() if field.annotation is bool]


def started(plant, seed=0, start=None):
    """Gives an annealer with its first schedules, and what those were built from."""
    past = start.begun_by(start.freeze_until) if start and start.freeze_until else Schedule(())
    past = as_of_now(plant, start, calendars(plant)) if start and start.now else past
    space = Workspace(Opening(compile_shop(plant, 3 * plant.horizon_hours), past, start), seed)
    starts = Starts(Elite(Standings(Checker(plant, start), 0.0, 0.0, Deadline(), ignore_progress)))
    starts.by_due_times(space, never)
    return Annealer(space, starts.elite), starts.firsts


def annealer(plant, seed=0, start=None):
    return started(plant, seed, start)[0]


def generated(seed):
    draw = random.Random(seed)
    switches = {name: True for name in SWITCHES if name not in ("pack_only", "waiting") and draw.random() < 0.35}
    sizes = {"packers": draw.randint(1, 4), "products_per_packer": 3, "hours": 30, "stages": draw.randint(2, 4)}
    plant = generate_plant(PlantSettings(seed=seed, **sizes, **switches))
    return plant.model_copy(update={"single_campaign": True, "max_wait_hours": 2.0}) if seed % 5 == 4 else plant


def walk(plant, search, start=None):
    """Checks the schedules that a hot search passes through, and gives those that it takes for valid."""
    space, valid = search.space, []
    space.load(search.elite.best)
    space.control["temperature"] = space.control["hour_value"] * space.control["typical_hours"]
    search.share_out()
    for _ in range(6):
        space.anneal(20_000)
        held = space.snapshot(NOW)
        space.anneal(0)
        assert space.snapshot(NOW).cost == pytest.approx(held.cost, abs=1e-4), "Pricing the changes has missed one."
        if held.is_valid:
            schedule = rejoined(plant, start, calendars(plant), schedule_of(space.opening, held))
            report = check(plant, schedule, start)
            assert report.broken == []
            if start is None and plant.objective != "output":
                assert report.objective <= held.rank[2] * (1 + 1e-6) + 1e-4
            counted = {item.name for item in space.opening.shop.items if item.in_whole_units and start is None}
            assert all(is_whole(pack.quantity) for pack in schedule.packs if pack.product in counted)
            valid.append(schedule)
    return valid


@pytest.mark.parametrize("seed", seeds(10))
def test_every_schedule_that_the_search_takes_for_valid_is(seed):
    plant = generated(seed)
    earlier = walk(plant, annealer(plant, seed))[-1]
    moment = random.Random(seed).uniform(0, earlier.makespan)
    start = Start(earlier, now=moment) if seed % 2 else Start(earlier, freeze_until=moment)
    assert walk(plant, annealer(plant, seed, start), start)


@pytest.mark.parametrize("seed", seeds(4))
def test_an_earlier_schedule_is_adopted_as_it_was(seed):
    plant = generated(seed)
    earlier = annealer(plant, seed).elite.standings.best.schedule
    adopted = started(plant, seed, Start(earlier))[1][0][0]
    assert adopted.ledger["moved"] == 0 and adopted.ledger["slid"] == pytest.approx(0, abs=1e-4)
    assert adopted.ledger["makespan"] == pytest.approx(earlier.makespan)


@pytest.mark.parametrize(("name", "rounds", "measured"), [("sauce-plant", 3, 21_363), ("yoghurt-plant", 4, 10_807)])
def test_a_few_rounds_reach_the_measured_level(name, rounds, measured):
    """Rounding can send a search another way on another machine, so the limit is on the mean of two seeds."""
    searches = [annealer(read_instance(shipped(f"instances/{name}"), Plant), seed) for seed in range(2)]
    for search in searches * rounds:
        search.round(never)
    assert fmean(search.elite.standings.best.report.objective for search in searches) <= 1.06 * measured
