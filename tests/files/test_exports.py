"""Each folder of exports/ gives the result in its expected.csv."""

import csv
import shutil
from collections import Counter
from datetime import datetime
from pathlib import Path

import pytest
import yaml

import ewo_cli
from ewo_cli import InputError
from ewo_cli.scheduling.instance.calendar import calendars
from ewo_cli.scheduling.wording import clock_time
from tests.files.trade import of_reading

EXPORTS = Path(__file__).parent / "exports"


def load(case, table="demand", settings=None, **keys):
    """With these keys added to the table's long form."""
    given = yaml.load((EXPORTS / case / "instance.yaml").read_text(), yaml.BaseLoader).get(table)
    form = given if isinstance(given, dict) else {"rows": given} if isinstance(given, list) else {"file": given}
    if "file" in form and keys:
        form["file"] = str(EXPORTS / case / form["file"])
    return ewo_cli.load(EXPORTS / case, settings={**(settings or {}), **({table: form | keys} if keys else {})})


def weekly(chain, sku=None):
    weeks = Counter()
    for row in chain.demand:
        weeks[row.week] += row.quantity * (sku in (None, row.sku))
    return {week: round(quantity, 6) for week, quantity in weeks.items() if quantity}


def says(messages, *words):
    return any(all(word in message for word in words) for message in messages)


def plan(chain, **options):
    return ewo_cli.plan(chain, method="full", gap=0, threads=1, **options)


def schedule(plant):
    return ewo_cli.schedule(plant, method="cp", gap=0, threads=1)


# Keys of the long form, the demand by week, and the words of a warning (None: there is no warning).
DEMANDS = [
    ("calendar-week-numbers", {"week_numbers": "calendar"}, {1: 100, 2: 200, 3: 300, 4: 400}, None),
    ("calendar-week-numbers", {"week_numbers": "horizon"}, {10: 100, 11: 200, 12: 300, 13: 400}, None),
    ("merged-quantity", {}, {1: 300, 4: 100}, ["counts once"]),
    ("subtotal-rows", {}, {1: 100, 2: 100}, None),
    ("sunday-weeks", {"week_starts": "monday"}, {1: 200, 2: 300, 3: 400}, None),
    ("sunday-weeks", {"week_starts": "sunday"}, {2: 200, 3: 300, 4: 400}, None),
    ("past-due-orders", {"past": "drop"}, {1: 100}, ["300", "overdue"]),
    ("past-due-orders", {"past": "first-week"}, {1: 400}, None),
    ("key-figure-rows", {"where": {"Key figure": "Final forecast"}}, {1: 100, 2: 100}, None),
    ("order-status", {"ignore": "Status"}, {1: 350, 2: 80}, None),
    ("order-status", {"where": {"Status": ["Open", "Released"]}}, {1: 100}, None),
    ("mixed-units", {"units": {"column": "UoM", "factors": {"KG": 1, "TO": 1000}}}, {1: 300}, None),
    ("sap-week-spellings", {}, {1: 305, 2: 200, 3: 100, 4: 100}, None),
    ("sap-list-rules", {}, {1: 100, 2: 200}, None),
    ("pivot-table", {}, {1: 100, 2: 100}, None),
    ("merged-two-row-header", {}, {1: 100, 2: 200}, None),
    ("returns", {"negative": "net"}, {1: 80, 2: 100}, None),
    ("trailing-minus", {"negative": "net"}, {1: 80}, ["returns", "20"]),
    ("min-column", {}, {1: 100, 2: 200}, ["MIN", "MAX", "ignored"]),
    ("solver-add-in-cells", {}, {1: 100, 2: 200}, None),
    ("leading-zeros", {}, {1: 100}, None),
    ("empty-demand-export", {}, {}, ["demand is empty"]),
    ("expiry-within-week", {}, {1: 100}, ["best before 2026-10-12", "2026-10-16"]),
]
REFUSALS = [
    ("calendar-week-numbers", ["week_numbers"]),
    ("sunday-weeks", ["Sundays", "week_starts"]),
    ("past-due-orders", ["300", "overdue", "past: first-week"]),
    ("overdue-receipt", ["200", "overdue", "past: first-week"]),
    ("weeks-then-months", ["50", "overdue", "past: first-week"]),
    ("key-figure-rows", ["Key figure", "Final forecast", "where"]),
    ("order-status", ["Status", "cancelled", "where"]),
    ("mixed-units", ["UoM", "TO", "units"]),
    ("formula-cached-zero", ["row 2, column W2", "formula has no saved value"]),
    ("formula-with-xml-prefix", ["row 2, column ageing_hours", "formula has no saved value"]),
    ("text-formula-without-value", ["row 2, column ageing_hours", "formula has no saved value"]),
    ("error-cell-with-xml-prefix", ["row 2, column ageing_hours", "#N/A"]),
    ("dates-down-skus-across", ["across: sku"]),
    ("rate-matrix", ["across: line"]),
    ("returns", ["negative: net"]),
    ("trailing-minus", ["but is -20", "negative: net"]),
    ("time-zones", ["time_zone"]),
]
COSTS = [
    ("good-stock-disposed", 300),
    ("days-renamed-as-weeks", 2210),
    ("fefo-not-kept", 110),
    ("repeated-master-rows", 400),
    ("bom-same-item-twice", 700),
    ("no-expiry-date", 300),
    ("receipt-best-before", 1010),
]
MAKESPANS = [
    ("holiday-date-only", 55),
    ("holiday-last-day", 79),
    ("due-date-only", 21),
    ("time-cell-over-24h", 41),
    ("plant-wide-stop", 12),
]


@pytest.mark.parametrize(("case", "keys", "demand", "warning"), DEMANDS)
def test_demand(case, keys, demand, warning):
    chain = load(case, **keys)
    assert weekly(chain) == demand
    assert says(chain.warnings, *warning) if warning else not of_reading(chain), chain.warnings


@pytest.mark.parametrize(("case", "words"), REFUSALS)
def test_refusal(case, words):
    with pytest.raises(InputError) as caught:
        load(case)
    assert all(says([message], *words) for message in caught.value.messages)


@pytest.mark.parametrize(("case", "cost"), COSTS)
def test_cost(case, cost):
    result = plan(load(case))
    assert result.objective == pytest.approx(cost)
    assert says(result.warnings, "added up") == (case == "bom-same-item-twice")


@pytest.mark.parametrize(("case", "makespan"), MAKESPANS)
def test_makespan(case, makespan):
    assert schedule(load(case)).objective == pytest.approx(makespan)


def test_monthly_forecast():
    chain = load("monthly-forecast")
    february, march, april = 1200 / 28, 1200 / 31, 1200 / 30
    right = [*[7 * february] * 4, *[7 * march] * 4, 3 * march + 4 * april, *[7 * april] * 3, 5 * april]
    assert weekly(chain) == pytest.approx(dict(enumerate(right, 1)))
    assert plan(chain).objective == pytest.approx(3600)


def test_weeks_then_months():
    chain = load("weeks-then-months", past="drop")
    assert [weekly(chain)[week] for week in (1, 2, 3)] == [100, 100, 100]
    assert sum(weekly(chain).values()) == pytest.approx(1100) and says(chain.warnings, "50", "overdue")
    assert weekly(load("weeks-then-months", past="first-week"))[1] == 150


def test_dates_down_skus_across():
    chain = load("dates-down-skus-across", across="sku")
    assert (weekly(chain, "A"), weekly(chain, "B")) == ({1: 30, 2: 30}, {1: 10, 2: 5})


def test_time_zones():
    assert weekly(load("time-zones", settings={"time_zone": "Europe/Amsterdam"})) == {1: 100, 2: 100}


def test_overdue_receipt():
    assert plan(load("overdue-receipt", "receipts", past="first-week")).objective == pytest.approx(10)


def test_receipt_expired_on_arrival(tmp_path):
    assert says(plan(load("receipt-expired-on-arrival"), out=tmp_path / "plan").warnings, "expired on arrival")
    with (tmp_path / "plan" / "missed_sales.csv").open() as file:
        assert ["shelf life" in row["cause"].replace("_", " ") for row in csv.DictReader(file)] == [True]


def test_empty_demand_export_disposes_of_nothing():
    assert not len(plan(load("empty-demand-export")).solution.waste.quantity)


def test_stock_above_capacity(tmp_path):
    refused = plan(load("stock-above-capacity"))
    assert says([*refused.reasons, *refused.warnings], "overflow_cost")
    case = shutil.copytree(EXPORTS / "stock-above-capacity", tmp_path / "case") / "instance.yaml"
    case.write_text(case.read_text().replace("capacity: 500", "capacity: 500, overflow_cost: 1"))
    assert plan(case).objective == pytest.approx(50)


def test_clock_change():
    plant = load("clock-change", settings={"time_zone": "Europe/Amsterdam"})
    (batch,) = schedule(plant).solution.batches
    assert (batch.pack_start, clock_time(plant.start, batch.pack_start)) == (5, datetime(2027, 3, 28, 4))


def test_night_clock_times():
    assert calendars(load("night-clock-times"))["Packer"].closed == ((16, 24), (40, 48), (64, 72), (88, 96))


def test_rate_matrix():
    assert schedule(load("rate-matrix", "rates", across="line")).objective == pytest.approx(11)


def test_every_case_is_tested():
    with (EXPORTS / "expected.csv").open() as file:
        assert [
            row["case"] for row in csv.DictReader(file) if f'"{row["case"]}"' not in Path(__file__).read_text()
        ] == []
