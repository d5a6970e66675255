"""A factory's page against its CSV files: on a desktop, on a phone, by keyboard and in print."""

import csv
from datetime import datetime
from itertools import pairwise

import pytest

from tests.reports.results import SCRIPT, factory_result, result_of
from tests.reports.test_browser import browser, opened, report, texts  # noqa: F401
from tests.scheduling import kitchen
from tests.scheduling.factory import rows

PHONE = {"viewport": {"width": 375, "height": 700}, "has_touch": True, "is_mobile": True}
ORDERS = rows("order product quantity due", *((f"Shop {k}", "A", 1, 2.05 + k * k / 50) for k in range(40)))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return report(factory_result(tmp_path_factory.mktemp("factory"), orders=ORDERS)).parent


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def cells(card):
    return card.locator("tbody tr:visible").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(c => c.textContent))"
    )


def clock(text):
    return f"{datetime.fromisoformat(text):%a %d %b %H:%M}" if text else ""


def assert_lists_match_files(page, result):
    page.locator("#orders").scroll_into_view_if_needed()
    shown = {(row[0], row[1], row[3], row[4]) for row in cells(page.locator("#orders .card").first)}
    orders = table(result / "orders.csv")
    assert shown == {(row["product"], row["order"], clock(row["due_time"]), clock(row["done_time"])) for row in orders}
    assert texts(page, ".handout h3") == ["M", "P", "Q", "T1", "T2"]
    for run, card in zip(table(result / "runs.csv"), page.locator(".handout").all()[1:3], strict=True):
        ((_, *row, _),) = cells(card)
        assert row == ["pack", run["product"], clock(run["start_time"]), clock(run["end_time"]), run["quantity"]]


def is_uncovered(cell):
    """Whether both ends of the cell can be seen, where its table is scrolled to now."""
    return cell.evaluate("""cell => {
        scrollBy(0, cell.getBoundingClientRect().top - 200);
        const { left, right, top } = cell.getBoundingClientRect();
        return [left + 3, right - 3].every(x => cell.contains(document.elementFromPoint(x, top + 5)));
    }""")


def ticks_apart(page):
    boxes = page.locator("#gantt .xtick").evaluate_all("ticks => ticks.map(tick => tick.getBoundingClientRect())")
    return len(boxes) > 1 and all(a["right"] <= b["left"] for a, b in pairwise(boxes))


def test_on_a_desktop_by_keyboard(browser, result):  # noqa: F811
    with opened(browser, result / "report.html") as page:
        assert_lists_match_files(page, result)
        orders = page.locator("#orders .card").first
        orders.locator("th", has_text="Due").focus()
        page.keyboard.press("Enter")
        page.keyboard.press("Space")
        assert [row[1] for row in cells(orders)[:2]] == ["Shop 39", "Shop 38"]

        orders.locator("input").fill("shop  3")
        assert [row[1] for row in cells(orders)] == ["Shop 3"]
        page.emulate_media(media="print")
        assert orders.get_by_text("Filtered by").is_visible()
        page.emulate_media(media="screen")
        orders.locator("input").fill("nuts")
        assert orders.get_by_text("No row matches").is_visible()

        mixer = page.locator(".handout").first
        mixer.locator("input").fill("T2, batch")
        assert 0 < len(cells(mixer)) < mixer.locator("tbody tr").count()

        page.locator("#gantt .chart").focus()
        for key, picked in (("ArrowRight", "W, batch 1"), ("ArrowDown", "A, pack 1"), ("Escape", None)):
            page.keyboard.press(key)
            assert texts(page, "#gantt .picked strong") == [picked] * bool(picked)

        page.locator("#load summary").focus()
        page.keyboard.press("Enter")
        page.wait_for_selector("#load details td")
        assert ["Q", "5", "0", "2"] in cells(page.locator("#load details"))

        page.set_viewport_size({"width": 420, "height": 700})
        page.wait_for_function("() => document.querySelector('#gantt .chart').layout.width < 420")
        assert ticks_apart(page)


def test_on_a_phone(browser, result):  # noqa: F811
    with opened(browser, result / "report.html", **PHONE) as page:
        assert_lists_match_files(page, result)
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert ticks_apart(page)

        holder = page.locator("#batches .scroll")
        assert holder.evaluate("box => { box.scrollLeft = 300; return box.scrollLeft }") > 100
        assert holder.locator("td").first.bounding_box()["x"] == pytest.approx(holder.bounding_box()["x"], abs=1)
        sentence = holder.locator(".prose").first
        sentence.evaluate("cell => cell.scrollIntoView({inline: 'end'})")
        assert is_uncovered(sentence)

        chart = page.locator("#gantt .chart")
        chart.scroll_into_view_if_needed()
        box, before, ticks = chart.bounding_box(), page.evaluate("scrollY"), texts(page, "#gantt .xtick")
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] * 0.8
        touch = page.context.new_cdp_session(page)
        for step, kind in enumerate(["touchStart", *["touchMove"] * 8]):
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x + 4 * step, "y": y - 15 * step}]}
            )
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.wait_for_function("before => scrollY > before + 30", arg=before, timeout=30_000)
        assert texts(page, "#gantt .xtick") == ticks


def test_a_batch_is_followed_both_ways(browser, tmp_path):  # noqa: F811
    plant = kitchen.kitchen(
        Jar={"demand": 0},
        orders=rows("order product quantity due", (SCRIPT, "Jar", 40, 10)),
        deliveries=rows("material time quantity", ("lid", 5, 50)),
    )
    with opened(browser, report(result_of(tmp_path, plant, kitchen.schedule())), **PHONE) as page:
        assert texts(page, "#gantt .ytick") == ["PRE", "K", "T", "F", "R"]
        assert texts(page, "#materials .ytick") == ["lid"]
        assert {"fixed time", "blocked", "waste"} <= set(texts(page, "#gantt .legend > span"))
        area = page.locator("#gantt .nsewdrag")
        area.evaluate("area => area.scrollIntoView({block: 'center'})")
        box = area.bounding_box()
        page.touchscreen.tap(box["x"] + box["width"] * 2.5 / 11, box["y"] + box["height"] * 0.3)
        assert texts(page, "#gantt .picked strong") == ["Sauce, batch 2"]
        order = f"Jar for order {SCRIPT}"
        assert texts(page, "#gantt .picked button") == ["Premix, batch 1", "Sealed, batch 3", "Jar, pack 1", order]
        page.locator("#gantt .picked button").last.click()
        assert "after waiting for a delivery of lid" in texts(page, "#gantt .picked")[0]
        page.locator("#gantt .finder input").fill("batch 3")
        page.keyboard.press("Enter")
        assert "Takes 80 of Sauce, batch 2; 40 of lid" in texts(page, "#gantt .picked")[0]
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
