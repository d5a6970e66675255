"""What is said when there is no schedule."""

import pytest

from ewo_cli.files.reader import read_instance
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.bounds.obstacles import product_obstacles, time_obstacles
from ewo_cli.scheduling.bounds.root import root_bounds
from ewo_cli.scheduling.explain.causes import explain
from ewo_cli.scheduling.explain.conflict import FEW_ROUNDS, ConflictSearch, only, probe
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.methods import native
from ewo_cli.scheduling.options import ScheduleOptions
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solve import METHODS, solve
from ewo_cli.scheduling.start import Start
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.hourly_model import some_schedule
from tests.scheduling.plants import HOUR_0, plant, seeds, solved
from tests.scheduling.random_plants import random_factory
from tests.scheduling.test_bounds import packing_only, with_base

AB = {"A": 100, "B": 100}
APART = {"P": {"runs": "A"}, "Q": {"runs": "B"}}
IMPOSSIBLE = {
    "P needs 9 h for A and B and is open for 8 h, so the horizon is at least 1 h too short": plant(
        {"A": 200, "B": 200}, horizon_hours=8
    ),
    "P needs 5 h for A and B and is open for 4 h": plant(AB, horizon_hours=8, downtime=[("P", 4, 9)]),
    "M needs 2 h for A and B": plant(AB, packers=APART, horizon_hours=3.5),
    "No packing line has a rate for B": plant(AB, packers={"P": {"runs": "A"}}),
    "No tank takes B": plant(AB, tanks=[{"products": ["A"]}]),
    "has only the tank T1": plant({"A": 200}, tanks=1),
    "A needs 2 h to age and pack a batch": plant({"A": {"max_hold_hours": 1}}),
    "longer to mix than the clean_every_hours of M": plant(AB, {"M": {"clean_every_hours": 0.5, "clean_hours": 1}}),
    "The A in T1 cannot be packed before hour 2": plant({"A": {"max_hold_hours": 5}}, stock=[("T1", "A", 100, -4)]),
    "A is due at hour 2, and would be 1 h late": plant({"A": {"due": 2}}),
    "P cannot run its products in any order": plant(AB, changeovers=[("P", "*", "*", "forbidden")]),
    "P needs 5 h for A and B and is open for 4 h until hour 4, when that is due": plant(
        {"A": {"due": 4}, "C": 100, "B": {"due": 4}}
    ),
    # The rest take a search to prove.
    "A and B cannot be scheduled together, even with nothing else to make. That conflict goes away without "
    "products.due": plant(
        {"A": {"due": 3.5}, "C": 100, "B": {"due": 3.5}}, packers={"P": {"runs": "AC"}, "Q": {"runs": "B"}}
    ),
    "A cannot be scheduled even with the plant to itself. That conflict goes away without single_campaign": plant(
        {"A": {"demand": 300, "ageing_hours": 3}}
    ),
    "the earliest schedule passes the horizon of 10 h by 1 h": plant(
        {"A": {"demand": 300, "ageing_hours": 2.5}}, horizon_hours=10, single_campaign=False
    ),
    "P and Q have too much to pack, however they share their products in unbroken runs (single_campaign), so the "
    "horizon is at least 1 h too short": plant(
        dict.fromkeys("ABC", 300), packers={"P": {}, "Q": {}}, tanks=4, horizon_hours=12
    ),
}


@pytest.mark.parametrize("words", IMPOSSIBLE)
def test_the_reason_is_given(words, monkeypatch):
    monkeypatch.setattr(native, "_EXPLAINING_SECONDS", 600)
    outcome = solved(IMPOSSIBLE[words])
    assert outcome.infeasible
    assert words in " ".join(outcome.reasons)
    assert "--objective output" in outcome.reasons[-1]


def crew(capacity, needed=1):
    need = {"line": "*", "task": "pack", "resource": "Crew", "amount": needed}
    return {"resources": [{"resource": "Crew", "capacity": capacity}], "needs": [need]}


TO_Q = {"packers": ["Q"]}
OBSTACLES = {
    "No tank takes A, and is piped both to a mixer and to a packer for it": lambda: plant(
        AB, packers=APART, tanks=[TO_Q]
    ),
    "The A in T1 cannot be packed, as that tank is not piped to P": lambda: plant(
        AB, packers=APART, tanks=[TO_Q, {}], stock=[("T1", "A", 100, 0)]
    ),
    "P needs 3 of Crew to pack A, but there are never more than 2": lambda: plant({"A": 100}, **crew(2, needed=3)),
    "The lines need 4 h of Crew, which lasts until hour 4, so the horizon is at least 1 h too short": lambda: (
        packing_only(AB, APART, horizon_hours=3, **crew(1))
    ),
    "A alone, from its pack_release at Tue 13 Oct 03:00, takes until Tue 13 Oct 05:00": lambda: packing_only(
        {"A": {"pack_release": 5}}, horizon_hours=6, start=HOUR_0.isoformat()
    ),
    "An order for A is due at hour 1, and would be 1 h late": lambda: packing_only(
        {"A": 100}, orders=[{"product": "A", "quantity": 100, "due": 1}]
    ),
    "A batch of A takes longer to pack than the clean_every_hours of P": lambda: plant(
        {"A": 100}, packers={"P": {"clean_every_hours": 1.5, "clean_hours": 1}}
    ),
}


def obstacles(instance):
    problem = compile_problem(instance)
    return product_obstacles(problem) or time_obstacles(problem, root_bounds(problem, Deadline()))


@pytest.mark.parametrize("words", OBSTACLES)
def test_an_obstacle_of_a_real_factory_is_named(words):
    assert words in obstacles(OBSTACLES[words]())[0]


def test_what_may_fall_short_or_wait_is_no_obstacle():
    assert obstacles(plant({"A": {"shortage_cost": 1}}, objective="cost", **crew(2, needed=3))) == []
    assert obstacles(plant({"A": 200}, tanks=1, max_wait_hours=1)) == []
    assert "raise max_wait_hours" in obstacles(plant({"A": 200}, tanks=1, max_wait_hours=0.9))[0]


def test_a_packer_that_no_tank_of_a_shared_base_reaches_is_named():
    outcome = solved(with_base({"A": {}, "B": {}}, packers=APART, tanks=[TO_Q]))
    assert outcome.infeasible
    assert outcome.reasons[0] == "No tank that can hold X is piped to P, which makes A."


@pytest.mark.parametrize(("horizon", "is_infeasible"), [(4.9, True), (5, False)])
def test_three_campaigns_of_two_hours_take_two_packers_four_after_the_first_batch(horizon, is_infeasible):
    rates = {"packers": {"P": {}, "Q": {}}, "mixers": {"M": {"rate": 1e9}}, "bases": {"X": {"ageing_hours": 0.99}}}
    instance = plant({name: {"base": "X"} for name in "ABC"}, tanks=3, horizon_hours=horizon, **rates)
    assert solved(instance).infeasible == is_infeasible


def test_shared_packers_are_blamed_in_a_plant_that_only_packs():
    instance = packing_only(dict.fromkeys("ABC", 100), {"P": {}, "Q": {}}, horizon_hours=3.5)
    (reason,) = explain(instance, None, Deadline())
    assert reason.startswith("P and Q have too much to pack")
    assert reason.endswith("at least 0.5 h too short.")


def test_a_product_is_not_blamed_for_a_rule_by_attribute_that_another_would_avoid():
    instance = plant(
        {"C": 100, "D": 100, "A": {"due": 4}, "B": {"due": 4}, "X": 0},
        packers={"P": {"runs": "CDX", "last_product": "X"}, "Q": {"runs": "AB"}},
        attributes=[{"product": name, "attribute": "shade", "value": name.lower()} for name in "CX"],
        changeover_rules=[{"line": "P", "attribute": "shade", "from": "x", "to": "c", "minutes": "forbidden"}],
    )
    assert ConflictSearch(instance, None, Deadline()).smallest() == ["A", "B"]


def test_one_product_is_singled_out_among_a_dairys():
    """Only two batches in its one small tank add up to that."""
    dairy = read_instance(shipped("instances/dairy-week"), Plant)
    demand = [8000 if row.product == "Mango Drink 330ml" else row.demand for row in dairy.products]
    dairy = dairy.model_copy(update={"products": dairy.products.replacing(demand=demand)})
    assert ConflictSearch(dairy, None, Deadline()).smallest() == ["Mango Drink 330ml"]


def test_a_product_is_not_blamed_for_lack_of_one_that_would_come_before_it():
    """After X, P can only get to C by way of D."""
    instance = plant(
        {"C": 100, "D": 100, "A": {"due": 4}, "B": {"due": 4}, "X": 0},
        packers={"P": {"runs": "CDX", "last_product": "X"}, "Q": {"runs": "AB"}},
        changeovers=[("P", "X", "C", "forbidden")],
    )
    assert ConflictSearch(instance, None, Deadline()).smallest() == ["A", "B"]


def test_a_crew_and_hard_orders_can_be_the_cause():
    instance = packing_only(
        {"A": 0, "B": 0, "C": 100},
        {"P": {"runs": "AC"}, "Q": {"runs": "B"}},
        orders=[{"product": name, "quantity": 100, "due": 3} for name in "AB"],
        **crew(1),
    )
    assert explain(instance, None, Deadline()) == [
        "A and B cannot be scheduled together, even with nothing else to make.",
        "That conflict goes away without orders.due or without the need for Crew.",
    ]


@pytest.mark.parametrize("seed", seeds(12))
def test_no_part_of_a_factory_that_has_a_schedule_is_proved_to_have_none(seed):
    instance = random_factory(seed, ("one pack", "only packs")[seed % 2])
    if some_schedule(instance, seed):
        assert all(probe(only(instance, names), None, 1.0, FEW_ROUNDS, Deadline()) for names in ("AC", "B"))


def test_a_freeze_can_be_the_cause():
    start = Start(solved(plant({"A": 200})).solution, freeze_until=0.5)
    reasons = explain(plant({"A": 200, "B": {"due": 4}, "C": 100}), start, Deadline())
    assert reasons[0].startswith("A and B cannot be scheduled together")
    assert reasons[1].endswith("or without --freeze-until.")


def test_with_no_time_to_look_no_product_is_blamed():
    (reason,) = explain(plant({name: {"due": 4} for name in "ABCDEFGHI"}), None, Deadline(0))
    assert reason == "9 products do not fit together, and no smaller set of them was found to be the cause."


@pytest.mark.parametrize("method", METHODS)
def test_after_a_signal_nothing_is_said_of_the_plant(method):
    deadline = Deadline()
    deadline.interrupt()
    outcome = solve(plant({"A": 200}, horizon_hours=5), ScheduleOptions(method=method), deadline)
    assert (outcome.infeasible, outcome.reasons) == (False, ())
    assert outcome.solution or outcome.stopped_by == "signal"
