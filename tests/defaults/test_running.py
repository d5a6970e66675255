"""What a run must get right with no option given: its clock times, its result folder and its first start."""

import csv
import zipfile

import pytest
from python_calamine import CalamineWorkbook

import ewo_cli as ewo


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
