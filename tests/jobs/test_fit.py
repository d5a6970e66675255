"""`ewo plan --plant`, on chains and plants that are small enough to solve by hand.

The plan thinks that F packs 100 of A in its 10 hours. A set-up is free, a week in store costs 1, and a missed sale 50.
"""

import csv
import json
import pickle
import signal

import pytest
import yaml

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.files.problems import InputError
from ewo_cli.jobs.fit.shortage import shortage_costs
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny, tiny_data
from tests.scheduling.route_cases import deliveries, route, rows

pytestmark = pytest.mark.usefixtures("repeatable", "impatient")


def chain(*quantities, **changes):
    given = {"weeks": len(quantities), "first_week": "2027-W09", "skus": [sku(setup_cost=0)]}
    return tiny_data(**given | {"demand": demand(*quantities)} | changes)


def plant(open_hours=8, products="A", **more):
    return route(dict.fromkeys(products, 0), {f"P {name}": 10 for name in products}, horizon_hours=open_hours, **more)


def fitted(given, plants, **options):
    result = ewo_cli.plan(given, plant=plants, method="full", gap=0, **options)
    assert ewo_cli.check(given, result).objective == pytest.approx(result.objective)
    return result


def made(result, name="A", factory="F"):
    table = result.tables["production"]
    own = (row for row in zip(*map(table.get, ("sku", "factory", "week", "quantity")), strict=True))
    return {week: round(quantity, 2) for each, site, week, quantity in own if (each, site) == (name, factory)}


def test_the_command_takes_off_only_the_hours_that_a_week_lacks(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, data in (("chain", chain(10, 100, 10)), ("plant", plant())):
        (tmp_path / f"{name}.yaml").write_text(yaml.safe_dump(data))
    command = "plan chain.yaml --plant F=plant.yaml --fit-weeks 2 --method full --gap 0 --out out"
    assert run(command.split()) == 0
    assert "The first 2 weeks fit F." in capsys.readouterr().out
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    figures = [summary[key] for key in ("weeks_fitted", "objective", "bound", "cost_of_fitting")]
    assert figures == pytest.approx([2, 20, 0, 20], abs=1e-3) and summary["status"] == "feasible"
    header, *table = csv.reader((tmp_path / "out/fit.csv").read_text().splitlines())
    assert header == ["factory", "line", "week", "planned_hours", "scheduled_hours", "correction"]
    assert table == [["F", "cups", "1", "3", "3", "0"], ["F", "cups", "2", "8", "8", "2"]]
    assert (tmp_path / "out/input/hours.csv").read_text().splitlines()[1:] == ["F,pack,cups,10"]
    weeks = [tmp_path / f"out/schedules/F-week-0{week}" for week in (1, 2)]
    assert all(ewo_cli.check(each / "input", each).valid for each in (tmp_path / "out", *weeks))
    second = ewo_cli.load(weeks[1] / "input")
    assert (f"{second.start:%m-%d %H}", second.lines[0].last_product) == ("03-08 06", "A")
    assert run(["report", "out"]) == 0 and "The first 2 weeks fit F." in (tmp_path / "out/report.html").read_text()


def test_a_week_pays_for_the_changeover_from_the_last_ones_product():
    two = {"skus": [sku(name, setup_cost=0) for name in "AB"], "rates": [rate("A"), rate("B")]}
    given = chain(0, 0, **two, demand=[*demand(80, 0), *demand(0, 80, sku="B")])
    changeovers = rows("line from to minutes", ("P", "A", "B", 180), ("P", "B", "A", 180))
    result = fitted(given, {"F": plant(products="AB", changeovers=changeovers)})
    assert result.summary["weeks_fitted"] == 2 and made(result, "B")[2] == 50
    assert list(pickle.loads(pickle.dumps(result)).schedules) == ["F-week-01", "F-week-02"]


def test_overtime_goes_first_and_a_dated_stop_keeps_its_week():
    given = chain(100, 100, hours=[hours(6, overtime_hours=4, overtime_cost=1)])
    stop = rows("resource start end", ("P", "2027-03-08 06:00", "2027-03-08 09:00"))
    earlier = plant(10, start="2027-02-22 06:00", downtime=stop)
    result = fitted(given, {"F": earlier})
    assert made(result) == {1: 100, 2: 70} and result.tables["fit"]["correction"] == [0, 3]
    assert result.summary["costs"]["overtime"] == pytest.approx(5, abs=1e-3)
    assert "outside the plan's first week" in result.warnings[0]


def test_each_plant_corrects_its_own_factory():
    sites = [site("F", "factory"), site("G", "factory"), site("W", "warehouse"), site("R", "retailer")]
    both = {"hours": [hours(), hours(factory="G")], "rates": [rate(), rate(factory="G", cost=1)]}
    given = chain(150, sites=sites, lanes=[lane("F", "W"), lane("G", "W"), lane("W", "R")], **both)
    result = fitted(given, {"F": plant(8), "G": plant(6)})
    assert (made(result), made(result, factory="G"), result.summary["weeks_fitted"]) == ({1: 80}, {1: 60}, 1)


def test_a_chain_and_a_plant_of_several_levels():
    skus = [sku(setup_cost=0), {"sku": "X", "packing_family": "oven"}]
    levels = {"skus": skus, "rates": [rate(), rate("X", pack_rate=20)], "hours": [hours(), hours(family="oven")]}
    given = chain(100, 50, **levels, recipes=rows("sku ingredient amount", ("A", "X", 2)))
    # The oven takes as long as the packer, which must wait for a batch of at least 100.
    rates, recipes = {"M X": {"rate": 20, "min_batch": 100}, "P A": 10}, [("A", "X", 2), ("A", "Lid")]
    bakery = route({"A": 0}, rates, None, recipes, horizon_hours=10, deliveries=deliveries(("Lid", None, 100)))
    result = fitted(given, {"F": bakery})
    assert made(result) == {1: 50, 2: 50} and result.summary["weeks_fitted"] == 2
    assert result.tables["fit"]["line"] == ["cups", "oven"] * 2 and result.tables["fit"]["scheduled_hours"] == [5] * 4
    assert any("materials count as unlimited" in warning for warning in result.warnings)
    assert shortage_costs(tiny(**given)) == {"A": 50, "X": 25}


def test_a_product_that_nothing_may_follow_waits_for_the_last_week():
    two = {"skus": [sku(name, setup_cost=0) for name in "AB"], "rates": [rate("A"), rate("B")]}
    given = chain(0, 0, **two, demand=[*demand(60, 60), *demand(10, 10, sku="B")])
    changeovers = rows("line from to minutes", ("P", "B", "A", "forbidden"), ("P", "A", "B", 0))
    result = fitted(given, {"F": plant(products="AB", changeovers=changeovers)})
    assert (made(result), made(result, "B")) == ({1: 60, 2: 60}, {2: 10})
    assert any('makes no "B" before week 2027-W10' in warning for warning in result.warnings)


def test_a_quantity_that_full_tanks_cannot_make_costs_its_line_no_more_than_its_own_hours():
    rates = {"M A": 100, "P A": 10}
    one_tank = route({"A": 0}, rates, tanks={"T": {"capacity": 30}}, full_tanks=True, single_campaign=True)
    result = fitted(chain(35), {"F": one_tank})
    assert made(result) == {1: 30} and result.tables["fit"]["correction"] == [0.5]


def test_a_product_that_falls_short_after_a_cut_does_not_take_its_line_down_with_it():
    """Lids limit A to 20. The first cut leaves 7 hours, which the plan would fill with A, the dearer one."""
    two = {"skus": [sku("A", setup_cost=0, missed_sale_cost=60), sku("B", setup_cost=0)]}
    given = chain(0, **two, rates=[rate("A"), rate("B")], demand=[*demand(50), *demand(50, sku="B")])
    lids = route(
        {"A": 0, "B": 0}, {"P A": 10, "P B": 10}, None, [("A", "Lid")], deliveries=deliveries(("Lid", None, 20))
    )
    result = fitted(given, {"F": lids})
    assert (made(result), made(result, "B"), result.tables["fit"]["correction"]) == ({1: 20}, {1: 50}, [3])


def test_packs_may_round_the_plan_up_to_their_step():
    result = fitted(chain(35), {"F": plant(lines={"P": {"batch_step": 20}})})
    assert (result.summary["plans_made"], result.summary["weeks_fitted"]) == (1, 1)
    assert any("make more than the plan" in warning and '5 of "A"' in warning for warning in result.warnings)


def test_fixed_production_that_cannot_fit_is_named(tmp_path):
    given = chain(100, 10, fixed_production=rows("sku factory week quantity", ("A", "F", 1, 100)))
    result = fitted(given, {"F": plant()}, out=tmp_path)
    assert result.summary["weeks_fitted"] == 1
    assert result.warnings[0].startswith('F does not fit in week 2027-W09. Its schedule leaves 20 of "A" unmade')
    assert "does not fit the plant in week 2027-W09 at F" in (tmp_path / "report.html").read_text()


def test_a_signal_keeps_the_last_plan_that_was_scheduled():
    def interrupt(progress):
        if progress.phase.startswith("planning again"):
            signal.raise_signal(signal.SIGINT)

    result = fitted(chain(10, 100), {"F": plant()}, on_progress=interrupt)
    assert (result.stopped_by, made(result), len(result.schedules)) == ("signal", {1: 10, 2: 100}, 2)
    assert [each["week"] for each in result.summary["weeks_not_fitted"]] == [2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fit_weeks": 2}, "--fit-weeks needs --plant"),
        ({"plant": ["F"]}, "must read FACTORY=INSTANCE"),
        ({"plant": ["F=a", "F=b"]}, "names F twice"),
        ({"plant": {"W": plant()}}, '"W" is not a factory'),
        ({"plant": {"F": plant(products="Z")}}, "none of the products"),
        ({"plant": {"F": plant()}, "units": 1000}, "Set --units"),
        ({"plant": {"F": plant()}, "max_impact": 1}, "--max-impact cannot go with --plant"),
        ({"plant": {"F": chain(1)}}, "is a supply chain"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        ewo_cli.plan(chain(10), **options)


def test_a_chain_in_days_is_refused():
    given = {key: value for key, value in tiny_data().items() if key != "weeks"}
    given |= {"days": 3, "demand": rows("sku retailer day quantity", ("A", "R", 1, 10))}
    with pytest.raises(InputError, match="schedules whole weeks, but this chain is in days"):
        ewo_cli.plan(given, plant={"F": plant()})
