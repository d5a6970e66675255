"""The rules of bases, orders, piping, crews, history and pins, each broken once; and the figures, by hand."""

import random
from dataclasses import replace

import pytest

from ewo_cli.files.reader import instance_from
from ewo_cli.scheduling.check import Checker, check
from ewo_cli.scheduling.check.case import Case
from ewo_cli.scheduling.check.checker import RULES_OF_A_PART, RULES_OF_THE_WHOLE
from ewo_cli.scheduling.check.facts import Facts
from ewo_cli.scheduling.check.names import known_part
from ewo_cli.scheduling.check.open_hours import OpenHours
from ewo_cli.scheduling.check.rounding_up import least_total
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import Calendar
from ewo_cli.scheduling.instance.changeovers import Changeovers
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule
from ewo_cli.scheduling.start import Start
from tests.scheduling import test_check, test_check_routes
from tests.scheduling.factory import A1, A2, B1, FIRST, SECOND, factory, rows, schedule
from tests.scheduling.plants import plant

EARLIER = schedule()
STOCK = replace(SECOND, mixer=None, mix_start=None, mix_end=-1)
STOCKED = {"initial_tanks": rows("tank product quantity mixed_at", ("T2", "W", 50, -1))}
A2_LATER = replace(A2, start=5, end=7)
B_AFTER_A = {"packs": (A1, A2, replace(B1, packer="P", start=6, end=11))}
B_AN_HOUR_AFTER_A = {"packs": (A1, A2, replace(B1, packer="P", start=7, end=12)), "W": {"max_hold_hours": 11}}
NUTS = {"attributes": rows("product attribute value", ("A", "allergen", "nuts"))}
BREAKDOWN = {"downtime": rows("resource start end", ("Q", 3, 5))}
RULE = "line attribute from to minutes clean cost"


def crews(*capacities, needs=(("*", "pack", "crew"),)):
    resources = rows("resource capacity start end repeat_hours", *(("crew", *row) for row in capacities))
    return {"resources": resources, "needs": rows("line task resource amount", *needs)}


def arguments(start=None, **changes):
    parts = {name: changes.pop(name) for name in ("packs", "batches", "cleanings") if name in changes}
    return factory(**changes), schedule(**parts), start


def report(**changes):
    return check(*arguments(**changes))


FAULTS = {
    "is 70, but its packs draw 90": {"batches": (replace(FIRST, quantity=70, mix_end=0.7), SECOND)},
    "a batch in T2 is at least 60": {"T2": {"min_fill": 0.6}},
    "a batch in T2 is at least 100": {"full_tanks": True},
    "is of a product that is packed from a base": {"batches": (replace(FIRST, product="A"), SECOND)},
    "is of C, a product that the plant does not have": {"packs": (A1, A2, replace(B1, product="C"))},
    "B at 2 h is on M, which cannot pack it": {"packs": (A1, A2, replace(B1, packer="M"))},
    "The pack of B at 2 h has no batch": {"packs": (A1, A2, replace(B1, batch=""))},
    "draws W, but needs V": {"bases": [{"base": "W"}, {"base": "V"}], "B": {"base": "V"}},
    "from batch 1 at 2 h ages for 1 h, but needs 1.5 h": {"W": {"ageing_hours": 1.5}},
    "B from batch 1 at 2 h is held for 6 h, but keeps for 5 h": {"W": {"max_hold_hours": 5}},
    "before its release at 0.5 h": {"W": {"release": 0.5}},
    "before its pack_release at 3 h": {"B": {"pack_release": 3}},
    "batch 1 (W) holds it until 7 h": {"batches": (FIRST, replace(SECOND, tank="T1"))},
    "is on Q, which is not piped to T1": {"T1": {"packers": ["P"]}},
    "is mixed on M, which is not piped to T2": {
        "lines": rows("line stage", ("M", "mix"), ("N", "mix"), ("P", "pack"), ("Q", "pack")),
        "T2": {"mixers": ["N"]},
    },
    "packs of B add up to 50, more than 45": {"B": {"demand": 45}},
    "packs of B add up to 50, less than 55": {"B": {"demand": 55}},
    "add up to 50, less than 60": {"B": {"demand": 60, "shortage_cost": 1}, "objective": "lateness"},
    "A for order soon ends 0.5 h after it is due": {
        "objective": "makespan",
        "orders": rows("order product quantity due", ("late", "A", 25), ("soon", "A", 15, 3)),
    },
    "packed 1 h apart, but max_wait_hours is 0.5 h": {"packs": (A1, A2_LATER, B1), "max_wait_hours": 0.5},
    "have B between them": {
        "packs": (A1, replace(A2, start=9, end=11), replace(B1, packer="P", start=4, end=9)),
        "max_wait_hours": 6,
    },
    "overlap on P": {"packs": (A1, A2, replace(B1, packer="P"))},
    "for a changeover of 0.5 h from A": B_AFTER_A
    | NUTS
    | {"changeover_rules": rows(RULE, ("*", "allergen", "*", "none", 30))},
    "follows A on P, which is forbidden": B_AFTER_A
    | NUTS
    | {"changeover_rules": rows(RULE, ("*", "allergen", "nuts", "*", "forbidden"))},
    "follows A on P without the cleaning": B_AN_HOUR_AFTER_A
    | NUTS
    | {"changeover_rules": rows(RULE, ("P", "allergen", "nuts", "*", 0, True)), "P": {"clean_hours": 1}},
    "ends 6 h after P was cleaned": {"P": {"clean_every_hours": 5, "clean_hours": 1}},
    "cleaning of Q at 3 h overlaps the pack of B": BREAKDOWN
    | {"packs": (A1, A2, replace(B1, end=9)), "Q": {"clean_hours": 1}, "cleanings": [Cleaning("Q", 3, 4)]},
    "At 2 h, P and Q would hold 2 of crew, which has 1": crews((1,)),
    "At 5 h, P and Q would hold 2 of crew, which has 1": crews((2,), (1, -3, -2.5, 8), (3, 4, 6, 24)),
    "would hold 3 of crew": crews((2,), needs=[("*", "pack", "crew"), ("Q", "pack", "crew", 2)]),
    "At 0.5 h, M and P would hold 2": crews((1,), needs=[("M", "mix", "crew"), ("P", "clean", "crew")])
    | {"P": {"clean_hours": 1}, "cleanings": [Cleaning("P", 0.5, 1.5)]},
    "is packed for 4 h of open time": {"downtime": rows("resource start end", ("*", 6, 7))},
    "opening stock of W in T2 is not among the batches": STOCKED | {"batches": (FIRST,), "packs": (A1, B1)},
    "A on P at 4 h has changed, despite the freeze": {
        "start": Start(EARLIER, freeze_until=1.2),
        "packs": (A1, A2_LATER, B1),
    },
    "B on Q at 2 h has changed, but began before --now, 3 h": {
        "start": Start(EARLIER, now=3),
        "packs": (A1, A2, replace(B1, start=3, end=8)),
    },
    "W in T2 from 1 h has changed, but began before": {
        "start": Start(EARLIER, now=1.2),
        "batches": (FIRST, replace(SECOND, quantity=60, mix_end=1.6)),
    },
    "B on Q at 2 h has changed, but began before --now, 4 h": {
        "start": Start(EARLIER, now=4),
        "packs": (A1, A2, replace(B1, quantity=10, end=3), replace(B1, quantity=40, start=4, end=8)),
    },
    "has 0.5 h on P for a changeover of 1 h from A": B_AN_HOUR_AFTER_A
    | {"changeovers": rows("line from to minutes", ("P", "A", "B", 60))}
    | {"start": Start(schedule((A1, A2)), now=6.5)},
    "is new, but starts packing before --now": {"start": Start(schedule((A1, A2_LATER, B1)), now=4.5)},
    "at 5 h is packed for 2 h of open time, but needs 4 h": BREAKDOWN | {"start": Start(EARLIER, now=3)},
    "is in T2 during its downtime": {
        "start": Start(EARLIER, now=3),
        "downtime": rows("resource start end", ("T2", 5, 6)),
    },
    "A is pinned to P at 5 h": {"start": Start(EARLIER, pinned_packs=(A2_LATER,))},
    "B is pinned to P at 2 h": {"start": Start(EARLIER, pinned_packs=(replace(B1, packer="P"),))},
    "W is pinned to M at 3 h": {"start": Start(EARLIER, pinned_batches=(replace(SECOND, mix_start=3),))},
    "is pinned to Q at Mon 12 Oct 09:00": {"start": Start(EARLIER, pinned_packs=(replace(B1, start=3),))},
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_broken_rule_is_named(words):
    instance, made, start = arguments(**FAULTS[words])
    if "Oct" in words:
        instance = instance_from(dict(instance) | {"start": "2026-10-12 06:00"}, Plant)
    assert words in " ".join(check(instance, made, start).broken)


def test_every_rule_has_a_case_that_breaks_it():
    def simple(batches=(test_check.A1, test_check.A2, test_check.B1), cleanings=(), products=test_check.DEMAND, **more):
        return plant(products, **more), Schedule(tuple(batches), tuple(cleanings)), None

    given = [*(arguments(**fault) for fault in FAULTS.values()), *(simple(**f) for f in test_check.FAULTS.values())]
    given += [test_check_routes.arguments(**fault) for fault in test_check_routes.FAULTS.values()]
    cases = [Case(facts := Facts(instance), known_part(facts, made)[0], start) for instance, made, start in given]
    rules = (*RULES_OF_A_PART, *RULES_OF_THE_WHOLE)
    breaking = {rule for rule in rules if any(any(rule(c)) for c in cases)}
    assert breaking == set(rules)


VALID = {
    "as it is": {},
    "a wait within the limit": {"packs": (A1, A2_LATER, B1), "max_wait_hours": 1},
    "a cleaning within a run": {
        "packs": (A1, A2_LATER, B1),
        "P": {"clean_every_hours": 4, "clean_hours": 1},
        "cleanings": [Cleaning("P", 4, 5)],
    },
    "a cleaning over a changeover": B_AN_HOUR_AFTER_A
    | NUTS
    | {"changeover_rules": rows(RULE, ("P", "allergen", "nuts", "*", 60, True)), "P": {"clean_hours": 1}}
    | {"cleanings": [Cleaning("P", 6, 7)]},
    "a rule between equal values": B_AFTER_A | {"changeover_rules": rows(RULE, ("*", "base", "*", "*", "forbidden"))},
    "a crew that passes from pack to pack": crews((1,)) | B_AFTER_A,
    "a paused pack holds no crew": crews((2,), (1, 3, 5)) | BREAKDOWN | {"packs": (A1, A2, replace(B1, end=9))},
    "shifts that meet": crews((0,), (2, 0, 0.1, 0.1)),
    "a shortage at a price": {"B": {"demand": 60, "shortage_cost": 1}},
    "stock that is thrown away": STOCKED | {"batches": (FIRST, STOCK), "packs": (A1, B1), "A": {"shortage_cost": 1}},
    "a pin that is out by seconds": {"start": Start(EARLIER, pinned_packs=(replace(A2, start=4.01),))},
    "history that broke the rules": crews((1,))
    | {"start": Start(EARLIER, now=8), "W": {"ageing_hours": 5}, "B": {"demand": 10}, "T1": {"capacity": 50}},
}


@pytest.mark.parametrize("case", VALID)
def test_a_valid_schedule_passes(case):
    found = report(**VALID[case])
    assert (found.broken, found.warnings) == ([], [])


def test_a_pack_under_way_pauses_but_not_beyond_its_holding_limit():
    paused = BREAKDOWN | {"packs": (A1, A2, replace(B1, end=9)), "start": Start(EARLIER, now=3)}
    assert (report(**paused).broken, report(**paused).makespan) == ([], 9)
    assert report(**paused, W={"max_hold_hours": 7}).broken == [
        "The pack of B from batch 1 at 5 h is held for 8 h, but keeps for 7 h."
    ]


def test_a_product_whose_run_has_ended_may_have_another():
    found = report(start=Start(schedule((A1, replace(A2, start=9, end=11), B1)), now=4.5), packs=(A1, A2_LATER, B1))
    assert (found.broken, found.warnings) == ([], ["A has a second run, from 5 h."])


def test_every_part_of_the_cost():
    found = report(
        **B_AN_HOUR_AFTER_A,
        **NUTS,
        B={"demand": 53, "shortage_cost": 7, "due": 11.5, "late_cost": 10},
        changeovers=rows("line from to minutes cost", ("P", "A", "B", 15, 9)),
        changeover_rules=rows(RULE, ("*", "allergen", "*", "*", 30, False, 4)),
        changeover_hour_cost=100,
        batch_cost=3,
        makespan_cost=0.5,
    )
    parts = {"lateness": 5, "shortage": 21, "waste": 40, "changeovers": 9, "changeover_hours": 50, "batches": 6}
    assert found.broken == []
    assert found.costs == pytest.approx(parts | {"makespan": 6})
    assert (found.objective, found.waste, found.output) == pytest.approx((137, 20, 90))


def test_orders_are_filled_by_due_time_from_all_packers_over_open_hours():
    """A grows by 10 an hour from hour 2, by 20 from hour 3, not at all in 4-5, and by 10 until it is 40, at hour 6."""
    orders = [("none", "A", 5), ("d", "A", 10, 9), ("a", "A", 20, 3, 4), ("b", "A", 10, 3), ("c", "A", 5, 5)]
    found = report(
        packs=(A1, replace(A2, packer="Q", start=3), replace(B1, packer="P", start=5, end=10)),
        orders=rows("order product quantity due late_cost", *orders),
        downtime=rows("resource start end", ("Q", 4, 5)),
        A={"shortage_cost": 0},
        single_campaign=False,
    )
    assert found.broken == []
    assert [(o.order, o.made, o.done, o.late_hours) for o in found.orders if o.product == "A"] == [
        ("a", 20, 3.5, 0.5),
        ("b", 10, 4, 1),
        ("c", 5, 5.5, 0.5),
        ("d", 5, 6, 0),
        ("none", 0, None, 0),
    ]
    assert found.lateness == 4 * 0.5 + 1 + 0.5


def test_a_plant_that_only_packs():
    tables = {"products": rows("product demand", ("A", 7)), "lines": rows("line stage", ("P", "pack"))}
    instance = instance_from({"horizon_hours": 9, "rates": rows("line product rate", ("P", "A", 2)), **tables}, Plant)
    found = check(instance, Schedule((), (), (Pack("A", 7, "P", 1, 4.5),)))
    assert (found.broken, found.objective) == ([], 4.5)
    assert "needs 3.5 h" in check(instance, Schedule((), (), (Pack("A", 7, "P", 1, 4),))).broken[0]


def test_a_surplus_is_the_least_that_the_usable_tanks_give():
    def broken(*sizes, **piping):
        packers = {"P": {}, "Q": {"runs": ""}}
        instance = plant({"A": 120}, packers=packers, tanks=[{}, {}, {"capacity": 30, **piping}], single_campaign=False)
        batches = (
            Batch("A", size, "M", k, k + size / 100, tank, "P", 2 + 2 * k, 2 + 2 * k + size / 50)
            for k, (size, tank) in enumerate(sizes)
        )
        return check(instance, Schedule(tuple(batches))).broken

    assert broken((100, "T1"), (30, "T3")) == ["The batches of A add up to 130, more than 120."]
    assert broken((100, "T1"), (100, "T2"), packers=["Q"]) == []


def test_a_part_is_not_blamed_for_what_is_yet_to_come():
    checker = Checker(factory(P={"clean_every_hours": 1, "clean_hours": 1}))
    assert checker.check_part(schedule((A2,), (SECOND,)))[1] == []
    assert "ages for" in checker.check_part(schedule((replace(A2, start=2, end=4),), (SECOND,)))[1][0]


@pytest.mark.parametrize("seed", range(3))
def test_the_least_total_against_enumeration(seed):
    rng = random.Random(seed)
    for _ in range(60):
        sizes = {(most - rng.choice((0, 0, 1, 3)), most) for most in rng.sample(range(5, 30), rng.randint(1, 3))}
        wanted, totals = rng.randint(1, 90), {0}
        for total in range(1, 130):
            if any(total - size in totals for least, most in sizes for size in range(least, most + 1)):
                totals.add(total)
        assert least_total(wanted, frozenset(sizes)) == min(total for total in totals if total >= wanted)


def test_open_hours_agree_with_the_methods_calendar():
    rng = random.Random(0)
    for _ in range(100):
        stops = [(start := rng.randint(0, 20), start + rng.randint(1, 5)) for _ in range(rng.randint(0, 5))]
        ours, theirs, start = OpenHours(stops), Calendar.of(stops), rng.randint(0, 20)
        assert ours.between(start, start + 7) == theirs.open_between(start, start + 7)
        worked = theirs.open_by(start)
        assert ours.work(start, 3) == (theirs.start_at(worked), theirs.end_at(worked + 3))


@pytest.mark.parametrize("seed", range(12))
def test_changeovers_agree_with_the_methods_matrices(seed):
    rng, names = random.Random(seed), "ABCD"
    values = {"allergen": ("nuts", "soy", "none"), "base": names}
    rules = [
        (line, attribute, a, b, rng.choice((0, 10, 30, "forbidden")), rng.random() < 0.2, rng.choice((0, 5, 8)))
        for attribute, own in values.items()
        for line in "MP*"
        for a in (*own, "*")
        for b in (*own, "*")
        if (a != b or a == "*") and rng.random() < 0.15
    ]
    instance = plant(
        dict.fromkeys(names, 100),
        {"M": {"clean_hours": 1}},
        {"P": {"clean_hours": 1}},
        changeovers=[(line, a, a if line == "M" else "*", 20) for line in "MP" for a in rng.sample(names, 2)]
        + [("*", "*", "*", 5)],
        attributes=rows("product attribute value", ("A", "allergen", "nuts"), ("B", "allergen", "soy")),
        changeover_rules=rows(RULE, *rules),
    )
    ours, theirs = Facts(instance).changeovers, Changeovers(instance).of
    for line in "MP":
        for i, a in enumerate(names):
            for j, b in enumerate(names):
                matrices = (theirs[line].hours, theirs[line].cost, theirs[line].clean)
                assert tuple(ours.between(line, a, b)) == tuple(matrix[i, j] for matrix in matrices)
