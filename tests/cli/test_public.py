"""The promises of format 1. Add to these lists freely; a name that is here never goes, and its files stay readable."""

import inspect
import json
import re
import shutil
from pathlib import Path

import pytest

import ewo_cli
from ewo_cli.cli.main import run

FORMAT_1 = Path(__file__).parent / "format1"
SOLVING = "--out --time-limit --gap --method --solver --threads --seed --config --set --scale --strict --quiet --json"
FLAGS = {
    "": "--version",
    "schedule": f"{SOLVING} --objective --from --freeze-until --plan --factory --week --units --orders --write-model "
    "--now --change-cost",
    "plan": f"{SOLVING} --shelf-life --decompose --warehouse-share --from --freeze-weeks --write-model "
    "--penalty-start --penalty-growth --penalty-factor --max-impact --change-cost --firm-weeks "
    "--freeze-days --firm-days --plant --fit-weeks --units",
    "pareto": f"{SOLVING} --points --resume --cluster --shelf-life --decompose --warehouse-share "
    "--penalty-start --penalty-growth --penalty-factor",
    "simulate": f"{SOLVING} --weeks --runs --forecast-error --actuals --fill-rate --freeze-weeks --change-cost "
    "--firm-weeks --days --freeze-days --firm-days --cluster --shelf-life",
    "roll": "--out --weeks --days --actuals --at --quiet",
    "check": "--shelf-life --set --scale --strict --quiet --json",
    "report": "--excel --quiet",
    "compare": "--out --quiet",
    "init": "--excel",
    "schema": "--markdown",
    "compile": "--quiet",
    "generate plant": "--seed --packers --products-per-packer --hours --flexible --operations --bases --orders "
    "--attributes --packer-cleanings --piping --crews --costs --pack-only --waiting",
    "generate chain": "--seed --skus --weeks --suppliers --factories --warehouses --dcs --retailers --shelf-life "
    "--utilisation --peak-share --storage --setup-scale --operations --transfers --overflow --lines --whole-lots "
    "--backorders --closing-stock --cover --retailer-receipts --write-offs --perishables --levels "
    "--closing-cover --firm-orders --ripening --yields --co-products --resources --shifts --orders --contracts "
    "--outlets --reserves --days",
}
NAMES = {"schedule", "plan", "pareto", "check", "load", "Result", "Verdict", "Progress", "InputError", "__version__"}
NAMES |= {"report", "compare", "Report", "roll", "simulate"}
RESULT = {"status", "stopped_by", "objective", "bound", "gap", "warnings", "reasons", "summary", "folder", "solution"}
RESULT |= {"tables"}
PARAMETERS = {
    **dict.fromkeys(("schedule", "plan", "pareto"), "instance out time_limit gap settings on_progress"),
    "check": "instance result shelf_life settings scale strict",
    "report": "result out excel",
    "compare": "results out",
    "load": "instance settings",
}


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    assert run([*command.split(), "--help"]) == 0
    assert set(FLAGS[command].split()) <= set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", capsys.readouterr().out, re.M))


def test_python_names():
    assert set(ewo_cli.__all__) >= NAMES and all(hasattr(ewo_cli, name) for name in ewo_cli.__all__)
    assert set(dir(ewo_cli.Result({}))) >= RESULT
    assert set(dir(ewo_cli.Progress("reading"))) >= {"phase", "best", "bound", "gap"}
    assert set(dir(ewo_cli.Report([], []))) >= {"files", "warnings", "text"}
    assert list(ewo_cli.InputError("wrong").messages) == ["wrong"]
    for name, parameters in PARAMETERS.items():
        assert inspect.signature(getattr(ewo_cli, name)).parameters.keys() >= set(parameters.split())


@pytest.mark.parametrize("command", ["schedule", "plan", "pareto"])
def test_a_stored_result_still_checks_and_a_new_one_keeps_its_names(command, tmp_path, repeatable):
    stored = FORMAT_1 / command
    summary = json.loads((stored / "summary.json").read_text())
    verdict = ewo_cli.check(stored / "input", stored, strict=True)
    assert verdict.valid and verdict.objective == pytest.approx(summary["objective"])
    assert set(dir(verdict)) >= {"valid", "broken", "objective", "figures", "warnings", "tables"}

    new = shutil.copytree(stored, tmp_path / "new")
    result = getattr(ewo_cli, command)(new / "input", out=new, gap=0.5, points=summary["options"].get("points"))
    assert result.summary.keys() >= summary.keys()
    for table in [*stored.glob("*.csv"), *stored.glob("point-01/*.csv")]:
        renewed = new / table.relative_to(stored)
        before, now = (path.read_text("utf-8").splitlines()[0].split(",") for path in (table, renewed))
        assert set(before) <= set(now), table.name
