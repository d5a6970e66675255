"""What users made with the releases of format 1 works unchanged.

They wrote the results in `format1/`, whose pages alone are left out, and gave the optima below. The second release's
have every rule of its generators switched on, and those in `mended/` are of inputs whose defaults have changed.
"""

import csv
import json
import runpy
import shutil
import sys
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.cli.main import run

FORMAT_1 = Path(__file__).parent / "format1"
RESULTS = ["schedule", "frozen-schedule", "plan", "prices-plan", "frozen-plan", "pareto"]
RESULTS += ["real-schedule", "running-schedule", "real-plan", "steady-plan"]  # of the second release


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch, repeatable):
    monkeypatch.chdir(shutil.copytree(FORMAT_1, tmp_path / "format1"))


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_python_program(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["program.py", "out"])
    runpy.run_path("program.py")


@pytest.mark.parametrize(
    ("command", "instance", "optimum"),
    [
        ("schedule", "plant", 21.9),
        ("schedule", "plant.xlsx", 21.9),
        ("plan", "chain.xlsx", 451315),
        ("plan", "chain-dated.yaml", 449034),
    ],
)
def test_an_instance_and_a_config_mean_what_they_did(command, instance, optimum):
    assert run([command, f"instances/{instance}", "--config", "instances/config.yaml", "--strict", "--out", "new"]) == 0
    summary = summary_of("new")
    assert summary["bound"] <= optimum * 1.0001 and optimum * 0.9999 <= summary["objective"] <= optimum / 0.8
    assert summary["options"]["seed"] == 3


@pytest.mark.parametrize("stored", RESULTS)
def test_a_result_keeps_its_figures_and_gets_its_pages(stored):
    summary, verdict = summary_of(stored), ewo_cli.check(f"{stored}/input", stored, strict=True)
    assert verdict.valid and verdict.objective == pytest.approx(summary["objective"])
    for name, figure in verdict.figures.items():
        if isinstance(summary.get(name), int | float):
            assert figure == pytest.approx(summary[name], abs=1e-6), name
    assert ewo_cli.report(stored, excel=True).warnings == []
    assert {"report.html", "report.xlsx"} <= set(summary_of(stored)["files"])


def test_results_are_compared():
    assert run(["compare", "prices-plan", "frozen-plan", "--out", "both.html", "--quiet"]) == 0
    assert "frozen-plan" in Path("both.html").read_text("utf-8")


def test_a_frozen_schedule_is_still_held_to_its_frozen_batches():
    frozen = Path("frozen-schedule/frozen/batches.csv")
    frozen.write_text(frozen.read_text().replace("Mixer,0.5,1.5,", "Mixer,0.25,1.25,"))
    assert not ewo_cli.check("instances/week-slower.yaml", "frozen-schedule").valid


def test_a_frozen_schedule_is_frozen_again_in_its_own_folder():
    def early_mixing():
        batches = rows_of("frozen-schedule/batches.csv")
        return {(row["product"], row["tank"], row["mix_start"]) for row in batches if float(row["mix_end"]) < 4}

    before = early_mixing()
    options = {"from_": "frozen-schedule", "freeze_until": "2026-10-12 10:00", "out": "frozen-schedule"}
    result = ewo_cli.schedule("instances/week-slower.yaml", gap=0.1, strict=True, **options)
    assert result.objective == pytest.approx(5.5) and len(before) == 3 and early_mixing() == before
    assert ewo_cli.check("instances/week-slower.yaml", "frozen-schedule").valid


def test_a_plan_with_its_prices_is_a_start_and_its_weeks_freeze():
    def first_weeks():
        rows = [row for row in rows_of("prices-plan/production.csv") if int(row["week"]) <= 2]
        return {(row["sku"], row["week"]): float(row["quantity"]) for row in rows}

    before, stored = first_weeks(), summary_of("prices-plan")
    options = {"from_": "prices-plan", "freeze_weeks": 2, "out": "prices-plan", "method": "prices"}
    result = ewo_cli.plan("instances/chain-dated.yaml", gap=0.02, strict=True, **options)
    assert result.bound <= stored["objective"] * 1.000001 and result.objective <= stored["objective"] * 1.005
    assert before and first_weeks() == pytest.approx(before)


@pytest.mark.parametrize(
    ("command", "stored", "options"),
    [
        ("plan", "steady-plan", {"method": "prices", "change_cost": 50, "firm_weeks": 3, "gap": 0.05}),
        ("schedule", "running-schedule", {"now": 9, "change_cost": 1, "gap": 0.9}),
    ],
)
def test_a_result_of_the_second_release_is_a_start_and_keeps_its_files_and_names(command, stored, options):
    before = summary_of(stored)
    result = getattr(ewo_cli, command)(f"{stored}/input", from_=stored, out="new", **options)
    assert result.warnings == [] and before["bound"] <= result.objective <= before["objective"] * 1.000001
    assert result.summary.keys() >= before.keys() and set(result.summary["files"]) >= set(before["files"])
    for table in Path(stored).glob("*.csv"):
        was, now = (path.read_text("utf-8").splitlines()[0].split(",") for path in (table, Path("new", table.name)))
        assert set(was) <= set(now), table.name


@pytest.mark.parametrize("stored", sorted(path.name for path in (FORMAT_1 / "mended").iterdir()))
def test_a_result_keeps_its_objective_where_a_default_has_changed(stored):
    """A schedule that breaks a mended rule opens too, and is told what is wrong."""
    faults = {"two-allergens": "changeover of 2 h from Praline", "now-changeover": "has 0 h on P for a changeover"}
    folder = f"mended/{stored}"
    for instance in (f"{folder}/input", FORMAT_1.parents[1] / "defaults" / "cases" / stored):
        verdict = ewo_cli.check(instance, folder)
        assert verdict.objective == pytest.approx(summary_of(folder)["objective"])
        assert [faults.get(stored, "none") in fault for fault in verdict.broken] == [True] * (stored in faults)
    again = getattr(ewo_cli, summary_of(folder)["command"])(f"{folder}/input", from_=folder, out="new")
    assert again.solution and summary_of("new")["format"] == 2


def test_a_rule_that_named_a_list_of_values_still_holds():
    rules = Path("mended/two-allergens/input/changeover_rules.csv")
    rules.write_text(rules.read_text().replace(",nuts,", ",milk; nuts,"))
    assert "changeover of 2 h" in ewo_cli.check("mended/two-allergens/input", "mended/two-allergens").broken[0]
