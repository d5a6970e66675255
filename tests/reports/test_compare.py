import json
import shutil
from datetime import datetime
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.files.writer import write_instance
from ewo_cli.jobs.compare import labels_of, run_compare
from ewo_cli.reports.compare.inputs import input_changes
from tests.planning.cases import F, R, W
from tests.planning.chains import demand, hours, sku, tiny, tiny_data
from tests.reports.results import FORMULA, SCRIPT, edit, front_result, plan_result, rows_of, schedule_result, told


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compared(*folders):
    return run_compare(folders, Path("compare.html"))


def test_objectives_and_parts_side_by_side():
    page = compared(plan_result(Path("base")), plan_result(Path("quick"), setup_cost=50, bound=1300.0))
    assert rows_of(page, "Key figures")[0] == ("Total cost", 1420, 1320, -100, pytest.approx(-100 / 1420))
    assert ("SKU set-ups", 300, 200, -100, pytest.approx(-1 / 3)) in rows_of(page, "Cost in parts")
    assert page.verdict.headline == "quick has the lowest total cost: 100 (7.04%) below base."
    assert page.verdict.detail.startswith("That is proved")
    assert told(page) == [
        "The input of quick differs. In skus (sku A: setup_cost from 100 to 50).",
        "Costs in quick: SKU set-ups -100.",
    ]


@pytest.mark.parametrize("bound", [1400.0, None])
def test_a_difference_within_the_gap_is_not_called_proved(bound):
    page = compared(plan_result(Path("base"), bound=bound), plan_result(Path("other"), setup_cost=95))
    assert page.verdict.tone == "warn"
    assert "a longer search on base might catch up" in page.verdict.detail


def test_the_proved_range_runs_from_each_bound_to_the_other_objective():
    page = compared(plan_result(Path("base")), plan_result(Path("quick"), setup_cost=50, bound=1290.0))
    assert rows_of(page, "The difference in total cost, against base") == [("quick", "-100", "between -130 and -80")]
    assert page.verdict.detail.endswith("The true difference of quick from base is between -130 and -80.")
    page = compared(Path("base"), plan_result(Path("unbounded"), setup_cost=50, bound=None))
    assert page.verdict.detail.endswith("is at most -80.")


def solved(name, **changes):
    options = {"method": "full", "gap": 0, "threads": 1}
    return ewo_cli.plan(tiny_data(**changes), out=Path(name), **options).folder


def test_a_result_that_beats_the_other_on_its_own_input_is_told():
    """The base was solved poorly, with three set-ups. With the line down in week 2, one is found."""
    base = solved("base", sites=[F, W | {"capacity": 0}, R])
    shutil.rmtree(base / "input")
    summary = json.loads((base / "summary.json").read_text())
    summary |= {"input_sha256": write_instance(tiny(), base / "input"), "bound": 100.0}
    (base / "summary.json").write_text(json.dumps(summary))
    page = compared(base, solved("down", hours=[hours(), hours(0, week=2)]))
    assert (page.verdict.tone, page.verdict.headline) == ("warn", "The stored figures mislead.")
    assert page.verdict.detail == (
        "The plan of down is valid on the input of base, and beats its own by 170. "
        "The true difference of down from base is between 0 and +30."
    )


def test_fewer_hours_cannot_save_anything():
    base, fewer = plan_result(Path("base"), bound=1000.0), [hours(), hours(5, week=1)]
    page = compared(base, plan_result(Path("down"), bound=1000.0, hours=fewer))
    assert page.verdict.detail.endswith("is between 0 and +420.")
    assert compared(Path("down"), base).verdict.detail.endswith("is between -420 and 0.")
    page = compared(base, plan_result(Path("mixed"), bound=1000.0, hours=fewer, setup_cost=95))
    assert page.verdict.detail.endswith("is between -420 and +410.")


def test_a_schedule_is_tried_on_the_other_plant():
    edit(schedule_result(Path("slow"), bound=11.0) / "batches.csv", ",9,12", ",10,13")
    page = compared(Path("slow"), schedule_result(Path("short"), plant={"horizon_hours": 12}))
    assert "The schedule of short is valid on the input of slow, and beats its own by 1 h." in page.verdict.detail


def test_cash_stands_apart_from_penalties():
    page = compared(solved("base"), solved("down", hours=[hours(), hours(0, week=1)]))
    assert [row[:4] for row in rows_of(page, "Key figures")[:3]] == [
        ("Total cost", 130, 610, 480),
        ("Cash", 130, 110, -20),
        ("Penalties", 0, 500, 500),
    ]
    assert "Cash -20, and penalties +500." in told(page)[0]


def test_weeks_are_lined_up_by_the_calendar():
    old = solved("old", first_week="2026-W42", demand=demand(5, 10, 20))
    page = compared(old, solved("new", first_week="2026-W43", demand=demand(10, 20, 40)))
    assert page.verdict.headline == "These plans cover different weeks."
    assert ("Demand", 30, 30, 0, None) in rows_of(page, "Key figures")
    assert rows_of(page, "Key figures")[0] == ("Total cost *", 150, 200, None, None)
    assert [row[2] for row in rows_of(page, "Input, against old") if row[1] == "demand"] == [
        "added: sku A, retailer R, week 2026-W45, quantity 40",
        "removed: sku A, retailer R, week 2026-W42, quantity 5",
    ]
    chart = next(block for block in page.blocks if block.title == "Production by week")
    assert [trace["x"][0] for trace in chart.data["data"]] == ["2026-W42", "2026-W43"]
    assert "different weeks" in compared(old, solved("later", first_week="2027-W10")).verdict.headline


def test_schedules_are_lined_up_by_the_clock():
    later = schedule_result(Path("later"), plant={"start": "2026-10-12 08:00"})
    page = compared(schedule_result(Path("base")), later)
    assert page.verdict.headline == "These schedules start at different times."
    assert rows_of(page, "Finishing time by product")[0] == (
        "A",
        datetime(2026, 10, 12, 14),
        datetime(2026, 10, 12, 16),
        2,
    )
    assert any("Mon 2026-10-12 12:00" in row[2] for row in rows_of(page, "Input, against base"))


def test_noise_is_left_out():
    page = compared(solved("base"), solved("other", demand=demand(10, 10, 10.0001)))
    assert "changes" not in [section.key for section in page.sections]


def test_three_schedules_in_the_terminal(capsys):
    schedule_result(Path("one"), b=FORMULA)
    edit(schedule_result(Path("two"), b=FORMULA) / "batches.csv", ",9,12", ",10,13")
    schedule_result(Path("three"), a=SCRIPT, b=FORMULA, plant={"horizon_hours": 20})
    assert run(["compare", "one", "two", "three"]) == 0
    out, err = capsys.readouterr()
    lines = [" ".join(line.split()) for line in out.splitlines()]
    assert "Makespan, h 12 13 12 +1 same" in lines
    assert f"{FORMULA} Mon 12 Oct 18:00 Mon 12 Oct 19:00 Mon 12 Oct 18:00 +1 same" in lines
    assert "three: horizon_hours: from 24 to 20" in lines
    assert SCRIPT in out
    assert "The files of two were edited" in err


def test_more_output_is_better_and_unlike_objectives_have_no_winner():
    batches = (
        "batch,product,quantity,mixer,mix_start,mix_end,tank,packer,pack_start,pack_end",
        [(1, "A", 120, "M", 0, 1, "T1", "P", 2, 8)],
    )
    less = schedule_result(Path("less"), plant={"objective": "output"}, objective=120.0, bound=120.0, batches=batches)
    more = schedule_result(Path("more"), plant={"objective": "output"}, objective=240.0, bound=240.0)
    verdict = compared(less, more).verdict
    assert (verdict.tone, verdict.headline) == ("good", "more has the highest output: 120 (100%) above less.")
    assert "different objectives" in compared(less, schedule_result(Path("soon"))).verdict.headline


def test_fronts_are_drawn_together():
    page = compared(front_result(Path("a")), front_result(Path("b"), points=[(1, None, 900, 600, 900, 0, "1")]))
    chart = next(block for block in page.blocks if block.title == "Cost against impact")
    assert [(trace["name"], trace["y"]) for trace in chart.data["data"]] == [("a", [1000, 1020, 1100]), ("b", [900])]


def test_changes_of_input():
    base = tiny()
    assert input_changes(base, tiny(name="other", demand=demand(10, 10, 10)[::-1])) == []
    assert input_changes(base, tiny(demand=demand(10, 12), hours=[hours(), hours(0, week=2)])) == [
        ("hours", "added: factory F, stage pack, family cups, week 2, hours 0"),
        ("demand", "sku A, retailer R, week 2: quantity from 10 to 12"),
        ("demand", "removed: sku A, retailer R, week 3, quantity 10"),
    ]
    many = tiny(skus=[sku(setup_cost=1), *map(sku, "BCDE")])
    assert input_changes(base, many) == [("skus", "1 row changed, 4 rows added (in setup_cost)")]


def test_labels_are_what_tells_the_folders_apart():
    assert labels_of([Path("results/base/plan"), Path("results/peak/plan")]) == ["base", "peak"]
    assert labels_of([Path("a/x"), Path("a/y"), Path("b/x")]) == ["a/x", "a/y", "b/x"]
    assert labels_of([Path("a"), Path("a/b")]) == ["a", "b"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan"], "two or more different"),
        (["plan", "./plan"], "two or more different"),
        (["plan", "week"], "is a schedule, but plan is a plan"),
        (["plan", "nowhere"], "is not a result folder"),
        (["plan", "again", "--out", "notes.txt"], "not a page that ewo wrote"),
        (["plan", "again", "--out", "notes.txt/page.html"], "cannot be written"),
    ],
)
def test_bad_usage(arguments, message, capsys):
    plan_result(Path("plan"))
    plan_result(Path("again"))
    schedule_result(Path("week"))
    Path("notes.txt").write_text("mine")
    assert run(["compare", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert Path("notes.txt").read_text() == "mine"
