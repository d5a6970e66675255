"""A table as people really save it gives the same values as a clean one, or an error that names the cause."""

import random
import unicodedata

import pytest

from ewo_cli.files import csv_file
from ewo_cli.files.problems import Problems
from tests.files.shop import SKUS, read, refusal, rows

YAML = SKUS + "first_week: 2026-W42\ndemand: d.csv\n"
CLEAN = "sku,week,quantity\nA,7,1234.5\nCrème,8,20\n2030,14,3000\n"
RIGHT = [("A", 7, 1234.5), ("Crème", 8, 20.0), ("2030", 14, 3000.0)]
GERMAN = "sku;week;quantity\nA;7;1.234,5\nCrème;8;20\n2030;14;3.000\n"


def weeks(*spellings):
    return "sku,week,quantity\nA,{},1234.5\nCrème,{},20\n2030,{},3000\n".format(*spellings)


FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"'),
    "points for thousands": GERMAN,
    "commas for thousands": CLEAN.replace("1234.5", '"1,234.5"').replace("3000", '"3,000"'),
    "spaces for thousands": GERMAN.replace("1.234", "1 234").replace("3.000", "3\u202f000"),
    "apostrophes for thousands": CLEAN.replace("1234", "1'234").replace("3000", "3\u2019000"),
    "exponents": CLEAN.replace("3000", "3.00E+03"),
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16 under a Chinese title": ("每周需求预测表\n" + CLEAN).encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "header in capitals": CLEAN.replace("sku,week,quantity", " SKU ,Week,QUANTITY\u00a0"),
    "spaces around cells": CLEAN.replace(",", " , "),
    "spaces around quotes": CLEAN.replace("A,", ' "A" ,'),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "title": "Forecast; by week\nExported today\n\n" + CLEAN,
    "padded title": "Forecast,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join("," + line.replace(",", ",,") + ",,\n" for line in CLEAN.splitlines()),
    "other order": "quantity,sku,week\n1234.5,A,7\n20,Crème,8\n3000,2030,14\n",
    "week words": weeks("W7", "Week 8", "wk14"),
    "weeks with decimals": weeks("7.0", "08", "14.00"),
    "iso weeks, past a week 53": weeks("2026-W48", "2026W49", "W02/2027"),
    "iso dates": weeks("2026-11-23", "2026/12/06", "2027-01-11T00:00:00"),
    "dates with points": weeks("23.11.2026", "1.12.26", "11.01.2027"),
    "day first, as one date shows": weeks("23/11/2026", "01/12/2026", "11/01/2027"),
    "month first, as one date shows": weeks("11/23/2026", "12/1/2026", "1/11/2027 12:00 AM"),
    "named months": weeks("23-Nov-26", '"Tuesday, December 1, 2026"', "11 January 2027"),
    "a code with decimals": CLEAN.replace("2030", "2030.0"),
    "a row of totals": GERMAN + "Total:;;4.254,5\n",
    "weeks across the top": "sku,7,W8,Week 14,Total\nA,1234.5,,,1234.5\nCrème,,20,,20\n2030,,,3000,3000\n",
    "dates across the top": "Forecast\nsku;23.11.2026;30.11.2026;2027-W02\nA;1234,5\nCrème;;20\n2030;;;3000\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_values(tmp_path, form):
    shop = read(tmp_path, YAML, d=FORMS[form])
    assert rows(shop.demand) == RIGHT
    assert shop.warnings == ()


HEADER = "sku,week,quantity\n"
REFUSED = {
    "sku;week;quantity\nA;1;1.234\n": 'd.csv, row 2, column quantity: "1.234" could be 1.2340 or 1234',
    "sku;week;quantity\nA;1;1,234\n": '"1,234" could be 1.2340 or 1234',
    "sku;week;quantity\nA;1;1,234\nA;2;1,5\nA;3;2.5\n": '"1,234" could be',
    HEADER + 'A,1,"1,234"\n': '"1,234" could be',
    HEADER + "A,1,12,5\n": 'row 2: "5" stands to the right of the last column',
    HEADER + "A,1,12 kg\n": '"12 kg" is not a number',
    HEADER + "A,1,1.2.3\n": "is not a number",
    HEADER + "A,1,nan\n": "is not a number",
    HEADER + "A,1,1e999\n": "is not a finite number",
    HEADER + "A,1,-3\n": "must not be negative, but is -3",
    HEADER + "A,1,\n": "column quantity: is empty",
    HEADER + "A,1.5,3\n": "is not a whole number",
    HEADER + "A,01/12/2026,3\n": "could be 2026-12-01 or 2026-01-12",
    HEADER + "A,2025-W53,3\n": "2025 has no week 53",
    HEADER + "A,31.02.2026,3\n": "is not a day of the calendar",
    HEADER + "A,KW 43,3\n": "is a calendar week without its year",
    "sku,week,quantity,cost_eur\nA,1,3,4\n": 'Did you mean "cost"?',
    HEADER + "A,46349,3\n": "looks like a date",
    HEADER + "Creme,1,3\n": 'row 2, column sku: "Creme" is not in skus. Did you mean "Crème"?',
    HEADER + "#N/A,1,3\n": "spreadsheet's error",
    HEADER + 'A,1,"3\nA,2,4\n': "a quote here or above is not closed",
    "sku,week,quantity,cots\nA,1,3,4\n": 'column cots: is not a known column. Did you mean "cost"?',
    "sku,week,quantity,cost (EUR)\nA,1,3,4\n": 'Did you mean "cost"?',
    "sku,week,quantity,Quantity\nA,1,3,4\n": 'has two columns "Quantity"',
    "sku,week\nA,1\n": 'has no column "quantity"',
    "A,1,3\nA,2,4\n": 'has no column "sku"',
    "sku,1,2,2\nA,1,2,3\n": 'has two columns "2"',
    "sku,1,2,W2\nA,1,2,3\n": 'has two columns "W2"',
    "sku,W1,Weak 2,W3\nA,1,2,3\n": "column Weak 2: stands among the columns for each week",
    "sku,W1,W2\nA,1,x\n": 'row 2, column W2: "x" is not a number',
    "": "has no header",
    CLEAN.encode() + "Crème,9,1\n".encode("cp1252"): '"CrÃ¨me" is not in skus',
    b"sku\n\x81\n": "line 2: is not utf-8 text",
    HEADER + "A\0,1,3\n": "is not a text file",
    b"PK\x03\x04": "is a workbook or an archive",
}


@pytest.mark.parametrize("content", REFUSED)
def test_doubtful_form_is_refused_with_its_cause(tmp_path, content):
    assert REFUSED[content] in refusal(tmp_path, YAML, d=content)


def test_a_point_is_decimal_in_a_comma_separated_file(tmp_path):
    assert rows(read(tmp_path, YAML, d=HEADER + "A,1,1.234\n").demand) == [("A", 1, 1.234)]


def test_an_exports_own_column_is_ignored_with_a_warning(tmp_path):
    shop = read(tmp_path, YAML, d='sku,description,week,quantity\nA,"two\nlines, ""quoted"" ",1,3\n')
    assert rows(shop.demand) == [("A", 1, 3)]
    assert [w.split("d.csv")[1] for w in shop.warnings] == [
        ", column description: is not a known column, and is ignored."
    ]


def test_data_above_the_header_is_not_dropped_in_silence(tmp_path):
    assert "row 1: is left out" in read(tmp_path, YAML, d="A,1,3\n" + CLEAN).warnings[0]


def test_a_name_may_be_total(tmp_path):
    shop = read(tmp_path, "skus: s.csv", s="sku,pack_rate\nA,1\nB,2\nTotal,4\n")
    assert shop.skus.column("sku") == ["A", "B", "Total"]


def test_a_space_that_does_not_break_is_a_space(tmp_path):
    assert read(tmp_path, "skus: s.csv", s="sku\n1\u00a0L\u200b\n").skus[0].sku == "1 L"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("name", ["MAÇÃ® 1L", "ÄÖÜäöü", "é", "€5 “x”", "jalapeño ½", "1\u00a0L"])
def test_a_small_file_in_each_encoding(tmp_path, name, encoding):
    shop = read(tmp_path, "skus: s.csv", s=f"sku\n{name}\n".encode(encoding))
    assert (shop.skus.column("sku"), shop.warnings) == ([name.replace("\u00a0", " ")], ())


def test_rows_are_counted_as_a_spreadsheet_shows_them(tmp_path):
    content = "Title\n\n" + HEADER + "A,1,1\n" * 9000 + "\nA,1,x\n"
    assert refusal(tmp_path, YAML, d=content).startswith("d.csv, row 9005, column quantity")


def test_keywords_and_headers_take_spaces_and_capitals(tmp_path):
    shop = read(tmp_path, "skus: s.csv", s="Sku,KIND,Pack Rate,shelf-life,Goes with\nA,Ice Cream,2,0,A; B;\nB,,,,\n")
    assert rows(shop.skus, 5) == [("A", "ice_cream", 2, 0, ("A", "B")), ("B", "yoghurt", 1, None, ())]


def test_a_code_with_decimals_is_mended_where_it_is_defined(tmp_path):
    shop = read(tmp_path, "skus: s.csv\ndemand: d.csv", s="sku\n2030.0\n1.0\n", d=HEADER + "2030,1,1\n")
    assert shop.skus.column("sku") == ["2030", "1.0"]


def test_two_defined_codes_stay_apart(tmp_path):
    shop = read(tmp_path, "skus: s.csv\ndemand: d.csv", s="sku\n1\n1.0\n", d=HEADER + "1.0,1,1\n1,1,1\n")
    assert shop.demand.column("sku") == ["1.0", "1"]


MATRIX = [("L", "A", "Crème", 30), ("L", "Crème", "A", "forbidden"), ("L", "Crème", "Crème", 0)]


@pytest.mark.parametrize(
    ("source", "content"),
    [
        ("c.csv", "line,from,A,Crème\nL,A,,30\nL,Crème,Forbidden,0\n"),
        ("c.csv", "Line;From \\ To;A;Crème\nL;A;-;30\nL;Crème;forbidden;0\n"),
        ("{file: c.csv, constants: {line: L}}", "Minutes\n,A,Crème\nA,x,30\nCrème,forbidden,0\n"),
    ],
)
def test_from_to_matrix(tmp_path, source, content):
    assert rows(read(tmp_path, f"{SKUS}changeovers: {source}", c=content).changeovers, 4) == MATRIX


def test_a_matrix_without_its_line_says_how_to_give_one(tmp_path):
    assert "constants: {line: " in refusal(tmp_path, SKUS + "changeovers: c.csv", c="from,A\nCrème,5\n")


def test_a_wide_table_with_two_meanings_must_say_which(tmp_path):
    wide = "sku,W1,W2\nA,5,0\n"
    assert "could be any of available, price" in refusal(tmp_path, SKUS + "supply: s.csv", s=wide)
    shop = read(tmp_path, SKUS + "supply: {file: s.csv, values: price}", s=wide)
    assert rows(shop.supply, 4) == [("A", 1, None, 5), ("A", 2, None, 0)]


def test_long_form(tmp_path):
    form = (
        "{file: d.csv, columns: {sku: Material, quantity: Menge}, ignore: [sku, costs], "
        'delimiter: "~", decimal: ",", encoding: cp850, dates: day-first}'
    )
    content = "Material~sku~week~Menge~costs\nCrème~x~01/12/2026~1.234~y\n".encode("cp850")
    shop = read(tmp_path, YAML.replace("d.csv", form), d=content)
    assert (rows(shop.demand, 4), shop.warnings) == ([("Crème", 8, 1234, None)], ())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("delimeter: x", 'Did you mean "delimiter"?'),
        ("columns: {skew: a}", '"skew" is not one of this table\'s columns'),
        ("columns: {cost: Kosten}", 'has no column "Kosten"'),
        ('decimal: ","', '"1234.5" is not a number with the decimal mark ","'),
        ("decimal: x", "decimal must be"),
        ("encoding: klingon", "is not a known encoding"),
        ("sheet: One", "sheet does not apply to d.csv"),
        ("values: cost", "no weeks or destinations stand across the top"),
        ("constants: {week: 1}", "which `constants` gives too"),
    ],
)
def test_long_form_is_never_without_effect(tmp_path, keys, message):
    assert message in refusal(tmp_path, YAML.replace("d.csv", f"{{file: d.csv, {keys}}}"), d=CLEAN)


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_split_of_a_plain_file_gives_what_the_csv_module_does(tmp_path, monkeypatch, seed):
    rng, path = random.Random(seed), tmp_path / "table.csv"
    delimiter, end = rng.choice(",;\t"), rng.choice(["\n", "\r\n"])
    cells = ["", "", "1", "a b", "é ", "\x0b", *rng.choice([[], [], [" x"], ['"q"'], [delimiter]])]
    rows = [["sku", "site", "week"], *([rng.choice(cells) for _ in range(3)] for _ in range(rng.randrange(40)))]
    path.write_bytes((end.join(map(delimiter.join, rows)) + rng.choice(["", end, end * 2])).encode())

    def read():
        grid = csv_file.read_csv(path, rows[0], problems := Problems())
        return grid.columns, list(grid.rows), problems.error_count

    monkeypatch.setattr(csv_file, "_BLOCK_BYTES", 40)
    quickly = read()
    monkeypatch.setattr(csv_file, "_plain_blocks", lambda *_: None)
    assert quickly == read()
