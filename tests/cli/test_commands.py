import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml

import ewo_cli
from ewo_cli.cli import progress
from ewo_cli.cli.main import run
from ewo_cli.files.shipped import shipped
from ewo_cli.files.writer import instance_sha256
from ewo_cli.solvers.outcome import Progress

PLANT = """\
horizon_hours: 10
products: [{product: "[red]A\\u202e", demand: 10}]
lines: [{line: M, stage: mix}, {line: L, stage: pack}]
rates: [{line: M, product: "[red]A\\u202e", rate: 10}, {line: L, product: "[red]A\\u202e", rate: 5}]
tanks: tanks.csv
"""


@pytest.fixture(autouse=True)
def plant(tmp_path, monkeypatch, repeatable):
    """Mixing takes 1 h and packing 2 h."""
    monkeypatch.chdir(tmp_path)
    Path("instance.yaml").write_text(PLANT)
    Path("tanks.csv").write_text("tank,capacity,colour\nT,10,red\n")


@pytest.fixture
def ewo(capsys):
    def command(line, code=0):
        found = run(line.split())
        printed = capsys.readouterr()
        assert found == code, printed.err
        return printed

    return command


def test_with_no_arguments_the_current_folder_is_solved(ewo):
    printed = ewo("schedule")
    assert "Optimal: objective 3.00, bound 3.00, gap 0.00%" in printed.out
    assert "[red]A" in printed.out and "\u202e" not in printed.out
    assert "warning: tanks.csv, column colour" in printed.err
    assert Path("results/instance/schedule/batches.csv").exists()


def test_quiet_json_and_strict(ewo):
    assert ewo("schedule --quiet") == ("", "")
    assert json.loads(ewo("schedule --json --out o").out) == json.loads(Path("o/summary.json").read_text("utf-8"))
    assert "error: tanks.csv, column colour" in ewo("schedule --strict --out p", 2).err
    assert not Path("p").exists()


def test_infeasible_gives_its_summary_only_through_json(ewo):
    printed = ewo("schedule --set horizon_hours=2 --json --quiet", 3)
    assert json.loads(printed.out)["status"] == "infeasible" and "infeasible" in printed.err
    assert [folder.name for folder in Path("results").glob("*/*")] == ["schedule.nearest"]


def test_a_flag_wins_over_a_section_which_wins_over_the_top(ewo):
    Path("c.yaml").write_text(
        "seed: 1\ngap: 0.1\ntime-limit: 11\njson: yes\nset: {horizon_hours: 9}\nschedule: {seed: 2, gap: 0.2, out: o}\n"
        "plan: {shelf_life: none}"
    )
    options = json.loads(ewo("schedule --config c.yaml --seed 3").out)["options"]
    assert (options["seed"], options["gap"], options["time_limit"]) == (3, 0.2, 11)
    assert ewo_cli.load("o/input").horizon_hours == 9


@pytest.mark.parametrize("preset", ["quick", "overnight"])
def test_presets(ewo, preset):
    wanted = yaml.safe_load(shipped(f"configs/{preset}.yaml").read_text())["schedule"]
    assert wanted.items() <= json.loads(ewo(f"schedule --config {preset} --json").out)["options"].items()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan", "Use `ewo schedule`"),
        (f"schedule {shipped('instances/starter-chain')}", "Use `ewo plan`"),
        ("schedule nowhere.yaml", "no such file"),
        ("schedule --time-limit nan", "--time-limit must be"),
        ("schedule --gap 5", "--gap must be at most 1"),
        ("schedule --method magic", "--method must be"),
        ("schedule --set horizon", "KEY=VALUE"),
        ("schedule --config instance.yaml", "must have one value"),
        ("schedule --out tanks.csv", "is a file"),
        ("schedule --bogus", "No such option"),
        ("check . nowhere", "is not a result folder"),
        ("check --shelf-life none", "applies to the check of a plan"),
        ("check --strict", "column colour"),
        ("init schedule .", "already holds instance.yaml"),
        ("generate chain g --skus 0", "--skus must"),
        ("generate chain g --skus 10000 --weeks 520", "above the size limits"),
    ],
)
def test_bad_usage(ewo, line, message):
    assert message in ewo(line, 2).err


def test_check_judges_an_edited_result(ewo):
    ewo("schedule --out o")
    assert "keeps every rule" in ewo("check . o").out
    header = "Batch;Product;Quantity;Mixer;Mix start;Mix end;Tank;Packer;Pack start;Pack end\r\n"
    Path("o/batches.csv").write_text(header + "1;[red]A\u202e;10;M;0;1;T;L;1,5;3,5\r\n", "utf-16")
    printed = ewo("check . o --json")
    assert json.loads(printed.out)["objective"] == 3.5 and "the tables now give 3.5" in printed.err
    Path("o/batches.csv").write_text(header + "1;[red]A\u202e;10;M;0;1;T;L;0,5;2,5\r\n", "utf-16")
    assert "broken: " in ewo("check . o --quiet", 3).err
    assert "is a result of `ewo schedule`" in ewo(f"check {shipped('instances/starter-chain')} o", 2).err


@pytest.mark.parametrize("problem", ["schedule", "plan"])
def test_the_examples_are_clean_and_alike_in_both_forms(ewo, problem):
    ewo(f"init {problem} text")
    ewo(f"init {problem} book --excel")
    ewo("check text --strict")
    ewo("check book --strict")
    assert instance_sha256(ewo_cli.load("text")) == instance_sha256(ewo_cli.load("book"))
    schema, example = json.loads(ewo("schema").out), yaml.safe_load(Path("text/instance.yaml").read_text("utf-8"))
    example = json.loads(json.dumps(example, default=str))
    jsonschema.validate(example, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(example | {"horizon": 1}, schema)


@pytest.mark.parametrize("kind", ["plant", "chain"])
def test_generate_follows_its_seed(ewo, kind):
    for folder, seed in (("a", 1), ("b", 1), ("c", 2)):
        ewo(f"generate {kind} {folder} --seed {seed}")
    a, b, c = (instance_sha256(ewo_cli.load(folder, settings={"name": "x"})) for folder in "abc")
    assert a == b != c


def test_a_fault_of_the_product_is_one_message(ewo, monkeypatch):
    monkeypatch.delenv("EWO_DEBUG", raising=False)
    monkeypatch.setattr("ewo_cli.jobs.run.load", lambda *_: 1 / 0)
    assert "Traceback" not in ewo("schedule", 1).err


def test_a_log_gets_the_first_solution_at_once_and_then_few_lines(monkeypatch, capsys):
    show = progress.LogLines(0.0)
    for tenth in range(36_000):
        monkeypatch.setattr(progress.time, "monotonic", lambda tenth=tenth: tenth / 10)
        show(Progress("search", 100_000 - tenth if tenth else None, 50_000))
    lines = capsys.readouterr().err.splitlines()
    assert lines[1] == "  0.1 s  search: best 99,999.00, bound 50,000.00, gap 50.00%" and len(lines) < 50


def test_help_imports_nothing_heavy():
    code = "import sys; from ewo_cli.cli.main import run; run(['plan', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded and not {"numpy", "plotly", "ortools", "pulp", "yaml"} & set(loaded)


def test_the_python_interface_takes_dicts_and_loaded_instances():
    seen = []
    result = ewo_cli.schedule(yaml.safe_load(PLANT), on_progress=seen.append)
    assert (result.status, result.objective, result.folder, len(result.solution.batches)) == ("optimal", 3, None, 1)
    assert seen and not Path("results").exists()
    assert ewo_cli.schedule(ewo_cli.load("."), settings={"horizon_hours": 2}).status == "infeasible"
    with pytest.raises(ewo_cli.InputError, match="Use `ewo schedule`"):
        ewo_cli.plan(ewo_cli.load("."))
