"""History, freezes and pins on a long route. The search is stood in for by schedules that were worked out by hand."""

from dataclasses import replace

import pytest

import ewo_cli
from ewo_cli.scheduling.changes import changes
from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.earlier.stale import with_spoiled
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.problem.history import as_of_now, held_at_now, rejoined
from ewo_cli.scheduling.solution import Batch, Pack, Schedule, Source
from ewo_cli.scheduling.start import Start
from tests.scheduling.edits import edit, table
from tests.scheduling.factory import rows
from tests.scheduling.kitchen import JAR, PREMIX, SAUCE, SEALED, changed, kitchen, kitchen_data, schedule
from tests.scheduling.test_check_routes import BOX, BOXED, STOCK, arguments, crew, gift, lids, still_made, stop
from tests.scheduling.test_earlier import week  # noqa: F401

EARLIER = schedule()
# F stops at 6 with a quarter of its work, and does the rest from 8.
CUT = replace(SEALED, quantity=10, mix_end=6, sources=(Source("2", 20),))
REST = replace(SEALED, quantity=30, mix_start=8, mix_end=11, name="4", sources=(Source("2", 60),))
REPAIRED = schedule((PREMIX, SAUCE, CUT, REST), (Pack("Jar", 10, "R", 6, 8, "3"), Pack("Jar", 30, "R", 11, 13, "4")))
GIFT = gift(("2", 10), ("3", 5))


def so_far(now, earlier=EARLIER, **changes):
    plant = kitchen(**changes)
    return as_of_now(plant, Start(earlier, now=now), calendars(plant))


def broken(now, made, earlier=EARLIER, **changes):
    return " ".join(check(kitchen(**changes), made, Start(earlier, now=now)).broken)


def parts(changes):
    """Gives the schedule that these changes make, and those of them that are the plant's."""
    return arguments(**changes)[1], {k: v for k, v in changes.items() if k not in ("packs", "batches", "starts")}


@pytest.mark.parametrize(
    "changes", [{}, GIFT, still_made(2), BOXED | crew(1, ("F", "changeover")) | {"starts": [("F", 10)]}]
)
def test_a_schedule_can_be_taken_up_or_frozen_at_any_moment(changes):
    plant, made, _ = arguments(**changes)
    for time in (k / 2 for k in range(29)):
        for start in (Start(made, now=time), Start(made, freeze_until=time)):
            assert check(plant, made, start).broken == []
        start = Start(made, now=time)
        faults = check(plant, as_of_now(plant, start, calendars(plant)), start).broken
        assert all("add up to" in fault for fault in faults)


def test_flowing_work_on_a_base_ends_with_its_share_of_draws_and_materials():
    assert so_far(6).batches[2] == CUT.drawn_by([])
    assert broken(6, REPAIRED, **stop("F", 6, 8), **lids((None, 10), (8, 30))) == ""
    assert "takes 30 of lid, but only 29" in broken(6, REPAIRED, **lids((None, 39)))
    assert "Sealed on F from Mon 1 Mar 11:00 has changed" in broken(6.5, REPAIRED)
    greedy = schedule((PREMIX, SAUCE, replace(CUT, sources=(Source("2", 10),)), REST), REPAIRED.packs)
    assert "Sealed on F from Mon 1 Mar 11:00 has changed" in broken(6, greedy)


def test_work_that_runs_on_is_held_to_the_holding_limit():
    paused = schedule(changed(SEALED, mix_end=11), (replace(JAR, start=11, end=13),))
    assert broken(6, paused, **stop("F", 6, 8), Sauce={"max_hold_hours": 7}) == ""
    assert "is held for 7 h, but keeps for 6 h" in broken(6, paused, **stop("F", 6, 8), Sauce={"max_hold_hours": 6})


def test_a_vessel_cannot_stop_and_ends_later_by_its_downtime():
    assert so_far(2.5, **stop("K", 2.5, 3.5)).batches[1].mix_end == 5
    assert so_far(10, **stop("R", 10, 13)).packs == (replace(JAR, end=14),)
    assert broken(10, schedule(packs=(replace(JAR, end=14),)), **stop("R", 10, 13)) == ""
    assert "is packed until Mon 1 Mar 20:00, as of --now" in broken(10, EARLIER, **stop("R", 10, 13))


def test_a_line_is_emptied_before_now_only_if_the_earlier_schedule_did_so():
    """The premix was to leave PRE at 2. It is dumped instead, and the next one needs a changeover of an hour."""

    def again(start):
        second = replace(PREMIX, name="4", mix_start=start, mix_end=start + 1)
        sauce = replace(SAUCE, mix_start=4, mix_end=6, sources=(Source("4", 20),))
        return schedule(
            (PREMIX, second, sauce, replace(SEALED, mix_start=6, mix_end=10)), (replace(JAR, start=10, end=12),)
        )

    earlier = schedule((PREMIX, SAUCE, SEALED, replace(PREMIX, name="4", mix_start=3, mix_end=4)))
    wash = {"changeovers": rows("line from to minutes", ("PRE", "Premix", "Premix", 60))}
    assert "has 0.5 h on PRE for a changeover" in broken(1.5, again(2), earlier, **wash)
    assert broken(1.5, again(2.5), earlier, **wash) == ""


def test_what_is_still_held_follows_from_when_each_task_draws():
    def held(now, earlier=EARLIER):
        return [batch.name for batch in held_at_now(kitchen(), Start(earlier, now=now))]

    assert [held(1.5), held(2.5), held(6), held(10)] == [["1"], ["2"], ["2", "3"], []]
    keeping = schedule(changed(SAUCE, kept=20))
    assert held(10, keeping) == ["2"]
    assert [(batch.kept, batch.pack_end) for batch in so_far(10, keeping).batches][1] == (0, 10)


def test_a_changeover_counts_from_before_now_only_as_far_as_it_had_begun():
    plant = parts(BOXED | crew(1, ("F", "changeover")))[1]

    def boxed(changeover, start):
        return schedule(packs=(JAR, replace(BOX, start=start, end=start + 1)), starts=[("F", changeover)])

    assert broken(10.5, boxed(10, 11), boxed(10, 12), **plant) == ""
    assert "is new, but starts before --now" in broken(10.5, boxed(10, 12), boxed(11, 12), **plant)
    assert "has 0.5 h on F" in broken(10.5, replace(boxed(0, 11), changeovers=()), boxed(11, 12), **plant)
    assert (so_far(11.5, boxed(10, 12), **plant).changeovers, so_far(12.5, boxed(10, 12), **plant).changeovers) == (
        (),
        boxed(10, 12).changeovers,
    )


def test_a_pack_of_two_bases_is_cut_and_joined_again():
    earlier, changes = parts(GIFT)
    plant, start, past = kitchen(**changes), Start(earlier, now=12.4), so_far(12.4, earlier, **changes)
    (cut,) = past.direct_packs
    assert [cut.quantity, *(source.quantity for source in cut.sources)] == pytest.approx([4, 4, 2])
    rest = replace(BOX, quantity=6, start=12.4, sources=(Source("2", 6), Source("3", 3)))
    assert rejoined(plant, start, calendars(plant), replace(past, direct_packs=(cut, rest))).packs == earlier.packs


@pytest.mark.parametrize(
    ("columns", "demand", "quantity"),
    [({"batch_step": 5}, 10, 5), ({"min_batch": 7}, 10, 10), ({"min_batch": 6}, 10, 4), ({"batch_step": 5}, 0, 4)],
)
def test_a_pack_goes_on_until_its_line_can_make_the_rest(columns, demand, quantity):
    (cut,) = so_far(12.4, schedule(packs=(JAR, BOX)), F=columns, Box={"demand": demand}).direct_packs
    assert (cut.quantity, cut.end) == pytest.approx((quantity, 12 + quantity / 10))


def test_a_freeze_holds_the_packs_of_its_batches_and_all_that_they_draw_on():
    assert [batch.name for batch in Start(EARLIER, freeze_until=3).frozen.batches] == ["1", "2"]
    earlier = parts(GIFT)[0]
    assert Start(earlier, freeze_until=3).frozen == earlier
    later = schedule(changed(SEALED, mix_start=4, mix_end=8))
    assert check(kitchen(), later, Start(EARLIER, freeze_until=3)).broken == []
    assert (
        "Sealed on F from Mon 1 Mar 11:00 has changed"
        in check(kitchen(), later, Start(EARLIER, freeze_until=6)).broken[0]
    )


def test_work_on_a_base_forms_runs_that_can_move():
    earlier = schedule(packs=(JAR, replace(BOX, start=0, end=1), BOX))
    assert [run.product for run in earlier.runs()["F"]] == ["Box", "Sealed", "Box"]
    assert changes(EARLIER, schedule(changed(SEALED, mixer="G")), {"F", "G", "R"}).moved_runs == 1


@pytest.mark.parametrize(
    ("changes", "lost"),
    [({}, []), (stop("R", 2, 4), []), (stop("R", 2, 4.5), [50]), (lids((4, 50)), []), (lids((5, 50)), [50])],
)
def test_a_product_without_a_base_spoils_on_any_route(changes, lost):
    """Box is mixed in 0-1.5 and keeps until 4.4. The retort empties its tank as it starts."""
    rates = [("K", "Box", 100, 60), ("R", "Box", None, 120)]
    box = {"Box": {"demand": 50, "max_hold_hours": 2.9}, "T": {"packers": ["K", "R"]}, "Jar": {"demand": 0}}
    plant = kitchen(**box, more_rates=rates, more_recipes=[("Box", "lid", 1)], **changes)
    earlier = Schedule((Batch("Box", 50, "K", 0, 1.5, "T", "R", 3, 5, "1"),))
    assert [each.quantity for each in with_spoiled(plant, Start(earlier, now=2), {})[0].spoiled] == lost


def test_a_repair_is_written_and_held_to_its_history(week):  # noqa: F811
    assert week.schedule(kitchen_data(), EARLIER)[0] == 0
    assert week.again(kitchen_data(**stop("F", 6, 8)), "--now", "6", found=REPAIRED)[0] == 0
    assert week.start.schedule == EARLIER
    assert ewo_cli.check(".", "new", strict=True).valid
    assert [(row["change"], row["product"]) for row in table("new/changes.csv")] == [
        ("slid", "Sealed"),
        ("slid", "Jar"),
    ]
    edit("new/batches.csv", 0, mix_start=0.5, mix_end=1.5)
    assert "Premix on PRE from Mon 1 Mar 06:00 has changed" in week.ewo("check", ".", "new")[1]


def test_opening_stock_that_is_still_being_made_ends_when_the_plant_says(week):  # noqa: F811
    earlier, changes = parts(still_made(2))
    week.schedule(kitchen_data(**changes), earlier)
    week.again(kitchen_data(initial_tanks=rows(STOCK, (None, "Sealed", 7, 3, "F"))), "--now", "1")
    assert week.start.history.batches[0].mix_end == 3


@pytest.mark.parametrize(
    ("name", "index", "cells", "changes", "code", "words"),
    [
        ("batches", 2, {"mix_start": 4}, {}, 4, ""),
        ("batches", 2, {}, lids((6, None)), 3, "lies before the first delivery of lid"),
        ("batches", 2, {"mix_start": 22}, {}, 4, "is cut from 40 to 20, to end in time for the horizon"),
        ("batches", 1, {}, stop("K", 3, 4), 3, "falls in the downtime of K"),
        ("packs", 0, {"start": 23}, {}, 3, "would end at Tue 2 Mar 07:00 at the soonest"),
        ("packs", 0, {}, {"Premix": {"ageing_hours": 6}, "Sauce": {"ageing_hours": 4}}, 3, "can have aged"),
    ],
)
def test_a_pin_on_any_stage(week, name, index, cells, changes, code, words):  # noqa: F811
    week.schedule(kitchen_data(), EARLIER)
    edit(f"old/{name}.csv", index, pinned="true", **cells)
    found, printed = week.again(kitchen_data(**changes))
    assert found == code and words in printed
    if code == 4:
        (pin,) = week.start.pinned_batches
        assert (pin.mixer, pin.mix_start, pin.sources[0].quantity) == ("F", cells["mix_start"], 2 * pin.quantity)
