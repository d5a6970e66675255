"""A plan with components, sales and shifts as a result's tables: written, edited, read back and frozen."""

import json
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.files.problems import InputError
from ewo_cli.files.writer import write_instance, write_sheets
from ewo_cli.planning.check import check
from ewo_cli.planning.earlier.freeze import frozen
from ewo_cli.planning.earlier.read import EarlierPlan, read_earlier
from ewo_cli.planning.tables.write import sheets
from tests.planning.by_hand import COSTS, changed, creamery, plan_by_hand
from tests.planning.cases import fixed, two_lines
from tests.planning.chains import tiny


@pytest.fixture
def result(tmp_path):
    chain = creamery(first_week="2026-W42")
    plan = plan_by_hand(chain)
    write_instance(chain, tmp_path / "input")
    write_sheets(sheets(plan, check(chain, plan)), tmp_path)
    (tmp_path / "summary.json").write_text(
        json.dumps({"format": 2, "first_week": "2026-W42", "weeks": 3, "shelf_life": "exact"})
    )
    return tmp_path


def lines(result, name):
    return (result / f"{name}.csv").read_text().splitlines()


def checked(result):
    return ewo_cli.check(result / "input", result)


def test_the_tables_are_written_and_give_the_same_plan(result):
    assert lines(result, "consumption") == [
        "sku,into,factory,line,week,iso_week,made,quantity",
        "block,A,F,cups,2,2026-W43,1,40",
    ]
    assert lines(result, "sales") == [
        "item,site,week,iso_week,made,quantity",
        "block,F,3,2026-W44,1,10",
        "whey,F,1,2026-W42,,20",
    ]
    assert lines(result, "shifts")[::3] == ["factory,line,week,iso_week,pattern", "F,vat,3,2026-W44,days"]
    assert {"pack,F,vat,3,2026-W44,0,2,0", "shared,F,crew,2,2026-W43,5,5,0"} < set(lines(result, "utilisation"))
    assert {"block,F,1,2026-W42,50,0,0", "milk,F,1,2026-W42,10,12,2"} < set(lines(result, "stock"))
    assert {"sales,cash,-80", "contract_shortfall,cash,10"} < set(lines(result, "costs"))
    verdict = checked(result)
    assert (verdict.broken, verdict.objective) == ([], pytest.approx(sum(COSTS.values())))
    keys = "orders", "sold_to_outlets", "contract_shortfall", "ingredient_shortfall", "safety_stock_shortfall"
    assert [verdict.figures[key] for key in keys] == [1, 30, 40, 6, 0]


def test_edited_tables_are_checked_again(result):
    (result / "consumption.csv").write_text("SKU;Into;Factory;Week;Made;Quantity\nblock;A;F;2026-W43;2026-W42;40,0\n")
    (result / "shifts.csv").write_text((result / "shifts.csv").read_text().replace("days", "Nights Too"))
    (result / "summary.json").unlink()
    verdict = checked(result)
    assert (verdict.broken, verdict.objective) == ([], pytest.approx(sum(COSTS.values()) + 15))


@pytest.mark.parametrize(
    ("table", "rule"), [("consumption", "components"), ("shifts", "shifts"), ("sales", "ingredient life")]
)
def test_a_missing_table_has_no_rows(result, table, rule):
    (result / f"{table}.csv").unlink()
    assert {sentence.partition(":")[0] for sentence in checked(result).broken} == {rule}


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("shifts", "days", "day", 'row 4, column pattern: "day" is no pattern of "vat" at "F". Name one of "days"'),
        ("shifts", "vat", "cups", '"cups" at "F" has no shifts'),
        ("shifts", "vat", "vats", 'has no shifts in the instance. Did you mean "vat"'),
        ("sales", "whey", "wey", 'neither an SKU nor an ingredient. Did you mean "whey"'),
        ("consumption", "cups", "cup", '"cup" is no line'),
    ],
)
def test_an_unknown_name_is_an_error(result, table, old, new, words):
    (result / f"{table}.csv").write_text((result / f"{table}.csv").read_text().replace(old, new))
    with pytest.raises(InputError) as caught:
        checked(result)
    assert words in str(caught.value)


def test_the_cost_of_ignoring_a_greatest_age_includes_what_cannot_be_made(result):
    """The blocks are too old when they are to be cut. So no A is made or sold, and its 40 blocks stay in stock."""
    write_instance(creamery(first_week="2026-W42", **changed("recipes", max_age_weeks=0)), result / "input")
    (result / "summary.json").write_text(json.dumps({"format": 2, "shelf_life": "none"}))
    figures = ewo_cli.check(result / "input", result, shelf_life="direct").figures["with_shelf_life"]
    assert figures["extra_missed_sales"] == 20
    assert figures["extra_cost"] == pytest.approx(20 * 50 - 100 - 10 + 2 * 40 * 0.5)


def test_an_earlier_plan_is_whole_in_its_own_weeks_and_keeps_its_shifts_a_week_later(result):
    same, later = (creamery(first_week=week) for week in ("2026-W42", "2026-W43"))
    start = read_earlier(result, same).as_start(same)
    assert (start.is_checked, start.consumption.quantity.tolist(), len(start.sales.week)) == (True, [40], 2)
    start = read_earlier(result, later).as_start(later)
    assert (start.is_checked, start.production.week.tolist()) == (False, [1])
    assert (start.shifts.pattern.tolist(), start.shifts.week.tolist()) == ([0, 1], [2, 1])


@pytest.mark.parametrize(
    ("lines", "order", "rows", "warnings"),
    [
        (False, fixed(1, 20), [(None, 30, False)], 0),
        (False, fixed(1, 40), [(None, 40, False)], 1),
        (False, fixed(2, 40), [(None, 30, False), (None, 40, True)], 0),
        (True, fixed(1, 20), [("a", 30, False), ("b", 0, False), (None, 20, True)], 0),
        (True, fixed(1, 20) | {"line": "b"}, [("a", 30, False), ("b", 20, False)], 1),
        (True, fixed(1, 40), [(None, 40, True)], 1),
    ],
)
def test_frozen_weeks_yield_only_to_a_firm_order_that_they_do_not_meet(lines, order, rows, warnings):
    chain = tiny(**two_lines() if lines else {}, fixed_production=[order | {"at_least": True}])
    earlier = EarlierPlan(Path(), range(1, 4), {("A", "F", chain.line_names[0], 1): 30}, None, [], {})
    chain, said = frozen(chain, earlier, 1)
    assert [(row.line, row.quantity, row.at_least) for row in chain.fixed_production] == rows
    assert len(said) == warnings
