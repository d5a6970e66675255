import re
from datetime import UTC, date, datetime

import pytest

from ewo_cli.files import limits
from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import instance_from, read_instance, read_table
from tests.files.shop import SKUS, Demand, Shop, read, refusal, rows


def test_names_are_text_as_typed(tmp_path):
    names = ["007", "NO", "1e3", "=A1", "06:30", "null", "1.50", "2026-01-01"]
    shop = read(tmp_path, "skus:\n" + "".join(f"  - sku: {name}\n" for name in names))
    assert shop.skus.column("sku") == names


def test_settings(tmp_path):
    shop = read(tmp_path, SKUS + "format: 1\nOpen Late: Yes\nweeks:\nstart: 12.10.2026 6:30\nfirst_week: 2026-10-15")
    assert (shop.name, shop.weeks, shop.open_late) == ("instance", 52, True)
    assert (shop.start, shop.first_week) == (datetime(2026, 10, 12, 6, 30, tzinfo=UTC), date(2026, 10, 12))


def test_times_count_from_start(tmp_path):
    dues = ["2026-10-13 18:00", "11 Oct 2026 6:00 pm", "2026-10-12 24:00", "-1.5", "~"]
    yaml = "skus:\n" + "".join(f"  - {{sku: S{i}, due: {due}}}\n" for i, due in enumerate(dues))
    assert read(tmp_path, yaml + "start: 2026-10-12T06:00").skus.column("due") == [36, -12, 18, -1.5, None]
    assert "line 2, column due: a date needs the setting start" in refusal(tmp_path, yaml)


def test_anchors_and_merges(tmp_path):
    shop = read(tmp_path, "skus:\n  - &a {sku: A, pack_rate: 5}\n  - {<<: *a, sku: B}")
    assert rows(shop.skus) == [("A", "yoghurt", 5), ("B", "yoghurt", 5)]


def test_all_errors_come_at_once(tmp_path):
    yaml = (
        "weeks: 0\nopen_lat: true\ndemand: d.csv\nsupply: gone.csv\nskus:\n- {sku: A, pack_rate: 0}\n- {sku: A, knd: x}"
    )
    assert refusal(tmp_path, yaml, d="sku,week,quantity\nB,x,1\n").splitlines() == [
        'instance.yaml, line 2: "open_lat" is not a known setting or table. Did you mean "open_late"?',
        "instance.yaml, line 1: weeks must be above 0, but is 0.",
        'instance.yaml, line 7, column knd: is not a known column. Did you mean "kind"?',
        "instance.yaml, line 6, column pack_rate: must be above 0, but is 0.",
        'instance.yaml, line 7: sku "A" is also in line 6. Keep one of the two.',
        'd.csv, row 2, column week: "x" is not a week. Give a number, W7, an ISO week (2026-W42) or a date.',
        "gone.csv: no such file.",
        'd.csv, row 2, column sku: "B" is not in skus. Add it there, or mend the name.',
    ]


def test_one_bad_setting_is_one_error(tmp_path):
    message = refusal(tmp_path, "start: 12/10/2026\nskus: [{sku: A, due: 2026-10-13}]")
    assert (
        message == 'instance.yaml, line 1: start: "12/10/2026" could be 2026-10-12 or 2026-12-10. Write one of these.'
    )


def test_a_column_that_is_wrong_throughout_is_cut_short(tmp_path):
    lines = refusal(tmp_path, SKUS + "demand: d.csv", d="sku,week,quantity\n" + "A,1,x\n" * 500).splitlines()
    assert (len(lines), lines[-1]) == (11, "d.csv, column quantity: and 490 more.")


def test_the_search_for_errors_ends(tmp_path):
    message = refusal(tmp_path, SKUS + "demand: d.csv", d="sku,week,quantity\n" + "A,x,x\n" * 60_000)
    assert message.endswith("column week: and 49,990 more.\nStopped looking after 50,000 errors.")


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("yaml", "message"),
    [
        ("", "the table skus is missing"),
        ("- a", "must be YAML with lines of the form"),
        ("format: 3\nnew_thing: 1", "Upgrade ewo"),
        (SKUS + "weeks: 1\nweeks: 2", '"weeks" is also on line 2'),
        (SKUS + "weeks: [1]", "weeks is a list"),
        (SKUS + "open_late: perhaps", "neither true nor false"),
        (SKUS + "first_week: 2026-10-12 06:00+02:00", "has a time zone"),
        (SKUS + "---\nweeks: 3", "several YAML documents"),
        ("skus:\n\t- sku: A", "line 2: is not valid YAML"),
        ("skus: [{sku: Crème 1,5 L}]", "Put a value that holds a comma in quotes"),
        ("skus: [{sku: !A b}]", "is a YAML tag"),
        ("skus: [A]", "each row must read like {sku: "),
        ("skus: {sku: A}", "give a list of rows"),
        ("skus: [{sku: A, goes_with: [B]}]", '"B" is not in skus'),
        ("skus: [{sku: '007'}, {sku: '07'}]\ndemand: [{sku: 7, week: 1, quantity: 1}]", '"7" is not in skus'),
        (SKUS + "demand: [{sku: '*', week: 1, quantity: 1}]", '"*" is not in skus'),
        (SKUS + "demand: [{sku: A, week: 2026-W42, quantity: 1}]", "needs the setting first_week"),
        ("start: 2026-10-12\nskus: [{sku: A, due: 46307.25}]", "a spreadsheet's day number"),
        ("skus: .", "is a folder"),
        pytest.param("skus: " + "[" * 100_000, "nested deeper than the limit", id="nesting"),
        pytest.param(BOMB, "aliases expanded", id="aliases"),
        ("skus: &a [*a]", "names no anchor"),
    ],
)
def test_refusal(tmp_path, yaml, message):
    assert message in refusal(tmp_path, yaml)


@pytest.mark.parametrize(
    ("limit", "word"),
    [
        ("TABLE_BYTES", "larger"),
        ("TABLE_ROWS", "rows"),
        ("TABLE_CELLS", "cells"),
        ("TABLE_COLUMNS", "col"),
        ("LINE_CHARACTERS", "line"),
    ],
)
def test_table_limits(tmp_path, monkeypatch, limit, word):
    monkeypatch.setattr(limits, limit, 2)
    message = refusal(tmp_path, "skus: s.csv", s="sku,kind,family\nA\nB\nC\n")
    assert re.fullmatch(rf"s\.csv: [^:]*{word}[^:]*", message) and "limit" in message


def test_the_limit_on_a_line_is_exact(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LINE_CHARACTERS", 5)
    assert len(read(tmp_path, "skus: s.csv", s="sku\r\nABCDE\r\nB\r\nCDEFG").skus) == 3
    assert "has a line of more" in refusal(tmp_path, "skus: s.csv", s="sku\nA\nBCDEFG")


def test_extends_replaces_whole_entries_and_keeps_the_bases_paths(tmp_path):
    (tmp_path / "base").mkdir()
    read(tmp_path / "base", "name: base\nweeks: 9\nopen_late: true\nskus: s.csv\nsupply: [{sku: A}]", s="sku\nA\nB\n")
    shop = read(tmp_path, "extends: base/instance.yaml\nweeks: 4\nsupply: [{sku: B}]")
    assert (shop.name, shop.weeks, shop.open_late) == ("instance", 4, True)
    assert (shop.skus.column("sku"), shop.supply.column("sku")) == (["A", "B"], ["B"])


def test_extends_in_a_circle(tmp_path):
    (tmp_path / "other.yaml").write_text("extends: instance.yaml")
    assert "Break the circle" in refusal(tmp_path, "extends: other.yaml")


def test_settings_replace_the_files(tmp_path):
    read(tmp_path, SKUS + "weeks: 9")
    assert read_instance(tmp_path, Shop, {"weeks": "4"}).weeks == 4
    with pytest.raises(InputError, match=r'--set weaks: "weaks" is not a known setting or table. Did you mean "weeks"'):
        read_instance(tmp_path, Shop, {"weaks": "4"})


def test_a_replaced_table_lies_here_or_beside_the_instance(tmp_path, monkeypatch):
    (tmp_path / "shop").mkdir()
    read(tmp_path / "shop", SKUS, s="sku\nBeside\n")
    monkeypatch.chdir(tmp_path)
    assert read_instance("shop", Shop, {"skus": "s.csv"}).skus[0].sku == "Beside"
    (tmp_path / "s.csv").write_text("sku\nHere\n")
    assert read_instance("shop", Shop, {"skus": "s.csv"}).skus[0].sku == "Here"


def test_from_python_values():
    shop = instance_from({"open_late": True, "skus": [{"sku": 7, "pack_rate": 1.234, "goes_with": [7]}]}, Shop)
    assert (shop.open_late, rows(shop.skus, 5)) == (True, [("7", "yoghurt", 1.234, None, ("7",))])
    assert instance_from(dict(shop), Shop).skus == shop.skus
    with pytest.raises(InputError, match="skus, row 2, column pack_rate"):
        instance_from({"skus": [{"sku": "A"}, {"sku": "B", "pack_rate": float("inf")}]}, Shop)


def test_an_edited_result_is_read_like_any_table(tmp_path):
    shop = read(tmp_path, SKUS + "first_week: 2026-W42")
    (tmp_path / "r.csv").write_bytes("SKU;Week;Quantity\r\n2030,0;2026-W43;1,5\r\nCrème;3;2\r\n".encode("cp1252"))
    assert rows(read_table(tmp_path / "r.csv", Demand, shop)) == [("2030", 2, 1.5), ("Crème", 3, 2)]
