from ewo_cli.cli.main import run
from ewo_cli.files.writer import write_instance
from tests.planning.chains import hours, lane, rate, site, tiny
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


def test_a_real_front_and_one_of_its_points(tmp_path, repeatable):
    """The green factory G halves the impact of 60, and raises the cost of 130 by 30."""
    sites = [site("F", "factory", impact=2), site("G", "factory", impact=1), site("W", "warehouse", storage_cost=1)]
    chain = tiny(
        sites=[*sites, site("R", "retailer")],
        lanes=[lane("F", "W"), lane("G", "W"), lane("W", "R")],
        hours=[hours(), hours(factory="G")],
        rates=[rate(), rate(factory="G", cost=1)],
    )
    write_instance(chain, tmp_path / "chain")
    out = tmp_path / "front"
    assert run(["pareto", str(tmp_path / "chain"), "--points", "2", "--gap", "0", "--out", str(out), "--quiet"]) == 0
    assert "Impact can fall by 50.0%, for 23.1% more cost." in (out / "report.html").read_text(encoding="utf-8")
    assert "cost less than 160 under this run's limits" in page_at(out / "point-02").verdict.detail


def test_a_gap_that_swamps_the_front_is_admitted(tmp_path):
    front_result(tmp_path, points=[(1, None, 1000, 500, 950, 0.05, "1"), (2, 450, 1010, 450, 960, 0.05, "2")])
    assert told(page_at(tmp_path))[0].startswith("The gap is wider than the front's whole range of cost.")
