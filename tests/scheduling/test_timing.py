"""The linear program on hand-made schedules. Products mix at 100 an hour, and pack at 50."""

import pytest

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.problem.compile import compile_problem
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Schedule
from ewo_cli.scheduling.timing import retime
from ewo_cli.solvers.deadline import Deadline
from tests.scheduling.plants import plant as tiny_plant


def dairy(products, packers=None, **more):
    settings = {"full_tanks": False, "min_fill": 0, "single_campaign": False}
    return tiny_plant(products, packers=packers, **settings | more)


def filling_hall(products, packers=None, **more):
    return tiny_plant(products, {}, packers, tanks=0, **{"single_campaign": False} | more)


def pack(product, quantity, start, packer="P"):
    return Pack(product, quantity, packer, start, start + quantity / 50)


def batch(start, own, tank="T1"):
    mixing = ("M", start, start + own.quantity / 100)
    return Batch(own.product, own.quantity, *mixing, tank, own.packer, own.start, own.end)


def retimed(plant, *batches, packs=(), cleanings=(), **options):
    timed = retime(compile_problem(plant), Schedule(batches, cleanings, packs).numbered(), Deadline(), **options)
    report = check(plant, timed)
    assert report.broken == []
    return timed, report


def test_two_packers_share_a_product_evenly():
    plant = filling_hall({"A": 100}, {"P": {}, "Q": {}})
    timed, report = retimed(plant, packs=(pack("A", 90, 5), pack("A", 10, 6, "Q")))
    assert ([each.quantity for each in timed.packs], report.makespan) == ([50, 50], 1)


def test_units_are_whole_where_that_costs_only_time_that_is_free():
    plant = filling_hall({"A": {"demand": 99, "due": 40}}, {"P": {}, "Q": {}}, objective="lateness")
    timed, _ = retimed(plant, packs=(pack("A", 90, 1), pack("A", 9, 1, "Q")))
    assert sorted(each.quantity for each in timed.packs) == [49, 50]


def test_sizes_stay_where_changing_them_gains_nothing():
    plant = dairy({"A": {"demand": 150, "pack_release": 10}})
    timed, _ = retimed(plant, batch(0, pack("A", 63, 10)), batch(1, pack("A", 87, 12), tank="T2"))
    assert [(each.quantity, each.mix_end) for each in timed.batches] == [(63, 10), (87, pytest.approx(11.26))]


def test_an_order_is_done_within_a_pack():
    orders = [{"product": "A", "quantity": 30, "due": 0}, {"product": "A", "quantity": 120}]
    plant = dairy({"A": 0}, objective="lateness", orders=orders)
    timed, report = retimed(plant, batch(0, pack("A", 100, 1)), batch(1, pack("A", 50, 3), tank="T2"))
    assert (timed.batches[0].quantity, report.objective) == (50, pytest.approx(0.5 + 0.6))


def test_what_is_cheaper_left_short_is_dropped_with_its_batch():
    plant = dairy({"A": 100, "B": {"demand": 50, "shortage_cost": 0.1}}, objective="cost", makespan_cost=10)
    timed, report = retimed(plant, batch(0, pack("A", 100, 1)), batch(1, pack("B", 50, 3), tank="T2"))
    assert (len(timed.batches), report.objective) == (1, pytest.approx(35))


def test_a_batch_that_only_delays_others_leaves_no_sliver():
    plant = dairy({"A": {"demand": 50, "shortage_cost": 0.1}, "B": 100}, objective="cost", makespan_cost=20)
    given = batch(0, pack("A", 50, 1)), batch(1, pack("B", 100, 2), tank="T2")
    timed, report = retimed(plant, *given, quick=True)
    assert (len(timed.batches), report.objective) == (1, pytest.approx(65))


def test_a_pack_that_bridges_a_forbidden_sequence_stays():
    products = {"A": 20, "B": {"demand": 20, "shortage_cost": 0}, "C": 20}
    plant = dairy(products, objective="cost", makespan_cost=1, changeovers=[("P", "A", "C", "forbidden")])
    timed, _ = retimed(plant, *(batch(k, pack(name, 20, k + 0.5)) for k, name in enumerate("ABC")))
    assert [each.product for each in timed.packs] == ["A", "B", "C"]


def test_neighbouring_packs_are_joined_and_a_needless_cleaning_goes():
    plant = filling_hall({"A": 100}, {"P": {"clean_hours": 2, "clean_every_hours": 20}}, single_campaign=True)
    timed, _ = retimed(plant, packs=(pack("A", 50, 1), pack("A", 50, 4)), cleanings=(Cleaning("P", 2, 4),))
    assert (timed.packs, timed.cleanings) == ((Pack("A", 100, "P", 0, 2),), ())


def test_one_crew_packs_in_turn_and_takes_its_break():
    resources = [{"resource": "crew", "capacity": 1}, {"resource": "crew", "capacity": 0, "start": 2.5, "end": 4}]
    needs = [{"line": "*", "task": "pack", "resource": "crew"}]
    plant = dairy({"A": 50, "B": 50}, {"P": {}, "Q": {}}, resources=resources, needs=needs)
    timed, _ = retimed(plant, batch(0, pack("A", 50, 1.2)), batch(1, pack("B", 50, 9, "Q"), tank="T2"))
    assert [each.start for each in timed.packs] == [0.5, 4]


def test_a_cleaning_is_as_late_as_its_station_allows():
    resources = [{"resource": "cip", "capacity": 1}, {"resource": "cip", "capacity": 0, "start": 8, "end": 9.5}]
    plant = dairy(
        {"A": {"demand": 100, "pack_release": 10}},
        {"P": {"clean_hours": 1, "clean_every_hours": 11.5}},
        resources=resources,
        needs=[{"line": "P", "task": "clean", "resource": "cip"}],
    )
    timed, _ = retimed(plant, batch(0, pack("A", 100, 10)), cleanings=(Cleaning("P", 0, 1),))
    assert timed.cleanings == (Cleaning("P", 7, 8),)


def test_mixing_moves_to_a_later_open_window():
    plant = dairy({"A": {"demand": 100, "pack_release": 10}}, downtime=[("M", 2, 5), ("M", 9.5, 12)])
    timed, _ = retimed(plant, batch(0, pack("A", 100, 10)))
    assert timed.batches[0].mix_end == 9.5


def test_runs_slide_least_from_an_earlier_schedule():
    plant = dairy({"A": {"demand": 50, "due": 6}, "B": 50}, objective="lateness")
    earlier = Schedule((batch(0, pack("A", 50, 7)), batch(1, pack("B", 50, 9), tank="T2")))
    timed, _ = retimed(plant, *earlier.batches, near=earlier)
    assert [each.start for each in timed.packs] == [5, 9]


def test_no_times_fit_a_missed_hard_due_time_or_an_expired_deadline():
    given = Schedule((batch(0, pack("A", 100, 1)),))
    assert retime(compile_problem(dairy({"A": {"demand": 100, "due": 2.9}})), given, Deadline()) is None
    assert retime(compile_problem(dairy({"A": 100})), given, Deadline(0)) is None
