"""What a plan must get right with no option given. Each value is worked out by hand."""

import csv
import json
import warnings
from pathlib import Path

import pytest

import ewo_cli as ewo
from ewo_cli.cli.main import run
from tests.planning.cases import CHAIN_RULES, F, R, W, stock
from tests.planning.chains import demand, hours, rate, site, sku, tiny_data

CASES = Path(__file__).parent / "cases"


@pytest.fixture(params=["prices", "full"])
def planned(request, tmp_path):
    """Plans a case or a chain, and gives the summary of a result that the check accepts from its own input/."""

    def plan(chain, **options):
        source, out = CASES / chain if isinstance(chain, str) else chain, tmp_path / "plan"
        summary = ewo.plan(source, out=out, **{"method": request.param, "gap": 1e-4, "threads": 1} | options).summary
        assert run(["check", str(out / "input"), str(out)]) == 0
        assert run(["report", str(out)]) == 0
        assert summary["bound"] is None or summary["bound"] <= summary["objective"] + 1e-6
        return summary

    return plan


@pytest.fixture
def table(tmp_path):
    def rows(name, *columns):
        with (tmp_path / "plan" / f"{name}.csv").open(newline="") as file:
            cells = [[row[column] for column in columns] for row in csv.DictReader(file)]
        return [tuple(cell if cell[:1].isalpha() else round(float(cell or 0), 6) for cell in row) for row in cells]

    return rows


def test_cover_ends_with_the_last_sale(planned):
    assert planned("cover-after-last-sale")["objective"] == pytest.approx(600)


def test_unsellable_stock_is_no_safety_stock(planned, table):
    assert planned("unsellable-safety-stock")["safety_stock_shortfall"] == 0
    assert sum(quantity for (quantity,) in table("production", "quantity")) == pytest.approx(130)
    assert table("stock", "quantity", "too_old", "shortfall") == [(200, 100, 0)] * 3


def test_the_shortfall_leaves_out_what_is_too_old(planned, table, tmp_path):
    summary = planned("unsellable-safety-stock", settings={"safety_stock_penalty": 0.5})
    assert summary["safety_stock_shortfall"] == pytest.approx(300)
    assert table("stock", "quantity", "too_old", "shortfall") == [(100, 100, 100)] * 3
    assert "too old for every customer" in (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")


def test_prices_do_not_overflow_where_there_is_no_plan(tmp_path, capsys):
    with warnings.catch_warnings(action="error"):
        assert run(["plan", str(CASES / "prices-overflow"), "--method", "prices", "--out", str(tmp_path / "p")]) == 3
    assert "W1 needs room for 100 in week 3 and has 60, because of the fixed production of A" in capsys.readouterr().err


def test_a_contract_from_a_week_away_is_kept_and_paid_for(planned, table):
    summary = planned("contract-lead-time")
    assert (summary["missed_sales"], summary["objective"]) == pytest.approx((0, 350))
    assert table("purchases", "week", "arrives", "quantity")[-1] == (4, 5, 50)


def test_a_country_counts_by_weight(planned):
    assert planned("factor-per-case")["impacts"]["production"] == pytest.approx(20.04)


def test_each_sku_has_its_own_weight_and_a_stated_impact_stays_per_unit(planned):
    chain = tiny_data(
        impact_factors="eco-indicator-99",
        sites=[F | {"country": "NL"}, site("G", "factory", impact=2), W, R],
        lanes=[{"from": start, "to": end} for start, end in ("FW", "GW", "WR")],
        skus=[sku(weight=0.5), sku("B", weight=3), sku("C", weight=7)],
        hours=[hours(), hours(factory="G")],
        rates=[rate(), rate("B"), rate("C", factory="G")],
        demand=[row for name in "ABC" for row in demand(10, sku=name)],
    )
    assert planned(chain)["impacts"]["production"] == pytest.approx(10 * (3.5 * 6.68 + 2))


def test_a_receipt_without_a_date_is_fresh(planned, table):
    assert planned("receipt-without-date")["waste"] == 0
    assert table("input/receipts", "week", "made") == [(3, 2)]


def test_an_ingredient_without_an_age_is_used(planned, table):
    summary = planned("ingredient-without-age")
    assert (summary["ingredient_waste"], summary["costs"]["purchases"]) == pytest.approx((0, 250))


def test_expired_receipts_at_a_retailer_are_waste(planned, table):
    assert planned("retailer-expired")["waste"] == pytest.approx(200)
    assert table("production", "week", "quantity") == [(week, 50) for week in (3, 4, 5, 6)]
    assert table("waste", "site", "week", "made", "quantity") == [("R", 2, 1, 200)]


def test_they_meet_demand_where_shelf_life_is_ignored(planned):
    summary = planned("retailer-expired", shelf_life="none")
    assert (summary["waste"], summary["setups"], summary["missed_sales"]) == (0, 0, 0)


def test_stock_stays_where_the_forecast_goes_on(planned, table):
    planned(tiny_data(**CHAIN_RULES["a forecast that goes on makes the safety stock a closing stock"][0]))
    assert table("input/closing_stock", "sku", "quantity") == [("A", 5)]
    assert table("stock", "week", "quantity")[-1] == (3, 5)


@pytest.mark.parametrize("source", ["initial_stock", "receipts"])
def test_stock_that_expires_on_tuesday_fills_no_order_of_friday(planned, source):
    orders = [("2026-10-12", 4), ("2026-10-16", 10)]
    lot = stock(20, best_before="2026-10-13") | ({"week": 1} if source == "receipts" else {})
    chain = tiny_data(
        first_week="2026-W42",
        skus=[sku(shelf_life_weeks=3)],
        hours=[hours(0)],
        demand=[{"sku": "A", "retailer": "R", "week": day, "quantity": quantity} for day, quantity in orders],
        **{source: [lot]},
    )
    summary = planned(chain)
    assert (summary["missed_sales"], summary["waste"]) == pytest.approx((10, 16))


@pytest.mark.parametrize(
    "options", [{"method": "penalty", "penalty_start": 5}, {"shelf_life": "hybrid"}], ids=["penalty", "hybrid"]
)
@pytest.mark.parametrize(
    "case",
    [
        "a forecast that goes on makes the safety stock a closing stock",
        "stock that would expire on the way is no safety stock",
        "an undated receipt was made in the week before",
        "receipts expire at a retailer",
        "a contract's last delivery arrives after the horizon",
    ],
)
def test_the_published_methods_keep_the_same_rules(case, options):
    changes, cost = CHAIN_RULES[case]
    assert ewo.plan(tiny_data(**changes), gap=0, threads=1, **options).objective == pytest.approx(cost)


def test_a_front_keeps_them_at_every_point(tmp_path):
    """G costs 1 more a unit and has no impact. Each point pays for the 20 that expire at the retailer."""
    chain = tiny_data(
        **CHAIN_RULES["receipts expire at a retailer"][0],
        sites=[F | {"impact": 1}, site("G", "factory"), W, R],
        lanes=[{"from": start, "to": end} for start, end in ("FW", "GW", "WR")],
        hours=[hours(), hours(factory="G")],
        rates=[rate(), rate(factory="G", cost=1)],
    )
    (path := tmp_path / "chain.yaml").write_text(json.dumps(chain))
    points = ewo.pareto(path, points=2, gap=0, out=tmp_path / "front").solution.points
    assert [(point.cost, point.impact) for point in points] == [pytest.approx((170, 20)), pytest.approx((190, 0))]
    assert run(["check", str(path), str(tmp_path / "front")]) == 0
