"""The rules of recipes, vessels, materials, shifts and closing stock: each broken once, and kept once beside it."""

from dataclasses import replace

import pytest

from ewo_cli.scheduling.check import check
from ewo_cli.scheduling.solution import Batch, Cleaning, Pack, Source
from tests.scheduling.factory import rows
from tests.scheduling.kitchen import JAR, PREMIX, SAUCE, SEALED, changed, kitchen, schedule

USUAL = (PREMIX, SAUCE, SEALED)
BOX = Pack("Box", 10, "F", 12, 13)
# F changes over from Sealed to Box for an hour, between 9 and 12.
BOXED = {"packs": (JAR, BOX), "Box": {"demand": 10}, "changeovers": rows("line from to minutes", ("F", "*", "Box", 60))}
GIFT = {"more_recipes": [("Box", "Sauce", 1), ("Box", "Sealed", 0.5)], "Jar": {"demand": 35}, "Box": {"demand": 10}}
KEPT = {"batches": changed(SAUCE, kept=20)}
OLD_PREMIX = Batch("Premix", 5, None, None, -1, "", None, 0, 0, "0")
OLD_SEALED = Batch("Sealed", 7, None, None, -9, "", None, 0, 0, "0")
SHIFT, STOCK = "resource days start end capacity", "tank product quantity mixed_at mixer"


def arguments(start_from=None, **changes):
    parts = {name: changes.pop(name) for name in ("packs", "batches", "cleanings", "starts") if name in changes}
    return kitchen(**changes), schedule(**parts), start_from


def report(**changes):
    return check(*arguments(**changes))


def gift(*sources):
    return GIFT | {"packs": (replace(JAR, quantity=35), replace(BOX, sources=tuple(Source(*s) for s in sources)))}


def stop(name, start, end):
    return {"downtime": rows("resource start end", (name, start, end))}


def lids(*deliveries):
    return {"deliveries": rows("material time quantity", *(("lid", *each) for each in deliveries))}


def crew(capacity, *needs):
    needs = rows("line task resource amount product attribute", *((a, b, "crew", *more) for a, b, *more in needs))
    return {"resources": rows("resource capacity", ("crew", capacity)), "needs": needs}


def crew_shifts(*shifts):
    own = rows(SHIFT, *(("crew", "Mon", *each) for each in shifts))
    return {"needs": rows("line task resource amount", ("F", "pack", "crew", 3)), "shifts": own}


def lab(opens):
    shifts = rows(SHIFT, ("lab", "Sun-Tue", opens, "22:00"))
    return {"Sauce": {"ageing_hours": 0.5, "ageing_calendar": "lab"}, "shifts": shifts}


def jars(*orders, **columns):
    return {"Jar": {"demand": 0, **columns}, "orders": rows("order product quantity due release priority", *orders)}


def second_premix(start):
    return {"batches": (*USUAL, replace(PREMIX, mix_start=start, mix_end=start + 1, name="4"))}


def still_made(until, **changes):
    stock = {"initial_tanks": rows(STOCK, (None, "Sealed", 7, until, "F"))}
    return stock | {"batches": (replace(OLD_SEALED, mix_end=until), *USUAL)} | changes


def two_runs(least):
    packs = (JAR, replace(BOX, start=0, end=1), BOX, replace(BOX, start=20, end=21))
    return {"packs": packs, "Box": {"demand": 30}, "F": {"min_run_hours": least}}


def formats(sealed):
    values = rows("product attribute value", ("Sealed", "format", sealed), ("Box", "format", "large"))
    return BOXED | {"attributes": values} | crew(1, ("R", "pack"), ("F", "changeover", 1, None, "format"))


def rules(*own):
    values = [("Premix", "allergen", "nuts"), ("Box", "format", "large")]
    return BOXED | {
        "attributes": rows("product attribute value", *values),
        "changeover_rules": rows("line attribute from to minutes adds", *(("F", *rule) for rule in own)),
    }


# Each has the changes that break a rule, and those that just keep it.
PAIRS = {
    "Batch 2 (Sauce) is mixed for 1 h, but needs 2 h": ({"batches": changed(SAUCE, mix_start=3)}, {}),
    "is packed for 3 h, but needs 2 h": ({"packs": (replace(JAR, end=12),)}, {}),
    "is packed during the downtime of R, and cannot pause": (stop("R", 10, 10.5), stop("R", 11, 12)),
    "(Sealed) is packed for 3 h of open time": (
        stop("F", 6, 7),
        stop("F", 5, 6) | {"batches": changed(SEALED, mix_start=4)},
    ),
    "is 100, but K makes at most 90": ({"K": {"max_batch": 90}}, {"K": {"max_batch": 100}}),
    "is 40, but R makes at least 41": ({"R": {"min_batch": 41}}, {"R": {"min_batch": 40}}),
    "is 100, but K makes it in steps of 40": ({"K": {"batch_step": 40}}, {"K": {"batch_step": 0.1}}),
    "(Sauce) has no batch of Premix": ({"batches": changed(SAUCE, sources=())}, {}),
    "draws 15 of Premix, but needs 20": (
        {"batches": changed(SAUCE, sources=(Source("1", 15),))},
        {"initial_tanks": rows(STOCK, (None, "Premix", 5, -1)), "Premix": {"storage": "free"}}
        | {"batches": (OLD_PREMIX, *changed(SAUCE, sources=(Source("1", 15), Source("0", 5))))},
    ),
    "draws on batch 9, but no batches": ({"batches": changed(SAUCE, sources=(Source("9", 20),))}, {}),
    "is 19, but the tasks that use it draw 20": ({"batches": changed(PREMIX, quantity=19)}, {}),
    "has no batch of Sealed": (gift(("2", 10)), gift(("2", 10), ("3", 5))),
    "draws on 2 batches of Sauce, but a pack draws on one": (gift(("2", 5), ("2", 5), ("3", 5)), {}),
    "is drawn on at Mon 1 Mar 09:30, but is not made until": (
        {"batches": changed(SEALED, mix_start=3.5, mix_end=7.5)},
        {"batches": changed(SEALED, mix_start=4, mix_end=8)},
    ),
    "goes into batch 2 (Sauce), is held for 1 h": (
        {"Premix": {"max_hold_hours": 0.9}},
        {"Premix": {"max_hold_hours": 1}},
    ),
    "is held for 5 h": ({"Sauce": {"max_hold_hours": 4}}, {"Sauce": {"max_hold_hours": 5}}),
    "ages for 0.25 h while lab is open": (lab("10:45"), lab("10:30")),
    "is on F, which is not piped to T": ({"T": {"packers": ["R"]}}, {"T": {"packers": ["F"], "mixers": ["K"]}}),
    "is in T during its downtime": (stop("T", 2, 3.5), stop("T", 2, 3)),
    "(Sauce) has no tank": ({"batches": changed(SAUCE, tank="")}, {}),
    "its storage is `free`": ({"batches": changed(SEALED, tank="T")}, {}),
    "is on PRE while batch 1 (Premix) stays in that line": (second_premix(1), second_premix(2)),
    "cleaning of PRE at Mon 1 Mar 07:00 is on PRE while": tuple(
        {"PRE": {"clean_hours": 1}, "cleanings": [Cleaning("PRE", k, k + 1)]} for k in (1, 2)
    ),
    "has 0.5 h on PRE for a changeover": tuple(
        second_premix(k) | {"changeovers": rows("line from to minutes", ("PRE", "Premix", "Premix", 60))}
        for k in (2.5, 3)
    ),
    "takes 40 of lid, but only 30 is left": (lids((None, 30), (5.5, 99)), lids((None, 30), (5, 10))),
    "takes 10 of lid, but only 5 is left": tuple(
        BOXED | {"more_recipes": [("Box", "lid", 1)]} | lids((None, 45), (k, None)) for k in (13, 12)
    ),
    "add up to 40, more than 39.6": (
        {"Jar": {"demand": 36, "max_over": 0.1}},
        {"Jar": {"demand": 32, "max_over": 0.25}},
    ),
    "more than 39, beside a stock of 1": ({"Jar": {"stock": 1}}, {"Jar": {"demand": 50, "stock": 15, "max_over": 0.1}}),
    "The run of Box on F at Mon 1 Mar 06:00 takes 1 h": (two_runs(2), two_runs(1)),
    "but min_run_hours is 5 h": (two_runs(5), BOXED | {"F": {"min_run_hours": 5}}),
    "with its quarantine, ends 1 h after": tuple(
        {"objective": "makespan", "Jar": {"due": k, "quarantine_hours": 20}} for k in (30, 31)
    ),
    "reach 40 before order b is released": tuple(
        jars(("a", "Jar", 15), ("b", "Jar", 30, None, k), stock=5) for k in (11.5, 11)
    ),
    "but only 20 of it is left": tuple(
        {"batches": changed(SAUCE, kept=k), "Sauce": {"closing_stock": 20}} for k in (21, 20)
    ),
    "is 20 h old at the horizon": tuple(KEPT | {"Sauce": {"closing_stock": 20, "max_hold_hours": k}} for k in (19, 20)),
    "keep 20 at the horizon, less than 30": tuple(
        KEPT | {"Sauce": {"closing_stock": 30, "shortfall_cost": 1}, "objective": k} for k in ("makespan", "cost")
    ),
    "holds it to the end, as closing stock": tuple(
        {"Sauce": {"closing_stock": 20, "shortfall_cost": 1}}
        | {
            "batches": (
                *changed(SAUCE, kept=k),
                replace(PREMIX, mix_start=7, mix_end=8, name="4"),
                replace(SAUCE, mix_start=8, mix_end=10, name="5", sources=(Source("4", 20),)),
            )
        }
        for k in (20, 0)
    ),
    "The opening stock of Sealed is not among": (still_made(2, batches=USUAL), still_made(2)),
    "Batch 0 (Sealed) and batch 3 (Sealed) overlap on F": (still_made(6), still_made(5)),
    "has 0.5 h on F for a changeover of 1 h from Sealed": tuple(
        still_made(2, **BOXED) | {"packs": (JAR, replace(BOX, start=k, end=k + 1))} for k in (2.5, 3)
    ),
    "is on PRE while batch 0 (Premix) stays in that line": tuple(
        {"initial_tanks": rows(STOCK, ("PRE", "Premix", 5, -1))}
        | {"batches": (OLD_PREMIX, *changed(SAUCE, sources=(Source("1", 15), Source(k, 5))))}
        for k in "01"
    ),
    "outside the shifts of K": tuple(
        {
            "shifts": rows(
                SHIFT,
                ("*", "Mon", "06:00", "07:00"),
                ("K;F;R", "Sun", "22:00", k),
                ("F;R", "2027-03-01", "08:00", "08:00"),
            )
        }
        for k in ("09:00", "10:00")
    ),
    "F would hold 3 of crew, which has 2": tuple(
        crew_shifts(("06:00", "22:00", 2), ("06:00", k, None)) for k in ("14:00", "15:00")
    ),
    "F would hold 2 of crew, which has 1": (
        crew(1, ("F", "pack"), ("F", "pack", 2, "Sealed")),
        crew(1, ("*", "pack", 2), ("*", "pack", 1, "Sealed"), ("R", "pack"), ("F", "pack", 2, "Box")),
    ),
    "R and the changeover of F would hold 2": tuple(
        BOXED | crew(1, ("R", "pack"), ("F", "changeover")) | {"starts": [("F", k)]} for k in (10, 11)
    ),
    "the changeover of F would hold 2 of crew": (formats("small"), formats("Large")),
    "the changeover of F would hold 1 of crew, which has 0": tuple(
        BOXED
        | crew(1, ("F", "changeover"))
        | {"resources": rows("resource capacity start end", ("crew", 1), ("crew", 0, 9.5, 11))}
        | stop("F", 9.5, k)
        for k in (10.9, 11)
    ),
    "a changeover of 1 h from Sealed, which starts at Mon 1 Mar 17:30": tuple(
        BOXED | crew(1, ("F", "changeover")) | {"starts": [("F", k)]} for k in (11.5, 11)
    ),
    "starts while batch 3 (Sealed) is there": (
        BOXED | crew(1, ("F", "changeover")) | {"starts": [("F", 8)]},
        BOXED | {"starts": [("F", 8)]},
    ),
    "does not lie between two tasks": tuple(
        BOXED | crew(1, ("F", "changeover")) | {"starts": k} for k in ([("F", 14)], [("F", 10), ("F", 14)])
    ),
    "for a changeover of 3.5 h": tuple(
        rules(("allergen", "nuts", "*", 120), ("format", "*", "*", 90, k)) for k in (True, False)
    ),
}
FAULTS = {words: broken for words, (broken, _) in PAIRS.items()}


@pytest.mark.parametrize("words", PAIRS)
def test_a_rule_is_broken_and_just_kept(words):
    broken, kept = PAIRS[words]
    assert words in " ".join(report(**broken).broken)
    assert report(**kept).broken == []


def test_the_draws_and_what_becomes_of_each_batch():
    found = report(batches=changed(SAUCE, kept=15), Sauce={"closing_stock": 12}, batch_cost=10)
    assert found.draws == [
        ("batch", "2", "Premix", "1", 20, 2, 2),
        ("batch", "3", "Sauce", "2", 80, 5, 9),
        ("batch", "3", "lid", "", 40, 5, 5),
        ("pack", "1", "Sealed", "3", 40, 9, 9),
    ]
    assert [(b.place, b.enters, b.emptied, b.waste, b.kept) for b in found.batches] == [
        ("PRE", 1, 2, 0, 0),
        ("T", 3, 24, 8, 12),
        ("", 5, 9, 0, 0),
    ]
    assert (found.broken, found.objective, found.makespan) == ([], 2 * 8 + 2 * 10, 11)


def test_a_closing_stock_that_falls_short_has_its_cost():
    found = report(**KEPT, Sauce={"closing_stock": 30, "shortfall_cost": 7})
    assert (found.shortfall, found.costs["shortfall"], found.objective) == ({"Sauce": 10}, 70, 70)


def test_stock_and_priorities_come_first_and_a_vessel_yields_at_its_end():
    orders = [("soon", "Jar", 30, 1), ("second", "Jar", 15, 2, None, 2), ("first", "Jar", 5, -3, None, 1)]
    found = report(**jars(*orders, stock=10, quarantine_hours=48))
    assert [(o.order, o.made, o.done, o.late_hours) for o in found.orders if o.order] == [
        ("first", 5, 0, 0),
        ("second", 15, 59, 57),
        ("soon", 30, 59, 58),
    ]


def test_a_changeover_is_reported_at_its_given_start():
    assert [(c.start, c.end) for c in report(**BOXED, starts=[("F", 10.5)]).changeovers] == [(10.5, 11.5)]


def test_opening_stock_has_aged_only_while_its_calendar_was_open():
    """It was made on Sunday at 21:00, an hour before the lab closed."""
    stock = {"initial_tanks": rows(STOCK, (None, "Sealed", 7, -9)), "batches": (OLD_SEALED, *USUAL)}
    found = report(**stock, Sealed={"ageing_hours": 3, "ageing_calendar": "lab"}, shifts=lab("08:00")["shifts"])
    assert found.batches[0].aged == 4
