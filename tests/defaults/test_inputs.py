"""Inputs that are read as they were meant, or refused with the key that settles them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import ewo_cli
from ewo_cli import InputError
from tests.files.trade import CHAIN, PLANT

CASES = Path(__file__).parent / "cases"


def schedule(source, **options):
    return ewo_cli.schedule(source, method="cp", gap=0, threads=1, **options)


def plan(source):
    return ewo_cli.plan(source, method="full", gap=0, threads=1)


def refusal(source):
    with pytest.raises(InputError) as caught:
        ewo_cli.load(source)
    return str(caught.value).replace(str(CASES), "")


def with_keys(case, table, file, **keys):
    return ewo_cli.load(CASES / case, settings={table: {"file": str(CASES / case / file), **keys}})


def packed(source):
    return sum(pack.quantity for pack in schedule(source).solution.packs)


def ewo(*arguments, **environment):
    command = [sys.executable, "-m", "ewo_cli", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("holiday-empty-resource", ["row 3, column resource: is empty", "*"]),
        ("customer-called-total", ["row 3, column customer", "subtotals: keep"]),
        ("star-marks-rush", ["row 3, column rush", "subtotals: keep"]),
        ("stores-all", ["row 2, column stores", "subtotals: keep"]),
        ("day-numbers", ["row 2, column day: 1 is no date"]),
        ("matrix-hint-transposes", ["rows are `from`"]),
        ("status-column", ["column status", "where"]),
        ("monthly-hours", ["column hours", "per: month", "per: week"]),
        ("blank-price", ["column price: is empty"]),
        ("free-overtime", ["column overtime_cost: is empty"]),
    ],
)
def test_refused(case, words):
    message = refusal(CASES / case)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("case", "output"),
    [
        ("product-called-total", 600),
        ("product-total-alone-silent", 1000),
        ("portuguese-1252", 300),
        ("order-amended", 600),
    ],
)
def test_output(case, output):
    assert packed(CASES / case) == pytest.approx(output)


@pytest.mark.parametrize(
    ("case", "weeks"),
    [("calendar-runs-out", "no hours in weeks 5 to 8"), ("stale-forecast", "no demand in weeks 4 to 6")],
)
def test_a_table_that_ends_early(case, weeks):
    (warning,) = ewo_cli.load(CASES / case).warnings
    assert weeks in warning


def test_holiday_for_all():
    assert schedule(CASES / "holiday-for-all").objective == pytest.approx(54)


def test_stop_bare_end():
    assert min(pack.start for pack in schedule(CASES / "stop-bare-end").solution.packs) == pytest.approx(48)


def test_marked_rows_that_are_kept():
    keys = {"constants": {"retailer": "R"}, "ignore": ["customer"], "subtotals": "keep"}
    assert sum(with_keys("customer-called-total", "demand", "x-orders.csv", **keys).demand.column("quantity")) == 1680
    assert with_keys("stores-all", "demand", "demand.csv", subtotals="keep").demand.column("quantity") == [200, 200]
    assert packed(with_keys("star-marks-rush", "orders", "orders.csv", subtotals="keep")) == pytest.approx(1000)


def test_month_end_orders():
    assert plan(CASES / "month-end-orders").objective == pytest.approx(510)


def test_fresh_in_days():
    assert plan(CASES / "fresh-in-days").objective == pytest.approx(200)  # 200 made at 1, and none missed


def test_a_matrix_s_rows_are_from():
    plant = with_keys("matrix-hint-transposes", "changeovers", "x-m.csv", constants={"line": "L1"})
    assert schedule(plant).objective == pytest.approx(2 + 10 / 60)


def test_minimum_order_hint():
    said = refusal(CASES / "minimum-order-hint").partition("column ")[2]
    assert said.startswith("minimum_order") and "minimum" not in said.replace("minimum_order", "")


@pytest.mark.parametrize(
    ("key", "hint"),
    [("shortage_cost", None), ("rate_cost", None), ("late_cots", "late_cost"), ("Latecost", "late_cost")],
)
def test_a_hint_mends_only_spelling(tmp_path, key, hint):
    (tmp_path / "instance.yaml").write_text(
        yaml.safe_dump(PLANT | {"orders": [{"product": "A", "quantity": 1, key: 5}]})
    )
    assert refusal(tmp_path).partition("Did you mean ")[2] == (f'"{hint}"?' if hint else "")


@pytest.mark.parametrize(("per", "hours"), [("week", 10), ("month", 2.5)])
def test_monthly_hours(per, hours):
    rows = yaml.safe_load((CASES / "monthly-hours" / "instance.yaml").read_text())["hours"]
    chain = ewo_cli.load(CASES / "monthly-hours", settings={"hours": {"rows": rows, "per": per}})
    assert [(row.week, row.hours) for row in chain.hours] == [(week, hours) for week in (1, 2, 3, 4)]


def test_a_shortage_is_no_storage(tmp_path):
    (tmp_path / "sites.csv").write_text("site,kind,shortage_cost\nF,factory,1\n")
    message = refusal(CHAIN | {"sites": str(tmp_path / "sites.csv")})
    assert "column shortage_cost: is not a known column" in message and "storage_cost" not in message


def test_past_as_a_setting_gives_way_to_a_table_s_own():
    overdue = {"week": "2026-10-01", "quantity": 5}
    demand, receipts = [overdue | {"sku": "A", "retailer": "S"}], [overdue | {"item": "A", "site": "D"}]
    chain = ewo_cli.load(CHAIN | {"past": "first-week", "demand": demand, "receipts": receipts})
    assert chain.demand.column("week") == chain.receipts.column("week") == [1]
    chain = ewo_cli.load(
        CHAIN | {"past": "first-week", "demand": {"rows": demand, "past": "drop"}, "receipts": receipts}
    )
    assert (len(chain.demand), len(chain.receipts)) == (0, 1)


def test_letter_case_counts_where_two_names_fit():
    products = [{"product": name} for name in ("A", "B", "Mint", "MINT")]
    orders = [{"product": "mint", "quantity": 1}]
    assert '"mint" is not in products' in refusal(PLANT | {"products": products, "orders": orders})


def test_a_packing_line_in_any_case():
    skus = [row | {"packing_family": name} for row, name in zip(CHAIN["skus"], ("cups", "Cups", "CUPS"), strict=True)]
    assert ewo_cli.load(CHAIN | {"skus": skus}).line_names == ["cups"]


def test_check_lists_the_subtotals(tmp_path):
    (tmp_path / "orders.csv").write_text("product,quantity\nA,5\nB,6\nTotal,11\n")
    (tmp_path / "instance.yaml").write_text(yaml.safe_dump(PLANT | {"orders": "orders.csv"}))
    place = f"{tmp_path / 'orders.csv'}, row 4"
    assert f"left out as a subtotal: {place}" in ewo("check", tmp_path).stdout
    assert json.loads(ewo("check", tmp_path, "--json").stdout)["tables"]["orders"]["subtotals"] == [place]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows takes its zone from the registry")
def test_the_machine_s_zone_is_the_default_and_is_recorded(tmp_path, monkeypatch):
    plant = {
        "start": "2027-03-27 22:00",
        "horizon_hours": 24,
        "products": [{"product": "A", "demand": 1, "pack_release": "2027-03-28 04:00"}],
        "lines": [{"line": "P", "stage": "pack"}],
        "rates": [{"line": "P", "product": "A", "rate": 1}],
    }
    monkeypatch.setenv("TZ", "Europe/Amsterdam")
    assert schedule(plant, out=tmp_path / "night").objective == pytest.approx(6)
    assert ewo_cli.load(plant | {"time_zone": "UTC"}).products[0].pack_release == 6
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    assert ewo_cli.load(tmp_path / "night" / "input").time_zone == "Europe/Amsterdam"
