from ewo_cli.cli.main import run
from tests.reports.results import front_result, page_at, rows_of, told


def test_the_trade_off_in_words(tmp_path):
    page = page_at(front_result(tmp_path))
    assert page.verdict.headline == "Impact can fall by 20.0%, for 10.0% more cost."
    assert told(page) == [
        "Savings get dearer after point 2. It saves 16.0% of the impact for 2.00% more cost: "
        "80% of the greenest plan's saving, at 20% of its extra cost.",
        "The largest saving is in ingredients. "
        "From end to end, the impact is 60 less from ingredients, 25 less from factories and 15 less from transport.",
    ]
    assert rows_of(page, "Steps")[0] == ("1", "2", 20, 80, 0.25, "more organic milk")


def test_a_front_of_one_point_without_a_bound(tmp_path):
    front_result(tmp_path, points=[(1, None, 1000, 500, None, None, "1")])
    page = page_at(tmp_path)
    assert (page.verdict.tone, page.verdict.headline) == ("warn", "No greener plan than the cheapest was found.")
    assert told(page) == ["There is no trade-off to decide."]
    assert run(["report", str(tmp_path), "--excel"]) == 0


def test_a_gap_that_swamps_the_front_is_admitted(tmp_path):
    front_result(tmp_path, points=[(1, None, 1000, 500, 950, 0.05, "1"), (2, 450, 1010, 450, 960, 0.05, "2")])
    assert told(page_at(tmp_path))[0].startswith("The gap is wider than the front's whole range of cost.")
