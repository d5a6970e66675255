import pytest
import yaml

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.writer import write_instance
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.demand import safety_stock_of
from ewo_cli.planning.instance.impact_factors import has_impact
from tests.planning.cases import LANES, F, R, S, W, cover, fixed, milk, stock, two_lines, with_milk
from tests.planning.chains import demand, hours, lane, rate, site, sku, tiny, tiny_data

AGEING = {"skus": [sku(shelf_life_weeks=2)]}
FACTORS = {"impact_factors": "eco-indicator-99"}
ERRORS = {
    "there are no SKUs": {"skus": [], "rates": [], "demand": []},
    "must lead to another site": {"lanes": [*LANES, lane("W", "W")]},
    "needs a packing_family, or else a line": {"skus": [sku(packing_family=None)]},
    "is the SKU's packing_family, so this repeats": {"rates": [rate(), rate(line="cups")]},
    'has no rate on "c"': two_lines(fixed_production=[fixed(1, 5) | {"line": "c"}]),
    "the rows of its lines add up to 9": two_lines(fixed_production=[fixed(1, 5), fixed(1, 9) | {"line": "a"}]),
    "Or give cover_weeks": cover(None),
    '"W" is a warehouse. Name retailers': cover(1, retailers="W"),
    "not a share from 0% to 100%": {"skus": [sku(shelf_life_weeks=2, min_remaining_weeks="120%")]},
    'neither recipes nor supply. Did you mean "milk"': with_milk({}, ingredients=[{"ingredient": "milc"}]),
    "could be bought without limit": with_milk(
        {"price": 9}, {"week": 2, "price": 1}, ingredients=milk(disposal_cost=-2)
    ),
    '"W" is a warehouse. Name a factory': {"rates": [rate(factory="W")]},
    "A lane from a supplier leads to a factory": {"sites": [S, F, W, R], "lanes": [*LANES, lane("S", "W")]},
    "needs a mix_rate": {"skus": [sku(mixing_family="m")]},
    'is not in families. Did you mean "tubs"': {"skus": [sku(family="tub")], "families": [{"family": "tubs"}]},
    'no SKU has the packing family "cup". Did you mean "cups"': {"hours": [hours(family="cup")]},
    "is also an SKU": with_milk({}, {"ingredient": "A"}),
    'neither an SKU nor an ingredient. Did you mean "milk"': with_milk({}, initial_stock=[stock(1, "milc", "F")]),
    "an SKU is stored only at a warehouse or dc": {"receipts": [stock(1, at="F", week=1)]},
    "not both": AGEING | {"initial_stock": [stock(1, age_weeks=1, best_before=1)]},
    "would be made after week 1": AGEING | {"initial_stock": [stock(1, best_before=3)]},
    "made after the week they arrive": {"receipts": [stock(1, week=1, made=2)]},
    'has a price for "milk" in other weeks': with_milk({"available": 5}, {"week": 2, "price": 1}),
    "but there are overtime_hours": {"hours": [hours(), hours(week=2, overtime_hours=1)]},
    "there is no week 0": {"fixed_production": [fixed(0, 1)]},
    "cannot be made at": {"skus": [sku(), sku("B")], "fixed_production": [fixed(1, 1) | {"sku": "B"}]},
    "must agree": {"demand": demand(1, missed_sale_cost=1) + demand(1, missed_sale_cost=2)},
    "needs this setting": {"safety_stock": [{"sku": "A", "site": "W", "quantity": 1}]},
    "needs the setting impact_factors": {"sites": [F | {"country": "BE"}, W, R]},
    "is not in the impact factors": FACTORS | {"sites": [F | {"country": "XX"}, W, R]},
    "either this or an impact": FACTORS | with_milk({"grade": "organic", "impact": 1}),
    'Did you mean "eco-indicator-99"': {"impact_factors": "eco-indicator"},
}
WARNINGS = {
    "outside weeks 1 to 3 are left out: 1 of hours, 2 of demand": {
        "demand": demand(1, 1, 1, 1, 1),
        "hours": [hours(), hours(week=4)],
    },
    'no hours in weeks 2 to 3 for "cups" at "F"': {"hours": [hours(week=1)]},
    "no demand in week 3": {"demand": demand(1, 1)},
    "no effect without a capacity": {"sites": [F, W | {"overflow_cost": 1}, R]},
    "has no max_late_weeks": {"skus": [sku(backorder_cost=1)]},
    'no packing hours for "jars"': {"rates": [rate(), rate(line="jars")]},
    "wants only 20 from then on": {"receipts": [stock(25, at="R", week=2)]},
    "no effect at a retailer": {"sites": [F, W, R | {"capacity": 5}]},
    "has no shelf_life_weeks": {"skus": [sku(min_remaining_weeks=1)]},
    "never has 2 weeks left": {"skus": [sku(shelf_life_weeks=2, min_remaining_weeks=2)]},
    "no row in rates and no stock": {"skus": [sku(), sku("B")], "demand": demand(1, 1, 1, sku="B")},
    'nobody sells "milk"': {"recipes": [{"sku": "A", "ingredient": "milk", "amount": 1}]},
}


@pytest.mark.parametrize("words", ERRORS)
def test_error(words):
    with pytest.raises(InputError) as caught:
        tiny(**ERRORS[words])
    assert words in str(caught.value)


@pytest.mark.parametrize("words", WARNINGS)
def test_warning(words):
    (warning,) = tiny(**WARNINGS[words]).warnings
    assert words in warning


@pytest.mark.parametrize(("share", "life", "weeks"), [("60%", 78, 47), ("60 %", 5, 3), ("7%", 100, 7), ("0%", 4, 0)])
def test_a_share_of_the_shelf_life_is_rounded_up(share, life, weeks):
    chain = tiny(
        skus=[sku(shelf_life_weeks=life, min_remaining_weeks=share)], demand=demand(1, min_remaining_weeks=share)
    )
    assert (chain.skus[0].min_remaining_weeks, chain.demand[0].min_remaining_weeks) == (weeks, weeks)


def test_hours_may_be_headed_by_the_line_and_safety_stock_may_still_be_wide(tmp_path):
    (tmp_path / "hours.csv").write_text("factory,stage,line,hours\nF,pack,cups,7\n")
    (tmp_path / "safety.csv").write_text("sku,site,W1,W2\nA,W,3,4\n")
    data = tiny_data(hours="hours.csv", safety_stock="safety.csv", safety_stock_penalty=1)
    (tmp_path / "instance.yaml").write_text(yaml.safe_dump(data))
    chain = read_instance(tmp_path, Chain)
    assert (chain.hours[0].family, chain.safety_stock.column("quantity")) == ("cups", [3, 4])


def test_cover_takes_the_general_rows_retailers_and_survives_a_copy(tmp_path):
    general = {"sku": "A", "site": "W", "cover_weeks": 1.5, "retailers": "R"}
    rows = [general, general | {"week": 2, "cover_weeks": 3, "retailers": None}]
    wanted = demand(1, 2, 4, 8) + demand(50, 50, retailer="Q")
    chain = tiny(sites=[F, W, R, site("Q", "retailer")], safety_stock=rows, safety_stock_penalty=1, demand=wanted)
    write_instance(chain, tmp_path)
    assert safety_stock_of(read_instance(tmp_path, Chain), [1]).ravel().tolist() == [2 + 2, 4 + 8 + 8, 8 + 4]


def test_with_a_calendar_past_weeks_are_left_out():
    rows = [demand(5)[0] | {"week": week} for week in ("2026-W51", "2026-W53", "2027-01-06")]
    assert tiny(first_week="2026-W52", past="drop", demand=rows).demand.column("week") == [2, 3]


@pytest.mark.parametrize(
    "tables",
    [
        with_milk({"week": 1, "price": 3}, {"week": 2, "price": 0}, {"week": 3, "available": 0}),
        with_milk({"price": 3}, {"week": 2, "available": 5}),
        with_milk({"available": 5}, *({"week": week, "price": 3} for week in (1, 2, 3))),
        {"hours": [hours(overtime_cost=0), hours(week=2, overtime_hours=1)]},
    ],
)
def test_a_stated_zero_or_a_general_row_is_a_price(tables):
    assert tiny(**tables).warnings == ()


def test_the_shipped_factors_become_plain_numbers():
    """T has three rows and S one, but each is one offer in the mean."""
    offers = [{"grade": "organic"}, *({"supplier": "T", "grade": "conventional milk", "week": w} for w in (1, 2, 3))]
    chain = tiny(**FACTORS, **with_milk(*offers, sites=[F | {"country": "NL"}, W, R, S, site("T", "supplier")]))
    assert (chain.sites[0].impact, chain.transport_impact) == (6.68, 0.015)
    assert chain.supply.column("impact") == [17.9, 24, 24, 24]
    assert chain.skus[0].setup_impact == pytest.approx(0.5 * 2 * (17.9 + 24) / 2)
    assert has_impact(chain)
    assert not has_impact(tiny())


def test_stated_impacts_win_over_the_factors():
    chain = tiny(**FACTORS, **with_milk({"grade": "organic"}), transport_impact=0, skus=[sku(setup_impact=0)])
    assert (chain.transport_impact, chain.skus[0].setup_impact) == (0, 0)


def test_a_copy_stands_alone_without_the_users_factor_file(tmp_path):
    (tmp_path / "co2.yaml").write_text("countries: [{country: NO, impact: 20}]")
    data = tiny_data(impact_factors="co2.yaml", sites=[F | {"country": "NO"}, W, R])
    (tmp_path / "instance.yaml").write_text(yaml.safe_dump(data))
    write_instance(read_instance(tmp_path, Chain), tmp_path / "copy")
    assert read_instance(tmp_path / "copy", Chain).sites[0].impact == 20


@pytest.mark.parametrize(("limit", "size"), [("MAX_SKUS", 1), ("MAX_SITES", 3), ("MAX_STOCK_CELLS", 6)])
def test_a_chain_above_a_size_limit_is_refused(monkeypatch, limit, size):
    monkeypatch.setattr(f"ewo_cli.planning.instance.validation.{limit}", size)
    tiny()
    monkeypatch.setattr(f"ewo_cli.planning.instance.validation.{limit}", size - 1)
    with pytest.raises(InputError, match=f"limit of {size - 1}"):
        tiny()


def test_a_message_names_weeks_by_the_calendar():
    receipt = {"item": "A", "site": "W", "week": "2026-10-19", "quantity": 5, "made": "2026-10-05"}
    late = [{"sku": "A", "retailer": "R", "week": week, "quantity": 10} for week in ("2026-10-12", "2027-01-04")]
    chain = tiny(first_week="2026-W42", skus=[sku(shelf_life_weeks=2)], receipts=[receipt], demand=late)
    assert "on arrival in week 2026-W43, since its shelf life ends in week 2026-W42" in " ".join(chain.warnings)
    assert "Rows outside weeks 2026-W42 to 2026-W44" in " ".join(chain.warnings)
