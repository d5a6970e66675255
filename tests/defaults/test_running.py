"""What a run must get right with no option given: its clock times, its result folder and its first start."""

import csv
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import ewo_cli as ewo
from ewo_cli.cli import progress
from ewo_cli.cli.main import run
from ewo_cli.files.folder import PAGE_BYTES
from ewo_cli.files.shipped import shipped
from ewo_cli.files.writer import write_instance
from ewo_cli.solvers import compiling
from ewo_cli.solvers.outcome import COMPILING, CompilerError, Progress
from tests.pareto.chains import two_factories


def kitchen(**settings):
    """One line packs A, B and C for an hour each."""
    return {
        "horizon_hours": 8,
        "lines": [{"line": "P", "stage": "pack"}],
        "products": [{"product": name, "demand": 100} for name in "ABC"],
        "rates": [{"line": "P", "product": name, "rate": 100} for name in "ABC"],
        **settings,
    }


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


class TestWhenTheClocksGoBack:
    PLANT = kitchen(start="2026-10-25 01:30", time_zone="Europe/Amsterdam")
    STARTS = ("2026-10-25 01:30", "2026-10-25 02:30+02:00", "2026-10-25 02:30+01:00")

    @pytest.fixture
    def result(self, tmp_path):
        return ewo.schedule(self.PLANT, out=tmp_path / "out")

    @pytest.mark.parametrize("table", ["packs", "runs", "dispatch"])
    def test_only_a_time_that_occurs_twice_carries_its_offset(self, result, table):
        rows = rows_of(result.folder / f"{table}.csv")
        assert sorted(row["start_time"] for row in rows) == sorted(self.STARTS)
        assert max(row["end_time"] for row in rows) == "2026-10-25 03:30"

    def test_the_page_and_the_workbook_tell_the_two_apart(self, result):
        page, workbook = ewo.report(result, excel=True).files[0], result.folder / "report.xlsx"
        for text in (page.read_text(), zipfile.ZipFile(workbook).read("xl/sharedStrings.xml").decode()):
            assert "02:30+02:00" in text and "02:30+01:00" in text

    def test_python_gets_the_plants_zone_on_every_time(self, result):
        assert sorted(time.isoformat(" ", "minutes") for time in result.tables["packs"]["start_time"]) == sorted(
            [f"{self.STARTS[0]}+02:00", *self.STARTS[1:]]
        )

    def test_the_clock_times_alone_give_the_schedule_back(self, result):
        path = result.folder / "packs.csv"
        write_rows(path, [row | {"start": "", "end": ""} for row in rows_of(path)])
        verdict = ewo.check(self.PLANT, result.folder)
        assert (verdict.broken, verdict.objective) == ([], 3)

    def test_a_start_in_the_second_of_the_two_hours_reads_back(self, tmp_path):
        plant = self.PLANT | {"start": self.STARTS[2]}
        verdict = ewo.check(plant, ewo.schedule(plant, out=tmp_path).folder)
        assert (verdict.broken, verdict.warnings, verdict.objective) == ([], [], 3)


def test_sheet_names_are_cut_as_excel_counts(tmp_path):
    lines = [f"{'x' * 9}{'🍦' * 20}{end}" for end in "12"]
    plant = kitchen(
        lines=[{"line": line, "stage": "pack"} for line in lines],
        rates=[{"line": line, "product": name, "rate": 100} for line in lines for name in "ABC"],
    )
    ewo.report(ewo.schedule(plant, out=tmp_path), excel=True)
    names = [name for name in CalamineWorkbook.from_path(tmp_path / "report.xlsx").sheet_names if "🍦" in name]
    assert len(set(names)) == 2 and all(len(name.encode("utf-16-le")) <= 2 * 31 for name in names)


PLANT, CHAIN = (str(shipped(f"instances/starter-{kind}")) for kind in ("plant", "chain"))


class TestTheFirstRun:
    @pytest.fixture
    def compiled(self, monkeypatch):
        """The cache seems empty, and a compiler that fails stands in for the real one. Gives what was asked of it."""
        asked = []

        def failing(exercises, *_):
            asked.extend(exercise.__module__.split(".")[1] for exercise in exercises)
            raise CompilerError("The compiler died.")

        monkeypatch.setattr(compiling, "_loads", lambda exercise: False)
        monkeypatch.setattr(compiling, "_compile", failing)
        return asked

    @pytest.mark.parametrize("words", [["schedule", PLANT], ["plan", CHAIN, "--method", "full"]])
    def test_a_run_that_needs_no_kernel_compiles_none(self, compiled, tmp_path, repeatable, words):
        assert run([*words, "--out", str(tmp_path)]) == 0 and compiled == []

    @pytest.mark.parametrize(
        ("words", "package"),
        [
            (["schedule", PLANT, "--method", "anneal"], "scheduling"),
            (["plan", CHAIN, "--method", "prices"], "planning"),
        ],
    )
    def test_it_compiles_only_its_own_and_a_failure_is_an_error(self, compiled, tmp_path, capsys, words, package):
        assert run([*words, "--out", str(tmp_path / "out")]) == 1 and set(compiled) == {package}
        assert "error: The compiler died." in capsys.readouterr().err and os.listdir(tmp_path) == []

    def test_a_log_tells_of_the_compiling_at_once_and_again_while_it_lasts(self, monkeypatch, capsys):
        log = progress.LogLines(0.0)
        for seconds, phase in [(0, "reading"), *((second, COMPILING) for second in range(1, 40))]:
            monkeypatch.setattr(progress.time, "monotonic", lambda seconds=seconds: seconds)
            log(Progress(phase))
        assert [float(line.split()[0]) for line in capsys.readouterr().err.splitlines()] == [0, 1, 16, 31]


class TestTheResultFolder:
    def test_a_pin_is_kept_when_a_run_replaces_it(self, tmp_path):
        ewo.schedule(kitchen(), out=tmp_path)
        write_rows(tmp_path / "packs.csv", [row | {"pinned": "yes"} for row in rows_of(tmp_path / "packs.csv")])
        pinned = (tmp_path / "packs.csv").read_bytes()
        assert "packs.csv was edited" in ewo.schedule(kitchen(), out=tmp_path).warnings[0]
        assert ewo.schedule(kitchen(), out=tmp_path).warnings == []
        assert {file.name: file.read_bytes() for file in (tmp_path / "replaced").iterdir()} == {"packs.csv": pinned}

    def test_a_report_keeps_an_edited_list_and_its_own_files_are_no_edits(self, tmp_path):
        ewo.schedule(kitchen(), out=tmp_path)
        (tmp_path / "dispatch.csv").write_text("Ann takes B")
        assert "dispatch.csv was edited" in ewo.report(tmp_path, excel=True).warnings[0]
        assert ewo.report(tmp_path).warnings == ewo.schedule(kitchen(), out=tmp_path).warnings == []
        assert (tmp_path / "replaced" / "dispatch.csv").read_text() == "Ann takes B"

    def test_an_edit_in_a_point_of_a_front_is_kept(self, tmp_path):
        out = ewo.pareto(two_factories(), out=tmp_path / "front", points=2).folder
        (out / "point-01" / "production.csv").write_text("mine")
        ewo.pareto(two_factories(), out=out, points=2)
        assert (out / "replaced" / "point-01" / "production.csv").read_text() == "mine"

    def test_an_edited_nearest_schedule_is_neither_replaced_nor_removed(self, tmp_path):
        out, packs = tmp_path / "out", tmp_path / "out.nearest" / "packs.csv"
        ewo.schedule(kitchen(horizon_hours=2), out=out)
        packs.write_text("first")
        assert "packs.csv was edited" in ewo.schedule(kitchen(horizon_hours=2), out=out).warnings[0]
        packs.write_text("second")
        ewo.schedule(kitchen(), out=out)
        assert (packs.read_text(), (packs.parent / "replaced" / "packs.csv").read_text()) == ("second", "first")

    def test_saving_a_result_from_python_keeps_edits_too(self, tmp_path):
        ewo.schedule(kitchen(), out=tmp_path)
        (tmp_path / "packs.csv").write_text("mine")
        assert "packs.csv was edited" in ewo.report(ewo.schedule(kitchen()), out=tmp_path).warnings[0]

    def test_a_schedule_does_not_replace_a_plan(self, tmp_path, capsys):
        ewo.plan(two_factories(), out=tmp_path)
        assert run(["schedule", PLANT, "--out", str(tmp_path)]) == 2 and "`ewo plan`" in capsys.readouterr().err
        with pytest.raises(ewo.InputError, match="`ewo plan`"):
            ewo.report(ewo.schedule(kitchen()), out=tmp_path)
        assert ewo.check(two_factories(), tmp_path).valid

    def test_five_megabytes_are_refused_before_solving(self, tmp_path, monkeypatch, capsys):
        usage = shutil.disk_usage(tmp_path)._replace(free=5 * 2**20)
        monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
        monkeypatch.setattr("ewo_cli.jobs.schedule.solve", lambda *_: pytest.fail("the search was started"))
        monkeypatch.delenv("EWO_DEBUG")
        assert run(["schedule", PLANT, "--out", str(tmp_path / "out")]) == 1
        assert "No space left" in capsys.readouterr().err and os.listdir(tmp_path) == []

    def test_the_room_that_is_asked_for_holds_a_result(self, tmp_path):
        ewo.schedule(PLANT, out=tmp_path, gap=0.5)
        assert sum(file.stat().st_size for file in tmp_path.rglob("*")) < PAGE_BYTES

    @pytest.mark.skipif(not shutil.which("flock"), reason="needs the program flock")
    @pytest.mark.parametrize("command", ["plan", "pareto"])
    def test_a_run_goes_through_under_locks_on_its_folders(self, tmp_path, command):
        (tmp_path / "out").mkdir()
        write_instance(ewo.load(two_factories()), tmp_path / "chain")
        words = ["flock", ".", "flock", "out", sys.executable, "-m", "ewo_cli", command, "chain", "--out", "out"]
        assert subprocess.run(words, cwd=tmp_path, timeout=600, capture_output=True).returncode == 0
        assert sorted(os.listdir(tmp_path)) == ["chain", "out"]
