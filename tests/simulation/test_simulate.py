"""`ewo simulate` on chains that can be followed by hand."""

import csv
import json
import os
import signal

import numpy as np
import pytest
from scipy.stats import lognorm

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.simulation.luck import drawn
from ewo_cli.simulation.safety import cheapest_levels
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny, tiny_data

EXACT = {"method": "full", "gap": 0, "threads": 1, "time_limit": 1e6}
EVERY_WEEK = {"skus": [sku(setup_cost=0)]}


def back_test(ordered, options=None, **changes):
    return ewo_cli.simulate(tiny_data(**EVERY_WEEK | changes), actuals=demand(*ordered), **EXACT, **options or {})


def column(result, name):
    return pytest.approx(result.tables["weeks"][name], abs=1e-6)


def test_a_back_test_misses_what_was_not_forecast_and_plans_again_around_what_is_left():
    result = back_test([14, 4, 10])
    assert column(result, "made") == [10, 10, 4] and column(result, "closing_stock") == [0, 6, 0]
    assert column(result, "penalties") == [200, 0, 0] and column(result, "cash_cost") == [0, 6, 0]
    summary = result.summary
    assert (summary["fill_rate"], summary["mean_stock"], summary["objective"]) == pytest.approx((24 / 28, 2, 206))
    assert (summary["runs"], summary["intervals"], summary["promised"]["fill_rate"]) == (1, {}, 1)


def test_a_backorder_is_not_on_time_and_pays_for_each_week():
    result = back_test(
        [14, 10, 10], skus=[sku(setup_cost=0, max_late_weeks=2, backorder_cost=3)], hours=[hours(1), hours(2, week=3)]
    )
    assert column(result, "missed") == [0, 0, 0] and sum(result.tables["weeks"]["penalties"]) == pytest.approx(24)
    assert result.summary["fill_rate"] < 30 / 34 + 1e-9


def test_what_a_factory_sends_beyond_the_order_and_what_expires_are_waste():
    assert column(back_test([4, 10, 12], lanes=[lane("F", "R")]), "waste") == [6, 0, 0]
    result = back_test([4, 1, 10], skus=[sku(setup_cost=0, shelf_life_weeks=2, disposal_cost=2)])
    assert column(result, "waste") == [0, 5, 0] and column(result, "cash_cost") == [6, 14, 0]


def test_an_order_is_served_when_its_lane_must_leave():
    result = back_test([0, 7, 13], lanes=[lane("F", "W"), lane("W", "R", lead_weeks=1)], demand=demand(0, 10, 10))
    assert column(result, "delivered") == [7, 10, 0] and column(result, "on_time") == [0, 7, 10]


def test_an_overfilled_store_keeps_its_goods():
    sites = [site("F", "factory"), site("W", "warehouse", storage_cost=1, capacity=2), site("R", "retailer")]
    result = back_test([1, 1, 10], sites=sites, demand=demand(10, 2, 10), skus=[sku(setup_cost=0, shelf_life_weeks=9)])
    assert column(result, "overfill") == [7, 6, 0] and column(result, "waste") == [0, 0, 0]
    assert any("W held up to 7 of space" in warning for warning in result.warnings)


def test_the_horizon_keeps_its_length_while_the_forecast_lasts():
    """Each plan sees two weeks, and makes for both. The holiday in week 4 lies beyond the first horizon."""
    result = back_test([10] * 5, weeks=2, demand=demand(*[10] * 5), skus=[sku()])
    assert column(result, "made") == [20, 0, 20, 0, 10]
    closed = back_test([10] * 5, weeks=2, demand=demand(*[10] * 5), hours=[hours(), hours(0, week=4)])
    assert column(closed, "made") == [10, 10, 20, 0, 10]


@pytest.mark.parametrize(
    ("options", "made", "changes"),
    [({}, [10, 0, 10], [0, 1, 0]), ({"freeze_weeks": 1}, [10, 10, 0], [0, 1, 0])],
)
def test_a_freeze_holds_the_next_week(options, made, changes):
    result = back_test([0, 10, 10], options)
    assert column(result, "made") == made and column(result, "changed_setups") == changes


def test_a_change_cost_keeps_the_set_ups():
    changes = [
        back_test(
            [0, 10, 10], {"change_cost": cost}, rates=[{"sku": "A", "factory": "F", "pack_rate": 10, "min_lot": 2}]
        ).summary["changed_setups"]
        for cost in (0, 50)
    ]
    assert changes == [1, 0]


def test_draws_have_the_stated_spread_and_depend_on_names_and_the_calendar_alone():
    rows = [*demand(*[10] * 500, forecast_error=0.3), *demand(*[10] * 500, retailer="Q")]
    chain = tiny(
        weeks=500,
        first_week="2027-W01",
        skus=[sku(forecast_error=0.2)],
        demand=rows,
        sites=[*tiny_data()["sites"], site("Q", "retailer")],
    )
    both, shared = (
        np.hstack([np.reshape(drawn(chain, 0, run).rows.column("quantity"), (2, -1)) for run in range(20)]) / 10
    )
    assert (shared.mean(), shared.std(), (both / shared).mean(), (both / shared).std()) == pytest.approx(
        (1, 0.2, 1, 0.3), abs=0.01
    )
    later = tiny(
        first_week="2027-W03", skus=[sku("B"), sku(forecast_error=0.2)], demand=demand(20, 20, 20, forecast_error=0.3)
    )
    assert drawn(later, 0, 0).rows.column("quantity") == pytest.approx(20 * both[2:5])
    assert drawn(later, 1, 0).rows.column("quantity") != pytest.approx(20 * both[2:5])


def test_safety_stocks_reach_the_fill_rate_with_more_for_the_less_certain(tmp_path):
    data = tiny_data(
        first_week="2027-W10",
        weeks=2,
        skus=[sku("A", setup_cost=0, forecast_error=0.4), sku("B", setup_cost=0, forecast_error=0.1)],
        rates=[{"sku": name, "factory": "F", "pack_rate": 100} for name in "AB"],
        demand=[*demand(100, 100), *demand(100, 100, sku="B")],
    )
    result = ewo_cli.simulate(data, fill_rate=0.98, weeks=1, runs=5, out=tmp_path, **EXACT)
    stocks = {
        "safety_stock": str(tmp_path / "safety_stock.csv"),
        "safety_stock_penalty": result.summary["safety_stock_penalty"],
    }
    level = {row.sku: row.quantity for row in ewo_cli.load(data | stocks).safety_stock}
    spreads = {name: np.log1p(error**2) ** 0.5 for name, error in {"A": 0.4, "B": 0.1}.items()}
    lost = sum(
        lognorm(s, scale=100 * np.exp(-(s**2) / 2)).expect(
            lambda x, had=100 + level[name]: x - had, lb=100 + level[name]
        )
        for name, s in spreads.items()
    )
    assert 1 - lost / 200 == pytest.approx(0.98, abs=0.001)
    assert level["A"] > 3 * level["B"] > 0
    assert ewo_cli.simulate(data | stocks, weeks=1, runs=5, **EXACT).tables["weeks"]["on_time"] == pytest.approx(
        result.tables["weeks"]["on_time"]
    )


def stocks_for(fill_rate, data, folder, **options):
    result = ewo_cli.simulate(data, fill_rate=fill_rate, out=folder, **EXACT, **options)
    rows = csv.DictReader((folder / "safety_stock.csv").read_text().splitlines())
    return result.summary, {(row["sku"], row["week"]): float(row["quantity"]) for row in rows}


def test_an_sku_whose_sales_have_ended_gets_no_safety_stock(tmp_path):
    data = tiny_data(weeks=6, skus=[sku(setup_cost=0, forecast_error=0.3)], demand=demand(10, 10))
    _, stocks = stocks_for(0.98, data, tmp_path, weeks=1, runs=2)
    assert stocks["A", "1"] == stocks["A", "2"] > 0
    assert [stocks["A", week] for week in ("3", "4", "5", "6", "")] == [0] * 5


def test_sales_that_are_not_worth_their_cost_get_their_whole_demand_as_stock(tmp_path):
    """A unit costs 60 and saves 50, so it takes a penalty above 11 to have it made. The stock must serve 9 of 10."""
    unprofitable = {"skus": [sku(setup_cost=0, forecast_error=0.1)], "rates": [rate(cost=60)]}
    summary, stocks = stocks_for(0.9, tiny_data(**unprofitable), tmp_path, weeks=1, runs=20)
    assert 11 < summary["safety_stock_penalty"] < 50 and stocks["A", "1"] == pytest.approx(9.1, abs=0.3)
    assert summary["fill_rate"] == pytest.approx(0.9, abs=0.03)


def test_a_pool_whose_first_stock_saves_nothing_does_not_make_the_others_hold_more():
    losses, costs = np.array([[9.0, 9, 1, 0], [4, 2, 1, 0]]), np.array([[0.0, 1, 2, 3]] * 2)
    assert cheapest_levels(losses, costs, allowed=5).tolist() == [2, 0]
    assert cheapest_levels(losses, costs, allowed=3).tolist() == [2, 1]


def test_a_signal_keeps_the_runs_that_are_whole():
    def interrupt(progress):
        if "1 of 50 runs whole" in progress.phase:
            os.kill(os.getpid(), signal.SIGINT)

    result = ewo_cli.simulate(tiny_data(), forecast_error=0.2, runs=50, on_progress=interrupt, **EXACT)
    assert (result.stopped_by, result.summary["runs"], len(result.tables["weeks"]["run"])) == ("signal", 1, 3)
    assert any("Only 1 of 50" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"weeks": 4}, "The forecast ends after 3 weeks"),
        ({"fill_rate": 0.9}, "nothing to guard against"),
        ({"fill_rate": 98.5}, "--fill-rate"),
        ({"actuals": demand(1), "runs": 2}, "one run"),
        ({"actuals": demand(1, retailer="W")}, "is a warehouse"),
        ({"actuals": demand(1, sku="Z")}, '"Z"'),
        ({"days": 2}, "is for a chain in days"),
        ({"strict": True}, "Demand will be as forecast"),
    ],
)
def test_bad_requests(options, complaint):
    with pytest.raises(ewo_cli.InputError, match=complaint):
        ewo_cli.simulate(tiny_data(), **options)


def test_a_chain_in_days_keeps_its_weekdays_as_the_horizon_moves(tmp_path):
    data = tiny_data(**EVERY_WEEK, days=2, first_day="2027-04-08", hours=[hours(), hours(0, day="Sun")])
    data["demand"] = [{"sku": "A", "retailer": "R", "day": day, "quantity": 10} for day in range(1, 6)]
    del data["weeks"]
    result = ewo_cli.simulate(data, days=4, runs=1, out=tmp_path / "lived", **EXACT)
    assert column(result, "made") == [10, 10, 20, 0] and result.tables["weeks"]["date"][-1] == "2027-04-11"
    assert ewo_cli.report(result).warnings == []
    rolled = ewo_cli.roll(ewo_cli.plan(data, settings={"days": 5}, **EXACT), days=3)
    assert rolled.week_name(1) == "2027-04-11" and [(row.week, row.hours) for row in rolled.hours] == [
        (None, 10),
        (1, 0),
    ]


def test_the_folder_its_page_its_check_and_a_comparison(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    safe = {"safety_stock": [{"sku": "A", "site": "W", "quantity": 8}], "safety_stock_penalty": 5}
    for name, changes in {"base": {}, "safe": safe}.items():
        (tmp_path / f"{name}.yaml").write_text(json.dumps(tiny_data(**EVERY_WEEK | changes)))
        flags = ["--runs=3", "--weeks=2", "--forecast-error=0.5", "--method=full", "--threads=1", "--out", name]
        assert run(["simulate", f"{name}.yaml", *flags]) == 0
    base, safe = (
        list(csv.DictReader((tmp_path / name / "weeks.csv").read_text().splitlines())) for name in ("base", "safe")
    )
    assert [row["demand"] for row in base] == [row["demand"] for row in safe] and len(
        {row["demand"] for row in base}
    ) == 6
    summary = json.loads((tmp_path / "base/summary.json").read_text())
    assert summary["intervals"]["fill_rate"][0] < summary["fill_rate"] < 1
    assert (
        run(["report", "base", "--excel"])
        == run(["check", "base/input", "base"])
        == run(["compare", "base", "safe"])
        == 0
    )
    assert "Against base, safe has +" in capsys.readouterr().out
    assert run(["roll", "base", "--out", "next"]) == 2

    base[1]["waste"] = "1"
    (tmp_path / "base/weeks.csv").write_text("\n".join(map(",".join, [base[0], *(row.values() for row in base)])))
    assert run(["check", "base/input", "base"]) == run(["report", "base"]) == 3
