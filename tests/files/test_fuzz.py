"""Any input gives an instance or an InputError, and never anything else."""

import contextlib
import os
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ewo_cli.files.problems import InputError
from ewo_cli.files.shipped import shipped
from ewo_cli.files.writer import instance_sha256, write_instance
from ewo_cli.jobs.kinds import load_any
from tests.files.shop import SKUS, read, workbook

fuzz = settings(max_examples=int(os.environ.get("EWO_FUZZ_EXAMPLES", "120")))

CELLS = [
    *["", " ", "A", "Crème", "2030.0", "0", "-1", "1", "1.234", "1,5", "1e400", "9" * 5000, "٣", "²", "nan", "*", "~"],
    *["W7", "2026-W53", "9999-W52", "0000-W01", "01/02/2026", "9999-12-31 24:00", "0001-01-01", "1 Foo 2026", "Total"],
    *["sku", "week", "quantity", "cost", "line", "from", "to", "minutes", "forbidden", "true", "'=A", "\0", "\x1b"],
]
YAML_WORDS = [
    *["skus", "demand", "weeks", "start", "first_week", "extends", "format", "name", "file", "columns", "constants"],
    *["values", "ignore", "encoding", "delimiter", "t.csv", "t.csv#x", "b.xlsx", "hex", "utf-16", "<<", "due"],
]
cells = st.sampled_from(CELLS) | st.text(max_size=4)
words = st.sampled_from(YAML_WORDS + CELLS).map(lambda word: '"' + word.encode("unicode_escape").decode() + '"')


def mappings(keys, values):
    return st.dictionaries(keys, values, max_size=4).map(
        lambda pairs: "{" + ", ".join(f"? {key} : {value}" for key, value in pairs.items()) + "}"
    )


flow = st.recursive(
    words, lambda inner: mappings(words, inner) | st.lists(inner, max_size=3).map(lambda x: f"[{', '.join(x)}]")
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def survives(folder, yaml, **files):
    with contextlib.suppress(InputError):
        assert len(instance_sha256(read(folder, yaml, **files))) == 64


@fuzz
@given(st.binary(max_size=60), st.sampled_from([b"", b"sku,week,quantity\n", b"\xff\xfe", b"sep="]))
def test_any_bytes_as_a_table(folder, content, start):
    survives(folder, SKUS + "demand: t.csv", t=start + content)


@fuzz
@given(
    st.sampled_from(["demand", "supply", "changeovers"]),
    st.sampled_from(["", "sku,", "sku,week,quantity", "line,from,", "line,,"]),
    st.lists(st.lists(cells, max_size=4), max_size=4),
    st.sampled_from(",;\t"),
)
def test_any_cells_as_a_table(folder, table, header, rows, delimiter):
    content = header.replace(",", delimiter) + "\n".join(delimiter.join(row) for row in rows)
    survives(folder, f"{SKUS}first_week: 2026-W42\n{table}: t.csv", t=content)


@fuzz
@given(st.text("ab:-[]{},&*!|>'\"#?<%@\\ \n\t0", max_size=25))
def test_any_text_as_yaml(folder, text):
    survives(folder, text)
    survives(folder, f"skus: {text}")


@fuzz
@given(st.sampled_from(YAML_WORDS[:8]), flow, st.sampled_from(YAML_WORDS[9:15]))
def test_any_structure_as_yaml(folder, key, value, long_form_key):
    table = "sku,week,quantity\nA,1,1\n"
    survives(folder, f"{key}: {value}\n" + ("" if key == "skus" else SKUS), t=table)
    survives(folder, f"{SKUS}demand: {{file: t.csv, {long_form_key}: {value}}}", t=table)


@settings(fuzz, max_examples=fuzz.max_examples // 3)
@given(st.data())
def test_any_damage_to_a_workbook(folder, data):
    with zipfile.ZipFile(workbook(folder / "whole.xlsx", one=[["sku", "week", "quantity"], ["A", 1, 2.5]])) as whole:
        parts = {name: whole.read(name) for name in whole.namelist()}
    name = data.draw(st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"]))
    at = data.draw(st.integers(0, len(parts[name])))
    parts[name] = parts[name][:at] + data.draw(st.sampled_from([b"", b"9999999", b"Z", b"<"])) + parts[name][at + 1 :]
    with zipfile.ZipFile(folder / "b.xlsx", "w") as damaged:
        for part, content in parts.items():
            damaged.writestr(part, content)
    survives(folder, SKUS + "demand: b.xlsx")


@pytest.fixture(scope="module", params=["starter-plant", "starter-chain"])
def starter(request, tmp_path_factory):
    copy = tmp_path_factory.mktemp(request.param)
    write_instance(load_any(shipped(f"instances/{request.param}")), copy)
    return copy


@fuzz
@given(st.data())
def test_any_one_cell_of_a_real_instance(starter, data):
    """This reaches each problem's own checks across tables."""
    path = data.draw(st.sampled_from(sorted(starter.glob("*.csv"))))
    original = path.read_text(encoding="utf-8")
    rows = [line.split(",") for line in original.splitlines()]
    row = rows[data.draw(st.integers(0, len(rows) - 1))]
    others = st.sampled_from([cell for other in rows for cell in other])
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(cells | others)
    path.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    try:
        with contextlib.suppress(InputError):
            assert len(instance_sha256(load_any(starter))) == 64
    finally:
        path.write_text(original, encoding="utf-8")
