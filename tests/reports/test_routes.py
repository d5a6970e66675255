"""The reports of long routes, on the schedule of tests/scheduling/kitchen.py. Hour 0 is Monday 1 March, 06:00."""

from dataclasses import replace
from datetime import datetime

import pytest

from ewo_cli.jobs.report import page_of
from ewo_cli.jobs.schedule import assess
from ewo_cli.reports.compare.digests import digests_of
from ewo_cli.reports.compare.inputs import input_changes
from ewo_cli.reports.schedule.deliveries import deliveries
from ewo_cli.reports.schedule.stages import stages_of
from ewo_cli.reports.schedule.timeline import Load, Timeline
from ewo_cli.scheduling.solution import Batch, Pack, Source
from tests.reports.results import rows_of, told
from tests.scheduling.factory import rows
from tests.scheduling.kitchen import JAR, PREMIX, SAUCE, SEALED, changed, kitchen, schedule

LATE = {"demand": 40, "due": 10}


def assessed(made=None, **changes):
    found = assess(kitchen(**changes), made or schedule())
    assert found.broken == []
    return found


def result(made=None, **changes):
    found = assessed(made, **changes)
    return replace(found.findings, summary={"objective": found.objective})


def page(made=None, **changes):
    return page_of(result(made, **changes))


def chart(made=None, **changes):
    """The text chart's rows, at 10 minutes a column."""
    return {line[:4].strip(): line[5:] for line in assessed(made, **changes).texts["gantt.txt"].splitlines()}


def table(report, title):
    (grid,) = (block for block in report.blocks if block.title == title and hasattr(block, "rows"))
    return [dict(zip((column.title for column in grid.columns), row, strict=True)) for row in grid.rows]


def at(hour):
    return datetime(2027, 3, 1, 6 + hour)


def later(task, hours):
    if isinstance(task, Pack):
        return replace(task, start=task.start + hours, end=task.end + hours)
    return replace(task, mix_start=task.mix_start + hours, mix_end=task.mix_end + hours)


def test_stages_follow_the_routes_whatever_the_order_of_the_tables():
    lines = rows("line stage", ("R", "pack"), ("F", "pack"), ("K", "mix"), ("PRE", "mix"))
    assert stages_of(kitchen(lines=lines), {}) == [["PRE"], ["K"], ["T"], ["F"], ["R"]]


def test_a_route_that_comes_back_to_a_line_lists_it_once():
    plant = kitchen(more_rates=[("PRE", "Sealed", 10)])
    assert [name for stage in stages_of(plant, {}) for name in stage] == ["PRE", "K", "T", "F", "R"]


def test_a_vessel_has_its_fixed_time_and_needs_its_tank_only_afterwards():
    timeline = Timeline(result())
    spans = {name: [(s.activity, s.start, s.end) for s in timeline.spans[name]] for name in ("PRE", "K", "T")}
    assert spans == {
        "PRE": [("fixed time", 0, 1), ("waiting", 1, 2)],
        "K": [("fixed time", 2, 3), ("discharging", 3, 4)],
        "T": [("filling", 3, 4), ("waiting", 4, 5), ("emptying", 5, 9)],
    }
    assert timeline.spans["T"][-1].level == pytest.approx((1, 0.2))
    assert timeline.loads["PRE"] == Load(fixed=1, blocked=1, idle=9)
    assert Timeline(result(Premix={"ageing_hours": 1})).loads["PRE"] == Load(fixed=1, holding=1, idle=9)


def test_the_text_chart_follows_one_symbol_through_every_stage():
    drawn = chart(deliveries=rows("material time quantity", ("lid", None, 45), ("lid", 10, 45)))
    assert [name for name in drawn if name in ("PRE", "K", "T", "F", "R", "lid")] == ["PRE", "K", "T", "F", "R", "lid"]
    by_hour = {name: drawn[name][3::6] for name in ("PRE", "K", "T", "F", "R", "lid")}
    assert by_hour == {
        "PRE": "A=",
        "K": "  A>",
        "T": "   A-AAAA",
        "F": "     AAAA",
        "R": "         AA",
        "lid": "99999111119",
    }


def test_the_dispatch_lists_say_what_each_task_takes_and_where_it_goes():
    assert [(row[0], *row[2:10]) for row in page().sheets["dispatch"].rows] == [
        ("PRE", 0, 1, "mix", "Premix", "1", 20, None, "60 min fixed; for K"),
        ("PRE", 1, 2, "hold", "Premix", "1", 20, None, "blocks the line until drawn by K"),
        (
            "K",
            2,
            4,
            "mix",
            "Sauce",
            "2",
            100,
            "T",
            "takes 20 of Premix (PRE, batch 1); 60 min fixed; for F; 20 is waste",
        ),
        ("F", 5, 9, "pack", "Sealed", "3", 40, None, "takes 80 of Sauce (T, batch 2); takes 40 of lid; for R"),
        ("R", 9, 11, "pack", "Jar", "3", 40, None, "120 min fixed"),
        ("T", 9, 9, "waste", "Sauce", "2", 20, "T", "throw it away"),
    ]


def test_waste_in_free_storage_has_a_list():
    steps = page(schedule(packs=[replace(JAR, quantity=30)]), Jar={"demand": 30}).sheets["dispatch"].rows
    assert steps[-1][:8] == ("Free storage", 1, 9, 9, "waste", "Sealed", "3", 10)


def test_a_pack_of_two_bases_names_both():
    made = schedule(packs=[replace(JAR, batch="", sources=(Source("3", 40), Source("2", 20)))])
    report = page(made, more_recipes=[("Jar", "Sauce", 0.5)])
    assert set(table(report, "R")[0]["Takes"].splitlines()) == {"40 of Sealed (batch 3)", "20 of Sauce (T, batch 2)"}
    assert table(report, "Batches")[1]["Drawn by"] == "F, R"


def test_a_batch_is_followed_to_the_orders_that_it_fills():
    orders = rows("order product quantity due", ("stock", "Jar", 5, 1), ("a", "Jar", 25, 12), ("b", "Jar", 20, 20))
    packs = [replace(JAR, quantity=20), replace(later(JAR, 2), quantity=20)]
    found = result(schedule(packs=packs), orders=orders, Jar={"demand": 0, "stock": 10})
    filled = [(row.from_stock, [pack.name for pack in row.fills]) for row in deliveries(Timeline(found))]
    assert filled == [(5, []), (5, ["1"]), (0, ["2"])]
    batches = table(page_of(found), "Batches")
    assert [(row["Of batches"], row["Into batches"], row["For orders"]) for row in batches] == [
        (None, "2", "a and b"),
        ("1", "3", "a and b"),
        ("2", None, "a and b"),
    ]
    assert "All demand is made or in stock, and on time." in told(page_of(found))


def test_quarantine_comes_off_the_slack():
    (order,) = table(page(Jar={"demand": 40, "due": 17, "quarantine_hours": 4}), "Orders")
    assert (order["In quarantine from"], order["Done"], order["Slack, h"]) == (at(11), at(15), 2)


def test_closing_stock_holds_its_tank_and_is_no_waste():
    found = result(schedule(changed(SAUCE, kept=20)), Sauce={"closing_stock": 30, "shortfall_cost": 3})
    assert Timeline(found).spans["T"][-1][:3] == ("closing stock", 9, 24)
    report = page_of(found)
    assert rows_of(report, "Closing stock") == [("Sauce", 30, 20, 10)]
    assert rows_of(report, "Cost") == [("Closing stock short", 30, 1)]
    assert [row["Task"] for row in table(report, "T")] == ["keep"]
    assert "The closing stock is short. Sauce by 10." in told(report)


def test_the_stock_of_a_material():
    report = page(deliveries=rows("material time quantity", ("lid", None, 10), ("lid", 5, 30), ("lid", 12, None)))
    assert rows_of(report, "Materials") == [("lid", 10, "unlimited", 40, "unlimited", 0, at(5))]
    assert [(row["Time"], row["Stock"]) for row in table(report, "Materials by time")] == [
        (at(0), 10),
        (at(5), 40),
        (at(5), 0),
        (at(12), "unlimited"),
    ]


def test_a_changeover_holds_its_crew_and_a_blocked_line_holds_none():
    report = page(
        schedule(starts=[("F", 3)]),
        F={"last_product": "Box"},
        changeovers=rows("line from to minutes", ("F", "*", "*", 60)),
        shifts=rows("resource days start end capacity", ("crew", "Mon", "06:00", "14:00", 2)),
        needs=rows("line task resource amount", ("PRE", "mix", "crew", 1), ("F", "changeover", "crew", 2)),
    )
    assert rows_of(report, "Resources by time") == [
        ("crew", at(0), at(1), 1, 2, "PRE"),
        ("crew", at(3), at(4), 2, 2, "F"),
    ]
    assert rows_of(report, "Resources") == [("crew", 3 / 16, 2, 3, 2, 1)]


def test_opening_stock_that_is_still_being_made_is_on_its_line():
    opening = replace(SAUCE, mixer=None, mix_start=None, sources=())
    stock = rows("tank product quantity mixed_at mixer", ("T", "Sauce", 100, 4, "K"))
    needs = {
        "resources": rows("resource capacity", ("crew", 1)),
        "needs": rows("line task resource", ("K", "mix", "crew")),
    }
    report = page(schedule((opening, SEALED)), initial_tanks=stock, **needs)
    assert [(row["Start"], row["End"]) for row in table(report, "K")] == [(at(0), at(4))]
    assert table(report, "Resources")[0]["Hours of use"] == 0


BOX = Pack("Box", 50, "F", 0, 5)
CREW = {"needs": rows("line task resource", ("F", "pack", "crew"))}
CHANGE = {"F": {"last_product": "Box"}, "changeovers": rows("line from to minutes", ("F", "*", "*", 60))}


@pytest.mark.parametrize(
    ("made", "changes", "cause"),
    [
        (schedule(), {"deliveries": rows("material time", ("lid", 5))}, "a delivery of lid"),
        (schedule(), {"Sealed": {"release": 5}}, "the release of Sealed"),
        (schedule(packs=(JAR, BOX)), {"Box": {"demand": 50}}, "other work on F"),
        (
            schedule(),
            {"resources": rows("resource capacity start end", ("crew", 1), ("crew", 0, 0, 5)), **CREW},
            "crew",
        ),
        (schedule(), {"Sauce": {"ageing_hours": 1}}, "batch 2 of Sauce to age"),
        (schedule(), {"Sauce": {"ageing_hours": 1}, "Premix": {"ageing_hours": 1}}, "batch 1 of Premix to age"),
        (schedule(), {"Sauce": {"ageing_hours": 1}, "downtime": rows("resource start end", ("T", 0, 3))}, "tank T"),
        (schedule(), {"downtime": rows("resource start end", ("F", 4, 5))}, "batch 2 of Sauce, and then for F to open"),
        (
            schedule(starts=[("F", 4)]),
            {
                "resources": rows("resource capacity start end", ("fitter", 1), ("fitter", 0, 0, 4)),
                "needs": rows("line task resource", ("F", "changeover", "fitter")),
                **CHANGE,
            },
            "fitter, for a changeover of F",
        ),
        # A changeover that was put off until the batch was ready is not the cause.
        (schedule(starts=[("F", 4)]), {"Sauce": {"ageing_hours": 1}, **CHANGE}, "batch 2 of Sauce to age"),
    ],
)
def test_a_late_order_is_traced_up_its_route(made, changes, cause):
    (row,) = table(page(made, Jar=LATE, **changes), "What late orders waited for")
    assert row["Waited for"] == f"batch 3 of Sealed, and earlier on its route for {cause}"


def test_idle_time_is_not_given_a_cause():
    made = schedule(packs=[later(JAR, 2)])
    (row,) = table(page(made, Jar=LATE), "What late orders waited for")
    assert row["Waited for"] == "nothing that the schedule shows"
    assert row["What the schedule shows"] == (
        "R packs the product from Mon 1 Mar 17:00, after 2 h of open time for which the schedule shows no cause. "
        "Before that it waits for batch 3 of Sealed, which is made by Mon 1 Mar 15:00. "
        "The order is packed by Mon 1 Mar 19:00."
    )


def test_an_order_waits_for_its_release():
    orders = rows("order product quantity due release", ("a", "Box", 20, 2, None), ("b", "Box", 30, 6, 4))
    made = schedule((), [later(BOX, 2)])
    waits = table(page(made, Jar={"demand": 0}, orders=orders), "What late orders waited for")
    assert [row["Waited for"] for row in waits] == ["the release of Box for order b"] * 2


def test_opening_stock_blocks_the_line_that_it_stays_in():
    old = Batch("Premix", 20, None, None, -1, "", None, 0, 0, "0")
    first = replace(SAUCE, sources=(Source("0", 20),))
    premix = later(PREMIX, 2)
    made = schedule((old, first, SEALED, replace(premix, name="4")), [JAR, Pack("Box", 10, "F", 9, 10)])
    stock = rows("tank product quantity mixed_at", ("PRE", "Premix", 20, -1))
    report = page(made, initial_tanks=stock, Box={"demand": 10})
    assert [(row["Task"], row["End"]) for row in table(report, "PRE")] == [
        ("hold", at(2)),
        ("mix", at(3)),
        ("waste", at(3)),
    ]


def test_the_text_says_what_late_orders_waited_for():
    text = " ".join(assessed(Jar=LATE, deliveries=rows("material time", ("lid", 5))).texts["gantt.txt"].split())
    assert "Jar waited for batch 3 of Sealed, and earlier on its route for a delivery of lid." in text


def test_a_comparison_covers_the_tables_of_routes():
    def plant(lids, end, stock, amount):
        return kitchen(
            deliveries=rows(
                "material time quantity", ("lid", None, 40), ("lid", 12, lids), ("lid", 20, 2 * lids), ("oil",)
            ),
            shifts=rows("resource days start end", ("F", "Mon-Fri", "06:00", end), ("R", "Mon-Fri", "06:00", end)),
            more_recipes=[("Sauce", "oil", amount)],
            Jar={"demand": 40, "stock": stock},
        )

    assert input_changes(plant(10, "22:00", 0, 1), plant(15, "20:00", 5, 2)) == [
        ("products", "product Jar: stock from 0 to 5"),
        ("recipes", "product Sauce, ingredient oil: amount from 1 to 2"),
        ("deliveries", "material lid, time Mon 2027-03-01 18:00: quantity from 10 to 15"),
        ("deliveries", "material lid, time Tue 2027-03-02 02:00: quantity from 20 to 30"),
        ("shifts", "resource F, days Mon-Fri: end from 22:00 to 20:00"),
        ("shifts", "resource R, days Mon-Fri: end from 22:00 to 20:00"),
    ]


def test_a_comparison_has_waste_materials_and_blocked_lines():
    (digest,) = digests_of([result()])
    assert digest.breakdowns["Waste by base"]["Sauce"] == 20
    assert digest.breakdowns["Use by material"] == {"lid": 40}
    assert digest.breakdowns["Blocked hours by line"] == {"PRE": 1, "K": 0, "F": 0, "R": 0}


def test_opening_stock_alone_has_a_page():
    stock = rows("product quantity mixed_at", ("Sealed", 40, -1))
    old = Batch("Sealed", 40, None, None, -1, "", None, 0, 0, "1", kept=40)
    report = page(schedule([old], []), initial_tanks=stock, Jar={"demand": 0}, Sealed={"closing_stock": 40})
    assert [(row["Task"], row["Quantity"]) for row in table(report, "Free storage")] == [("keep", 40)]
