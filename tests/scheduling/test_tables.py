"""The tables of a plant with a long route: written, edited and read back."""

import csv
from dataclasses import replace

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.files.writer import write_sheets
from ewo_cli.jobs.kinds import load
from ewo_cli.jobs.schedule import assess, recheck
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.tables import primary_sheets, read_schedule
from tests.scheduling.edits import edit, table
from tests.scheduling.kitchen import SAUCE, changed, kitchen, schedule
from tests.scheduling.test_check_routes import BOXED, arguments, crew, gift, still_made

# The changeover of F waits for the crew of the retort, and Box has two bases.
EVERYTHING = (
    BOXED
    | gift(("2", 10), ("3", 5))
    | crew(1, ("R", "pack"), ("F", "changeover"))
    | {"starts": [("F", 11)], "batches": changed(SAUCE, kept=4), "Sauce": {"closing_stock": 4}}
)


@pytest.fixture
def checked(tmp_path, monkeypatch):
    """Writes the result of EVERYTHING into the current folder, and gives the function that checks it."""
    monkeypatch.chdir(tmp_path)
    plant, made, _ = arguments(**EVERYTHING)
    assess(plant, made).write(tmp_path)
    return lambda: recheck(plant, tmp_path, {})


def lines(name, columns):
    return [",".join(row[column] for column in columns.split()) for row in table(f"{name}.csv")]


def test_the_tables_tell_every_draw_and_what_is_kept(checked):
    assert lines("draws", "by number ingredient batch quantity start end") == [
        "batch,2,Premix,1,20,2,2",
        "batch,3,Sauce,2,80,5,9",
        "batch,3,lid,,40,5,5",
        "pack,1,Sealed,3,35,9,9",
        "pack,2,Sauce,2,10,12,13",
        "pack,2,Sealed,3,5,12,13",
    ]
    assert lines("batches", "batch mixer tank kept") == ["1,PRE,,0", "2,K,T,4", "3,F,,0"]
    assert lines("packs", "pack batch product") == ["1,3,Jar", "2,,Box"]
    assert ",".join(table("packs.csv")[0]) == "batch,product,quantity,packer,start,end,start_time,end_time,pack"
    assert lines("changeovers", "line start end") == ["F,11,12"]
    assert (checked().broken, checked().warnings, checked().objective) == ([], [], 12)


@pytest.mark.parametrize("changes", [EVERYTHING, still_made(2)])
def test_a_schedule_is_read_as_it_was_written(changes, tmp_path):
    plant, made, _ = arguments(**changes)
    assess(plant, made).write(tmp_path / "result")
    write_sheets(primary_sheets(plant, made), tmp_path / "stored")
    assert read_schedule(plant, tmp_path / "result") == made == read_schedule(plant, tmp_path / "stored")


@pytest.mark.parametrize(
    ("name", "index", "cells", "words"),
    [
        ("draws", 0, {"quantity": 15}, "draws 15 of Premix, but needs 20"),
        ("draws", 1, {"batch": 1}, "draws Premix, but needs Sauce"),
        ("draws", 2, {"quantity": 30}, "row 4: this draws 30 of lid, but batch 3 (Sealed) needs 40"),
        ("draws", 2, {"ingredient": "Sauce"}, "takes 40 of lid, but draws.csv has no row for that"),
        ("draws", 2, {"ingredient": "Sauce"}, "takes no Sauce as a material"),
        ("draws", 3, {"quantity": 30}, "this draws 30 of Sealed, but pack 1 (Jar) needs 35"),
        ("draws", 3, {"end": 11}, "draws Sealed at its start, Mon 1 Mar 15:00. To move a draw, move its task"),
        ("changeovers", 0, {"start_time": "2027-03-01 16:00"}, "R and the changeover of F would hold 2 of crew"),
        ("changeovers", 0, {"end": 11}, "R and the changeover of F would hold 2 of crew"),
        ("changeovers", 0, {"start": 11.5}, "has 0.5 h on F for a changeover of 1 h"),
        ("changeovers", 0, {"end": 11.5, "minutes": 30}, "lasts 0.5 h of open time, but that from Sealed to Box takes"),
        ("batches", 1, {"kept": 3}, "keep 3 at the horizon, less than 4"),
    ],
)
def test_an_edit_that_breaks_a_rule_is_named(checked, name, index, cells, words):
    edit(f"{name}.csv", index, **cells)
    assert words in " ".join(checked().broken)


def test_a_task_that_is_moved_takes_its_draws_along_and_leaves_room_for_its_changeover(checked):
    edit("packs.csv", 1, start=14, end=15, pack="2.0")
    edit("changeovers.csv", 0, start_time="2027-03-01 18:30")
    found = checked()
    assert (found.broken, found.warnings) == ([], [])
    assert [(c.start, c.end) for c in found.findings.report.changeovers] == [(12.5, 13.5)]


@pytest.mark.parametrize(
    ("name", "index", "cells", "words"),
    [
        ("packs", 0, {"batch": 2}, 'row 2, column batch: is "2", but draws.csv has pack 1 draw on batch 3'),
        ("packs", 1, {"pack": 1}, 'row 3, column pack: "1" is used twice'),
        ("draws", 0, {"number": 9}, 'row 2, column number: "9" is not in batches.csv'),
        ("draws", 0, {"batch": 9}, 'row 2, column batch: "9" is not in batches.csv'),
        ("draws", 0, {"by": "tank"}, "row 2, column by"),
        ("changeovers", 0, dict.fromkeys(["start", "end", "start_time", "end_time"], ""), "column start: is empty"),
    ],
)
def test_an_edit_without_a_meaning_is_an_error(checked, name, index, cells, words):
    edit(f"{name}.csv", index, **cells)
    with pytest.raises(InputError) as error:
        checked()
    assert words in str(error.value)


def test_without_the_column_kept_what_can_stay_is_closing_stock(tmp_path):
    """The premix must leave its line for the next one, and the sauce does not keep until the horizon."""
    premix, *others = changed(SAUCE)
    made = schedule((replace(premix, quantity=25), *others, replace(premix, name="4", mix_start=3, mix_end=4)))
    write_sheets(primary_sheets(kitchen(), made), tmp_path)
    soft = {"closing_stock": 12, "shortfall_cost": 1}
    found = read_schedule(kitchen(Premix=soft, Sauce=soft | {"max_hold_hours": 19}), tmp_path)
    assert [batch.kept for batch in found.batches] == [0, 0, 0, 12]


@pytest.mark.parametrize("name", ["sauce", "shampoo", "brewery"])
def test_a_known_schedule_has_its_stated_cost(shared, name):
    with open(shared / "cases" / "expected.csv", encoding="utf-8") as file:
        cost = next(float(row["objective"]) for row in csv.DictReader(file) if row["case"] == f"plants/{name}")
    folder = shared / "cases" / "plants" / name
    found = recheck(load(folder, Plant), folder / "known", {})
    assert (found.broken, found.warnings, found.objective) == ([], [], pytest.approx(cost, abs=0.01))
