"""`ewo report`: rebuilding, edited results, the workbook, and folders that are not results."""

import json
import shutil
import zipfile
from datetime import datetime

import pytest
from python_calamine import CalamineWorkbook

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.files.summary import own_files
from ewo_cli.files.wording import listed
from ewo_cli.reports import html_page, workbook
from ewo_cli.reports.wording import amount, share
from tests.planning.chains import tiny_data
from tests.reports.results import FORMULA, SCRIPT, edit, front_result, page_at, plan_result, schedule_result, told


def sheets_of(folder):
    assert run(["report", str(folder), "--excel"]) == 0
    book = CalamineWorkbook.from_path(folder / "report.xlsx")
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_what_is_added_belongs_to_the_result(tmp_path):
    before = own_files(schedule_result(tmp_path))
    assert run(["report", str(tmp_path), "--excel"]) == run(["report", str(tmp_path), "--excel"]) == 0
    assert own_files(tmp_path) - before == {"report.html", "report.xlsx", "dispatch.csv"}
    assert not list(tmp_path.glob(".*"))


def test_somebody_elses_file_is_not_replaced(tmp_path, capsys):
    (plan_result(tmp_path) / "report.xlsx").write_text("mine")
    assert run(["report", str(tmp_path), "--excel"]) == 2
    assert "report.xlsx, which ewo did not write" in capsys.readouterr().err
    assert (tmp_path / "report.xlsx").read_text() == "mine"


def test_an_edited_result_is_reported_as_it_stands(tmp_path, capsys):
    edit(schedule_result(tmp_path) / "batches.csv", ",9,12", ",12,15")
    page = page_at(tmp_path)
    assert page.verdict.headline == "A valid schedule, within 20.00% of the best possible."
    assert told(page)[0].startswith("The files were edited after the run. The run's objective was 12.")
    assert run(["report", str(tmp_path)]) == 0
    assert "was edited" in capsys.readouterr().err
    assert "P,3,12,15,pack" in (tmp_path / "dispatch.csv").read_text()


def test_an_earlier_workbook_follows_the_page(tmp_path):
    sheets_of(schedule_result(tmp_path))
    edit(tmp_path / "batches.csv", ",9,12", ",12,15")
    assert run(["report", str(tmp_path)]) == 0
    assert CalamineWorkbook.from_path(tmp_path / "report.xlsx").get_sheet_by_name("batches.csv").to_python()[2][9] == 15


def test_an_edited_input_voids_the_bound(tmp_path):
    edit(schedule_result(tmp_path) / "input" / "changeovers.csv", "60", "6")
    assert "no proof" in page_at(tmp_path).verdict.headline


@pytest.mark.parametrize(
    ("result", "table", "old", "new"),
    [(schedule_result, "batches", ",9,12", ",8,11"), (plan_result, "production", "3,100", "3,120")],
)
def test_a_broken_result_gets_no_page(tmp_path, capsys, result, table, old, new):
    edit(result(tmp_path) / f"{table}.csv", old, new)
    assert run(["report", str(tmp_path)]) == 3
    assert "broken: " in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: shutil.rmtree(folder), "is not a result folder"),
        (lambda folder: shutil.rmtree(folder / "input"), "has no input/"),
        (lambda folder: (folder / "waste.csv").unlink(), "waste.csv: no such file"),
        (lambda folder: edit(folder / "summary.json", "1400.0", '"low"'), "`bound` is not as ewo wrote it"),
        (lambda folder: edit(folder / "summary.json", "1420.0", "null"), "holds no finished result"),
    ],
)
def test_a_spoilt_folder_gets_a_clear_error(tmp_path, capsys, spoil, message):
    spoil(plan_result(tmp_path / "result"))
    assert run(["report", str(tmp_path / "result")]) == 2
    assert message in capsys.readouterr().err


def test_a_point_of_a_front_uses_the_fronts_input(tmp_path):
    point = plan_result(front_result(tmp_path) / "2")
    shutil.rmtree(tmp_path / "input")
    (point / "input").rename(tmp_path / "input")
    assert run(["report", str(point)]) == 0
    assert "2/report.html" in own_files(tmp_path)


def test_a_fault_in_the_page_does_not_cost_the_result(tmp_path, monkeypatch):
    monkeypatch.delenv("EWO_DEBUG", raising=False)
    monkeypatch.setattr(html_page, "page_template", lambda: 1 / 0)
    assert ewo_cli.plan(tiny_data(), out=tmp_path, method="full").objective == 130
    assert "report.html could not be made" in json.loads((tmp_path / "summary.json").read_text())["warnings"][0]


def test_the_workbook_holds_numbers_and_times_as_such(tmp_path):
    plan = sheets_of(plan_result(tmp_path / "plan"))
    assert plan["Overview"][3][0].startswith("A valid plan")
    assert ["SKU set-ups", 300, pytest.approx(300 / 1420)] in plan["Cost in parts"]
    assert plan["production.csv"][1] == ["A", "F", "cups", 2, 100]
    assert plan["What to make"][5] == ["A", "2", 100, "F", "cups", 10]
    first = sheets_of(schedule_result(tmp_path / "schedule"))["P"][4]
    assert first[:5] == ["1", "pack", "A", datetime(2026, 10, 12, 8), datetime(2026, 10, 12, 14)]


@pytest.mark.parametrize(
    "name", [SCRIPT, FORMULA, "007", "{=A1}", "<r>x</r>", "mailto:a", "History", "Products", "'[a]/:'" * 9]
)
def test_names_stay_text_in_the_workbook(tmp_path, name):
    sheets = sheets_of(schedule_result(tmp_path, a=name, packer=name))
    assert sheets["Products"][4][0] == sheets["batches.csv"][1][1] == sheets["batches.csv"][1][7] == name
    assert sum(rows[0][0] == name for rows in sheets.values()) == 1 + (name == "Products")
    with zipfile.ZipFile(tmp_path / "report.xlsx") as book:
        markup = b"".join(book.read(part) for part in book.namelist() if part.startswith("xl/worksheets/"))
    assert not any(tag in markup for tag in (b"<f>", b"<f ", b"<hyperlink"))


def test_a_table_too_long_for_the_workbook_is_named_rather_than_cut(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(workbook, "MOST_ROWS", 5)
    sheets = sheets_of(plan_result(tmp_path))
    assert "shipments.csv" not in sheets
    assert "shipments.csv is left out" in [row[0] for row in sheets["Overview"]]
    assert "shipments.csv has over 5 rows" in capsys.readouterr().err


def test_rounding_never_hides_a_miss():
    assert [share(value) for value in (0, 1e-5, 0.5, 0.99999, 1)] == ["0%", "<0.1%", "50.0%", ">99.9%", "100%"]
    assert [amount(value) for value in (0, 0.00123, 12.5, 100, 1234567.8)] == [
        "0",
        "0.00123",
        "12.5",
        "100",
        "1,234,568",
    ]
    assert [listed(list("abcde"[:count])) for count in (1, 2, 5)] == ["a", "a and b", "a, b, c and 2 more"]
