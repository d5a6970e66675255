import pytest
import yaml

import ewo_cli
from ewo_cli.cli.main import run
from tests.planning.cases import with_milk
from tests.planning.chains import sku, tiny_data

EXACT = {"gap": 0, "threads": 1, "method": "full"}


def test_a_what_if_is_solved_stored_and_checked(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "instance.yaml").write_text(yaml.safe_dump(tiny_data()))
    flags = ["--scale", "demand.quantity=1.1", "--scale", "Skus.Setup Cost=2"]
    assert run(["plan", "--out", "out", "--gap", "0", *flags]) == 0
    assert "A,R,1,11\n" in (tmp_path / "out/input/demand.csv").read_text()
    assert ewo_cli.check("out/input", "out", strict=True).objective == pytest.approx(200 + 33)
    assert run(["check", ".", "out", "--strict", *flags]) == 0
    assert run(["check", ".", "out"]) == 3
    assert "was made with --scale demand.quantity=1.1" in capsys.readouterr().err

    (tmp_path / "what-if.yaml").write_text("scale: {demand.quantity: 2}")
    assert run(["plan", "--out", "out", "--gap", "0", "--config", "what-if.yaml"]) == 0
    assert ewo_cli.check("out/input", "out").objective == pytest.approx(160)


def test_whole_numbers_are_rounded():
    chain = tiny_data(skus=[sku(shelf_life_weeks=3)])
    assert ewo_cli.plan(chain, scale={"skus.shelf_life_weeks": 0.5}, **EXACT).objective == pytest.approx(210)


@pytest.mark.parametrize(
    ("scale", "words"),
    [
        ("demand=2", "TABLE.COLUMN=FACTOR"),
        ("demand.quantity=-1", "TABLE.COLUMN=FACTOR"),
        ("demand.quantity=nan", "TABLE.COLUMN=FACTOR"),
        (["demand.quantity=2", "demand.quantity=3"], "twice"),
        ("demnd.quantity=2", 'Did you mean "demand"'),
        ("demand.week=2", "not a column of numbers"),
        ("sites.capacity=2", "has no effect"),
        ("rates.pack_rate=0", "must be above 0"),
        ("ingredients.disposal_cost=3", "After --scale"),
    ],
)
def test_a_bad_scale_is_refused(scale, words):
    chain = tiny_data(**with_milk({"price": 2}, ingredients=[{"ingredient": "milk", "disposal_cost": -1}]))
    with pytest.raises(ewo_cli.InputError, match=words):
        ewo_cli.plan(chain, scale=scale)
