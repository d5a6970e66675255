import warnings
import zipfile
from datetime import datetime

import pytest

from ewo_cli.files import limits, sheet_xml
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.template import write_template
from tests.files.shop import SKUS, Shop, read, refusal, rows, workbook

YAML = SKUS + "first_week: 2026-W42\ndemand: book.xlsx#Forecast"
HEADER = ["SKU", "Week", "Quantity", "Cost"]


def forecast(tmp_path, fill):
    def content(book, sheet):
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ["A", 1, 5])
        fill(book, sheet)

    workbook(tmp_path / "book.xlsx", Notes=[["x"]], Forecast=content)


def test_one_sheet(tmp_path):
    sheet = [["Forecast"], [], ["", *HEADER], ["", 2030, datetime(2026, 10, 20), 1.234], [], ["", "A", "W3", "7,5"]]
    workbook(tmp_path / "book.xlsx", Notes=[["x"]], forecast=sheet)
    assert rows(read(tmp_path, YAML).demand) == [("2030", 2, 1.234), ("A", 3, 7.5)]


def test_dates_across_the_top(tmp_path):
    workbook(tmp_path / "book.xlsx", Forecast=[["sku", datetime(2026, 10, 12), 2, "Total"], ["A", 5, 6, 11]])
    assert rows(read(tmp_path, YAML).demand) == [("A", 1, 5), ("A", 2, 6)]


def test_whole_instance(tmp_path):
    path = workbook(
        tmp_path / "week 42.xlsx",
        Settings=[["Setting", "Value"], ["weeks", 4], ["Open late", True], ["start", datetime(2026, 10, 12, 6)]],
        SKUs=[["sku", "due"], ["007", datetime(2026, 10, 12, 7, 30)]],
        Supply=[["sku", "price"]],
        Notes=[["anything"]],
    )
    shop = read_instance(path, Shop)
    assert (shop.name, shop.weeks, shop.open_late, shop.skus[0].sku, shop.skus[0].due) == (
        "week 42",
        4,
        True,
        "007",
        1.5,
    )
    assert [warning.split("#")[1] for warning in shop.warnings] == [
        "Notes: this sheet is not a known table, and is ignored."
    ]


def test_a_misspelt_sheet_is_an_error(tmp_path):
    with pytest.raises(InputError, match='Did you mean "demand"'):
        read_instance(workbook(tmp_path / "b.xlsx", skus=[["sku"], ["A"]], demands=[HEADER]), Shop)


def test_a_sheet_that_claims_a_million_rows(tmp_path):
    forecast(tmp_path, lambda book, sheet: sheet.write_blank(1_048_575, 16_383, None, book.add_format({"bold": True})))
    assert rows(read(tmp_path, YAML).demand) == [("A", 1, 5)]


def test_a_cell_merged_downwards_holds_for_each_row(tmp_path):
    def fill(book, sheet):
        sheet.write_row(2, 0, ["A", 2, 6])
        sheet.merge_range(1, 3, 2, 3, 9)

    forecast(tmp_path, fill)
    assert read(tmp_path, YAML).demand.column("cost") == [9, 9]


def test_a_formula_gives_its_saved_value(tmp_path):
    forecast(tmp_path, lambda book, sheet: sheet.write_formula(1, 3, "=C2*2", None, 10))
    assert read(tmp_path, YAML).demand.column("cost") == [10]


@pytest.mark.parametrize(
    ("fill", "message"),
    [
        (lambda b, sheet: sheet.write_formula(1, 3, "=1/0", None, "#DIV/0!"), 'row 2, column Cost: "#DIV/0!"'),
        (lambda b, sheet: sheet.write_formula(1, 3, "=C2", None, ""), 'row 2, column Cost: "#NOT_CALCULATED"'),
        (lambda b, sheet: sheet.write_string(1, 3, "12.000"), "could be 12.0000 or 12000"),
        (lambda b, sheet: [sheet.write(90_000, column, "x") for column in range(90)], "Delete stray cells"),
    ],
)
def test_cells_that_would_pass_for_empty_or_exhaust_memory(tmp_path, fill, message):
    forecast(tmp_path, fill)
    assert message in refusal(tmp_path, YAML)


def test_wrong_sheet_names(tmp_path):
    forecast(tmp_path, lambda book, sheet: None)
    assert 'Did you mean "Forecast"?' in refusal(tmp_path, YAML.replace("Forecast", "Forcast"))
    assert "has several sheets" in refusal(tmp_path, YAML.replace("#Forecast", ""))


def test_damaged_and_oversized_workbooks(tmp_path, monkeypatch):
    (tmp_path / "book.xlsx").write_text("sku,week,quantity")
    assert "is not a readable .xlsx workbook" in refusal(tmp_path, YAML)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 100_000)
    assert "unpacks to more than the limit" in refusal(tmp_path, YAML)


@pytest.mark.parametrize("gaps", [False, True])
def test_a_sheet_of_too_many_cells_is_refused_by_its_first_rows(tmp_path, monkeypatch, gaps):
    workbook(tmp_path / "book.xlsx", Forecast=[HEADER, *[["A", 1, 5, None if gaps else 1]] * 2000])
    monkeypatch.setattr(limits, "SHEET_CELLS", 4 * 2001)
    assert len(read(tmp_path, YAML).demand) == 2000
    parsed, columns = [], sheet_xml._columns
    monkeypatch.setattr(sheet_xml, "_columns", lambda row: parsed.append(row) or columns(row))
    monkeypatch.setattr(limits, "SHEET_CELLS", 5000)
    assert "over the limit of 5,000 cells" in refusal(tmp_path, YAML)
    assert len(parsed) <= 100


def test_reading_raises_no_python_warning(tmp_path):
    forecast(tmp_path, lambda book, sheet: None)
    with warnings.catch_warnings(action="error"):
        assert rows(read(tmp_path, YAML).demand) == [("A", 1, 5)]


def test_the_template_reads_back(tmp_path):
    yaml = (
        "start: 2026-10-12 06:00\nfirst_week: 2026-W42\nskus: [{sku: '=1+1', goes_with: ['007', '=1+1']}, {sku: 007}]"
    )
    shop = read(tmp_path, yaml + "\nchangeovers: [{line: L, from: '*', to: 007, minutes: forbidden}]")
    write_template(shop, tmp_path / "book.xlsx")
    again = read_instance(tmp_path / "book.xlsx", Shop)
    assert (dict(again), again.warnings) == (dict(shop), ())
