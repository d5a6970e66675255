"""A plan's lists against their CSV files: on a desktop, on a phone, by keyboard and in print."""

from datetime import date
from itertools import pairwise

import pytest

from ewo_cli.files.dates import iso_week
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny
from tests.reports.results import write_result
from tests.reports.test_browser import browser, opened, report, texts  # noqa: F401
from tests.reports.test_schedule_browser import PHONE, cells, is_uncovered, table

WEEKS = range(1, 27)
SKUS = {"Vanilla tub": "F", "Mango tub": "F", "Mango cone": "G", "Lemon ice": "G"}
LISTS = {
    "make": ("production", "sku", "factory", "line"),
    "buy": ("purchases", "ingredient", "supplier", "factory"),
    "ship": ("shipments", "sku", "to", "from"),
}


def chain_result(folder):
    """Each week's demand is made in that week, from as much milk."""
    made = [(name, at, week, 1000 + 10 * week + len(name)) for name, at in SKUS.items() for week in WEEKS]
    chain = tiny(
        weeks=len(WEEKS),
        first_week="2026-W42",
        sites=[
            site(name, kind)
            for name, kind in {
                "S": "supplier",
                "F": "factory",
                "G": "factory",
                "W": "warehouse",
                "R": "retailer",
            }.items()
        ],
        lanes=[lane(*ends) for ends in ("SF", "SG", "FW", "GW", "WR")],
        skus=[sku(name) for name in SKUS],
        hours=[hours(300, factory=at) for at in "FG"],
        rates=[rate(name, factory=at) for name, at in SKUS.items()],
        recipes=[{"sku": name, "ingredient": "milk", "amount": 1} for name in SKUS],
        supply=[{"ingredient": "milk", "supplier": "S", "price": 0, "available": 9000}],
        demand=[row for name in SKUS for row in demand(*(lot[3] for lot in made if lot[0] == name), sku=name)],
    )
    bought = [
        ("milk", "S", at, week, sum(lot[3] for lot in made if lot[1:3] == (at, week))) for at in "FG" for week in WEEKS
    ]
    sent = [(name, *ends, week, None, units) for name, at, week, units in made for ends in ((at, "W"), "WR")]
    tables = {
        "production": ("sku,factory,week,quantity,line", [(*lot, "cups") for lot in made]),
        "purchases": ("ingredient,supplier,factory,week,quantity", bought),
        "shipments": ("sku,from,to,week,made,quantity", sent),
        "waste": ("sku,site,week,made,quantity", []),
    }
    return write_result(folder, chain, tables, command="plan", shelf_life="direct", objective=100.0 * len(made))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return report(chain_result(tmp_path_factory.mktemp("chain"))).parent


def as_filed(folder, key, weeks=WEEKS):
    file, item, *places = LISTS[key]
    return sorted(
        [row[item], iso_week(date(2026, 10, 12), week), f"{int(row['quantity']):,}", *map(row.get, places)]
        for row in table(folder / f"{file}.csv")
        if (week := int(row["week"])) in weeks
    )


def assert_lists_match_files(page, result, press):
    for key in LISTS:
        card = page.locator(f"#{key} .card")
        assert sorted(row[:5] for row in cells(card)) == as_filed(result, key, WEEKS[:4])
        press(card.get_by_role("button", name="All weeks"))
        if key == "ship":
            assert texts(page, "#ship .filtered") == ["208 rows of 208. The first 200 are shown."]
            page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')) }")
            press(card.get_by_role("button", name="Print"))
            assert len(cells(card)) == 208
            page.evaluate("dispatchEvent(new Event('afterprint'))")
            press(card.get_by_role("button", name="Show more"))
        assert sorted(row[:5] for row in cells(card)) == as_filed(result, key)


def test_on_a_desktop_by_keyboard(browser, result):  # noqa: F811
    with opened(browser, result / "report.html") as page:
        assert_lists_match_files(page, result, lambda button: button.press("Enter"))
        make = page.locator("#make .card")
        make.locator("tr:not(.source) th", has_text="Units").press("Enter")
        assert cells(make)[0][:3] == ["Vanilla tub", "2027-W14", "1,271"]
        make.get_by_label("Last week").press("Home")
        make.locator("input").fill("TUB; man")
        assert cells(make) == [["Mango tub", "2026-W42", "1,019", "F", "cups", "102"]]
        make.get_by_label("Factory").press("End")
        assert not cells(make) and "No row matches." in make.get_by_role("status").text_content()
        make.locator("input").fill("tub mango")
        assert "Other weeks" not in make.get_by_role("status").text_content()
        make.locator("input").fill("w50")
        assert "Other weeks have 2 rows." in make.get_by_role("status").text_content()

        make.locator("input").fill("cone")
        make.get_by_role("button", name="Print").press("Enter")
        page.emulate_media(media="print")
        assert texts(page, ".source span:visible") == ["Filtered by week 2026-W42, factory G, “cone”: 1 row of 104."]
        assert page.locator("table:visible").count() == 1


def test_on_a_phone(browser, result):  # noqa: F811
    with opened(browser, result / "report.html", **PHONE) as page:
        assert_lists_match_files(page, result, lambda button: button.tap())
        assert page.evaluate("document.documentElement.scrollWidth") <= 375

        holder = page.locator("#make .scroll")
        keys = [holder.locator("td").nth(at) for at in (0, 1)]
        before = [key.bounding_box()["x"] for key in keys]
        assert holder.evaluate("box => { box.scrollLeft = 300; return box.scrollLeft }") > 50
        assert [key.bounding_box()["x"] for key in keys] == pytest.approx(before, abs=1)

        holder = page.locator("#ship .scroll")
        holder.evaluate("box => { box.scrollLeft = box.querySelector('td:nth-child(2)').offsetWidth }")
        assert all(is_uncovered(holder.locator("td").nth(at)) for at in (0, 2, 3))

        labels = page.locator("#limits .chart").first.locator(".xtick text:visible")
        boxes = labels.evaluate_all("labels => labels.map(label => label.getBoundingClientRect())")
        assert len(boxes) > 2 and all(a["right"] < b["left"] for a, b in pairwise(boxes))
