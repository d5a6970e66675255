"""What reading says of components, orders, contracts, outlets and shifts."""

import pytest

from ewo_cli.files.problems import InputError
from ewo_cli.files.reader import read_instance
from ewo_cli.files.writer import write_instance
from ewo_cli.planning.instance import Chain
from ewo_cli.planning.instance.demand import closing_stock_of, safety_stock_of
from ewo_cli.planning.instance.features import refuse_unmodelled
from ewo_cli.planning.options import MethodOptions
from tests.planning.by_hand import CREAMERY, added, changed, creamery
from tests.planning.cases import fixed, stock, with_milk
from tests.planning.chains import demand, hours, rate, sku, tiny


def recipe(item="block", of="A", **cells):
    return {"sku": of, "ingredient": item, "amount": 1} | cells


def outlet(item, at="F", **cells):
    return {"item": item, "site": at, "price": 0.5} | cells


def use(resource="crew", of="A", **cells):
    return {"sku": of, "resource": resource, "hours": 1} | cells


def reserve(item, at, **cells):
    return added("safety_stock", {"sku": item, "site": at} | cells)


def spot_milk(*outlets):
    """Milk costs 1 without limit in week 1 and 9 later, and F stores it at 0.5 a week."""
    offers = [{"ingredient": "milk", "supplier": "S"} | cells for cells in ({"price": 9}, {"week": 1, "price": 1})]
    return {"supply": offers, "contracts": []} | added("outlets", *outlets)


def without(table, *rows):
    return {table: [row for at, row in enumerate(CREAMERY[table]) if at not in rows]}


def milk_keeps(weeks):
    return added("ingredients", {"ingredient": "milk", "shelf_life_weeks": weeks})


ERRORS = {
    '"block" is made of "A", which is made of "block". That is a cycle': added("recipes", recipe("A", "block")),
    '"A" is made of "A"': added("recipes", recipe("A")),
    'the "block" of "A" on "cups" at "G" in week 2, and fill as many': added(
        "recipes", recipe(week=2), recipe(factory="G")
    ),
    'max_age_weeks: "milk" is no SKU, and only a component has an age': changed("recipes", 1, max_age_weeks=1),
    'min_age_weeks: "milk" is no SKU': changed("recipes", 1, min_age_weeks=1),
    "2 is below the min_age_weeks of 3": changed("recipes", min_age_weeks=3),
    "is also in row 1. Keep one": added("recipes", recipe(max_age_weeks=1)),
    '"cup" is no line. Did you mean "cups"': changed("recipes", line="cup"),
    'recipes, row 1, column factory: "W" is a warehouse': changed("recipes", factory="W"),
    "recipes, row 1, column week: there is no week 0": changed("recipes", week=0),
    '"block" is also an SKU. An SKU is made': added("supply", {"ingredient": "block", "supplier": "S"}),
    "A co-product is an ingredient": changed("co_products", ingredient="A"),
    "Give its shelf life and disposal cost in skus": added("ingredients", {"ingredient": "block"}),
    'missed_sale_cost: is empty, but "A" has demand': changed("skus", missed_sale_cost=None),
    '"block" has no missed_sale_cost': added("closing_stock", {"sku": "block", "quantity": 1}),
    "closing_stock, row 1, column quantity: is empty": added("closing_stock", {"sku": "A"}),
    "min_age_weeks: 2 differs from the 1": {"demand": demand(1, min_age_weeks=1) + demand(1, min_age_weeks=2)},
    "or at a factory that uses it as a component": added("initial_stock", stock(1, "A", "F")),
    'safety_stock, row 2, column site: "G" is a factory': reserve("A", "G", quantity=1),
    "an ingredient is stored only at a factory": reserve("milk", "W", quantity=1),
    "which has no demand to cover": reserve("milk", "G", cover_weeks=1),
    'neither an SKU nor an ingredient. Did you mean "block"': reserve("blok", "W", quantity=1),
    'outlets, row 1, column item: "wey" is neither': changed("outlets", item="wey"),
    "an outlet for an ingredient is a factory": changed("outlets", site="W"),
    "an outlet for an SKU is a factory, warehouse or dc": changed("outlets", 1, site="R"),
    "0 if it is given away": changed("outlets", price=None),
    "at 1, delivered, and resold at 1.1. Give this outlet a `most`": spot_milk(outlet("milk", price=1.1)),
    "at 2, delivered, and resold at 2.1": spot_milk(outlet("milk", price=2.1, week=3)),
    '"S" does not offer "milc" in supply. Did you mean "milk"': changed("contracts", ingredient="milc"),
    "ends before it begins": changed("contracts", to=1, **{"from": 2}),
    "100 is below the minimum of 200": changed("contracts", maximum=100),
    "column from: there is no week 0": changed("contracts", **{"from": 0}),
    '"crews" has no row in hours with the stage shared. Did you mean "crew"': added("uses", use("crews")),
    'with the stage shared at "G"': added("uses", use(factory="G")),
    '"G" has no packing line "vat" in hours': changed("shifts", factory="G"),
    "3 differs from the 2 of shifts, row 1": changed("shifts", 1, block_weeks=3),
    "gives this line's current pattern already": {"shifts": [row | {"current_weeks": 1} for row in CREAMERY["shifts"]]},
    "the rows of its lines add up to 9": added(
        "fixed_production", fixed(1, 5), fixed(1, 9) | {"line": "cups", "at_least": True}
    ),
    "the rows of its lines add up to 4": added(
        "fixed_production", fixed(1, 5) | {"at_least": True}, fixed(1, 4) | {"line": "cups"}
    ),
}
WARNINGS = {
    "so a write-off is free": changed("skus", 1, write_off_cost=None),
    '"A" has no row in rates there': added("recipes", recipe(line="vat")),
    "is used no younger than 1 weeks": changed("recipes", max_age_weeks=0),
    '"block" has expired at an age of 4 weeks': changed("recipes", min_age_weeks=4, max_age_weeks=None),
    'at an age of 2 weeks "A" has fewer than 2 weeks left': changed(
        "skus", min_age_weeks=2, shelf_life_weeks=4, min_remaining_weeks="50%"
    ),
    'nothing uses "whey"': without("ingredients", 0) | without("outlets", 0),
    'this lane carries nothing, because "G" uses no SKU': without("rates", 1),
    '"G" does not make "block", and no lane brings it': without("lanes", 4),
    '"block" is a component, but has no row in rates': without("rates", 2) | without("outlets", 0),
    "storage_costs, row 1, column site": added("storage_costs", {"item": "A", "site": "F", "cost": 1}),
    "cover counts only demand": reserve("block", "F", cover_weeks=1),
    '"G" never has any "whey"': changed("outlets", site="G"),
    '"A" must leave "F" before it is ripe': changed("skus", min_age_weeks=1) | added("outlets", outlet("A")),
    "50 is below the min_order of 100": changed("supply", available=50),
    "no effect without a minimum or a maximum": changed("contracts", minimum=None, maximum=None),
    "shortfall_cost: this has no effect without a minimum": changed("contracts", minimum=None),
    "is not enforced yet": changed("contracts", to=4),
    "give what is left of the contract": changed("contracts", **{"from": "2026-W40"}) | {"first_week": "2026-W42"},
    'no SKU uses the shared resource "crew"': {"uses": []},
    '"block" has no row in rates at "G"': added("uses", use(of="block", factory="G", hours=0)),
    "which caps this pattern": changed("shifts", 1, hours=12),
    "at least 0 has no effect": added("fixed_production", fixed(1, 0) | {"at_least": True}),
    "left out: 1 of contracts, 1 of recipes, 1 of outlets": added("recipes", recipe(week=4))
    | changed("contracts", to=5, **{"from": 4})
    | added("outlets", outlet("whey", week=4)),
}
SOUND = {
    "a fuller row settles a tie": added("recipes", recipe(week=2), recipe(factory="G"), recipe(factory="G", week=2)),
    "rows that never meet do not tie": added("recipes", recipe("milk", line="cups"), recipe("milk", "block", week=1)),
    "an amount of 0 closes no cycle": added("recipes", recipe("A", "block", amount=0)),
    "a component lies at its factory": added("initial_stock", stock(1, "block", "G"))
    | added("receipts", stock(1, "block", "F", week=2))
    | reserve("block", "G", quantity=1),
    "a quantity and a cover": reserve("A", "W", quantity=1, cover_weeks=1),
    "each demand has its own cost": changed("skus", missed_sale_cost=None, write_off_cost=0)
    | {"demand": demand(1, 1, 1, missed_sale_cost=5)},
    "storage eats the profit": spot_milk(outlet("milk", price=2, week=3)),
    "it expires before the price is good": spot_milk(outlet("milk", price=5, week=3)) | milk_keeps(2),
    "an outlet has a most": spot_milk(outlet("milk", price=5, most=10)),
    "a contract limits the offer": added("outlets", outlet("milk", price=5)),
    "a firm total is less than its lines": added(
        "fixed_production", fixed(1, 5) | {"at_least": True}, fixed(1, 9) | {"line": "cups"}
    ),
}


@pytest.mark.parametrize("words", ERRORS)
def test_error(words):
    with pytest.raises(InputError) as caught:
        creamery(**ERRORS[words])
    assert words in str(caught.value)


@pytest.mark.parametrize("words", WARNINGS)
def test_warning(words):
    (warning,) = creamery(**WARNINGS[words]).warnings
    assert words in warning


@pytest.mark.parametrize("case", SOUND)
def test_no_complaint(case):
    assert creamery(**SOUND[case]).warnings == ()


def test_the_higher_of_quantity_and_cover_is_wanted_and_a_weeks_row_replaces_both():
    general = {"sku": "A", "site": "W", "quantity": 3, "cover_weeks": 1}
    chain = tiny(
        demand=demand(1, 2, 4, 8, 16),
        safety_stock=[general, {"sku": "A", "site": "W", "week": 3, "quantity": 1}],
        safety_stock_penalty=1,
    )
    assert safety_stock_of(chain, [1]).ravel().tolist() == [3, 4, 1]


@pytest.mark.parametrize(("quantity", "wanted"), [(None, 8 + 8), (20, 20)])
def test_closing_cover_counts_the_demand_after_the_horizon(quantity, wanted):
    chain = tiny(demand=demand(1, 2, 4, 8, 16), closing_stock=[{"sku": "A", "cover_weeks": 1.5, "quantity": quantity}])
    assert (closing_stock_of(chain)[0].tolist(), chain.warnings) == ([wanted], ())


def test_a_copy_reads_again_though_rows_were_left_out_and_defaults_filled_in(tmp_path):
    """Only a later recipe names the salt that lies in stock, and the block's safety stock has no cost at the end."""
    changes = added("recipes", recipe("salt", week=9), recipe("salt", week=10)) | reserve("block", "F", quantity=1)
    chain = creamery(**changes, initial_stock=[stock(5, "salt", "F")], demand=demand(1, 1, 1, 1))
    write_instance(chain, tmp_path)
    assert read_instance(tmp_path, Chain).item_names == ["A", "block", "milk", "salt", "whey"]


def test_a_set_up_loses_the_ingredients_of_its_components_by_the_mean_recipe():
    changes = changed("supply", impact=10) | added("recipes", recipe("milk", "block", week=1, amount=6))
    chain = creamery(**changes, impact_factors="eco-indicator-99")
    assert chain.skus.column("setup_impact") == pytest.approx([0.5 * 2 * 4 * 10, 0.5 * 4 * 10])


# The changes to the tiny chain, and whether they bear on how SKUs flow and age.
NEW_RULES = {
    "components": ({"skus": [sku(), sku("B")], "rates": [rate(), rate("B")], "recipes": [recipe("B")]}, True),
    "skus.min_age_weeks": ({"skus": [sku(min_age_weeks=1)]}, True),
    "demand.min_age_weeks": ({"demand": demand(1, min_age_weeks=1)}, True),
    "outlets for SKUs": ({"outlets": [outlet("A")]}, True),
    "outlets": (with_milk({"price": 1}, outlets=[outlet("milk")]), False),
    "recipes.week": (with_milk({}, recipes=[recipe("milk", week=1)]), False),
    "co_products": ({"co_products": [recipe("whey")]}, False),
    "uses": ({"uses": [use()], "hours": [hours(), hours(stage="shared", family="crew")]}, False),
    "shifts": ({"shifts": [{"factory": "F", "line": "cups", "pattern": "days", "hours": 1}]}, False),
    "supply.min_order": (with_milk({"min_order": 1}), False),
    "contracts": (with_milk({}, contracts=CREAMERY["contracts"]), False),
    "the safety stock of ingredients": (
        with_milk({}, safety_stock=CREAMERY["safety_stock"], safety_stock_penalty=1),
        False,
    ),
    "fixed_production.at_least": ({"fixed_production": [fixed(1, 1) | {"at_least": True}]}, False),
}


@pytest.mark.parametrize("name", NEW_RULES)
def test_the_published_methods_refuse_by_name_and_prices_only_what_bears_on_the_form(name):
    changes, bears_on_flows = NEW_RULES[name]
    chain, decomposed = tiny(**changes), {"decompose": True, "shelf_life": "hybrid"}
    for options in ({"method": "penalty"}, {"shelf_life": "hybrid"}, {"shelf_life": "indirect"}, decomposed):
        if options is decomposed and not bears_on_flows:
            refuse_unmodelled(chain, MethodOptions(**options))
        else:
            with pytest.raises(InputError, match=f"cannot model .*{name}"):
                refuse_unmodelled(chain, MethodOptions(**options))
