"""Results as people edit them, and the start that they give. The search is stood in for, so these test the rest."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.scheduling.solution import Batch, Pack, Schedule
from ewo_cli.solvers.outcome import Outcome
from tests.scheduling.edits import edit, table
from tests.scheduling.factory import A1, A2, B1, factory_data, rows, schedule
from tests.scheduling.plants import data

MONDAY = {"start": "2026-10-12 06:00"}
FACTORY = factory_data(**MONDAY, single_campaign=False)
# Without bases. Its times have seconds.
SIMPLE = data({"A": 100, "B": 100}, packers={"P": {"rate": 70}}, **MONDAY)
HOURS = 100 / 70
BATCHES = (
    Batch("A", 100, "M", 0, 1, "T1", "P", 1, 1 + HOURS, "1"),
    Batch("B", 100, "M", 1, 2, "T2", "P", 1 + HOURS, 1 + 2 * HOURS, "2"),
)


class Week:
    def __init__(self, capsys):
        self.capsys, self.outcome, self.start = capsys, None, None

    def solve(self, plant, options, deadline, on_progress, start):
        self.start = start
        return self.outcome

    def ewo(self, *arguments):
        return run(list(arguments)), " ".join("".join(self.capsys.readouterr()).split())

    def schedule(self, plant, found, *flags, out="old"):
        Path("instance.yaml").write_text(yaml.safe_dump(plant), encoding="utf-8")
        self.outcome = found if isinstance(found, Outcome) else Outcome("auto", found, "finished")
        return self.ewo("schedule", "--out", out, *flags)

    def again(self, plant, *flags, found=None):
        return self.schedule(plant, found, "--from", "old", *flags, out="new")


@pytest.fixture
def week(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    week = Week(capsys)
    monkeypatch.setattr("ewo_cli.jobs.schedule.solve", week.solve)
    monkeypatch.setattr("ewo_cli.jobs.report.write_html", lambda page, path: path.write_text(""))
    return week


def test_the_tables_of_a_plant_with_bases(week):
    assert week.schedule(FACTORY, schedule())[0] == 0

    def lines(name, columns):
        return [",".join(list(row.values())[:columns]) for row in table(f"old/{name}.csv")]

    assert lines("batches", 10) == ["1,W,100,M,0,1,T1,,2,7", "2,W,50,M,1,1.5,T2,P,4,6"]
    assert lines("packs", 7)[0] == "1,A,20,P,2,4,2026-10-12 08:00"
    assert lines("runs", 6) == ["P,A,40,2,6,2", "Q,B,50,2,7,1"]
    assert lines("orders", 7) == ["soon,A,15,4,15,3.5,0", "late,A,25,12,25,6,0", ",B,50,,50,7,0"]
    assert lines("costs", 2) == ["waste,40"]
    assert ewo_cli.check(".", "old", strict=True).objective == 40
    edit("old/packs.csv", 2, batch="1")
    assert "its packs draw 130" in week.ewo("check", ".", "old")[1]
    edit("old/packs.csv", 2, batch="7")
    assert 'packs.csv, row 4, column batch: "7" is not in batches.csv' in week.ewo("check", ".", "old")[1]


def test_a_plant_that_only_packs_is_written_and_read_back(week):
    plant = {
        "horizon_hours": 9,
        "products": rows("product demand", ("A", 7)),
        "lines": rows("line stage", ("P", "pack")),
    }
    plant["rates"] = rows("line product rate", ("P", "A", 2))
    assert "1 run, 7 in all" in week.schedule(plant, Schedule((), (), (Pack("A", 7, "P", 1, 4.5),)))[1]
    assert ewo_cli.check(".", "old", strict=True).objective == 4.5
    assert week.ewo("report", "old", "--excel")[0] == 0


@pytest.mark.parametrize("format_1", [False, True])
@pytest.mark.parametrize(
    ("cells", "end"),
    [
        ({"pack_start_time": "2026-10-12 10:26", "pack_end_time": "2026-10-12 11:51"}, 3 + 2 * HOURS),
        ({"pack_start_time": "10/12/2026 16:00", "pack_end_time": "12/10/2026 17:26"}, 10 + HOURS),
        ({"pack_start_time": "Tue 02:00", "pack_end_time": "46308.1430556", "batch": "2.0"}, 20 + HOURS),
        ({"pack_start_time": "2026-10-12", "pack_end_time": "09:51"}, 1 + 2 * HOURS),
        ({"pack_start": 20, "pack_end": 20 + HOURS}, 20 + HOURS),
        (
            {
                "pack_start": 20,
                "pack_start_time": "2026-10-13 02:00",
                "pack_end": "",
                "pack_end_time": "2026-10-13 03:26",
            },
            20 + HOURS,
        ),
    ],
)
def test_the_edited_column_counts_even_after_a_report(week, cells, end, format_1):
    week.schedule(SIMPLE, Schedule(BATCHES))
    if format_1:
        Path("old/solved_times.csv").unlink()
        summary = json.loads(Path("old/summary.json").read_text())
        Path("old/summary.json").write_text(json.dumps(summary | {"format": 1}))
    edit("old/batches.csv", 1, **cells)
    for _ in range(2):
        verdict = ewo_cli.check(".", "old")
        assert (verdict.broken, verdict.objective) == ([], pytest.approx(end))
        assert week.ewo("report", "old")[0] == 0


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"pack_start": 9, "pack_start_time": "2026-10-12 16:00"}, "is hour 10, but pack_start was changed to 9"),
        ({"pack_start_time": "soon"}, 'row 3, column pack_start_time: "soon" is not a date and time'),
        ({"pack_start": "", "pack_start_time": ""}, "row 3, column pack_start: is empty"),
        ({"pinned": "perhaps"}, "row 3, column pinned"),
    ],
)
def test_a_bad_edit_is_named(week, cells, words):
    week.schedule(SIMPLE, Schedule(BATCHES))
    edit("old/batches.csv", 1, **cells)
    for code, printed in (week.ewo("check", ".", "old"), week.again(SIMPLE)):
        assert code == 2 and words in printed


def test_clock_times_are_read_from_the_results_own_start(week):
    week.schedule(SIMPLE, Schedule(BATCHES))
    later = SIMPLE | {"start": "2026-10-19 06:00"}
    assert ewo_cli.check(later, "old", strict=True).valid
    assert "Keep the same start" in week.again(later, "--now", "1")[1]


def test_a_result_across_a_clock_change_is_not_taken_for_edited(week):
    autumn = SIMPLE | {"start": "2026-10-25 01:00", "time_zone": "Europe/Amsterdam"}
    week.schedule(autumn, Schedule(BATCHES))
    assert ewo_cli.check(".", "old", strict=True).valid


@pytest.mark.parametrize(("name", "column"), [("batches", "pack_start_time"), ("packs", "start_time")])
def test_a_pin_keeps_its_edited_start_and_lasts(week, name, column):
    week.schedule(SIMPLE, Schedule(BATCHES))
    edit(f"old/{name}.csv", 1, **{column: "2026-10-13 08:00", "pinned": "TRUE"})
    moved = replace(BATCHES[1], pack_start=26, pack_end=26 + HOURS)
    assert week.again(SIMPLE, found=Schedule((BATCHES[0], moved)))[0] == 0
    assert week.start.pinned_packs == moved.packs == week.start.schedule.packs[1:]
    assert [row["pinned"] for row in table("new/batches.csv")] == ["false", "true"]
    assert week.ewo("check", ".", "new")[0] == 0
    edit("new/batches.csv", 1, pack_start=27, pack_end=27 + HOURS)
    assert "B is pinned to P at Tue 13 Oct 08:00" in week.ewo("check", ".", "new")[1]


def test_a_pinned_batch_of_a_base_holds_its_mixing_and_an_edited_end_gives_the_start(week):
    week.schedule(FACTORY, schedule())
    edit("old/batches.csv", 1, mix_start=2, pinned="yes")
    edit("old/packs.csv", 2, end_time="2026-10-12 15:00")
    week.again(FACTORY)
    assert [(batch.mix_start, batch.mix_end) for batch in week.start.pinned_batches] == [(2, 2.5)]
    assert (week.start.pinned_packs, week.start.schedule.packs[2]) == ((), replace(A2, start=7, end=9))


def test_an_edit_of_a_derived_column_draws_a_warning(week):
    week.schedule(FACTORY, schedule())
    edit("old/batches.csv", 1, pack_start_time="2026-10-12 15:00")
    assert "follows from packs.csv" in week.again(FACTORY)[1]
    week.schedule(SIMPLE, Schedule(BATCHES))
    edit("old/packs.csv", 1, start=9)
    assert "this edit does not count" in week.again(SIMPLE)[1]


@pytest.mark.parametrize(
    ("cells", "changes", "flags", "words"),
    [
        ({"packer": "Q", "start": 2}, {}, [], "on Q at Mon 12 Oct 08:00 (old/packs.csv, row 3): both start then"),
        ({"packer": "M"}, {}, [], "M has no rate to pack it"),
        ({}, {"downtime": rows("resource start end", ("P", 3, 5))}, [], "falls in the downtime of P"),
        ({"start": 25}, {}, [], "would end at Tue 13 Oct 07:00 at the soonest, after the horizon"),
        ({"start": 3}, {}, ["--now", "3.5"], "lies before --now, at Mon 12 Oct 09:30"),
        ({"start": 0.5}, {}, [], "lies before any batch of it can have aged"),
        (
            {"packer": "Q", "start": 2.25},
            {"changeovers": rows("line from to minutes", ("Q", "B", "A", 30))},
            [],
            "the 0.25 h between them is too short",
        ),
    ],
)
def test_pins_that_conflict_are_named(week, cells, changes, flags, words):
    week.schedule(FACTORY, schedule())
    edit("old/packs.csv", 1, pinned="true")
    edit("old/packs.csv", 2, pinned="true", **cells)
    code, printed = week.again(FACTORY | changes, *flags)
    assert code == 3 and words in printed and "packs.csv, row 4" in printed


@pytest.mark.parametrize(
    ("cells", "changes", "quantities", "words"),
    [
        ({"packer": "Q"}, {}, [20, 20], "is cut from 50 to 20, to end in time for the pin of A on Q"),
        ({"packer": "Q"}, {"changeovers": rows("line from to minutes", ("Q", "B", "A", 30))}, [15, 20], "50 to 15"),
        ({"start": 23}, {}, [50, 10], "is cut from 20 to 10, to end in time for the horizon"),
    ],
)
def test_a_pin_that_is_too_long_for_its_place_is_cut_short(week, cells, changes, quantities, words):
    week.schedule(FACTORY, schedule())
    edit("old/packs.csv", 1, pinned="true")
    edit("old/packs.csv", 2, pinned="true", **cells)
    assert words in week.again(FACTORY | changes)[1]
    assert [pack.quantity for pack in week.start.pinned_packs] == quantities


def test_a_result_is_held_to_its_history_and_tells_its_changes(week):
    week.schedule(FACTORY, schedule())
    broken_down = FACTORY | {"downtime": rows("resource start end", ("Q", 3, 5), ("P", 4, 12))}
    found = schedule((A1, replace(B1, end=9), replace(A2, packer="Q", start=9, end=11)))
    code, printed = week.again(broken_down, "--now", "2026-10-12 09:00", "--change-cost", "2", found=found)
    assert (code, week.start.now, week.start.change_cost) == (0, 3, 2)
    assert "1 run added and 2 slid" in printed
    assert [(row["change"], row["product"], row["packer"]) for row in table("new/changes.csv")][-1] == (
        "added",
        "A",
        "Q",
    )
    shutil.rmtree("old")
    assert ewo_cli.check(".", "new", strict=True).figures["moved_runs"] == 0
    assert week.ewo("report", "new")[0] == 0
    edit("new/packs.csv", 0, start=1.5, end=3.5)
    assert "has changed, but began before --now, Mon 12 Oct 09:00" in week.ewo("check", ".", "new")[1]


def test_a_result_in_memory_keeps_its_history(week):
    week.outcome = Outcome("auto", schedule(), "finished")
    slower = factory_data(**MONDAY, W={"ageing_hours": 5})
    result = ewo_cli.schedule(slower, from_=ewo_cli.schedule(FACTORY), now=8)
    assert ewo_cli.check(slower, result).valid
    assert "changes" in result.tables and not any("/" in name for name in result.tables)


@pytest.mark.parametrize(
    ("flags", "cells", "words"),
    [
        (
            ["--now", "3"],
            {"packer": "Gone"},
            'row 2: this began before --now, but the plant no longer has the line "Gone"',
        ),
        (["--now", "3"], {"batch": ""}, "its batch was not mixed by then"),
        (["--now", "2026-11-01 06:00"], {}, "lies outside the horizon"),
        (["--now", "soon"], {}, "--now: "),
        (["--now", "3", "--freeze-until", "4"], {}, "not both"),
        (["--change-cost", "-1"], {}, "--change-cost"),
    ],
)
def test_bad_usage(week, flags, cells, words):
    week.schedule(FACTORY, schedule())
    edit("old/packs.csv", 0, **cells)
    code, printed = week.again(FACTORY, *flags)
    assert code == 2 and words in printed


def test_a_plans_quantity_includes_the_orders_and_has_its_own_units(week):
    Path("plan").mkdir()
    Path("plan/production.csv").write_text("sku,factory,week,quantity\nA,F,1,3\nB,F,1,5\n")
    flags = ["--plan", "plan", "--factory", "F", "--week", "1", "--units", "10"]
    plant = factory_data(A={"units_per_planned_unit": 15, "shortage_cost": 0}, B={"demand": 1})
    assert week.schedule(plant, schedule(), *flags)[0] == week.ewo("check", ".", "old")[0] == 0
    assert [row["demand"] for row in table("old/products.csv")] == ["45", "50"]
    assert "more than the plan makes, and are kept: 10 of A" in week.schedule(factory_data(), schedule(), *flags)[1]


def test_the_nearest_schedule_is_a_result_of_its_own(week):
    nothing = Outcome("auto", None, "finished", infeasible=True, reasons=("It overruns.",), nearest=schedule())
    code, printed = week.schedule(FACTORY, nothing, "--set", "horizon_hours=5", "--objective", "makespan", "--json")
    summary = json.JSONDecoder().raw_decode(printed)[0]
    assert (code, summary["nearest"], Path("old").exists()) == (3, "old.nearest", False)
    assert ewo_cli.check("old.nearest/input", "old.nearest").valid
    assert not ewo_cli.check(".", "old.nearest", settings={"horizon_hours": 5}).valid


def test_scale_applies_to_the_planned_demand(week):
    Path("plan").mkdir()
    Path("plan/production.csv").write_text("sku,factory,week,quantity\nA,F,1,40\nB,F,1,25\n")
    flags = ["--plan", "plan", "--factory", "F", "--week", "1", "--scale", "products.demand=2"]
    assert week.schedule(FACTORY, schedule(), *flags)[0] == 0
    assert [row["demand"] for row in table("old/products.csv")] == ["40", "50"]
