"""A plant solved by hand for each rule of bases, orders, costs, cleanings, piping and crews, on each method."""

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.scheduling.check import check
from tests.scheduling.factory import rows
from tests.scheduling.plants import plant, solved

AB = {"A": 100, "B": 100}
APART = {"P": {"runs": "A"}, "Q": {"runs": "B"}}
SPLIT = {"single_campaign": False}
PACKS_ONLY = {"mixers": {}, "tanks": 0}


def of_white(*demands, **white):
    """Products A, B … of the one base W."""
    products = {name: {"base": "W", "demand": demand} for name, demand in zip("ABC", demands, strict=False)}
    return {"products": products, "bases": {"W": white}}


def ordered(*orders):
    return rows("product quantity due late_cost", *orders)


def crew(*steps, task="pack"):
    return {
        "resources": rows("resource capacity start end", *(("Crew", *step) for step in steps)),
        "needs": rows("line task resource", ("*", task, "Crew")),
    }


def by_attribute(*rules):
    return {
        "attributes": rows("product attribute value", ("A", "allergen", "nut"), ("A", "cup", "S"), ("B", "cup", "L")),
        "changeover_rules": rows("line attribute from to minutes cost clean", *rules),
    }


# The plant, and its best objective.
WITH_BASES = {
    "two products empty one batch": (plant(**of_white(50, 50)), 1 + 2),
    "two packers draw at once": (plant(**of_white(50, 50), packers=APART), 1 + 1),
    "a base ages": (plant(**of_white(50, 50, ageing_hours=3)), 1 + 3 + 2),
    "a base's release": (plant(**of_white(100, release=2)), 2 + 3),
    "a unit draws more than one": (plant({"A": {"base": "W", "demand": 50, "base_per_unit": 2}}, bases={"W": {}}), 2),
    "what is not packed is waste": (plant(**of_white(30, waste_cost=2), objective="cost"), 70 * 2),
    "a part batch wastes less": (
        plant(**of_white(30, waste_cost=2), objective="cost", full_tanks=False, min_fill=0.4),
        20,
    ),
    "a tank is held until its last pack": (plant(**of_white(50, 150), tanks=1, **SPLIT), 2 * 3),
    "a holding limit takes a second batch": (
        plant(**of_white(100, max_hold_hours=1), objective="cost", batch_cost=10, full_tanks=False, **SPLIT),
        2 * 10,
    ),
    "a base's stock serves two products": (plant(**of_white(30, 30), stock=[("T1", "W", 60, -1)]), 1.2),
    "stale stock is waste": (
        plant(**of_white(100, max_hold_hours=4, waste_cost=1), stock=[("T1", "W", 100, -5)], objective="cost"),
        100,
    ),
    "products of one base need no changeover for it": (
        plant(**of_white(50, 50), changeover_rules=rows("line attribute from to minutes", ("*", "base", "*", "*", 90))),
        3,
    ),
}
WITHOUT_BASES = {
    "an order is done within a pack": (
        plant({"A": 0}, orders=ordered(("A", 50, 2.5, 3), ("A", 50, 1.75, 1)), objective="lateness"),
        0.25 + 0.5 * 3,
    ),
    "a run is split for an order that is due between two": (
        plant(
            {"A": 0, "B": 0}, orders=ordered(("A", 100, 3), ("B", 100, 5), ("A", 100, 7)), objective="lateness", **SPLIT
        ),
        0,
    ),
    "an order's due time is hard under makespan": (
        plant(
            {"A": 0, "B": 100}, orders=ordered(("A", 100, 3)), changeovers=[("P", "A", "B", 120), ("P", "B", "A", 0)]
        ),
        5 + 2,
    ),
    "packaging comes late": (plant({"A": {"pack_release": 5}}), 5 + 2),
    "what does not fit is short": (
        plant({"A": {"demand": 200, "shortage_cost": 2}}, objective="cost", horizon_hours=4),
        100 * 2,
    ),
    "a shortage may be cheaper than a batch": (
        plant({"A": {"shortage_cost": 0.1}}, objective="cost", batch_cost=50),
        10,
    ),
    "a changeover's cost and hours": (
        plant(
            AB, changeovers=[("P", "A", "B", 30, 7), ("P", "B", "A", 60, 1)], objective="cost", changeover_hour_cost=10
        ),
        1 + 10,
    ),
    "batches and the makespan cost": (
        plant({"A": 200}, objective="cost", batch_cost=3, makespan_cost=2),
        2 * 3 + 5 * 2,
    ),
    "the longest rule holds": (
        plant(AB, **by_attribute(("P", "cup", "*", "*", 30), ("P", "allergen", "*", "*", 45))),
        5 + 0.75,
    ),
    "the rule with fewest wildcards wins": (
        plant(AB, **by_attribute(("*", "cup", "*", "*", 60), ("P", "cup", "S", "*", 15))),
        5.25,
    ),
    "a changeover brings a cleaning": (
        plant(
            AB,
            packers={"P": {"clean_hours": 2}},
            **by_attribute(("P", "allergen", "nut", "*", 30, 0, True), ("P", "allergen", "*", "nut", "forbidden")),
        ),
        5 + 2,
    ),
    "a packer may wait within a run": (plant({"A": 200}, tanks=1, max_wait_hours=1), 2 * 3),
    "a packer's cleaning breaks no run": (
        plant({"A": 200}, packers={"P": {"clean_every_hours": 2, "clean_hours": 1}}),
        6,
    ),
    "a tank is piped to the slow packer": (
        plant({"A": 100}, packers={"P": {}, "Q": {"rate": 25}}, tanks=[{"packers": ["Q"]}]),
        1 + 4,
    ),
    "a tank is piped to the slow mixer": (
        plant({"A": 100}, {"M": {}, "N": {"rate": 25}}, tanks=[{"mixers": ["N"]}]),
        6,
    ),
    "a tank's own least share": (plant({"A": 100}, tanks=[{"min_fill": 0.5}] * 2, full_tanks=False), 0.5 + 2),
    "one crew for two packers": (plant(AB, packers=APART, **crew((1,))), 1 + 4),
    "no crew for a while": (plant({"A": 100}, **crew((1,), (0, 2, 4))), 4 + 2),
    "a paused pack frees its crew": (plant(AB, packers=APART, downtime=[("P", 2, 4)], **crew((1,))), 5),
    "one crew for two mixers": (plant(AB, {"M": {}, "N": {}}, APART, **crew((1,), task="mix")), 2 + 2),
    "one cleaning station": (
        plant(
            AB,
            {"M": {}, "N": {}},
            {k: v | {"clean_every_hours": 5, "clean_hours": 2, "hours_since_clean": 5} for k, v in APART.items()},
            **crew((1,), task="clean"),
        ),
        2 * 2 + 2,
    ),
    "downtime of every line": (plant({"A": 100}, downtime=[("*", 0, 3)]), 3 + 3),
    "downtime of several": (plant({"A": 100}, downtime=[("T1; T2", 0, 2)]), 2 + 3),
    "a plant that only packs": (plant({"A": 130, "B": 20}, changeovers=[("P", "*", "*", 30)], **PACKS_ONLY), 3.5),
    "a pack stops for a cleaning": (
        plant({"A": 100}, packers={"P": {"clean_every_hours": 1.5, "clean_hours": 0.5}}, **PACKS_ONLY),
        2.5,
    ),
    "two packers share a quantity": (plant({"A": 150}, packers={"P": {}, "Q": {"rate": 25}}, **PACKS_ONLY, **SPLIT), 2),
}


def best_of(instance, method):
    outcome = solved(instance, method=method)
    report = check(instance, outcome.solution)
    assert report.broken == []
    assert outcome.bound <= report.objective + 1e-6
    return report.objective


@pytest.mark.parametrize("name", WITH_BASES)
def test_with_bases(name):
    instance, best = WITH_BASES[name]
    assert best_of(instance, "auto") == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("method", ["anneal", "cp"])
@pytest.mark.parametrize("name", WITHOUT_BASES)
def test_without_bases(name, method):
    instance, best = WITHOUT_BASES[name]
    assert best_of(instance, method) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize(
    ("method", "name"), [("cp", "a base ages"), ("rim", "a base ages"), ("stn", "no crew for a while")]
)
def test_a_method_names_what_it_cannot_model(method, name):
    with pytest.raises(InputError, match=f"{method} cannot model .*(bases|resources)"):
        solved((WITH_BASES | WITHOUT_BASES)[name][0], method=method)


def test_at_one_objective_nothing_is_split_or_wasted_needlessly():
    instance = plant(**of_white(70, 70, 60), full_tanks=False, tanks=4, objective="lateness", **SPLIT)
    schedule = solved(instance.model_copy(update={"objective": "cost"})).solution
    assert (len(schedule.runs()["P"]), check(instance, schedule).waste) == (3, 0)


@pytest.mark.parametrize("objective", ["makespan", "lateness"])
def test_packs_of_a_base_are_whole_even_where_that_costs_time(objective):
    products, packers = {"A": {"base": "W", "demand": 99, "due": 0.99 + 1}}, {"P": {}, "Q": {}}
    settings = {"full_tanks": False, "min_fill": 0.9, "tanks": 1, "objective": objective, **SPLIT}
    schedule = solved(plant(products, packers=packers, bases={"W": {}}, **settings)).solution
    assert sorted(pack.quantity for pack in schedule.packs) == [49, 50]
    assert [batch.quantity for batch in schedule.batches] == [99]
