"""The pages in headless Chromium: charts are drawn and answer the mouse, with no error, no request and no code run."""

import re
import shutil
from contextlib import contextmanager

import pytest

from ewo_cli.cli.main import run
from tests.reports.results import FORMULA, IMAGE, SCRIPT, front_result, plan_result, schedule_result

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE = 180_000  # milliseconds: these tests say nothing of speed
MARKS = ".bars .point path, .js-line, .js-fill, .hm image, .points .point"
MARKUP = '<a href="x">%{y}</a> &amp;'


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("the report pages are not tested in a browser: there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=FLAGS)


@contextmanager
def opened(browser, path, **device):
    """In a time zone far from any factory's, since clock times must not follow the reader."""
    page = browser.new_page(
        **{"viewport": {"width": 1366, "height": 700}} | device, timezone_id="Pacific/Auckland", offline=True
    )
    page.set_default_timeout(PATIENCE)
    faults, requests = [], []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    drawn = page.locator(".chart").evaluate_all(
        "(boxes, marks) => boxes.map(box => box.querySelectorAll(marks).length)", MARKS
    )
    assert drawn
    assert all(drawn)
    yield page
    assert page.evaluate("window.hacked") is None
    assert page.locator("main img, main script, .chart a").count() == 0
    assert faults == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
    page.close()


def report(folder):
    assert run(["report", str(folder)]) == 0
    return folder / "report.html"


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def test_a_plans_page(browser, tmp_path):
    with opened(browser, report(plan_result(tmp_path, a=SCRIPT, b=FORMULA, shop=IMAGE, first_week="2026-W53"))) as page:
        assert page.title() == f"Supply plan: {SCRIPT}"
        first_screen = page.locator(".findings").bounding_box()
        assert first_screen["y"] + first_screen["height"] < 700
        assert {SCRIPT, FORMULA, IMAGE} <= set(texts(page, "td"))
        assert texts(page, "#weeks .chart >> nth=0 >> .xtick") == ["W532026", "W012027", "W02"]

        assert texts(page, "#sku .tools strong") == [SCRIPT]
        page.locator("#sku").get_by_role("link", name=FORMULA).click()
        assert texts(page, "#sku .tools strong") == [FORMULA]
        assert page.evaluate("document.querySelector('#sku .chart').data[0].y") == [10, 0, 0]
        page.locator("#sku input").fill(SCRIPT)
        assert page.evaluate("document.querySelector('#sku .chart').data[0].y") == [0, 100, 100]

        for order in (["1,000", "300", "100", "20"], ["20", "100", "300", "1,000"]):
            page.locator("#cost th", has_text="Cost").click()
            assert texts(page, "#cost tbody td:nth-child(2)") == order


def test_a_schedules_page(browser, tmp_path):
    with opened(browser, report(schedule_result(tmp_path, a=SCRIPT, b=FORMULA, packer=MARKUP))) as page:
        assert texts(page, "#gantt .ytick") == ["M", "T1", "T2", MARKUP]
        assert {SCRIPT, FORMULA} <= set(texts(page, "#gantt .key > button"))
        assert FORMULA in texts(page, "#gantt .textpoint")
        assert texts(page, "#gantt .xtick")[:2] == ["Mon 06:000 h", "07:001 h"]

        area = page.locator("#gantt .nsewdrag")
        area.scroll_into_view_if_needed()
        box = area.bounding_box()

        def place(hour, row):
            return box["x"] + box["width"] * (hour + 0.06) / 12.18, box["y"] + box["height"] * (row + 0.5) / 4

        page.mouse.move(*place(3, 3))
        tooltip = page.locator("#gantt .tip").text_content()
        assert all(
            part in tooltip for part in (f"{SCRIPT}, batch 1", f"{MARKUP}: packing", "Mon 12 Oct 08:00 to 10:00")
        )

        page.mouse.click(*place(3, 3))
        page.wait_for_selector("#gantt .picked strong")
        assert {text[:8] for text in texts(page, "#gantt .textpoint")} == {SCRIPT[:8]}
        assert f"{MARKUP}: packing, Mon 12 Oct 08:00 to 10:00" in texts(page, "#gantt .picked")[0]
        page.locator("#gantt .key > button", has_text=FORMULA).click()
        assert set(texts(page, "#gantt .textpoint")) == {FORMULA}

        box = area.bounding_box()
        page.mouse.move(*place(8, 1))
        page.mouse.down()
        page.mouse.move(*place(11, 1), steps=3)
        page.mouse.up()
        page.wait_for_selector("#gantt .xtick:has-text('14:15')")
        page.get_by_role("button", name="All", exact=True).click()
        page.wait_for_selector("#gantt .xtick:has-text('07:00')")

        # Printing is caught at the moment at which the browser lays the page out for paper.
        page.evaluate("window.print = () => {}")
        page.locator(".handout >> nth=1").get_by_role("button", name="Print").click()
        page.emulate_media(media="print")
        assert texts(page, "b:visible") == [MARKUP]
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert len(re.findall(rb"/Type /Page\b", page.pdf())) >= 3


def test_a_fronts_page(browser, tmp_path):
    with opened(browser, report(front_result(tmp_path, changed=SCRIPT))) as page:
        assert texts(page, "#front .textpoint") == ["1", "2", "3"]
        assert SCRIPT in texts(page, "#steps td")


def test_a_comparisons_page(browser, tmp_path):
    names = ("007", "<b>&amp;", FORMULA)
    folders = [plan_result(tmp_path / str(at), a=SCRIPT, setup_cost=100 + at) for at in range(3)]
    try:
        folders = [folder.rename(tmp_path / name) for folder, name in zip(folders, names, strict=True)]
    except OSError:
        pytest.skip("this file system does not allow such names")
    assert run(["compare", *map(str, folders), "--out", str(tmp_path / "compare.html")]) == 0
    with opened(browser, tmp_path / "compare.html") as page:
        assert texts(page, ".chart >> nth=-1 >> .legendtext") == list(names)
        assert any(SCRIPT in text for text in texts(page, "#inputs td"))
