"""The table `shifts`: how it may be spelt, and the hours and capacities that it gives."""

from datetime import date, time, timedelta

import pytest
import xlsxwriter

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import instance_from, read_instance
from ewo_cli.files.template import write_template
from ewo_cli.files.writer import write_instance
from ewo_cli.scheduling.instance import Plant
from ewo_cli.scheduling.instance.calendar import calendars, capacities, closed_spans
from tests.scheduling.factory import rows
from tests.scheduling.plants import data

MONDAY = {"start": "2027-03-01 06:00", "time_zone": "UTC"}
CREWS = {"needs": rows("line task resource", ("P", "pack", "Crews"))}


def shifted(shifts, **settings):
    table = rows("resource days start end capacity", *shifts) if isinstance(shifts, list) else shifts
    return instance_from(data({"A": 100}, **MONDAY | settings, shifts=table), Plant)


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        (("Mon-Fri",), ["Mon - Fri", "monday to friday", "MO\u2013FR", "Mon.-Fri."]),
        (("Tue", "Thu"), ["Tue;Thu", "Tues, Thurs", "Tuesdays and Thursdays", "Tue/Thu", ["Tue", "Thu"]]),
        (("Mon-Sun",), ["daily", "*"]),
        (("2027-03-02",), ["2.3.2027", "Tue, 2 March 2027", "2027-03-02 00:00:00", date(2027, 3, 2)]),
        (("2027-03-02", "2027-03-13"), ["02/03/2027;13/03/2027", "03/02/2027; 03/13/2027"]),
    ],
)
def test_days_as_people_spell_them(days, spellings):
    assert {shifted([("P", spelling, "06:00", "14:00")]).shifts[0].days for spelling in spellings} == {days}


@pytest.mark.parametrize(
    ("clock", "spellings"),
    [
        ("06:00", ["6:00", "06:00:00", 6, "6 am", "6:00 AM", "1899-12-30 06:00:00", time(6), timedelta(hours=6)]),
        ("22:00", ["10pm", "22.00", "22h"]),
        ("24:00", ["24:00", "24:00:00", timedelta(days=1)]),
    ],
)
def test_times_of_day_as_people_spell_them(clock, spellings):
    assert set(shifted([("P", "Mon", "05:00", spelling) for spelling in spellings]).shifts.column("end")) == {clock}


@pytest.mark.parametrize(
    ("days", "end", "words"),
    [
        *(
            (days, "14:00", "column days: .* is neither days")
            for days in ("T", "1-5", "Mon-Wed-Fri", "Sun-Sun", "Mon-")
        ),
        (";", "14:00", "names no day"),
        ("02/03/2027", "14:00", "could be 2027-03-02 or 2027-02-03"),
        ("Mon 2027-03-02", "14:00", "is a Tuesday"),
        ("2027-03-02 06:00", "14:00", "has a time of day"),
        *(("Mon", end, "column end: .* is not a time of day") for end in ("30:00", 0.25, "6.30", "Tue 06:00", 1320)),
    ],
)
def test_what_could_mean_two_things_is_refused(days, end, words):
    with pytest.raises(InputError, match=words):
        shifted([("P", days, "06:00", end)])


def test_a_workbook_and_its_stored_copies_give_the_same_shifts(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "roster.xlsx") as book:
        sheet, formats = (
            book.add_worksheet(),
            [book.add_format({"num_format": f}) for f in ("dd/mm/yy", "h:mm", "[h]:mm")],
        )
        sheet.write_row(0, 0, ["Resource", "Date", "Start time", "End time"])
        sheet.write_column(1, 0, ["P", "M"])
        sheet.write_datetime(1, 1, date(2027, 3, 2), formats[0])
        sheet.write(2, 1, "Mon - Fri; Sun")
        sheet.write_column(1, 2, [0.25, 0], formats[1])
        sheet.write(1, 3, 1, formats[1])
        sheet.write(2, 3, 1, formats[2])
    instance = shifted(str(tmp_path / "roster.xlsx"))
    assert instance.shifts == shifted([("P", "2027-03-02", "6:00", "24:00"), ("M", "Mon-Fri;Sun", 0, 24)]).shifts
    write_instance(instance, tmp_path / "stored")
    write_template(instance, tmp_path / "stored.xlsx")
    for copy in ("stored", "stored.xlsx"):
        assert read_instance(tmp_path / copy, Plant).shifts == instance.shifts


def test_unquoted_yaml_and_day_first_dates(tmp_path):
    write_instance(shifted([]), tmp_path)
    with (tmp_path / "instance.yaml").open("a") as file:
        file.write(
            "shifts: {dates: day-first, rows: [{resource: P, days: [Mon, 02/03/2027], start: 6:00, end: 22:00}]}"
        )
    assert calendars(read_instance(tmp_path, Plant))["P"].closed == ((16, 24), (40, 48))


def test_a_line_is_open_in_its_own_shifts_and_those_of_all_less_its_downtime():
    instance = shifted([("*", "Sun-Mon", "22:00", "08:00"), ("P", "Mon", "07:00", "12:00")], downtime=[("P", 3, 4)])
    assert {name: calendar.closed for name, calendar in calendars(instance).items()} == {
        "M": ((2, 16), (26, 48)),
        "P": ((3, 4), (6, 16), (26, 48)),
        "T1": (),
        "T2": (),
    }


@pytest.mark.parametrize(("start", "end", "span"), [("06:00", "06:00", (0, 24)), ("24:00", "08:00", (18, 26))])
def test_an_end_that_is_not_after_the_start_is_on_the_next_day(start, end, span):
    assert calendars(shifted([("P", "Mon", start, end)]))["P"].open_parts(0, 48) == [span]


def test_a_shift_keeps_its_times_of_day_when_the_clocks_change():
    instance = shifted([("P", "Sat-Sun", "22:00", "06:00")], start="2027-03-27 06:00", time_zone="Europe/Amsterdam")
    assert calendars(instance)["P"].open_parts(0, 48) == [(16, 23), (39, 47)]


def test_an_ageing_calendar_has_shifts_before_hour_0_and_downtime():
    lab = {"bases": {"X": {"ageing_hours": 1, "ageing_calendar": "Lab"}}, "downtime": [("Lab", 1, 2)]}
    shifts = rows("resource days start end", ("lab", "Mon-Fri", "06:00", "14:00"), ("*", "Sun", "06:00", "06:30"))
    instance = instance_from(data({"A": {"base": "X"}}, shifts=shifts, **lab, **MONDAY), Plant)
    assert sorted(closed_spans(instance, -72, 24)["Lab"]) == [(-64, 0), (1, 2), (8, 24)]


def test_shifts_under_way_add_up_unless_a_row_of_resources_has_times():
    shifts = [("Crews", "Mon", "05:00", "14:00", 2), ("Crews", "Mon", "10:00", "18:00", None)]
    instance = shifted(shifts, **CREWS, resources=rows("resource capacity start end", ("Crews", 5, 6, 7)))
    assert instance.warnings == ()
    assert capacities(instance) == {"Crews": [(0, 2), (4, 3), (6, 5), (7, 3), (8, 1), (12, 0)]}


def test_the_shifts_of_all_lines_are_not_those_of_a_resource_with_a_lines_name():
    shared = {"needs": rows("line task resource", ("P", "pack", "M")), "resources": rows("resource capacity", ("M", 2))}
    assert capacities(shifted([("*", "Mon", "06:00", "14:00")], **shared)) == {"M": [(0, 2)]}
