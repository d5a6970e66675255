import json
import re

import numpy as np
import pytest

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.reports.plan import lists, skus
from ewo_cli.reports.plan.text import overview
from ewo_cli.reports.plan.totals import Totals
from ewo_cli.reports.results import BrokenResultError, read_result
from tests.planning.chains import hours, random_chain, rate, tiny_data
from tests.reports.results import edit, page_at, plan_result, rows_of, told


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return page_at(plan_result(tmp_path_factory.mktemp("plan")))


def chart(page, title):
    return next(block.data for block in page.blocks if block.title == title)


def test_the_gap_is_explained_in_money(page):
    assert page.verdict.headline.startswith("A valid plan, within 1.41% of the best possible.")
    assert "no valid plan can cost less than 1,400, so a perfect one would gain at most 20" in page.verdict.detail


def test_a_plan_that_misses_much_is_not_shown_as_good_news(page):
    assert page.verdict.tone == "warn"
    assert page.verdict.headline.endswith("But 8.70% of demand is missed: 20 units.")


def test_without_a_bound_nothing_is_claimed(tmp_path):
    page = page_at(plan_result(tmp_path, bound=None))
    assert "no proof" in page.verdict.headline
    assert "proved" not in page.verdict.detail
    assert page.tiles[1].value == "unknown"


def test_cost_in_parts(page):
    assert [row[:2] for row in rows_of(page, "Cost in parts")] == [
        ("Missed sales (penalty)", 1000),
        ("SKU set-ups", 300),
        ("Storage", 100),
        ("Disposal", 20),
    ]
    assert page.blocks[0].totals[0][:2] == ("Cash", 420)


def test_service_by_customer_and_cause(page):
    assert rows_of(page, "Fill rate by customer") == [("R", 220, 20, pytest.approx(200 / 220)), ("S", 10, 0, 1)]
    ((*order, cause, why),) = rows_of(page, "Missed orders")
    assert order == ["A", "R", "3", 20, 220, 1000]
    assert "cups" in why
    assert rows_of(page, "Missed sales by cause") == [(cause, 1, 20, 1000)]
    assert "R is served worst, at 90.9%" in told(page)[0]


def test_with_a_calendar_no_text_counts_weeks(tmp_path):
    result = read_result(plan_result(tmp_path, first_week="2026-W53"))
    ((_, _, week, *_, why),) = rows_of(page_at(tmp_path), "Missed orders")
    assert week == "2027-W02" and "in week 2027-W02" in why
    text = overview(result.plan, result.report)
    assert "in week 2027-W02 would save about 500" in text and re.search(r"week +W53", text)
    edit(tmp_path / "production.csv", "A,F,2,100", "A,F,2,110")
    with pytest.raises(BrokenResultError, match="11 packing hours in week 2027-W01"):
        read_result(tmp_path)


def test_waste_tells_opening_stock_apart(page):
    assert rows_of(page, "Waste") == [("A", "W", 5, 5)]


def test_limits_are_ranked_by_what_one_per_cent_saves(page):
    assert rows_of(page, "Limits most worth raising") == [
        ("Packing hours for cups at F", pytest.approx(0.7), 2, pytest.approx(99), "3", 500, "one more hour")
    ]
    assert chart(page, "Packing hours")["data"][0]["z"] == [[0.1, 1, 1]]
    assert chart(page, "Storage")["data"][0]["z"] == [[0, 0.5, 0]]


def test_without_prices_no_saving_is_made_up(tmp_path):
    (plan_result(tmp_path) / "utilisation.csv").unlink()
    page = page_at(tmp_path)
    assert rows_of(page, "Limits that are reached") == [("Packing hours for cups at F", pytest.approx(0.7), 2)]
    assert "save" not in " ".join(told(page))


def test_weeks_and_one_skus_detail(page):
    assert [trace["y"] for trace in chart(page, "Production by factory, and demand")["data"]] == [
        [10, 100, 100],
        [10, 0, 220],
    ]
    first = chart(page, "One SKU, week by week")["skus"][0]
    assert first["weeks"] == [[0, 100, 100], [0, 0, 20], [5, 0, 0], [], [], [0, 0, 220], [0, 100, 0], []]
    assert "Made in 2 set-ups at F (200)" in first["facts"]


def test_weeks_of_cover_count_the_demand_that_follows(tmp_path):
    totals = Totals(read_result(plan_result(tmp_path)))
    totals.demand, totals.stock = np.array([[10.0, 10, 40]]), np.array([[36.0, 0, 5]])
    totals.too_old, totals.is_finished = np.array([[6.0, 0, 0]]), np.array([True])
    np.testing.assert_allclose(totals.weeks_of_cover(), [1.5, 0, np.nan])


def test_a_huge_plan_keeps_the_detail_of_the_skus_that_matter_most(tmp_path, monkeypatch):
    monkeypatch.setattr(skus, "_MOST_DETAIL", 3)
    page = page_at(plan_result(tmp_path))
    assert [sku["name"] for sku in chart(page, "One SKU, week by week")["skus"]] == ["A"]
    assert len(rows_of(page, "All SKUs")) == 2


def listed(page, title):
    (listing,) = (block for block in page.blocks if block.title == title)
    return listing, list(zip(*(field.cells for field in listing.fields), strict=True))


def test_what_to_make_in_units_lots_and_hours(tmp_path):
    page = page_at(plan_result(tmp_path, rates=[rate(lot_multiple=25), rate("B")]))
    assert listed(page, "What to make")[1] == [
        ("B", "1", 10, 1, None, "F", "cups", 1),
        ("A", "2", 100, 4, 25, "F", "cups", 10),
        ("A", "3", 100, 4, 25, "F", "cups", 10),
    ]
    assert "buy" not in [section.key for section in page.sections]


def test_noise_is_no_row_and_a_long_list_ends_with_a_whole_week(tmp_path, monkeypatch):
    edit(plan_result(tmp_path) / "shipments.csv", "B,F,W,1,", "B,W,S,2,,0.0000001\nB,F,W,1,")
    assert listed(page_at(tmp_path), "What to ship")[0].size == 6
    monkeypatch.setattr(lists, "_MOST_ROWS", 5)
    listing, rows = listed(page_at(tmp_path), "What to ship")
    assert rows == [("B", "1", 10, "W", "F", ""), ("B", "1", 10, "S", "W", ""), ("A", "2", 100, "W", "F", "2")]
    assert listing.cut.startswith("This list ends after week 2, at 3 of 6 rows. shipments.csv")


def test_overtime_by_line_and_week(tmp_path, page):
    assert "Overtime" not in [block.title for block in page.blocks]
    plan_result(tmp_path, hours=[hours(8, overtime_hours=3, overtime_cost=7)])
    assert rows_of(page_at(tmp_path), "Overtime") == [("F · cups", week, 2, 3, 14, "packing") for week in "23"]


def test_ignored_shelf_life_is_the_first_thing_said(tmp_path):
    chain = tiny_data()
    chain["skus"][0]["shelf_life_weeks"] = 1
    ewo_cli.plan(chain, out=tmp_path, shelf_life="none", method="full")
    assert told(page_at(tmp_path))[0].startswith("Shelf life was ignored.")


def test_a_chain_with_no_demand_has_a_page(tmp_path):
    result = ewo_cli.plan(tiny_data(demand=[]), out=tmp_path, method="full")
    assert not any("report" in warning for warning in result.warnings)
    assert "This is the best possible plan." in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("seed", range(6))
def test_a_page_read_back_says_what_the_run_said(tmp_path, seed, repeatable):
    result = ewo_cli.plan(random_chain(seed, operations=True, forced=False), out=tmp_path, method="full", gap=0.2)
    first = (tmp_path / "report.html").read_text(encoding="utf-8").partition("</header>")[0]
    assert "report.html" in json.loads((tmp_path / "summary.json").read_text())["files"]
    assert run(["report", str(tmp_path), "--excel", "--quiet"]) == 0
    assert (tmp_path / "report.html").read_text(encoding="utf-8").partition("</header>")[0] == first
    page = page_at(tmp_path)
    assert sum(row[1] for row in rows_of(page, "Cost in parts")) == pytest.approx(result.objective)
    assert sum(row[3] for row in rows_of(page, "All SKUs")) == pytest.approx(result.summary["missed_sales"], abs=1e-4)
