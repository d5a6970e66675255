"""`ewo plan` and `ewo check` as a planner uses them."""

import csv
import json
from pathlib import Path

import highspy
import pytest
import yaml

import ewo_cli
from ewo_cli.cli.main import run
from ewo_cli.files.reader import read_instance
from ewo_cli.files.writer import instance_sha256, write_instance
from ewo_cli.planning.generate import ChainSettings, generate_chain
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.milp import build
from ewo_cli.reports.results import read_result
from tests.planning.cases import CHAIN_RULES, OPERATIONS, RULES, fixed, two_lines, with_milk
from tests.planning.chains import demand, random_chain, rate, sku, tiny_data
from tests.planning.solving import solved

INSTANCES = Path(__file__).parents[2] / "instances"
SMALL = {
    "skus": 2,
    "weeks": 6,
    "suppliers": 2,
    "factories": 2,
    "warehouses": 1,
    "dcs": 2,
    "retailers": 3,
    "shelf_life": 4,
}
FEATURES = ["transfers", "overflow", "lines", "whole_lots", "backorders", "closing_stock", "cover"]
FEATURES += ["retailer_receipts", "write_offs", "perishables"]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(*flags, out="out", **changes):
    Path("instance.yaml").write_text(yaml.safe_dump(tiny_data(**changes)))
    return run(["plan", "--out", out, "--gap", "0", "--threads", "1", *flags])


def table(name, out="out"):
    return Path(out, f"{name}.csv").read_text().splitlines()


def summary(out="out"):
    return json.loads(Path(out, "summary.json").read_text())


def test_the_tables_of_a_plan(capsys):
    assert plan(**RULES["a shortfall is cheaper"][0], skus=[sku(shelf_life_weeks=3)]) == 0
    assert table("production") == ["sku,factory,line,week,quantity", "A,F,cups,1,30"]
    assert table("shipments")[:3] == ["sku,from,to,week,made,quantity", "A,F,W,1,1,30", "A,W,R,1,1,10"]
    assert table("purchases") == ["ingredient,supplier,factory,week,quantity"]
    assert table("waste") == ["sku,site,week,made,quantity"]
    assert table("stock")[1:] == ["A,W,1,20,5,0", "A,W,2,10,5,0", "A,W,3,0,5,5"]
    assert table("utilisation")[:2] == ["limit,site,name,week,used,available,price", "pack,F,cups,1,3,10,0"]
    assert table("costs")[1:] == ["storage,cash,30", "sku_setups,cash,100", "safety_stock,penalty,10"]
    assert "#..  30, largest 30" in Path("out/gantt.txt").read_text()
    assert (summary()["status"], summary()["objective"], summary()["shelf_life"]) == ("optimal", 140, "direct")
    assert "Delivers 100% of" in capsys.readouterr().out


def test_calendar_weeks_arrivals_and_causes():
    assert plan(**with_milk({}, lead=1), first_week="2026-12-23") == 0
    assert table("purchases")[0] == "ingredient,supplier,factory,week,iso_week,arrives,quantity"
    assert table("production")[1] == "A,F,cups,2,2026-W53,20"
    assert table("shipments")[-1] == "A,W,R,3,2027-W01,3,,10"
    assert table("missed_sales")[1].startswith("A,R,1,2026-W52,10,10,500,supply,")
    assert run(["check", ".", "out", "--strict"]) == 0


def test_an_edited_plan_is_checked_again(capsys):
    plan(skus=[sku("=A")], rates=[rate("=A")], demand=demand(10, 10, 10, sku="=A"))
    assert run(["check", ".", "out"]) == 0
    Path("out/production.csv").write_text("sku;factory;week;quantity\n'=A;F;W1;29,5\n")
    assert run(["check", ".", "out"]) == 3
    assert "F makes 29.5 of =A in week 1, but ships 30" in capsys.readouterr().out


def test_the_cost_of_ignoring_shelf_life(capsys):
    plan("--shelf-life", "none", "--quiet", skus=[sku(shelf_life_weeks=2, disposal_cost=3)])
    assert run(["check", ".", "out", "--shelf-life", "direct", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)["with_shelf_life"]
    assert figures == {"objective": 100 + 20 + 30 + 500, "extra_cost": 520, "expired": 10, "extra_missed_sales": 10}


def test_an_infeasible_chain_exits_with_its_reason(capsys):
    assert plan(fixed_production=[fixed(1, 500)]) == 3
    assert "F needs 50 packing hours" in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("method", ["full", "prices", "penalty"])
def test_frozen_weeks_are_lined_up_and_keep_their_zeros(method):
    plan(out="old", first_week="2026-W42", demand=demand(0, 0, 10))
    changes = {"first_week": "2026-W43", "demand": demand(10, 20, 10)}
    assert plan("--from", "old", "--method", method, **changes) == 0
    assert summary()["objective"] == pytest.approx(140)
    assert plan("--from", "old", "--freeze-weeks", "2", "--method", method, **changes) == 0
    assert table("production")[1:] == ["A,F,cups,2,2026-W44,10", "A,F,cups,3,2026-W45,10"]
    assert table("input/fixed_production")[1:] == ["A,F,1,0", "A,F,2,10"]


def test_the_check_holds_a_plan_to_its_frozen_weeks(capsys):
    plan(out="old", demand=demand(0, 0, 10))
    plan(out="free")
    plan("--from", "old", "--freeze-weeks", "1")
    assert run(["check", "out/input", "out", "--strict"]) == 0
    assert run(["check", "out/input", "free"]) == 3
    assert "F makes 30 of A in week 1, but 0 is fixed" in capsys.readouterr().out


def test_goods_that_expire_on_the_way_count_as_expired(capsys):
    plan("--shelf-life", "none", "--quiet", **OPERATIONS["lead time"][0], skus=[sku(shelf_life_weeks=1)])
    assert run(["check", ".", "out", "--shelf-life", "direct", "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)["with_shelf_life"]
    assert (figures["expired"], figures["extra_missed_sales"]) == (20, 20)


def test_only_weeks_that_were_planned_can_be_frozen(capsys):
    plan(out="old", first_week="2026-W42")
    assert plan("--from", "old", "--freeze-weeks", "3", first_week="2026-W43") == 2
    assert "does not cover week 2026-W45" in capsys.readouterr().err


def test_the_written_model_has_the_same_optimum():
    assert plan("--write-model", "models/chain.mps", **OPERATIONS["overtime"][0]) == 0
    solver = highspy.Highs()
    solver.silent()
    solver.readModel("models/chain.mps")
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(160)
    meanings = dict(csv.reader(table("chain-variables", "models")))
    assert meanings["make_0"] == "make A at F in week 1"
    assert set(meanings) == {"variable", *solver.getLp().col_names_}


@pytest.mark.parametrize(
    "flags",
    [
        "--freeze-weeks 1",
        "--warehouse-share 0.5",
        "--penalty-start 2",
        "--decompose --method full",
        "--write-model model.txt",
        "--shelf-life exact",
    ],
)
def test_an_option_without_effect_is_refused(flags, capsys):
    assert plan(*flags.split()) == 2
    assert flags.split()[0] in capsys.readouterr().err


def test_a_model_that_is_too_large_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(build, "MAX_VARIABLES", 5)
    assert plan("--method", "full") == 2
    assert "Use --method prices" in capsys.readouterr().err


@pytest.mark.parametrize(("seed", "form"), list(enumerate(["none", "direct", "indirect", "hybrid"] * 2, 6)))
def test_an_outside_checker_agrees(referee, seed, form):
    write_instance(random_chain(seed, operations=False), "chain")
    assert run(["plan", "chain", "--method", "full", "--shelf-life", form, "--out", "out"]) == 0
    assert referee("plan", "chain", "out")["objective"] == pytest.approx(summary()["objective"])


@pytest.mark.parametrize("name", ["starter", "ice-cream", "weekly", "sauce", "dairy", "biscuit", "cheese", "bakery"])
def test_the_examples_read_without_a_warning(name):
    assert read_instance(INSTANCES / f"{name}-chain", Chain).warnings == ()


@pytest.mark.parametrize("operations", [False, True])
def test_a_generated_chain_is_repeatable_and_can_be_served(operations):
    chain, again, other = (
        generate_chain(ChainSettings(**SMALL, operations=operations, seed=seed)) for seed in (1, 1, 2)
    )
    assert instance_sha256(chain) == instance_sha256(again) != instance_sha256(other)
    assert chain.warnings == ()
    assert bool(len(chain.receipts)) == chain.rates.has("min_lot") == operations
    report = solved(chain, gap=0.05)[1]
    assert report.missed_sales < 0.2 * report.demand


@pytest.mark.parametrize("switch", FEATURES)
def test_each_switch_of_the_generator_changes_the_chain(switch):
    plain, chain = (generate_chain(ChainSettings(**SMALL, **{switch: on})) for on in (False, True))
    assert (chain.warnings, chain.demand) == ((), plain.demand)
    assert instance_sha256(chain) != instance_sha256(plain)


def test_a_chain_with_every_switch_is_planned_checked_and_reported():
    sizes = [f"--{name.replace('_', '-')}={size}" for name, size in (SMALL | {"weeks": 4}).items()]
    assert (
        run(["generate", "chain", "chain", "--operations", *sizes, *(f"--{s.replace('_', '-')}" for s in FEATURES)])
        == 0
    )
    assert run(["plan", "chain", "--method", "full", "--gap", "0.05", "--strict", "--out", "out"]) == 0
    assert summary()["missed_sales"] < 0.2 * summary()["demand"]
    assert run(["check", "out/input", "out", "--strict"]) == run(["report", "out", "--excel"]) == 0


def test_the_tables_of_late_deliveries_and_ingredient_waste():
    changes = CHAIN_RULES["a backorder"][0] | CHAIN_RULES["a contract's surplus is resold"][0]
    assert plan(**changes) == 0
    assert table("shipments")[0] == "sku,from,to,week,made,for_week,quantity"
    assert {"A,F,W,2,,,30", "A,W,R,2,,1,10", "A,W,R,2,,2,10"} < set(table("shipments"))
    assert table("ingredient_waste") == ["ingredient,factory,week,quantity", "milk,F,1,10"]
    assert {"ingredient_disposal,cash,-5", "backorders,penalty,30"} < set(table("costs"))


def test_a_write_off_and_empty_stores_draw_warnings_that_strict_lets_pass():
    assert plan("--strict", **CHAIN_RULES["a low write-off cost"][0]) == 0
    assert "disposes of 30 units of good stock" in summary()["warnings"][0]
    assert plan("--strict", **RULES["a shortfall is cheaper"][0]) == 0
    assert "under half of its safety stock" in summary()["warnings"][0]
    assert plan(**RULES["a shortfall is cheaper"][0], closing_stock=[{"sku": "A", "quantity": 0}]) == 0
    assert summary()["warnings"] == []


def test_a_result_of_format_1_that_states_no_write_off_cost_is_judged_with_none():
    changes = CHAIN_RULES["a full store forces a write-off"][0]
    assert plan(**changes) == 0
    assert table("input/skus")[0].endswith(",write_off_cost")
    assert ewo_cli.check(".", "out").objective == pytest.approx(1530)
    Path("out/input/skus.csv").write_text("\n".join(line.rpartition(",")[0] for line in table("input/skus")))
    Path("out/summary.json").write_text(json.dumps(summary() | {"format": 1}))
    assert ewo_cli.check("out/input", "out").objective == read_result(Path("out")).report.objective == pytest.approx(30)


def test_a_production_row_names_its_line_where_there_are_several(capsys):
    plan(**two_lines())
    Path("out/production.csv").write_text("sku,factory,week,quantity\nA,F,1,30\n")
    assert run(["check", ".", "out"]) == 2
    assert 'has several lines at "F"' in capsys.readouterr().err


@pytest.mark.parametrize("flags", ["--method penalty", "--shelf-life hybrid", "--shelf-life indirect"])
@pytest.mark.parametrize(
    ("case", "named"),
    [
        ("to a free store and back", "lanes between stores"),
        ("only straight to the retailer", "from a factory to a retailer"),
        ("overflow", "sites.overflow_cost"),
        ("a line's own set-up cost", "rates.line or rates.setup_cost"),
        ("whole kettles", "rates.lot_multiple"),
        ("a backorder", "skus.max_late_weeks"),
        ("an ingredient's life", "ingredients.shelf_life_weeks"),
    ],
)
def test_a_published_method_refuses_by_name(flags, case, named, capsys):
    assert plan(*flags.split(), **CHAIN_RULES[case][0]) == 2
    assert named in capsys.readouterr().err
