"""Data frames in, columns out, and results that were never written."""

import csv
import pickle
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import ewo_cli
from ewo_cli import InputError

CHAIN = {
    "weeks": 3,
    "first_week": "2026-W42",
    "sites": [{"site": "P", "kind": "factory"}, {"site": "D", "kind": "dc"}, {"site": "S", "kind": "retailer"}],
    "lanes": [{"from": "P", "to": "D"}, {"from": "D", "to": "S"}],
    "skus": [{"sku": "007", "packing_family": "cups", "missed_sale_cost": 10}],
    "hours": [{"factory": "P", "stage": "pack", "family": "cups", "hours": 40}],
    "rates": [{"sku": "007", "factory": "P", "pack_rate": 10, "cost": 1}],
    "demand": [{"sku": "007", "retailer": "S", "week": week, "quantity": 100 * (week == 1)} for week in (1, 2, 3)],
}
PLANT = {
    "horizon_hours": 96,
    "start": datetime(2026, 10, 12, 6),
    "products": [{"product": "A", "demand": 1000}],
    "lines": [{"line": "M", "stage": "mix"}, {"line": "P", "stage": "pack"}],
    "rates": [{"line": "M", "product": "A", "rate": 1000}, {"line": "P", "product": "A", "rate": 100}],
    "tanks": [{"tank": "T", "capacity": 1000}],
}
COLUMNS = {
    "sku": [7, 7],
    "retailer": ["S", "S"],
    "week": [date(2026, 10, 13), date(2026, 10, 20)],
    "quantity": [100.5, 20.0],
    "missed_sale_cost": [None, 3.0],
    "note": ["x", None],
}
FRAMES = {
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "timestamps": lambda: pd.DataFrame(COLUMNS).astype({"week": "datetime64[ns]"}),
    "nullable": lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
    "indexed": lambda: pd.DataFrame(COLUMNS).set_index(["sku", "retailer"]),
    "records": lambda: pd.DataFrame(COLUMNS).to_dict("records"),
    "arrays": lambda: {name: np.array(values) for name, values in COLUMNS.items()},
    "polars": lambda: pl.DataFrame(COLUMNS),
    "polars with NaN": lambda: pl.DataFrame(COLUMNS | {"missed_sale_cost": [float("nan"), 3.0]}),
    "long form": lambda: {"rows": pd.DataFrame(COLUMNS).rename(columns={"sku": "Mat"}), "columns": {"sku": "Mat"}},
}


def plan(chain=CHAIN, **options):
    return ewo_cli.plan(chain, method="full", threads=1, **options)


@pytest.mark.parametrize("form", FRAMES)
def test_a_table_may_be_a_frame(form):
    chain = ewo_cli.load(CHAIN | {"weeks": 2, "demand": FRAMES[form]()})
    rows = [(row.sku, row.week, row.quantity, row.missed_sale_cost) for row in chain.demand]
    assert rows == [("007", 1, 100.5, None), ("007", 2, 20, 3)]
    assert chain.warnings == ("demand, column note: is not a known column, and is ignored.",)


def test_a_pivoted_frame():
    wide = pd.DataFrame(COLUMNS).pivot_table(index=["sku", "retailer"], columns="week", values="quantity")
    assert ewo_cli.load(CHAIN, settings={"demand": wide}).demand.column("quantity") == [100.5, 20]


def test_a_frame_s_bad_cell_is_named():
    with pytest.raises(InputError, match="demand, row 2, column quantity: is empty"):
        ewo_cli.load(CHAIN | {"demand": pd.DataFrame(COLUMNS | {"quantity": [1, np.nan]})})


def test_dates_and_durations_in_a_frame():
    products = pd.DataFrame({"product": ["A", "B"], "demand": [1000, 0], "due": pd.to_datetime(["2026-10-13", None])})
    plant = ewo_cli.load(PLANT | {"products": products.assign(ageing_hours=pd.to_timedelta(["90min", None]))})
    assert [(row.due, row.ageing_hours) for row in plant.products] == [(42, 1.5), (None, 0)]


def test_neither_library_is_imported():
    code = f"import ewo_cli, sys; ewo_cli.load({CHAIN!r}); assert not {{'pandas', 'polars'}} & sys.modules.keys()"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("solve", [plan, lambda **options: ewo_cli.schedule(PLANT, method="cp", **options)])
def test_tables_are_those_of_the_folder(solve, tmp_path):
    result = solve(out=tmp_path / "result")
    assert result.tables.keys() == {path.stem for path in result.folder.glob("*.csv")} - {"solved_times"}
    for name, columns in result.tables.items():
        with (result.folder / f"{name}.csv").open() as file:
            header, *rows = csv.reader(file)
        frame = pd.DataFrame(columns)
        assert (list(frame.columns), len(frame), pl.DataFrame(columns).height) == (header, len(rows), len(rows))
    assert pickle.loads(pickle.dumps(result)).tables == result.tables


def test_a_result_that_was_never_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    base = plan()
    assert sum(base.tables["production"]["quantity"]) == pytest.approx(100)
    assert ewo_cli.check(CHAIN, base).objective == pytest.approx(100)
    more = plan(scale={"demand.quantity": 2}, from_=base, freeze_weeks=1)
    assert more.objective == pytest.approx(100 + 100 * 10)
    assert "result 2" in ewo_cli.compare(base, more).text and not list(tmp_path.iterdir())
    assert ewo_cli.compare([base, more], out="both.html").files[0].is_file()
    with pytest.raises(InputError, match="Name one with `out`"):
        ewo_cli.report(base)
    assert {path.name for path in ewo_cli.report(base, out="base", excel=True).files} >= {"report.html", "report.xlsx"}
    assert ewo_cli.check("base/input", "base", strict=True).valid


def test_a_result_outlives_its_folder(tmp_path):
    first = plan(out=tmp_path / "result")
    plan(out=tmp_path / "result", scale={"demand.quantity": 2})
    assert ewo_cli.check(CHAIN, first).valid


def test_check_tells_what_it_understood():
    tables = ewo_cli.check(CHAIN | {"demand": pd.DataFrame(COLUMNS)}).tables
    assert tables["demand"] == {"rows": 2, "quantity": 120.5, "first": "2026-W42", "last": "2026-W43"}
    stop = {"resource": "P", "start": "2026-10-13", "end": "2026-10-13"}
    tables = ewo_cli.check(PLANT | {"downtime": [stop]}).tables
    assert tables["downtime"] == {"rows": 1, "first": "2026-10-13 00:00", "last": "2026-10-14 00:00"}
