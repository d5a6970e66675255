import sys
from dataclasses import replace

import pytest

from benchmarks import best_known, table
from benchmarks.measure import Measured, measure
from benchmarks.runner import Runner
from benchmarks.shops import KINDS, shop
from benchmarks.suites import PUBLISHED_WEEKS, SUITES, Case
from ewo_cli.files.shipped import shipped
from ewo_cli.scheduling.shop.compile import compile_shop

CASE = Case("a", "tiny", "schedule", "starter-plant", 600)


def test_a_childs_memory_counts():
    child = "import time; held = b'x' * 200_000_000; time.sleep(1)"
    parent = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {child!r}]); print('{{\"objective\": 1}}')"
    run = measure([sys.executable, "-c", parent], 600)
    assert run.objective == 1 and run.megabytes > 200


def test_a_command_that_overruns_has_no_result():
    run = measure([sys.executable, "-c", "import time; print('{\"objective\": 1}', flush=True); time.sleep(600)"], 0.3)
    assert (run.code, run.objective) == (None, None)


@pytest.mark.parametrize(
    ("peer", "cells"),
    [
        (Measured(8.0, 400, 0, {"objective": 12.5, "gap": 0.3}, ""), "12.50, gap 30.00% | 0.8000 | 0.25 | 0.25"),
        (Measured(8.0, 400, 4, {"objective": None}, ""), "no solution |  |  | "),
        (None, "not run |  |  | "),
    ],
)
def test_ratios_need_two_results(peer, cells):
    run = Measured(2.0, 100, 0, {"objective": 10.0, "gap": 0.01}, "")
    row = table.case_row(CASE, 9, run, 8.0, peer, len(table.COLUMNS["schedule"]))
    assert row == f"| `a`: tiny | 9 | 2.0 | 10.00 | 1.2500 | 1.00% | 100 | {cells} |"


def test_a_proof_away_from_the_known_optimum_shows():
    runs = [Measured(seconds, 100, 0, {"status": "optimal", "objective": 118.334}, "") for seconds in (1.0, 2.5)]
    assert table.total_row(runs, [118.33, 118.0]) == "| 2 | 2 | 1 | 3.5 | 2.5 | 100 |"


def test_only_a_better_objective_is_recorded(tmp_path):
    file = tmp_path / "best.csv"
    file.write_text("case,objective,kind,source\na,5,optimum,x\nb,5,best found,x\nc,5,best found,x\n")
    for case, objective in (("a", 4.999), ("b", 4.0), ("c", 6.0), ("d", 7.0)):
        best_known.record(case, objective, file)
    assert best_known.read(file) == {"a": 5, "b": 4, "c": 5, "d": 7}


def test_the_cases_ship_and_the_known_values_are_theirs():
    cases = [case for suite in (PUBLISHED_WEEKS, *SUITES.values()) for case in suite]
    folders = {case.source for case in cases if not case.source.startswith(("generate", "shop"))}
    assert all((shipped(f"instances/{folder}") / "instance.yaml").exists() for folder in folders)
    assert {case.name for case in PUBLISHED_WEEKS} <= set(best_known.read()) <= {case.name for case in cases}


def test_the_plain_model_solves_a_plant_with_stops_stock_and_cleanings(tmp_path):
    case = replace(CASE, source="generate plant --packers 1 --products-per-packer 2 --hours 20 --operations")
    runner = Runner(tmp_path, 1)
    run, peer = runner.own(case), runner.peer(case)
    assert runner.failures == 0 and run.printed["status"] == "optimal"
    assert peer.objective == pytest.approx(run.objective, abs=0.1)  # it reserves whole minutes


@pytest.mark.parametrize("kind", KINDS)
def test_a_shop_is_the_same_each_time_and_has_a_task_for_each_step(kind):
    plant = shop(kind, 4, 3)
    assert list(plant.rates) == list(shop(kind, 4, 3).rates)
    assert len(compile_shop(plant).items) == (4 if kind == "parallel" else 12)
