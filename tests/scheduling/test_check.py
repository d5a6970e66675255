"""Each rule broken once, in a schedule that is otherwise valid."""

from dataclasses import replace

import pytest

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.solution import Batch, Cleaning, Schedule
from tests.scheduling.plants import plant

A1 = Batch("A", 100, "M", 0, 1, "T1", "P", 1, 3, "1")
A2 = Batch("A", 100, "M", 2, 3, "T2", "P", 3, 5, "2")
B1 = Batch("B", 100, "M", 4, 5, "T1", "P", 5, 7, "3")
DEMAND = {"A": 200, "B": 100}
CLEANED = {"M": {"clean_every_hours": 4, "clean_hours": 1}}


def broken(batches=(A1, A2, B1), cleanings=(), products=DEMAND, **changes):
    return check(plant(products, **changes), Schedule(tuple(batches), tuple(cleanings))).broken


def with_b(**columns):
    return {"products": {"A": 200, "B": columns}}


def b_changed(**fields):
    return {"batches": (A1, A2, replace(B1, **fields))}


STOCK = replace(A1, mixer=None, mix_start=None, mix_end=-1)
FAULTS = {
    "does not have": b_changed(product="C"),
    "on P, which cannot mix it": b_changed(mixer="P"),
    "on P, which cannot pack it": {"packers": {"P": {"runs": "A"}}},
    "in T1, which cannot hold it": {"tanks": [{"products": ["A"]}, {}]},
    "is mixed for 0.5 h, but needs 1 h": b_changed(mix_start=4.5),
    "is packed for 3 h of open time, but needs 2 h": b_changed(pack_end=8),
    "starts mixing before hour 0": {"batches": (replace(A1, mix_start=-1, mix_end=0), A2, B1)},
    "after the horizon of 6 h": {"horizon_hours": 6},
    "a batch in T1 is at least 100": b_changed(quantity=50, mix_end=4.5, pack_end=6),
    "a batch in T1 is at least 25": b_changed(quantity=20, mix_end=4.2, pack_end=5.4) | {"full_tanks": False},
    "but T2 holds 80": {"tanks": [{}, {"capacity": 80}]},
    "ages for 0 h, but needs 1 h": with_b(ageing_hours=1),
    "holds it until 5 h": b_changed(tank="T2"),
    "overlap on M": b_changed(mix_start=2.5, mix_end=3.5, tank="T3") | {"tanks": 3},
    "has 0 h on P for a changeover of 0.5 h from A": {"changeovers": [("P", "A", "B", 30)]},
    "has 1 h on M for a changeover of 1.5 h from A": {"changeovers": [("M", "A", "A", 90)]},
    "packed on two lines": {"batches": (A1, replace(A2, packer="Q"), B1), "packers": {"P": {}, "Q": {}}},
    "packed 4 h apart": {"batches": (A1, replace(A2, pack_start=7, pack_end=9), B1)},
    "ends 5 h after M was cleaned": {"mixers": CLEANED},
    "overlaps batch 2": {"mixers": CLEANED, "cleanings": [Cleaning("M", 2.5, 3.5)]},
    "lasts 0.5 h, but needs 1 h": {"mixers": CLEANED, "cleanings": [Cleaning("M", 3, 3.5)]},
    "which has no cleanings": {"cleanings": [Cleaning("M", 3, 4)]},
    "add up to 0, less than 100": {"batches": (A1, A2)},
    "add up to 200, more than 100": {"products": {"A": 50, "B": 100}, "objective": "output"},
    "mixed during the downtime of M": {"downtime": [("M", 0.25, 0.5, 4)]},
    "is packed for 1.5 h of open time": {"downtime": [("P", 6, 6.5)]},
    "is in T2 during its downtime": {"downtime": [("T2", 4, 4.5)]},
    "has 0.5 h on M for a changeover of 1 h": {"changeovers": [("M", "A", "B", 60)], "downtime": [("M", 3, 3.5)]},
    "has 1 h on P for a changeover of 2 h from B": {
        "packers": {"P": {"last_product": "B"}},
        "changeovers": [("P", "B", "A", 120)],
    },
    "ends 4.5 h after M was cleaned": {
        "mixers": {"M": CLEANED["M"] | {"hours_since_clean": 1.5}},
        "cleanings": [Cleaning("M", 3, 4)],
    },
    "is never packed": {"stock": [("T1", "A", 100, -1)]},
    "is not the opening stock of T1": {"batches": (STOCK, A2, B1)},
    "ended mixing at -2 h": {"batches": (STOCK, A2, B1), "stock": [("T1", "A", 100, -2)]},
    "but T1 held 60": {"batches": (STOCK, A2, B1), "stock": [("T1", "A", 60, -1)]},
    "is held for 2 h, but keeps for 1.5 h": with_b(max_hold_hours=1.5),
    "before its release at 4.5 h": with_b(release=4.5),
    "ends 1 h after it is due": with_b(due=6),
    "being cleaned until 4.5 h": {"tanks": [{"clean_minutes": 90}, {}]},
    "has 0 h on P for a changeover of 0.25 h": {"changeovers": [("*", "*", "*", 60), ("P", "A", "*", 15)]},
    "before its release at Tue 13 Oct 03:00": with_b(release="2026-10-13 03:00") | {"start": "2026-10-12 22:00"},
    "follows A on P, which is forbidden": {"changeovers": [("P", "*", "*", "forbidden")]},
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_broken_rule_is_named(words):
    assert words in " ".join(broken(**FAULTS[words]))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"mixers": CLEANED, "cleanings": [Cleaning("M", 3, 4)], "changeovers": [("M", "A", "B", 60)]},
        {"mixers": CLEANED, "cleanings": [Cleaning("M", 3, 4)], "downtime": [("M", 3, 4)]},
        {"batches": (STOCK, A2, B1), "stock": [("T1", "A", 100, -1)]},
        {"batches": (A1, A2), "objective": "output"},
        {
            "batches": (A1, replace(A2, pack_start=4, pack_end=6), replace(B1, pack_start=6, pack_end=8)),
            "downtime": [("P", 3, 4)],
        },
    ],
)
def test_a_valid_schedule_passes(changes):
    assert broken(**changes) == []


def test_the_figures():
    products = {"A": {"demand": 200, "due": 4.5, "late_cost": 10}, "B": {"due": 6}}
    instance = plant(products, objective="lateness", changeovers=[("M", "A", "B", 30)])
    report = check(instance, Schedule((A1, replace(A2, mix_start=1, mix_end=2), B1)))
    assert report.broken == []
    assert (report.objective, report.makespan, report.output) == (10 * 0.5 + 1, 7, 300)
    assert (report.changeover_hours, report.waiting_hours) == (0.5, 1)
