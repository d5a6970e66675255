"""A plant solved by hand for each rule, on each method."""

import pytest

from ewo_cli.scheduling.check import check
from tests.scheduling.plants import plant, routed, solved

FAST = {"P": {"rate": 200}}  # half an hour a batch
APART = {"P": {"runs": "A"}, "Q": {"runs": "B"}}
AB = {"A": 100, "B": 100}
ABC = {"A": 100, "B": 100, "C": 100}
SPLIT = {"single_campaign": False}


def cleaned(every, hours, **more):
    return {"M": {"clean_every_hours": every, "clean_hours": hours, **more}}


# The plant, and its best objective.
CASES = {
    "mix then pack": (plant({"A": 200}), 1 + 2 * 2),
    "ageing": (plant({"A": {"ageing_hours": 2.5}}), 1 + 2.5 + 2),
    "a tank is held from mixing to packing": (plant({"A": 300}, tanks=1, **SPLIT), 3 * 3),
    "a tank takes only its products": (plant({**AB, "C": 0}, packers=APART, tanks=[{}, {"products": ["C"]}]), 2 * 3),
    "one mixer serves two packers": (plant(AB, packers=APART), 2 + 2),
    "two mixers": (plant(AB, mixers={"M": {}, "N": {}}, packers=APART), 3),
    "a choice of packers": (plant(AB, packers={"P": {}, "Q": {"rate": 40}}), 2 + 2),
    "the cheaper order": (plant(AB, changeovers=[("P", "A", "B", 90), ("P", "B", "A", 30)]), 1 + 4 + 0.5),
    "a mixer's changeover": (plant(AB, packers=APART, changeovers=[("M", "*", "*", 45)]), 2.75 + 2),
    "a mixer's changeover to the same product": (plant({"A": 200}, changeovers=[("M", "A", "A", 120)]), 4 + 2),
    "only neighbours change over": (
        plant(ABC, changeovers=[("P", "*", "*", 600), ("P", "A", "B", 0), ("P", "B", "C", 0)]),
        1 + 6,
    ),
    # A must come between B and C and between C and D, which takes two runs.
    "a split run bridges two changeovers": (
        plant(
            {"A": 200, "B": 100, "C": 100, "D": 100},
            changeovers=[("P", "*", "*", 600), ("P", "A", "*", 0), ("P", "*", "A", 0)],
            **SPLIT,
        ),
        1 + 10,
    ),
    # A's batches are ready at hours 1, 2 and 3, and B's at 2.6. Split, B would fill a gap, and all end at hour 3.6.
    "a campaign waits until it can be unbroken": (
        plant({"A": 300, "B": {"release": 2.5}}, {"M": {"runs": "A"}, "N": {"runs": "B", "rate": 1000}}, FAST, tanks=4),
        4,
    ),
    "one campaign has one packer": (plant({"A": 200}, packers={"P": {}, "Q": {}}), 5),
    "split campaigns use both packers": (plant({"A": 200}, packers={"P": {}, "Q": {}}, **SPLIT), 2 + 2),
    "one cleaning": (plant({"A": 300}, cleaned(2, 1.5), FAST, tanks=3, **SPLIT), 3 + 1.5 + 0.5),
    "two cleanings": (plant({"A": 500}, cleaned(2, 1.5), FAST, tanks=3, **SPLIT), 5 + 2 * 1.5 + 0.5),
    "a cleaning overlaps a changeover": (
        plant(AB, cleaned(1.5, 2), FAST, changeovers=[("M", "*", "*", 90)]),
        1 + 2 + 1 + 0.5,
    ),
    "whole tanks give a surplus": (plant({"A": 110}), 1 + 4),
    "tanks of two sizes, the small one first": (plant({"A": 150}, tanks=[{}, {"capacity": 50}]), 0.5 + 3),
    "a small first batch": (plant({"A": 150}, full_tanks=False, tanks=3), 0.25 + 3),
    "a demand below min_fill": (plant({"A": 10}, full_tanks=False), 0.1 + 0.2),
    "min_fill limits the first batch": (plant({"A": 100}, full_tanks=False, min_fill=0.34), 0.34 + 2),
    "output": (plant({"A": 500}, objective="output", horizon_hours=8), 300),
    "output stays within demand": (plant({"A": 250}, objective="output"), 250),
    "output in partial tanks": (
        plant({"A": 150}, objective="output", full_tanks=False, min_fill=0.5, horizon_hours=3),
        125,
    ),
    "output in tanks of awkward sizes": (
        plant(
            {"A": 9 * 33.33333331, "B": 50},
            tanks=[{"capacity": 33.33333331, "products": ["A"]}] * 2 + [{"capacity": 50, "products": ["B"]}],
            objective="output",
        ),
        350,
    ),
    "only a little stock fits": (
        plant(
            {"A": {"ageing_hours": 50}, "B": 1, "C": {"demand": 200, "ageing_hours": 50}},
            stock=[("T1", "B", 1, 0)],
            objective="output",
            full_tanks=False,
        ),
        1,
    ),
    "no demand": (plant({"A": 0}), 0),
    "packing pauses": (plant({"A": 200}, downtime=[("P", 2, 6)]), 5 + 4),
    "a pause between batches breaks no campaign": (plant({"A": 200}, downtime=[("P", 3, 6), ("M", 1, 4)]), 6 + 2),
    "clock times": (
        plant(
            {"A": {"release": "2026-10-12 23:30"}},
            downtime=[("P", "2026-10-13 01:00", "2026-10-13 06:00")],
            start="2026-10-12 22:00",
        ),
        1.5 + 3 + 5,
    ),
    "nights repeat": (plant({"A": 200}, downtime=[("P", 2, 3, 2)]), 8),
    "mixing cannot pause": (plant({"A": 100}, downtime=[("M", 0.5, 3)]), 3 + 3),
    "a closed tank holds nothing": (plant({"A": 100}, tanks=1, downtime=[("T1", 2.5, 4)]), 4 + 3),
    "a changeover needs open time": (plant(AB, changeovers=[("P", "*", "*", 60)], downtime=[("P", 3, 5)]), 5 + 1 + 2),
    "a cleaning may run in downtime": (plant({"A": 200}, cleaned(1.5, 2), FAST, downtime=[("M", 1, 3)], **SPLIT), 4.5),
    "a packer's last product": (
        plant({"A": 100, "B": 0}, packers={"P": {"last_product": "B"}}, changeovers=[("P", "B", "A", 150)]),
        2.5 + 2,
    ),
    "a mixer's last product": (
        plant({"A": 100, "B": 0}, {"M": {"last_product": "B"}}, changeovers=[("M", "B", "A", 30)]),
        0.5 + 3,
    ),
    "hours since cleaning": (plant({"A": 100}, cleaned(10, 2, hours_since_clean=9.5)), 2 + 3),
    "opening stock counts towards demand": (plant({"A": 200}, stock=[("T1", "A", 100, -1)]), 4),
    "opening stock ages": (plant({"A": {"ageing_hours": 3}}, stock=[("T1", "A", 100, -1)]), 2 + 2),
    "opening stock holds its tank": (plant(AB, packers=APART, tanks=1, stock=[("T1", "A", 100, 0)]), 2 + 3),
    "opening stock beyond demand is packed": (plant({"A": 0}, stock=[("T1", "A", 40, 0)]), 0.8),
    # Unlimited, it would be mixed by hour 1, packed until hour 2, and finished from hour 10 to 11.
    "a holding limit": (plant({"A": {"max_hold_hours": 3}}, downtime=[("P", 2, 10)]), 10 + 2),
    "a release time": (plant({"A": {"release": 4.5}}), 4.5 + 3),
    "a cleaning before a release time costs nothing": (
        plant({"A": {"release": 4}}, cleaned(4, 2, hours_since_clean=4)),
        7,
    ),
    "a due time is a hard limit": (
        plant({"A": {"due": 3}, "B": 100}, changeovers=[("P", "A", "B", 120), ("P", "B", "A", 0)]),
        5 + 2,
    ),
    "a due time limits output": (plant({"A": {"demand": 500, "due": 5}}, objective="output"), 200),
    "lateness": (
        plant({"A": {"due": 3, "late_cost": 1}, "B": {"due": 3.5, "late_cost": 5}}, objective="lateness"),
        1 * 2,
    ),
    "due before hour 0": (plant({"A": {"due": -2, "late_cost": 1.5}}, objective="lateness"), 1.5 * 5),
    "tank cleaning": (plant({"A": 200}, tanks=[{"clean_minutes": 45}], **SPLIT), 3 + 0.75 + 3),
    "a forbidden changeover": (plant(AB, changeovers=[("P", "A", "B", "forbidden"), ("P", "B", "A", 180)]), 5 + 3),
    "a wildcard is no changeover to the same product": (plant({"A": 200}, changeovers=[("*", "*", "*", 120)]), 5),
    "the row with fewer wildcards wins": (
        plant(AB, changeovers=[("*", "*", "*", 120), ("M", "*", "*", 0), ("P", "B", "*", 15)]),
        5 + 0.25,
    ),
}


@pytest.mark.parametrize("method", ["auto", "cp"])
@pytest.mark.parametrize("name", CASES)
def test_the_best_objective_is_found_and_proved(name, method):
    instance, best = CASES[name]
    outcome = solved(instance, method=method)
    report = check(instance, outcome.solution)
    assert report.broken == []
    assert report.objective == pytest.approx(best, abs=1e-6)
    assert outcome.bound == pytest.approx(best, rel=1e-4)
    assert outcome.stopped_by == "gap"


@pytest.mark.parametrize("name", CASES)
def test_routing_alone_finds_it(name):
    instance, best = CASES[name]
    assert routed(instance, rounds=6).best.report.objective == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("method", ["cp", "anneal"])
class TestTidiness:
    def test_lateness_is_followed_by_makespan(self, method):
        changeovers = [("P", "A", "B", 120), ("P", "B", "A", 30)]
        instance = plant({"A": {"due": 40}, "B": 100}, changeovers=changeovers, objective="lateness")
        report = check(instance, solved(instance, method=method).solution)
        assert (report.objective, report.makespan) == pytest.approx((0, 5.5))

    def test_lines_with_time_to_spare_change_over_no_more_than_needed(self, method):
        instance = plant(
            {"A": 200, "B": 200, "Slow": {"ageing_hours": 30}},
            packers={"P": {"runs": "AB"}, "Q": {"runs": ["Slow"]}},
            tanks=5,
            changeovers=[("M", "*", "*", 15), ("P", "A", "B", 60), ("P", "B", "A", 30)],
            **SPLIT,
        )
        report = check(instance, solved(instance, method=method).solution)
        assert (report.makespan, report.changeover_hours, report.waiting_hours) == pytest.approx((33, 1, 0))

    def test_there_is_no_needless_cleaning(self, method):
        instance = plant({"A": 300}, cleaned(6, 1), tanks=3)
        assert solved(instance, method=method).solution.cleanings == ()

    def test_nothing_is_mixed_a_day_early(self, method):
        instance = plant({"A": 100}, downtime=[("P", 0, 30), ("M", 16, 24, 24)])
        (batch,) = solved(instance, method=method).solution.batches
        assert (batch.mix_start, batch.pack_start) == pytest.approx((29, 30))
