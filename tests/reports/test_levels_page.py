"""The page, text and comparison of a plan with components, orders, contracts, outlets and shifts."""

from pathlib import Path

import pytest
from python_calamine import CalamineWorkbook

from ewo_cli.cli.main import run
from ewo_cli.jobs.compare import run_compare
from ewo_cli.jobs.plan_assessment import assess
from ewo_cli.planning.check import check
from tests.planning.by_hand import PLAN, changed, creamery, plan_by_hand
from tests.reports.results import page_at, rows_of, told, write_result


def assessed(chain, **changes):
    plan = plan_by_hand(chain, **changes)
    return assess(plan, check(chain, plan))


def creamery_result(folder, chain=None, **changes):
    found = assessed(chain := chain or creamery(), **changes)
    assert not found.broken
    found.write(folder)
    return write_result(folder, chain, {}, command="plan", objective=found.objective, **found.figures)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return page_at(creamery_result(tmp_path_factory.mktemp("creamery")))


@pytest.mark.parametrize(
    ("title", "rows"),
    [
        ("What each component goes into", [("block", "A", 40, 1, 1, 1)]),
        ("Components in and out", [("block", 50, 40, 10)]),
        ("Purchase orders", [("milk", "S", 1, 0, 160, 160, 160, 9)]),
        ("Contracts", [("milk", "S", "1", "3", 200, 160, 300, 10, "short of its minimum")]),
        ("Outlets", [("block", "F", 10, 40, None, 0), ("whey", "F", 20, 40, 1 / 3, 1)]),
        (
            "Shift patterns",
            [("F · vat", "nights too", "1", "2", 6, 5 / 12, 50), ("F · vat", "days", "3", "3", 2, 0, 10)],
        ),
        ("Stock at factories", [("block", "F", 20, 50, 0, None, None, 30), ("milk", "F", 10, 10, 10, 12, 3, 15)]),
    ],
)
def test_each_rule_has_its_table(page, title, rows):
    assert rows_of(page, title) == rows


def test_what_needs_attention(page):
    assert set(told(page)) >= {
        "Ingredients fall below their safety stock. It affects milk. The penalty is 18.",
        "The plan buys less than the minimum of 1 contract. It leaves 40 of milk from S, and pays 10 for that.",
        "The chosen shifts cost 60. vat at F goes from nights too to days in week 3.",
        "Outlets bring in 80. They take block and whey.",
    }
    assert "Hours of crew at F" in [row[0] for row in rows_of(page, "Limits that are reached")]


def test_a_component_is_not_counted_beside_what_is_made_of_it(page):
    chart = next(block for block in page.blocks if block.title == "Production by factory, and demand")
    assert chart.data["data"][0]["y"] == [0, 20, 0]
    assert {tile.label: tile.value for tile in page.tiles}["Mean cover"] == "0.5 weeks"


def test_the_text_and_the_workbook(tmp_path):
    text = " ".join(assessed(creamery()).text.split())
    assert "F crew .#." in text and "sales to outlets -80" in text
    assert "Uses 1 component in 1 SKU. Places 1 purchase order. Falls short of 1 contract." in text
    assert run(["report", str(creamery_result(tmp_path)), "--excel"]) == 0
    book = CalamineWorkbook.from_path(tmp_path / "report.xlsx")
    assert book.get_sheet_by_name("What to sell").to_python()[-1] == ["block", "3", 10, "F", "1", 40]
    assert book.get_sheet_by_name("consumption.csv").to_python()[1] == ["block", "A", "F", "cups", 2, 1, 40]


def test_a_comparison_names_the_shifts_and_sales_that_change(tmp_path):
    chain = creamery(**changed("hours", 2, overtime_hours=3, overtime_cost=2))
    other = creamery_result(tmp_path / "other", chain, shifts=[("days", w) for w in (1, 2, 3)], sales=PLAN["sales"][:1])
    page = run_compare([creamery_result(tmp_path / "base"), other], Path(tmp_path, "page.html"))
    assert [row[:3] for row in rows_of(page, "Weeks by shift pattern")] == [
        ("F · vat · nights too", 2, 0),
        ("F · vat · days", 1, 3),
    ]
    assert [row[:3] for row in rows_of(page, "Outlet sales by item")] == [("block", 10, 0)]
