"""A chain in days: what is read, what is written, and the words in which it is told."""

import json
import re
from datetime import date

import jsonschema
import pytest

import ewo_cli
from ewo_cli.files.columns import tables_of
from ewo_cli.files.day_wording import DayWording
from ewo_cli.files.problems import InputError
from ewo_cli.files.template import write_template
from ewo_cli.files.writer import instance_sha256, write_instance
from ewo_cli.jobs.schema import editor_schema
from tests.reports.results import page_at, rows_of

LINE = {"factory": "F", "stage": "pack", "line": "tins"}
LOAF = "Loaf of the week"


def wanted(quantity, **when):
    return {"sku": LOAF, "retailer": "R", "quantity": quantity} | when


def bakery(**changes):
    """Day 1 is a Friday. A trip takes a day, bread keeps for three, and the line is shut on Sunday."""
    data = {
        "days": 5,
        "first_day": "2027-04-16",
        "sites": [
            {"site": "F", "kind": "factory"},
            {"site": "W", "kind": "warehouse", "storage_cost": 1},
            {"site": "R", "kind": "retailer"},
        ],
        "lanes": [{"from": "F", "to": "W", "lead_days": 1}, {"from": "W", "to": "R"}],
        "skus": [
            {"sku": LOAF, "packing_family": "tins", "missed_sale_cost": 50, "setup_cost": 5, "shelf_life_days": 3}
        ],
        "hours": [LINE | {"hours": 1}, LINE | {"day": "Sun", "hours": 0}],
        "rates": [{"sku": LOAF, "factory": "F", "pack_rate": 20}],
        "demand": [wanted(10, date=f"2027-04-{day}") for day in range(16, 21)],
    }
    return {key: value for key, value in (data | changes).items() if value is not None}


def from_csv(tmp_path, table, text, form=None, **changes):
    (tmp_path / "table.csv").write_text(text.replace("LOAF", LOAF))
    source = {"file": str(tmp_path / "table.csv")} | (form or {})
    return getattr(ewo_cli.load(bakery(**{"days": 21, table: source} | changes)), table)


def by_day(table, column):
    return dict(zip(table.column("week"), table.column(column), strict=True))


def test_a_dated_row_overrides_a_weekday_cell_by_cell_and_all_reads_back(tmp_path):
    hours = [
        LINE | {"hours": 8, "overtime_cost": 1},
        LINE | {"day": "Sat-Sun", "hours": 4, "overtime_hours": 2},
        LINE | {"day": "2027-04-24", "hours": 0, "overtime_cost": 9},
    ]
    stock = [
        {"sku": LOAF, "site": "W", "day": "Fri", "quantity": 5},
        {"sku": LOAF, "site": "W", "day": 8, "cover_days": 1},
    ]
    chain = ewo_cli.load(bakery(days=9, hours=hours, safety_stock=stock, safety_stock_penalty=1))
    cells = {row.week: (row.hours, row.overtime_hours, row.overtime_cost) for row in chain.hours}
    assert cells == {None: (8, None, 1), 2: (4, 2, None), 3: (4, 2, None), 9: (0, 2, 9)}
    assert {row.week: (row.quantity, row.cover_weeks) for row in chain.safety_stock} == {1: (5, None), 8: (None, 1)}

    digest = write_instance(chain, tmp_path / "input")
    again = ewo_cli.load(tmp_path / "input")
    assert all(getattr(again, name) == getattr(chain, name) for name in tables_of(type(chain)))
    assert again.in_days and again.first_week == date(2027, 4, 16) and write_instance(again, tmp_path / "2") == digest

    longer = {"extends": str(tmp_path / "input"), "days": 17, "hours": {"remove": [{"day": "Sun"}]}}
    assert by_day(ewo_cli.load(longer).hours, "hours") == {None: 8, 2: 4, 9: 0, 16: 4}
    assert by_day(ewo_cli.load(chain, settings={"days": 10}).hours, "hours")[10] == 4


@pytest.mark.parametrize(
    ("text", "form", "expected"),
    [
        ("day,quantity\n3,7\nD4,8", {}, {3: 7, 4: 8}),
        ("Day,Date,quantity\nSun,18.04.2027,7", {}, {3: 7}),
        ("date,quantity\n2027-04-18,7\n2027-04-25,8", {}, {3: 7, 10: 8}),
        ("day,quantity\n2027-W16,70", {}, dict.fromkeys(range(4, 11), 10)),
        ("week,quantity\n2027-04-21,70", {}, dict.fromkeys(range(4, 11), 10)),
        ("week,quantity\n2,70", {}, dict.fromkeys(range(8, 15), 10)),
        ("week,quantity\n16,70", {"week_numbers": "calendar"}, dict.fromkeys(range(4, 11), 10)),
        ("w/c 2027-04-19\n70", {}, dict.fromkeys(range(4, 11), 10)),
        ("month,quantity\n2027-05,310", {}, dict.fromkeys(range(16, 22), 10)),
        ("2027-04-19,2027-04-20,2027-W16\n1,2,50", {}, {4: 1, 5: 2} | dict.fromkeys(range(6, 11), 10)),
    ],
)
def test_demand_is_spread_over_its_days(tmp_path, text, form, expected):
    form = form | {"constants": {"sku": LOAF, "retailer": "R"}}
    assert by_day(from_csv(tmp_path, "demand", text, form), "quantity") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("month,day,quantity\n4,18,1", "column month: may say which day is meant"),
        ("week,weekday,quantity\n2027-W16,Sat,1", "column week: may say which day is meant"),
        ("2027-04-19,2027-04-26,2027-05-03\n7,7,7", "has a date for each week"),
    ],
)
def test_a_day_that_could_be_another_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        from_csv(tmp_path, "demand", text, {"constants": {"sku": LOAF, "retailer": "R"}})


def test_a_line_that_is_shut_on_the_last_days_draws_no_warning():
    assert ewo_cli.load(bakery(hours=[LINE | {"day": "Fri-Mon", "hours": 1}])).warnings == ()


def test_hours_by_weekday_across_the_top_or_for_a_week(tmp_path):
    table = from_csv(tmp_path, "hours", "factory,stage,line,Mon-Fri,Sat\nF,pack,tins,8,4", days=5)
    assert by_day(table, "hours") == {1: 8, 2: 4, 4: 8, 5: 8}
    weekly = "factory,stage,line,week,hours\nF,pack,tins,2027-W16,70"
    for per, each in (("week", 10), ("day", 70)):
        table = from_csv(tmp_path, "hours", weekly, {"per": per})
        assert by_day(table, "hours") == pytest.approx(dict.fromkeys(range(4, 11), each))
    with pytest.raises(InputError, match=r"per: week}; for each of its days, with per: day"):
        from_csv(tmp_path, "hours", weekly)


def test_a_duration_in_weeks_is_seven_days_each(tmp_path):
    (tmp_path / "instance.yaml").write_text(json.dumps(bakery(lanes=[{"from": "F", "to": "R", "lead_weeks": 1}])))
    assert ewo_cli.load(tmp_path).lanes.column("lead_weeks") == [7]
    text = "sku,packing_family,missed_sale_cost,shelf_life_weeks,min_remaining_days\nLOAF,tins,5,2,1 week"
    (loaf,) = from_csv(tmp_path, "skus", text)
    assert (loaf.shelf_life_weeks, loaf.min_remaining_weeks) == (14, 7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weeks": 2}, "weeks counts in weeks, but days"),
        ({"days": None, "weeks": 2}, "weeks counts in weeks, but first_day"),
        ({"days": None}, "the setting days is missing"),
        ({"first_day": None, "demand": [wanted(1, day=1)]}, "weekday needs the setting first_day"),
        ({"demand": [wanted(1, day="Sat")]}, '"Sat" names no one day'),
        ({"demand": [wanted(1, date=3)]}, "3 is no date. Give dates; or, if these are days, call the column day"),
        (
            {"demand": [wanted(1, day="2027-04-15")]},
            "before day 1. If it is still open, add the setting past: first-day",
        ),
        ({"hours": [LINE | {"day": day, "hours": 1} for day in ("Mon-Fri", "Wed")]}, 'day "Wed" is also in row 1'),
        (
            {"demand": [wanted(1, day=1, min_remaining_days=3)]},
            f'column min_remaining_days: "{LOAF}" never has 3 days left: its shelf life is 3 days',
        ),
    ],
)
def test_what_is_unclear_is_told_in_days(changes, words):
    try:
        told = " ".join(ewo_cli.load(bakery(**changes)).warnings)
    except InputError as error:
        told = str(error)
    assert words in told


def test_editors_and_workbooks_know_the_names_in_days(tmp_path):
    jsonschema.validate(bakery(past="first-day"), schema := editor_schema("plan"))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(bakery(days=None), schema)
    write_template(chain := ewo_cli.load(bakery()), tmp_path / "instance.xlsx")
    assert instance_sha256(ewo_cli.load(tmp_path)) == instance_sha256(chain)


def test_only_the_products_own_words_change():
    worded = DayWording([LOAF, "Weekly"])
    text = (
        f'{LOAF} at Weekly is short in week 2027-04-17 and in 2 weeks: "week" in week/a.csv, lead_weeks, --firm-weeks'
    )
    assert worded(text) == (
        f'{LOAF} at Weekly is short on Sat 2027-04-17 and on 2 days: "week" in week/a.csv, lead_days, --firm-weeks'
    )


def test_a_front_is_told_in_days(tmp_path):
    chain = bakery(rates=[{"sku": LOAF, "factory": "F", "pack_rate": 20, "impact": 1}])
    ewo_cli.pareto(chain, out=tmp_path, method="full", points=2, threads=1)
    assert json.loads((tmp_path / "point-01/summary.json").read_text())["days"] == 5
    assert (tmp_path / "point-01/production.csv").read_text().startswith("sku,factory,line,day,date,quantity")
    assert ewo_cli.check(chain, tmp_path, strict=True).valid


def test_a_plan_its_page_and_the_next_days_plan(tmp_path):
    """Friday's order cannot be reached. Monday's is baked on Saturday and held for a day. That leaves three set-ups."""
    first, second = tmp_path / "week-1", tmp_path / "week-2"
    result = ewo_cli.plan(bakery(), out=first, method="full", gap=0, threads=1)
    assert result.objective == pytest.approx(10 * 50 + 3 * 5 + 10)
    assert (result.summary["days"], result.summary["first_day"]) == (5, "2027-04-16")
    assert result.tables["production"]["date"] == ["2027-04-16", "2027-04-17", "2027-04-19"]
    assert result.tables["production"]["day"] == [1, 2, 4]
    assert "before 2027-04-17" in result.tables["missed_sales"]["detail"][0]
    assert ewo_cli.check(first / "input", first, strict=True).objective == pytest.approx(result.objective)

    later = bakery(first_day="2027-04-17", days=4, past="drop")
    again = ewo_cli.plan(later, out=second, from_=first, freeze_days=3, method="full", threads=1)
    assert again.tables["production"]["day"] == [1, 3] and again.summary["firm_days"] == 4
    shut = [LINE | {"hours": 1}, LINE | {"day": "Sun-Mon", "hours": 0}]
    ewo_cli.plan(later | {"hours": shut}, out=tmp_path / "shut", from_=first, method="full", threads=1)
    assert rows_of(page_at(tmp_path / "shut"), "Changed set-ups") == [
        (LOAF, "Mon 2027-04-19", "dropped", None, 10, "F", "tins")
    ]
    compared = ewo_cli.compare(first, second, out=tmp_path / "compare.html")
    assert "cover different days. week-1: 2027-04-16 to 2027-04-20" in " ".join(compared.text.split())

    ewo_cli.report(first)
    pages = [path.read_text().partition("<script")[0] for path in (first / "report.html", tmp_path / "compare.html")]
    texts = [re.sub(r"(?s)<style.*</style>|<[^>]*>", " ", page) for page in pages]
    texts += [result.text, again.text, *(path.read_text() for path in (*first.glob("*.csv"), first / "gantt.txt"))]
    assert LOAF in texts[0]
    assert re.findall(r"(?i).{0,30}week.{0,30}", re.sub(rf"{LOAF}|week-\d", "", " ".join(texts))) == []

    with pytest.raises(InputError, match=r"--freeze-days 7: .*week-2 does not cover 2027-04-16"):
        ewo_cli.plan(bakery(), from_=second, freeze_weeks=1)
    weekly = bakery(days=None, first_day=None, weeks=1, hours=[LINE | {"hours": 1}], demand=[wanted(1, week=1)])
    with pytest.raises(InputError, match="is a plan in days, but the instance is in weeks"):
        ewo_cli.plan(weekly, from_=first)
    with pytest.raises(InputError, match="--firm-days is for a chain in days"):
        ewo_cli.plan(weekly, from_=first, firm_days=2)

    (first / "production.csv").write_text(f"sku,factory,day,quantity\n{LOAF},F,2027-04-18,10\n")
    assert any("hours on Sun 2027-04-18" in rule for rule in ewo_cli.check(first / "input", first).broken)
