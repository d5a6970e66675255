"""The pages in Firefox. Playwright cannot drive Debian's, so Mozilla's own driver does."""

import csv
import shutil
import socket

import pytest

from tests.reports.results import factory_result
from tests.reports.test_browser import MARKS, report
from tests.reports.test_plan_browser import LISTS, as_filed, chain_result
from tests.reports.test_schedule_browser import ORDERS, clock

CSS = "css selector"
CELLS = "return [...arguments[0].rows].filter(row => !row.hidden).map(row => [...row.cells].map(c => c.textContent))"


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("firefox-esr", "firefox"))), None)
    if program is None:
        pytest.skip("the report pages are not tested in Firefox: there is none on PATH")
    marionette = pytest.importorskip("marionette_driver.marionette")
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    settings = {
        "gecko_log": str(tmp_path_factory.mktemp("firefox") / "gecko.log"),
        "prefs": {"network.dns.disabled": True},
    }
    driver = marionette.Marionette(bin=program, headless=True, port=port, startup_timeout=180, **settings)
    try:
        driver.start_session()
        driver.timeout.implicit = 180
        yield driver
    finally:
        driver.cleanup()


def test_the_chart_is_drawn_and_the_orders_sort_and_filter_by_keyboard(firefox, tmp_path):
    page = report(factory_result(tmp_path / "result", orders=ORDERS))
    firefox.navigate(page.as_uri())
    firefox.find_element(CSS, "body[data-ready]")
    assert firefox.find_element(CSS, "#gantt .chart").find_elements(CSS, MARKS)

    def orders():
        return firefox.execute_script(CELLS, [firefox.find_element(CSS, "#orders tbody")])

    with (page.parent / "orders.csv").open(encoding="utf-8") as file:
        done = {row["order"]: clock(row["done_time"]) for row in csv.DictReader(file)}
    assert {row[1]: row[4] for row in orders()} == done
    firefox.find_elements(CSS, "#orders th")[1].send_keys("  ")
    assert orders()[0][1] == "Shop 39"
    firefox.find_element(CSS, "#orders input").send_keys("SHOP 39")
    assert 0 < len(orders()) < 10 and "Filtered by" in firefox.find_element(CSS, "#orders .filtered").text


def test_a_plans_lists_match_their_files(firefox, tmp_path):
    firefox.navigate(report(chain_result(tmp_path)).as_uri())
    firefox.find_element(CSS, "body[data-ready]")
    for key in LISTS:
        firefox.find_element(CSS, f"#{key} .tools button").send_keys(" ")
        if key == "ship":
            firefox.find_element(CSS, "#ship .more").send_keys(" ")
        rows = firefox.execute_script(CELLS, [firefox.find_element(CSS, f"#{key} tbody")])
        assert sorted(row[:5] for row in rows) == as_filed(tmp_path, key)
