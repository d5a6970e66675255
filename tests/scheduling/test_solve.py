"""Earlier schedules, stopping and repeating."""

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.generate import PlantSettings, generate_plant
from ewo_cli.scheduling.incumbent import open_incumbent
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.routing import rounds
from ewo_cli.scheduling.solve import solve
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.plants import plant, routed, solved


@pytest.mark.parametrize("method", ["auto", "cp", "anneal"])
class TestFreezing:
    rush = plant({"A": 200, "B": {"due": 3}}, objective="lateness", tanks=3)
    earlier = solved(plant({"A": 200})).solution

    def test_without_a_freeze_the_rush_order_comes_first(self, method):
        assert check(self.rush, solved(self.rush, Start(self.earlier), method=method).solution).objective == 0

    def test_a_frozen_batch_stays_and_its_campaign_goes_on(self, method):
        outcome = solved(self.rush, Start(self.earlier, freeze_until=0.5), method=method)
        assert outcome.solution.batches[0] == self.earlier.batches[0]
        assert check(self.rush, outcome.solution).objective == outcome.bound == pytest.approx(7 - 3)

    def test_nothing_else_is_mixed_before_the_freeze(self, method):
        outcome = solved(self.rush, Start(self.earlier, freeze_until=10), method=method)
        assert outcome.solution.batches[:2] == self.earlier.batches
        assert outcome.solution.batches[2].mix_start == pytest.approx(10)

    def test_a_frozen_batch_that_no_longer_fits_is_named(self, method):
        outcome = solved(plant({"A": 200}, downtime=[("M", 0, 0.5)]), Start(self.earlier, 0.5), method=method)
        assert outcome.infeasible
        assert "batch 1 (A) is mixed during the downtime of M" in outcome.reasons[0]

    def test_more_is_frozen_than_is_wanted(self, method):
        assert "100 more than its demand" in solved(plant({"A": 100}), Start(self.earlier, 9), method=method).reasons[0]


DAIRY = read_instance(shipped("instances/dairy-week"), Plant)


def test_the_dairy_can_be_planned_again_from_any_moment():
    earlier = routed(DAIRY, rounds=200, gap=1).best.schedule
    demand = [quantity + 6000 * (k == 14) for k, quantity in enumerate(DAIRY.products.column("demand"))]
    changed = DAIRY.model_copy(update={"products": DAIRY.products.replacing(demand=demand)})
    for until in (None, 2, 9):
        start = Start(earlier, until)
        again = routed(changed, start, rounds=200, gap=1).best.schedule
        assert check(changed, again).broken == []
        assert Start(again, until).frozen.batches == start.frozen.batches


def test_a_valid_earlier_schedule_is_never_lost():
    earlier = routed(DAIRY, rounds=200, gap=1).best.schedule
    assert (
        solve(DAIRY, ScheduleOptions(), Deadline(0), start=Start(earlier)).solution.makespan <= earlier.makespan + 1e-6
    )


def test_one_thread_and_one_seed_give_one_result():
    first, second = (solved(DAIRY, gap=0.15, seed=3) for _ in range(2))
    assert first.solution == second.solution
    assert (first.method, first.stopped_by) == ("anneal", "gap")


def test_a_distant_deadline_has_no_say_in_the_cooling(monkeypatch):
    def temperatures(deadline):
        seen = []
        annealer = rounds.RoutingAnnealer(open_incumbent(DAIRY, None, 0.0, deadline), 0, deadline)
        monkeypatch.setattr(rounds, "anneal", lambda *_: seen.append(float(annealer.space.control["temperature"])))
        annealer.round(lambda: False)
        return seen

    assert temperatures(Deadline(3600)) == temperatures(Deadline()) != []


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_keeps_the_best_schedule(threads):
    deadline = Deadline(600)
    options = ScheduleOptions(threads=threads)
    outcome = solve(DAIRY, options, deadline, lambda progress: progress.best and deadline.interrupt())
    assert outcome.stopped_by == "signal"
    assert check(DAIRY, outcome.solution).broken == []


def test_with_no_time_there_is_no_claim():
    outcome = solve(DAIRY, ScheduleOptions(), Deadline(0))
    assert (outcome.solution, outcome.infeasible, outcome.stopped_by) == (None, False, "time")


def test_cp_refuses_a_large_plant():
    with pytest.raises(InputError, match="too many"):
        solved(generate_plant(PlantSettings(packers=18)), method="cp")
