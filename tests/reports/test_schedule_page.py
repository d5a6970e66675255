import re
from dataclasses import replace
from datetime import datetime

from ewo_cli.cli.main import run
from ewo_cli.reports.results import read_result
from ewo_cli.reports.schedule.timeline import Load, Timeline
from ewo_cli.scheduling.start import Start
from tests.reports.results import factory_result, page_at, rows_of, schedule_result, told
from tests.scheduling.factory import A1, A2, B1, FIRST, SECOND, rows, schedule


def products(a=None, b=None):
    return [
        {"product": "A", "demand": 120, "ageing_hours": 1} | (a or {}),
        {"product": "B", "demand": 120, "ageing_hours": 2} | (b or {}),
    ]


def test_a_tank_keeps_its_level_while_packing_pauses(tmp_path):
    spans = Timeline(read_result(schedule_result(tmp_path))).spans["T1"]
    assert [(span.activity, span.start, span.end, span.level) for span in spans] == [
        ("filling", 0, 1, (0, 1)),
        ("ageing", 1, 2, (1, 1)),
        ("emptying", 2, 4, (1, 0.5)),
        ("waiting", 4, 6, (0.5, 0.5)),
        ("emptying", 6, 8, (0.5, 0)),
        ("cleaning", 8, 8.5, (1, 1)),
    ]


def test_no_hour_is_counted_twice(tmp_path):
    loads = Timeline(read_result(schedule_result(tmp_path))).loads
    assert loads["M"] == Load(work=2, changeovers=0, cleaning=1, waiting=0, closed=0, idle=9)
    assert loads["P"] == Load(work=7, changeovers=1, cleaning=0, waiting=0, closed=2, idle=2)
    assert loads["T2"] == Load(work=6, changeovers=0, cleaning=0, waiting=3, closed=0, idle=3)


def test_the_first_screen(tmp_path):
    page = page_at(schedule_result(tmp_path))
    assert (page.verdict.tone, page.verdict.headline) == ("good", "No schedule can finish earlier.")
    assert (page.tiles[0].value, page.tiles[0].note) == ("12 h", "Mon 12 Oct 18:00")
    assert told(page) == [
        "The bottleneck is P. Busy for 80% of the open hours up to the finish: 7 h packing and 1 h changeovers. "
        "Next is T1 and T2, at 52%.",
        "All demand is made.",
    ]


def test_late_products_come_first(tmp_path):
    plant = {"objective": "lateness", "products": products(b={"due": 10, "late_cost": 3})}
    page = page_at(schedule_result(tmp_path, plant=plant, objective=6.0, bound=6.0))
    assert told(page)[0] == "1 product is late. B by 2 h."
    assert (page.tiles[0].label, page.tiles[0].value) == ("Cost of lateness", "6")


def test_unmade_demand_is_named_and_output_is_bounded_from_above(tmp_path):
    plant = {"objective": "output", "products": products(a={"demand": 360})}
    page = page_at(schedule_result(tmp_path, plant=plant, objective=240.0, bound=360.0))
    assert told(page)[0] == "240 of the demand is not made. Short: A by 240."
    assert page.verdict.headline.startswith("A valid schedule, not proved to be close to the best.")
    assert "can make more than 360, so a perfect one would gain at most 120" in page.verdict.detail


def test_a_limit_that_is_only_just_kept_is_pointed_out(tmp_path):
    page = page_at(schedule_result(tmp_path, plant={"products": products({"max_hold_hours": 7.25}, {"due": 12.5})}))
    assert "15 min on the hold time of batch 1, A; 30 min on the due time of B" in told(page)[0]


def test_dispatch_lists_on_the_page_and_as_csv(tmp_path):
    assert run(["report", str(schedule_result(tmp_path))]) == 0
    assert (tmp_path / "dispatch.csv").read_text().splitlines() == [
        "line,step,start,end,task,product,batch,quantity,tank,note,start_time,end_time",
        "M,1,0,1,mix,A,1,120,T1,for P,2026-10-12 06:00,2026-10-12 07:00",
        'M,2,1,1.5,changeover,B,,,,"30 min, from A",2026-10-12 07:00,2026-10-12 07:30',
        "M,3,1,2,clean,,,,,the line may run 3 h after a cleaning,2026-10-12 07:00,2026-10-12 08:00",
        "M,4,3,4,mix,B,2,120,T2,for P,2026-10-12 09:00,2026-10-12 10:00",
        "P,1,2,8,pack,A,1,120,T1,pauses for 2 h of downtime,2026-10-12 08:00,2026-10-12 14:00",
        'P,2,8,9,changeover,B,,,,"60 min, from A",2026-10-12 14:00,2026-10-12 15:00',
        "P,3,9,12,pack,B,2,120,T2,,2026-10-12 15:00,2026-10-12 18:00",
    ]
    assert [row[1] for row in rows_of(page_at(tmp_path), "P")] == ["pack", "changeover", "pack"]


def test_without_a_start_there_are_hours_only(tmp_path):
    page = page_at(schedule_result(tmp_path, plant={"start": None}))
    assert rows_of(page, "M")[0][:5] == ("1", "mix", "A", 0, 1)
    assert page.sheets["dispatch"].columns[-1] == "note"


def test_an_empty_schedule_has_a_page(tmp_path):
    batches = ("batch,product,quantity,mixer,mix_start,mix_end,tank,packer,pack_start,pack_end", [])
    empty = {"batches": batches, "cleanings": ("line,start,end", [])}
    schedule_result(tmp_path, plant={"objective": "output"}, objective=0.0, bound=0.0, **empty)
    assert run(["report", str(tmp_path), "--excel"]) == 0
    assert told(page_at(tmp_path))[0].startswith("240 of the demand is not made.")


def test_a_run_writes_its_page_and_dispatch_lists(tmp_path, repeatable):
    source, out = schedule_result(tmp_path / "by hand") / "input", tmp_path / "solved"
    assert run(["schedule", str(source), "--out", str(out), "--gap", "0.5", "--strict", "--quiet"]) == 0
    assert "The bottleneck is" in (out / "report.html").read_text(encoding="utf-8")
    packed = [row for row in (out / "dispatch.csv").read_text().splitlines() if ",pack," in row]
    assert len(packed) == 2


def monday(hour, minute=0):
    return datetime(2026, 10, 12, hour, minute)


def test_a_tank_empties_faster_while_two_packers_draw(tmp_path):
    spans = Timeline(read_result(factory_result(tmp_path))).spans["T1"]
    assert [(span.start, span.end, span.note, round(span.level[1], 9)) for span in spans[2:]] == [
        (2, 4, "to P and Q", 0.4),
        (4, 7, "to Q", 0.1),
    ]


def test_orders_crews_costs_and_runs(tmp_path):
    page = page_at(factory_result(tmp_path))
    assert rows_of(page, "Orders")[0] == ("A", "soon", 15, monday(10), monday(9, 30), 0.5, "P")
    assert rows_of(page, "Resources") == [("crew", 9 / 14, 2, 9, 4)]
    assert rows_of(page, "Cost") == [("Waste", 40, 1)]
    tanks = "T1, batch 1: 20 from Mon 08:00\nT2, batch 2: 20 from Mon 10:00"
    assert rows_of(page, "P") == [("1-2", "pack", "A", monday(8), monday(12), 40, tanks)]
    assert told(page)[0] == "20 of base is wasted, 13.3% of all. The most is 10 of batch 1, W."
    assert re.search(r"^crew +2+1+$", (tmp_path / "gantt.txt").read_text(), re.M)


def test_an_order_that_is_done_as_its_line_closes_and_due_when_it_opens_has_no_slack(tmp_path):
    page = page_at(factory_result(tmp_path, downtime=rows("resource start end", ("P", 6, 12))))
    assert rows_of(page, "Orders")[0] == ("A", "late", 25, monday(18), monday(12), 0, "P")


def test_a_resource_can_be_the_bottleneck(tmp_path):
    made = schedule((A1, A2, replace(B1, start=6, end=11)))
    scarce = rows("resource capacity start end", ("crew", 1), ("crew", 0, 0, 2))
    assert any(
        text.startswith("The bottleneck is crew.")
        for text in told(page_at(factory_result(tmp_path, made, resources=scarce)))
    )


def test_what_changed_since_the_earlier_schedule(tmp_path):
    made = schedule((A1, A2, replace(B1, packer="P", start=6, end=11)))
    page = page_at(factory_result(tmp_path, made, Start(schedule(), now=1)))
    assert rows_of(page, "Changes") == [("B", "moved", 50, "Q", monday(8), "P", monday(12), 4, 4)]
    assert "Since the earlier schedule: 1 run moved. Moved: B on P." in told(page)
    assert "as of Mon 12 Oct 07:00" in page.subtitle


def test_changed_batches_and_what_is_done(tmp_path):
    earlier = schedule(batches=(replace(FIRST, tank="T2"), SECOND))
    page = page_at(factory_result(tmp_path, schedule(), Start(earlier)))
    assert "Since the earlier schedule: no run has changed. 1 of 2 batches changed (other tank: 1)." in told(page)

    page = page_at(factory_result(tmp_path / "now", schedule(), Start(schedule(), now=3)))
    assert [row[1] for row in rows_of(page, "P")] == ["under way"]
    assert rows_of(page, "M")[0][1] == "done"


def test_a_wash_has_its_reason(tmp_path):
    plant = {
        "attributes": [{"product": "A", "attribute": name, "value": "nuts"} for name in ("allergen", "colour")],
        "changeover_rules": [
            {"line": "P", "attribute": "allergen", "from": "nuts", "to": "*", "minutes": 60},
            {"line": "P", "attribute": "colour", "from": "*", "to": "nuts", "minutes": 60},
        ],
    }
    notes = {
        (row[0], row[4]): row[9] for row in page_at(schedule_result(tmp_path, plant=plant)).sheets["dispatch"].rows
    }
    assert notes["P", "changeover"] == "60 min, from A; allergen: nuts to none"
    assert notes["M", "changeover"] == "30 min, from A"
    assert notes["M", "clean"] == "the line may run 3 h after a cleaning"


def test_batches_of_one_name_keep_their_own_packs(tmp_path):
    batches = (
        "batch,product,quantity,mixer,mix_start,mix_end,tank,packer,pack_start,pack_end",
        [(1, "A", 120, "M", 0, 1, "T1", "P", 2, 8), (1, "B", 120, "M", 3, 4, "T2", "P", 9, 12)],
    )
    steps = page_at(schedule_result(tmp_path, batches=batches)).sheets["dispatch"].rows
    assert [(step[5], step[8]) for step in steps if step[4] == "pack"] == [("A", "T1"), ("B", "T2")]
